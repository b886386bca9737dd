//! How the pixels of a task are stored in a tensor: in another type, on another scale, and perhaps in planes.
//! A mosaic's sums are stored in the same way.

use half::f16;

use crate::{PixelFormat, SampleType};

/// The task's output is then only a view of the tensor's bytes. It has the type [`sample`](Self::sample), and with
/// planes it is one grey picture in which they lie below each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Storing {
    /// A half float is held as the `u16` with its bits.
    pub sample: SampleType,
    pub is_half: bool,
    pub channels: usize,
    /// The rows from one plane to the next. `None` where channels are interleaved.
    pub plane_rows: Option<u32>,
    /// For each channel: a sample from 0 to 1, times the first and plus the second, is the number that is stored.
    pub scale: [f32; 4],
    pub offset: [f32; 4],
    /// The first and the third channel change places. `scale` and `offset` are in the stored order.
    pub is_reversed: bool,
    /// The planes are a mosaic's sums, and pixels are added to them.
    pub is_sums: bool,
}

impl Storing {
    /// The floats of one pixel's sums on a device: four channels, the weight and the presence.
    pub const DEVICE_SUMS: usize = 6;

    /// A plane for each colour, the weight and the presence, each of so many rows.
    pub fn of_sums(colors: usize, rows: u32) -> Self {
        let (sample, scale, offset) = (SampleType::F32, [1.0; 4], [0.0; 4]);
        let (channels, plane_rows) = (colors + 2, Some(rows));
        Self { sample, is_half: false, channels, plane_rows, scale, offset, is_reversed: false, is_sums: true }
    }

    /// Adds one plane's part of some pixels' sums, as a device holds them.
    fn add(&self, plane: usize, sums: impl Iterator<Item = f32>, row: &mut [u8]) {
        let index = match (self.channels - 2, plane) {
            // The shaders keep the second of two channels in the place of alpha.
            (2, 1) => 3,
            (colors, _) if plane < colors => plane,
            (colors, _) => 4 + plane - colors,
        };
        let totals = bytemuck::cast_slice_mut::<u8, f32>(row).iter_mut();
        totals.zip(sums.skip(index).step_by(Self::DEVICE_SUMS)).for_each(|(total, sum)| *total += sum);
    }

    pub fn planes(&self) -> usize {
        if self.plane_rows.is_some() { self.channels } else { 1 }
    }

    /// The format of the task's output.
    pub fn carrier(&self) -> PixelFormat {
        PixelFormat::of(self.sample, self.channels / self.planes())
    }

    /// The channel of the picture that is stored as this one.
    pub fn source_channel(&self, stored: usize) -> usize {
        if self.is_reversed && stored < 3 { 2 - stored } else { stored }
    }

    /// Stores one plane's part of some pixels. They are floats, with all their channels from 0 to 1.
    pub fn write(&self, plane: usize, pixels: &[[u8; 4]], row: &mut [u8]) {
        if self.is_sums {
            return self.add(plane, pixels.iter().copied().map(f32::from_ne_bytes), row);
        }
        let value = |pixel: &[[u8; 4]], channel: usize| {
            f32::from_ne_bytes(pixel[self.source_channel(channel)]) * self.scale[channel] + self.offset[channel]
        };
        let pixels = pixels.chunks_exact(self.channels);
        match self.plane_rows {
            Some(_) => self.store(pixels.map(|pixel| value(pixel, plane)), row),
            None => self.store(pixels.flat_map(|pixel| (0..self.channels).map(move |it| value(pixel, it))), row),
        }
    }

    fn store(&self, values: impl Iterator<Item = f32>, row: &mut [u8]) {
        fn fill<const N: usize>(row: &mut [u8], samples: impl Iterator<Item = [u8; N]>) {
            row.as_chunks_mut().0.iter_mut().zip(samples).for_each(|(bytes, sample)| *bytes = sample);
        }
        match self.sample {
            SampleType::U8 => fill(row, values.map(|value| [(value + 0.5) as u8])),
            SampleType::U16 if self.is_half => fill(row, values.map(|value| f16::from_f32(value).to_ne_bytes())),
            SampleType::U16 => fill(row, values.map(|value| ((value + 0.5) as u16).to_ne_bytes())),
            SampleType::F32 => fill(row, values.map(f32::to_ne_bytes)),
        }
    }

    /// Fills part of a plane's row with one colour.
    pub fn fill(&self, plane: usize, color: [f64; 4], row: &mut [u8]) {
        let mut done = self.carrier().bytes().min(row.len());
        self.write(plane, &color.map(|value| (value as f32).to_ne_bytes()), &mut row[..done]);
        while done < row.len() {
            let more = done.min(row.len() - done);
            row.copy_within(..more, done);
            done += more;
        }
    }
}

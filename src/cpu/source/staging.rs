//! The staged copy of the source pixels under a tile that shrinks.
//!
//! Each source pixel lies under 16 footprints or more. So it is deinterleaved, decoded, premultiplied and taken through
//! the border once, here, and the kernel does none of that.
//!
//! ```text
//! planes: margin | red of row 0, spare | green of row 0, spare | blue of row 0, spare | red of row 1 ...
//! bytes:  margin | the pixels of row 0 | the pixels of row 1 ...
//! ```
//!
//! The kernel reads [`CHUNK`] pixels from wherever a row of taps starts. Those beyond the tile's
//! taps hold anything, and have no weight.

use std::ops::Range;

use bytemuck::Pod;
use fearless_simd::prelude::*;

use super::lines::{RowReader, copy_stored};
use super::planar::PlaneSample;
use super::runs::ColumnRuns;
use super::texels::Texels;
use crate::cpu::simd::vector::{CHUNK, HalfWordFactors, vectorize};
use crate::plan::{SlantedBand, Tile};
use crate::raster::zeroed;
use crate::{Border, Result, SampleType};

/// Neighbouring tiles of one pixel read almost the same taps. This many more on each side let them share a copy.
const SHARED_MARGIN: i64 = 4;

/// A level of at most this many pixels is small. One copy may then grow to 12 times that, which is three periods of the
/// border each way and a margin, and serve all scattered tiles.
const SMALL_LEVEL: f64 = 131_072.0;

/// Whether it is one of the tiny tiles of a noisy table or lens, whose level and taps change from each to the next.
pub(in crate::cpu) fn is_scattered(tile: &Tile) -> bool {
    tile.rect.area() <= 16 && !tile.map.is_projective()
}

/// The bytes before the first sample and after the last: a whole read of the widest form.
pub(in crate::cpu) const MARGIN: usize = 4 * CHUNK;

/// How the copy holds its pixels.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::cpu) enum StagedFormat {
    /// As the source stores them.
    Bytes,
    /// Planes of `i16`.
    Fixed,
    /// Planes of `f32`.
    Floats,
}

impl StagedFormat {
    /// The taps of a strip that the kernel for this format loads at once.
    #[inline(always)]
    pub fn width<S: Simd>(self) -> usize {
        if self == Self::Fixed { S::i16s::LEN } else { S::f32s::LEN }
    }
}

/// Memory for the copy, and what it holds now.
#[derive(Default)]
pub(in crate::cpu) struct StagingBuffer {
    memory: Vec<f32>,
    runs: ColumnRuns,
    level: u32,
    form: Option<StagedFormat>,
    taps: [Range<i64>; 2],
    /// The samples from one channel to the next, from one pixel to the next, and from row to row.
    strides: [usize; 3],
    /// A NaN or an infinity was copied, and may still lie beside the taps of a later tile.
    has_non_finite: bool,
}

/// A tile's view of the copy.
pub(in crate::cpu) struct Staged<'a> {
    pub memory: &'a [f32],
    pub plane: usize,
    pub form: StagedFormat,
    pub addressing: Addressing,
    /// No sample is NaN or infinite.
    pub finite: bool,
}

/// From a tile's taps to the samples of the copy's first channel.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct Addressing {
    step: i32,
    stride: i32,
    /// The sample at which both axes count 0.
    origin: i32,
    axes: [Axis; 2],
    /// Where neither axis wraps: the sample of the tile's origin.
    plain: Option<i32>,
}

/// From a tile's columns or rows to those of the copy.
#[derive(Clone, Copy)]
struct Axis {
    shift: f32,
    /// Where the copy holds just one period of the border: its length, and the reciprocal.
    period: Option<[f32; 2]>,
    limits: [f32; 2],
    /// Whether the period or the limits move any tap that has a weight.
    wraps: bool,
}

impl Axis {
    /// The taps to copy for reads of `read` neighbours, and the way into them. However far a
    /// footprint reaches, they are at most one period of the border.
    fn new(taps: &Range<i64>, origin: i64, length: i64, border: Border, read: i64) -> (Range<i64>, Self) {
        let period = border.period(length);
        let axis = |shift: i64, period: Option<f32>, limits: [i64; 2]| Self {
            shift: shift as f32,
            period: period.map(|period| [period, 1.0 / period]),
            limits: limits.map(|limit| limit as f32),
            wraps: true,
        };
        if border == Border::Clamp && (taps.start < 0 || taps.end > length) {
            // A read that starts further out gets the same pixels as the outermost one.
            let copied = (taps.start - read).clamp(-read, length)..(taps.end + read).clamp(0, length + read);
            (copied.clone(), axis(origin - copied.start, None, [0, copied.end - copied.start - read]))
        } else if border != Border::Clamp && taps.end - taps.start >= period + read {
            (0..period + read, axis(origin.rem_euclid(period), Some(period as f32), [0, period]))
        } else {
            (
                taps.clone(),
                Self { wraps: false, ..axis(origin - taps.start, None, [1 - read, taps.end - taps.start - 1]) },
            )
        }
    }

    #[inline(always)]
    fn place<S: Simd>(&self, tap: S::f32s) -> S::i32s {
        let mut place = tap + self.shift;
        if let Some([period, per_period]) = self.period {
            place = ((place + 0.5) * per_period).floor().mul_add(-period, place);
        }
        place.max(self.limits[0]).min(self.limits[1]).to_int()
    }
}

impl StagingBuffer {
    /// Copies what a tile reads, unless that is here already.
    pub fn load<S: Simd>(
        &mut self,
        simd: S,
        texels: &Texels<'_>,
        tile: &Tile,
        form: StagedFormat,
    ) -> Result<Staged<'_>> {
        let level = texels.level;
        let [(columns, across), (rows, down)] = [0, 1].map(|axis| {
            let read = [CHUNK as i64, 1][axis];
            Axis::new(&tile.taps[axis], tile.origin[axis].into(), level.size[axis].into(), level.border[axis], read)
        });
        let holds = |held: &Range<i64>, wanted: &Range<i64>| held.start <= wanted.start && wanted.end <= held.end;
        if !((self.level, self.form) == (level.index, Some(form))
            && holds(&self.taps[0], &columns)
            && holds(&self.taps[1], &rows))
        {
            let margin = if tile.rect.area() == 1 { SHARED_MARGIN } else { 0 };
            let mut taps = [&columns, &rows].map(|taps| taps.start - margin..taps.end + margin);
            // Scattered tiles come back to the same pixels, so on a small level the copy only grows.
            let both =
                [0, 1].map(|axis| taps[axis].start.min(self.taps[axis].start)..taps[axis].end.max(self.taps[axis].end));
            let pixels: f64 = both.iter().map(|taps| (taps.end - taps.start) as f64).product();
            if is_scattered(tile)
                && self.level == level.index
                && pixels <= 12.0 * SMALL_LEVEL
                && crate::raster::area(level.size) as f64 <= SMALL_LEVEL
            {
                taps = both;
            }
            (self.level, self.taps) = (level.index, taps);
            self.form = None;
            // A copy of only the slanted band serves no other tile.
            let band = tile.band.filter(|_| !across.wraps && !down.wraps);
            match form {
                StagedFormat::Bytes => self.copy_bytes(texels, band),
                StagedFormat::Fixed => self.copy_planes::<S, i16>(simd, texels, band),
                StagedFormat::Floats => self.copy_planes::<S, f32>(simd, texels, band),
            }?;
            self.form = band.is_none().then_some(form);
        }
        let [plane, step, stride] = self.strides.map(|stride| stride as i64);
        let margin = MARGIN as i64
            / match form {
                StagedFormat::Bytes => 1,
                StagedFormat::Fixed => 2,
                StagedFormat::Floats => 4,
            };
        let origin = margin + (rows.start - self.taps[1].start) * stride + (columns.start - self.taps[0].start) * step;
        let plain = (!across.wraps && !down.wraps)
            .then(|| (origin + across.shift as i64 * step + down.shift as i64 * stride) as i32);
        let addressing =
            Addressing { step: step as i32, stride: stride as i32, origin: origin as i32, axes: [across, down], plain };
        Ok(Staged { memory: &self.memory, plane: plane as usize, form, addressing, finite: !self.has_non_finite })
    }

    fn copy_bytes(&mut self, texels: &Texels<'_>, band: Option<SlantedBand>) -> Result<()> {
        let (pixel, width) = (texels.format.bytes(), self.taps[0].clone().count());
        self.strides = [1, pixel, width * pixel];
        for (y, line) in rows_of::<u8>(&mut self.memory, &self.taps[1], width * pixel)? {
            find_runs(&mut self.runs, texels, &self.taps, band, y);
            copy_stored(texels, &self.runs, y, line);
        }
        Ok(())
    }

    fn copy_planes<S: Simd, P: PlaneSample>(
        &mut self,
        simd: S,
        texels: &Texels<'_>,
        band: Option<SlantedBand>,
    ) -> Result<()> {
        let lines = RowReader::<S, P>::new(simd, texels, self.taps[0].clone().count());
        self.strides = [lines.plane, 1, lines.plane * texels.format.channels()];
        for (y, planes) in rows_of(&mut self.memory, &self.taps[1], self.strides[2])? {
            find_runs(&mut self.runs, texels, &self.taps, band, y);
            lines.read(&self.runs, y, planes);
            if texels.format.sample() == SampleType::F32 {
                self.has_non_finite |= !is_finite(simd, bytemuck::cast_slice(planes));
            }
        }
        Ok(())
    }
}

/// Brings `runs` up to date for row `y` of the taps. Call it for each in turn.
fn find_runs(
    runs: &mut ColumnRuns,
    texels: &Texels<'_>,
    [columns, rows]: &[Range<i64>; 2],
    band: Option<SlantedBand>,
    y: i64,
) {
    /// This many rows of a band copy the same columns, which saves finding the runs for each.
    const ROWS: i64 = 8;
    match band {
        Some(band) if (y - rows.start) % ROWS == 0 => {
            let own = band.columns(y..y + ROWS);
            runs.find_from(texels, &(own.start.max(columns.start)..own.end.min(columns.end)), columns.start);
        }
        None if y == rows.start => runs.find(texels, columns),
        _ => {}
    }
}

/// Makes room for rows of `stride` samples between the margins, and pairs each with its tap.
fn rows_of<'a, P: Pod>(
    memory: &'a mut Vec<f32>,
    taps: &Range<i64>,
    stride: usize,
) -> Result<impl Iterator<Item = (i64, &'a mut [P])>> {
    let bytes = 2 * MARGIN as u64 + (taps.end - taps.start) as u64 * (stride * size_of::<P>()) as u64;
    if (size_of_val(&memory[..]) as u64) < bytes {
        // A third more, since the next tile may be a little larger.
        *memory = zeroed(bytes / 3)?;
    }
    Ok(taps.clone().zip(bytemuck::cast_slice_mut::<f32, P>(&mut memory[MARGIN / 4..]).chunks_exact_mut(stride)))
}

fn is_finite<S: Simd>(simd: S, samples: &[f32]) -> bool {
    vectorize!(simd, || samples.iter().fold(0, |most, sample| most.max(sample.abs().to_bits()))
        < f32::INFINITY.to_bits())
}

impl Addressing {
    /// The same with every offset moved.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn moved(self, by: i32) -> Self {
        Self { origin: self.origin + by, plain: self.plain.map(|origin| origin + by), ..self }
    }

    /// Calls `visit` for each item with an offset, going down a row at a time from `top`. The
    /// columns are `left` plus what `step` gives, in 65,536ths. Taps that are not the tile's may get any offset.
    #[inline(always)]
    pub fn walk_rows<S: Simd, T>(
        &self,
        simd: S,
        [left, top]: [S::f32s; 2],
        items: &mut [T],
        mut step: impl FnMut(&mut T) -> S::i32s,
        visit: impl Fn(&mut T, S::u32s),
    ) {
        if let Some(origin) = self.plain {
            let mut line = top.to_int::<S::i32s>() * self.stride + left.to_int::<S::i32s>() * self.step + origin;
            let pixel = HalfWordFactors::<S>::new(S::i32s::splat(simd, 0), self.step);
            for item in items {
                let column = step(item);
                visit(item, (line + pixel.dot(column)).bitcast());
                line += self.stride;
            }
        } else {
            let mut row = top;
            for item in items {
                let column = self.axes[0].place::<S>(left + (step(item) >> 16).to_float::<S::f32s>());
                visit(item, (self.axes[1].place::<S>(row) * self.stride + column * self.step + self.origin).bitcast());
                row += 1.0;
            }
        }
    }
}

impl Staged<'_> {
    /// The copy, shifted for each channel so that one offset serves all. They have the same length.
    #[inline(always)]
    pub fn planes<P: Pod, const C: usize>(&self) -> [&[P]; C] {
        let samples = bytemuck::cast_slice::<f32, P>(self.memory);
        let length = samples.len() - (C - 1) * self.plane;
        let mut planes = [samples; C];
        for (channel, plane) in planes.iter_mut().enumerate() {
            *plane = &samples[channel * self.plane..][..length];
        }
        planes
    }
}

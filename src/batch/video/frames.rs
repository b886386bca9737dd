//! The pixels of one frame of a stream: packed as a picture's are, or in planes.

use glam::DVec2;

use super::convert::{push_sample, to_luma};
use crate::batch::error::Result;
use crate::batch::table::Entries;
use crate::raster::{area, zeroed};
use crate::video::{Chroma, Frame, FrameFormat, FrameMut};
use crate::warp::Table;
use crate::{Border, Filter, Image, ImageView, ImageViewMut, PixelFormat, Ran, Raster, SampleType, Task, Warp, Warper};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pixels {
    Packed(PixelFormat),
    Planes(FrameFormat),
}

impl Pixels {
    pub fn bytes(self, size: [u32; 2]) -> u64 {
        match self {
            Self::Packed(format) => area(size) * format.bytes() as u64,
            Self::Planes(format) => format.bytes(size),
        }
    }

    /// The same bytes as planes, if they are such.
    pub fn as_planes(self) -> Option<FrameFormat> {
        match self {
            Self::Packed(format) => {
                (format == PixelFormat::GRAY8).then(|| FrameFormat::new(Chroma::Mono).full_range(true))
            }
            Self::Planes(format) => Some(format),
        }
    }

    /// Refuses a warp that these pixels cannot take, before anything is written.
    pub fn check(self, warp: &Warp) -> Result<()> {
        Ok(if let Self::Planes(_) = self { crate::video::check(warp) } else { Ok(()) }?)
    }

    pub fn warp(
        self,
        warper: &Warper,
        (source, size): (&[u8], [u32; 2]),
        output: &mut [u8],
        warp: &Warp,
        (onto, masks, tables): (bool, &[Image], &[Table<'_>]),
    ) -> Result<Ran> {
        Ok(match self {
            Self::Packed(format) => {
                let source = ImageView::from_bytes(source, size, format, size[0] as usize * format.bytes())?;
                let output =
                    ImageViewMut::from_bytes(output, warp.size(), format, warp.size()[0] as usize * format.bytes())?;
                let task = if onto { Task::onto } else { Task::new }(source, output, warp)?;
                warper.warp_many(&mut Task::masked(vec![Task { table: tables.first().copied(), ..task }], masks)?)
            }
            Self::Planes(format) => {
                let mut output = FrameMut::packed(output, warp.size(), format)?;
                warper.draw_frame(&Frame::packed(source, size, format)?, &mut output, warp, (onto, masks, tables))
            }
        }?)
    }

    /// A table of the frame's size, on the grid of each plane.
    pub(super) fn tables<'e>(self, entries: &'e Entries<'_>, size: [u32; 2]) -> Vec<Entries<'e>> {
        let Self::Planes(format) = self else { return vec![entries.of_plane([DVec2::ONE, DVec2::ZERO], size)] };
        (0..format.planes())
            .map(|plane| entries.of_plane(format.to_luma(plane), format.plane_size(plane, size)))
            .collect()
    }

    /// A mask of the frame's size, on the grid of each plane.
    pub fn masks(self, warper: &Warper, mask: Image) -> Result<Vec<Image>> {
        let Self::Planes(format) = self else { return Ok(vec![mask]) };
        let on_grid = |plane| {
            let warp = Warp::new(to_luma(format, plane)?.inverse(), format.plane_size(plane, mask.size()))?;
            Ok(warper.warp(&mask, &warp.border(Border::Clamp).filter(Filter::Linear))?)
        };
        (0..format.planes()).map(on_grid).collect()
    }

    /// A picture as one frame, to draw video onto. Planes state their colour matrix.
    pub fn of_picture(self, warper: &Warper, picture: &Image) -> Result<Vec<u8>> {
        let format = match self {
            Self::Packed(format) => return Ok(picture.view().convert(format)?.as_bytes().into()),
            Self::Planes(format) => format,
        };
        let mut colors = picture.view().convert(PixelFormat::of(SampleType::F32, 3))?;
        for pixel in bytemuck::cast_slice_mut::<u8, [f32; 3]>(colors.as_bytes_mut()) {
            *pixel = format.encode(pixel.map(f64::from), 0).map(|value| value as f32);
        }
        let mut bytes = Vec::new();
        for plane in 0..format.planes() {
            let (size, channels) = (format.plane_size(plane, picture.size()), format.pixel(plane).channels());
            let warp = Warp::new(to_luma(format, plane)?.inverse(), size)?.border(Border::Clamp);
            let sampled: Image = warper.warp(colors.as_view()?, &warp)?;
            for pixel in bytemuck::cast_slice::<u8, f32>(sampled.as_bytes()).chunks(3) {
                pixel[plane..plane + channels].iter().for_each(|&value| push_sample(&mut bytes, format, value));
            }
        }
        Ok(bytes)
    }
}

/// One frame, and for Y4M the line before it.
pub struct Buffer {
    pub line: Vec<u8>,
    pub pixels: Vec<u8>,
}

impl Buffer {
    pub fn new(pixels: Pixels, size: [u32; 2]) -> Result<Self> {
        Ok(Self { line: Vec::new(), pixels: zeroed(pixels.bytes(size))? })
    }
}

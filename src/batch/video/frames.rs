//! The pixels of one frame of a stream: packed as a picture's are, or in planes.

use crate::batch::error::Result;
use crate::raster::{area, zeroed};
use crate::video::{Chroma, ChromaGrid, Frame, FrameFormat, FrameMut};
use crate::{Image, ImageView, ImageViewMut, PixelFormat, Ran, Request, Warper};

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

    /// Refuses a request that these pixels cannot take, before anything is written. Else it prepares for it.
    pub fn grid(self, warper: &Warper, request: &Request<'_>) -> Result<ChromaGrid> {
        request.check()?;
        let Self::Planes(format) = self else { return Ok(ChromaGrid::default()) };
        crate::video::check(request)?;
        Ok(warper.chroma_grid(request, format)?)
    }

    pub fn warp(
        self,
        warper: &Warper,
        (source, size): (&[u8], [u32; 2]),
        output: &mut [u8],
        request: &Request<'_>,
        grid: &ChromaGrid,
    ) -> Result<Ran> {
        Ok(match self {
            Self::Packed(format) => {
                let stride = |[width, _]: [u32; 2]| width as usize * format.bytes();
                let mut output = ImageViewMut::from_bytes(output, request.size(), format, stride(request.size()))?;
                warper.warp_into(ImageView::from_bytes(source, size, format, stride(size))?, &mut output, request)
            }
            Self::Planes(format) => {
                let mut output = FrameMut::packed(output, request.size(), format)?;
                warper.draw_frame(&Frame::packed(source, size, format)?, &mut output, request, grid)
            }
        }?)
    }

    /// A picture as one frame, to draw video onto.
    pub fn of_picture(self, warper: &Warper, picture: &Image) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Packed(format) => picture.view().convert(format)?.as_bytes().into(),
            Self::Planes(format) => warper.frame_of_picture(picture.view(), format)?,
        })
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

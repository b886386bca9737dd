//! The borrowed planes of one frame.

use super::FrameFormat;
use crate::raster::check_size;
use crate::{Error, ImageView, ImageViewMut, Result};

/// The planes of a frame, as a decoder gives them.
#[derive(Clone, Debug)]
pub struct Frame<'a> {
    pub(crate) planes: Vec<ImageView<'a>>,
    pub(crate) format: FrameFormat,
}

/// The planes of a frame, borrowed for writing.
#[derive(Debug)]
pub struct FrameMut<'a> {
    pub(crate) planes: Vec<ImageViewMut<'a>>,
    pub(crate) format: FrameFormat,
}

macro_rules! frame {
    ($frame:ident, $view:ident, $split:ident $(, $mut:tt)?) => {
        impl<'a> $frame<'a> {
            /// Takes each plane's bytes, luma first, with the bytes from one of its rows to the next.
            ///
            /// ```
            /// use quadwarp::video::{Chroma, Frame, FrameFormat};
            ///
            /// // A decoder pads each row to 64 bytes.
            /// let (luma, blue, red) = ([16; 64 * 30], [128; 64 * 15], [128; 64 * 15]);
            /// let planes = [(&luma[..], 64), (&blue[..], 64), (&red[..], 64)];
            /// assert_eq!(Frame::from_planes(planes, [40, 30], FrameFormat::new(Chroma::Yuv420))?.size(), [40, 30]);
            /// # Ok::<(), quadwarp::Error>(())
            /// ```
            pub fn from_planes(
                planes: impl IntoIterator<Item = (&'a $($mut)? [u8], usize)>,
                size: [u32; 2],
                format: FrameFormat,
            ) -> Result<Self> {
                let planes: Vec<_> = planes.into_iter().collect();
                if planes.len() != format.planes() {
                    return Err(Error::Planes { expected: format.planes(), found: planes.len() });
                }
                let view = |(plane, (bytes, stride))| {
                    $view::from_bytes(bytes, format.plane_size(plane, size), format.pixel(plane), stride)
                };
                Ok(Self { planes: planes.into_iter().enumerate().map(view).collect::<Result<_>>()?, format })
            }

            /// Takes exactly [`FrameFormat::bytes`]: one plane after another, with no gaps.
            pub fn packed(mut bytes: &'a $($mut)? [u8], size: [u32; 2], format: FrameFormat) -> Result<Self> {
                let (needed, found) = (format.bytes(check_size(size)?), bytes.len());
                if needed != found as u64 {
                    return Err(Error::BufferLength { needed, found });
                }
                let mut planes = Vec::new();
                for plane in 0..format.planes() {
                    let [width, height] = format.plane_size(plane, size).map(|side| side as usize);
                    let stride = width * format.pixel(plane).bytes();
                    let (own, rest) = bytes.$split(stride * height);
                    planes.push((own, stride));
                    bytes = rest;
                }
                Self::from_planes(planes, size, format)
            }

            /// The width and height of the luma plane.
            pub fn size(&self) -> [u32; 2] {
                self.planes[0].size()
            }

            /// How the planes are sampled.
            pub fn format(&self) -> FrameFormat {
                self.format
            }
        }
    };
}
frame!(Frame, ImageView, split_at);
frame!(FrameMut, ImageViewMut, split_at_mut, mut);

impl FrameMut<'_> {
    /// Fills it with a colour, which lies over black. It is not NV12.
    #[cfg(feature = "files")]
    pub(crate) fn fill(&mut self, color: crate::Color) {
        let [red, green, blue, alpha] = color.to_array().map(f64::from);
        let values = self.format.encode([red, green, blue].map(|color| color * alpha), self.size()[1]);
        for (plane, value) in self.planes.iter_mut().zip(values) {
            match self.format.depth {
                8 => plane.rows_mut().for_each(|row| row.fill(value as u8)),
                _ => plane.rows_mut().for_each(|row| row.as_chunks_mut().0.fill((value as u16).to_ne_bytes())),
            }
        }
    }

    /// A filter overshoots, and a `u16` has room for more than 10 or 12 bits.
    pub(crate) fn limit_to_depth(&mut self) {
        if (9..16).contains(&self.format.depth) {
            let most = (1u16 << self.format.depth) - 1;
            for row in self.planes.iter_mut().flat_map(ImageViewMut::rows_mut) {
                row.as_chunks_mut()
                    .0
                    .iter_mut()
                    .for_each(|sample| *sample = u16::from_ne_bytes(*sample).min(most).to_ne_bytes());
            }
        }
    }
}

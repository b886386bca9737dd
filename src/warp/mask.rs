//! A picture that says where in the output a warp shows.

#[cfg(feature = "_gpu")]
use super::table::OnDevice;
use crate::raster::Rect;
use crate::{Error, Image, ImageView, Result};

/// One channel of the output's size, which multiplies the picture's coverage. Full scale is 1, and NaN is 0.
///
/// An [`ImageView`] or an `&Image` converts to it. So does a `&wgpu::Texture`, for the calls of a `Gpu`: its first
/// channel is read where it lies, whereas pixels in main memory go up with each call.
#[derive(Clone, Copy, Debug)]
pub struct Mask<'a>(pub(crate) MaskSource<'a>);

#[derive(Clone, Copy, Debug)]
pub(crate) enum MaskSource<'a> {
    Pixels(ImageView<'a>),
    /// A texture, and the part of it that lies over the output.
    #[cfg(feature = "_gpu")]
    Texture(OnDevice<'a>, Rect),
}

impl<'a> From<ImageView<'a>> for Mask<'a> {
    fn from(pixels: ImageView<'a>) -> Self {
        Self(MaskSource::Pixels(pixels))
    }
}

impl<'a> From<&'a Image> for Mask<'a> {
    fn from(image: &'a Image) -> Self {
        image.view().into()
    }
}

impl<'a> Mask<'a> {
    /// `None` for a texture.
    pub(crate) fn pixels(&self) -> Option<ImageView<'a>> {
        match self.0 {
            MaskSource::Pixels(pixels) => Some(pixels),
            #[cfg(feature = "_gpu")]
            MaskSource::Texture(..) => None,
        }
    }

    pub(crate) fn size(&self) -> [u32; 2] {
        match self.0 {
            MaskSource::Pixels(pixels) => pixels.size(),
            #[cfg(feature = "_gpu")]
            MaskSource::Texture(_, rect) => rect.size,
        }
    }

    pub(crate) fn part(&self, Rect { origin, size }: Rect) -> Self {
        Self(match self.0 {
            MaskSource::Pixels(pixels) => MaskSource::Pixels(pixels.part(origin, size)),
            #[cfg(feature = "_gpu")]
            MaskSource::Texture(texture, whole) => MaskSource::Texture(
                texture,
                Rect { origin: [0, 1].map(|axis| whole.origin[axis] + origin[axis]), size },
            ),
        })
    }

    pub(crate) fn check(&self, output: [u32; 2]) -> Result<()> {
        match self.pixels().map_or(1, |pixels| pixels.format().channels()) {
            1 => check_mask_size(self.size(), output),
            found => Err(Error::Fade { cause: format!("a mask has one channel, not {found}") }),
        }
    }
}

pub(crate) fn check_mask_size([width, height]: [u32; 2], [across, down]: [u32; 2]) -> Result<()> {
    if [width, height] == [across, down] {
        return Ok(());
    }
    let cause = format!(
        "the mask is {width} x {height}, but it needs the output's size, {across} x {down}; a mask that moves with \
         the picture goes in that picture's alpha"
    );
    Err(Error::Fade { cause })
}

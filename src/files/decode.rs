//! From a file's bytes to pixels, within limits and without a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::contents::{Decoded, Overscan};
use super::error::Result;
use super::exif::Metadata;
use super::formats::{bmp, exr, gif, jpeg, netpbm, png, tiff, webp};
use super::gate::Gate;
use super::narrow::narrow;
use super::palette::Palette;
use super::{About, Format, Picture, Pixels, describes};
use crate::array::ArrayOptions;
use crate::geometry::Orientation;
use crate::{Backend, Image, Warp, Warper};

type Codec = fn(&[u8], &mut Gate<'_>) -> Result<Decoded>;

/// A picture as its file stores it. A warp can turn it upright at no cost.
pub(crate) struct Stored {
    pub pixels: Pixels,
    pub about: About,
    pub orientation: Orientation,
    /// The same picture as indices into a palette.
    pub indexed: Option<(Image, Palette)>,
    pub overscan: Option<Overscan>,
}

impl Stored {
    /// `reserve` is told the bytes of the pixels before they are allocated, and may wait.
    pub fn decode(bytes: &[u8], max_pixels: u64, reserve: &mut dyn FnMut(u64)) -> Result<Self> {
        Self::decode_by(exr::decode, bytes, Gate { max_pixels, reserve })
    }

    /// The same for an ST map, whose first two channels are positions.
    pub fn decode_positions(bytes: &[u8], max_pixels: u64) -> Result<Self> {
        Self::decode_by(exr::decode_positions, bytes, Gate { max_pixels, reserve: &mut |_| {} })
    }

    fn decode_by(of_exr: Codec, bytes: &[u8], mut gate: Gate<'_>) -> Result<Self> {
        let format = Format::from_content(bytes)?;
        let codec = match format {
            Format::Png => png::decode,
            Format::Jpeg => jpeg::decode,
            Format::Tiff => tiff::decode,
            Format::WebP => webp::decode,
            Format::Bmp => bmp::decode,
            Format::Gif => gif::decode,
            Format::OpenExr => of_exr,
            Format::Pnm | Format::Pbm | Format::Pgm | Format::Ppm | Format::Pam => netpbm::decode,
        };
        let decode = || {
            let Decoded { pixels, mut about, orientation, indexed, overscan } = codec(bytes, &mut gate)?;
            let exif = Metadata::new(about.exif.as_deref());
            (about.exif, about.lens, about.format) = (exif.kept, exif.lens, Some(format));
            about.sphere_part = super::sphere_part(bytes);
            about.icc_profile.take_if(|profile| !describes(profile, pixels.view().channels()));
            about.description.resolution = about.description.resolution.or(exif.resolution);
            Ok(Self { pixels, about, orientation: orientation.unwrap_or(exif.orientation), indexed, overscan })
        };
        catch_unwind(AssertUnwindSafe(decode))
            .unwrap_or_else(|panic| Err(format.damaged(crate::panics::message(&*panic))))
    }

    /// The width and height when upright.
    pub fn size(&self) -> [u32; 2] {
        self.orientation.upright_size(self.pixels.view().size())
    }

    pub fn upright(mut self) -> Result<(Pixels, About)> {
        if self.orientation == Orientation::default() {
            return Ok((self.pixels, self.about));
        }
        let stored = self.pixels.view();
        let turn = Warp::new(self.orientation.homography(stored.size()).map_err(crate::Error::from)?, self.size())?;
        let mut turned = Pixels::new(self.size(), stored.channels(), stored.element())?.with_alpha(stored.alpha());
        // One thread of its own: the global pool may not have survived a fork.
        let warper = Warper::builder().backend(Backend::Cpu).threads(1).build()?;
        warper.warp_array(stored, &mut turned.view_mut(), &turn, &ArrayOptions::new())?;
        let resolution = &mut self.about.description.resolution;
        *resolution = resolution.map(|both| self.orientation.upright_size(both));
        Ok((turned, self.about))
    }

    pub fn into_picture(self) -> Result<Picture> {
        let (pixels, mut about) = self.upright()?;
        let image = match pixels {
            Pixels::Image(image) => image,
            Pixels::Array(array) => narrow(array.view(), &mut about.description)?,
        };
        Ok(about.picture(image))
    }
}

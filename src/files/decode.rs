//! From a file's bytes to pixels, within limits and without a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::decoded::{Decoded, Inks, Overscan};
use super::error::Result;
use super::exif::Metadata;
use super::formats::{bmp, exr, gif, jpeg, netpbm, png, tiff, webp};
use super::gate::{Gate, Limits};
use super::palette::Palette;
use super::{About, Format, Picture, Pixels, Supply, describes};
use crate::array::ArrayOptions;
use crate::blocks::{Destination, Terms, WindowSource};
use crate::geometry::Orientation;
use crate::plan::Rect;
use crate::{Backend, Request, Warp, Warper};

type Codec = fn(&[u8], &mut Gate<'_>) -> Result<Decoded>;

/// A picture as its file stores it. A warp can turn it upright at no cost.
pub(crate) struct Stored {
    pub pixels: Supply,
    pub about: About,
    pub orientation: Orientation,
    /// The same picture as indices into a palette.
    pub indexed: Option<(Supply, Palette)>,
    pub overscan: Option<Overscan>,
    pub inks: Option<Inks>,
}

/// Runs a codec, and takes its panic for damage in the file.
pub(super) fn guarded<T>(format: Format, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(format.damaged(crate::panics::message(&*panic))))
}

impl Stored {
    /// The first picture, whole. `reserve` is told the bytes of the pixels before they are allocated, and may wait.
    pub fn decode(bytes: &[u8], limits: Limits, reserve: &mut dyn FnMut(u64)) -> Result<Self> {
        Self::decode_by(exr::decode, bytes, Gate { limits, file: bytes.len() as u64, reserve })
    }

    /// The same for an ST map, whose first two channels are positions.
    pub fn decode_positions(bytes: &[u8], max_pixels: u64) -> Result<Self> {
        let gate = Gate { limits: Limits::whole(max_pixels), file: 0, reserve: &mut |_| {} };
        Self::decode_by(exr::decode_positions, bytes, gate)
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
        guarded(format, || {
            let mut stored = Self::new(codec(bytes, &mut gate)?.into(), format);
            stored.about.sphere_part = super::sphere_part(&bytes[..stored.about.next_file.unwrap_or(bytes.len())]);
            Ok(stored)
        })
    }

    pub(super) fn new(decoded: Decoded<Supply>, format: Format) -> Self {
        let Decoded { pixels, mut about, orientation, indexed, overscan, inks } = decoded;
        let exif = Metadata::new(about.exif.as_deref());
        (about.exif, about.lens, about.format) = (exif.kept, exif.lens, Some(format));
        about.icc_profile.take_if(|profile| !describes(profile, pixels.samples().channels));
        about.description.resolution = about.description.resolution.or(exif.resolution);
        Self { pixels, about, orientation: orientation.unwrap_or(exif.orientation), indexed, overscan, inks }
    }

    /// The width and height when upright.
    pub fn size(&self) -> [u32; 2] {
        self.orientation.upright_size(self.pixels.size())
    }

    pub fn upright(self) -> Result<(Supply, About)> {
        let (size, Self { pixels, mut about, orientation, .. }) = (self.size(), self);
        if orientation == Orientation::default() {
            return Ok((pixels, about));
        }
        let to_upright = orientation.homography(pixels.size()).map_err(crate::Error::from)?;
        about.description.resolution = about.description.resolution.map(|both| orientation.upright_size(both));
        about.georeference = about.georeference.and_then(|it| it.after(&to_upright));
        // One thread of its own: the global pool may not have survived a fork.
        let (warper, stored) = (Warper::builder().backend(Backend::Cpu).threads(1).build()?, pixels.clone());
        let (turn, like) = (Warp::new(to_upright, size)?, pixels.like()?);
        let turned = move |rect: Rect| {
            let (mut turned, request) =
                (stored.like()?.like(rect.size)?, Request::from(&turn).part(stored.size(), rect)?);
            let (output, terms) = (Destination::Memory(turned.view_mut()), Terms::silent(u64::MAX));
            warper.warp_to(&stored, output, request, &ArrayOptions::new(), terms)?;
            Ok(turned)
        };
        let tile = pixels.tile().map(|tile| orientation.upright_size(tile));
        let supply = if pixels.held > 0 {
            turned(Rect::whole(size))?.into()
        } else {
            Supply::by_windows(size, like, tile, turned)
        };
        Ok((supply, about))
    }

    /// Upright, and in memory.
    pub fn into_pixels(self) -> Result<(Pixels, About)> {
        let (pixels, about) = self.upright()?;
        Ok((pixels.into_pixels(1)?, about))
    }

    pub fn into_picture(self) -> Result<Picture> {
        let (pixels, mut about) = self.into_pixels()?;
        let image = match pixels {
            Pixels::Image(image) => image,
            array => array.as_image(&mut about.description)?.into_owned(),
        };
        Ok(about.picture(image))
    }
}

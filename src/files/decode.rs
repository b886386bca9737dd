//! From a file's bytes to pixels, within limits and without a panic.

use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use image::codecs::{bmp, gif, openexr, png, pnm, webp};
use image::{ImageDecoder, ImageError};

use super::error::Result;
use super::exif::Metadata;
use super::orientation::Orientation;
use super::parts::{self, Part};
use super::{FileErrorKind, Format, Picture};
use crate::raster::{MAX_SIDE, area, check_size};
use crate::{Alpha, Backend, Image, PixelFormat, SampleType, Warp, Warper};

/// Every decoder passes this after the header and before it allocates.
pub(super) struct Gate<'a> {
    max_pixels: u64,
    reserve: &'a mut dyn FnMut(u64),
}

impl Gate<'_> {
    /// A small picture may well be stored in tiles that are larger than it.
    const HARMLESS_PART: u64 = 1 << 22;

    pub fn admit(&mut self, size: [u32; 2], part: Part, format: PixelFormat) -> Result<()> {
        for (size @ [width, height], allowed) in [(size, 0), (part, Self::HARMLESS_PART)] {
            if area(size) > self.max_pixels.max(allowed) {
                return Err(FileErrorKind::TooManyPixels { width, height, limit: self.max_pixels });
            }
        }
        let bytes = area(check_size(size)?).max(area(part)).saturating_mul(format.bytes() as u64);
        (self.reserve)(bytes);
        // A codec aborts where it cannot allocate, so find out first. Untouched pages cost nothing.
        let mut trial = Vec::<u8>::new();
        let reserved = trial.try_reserve_exact(usize::try_from(bytes.saturating_mul(2)).unwrap_or(usize::MAX));
        std::hint::black_box(&trial);
        Ok(reserved.map_err(|_| crate::Error::OutOfMemory { bytes })?)
    }
}

/// What a codec gives.
pub(super) struct Decoded {
    pub image: Image,
    pub icc_profile: Option<Vec<u8>>,
    pub exif: Option<Vec<u8>>,
    pub has_more: bool,
}

/// A picture as its file stores it. A warp can turn it upright at no cost.
pub(crate) struct Stored {
    pub picture: Picture,
    pub orientation: Orientation,
}

impl Stored {
    /// `reserve` is told the bytes of the pixels before they are allocated, and may wait.
    pub fn decode(bytes: &[u8], max_pixels: u64, reserve: &mut dyn FnMut(u64)) -> Result<Self> {
        let format = Format::from_content(bytes)?;
        let decode = || {
            let gate = &mut Gate { max_pixels, reserve };
            let Decoded { image, icc_profile, exif, has_more } = match format {
                Format::Jpeg => super::formats::jpeg::decode(bytes, gate),
                Format::Tiff => super::formats::tiff::decode(bytes, gate),
                _ => with_image_crate(bytes, format, gate),
            }?;
            let Metadata { orientation, lens, kept } =
                Metadata::new(if format == Format::Tiff { Some(bytes) } else { exif.as_deref() });
            let icc_profile = icc_profile.filter(|profile| describes(profile, image.format()));
            Ok(Self {
                picture: Picture { image, icc_profile, exif: kept, lens, format: Some(format), has_more },
                orientation,
            })
        };
        catch_unwind(AssertUnwindSafe(decode))
            .unwrap_or_else(|panic| Err(format.damaged(crate::panics::message(&*panic))))
    }

    /// The width and height when upright.
    pub fn size(&self) -> [u32; 2] {
        self.orientation.upright_size(self.picture.image.size())
    }

    pub fn upright(self) -> Result<Picture> {
        if self.orientation == Orientation::default() {
            return Ok(self.picture);
        }
        let turn = Warp::new(self.orientation.homography(self.picture.image.size())?, self.size())?;
        // One thread of its own: the global pool may not have survived a fork.
        let image = Warper::builder().backend(Backend::Cpu).threads(1).build()?.warp(&self.picture.image, &turn)?;
        Ok(Picture { image, ..self.picture })
    }
}

/// Whether an ICC profile is for pixels with these channels.
pub(super) fn describes(profile: &[u8], format: PixelFormat) -> bool {
    profile.get(16..20) == Some(if format.channels() >= 3 { b"RGB " } else { b"GRAY" })
}

/// Room for the file's own chunks, one row, and a profile, which is compressed and could unpack to any size.
fn png_limits(bytes: &[u8]) -> image::Limits {
    const PROFILE_BYTES: u64 = 32 << 20;
    let width = bytes.get(16..).and_then(<[u8]>::first_chunk).map_or(0, |&width| u32::from_be_bytes(width));
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(4 * bytes.len() as u64 + 8 * u64::from(width.min(MAX_SIDE)) + PROFILE_BYTES);
    limits
}

fn with_image_crate(bytes: &[u8], format: Format, gate: &mut Gate<'_>) -> Result<Decoded> {
    let failed = |error: ImageError| match error {
        ImageError::Unsupported(kind) => {
            FileErrorKind::Unsupported { what: format!("this {} image ({kind})", format.title()) }
        }
        error => format.damaged(error),
    };
    let reader = || Cursor::new(bytes);
    let open = || -> image::ImageResult<(Box<dyn ImageDecoder + '_>, bool)> {
        Ok(match format {
            Format::Png => {
                let decoder = png::PngDecoder::with_limits(reader(), png_limits(bytes))?;
                let animated = decoder.is_apng()?;
                (Box::new(decoder), animated)
            }
            Format::WebP => {
                let decoder = webp::WebPDecoder::new(reader())?;
                let animated = decoder.has_animation();
                (Box::new(decoder), animated)
            }
            Format::Gif => (Box::new(gif::GifDecoder::new(reader())?), false),
            Format::Bmp => (Box::new(bmp::BmpDecoder::new(reader())?), false),
            Format::OpenExr => (Box::new(openexr::OpenExrDecoder::new(reader())?), false),
            _ => (Box::new(pnm::PnmDecoder::new(reader())?), false),
        })
    };
    let (part, more_frames) = match format {
        Format::Gif => parts::of_gif(bytes)?,
        Format::WebP => (parts::of_webp(bytes)?, false),
        Format::OpenExr => (parts::of_exr(bytes)?, false),
        _ => Default::default(),
    };
    let (mut decoder, animated) = open().map_err(failed)?;
    let (size, color) = (decoder.dimensions().into(), decoder.color_type());
    let sample = match color.bytes_per_pixel() / color.channel_count() {
        1 => SampleType::U8,
        2 => SampleType::U16,
        _ => SampleType::F32,
    };
    let alpha = if format == Format::OpenExr { Alpha::Premultiplied } else { Alpha::Straight };
    let pixels = PixelFormat::new(sample, color.channel_count().into())?.with_alpha(alpha);
    gate.admit(size, part, pixels)?;

    let (icc_profile, exif) = (decoder.icc_profile().ok().flatten(), decoder.exif_metadata().ok().flatten());
    let mut image = Image::new(size, pixels)?;
    decoder.read_image_boxed(image.as_bytes_mut()).map_err(failed)?;
    // The decoder gives every GIF an alpha channel.
    if format == Format::Gif && super::encode::is_opaque(&image) {
        image = image.view().convert(PixelFormat::RGB8)?;
    }
    Ok(Decoded { image, icc_profile, exif, has_more: animated || more_frames })
}

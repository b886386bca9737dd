//! JPEG, through a pure Rust port of libjpeg-turbo. Unlike the `image` crate's codec, it refuses a
//! truncated file and can subsample chroma.

mod markers;
mod second;

use libjpeg_turbo_rs::{
    ColorSpace, DecodeLimits, DecodeWarning, Decoder, DensityUnit, Encoder, JpegError, PixelFormat as Layout,
    Subsampling,
};

use self::markers::Markers;
use crate::files::decoded::Decoded;
use crate::files::description::per_inch;
use crate::files::error::Result;
use crate::files::gate::{Gate, check_memory};
use crate::files::{About, FileErrorKind, Format, cmyk, panorama};
use crate::{Alpha, Image, PixelFormat, SampleType};

/// A JPEG stream whose header has been read: a whole file, or a part of a TIFF.
pub struct Stream<'a> {
    decoder: Decoder<'a>,
    bytes: &'a [u8],
    markers: Markers,
    within: Format,
    pub size: [u32; 2],
    pub channels: usize,
}

fn failed(within: Format, error: JpegError) -> FileErrorKind {
    match error {
        JpegError::Unsupported(kind) => within.unsupported(kind),
        error => within.damaged(error),
    }
}

impl<'a> Stream<'a> {
    pub fn open(bytes: &'a [u8], within: Format) -> Result<Self> {
        let limits =
            DecodeLimits { max_pixels: u64::MAX, max_width: usize::MAX, max_height: usize::MAX, ..Default::default() };
        let mut decoder = Decoder::new_with_limits(bytes, limits).map_err(|error| failed(within, error))?;
        let (layout, channels) = match decoder.jpeg_color_space() {
            ColorSpace::Grayscale => (Layout::Grayscale, 1),
            ColorSpace::Cmyk | ColorSpace::Ycck => (Layout::Cmyk, 4),
            _ => (Layout::Rgb, 3),
        };
        decoder.set_output_format(layout);
        let size = [decoder.output_width(), decoder.output_height()].map(|side| side as u32);
        Ok(Self { decoder, bytes, markers: Markers::of(bytes), within, size, channels })
    }

    /// The samples, with no alpha, and the profile and EXIF.
    pub fn decode(self) -> Result<(Image, About)> {
        let space = self.decoder.jpeg_color_space();
        if self.markers.is_cut() {
            return Err(self.within.damaged("it ends early"));
        } else if self.markers.is_unusual(space == ColorSpace::Cmyk) {
            // The second decoder holds the coefficients, the planes and two results.
            check_memory(crate::raster::area(self.size) * self.channels as u64, 5)?;
            let samples = second::decode(self.bytes, &self.markers, space, self.within)?;
            let (icc_profile, exif) =
                (self.decoder.icc_profile().unwrap_or(None), self.decoder.exif_data().map(Vec::from));
            let image = Image::from_vec(samples, self.size, self.channels)?.with_alpha(Alpha::None);
            return Ok((image, About { icc_profile, exif, ..About::default() }));
        }
        let mut image = Image::new(self.size, PixelFormat::of(SampleType::U8, self.channels).with_alpha(Alpha::None))?;
        let decoded =
            self.decoder.decode_image_into(image.as_bytes_mut()).map_err(|error| failed(self.within, error))?;
        // Some cameras and scanners leave stray bytes between segments, which touch no pixel.
        if let Some(fault) =
            decoded.warnings.iter().find(|fault| !matches!(fault, DecodeWarning::ExtraneousData { .. }))
        {
            return Err(self.within.damaged(fault));
        }
        if decoded.bytes_written != image.as_bytes().len() {
            return Err(self.within.damaged("its pixels do not match its header"));
        }
        Ok((image, About { icc_profile: decoded.icc_profile, exif: decoded.exif_data, ..About::default() }))
    }
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    // An interrupted copy can leave zeros in place of the rest, and those decode as blocks. The one
    // that is kept may belong to the byte before it.
    let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| (last + 2).min(bytes.len()))];
    let stream = Stream::open(bytes, Format::Jpeg)?;
    gate.admit(stream.size, stream.size, stream.channels)?;
    let density = stream.decoder.density();
    let unit = match density.unit {
        DensityUnit::Unknown => 1,
        DensityUnit::Dpi => 2,
        DensityUnit::Dpcm => 3,
    };
    let resolution = per_inch([density.x, density.y].map(f64::from), Some(unit));
    // Another JPEG follows in Motion JPEG, whose frames announce no appendix.
    let is_followed = stream.markers.end.is_some_and(|end| bytes[end..].starts_with(&[0xff, 0xd8, 0xff]));
    let next_file = stream.markers.end.filter(|_| is_followed && !stream.markers.has_appendix);
    let (mut image, mut about) = stream.decode()?;
    (about.description.resolution, about.has_more, about.next_file) = (resolution, next_file.is_some(), next_file);
    if image.format().channels() == 4 {
        // Adobe's programs, which wrote nearly all such files, store 255 for no ink.
        image.as_bytes_mut().iter_mut().for_each(|sample| *sample = !*sample);
        image = cmyk::to_rgb(&image, about.icc_profile.as_deref())?;
    }
    Ok(Decoded::new(image, about))
}

/// Chroma is halved both ways up to quality 90, as cameras do. Above that it would be the largest loss.
pub fn encode(image: &Image, about: &About, quality: u8) -> Result<Vec<u8>> {
    const PER_INCH: u8 = 1;
    // The encoder holds the planes and the stream.
    check_memory(image.as_bytes().len() as u64 / 2, 3)?;
    let [width, height] = image.size().map(|side| side as usize);
    let grey = image.format().channels() == 1;
    let xmp = about.sphere_part.map(|part| panorama::xmp(&part, image.size()));
    let mut encoder = Encoder::new(image.as_bytes(), width, height, if grey { Layout::Grayscale } else { Layout::Rgb })
        .quality(quality)
        .force_baseline(true)
        .subsampling(if grey || quality > 90 { Subsampling::S444 } else { Subsampling::S420 });
    if let Some(profile) = &about.icc_profile {
        encoder = encoder.icc_profile(profile);
    }
    if let Some(exif) = &about.exif {
        encoder = encoder.exif_data(exif);
    }
    if let Some(xmp) = &xmp {
        encoder = encoder.xmp_data(xmp.as_bytes());
    }
    if let Some(resolution) = about.description.resolution {
        let [across, down] = resolution.map(|dots| (dots.round() as u16).max(1));
        encoder = encoder.density(PER_INCH, across, down);
    }
    encoder.encode().map_err(|error| Format::Jpeg.unwritable(error))
}

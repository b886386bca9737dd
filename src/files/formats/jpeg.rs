//! JPEG, through a pure Rust port of libjpeg-turbo. Unlike the `image` crate's codec, it refuses a
//! truncated file and can subsample chroma.

use libjpeg_turbo_rs::{ColorSpace, DecodeLimits, DecodeWarning, Decoder, Encoder, PixelFormat as Layout, Subsampling};

use crate::files::Format;
use crate::files::decode::{Decoded, Gate};
use crate::files::error::Result;
use crate::{Alpha, Image, PixelFormat, SampleType};

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let damaged = |error| Format::Jpeg.damaged(error);
    // An interrupted copy can leave zeros in place of the rest, and those decode as blocks. The one
    // that is kept may belong to the byte before it.
    let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| (last + 2).min(bytes.len()))];
    let limits =
        DecodeLimits { max_pixels: u64::MAX, max_width: usize::MAX, max_height: usize::MAX, ..Default::default() };
    let mut decoder = Decoder::new_with_limits(bytes, limits).map_err(damaged)?;
    let (layout, channels) = match decoder.jpeg_color_space() {
        ColorSpace::Grayscale => (Layout::Grayscale, 1),
        ColorSpace::Cmyk | ColorSpace::Ycck => (Layout::Cmyk, 4),
        _ => (Layout::Rgb, 3),
    };
    let size = [decoder.output_width(), decoder.output_height()].map(|side| side as u32);
    let format = PixelFormat::of(SampleType::U8, channels);
    gate.admit(size, size, format)?;
    decoder.set_output_format(layout);
    let mut image = Image::new(size, format)?;
    let decoded = decoder.decode_image_into(image.as_bytes_mut()).map_err(damaged)?;
    // Some cameras and scanners leave stray bytes between segments, which touch no pixel.
    if let Some(fault) = decoded.warnings.iter().find(|fault| !matches!(fault, DecodeWarning::ExtraneousData { .. })) {
        return Err(Format::Jpeg.damaged(fault));
    }
    if decoded.bytes_written != image.as_bytes().len() {
        return Err(Format::Jpeg.damaged("its pixels do not match its header"));
    }
    if channels == 4 {
        // Adobe's programs, which wrote nearly all such files, store 255 for no ink.
        image.as_bytes_mut().iter_mut().for_each(|sample| *sample = !*sample);
        image = crate::files::cmyk::to_rgb(&image.with_alpha(Alpha::None), decoded.icc_profile.as_deref())?;
    }
    Ok(Decoded { image, icc_profile: decoded.icc_profile, exif: decoded.exif_data, has_more: false })
}

/// Chroma is halved both ways up to quality 90, as cameras do. Above that it would be the largest loss.
pub fn encode(image: &Image, quality: u8, icc_profile: Option<&[u8]>, exif: Option<&[u8]>) -> Result<Vec<u8>> {
    let [width, height] = image.size().map(|side| side as usize);
    let grey = image.format().channels() == 1;
    let mut encoder = Encoder::new(image.as_bytes(), width, height, if grey { Layout::Grayscale } else { Layout::Rgb })
        .quality(quality)
        .force_baseline(true)
        .subsampling(if grey || quality > 90 { Subsampling::S444 } else { Subsampling::S420 });
    if let Some(profile) = icc_profile {
        encoder = encoder.icc_profile(profile);
    }
    if let Some(exif) = exif {
        encoder = encoder.exif_data(exif);
    }
    encoder.encode().map_err(|error| Format::Jpeg.unwritable(error))
}

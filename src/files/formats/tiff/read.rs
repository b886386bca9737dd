//! Reading TIFF. The `tiff` crate decompresses; this gives the samples their meaning.

use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use super::directory::{Directory, PALETTE};
use crate::files::decode::{Decoded, Gate};
use crate::files::error::Result;
use crate::files::{FileErrorKind, Format};
use crate::{Alpha, Image, PixelFormat, SampleType};

const ASSOCIATED_ALPHA: u16 = 1;

fn failed(error: TiffError) -> FileErrorKind {
    match error {
        TiffError::UnsupportedError(kind) => unsupported(kind),
        error => Format::Tiff.damaged(error),
    }
}

fn unsupported(kind: impl std::fmt::Display) -> FileErrorKind {
    FileErrorKind::Unsupported { what: format!("this TIFF image ({kind})") }
}

fn open(bytes: &[u8]) -> Result<Decoder<Cursor<&[u8]>>> {
    // The gate limits the pixels, and the file's length the tags.
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (usize::MAX, usize::MAX);
    Ok(Decoder::new(Cursor::new(bytes)).map_err(failed)?.with_limits(limits))
}

/// The samples of a picture, however they are packed.
struct Samples<'a> {
    bytes: &'a [u8],
    bits: usize,
    per_pixel: usize,
    row_bytes: usize,
    /// The bytes from one channel's plane to the next, if channels are stored apart.
    plane_bytes: Option<usize>,
    kind: SampleFormat,
}

impl Samples<'_> {
    /// Sample `channel` of a pixel: a float as it is, an integer on the scale of 0 to 1.
    fn get(&self, [x, y]: [usize; 2], channel: usize) -> f64 {
        let (plane, index) = self.plane_bytes.map_or((0, x * self.per_pixel + channel), |plane| (plane * channel, x));
        let at = &self.bytes[plane + y * self.row_bytes + index * self.bits / 8..];
        let raw = match self.bits {
            64 => bytemuck::pod_read_unaligned::<u64>(&at[..8]),
            32 => bytemuck::pod_read_unaligned::<u32>(&at[..4]).into(),
            16 => bytemuck::pod_read_unaligned::<u16>(&at[..2]).into(),
            bits => u64::from(at[0] << (index * bits % 8) >> (8 - bits)),
        };
        let white = (u64::MAX >> (64 - self.bits)) as f64;
        match (self.kind, self.bits) {
            (SampleFormat::IEEEFP, 16) => half::f16::from_bits(raw as u16).to_f64(),
            (SampleFormat::IEEEFP, 32) => f32::from_bits(raw as u32).into(),
            (SampleFormat::IEEEFP, _) => f64::from_bits(raw),
            (SampleFormat::Int, _) => (raw ^ 1 << (self.bits - 1)) as f64 / white,
            _ => raw as f64 / white,
        }
    }
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let directory = Directory::new(bytes);
    if directory.has_overlong_tag() {
        return Err(Format::Tiff.damaged("a tag is longer than the file"));
    }
    let mut header = open(bytes)?;
    let mut numbers = |tag| header.find_tag_unsigned_vec::<u16>(tag).ok().flatten().unwrap_or_default();
    let palette = (numbers(Tag::PhotometricInterpretation) == [PALETTE]).then(|| numbers(Tag::ColorMap));
    let alpha = if numbers(Tag::ExtraSamples).first() == Some(&ASSOCIATED_ALPHA) {
        Alpha::Premultiplied
    } else {
        Alpha::Straight
    };
    let grey;
    let (bytes, mut decoder) = if palette.is_some() {
        grey = directory.as_grey().ok_or_else(|| Format::Tiff.damaged("its directory is unreadable"))?;
        (&grey[..], open(&grey)?)
    } else {
        (bytes, header)
    };
    let (size, color) = (decoder.dimensions().map_err(failed)?.into(), decoder.colortype().map_err(failed)?);
    let (bits, per_pixel) = (usize::from(color.bit_depth()), usize::from(color.num_samples()));
    let float =
        decoder.find_tag_unsigned_vec::<u16>(Tag::SampleFormat).ok().flatten().is_some_and(|kinds| kinds.contains(&3));
    let channels = match color {
        _ if ![1, 2, 4, 8, 16, 32, 64].contains(&bits) => return Err(unsupported(format!("{bits} bits a sample"))),
        _ if palette.as_ref().is_some_and(|palette| bits > 16 || float || palette.len() != 3 << bits) => {
            return Err(Format::Tiff.damaged("its palette has the wrong length"));
        }
        ColorType::Gray(_) if palette.is_some() => 3,
        ColorType::Gray(_) | ColorType::RGB(_) | ColorType::RGBA(_) | ColorType::YCbCr(_) | ColorType::CMYK(_) => {
            per_pixel
        }
        ColorType::Multiband { num_samples: 2, .. } if palette.is_none() => 2,
        other => return Err(unsupported(format!("{other:?}"))),
    };
    let sample = match bits {
        _ if float => SampleType::F32,
        ..=8 => SampleType::U8,
        16 => SampleType::U16,
        _ => SampleType::F32,
    };
    let format = PixelFormat::of(sample, channels).with_alpha(alpha);
    gate.admit(size, crate::files::parts::of_tiff(bytes, &mut decoder), format)?;

    let mut data = DecodingResult::U8(Vec::new());
    let layout = decoder.read_image_to_buffer(&mut data).map_err(failed)?;
    let buffer = data.as_buffer(0);
    let mut image = Image::new(size, format)?;
    let (row_bytes, plane_bytes) =
        (layout.row_stride.map_or(0, usize::from), layout.plane_stride.map(usize::from).filter(|_| layout.planes > 1));
    let samples =
        Samples { bytes: buffer.as_bytes(), bits, per_pixel, row_bytes, plane_bytes, kind: layout.sample_format };
    interpret(&samples, color, palette.as_deref(), &mut image);

    let icc_profile = decoder.get_tag_u8_vec(Tag::IccProfile).ok();
    if matches!(color, ColorType::CMYK(_)) {
        image = crate::files::cmyk::to_rgb(&image, icc_profile.as_deref())?;
    }
    Ok(Decoded { image, icc_profile, exif: None, has_more: decoder.more_images() })
}

fn interpret(samples: &Samples<'_>, color: ColorType, palette: Option<&[u16]>, image: &mut Image) {
    let format = image.format();
    let same_type = matches!((samples.kind, samples.bits), (SampleFormat::Uint, 8 | 16) | (SampleFormat::IEEEFP, 32));
    let plain = palette.is_none() && samples.plane_bytes.is_none() && !matches!(color, ColorType::YCbCr(_));
    if same_type && plain && samples.bytes.len() == image.as_bytes().len() {
        return image.as_bytes_mut().copy_from_slice(samples.bytes);
    }
    for (y, row) in image.view_mut().rows_mut().enumerate() {
        for (x, pixel) in row.chunks_exact_mut(format.bytes()).enumerate() {
            let stored: [f64; 4] =
                std::array::from_fn(|c| if c < samples.per_pixel { samples.get([x, y], c) } else { 0.0 });
            let value = if let Some(palette) = palette {
                let entries = palette.len() / 3;
                let index = (stored[0] * (entries - 1) as f64).round() as usize;
                [0, 1, 2, 2].map(|channel| {
                    f64::from(palette[channel * entries + index] >> (16 - 8 * format.sample().bytes()))
                        / f64::from(format.sample().unit())
                })
            } else if matches!(color, ColorType::YCbCr(_)) {
                // The full-range BT.601 that JPEG uses.
                let (luma, blue, red) = (stored[0], stored[1] - 128.0 / 255.0, stored[2] - 128.0 / 255.0);
                [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue, 0.0]
            } else {
                stored
            };
            format.write(value, pixel);
        }
    }
}

//! WebP: any kind is read, and the lossless one written.

use std::io::Cursor;

use image::ImageEncoder;
use image::codecs::webp::{WebPDecoder, WebPEncoder};

use super::image_crate;
use crate::Image;
use crate::files::decoded::{Decoded, Series};
use crate::files::error::Result;
use crate::files::gate::{Gate, Part, check_memory, largest};
use crate::files::sink::Sink;
use crate::files::{About, Format};

/// The largest lossy stream, and what the animation is. Every chunk must be whole, since the decoder fills in what such a
/// stream lacks.
pub fn survey(bytes: &[u8]) -> Result<(Part, Series)> {
    const HEADER: usize = 8;
    let ends_early = || Format::WebP.damaged("the file ends early");
    let length = |chunk: &[u8]| Some(u32::from_le_bytes(chunk.get(4..HEADER)?.try_into().ok()?) as usize);
    // Some writers leave out the byte that pads the last chunk.
    let end = length(bytes).map(|length| length.saturating_add(HEADER)).filter(|&end| end <= bytes.len() + 1);
    let mut rest = bytes.get(12..end.ok_or_else(ends_early)?.min(bytes.len())).unwrap_or_default();
    let (mut part, mut series) = (Part::default(), Series { count: 0, plays: Some(0) });
    while let Some(length) = length(rest) {
        let body = rest[HEADER..].get(..length).ok_or_else(ends_early)?;
        // A stream is known by its start code: in a frame, the decoder does not look at the chunk's name.
        if let [_, _, _, 0x9d, 0x01, 0x2a, w0, w1, h0, h1, ..] = *body {
            part = largest([part, [[w0, w1], [h0, h1]].map(|side| u32::from(u16::from_le_bytes(side) & 0x3fff))]);
        }
        series.count += usize::from(rest.starts_with(b"ANMF"));
        if let ([b'A', b'N', b'I', b'M', ..], &[_, _, _, _, low, high]) = (rest, body) {
            series.plays = Some(u16::from_le_bytes([low, high]).into());
        }
        // An animation's frame holds chunks after 16 bytes of its own.
        let step = if rest.starts_with(b"ANMF") { 16 } else { length + length % 2 };
        rest = rest.get(HEADER + step..).unwrap_or_default();
    }
    Ok((part, series))
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let ((part, series), opened) = (survey(bytes)?, WebPDecoder::new(Cursor::new(bytes)));
    let mut decoded = image_crate::decode(opened, Format::WebP, part, gate)?;
    decoded.about.has_more = series.count > 1;
    Ok(decoded)
}

pub fn encode(image: &Image, about: &About) -> Result<Vec<u8>> {
    // The encoder copies the pixels with alpha, and holds the whole stream.
    check_memory(image.as_bytes().len() as u64, 3)?;
    let mut sink = Sink::default();
    let mut encoder = WebPEncoder::new_lossless(&mut sink);
    let profile = about.icc_profile.clone().map_or(Ok(()), |profile| encoder.set_icc_profile(profile));
    let exif = about.exif.clone().map_or(Ok(()), |exif| encoder.set_exif_metadata(exif));
    profile.and(exif).map_err(|error| Format::WebP.unwritable(error))?;
    image_crate::encode(encoder, image, Format::WebP)?;
    Ok(sink.into_bytes())
}

//! BMP.

use std::io::{BufWriter, Cursor, Write};

use image::codecs::bmp::{BmpDecoder, BmpEncoder};

use super::image_crate;
use crate::Image;
use crate::files::decoded::Decoded;
use crate::files::description::{from_per_metre, to_per_metre};
use crate::files::error::Result;
use crate::files::gate::{Gate, Part};
use crate::files::sink::Sink;
use crate::files::{About, Format};

/// Where the header has its own length, and from a length of 40 on the pixels in a metre, across and down.
const HEADER_LENGTH: usize = 14;
const RESOLUTION: [usize; 2] = [38, 42];

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let mut decoded = image_crate::decode(BmpDecoder::new(Cursor::new(bytes)), Format::Bmp, Part::default(), gate)?;
    let word = |at: usize| bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&word| u32::from_le_bytes(word));
    decoded.about.description.resolution = from_per_metre(RESOLUTION.map(word)).filter(|_| word(HEADER_LENGTH) >= 40);
    Ok(decoded)
}

pub fn encode(image: &Image, about: &About) -> Result<Vec<u8>> {
    let mut sink = Sink::default();
    let mut writer = BufWriter::new(&mut sink);
    image_crate::encode(BmpEncoder::new(&mut writer), image, Format::Bmp)?;
    writer.flush()?;
    drop(writer);
    let mut bytes = sink.into_bytes();
    for (at, count) in RESOLUTION.into_iter().zip(about.description.resolution.map_or([0; 2], to_per_metre)) {
        bytes[at..at + 4].copy_from_slice(&count.to_le_bytes());
    }
    Ok(bytes)
}

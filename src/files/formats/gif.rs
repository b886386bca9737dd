//! GIF. `frames` and `animation` have the frames after the first.

use std::io::Cursor;

use image::codecs::gif::{GifDecoder, GifEncoder};

use super::image_crate;
use crate::Image;
use crate::PixelFormat;
use crate::files::decoded::{Decoded, Series};
use crate::files::error::Result;
use crate::files::gate::{Gate, Part, check_memory};
use crate::files::sink::Sink;
use crate::files::{Format, Pixels};

/// The size of the first frame, and what the animation is.
fn survey(bytes: &[u8]) -> Result<(Part, Series)> {
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let mut frames = options.read_info(bytes).map_err(|error| Format::Gif.damaged(error))?;
    let mut next = || frames.next_frame_info().ok().flatten().map(|frame| [frame.width, frame.height].map(u32::from));
    let (first, count) = (next().unwrap_or_default(), 1 + std::iter::from_fn(next).count());
    // GIF counts the times after the first.
    let plays = if let gif::Repeat::Finite(again) = frames.repeat() { u32::from(again) + 1 } else { 0 };
    Ok((first, Series { count, plays: Some(plays) }))
}

pub fn series(bytes: &[u8]) -> Result<Series> {
    Ok(survey(bytes)?.1)
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let (first, series) = survey(bytes)?;
    let mut decoded = image_crate::decode(GifDecoder::new(Cursor::new(bytes)), Format::Gif, first, gate)?;
    decoded.about.has_more = series.count > 1;
    // The decoder gives every GIF an alpha channel.
    if let Pixels::Image(image) = &mut decoded.pixels
        && image.view().is_opaque()
    {
        *image = image.view().convert(PixelFormat::RGB8)?;
    }
    Ok(decoded)
}

pub fn encode(image: &Image) -> Result<Vec<u8>> {
    // The encoder copies the pixels twice, and then makes indices.
    check_memory(image.as_bytes().len() as u64, 3)?;
    let mut sink = Sink::default();
    image_crate::encode(GifEncoder::new_with_speed(&mut sink, 10), image, Format::Gif)?;
    Ok(sink.into_bytes())
}

//! Reading the frames of an animated GIF, PNG or WebP. Each comes as the whole picture that is shown, in RGBA.

use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::{AnimationDecoder, ImageDecoder};

use super::{gif, image_crate, png, webp};
use crate::Image;
use crate::files::Format;
use crate::files::decoded::Series;
use crate::files::error::Result;
use crate::raster::area;

/// `None` for a file that is no animation.
pub fn series(bytes: &[u8], format: Format) -> Result<Option<Series>> {
    let series = match format {
        Format::Gif => Some(gif::series(bytes)?),
        Format::Png => png::series(bytes),
        Format::WebP => Some(webp::survey(bytes)?.1),
        _ => None,
    };
    Ok(series.filter(|series| series.count > 1))
}

/// Each frame, and how many milliseconds it is shown. The file is an animation of this size, which has passed the gate.
pub fn decode(bytes: &[u8], format: Format, size: [u32; 2]) -> Result<impl Iterator<Item = Result<(Image, f64)>>> {
    /// A frame of a GIF states a size of its own. The decoder may take this much, and a few times the picture's bytes.
    const SPARE_BYTES: u64 = 64 << 20;
    let (mut limits, bytes) = (image::Limits::no_limits(), Cursor::new(bytes));
    limits.max_alloc = Some(SPARE_BYTES + 16 * area(size));
    let frames = match format {
        Format::Gif => GifDecoder::new(bytes).and_then(|mut it| it.set_limits(limits).map(|()| it.into_frames())),
        Format::Png => {
            PngDecoder::with_limits(bytes, limits).and_then(PngDecoder::apng).map(AnimationDecoder::into_frames)
        }
        _ => WebPDecoder::new(bytes).map(AnimationDecoder::into_frames),
    };
    let failed = move |error| image_crate::failed(format, error);
    Ok(frames.map_err(failed)?.map(move |frame| {
        let frame = frame.map_err(failed)?;
        let ((above, below), pixels) = (frame.delay().numer_denom_ms(), frame.into_buffer());
        let size = pixels.dimensions().into();
        Ok((Image::from_vec(pixels.into_raw(), size, 4)?, f64::from(above) / f64::from(below)))
    }))
}

//! A second decoder, for the valid layouts that the first one lacks.

use jpeg_decoder::{ColorTransform, Decoder, Error};
use libjpeg_turbo_rs::{ColorSpace, read_coefficients, write_coefficients_optimized};

use super::markers::Markers;
use crate::files::Format;
use crate::files::error::Result;

/// The samples as libjpeg gives them: grey, RGB, or inks as they are stored.
pub fn decode(bytes: &[u8], markers: &Markers, space: ColorSpace, within: Format) -> Result<Vec<u8>> {
    let decode = |bytes: &[u8]| {
        let mut decoder = Decoder::new(bytes);
        decoder.set_color_transform(match space {
            ColorSpace::Rgb => ColorTransform::RGB,
            ColorSpace::Cmyk => ColorTransform::CMYK,
            ColorSpace::Ycck => ColorTransform::YCCK,
            _ => ColorTransform::YCbCr,
        });
        decoder.decode().map_err(|error| match error {
            Error::Unsupported(_) => within.unsupported(error),
            _ => within.damaged(error),
        })
    };
    // `read_coefficients` gives only the first of several sequential scans. And in a scan of one component, the decoder
    // miscounts the blocks of one that is sampled in between the others.
    let is_miscounted = if markers.is_arithmetic() { !markers.is_progressive() } else { markers.has_middle_sampling() };
    if is_miscounted && markers.scans.len() > 1 {
        return Err(within.unsupported("separate scans with these sampling factors"));
    }
    let mut samples = if markers.is_arithmetic() {
        // It knows only Huffman coding. The same coefficients are coded again for it, with no loss.
        let coefficients = read_coefficients(bytes).map_err(|error| within.damaged(error))?;
        decode(&write_coefficients_optimized(&coefficients).map_err(|error| within.unsupported(error))?)?
    } else {
        // It reads on past the end of a scan without a word. So it reads twice, with and without other bits after each
        // scan, and only a whole stream gives the same samples.
        let (mut padded, mut copied) = (Vec::with_capacity(bytes.len()), 0);
        for scan in &markers.scans {
            let end = bytes[..scan.end].iter().rposition(|&byte| byte != 0xff).map_or(0, |last| last + 1).max(copied);
            padded.extend(bytes[copied..end].iter().chain(&[0x5a; 16]));
            copied = end;
        }
        padded.extend(&bytes[copied..]);
        let samples = decode(bytes)?;
        if decode(&padded)? != samples {
            return Err(within.damaged("a scan ends early"));
        }
        samples
    };
    if matches!(space, ColorSpace::Cmyk | ColorSpace::Ycck) {
        samples.iter_mut().for_each(|sample| *sample = !*sample);
    }
    Ok(samples)
}

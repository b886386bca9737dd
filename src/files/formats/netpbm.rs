//! The Netpbm formats. The `image` crate reads them, but writes 16 bits only as PAM.

use image::codecs::pnm::PnmDecoder;

use super::image_crate;
use crate::files::Format;
use crate::files::decoded::Decoded;
use crate::files::error::Result;
use crate::files::gate::{Gate, Part};
use crate::{Error, Image};

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let mut rest = bytes;
    let mut decoded =
        image_crate::decode(PnmDecoder::new(&mut rest), Format::from_content(bytes)?, Part::default(), gate)?;
    let rest = rest.trim_ascii_start();
    decoded.about.has_more = Format::from_content(rest).is_ok();
    decoded.about.next_file = decoded.about.has_more.then_some(bytes.len() - rest.len());
    Ok(decoded)
}

pub fn encode(image: &Image, format: Format) -> Result<Vec<u8>> {
    let ([width, height], channels, white) = (image.size(), image.format().channels(), image.format().sample().unit());
    let header = match format {
        Format::Pbm => format!("P4\n{width} {height}\n"),
        Format::Pam => {
            let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][channels - 1];
            format!("P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {white}\nTUPLTYPE {kind}\nENDHDR\n")
        }
        _ => format!("P{}\n{width} {height}\n{white}\n", if channels == 1 { 5 } else { 6 }),
    };
    let (mut bytes, most) = (header.into_bytes(), image.as_bytes().len());
    bytes.try_reserve_exact(most).map_err(|_| Error::OutOfMemory { bytes: most as u64 })?;
    if let Some(samples) = image.samples::<u16>() {
        bytes.extend(samples.iter().flat_map(|sample| sample.to_be_bytes()));
    } else if format == Format::Pbm {
        let black_bits =
            |eight: &[u8]| (0..).zip(eight).map(|(bit, &grey)| u8::from(grey < 128) << (7 - bit)).sum::<u8>();
        bytes.extend(image.view().rows().flat_map(|row| row.chunks(8).map(black_bits)));
    } else {
        bytes.extend_from_slice(image.as_bytes());
    }
    Ok(bytes)
}

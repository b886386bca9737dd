//! PNG. The `png` crate codes the pixels, and the chunks about them are read and written here.

use std::borrow::Cow;
use std::io::{self, Cursor, Write};

use png::{BitDepth, ColorType, Transformations};

use crate::files::decoded::{Decoded, Series};
use crate::files::description::{from_per_metre, to_per_metre};
use crate::files::error::Result;
use crate::files::gate::{Gate, Part};
use crate::files::palette::Palette;
use crate::files::sink::Sink;
use crate::files::{About, Format, Pixels};
use crate::{Image, ImageView, MAX_SIDE, PixelFormat, SampleType};

/// `cHRM` counts in these parts of 1.
const CHROMATICITY_UNIT: f64 = 100_000.0;
const UNIT_IS_METRE: u8 = 1;

pub const SIGNATURE_BYTES: usize = 8;

/// The names and bodies of the chunks, as far as they are whole. Each is a length, a name, a body and a checksum.
pub fn chunks(bytes: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    let mut rest = bytes.get(SIGNATURE_BYTES..).unwrap_or_default();
    let next = move || {
        let (&length, after) = rest.split_first_chunk()?;
        let (&name, after) = after.split_first_chunk()?;
        let (body, after) = after.split_at_checked(u32::from_be_bytes(length) as usize)?;
        rest = after.get(4..)?;
        (&name != b"IEND").then_some((name, body))
    };
    std::iter::from_fn(next)
}

/// The bytes of one chunk.
pub fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let (named, mut checksum) = ([name, body].concat(), flate2::Crc::new());
    checksum.update(&named);
    [&(body.len() as u32).to_be_bytes(), &named[..], &checksum.sum().to_be_bytes()].concat()
}

/// Where another PNG follows this one, as in ffmpeg's `image2pipe`.
fn next_file(bytes: &[u8]) -> Option<usize> {
    /// The bytes that a chunk has besides its body. The last chunk has no others.
    const FRAMING: usize = 12;
    let end = SIGNATURE_BYTES + chunks(bytes).map(|(_, body)| body.len() + FRAMING).sum::<usize>() + FRAMING;
    bytes.get(end..)?.starts_with(&bytes[..SIGNATURE_BYTES]).then_some(end)
}

/// `None` unless it is animated.
pub fn series(bytes: &[u8]) -> Option<Series> {
    let (_, control) = chunks(bytes).take_while(|(name, _)| name != b"IDAT").find(|(name, _)| name == b"acTL")?;
    let &[count, plays] = control.as_chunks().0 else { return None };
    Some(Series { count: u32::from_be_bytes(count) as usize, plays: Some(u32::from_be_bytes(plays)) })
}

/// Adds what the crate does not hand over, or misses where it comes after the pixels.
fn describe(bytes: &[u8], about: &mut About) {
    for (name, body) in chunks(bytes) {
        let (description, words) = (&mut about.description, body.as_chunks::<4>().0);
        let word = |index: usize| u32::from_be_bytes(words[index]);
        match (&name, body.len()) {
            (b"eXIf", _) if about.exif.is_none() => about.exif = Some(body.into()),
            (b"pHYs", 9) if body[8] == UNIT_IS_METRE => description.resolution = from_per_metre([word(0), word(1)]),
            (b"cHRM", 32) => {
                description.primaries = Some(std::array::from_fn(|i| f64::from(word(i)) / CHROMATICITY_UNIT))
            }
            (b"gAMA" | b"cICP", 4) | (b"sRGB", 1) | (b"mDCV" | b"mDCv", 24) | (b"cLLI" | b"cLLi", 8)
                if description.color_chunks.iter().all(|known| known.0 != name) =>
            {
                description.color_chunks.push((name, body.into()));
            }
            _ => {}
        }
    }
}

/// Room for the file's own chunks, one row, and a profile, which is compressed and could unpack to any size.
fn limits(bytes: &[u8]) -> png::Limits {
    const PROFILE_BYTES: usize = 32 << 20;
    let width = bytes.get(16..).and_then(<[u8]>::first_chunk).map_or(0, |&width| u32::from_be_bytes(width));
    png::Limits {
        bytes: bytes.len().saturating_mul(4).saturating_add(8 * width.min(MAX_SIDE) as usize + PROFILE_BYTES),
    }
}

fn palette(info: &png::Info<'_>) -> Result<Palette> {
    let colors = info.palette.as_deref().ok_or_else(|| Format::Png.damaged("its palette is missing"))?;
    let opacities = info.trns.as_deref().unwrap_or_default().iter().copied().chain(std::iter::repeat(u8::MAX));
    let colors = colors.as_chunks().0.iter().zip(opacities).take(256);
    Ok(Palette {
        colors: colors.map(|(&[red, green, blue], alpha)| [red, green, blue, alpha]).collect(),
        has_alpha: info.trns.is_some(),
    })
}

/// Spreads indices of fewer than 8 bits, which lie at the start of the image, to a byte each.
fn spread(indices: &mut Image, bits: usize) {
    let [width, height] = indices.size().map(|side| side as usize);
    let (bytes, stride) = (indices.as_bytes_mut(), (width * bits).div_ceil(8));
    // From the end, so that no byte is written before it is read.
    for (y, x) in (0..height).rev().flat_map(|y| (0..width).rev().map(move |x| (y, x))) {
        bytes[y * width + x] = bytes[y * stride + x * bits / 8] << (x * bits % 8) >> (8 - bits);
    }
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let damaged = |error| Format::Png.damaged(error);
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(bytes), limits(bytes));
    decoder.set_ignore_text_chunk(true);
    let is_indexed = decoder.read_header_info().map_err(damaged)?.color_type == ColorType::Indexed;
    decoder.set_transformations(if is_indexed { Transformations::IDENTITY } else { Transformations::EXPAND });
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (size, (color, depth)) = (reader.info().size().into(), reader.output_color_type());
    let format =
        PixelFormat::of(if depth == BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 }, color.samples());
    gate.admit(size, Part::default(), if is_indexed { 1 + PixelFormat::RGBA8.bytes() } else { format.bytes() })?;

    let mut image = Image::new(size, format)?;
    reader.next_frame(image.as_bytes_mut()).map_err(damaged)?;
    image.samples_mut::<u16>().into_iter().flatten().for_each(|sample| *sample = u16::from_be(*sample));
    let info = reader.info();
    let icc_profile = info.icc_profile.as_deref().map(Vec::from);
    let next_file = next_file(bytes);
    let has_more = next_file.is_some() || series(bytes).is_some_and(|series| series.count > 1);
    let mut about = About { icc_profile, has_more, next_file, ..About::default() };
    describe(bytes, &mut about);
    if !is_indexed {
        return Ok(Decoded::new(image, about));
    }
    if depth != BitDepth::Eight {
        spread(&mut image, depth as usize);
    }
    let palette = palette(info)?;
    let colors = palette.expand(&image)?;
    Ok(Decoded { indexed: Some((Pixels::Image(image), palette)), ..Decoded::new(colors, about) })
}

pub fn encode(image: &Image, about: &About) -> Result<Vec<u8>> {
    let mut sink = Sink::default();
    stream(&mut sink, image.size(), image.format(), about, |write| Ok(write(image.view())?))?;
    Ok(sink.into_bytes())
}

/// Puts some chunks after the header. They must come before a palette, which the crate writes together with the header.
struct AfterHeader<'a> {
    output: &'a mut (dyn Write + Send),
    /// The bytes of the header that are still to come.
    left: usize,
    chunks: Vec<u8>,
}

impl Write for AfterHeader<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.left == 0 {
            self.output.write_all(&std::mem::take(&mut self.chunks))?;
            return self.output.write(bytes);
        }
        self.output.write(&bytes[..bytes.len().min(self.left)]).inspect(|written| self.left -= written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

fn description_chunks(about: &About) -> Vec<u8> {
    let (description, mut bytes) = (&about.description, Vec::new());
    let mut chunk = |name: &[u8; 4], body: &[u8]| bytes.extend(chunk(name, body));
    for (name, body) in
        description.color_chunks.iter().filter(|chunk| &chunk.0 != b"sRGB" || about.icc_profile.is_none())
    {
        chunk(name, body);
    }
    if let Some(primaries) = description.primaries.filter(|_| description.has_positive_primaries()) {
        chunk(
            b"cHRM",
            primaries.map(|value| ((value * CHROMATICITY_UNIT).round() as u32).to_be_bytes()).as_flattened(),
        );
    }
    if let Some(resolution) = description.resolution {
        chunk(b"pHYs", &[to_per_metre(resolution).map(u32::to_be_bytes).as_flattened(), &[UNIT_IS_METRE]].concat());
    }
    bytes
}

/// Takes the next rows of a picture.
pub type Rows<'a> = &'a mut (dyn FnMut(ImageView<'_>) -> io::Result<()> + Send);

/// Writes a file whose rows `make` gives, from the top down.
pub fn stream<T>(
    output: &mut (dyn Write + Send),
    [width, height]: [u32; 2],
    format: PixelFormat,
    about: &About,
    make: impl FnOnce(Rows<'_>) -> Result<T>,
) -> Result<T> {
    use ColorType::{Grayscale, GrayscaleAlpha, Indexed, Rgb, Rgba};
    const CHUNK_BYTES: usize = 1 << 16;
    const HEADER_END: usize = 33;
    let failed = |error| match error {
        png::EncodingError::IoError(error) => error.into(),
        error => Format::Png.unwritable(error),
    };
    let is_deep = format.sample() == SampleType::U16;
    let mut info = png::Info::with_size(width, height);
    [info.icc_profile, info.exif_metadata] =
        [&about.icc_profile, &about.exif].map(|part| part.as_deref().map(Cow::from));
    info.bit_depth = if is_deep { BitDepth::Sixteen } else { BitDepth::Eight };
    info.color_type = [Grayscale, GrayscaleAlpha, Rgb, Rgba][format.channels() - 1];
    if let Some(Palette { colors, has_alpha }) = &about.description.palette {
        info.color_type = Indexed;
        info.palette = Some(colors.iter().flat_map(|color| &color[..3]).copied().collect());
        info.trns = has_alpha.then(|| colors.iter().map(|color| color[3]).collect());
    }
    let output = AfterHeader { output, left: HEADER_END, chunks: description_chunks(about) };
    let mut encoder = png::Encoder::with_info(output, info).map_err(failed)?;
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Adaptive);
    let mut writer = encoder.write_header().map_err(failed)?;

    let (mut stream, mut swapped) = (writer.stream_writer_with_size(CHUNK_BYTES).map_err(failed)?, Vec::new());
    let made = make(&mut |rows| {
        rows.rows().try_for_each(|row| {
            if is_deep {
                swapped.clear();
                swapped.extend(row.as_chunks().0.iter().flat_map(|&sample| u16::from_ne_bytes(sample).to_be_bytes()));
            }
            stream.write_all(if is_deep { &swapped } else { row })
        })
    })?;
    stream.finish().map_err(failed)?;
    writer.finish().map_err(failed).map(|()| made)
}

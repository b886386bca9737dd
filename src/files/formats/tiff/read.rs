//! Giving a TIFF's samples their meaning.

use tiff::tags::Tag;

use super::compression::Compression;
use super::directory::{Directory, File};
use super::layout::Layout;
use super::tags::photometric::{BLACK_IS_ZERO, INKS, MASK, PALETTE, RGB, WHITE_IS_ZERO, YCBCR};
use super::tags::{INK_SET, REFERENCE_BLACK_WHITE, YCBCR_COEFFICIENTS, YCBCR_SUBSAMPLING, extra};
use super::{describe, samples};
use crate::array::strided::copy_strided;
use crate::array::{Array, ArrayView, Element};
use crate::files::contents::Decoded;
use crate::files::description::BandKinds;
use crate::files::error::Result;
use crate::files::gate::{Gate, largest};
use crate::files::palette::Palette;
use crate::files::{Format, Pixels, cmyk};
use crate::geometry::Orientation;
use crate::{Alpha, Image, PixelFormat};

/// How many of the first bands are colour, after refusing what cannot be read.
fn stored_colors(directory: &Directory<'_>, layout: &Layout, compression: Compression<'_>) -> Result<usize> {
    let unsupported = |kind: &str| Err(Format::Tiff.unsupported(kind));
    let is_subsampled = !directory.has(YCBCR_SUBSAMPLING) || directory.numbers(YCBCR_SUBSAMPLING).any(|step| step != 1);
    let colors = match layout.photometric {
        WHITE_IS_ZERO | BLACK_IS_ZERO | MASK => 1,
        RGB => 3,
        PALETTE if !matches!(layout.element, Element::U8 | Element::U16) => {
            return unsupported("a palette of this type");
        }
        PALETTE
            if !directory.numbers(Tag::ColorMap).len().is_multiple_of(3)
                || directory.numbers(Tag::ColorMap).len() < 3 =>
        {
            return Err(Format::Tiff.damaged("its palette has the wrong length"));
        }
        PALETTE => 1,
        INKS if directory.number(INK_SET) == Some(2) || layout.bands < 4 => return unsupported("other inks than CMYK"),
        INKS if layout.element.sample_type().is_none() => return unsupported("CMYK of this type"),
        INKS => 4,
        YCBCR if layout.bands == 1 => 1,
        YCBCR if is_subsampled && !compression.converts_colors(layout) => return unsupported("subsampled YCbCr"),
        YCBCR if layout.element != Element::U8 => return unsupported("YCbCr of more than 8 bits"),
        YCBCR => 3,
        8..=10 => return unsupported("Lab colour"),
        32803 | 34892 => return unsupported("a camera's raw data"),
        other => return unsupported(&format!("colour of kind {other}")),
    };
    if colors > layout.bands { Err(Format::Tiff.damaged("it has too few bands for its colours")) } else { Ok(colors) }
}

pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let chosen = File::new(bytes).first_picture()?;
    let (directory, layout) = (&chosen.directory, Layout::new(&chosen.directory)?);
    let compression = Compression::new(directory, &layout)?;
    let stored = stored_colors(directory, &layout, compression)?;
    // Tiles that are wider than the picture are decompressed all the way across.
    let part = largest([layout.chunk, [layout.chunk[0], layout.size[1]]]);
    let held = layout.bands + if layout.photometric == PALETTE { 3 } else { 0 };
    gate.admit(layout.size, part, held * layout.element.bytes())?;

    let mut about = describe::about(&chosen, layout.element);
    let mut pixels = samples::read(directory, &layout, compression, about.description.nodata, gate)?;
    let mut indexed = None;
    let colors = if matches!(layout.photometric, PALETTE | INKS) { 3 } else { stored };
    match layout.photometric {
        WHITE_IS_ZERO => invert(&mut pixels),
        YCBCR if stored == 3 && !compression.converts_colors(&layout) => from_ycbcr(&mut pixels, directory),
        INKS => {
            let rgb = cmyk::to_rgb(&first_bands(pixels.view(), 4)?, about.icc_profile.as_deref())?;
            pixels = with_rest(rgb, pixels.view(), 4)?;
        }
        PALETTE => {
            let indices = first_bands(pixels.view(), 1)?;
            let (rgb, palette) = look_up(&indices, directory)?;
            indexed = palette.filter(|_| layout.bands == 1).map(|palette| (indices, palette));
            pixels = with_rest(rgb, pixels.view(), 1)?;
        }
        _ => {}
    }
    // A missing value of the stored samples is none of the colours that they become.
    about
        .description
        .nodata
        .take_if(|_| indexed.is_none() && matches!(layout.photometric, WHITE_IS_ZERO | PALETTE | INKS));

    // Old writers leave the tag out where the one further band is alpha.
    let unnamed = if layout.bands == stored + 1 { extra::STRAIGHT } else { extra::DATA };
    let named = directory.numbers(Tag::ExtraSamples).map(|kind| extra::of(extra::alpha(kind as u16)));
    let kinds: Vec<u16> = named.chain(std::iter::repeat(unnamed)).take(layout.bands - stored).collect();
    let channels = colors + kinds.len();
    let alpha = kinds.last().filter(|_| matches!(channels, 2 | 4)).map_or(Alpha::None, |&kind| extra::alpha(kind));
    let data = &kinds[..kinds.len() - usize::from(alpha != Alpha::None)];
    // An image has no place for alpha but the last of 2 or 4 channels.
    if matches!(pixels, Pixels::Image(_)) && data.iter().any(|&kind| kind != extra::DATA) {
        let mut array = Array::new(layout.size, channels, layout.element)?;
        array.as_bytes_mut().copy_from_slice(pixels.view().bytes);
        pixels = Pixels::Array(array);
    }
    about.description.bands = (!data.is_empty()).then_some(BandKinds { colors, extra: kinds });
    let orientation = Orientation::from_tag(directory.number(Tag::Orientation).unwrap_or(1) as u32);
    Ok(Decoded { pixels: pixels.with_alpha(alpha), about, orientation: Some(orientation), indexed, overscan: None })
}

fn invert(pixels: &mut Pixels) {
    let view = pixels.view_mut();
    let (element, size, step) = (view.element(), view.element().bytes(), view.shape.strides.pixel);
    let flip = |bytes: &mut [u8]| bytes.iter_mut().for_each(|byte| *byte = !*byte);
    match element.is_float() {
        true => view.bytes.chunks_exact_mut(step).for_each(|pixel| element.write(1.0 - element.read(pixel), pixel)),
        false if step == size => flip(view.bytes),
        false => view.bytes.chunks_exact_mut(step).for_each(|pixel| flip(&mut pixel[..size])),
    }
}

/// The defaults are the full-range BT.601 that JPEG uses.
fn from_ycbcr(pixels: &mut Pixels, directory: &Directory<'_>) {
    let [of_red, of_green, of_blue] = directory.ratios(YCBCR_COEFFICIENTS).unwrap_or([0.299, 0.587, 0.114]);
    let codes = directory.ratios(REFERENCE_BLACK_WHITE).unwrap_or([0.0, 255.0, 128.0, 255.0, 128.0, 255.0]);
    let view = pixels.view_mut();
    for pixel in view.bytes.chunks_exact_mut(view.shape.strides.pixel) {
        let [luma, blue, red] = [(0, 255.0), (1, 127.0), (2, 127.0)].map(|(band, range)| {
            (f64::from(pixel[band]) - codes[2 * band]) * range / (codes[2 * band + 1] - codes[2 * band])
        });
        let (red, blue) = (luma + red * (2.0 - 2.0 * of_red), luma + blue * (2.0 - 2.0 * of_blue));
        let green = (luma - of_red * red - of_blue * blue) / of_green;
        pixel[..3].copy_from_slice(&[red, green, blue].map(|value| (value + 0.5) as u8));
    }
}

/// The samples have a type that images have.
fn first_bands(all: ArrayView<'_>, count: usize) -> Result<Image> {
    let sample = all.element().sample_type().ok_or_else(|| Format::Tiff.unsupported("colours of this type"))?;
    let mut image = Image::new(all.size(), PixelFormat::of(sample, count).with_alpha(Alpha::None))?;
    let (step, part) = (all.shape.strides.pixel, image.format().bytes());
    copy_strided((all.bytes, step), (image.as_bytes_mut(), part), part, all.bytes.len() / step);
    Ok(image)
}

/// `rgb` in place of the first `count` bands.
fn with_rest(rgb: Image, all: ArrayView<'_>, count: usize) -> Result<Pixels> {
    if all.channels() == count {
        return Ok(Pixels::Image(rgb));
    }
    let mut joined = Pixels::new(all.size(), 3 + all.channels() - count, all.element())?;
    let (view, step, color) = (joined.view_mut(), all.shape.strides.pixel, rgb.format().bytes());
    let (spacing, pixels) = (view.shape.strides.pixel, all.bytes.len() / step);
    copy_strided((rgb.as_bytes(), color), (view.bytes, spacing), color, pixels);
    copy_strided((all.at([0, 0], count), step), (&mut view.bytes[color..], spacing), spacing - color, pixels);
    Ok(joined)
}

/// The colours, at the depth of the indices, and the palette if that is 8 bits. The tag has all reds, then greens, then blues.
fn look_up(indices: &Image, directory: &Directory<'_>) -> Result<(Image, Option<Palette>)> {
    let table: Vec<u16> = directory.numbers(Tag::ColorMap).take(3 << 16).map(|value| value as u16).collect();
    let entries = table.len() / 3;
    let color = |index: usize| [0, 1, 2].map(|band| if index < entries { table[band * entries + index] } else { 0 });
    if let Some(indices_16) = indices.samples::<u16>() {
        let colors = indices_16.iter().flat_map(|&index| color(index.into())).collect();
        return Ok((Image::from_vec::<u16>(colors, indices.size(), 3)?, None));
    }
    // Some writers store 8 bits where 16 belong.
    let shift = if table.iter().all(|&value| value < 256) { 0 } else { 8 };
    let narrow = |index: usize| color(index).map(|value| (value >> shift) as u8);
    let colors = (0..entries.min(256)).map(narrow).map(|[red, green, blue]| [red, green, blue, u8::MAX]).collect();
    let palette = Palette { colors, has_alpha: false };
    Ok((palette.expand(indices)?, Some(palette)))
}

//! Giving a TIFF's samples their meaning.

use std::sync::Arc;

use tiff::tags::Tag;

use super::compression::Compression;
use super::describe;
use super::directory::{Directory, File, Pages};
use super::layout::Layout;
use super::samples::Chunks;
use super::tags::photometric::{BLACK_IS_ZERO, INKS, MASK, PALETTE, RGB, WHITE_IS_ZERO, YCBCR};
use super::tags::{INK_SET, REFERENCE_BLACK_WHITE, YCBCR_COEFFICIENTS, YCBCR_SUBSAMPLING, extra};
use crate::array::strided::copy_strided;
use crate::array::{Array, ArrayView, Element};
use crate::files::decoded::{Decoded, Inks};
use crate::files::description::BandKinds;
use crate::files::error::Result;
use crate::files::gate::{Gate, check_part, largest};
use crate::files::palette::Palette;
use crate::files::{About, Format, Pixels, Supply, cmyk};
use crate::geometry::Orientation;
use crate::plan::Rect;
use crate::raster::{area, check_size};
use crate::{Alpha, Image, PixelFormat};

/// How many of the first bands are colour, after refusing what cannot be read.
fn stored_colors(directory: &Directory<'_>, layout: &Layout, compression: &Compression) -> Result<usize> {
    let unsupported = |kind: &str| Err(Format::Tiff.unsupported(kind));
    let is_subsampled =
        !directory.has(YCBCR_SUBSAMPLING) || directory.numbers(YCBCR_SUBSAMPLING).iter().any(|&step| step != 1);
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

/// The first page.
pub fn decode(bytes: &[u8], gate: &mut Gate<'_>) -> Result<Decoded> {
    let file = File::in_memory(bytes.into());
    let page = Page::open(&file, &file.pages()?, 0, gate.limits.max_pixels)?;
    page.admit(gate)?;
    page.whole()
}

/// One page. It is read by windows if it is large, and cut into chunks that are not.
pub fn open(file: &File<'static>, pages: &Pages, index: usize, gate: &mut Gate<'_>) -> Result<Decoded<Supply>> {
    let page = Arc::new(Page::open(file, pages, index, gate.limits.max_pixels)?);
    let (Layout { size, bands, element, photometric, .. }, unit) = (&page.chunks.layout, page.chunks.unit());
    let [bytes, unit_bytes] = [*size, unit].map(|size| area(size).saturating_mul(page.pixel_bytes() as u64));
    let supply = |meaning: fn(&Page<'_>, Pixels) -> Result<Pixels>| {
        let (like, page) = (meaning(&page, Pixels::new([1, 1], *bands, *element)?)?, Arc::clone(&page));
        let read = move |rect| meaning(&page, page.chunks.read(rect, page.nodata)?);
        Result::Ok(Supply::by_windows(*size, like, Some(unit), read))
    };
    let mut decoded = if bytes > gate.limits.held
        && unit_bytes <= (bytes / 2).min(gate.limits.memory / 8)
        && page.chunks.are_all_there()
    {
        check_size(*size)?;
        check_part(unit, page.pixel_bytes(), gate.limits.max_pixels)?;
        let indices = |palette| Result::Ok((supply(|_, stored| Ok(stored))?, palette));
        page.decoded(supply(|page, stored| page.meaning(stored))?, page.palette()?.map(indices).transpose()?)
    } else {
        page.admit(gate)?;
        page.whole()?.into()
    };
    if *photometric == INKS {
        let (profile, kinds) = (page.about.icc_profile.clone(), BandKinds { colors: 4, extra: page.extra.clone() });
        decoded.inks = Some(Inks { pixels: supply(|_, stored| Ok(stored))?, profile, kinds });
    }
    Ok(decoded)
}

pub struct Page<'a> {
    directory: Directory<'a>,
    chunks: Chunks<'a>,
    about: About,
    /// As the samples are stored: the value of a missing one, the bands that are colour, and what each further one is.
    nodata: Option<f64>,
    stored: usize,
    extra: Vec<u16>,
}

impl<'a> Page<'a> {
    pub fn open(file: &File<'a>, pages: &Pages, index: usize, max_pixels: u64) -> Result<Self> {
        let directory = file.directory(pages.places[index])?;
        let layout = Layout::new(&directory)?;
        let compression = Compression::new(&directory, &layout)?;
        let (stored, about) =
            (stored_colors(&directory, &layout, &compression)?, describe::about(&directory, pages, layout.element));
        // Old writers leave the tag out where the one further band is alpha.
        let (count, unnamed) =
            (layout.bands - stored, if layout.bands == stored + 1 { extra::STRAIGHT } else { extra::DATA });
        let named = directory
            .first_numbers(Tag::ExtraSamples, count)
            .into_iter()
            .map(|kind| extra::of(extra::alpha(kind as u16)));
        let extra = named.chain(std::iter::repeat(unnamed)).take(count).collect();
        let chunks = Chunks::new(&directory, layout, compression, max_pixels)?;
        Ok(Self { directory, chunks, nodata: about.description.nodata, about, stored, extra })
    }

    /// What a pixel takes while it is read.
    fn pixel_bytes(&self) -> usize {
        let Layout { bands, photometric, element, .. } = self.chunks.layout;
        (bands + if photometric == PALETTE { 3 } else { 0 }) * element.bytes()
    }

    fn admit(&self, gate: &mut Gate<'_>) -> Result<()> {
        let Layout { size, chunk, .. } = self.chunks.layout;
        // Tiles that are wider than the picture are decompressed all the way across.
        gate.admit(size, largest([chunk, [chunk[0], size[1]]]), self.pixel_bytes())
    }

    /// The gate has admitted it.
    pub fn whole(&self) -> Result<Decoded> {
        let stored = self.chunks.read(Rect::whole(self.chunks.layout.size), self.nodata)?;
        let indexed = self.palette()?.map(|palette| (stored.clone(), palette));
        Ok(self.decoded(self.meaning(stored)?, indexed))
    }

    fn decoded<P>(&self, pixels: P, indexed: Option<(P, Palette)>) -> Decoded<P> {
        let (mut about, photometric) = (self.about.clone(), self.chunks.layout.photometric);
        // A missing value of the stored samples is none of the colours that they become.
        about
            .description
            .nodata
            .take_if(|_| indexed.is_none() && matches!(photometric, WHITE_IS_ZERO | PALETTE | INKS));
        let kinds = BandKinds { colors: self.colors(), extra: self.extra.clone() };
        about.description.bands = (!self.data_bands().is_empty()).then_some(kinds);
        let orientation = Orientation::from_tag(self.directory.number(Tag::Orientation).unwrap_or(1) as u32);
        Decoded { pixels, about, orientation: Some(orientation), indexed, overscan: None, inks: None }
    }

    /// The palette, if the samples are only indices of 8 bits into one.
    fn palette(&self) -> Result<Option<Palette>> {
        match self.chunks.layout {
            Layout { photometric: PALETTE, bands: 1, element: Element::U8, .. } => {
                Ok(look_up(&Image::new([1, 1], PixelFormat::GRAY8)?, &self.directory)?.1)
            }
            _ => Ok(None),
        }
    }

    /// The channels that are colour, once they have their meaning.
    fn colors(&self) -> usize {
        if matches!(self.chunks.layout.photometric, PALETTE | INKS) { 3 } else { self.stored }
    }

    fn alpha(&self) -> Alpha {
        let is_in_place = matches!(self.colors() + self.extra.len(), 2 | 4);
        self.extra.last().filter(|_| is_in_place).map_or(Alpha::None, |&kind| extra::alpha(kind))
    }

    /// The kinds of the bands besides colour and that alpha.
    fn data_bands(&self) -> &[u16] {
        &self.extra[..self.extra.len() - usize::from(self.alpha() != Alpha::None)]
    }

    /// Turns stored samples into grey or RGB.
    fn meaning(&self, mut pixels: Pixels) -> Result<Pixels> {
        let Chunks { layout, compression, .. } = &self.chunks;
        match layout.photometric {
            WHITE_IS_ZERO => invert(&mut pixels),
            YCBCR if self.stored == 3 && !compression.converts_colors(layout) => {
                from_ycbcr(&mut pixels, &self.directory)
            }
            INKS => {
                let rgb = cmyk::to_rgb(&first_bands(pixels.view(), 4)?, self.about.icc_profile.as_deref())?;
                pixels = with_rest(rgb, pixels.view(), 4)?;
            }
            PALETTE => {
                pixels = with_rest(look_up(&first_bands(pixels.view(), 1)?, &self.directory)?.0, pixels.view(), 1)?
            }
            _ => {}
        }
        // An image has no place for alpha but the last of 2 or 4 channels.
        if matches!(pixels, Pixels::Image(_)) && self.data_bands().iter().any(|&kind| kind != extra::DATA) {
            let mut array = Array::new(pixels.view().size(), pixels.view().channels(), layout.element)?;
            array.as_bytes_mut().copy_from_slice(pixels.view().bytes);
            pixels = Pixels::Array(array);
        }
        Ok(pixels.with_alpha(self.alpha()))
    }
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
    let table: Vec<u16> =
        directory.first_numbers(Tag::ColorMap, 3 << 16).into_iter().map(|value| value as u16).collect();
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

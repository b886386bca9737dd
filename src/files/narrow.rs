//! The nearest image to samples that no image can hold.

use std::borrow::Cow;
use std::collections::hash_map::Entry;
use std::sync::PoisonError;

use super::error::Result as FileResult;
use super::{Description, Loss, Pixels, Supply};
use crate::array::copying::is_nodata;
use crate::array::{ArrayView, Element};
use crate::blocks::WindowSource;
use crate::plan::Rect;
use crate::{Alpha, Image, ImageView, PixelFormat, Result, SampleType};

impl Pixels {
    /// The image itself, or the nearest one. What that loses is added to the description.
    pub fn as_image(&self, description: &mut Description) -> Result<Cow<'_, Image>> {
        match self {
            Self::Image(image) => Ok(Cow::Borrowed(image)),
            Self::Array(array) => {
                let is_rescaled = exceeds_range(array.view(), description);
                narrow(array.view(), description, is_rescaled).map(Cow::Owned)
            }
        }
    }
}

impl Supply {
    /// The same as images. What that loses is added to the description.
    ///
    /// Of a file that is read by windows, only the part that `shown` gives has to fit an image's range.
    pub fn as_images(&self, description: &mut Description, shown: impl FnOnce() -> Option<Rect>) -> FileResult<Self> {
        if self.format().is_some() {
            return Ok(self.clone());
        }
        let (given, whole) = (description.clone(), || Some(Rect::whole(self.size())));
        let (fits, element) = (|pixels: &Pixels| !exceeds_range(pixels.view(), &given), self.samples().element);
        let is_rescaled = may_exceed(element) && (self.held > 0 || !self.all(shown, fits)?) && {
            let (mut known, nodata) =
                (self.exceeds_range.lock().unwrap_or_else(PoisonError::into_inner), given.nodata.map(f64::to_bits));
            match known.entry(nodata) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(unknown) => *unknown.insert(!self.all(whole, fits)?),
            }
        };
        narrow(self.like()?.view(), description, is_rescaled)?;
        self.map(move |pixels| Ok(Pixels::Image(narrow(pixels.view(), &mut given.clone(), is_rescaled)?)))
    }

    /// A supply of images with alpha, which is 0 where all of a pixel's colours are missing.
    pub fn clear_where_missing(&self, nodata: Option<f64>) -> FileResult<Self> {
        match nodata.filter(|_| self.samples().colors() % 2 == 1) {
            Some(nodata) => self.map_images(move |image| clear_where_missing(image.view(), nodata)),
            None => Ok(self.clone()),
        }
    }
}

/// The channels to keep, and the meaning of the last.
fn shown_channels(array: &ArrayView<'_>, description: &Description) -> (Vec<usize>, Alpha) {
    let kinds = description.bands.as_ref().filter(|kinds| kinds.colors + kinds.extra.len() == array.channels());
    let alpha = kinds.and_then(|kinds| (kinds.colors..).zip(&kinds.extra).find(|(_, kind)| **kind != 0));
    if array.channels() <= 4 && alpha.is_none_or(|(at, _)| at + 1 == array.channels() && at % 2 == 1) {
        return ((0..array.channels()).collect(), array.alpha());
    }
    let at = alpha.map(|(at, _)| at);
    let colors = if at.unwrap_or(array.channels()) >= 3 { 3 } else { 1 };
    (
        (0..colors).chain(at).collect(),
        if matches!(alpha, Some((_, 1))) { Alpha::Premultiplied } else { Alpha::Straight },
    )
}

fn may_exceed(element: Element) -> bool {
    !element.is_float() && element.sample_type().is_none()
}

fn integer_for(element: Element) -> SampleType {
    if element.bytes() == 1 { SampleType::U8 } else { SampleType::U16 }
}

/// Whether some integer lies outside the range of `u16`, or of `u8` for one byte. Labels and heights seldom do.
pub(super) fn exceeds_range(array: ArrayView<'_>, description: &Description) -> bool {
    let ((channels, _), element) = (shown_channels(&array, description), array.element());
    let is_missing = |value: f64| description.nodata.is_some_and(|nodata| is_nodata(value, nodata));
    let fits = |value: f64| (0.0..=integer_for(element).unit().into()).contains(&value) || is_missing(value);
    let all_fit =
        |pixel: &[u8]| channels.iter().all(|&channel| fits(element.read(&pixel[channel * element.bytes()..])));
    may_exceed(element) && !array.bytes.chunks_exact(array.shape.strides.pixel).all(all_fit)
}

/// Floats become `f32`. Integers keep their values, or if `is_rescaled` their type's range becomes that of black to white.
pub(super) fn narrow(array: ArrayView<'_>, description: &mut Description, is_rescaled: bool) -> Result<Image> {
    let ((channels, alpha), element) = (shown_channels(&array, description), array.element());
    let pixels = || array.bytes.chunks_exact(array.shape.strides.pixel);
    let value = |pixel: &[u8], channel: usize| element.read(&pixel[channel * element.bytes()..]);
    let integer = integer_for(element);
    let sample = if element.is_float() || (is_rescaled && element.bytes() > 2) { SampleType::F32 } else { integer };
    let (black, white) =
        if is_rescaled { (element.rounded(f64::MIN), element.white()) } else { (0.0, sample.unit().into()) };

    let format = PixelFormat::of(sample, channels.len()).with_alpha(alpha);
    let mut image = Image::new(array.size(), format)?;
    for (from, to) in pixels().zip(image.as_bytes_mut().chunks_exact_mut(format.bytes())) {
        let scaled = |place: usize| match channels.get(place).map(|&channel| value(from, channel)) {
            Some(value) if place == format.colors() => value / element.white(),
            value => (value.unwrap_or(0.0) - black) / (white - black),
        };
        format.write(std::array::from_fn(scaled), to);
    }
    let stored =
        |value: f64| Element::from(sample).rounded((value - black) / (white - black) * f64::from(sample.unit()));
    description.nodata = description.nodata.map(stored);
    description.bands.take_if(|_| channels.len() < array.channels());
    let changes_type = Element::from(sample) != element && element != Element::F16;
    description.left_out.extend(changes_type.then_some(if is_rescaled { Loss::Rescaled } else { Loss::NumberType }));
    description.left_out.extend((channels.len() < array.channels()).then_some(Loss::Bands));
    Ok(image)
}

/// The image with alpha, which is 0 where all of a pixel's colours are missing.
fn clear_where_missing(source: ImageView<'_>, nodata: f64) -> Result<Image> {
    let (format, element) = (source.format().add_alpha(), Element::from(source.format().sample()));
    let is_missing = |sample: &[u8]| is_nodata(element.read(sample), element.rounded(nodata));
    let mut image = source.convert(format)?;
    for pixel in image.as_bytes_mut().chunks_exact_mut(format.bytes()) {
        if pixel.chunks(element.bytes()).take(format.colors()).all(is_missing) {
            pixel.fill(0);
        }
    }
    Ok(image)
}

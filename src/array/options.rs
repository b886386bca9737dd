//! What an array's warp has beyond a `Warp`.

use std::sync::Arc;

use super::view::Shape;
use crate::warp::{Mask, check_mask};
use crate::{Alpha, Color, Error, Image, PixelFormat, Result, SampleType};

/// The fill, the missing samples and the mask of an array. Values are on the scale of its own type.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ArrayOptions {
    pub(super) fill: Option<Box<[f64]>>,
    pub(crate) nodata: Option<f64>,
    pub(crate) onto: bool,
    mask: Option<Arc<Image>>,
    /// The mask's pixel for the first of the output.
    mask_origin: [u32; 2],
}

impl ArrayOptions {
    /// The warp's own background, and no missing samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the background: one value for all channels, or one for each. Three for four channels are opaque.
    ///
    /// NaN is not blended in. It stands where under half of a pixel is covered, and the plain sample elsewhere.
    pub fn fill(self, values: &[f64]) -> Self {
        Self { fill: Some(values.into()), ..self }
    }

    /// Sets the value, which may be NaN, of a sample that is missing and has no weight.
    ///
    /// A result is `nodata` where the other samples hold under half of the weight, or under half of the
    /// pixel is covered. Elsewhere it is their weighted mean. No channel is alpha then, and no fill shows.
    pub fn nodata(self, nodata: f64) -> Self {
        Self { nodata: Some(nodata), ..self }
    }

    /// Sets whether the output's own samples are the background. They also stay where the result is `nodata`.
    ///
    /// Where both arrays are laid out as images, one of them may then have alpha and the other none.
    pub fn onto(self, onto: bool) -> Self {
        Self { onto, ..self }
    }

    /// Multiplies the coverage by a mask, as [`Task::mask`](crate::Task::mask) does.
    pub fn mask(self, mask: impl Into<Arc<Image>>) -> Self {
        Self { mask: Some(mask.into()), ..self }
    }

    pub(crate) fn check_mask(&self, output: [u32; 2]) -> Result<()> {
        self.mask.iter().try_for_each(|mask| check_mask(&mask.view(), output))
    }

    pub(crate) fn with_mask_from(self, mask_origin: [u32; 2]) -> Self {
        Self { mask_origin, ..self }
    }

    /// The mask's part for a rectangle of the output.
    pub(crate) fn mask_of(&self, origin: [u32; 2], size: [u32; 2]) -> Option<Mask<'_>> {
        let origin = [0, 1].map(|axis| origin[axis] + self.mask_origin[axis]);
        self.mask.as_ref().map(|mask| Mask::Pixels(mask.view().part(origin, size)))
    }

    /// The background of each channel, as the array stores it.
    pub(crate) fn fills(&self, shape: &Shape, background: Color) -> Result<Vec<f64>> {
        let Shape { channels, element, alpha, .. } = *shape;
        let unusable = |what: &'static str, value: f64| Err(Error::Value { what, value, element });
        let fills = match (self.nodata, self.fill.as_deref()) {
            (Some(nodata), _) if !element.is_float() && element.rounded(nodata) != nodata => {
                return unusable("nodata", nodata);
            }
            (Some(value), _) | (None, Some(&[value])) => vec![value; channels],
            (None, Some(values)) if values.len() == channels => values.into(),
            (None, Some(&[red, green, blue])) if channels == 4 => vec![red, green, blue, element.white()],
            (None, Some(values)) => return Err(Error::Fill { channels, found: values.len() }),
            (None, None) => {
                // Past four channels there is no colour, so all take its luma.
                let like = PixelFormat::new(SampleType::F32, channels).unwrap_or(PixelFormat::GRAY8).with_alpha(alpha);
                let pixel = like.pixel_of(background.to_array().map(f64::from));
                (0..channels).map(|channel| pixel[channel % like.channels()] * element.white()).collect()
            }
        };
        match fills.iter().find(|fill| !fill.is_finite() && !element.is_float()) {
            Some(&fill) => unusable("the fill", fill),
            None => Ok(fills.into_iter().map(|fill| element.rounded(fill)).collect()),
        }
    }

    pub(crate) fn alpha(&self, shape: &Shape) -> Alpha {
        if self.nodata.is_some() { Alpha::None } else { shape.alpha }
    }
}

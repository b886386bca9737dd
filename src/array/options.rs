//! What an array's warp has beyond a `Request`.

use super::view::Shape;
use crate::{Alpha, Color, Error, PixelFormat, Result, SampleType};

/// The fill and the missing samples of an array. Values are on the scale of its own type.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ArrayOptions {
    pub(super) fill: Option<Box<[f64]>>,
    pub(crate) nodata: Option<f64>,
}

impl ArrayOptions {
    /// The warp's own background, and no missing samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the background: one value for all channels, or one for each.
    /// For a four-channel array you may give three values; alpha is then opaque.
    ///
    /// NaN is not blended in. It stands where under half of a pixel is covered, and the plain sample elsewhere.
    pub fn fill(self, values: &[f64]) -> Self {
        Self { fill: Some(values.into()), ..self }
    }

    /// Sets the value, which may be NaN, of a sample that is missing and has no weight.
    ///
    /// A result is `nodata` where the other samples hold under half of the weight, or under half of the
    /// pixel is covered. Elsewhere it is their weighted mean. No channel is alpha then, and no fill shows.
    /// Under [`onto`](crate::Request::onto), the output keeps its own sample in place of `nodata`.
    pub fn nodata(self, nodata: f64) -> Self {
        Self { nodata: Some(nodata), ..self }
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

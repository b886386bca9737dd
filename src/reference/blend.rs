//! Laying a sample over its backdrop, and the mean of a mosaic's samples.

use glam::DVec4;

use super::pixel::{of_color, read, to_linear, to_srgb, write};
use crate::warp::Sampling;
use crate::{Alpha, ImageViewMut, PixelFormat, SampleType};

/// Colour channels multiplied by alpha, and alpha.
pub(super) type Premultiplied = (DVec4, f64);

pub(super) fn decode(format: PixelFormat, stored: [f64; 4], linear: bool) -> Premultiplied {
    let alpha = if format.has_alpha() { stored[format.colors()] } else { 1.0 };
    let color = DVec4::from(if linear { stored.map(to_linear) } else { stored });
    (if format.alpha() == Alpha::Straight { color * alpha } else { color }, alpha)
}

/// The stored pixel that is `top` plus the share `through` of a stored backdrop.
pub(super) fn over(
    format: PixelFormat,
    linear: bool,
    top: Premultiplied,
    backdrop: [f64; 4],
    through: f64,
) -> [f64; 4] {
    let (mut color, mut alpha) = top;
    if through > 0.0 {
        let under = decode(format, backdrop, linear);
        (color, alpha) = (color + under.0 * through, alpha + under.1 * through);
    }
    let color = if format.alpha() == Alpha::Straight && alpha > 0.0 { color / alpha } else { color };
    let mut stored = if linear { color.to_array().map(to_srgb) } else { color.to_array() };
    if format.has_alpha() {
        stored[format.colors()] = alpha;
    }
    stored
}

/// `sums` has a plane for each weighted colour, then one of the weights, and one of the presences.
pub(crate) fn resolve(sums: &[f32], sampling: &Sampling, output: &mut ImageViewMut<'_>, onto: bool) {
    let (format, [width, height]) = (output.format(), output.size().map(|side| side as usize));
    let (colors, linear) = (format.colors(), sampling.linear_light && format.sample() != SampleType::F32);
    for (index, pixel) in output.rows_mut().flat_map(|row| row.chunks_exact_mut(format.bytes())).enumerate() {
        let sum = |plane: usize| f64::from(sums[plane * width * height + index]);
        let backdrop = if onto { read(format, pixel) } else { of_color(format, sampling.background) };
        let mean = DVec4::from([0, 1, 2, 3].map(|color| if color < colors { sum(color) / sum(colors) } else { 0.0 }));
        let alpha = sum(colors + 1).min(1.0);
        let stored =
            if alpha > 0.0 { over(format, linear, (mean * alpha, alpha), backdrop, 1.0 - alpha) } else { backdrop };
        write(format, stored, pixel);
    }
}

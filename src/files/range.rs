//! Whether floats fit a format that holds only black to white.

use super::{Format, Loss};
use crate::Image;

/// Rounding hides this much beyond 0 and 1.
const SLACK: f32 = 0.002;

/// A sharp filter overshoots an edge by less than this, even at a corner.
const RINGING: f32 = 0.35;

fn count_beyond(image: &Image, margin: f32) -> usize {
    let samples = image.samples::<f32>().unwrap_or_default();
    samples.iter().filter(|sample| !(-margin..=1.0 + margin).contains(*sample)).count()
}

/// Whether any float lies outside black and white by more than rounding would hide.
pub(crate) fn has_excess(image: &Image) -> bool {
    count_beyond(image, SLACK) > 0
}

/// What clipping would lose. A render's highlights and a filter's ringing are clipped by any screen too. Other floats
/// outside that range are data, such as heights.
pub(super) fn clipping(image: &Image, is_light: bool, format: Format) -> Option<Loss> {
    let beyond = Some(count_beyond(image, SLACK)).filter(|&count| count > 0)?;
    let samples = image.samples::<f32>().unwrap_or_default();
    let is_most = 2 * beyond > samples.iter().filter(|&&sample| sample != 0.0 && sample != 1.0).count();
    let is_render = is_light && image.format().colors() == 3;
    let is_data = if is_render {
        is_most
    } else {
        count_beyond(image, RINGING) > 0 || (is_most && count_beyond(image, RINGING / 2.0) > 0)
    };
    Some(if is_data { Loss::Range(format) } else { Loss::Highlights(format) })
}

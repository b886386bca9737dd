//! Whether floats fit a format that holds only black to white.

use super::{Format, Loss};
use crate::Image;

/// Rounding hides this much beyond 0 and 1.
const SLACK: f32 = 0.002;

/// A sharp filter overshoots an edge by less than this, even at a corner.
const RINGING: f32 = 0.35;

/// How many floats lie outside black and white. The counts of a picture's blocks add up.
#[derive(Default)]
pub(super) struct Excess {
    /// By more than `SLACK`, half of `RINGING`, and all of it.
    beyond: [u64; 3],
    /// Those that are neither black nor white.
    telling: u64,
}

impl Excess {
    pub fn with(mut self, image: &Image) -> Self {
        for &sample in image.samples::<f32>().unwrap_or_default() {
            self.telling += u64::from(sample != 0.0 && sample != 1.0);
            for (count, margin) in self.beyond.iter_mut().zip([SLACK, RINGING / 2.0, RINGING]) {
                *count += u64::from(!(-margin..=1.0 + margin).contains(&sample));
            }
        }
        self
    }

    /// What clipping would lose. A render's highlights and a filter's ringing are clipped by any screen too. Other floats
    /// outside that range are data, such as heights.
    pub fn loss(&self, is_render: bool, format: Format) -> Option<Loss> {
        let ([any, some, far], is_most) = (self.beyond.map(|count| count > 0), 2 * self.beyond[0] > self.telling);
        let is_data = if is_render { is_most } else { far || (is_most && some) };
        any.then_some(if is_data { Loss::Range(format) } else { Loss::Highlights(format) })
    }
}

/// Whether any float lies outside black and white by more than rounding would hide.
pub(crate) fn has_excess(image: &Image) -> bool {
    image.samples::<f32>().unwrap_or_default().iter().any(|sample| !(-SLACK..=1.0 + SLACK).contains(sample))
}

//! Quick passes over samples that lie one after another, as most arrays' rows do. Their channels take turns.
//!
//! What differs from channel to channel is laid out for each of [`PERIOD`] samples. A loop then treats all samples alike,
//! and the compiler makes vectors of it.

use super::Element;
use super::copying::is_nodata;
use super::element::{Stored, for_element};
use super::scale::{Scale, Span};

/// A whole number of pixels of 1 to 4 channels.
const PERIOD: usize = 384;

/// Evaluates an expression with the element's type as `T`, and with the processor's widest vectors enabled.
macro_rules! in_vectors {
    ($element:expr, <$T:ident> $body:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), _simd => for_element!($element, <$T> $body))
    };
}

#[inline(always)]
fn values<T: Stored>(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.chunks_exact(size_of::<T>()).map(|sample| bytemuck::pod_read_unaligned::<T>(sample).value())
}

pub(super) fn has_nodata(element: Element, bytes: &[u8], nodata: f64) -> bool {
    // Small integers are quicker to compare as they are stored.
    let is_small = element.bytes() <= 4 && !element.is_float() && element != Element::Bool;
    in_vectors!(element, <T> if is_small {
        let marker = T::nearest(nodata);
        bytes.chunks_exact(size_of::<T>()).fold(false, |found, sample| found | (sample == bytemuck::bytes_of(&marker)))
    } else {
        values::<T>(bytes).fold(false, |found, value| found | is_nodata(value, nodata))
    })
}

/// The span of each of so many channels, over some runs that each begin with the first.
pub(super) fn spans<'a>(element: Element, runs: impl Iterator<Item = &'a [u8]>, channels: usize) -> [Span; 4] {
    let (mut least, mut most) = ([f64::INFINITY; PERIOD], [f64::NEG_INFINITY; PERIOD]);
    for period in runs.flat_map(|bytes| bytes.chunks(PERIOD * element.bytes())) {
        in_vectors!(element, <T> for ((least, most), value) in least.iter_mut().zip(&mut most).zip(values::<T>(period)) {
            [*least, *most] = Span([*least, *most]).with(value).0;
        });
    }
    let mut spans = [Span::EMPTY; 4];
    for (turn, channel) in (0..PERIOD).zip((0..channels).cycle()) {
        spans[channel] = spans[channel].with(least[turn]).with(most[turn]);
    }
    spans
}

/// What [`Scale::apply`] does to the samples of a period: the origins and the factors, or `None` where it does nothing.
pub(super) struct Scaling(Option<[[f64; PERIOD]; 2]>);

impl Scaling {
    /// `None` for alpha and for linear light.
    pub fn of(scales: &[Scale]) -> Option<Self> {
        let (mut origins, mut factors) = ([0.0; PERIOD], [1.0; PERIOD]);
        for (turn, scale) in (0..PERIOD).zip(scales.iter().cycle()) {
            match *scale {
                Scale::Same => {}
                Scale::Shifted { origin, unit } => (origins[turn], factors[turn]) = (origin, unit.recip()),
                Scale::Unit(_) | Scale::Linear(_) => return None,
            }
        }
        Some(Self((origins[..4] != [0.0; 4] || factors[..4] != [1.0; 4]).then_some([origins, factors])))
    }

    /// Fills `floats` with the samples that begin `bytes`.
    pub fn convert(&self, element: Element, bytes: &[u8], floats: &mut [f32]) {
        in_vectors!(element, <T> match &self.0 {
            None => floats.iter_mut().zip(values::<T>(bytes)).for_each(|(float, value)| *float = value as f32),
            Some([origins, factors]) => {
                for (floats, period) in floats.chunks_mut(PERIOD).zip(bytes.chunks(PERIOD * size_of::<T>())) {
                    for (((float, value), origin), factor) in floats.iter_mut().zip(values::<T>(period)).zip(origins).zip(factors) {
                        *float = ((value - origin) * factor) as f32;
                    }
                }
            }
        });
    }
}

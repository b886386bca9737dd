//! How the values of one channel differ between an array and the picture of `f32` that stands for it.

use super::Element;
use super::copying::is_nodata;
use super::element::{Stored, for_element};
use crate::raster::{linear_to_srgb, srgb_to_linear};

/// The least and the greatest of some finite values.
#[derive(Clone, Copy)]
pub(super) struct Span(pub [f64; 2]);

impl Span {
    pub const EMPTY: Self = Self([f64::INFINITY, f64::NEG_INFINITY]);

    #[inline]
    pub fn with(self, value: f64) -> Self {
        let Self([least, most]) = self;
        let value = if value.is_finite() { value } else { f64::NAN };
        // A comparison with NaN is false, so that changes nothing.
        Self([if value < least { value } else { least }, if value > most { value } else { most }])
    }

    /// Widens it to `count` samples that are `step` bytes apart, apart from those that are missing.
    pub fn take_in(&mut self, element: Element, bytes: &[u8], step: usize, count: usize, nodata: Option<f64>) {
        let mut span = *self;
        for_element!(element, <T> for x in 0..count {
            let value = bytemuck::pod_read_unaligned::<T>(&bytes[x * step..][..size_of::<T>()]).value();
            if !nodata.is_some_and(|nodata| is_nodata(value, nodata)) {
                span = span.with(value);
            }
        });
        *self = span;
    }

    pub fn magnitude(self) -> f64 {
        (-self.0[0]).max(self.0[1]).max(0.0)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Scale {
    Same,
    /// 1 is this value.
    Unit(f64),
    /// The same, in linear light.
    Linear(f64),
    /// 0 is the origin, and 1 is a unit more.
    Shifted {
        origin: f64,
        unit: f64,
    },
}

impl Scale {
    /// For values that may need more than the 24 bits of an `f32`, such as map coordinates.
    ///
    /// A filter's weights add up to 1, so a constant can be taken off before and added back after. It is the value
    /// nearest to 0, since then no sample grows. `backdrop` gives the greatest magnitude that they are blended with.
    pub fn around(values: Span, backdrop: impl FnOnce() -> f64) -> Self {
        /// The kernels are accurate, and do not overflow, for magnitudes within this.
        const SAFE: std::ops::Range<f64> = 1e-25..1e25;
        let Span([least, most]) = values;
        if least > most {
            return Self::Same;
        }
        let (origin, magnitude) = (0f64.clamp(least, most), values.magnitude());
        let is_safe = magnitude == 0.0 || SAFE.contains(&magnitude);
        // A power of two changes no digit.
        let unit = if is_safe { 1.0 } else { magnitude.max(backdrop()).log2().floor().max(-1000.0).exp2() };
        Self::Shifted { origin, unit }
    }

    #[inline]
    pub fn apply(self, value: f64) -> f32 {
        (match self {
            Self::Same => value,
            Self::Unit(white) => value / white,
            Self::Linear(white) => srgb_to_linear(value / white),
            Self::Shifted { origin, unit } => (value - origin) * unit.recip(),
        }) as f32
    }

    #[inline]
    pub fn undo(self, value: f32) -> f64 {
        match self {
            Self::Same => value.into(),
            Self::Unit(white) => f64::from(value) * white,
            Self::Linear(white) => linear_to_srgb(value.clamp(0.0, 1.0).into()) * white,
            Self::Shifted { origin, unit } => f64::from(value) * unit + origin,
        }
    }
}

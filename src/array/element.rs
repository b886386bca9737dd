//! The number types of arrays, and their conversions.

use half::f16;

use crate::SampleType;
use crate::names::named;

/// The type of one sample of an array, in the machine's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are Rust's own types")]
pub enum Element {
    /// One byte: 0 or 1. Filtered, it is 1 from a half on.
    Bool,
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}
named!(Element, "element type", {
    Bool => "bool", U8 => "u8" | "uint8", I8 => "i8" | "int8", U16 => "u16" | "uint16", I16 => "i16" | "int16",
    U32 => "u32" | "uint32", I32 => "i32" | "int32", U64 => "u64" | "uint64", I64 => "i64" | "int64",
    F16 => "f16" | "float16", F32 => "f32" | "float32", F64 => "f64" | "float64",
});

/// A Rust type that is an [`Element`]. Arrays of `bool` and `f16` are given as bytes.
pub trait Number: Stored {
    /// The same type, as a value.
    const ELEMENT: Element;
}

/// How a type's values become floats and come back. It cannot be named outside the crate.
pub trait Stored: bytemuck::Pod {
    #[doc(hidden)]
    const WHITE: f64;
    #[doc(hidden)]
    fn value(self) -> f64;
    /// Integers round to nearest and saturate.
    #[doc(hidden)]
    fn nearest(value: f64) -> Self;
}

macro_rules! numbers {
    ($($type:ty => $element:ident, $white:expr, $rounding:literal;)+) => {$(
        impl Number for $type {
            const ELEMENT: Element = Element::$element;
        }

        impl Stored for $type {
            const WHITE: f64 = $white as f64;

            #[inline]
            fn value(self) -> f64 {
                self as f64
            }

            #[inline]
            fn nearest(value: f64) -> Self {
                (value + f64::copysign($rounding, value)) as Self
            }
        }
    )+};
}
numbers! {
    u8 => U8, u8::MAX, 0.5;
    i8 => I8, i8::MAX, 0.5;
    u16 => U16, u16::MAX, 0.5;
    i16 => I16, i16::MAX, 0.5;
    u32 => U32, u32::MAX, 0.5;
    i32 => I32, i32::MAX, 0.5;
    u64 => U64, u64::MAX, 0.5;
    i64 => I64, i64::MAX, 0.5;
    f32 => F32, 1, 0.0;
    f64 => F64, 1, 0.0;
}

impl Stored for f16 {
    const WHITE: f64 = 1.0;

    fn value(self) -> f64 {
        self.to_f32().into()
    }

    fn nearest(value: f64) -> Self {
        Self::from_f32(value as f32)
    }
}

/// A `bool` whose byte may be anything.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Flag(u8);

impl Stored for Flag {
    const WHITE: f64 = 1.0;

    fn value(self) -> f64 {
        (self.0 != 0).into()
    }

    fn nearest(value: f64) -> Self {
        Self((value >= 0.5).into())
    }
}

/// Evaluates an expression with an element's Rust type as `T`.
macro_rules! for_element {
    ($element:expr, <$T:ident> $body:expr) => {
        for_element!($element, $T, $body, Bool => $crate::array::element::Flag, U8 => u8, I8 => i8, U16 => u16, I16 => i16,
            U32 => u32, I32 => i32, U64 => u64, I64 => i64, F16 => half::f16, F32 => f32, F64 => f64)
    };
    ($element:expr, $T:ident, $body:expr, $($variant:ident => $type:ty),+) => {
        match $element {
            $($crate::array::Element::$variant => {
                type $T = $type;
                $body
            })+
        }
    };
}
pub(super) use for_element;

impl Element {
    /// The size of one sample.
    pub fn bytes(self) -> usize {
        for_element!(self, <T> size_of::<T>())
    }

    /// The value of white and of opaque: 1 for floats, and the greatest value of any other type.
    pub fn white(self) -> f64 {
        for_element!(self, <T> T::WHITE)
    }

    /// Whether it can hold fractions and NaN.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    /// The same type, if images have it.
    pub(crate) fn sample_type(self) -> Option<SampleType> {
        SampleType::ALL.iter().copied().find(|&sample| Self::from(sample) == self)
    }

    /// The sample at the start of `bytes`.
    pub(crate) fn read(self, bytes: &[u8]) -> f64 {
        for_element!(self, <T> bytemuck::pod_read_unaligned::<T>(&bytes[..size_of::<T>()]).value())
    }

    /// Writes the nearest sample to the start of `bytes`.
    pub(crate) fn write(self, value: f64, bytes: &mut [u8]) {
        for_element!(self, <T> bytes[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&T::nearest(value))));
    }

    /// The nearest value that the type has.
    pub(crate) fn rounded(self, value: f64) -> f64 {
        for_element!(self, <T> T::nearest(value).value())
    }
}

impl From<SampleType> for Element {
    fn from(sample: SampleType) -> Self {
        match sample {
            SampleType::U8 => Self::U8,
            SampleType::U16 => Self::U16,
            SampleType::F32 => Self::F32,
        }
    }
}

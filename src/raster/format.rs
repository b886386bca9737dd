//! What a pixel is made of.

use std::fmt;

use crate::names::named;
use crate::{Error, Result};

/// The number type of one channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SampleType {
    /// 0 to 255.
    U8,
    /// 0 to 65535, in the machine's byte order.
    U16,
    /// Nominally 0 to 1. Colour is never clamped.
    F32,
}
named!(SampleType, "sample type", { U8 => "u8", U16 => "u16", F32 => "f32" });

impl SampleType {
    /// The size of one sample.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    /// The value of white and of opaque.
    pub(crate) const fn unit(self) -> f32 {
        match self {
            Self::U8 => 255.0,
            Self::U16 => 65535.0,
            Self::F32 => 1.0,
        }
    }

    /// The sample at the start of `bytes`, on the scale of 0 to 1.
    pub(crate) fn read(self, bytes: &[u8]) -> f64 {
        match self {
            Self::U8 => f64::from(bytes[0]) / 255.0,
            Self::U16 => f64::from(bytemuck::pod_read_unaligned::<u16>(&bytes[..2])) / 65535.0,
            Self::F32 => bytemuck::pod_read_unaligned::<f32>(&bytes[..4]).into(),
        }
    }

    /// The inverse of `read`. Integers round to nearest and saturate.
    pub(crate) fn write(self, value: f64, bytes: &mut [u8]) {
        match self {
            Self::U8 => bytes[0] = (value * 255.0 + 0.5) as u8,
            Self::U16 => bytes[..2].copy_from_slice(&((value * 65535.0 + 0.5) as u16).to_ne_bytes()),
            Self::F32 => bytes[..4].copy_from_slice(&(value as f32).to_ne_bytes()),
        }
    }
}

/// The storage behind an [`Image`](super::Image), typed so that it is aligned and can be given back.
#[derive(Clone, PartialEq)]
pub enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    F32(Vec<f32>),
}

pub trait Sealed: bytemuck::Pod + Send + Sync {
    #[doc(hidden)]
    fn wrap(samples: Vec<Self>) -> Samples;
    #[doc(hidden)]
    fn unwrap(samples: Samples) -> Option<Vec<Self>>;
}

/// A Rust type that holds one channel: `u8`, `u16` or `f32`. It cannot be implemented elsewhere.
pub trait Sample: Sealed {
    /// The same type, as a value.
    const TYPE: SampleType;
}

macro_rules! sample {
    ($($type:ty => $variant:ident),+) => {$(
        impl Sample for $type {
            const TYPE: SampleType = SampleType::$variant;
        }

        impl Sealed for $type {
            fn wrap(samples: Vec<Self>) -> Samples {
                Samples::$variant(samples)
            }

            fn unwrap(samples: Samples) -> Option<Vec<Self>> {
                if let Samples::$variant(samples) = samples { Some(samples) } else { None }
            }
        }
    )+};
}
sample!(u8 => U8, u16 => U16, f32 => F32);

/// What the last of 2 or 4 channels means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Alpha {
    /// Opacity, by which colour is weighted while it is filtered. The default for 2 and 4 channels.
    Straight,
    /// Opacity, by which colour is already multiplied.
    Premultiplied,
    /// Nothing special: every channel is filtered alone.
    None,
}
named!(Alpha, "alpha", { Straight => "straight", Premultiplied => "premultiplied", None => "none" });

/// A sample type, 1 to 4 interleaved channels, and the meaning of the last one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PixelFormat {
    sample: SampleType,
    channels: u8,
    alpha: Alpha,
}

impl PixelFormat {
    /// 8-bit grey.
    pub const GRAY8: Self = Self::of(SampleType::U8, 1);
    /// 8-bit colour.
    pub const RGB8: Self = Self::of(SampleType::U8, 3);
    /// 8-bit colour with straight alpha.
    pub const RGBA8: Self = Self::of(SampleType::U8, 4);

    /// A format with straight alpha if it has 2 or 4 channels.
    pub fn new(sample: SampleType, channels: usize) -> Result<Self> {
        if (1..=4).contains(&channels) {
            Ok(Self::of(sample, channels))
        } else {
            Err(Error::Channels { found: channels })
        }
    }

    pub(crate) const fn of(sample: SampleType, channels: usize) -> Self {
        Self { sample, channels: channels as u8, alpha: Alpha::None }.with_alpha(Alpha::Straight)
    }

    /// The same layout with another meaning for its last channel. 1 and 3 channels have no alpha.
    #[must_use]
    pub const fn with_alpha(self, alpha: Alpha) -> Self {
        if self.channels.is_multiple_of(2) { Self { alpha, ..self } } else { self }
    }

    /// Grey or colour with a straight alpha channel added. Other formats stay as they are.
    #[must_use]
    pub const fn add_alpha(self) -> Self {
        if self.channels.is_multiple_of(2) { self } else { Self::of(self.sample, self.channels() + 1) }
    }

    /// The same channels in another number type.
    #[must_use]
    pub const fn with_sample(self, sample: SampleType) -> Self {
        Self { sample, ..self }
    }

    /// The number type.
    pub const fn sample(self) -> SampleType {
        self.sample
    }

    /// The number of channels, alpha included.
    pub const fn channels(self) -> usize {
        self.channels as usize
    }

    /// The meaning of the last channel.
    pub const fn alpha(self) -> Alpha {
        self.alpha
    }

    /// Whether the last channel is opacity.
    pub const fn has_alpha(self) -> bool {
        !matches!(self.alpha, Alpha::None)
    }

    /// The size of one pixel.
    pub const fn bytes(self) -> usize {
        self.sample.bytes() * self.channels()
    }

    /// The number of channels that are not alpha.
    pub(crate) const fn colors(self) -> usize {
        self.channels() - self.has_alpha() as usize
    }

    /// The pixel at the start of `bytes`, on the scale of 0 to 1.
    pub(crate) fn read(self, bytes: &[u8]) -> [f64; 4] {
        let size = self.sample.bytes();
        std::array::from_fn(|c| if c < self.channels() { self.sample.read(&bytes[c * size..]) } else { 0.0 })
    }

    /// The inverse of `read`.
    pub(crate) fn write(self, pixel: [f64; 4], bytes: &mut [u8]) {
        (0..self.channels()).for_each(|c| self.sample.write(pixel[c], &mut bytes[c * self.sample.bytes()..]));
    }

    /// A straight colour as a pixel of this format. Without alpha, it lies over black.
    pub(crate) fn pixel_of(self, [red, green, blue, alpha]: [f64; 4]) -> [f64; 4] {
        let scale = if self.alpha == Alpha::Straight { 1.0 } else { alpha };
        if self.channels >= 3 {
            return [red * scale, green * scale, blue * scale, alpha];
        }
        // Rec. 709 luma, arranged so that grey stays exactly itself.
        [(green + 0.2126 * (red - green) + 0.0722 * (blue - green)) * scale, alpha, 0.0, 0.0]
    }
}

impl fmt::Display for PixelFormat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let channels = match (self.channels, self.has_alpha()) {
            (1, _) => "grey",
            (2, true) => "grey+alpha",
            (2, false) => "2-channel",
            (3, _) => "RGB",
            (_, true) => "RGBA",
            (_, false) => "4-channel",
        };
        let premultiplied = if self.alpha == Alpha::Premultiplied { "premultiplied " } else { "" };
        formatter.pad(&format!("{premultiplied}{channels} {}", self.sample))
    }
}

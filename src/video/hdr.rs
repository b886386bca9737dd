//! Ordinary colours within video of a high dynamic range, as ITU-R BT.2408 places them.

use std::sync::LazyLock;

use glam::{Mat3, Vec3};

use crate::raster::srgb_to_linear;
use crate::{Alpha, Color, Image, ImageView, PixelFormat, Result, SampleType};

/// The transfer functions of BT.2100. Both have the primaries of BT.2020.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hdr {
    Pq,
    Hlg,
}

/// From linear light with sRGB's primaries to BT.2020's, column by column, as BT.2087 gives it.
const WIDENING: Mat3 = Mat3::from_cols_array(&[0.6274, 0.0691, 0.0164, 0.3293, 0.9195, 0.0880, 0.0433, 0.0114, 0.8956]);

const FULL: f32 = u16::MAX as f32;

fn table(entry: impl Fn(f64) -> f64) -> Vec<f32> {
    (0..=u16::MAX).map(|index| entry(f64::from(index) / f64::from(u16::MAX)) as f32).collect()
}

impl Hdr {
    /// The signal for some light, where 1 is reference white: 203 nits in PQ, and a signal of 75% in HLG.
    fn signal(self, light: f64) -> f64 {
        match self {
            Self::Pq => {
                let power = (light * 203.0 / 10_000.0).powf(2610.0 / 16_384.0);
                ((3424.0 + 32.0 * 2413.0 * power) / (4096.0 + 32.0 * 2392.0 * power)).powf(2523.0 / 32.0)
            }
            Self::Hlg => match 12.0 * 0.264_96 * light {
                low @ ..=1.0 => low.sqrt() / 2.0,
                high => 0.178_832_77 * (high - 0.284_668_92).ln() + 0.559_910_73,
            },
        }
    }

    /// An sRGB picture as 16-bit RGBA in this transfer function.
    pub fn picture(self, srgb: ImageView<'_>) -> Result<Image> {
        static LIGHT: LazyLock<Vec<f32>> = LazyLock::new(|| table(srgb_to_linear));
        // By the square root of the light, so that dark values have steps as fine as they need.
        static SIGNALS: LazyLock<[Vec<f32>; 2]> =
            LazyLock::new(|| [Hdr::Pq, Hdr::Hlg].map(|hdr| table(|root| hdr.signal(root * root))));
        let (light, signals) = (&*LIGHT, &SIGNALS[self as usize]);
        let mut image = srgb.convert(PixelFormat::of(SampleType::U16, 4).with_alpha(Alpha::Straight))?;
        for [red, green, blue, _] in image.samples_mut::<u16>().unwrap_or_default().as_chunks_mut().0 {
            let wide = WIDENING * Vec3::from([*red, *green, *blue].map(|sample| light[usize::from(sample)]));
            let signal = |light: f32| signals[usize::from((light.sqrt() * FULL + 0.5) as u16)];
            [*red, *green, *blue] = wide.to_array().map(|light| (signal(light) * FULL + 0.5) as u16);
        }
        Ok(image)
    }

    /// The same for one colour.
    pub fn color(self, srgb: Color) -> Result<Color> {
        let [red, green, blue, alpha] = srgb.to_array();
        let wide = WIDENING * Vec3::from([red, green, blue].map(|value| srgb_to_linear(value.into()) as f32));
        let [red, green, blue] = wide.to_array().map(|light| self.signal(light.max(0.0).into()) as f32);
        Color::new(red, green, blue, alpha)
    }
}

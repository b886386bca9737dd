//! What a file's profile, primaries and gamma say of its colours, and converting between two such meanings.
//!
//! moxcms applies profiles. It works through tables and clips to black and white, so primaries with a plain curve,
//! as in OpenEXR, are converted here. Between one kind and the other, the way leads through sRGB.

use std::borrow::Cow;

use glam::{Mat3, Vec3};
use moxcms::{
    Chromaticity, CicpProfile, ColorPrimaries, ColorProfile, DataColorSpace, Layout, MatrixCoefficients,
    TransformOptions, XyY,
};

use super::About;
use super::description::{Primaries, SRGB_PRIMARIES};
use crate::raster::{linear_to_srgb, srgb_to_linear};
use crate::{Alpha, Color, Image, Result, SampleType};

/// Whether an ICC profile is for pixels with this many channels.
pub(crate) fn describes(profile: &[u8], channels: usize) -> bool {
    profile.get(16..20) == Some(if channels >= 3 { b"RGB " } else { b"GRAY" })
}

/// How a sample follows from the light that it stands for.
#[derive(Clone, Copy, PartialEq)]
enum Curve {
    Srgb,
    /// The light is the sample to this power.
    Power(f32),
    /// The samples are light, and may be brighter than white.
    Linear,
}

impl Curve {
    fn decode(self, sample: f32) -> f32 {
        match self {
            Self::Srgb => srgb_to_linear(sample.into()) as f32,
            Self::Power(gamma) => sample.max(0.0).powf(gamma),
            Self::Linear => sample,
        }
    }

    fn encode(self, light: f32) -> f32 {
        match self {
            Self::Srgb => linear_to_srgb(light.clamp(0.0, 1.0).into()) as f32,
            Self::Power(gamma) => light.clamp(0.0, 1.0).powf(gamma.recip()),
            Self::Linear => light,
        }
    }
}

/// The meaning of a picture's samples.
enum Space {
    Plain(Primaries, Curve),
    Profile(Box<ColorProfile>),
    /// PQ, HLG, or numbers of `cICP` that are not known. No single conversion is the right one.
    Other([u8; 4]),
}

const SRGB: Space = Space::Plain(SRGB_PRIMARIES, Curve::Srgb);

impl Space {
    /// The order is that of the PNG specification. A profile that cannot be read is passed over, as viewers do.
    fn of(about: &About) -> Self {
        let description = &about.description;
        let chunk = |name: &[u8; 4]| description.color_chunks.iter().find(|it| &it.0 == name).map(|it| &it.1[..]);
        let profile = about.icc_profile.as_deref().and_then(|bytes| ColorProfile::new_from_slice(bytes).ok());
        let primaries = description.primaries.filter(|_| !description.has_srgb_primaries()).unwrap_or(SRGB_PRIMARIES);
        let gamma = chunk(b"gAMA").and_then(<[u8]>::first_chunk).map(|&stored| 1e5 / u32::from_be_bytes(stored) as f32);
        match (chunk(b"cICP"), profile) {
            (Some([1, 13, 0, 1]), _) => SRGB,
            (Some(&[a, b, c, d]), _) => of_cicp([a, b, c, d]).map_or(Self::Other([a, b, c, d]), Self::Profile),
            (_, Some(profile)) if shows_as_srgb(&profile) => SRGB,
            (_, Some(profile)) => Self::Profile(profile.into()),
            _ if chunk(b"sRGB").is_some() => SRGB,
            _ if description.is_linear => Self::Plain(primaries, Curve::Linear),
            _ => {
                let own = gamma.filter(|gamma| gamma.is_finite() && !description.has_srgb_curve());
                Self::Plain(primaries, own.map_or(Curve::Srgb, Curve::Power))
            }
        }
    }

    /// For a grey picture only the curve counts.
    fn profile(&self, is_grey: bool) -> ColorProfile {
        let own = if let Self::Profile(profile) = self { (**profile).clone() } else { ColorProfile::new_srgb() };
        if !is_grey || own.color_space == DataColorSpace::Gray {
            return own;
        }
        let mut grey = ColorProfile::new_gray_with_gamma(1.0);
        grey.gray_trc = own.green_trc.or(ColorProfile::new_srgb().green_trc);
        grey
    }
}

fn of_cicp([primaries, curve, _, is_full_range]: [u8; 4]) -> Option<Box<ColorProfile>> {
    const PQ_AND_HLG: [u8; 2] = [16, 18];
    let profile = ColorProfile::new_from_cicp(CicpProfile {
        color_primaries: primaries.try_into().ok()?,
        transfer_characteristics: curve.try_into().ok()?,
        matrix_coefficients: MatrixCoefficients::Identity,
        full_range: true,
    });
    (!PQ_AND_HLG.contains(&curve) && is_full_range == 1 && profile.red_trc.is_some()).then(|| profile.into())
}

/// Whether it is one of the many profiles of sRGB, to within 2 levels. Converting from such would only add noise.
///
/// Viewers also show a picture as sRGB if its profile lacks what they need to apply it.
fn shows_as_srgb(profile: &ColorProfile) -> bool {
    // Greys tell curves apart, and dull colours tell primaries apart: pure ones would be clipped alike.
    const PROBES: [[u8; 3]; 6] = [[40; 3], [120; 3], [200; 3], [190, 80, 70], [90, 170, 80], [80, 90, 190]];
    let (layout, given) = match profile.color_space {
        DataColorSpace::Gray => (Layout::Gray, PROBES[..3].iter().map(|probe| probe[0]).collect()),
        _ => (Layout::Rgb, PROBES.concat()),
    };
    let mut shown = vec![0; 3 * given.len() / layout.channels()];
    let transform =
        profile.create_transform_8bit(layout, &ColorProfile::new_srgb(), Layout::Rgb, TransformOptions::default());
    transform.and_then(|transform| transform.transform(&given, &mut shown)).is_err()
        || shown.iter().zip(PROBES.as_flattened()).all(|(a, b)| a.abs_diff(*b) <= 2)
}

/// From linear light with the first primaries to that with the second. White stays white.
fn mixing(both: [Primaries; 2]) -> Mat3 {
    let [from, to] = both.map(|primaries| {
        let [red, green, blue] = [2, 4, 6].map(|x| Chromaticity::new(primaries[x] as f32, primaries[x + 1] as f32));
        let mut profile = ColorProfile::new_srgb();
        profile.update_rgb_colorimetry(
            XyY { x: primaries[0], y: primaries[1], yb: 1.0 },
            ColorPrimaries { red, green, blue },
        );
        profile
    });
    let matrix = Mat3::from_cols_array_2d(&from.transform_matrix(&to).v.map(|row| row.map(|it| it as f32))).transpose();
    // Primaries that lie on a line describe nothing.
    if both[0] == both[1] || !matrix.is_finite() { Mat3::IDENTITY } else { matrix }
}

/// The image has straight alpha or none. Linear light comes out as floats.
fn by_curves(image: &Image, (from, to): ((Primaries, Curve), (Primaries, Curve))) -> Result<Image> {
    let (given, is_grey) = (image.format(), image.format().channels() < 3);
    let format = if to.1 == Curve::Linear { given.with_sample(SampleType::F32) } else { given };
    let (matrix, unit) = (mixing([from.0, to.0]), given.sample().unit());
    let levels = if given.sample() == SampleType::F32 || image.size() == [1, 1] { 0 } else { unit as u32 + 1 };
    let table: Vec<f32> = (0..levels).map(|level| from.1.decode(level as f32 / unit)).collect();
    let decode =
        |sample: f32| table.get((sample * unit + 0.5) as usize).copied().unwrap_or_else(|| from.1.decode(sample));
    let mut result = Image::new(image.size(), format)?;
    let pixels = image.as_bytes().chunks_exact(given.bytes());
    for (bytes, new_bytes) in pixels.zip(result.as_bytes_mut().chunks_exact_mut(format.bytes())) {
        let mut pixel = given.read(bytes);
        if is_grey {
            pixel[0] = to.1.encode(decode(pixel[0] as f32)).into();
        } else {
            let light = Vec3::from([0, 1, 2].map(|channel| decode(pixel[channel] as f32)));
            let light = if matrix == Mat3::IDENTITY { light } else { matrix * light };
            pixel[..3].copy_from_slice(&light.to_array().map(|light| to.1.encode(light).into()));
        }
        format.write(pixel, new_bytes);
    }
    Ok(result)
}

/// `None` where the profiles allow no such conversion.
fn by_profiles(image: &Image, from: &Space, to: &Space) -> Result<Option<Image>> {
    let format = image.format();
    if format.sample() == SampleType::F32 {
        let deep = by_profiles(&image.view().convert(format.with_sample(SampleType::U16))?, from, to)?;
        return deep.map(|deep| deep.view().convert(format)).transpose();
    }
    let layout = [Layout::Gray, Layout::GrayAlpha, Layout::Rgb, Layout::Rgba][format.channels() - 1];
    let [from, to] = [from, to].map(|space| space.profile(format.channels() < 3));
    let options = TransformOptions { prefer_fixed_point: false, ..TransformOptions::default() };
    let mut result = Image::new(image.size(), format)?;
    let mut convert = || match format.sample() {
        SampleType::U8 => {
            let transform = from.create_transform_8bit(layout, &to, layout, options).ok()?;
            transform.transform(image.samples()?, result.samples_mut()?).ok()
        }
        _ => {
            let transform = from.create_transform_16bit(layout, &to, layout, options).ok()?;
            transform.transform(image.samples()?, result.samples_mut()?).ok()
        }
    };
    Ok(convert().map(|()| result))
}

fn between<'a>(image: &'a Image, from: &Space, to: &Space) -> Result<Option<Cow<'a, Image>>> {
    let is_srgb = |space: &Space| matches!(space, Space::Plain(primaries, Curve::Srgb) if *primaries == SRGB_PRIMARIES);
    Ok(match (from, to) {
        (Space::Other(from), Space::Other(to)) if from == to => Some(Cow::Borrowed(image)),
        (Space::Other(_), _) | (_, Space::Other(_)) => None,
        (&Space::Plain(a, b), &Space::Plain(c, d)) if (a, b) == (c, d) => Some(Cow::Borrowed(image)),
        _ if image.format().alpha() == Alpha::Premultiplied => {
            let straight = image.view().convert(image.format().with_alpha(Alpha::Straight))?;
            between(&straight, from, to)?.map(|it| Cow::Owned(it.into_owned()))
        }
        (&Space::Plain(a, b), &Space::Plain(c, d)) => Some(Cow::Owned(by_curves(image, ((a, b), (c, d)))?)),
        (plain @ Space::Plain(..), _) | (_, plain @ Space::Plain(..)) if !is_srgb(plain) => {
            let Some(middle) = between(image, from, &SRGB)? else { return Ok(None) };
            between(&middle, &SRGB, to)?.map(|it| Cow::Owned(it.into_owned()))
        }
        _ => by_profiles(image, from, to)?.map(Cow::Owned),
    })
}

impl About {
    /// Whether it says nothing of its colours.
    fn is_untagged(&self) -> bool {
        let description = &self.description;
        self.icc_profile.is_none() && description.color_chunks.is_empty() && !description.is_linear
    }

    /// Takes another file's meaning of colours.
    pub fn take_colors(&mut self, other: &Self) {
        let (own, given) = (&mut self.description, &other.description);
        (own.primaries, own.color_chunks, own.is_linear) =
            (given.primaries, given.color_chunks.clone(), given.is_linear);
        self.icc_profile.clone_from(&other.icc_profile);
    }

    /// Its image with the samples that look the same under another file's tags. A grey one stays grey.
    ///
    /// `None` where there is no such conversion, as from HDR.
    pub fn convert<'a>(&self, image: &'a Image, to: &Self) -> Result<Option<Cow<'a, Image>>> {
        // Floats with no tags are as likely light, or data, as they are sRGB.
        let is_as_it_is = image.format().sample() == SampleType::F32 && self.is_untagged() && to.description.is_linear;
        if is_as_it_is || (self.icc_profile.is_some() && self.icc_profile == to.icc_profile) {
            return Ok(Some(Cow::Borrowed(image)));
        }
        between(image, &Space::of(self), &Space::of(to))
    }

    /// The samples with which this file shows a CSS colour, which is sRGB.
    pub fn color(&self, color: Color) -> Result<Color> {
        let ([red, green, blue, alpha], space) = (color.to_array(), Space::of(self));
        if [[0.0; 3], [1.0; 3]].contains(&[red, green, blue]) {
            return Ok(color);
        }
        let is_grey = self.icc_profile.as_deref().is_some_and(|profile| describes(profile, 1));
        let swatch =
            Image::from_vec(vec![red, green, blue], [if is_grey { 3 } else { 1 }, 1], if is_grey { 1 } else { 3 })?;
        match between(&swatch, &SRGB, &space)?.as_deref().and_then(Image::samples::<f32>) {
            Some(&[red, green, blue]) => Color::new(red, green, blue, alpha),
            _ => Ok(color),
        }
    }
}

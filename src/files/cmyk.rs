//! CMYK to RGB, through the file's profile where it has one.

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};

use crate::{Image, PixelFormat, Result, SampleType};

/// `ink` has four channels, where 0 is no ink. The result is sRGB, so it needs no profile.
pub(super) fn to_rgb(ink: &Image, profile: Option<&[u8]>) -> Result<Image> {
    let (from, to) = (ink.format(), PixelFormat::of(ink.format().sample(), 3));
    let mut rgb = Image::new(ink.size(), to)?;
    if profile.and_then(|profile| through_profile(ink, profile, &mut rgb)).is_none() {
        for (ink, pixel) in
            ink.as_bytes().chunks_exact(from.bytes()).zip(rgb.as_bytes_mut().chunks_exact_mut(to.bytes()))
        {
            let ink = from.read(ink);
            to.write(ink.map(|amount| (1.0 - amount) * (1.0 - ink[3])), pixel);
        }
    }
    Ok(rgb)
}

fn through_profile(ink: &Image, profile: &[u8], rgb: &mut Image) -> Option<()> {
    let profile =
        ColorProfile::new_from_slice(profile).ok().filter(|profile| profile.color_space == DataColorSpace::Cmyk)?;
    let (srgb, options) = (ColorProfile::new_srgb(), TransformOptions::default());
    if ink.format().sample() == SampleType::U8 {
        let transform = profile.create_transform_8bit(Layout::Rgba, &srgb, Layout::Rgb, options).ok()?;
        transform.transform(ink.samples()?, rgb.samples_mut()?).ok()
    } else {
        let transform = profile.create_transform_16bit(Layout::Rgba, &srgb, Layout::Rgb, options).ok()?;
        transform.transform(ink.samples()?, rgb.samples_mut()?).ok()
    }
}

//! What a file's profile, primaries and gamma say of its colours.

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};

use super::About;

/// Whether an ICC profile is for pixels with this many channels.
pub(crate) fn describes(profile: &[u8], channels: usize) -> bool {
    profile.get(16..20) == Some(if channels >= 3 { b"RGB " } else { b"GRAY" })
}

/// Greys tell curves apart, and dull colours tell primaries apart: pure ones would be clipped alike.
const PROBES: [[u8; 3]; 6] = [[40; 3], [120; 3], [200; 3], [190, 80, 70], [90, 170, 80], [80, 90, 190]];
const GREY_PROBES: usize = 3;

/// The probes in sRGB, which is also what no profile means. A grey profile gives only the greys.
fn probed(profile: Option<&[u8]>) -> Option<Vec<u8>> {
    let Some(profile) = profile else { return Some(PROBES.concat()) };
    let profile = ColorProfile::new_from_slice(profile).ok()?;
    let (layout, given) = match profile.color_space {
        DataColorSpace::Gray => (Layout::Gray, PROBES[..GREY_PROBES].iter().map(|probe| probe[0]).collect()),
        _ => (Layout::Rgb, PROBES.concat()),
    };
    let mut shown = vec![0; 3 * given.len() / layout.channels()];
    let transform =
        profile.create_transform_8bit(layout, &ColorProfile::new_srgb(), Layout::Rgb, TransformOptions::default());
    transform.ok()?.transform(&given, &mut shown).ok().map(|()| shown)
}

/// Whether equal samples of two files look the same, to within 2 levels.
pub(crate) fn shows_alike(first: &About, second: &About) -> bool {
    let tags = |about: &About| {
        let description = &about.description;
        let is_plain = description.has_srgb_primaries() && description.has_srgb_curve();
        (!is_plain && about.icc_profile.is_none()).then(|| (description.primaries, description.color_chunks.clone()))
    };
    let profiles_agree = || {
        let shown = probed(first.icc_profile.as_deref()).zip(probed(second.icc_profile.as_deref()));
        shown.is_some_and(|(first, second)| first.iter().zip(second).all(|(a, b)| a.abs_diff(b) <= 2))
    };
    tags(first) == tags(second) && (first.icc_profile == second.icc_profile || profiles_agree())
}

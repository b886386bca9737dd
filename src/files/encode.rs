//! From pixels to a file's bytes, and what is lost on the way.

use std::borrow::Cow;

use super::error::Result;
use super::formats::{bmp, exr, gif, jpeg, netpbm, png, tiff, webp};
use super::narrow::narrow;
use super::{About, Format, Loss, describes, is_placeholder};
use crate::array::ArrayView;
use crate::{Image, SampleType};

/// The most that fits in JPEG's one segment for it.
const MAX_JPEG_EXIF: usize = 65_527;

/// Whether floats lie outside black and white by more than rounding would hide.
fn has_excess(image: &Image) -> bool {
    const SLACK: f32 = 0.002;
    image.samples::<f32>().is_some_and(|samples| samples.iter().any(|sample| !(-SLACK..=1.0 + SLACK).contains(sample)))
}

/// Takes out what the format cannot hold with this many channels, and gives those losses with the earlier ones.
fn fit(about: &mut About, format: Format, channels: usize) -> Vec<Loss> {
    let About { icc_profile, exif, description, .. } = about;
    let holds_primaries = format == Format::OpenExr
        || (matches!(format, Format::Png | Format::Tiff) && description.has_positive_primaries());
    let keeps_colors = (holds_primaries || description.has_srgb_primaries())
        && (format == Format::Png || description.has_srgb_curve());
    let loses_profile = icc_profile.take_if(|icc| !(format.has_metadata() && describes(icc, channels))).is_some();
    let is_unfit =
        |exif: &mut Vec<u8>| !format.has_metadata() || (format == Format::Jpeg && exif.len() > MAX_JPEG_EXIF);
    let has_resolution = description.resolution.is_some_and(|resolution| !is_placeholder(resolution));
    let has_band_notes = description.band_notes.as_ref().is_some_and(|notes| notes.contains("role="));
    let losses = [
        (loses_profile, Loss::Profile(format)),
        (exif.take_if(is_unfit).is_some(), Loss::Exif(format)),
        (!keeps_colors && !loses_profile && icc_profile.is_none(), Loss::ColorSpace(format)),
        (has_resolution && !format.has_resolution(), Loss::Resolution(format)),
        (description.nodata.is_some() && format != Format::Tiff, Loss::Nodata(format)),
        (has_band_notes && format != Format::Tiff, Loss::BandNotes(format)),
    ];
    description.left_out.iter().copied().chain(found(losses)).collect()
}

fn found(losses: impl IntoIterator<Item = (bool, Loss)>) -> impl Iterator<Item = Loss> {
    losses.into_iter().filter_map(|(lost, loss)| lost.then_some(loss))
}

/// `quality` is for JPEG.
pub(super) fn image(image: &Image, mut about: About, format: Format, quality: u8) -> Result<(Vec<u8>, Vec<Loss>)> {
    format.check_size(image.size())?;
    let (given, stored) = (image.format(), format.stores(image.format()));
    let is_clipped = stored.sample() != SampleType::F32 && has_excess(image);
    let is_rounded = stored.sample().bytes() < given.sample().bytes() || matches!(format, Format::Pbm | Format::Gif);
    let losses = [
        (is_rounded && !is_clipped, Loss::Depth(format)),
        (is_clipped, Loss::Range(format)),
        (stored.colors() == 1 && given.channels() >= 3, Loss::Color(format)),
        (given.colors() % 2 == 0 && stored != given, Loss::Bands),
        (!stored.has_alpha() && !image.view().is_opaque(), Loss::Transparency(format)),
    ];
    let losses = found(losses).chain(fit(&mut about, format, stored.channels())).collect();
    let image = if given == stored { Cow::Borrowed(image) } else { Cow::Owned(image.view().convert(stored)?) };
    let bytes = match format {
        Format::Png => png::encode(&image, &about),
        Format::Jpeg => jpeg::encode(&image, &about, quality),
        Format::Tiff => tiff::encode(image.view().into(), &about),
        Format::WebP => webp::encode(&image, &about),
        Format::Bmp => bmp::encode(&image, &about),
        Format::Gif => gif::encode(&image),
        Format::OpenExr => exr::encode(&image, &about),
        Format::Pnm | Format::Pbm | Format::Pgm | Format::Ppm | Format::Pam => netpbm::encode(&image, format),
    };
    Ok((bytes?, losses))
}

/// The array has no gaps.
pub(super) fn array(
    array: ArrayView<'_>,
    mut about: About,
    format: Format,
    quality: u8,
) -> Result<(Vec<u8>, Vec<Loss>)> {
    if format != Format::Tiff {
        let narrowed = narrow(array, &mut about.description)?;
        return image(&narrowed, about, format, quality);
    }
    let losses = fit(&mut about, format, array.channels());
    Ok((tiff::encode(array, &about)?, losses))
}

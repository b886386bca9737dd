//! From pixels to a file's bytes, and what is lost on the way.

use std::borrow::Cow;

use super::error::Result;
use super::formats::{bmp, exr, gif, jpeg, netpbm, png, tiff, webp};
use super::narrow::{exceeds_range, narrow};
use super::range::Excess;
use super::{About, Description, FileErrorKind, Format, Loss, describes, is_placeholder};
use crate::array::ArrayView;
use crate::{Image, SampleType};

/// The most that fits in JPEG's one segment for it.
const MAX_JPEG_EXIF: usize = 65_527;

#[derive(Clone, Copy)]
pub(super) struct Encoding {
    /// For JPEG.
    pub quality: u8,
    /// A loss that spoils the picture is no error.
    pub as_given: bool,
}

/// Whether the format can say what these primaries and this curve are.
fn holds_tags(description: &Description, format: Format) -> bool {
    let holds_primaries = format == Format::OpenExr
        || (matches!(format, Format::Png | Format::Tiff) && description.has_positive_primaries());
    (holds_primaries || description.has_srgb_primaries()) && (format == Format::Png || description.has_srgb_curve())
}

/// The meaning that the colours must be given for this format, if it cannot state their own.
///
/// OpenEXR holds linear light, and TIFF takes such floats as they are. Anything else that is untagged is sRGB.
fn needed_colors(about: &About, format: Format, channels: usize) -> Option<About> {
    let (description, mut needed) = (&about.description, About::default());
    let is_held = match &about.icc_profile {
        _ if format == Format::OpenExr => description.is_linear,
        _ if description.is_linear && format != Format::Tiff => false,
        Some(profile) => format.has_metadata() && describes(profile, channels),
        None => holds_tags(description, format),
    };
    needed.description.is_linear = format == Format::OpenExr || (description.is_linear && format == Format::Tiff);
    needed.description.primaries =
        description.primaries.filter(|_| format == Format::OpenExr && about.icc_profile.is_none());
    (!is_held && description.palette.is_none() && !description.is_cmyk()).then_some(needed)
}

/// Takes out what the format cannot hold with this many channels, and gives those losses with the earlier ones.
fn fit(about: &mut About, format: Format, channels: usize) -> Vec<Loss> {
    let About { icc_profile, exif, description, georeference, .. } = about;
    let keeps_colors = holds_tags(description, format);
    let is_kept = |icc: &[u8]| description.is_cmyk() || (format.has_metadata() && describes(icc, channels));
    let loses_profile = icc_profile.take_if(|icc| !is_kept(icc)).is_some();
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
        (georeference.is_some() && format != Format::Tiff, Loss::Georeference),
        (has_band_notes && format != Format::Tiff, Loss::BandNotes(format)),
    ];
    description.left_out.iter().copied().chain(found(losses)).collect()
}

fn found(losses: impl IntoIterator<Item = (bool, Loss)>) -> impl Iterator<Item = Loss> {
    losses.into_iter().filter_map(|(lost, loss)| lost.then_some(loss))
}

fn allowed(losses: impl IntoIterator<Item = Loss>, options: Encoding) -> Result<Vec<Loss>> {
    let check =
        |loss: Loss| if loss.spoils() && !options.as_given { Err(FileErrorKind::Spoilt(loss)) } else { Ok(loss) };
    losses.into_iter().map(check).collect()
}

/// An image as a format stores it. `excess` counts its floats that will be clipped.
pub(super) fn fitted<'a>(
    image: &'a Image,
    about: &mut About,
    excess: &Excess,
    format: Format,
    options: Encoding,
) -> Result<(Cow<'a, Image>, Vec<Loss>)> {
    format.check_size(image.size())?;
    let (given, stored) = (image.format(), format.stores(image.format()));
    let is_render = about.description.is_linear && given.colors() == 3;
    let clipped = excess.loss(is_render, format).filter(|_| stored.sample() != SampleType::F32);
    let is_rounded = stored.sample().bytes() < given.sample().bytes() || matches!(format, Format::Pbm | Format::Gif);
    let losses = [
        (is_rounded && clipped.is_none(), Loss::Depth(format)),
        (stored.colors() == 1 && given.channels() >= 3, Loss::Color(format)),
        (given.colors() % 2 == 0 && stored != given, Loss::Bands),
        (!stored.has_alpha() && !image.view().is_opaque(), Loss::Transparency(format)),
    ];
    let mut image = Cow::Borrowed(image);
    if let Some(needed) = needed_colors(about, format, stored.channels())
        && let Some(converted) = about.convert(&image, &needed)?
    {
        if let Cow::Owned(converted) = converted {
            image = Cow::Owned(converted);
        }
        about.take_colors(&needed);
    }
    let losses =
        allowed(clipped.into_iter().chain(found(losses)).chain(fit(about, format, stored.channels())), options)?;
    if image.format() != stored {
        image = Cow::Owned(image.view().convert(stored)?);
    }
    Ok((image, losses))
}

/// The same for a whole image.
pub(super) fn fitted_whole<'a>(
    image: &'a Image,
    about: &mut About,
    format: Format,
    options: Encoding,
) -> Result<(Cow<'a, Image>, Vec<Loss>)> {
    let is_clipped = format.stores(image.format()).sample() != SampleType::F32;
    fitted(image, about, &if is_clipped { Excess::default().with(image) } else { Excess::default() }, format, options)
}

/// What a TIFF loses of samples that no image holds.
pub(super) fn losses_of_bands(about: &mut About, channels: usize, options: Encoding) -> Result<Vec<Loss>> {
    allowed(fit(about, Format::Tiff, channels), options)
}

pub(super) fn image(
    image: &Image,
    mut about: About,
    format: Format,
    options: Encoding,
) -> Result<(Vec<u8>, Vec<Loss>)> {
    let (image, losses) = fitted_whole(image, &mut about, format, options)?;
    let bytes = match format {
        Format::Png => png::encode(&image, &about),
        Format::Jpeg => jpeg::encode(&image, &about, options.quality),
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
    options: Encoding,
) -> Result<(Vec<u8>, Vec<Loss>)> {
    if format != Format::Tiff {
        let is_rescaled = exceeds_range(array, &about.description);
        let narrowed = narrow(array, &mut about.description, is_rescaled)?;
        return image(&narrowed, about, format, options);
    }
    let losses = losses_of_bands(&mut about, array.channels(), options)?;
    Ok((tiff::encode(array, &about)?, losses))
}

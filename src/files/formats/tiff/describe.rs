//! What the tags say about a picture besides its samples.

use tiff::tags::Tag;

use super::directory::Chosen;
use super::tags::{GDAL_METADATA, GEOREFERENCE, PRIMARIES, TRANSFER_FUNCTION, WHITE_POINT};
use crate::array::Element;
use crate::files::description::{SRGB_PRIMARIES, per_inch};
use crate::files::exif::Metadata;
use crate::files::{About, Description, Loss};

/// GDAL gives each item a line. Statistics do not hold after a warp.
fn without_statistics(xml: &str) -> Option<String> {
    let kept: Vec<&str> = xml.lines().filter(|line| !line.contains("STATISTICS_")).collect();
    let is_whole = kept.first().is_some_and(|line| line.starts_with("<GDALMetadata>"));
    Some(kept.join("\n")).filter(|xml| is_whole && xml.contains("<Item"))
}

pub fn about(Chosen { directory, has_more, has_mask }: &Chosen<'_>, element: Element) -> About {
    let resolution = directory.ratios(Tag::XResolution).zip(directory.ratios(Tag::YResolution));
    let nodata = directory.text(Tag::GdalNodata).and_then(|text| text.parse::<f64>().ok());
    let primaries = directory.ratios::<6>(PRIMARIES).map(|colors| {
        let white = directory.ratios(WHITE_POINT).unwrap_or([SRGB_PRIMARIES[0], SRGB_PRIMARIES[1]]);
        std::array::from_fn(|index| if index < 2 { white[index] } else { colors[index - 2] })
    });
    let icc_profile = directory.bytes(Tag::IccProfile).map(Vec::from);
    let left_out = [
        (GEOREFERENCE.iter().any(|&tag| directory.has(Tag::Unknown(tag))), Loss::Georeference),
        (*has_mask, Loss::Channels),
        (directory.has(TRANSFER_FUNCTION) && icc_profile.is_none(), Loss::TransferCurve),
    ];
    let description = Description {
        resolution: resolution
            .and_then(|([across], [down])| per_inch([across, down], directory.number(Tag::ResolutionUnit))),
        // No sample equals a value that its type lacks.
        nodata: nodata.filter(|&nodata| element.is_float() || element.rounded(nodata) == nodata),
        left_out: left_out.into_iter().filter_map(|(has, loss)| has.then_some(loss)).collect(),
        primaries,
        band_notes: directory.text(GDAL_METADATA).and_then(without_statistics),
        ..Description::default()
    };
    // The whole of a classic TIFF is its EXIF block, which is worth a copy only if it says something.
    let exif_tags = [
        Tag::ExifDirectory,
        Tag::GpsDirectory,
        Tag::Make,
        Tag::Model,
        Tag::Artist,
        Tag::Copyright,
        Tag::DateTime,
        Tag::ImageDescription,
        Tag::Software,
    ];
    let has_exif = directory.file.word == 4 && exif_tags.iter().any(|&tag| directory.has(tag));
    let exif = has_exif.then(|| Metadata::new(Some(directory.file.bytes)));
    About { icc_profile, exif: exif.and_then(|exif| exif.kept), has_more: *has_more, description, ..About::default() }
}

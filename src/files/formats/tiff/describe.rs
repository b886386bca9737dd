//! What the tags say about a picture besides its samples.

use tiff::tags::Tag;

use super::directory::{Directory, Pages};
use super::fields::{Directories, HEADER_BYTES};
use super::geotiff;
use super::tags::{GDAL_METADATA, PRIMARIES, TRANSFER_FUNCTION, WHITE_POINT, XMP};
use crate::array::Element;
use crate::files::description::{SRGB_PRIMARIES, per_inch};
use crate::files::{About, Description, Loss, sphere_part};

/// GDAL gives each item a line. Statistics do not hold after a warp.
fn without_statistics(xml: &str) -> Option<String> {
    let kept: Vec<&str> = xml.lines().filter(|line| !line.contains("STATISTICS_")).collect();
    let is_whole = kept.first().is_some_and(|line| line.starts_with("<GDALMetadata>"));
    Some(kept.join("\n")).filter(|xml| is_whole && xml.contains("<Item"))
}

pub fn about(directory: &Directory<'_>, pages: &Pages, element: Element) -> About {
    let resolution = directory.ratios(Tag::XResolution).zip(directory.ratios(Tag::YResolution));
    let nodata = directory.text(Tag::GdalNodata).and_then(|text| text.parse::<f64>().ok());
    let primaries = directory.ratios::<6>(PRIMARIES).map(|colors| {
        let white = directory.ratios(WHITE_POINT).unwrap_or([SRGB_PRIMARIES[0], SRGB_PRIMARIES[1]]);
        std::array::from_fn(|index| if index < 2 { white[index] } else { colors[index - 2] })
    });
    let (icc_profile, georeference) = (directory.bytes(Tag::IccProfile), geotiff::read(directory));
    let left_out = [
        (georeference.is_none() && geotiff::is_stated(directory), Loss::Georeference),
        (pages.has_mask, Loss::Channels),
        (directory.has(TRANSFER_FUNCTION) && icc_profile.is_none(), Loss::TransferCurve),
    ];
    let description = Description {
        resolution: resolution
            .and_then(|([across], [down])| per_inch([across, down], directory.number(Tag::ResolutionUnit))),
        // No sample equals a value that its type lacks.
        nodata: nodata.filter(|&nodata| element.is_float() || element.rounded(nodata) == nodata),
        left_out: left_out.into_iter().filter_map(|(has, loss)| has.then_some(loss)).collect(),
        primaries,
        band_notes: directory.text(GDAL_METADATA).as_deref().and_then(without_statistics),
        ..Description::default()
    };
    let (has_more, sphere_part) = (pages.places.len() > 1, directory.bytes(XMP).and_then(|xmp| sphere_part(&xmp)));
    About { icc_profile, exif: exif(directory), has_more, sphere_part, georeference, description, ..About::default() }
}

/// An EXIF block is a small TIFF. This makes one of the page's own tags, if they say anything.
fn exif(directory: &Directory<'_>) -> Option<Vec<u8>> {
    let described =
        [Tag::Make, Tag::Model, Tag::Artist, Tag::Copyright, Tag::DateTime, Tag::ImageDescription, Tag::Software];
    let fields = directory.fields(|tag| described.iter().any(|it| it.to_u16() == tag));
    let branch = |tag| {
        const INTEROPERABILITY: u16 = 40965;
        Some((tag, directory.file.directory(directory.number(tag)?).ok()?.fields(|tag| tag != INTEROPERABILITY)))
    };
    let branches = Vec::from_iter([Tag::ExifDirectory, Tag::GpsDirectory].into_iter().filter_map(branch));
    (!fields.0.is_empty() || !branches.is_empty()).then(|| {
        let mut block = Directories::new(HEADER_BYTES as u64, 4, directory.file.is_big_endian);
        block.add_page(fields, &branches);
        [block.header(), block.bytes].concat()
    })
}

//! What a warp needs from EXIF, and what of it may go into an output.

use std::io::Cursor;

use ::exif::{Context, Exif, Field, In, Reader, Tag, Value};

use super::description::per_inch;
use crate::geometry::FocalLength;
use crate::geometry::Orientation;

#[derive(Default)]
pub(super) struct Metadata {
    pub orientation: Orientation,
    pub lens: FocalLength,
    pub resolution: Option<[f64; 2]>,
    pub kept: Option<Vec<u8>>,
}

/// Reads as much of a TIFF structure as is sound: broken EXIF is no reason to refuse a photo.
pub(super) fn parse(block: &[u8]) -> Option<Exif> {
    let block = block.strip_prefix(b"Exif\0\0").unwrap_or(block);
    let read = Reader::new().continue_on_error(true).read_raw(block.to_vec());
    read.or_else(|error| error.distill_partial_result(|_| {})).ok()
}

/// Whether a field is still true of the warped picture. Sizes, positions and the resolution are not, and
/// neither is how a TIFF stored its pixels. A maker's note can hold a preview of the uncropped photo.
fn survives(field: &Field) -> bool {
    let described =
        [Tag::ImageDescription, Tag::Make, Tag::Model, Tag::Software, Tag::DateTime, Tag::Artist, Tag::Copyright];
    let outdated = [Tag::PixelXDimension, Tag::PixelYDimension, Tag::SubjectArea, Tag::SubjectLocation, Tag::MakerNote];
    let relevant = match field.tag.context() {
        Context::Tiff => described.contains(&field.tag),
        Context::Exif => !outdated.contains(&field.tag),
        context => context == Context::Gps,
    };
    relevant && field.ifd_num == In::PRIMARY && !matches!(field.value, Value::Unknown(..))
}

impl Metadata {
    pub fn new(block: Option<&[u8]>) -> Self {
        let Some(exif) = block.and_then(parse) else { return Self::default() };
        let number = |tag| exif.get_field(tag, In::PRIMARY).and_then(|field| field.value.get_uint(0));
        let ratio = |tag| match &exif.get_field(tag, In::PRIMARY)?.value {
            Value::Rational(values) => values.first().map(|value| value.to_f64()),
            _ => None,
        };
        let resolution = ratio(Tag::XResolution).zip(ratio(Tag::YResolution));
        let upright = Field { tag: Tag::Orientation, ifd_num: In::PRIMARY, value: Value::Short(vec![1]) };
        let mut writer = ::exif::experimental::Writer::new();
        let mut fields: Vec<&Field> = exif.fields().filter(|field| survives(field)).chain([&upright]).collect();
        fields.sort_by_key(|field| field.tag.number());
        fields.into_iter().for_each(|field| writer.push_field(field));
        let mut kept = Cursor::new(Vec::new());
        Self {
            orientation: Orientation::from_tag(number(Tag::Orientation).unwrap_or(1)),
            lens: number(Tag::FocalLengthIn35mmFilm)
                .filter(|&length| length > 0)
                .map_or(FocalLength::Unknown, |length| FocalLength::Equivalent35mm(length.into())),
            resolution: resolution.and_then(|both| per_inch(both.into(), number(Tag::ResolutionUnit).map(u64::from))),
            kept: writer.write(&mut kept, exif.little_endian()).ok().map(|()| kept.into_inner()),
        }
    }
}

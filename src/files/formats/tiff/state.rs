//! The tags that state what a page's samples mean.

use ::exif::{Context, Exif, Value};
use tiff::tags::Tag;

use super::fields::{self, ASCII, Fields, RATIONAL, SHORT, UNDEFINED};
use super::geotiff;
use super::tags::{GDAL_METADATA, PRIMARIES, WHITE_POINT, extra, photometric};
use crate::blocks::Samples;
use crate::files::description::BandKinds;
use crate::files::{About, Description};

/// The page's own tags, and the directories of EXIF with the tags that lead to them.
pub fn fields(samples: Samples, about: &About) -> (Fields, Vec<(Tag, Fields)>) {
    let exif = about.exif.as_deref().and_then(crate::files::exif::parse);
    let of_exif = |context| exif.as_ref().map(|exif| copied(exif, context)).unwrap_or_default();
    let mut fields = of_exif(Context::Tiff);
    about.icc_profile.iter().for_each(|profile| fields.set(Tag::IccProfile, UNDEFINED, profile));
    about.georeference.iter().for_each(|georeference| geotiff::state(&mut fields, georeference));
    state_description(&mut fields, &about.description);
    state_bands(&mut fields, samples, &about.description);
    (fields, vec![(Tag::ExifDirectory, of_exif(Context::Exif)), (Tag::GpsDirectory, of_exif(Context::Gps))])
}

fn state_description(fields: &mut Fields, description: &Description) {
    let ratios = |values: &[f64]| -> Vec<[u32; 2]> {
        // The finest power of ten that the numerator has room for.
        let unit =
            |value: f64| if value.fract() == 0.0 { 1 } else { 10u32.pow((4e9 / value).log10().clamp(0.0, 6.0) as u32) };
        values.iter().map(|&value| [(value * f64::from(unit(value))).round() as u32, unit(value)]).collect()
    };
    if let Some(primaries) = description.primaries.filter(|_| description.has_positive_primaries()) {
        fields.set(WHITE_POINT, RATIONAL, &ratios(&primaries[..2]));
        fields.set(PRIMARIES, RATIONAL, &ratios(&primaries[2..]));
    }
    if let Some([across, down]) = description.resolution {
        const INCH: u16 = 2;
        fields.set(Tag::XResolution, RATIONAL, &ratios(&[across]));
        fields.set(Tag::YResolution, RATIONAL, &ratios(&[down]));
        fields.set(Tag::ResolutionUnit, SHORT, &[INCH]);
    }
    let nodata = description
        .nodata
        .map(|value| if value.abs() < 1e19 { format!("{value}") } else { format!("{value:e}").to_lowercase() });
    for (tag, text) in [(Tag::GdalNodata, &nodata), (GDAL_METADATA, &description.band_notes)] {
        text.iter().for_each(|text| fields.set(tag, ASCII, format!("{text}\0").as_bytes()));
    }
}

/// Which bands are colour, alpha and data.
fn state_bands(fields: &mut Fields, Samples { channels, alpha, .. }: Samples, description: &Description) {
    if let Some(palette) = &description.palette {
        let value =
            |band: usize, index: usize| palette.colors.get(index).map_or(0, |color| 257 * u16::from(color[band]));
        fields.set(Tag::ColorMap, SHORT, &Vec::from_iter((0..3 << 8).map(|at| value(at >> 8, at & 255))));
        return fields.set(Tag::PhotometricInterpretation, SHORT, &[photometric::PALETTE as u16]);
    }
    let known = description.bands.clone().filter(|kinds| kinds.colors + kinds.extra.len() == channels);
    let colors = if matches!(channels, 3 | 4) { 3 } else { 1 };
    let BandKinds { colors, extra: mut kinds } =
        known.unwrap_or(BandKinds { colors, extra: vec![extra::DATA; channels - colors] });
    if let Some(last) = kinds.last_mut().filter(|_| matches!(channels, 2 | 4)) {
        *last = extra::of(alpha);
    }
    if !kinds.is_empty() {
        fields.set(Tag::ExtraSamples, SHORT, &kinds);
    }
    let meaning = match colors {
        4 => photometric::INKS,
        3 => photometric::RGB,
        _ => photometric::BLACK_IS_ZERO,
    };
    fields.set(Tag::PhotometricInterpretation, SHORT, &[meaning as u16]);
}

fn copied(exif: &Exif, context: Context) -> Fields {
    let mut all = Fields::default();
    for field in exif.fields().filter(|field| field.tag.context() == context) {
        let tag = Tag::Unknown(field.tag.number());
        match &field.value {
            Value::Byte(values) => all.set(tag, fields::BYTE, values),
            Value::Undefined(values, _) => all.set(tag, UNDEFINED, values),
            Value::Ascii(texts) => all.set(tag, ASCII, &[texts.join(&0), vec![0]].concat()),
            Value::Short(values) => all.set(tag, SHORT, values),
            Value::Long(values) => all.set(tag, fields::LONG, values),
            Value::SByte(values) => all.set(tag, fields::SIGNED_BYTE, values),
            Value::SShort(values) => all.set(tag, fields::SIGNED_SHORT, values),
            Value::SLong(values) => all.set(tag, fields::SIGNED_LONG, values),
            Value::Float(values) => all.set(tag, fields::FLOAT, values),
            Value::Double(values) => all.set(tag, fields::DOUBLE, values),
            Value::Rational(values) => {
                all.set(tag, RATIONAL, &Vec::from_iter(values.iter().map(|it| [it.num, it.denom])))
            }
            Value::SRational(values) => {
                all.set(tag, fields::SIGNED_RATIONAL, &Vec::from_iter(values.iter().map(|it| [it.num, it.denom])))
            }
            Value::Unknown(..) => {}
        }
    }
    all
}

//! GeoTIFF's tags.

use glam::{DAffine2, DVec2};
use tiff::tags::Tag;

use super::directory::Directory;
use super::fields::{ASCII, DOUBLE, Fields, SHORT};
use crate::files::georeference::{Georeference, System};

/// A camera model for each pixel of a satellite's picture.
const RATIONAL_POLYNOMIALS: Tag = Tag::Unknown(50844);

/// No key can lead to a value past this place.
const MOST_VALUES: usize = 1 << 17;

/// Whether the page says in any way where it lies.
pub fn is_stated(directory: &Directory<'_>) -> bool {
    let tags = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag, Tag::GeoKeyDirectoryTag];
    tags.into_iter().chain([RATIONAL_POLYNOMIALS]).any(|tag| directory.has(tag))
}

/// `None` unless it is an affine map. Scattered control points and camera models are none.
pub fn read(directory: &Directory<'_>) -> Option<Georeference> {
    let of_matrix = |[a, b, _, x, c, d, _, y]: [f64; 8]| DAffine2::from_cols_array(&[a, c, b, d, x, y]);
    let of_point = || {
        let ([across, down], [column, row, _, x, y]) =
            (directory.ratios(Tag::ModelPixelScaleTag)?, directory.ratios(Tag::ModelTiepointTag)?);
        let scale = DVec2::new(across, -down);
        Some(
            DAffine2::from_translation(DVec2::new(x, y) - scale * DVec2::new(column, row))
                * DAffine2::from_scale(scale),
        )
    };
    let stated = of_point().or_else(|| directory.ratios(Tag::ModelTransformationTag).map(of_matrix))?;
    let system = System {
        keys: directory.first_numbers(Tag::GeoKeyDirectoryTag, MOST_VALUES).into_iter().map(|it| it as u16).collect(),
        doubles: directory.reals(Tag::GeoDoubleParamsTag, MOST_VALUES),
        text: directory.bytes(Tag::GeoAsciiParamsTag).unwrap_or_default(),
    };
    let to_world = stated * DAffine2::from_translation(-system.raster_origin());
    to_world.inverse().is_finite().then_some(Georeference { to_world, system })
}

pub fn state(fields: &mut Fields, Georeference { to_world, system }: &Georeference) {
    let [a, c, b, d, x, y] = (*to_world * DAffine2::from_translation(system.raster_origin())).to_cols_array();
    // Many programs read only the form for pictures with north at the top.
    if b == 0.0 && c == 0.0 && a > 0.0 && d < 0.0 {
        fields.set(Tag::ModelPixelScaleTag, DOUBLE, &[a, -d, 0.0]);
        fields.set(Tag::ModelTiepointTag, DOUBLE, &[0.0, 0.0, 0.0, x, y, 0.0]);
    } else {
        fields.set(
            Tag::ModelTransformationTag,
            DOUBLE,
            &[[a, b, 0.0, x], [c, d, 0.0, y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]],
        );
    }
    if !system.keys.is_empty() {
        fields.set(Tag::GeoKeyDirectoryTag, SHORT, &system.keys);
    }
    if !system.doubles.is_empty() {
        fields.set(Tag::GeoDoubleParamsTag, DOUBLE, &system.doubles);
    }
    if !system.text.is_empty() {
        fields.set(Tag::GeoAsciiParamsTag, ASCII, &system.text);
    }
}

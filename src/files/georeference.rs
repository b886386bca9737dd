//! Where a picture lies on the earth.

use glam::{DAffine2, DMat3, DVec2};

use crate::{Convention, Homography};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Georeference {
    /// From the stored pixels, with (0, 0) at the picture's corner, to the coordinate system.
    pub(super) to_world: DAffine2,
    pub(super) system: System,
}

/// A coordinate system as GeoTIFF states it. It is copied and compared, and never applied.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct System {
    /// Four numbers of a header. Then for each key its name, the tag with its values or 0, their count, and the value or
    /// the place of the first.
    pub keys: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: Vec<u8>,
}

const MODEL: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CODE: u16 = 2048;
const PROJECTED_CODE: u16 = 3072;
const FIRST_VERTICAL: u16 = 4096;
const USER_DEFINED: u16 = 32767;
const DOUBLES_TAG: u16 = 34736;

impl System {
    fn keys(&self) -> impl Iterator<Item = [u16; 4]> {
        self.keys.as_chunks().0.iter().skip(1).copied()
    }

    fn value(&self, name: u16) -> Option<u16> {
        self.keys().find(|key| key[..2] == [name, 0]).map(|key| key[3])
    }

    /// Where the file's own (0, 0) lies. Some files count from the centre of the first pixel.
    pub fn raster_origin(&self) -> DVec2 {
        const PIXEL_IS_POINT: u16 = 2;
        DVec2::splat(if self.value(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.5 } else { 0.0 })
    }

    /// What decides where a point lies: an EPSG code, or else every number. Programs word the names differently.
    fn essence(&self) -> Vec<(u16, Vec<f64>)> {
        const GEOGRAPHIC: u16 = 2;
        let name = if self.value(MODEL) == Some(GEOGRAPHIC) { GEOGRAPHIC_CODE } else { PROJECTED_CODE };
        if let Some(code) = self.value(name).filter(|&code| code != USER_DEFINED) {
            return vec![(name, vec![code.into()])];
        }
        let numbers = |[name, tag, count, value]: [u16; 4]| match tag {
            _ if name == RASTER_TYPE || name >= FIRST_VERTICAL => None,
            0 => Some((name, vec![value.into()])),
            DOUBLES_TAG => Some((name, self.doubles.get(value.into()..)?.get(..count.into())?.into())),
            _ => None,
        };
        self.keys().filter_map(numbers).collect()
    }
}

impl Georeference {
    /// That of the picture after a map, if the map is affine.
    pub fn after(&self, map: &Homography) -> Option<Self> {
        let back = map.is_affine().then(|| map.inverse().matrix())?;
        let to_world = self.to_world * tidied(DAffine2::from_mat3(back / back.z_axis.z));
        Some(Self { to_world, system: self.system.clone() })
    }

    /// The map from its pixels to those of another picture. `None` where their coordinate systems differ.
    pub fn map_to(&self, other: &Self) -> Option<Homography> {
        // The two corners are subtracted first, since each may be millions of pixels from the system's origin.
        let own = DAffine2 { translation: self.to_world.translation - other.to_world.translation, ..self.to_world };
        let map = tidied(DAffine2::from_mat2(other.to_world.matrix2.inverse()) * own);
        Homography::from_matrix(DMat3::from(map), Convention::Edges)
            .ok()
            .filter(|_| self.system.essence() == other.system.essence())
    }
}

/// Makes whole what is whole but for rounding. Tiles of one grid are then copied, and not filtered.
fn tidied(map: DAffine2) -> DAffine2 {
    /// For the four factors, and in pixels for the two terms.
    const SLACK: [f64; 6] = [1e-9, 1e-9, 1e-9, 1e-9, 1e-4, 1e-4];
    let numbers = map.to_cols_array();
    let tidy = |at: usize| Some(numbers[at].round() + 0.0).filter(|whole| (whole - numbers[at]).abs() < SLACK[at]);
    DAffine2::from_cols_array(&std::array::from_fn(|at| tidy(at).unwrap_or(numbers[at])))
}

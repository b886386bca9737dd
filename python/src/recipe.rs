//! Keywords as a recipe, and the warp that it gives for a source.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use quadwarp::Color;
use quadwarp::geometry::Lens;
use quadwarp::recipe::{self, Aspect, Size};

use crate::Raise;
use crate::calibration::Calibration;
use crate::homography::Homography;

/// The options of a warp, by the command line's names.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Recipe(recipe::Recipe);

/// A warp for one size of source, and the warnings that go with it.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Warp {
    pub warp: quadwarp::Warp,
    source: [u32; 2],
    #[pyo3(get)]
    size: (u32, u32),
    #[pyo3(get)]
    notes: Vec<String>,
}

#[pymethods]
impl Warp {
    fn map(&self) -> Homography {
        Homography(self.warp.homography(self.source))
    }
}

/// Sets an option from numbers or a bool. `None` if the value is of another type, or the option takes none.
fn set_typed<'a>(
    recipe: &'a mut recipe::Recipe,
    name: &str,
    value: &Bound<'_, PyAny>,
) -> Option<&'a mut recipe::Recipe> {
    let number = || value.extract::<f64>().ok().filter(|number| number.is_finite());
    let flag = || value.extract::<bool>().ok();
    Some(match name {
        "corners" => recipe.set_corners(value.extract().ok()?),
        "size" => recipe.set_size(Size::Pixels(value.extract().ok()?)),
        "aspect" => {
            let pair = || value.extract::<[f64; 2]>().ok().map(|[width, height]| width / height.max(0.0));
            recipe.set_aspect(Aspect::Ratio(number().or_else(pair).filter(|ratio| *ratio > 0.0 && ratio.is_finite())?))
        }
        "position" => recipe.set_position(value.extract().ok()?),
        "rotate" => recipe.set_rotate(number()?),
        "tilt" => recipe.set_tilt(number()?),
        "fov" => recipe.set_fov(number()?),
        "yaw" => recipe.set_yaw(number()?),
        "pitch" => recipe.set_pitch(number()?),
        "roll" => recipe.set_roll(number()?),
        "ransac" => recipe.set_ransac(number()?),
        "confidence" => recipe.set_confidence(number()?),
        "calibration" => recipe.set_calibration(value.cast::<Calibration>().ok()?.get().0),
        "fisheye" => recipe.set_fisheye(flag()?),
        "sort_corners" => recipe.set_sort_corners(flag()?),
        "inverse" => recipe.set_inverse(flag()?),
        "antialias" => recipe.set_antialias(flag()?),
        "no_antialias" => recipe.set_antialias(!flag()?),
        "linear_light" => recipe.set_linear_light(flag()?),
        _ => return None,
    })
}

/// Sets the keywords that are not `None`. Strings go to `set`, and so do values of unusual types,
/// once `spell` has written them as the command line would.
pub fn fill<R>(
    recipe: &mut R,
    (options, spell): (&Bound<'_, PyDict>, &Bound<'_, PyAny>),
    typed: fn(&mut R) -> &mut recipe::Recipe,
    set: fn(&mut R, &str, &str) -> PyResult<()>,
) -> PyResult<()> {
    for (name, value) in options.iter().filter(|option| !option.1.is_none()) {
        let name: &str = name.extract()?;
        if let Ok(text) = value.cast::<PyString>() {
            set(recipe, &name.replace('_', "-"), text.to_str()?)?;
        } else if set_typed(typed(recipe), name, &value).is_none() {
            set(recipe, &name.replace('_', "-"), spell.call1((name, &value))?.extract()?)?;
        }
    }
    Ok(())
}

#[pymethods]
impl Recipe {
    #[new]
    fn new(options: &Bound<'_, PyDict>, spell: &Bound<'_, PyAny>, background: Option<[f32; 4]>) -> PyResult<Self> {
        let mut recipe = recipe::Recipe::default();
        fill(
            &mut recipe,
            (options, spell),
            |recipe| recipe,
            |recipe, name, text| recipe.set(name, text).map(drop).raise(),
        )?;
        if let Some([red, green, blue, alpha]) = background {
            recipe.set_background(Color::new(red, green, blue, alpha).raise()?);
        }
        Ok(Self(recipe))
    }

    fn resolve(
        &self,
        source: [u32; 2],
        map: Option<&Homography>,
        canvas: Option<[u32; 2]>,
        focal_length: Option<f64>,
    ) -> PyResult<Warp> {
        let lens = focal_length.map_or(Lens::Unknown, Lens::Equivalent35mm);
        let resolved = match map {
            Some(map) => self.0.clone().set_homography(map.0).resolve(source, lens, canvas),
            None => self.0.resolve(source, lens, canvas),
        }
        .raise()?;
        let notes = resolved.warnings.iter().map(crate::in_keywords).collect();
        Ok(Warp { warp: resolved.warp, source, size: resolved.warp.size().into(), notes })
    }
}

//! Keywords as a recipe, and the warp that it gives for a source.

use std::path::Path;

use numpy::{PyReadonlyArray2, PyUntypedArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use quadwarp::batch::{self, BatchError};
use quadwarp::bindings::{Group, Kind, Spelling, Value};
use quadwarp::geometry::FocalLength;
use quadwarp::recipe;

use crate::Raise;
use crate::arrays::Pixels;
use crate::calibration::Calibration;
use crate::defaults::Defaults;
use crate::homography::Homography;
use crate::spline::Spline;

/// The options of a warp, by the command line's names.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Recipe(pub recipe::Recipe);

/// A warp for one size of source, and the warnings that go with it.
#[pyclass(frozen, module = "quadwarp._native")]
pub struct Warp {
    pub resolved: recipe::Resolved,
    source: [u32; 2],
    defaults: Defaults,
    #[pyo3(get)]
    size: (u32, u32),
    #[pyo3(get)]
    notes: Vec<String>,
    #[pyo3(get)]
    camera_matrix: Option<[[f64; 3]; 3]>,
}

#[derive(FromPyObject)]
enum Map<'py> {
    Homography(PyRef<'py, Homography>),
    Spline(PyRef<'py, Spline>),
}

fn spelt(warnings: impl IntoIterator<Item = recipe::Warning>) -> Vec<String> {
    warnings.into_iter().map(|warning| warning.spelt(Spelling::Python)).collect()
}

impl Warp {
    pub fn of(resolved: recipe::Resolved, source: [u32; 2], map: Option<&Homography>) -> Self {
        Self {
            source,
            defaults: map.map_or(Defaults::OF_PIXELS, |map| map.1.once_drawn()),
            size: resolved.warp.size().into(),
            notes: spelt(resolved.warnings.iter().copied()),
            camera_matrix: resolved.camera_matrix,
            resolved,
        }
    }
}

#[pymethods]
impl Warp {
    fn map(&self) -> PyResult<Homography> {
        let cause = "no homography leads to a curved projection, so there is no map to return";
        let map = Homography(self.resolved.warp.homography(self.source), self.defaults);
        if self.resolved.warp.is_curved() { Err(PyValueError::new_err(cause)) } else { Ok(map) }
    }

    /// The spline that was drawn, with any shift to fit, in the convention of another.
    fn spline(&self, like: &Spline) -> Option<Spline> {
        Some(Spline { spline: self.resolved.morph.as_ref()?.spline().clone().into(), ..*like })
    }
}

/// Each option of a warp: its name in Python, in JavaScript and on the command line, its kind and group,
/// its words if it takes such, its commands, and its help.
#[pyfunction]
pub fn options(py: Python<'_>) -> PyResult<Vec<Bound<'_, PyDict>>> {
    let rows = batch::Recipe::options().map(|info| {
        let (row, (kind, help)) = (PyDict::new(py), info.in_command(None));
        row.set_item("python", Spelling::Python.of(info.name))?;
        row.set_item("javascript", Spelling::JavaScript.of(info.name))?;
        row.set_item("flag", (!matches!(kind, Kind::FlagOnByDefault)).then(|| Spelling::CommandLine.of(info.name)))?;
        row.set_item("kind", format!("{kind:?}").split('(').next())?;
        row.set_item("words", if let Kind::Word(words) = kind { words() } else { Vec::new() })?;
        row.set_item("is_sampling", info.group == Group::Sampling)?;
        let commands = info.commands.iter().filter(|_| matches!(info.group, Group::Geometry | Group::Sampling));
        row.set_item("commands", commands.map(|command| command.name()).collect::<Vec<_>>())?;
        row.set_item("help", help).map(|()| row)
    });
    rows.collect()
}

/// Sets the keywords that are not `None`. A value of an unusual type, or one that its option refuses, is
/// written by `spell` as the command line would have it, and then gets the command line's answer.
pub fn fill<E: Into<BatchError>>(
    options: &Bound<'_, PyDict>,
    spell: &Bound<'_, PyAny>,
    mut set: impl FnMut(&str, Value<'_>) -> Result<(), E>,
) -> PyResult<()> {
    for (keyword, value) in options.iter().filter(|option| !option.1.is_none()) {
        let name = keyword.extract::<&str>()?.split('_').collect::<Vec<_>>().join("-");
        let mut takes = |value: Value<'_>| set(&name, value).is_ok();
        let is_set = if let Ok(flag) = value.cast::<PyBool>() {
            takes(Value::Flag(flag.is_true()))
        } else if value.is_instance_of::<PyFloat>() || value.is_instance_of::<PyInt>() {
            value.extract().is_ok_and(|number| takes(Value::Numbers(&[number])))
        } else if value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>() {
            match value.len()? {
                4 => value.extract::<[[f64; 2]; 4]>().is_ok_and(|points| takes(Value::Points(&points))),
                _ => value.extract::<Vec<f64>>().is_ok_and(|numbers| takes(Value::Numbers(&numbers))),
            }
        } else {
            value.cast::<Calibration>().is_ok_and(|calibration| takes(Value::Calibration(&calibration.get().0)))
        };
        if !is_set {
            let text = if value.is_instance_of::<PyString>() { value } else { spell.call1((keyword, value))? };
            set(&name, Value::typed(text.extract()?, Path::new(""))).raise()?;
        }
    }
    Ok(())
}

#[pymethods]
impl Recipe {
    #[new]
    fn new(options: &Bound<'_, PyDict>, spell: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut recipe = recipe::Recipe::default();
        fill(options, spell, |name, value| recipe.set_value(name, value)).map(|()| Self(recipe))
    }

    /// The same for a photo that this EXIF orientation has turned. Its XMP may say what part of the sphere it shows.
    fn for_photo(&self, orientation: u32, xmp: &[u8], focal_length: Option<f64>) -> Self {
        Self(
            self.0
                .clone()
                .set_exif_orientation(orientation)
                .set_focal_length(focal_length.map_or(FocalLength::Unknown, FocalLength::Equivalent35mm))
                .set_sphere_part(quadwarp::bindings::sphere_part(xmp))
                .clone(),
        )
    }

    fn resolve(
        &self,
        source: [u32; 2],
        map: Option<Map<'_>>,
        canvas: Option<[u32; 2]>,
        focal_length: Option<f64>,
    ) -> PyResult<Warp> {
        let lens = focal_length.map_or(FocalLength::Unknown, FocalLength::Equivalent35mm);
        let of_warp = || self.0.clone().set_command(recipe::Command::Warp).clone();
        let (resolved, map) = match &map {
            Some(Map::Homography(map)) => (of_warp().set_homography(map.0).resolve(source, lens, canvas), Some(&**map)),
            Some(Map::Spline(map)) => {
                let (mut recipe, spline) = (of_warp(), map.spline.clone());
                (map.py().detach(|| recipe.set_spline(spline).resolve(source, lens, canvas)), None)
            }
            None => (self.0.resolve(source, lens, canvas), None),
        };
        Ok(Warp::of(resolved.raise()?, source, map))
    }

    /// Refuses a table of fractions, or with `as_given` returns a warning.
    fn judge_table(
        &self,
        x: PyReadonlyArray2<'_, f32>,
        y: PyReadonlyArray2<'_, f32>,
        source: [u32; 2],
    ) -> PyResult<Vec<String>> {
        self.0.judge_table([x.as_slice()?, y.as_slice()?], source).raise().map(spelt)
    }

    /// The same for a mask of the numbers 0 and 1.
    fn judge_mask(&self, mask: &Bound<'_, PyUntypedArray>) -> PyResult<Vec<String>> {
        self.0.judge_mask(Pixels::copied_image(mask)?.view()).raise().map(spelt)
    }
}

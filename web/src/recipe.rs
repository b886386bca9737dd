//! Options as a recipe, and the warp that it gives for a source.

use std::path::Path;

use quadwarp::bindings::{Group, Kind, OptionInfo, Spelling, Value};
use quadwarp::geometry::{FocalLength, Spline};
use quadwarp::recipe;
use quadwarp::{Calibration, Color};
use wasm_bindgen::prelude::*;

use crate::homography::{packed, unpacked};
use crate::{Result, exactly, fault, points, refusal};

#[wasm_bindgen]
#[derive(Default)]
pub struct Recipe {
    options: recipe::Recipe,
    lens: FocalLength,
    calibration: Option<Calibration>,
}

/// A warp for one size of source.
#[wasm_bindgen(getter_with_clone)]
pub struct Warp {
    #[wasm_bindgen(skip)]
    pub resolved: recipe::Resolved,
    #[wasm_bindgen(skip)]
    pub is_relative: bool,
    pub width: u32,
    pub height: u32,
    pub homography: Vec<f64>,
    pub warnings: Vec<String>,
    pub camera_matrix: Option<Vec<f64>>,
}

fn size(numbers: &[f64]) -> Result<[u32; 2]> {
    let sides: [f64; 2] = exactly("numbers in a size", numbers)?;
    let is_whole = sides.iter().all(|&side| f64::from(side as u32) == side);
    is_whole
        .then(|| sides.map(|side| side as u32))
        .ok_or_else(|| fault(format!("a size needs whole numbers, not {sides:?}")))
}

/// The option that the package has under this name.
fn find(name: &str) -> Result<&'static OptionInfo> {
    let is_it = |info: &&OptionInfo| info.group != Group::GeometryAsText && Spelling::JavaScript.of(info.name) == name;
    recipe::Recipe::options().find(is_it).ok_or_else(|| fault(format!("there is no option {name:?}")))
}

#[wasm_bindgen]
impl Recipe {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    pub fn set_word(&mut self, name: &str, word: &str) -> Result<()> {
        if name == "command" {
            self.options.set_command(word.parse()?);
            return Ok(());
        }
        let option = find(name)?;
        let value = match option.kind {
            Kind::CssColor => {
                let color = csscolorparser::parse(word).map_err(|_| fault(format!("{word:?} is not a CSS colour")))?;
                Value::Color(Color::new(color.r, color.g, color.b, color.a.clamp(0.0, 1.0))?)
            }
            _ => Value::Text(word, Path::new("")),
        };
        self.options.set_value(option.name, value).map_err(refusal)
    }

    pub fn set_flag(&mut self, name: &str, flag: bool) -> Result<()> {
        self.options.set_value(find(name)?.name, Value::Flag(flag)).map_err(refusal)
    }

    pub fn set_numbers(&mut self, name: &str, numbers: &[f64]) -> Result<()> {
        match (name, numbers) {
            ("corners", _) => _ = self.options.set_corners(exactly("corners", points(numbers))?),
            ("homography", _) => _ = self.options.set_homography(unpacked(numbers)?),
            ("focalLength", &[length]) => self.lens = FocalLength::Equivalent35mm(length),
            _ => self.options.set_value(find(name)?.name, Value::Numbers(numbers)).map_err(refusal)?,
        }
        Ok(())
    }

    pub fn set_spline(&mut self, source: &[f64], output: &[f64]) -> Result<()> {
        self.options.set_spline(Spline::fit(points(source), points(output))?);
        Ok(())
    }

    pub fn set_calibration(
        &mut self,
        matrix: &[f64],
        coefficients: &[f64],
        model: &str,
        made_for: Option<Vec<f64>>,
    ) -> Result<()> {
        let [a, b, c, d, e, f, g, h, i] = exactly("numbers in the camera matrix", matrix)?;
        let mut calibration = Calibration::new([[a, b, c], [d, e, f], [g, h, i]], coefficients, model.parse()?)?;
        if let Some(made_for) = made_for {
            calibration = calibration.with_size(size(&made_for)?)?;
        }
        self.calibration = Some(calibration);
        self.options.set_calibration(calibration);
        Ok(())
    }

    /// The rectification is R, and then P with 3 or 4 columns.
    pub fn set_rectification(&mut self, rotation: &[f64], projection: &[f64]) -> Result<()> {
        let square = |what, numbers: &[f64]| {
            let rows =
                numbers.chunks((numbers.len() / 3).max(1)).map(|row| exactly::<f64, 3>(what, &row[..row.len().min(3)]));
            exactly::<[f64; 3], 3>(what, &rows.collect::<Result<Vec<_>>>()?)
        };
        let given = self.calibration.ok_or_else(|| fault("a rectification needs a calibration"))?;
        let rectified =
            given.with_rectification(square("in the rotation", rotation)?, square("in the projection", projection)?)?;
        self.options.set_calibration(rectified);
        Ok(())
    }

    /// Refuses a table of fractions, or with `asGiven` returns a warning. It has all of x, and then all of y.
    pub fn judge_table(&self, table: &[f32], source: &[f64]) -> Result<Option<String>> {
        let doubt = self.options.judge_table(table.split_at(table.len() / 2).into(), size(source)?).map_err(refusal)?;
        Ok(doubt.map(|doubt| doubt.spelt(Spelling::JavaScript)))
    }

    pub fn resolve(&self, source: &[f64], canvas: Option<Vec<f64>>) -> Result<Warp> {
        let (source, canvas) = (size(source)?, canvas.as_deref().map(size).transpose()?);
        let resolved = self.options.resolve(source, self.lens, canvas).map_err(refusal)?;
        let (warp, [width, height]) = (resolved.warp, resolved.warp.size());
        let warnings = resolved.warnings.iter().map(|warning| warning.spelt(Spelling::JavaScript)).collect();
        Ok(Warp {
            is_relative: self.options.relative,
            width,
            height,
            homography: packed(&warp.homography(source)),
            warnings,
            camera_matrix: resolved.camera_matrix.map(|rows| rows.concat()),
            resolved,
        })
    }
}

//! Options as a recipe, and the warp that it gives for a source.

use quadwarp::geometry::Lens;
use quadwarp::recipe::{self, Aspect, Size};
use quadwarp::{Calibration, Color};
use wasm_bindgen::prelude::*;

use crate::homography::{packed, unpacked};
use crate::{Result, exactly, fault, in_options, points};

#[wasm_bindgen]
#[derive(Default)]
pub struct Recipe {
    options: recipe::Recipe,
    lens: Lens,
}

/// A warp for one size of source.
#[wasm_bindgen(getter_with_clone)]
pub struct Warp {
    #[wasm_bindgen(skip)]
    pub warp: quadwarp::Warp,
    pub width: u32,
    pub height: u32,
    pub homography: Vec<f64>,
    pub warnings: Vec<String>,
}

fn size(numbers: &[f64]) -> Result<[u32; 2]> {
    let sides: [f64; 2] = exactly("numbers in a size", numbers)?;
    let is_whole = sides.iter().all(|&side| f64::from(side as u32) == side);
    is_whole
        .then(|| sides.map(|side| side as u32))
        .ok_or_else(|| fault(format!("a size needs whole numbers, not {sides:?}")))
}

#[wasm_bindgen]
impl Recipe {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    pub fn set_word(&mut self, name: &str, word: &str) -> Result<()> {
        let options = &mut self.options;
        match (name, word) {
            ("command", _) => options.set_command(word.parse()?),
            ("filter", _) => options.set_filter(word.parse()?),
            ("border", _) => options.set_border(word.parse()?),
            ("front", _) => options.set_front(word.parse()?),
            ("size", "fit") => options.set_size(Size::Fit),
            ("size", "square") => options.set_size(Size::Square),
            ("aspect", "auto") => options.set_aspect(Aspect::Auto),
            ("aspect", "a4") => options.set_aspect(Aspect::A4),
            ("aspect", "letter") => options.set_aspect(Aspect::Letter),
            ("background", _) => {
                let color = csscolorparser::parse(word).map_err(|_| fault(format!("{word:?} is not a CSS colour")))?;
                options.set_background(Color::new(color.r, color.g, color.b, color.a.clamp(0.0, 1.0))?)
            }
            _ => return Err(fault(format!("no option {name:?} takes {word:?}"))),
        };
        Ok(())
    }

    pub fn set_flag(&mut self, name: &str, flag: bool) -> Result<()> {
        match name {
            "antialias" => self.options.set_antialias(flag),
            "linearLight" => self.options.set_linear_light(flag),
            "sortCorners" => self.options.set_sort_corners(flag),
            "inverse" => self.options.set_inverse(flag),
            _ => return Err(fault(format!("no option {name:?} takes {flag}"))),
        };
        Ok(())
    }

    pub fn set_numbers(&mut self, name: &str, numbers: &[f64]) -> Result<()> {
        let options = &mut self.options;
        match (name, numbers) {
            ("corners", _) => options.set_corners(exactly("corners", points(numbers))?),
            ("homography", _) => options.set_homography(unpacked(numbers)?),
            ("size", _) => options.set_size(Size::Pixels(size(numbers)?)),
            ("position", _) => options.set_position(exactly("numbers in a position", numbers)?),
            ("aspect", &[ratio]) => options.set_aspect(Aspect::Ratio(ratio)),
            ("rotate", &[angle]) => options.set_rotate(angle),
            ("tilt", &[angle]) => options.set_tilt(angle),
            ("fov", &[angle]) => options.set_fov(angle),
            ("yaw", &[angle]) => options.set_yaw(angle),
            ("pitch", &[angle]) => options.set_pitch(angle),
            ("roll", &[angle]) => options.set_roll(angle),
            ("focalLength", &[length]) => {
                self.lens = Lens::Equivalent35mm(length);
                options
            }
            _ => return Err(fault(format!("no option {name:?} takes {numbers:?}"))),
        };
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
        self.options.set_calibration(calibration);
        Ok(())
    }

    pub fn resolve(&self, source: &[f64], canvas: Option<Vec<f64>>) -> Result<Warp> {
        let (source, canvas) = (size(source)?, canvas.as_deref().map(size).transpose()?);
        let resolved = self.options.resolve(source, self.lens, canvas).map_err(fault)?;
        let (warp, [width, height]) = (resolved.warp, resolved.warp.size());
        let warnings = resolved.warnings.iter().map(in_options).collect();
        Ok(Warp { warp, width, height, homography: packed(&warp.homography(source)), warnings })
    }
}

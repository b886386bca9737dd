//! A camera as its file states it. Making a [`Calibration`] of it searches the lens for its fold, and so waits until it is chosen.

use glam::DVec2;

use crate::geometry::{Calibration, LensModel};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stated {
    /// In OpenCV's convention.
    pub matrix: [[f64; 3]; 3],
    pub coefficients: Vec<f64>,
    pub model: Option<LensModel>,
    /// The error for a word that stands where a model's name would, unless the user says what the lens is.
    pub doubt: Option<String>,
    pub size: Option<[f64; 2]>,
    /// R and P, and the size of the rectified picture.
    pub rectification: Option<[[[f64; 3]; 3]; 2]>,
    pub rectified_size: Option<[f64; 2]>,
    /// The corner and the size of the part of the sensor that is read out. All zeros is the whole.
    pub window: [f64; 4],
    /// The sensor's pixels for each of the picture's. 0 is 1.
    pub binning: [f64; 2],
    pub is_of_sensor: bool,
}

fn whole(size: [f64; 2]) -> Result<[u32; 2], String> {
    let is_whole = size.iter().all(|&side| side >= 1.0 && f64::from(side as u32) == side);
    is_whole
        .then(|| size.map(|side| side as u32))
        .ok_or_else(|| format!("{} x {} is no size of a picture", size[0], size[1]))
}

impl Stated {
    /// `told` is the model that the user gives for a file that names none.
    pub fn calibration(&self, told: Option<LensModel>) -> Result<Calibration, String> {
        if let Some(doubt) = self.doubt.as_ref().filter(|_| told.is_none()) {
            return Err(doubt.clone());
        }
        let model = self.model.or(told);
        let mut coefficients = self.coefficients.clone();
        // Simulated cameras list none, and some drivers fill the fisheye model's four up to five.
        if coefficients.is_empty() || (model == Some(LensModel::Fisheye) && coefficients.get(4..) == Some(&[0.0])) {
            coefficients.resize(4, 0.0);
        }
        let made = match model {
            Some(LensModel::Equirectangular) => Calibration::equirectangular([2, 1]),
            _ => Calibration::new(self.matrix, &coefficients, model.unwrap_or_default()),
        };
        let mut calibration = made.map_err(|error| error.to_string())?;
        (calibration.knows_model, calibration.is_of_sensor) =
            (model.is_some() || coefficients.len() != 4, self.is_of_sensor);
        // Drivers leave R and P as zeros. That matters only to someone who asks for them.
        if let Some([rotation, projection]) = self.rectification {
            calibration = calibration.with_rectification(rotation, projection).unwrap_or(calibration);
        }
        if let Some(size) = self.rectified_size {
            calibration = calibration.with_rectified_size(whole(size)?);
        }
        let Some(size) = self.size else { return Ok(calibration) };
        calibration = calibration.with_size(whole(size)?).map_err(|error| error.to_string())?;

        let ([left, top, width, height], binning) = (self.window, DVec2::from(self.binning).max(DVec2::ONE));
        let window = DVec2::from(if width > 0.0 && height > 0.0 { [width, height] } else { size });
        if window == DVec2::from(size) && [left, top] == [0.0; 2] && binning == DVec2::ONE {
            return Ok(calibration);
        } else if !(0.0..1e9).contains(&left) || !(0.0..1e9).contains(&top) {
            return Err(format!("the roi cannot begin at {left},{top}"));
        }
        Ok(calibration.windowed(DVec2::new(left, top), whole((window / binning).floor().into())?, binning))
    }
}

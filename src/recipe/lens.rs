//! A recipe's calibration, for the picture at hand.

use glam::DVec2;

use super::outcome::{Result, usage};
use super::{Command, Recipe, Warning};
use crate::Calibration;

impl Recipe {
    /// The calibration in its model, if this command has one.
    pub(super) fn calibration(&self, command: Command) -> Result<Option<Calibration>> {
        match (self.calibration.as_deref(), command) {
            (None, Command::Undistort) => Err(usage("undistort needs a calibration")),
            (None, _) if self.fisheye => Err(usage("fisheye says how to read a calibration; give that too")),
            (None, _) => Ok(None),
            (Some(_), Command::Place | Command::Tilt | Command::View) => {
                Err(usage("a calibration is for rectify, warp and undistort"))
            }
            (Some(given), _) => Ok(Some(if self.fisheye { given.into_fisheye()? } else { *given })),
        }
    }
}

/// The calibration at the source's resolution.
pub(super) fn fitted(given: Calibration, source: [u32; 2], warnings: &mut Vec<Warning>) -> Result<Calibration> {
    let off_centre = (given.camera.translation / DVec2::from(source.map(f64::from)) - 0.5).abs().max_element();
    warnings.extend(match given.size() {
        Some(size) => (size != source).then_some(Warning::CalibrationScaled(size, source)),
        None => (off_centre > 0.15).then_some(Warning::CalibrationOffCentre),
    });
    let may_be_fisheye = !given.knows_model && given.coefficients().len() == 4 && !given.distortion.is_pinhole();
    warnings.extend(may_be_fisheye.then_some(Warning::LensModelAssumed));
    Ok(given.for_size(source)?)
}

/// Points of the photo as points of the undistorted picture.
pub(super) fn undistorted(points: Vec<DVec2>, calibration: Option<&Calibration>) -> Result<Vec<DVec2>> {
    Ok(match calibration {
        Some(calibration) => calibration.undistort_points(&points)?,
        None => points,
    })
}

//! A recipe's calibration and view, for the picture at hand.

use glam::{DAffine2, DMat3, DVec2};

use super::Cameras;
use super::outcome::{Result, usage};
use super::{Command, Recipe, Warning};
use crate::geometry::View;
use crate::geometry::calibration::rows_of;
use crate::{Calibration, Warp};

impl Recipe {
    /// The calibration in its model, if this command has one.
    pub(super) fn calibration(&self, command: Command) -> Result<Option<Calibration>> {
        let Some(cameras) = &self.calibration else {
            return match command {
                Command::Undistort | Command::Distort => Err(usage(&format!("{command} needs a calibration"))),
                _ if self.fisheye => Err(usage("fisheye says how to read a calibration; give that too")),
                _ if self.camera.is_some() || self.rectified || self.sensor => {
                    Err(usage("camera, rectified and sensor say how to read a calibration; give that too"))
                }
                _ => Ok(None),
            };
        };
        let mut calibration = match cameras {
            _ if matches!(command, Command::Place | Command::Tilt | Command::View | Command::Remap) => {
                return Err(usage("a calibration is for rectify, warp, undistort and distort"));
            }
            _ if self.fisheye && self.standard => return Err(usage("give fisheye or standard, not both")),
            Cameras::One(_) if self.camera.is_some() => {
                return Err(usage("camera chooses from a file, but this calibration is none"));
            }
            Cameras::One(given) if self.fisheye => given.into_fisheye()?,
            Cameras::One(given) => **given,
            #[cfg(feature = "text")]
            Cameras::File(file) if self.fisheye => file.fisheye(self.camera.as_deref())?,
            #[cfg(feature = "text")]
            Cameras::File(file) if self.standard => file.standard(self.camera.as_deref())?,
            #[cfg(feature = "text")]
            Cameras::File(file) => file.camera_or_guess(self.camera.as_deref())?,
        };
        calibration.knows_model |= self.standard;
        calibration.is_of_sensor |= self.sensor;
        Ok(Some(if self.rectified { calibration.rectified()? } else { calibration }))
    }

    /// The calibration for an upright photo of this size.
    pub(super) fn fitted(
        &self,
        given: Calibration,
        upright: [u32; 2],
        warnings: &mut Vec<Warning>,
    ) -> Result<Calibration> {
        if let Some(part) = self.sphere_part.filter(|part| given.is_panorama() && part.suits(upright)) {
            return Ok(Calibration::equirectangular_part(upright, part)?);
        }
        let orientation = self.orientation.as_ref().filter(|_| given.is_of_sensor && !given.is_panorama());
        let turn = orientation.map(|orientation| orientation.homography_to(upright)).transpose()?;
        let is_transposed = turn.is_some_and(|turn| turn.matrix().x_axis.x == 0.0);
        let size = if is_transposed { [upright[1], upright[0]] } else { upright };

        let [[.., cx], [.., cy], _] = given.camera_matrix();
        let off_centre = ((DVec2::new(cx, cy) + 0.5) / DVec2::from(size.map(f64::from)) - 0.5).abs().max_element();
        warnings.extend(match given.size() {
            // One that was made for a picture of just this size is meant to be stretched.
            Some(own) if given.is_panorama() => {
                (own != size && size[0].abs_diff(2 * size[1]) > 2).then_some(Warning::PanoramaShape)
            }
            Some(own) => given.is_scaled_for(size).then_some(Warning::CalibrationScaled(own, size)),
            None => (off_centre > 0.15).then_some(Warning::CalibrationOffCentre),
        });
        warnings.extend(given.is_model_assumed().then_some(Warning::LensModelAssumed));
        Ok(turn.iter().fold(given.for_size(size)?, Calibration::turned_upright))
    }

    pub(super) fn view(&self, command: Command) -> View {
        let mut view = View::new();
        if command == Command::Undistort {
            view = view.yaw(self.yaw.to_radians()).pitch(self.pitch.to_radians()).roll(self.roll.to_radians());
            view = self.fov.map(f64::to_radians).into_iter().fold(view, View::fov);
        }
        view = self.zoom.into_iter().fold(view, View::zoom);
        self.camera_matrix.as_deref().into_iter().copied().fold(view, View::camera)
    }

    /// The warp of `undistort` before any crop. `size` is the one that was asked for.
    pub(super) fn undistorting(
        &self,
        calibration: &Calibration,
        source: [u32; 2],
        size: Option<[u32; 2]>,
    ) -> Result<Warp> {
        let sets_scale = self.zoom.is_some() || self.fov.is_some();
        let is_centred = self.camera_matrix.is_none() && size.is_some() && (sets_scale || calibration.is_panorama());
        let size = size.or(calibration.flat().size).unwrap_or(source);
        Ok(Warp::look(calibration, source, self.view(Command::Undistort).centred(is_centred), size)?)
    }

    /// The camera matrix of the output of `undistort`, after any crop.
    pub(super) fn output_camera(&self, calibration: &Calibration, warp: &Warp) -> [[f64; 3]; 3] {
        let camera =
            warp.homography.matrix() * DMat3::from(calibration.flat().camera) * self.view(Command::Undistort).turn();
        let mut rows = rows_of(DAffine2::from_mat3(camera / camera.z_axis.z));
        // Turning there and back leaves rounding errors where a camera matrix has zeros.
        let least = 1e-9 * rows[0][0].abs();
        rows[..2].as_flattened_mut().iter_mut().filter(|entry| entry.abs() < least).for_each(|entry| *entry = 0.0);
        rows
    }

    /// The warp of `distort`. Where the source has a camera matrix of its own, the calibration is for the output.
    pub(super) fn distorting(
        &self,
        given: Calibration,
        source: [u32; 2],
        size: Option<[u32; 2]>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Warp> {
        let is_centred = self.zoom.is_some() && size.is_some();
        let is_for_output = is_centred || self.camera_matrix.is_some();
        let photo = if is_for_output { size.or(given.size()).unwrap_or(source) } else { source };
        let (calibration, view) =
            (self.fitted(given, photo, warnings)?, self.view(Command::Distort).centred(is_centred));
        let warp = Warp::distort(&calibration, source, view, photo)?;
        Ok(Warp { size: crate::raster::check_size(size.unwrap_or(photo))?, ..warp })
    }

    /// Whether the size `fit` has to follow the picture's outline, since the lens is not simply taken out.
    pub(super) fn fits_by_outline(&self, command: Command) -> bool {
        command == Command::Distort || (command == Command::Undistort && self.view(command).is_turned())
    }
}

/// Points of the photo as points of the undistorted picture.
pub(super) fn undistorted(points: Vec<DVec2>, calibration: Option<&Calibration>) -> Result<Vec<DVec2>> {
    Ok(match calibration {
        Some(calibration) => calibration.undistort_points(&points)?,
        None => points,
    })
}

//! The options of a warp, and their setters. Nothing is checked until the recipe is.

use std::sync::Arc;

use super::Cameras;
use super::spline::LastSplines;
use super::{Aspect, Command, Size};
use crate::geometry::length::{Point, in_pixels};
use crate::geometry::{FocalLength, Model, Orientation, SpherePart, Spline, Surface};
use crate::warp::Sampling;
use crate::{Calibration, Convention, Front, Homography};

/// The options of one warp, by the names that docs/cli.md describes. Angles are in degrees.
///
/// With the feature `text`, `set` takes any of them as the command does.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recipe {
    pub(crate) command: Option<Command>,
    pub(crate) corners: Option<Box<[Point]>>,
    /// The size of the picture on which the corners were labelled, if their file states it.
    pub(super) labelled_size: Option<[u32; 2]>,
    pub(super) sort_corners: bool,
    pub(super) mirror: bool,
    /// The corners follow something that moves, so they may lie off the picture.
    pub(crate) may_leave: bool,
    pub(crate) as_given: bool,
    pub(crate) size: Size,
    pub(crate) aspect: Aspect,
    pub(super) rotate: f64,
    pub(super) tilt: f64,
    pub(crate) fov: Option<f64>,
    pub(super) position: Option<[f64; 3]>,
    pub(super) yaw: f64,
    pub(super) pitch: f64,
    pub(super) roll: f64,
    pub(crate) projection: Option<Surface>,
    /// From the camera to the world, row by row.
    pub(super) rotation: Option<Box<[[f64; 3]; 3]>>,
    /// Where the axis of a lens with no calibration lies in its photo.
    pub(super) center: Option<Point>,
    /// What the photo says of its lens, for a panorama.
    pub(super) focal_length: FocalLength,
    /// It is a picture of a mosaic that came with no map, and so has the identity.
    pub(crate) is_unplaced: bool,
    /// Its numbers row by row, and the convention that its spelling fixes.
    pub(super) matrix: Option<(Box<[f64]>, Option<Convention>)>,
    pub(super) homography: Option<Box<Homography>>,
    pub(crate) from: Option<Box<[Point]>>,
    pub(crate) to: Option<Box<[Point]>>,
    pub(super) model: Option<Model>,
    /// The pairs are fitted with a spline, and with no such model.
    pub(super) fits_spline: bool,
    pub(super) spline: Option<Arc<Spline>>,
    pub(super) last_splines: LastSplines,
    /// The table of `remap` holds offsets.
    #[doc(hidden)]
    pub relative: bool,
    pub(crate) ransac: Option<f64>,
    pub(super) max_trials: Option<u32>,
    pub(super) confidence: Option<f64>,
    pub(super) calibration: Option<Cameras>,
    pub(super) camera: Option<String>,
    pub(super) rectified: bool,
    pub(crate) sensor: bool,
    /// How the photo's file stores it. A calibration of the sensor needs that.
    pub(crate) orientation: Option<Orientation>,
    /// What the photo says of itself, if it is a panorama.
    pub(crate) sphere_part: Option<SpherePart>,
    pub(super) zoom: Option<f64>,
    pub(super) camera_matrix: Option<Box<[[f64; 3]; 3]>>,
    pub(super) fisheye: bool,
    pub(super) standard: bool,
    pub(super) inverse: bool,
    pub(super) convention: Option<Convention>,
    pub(super) front: Front,
    pub(crate) sampling: Sampling,
}

/// Defines setters that store their value as it is, or in a `Some`.
macro_rules! setters {
    ($($(#[$doc:meta])+ $setter:ident($field:ident: $type:ty);)+) => {
        $($(#[$doc])+
        pub fn $setter(&mut self, $field: $type) -> &mut Self {
            self.$field = $field.into();
            self
        })+
    };
}

impl Recipe {
    /// A recipe for one command. The default one has none, and takes it from its options.
    pub fn new(command: Command) -> Self {
        Self { command: Some(command), ..Self::default() }
    }

    setters! {
        /// Sets the kind of warp.
        set_command(command: Command);
        /// Sets whether the corners may be in any order, as for [`Quad::from_unordered`](crate::Quad::from_unordered).
        set_sort_corners(sort_corners: bool);
        /// Sets whether corners off the picture are expected, as a tracker's or an augmentation's are.
        set_may_leave(may_leave: bool);
        /// Sets whether geometry that looks like a slip is drawn, with a [`Warning`](super::Warning), and not refused.
        set_as_given(as_given: bool);
        /// Sets the size of the output.
        set_size(size: Size);
        /// Sets the shape that `rectify` gives where there is no size.
        set_aspect(aspect: Aspect);
        /// Sets the surface on which the output of `undistort` lies.
        set_projection(projection: Surface);
        #[doc(hidden)]
        set_focal_length(focal_length: FocalLength);
        #[doc(hidden)]
        set_sphere_part(sphere_part: Option<SpherePart>);
    }

    /// Says which EXIF orientation has turned the photo upright. A calibration of the sensor needs that.
    #[doc(hidden)]
    pub fn set_exif_orientation(&mut self, tag: u32) -> &mut Self {
        self.orientation = Some(Orientation::from_tag(tag));
        self
    }

    /// Sets the lens that `rectify`, `warp` and `undistort` take out. Corners and points stay those of the photo.
    pub fn set_calibration(&mut self, calibration: Calibration) -> &mut Self {
        self.calibration = Some(Cameras::One(Box::new(calibration)));
        self
    }

    /// Sets the corners of `rectify` or `place`, in pixels.
    pub fn set_corners(&mut self, corners: [[f64; 2]; 4]) -> &mut Self {
        self.put_corners(corners.map(in_pixels).into(), None);
        self
    }

    pub(crate) fn put_corners(&mut self, corners: Box<[Point]>, labelled_size: Option<[u32; 2]>) {
        (self.corners, self.labelled_size) = (Some(corners), labelled_size);
    }

    /// Gives `warp` its map as a value, in place of a matrix or pairs.
    pub fn set_homography(&mut self, homography: Homography) -> &mut Self {
        self.forget_map().homography = Some(Box::new(homography));
        self
    }

    /// Gives `warp` a spline, in place of any other map. [`Resolved::request`](super::Resolved::request) draws it.
    pub fn set_spline(&mut self, spline: impl Into<Arc<Spline>>) -> &mut Self {
        self.forget_map().spline = Some(spline.into());
        self
    }

    /// Gives `warp` its map as 9, 8 or 6 numbers, row by row, in place of any other.
    #[cfg(feature = "files")]
    pub(crate) fn set_matrix(&mut self, numbers: &[f64]) -> &mut Self {
        self.forget_map().matrix = Some((numbers.into(), None));
        self
    }

    fn forget_map(&mut self) -> &mut Self {
        (self.homography, self.spline, self.matrix, self.from, self.to) = Default::default();
        self
    }

    /// Takes another recipe's direction and field of view.
    #[cfg(feature = "files")]
    pub(crate) fn look_like(&mut self, other: &Self) {
        (self.yaw, self.pitch, self.roll, self.fov) = (other.yaw, other.pitch, other.roll, other.fov);
    }

    /// Where a row of a manifest gives one kind of geometry, it drops the other kinds that were its defaults.
    #[cfg(feature = "files")]
    pub(crate) fn prefer_own_geometry(&mut self, corners: bool, matrix: bool, pairs: bool) {
        if corners || matrix || pairs {
            (self.homography, self.spline) = (None, None);
            self.corners.take_if(|_| !corners);
            self.matrix.take_if(|_| !matrix);
            if !pairs {
                (self.from, self.to) = (None, None);
            }
        }
    }
}

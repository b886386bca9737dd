//! The table of a recipe's options. The command line, manifests, Python and JavaScript all follow it.

use super::Command::{self, Distort, Place, Rectify, Tilt, Undistort, View, Warp};
use super::Group::GeometryAsText;
use super::Kind::{CssColor, Flag, FlagOnByDefault, Number, Numbers, Text, Word};
use super::outcome::Result;
use super::{Aspect, Recipe, RecipeError, Size};
use super::{FromValue, OptionInfo, Row, Value, find, names, option};
use crate::geometry::Surface;
use crate::warp::sampling_options;
use crate::{Border, Convention, Filter, Front};

const THROUGH_LENS: &[Command] = &[Rectify, Warp, Undistort, Distort];

/// The options that are written here. The macro below adds those of `warp/sampling.rs`.
#[rustfmt::skip]
const OWN_ROWS: &[Row<Recipe>] = &[
    Row(option("command", Text("NAME"), "For rows that name none [default: rectify with corners, warp with a matrix]")
            .of(&[]).in_group(GeometryAsText).bare(),
        |recipe, value| value.store(&mut recipe.command, Value::word::<Command>)),
    Row(option("corners", Numbers("POINTS"), "The object's corners in the input")
            .of(&[Rectify, Place]).required_by(&[Rectify, Place]).bare()
            .except(&[(Place, Numbers("POINTS"), "Where the input's corners go in the output")]),
        |recipe, value| value.corners().map(|(corners, size)| recipe.put_corners(corners, size))),
    Row(option("sort-corners", Flag, "Take the corners in any order, with the most level side on top").of(&[Rectify, Place]),
        |recipe, value| value.store(&mut recipe.sort_corners, Value::flag)),
    Row(option("mirror", Flag, "Allow anticlockwise corners, which mirror the picture").of(&[Rectify, Place]),
        |recipe, value| value.store(&mut recipe.mirror, Value::flag)),
    Row(option("rotate", Number("DEG"), "Anticlockwise turn [default: 0]").of(&[Tilt]).bare(),
        |recipe, value| value.store(&mut recipe.rotate, Value::angle)),
    Row(option("tilt", Number("DEG"), "Positive brings the top edge nearer [default: 0]").of(&[Tilt]).bare(),
        |recipe, value| value.store(&mut recipe.tilt, Value::angle)),
    Row(option("position", Numbers("X,Y,Z"), "The camera, in input pixels from the picture's centre: y is up, z towards you")
            .of(&[View]).required_by(&[View]).bare(),
        |recipe, value| value.store(&mut recipe.position, Value::position)),
    Row(option("yaw", Number("DEG"), "Turn right [default: 0]").of(&[View, Undistort]).bare(),
        |recipe, value| value.store(&mut recipe.yaw, Value::angle)),
    Row(option("pitch", Number("DEG"), "Turn up [default: 0]").of(&[View, Undistort]).bare(),
        |recipe, value| value.store(&mut recipe.pitch, Value::angle)),
    Row(option("roll", Number("DEG"), "Lean right [default: 0]").of(&[View, Undistort]).bare(),
        |recipe, value| value.store(&mut recipe.roll, Value::angle)),
    Row(option("fov", Number("DEG"), "Vertical field of view [default: 30]").of(&[Tilt, View, Undistort]).bare().except(&[
            (View, Number("DEG"), "Vertical field of view [default: 60]"),
            (Undistort, Number("DEG"), "Vertical field of view [default: the calibration's]"),
        ]),
        |recipe, value| value.store(&mut recipe.fov, Value::angle)),
    Row(option("projection", Word(names::<Surface>), "The surface that the output lies on").of(&[Undistort]),
        |recipe, value| value.store(&mut recipe.projection, Value::word::<Surface>)),
    Row(option("rotation", Numbers("NUMBERS|FILE"), "In place of yaw, pitch and roll: the 3 x 3 matrix from the camera to the world")
            .of(&[]).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.rotation, Value::square_matrix)),
    Row(option("center", Numbers("X,Y"), "Where the lens's axis lies in a photo with no calibration [default: 50%,50%]")
            .of(&[]).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.center, Value::point)),
    Row(option("matrix", Numbers("NUMBERS|FILE"),
            "9 numbers row by row (6 if affine, 8 for pillow), a CSS matrix, or a text, CSV, JSON, XML, YAML or .npy file")
            .of(&[Warp]).in_group(GeometryAsText).bare(),
        |recipe, value| value.store(&mut recipe.matrix, Value::matrix)),
    Row(option("from", Numbers("POINTS"), "Two or more points in the input, in any order").of(&[Warp]).in_group(GeometryAsText).bare(),
        |recipe, value| value.store(&mut recipe.from, |value| value.points(false))),
    Row(option("to", Numbers("POINTS"), "Where those points go").of(&[Warp]).in_group(GeometryAsText).bare(),
        |recipe, value| value.store(&mut recipe.to, |value| value.points(false))),
    Row(option("model", Text("homography|affine|similarity|spline"), "The kind of map to fit [default: the most general that 4, 3 or 2 pairs fix]")
            .of(&[Warp]).in_group(GeometryAsText),
        |recipe, value| value.model().map(|model| (recipe.model, recipe.fits_spline) = (model, model.is_none()))),
    Row(option("ransac", Number("PIXELS"), "Leave out point pairs that miss by more than this").of(&[Warp]).in_group(GeometryAsText).bare(),
        |recipe, value| value.store(&mut recipe.ransac, Value::number)),
    Row(option("max-trials", Number("N"), "The most samples that --ransac tries [default: 5000]").of(&[Warp]).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.max_trials, Value::count)),
    Row(option("confidence", Number("P"), "How sure --ransac must be to stop sooner [default: 0.999]").of(&[Warp]).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.confidence, Value::share)),
    Row(option("convention", Text("opencv|edges|pillow"), "What the matrix means [default: opencv]").of(&[Warp]).in_group(GeometryAsText).bare(),
        |recipe, value| value.store(&mut recipe.convention, Value::word::<Convention>)),
    Row(option("inverse", Flag, "The map is from output to input").of(&[Warp]).bare(),
        |recipe, value| value.store(&mut recipe.inverse, Value::flag)),
    Row(option("relative", Flag, "The table holds each pixel's offset, as optical flow does").of(&[Command::Remap]),
        |recipe, value| value.store(&mut recipe.relative, Value::flag)),
    Row(option("front", Text("auto|other|both"), "Which side of the horizon to draw [default: auto]").of(&[Warp]).bare(),
        |recipe, value| value.store(&mut recipe.front, Value::word::<Front>)),
    Row(option("size", Text("WxH"), "Output size; 1200x or x800 keeps the shape [default: the input's]").of(Command::ALL).bare().except(&[
            (Rectify, Text("WxH"), "Output size; 1200x or x800 keeps the shape [default: the object's true shape, with no side shrunk]"),
            (Place, Text("WxH|fit"), "Output size; inside has no background [default: fit]"),
            (Tilt, Text("square|fit|WxH"), "Output size; inside has no background [default: square, which holds any angle]"),
            (Warp, Text("WxH|fit"), "Output size; fit holds all of the input, and inside has no background [default: the input's]"),
            (Undistort, Text("WxH|fit"),
                "Output size, at the same scale; fit holds all of the input, and inside has no background [default: the input's]"),
        (Command::Distort, Text("WxH|fit"), "Output size; fit holds all of the input [default: the input's]"),
            (Command::Remap, Text("WxH"), "Output size; a table of another size is a mesh [default: the table's]"),
        ]),
        |recipe, value| value.store(&mut recipe.size, Size::from_value)),
    Row(option("aspect", Text("auto|W:H|a4|letter"), "The object's shape, where there is no --size [default: auto]").of(&[Rectify]).bare(),
        |recipe, value| value.store(&mut recipe.aspect, Aspect::from_value)),
    Row(option("calibration", Text("FILE"), "The lens: a file of OpenCV, ROS, Kalibr, COLMAP or the like, or the word equirectangular")
            .of(THROUGH_LENS).required_by(&[Undistort, Distort]),
        |recipe, value| value.store(&mut recipe.calibration, Value::calibration)),
    Row(option("fisheye", Flag, "The calibration names no model, and is of OpenCV's fisheye one").of(THROUGH_LENS),
        |recipe, value| value.store(&mut recipe.fisheye, Value::flag)),
    Row(option("standard", Flag, "The calibration names no model, and its four coefficients are k1, k2, p1, p2").of(THROUGH_LENS),
        |recipe, value| value.store(&mut recipe.standard, Value::flag)),
    Row(option("camera", Text("NAME"), "Which camera, where the calibration has several").of(THROUGH_LENS),
        |recipe, value| value.store(&mut recipe.camera, Value::name)),
    Row(option("rectified", Flag, "Apply the calibration's stereo rotation and projection").of(&[Rectify, Warp, Undistort]),
        |recipe, value| value.store(&mut recipe.rectified, Value::flag)),
    Row(option("sensor", Flag, "The calibration is of the pixels as stored, before the turn that makes them upright")
            .of(THROUGH_LENS).in_group(GeometryAsText),
        |recipe, value| value.store(&mut recipe.sensor, Value::flag)),
    Row(option("zoom", Number("X"), "Multiply the output's focal length; under 1 shows more [default: 1]").of(&[Undistort, Distort])
            .except(&[(Distort, Number("X"), "The input's focal length is so many times the calibration's [default: 1]")]),
        |recipe, value| value.store(&mut recipe.zoom, Value::share)),
    Row(option("camera-matrix", Numbers("NUMBERS|FILE"), "The output's camera matrix, row by row [default: the calibration's]")
            .of(&[Undistort, Distort])
            .except(&[(Distort, Numbers("NUMBERS|FILE"), "The input's camera matrix, or the --json line of undistort [default: the calibration's]")]),
        |recipe, value| value.store(&mut recipe.camera_matrix, Value::square_matrix)),
    Row(option("no-antialias", Flag, "Plain interpolation, as OpenCV does").bare(),
        |recipe, value| value.flag().map(|plain| recipe.sampling.antialias = !plain)),
    Row(option("as-given", Flag, "Do what looks like a slip, or loses data, with a warning in place of the error"),
        |recipe, value| value.store(&mut recipe.as_given, Value::flag)),
];

macro_rules! sampling_rows {
    ($($(#[$doc:meta])+ $field:ident: $type:ty $(as $stored:ty)? = $default:expr, $info:expr;)+) => {
        const SAMPLING_ROWS: &[Row<Recipe>] =
            &[$(Row($info, |recipe, value| FromValue::from_value(value).map(|value| recipe.sampling.$field = value)),)+];
    };
}
sampling_options!(sampling_rows);

impl Recipe {
    /// Sets an option by the name that the command line has for it, without the dashes.
    ///
    /// A flag takes `true` or `false`, and coordinates may be percentages. `matrix`, `corners`, `from`
    /// and `to` may name a file, and `calibration` does. It is read now.
    #[cfg(feature = "text")]
    pub fn set(&mut self, name: &str, value: &str) -> Result<&mut Self> {
        self.set_value(name, Value::typed(value, std::path::Path::new(""))).map(|()| self)
    }

    #[doc(hidden)]
    pub fn options() -> impl Iterator<Item = &'static OptionInfo> {
        SAMPLING_ROWS.iter().chain(OWN_ROWS).map(|row| &row.0)
    }

    #[doc(hidden)]
    pub fn set_value(&mut self, name: &str, value: Value<'_>) -> Result<()> {
        let row = find(SAMPLING_ROWS, name).or_else(|| find(OWN_ROWS, name));
        row.map_or_else(|| Err("no such option".into()), |Row(_, set)| set(self, value))
            .map_err(|cause| RecipeError::Option { name: name.to_owned(), cause })
    }
}

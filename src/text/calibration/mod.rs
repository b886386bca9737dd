//! Calibration files: OpenCV's YAML, XML and JSON, ROS camera_info, Kalibr, EuRoC and COLMAP.
//!
//! All but the last are trees that differ in their names. A camera is any branch with a camera matrix.

mod colmap;

use std::path::Path;

use super::paths::MAX_FILE_BYTES;
use super::tree::Tree;
use super::{encoding, quoted, trimmed};
use crate::geometry::{Calibration, GeometryError, LensModel};

/// Names, in lower case and with only their letters and digits.
const MATRIX: &[&str] = &[
    "cameramatrix",
    "k",
    "m",
    "mtx",
    "cammatrix",
    "cameramat",
    "intrinsics",
    "intrinsic",
    "intrinsicmatrix",
    "cameraintrinsics",
];
const COEFFICIENTS: &[&str] = &[
    "distortioncoefficients",
    "distortioncoeffs",
    "distcoeffs",
    "distcoeff",
    "distcoefs",
    "distcoef",
    "distcoefficients",
    "dist",
    "d",
    "distortion",
    "distortionparameters",
];
const MODEL: &[&str] = &["distortionmodel", "cameramodel", "lensmodel", "model", "modeltype"];
const SIZE: &[&str] = &["resolution", "imagesize", "cameraresolution", "imgsize", "dim"];
const SIDES: [&[&str]; 2] = [&["imagewidth", "width", "imgwidth"], &["imageheight", "height", "imgheight"]];

const STANDARD: &[&str] =
    &["standard", "plumbbob", "rationalpolynomial", "radtan", "radialtangential", "opencv", "brownconrady", "none"];
const FISHEYE: &[&str] = &["fisheye", "equidistant", "equi", "kannalabrandt", "opencvfisheye"];

impl Calibration {
    /// Reads a file of OpenCV (YAML, XML or JSON), ROS, Kalibr, EuRoC or COLMAP that holds one camera.
    ///
    /// One that names no model has the standard one, unless [`into_fisheye`](Self::into_fisheye) follows.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, GeometryError> {
        let path = path.as_ref();
        let text = match path.extension().and_then(|extension| extension.to_str()) {
            Some("npz" | "npy" | "pkl" | "pickle" | "bin" | "mat") => {
                Err("only text is read; save the calibration as JSON or YAML, or with COLMAP as cameras.txt".into())
            }
            _ => std::fs::File::open(path)
                .map_err(|error| error.to_string())
                .and_then(|file| encoding::read(file, MAX_FILE_BYTES)),
        };
        let calibration = text.and_then(|text| only_camera(&text));
        calibration.map_err(|cause| GeometryError::Calibration { cause: format!("{}: {cause}", path.display()) })
    }

    /// The same from the file's text.
    pub fn parse(text: &str) -> Result<Self, GeometryError> {
        only_camera(text).map_err(|cause| GeometryError::Calibration { cause })
    }
}

fn several(names: impl ExactSizeIterator<Item = impl AsRef<str>>) -> String {
    let (count, first) = (names.len(), names.take(4).map(|name| quoted(name.as_ref())).collect::<Vec<_>>());
    let more = if count > first.len() { ", ..." } else { "" };
    format!("there are several cameras ({count}: {}{more}); keep one in the file", first.join(", "))
}

fn only_camera(text: &str) -> Result<Calibration, String> {
    let text = trimmed(text);
    if let Some(rows) = colmap::rows(text) {
        return if let [row] = &rows[..] { colmap::camera(row) } else { Err(several(rows.iter().map(|row| row[0]))) };
    }
    let (tree, mut cameras) = (Tree::parse(text)?, Vec::new());
    find_cameras("", &tree, &[], &mut cameras);
    // A ROS topic repeats its message.
    cameras.dedup_by(|a, b| a.numbers_are_those_of(b));
    match &cameras[..] {
        [] => Err("the camera matrix is missing: there is no camera_matrix, K or intrinsics".into()),
        [camera] => camera.calibration(),
        _ => Err(several(cameras.iter().map(|camera| camera.name))),
    }
}

fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// Whether a name is one of these, perhaps with the mark of one camera of a pair.
fn is_among(name: &str, names: &[&str]) -> bool {
    let name = plain(name);
    let is_mark =
        |mark: &str| ["left", "right", "l", "r"].contains(&mark) || mark.bytes().all(|byte| byte.is_ascii_digit());
    names.iter().any(|known| name.strip_prefix(known).or(name.strip_suffix(known)).is_some_and(is_mark))
}

type Entry = (String, Tree);

fn field<'a>(branch: &'a Tree, names: &[&str]) -> Option<&'a Entry> {
    branch.children().iter().find(|(name, _)| names.contains(&plain(name).as_str()))
}

/// The words of a list, of nested lists, or of OpenCV's and ROS's `data`.
fn words(tree: &Tree) -> Vec<&str> {
    match (tree, field(tree, &["data"])) {
        (_, Some((_, data))) => words(data),
        (Tree::Leaf(text), _) => {
            text.split([' ', '\n', '\t', ',', '[', ']', '(', ')']).filter(|word| !word.is_empty()).collect()
        }
        (Tree::Branch(items), _) => items.iter().flat_map(|(_, item)| words(item)).collect(),
    }
}

fn numbers((name, tree): &Entry) -> Result<Vec<f64>, String> {
    // Values by name could be in any order.
    if field(tree, &["data"]).is_none() && tree.children().iter().any(|(name, _)| !matches!(name.as_str(), "" | "_")) {
        return Err(format!("{} must be a list of numbers, in OpenCV's order", quoted(name)));
    }
    let number = |word: &str| {
        word.parse().map_err(|_| format!("{} holds {}, which is not a number", quoted(name), quoted(word)))
    };
    let numbers = words(tree).into_iter().map(number).collect::<Result<Vec<f64>, String>>()?;
    let side = |name: &str| words(&field(tree, &[name])?.1).first()?.parse::<f64>().ok();
    match side("rows").zip(side("cols")) {
        Some((rows, columns)) if rows * columns != numbers.len() as f64 => {
            Err(format!("{} is {rows} x {columns}, but holds {} numbers", quoted(name), numbers.len()))
        }
        _ => Ok(numbers),
    }
}

struct Camera<'a> {
    name: &'a str,
    matrix: &'a Entry,
    /// Its own branch, and then those that it lies in.
    branches: Vec<&'a Tree>,
}

fn find_cameras<'a>(name: &'a str, tree: &'a Tree, above: &[&'a Tree], found: &mut Vec<Camera<'a>>) {
    let branches = [&[tree], above].concat();
    for entry @ (own, child) in tree.children() {
        let is_list = || field(child, &["data"]).is_some() || child.children().iter().all(|(name, _)| name.is_empty());
        if is_among(own, MATRIX) && is_list() && words(child).len() > 1 {
            let is_marked = !MATRIX.contains(&plain(own).as_str());
            found.push(Camera {
                name: if name.is_empty() || is_marked { own } else { name },
                matrix: entry,
                branches: branches.clone(),
            });
        } else if !child.children().is_empty() {
            find_cameras(own, child, &branches, found);
        }
    }
}

impl<'a> Camera<'a> {
    fn nearest(&self, names: &[&str]) -> Option<&'a Entry> {
        self.branches.iter().find_map(|branch| field(branch, names))
    }

    fn coefficients(&self) -> Vec<&'a Entry> {
        let is_list =
            |(name, tree): &&Entry| is_among(name, COEFFICIENTS) && (words(tree).len() != 1 || plain(name).len() > 4);
        self.branches[0].children().iter().filter(is_list).collect()
    }

    fn numbers_are_those_of(&self, other: &Self) -> bool {
        (self.name, self.matrix, self.coefficients()) == (other.name, other.matrix, other.coefficients())
    }

    /// The model, if the file names one.
    fn model(&self) -> Result<Option<LensModel>, String> {
        let mut named = None;
        for (name, value) in self.branches.iter().rev().flat_map(|branch| branch.children()) {
            let Tree::Leaf(text) = value else { continue };
            let (name, word) = (plain(name), plain(text));
            // The maker's name for a camera goes by the same words.
            let is_known_key = name == "distortionmodel"
                || self.matrix.0 == "intrinsics"
                || ["omni", "ds", "eucm", "mei"].contains(&&*word);
            named = match (name.as_str(), word.as_str()) {
                ("fisheyemodel" | "fisheye" | "isfisheye", "1" | "true" | "yes") => Some(LensModel::Fisheye),
                ("fisheyemodel" | "fisheye" | "isfisheye", "0" | "false" | "no") => named.or(Some(LensModel::Standard)),
                (name, word) if !MODEL.contains(&name) || ["", "pinhole", "null"].contains(&word) => named,
                (_, word) if FISHEYE.contains(&word) => Some(LensModel::Fisheye),
                (_, word) if STANDARD.contains(&word) => Some(LensModel::Standard),
                ("cameramodel", _) if !is_known_key => named,
                _ => {
                    let known = "plumb_bob, rational_polynomial, radtan, equidistant or fisheye";
                    return Err(format!(
                        "unknown model {}; the camera must be pinhole, with {known}",
                        quoted(trimmed(text))
                    ));
                }
            };
        }
        Ok(named)
    }

    fn size(&self) -> Result<Option<[f64; 2]>, String> {
        let pair = self.nearest(SIZE);
        let sides = SIDES.map(|names| pair.and_then(|(_, pair)| field(pair, names)).or(self.nearest(names)));
        let found = match (sides, pair) {
            ([Some(width), Some(height)], _) => [numbers(width)?, numbers(height)?].concat(),
            (_, Some(pair)) => numbers(pair)?,
            ([None, None], None) => return Ok(None),
            ([width, _], None) => {
                return Err(format!("image_{} is missing", if width.is_none() { "width" } else { "height" }));
            }
        };
        found
            .try_into()
            .map(Some)
            .map_err(|found| format!("the picture's size needs a width and a height, not {found:?}"))
    }

    fn calibration(&self) -> Result<Calibration, String> {
        let model = self.model()?;
        let matrix = match numbers(self.matrix)?[..] {
            [fx, fy, cx, cy] if plain(&self.matrix.0).contains("intrinsic") => {
                [[fx, 0.0, cx], [0.0, fy, cy], [0.0, 0.0, 1.0]]
            }
            [a, b, c, d, e, f, g, h, i] => [[a, b, c], [d, e, f], [g, h, i]],
            ref other => {
                return Err(format!(
                    "{} has {} numbers, and a camera matrix needs 9",
                    quoted(&self.matrix.0),
                    other.len()
                ));
            }
        };
        let is_none = self.nearest(&["distortionmodel"]).is_some_and(|(_, name)| words(name) == ["none"]);
        let mut coefficients = match self.coefficients()[..] {
            [entry] => numbers(entry)?,
            [] if is_none => Vec::new(),
            [] => {
                return Err(
                    "the distortion coefficients are missing: there is no distortion_coefficients, dist_coeffs or D"
                        .into(),
                );
            }
            [first, second, ..] => {
                return Err(format!(
                    "both {} and {} give distortion coefficients",
                    quoted(&first.0),
                    quoted(&second.0)
                ));
            }
        };
        // Simulated cameras list none, and some drivers fill the fisheye model's four up to five.
        if coefficients.is_empty() || (model == Some(LensModel::Fisheye) && coefficients.get(4..) == Some(&[0.0])) {
            coefficients.resize(4, 0.0);
        }
        let mut calibration =
            Calibration::new(matrix, &coefficients, model.unwrap_or_default()).map_err(|error| error.to_string())?;
        calibration.knows_model = model.is_some();
        self.size()?.into_iter().try_fold(calibration, colmap::sized)
    }
}

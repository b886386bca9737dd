//! Calibration files, read by what their keys mean and not by who wrote them.
//!
//! `keys` gives a key its meaning, `section` gathers those of one branch of the file, and `find` picks out the cameras.
//! `camera` reads one of them into `stated`, which makes the [`Calibration`]. COLMAP's table has no keys, and a reader of its own.

mod camera;
mod colmap;
mod find;
mod ini;
mod keys;
mod section;
mod stated;

use std::path::Path;

use self::find::{Form, Found, MAX_CAMERAS};
use self::keys::plain;
use super::paths::{MAX_FILE_BYTES, MAX_ITEMS};
use super::tree::Tree;
use super::{encoding, quoted, trimmed};
use crate::geometry::{Calibration, GeometryError, LensModel};

/// An error lists this many cameras.
const LISTED: usize = 12;

/// The cameras of a calibration file. docs/lenses.md lists what is read.
///
/// ```
/// let file = quadwarp::CalibrationFile::parse("[left]\nfx=500\nfy=500\ncx=320\ncy=240\n[right]\nfx=510\nfy=510\ncx=320\ncy=240")?;
/// assert!(file.names().eq(["left", "right"]));
/// assert_eq!(file.camera(Some("right"))?.camera_matrix()[0][0], 510.0);
/// # Ok::<(), quadwarp::geometry::GeometryError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct CalibrationFile {
    /// What an error begins with.
    origin: String,
    cameras: Vec<Found>,
}

fn fault(origin: &str, cause: impl std::fmt::Display) -> GeometryError {
    GeometryError::Calibration { cause: format!("{origin}{cause}") }
}

impl CalibrationFile {
    /// Reads a file. A fault in one camera is an error only once that camera is chosen.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, GeometryError> {
        let (path, origin) = (path.as_ref(), format!("{}: ", path.as_ref().display()));
        let text = match path.extension().and_then(|extension| extension.to_str()) {
            Some("npz" | "npy" | "pkl" | "pickle" | "bin" | "mat") => {
                Err("only text is read; save the calibration as JSON or YAML, or with COLMAP as cameras.txt".into())
            }
            _ => std::fs::File::open(path)
                .map_err(|error| error.to_string())
                .and_then(|file| encoding::read_long_lines(&[], file, MAX_FILE_BYTES)),
        };
        Self::of(&text.map_err(|cause| fault(&origin, cause))?, origin)
    }

    /// The same from the file's text.
    pub fn parse(text: &str) -> Result<Self, GeometryError> {
        Self::of(text, String::new())
    }

    fn of(text: &str, origin: String) -> Result<Self, GeometryError> {
        let text = trimmed(text);
        encoding::check_items(text, MAX_ITEMS).map_err(|cause| fault(&origin, cause))?;
        let cameras = match (colmap::cameras(text), ini::parse(text)) {
            (Some(cameras), _) => cameras,
            (None, Some(tree)) => find::cameras(&tree, false),
            (None, None) => {
                let tree = Tree::parse(text).map_err(|cause| fault(&origin, cause))?;
                // YAML is a list of documents.
                find::cameras(&tree, !text.starts_with(['{', '[', '<']))
            }
        };
        match &cameras[..] {
            [] => Err(fault(&origin, "the camera matrix is missing: there is no camera_matrix, K, intrinsics or fx")),
            all if all.len() > MAX_CAMERAS => {
                Err(fault(&origin, format!("the file has more than the limit of {MAX_CAMERAS} cameras")))
            }
            [Found { stated: Err(cause), .. }] => Err(fault(&origin, cause)),
            _ => Ok(Self { origin, cameras }),
        }
    }

    /// The names of its cameras.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.cameras.iter().map(|camera| camera.name.as_str())
    }

    /// The camera of this name, or with `None` the only one. A part of the name will do if it fits no other, such as `2` for `cam2`.
    ///
    /// Four coefficients with no model are an error, since they would suit two. [`fisheye`](Self::fisheye) and
    /// [`standard`](Self::standard) say which.
    pub fn camera(&self, name: Option<&str>) -> Result<Calibration, GeometryError> {
        let cause = "the calibration names no model, and its 4 coefficients would suit two; read it with \
                     CalibrationFile's fisheye, or with its standard if they are k1, k2, p1, p2";
        Some(self.camera_or_guess(name)?).filter(|it| !it.is_model_assumed()).ok_or_else(|| fault(&self.origin, cause))
    }

    /// The same for a fisheye whose file does not say that it is one.
    pub fn fisheye(&self, name: Option<&str>) -> Result<Calibration, GeometryError> {
        self.calibration(name, Some(LensModel::Fisheye))?.into_fisheye()
    }

    /// The same where a file that names no model has the standard one.
    pub fn standard(&self, name: Option<&str>) -> Result<Calibration, GeometryError> {
        self.calibration(name, Some(LensModel::Standard))
    }

    /// Takes four bare coefficients for the standard model's. The caller has to ask whether that was a guess.
    #[doc(hidden)]
    pub fn camera_or_guess(&self, name: Option<&str>) -> Result<Calibration, GeometryError> {
        self.calibration(name, None)
    }

    fn calibration(&self, name: Option<&str>, told: Option<LensModel>) -> Result<Calibration, GeometryError> {
        let Found { stated, made, .. } = self.chosen(name).map_err(|cause| fault(&self.origin, cause))?;
        let slot = told.map_or(0, |model| 1 + usize::from(model == LensModel::Fisheye));
        let made = made[slot].get_or_init(|| Box::new(stated.clone().and_then(|it| it.calibration(told))));
        made.as_ref().clone().map_err(|cause| fault(&self.origin, cause))
    }

    fn chosen(&self, name: Option<&str>) -> Result<&Found, String> {
        let those =
            |test: &dyn Fn(&Found) -> bool| self.cameras.iter().filter(|camera| test(camera)).collect::<Vec<_>>();
        let Some(name) = name else {
            return match (&self.cameras[..], &those(&|camera| camera.form == Form::Matrix)[..]) {
                ([only], _) | (_, &[only]) => Ok(only),
                _ => Err(format!(
                    "there are several cameras ({}); choose one with --camera, or in code by its name",
                    listed(&those(&|_| true))
                )),
            };
        };
        let (wanted, number) = (plain(name), |name: &str| {
            name[name.trim_end_matches(|it: char| it.is_ascii_digit()).len()..].parse::<u64>().ok()
        });
        let tests: [&dyn Fn(&Found) -> bool; 3] = [
            &|camera| camera.name == name,
            &|camera| {
                !wanted.is_empty()
                    && camera
                        .name
                        .split(['.', '/'])
                        .chain([&*camera.name, &camera.mark])
                        .any(|part| plain(part) == wanted)
            },
            &|camera| number(name).is_some() && number(&camera.name) == number(name),
        ];
        match tests.into_iter().map(those).find(|fitting| !fitting.is_empty()).as_deref() {
            Some(&[only]) => Ok(only),
            Some(several) => Err(format!("{} fits several cameras ({})", quoted(name), listed(several))),
            None => Err(format!("no camera is named {} ({})", quoted(name), listed(&those(&|_| true)))),
        }
    }
}

fn listed(cameras: &[&Found]) -> String {
    let names: Vec<String> = cameras.iter().take(LISTED).map(|camera| format!("{:?}", camera.name)).collect();
    format!("{}: {}{}", cameras.len(), names.join(", "), if cameras.len() > LISTED { ", ..." } else { "" })
}

impl Calibration {
    /// Reads a file that holds one camera. [`CalibrationFile`] reads one that holds several, or that names no model
    /// for its four coefficients.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, GeometryError> {
        CalibrationFile::read(path)?.camera(None)
    }

    /// The same from the file's text.
    pub fn parse(text: &str) -> Result<Self, GeometryError> {
        CalibrationFile::parse(text)?.camera(None)
    }
}

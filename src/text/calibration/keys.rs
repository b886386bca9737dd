//! What a key of a calibration file means, whoever wrote it.
//!
//! A key is a known name, perhaps with a *mark* that says which camera it is about: `K_02`, `M1`, `LEFT.D` or `rgb_fx`.

use crate::geometry::LensModel;

/// Each meaning with its names, in lower case and with only their letters and digits. These hold several numbers.
#[rustfmt::skip]
const LISTS: &[(&str, &[&str])] = &[
    ("matrix", &["cameramatrix", "k", "m", "mtx", "cammatrix", "cameramat", "intrinsics", "intrinsic", "intrinsicmatrix", "cameraintrinsics"]),
    ("coefficients", &["distortioncoefficients", "distortioncoeffs", "distcoeffs", "distcoeff", "distcoefs", "distcoef", "distcoefficients",
        "dist", "d", "distortion", "distortionparameters"]),
    ("other coefficients", &["coeffs", "coefficients", "distortionparams", "distortioncoefficient", "distparams"]),
    ("size", &["resolution", "imagesize", "cameraresolution", "imgsize", "dim"]),
    ("other size", &["s", "size"]),
    ("rectification", &["rectificationmatrix", "rectification", "rrect"]),
    ("rotation", &["r"]),
    ("projection", &["projectionmatrix", "projection", "prect", "p"]),
    ("rectified size", &["srect"]),
];

/// These hold one number or word. The coefficients mean themselves.
#[rustfmt::skip]
const VALUES: &[(&str, &[&str])] = &[
    ("fx", &["fx", "fu", "flx", "focallengthx", "focalx", "gamma1", "mu"]),
    ("fy", &["fy", "fv", "fly", "focallengthy", "focaly", "gamma2", "mv"]),
    ("cx", &["cx", "cu", "pu", "ppx", "u0", "principalpointx"]),
    ("cy", &["cy", "cv", "pv", "ppy", "v0", "principalpointy"]),
    ("width", &["imagewidth", "width", "imgwidth"]),
    ("height", &["imageheight", "height", "imgheight"]),
    ("w", &["w"]), ("h", &["h"]), ("skew", &["skew"]), ("xi", &["xi"]), ("alpha", &["alpha"]),
    ("binning x", &["binningx"]), ("binning y", &["binningy"]),
    ("distortion model", &["distortionmodel"]),
    ("camera model", &["cameramodel"]),
    ("model", &["lensmodel", "model", "modeltype"]),
    ("type", &["type", "cameratype", "lenstype", "projection"]),
    ("is fisheye", &["fisheyemodel", "fisheye", "isfisheye"]),
    ("name", &["name", "cameraname", "id", "cameraid", "filepath"]),
];

/// In the order of OpenCV's standard model.
pub const COEFFICIENTS: [&str; 14] =
    ["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "taux", "tauy"];

/// These only gather some of a camera's values. As a section or as part of a mark, they name no camera.
const GROUPS: &[&str] = &[
    "projectionparameters",
    "mirrorparameters",
    "intrinsicparameters",
    "parameters",
    "params",
    "image",
    "intrinsics",
    "distortion",
];

/// A longer name or word is none of ours.
const MAX_NAME: usize = 80;

pub fn plain(name: &str) -> String {
    name.chars().take(MAX_NAME).filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

pub struct Key {
    pub meaning: &'static str,
    pub mark: String,
    /// The mark is none, a number, left or right. Any other word may as well be `new` or `inverse`.
    pub is_plain: bool,
}

fn lookup(name: &str, is_list: bool) -> Option<&'static str> {
    let listed = if is_list { LISTS } else { VALUES }.iter().find(|row| row.1.contains(&name)).map(|row| row.0);
    listed.or_else(|| COEFFICIENTS.into_iter().find(|&it| !is_list && it == name))
}

impl Key {
    /// `is_list` tells the matrix `K1` from the coefficient `k1`.
    pub fn of(name: &str, is_list: bool) -> Option<Self> {
        let whole = plain(name);
        let key = |name: &str, mark: String, is_plain| Some(Self { meaning: lookup(name, is_list)?, mark, is_plain });
        let is_mark = |mark: &str| match mark {
            "" | "left" | "right" => true,
            _ => is_list && (mark == "l" || mark == "r" || mark.bytes().all(|byte| byte.is_ascii_digit())),
        };
        let joined = (0..whole.len().min(7)).flat_map(|length| {
            let (mark, name) = whole.split_at(length);
            [whole.split_at(whole.len() - length), (name, mark)]
        });
        joined.filter(|(_, mark)| is_mark(mark)).find_map(|(name, mark)| key(name, mark.into(), true)).or_else(|| {
            let words: Vec<String> =
                name.get(..name.len().min(MAX_NAME))?.split(['_', '.', '-', ' ', '/']).map(plain).take(8).collect();
            let parted = (1..words.len()).flat_map(|count| {
                let (mark, name) = words.split_at(count);
                [(name, mark), words.split_at(words.len() - count)]
            });
            let names_camera =
                |word: &&String| !(GROUPS.contains(&word.as_str()) || ["camera", "cam"].contains(&word.as_str()));
            { parted }.find_map(|(name, mark)| {
                key(&name.concat(), mark.iter().filter(names_camera).cloned().collect(), false)
            })
        })
    }

    /// The mark for a section whose values belong to the camera around it, such as `distortion: {k1: ...}`.
    pub fn of_group(name: &str) -> Option<String> {
        let key = Self::of(name, true).filter(|key| key.is_plain || ["matrix", "coefficients"].contains(&key.meaning));
        // Sections named L and R are cameras.
        let key = key.filter(|key| key.meaning != "rotation");
        GROUPS.contains(&plain(name).as_str()).then(String::new).or(key.map(|key| key.mark))
    }
}

/// What a file's word for a model says.
pub enum ModelWord {
    Known(LensModel),
    /// It leaves the lens open.
    Pinhole,
    /// A model that we lack.
    Other,
    /// Perhaps a product's name.
    Unknown,
}

impl ModelWord {
    pub fn of(text: &str) -> Self {
        match plain(text).trim_start_matches("rs2").trim_start_matches("distortion") {
            "standard" | "plumbbob" | "rationalpolynomial" | "radtan" | "radialtangential" | "opencv"
            | "brownconrady" | "none" | "fullopencv" | "opencvstandard" | "pinholeradtan" => {
                Self::Known(LensModel::Standard)
            }
            "fisheye" | "equidistant" | "equi" | "kannalabrandt" | "kannalabrandt4" | "kannalabrandt8" | "kb4"
            | "opencvfisheye" | "pinholeequi" => Self::Known(LensModel::Fisheye),
            "omni" | "mei" | "omnidir" | "unified" | "omniradtan" => Self::Known(LensModel::Omni),
            "equirectangular" => Self::Known(LensModel::Equirectangular),
            "" | "pinhole" | "null" | "perspective" | "simplepinhole" | "rectified" => Self::Pinhole,
            "ds" | "doublesphere" | "eucm" | "ucm" | "fov" | "ftheta" | "scaramuzza" | "fisheye624"
            | "thinprismfisheye" => Self::Other,
            "inversebrownconrady" | "modifiedbrownconrady" | "realsense" => Self::Known(LensModel::RealSense),
            _ => Self::Unknown,
        }
    }
}

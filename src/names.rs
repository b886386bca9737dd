//! The words for enum values, shared by the command line, manifests and Python.

/// An enum whose values have names.
pub(crate) trait Named {
    const NAMES: &'static [&'static str];
}

/// Gives an enum `ALL`, `name`, `Display` and `FromStr`. Spellings after the first are aliases.
macro_rules! named {
    ($type:ident, $what:literal, { $($variant:ident => $name:literal $(| $alias:literal)*),+ $(,)? }) => {
        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name that the command line and Python use.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }
        }

        impl crate::names::Named for $type {
            const NAMES: &'static [&'static str] = &[$($name),+];
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = crate::Error;

            fn from_str(text: &str) -> crate::Result<Self> {
                match text.trim().to_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err(crate::Error::UnknownName {
                        what: $what,
                        found: text.chars().take(40).collect(),
                        expected: <Self as crate::names::Named>::NAMES.join(", "),
                    }),
                }
            }
        }
    };
}
pub(crate) use named;

use crate::geometry::{Convention, LensModel, Model, Surface};
named!(Surface, "projection", {
    Flat => "flat" | "rectilinear", Cylindrical => "cylindrical", Equirectangular => "equirectangular" | "spherical"
});
named!(LensModel, "lens model", { Standard => "standard", Fisheye => "fisheye", Omni => "omni", RealSense => "realsense", Equirectangular => "equirectangular" });
named!(Model, "model", { Homography => "homography" | "perspective", Affine => "affine", Similarity => "similarity" });
named!(Convention, "convention", { OpenCv => "opencv", Edges => "edges", Pillow => "pillow" });

//! Perspective geometry in `f64`. Nothing here touches a pixel or needs a GPU.
//!
//! Vectors are columns and angles are radians. In a picture, x runs right and y down, and a
//! `w` by `h` picture spans `[0, w] x [0, h]`, so pixel centres lie on halves. In a scene, y is up.
//!
//! ```
//! use quadwarp::geometry::{Homography, Quad};
//!
//! let page = Quad::new([[10.0, 20.0], [300.0, 40.0], [280.0, 260.0], [30.0, 200.0]])?;
//! let flatten = Homography::from_quads(&page, &Quad::frame([400, 300])?)?;
//! let point = flatten.map_point([150.0, 130.0]).unwrap();
//! assert!((point.x - 215.8638).abs() < 1e-4);
//! # Ok::<(), quadwarp::geometry::GeometryError>(())
//! ```
//!
//! The quad, conic and cuboid maps follow David Eberly, "Perspective Mappings" (Geometric Tools,
//! 2019, CC BY 4.0).

pub(crate) mod calibration;
mod camera;
mod conic;
mod consensus;
mod convention;
mod cuboid;
mod dense;
pub(crate) mod distortion;
mod error;
mod fit;
mod homography;
pub(crate) mod jacobian;
pub(crate) mod length;
mod line;
mod model;
mod orientation;
mod polygon;
pub(crate) mod polynomial;
mod projection;
mod projective;
mod quad;
mod ransac;
mod rational;
mod shape;
mod shot;
mod sphere;
mod spline;
pub(crate) mod surface;
mod tilt;
mod view;

pub use calibration::Calibration;
pub use camera::{Camera, Pose};
pub use conic::{Conic, ConicKind, Ellipse};
pub use convention::Convention;
pub use cuboid::{Cuboid, Hypercuboid, ProjectiveMap};
pub use distortion::LensModel;
pub use error::GeometryError;
pub use fit::Fit;
pub use homography::Homography;
pub use line::Line;
pub use model::Model;
pub(crate) use orientation::Orientation;
pub use projection::{ClipSpace, DepthRange, Handedness, Projection};
pub use quad::Quad;
pub use ransac::Ransac;
pub use shape::FocalLength;
pub use shot::Shot;
pub(crate) use sphere::SpherePart;
pub use spline::Spline;
pub use surface::Surface;
pub use tilt::Tilt;
pub use view::View;

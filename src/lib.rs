//! Perspective warps of images: anti-aliased, fast, on any GPU or none.
//!
//! Say what you want as a [`Warp`], a [`Remap`] or a [`Morph`], and run it with a [`Warper`]. A [`Request`] adds a mask, or
//! draws onto another picture. A [`Panorama`] makes the warps for photos that were taken from one point.
//!
//! ```no_run
//! # #[cfg(feature = "files")] {
//! use quadwarp::{Filter, Quad, Warp, Warper, image};
//!
//! let photo = image::open("photo.jpg")?;
//! let corners = Quad::new([[88.0, 644.0], [1535.0, 407.0], [2363.0, 2103.0], [818.0, 2779.0]])?;
//! let warp = Warp::rectify(corners, [1700, 2200])?.filter(Filter::Lanczos3);
//! Warper::new().warp(&photo, &warp)?.save("page.png")?;
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! x runs right and y down, sizes are `[width, height]`, and pixel (i, j) has its centre at
//! (i + 0.5, j + 0.5). A [`Homography`] always maps source to output. Angles are radians.
//!
//! | Feature | Adds | Default |
//! |---|---|---|
//! | none | [`geometry`], [`recipe`], [`mod@array`], [`tensor`], [`mosaic`], [`video`], [`blocks`], and the CPU and reference backends | |
//! | `gpu` | The `gpu` module on wgpu 31, with all of wgpu's backends | yes |
//! | `wgpu31` | The same with none, so that your own dependency on wgpu chooses them | with `gpu` |
//! | `wgpu30` | The `gpu30` module: the same on wgpu 30, with the backends that you choose | no |
//! | `image` | The types of the `image` crate as sources and outputs | with `files` |
//! | `text` | A recipe's options from text, and from files of points, matrices and calibrations | with `files` |
//! | `files` | The `files` and `batch` modules: codecs, manifests, folders | yes |
//! | `cli` | The `quadwarp` command | yes |
//!
//! `files::Picture` reads more kinds of file than `image::open` does, and turns a photo upright.

// The benchmarks and the tests include some files of `cli`, which therefore name the crate as they do.
#[cfg(feature = "cli")]
extern crate self as quadwarp;

pub mod array;
#[cfg(feature = "files")]
pub mod batch;
#[doc(hidden)]
pub mod bindings;
pub mod blocks;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "files")]
pub mod files;
pub mod geometry;
#[cfg(feature = "wgpu31")]
pub mod gpu;
#[cfg(feature = "wgpu30")]
#[path = "gpu/version30.rs"]
pub mod gpu30;
pub mod mosaic;
pub mod recipe;
pub mod tensor;
pub mod video;

mod cpu;
mod error;
mod names;
#[cfg(any(feature = "_gpu", feature = "files"))]
mod panics;
mod plan;
mod raster;
mod reference;
mod simd_level;
#[cfg(feature = "text")]
mod text;
mod threads;
mod warp;
mod warper;

pub use error::{Error, Result};
pub use geometry::{Calibration, Convention, Homography, Quad};
pub use raster::{
    Alpha, Image, ImageView, ImageViewMut, MAX_PIXELS, MAX_SIDE, PixelFormat, Raster, RasterMut, Sample, SampleType,
};
pub use simd_level::SimdLevel;
#[cfg(feature = "text")]
pub use text::calibration::CalibrationFile;
pub use warp::{Border, Color, Coverage, Filter, Front, Mask, Morph, Panorama, Remap, Request, Task, Warp};
pub use warper::{Backend, Ran, Warper, WarperBuilder};

/// Compiles the README's example.
#[cfg(all(doctest, feature = "files"))]
#[doc = include_str!("../README.md")]
struct Readme;

/// Compiles and runs the manual's examples.
#[cfg(all(doctest, feature = "files", feature = "gpu"))]
#[doc = include_str!("../docs/rust.md")]
#[doc = include_str!("../docs/gpu.md")]
struct Manual;

pub use glam;
#[cfg(feature = "image")]
pub use image;
#[cfg(feature = "wgpu31")]
pub use wgpu;
#[cfg(feature = "wgpu30")]
pub use wgpu30;

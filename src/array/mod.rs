//! Arrays of any number type, with up to 512 channels, interleaved or in planes.
//!
//! [`Warper::warp_array`](crate::Warper::warp_array) takes them on every backend.
//!
//! ```
//! use quadwarp::array::{Array, ArrayOptions, ArrayView, Element};
//! use quadwarp::{Homography, Warp, Warper};
//!
//! let heights = vec![1200i16; 64 * 48];
//! let source = ArrayView::planar(&heights, [64, 48], 1)?;
//! let warp = Warp::fit(Homography::from_rotation(0.3)?, source.size())?;
//! let mut turned = Array::new(warp.size(), 1, Element::I16)?;
//! Warper::new().warp_array(source, &mut turned.view_mut(), &warp, &ArrayOptions::new().nodata(-32767.0))?;
//! assert!(turned.samples::<i16>().unwrap().iter().all(|height| [1200, -32767].contains(height)));
//! # Ok::<(), quadwarp::Error>(())
//! ```
//!
//! The kernels know 1 to 4 channels of `u8`, `u16` and `f32`. Anything else is warped a block of the
//! output at a time: `blocks` finds the part of the source that it reads, `copying` or `filtering`
//! converts that part a few channels at a time, and the backend warps it as part of the whole picture.

pub(crate) mod blocks;
pub(crate) mod copying;
mod element;
pub(crate) mod filtering;
mod options;
mod owned;
pub(crate) mod run;
mod runs;
mod scale;
pub(crate) mod strided;
pub(crate) mod view;

pub use element::{Element, Number};
pub use options::ArrayOptions;
pub use owned::Array;
pub(crate) use run::ArrayTask;
pub use view::{ArrayView, ArrayViewMut, MAX_CHANNELS, Strides};

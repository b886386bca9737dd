//! Many warps into one tensor, as a model takes its input.
//!
//! Each pixel gets the tensor's type, scale and layout as it is stored, so nothing is rounded to 8 bits on the way.
//!
//! ```
//! use quadwarp::array::{ArrayOptions, Element};
//! use quadwarp::tensor::{Layout, TensorFormat};
//! use quadwarp::{Image, Quad, Warp, Warper};
//!
//! let frame = Image::from_vec(vec![255u8; 640 * 480 * 3], [640, 480], 3)?;
//! let face = Quad::new([[200.0, 100.0], [420.0, 130.0], [390.0, 350.0], [170.0, 320.0]])?;
//! let warps = [Warp::rectify(face, [112, 112])?];
//!
//! let format = TensorFormat::new([112, 112], 3, Element::F32, Layout::Nchw)?.normalize(&[0.5], &[0.25])?;
//! let mut input = vec![0f32; format.shape(warps.len()).iter().product()];
//! Warper::new().crops(frame.view().into(), &warps, &mut input, &format, &ArrayOptions::new())?;
//! assert!(input.iter().all(|value| (value - 2.0).abs() < 1e-3));
//! # Ok::<(), quadwarp::Error>(())
//! ```
//!
//! On a device, `Gpu::record_batch` fills a buffer in the same way.

mod format;
pub(crate) mod item;

pub use format::{Layout, TensorFormat};

//! Frames of video in their own planes of luma and chroma.
//!
//! [`Warper::warp_frame`](crate::Warper::warp_frame) warps each plane as it is, never through RGB.
//!
//! ```
//! use quadwarp::video::{Chroma, Frame, FrameFormat, FrameMut};
//! use quadwarp::{Homography, Warp, Warper};
//!
//! let format = FrameFormat::new(Chroma::Yuv420);
//! let (decoded, mut shown) = (vec![90; format.bytes([64, 48]) as usize], vec![0; format.bytes([32, 32]) as usize]);
//! let warp = Warp::new(Homography::from_translation([16.0, 0.0])?, [32, 32])?;
//! let source = Frame::packed(&decoded, [64, 48], format)?;
//! Warper::new().warp_frame(&source, &mut FrameMut::packed(&mut shown, [32, 32], format)?, &warp)?;
//! assert_eq!((shown[0], shown[31]), (16, 90));
//! # Ok::<(), quadwarp::Error>(())
//! ```

mod chroma;
mod format;
mod frame;
#[cfg(feature = "files")]
mod hdr;
#[cfg(feature = "files")]
mod overlay;
#[cfg(feature = "files")]
mod packing;
mod planes;

pub(crate) use chroma::ChromaGrid;
pub use format::{Chroma, ColorMatrix, FrameFormat, Siting};
pub use frame::{Frame, FrameMut};
pub(crate) use planes::tasks;
#[cfg(feature = "files")]
pub(crate) use {
    hdr::Hdr,
    overlay::Overlay,
    packing::{Packing, packed, packed_mut},
    planes::check,
};

//! One module for each format. Each has a `decode` that passes the gate, and an `encode` that is given
//! only what the format can hold.

pub mod animation;
pub mod bmp;
pub mod exr;
pub mod frames;
pub mod gif;
mod image_crate;
pub mod jpeg;
pub mod netpbm;
pub mod png;
pub mod tiff;
pub mod webp;

//! One module for each format.

pub mod jpeg;
pub mod netpbm;
pub mod tiff;

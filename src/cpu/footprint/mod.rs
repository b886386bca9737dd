//! The exact kernels for tiles that shrink, in which each pixel weighs its own footprint.

mod accumulate;
mod computed;
pub(super) mod filter;
#[cfg(target_arch = "x86_64")]
mod packed;
mod shape;
pub(super) mod slight;
mod strips;
mod tabled;
mod tables;

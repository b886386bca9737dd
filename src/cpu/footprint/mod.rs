//! The exact kernels for tiles that shrink, in which each pixel weighs its own footprint.

mod computed;
#[cfg(target_arch = "x86_64")]
mod packed;
mod shape;
pub(super) mod shrinker;
pub(super) mod slight;
mod strips;
mod tabled;
mod tables;
mod weigh;

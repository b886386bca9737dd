//! Shaders: what varies between them, their parameters, and compiling them.

pub(super) mod assemble;
pub(super) mod fade;
pub(super) mod maps;
pub(super) mod parameters;
pub(super) mod pipeline;
#[cfg(not(target_family = "wasm"))]
pub(super) mod prune;
pub(super) mod target;
pub(super) mod variant;
pub(super) mod walk;
pub(super) mod weights;

#[cfg(not(target_family = "wasm"))]
use super::naga;
use super::{device, texture_descriptor, wgpu};

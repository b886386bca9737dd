//! From a plan's tiles and levels to dispatches and draw calls.

pub(super) mod cache;
pub(super) mod copying;
pub(super) mod encode;
pub(super) mod encoders;
pub(super) mod levels;
pub(super) mod piece;
pub(super) mod place;
pub(super) mod program;
pub(super) mod scratch;
pub(super) mod steps;
pub(super) mod tiling;

use super::{device, shader, share_staging, wgpu};

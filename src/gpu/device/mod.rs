//! The device: opening it, its budget and buffers, and waiting for it.

pub(super) mod adapter;
pub(super) mod budget;
pub(super) mod buffers;
pub(super) mod context;
mod nvidia;
pub(super) mod open;
pub(super) mod stored_cache;
pub(super) mod wait;

use super::wgpu;

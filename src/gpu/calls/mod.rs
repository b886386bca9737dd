//! The public calls: on images in main memory, images on the device, and textures.

pub(super) mod handle;
pub(super) mod image;
mod mask;
mod mosaic;
pub(super) mod record;
pub(super) mod remap;
pub(super) mod resident;
pub(super) mod setup;
pub(super) mod source;
pub(super) mod tensor;
pub(super) mod texture;
pub(super) mod transfer;

use super::{device, pass, shader, texture_descriptor, wgpu};

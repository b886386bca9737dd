//! Writing a tile: its coverage, blending over the backdrop, and storing, one row at a time.

pub(super) mod blend;
pub(super) mod edge;
mod fade;
pub(super) mod part;
pub(super) mod rows;
pub(super) mod store;
pub(super) mod sums;
mod tensor;

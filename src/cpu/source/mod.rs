//! Reading the source: where a pixel looks, loads through the border, and copies in the forms that the kernels want.

pub(super) mod fetch;
pub(super) mod interleave;
pub(super) mod lines;
pub(super) mod locate;
pub(super) mod patch;
pub(super) mod planar;
pub(super) mod runs;
pub(super) mod staging;
pub(super) mod texels;

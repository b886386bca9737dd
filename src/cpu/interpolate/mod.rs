//! The kernels for tiles in which nothing shrinks.

pub(super) mod border;
pub(super) mod direct;

//! Vectors: choosing an instruction set, and the operations and curves that the kernels share.

pub(super) mod curves;
pub(super) mod formats;
pub(super) mod level;
pub(super) mod transpose;
pub(super) mod vector;

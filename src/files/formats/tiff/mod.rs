//! TIFF and BigTIFF.
//!
//! The `tiff` crate writes them. Its reader scrambles extra bands and refuses many valid files, so
//! reading is done here, on the decompressors of other crates:
//!
//! | Step | Gives |
//! |---|---|
//! | `directory` | The tags of the first full picture |
//! | `layout` | Where its samples lie, in strips or tiles |
//! | `compression` | The bytes of one such chunk |
//! | `samples` | Those as numbers, with the byte order, predictor and packing undone |
//! | `read` | Their meaning: grey, colour, ink, indices, alpha or data |

mod compression;
mod describe;
mod directory;
mod layout;
mod read;
mod samples;
mod tags;
mod write;

pub use read::decode;
pub use write::encode;

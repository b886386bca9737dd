//! TIFF and BigTIFF.
//!
//! The `tiff` crate's reader scrambles extra bands and refuses many valid files, and its writer has no tiles. So both are
//! done here, on the compressors of other crates:
//!
//! | Step | Gives |
//! |---|---|
//! | `directory` | The tags of each page |
//! | `describe`, `geotiff` | What they say besides the samples |
//! | `layout` | Where the samples lie, in strips or tiles |
//! | `compression` | The bytes of one such chunk |
//! | `samples` | Any rectangle as numbers, with the byte order, predictor and packing undone |
//! | `read` | Their meaning: grey, colour, ink, indices, alpha or data |
//! | `state`, `fields`, `write` | The tags of an output, their bytes, and its samples |

mod compression;
mod describe;
mod directory;
mod fields;
mod geotiff;
mod layout;
mod read;
mod samples;
mod state;
mod tags;
mod write;

pub use directory::{File, Pages};
pub use read::{decode, open};
pub use write::{TILE, Writer, encode};

//! What the command line, Python and JavaScript need to follow the tables of options.
//!
//! It is public only because they are crates of their own, and is not part of the promised interface.
//! The tables are in `warp/sampling.rs`, `recipe/table.rs` and `batch/recipe.rs`.

mod info;
mod value;

pub use info::{Group, Kind, OptionInfo};
pub(crate) use info::{Row, find, names, option};
pub use value::Value;
pub(crate) use value::{Cameras, FromValue};

pub use crate::spelling::Spelling;

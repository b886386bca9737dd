//! A warp as people ask for it, before any picture is known.
//!
//! A [`Recipe`] holds the options that the command line, manifests and Python share, with their
//! defaults. It needs no feature. With `text`, an option can also be set by name from what a user typed.
//!
//! ```
//! use quadwarp::geometry::FocalLength;
//! use quadwarp::recipe::{Aspect, Command, Recipe};
//!
//! let mut recipe = Recipe::new(Command::Rectify);
//! recipe.set_corners([[900.0, 450.0], [100.0, 50.0], [100.0, 450.0], [900.0, 50.0]]).set_sort_corners(true);
//! let resolved = recipe.set_aspect(Aspect::Ratio(2.0)).resolve([1000, 500], FocalLength::Unknown, None)?;
//! assert_eq!(resolved.warp.size(), [800, 400]);
//! # Ok::<(), quadwarp::recipe::RecipeError>(())
//! ```

mod doubts;
mod lens;
mod mosaic;
mod options;
mod outcome;
mod resolve;
mod table;
mod values;

pub use options::Recipe;
pub use outcome::{RecipeError, Resolved, Warning};
pub use values::{Aspect, Size};

pub use crate::command::Command;

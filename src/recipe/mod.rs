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

mod command;
mod doubts;
mod lens;
mod mosaic;
pub(crate) mod option_info;
pub(crate) mod option_value;
mod options;
mod outcome;
mod panorama;
mod resolve;
mod rows;
pub(crate) mod spelling;
mod spline;
mod values;

pub use command::Command;
pub(crate) use option_info::{Group, Kind, OptionInfo, Row, find, option};
pub(crate) use option_value::Value;
pub use options::Recipe;
pub use outcome::{RecipeError, Resolved, Warning};
pub(crate) use spelling::Spelling;
pub use values::{Aspect, Size};

use self::option_info::names;
use self::option_value::{Cameras, FromValue};

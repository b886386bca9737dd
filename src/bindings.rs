//! What only the command, Python and JavaScript need. It is public because they are crates of their own, and may change.

pub use crate::array::run::ArrayTask;
#[cfg(feature = "files")]
pub use crate::files::panorama::sphere_part;
pub use crate::geometry::calibration::{CalibrationState, distorter};
pub use crate::recipe::option_info::{Group, Kind, OptionInfo};
pub use crate::recipe::option_value::Value;
pub use crate::recipe::spelling::Spelling;
pub use crate::threads::share;

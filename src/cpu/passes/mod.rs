//! Drawing a tile in separable passes. `plan/passes` describes the method, and makes its choices.
//!
//! The first two passes are one loop, which has a line in each lane of two vectors:
//!
//! 1. Load each line from its own whole offset, and transpose them. That takes out the shear between the lines, and
//!    splits the channels. One tap of all the lines is then two whole vectors for each channel.
//! 2. What is left of each lane's offset is about a pixel at most. So a tap's weight is a short polynomial in that
//!    offset, and all channels share it.
//!
//! | File | Does |
//! |---|---|
//! | `tile` | Runs the passes over a tile, and hands out its rows |
//! | `run` | That loop, for one run of outputs |
//! | `source` | Loads a run from the source: through the border, sRGB and alpha |
//! | `turn` | Transposes lines |
//! | `tables` | The polynomials |
//! | `number` | The two types in which they work: `i16` and `f32` |

pub(super) mod number;
mod run;
mod source;
mod tables;
pub(super) mod tile;
mod turn;

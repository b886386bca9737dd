//! Drawing a tile through its lattice. `plan/lattice` describes the method, and makes its choices.
//!
//! Pixels stay interleaved throughout. Step 1 only adds up weighted, shifted rows of samples, so it
//! needs no gathers, knows nothing of channels, and suits vectors of any width.
//!
//! | File | Does |
//! |---|---|
//! | `cells` | Step 1: runs its one or two stages |
//! | `stage` | Runs a stage's passes, a few rows at a time so that they stay in the first-level cache |
//! | `down`, `across` | A pass down the columns, and the one along the rows |
//! | `read` | Takes rows of the source through the border, sRGB and alpha |
//! | `spline` | Step 2 |
//! | `region` | Which rows and columns a pass needs |
//! | `number` | The two types in which they work: `i16` and `f32` |

mod across;
pub(super) mod cells;
mod down;
pub(super) mod number;
mod read;
mod region;
pub(super) mod spline;
mod stage;

//! The lattice: a way to shrink in which all the pixels of a tile share their weights.
//!
//! Across a tile the footprint hardly changes. So the tile is drawn in two steps:
//!
//! 1. The source is filtered with the footprint at the tile's centre, at the *cells* of a regular grid
//!    that is a little finer than the output. Every cell has the same weights, so this is an ordinary
//!    separable convolution: a sum of weighted, shifted rows.
//! 2. Each output pixel interpolates 4 x 4 cells with a cubic spline. Step 1's weights undo the spline's blur.
//!
//! The result is close to the definition, and not within a level of it. `plan/sharing.rs` says which tiles take
//! a lattice, `stage` how step 1 meets a slanted footprint, `grid` where the cells lie, and `passes` gives the weights.
//! `convolution` lays those passes out for a GPU.

#[cfg_attr(not(feature = "_gpu"), allow(dead_code))]
mod convolution;
mod grid;
mod passes;
mod stage;

pub(crate) use convolution::Convolution;
pub(crate) use grid::Lattice;
pub(crate) use passes::{Pass, Passes, Taps, spline};
pub(crate) use stage::Stage;

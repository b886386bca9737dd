//! The pre-shrunk copies of the source, which bound the taps of a large footprint.

mod halve;
mod halving;
pub(super) mod levels;

//! Warping files: one, a folder, the rows of a manifest, the boxes of a label file, or video.
//!
//! A [`Recipe`] is a warp as people type it. A [`Job`] joins one to an input and an output, and a
//! [`Batch`] runs jobs across all cores.
//!
//! ```no_run
//! use quadwarp::Warper;
//! use quadwarp::batch::{Batch, Jobs, Recipe};
//!
//! let mut defaults = Recipe::default();
//! defaults.set("size", "1700x2200")?;
//! let jobs = Jobs::from_manifest("scans/corners.csv", "flat", &defaults)?;
//! let summary = Batch::new().resume(true).run(&Warper::new(), &jobs, |report| {
//!     if let Err(error) = &report.result {
//!         eprintln!("{error}");
//!     }
//! })?;
//! println!("{} written", summary.written);
//! # Ok::<(), quadwarp::batch::BatchError>(())
//! ```

mod boxes;
mod budget;
mod conflicts;
mod error;
mod finish;
mod folder;
mod inputs;
mod job;
mod manifest;
mod mosaic;
mod outputs;
mod pages;
mod recipe;
mod render;
mod report;
mod resolution;
mod run;
mod shard;
mod video;

pub use error::BatchError;
pub use job::{Job, Jobs};
pub use recipe::Recipe;
pub use report::{Label, Note, Outcome, Report, Summary, Written};
pub use run::Batch;
pub use shard::Shard;
pub use video::RawVideo;

#[doc(inline)]
pub use crate::recipe::Command;

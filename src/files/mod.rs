//! Image files: known by content, turned upright, and written whole or not at all.
//!
//! ```no_run
//! use quadwarp::files::Picture;
//! use quadwarp::{Homography, Warp, Warper};
//!
//! let photo = Picture::read("photo.jpg")?;
//! let turn = Warp::fit(Homography::from_rotation(0.05)?, photo.image.size())?;
//! // The result is a `Picture` too, with the photo's colour profile.
//! Warper::new().warp(&photo, &turn)?.write("level.png")?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A TIFF may hold more than a picture can: over 4 bands, or another type than `u8`, `u16` and `f32`.
//! [`ReadOptions::read_any`] gives those as [`Bands`].

// From the bottom up: what a file holds, the tools that codecs share, `formats`, `decode` and `encode`, `options`.
mod atomic;
mod cmyk;
mod color;
mod contents;
mod decode;
mod decoded;
mod description;
mod document;
mod encode;
mod error;
mod exif;
pub(crate) mod ffmpeg;
mod format;
mod formats;
mod gate;
mod georeference;
mod input;
mod loss;
mod narrow;
mod options;
mod output;
mod palette;
pub(crate) mod panorama;
mod range;
mod ratio;
mod signature;
mod sink;
mod supply;
mod table_file;
mod warping;
pub(crate) mod y4m;

pub(crate) use atomic::{AtomicFile, remove_leftover};
pub(crate) use color::describes;
pub(crate) use contents::{About, Pixels};
pub use contents::{Bands, Contents, Picture};
pub(crate) use decode::Stored;
pub(crate) use decoded::Series;
pub use description::Description;
pub(crate) use description::is_placeholder;
pub(crate) use document::Document;
pub use error::{FileError, FileErrorKind};
pub use format::Format;
pub(crate) use gate::{Limits, check_samples};
pub(crate) use georeference::Georeference;
pub(crate) use input::{Input, is_stream, is_video_name, load, open};
pub use loss::Loss;
pub use options::{ReadOptions, WriteOptions};
pub(crate) use output::{Output, Planned};
pub(crate) use panorama::sphere_part;
pub(crate) use range::has_excess;
pub(crate) use ratio::Ratio;
pub(crate) use supply::Supply;
pub(crate) use table_file::TableFile;
pub(crate) use warping::FileWarp;

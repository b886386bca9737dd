//! The error that warping returns.

#[cfg(feature = "_gpu")]
mod gpu;

#[cfg(feature = "_gpu")]
pub use gpu::GpuError;

use crate::array::{Element, MAX_CHANNELS};
use crate::geometry::GeometryError;
use crate::raster::{MAX_PIXELS, MAX_SIDE, PixelFormat};
use crate::simd_level::SimdLevel;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an image or a warp was refused, or could not be finished.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    /// The geometry defines no usable map.
    #[error(transparent)]
    Geometry(#[from] GeometryError),
    /// A size is zero or past the limits.
    #[error(
        "{width} x {height} is no usable size: each side must be 1 to {MAX_SIDE}, and the area at most {MAX_PIXELS}"
    )]
    Size { width: u64, height: u64 },
    /// A channel count is not supported.
    #[error("an image needs 1 to 4 channels, not {found}")]
    Channels { found: usize },
    /// An array has no channels, or too many.
    #[error("an array needs 1 to {MAX_CHANNELS} channels, not {found}")]
    ArrayChannels { found: usize },
    /// The output array is not like the source.
    #[error("{} channels of {} cannot go into {} of {}: the output needs the same", .input.0, .input.1, .output.0, .output.1)]
    ArrayOutput { input: (usize, Element), output: (usize, Element) },
    /// The output array's samples are in no order that can be written.
    #[error("the output's rows, or else its planes, must lie one after another")]
    ArrayLayout,
    /// A tensor's format cannot be used, or does not suit a source.
    #[error("{cause}")]
    Tensor { cause: String },
    /// A fill has the wrong number of values.
    #[error("the fill needs 1 or {channels} values for this array, not {found}")]
    Fill { channels: usize, found: usize },
    /// An array's type has no such value.
    #[error(
        "{what} cannot be {value} in an array of {element}; choose a value of that type, or convert the array to f32"
    )]
    Value { what: &'static str, value: f64, element: Element },
    /// An opacity, a feather or a mask cannot be used.
    #[error("{cause}")]
    Fade { cause: String },
    /// A call on pixels in main memory was given something that lies on a GPU.
    #[error("the {what} lies on a GPU, so only the calls of that `Gpu` can take it; give one in main memory")]
    OnDevice { what: &'static str },
    /// A call that makes a new image was asked to draw onto it.
    #[error(
        "a new image has nothing to draw onto; give the picture that lies under it to `warp_into` or `mosaic_into`"
    )]
    NothingUnder,
    /// A source of windows or a sink of blocks has failed.
    #[error("{cause}")]
    Io { kind: std::io::ErrorKind, cause: String },
    /// The pictures of a mosaic do not go together.
    #[error("cannot draw the mosaic: {cause}")]
    Mosaic { cause: String },
    /// No rectangle is free of background.
    #[error("no pixel is wholly covered, so there is no rectangle inside; give a size, or \"fit\"")]
    NothingInside,
    /// A frame's depth is not supported.
    #[error("a frame needs 8 to 16 bits in a sample, not {found}")]
    Depth { found: u32 },
    /// A frame was given the wrong number of planes.
    #[error("this format has {expected} planes, not {found}")]
    Planes { expected: usize, found: usize },
    /// A frame cannot be warped as asked.
    #[error("cannot warp this frame: {cause}")]
    Frame { cause: &'static str },
    /// A lookup table does not have one entry for each pixel of the output.
    #[error("a table of {} x {} needs as many entries, not {found}", .size[0], .size[1])]
    Table { size: [u32; 2], found: usize },
    /// Rows would overlap.
    #[error("a stride of {stride} bytes is less than one row of {row} bytes")]
    Stride { stride: usize, row: usize },
    /// A buffer does not hold the image.
    #[error("the buffer holds {found} bytes, but the image needs {needed}")]
    BufferLength { needed: u64, found: usize },
    /// The output is not the size that the warp asks for.
    #[error("the output is {} x {}, but the warp makes {} x {}", .found[0], .found[1], .expected[0], .expected[1])]
    OutputSize { expected: [u32; 2], found: [u32; 2] },
    /// The output's pixels cannot take the source's.
    #[error(
        "{input} pixels cannot go into a {output} output: it needs the same samples and channels, and may add alpha"
    )]
    OutputFormat { input: PixelFormat, output: PixelFormat },
    /// A conversion has no counterpart for this format.
    #[error("{found} pixels cannot be converted to {target}")]
    Conversion { found: String, target: &'static str },
    /// A colour component is out of range.
    #[error("a colour needs finite components and an alpha from 0 to 1, not {components:?}")]
    Color { components: [f32; 4] },
    /// A name is not one of an option's values.
    #[error("unknown {what} {found:?}; use one of: {expected}")]
    UnknownName { what: &'static str, found: String, expected: String },
    /// Main memory ran out.
    #[error("not enough memory for {bytes} bytes of pixels")]
    OutOfMemory { bytes: u64 },
    /// The processor lacks an instruction set that was asked for.
    #[error("this processor does not have {level}")]
    SimdUnavailable { level: SimdLevel },
    /// The worker threads could not be started.
    #[error("cannot start the worker threads: {cause}")]
    Threads { cause: String },
    /// The GPU backend was asked for in a build without it.
    #[error("this build has no GPU backend: enable quadwarp's `gpu` feature")]
    GpuDisabled,
    /// The GPU is missing, or it failed.
    #[cfg(feature = "_gpu")]
    #[error(transparent)]
    Gpu(#[from] GpuError),
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Io { kind: error.kind(), cause: error.to_string() }
    }
}

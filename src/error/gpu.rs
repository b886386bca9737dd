//! How the GPU can fail.

use std::time::Duration;

/// The GPU is missing, was asked for too much, or failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message shows what its fields mean")]
pub enum GpuError {
    /// No adapter can run compute shaders.
    #[error(
        "no GPU adapter found; install a graphics driver, or Mesa's software adapters \
         (Debian and Ubuntu: apt install mesa-vulkan-drivers libvulkan1 libegl1 libegl-mesa0)"
    )]
    NoAdapter,
    /// No adapter has the name that was asked for.
    #[error("no GPU adapter has {name:?} in its name; found: {}", .available.join(", "))]
    UnknownAdapter { name: String, available: Vec<String> },
    /// The device could not be opened, or lacks what the shaders need.
    #[error("the GPU cannot be used: {cause}")]
    Unusable { cause: String },
    /// The device was lost, or work that it reported as finished did not run.
    #[error("the GPU device was lost: {cause}")]
    Lost { cause: String },
    /// The device ran out of memory.
    #[error("the GPU ran out of memory; try a smaller memory budget")]
    OutOfMemory,
    /// wgpu or the driver refused a call.
    #[error("the GPU refused the work: {cause}")]
    Validation { cause: String },
    /// A submission did not finish in time.
    #[error("the GPU did not finish within {limit:?}")]
    Timeout { limit: Duration },
    /// Something that has to fit in one buffer does not.
    #[error("{what} needs {bytes} bytes in one GPU buffer, but the limit is {limit}")]
    TooLarge { what: &'static str, bytes: u64, limit: u64 },
    /// A texture has an unusable format, usage or shape.
    #[error("the {role} texture needs {needs}, but it has {found}")]
    Texture { role: &'static str, needs: &'static str, found: String },
    /// A buffer has an unusable size or usage.
    #[error("the buffer needs {needs}, but it has {found}")]
    Buffer { needs: String, found: String },
    /// One texture was given as both source and output.
    #[error("the source and the output are the same texture; a warp cannot run in place")]
    SameTexture,
    /// An image or a table was made by another `Gpu`.
    #[error("the image or table belongs to another GPU device")]
    ForeignImage,
    /// A table was uploaded for another size of source.
    #[error("the table was uploaded for a source of {} x {}, not {} x {}", .expected[0], .expected[1], .found[0], .found[1])]
    TableSource { expected: [u32; 2], found: [u32; 2] },
}

impl GpuError {
    /// wgpu panics when the driver reports a loss during a wait, whatever handlers are set.
    pub(crate) fn from_panic(payload: &(dyn std::any::Any + Send)) -> Self {
        Self::Lost { cause: crate::panics::message(payload) }
    }
}

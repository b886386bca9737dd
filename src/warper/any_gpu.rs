//! A device of any version of wgpu that is built in.

/// The version with which a warper opens a device of its own.
#[cfg(feature = "wgpu31")]
pub(super) use crate::gpu as own;
#[cfg(not(feature = "wgpu31"))]
pub(super) use crate::gpu30 as own;

use crate::cpu::Host;
use crate::{Result, Task};

#[derive(Clone, Debug)]
pub(super) enum AnyGpu {
    #[cfg(feature = "wgpu31")]
    Wgpu31(crate::gpu::Gpu),
    #[cfg(feature = "wgpu30")]
    Wgpu30(crate::gpu30::Gpu),
}

/// Evaluates the body with whichever device this is. `$wrap` makes an `AnyGpu` of another of its version.
macro_rules! with_gpu {
    ($any:expr, |$gpu:ident $(, $wrap:ident)?| $body:expr) => {
        match $any {
            #[cfg(feature = "wgpu31")]
            AnyGpu::Wgpu31($gpu) => {
                $(let $wrap = AnyGpu::Wgpu31;)?
                $body
            }
            #[cfg(feature = "wgpu30")]
            AnyGpu::Wgpu30($gpu) => {
                $(let $wrap = AnyGpu::Wgpu30;)?
                $body
            }
        }
    };
}

impl AnyGpu {
    pub fn open(options: &own::GpuOptions) -> Result<Self> {
        #[cfg(feature = "wgpu31")]
        return own::Gpu::open(options).map(Self::Wgpu31);
        #[cfg(not(feature = "wgpu31"))]
        own::Gpu::open(options).map(Self::Wgpu30)
    }

    /// The same device, or a new one in place of a failed one that is not the caller's.
    pub fn renewed(&self) -> Result<Self> {
        with_gpu!(self, |gpu, wrap| gpu.renewed().map(wrap))
    }

    pub fn name(&self) -> &str {
        with_gpu!(self, |gpu| &gpu.info().name)
    }

    pub fn is_software(&self) -> bool {
        with_gpu!(self, |gpu| gpu.is_software())
    }

    pub fn has_failed(&self) -> bool {
        with_gpu!(self, |gpu| gpu.has_failed())
    }

    pub fn compiled_pipelines(&self) -> u64 {
        with_gpu!(self, |gpu| gpu.counters().pipelines)
    }

    pub async fn run(&self, tasks: &mut [Task<'_>], host: Host<'_>) -> Result<()> {
        with_gpu!(self, |gpu| gpu.run(tasks, host).await)
    }
}

//! The options of a [`Warper`].

#[cfg(feature = "_gpu")]
use super::any_gpu::{AnyGpu, own::GpuOptions};
use super::{Backend, Warper};
use crate::cpu::Simd;
use crate::{Error, Result, SimdLevel};

/// More threads than this are a mistake, and would take long to start.
const MAX_THREADS: usize = 1024;

/// Builds a [`Warper`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WarperBuilder {
    backend: Backend,
    threads: usize,
    simd: Option<SimdLevel>,
    #[cfg(feature = "_gpu")]
    gpu_options: GpuOptions,
    #[cfg(feature = "_gpu")]
    gpu: Option<AnyGpu>,
}

impl WarperBuilder {
    /// Sets the backend. The default is [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Gives the warper a pool of its own, of up to 1,024 threads. With 0, the default, it uses the
    /// rayon pool that it is called from, or else the global one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Forces an instruction set, instead of the best that the processor has.
    pub fn simd(self, level: SimdLevel) -> Self {
        Self { simd: Some(level), ..self }
    }

    /// Sets how a device is chosen and opened.
    #[cfg(feature = "wgpu31")]
    pub fn gpu_options(self, gpu_options: GpuOptions) -> Self {
        Self { gpu_options, ..self }
    }

    /// Uses a device that is already open.
    #[cfg(feature = "wgpu31")]
    pub fn gpu(self, gpu: crate::gpu::Gpu) -> Self {
        Self { gpu: Some(AnyGpu::Wgpu31(gpu)), ..self }
    }

    /// Uses a device of wgpu 30 that is already open.
    #[cfg(feature = "wgpu30")]
    pub fn gpu30(self, gpu: crate::gpu30::Gpu) -> Self {
        Self { gpu: Some(AnyGpu::Wgpu30(gpu)), ..self }
    }

    /// Builds it. [`Backend::Gpu`] opens its device here, and fails if there is none.
    pub fn build(self) -> Result<Warper> {
        if self.backend == Backend::Gpu && !cfg!(feature = "_gpu") {
            return Err(Error::GpuDisabled);
        }
        if self.threads > MAX_THREADS {
            return Err(Error::Threads { cause: format!("{} is more than the limit of {MAX_THREADS}", self.threads) });
        }
        let pool = (self.threads > 0).then(|| rayon::ThreadPoolBuilder::new().num_threads(self.threads).build());
        Ok(Warper {
            backend: self.backend,
            simd: self.simd.map_or(Ok(Simd::best()), Simd::new)?,
            pool: pool.transpose().map_err(|error| Error::Threads { cause: error.to_string() })?,
            #[cfg(feature = "_gpu")]
            device: super::device::Device::new(self.backend, self.gpu_options, self.gpu)?,
            ..Warper::new()
        })
    }
}

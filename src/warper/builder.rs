//! The options of a [`Warper`].

#[cfg(feature = "_gpu")]
use super::any_gpu::{AnyGpu, own::GpuOptions};
use super::{Backend, Warper};
use crate::cpu::Simd;
use crate::{Error, Result, SimdLevel};

/// More threads than this are a mistake, and would take long to start.
const MAX_THREADS: usize = 1024;

/// Under a limit on address space, the last threads to start can leave none for the next allocation, which aborts. So where
/// there are more than cores, this first tries whether all that they may take is there. Untouched pages cost nothing.
fn check_address_space(threads: usize) -> Result<()> {
    /// In bytes: the stacks of one thread of the pool and one of a batch, and one of glibc's arenas, of which each core may have 8.
    const STACKS: usize = 5 << 20;
    const ARENA: usize = 64 << 20;
    let cores = if threads > 1 { std::thread::available_parallelism().map_or(1, usize::from) } else { 1 };
    if threads <= cores || !cfg!(target_pointer_width = "64") {
        return Ok(());
    }
    let mut trials = vec![Vec::<u8>::new(); threads * STACKS / ARENA + threads.min(8 * cores) + 1];
    let fits = trials.iter_mut().all(|trial| trial.try_reserve_exact(ARENA).is_ok());
    drop(std::hint::black_box(trials));
    fits.then_some(())
        .ok_or_else(|| Error::Threads { cause: format!("there is too little memory for {threads} of them") })
}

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
        check_address_space(self.threads)?;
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

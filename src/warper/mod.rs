//! The one object that runs warps, on whichever backend.

#[cfg(feature = "_gpu")]
mod any_gpu;
mod arrays;
mod band_mosaics;
mod blocks;
mod builder;
#[cfg(feature = "_gpu")]
mod device;
mod frames;
#[cfg(feature = "files")]
mod insert;
mod mosaics;
mod pieces;
#[cfg(feature = "_gpu")]
mod policy;
#[cfg(feature = "files")]
mod recoding;
mod stream;
mod tensors;

pub use builder::WarperBuilder;
#[cfg(feature = "files")]
pub(crate) use insert::Insert;

use std::sync::Arc;

use rayon::prelude::*;

use crate::cpu::{self, BufferPools, Host, Simd, Work};
use crate::names::named;
use crate::{Image, Raster, RasterMut, Request, Result, Task, reference};

/// What does the work. All give the same picture, within the tolerances in docs/quality.md.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, or a hardware GPU where a long run has found that to be faster. Never a
    /// software adapter, and in a browser always the CPU. If the GPU fails, the CPU finishes the work and a warning is logged.
    #[default]
    Auto,
    /// The best adapter, a software one included. It never falls back.
    Gpu,
    /// SIMD on all cores.
    Cpu,
    /// The definition in plain `f64`, for checking the others. Very slow.
    Reference,
}
named!(Backend, "backend", { Auto => "auto", Gpu => "gpu", Cpu => "cpu", Reference => "reference" });

/// Where a warp ran.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ran {
    backend: Backend,
    adapter: Option<Arc<str>>,
}

impl Ran {
    /// The backend. Never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The adapter's name, if it was the GPU.
    pub fn adapter(&self) -> Option<&str> {
        self.adapter.as_deref()
    }
}

/// Runs warps. It keeps its device, pipelines and scratch memory, so make one and share it.
///
/// ```
/// use quadwarp::{Image, PixelFormat, Quad, Warp, Warper};
///
/// let photo = Image::from_vec(vec![200u8; 64 * 48 * 3], [64, 48], 3)?;
/// let corners = Quad::new([[8.0, 6.0], [55.0, 4.0], [60.0, 44.0], [3.0, 40.0]])?;
/// let page = Warper::new().warp(&photo, &Warp::rectify(corners, [30, 40])?)?;
/// assert_eq!((page.size(), page.format()), ([30, 40], PixelFormat::RGB8));
/// assert!(page.as_bytes().iter().all(|&value| value == 200));
/// # Ok::<(), quadwarp::Error>(())
/// ```
pub struct Warper {
    backend: Backend,
    simd: Simd,
    /// Without one, work runs in the caller's rayon pool.
    pool: Option<rayon::ThreadPool>,
    pools: BufferPools,
    #[cfg(feature = "_gpu")]
    device: device::Device,
}

impl Default for Warper {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for Warper {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Warper").field("backend", &self.backend).finish_non_exhaustive()
    }
}

impl Warper {
    /// A warper with [`Backend::Auto`]. It opens no device until some work is worth it.
    pub fn new() -> Self {
        Self {
            backend: Backend::Auto,
            simd: Simd::best(),
            pool: None,
            pools: BufferPools::default(),
            #[cfg(feature = "_gpu")]
            device: device::Device::default(),
        }
    }

    /// Chooses the backend, the threads or the device.
    pub fn builder() -> WarperBuilder {
        WarperBuilder::default()
    }

    /// Warps into a new image with the source's pixel format.
    pub fn warp<'a, R: Raster>(&self, source: R, request: impl Into<Request<'a>>) -> Result<R::Owned> {
        let (pixels, request) = (source.as_view()?, request.into());
        let mut output = Image::new(request.size_of_new_output()?, pixels.format())?;
        self.warp_into(pixels, &mut output, request)?;
        source.with_pixels(output)
    }

    /// Warps into existing pixels of the request's size, and allocates no image.
    ///
    /// The output has the source's sample type and channels, and may add an alpha channel. If it
    /// does not fit, it is left unchanged.
    pub fn warp_into<'a>(
        &self,
        source: impl Raster,
        output: &mut impl RasterMut,
        request: impl Into<Request<'a>>,
    ) -> Result<Ran> {
        self.warp_many(&mut [Task::new(source.as_view()?, output.as_view_mut()?, request.into())?])
    }

    /// Runs any number of warps together: across the cores, or in shared GPU dispatches.
    ///
    /// On the GPU, neighbouring tasks with one source share its upload.
    ///
    /// ```
    /// use quadwarp::{Homography, Image, PixelFormat, Task, Warp, Warper};
    ///
    /// let source = Image::from_vec(vec![10u8, 20, 30], [3, 1], 1)?;
    /// let mut crops = vec![Image::new([1, 1], PixelFormat::GRAY8)?; 3];
    /// let mut tasks = Vec::new();
    /// for (x, crop) in (0..).zip(&mut crops) {
    ///     let warp = Warp::new(Homography::from_translation([-f64::from(x), 0.0])?, [1, 1])?;
    ///     tasks.push(Task::new(source.view(), crop.view_mut(), &warp)?);
    /// }
    /// Warper::new().warp_many(&mut tasks)?;
    /// assert_eq!(crops[2].as_bytes(), [30]);
    /// # Ok::<(), quadwarp::Error>(())
    /// ```
    pub fn warp_many(&self, tasks: &mut [Task<'_>]) -> Result<Ran> {
        #[cfg(feature = "_gpu")]
        return any_gpu::own::Gpu::finish(self.warp_many_async(tasks));
        #[cfg(not(feature = "_gpu"))]
        self.run_small(tasks).unwrap_or_else(|| self.on_host(tasks))
    }

    /// The async form of [`warp_many`](Self::warp_many), for any executor.
    ///
    /// It yields while the GPU works. Work on the CPU runs within the call.
    pub async fn warp_many_async(&self, tasks: &mut [Task<'_>]) -> Result<Ran> {
        if let Some(ran) = self.run_small(tasks) {
            return ran;
        }
        #[cfg(feature = "_gpu")]
        return self.device.run(self.backend, tasks, self.host(), |tasks| self.on_host(tasks)).await;
        #[cfg(not(feature = "_gpu"))]
        self.on_host(tasks)
    }

    /// [`warp_many`](Self::warp_many) for tasks in any order. It first brings together those with one source.
    fn warp_by_source(&self, tasks: &mut [Task<'_>]) -> Result<Ran> {
        tasks.sort_by_key(|task| task.source.bytes().as_ptr());
        self.warp_many(tasks)
    }

    /// Runs one small warp at once. Handing it to another thread, or a GPU, would take longer than the warp.
    fn run_small(&self, tasks: &mut [Task<'_>]) -> Option<Result<Ran>> {
        let ([task], Backend::Auto | Backend::Cpu) = (tasks, self.backend) else { return None };
        let work = Some(Work::of(task)).filter(Work::is_small)?;
        Some(cpu::run(self.simd, &self.pools, task, &work).map(|()| Ran { backend: Backend::Cpu, adapter: None }))
    }

    fn on_host(&self, tasks: &mut [Task<'_>]) -> Result<Ran> {
        self.host().install(|| tasks.par_iter_mut().try_for_each(|task| self.run_on_host(task)))?;
        Ok(self.ran_on_host())
    }

    fn run_on_host(&self, task: &mut Task<'_>) -> Result<()> {
        if self.backend == Backend::Reference {
            reference::run(task);
            return Ok(());
        }
        let work = Work::of(task);
        cpu::run(self.simd, &self.pools, task, &work)
    }

    fn ran_on_host(&self) -> Ran {
        Ran {
            backend: if self.backend == Backend::Reference { Backend::Reference } else { Backend::Cpu },
            adapter: None,
        }
    }

    fn host(&self) -> Host<'_> {
        Host { simd: self.simd, pool: self.pool.as_ref() }
    }

    /// What stands for work that was done in parts, on whichever backend.
    fn ran_in_parts(&self) -> Result<Ran> {
        if self.backend == Backend::Gpu { self.warp_many(&mut []) } else { Ok(self.ran_on_host()) }
    }

    /// The number of threads that CPU work is spread over.
    pub fn threads(&self) -> usize {
        self.host().threads()
    }
}

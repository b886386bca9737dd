//! Arrays of any type, on whichever backend.

use rayon::prelude::*;

use super::{Backend, Ran, Warper};
use crate::array::blocks::Band;
use crate::array::run::ArrayWarp;
use crate::array::{ArrayOptions, ArrayTask, ArrayView, ArrayViewMut};
use crate::{Request, Result, Task};

/// On the CPU a block's copies stay in the cache. A GPU wants few submissions.
const HOST_BLOCK: [u32; 2] = [256, 128];
const DEVICE_BLOCK: [u32; 2] = [1024, 512];

impl Warper {
    /// Warps an array into one of the request's size, with the same type and channels, in any layout.
    ///
    /// [`Filter::Nearest`](crate::Filter::Nearest) and exact copies keep every bit. Other filters work in
    /// `f32` on types that images lack, and round and saturate the result. No copy is made of more
    /// of the source than one block of the output reads.
    ///
    /// Under [`onto`](Request::onto), where both arrays are laid out as images, one may have alpha and the other none.
    pub fn warp_array<'a>(
        &self,
        source: ArrayView<'_>,
        output: &mut ArrayViewMut<'_>,
        request: impl Into<Request<'a>>,
        options: &ArrayOptions,
    ) -> Result<Ran> {
        self.warp_arrays(&mut [ArrayTask::new(source, output.reborrow(), request.into(), options)?])
    }

    /// Runs any number of warps of arrays. Those that are laid out as images run together, as in [`warp_many`](Self::warp_many).
    #[doc(hidden)]
    pub fn warp_arrays(&self, tasks: &mut [ArrayTask<'_>]) -> Result<Ran> {
        let (mut images, mut ran) = (Vec::with_capacity(tasks.len()), None);
        for ArrayTask { work, output } in tasks {
            match &work.as_images {
                Some(layout) => {
                    work.image_tasks(layout, output).try_for_each(|task| task.map(|task| images.push(task)))?
                }
                None => ran = Some(self.warp_in_blocks(work, output)?),
            }
        }
        ran.filter(|_| images.is_empty()).map_or_else(|| self.warp_by_source(&mut images), Ok)
    }

    fn warp_in_blocks(&self, work: &ArrayWarp<'_>, output: &mut ArrayViewMut<'_>) -> Result<Ran> {
        if self.backend == Backend::Gpu {
            let backend = |tasks: &mut [Task<'_>]| self.warp_many(tasks).map(drop);
            Band::all(output, DEVICE_BLOCK[1])
                .iter_mut()
                .try_for_each(|band| work.draw(&backend, band, DEVICE_BLOCK))?;
            return self.ran_in_parts();
        }
        // The host converts every sample anyway, so `Auto` keeps the rest of the work there too.
        let backend = |tasks: &mut [Task<'_>]| tasks.iter_mut().try_for_each(|task| self.run_on_host(task));
        let mut bands = Band::all(output, HOST_BLOCK[1]);
        self.host().install(|| {
            bands.par_iter_mut().with_max_len(1).try_for_each(|band| work.draw(&backend, band, HOST_BLOCK))
        })?;
        Ok(self.ran_on_host())
    }
}

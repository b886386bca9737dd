//! Arrays of any type, and frames of video, on whichever backend.

use rayon::prelude::*;

use super::{Backend, Ran, Warper};
use crate::array::blocks::Band;
use crate::array::run::ArrayWarp;
use crate::array::{ArrayOptions, ArrayTask, ArrayView, ArrayViewMut};
use crate::video::{Frame, FrameMut};
use crate::warp::Table;
use crate::{Image, Remap, Result, Task, Warp};

/// On the CPU a block's copies stay in the cache. A GPU wants few submissions.
const HOST_BLOCK: [u32; 2] = [256, 128];
const DEVICE_BLOCK: [u32; 2] = [1024, 512];

impl Warper {
    /// Warps an array into one of the warp's size, with the same type and channels, in any layout.
    ///
    /// [`Filter::Nearest`](crate::Filter::Nearest) and exact copies keep every bit. Other filters work in
    /// `f32` on types that images lack, and round and saturate the result. No copy is made of more
    /// of the source than one block of the output reads.
    pub fn warp_array(
        &self,
        source: ArrayView<'_>,
        output: &mut ArrayViewMut<'_>,
        warp: &Warp,
        options: &ArrayOptions,
    ) -> Result<Ran> {
        self.warp_arrays(&mut [ArrayTask::new(source, output.reborrow(), warp, options)?])
    }

    /// Like [`warp_array`](Self::warp_array), through a lookup table.
    pub fn remap_array(
        &self,
        source: ArrayView<'_>,
        output: &mut ArrayViewMut<'_>,
        remap: &Remap<'_>,
        options: &ArrayOptions,
    ) -> Result<Ran> {
        self.warp_arrays(&mut [ArrayTask::remap(source, output.reborrow(), remap, options)?])
    }

    /// Runs any number of warps of arrays. Those that are laid out as images run together, as in [`warp_many`](Self::warp_many).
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
            return self.warp_many(&mut []);
        }
        // The host converts every sample anyway, so `Auto` keeps the rest of the work there too.
        let backend = |tasks: &mut [Task<'_>]| tasks.iter_mut().try_for_each(|task| self.run_on_host(task));
        let mut bands = Band::all(output, HOST_BLOCK[1]);
        self.host().install(|| {
            bands.par_iter_mut().with_max_len(1).try_for_each(|band| work.draw(&backend, band, HOST_BLOCK))
        })?;
        Ok(self.ran_on_host())
    }

    /// Warps a frame of video into one of the warp's size and the same format, plane by plane.
    ///
    /// The warp is in pixels of the luma plane. Its background lies over the format's black.
    pub fn warp_frame(&self, source: &Frame<'_>, output: &mut FrameMut<'_>, warp: &Warp) -> Result<Ran> {
        self.draw_frame(source, output, warp, (false, &[], &[]))
    }

    /// Like [`warp_frame`](Self::warp_frame), with the output's own pixels as the background.
    pub fn warp_frame_onto(&self, source: &Frame<'_>, output: &mut FrameMut<'_>, warp: &Warp) -> Result<Ran> {
        self.draw_frame(source, output, warp, (true, &[], &[]))
    }

    /// `masks` is empty, or has one for each plane. So is `tables`.
    pub(crate) fn draw_frame(
        &self,
        source: &Frame<'_>,
        output: &mut FrameMut<'_>,
        warp: &Warp,
        (onto, masks, tables): (bool, &[Image], &[Table<'_>]),
    ) -> Result<Ran> {
        let ran =
            self.warp_many(&mut Task::masked(crate::video::tasks(source, output, warp, onto, tables)?, masks)?)?;
        output.limit_to_depth();
        Ok(ran)
    }
}

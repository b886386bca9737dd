//! Many warps into one tensor, on whichever backend.

use rayon::prelude::*;

use super::{Backend, Ran, Warper};
use crate::array::blocks::Staging;
use crate::array::{ArrayOptions, ArrayView, Number};
use crate::raster::area;
use crate::tensor::TensorFormat;
use crate::tensor::item::{Item, Way};
use crate::{Request, Result, Task};

/// A source in planes is interleaved whole if its crops read it more than this many times over. Below that, copies of
/// each crop's own part are quicker, since they stay in the cache.
const MANY_READS: u64 = 2;

/// For a GPU, interleaved copies of sources are made until they have this many bytes, and then drawn together.
const COPIED_BYTES: usize = 256 << 20;

impl Warper {
    /// Warps each source into its own picture of a tensor. Sources may differ in size, type and layout.
    ///
    /// `output` is a slice of the format's type, or of its bytes; for `F16` it may also be `u16`. A warp
    /// that is smaller than the format, as [`Warp::keep_aspect`](crate::Warp::keep_aspect) makes it, gets background round
    /// it. Its mask may have its own size or the format's.
    pub fn warp_batch<'a, T: Number, W>(
        &self,
        items: &'a [(ArrayView<'a>, W)],
        output: &mut [T],
        format: &TensorFormat,
        options: &ArrayOptions,
    ) -> Result<Ran>
    where
        &'a W: Into<Request<'a>>,
    {
        let mut pairs = items.iter().map(|(source, request)| (*source, request.into()));
        self.fill_tensor(&mut pairs, format.bytes_of(output, items.len())?, format, options)
    }

    /// Like [`warp_batch`](Self::warp_batch), with one source for all the requests.
    pub fn crops<'a, T: Number, W>(
        &self,
        source: ArrayView<'a>,
        requests: &'a [W],
        output: &mut [T],
        format: &TensorFormat,
        options: &ArrayOptions,
    ) -> Result<Ran>
    where
        &'a W: Into<Request<'a>>,
    {
        let mut pairs = requests.iter().map(|request| (source, request.into()));
        self.fill_tensor(&mut pairs, format.bytes_of(output, requests.len())?, format, options)
    }

    fn fill_tensor<'a>(
        &self,
        items: &mut dyn Iterator<Item = (ArrayView<'a>, Request<'a>)>,
        output: &mut [u8],
        format: &TensorFormat,
        options: &ArrayOptions,
    ) -> Result<Ran> {
        let length = format.bytes(1) as usize;
        let ways = items.zip(output.chunks_mut(length));
        let ways = ways.map(|((source, request), bytes)| Way::of(source, request, bytes, format, options));
        let ways = ways.collect::<Result<Vec<Way<'_>>>>()?;
        let in_blocks = Vec::from_iter(ways.iter().map(|way| matches!(way, Way::Blocks(..))));
        let ran = self.draw_ways(ways, format)?;
        output.chunks_mut(length).zip(in_blocks).filter(|it| it.1).for_each(|(bytes, _)| format.reorder(bytes));
        Ok(ran)
    }

    fn draw_ways(&self, ways: Vec<Way<'_>>, format: &TensorFormat) -> Result<Ran> {
        let (mut images, mut planar, mut arrays) = (Vec::new(), Vec::new(), Vec::new());
        for mut way in ways {
            way.pad(format);
            match way {
                Way::Kernels(item) if let Some(image) = item.source.as_image() => images.push((item, image)),
                Way::Kernels(item) => planar.push(item),
                Way::Blocks(task, _) => arrays.push(*task),
            }
        }
        let mut ran = if arrays.is_empty() { None } else { Some(self.warp_arrays(&mut arrays)?) };
        if !planar.is_empty() {
            ran = Some(self.draw_interleaved(&mut planar)?);
        }
        let mut tasks = images.iter_mut().map(|(item, image)| item.task(*image)).collect::<Result<Vec<Task<'_>>>>()?;
        ran.filter(|_| tasks.is_empty()).map_or_else(|| self.warp_by_source(&mut tasks), Ok)
    }

    /// Draws items whose sources the kernels cannot read as they lie.
    fn draw_interleaved(&self, items: &mut [Item<'_>]) -> Result<Ran> {
        items.sort_by_key(|item| item.source.bytes.as_ptr());
        let groups = items.chunk_by_mut(|a, b| a.source.is_same(&b.source));
        let (whole, windowed): (Vec<_>, Vec<_>) = groups.partition(|group| {
            let read: u64 = group.iter().map(Item::pixels_read).sum();
            self.backend == Backend::Gpu || read > MANY_READS * area(group[0].source.size())
        });
        let on_host = |tasks: &mut [Task<'_>]| tasks.iter_mut().try_for_each(|task| self.run_on_host(task));
        self.host().install(|| {
            let items = windowed.into_par_iter().flatten();
            items.try_for_each_init(
                || Staging::EMPTY,
                |window, item| item.draw_from_windows(self.simd, &on_host, window),
            )
        })?;

        let (mut ran, mut rest) = (self.ran_on_host(), whole.into_iter().peekable());
        while rest.peek().is_some() {
            let (mut copies, mut bytes) = (Vec::new(), 0);
            while let Some(group) = rest.next_if(|_| bytes < COPIED_BYTES) {
                let image = group[0].interleaved(self.simd)?;
                bytes += image.as_bytes().len();
                copies.push((group, image));
            }
            let tasks =
                copies.iter_mut().flat_map(|(group, image)| group.iter_mut().map(|item| item.task(image.view())));
            ran = self.warp_many(&mut tasks.collect::<Result<Vec<Task<'_>>>>()?)?;
        }
        Ok(ran)
    }
}

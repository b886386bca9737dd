//! Images that stay on the device: upload once, warp many times, download when asked.

use std::ops::Range;
use std::time::Duration;

use super::device::budget::HEADER;
use super::device::buffers::{READBACK, UPLOAD, check_completions, unmappable};
use super::device::context::lock;
use super::device::wait::{Pending, finish};
use super::handle::Gpu;
use super::image::GpuImage;
use super::mask::UploadedMasks;
use super::pass::copying::{ReadbackTile, stage, unstage};
use super::pass::encode::{BoundProgram, Resource};
use super::pass::levels::{OUTPUT, PyramidLayout, SOURCE_COMPLETIONS, level_reads, reading};
use super::pass::place::Target;
use super::pass::program::Pass;
use super::pass::tiling::Tiling;
use super::setup::Setup;
use super::wgpu;
use crate::error::GpuError;
use crate::plan::{LevelReads, Rect};
use crate::{Image, ImageView, ImageViewMut, Raster, RasterMut, Request, Result, Warp};

impl Gpu {
    /// Copies an image to the device.
    pub fn upload(&self, image: impl Raster) -> Result<GpuImage> {
        let view = image.as_view()?;
        let mut uploaded = self.create_image(view.size(), view.format())?;
        self.upload_into(view, &mut uploaded).map(|()| uploaded)
    }

    /// Replaces the pixels of an image on the device with others of the same size and format.
    pub fn upload_into(&self, image: impl Raster, output: &mut GpuImage) -> Result<()> {
        finish(self.upload_into_async(image.as_view()?, output))
    }

    /// The async form of [`upload_into`](Self::upload_into).
    pub async fn upload_into_async(&self, image: ImageView<'_>, output: &mut GpuImage) -> Result<()> {
        output.check(self, image.size(), image.format())?;
        output.check_usage(wgpu::BufferUsages::COPY_DST)?;
        let serial = {
            let mut state = lock(&output.state);
            (state.built, state.expected) = (None, state.expected.wrapping_add(1 << 16));
            state.expected
        };
        let (device, mut lease) = (&self.0.device, self.0.slots.lease().await);
        for (top, range) in output.transfers(device.limit.arenas[0]) {
            let bytes = range.end - range.start;
            let pending = device.guard(|| {
                let upload = lease.slot.upload.at_least(device, HEADER + bytes, device.limit.arenas[0], UPLOAD)?;
                let mut staged = upload.get_mapped_range_mut(..HEADER + bytes).map_err(unmappable)?;
                staged.slice(..4).copy_from_slice(&serial.to_ne_bytes());
                let starts = (HEADER..HEADER + bytes).step_by(output.stride() as usize);
                stage(
                    staged.slice(..),
                    &starts.zip(image.rows().skip(top)).collect::<Vec<_>>(),
                    rayon::current_num_threads(),
                );
                drop(staged);
                upload.unmap();
                let mut encoder = device.encoder();
                encoder.copy_buffer_to_buffer(&upload, HEADER, &output.pixels, range.start, bytes);
                encoder.copy_buffer_to_buffer(&upload, 0, &output.completions, 0, 4);
                let mut pending = Pending::new(vec![device.submit(encoder)]);
                pending.map(&upload, wgpu::MapMode::Write, upload.size());
                Ok(pending)
            })?;
            device.waiter.wait(pending).await?;
            device.count(|counters| counters.bytes_uploaded += bytes);
        }
        lease.give_back();
        Ok(())
    }

    /// Waits for an image's pixels and copies them to main memory.
    pub fn download(&self, image: &GpuImage) -> Result<Image> {
        let mut output = Image::new(image.size, image.format)?;
        self.download_into(image, &mut output).map(|()| output)
    }

    /// Like [`download`](Self::download), into pixels of the same size and format.
    pub fn download_into(&self, image: &GpuImage, output: &mut impl RasterMut) -> Result<()> {
        finish(self.download_into_async(image, output.as_view_mut()?))
    }

    /// The async form of [`download_into`](Self::download_into).
    pub async fn download_into_async(&self, image: &GpuImage, mut output: ImageViewMut<'_>) -> Result<()> {
        image.check(self, output.size(), output.format())?;
        image.check_usage(wgpu::BufferUsages::COPY_SRC)?;
        for (top, range) in image.transfers(self.0.device.limit.output) {
            let (bytes, stride) = (range.end - range.start, image.stride());
            let rect = Rect { origin: [0, top as u32], size: [image.size[0], (bytes / u64::from(stride)) as u32] };
            let drawn = [ReadbackTile { task: 0, rect, offset: HEADER, stride }];
            let take = |mapped: &[u8]| {
                unstage(mapped, &drawn, [(&mut output, None)].into_iter(), rayon::current_num_threads())
            };
            self.read(image, &image.pixels, range, take).await?;
            self.0.device.count(|counters| counters.bytes_downloaded += bytes);
        }
        Ok(())
    }

    /// Hands a header and these bytes to `take`, if all the work on `image` ran.
    async fn read<T>(
        &self,
        image: &GpuImage,
        buffer: &wgpu::Buffer,
        range: Range<u64>,
        take: impl FnOnce(&[u8]) -> T,
    ) -> Result<T> {
        let (device, mut lease, bytes) = (&self.0.device, self.0.slots.lease().await, range.end - range.start);
        let (readback, pending, expected) = {
            // Another thread may be adding to the image's pyramid.
            let state = lock(&image.state);
            device.guard(|| {
                let readback = lease.slot.readback.at_least(device, HEADER + bytes, device.limit.output, READBACK)?;
                let mut encoder = device.encoder();
                encoder.copy_buffer_to_buffer(buffer, range.start, &readback, HEADER, bytes);
                encoder.copy_buffer_to_buffer(&image.completions, 0, &readback, 0, 4);
                let mut pending = Pending::new(vec![device.submit(encoder)]);
                pending.map(&readback, wgpu::MapMode::Read, HEADER + bytes);
                Ok((readback, pending, state.expected))
            })?
        };
        device.waiter.wait(pending).await?;
        device.guard(|| {
            let mapped = readback.get_mapped_range(..HEADER + bytes).map_err(unmappable)?;
            check_completions(&mapped, expected)?;
            let taken = take(&mapped);
            drop(mapped);
            readback.unmap();
            lease.give_back();
            Ok(taken)
        })
    }

    /// Starts a warp into a new image of the source's format, and does not wait for it.
    ///
    /// A fault in the work itself is reported by the download of any image that depends on it.
    pub fn warp<'a>(&self, source: &GpuImage, request: impl Into<Request<'a>>) -> Result<GpuImage> {
        let request = request.into();
        let mut output = self.create_image(request.size_of_new_output()?, source.format)?;
        self.start(source, &mut output, request, None).map(|()| output)
    }

    /// Like [`warp`](Self::warp), into an existing image. It may add an alpha channel to the source's.
    pub fn warp_into<'a>(
        &self,
        source: &GpuImage,
        output: &mut GpuImage,
        request: impl Into<Request<'a>>,
    ) -> Result<()> {
        self.start(source, output, request.into(), None)
    }

    /// Runs [`warp_into`](Self::warp_into), the pyramid included, waits for it, and returns the
    /// time by the device's own clock. `None` if the device has no timestamp queries, or they read 0.
    #[doc(hidden)]
    pub fn time_warp(&self, source: &GpuImage, output: &mut GpuImage, warp: &Warp) -> Result<Option<Duration>> {
        let device = &self.0.device;
        lock(&source.state).built = None;
        let timed = device.raw().features().contains(wgpu::Features::TIMESTAMP_QUERY);
        let (timer, times) = device.guard(|| {
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            let times = device.create_buffer(16, wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC)?;
            Ok((timed.then(|| device.raw().create_query_set(&descriptor)), times))
        })?;
        self.start(source, output, warp.into(), timer.as_ref())?;
        if let Some(timer) = &timer {
            // On Metal, timestamps can read 0 until the work that writes them has finished.
            finish(self.read(output, &times, 0..16, |_| ()))?;
            device.guard(|| {
                let mut encoder = device.encoder();
                encoder.resolve_query_set(timer, 0..2, &times, 0);
                Ok(device.submit(encoder))
            })?;
        }
        let ticks = self.read(output, &times, 0..16, |mapped| bytemuck::pod_read_unaligned(&mapped[HEADER as usize..]));
        Ok(elapsed(finish(ticks)?, self.queue().get_timestamp_period()))
    }

    fn start(
        &self,
        source: &GpuImage,
        output: &mut GpuImage,
        request: Request<'_>,
        timer: Option<&wgpu::QuerySet>,
    ) -> Result<()> {
        output.check_device(self)?;
        if source.pixels == output.pixels {
            let (needs, found) = ("to differ from the source's".into(), "the same pixels".into());
            return Err(GpuError::Buffer { needs, found }.into());
        }
        request.check_formats(source.format, output.format)?;
        request.check_size(output.size)?;
        let masks = UploadedMasks::of(self, [request])?;
        let setup = Setup::of_image(self, source, output.format, &masks.on_device(request))?;
        let (device, plan, onto) = (&self.0.device, &setup.plan, request.onto);
        let target = Target { address: [0, output.stride()], ..setup.target };
        let is_kept = !lock(&source.state).is_shared;
        let parts = setup.parts(Tiling::on_device(plan, device.room, is_kept));
        let (mut pass, mut loan) = (Pass::new(device.room), self.0.scratch.held.lend());

        let mut state = lock(&source.state);
        let reads_levels = level_reads(&parts, false, LevelReads::default()) != LevelReads::default();
        let built = state
            .built
            .take_if(|_| reads_levels)
            .filter(|built| is_kept && built.0 == reading(plan))
            .map(|built| built.1)
            .unwrap_or_default();
        let needs = level_reads(&parts, false, built.clone());
        let layout = PyramidLayout::new(plan, source.window(plan), None, needs.clone());
        if needs != built {
            layout.build(plan, &mut pass);
        }
        pass.add_counter([SOURCE_COMPLETIONS, OUTPUT]);
        pass.draw_all(plan, &parts, &layout.levels, &target);
        let program = pass.finish();
        device.guard(|| {
            let own = [source.binding(), output.binding(), Resource::Buffer(source.completions.clone())];
            let ready = BoundProgram {
                pipelines: &self.0.pipelines,
                program: &program,
                // The queue orders the next write of these after this work, so the loan need not outlast the call.
                parameters: loan.write_parameters(device, program.parameters())?,
                side_inputs: &setup.side_inputs,
                bindings: own.into_iter().chain(state.arenas.at_least(device, layout.bytes)?).collect(),
                completions: [source.completions.clone(), output.completions.clone()],
            };
            let mut encoder = device.encoder();
            if !onto {
                encoder.clear_buffer(&output.completions, 0, None);
            }
            ready.submit(timer, encoder, |_| ())
        })?;

        let [building, drawing] = program.completions();
        state.expected = state.expected.wrapping_add(building);
        if reads_levels {
            state.built = Some((reading(plan), needs));
        }
        let mut result = lock(&output.state);
        let before = if onto { result.expected } else { 0 };
        (result.built, result.expected) = (None, before.wrapping_add(state.expected).wrapping_add(drawing));
        Ok(())
    }
}

fn elapsed([begin, end]: [u64; 2], nanoseconds_a_tick: f32) -> Option<Duration> {
    let nanoseconds = end.checked_sub(begin)? as f64 * f64::from(nanoseconds_a_tick);
    (begin > 0 && nanoseconds >= 1.0).then(|| Duration::from_nanos(nanoseconds as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_that_were_not_written_give_no_time() {
        assert_eq!([[0, 0], [0, 900], [900, 0], [7, 7]].map(|ticks| elapsed(ticks, 2.0)), [None; 4]);
        assert_eq!(elapsed([100, 350], 2.0), Some(Duration::from_nanos(500)));
    }
}

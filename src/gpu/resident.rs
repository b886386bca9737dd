//! Images that stay on the device: upload once, warp many times, download when asked.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::budget::HEADER;
use super::device::lock;
use super::levels::{Levels, OUTPUT, SOURCE};
use super::pass::{Pass, Resources};
use super::shader::Output;
use super::slot::{READBACK, STORAGE, UPLOAD, check_receipts, unmappable};
use super::steps::{Held, Target, all_parts, output_stride};
use super::texture::Scratch;
use super::wait::Pending;
use super::{Gpu, GpuError};
use crate::plan::{Plan, Span};
use crate::raster::check_size;
use crate::warp::check_output;
use crate::{Error, Image, ImageView, ImageViewMut, PixelFormat, Raster, RasterMut, Result, Warp};

/// An image on the device, in its own pixel format. It keeps its pyramid from warp to warp.
///
/// It has to fit in one storage binding, which is 128 MiB on some devices. A
/// [`Warper`](crate::Warper) has no such limit.
pub struct GpuImage {
    gpu: Gpu,
    buffer: wgpu::Buffer,
    size: [u32; 2],
    format: PixelFormat,
    /// What the first word holds if all the work that led to these pixels ran.
    receipts: u32,
    levels: Mutex<Levels>,
}

impl GpuImage {
    /// Width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// What each pixel is made of.
    pub fn format(&self) -> PixelFormat {
        self.format
    }

    fn stride(&self) -> u32 {
        output_stride(self.size[0], self.format)
    }

    /// The first row and the byte range of each transfer. The first takes the header along.
    fn transfers(&self, limit: u64) -> impl Iterator<Item = (u32, std::ops::Range<u64>)> + use<> {
        let (stride, height) = (u64::from(self.stride()), self.size[1]);
        let rows = ((limit - HEADER) / stride).max(1) as u32;
        let at = move |row: u32| if row == 0 { 0 } else { HEADER + u64::from(row.min(height)) * stride };
        (0..height).step_by(rows as usize).map(move |row| (row, at(row)..at(row.saturating_add(rows))))
    }

    fn check(&self, gpu: &Gpu, size: [u32; 2], format: PixelFormat) -> Result<()> {
        if !Arc::ptr_eq(&self.gpu.0, &gpu.0) {
            Err(GpuError::ForeignImage.into())
        } else if size != self.size {
            Err(Error::OutputSize { expected: self.size, found: size })
        } else if (format.sample(), format.channels()) != (self.format.sample(), self.format.channels()) {
            Err(Error::OutputFormat { input: self.format, output: format })
        } else {
            Ok(())
        }
    }
}

impl std::fmt::Debug for GpuImage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_tuple("GpuImage").field(&self.size).field(&self.format).finish()
    }
}

impl Gpu {
    /// An image on the device with every sample 0.
    pub fn create_image(&self, size: [u32; 2], format: PixelFormat) -> Result<GpuImage> {
        let bytes = HEADER + u64::from(output_stride(check_size(size)?[0], format)) * u64::from(size[1]);
        if bytes > self.0.binding_limit {
            return Err(GpuError::TooLarge { what: "the image", bytes, limit: self.0.binding_limit }.into());
        }
        let buffer = self.guard(|| self.create_buffer(bytes, STORAGE))?;
        Ok(GpuImage { gpu: self.clone(), buffer, size, format, receipts: 0, levels: Mutex::default() })
    }

    /// Copies an image to the device.
    pub fn upload(&self, image: impl Raster) -> Result<GpuImage> {
        let view = image.as_view()?;
        let mut uploaded = self.create_image(view.size(), view.format())?;
        self.upload_into(view, &mut uploaded).map(|()| uploaded)
    }

    /// Replaces the pixels of an image on the device with others of the same size and format.
    pub fn upload_into(&self, image: impl Raster, output: &mut GpuImage) -> Result<()> {
        pollster::block_on(self.upload_into_async(image.as_view()?, output))
    }

    /// The async form of [`upload_into`](Self::upload_into).
    pub async fn upload_into_async(&self, image: ImageView<'_>, output: &mut GpuImage) -> Result<()> {
        output.check(self, image.size(), image.format())?;
        lock(&output.levels).forget();
        output.receipts = output.receipts.wrapping_add(1 << 16);
        let mut lease = self.0.slots.lease().await;
        for (top, range) in output.transfers(self.0.limit.arenas[0]) {
            let (bytes, header) = (range.end - range.start, if top == 0 { HEADER as usize } else { 0 });
            let pending = self.guard(|| {
                let upload = lease.slot.upload.at_least(self, bytes, self.0.limit.arenas[0], UPLOAD)?;
                let mut staged = upload.get_mapped_range_mut(..bytes).map_err(unmappable)?;
                staged.slice(..4).copy_from_slice(&output.receipts.to_ne_bytes());
                for (at, row) in
                    (header..bytes as usize).step_by(output.stride() as usize).zip(image.rows().skip(top as usize))
                {
                    staged.slice(at..at + row.len()).copy_from_slice(row);
                }
                drop(staged);
                upload.unmap();
                let mut encoder = self.encoder();
                encoder.copy_buffer_to_buffer(&upload, 0, &output.buffer, range.start, bytes);
                let mut pending = Pending::new(vec![self.submit(encoder)]);
                pending.map(&upload, wgpu::MapMode::Write, upload.size());
                Ok(pending)
            })?;
            self.0.waiter.wait(pending).await?;
            self.count(|counters| counters.bytes_uploaded += bytes - header as u64);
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
        pollster::block_on(self.download_into_async(image, output.as_view_mut()?))
    }

    /// The async form of [`download_into`](Self::download_into).
    pub async fn download_into_async(&self, image: &GpuImage, mut output: ImageViewMut<'_>) -> Result<()> {
        image.check(self, output.size(), output.format())?;
        for (top, range) in image.transfers(self.0.limit.output) {
            self.read(&image.buffer, range, |mut bytes| {
                if top == 0 {
                    check_receipts(bytes, image.receipts)?;
                    bytes = &bytes[HEADER as usize..];
                }
                for (row, stored) in output.rows_mut().skip(top as usize).zip(bytes.chunks(image.stride() as usize)) {
                    row.copy_from_slice(&stored[..row.len()]);
                }
                self.count(|counters| counters.bytes_downloaded += bytes.len() as u64);
                Ok(())
            })
            .await?;
        }
        Ok(())
    }

    async fn read<T>(
        &self,
        buffer: &wgpu::Buffer,
        range: std::ops::Range<u64>,
        take: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let (mut lease, bytes) = (self.0.slots.lease().await, range.end - range.start);
        let (readback, pending) = self.guard(|| {
            let readback = lease.slot.readback.at_least(self, bytes, self.0.limit.output, READBACK)?;
            let mut encoder = self.encoder();
            encoder.copy_buffer_to_buffer(buffer, range.start, &readback, 0, bytes);
            let mut pending = Pending::new(vec![self.submit(encoder)]);
            pending.map(&readback, wgpu::MapMode::Read, bytes);
            Ok((readback, pending))
        })?;
        self.0.waiter.wait(pending).await?;
        self.guard(|| {
            let taken = take(&readback.get_mapped_range(..bytes).map_err(unmappable)?)?;
            readback.unmap();
            lease.give_back();
            Ok(taken)
        })
    }

    /// Starts a warp into a new image of the source's format, and does not wait for it.
    ///
    /// A fault in the work itself is reported by the download of any image that depends on it.
    pub fn warp(&self, source: &GpuImage, warp: &Warp) -> Result<GpuImage> {
        let mut output = self.create_image(warp.size(), source.format)?;
        self.warp_into(source, &mut output, warp).map(|()| output)
    }

    /// Like [`warp`](Self::warp), into an existing image. It may add an alpha channel to the source's.
    pub fn warp_into(&self, source: &GpuImage, output: &mut GpuImage, warp: &Warp) -> Result<()> {
        self.start(source, output, warp, false, None)
    }

    /// Like [`warp_into`](Self::warp_into), with the output's own pixels as the background.
    pub fn warp_onto(&self, source: &GpuImage, output: &mut GpuImage, warp: &Warp) -> Result<()> {
        self.start(source, output, warp, true, None)
    }

    /// Runs [`warp_into`](Self::warp_into), the pyramid included, waits for it, and returns the
    /// time by the device's own clock. `None` if the device has no timestamp queries.
    pub fn time_warp(&self, source: &GpuImage, output: &mut GpuImage, warp: &Warp) -> Result<Option<Duration>> {
        lock(&source.levels).forget();
        let timed = self.device().features().contains(wgpu::Features::TIMESTAMP_QUERY);
        let (timer, times) = self.guard(|| {
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            let times = self.create_buffer(16, wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC)?;
            Ok((timed.then(|| self.device().create_query_set(&descriptor)), times))
        })?;
        self.start(source, output, warp, false, timer.as_ref().map(|timer| (timer, &times)))?;
        let [begin, end]: [u64; 2] =
            pollster::block_on(self.read(&times, 0..16, |bytes| Ok(bytemuck::pod_read_unaligned(bytes))))?;
        let nanoseconds = end.saturating_sub(begin) as f64 * f64::from(self.queue().get_timestamp_period());
        Ok(timed.then(|| Duration::from_nanos(nanoseconds as u64)))
    }

    fn start(
        &self,
        source: &GpuImage,
        output: &mut GpuImage,
        warp: &Warp,
        onto: bool,
        timer: Option<(&wgpu::QuerySet, &wgpu::Buffer)>,
    ) -> Result<()> {
        [source, &*output].iter().try_for_each(|image| image.check(self, image.size, image.format))?;
        check_output(source.format, output.format, output.size, warp, onto)?;
        let plan = Plan::new(warp, source.size, [source.format, output.format], onto);
        let packed = Held::packed(&plan, plan.level(0), source.size.map(Span::whole), SOURCE, HEADER);
        let stored = Output { format: plan.blend.output, texture: None };
        let target = Target {
            binding: OUTPUT,
            output: stored,
            offset: HEADER,
            stride: output.stride(),
            origin: [0, 0],
            right: output.size[0],
        };
        lock(&output.levels).forget();
        let (parts, mut pass, mut scratch) = (all_parts(&plan), Pass::default(), Scratch::take(self));
        let mut pyramid = lock(&source.levels);
        let submitted = self.guard(|| {
            let (levels, buffers) =
                pyramid.prepare(self, &plan, &parts, Held { stride: source.stride(), ..packed }, &mut pass)?;
            pass.draw_all(&plan, &parts, &levels, &target);
            let program = pass.finish();
            let uniforms = scratch.write_uniforms(self, &program)?;
            let bindings =
                [&source.buffer, &output.buffer].into_iter().chain(&buffers).map(wgpu::Buffer::as_entire_binding);
            let resources = Resources { uniforms: &uniforms, bindings: bindings.collect() };
            // The count carries on from the source's, so a loss anywhere in a chain shows at its end.
            let mut encoder = self.encoder();
            encoder.copy_buffer_to_buffer(&source.buffer, 0, &output.buffer, 0, 4);
            program.submit(self, &resources, &output.buffer, timer.map(|timer| timer.0), encoder, |encoder| {
                timer.into_iter().for_each(|(timer, times)| encoder.resolve_query_set(timer, 0..2, times, 0));
            })
        });
        output.receipts = source.receipts.wrapping_add(submitted.inspect_err(|_| pyramid.forget())?.len() as u32);
        // The queue orders the next write of these uniforms after this work.
        lock(&self.0.scratch).push(scratch);
        Ok(())
    }
}

//! An image in a buffer on the device: one of ours, or the caller's.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::device::budget::HEADER;
use super::device::buffers::STORAGE;
use super::device::context::lock;
use super::handle::Gpu;
use super::pass::encode::Resource;
use super::pass::levels::{Arenas, PyramidKey, SOURCE};
use super::pass::place::{DeviceWindow, output_stride};
use super::wgpu;
use crate::error::GpuError;
use crate::plan::{LevelReads, Plan, Span};
use crate::raster::check_size;
use crate::{Error, PixelFormat, Result};

/// An image on the device, in its own pixel format. It keeps its pyramid from warp to warp.
///
/// It has to fit in one storage binding, which is 128 MiB on some devices. A
/// [`Warper`](crate::Warper) has no such limit.
pub struct GpuImage {
    gpu: Gpu,
    pub(super) pixels: wgpu::Buffer,
    pub(super) size: [u32; 2],
    pub(super) format: PixelFormat,
    stride: u32,
    /// The completion counter: every workgroup that contributed to these pixels or their pyramid adds 1.
    pub(super) completions: wgpu::Buffer,
    pub(super) state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    /// What the completion counter holds if all that work ran.
    pub expected: u32,
    pub arenas: Arenas,
    /// What the arenas hold.
    pub built: Option<(PyramidKey, LevelReads)>,
    /// The caller has the buffer, and may change its pixels at any time.
    pub is_shared: bool,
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

    /// The bytes from one row of its [`buffer`](Self::buffer) to the next. In an image of ours, rows are padded to four pixels.
    pub fn stride(&self) -> u32 {
        self.stride
    }

    /// The buffer that holds its pixels, from the start on, for your own shaders and copies.
    ///
    /// You may write to it. So from now on, each warp of this image builds the pyramid anew.
    pub fn buffer(&self) -> &wgpu::Buffer {
        lock(&self.state).is_shared = true;
        &self.pixels
    }

    /// The caller's buffer may be longer than the image, and than a binding.
    pub(super) fn binding(&self) -> Resource {
        Resource::Part(self.pixels.clone(), 0..u64::from(self.stride) * u64::from(self.size[1]))
    }

    /// All of it, as a plan's source.
    pub(super) fn window(&self, plan: &Plan) -> DeviceWindow {
        let packed = DeviceWindow::packed(plan, plan.level(0), self.size.map(Span::whole), SOURCE, 0);
        DeviceWindow { address: [0, self.stride], ..packed }
    }

    /// The first row and the byte range of each transfer.
    pub(super) fn transfers(&self, limit: u64) -> impl Iterator<Item = (usize, Range<u64>)> + use<> {
        let (stride, height) = (u64::from(self.stride()), self.size[1]);
        let rows = ((limit - HEADER) / stride).max(1) as u32;
        let at = move |row: u32| u64::from(row.min(height)) * stride;
        (0..height).step_by(rows as usize).map(move |row| (row as usize, at(row)..at(row.saturating_add(rows))))
    }

    pub(super) fn check_device(&self, gpu: &Gpu) -> Result<()> {
        if Arc::ptr_eq(&self.gpu.0, &gpu.0) { Ok(()) } else { Err(GpuError::ForeignImage.into()) }
    }

    pub(super) fn check_usage(&self, usage: wgpu::BufferUsages) -> Result<()> {
        let lacks = || GpuError::Buffer { needs: format!("{usage:?}"), found: format!("{:?}", self.pixels.usage()) };
        if self.pixels.usage().contains(usage) { Ok(()) } else { Err(lacks().into()) }
    }

    pub(super) fn check(&self, gpu: &Gpu, size: [u32; 2], format: PixelFormat) -> Result<()> {
        self.check_device(gpu)?;
        if size != self.size {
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
        let (device, stride) = (&self.0.device, output_stride(check_size(size)?[0], format));
        let bytes = u64::from(stride) * u64::from(size[1]);
        self.check_binding(bytes)?;
        self.image_in(device.guard(|| device.create_buffer(bytes, STORAGE))?, size, format, stride)
    }

    /// An image whose pixels are those at the start of your buffer, with no copy. Each warp of it builds the pyramid anew.
    ///
    /// `stride` is the bytes from row to row, and a multiple of 4. Where a pixel has 1, 2, 3 or 6 bytes, a row needs room
    /// for a multiple of four pixels. The bytes between rows may be overwritten. The buffer needs the usage `STORAGE`,
    /// and for an upload `COPY_DST`, and for a download `COPY_SRC`.
    pub fn image_from_buffer(
        &self,
        buffer: &wgpu::Buffer,
        size: [u32; 2],
        format: PixelFormat,
        stride: u32,
    ) -> Result<GpuImage> {
        let [width, height] = check_size(size)?;
        let row =
            if format.bytes().is_multiple_of(4) { width * format.bytes() as u32 } else { output_stride(width, format) };
        let lacks = |needs: String, found: u64| Err(GpuError::Buffer { needs, found: found.to_string() }.into());
        let bytes = u64::from(stride) * u64::from(height);
        if stride < row || !stride.is_multiple_of(4) {
            return lacks(format!("a stride of at least {row} bytes that is a multiple of 4"), stride.into());
        } else if buffer.size() < bytes {
            return lacks(format!("{bytes} bytes"), buffer.size());
        }
        self.check_binding(bytes)?;
        let image = self.image_in(buffer.clone(), size, format, stride)?;
        lock(&image.state).is_shared = true;
        image.check_usage(wgpu::BufferUsages::STORAGE).map(|()| image)
    }

    fn check_binding(&self, bytes: u64) -> Result<()> {
        let limit = self.0.device.binding_limit;
        if bytes > limit { Err(GpuError::TooLarge { what: "the image", bytes, limit }.into()) } else { Ok(()) }
    }

    fn image_in(&self, pixels: wgpu::Buffer, size: [u32; 2], format: PixelFormat, stride: u32) -> Result<GpuImage> {
        let completions = self.0.device.guard(|| self.0.device.create_buffer(4, STORAGE))?;
        Ok(GpuImage { gpu: self.clone(), pixels, size, format, stride, completions, state: Mutex::default() })
    }
}

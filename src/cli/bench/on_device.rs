//! The rows whose pixels stay on the GPU. Each is one warp of RGBA8.

use std::time::Instant;

use crate::gpu::{Gpu, TextureSource};
use crate::video::{Chroma, FrameFormat};
use crate::wgpu::TextureFormat::{R8Unorm, Rg8Unorm, Rgba8Unorm};
use crate::wgpu::{self, Texture};
use crate::{Image, PixelFormat, Result, Warp};

use super::mipmaps::Mipmaps;
use super::resources::{download, repeated, texture, wait};
use super::rivals::{REPEATS, Storage, device_copy, plain_shader};
use super::timing::{Rivals, Run, Runner, race};
use super::workloads::Workload;

#[derive(Clone, Copy, PartialEq)]
pub enum Path {
    /// Between `GpuImage`s.
    Buffers,
    Textures,
    /// From a texture, in a render pass. The result is premultiplied.
    Pass,
    /// From the two planes of a video frame to a texture.
    Nv12,
}

impl Path {
    pub const ALL: [(Self, &str); 4] =
        [(Self::Buffers, "buffers"), (Self::Textures, "textures"), (Self::Pass, "pass"), (Self::Nv12, "nv12")];

    /// The picture that the warp sees. The video frame is the source's grey.
    pub fn picture(self, source: &Image) -> Result<Image> {
        match self {
            Self::Nv12 => source.view().convert(PixelFormat::GRAY8)?.view().convert(PixelFormat::RGBA8),
            _ => Ok(source.clone()),
        }
    }

    fn source(self, gpu: &Gpu, image: &Image) -> Result<TextureSource> {
        if self != Self::Nv12 {
            return Ok(TextureSource::new(&texture(gpu, image.size(), Rgba8Unorm, Some(image.as_bytes()))));
        }
        let (grey, half) = (image.view().convert(PixelFormat::GRAY8)?, image.size().map(|side| side.div_ceil(2)));
        let luma = texture(gpu, image.size(), R8Unorm, Some(grey.as_bytes()));
        let chroma = texture(gpu, half, Rg8Unorm, Some(&vec![128; 2 * half[0] as usize * half[1] as usize]));
        Ok(TextureSource::from_planes(&luma, &[&chroma], FrameFormat::new(Chroma::Nv12).full_range(true)))
    }

    /// Times it beside its rivals, and leaves the result in the workload's output.
    pub fn race(self, gpu: &Gpu, workload: &mut Workload, is_quick: bool) -> Result<Rivals> {
        let (warp, source_bytes) = (workload.warps[0], workload.source.as_bytes().len() as u64);
        // NV12 has one and a half bytes for a pixel.
        let read = if self == Self::Nv12 { source_bytes * 3 / 8 } else { source_bytes };
        let copy = device_copy(gpu, read + workload.outputs[0].as_bytes().len() as u64);
        let plain =
            plain_shader(gpu, workload, if self == Self::Buffers { Storage::Buffers } else { Storage::Textures })?;
        let mipmaps = (self == Self::Textures).then(|| Mipmaps::new(gpu, workload));
        let mipmaps = mipmaps.map(|mipmaps| {
            repeated(gpu, REPEATS, move |encoder| {
                mipmaps.record(encoder);
                Ok(())
            })
        });
        if self == Self::Buffers {
            let (source, mut output) =
                (gpu.upload(&workload.source)?, gpu.create_image(warp.size(), PixelFormat::RGBA8)?);
            // Each of these warps is a submission of its own, so it is timed by the device's clock if there is one.
            let ours: Runner<'_> = Box::new(|| {
                let started = Instant::now();
                let host = gpu.warp_into(&source, &mut output, &warp).map(|()| started.elapsed())?;
                let until_done = wait(gpu).map(|()| started.elapsed())?;
                Ok(Run { work: gpu.time_warp(&source, &mut output, &warp)?.unwrap_or(until_done), host: Some(host) })
            });
            let times = race([Some(ours), Some(plain), None, Some(copy)], is_quick)?;
            return gpu.download_into(&output, &mut workload.outputs[0]).map(|()| times);
        }
        let (source, output) = (self.source(gpu, &workload.source)?, texture(gpu, warp.size(), Rgba8Unorm, None));
        // Each drawing holds memory of its own until the submission is done.
        let ours = repeated(gpu, if self == Self::Pass { 16 } else { REPEATS }, |encoder| match self {
            Self::Pass => draw(gpu, encoder, &source, &output, &warp),
            _ => gpu.record_source(encoder, &source, &output, &warp),
        });
        let times = race([Some(ours), Some(plain), mipmaps, Some(copy)], is_quick)?;
        download(gpu, &output, &mut workload.outputs[0]).map(|()| times)
    }
}

fn draw(
    gpu: &Gpu,
    encoder: &mut wgpu::CommandEncoder,
    source: &TextureSource,
    output: &Texture,
    warp: &Warp,
) -> Result<()> {
    let (drawing, view) = (gpu.prepare(encoder, source, Rgba8Unorm, warp)?, &output.create_view(&Default::default()));
    let cleared =
        wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
    let descriptor = wgpu::RenderPassDescriptor { color_attachments: &[Some(cleared)], ..Default::default() };
    drawing.draw(&mut encoder.begin_render_pass(&descriptor));
    Ok(())
}

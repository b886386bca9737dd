//! Textures and buffers for the benchmarks on a GPU, and waiting for it.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use quadwarp::gpu::{Gpu, GpuError};
use quadwarp::wgpu::util::DeviceExt;
use quadwarp::wgpu::{self, Buffer, BufferUsages, CommandEncoder, Texture, TextureFormat, TextureUsages};
use quadwarp::{Image, Result};

use super::timing::{Run, Runner};

fn lost(error: impl std::fmt::Display) -> GpuError {
    GpuError::Lost { cause: error.to_string() }
}

pub fn wait(gpu: &Gpu) -> Result<()> {
    let wait = wgpu::PollType::Wait { submission_index: None, timeout: Some(std::time::Duration::from_secs(60)) };
    Ok(gpu.device().poll(wait).map(drop).map_err(lost)?)
}

/// Submits what `record` records, and waits for it. Work that wgpu refuses is an error, since it would look very fast.
pub fn run(gpu: &Gpu, record: impl FnOnce(&mut CommandEncoder) -> Result<()>) -> Result<Run> {
    let (started, mut encoder) = (Instant::now(), gpu.device().create_command_encoder(&Default::default()));
    record(&mut encoder)?;
    let scope = gpu.device().push_error_scope(wgpu::ErrorFilter::Validation);
    let (commands, host) = (encoder.finish(), started.elapsed());
    gpu.queue().submit([commands]);
    match pin!(scope.pop()).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(Some(error)) => Err(GpuError::Validation { cause: error.to_string() }.into()),
        _ => wait(gpu).map(|()| Run { work: started.elapsed() - host, host: Some(host) }),
    }
}

/// Times what `record` records by putting it into one submission many times, up to `most`. Submitting and waiting
/// take a graphics card longer than one warp does.
pub fn repeated<'a>(
    gpu: &'a Gpu,
    most: u32,
    mut record: impl FnMut(&mut CommandEncoder) -> Result<()> + 'a,
) -> Runner<'a> {
    const LONG_ENOUGH: Duration = Duration::from_millis(10);
    let mut count = None;
    Box::new(move || {
        if count.is_none() {
            // The first run compiles.
            let once = run(gpu, &mut record).and_then(|_| run(gpu, &mut record))?;
            count = Some((LONG_ENOUGH.div_duration_f64(once.work) as u32).clamp(1, most));
            return Ok(once);
        }
        let count = count.unwrap_or(1);
        let all = run(gpu, |encoder| (0..count).try_for_each(|_| record(encoder)))?;
        Ok(Run { work: all.work / count, host: all.host.map(|host| host / count) })
    })
}

pub fn bind<'a>(
    gpu: &Gpu,
    pipeline: &wgpu::ComputePipeline,
    resources: impl IntoIterator<Item = (u32, wgpu::BindingResource<'a>)>,
) -> wgpu::BindGroup {
    let entries =
        &Vec::from_iter(resources.into_iter().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }));
    let layout = &pipeline.get_bind_group_layout(0);
    gpu.device().create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
}

pub fn buffer(gpu: &Gpu, size: u64, usage: BufferUsages) -> Buffer {
    let usage = usage | BufferUsages::COPY_DST;
    gpu.device().create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

pub fn descriptor(
    [width, height]: [u32; 2],
    format: TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

/// A source with these bytes, or without any an output.
pub fn texture(gpu: &Gpu, size: [u32; 2], format: TextureFormat, bytes: Option<&[u8]>) -> Texture {
    let written = TextureUsages::STORAGE_BINDING | TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
    let descriptor = descriptor(size, format, bytes.map_or(written, |_| TextureUsages::TEXTURE_BINDING));
    match bytes {
        Some(bytes) => gpu.device().create_texture_with_data(gpu.queue(), &descriptor, Default::default(), bytes),
        None => gpu.device().create_texture(&descriptor),
    }
}

/// Hands the bytes of a `MAP_READ` buffer to `take`.
pub fn read(gpu: &Gpu, buffer: &Buffer, take: impl FnOnce(&[u8])) -> Result<()> {
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    wait(gpu)?;
    take(&buffer.get_mapped_range(..).map_err(lost)?);
    buffer.unmap();
    Ok(())
}

/// From a texture of four bytes a pixel, into an image of its size.
pub fn download(gpu: &Gpu, texture: &Texture, image: &mut Image) -> Result<()> {
    let stride = (4 * texture.width()).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let buffer = &buffer(gpu, u64::from(stride) * u64::from(texture.height()), BufferUsages::MAP_READ);
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(stride), ..Default::default() };
    run(gpu, |encoder| {
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer, layout },
            texture.size(),
        );
        Ok(())
    })?;
    read(gpu, buffer, |bytes| {
        for (row, padded) in image.view_mut().rows_mut().zip(bytes.chunks(stride as usize)) {
            row.copy_from_slice(&padded[..row.len()]);
        }
    })
}

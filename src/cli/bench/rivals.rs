//! What a row on a GPU is compared with: the plain shader, and the limit, which is a copy on the device or over the bus.

use crate::gpu::Gpu;
use crate::wgpu::{self, BindingResource, BufferUsages, TextureFormat};
use crate::{PixelFormat, Result, Warp};

use super::resources::{bind, buffer, read, repeated, run, texture};
use super::timing::{Runner, timed};
use super::workloads::Workload;

/// The bytes of a `mat3x3f`.
const MATRIX_BYTES: u64 = 48;

/// The most times that a rival's work goes into one submission.
pub const REPEATS: u32 = 100;

/// Where the plain shader's pixels lie.
#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    /// In main memory, so that each run uploads and downloads them.
    Memory,
    Buffers,
    Textures,
}

/// The bytes of the source and of all the outputs, in RGBA8.
fn bytes(workload: &Workload) -> [u64; 2] {
    let of = |[width, height]: [u32; 2]| 4 * u64::from(width) * u64::from(height);
    [of(workload.source.size()), workload.warps.iter().map(|warp| of(warp.size())).sum()]
}

/// Whether the device can hold each picture of the workload in one buffer, and in one texture.
pub fn fits(gpu: &Gpu, workload: &Workload) -> bool {
    let limits = gpu.device().limits();
    let most = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
    let mut sides = workload.source.size().into_iter().chain(workload.warps[0].size());
    // An eighth is left for the padding of rows.
    bytes(workload).iter().all(|bytes| bytes + bytes / 8 <= most)
        && sides.all(|side| side <= limits.max_texture_dimension_2d)
        && MATRIX_BYTES * workload.warps.len() as u64 <= limits.max_uniform_buffer_binding_size
}

/// A copy reads and writes each byte, so it copies half of what the warp reads and writes.
pub fn device_copy<'a>(gpu: &'a Gpu, moved_bytes: u64) -> Runner<'a> {
    let size = (moved_bytes / 2).next_multiple_of(4);
    let [from, to] = [(); 2].map(|()| buffer(gpu, size, BufferUsages::COPY_SRC));
    repeated(gpu, REPEATS, move |encoder| {
        encoder.copy_buffer_to_buffer(&from, 0, &to, 0, size);
        Ok(())
    })
}

/// So many bytes go up from memory that the host can map, and so many come back. The host touches none of them.
pub fn bus<'a>(gpu: &'a Gpu, bytes: [u64; 2]) -> Runner<'a> {
    let [up, down] = bytes.map(|bytes| bytes.next_multiple_of(4));
    let usage = BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC;
    let staged =
        gpu.device().create_buffer(&wgpu::BufferDescriptor { label: None, size: up, usage, mapped_at_creation: false });
    let (held, readback) =
        (buffer(gpu, up.max(down), BufferUsages::COPY_SRC), buffer(gpu, down, BufferUsages::MAP_READ));
    repeated(gpu, REPEATS, move |encoder| {
        encoder.copy_buffer_to_buffer(&staged, 0, &held, 0, up);
        encoder.copy_buffer_to_buffer(&held, 0, &readback, 0, down);
        Ok(())
    })
}

/// The matrix from output to source of each warp, as a uniform.
pub fn inverses(gpu: &Gpu, workload: &Workload) -> wgpu::Buffer {
    let inverse = |warp: &Warp| warp.homography(workload.source.size()).inverse().matrix().to_cols_array_2d();
    let entries = workload.warps.iter().flat_map(inverse).flat_map(|[x, y, z]| [x, y, z, 0.0]);
    let bytes: Vec<u8> = entries.flat_map(|entry| (entry as f32).to_ne_bytes()).collect();
    let inverses = buffer(gpu, bytes.len() as u64, BufferUsages::UNIFORM);
    gpu.queue().write_buffer(&inverses, 0, &bytes);
    inverses
}

pub fn pipeline(gpu: &Gpu, workload: &Workload, shader: &str, entry: &str) -> wgpu::ComputePipeline {
    let ([width, height], [columns, rows]) = (workload.source.size(), workload.warps[0].size());
    let source = format!(
        "const SOURCE = vec2i({width}, {height});\nconst OUTPUT = vec2u({columns}, {rows});\nconst WARPS = {};\n{shader}",
        workload.warps.len()
    );
    let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
    gpu.device().create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &gpu.device().create_shader_module(descriptor),
        entry_point: Some(entry),
        compilation_options: Default::default(),
        cache: None,
    })
}

/// The shader of plain.wgsl on all of a workload's warps, in one dispatch.
pub fn plain_shader<'a>(gpu: &'a Gpu, workload: &Workload, storage: Storage) -> Result<Runner<'a>> {
    let (source, size) = (workload.source.view().convert(PixelFormat::RGBA8)?, workload.warps[0].size());
    let inverses = inverses(gpu, workload);
    let [input, output] = bytes(workload).map(|size| buffer(gpu, size, BufferUsages::STORAGE | BufferUsages::COPY_SRC));
    gpu.queue().write_buffer(&input, 0, source.as_bytes());
    let views = [(source.size(), Some(source.as_bytes())), (size, None)]
        .map(|(size, bytes)| texture(gpu, size, TextureFormat::Rgba8Unorm, bytes).create_view(&Default::default()));
    let (entry, to) = match storage {
        Storage::Textures => ("textures", (4, BindingResource::TextureView(&views[1]))),
        _ => ("buffers", (2, output.as_entire_binding())),
    };
    let pipeline = pipeline(gpu, workload, include_str!("plain.wgsl"), entry);
    // Each entry point names both inputs, though it reads only one.
    let from_texture = (3, BindingResource::TextureView(&views[0]));
    let group =
        bind(gpu, &pipeline, [(0, inverses.as_entire_binding()), (1, input.as_entire_binding()), from_texture, to]);
    let warps = workload.warps.len() as u32;
    let record = move |encoder: &mut wgpu::CommandEncoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(size[0].div_ceil(8), size[1].div_ceil(8), warps);
        Ok(())
    };
    if storage != Storage::Memory {
        return Ok(repeated(gpu, REPEATS, record));
    }
    let (readback, mut result) = (buffer(gpu, output.size(), BufferUsages::MAP_READ), Vec::new());
    Ok(timed(move || {
        gpu.queue().write_buffer(&input, 0, source.as_bytes());
        run(gpu, |encoder| {
            record(encoder).map(|()| encoder.copy_buffer_to_buffer(&output, 0, &readback, 0, output.size()))
        })?;
        read(gpu, &readback, |bytes| bytes.clone_into(&mut result))
    }))
}

//! What a row on a GPU is compared with: the plain shader, and a copy on the device.

use quadwarp::gpu::Gpu;
use quadwarp::wgpu::{self, BindingResource, BufferUsages, TextureFormat};
use quadwarp::{PixelFormat, Result};

use super::resources::{buffer, read, run, texture};
use super::timing::Runner;
use super::workloads::Workload;

/// The bytes of a `mat3x3f`.
const MATRIX_BYTES: u64 = 48;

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
    Box::new(move || {
        run(gpu, |encoder| {
            encoder.copy_buffer_to_buffer(&from, 0, &to, 0, size);
            Ok(())
        })
    })
}

fn pipeline(gpu: &Gpu, workload: &Workload, entry: &str) -> wgpu::ComputePipeline {
    let ([width, height], [columns, rows]) = (workload.source.size(), workload.warps[0].size());
    let source = format!(
        "const SOURCE = vec2i({width}, {height});\nconst OUTPUT = vec2u({columns}, {rows});\nconst WARPS = {};\n{}",
        workload.warps.len(),
        include_str!("plain.wgsl")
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
    let columns =
        workload.warps.iter().flat_map(|warp| warp.homography(source.size()).inverse().matrix().to_cols_array_2d());
    let matrices: Vec<u8> =
        columns.flat_map(|[x, y, z]| [x, y, z, 0.0]).flat_map(|entry| (entry as f32).to_ne_bytes()).collect();
    let inverses = buffer(gpu, matrices.len() as u64, BufferUsages::UNIFORM);
    let [input, output] = bytes(workload).map(|size| buffer(gpu, size, BufferUsages::STORAGE | BufferUsages::COPY_SRC));
    gpu.queue().write_buffer(&inverses, 0, &matrices);
    gpu.queue().write_buffer(&input, 0, source.as_bytes());
    let views = [(source.size(), Some(source.as_bytes())), (size, None)]
        .map(|(size, bytes)| texture(gpu, size, TextureFormat::Rgba8Unorm, bytes).create_view(&Default::default()));
    let (entry, to) = match storage {
        Storage::Textures => ("textures", (4, BindingResource::TextureView(&views[1]))),
        _ => ("buffers", (2, output.as_entire_binding())),
    };
    let pipeline = pipeline(gpu, workload, entry);
    // Each entry point names both inputs, though it reads only one.
    let from_texture = (3, BindingResource::TextureView(&views[0]));
    let entries = &[(0, inverses.as_entire_binding()), (1, input.as_entire_binding()), from_texture, to]
        .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
    let layout = &pipeline.get_bind_group_layout(0);
    let group = gpu.device().create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });

    let readback = (storage == Storage::Memory).then(|| buffer(gpu, output.size(), BufferUsages::MAP_READ));
    let (mut result, warps) = (Vec::new(), workload.warps.len() as u32);
    Ok(Box::new(move || {
        if readback.is_some() {
            gpu.queue().write_buffer(&input, 0, source.as_bytes());
        }
        run(gpu, |encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(size[0].div_ceil(8), size[1].div_ceil(8), warps);
            drop(pass);
            readback.iter().for_each(|readback| encoder.copy_buffer_to_buffer(&output, 0, readback, 0, output.size()));
            Ok(())
        })?;
        readback.iter().try_for_each(|readback| read(gpu, readback, |bytes| bytes.clone_into(&mut result)))
    }))
}

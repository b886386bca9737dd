//! Compiling pipelines, once for each variant.

use std::collections::HashMap;
use std::mem::offset_of;
use std::sync::{Arc, Mutex};

use super::wgpu;
use super::wgpu::{BindingType, BufferBindingType, TextureViewDimension, VertexFormat};

use super::device::context::lock;
use super::device::open::Device;
use super::parameters::Parameters;
use super::target::RenderTarget;
use super::variant::{Sink, Storage, Variant, record_bytes};
use crate::Result;
use crate::error::GpuError;
use crate::warp::Map;

/// The bindings that the shaders declare.
pub(crate) const TILES: u32 = 0;
pub(crate) const INPUTS: [u32; 3] = [1, 4, 5];
pub(crate) const OUTPUT: u32 = 2;
pub(crate) const COMPLETIONS: u32 = 3;
pub(crate) const ENTRIES: u32 = 6;

/// What debuggers and wgpu's errors call our objects.
const LABEL: Option<&str> = Some("quadwarp");

#[derive(Clone)]
pub(crate) enum Stages {
    Compute(wgpu::ComputePipeline),
    Render(wgpu::RenderPipeline),
}

#[derive(Clone)]
pub(crate) struct Pipeline {
    pub stages: Stages,
    pub layout: wgpu::BindGroupLayout,
}

pub(crate) struct Pipelines {
    pub device: Arc<Device>,
    cache: Mutex<HashMap<Variant, Pipeline>>,
}

fn storage(read_only: bool) -> BindingType {
    BindingType::Buffer {
        ty: BufferBindingType::Storage { read_only },
        has_dynamic_offset: false,
        min_binding_size: None,
    }
}

fn bindings(variant: &Variant) -> Vec<(u32, BindingType)> {
    let sample_type = wgpu::TextureSampleType::Float { filterable: false };
    let texture = |view_dimension| BindingType::Texture { sample_type, view_dimension, multisampled: false };
    let inputs = match variant.input.storage {
        Storage::Buffer => vec![storage(true)],
        Storage::Texture { layered: false, .. } => vec![texture(TextureViewDimension::D2)],
        Storage::Texture { layered: true, .. } => vec![texture(TextureViewDimension::D2Array)],
        Storage::Planes { .. } => vec![texture(TextureViewDimension::D2); 3],
    };
    let (access, view_dimension) = (wgpu::StorageTextureAccess::WriteOnly, TextureViewDimension::D2);
    let output = match variant.output.sink {
        Sink::Buffer => Some(storage(false)),
        Sink::Texture(format) => Some(BindingType::StorageTexture { access, format, view_dimension }),
        Sink::Pass(..) => None,
    };
    let outputs = output.into_iter().flat_map(|output| [(OUTPUT, output), (COMPLETIONS, storage(false))]);
    let entries = (variant.map == Map::Table(())).then_some((ENTRIES, storage(true)));
    INPUTS.into_iter().zip(inputs).chain(outputs).chain(entries).chain([(TILES, storage(true))]).collect()
}

impl Pipelines {
    pub fn new(device: Arc<Device>) -> Self {
        Self { device, cache: Mutex::default() }
    }

    pub fn get(&self, variant: Variant) -> Result<Pipeline> {
        let mut cache = lock(&self.cache);
        if let Some(pipeline) = cache.get(&variant) {
            return Ok(pipeline.clone());
        }
        let needed = bindings(&variant).iter().filter(|(_, kind)| matches!(kind, BindingType::Buffer { .. })).count();
        let allowed = self.device.raw().limits().max_storage_buffers_per_shader_stage as usize;
        if needed > allowed {
            let cause = format!("it allows {allowed} storage buffers in a shader, and a lookup table needs {needed}");
            return Err(GpuError::Unusable { cause }.into());
        }
        let source = shader_source(&variant)?;
        // A pipeline that failed to compile must not be kept.
        let pipeline = self.device.scoped(|| Ok(compile(self.device.raw(), source, &variant)))?;
        self.device.count(|counters| counters.pipelines += 1);
        Ok(cache.entry(variant).or_insert(pipeline).clone())
    }
}

#[cfg(not(target_family = "wasm"))]
fn shader_source(variant: &Variant) -> Result<wgpu::ShaderSource<'static>> {
    let module = super::prune::parse_pruned(&variant.source()).map_err(|cause| GpuError::Validation { cause })?;
    Ok(wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module)))
}

/// A browser has a compiler of its own, and a page should not have to load naga.
#[cfg(target_family = "wasm")]
fn shader_source(variant: &Variant) -> Result<wgpu::ShaderSource<'static>> {
    Ok(wgpu::ShaderSource::Wgsl(variant.source().into()))
}

fn compile(device: &wgpu::Device, source: wgpu::ShaderSource<'_>, variant: &Variant) -> Pipeline {
    let target = if let Sink::Pass(target, _) = variant.output.sink { Some(target) } else { None };
    let visibility = if target.is_some() { wgpu::ShaderStages::FRAGMENT } else { wgpu::ShaderStages::COMPUTE };
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<wgpu::BindGroupLayoutEntry> = bindings(variant).into_iter().map(entry).collect();
    let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: LABEL, entries: &entries });
    let layouts = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: LABEL,
        bind_group_layouts: &[Some(&layout)],
        immediate_size: 0,
    });
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label: LABEL, source });
    let stages = match target {
        Some(target) => Stages::Render(render(device, &layouts, &module, target, variant.map)),
        None => Stages::Compute(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: LABEL,
            layout: Some(&layouts),
            module: &module,
            entry_point: None,
            // The one shader with shared memory writes it before it reads it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        })),
    };
    Pipeline { stages, layout }
}

fn render(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayout,
    module: &wgpu::ShaderModule,
    target: RenderTarget,
    map: Map,
) -> wgpu::RenderPipeline {
    let attributes = [
        (0, VertexFormat::Uint32x2, offset_of!(Parameters, size)),
        (1, VertexFormat::Uint32x2, offset_of!(Parameters, corner)),
        (2, VertexFormat::Uint32, offset_of!(Parameters, first_group)),
        (3, VertexFormat::Uint32x2, offset_of!(Parameters, output)),
    ]
    .map(|(shader_location, format, offset)| wgpu::VertexAttribute {
        format,
        offset: offset as u64,
        shader_location,
    });
    let tiles = wgpu::VertexBufferLayout {
        array_stride: record_bytes(map),
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &attributes,
    };
    let color =
        wgpu::ColorTargetState { blend: Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING), ..target.format.into() };
    let untouched = |format: wgpu::TextureFormat| wgpu::DepthStencilState {
        format,
        depth_write_enabled: format.has_depth_aspect().then_some(false),
        depth_compare: format.has_depth_aspect().then_some(wgpu::CompareFunction::Always),
        stencil: Default::default(),
        bias: Default::default(),
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: LABEL,
        layout: Some(layout),
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(tiles)],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(color)],
        }),
        primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
        depth_stencil: target.depth.map(untouched),
        multisample: wgpu::MultisampleState { count: target.samples, ..Default::default() },
        multiview_mask: None,
        cache: None,
    })
}

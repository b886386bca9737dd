//! Compiling pipelines, once for each variant.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, OnceLock};

use super::wgpu;
use super::wgpu::{BindingType, BufferBindingType, TextureViewDimension, VertexFormat};

use super::device::context::lock;
use super::device::open::Device;
use super::device::stored_cache::StoredCache;
use super::fade::Fading;
use super::target::RenderTarget;
use super::variant::{ShaderKind, Sink, Storage, Variant};
use super::weights;
use crate::error::GpuError;
use crate::threads::share;
use crate::{Filter, Result};

/// The bindings that the shaders declare.
pub(crate) const TILES: u32 = 0;
pub(crate) const INPUTS: [u32; 3] = [1, 4, 5];
pub(crate) const OUTPUT: u32 = 2;
pub(crate) const COMPLETIONS: u32 = 3;
pub(crate) const ENTRIES: u32 = 6;
pub(crate) const TENSOR: u32 = 7;
pub(crate) const MASK: u32 = 8;
pub(crate) const WEIGHTS: u32 = 9;
pub(crate) const BACKDROP: u32 = 10;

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
    /// Those of its filter, if it runs separable passes.
    pub weights: Option<wgpu::TextureView>,
}

type Cell = OnceLock<Result<Pipeline, GpuError>>;

pub(crate) struct Pipelines {
    pub device: Arc<Device>,
    /// The lock is held only to find a variant's cell. Threads that want the same variant wait at that cell.
    compiled: Mutex<HashMap<Variant, Arc<Cell>>>,
    weights: Mutex<HashMap<Filter, wgpu::TextureView>>,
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
        Sink::Buffer | Sink::Fragments(_) | Sink::Sums | Sink::Tensor { .. } => Some(storage(false)),
        Sink::Texture(format) => Some(BindingType::StorageTexture { access, format, view_dimension }),
        Sink::Pass(..) => None,
    };
    let outputs = output.into_iter().flat_map(|output| [(OUTPUT, output), (COMPLETIONS, storage(false))]);
    let entries = variant.has_entries().then_some((ENTRIES, storage(true)));
    let uniform =
        BindingType::Buffer { ty: BufferBindingType::Uniform, has_dynamic_offset: false, min_binding_size: None };
    let tensor = variant.output.is_tensor().then_some((TENSOR, uniform));
    let mask = (variant.fading == Fading::MaskInTexture).then(|| (MASK, texture(TextureViewDimension::D2)));
    let weights = (variant.kernel == ShaderKind::Walk).then(|| (WEIGHTS, texture(TextureViewDimension::D2)));
    let backdrop = variant.has_backdrop_texture().then(|| (BACKDROP, texture(TextureViewDimension::D2)));
    let others = [entries, tensor, mask, weights, backdrop, Some((TILES, storage(true)))];
    INPUTS.into_iter().zip(inputs).chain(outputs).chain(others.into_iter().flatten()).collect()
}

impl Pipelines {
    pub fn new(device: Arc<Device>) -> Self {
        Self { device, compiled: Mutex::default(), weights: Mutex::default() }
    }

    /// Compiles those that are missing, side by side.
    pub fn compile_all(&self, variants: impl Iterator<Item = Variant>) -> Result<()> {
        let is_ready = |variant: &Variant| lock(&self.compiled).get(variant).is_some_and(|cell| cell.get().is_some());
        let missing: HashSet<Variant> = variants.filter(|variant| !is_ready(variant)).collect();
        if missing.is_empty() {
            return Ok(());
        }
        // OpenGL has one context, so its threads would only wait for each other.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if self.device.info.backend == wgpu::Backend::Gl { 1 } else { cores.min(missing.len()) };
        let failure = Mutex::new(Ok(()));
        share(Vec::from_iter(missing), threads, |variant| {
            if let Err(error) = self.get(variant) {
                *lock(&failure) = Err(error);
            }
        });
        self.device.pipeline_cache.iter().for_each(StoredCache::save);
        std::mem::replace(&mut lock(&failure), Ok(()))
    }

    pub fn get(&self, variant: Variant) -> Result<Pipeline> {
        let cell = Arc::clone(lock(&self.compiled).entry(variant).or_default());
        let compiled = cell.get_or_init(|| self.compile(&variant)).clone();
        // A failure, such as for lack of memory, is not kept.
        compiled.inspect_err(|_| drop(lock(&self.compiled).remove(&variant))).map_err(Into::into)
    }

    fn compile(&self, variant: &Variant) -> Result<Pipeline, GpuError> {
        let needed =
            bindings(variant).iter().filter(|(_, kind)| [storage(false), storage(true)].contains(kind)).count();
        let allowed = self.device.raw().limits().max_storage_buffers_per_shader_stage as usize;
        if needed > allowed {
            let cause =
                format!("it allows {allowed} storage buffers in a shader, and a lookup table or mask needs {needed}");
            return Err(GpuError::Unusable { cause });
        }
        let source = shader_source(variant)?;
        let pipeline = self.device.scoped(|| Ok::<_, GpuError>(create(&self.device, source, variant)))?;
        let weights = (variant.kernel == ShaderKind::Walk).then(|| self.weights(variant.filter)).transpose()?;
        self.device.count(|counters| counters.pipelines += 1);
        Ok(Pipeline { weights, ..pipeline })
    }

    fn weights(&self, filter: Filter) -> Result<wgpu::TextureView, GpuError> {
        let mut known = lock(&self.weights);
        if let Some(view) = known.get(&filter) {
            return Ok(view.clone());
        }
        let view = self.device.scoped(|| Ok::<_, GpuError>(weights::upload(&self.device, filter)))?;
        Ok(known.entry(filter).or_insert(view).clone())
    }
}

#[cfg(not(target_family = "wasm"))]
fn shader_source(variant: &Variant) -> Result<wgpu::ShaderSource<'static>, GpuError> {
    let module = super::prune::parse_pruned(&variant.source()).map_err(|cause| GpuError::Validation { cause })?;
    Ok(wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module)))
}

/// A browser has a compiler of its own, and a page should not have to load naga.
#[cfg(target_family = "wasm")]
fn shader_source(variant: &Variant) -> Result<wgpu::ShaderSource<'static>, GpuError> {
    Ok(wgpu::ShaderSource::Wgsl(variant.source().into()))
}

/// wgpu's checks are a fifth of the instructions of a staged tap, and its loop counters slow a software adapter.
fn create_module(device: &Device, source: wgpu::ShaderSource<'_>, variant: &Variant) -> wgpu::ShaderModule {
    let checks = wgpu::ShaderRuntimeChecks {
        bounds_checks: !(variant.kernel == ShaderKind::Staged && device.info.backend == wgpu::Backend::Vulkan),
        force_loop_bounding: false,
        ..wgpu::ShaderRuntimeChecks::checked()
    };
    // SAFETY: every loop counts up to a bound from the plan, which keeps positions and footprints finite and small. The
    // staged shader limits its own indices (`CHECKS_ITSELF`), and Vulkan's robust buffer access stays on beneath it.
    unsafe { device.raw().create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label: LABEL, source }, checks) }
}

fn create(device: &Device, source: wgpu::ShaderSource<'_>, variant: &Variant) -> Pipeline {
    let module = create_module(device, source, variant);
    let (device, cache) = (device.raw(), device.pipeline_cache.as_ref().map(|stored| &stored.cache));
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
    let stages = match target {
        Some(target) => Stages::Render(render(device, &layouts, &module, target, variant.record_bytes(), cache)),
        None => Stages::Compute(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: LABEL,
            layout: Some(&layouts),
            module: &module,
            entry_point: None,
            // Every shader writes its workgroup memory before it reads it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache,
        })),
    };
    Pipeline { stages, layout, weights: None }
}

fn render(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayout,
    module: &wgpu::ShaderModule,
    target: RenderTarget,
    record_bytes: u64,
    cache: Option<&wgpu::PipelineCache>,
) -> wgpu::RenderPipeline {
    let attributes: [wgpu::VertexAttribute; 16] = std::array::from_fn(|index| wgpu::VertexAttribute {
        format: VertexFormat::Uint32x4,
        offset: index as u64 * VertexFormat::Uint32x4.size(),
        shader_location: index as u32,
    });
    let tiles = wgpu::VertexBufferLayout {
        array_stride: record_bytes,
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
        cache,
    })
}

//! Compiling pipelines, once for each variant.

use std::collections::HashMap;
use std::sync::Mutex;

use wgpu::{BindingType, BufferBindingType};

use super::device::lock;
use super::shader::{RECEIPT, Variant};
use super::uniform::BINDING_BYTES;
use super::{Gpu, GpuError};
use crate::Result;

#[derive(Clone)]
pub(super) struct Pipeline {
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
}

/// By variant. `None` is the receipt.
#[derive(Default)]
pub(super) struct Pipelines(Mutex<HashMap<Option<Variant>, Pipeline>>);

fn storage(read_only: bool) -> BindingType {
    BindingType::Buffer {
        ty: BufferBindingType::Storage { read_only },
        has_dynamic_offset: false,
        min_binding_size: None,
    }
}

fn bindings(variant: &Variant) -> Vec<(u32, BindingType)> {
    let view_dimension = wgpu::TextureViewDimension::D2;
    let min_binding_size = wgpu::BufferSize::new(BINDING_BYTES);
    let sample_type = wgpu::TextureSampleType::Float { filterable: false };
    let access = wgpu::StorageTextureAccess::WriteOnly;
    let input = BindingType::Texture { sample_type, view_dimension, multisampled: false };
    let output = |format| BindingType::StorageTexture { access, format, view_dimension };
    vec![
        (0, BindingType::Buffer { ty: BufferBindingType::Uniform, has_dynamic_offset: true, min_binding_size }),
        (1, if variant.input.texture { input } else { storage(true) }),
        (2, variant.output.texture.map_or(storage(false), output)),
    ]
}

impl Gpu {
    pub(super) fn pipeline(&self, variant: Option<Variant>) -> Result<Pipeline> {
        let mut cache = lock(&self.0.pipelines.0);
        if let Some(pipeline) = cache.get(&variant) {
            return Ok(pipeline.clone());
        }
        let (source, bindings) = match &variant {
            Some(variant) => (variant.source(), bindings(variant)),
            None => (RECEIPT.to_owned(), vec![(2, storage(false))]),
        };
        let module = super::prune::parse_pruned(&source).map_err(|cause| GpuError::Validation { cause })?;
        // A pipeline that failed to compile must not be kept.
        let pipeline = self.scoped(|| Ok(self.compile(module, &bindings)))?;
        self.count(|counters| counters.pipelines += 1);
        Ok(cache.entry(variant).or_insert(pipeline).clone())
    }

    fn compile(&self, module: naga::Module, bindings: &[(u32, BindingType)]) -> Pipeline {
        let (device, label) = (self.device(), Some("quadwarp"));
        let entry = |&(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        };
        let entries: Vec<wgpu::BindGroupLayoutEntry> = bindings.iter().map(entry).collect();
        let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let layouts = wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label,
            source: wgpu::ShaderSource::Naga(std::borrow::Cow::Owned(module)),
        });
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&device.create_pipeline_layout(&layouts)),
            module: &module,
            entry_point: Some("main"),
            // The one shader with shared memory writes it before it reads it.
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            cache: None,
        });
        Pipeline { pipeline, layout }
    }
}

//! The rival of mipmaps.wgsl. It builds its levels for each warp, as it would have to for video.

use crate::gpu::Gpu;
use crate::wgpu::{self, BindGroup, BindingResource, CommandEncoder, ComputePipeline, Texture, TextureUsages};

use super::resources::{bind, descriptor, texture};
use super::rivals::{inverses, pipeline};
use super::workloads::Workload;

/// For the first warp of a workload.
pub struct Mipmaps {
    /// Each dispatch, with the pixels that it draws.
    steps: Vec<(ComputePipeline, BindGroup, [u32; 2])>,
    /// For each level past the first: the texture that it is drawn in. OpenGL cannot read and write one texture at once.
    levels: Vec<Texture>,
    chain: Texture,
    pub output: Texture,
}

impl Mipmaps {
    /// The source has four bytes in a pixel.
    pub fn new(gpu: &Gpu, workload: &Workload) -> Self {
        let (source, format) = (&workload.source, wgpu::TextureFormat::Rgba8Unorm);
        let (size, sampled) = (source.size(), TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
        let mip_level_count = size[0].max(size[1]).ilog2() + 1;
        let chain = gpu
            .device()
            .create_texture(&wgpu::TextureDescriptor { mip_level_count, ..descriptor(size, format, sampled) });
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * size[0]), ..Default::default() };
        gpu.queue().write_texture(chain.as_image_copy(), source.as_bytes(), layout, chain.size());

        let linear = wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        };
        let [plain, anisotropic] = [1, 16].map(|anisotropy_clamp| {
            gpu.device().create_sampler(&wgpu::SamplerDescriptor { anisotropy_clamp, ..linear.clone() })
        });
        let [halving, warping] =
            ["halve", "warp"].map(|entry| pipeline(gpu, workload, include_str!("mipmaps.wgsl"), entry));
        let inverses = inverses(gpu, workload);
        let step = |pipeline: &ComputePipeline, from: &Texture, to: &Texture| {
            let ([input, output], is_warp) =
                ([from, to].map(|it| it.create_view(&Default::default())), *pipeline == warping);
            let resources = [
                (1, BindingResource::TextureView(&input)),
                (2, BindingResource::Sampler(if is_warp { &anisotropic } else { &plain })),
                (3, BindingResource::TextureView(&output)),
            ];
            let resources = resources.into_iter().chain(is_warp.then(|| (0, inverses.as_entire_binding())));
            (pipeline.clone(), bind(gpu, pipeline, resources), [to.width(), to.height()])
        };

        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC;
        let level = |index: u32| descriptor(size.map(|side| (side >> index).max(1)), format, usage);
        let levels: Vec<Texture> =
            (1..mip_level_count).map(|index| gpu.device().create_texture(&level(index))).collect();
        let output = texture(gpu, workload.warps[0].size(), format, None);
        let halvings = [&chain].into_iter().chain(&levels).zip(&levels).map(|(from, to)| step(&halving, from, to));
        let steps = halvings.chain([step(&warping, &chain, &output)]).collect();
        Self { steps, levels, chain, output }
    }

    pub fn record(&self, encoder: &mut CommandEncoder) {
        for (index, (pipeline, group, [width, height])) in self.steps.iter().enumerate() {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, group, &[]);
            pass.dispatch_workgroups(width.div_ceil(8), height.div_ceil(8), 1);
            drop(pass);
            if let Some(level) = self.levels.get(index) {
                let place = wgpu::TexelCopyTextureInfo { mip_level: index as u32 + 1, ..self.chain.as_image_copy() };
                encoder.copy_texture_to_texture(level.as_image_copy(), place, level.size());
            }
        }
    }
}

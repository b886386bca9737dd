//! Gathering steps into dispatches, and dispatches into short submissions.

use std::ops::Range;

use super::Gpu;
use super::budget::SUBMISSION_TAPS;
use super::shader::Variant;
use super::uniform::{BINDING_BYTES, TILES, TileUniform};
use super::wait::Submission;
use crate::Result;

/// An index into the resources that a pass is encoded with.
pub(super) type Binding = usize;

/// One tile, or one block of a level.
pub(super) struct Step {
    /// Steps of a lower stage run first.
    pub stage: u32,
    pub variant: Variant,
    /// What it reads, and what it writes.
    pub bindings: [Binding; 2],
    pub taps: f32,
    pub uniform: TileUniform,
}

/// What the steps of one dispatch have in common. The last part is the rough size of their grids,
/// since a dispatch gives each step the grid of the largest.
type Key = (u32, usize, [Binding; 2], [u32; 2]);

#[derive(Default)]
pub(super) struct Pass {
    variants: Vec<Variant>,
    steps: Vec<(Key, f32, TileUniform)>,
}

struct Dispatch {
    variant: Variant,
    bindings: [Binding; 2],
    tiles: Range<usize>,
    grid: [u32; 2],
    taps: f32,
}

/// A pass in the order in which it runs.
pub(super) struct Program {
    dispatches: Vec<Dispatch>,
    uniforms: Vec<TileUniform>,
}

impl Pass {
    pub fn push(&mut self, step: Step) {
        let variant = self.variants.iter().rposition(|known| *known == step.variant).unwrap_or_else(|| {
            self.variants.push(step.variant);
            self.variants.len() - 1
        });
        let size = step.variant.kernel.grid(step.uniform.size).map(u32::next_power_of_two);
        self.steps.push(((step.stage, variant, step.bindings, size), step.taps, step.uniform));
    }

    pub fn finish(mut self) -> Program {
        self.steps.sort_by_cached_key(|step| step.0);
        let mut dispatches: Vec<Dispatch> = Vec::new();
        for (index, (key, taps, uniform)) in self.steps.iter().enumerate() {
            let variant = self.variants[key.1];
            let grid = variant.kernel.grid(uniform.size);
            match dispatches.last_mut() {
                Some(last)
                    if self.steps[index - 1].0 == *key
                        && last.tiles.len() < TILES
                        && last.taps + taps <= SUBMISSION_TAPS =>
                {
                    last.tiles.end += 1;
                    last.taps += taps;
                    last.grid = [0, 1].map(|axis| last.grid[axis].max(grid[axis]));
                }
                _ => dispatches.push(Dispatch { variant, bindings: key.2, tiles: index..index + 1, grid, taps: *taps }),
            }
        }
        Program { dispatches, uniforms: self.steps.into_iter().map(|step| step.2).collect() }
    }
}

/// What a program's bindings stand for.
pub(super) struct Resources<'a> {
    pub uniforms: &'a wgpu::Buffer,
    pub bindings: Vec<wgpu::BindingResource<'a>>,
}

impl Program {
    pub fn uniforms(&self) -> &[u8] {
        bytemuck::cast_slice(&self.uniforms)
    }

    /// The size of a buffer in which every dispatch's binding fits.
    pub fn uniform_buffer_size(&self) -> u64 {
        self.uniforms().len() as u64 + BINDING_BYTES
    }

    /// Records all of it.
    pub fn record(&self, gpu: &Gpu, resources: &Resources<'_>, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        record(gpu, &self.dispatches, resources, &mut encoder.begin_compute_pass(&Default::default()))
    }

    /// Continues `encoder` and submits it, and as many more as keep each one short. Each adds 1 to
    /// the first word of `output`. `close` ends the last, and `timer` gets the first and last time.
    pub fn submit(
        &self,
        gpu: &Gpu,
        resources: &Resources<'_>,
        output: &wgpu::Buffer,
        timer: Option<&wgpu::QuerySet>,
        mut encoder: wgpu::CommandEncoder,
        close: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<Vec<Submission>> {
        let receipt = gpu.pipeline(None)?;
        let receipt_group = bind(gpu, &receipt.layout, &[(2, output.as_entire_binding())]);
        let (mut submissions, mut rest) = (Vec::new(), &self.dispatches[..]);
        loop {
            let mut taps = 0.0;
            let over = rest.iter().position(|dispatch| {
                taps += dispatch.taps;
                taps > SUBMISSION_TAPS
            });
            let now;
            (now, rest) = rest.split_at(over.map_or(rest.len(), |count| count.max(1)));
            let [begin, end] = [submissions.is_empty().then_some(0), rest.is_empty().then_some(1)];
            let timestamp_writes =
                timer.filter(|_| begin.or(end).is_some()).map(|query_set| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: begin,
                    end_of_pass_write_index: end,
                });
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            record(gpu, now, resources, &mut pass)?;
            pass.set_pipeline(&receipt.pipeline);
            pass.set_bind_group(0, &receipt_group, &[]);
            pass.dispatch_workgroups(1, 1, 1);
            drop(pass);
            if rest.is_empty() {
                close(&mut encoder);
                submissions.push(gpu.submit(encoder));
                return Ok(submissions);
            }
            submissions.push(gpu.submit(std::mem::replace(&mut encoder, gpu.encoder())));
        }
    }
}

fn bind(gpu: &Gpu, layout: &wgpu::BindGroupLayout, resources: &[(u32, wgpu::BindingResource<'_>)]) -> wgpu::BindGroup {
    let entries: Vec<wgpu::BindGroupEntry<'_>> =
        resources.iter().cloned().map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
    gpu.device().create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}

fn record(
    gpu: &Gpu,
    dispatches: &[Dispatch],
    resources: &Resources<'_>,
    pass: &mut wgpu::ComputePass<'_>,
) -> Result<()> {
    let uniforms =
        wgpu::BufferBinding { buffer: resources.uniforms, offset: 0, size: wgpu::BufferSize::new(BINDING_BYTES) };
    for alike in dispatches.chunk_by(|a, b| (a.variant, a.bindings) == (b.variant, b.bindings)) {
        let pipeline = gpu.pipeline(Some(alike[0].variant))?;
        let [input, output] = alike[0].bindings.map(|binding| resources.bindings[binding].clone());
        let group = bind(
            gpu,
            &pipeline.layout,
            &[(0, wgpu::BindingResource::Buffer(uniforms.clone())), (1, input), (2, output)],
        );
        pass.set_pipeline(&pipeline.pipeline);
        for Dispatch { tiles, grid, .. } in alike {
            pass.set_bind_group(0, &group, &[(tiles.start * size_of::<TileUniform>()) as u32]);
            pass.dispatch_workgroups(grid[0], grid[1], tiles.len() as u32);
        }
    }
    gpu.count(|counters| counters.dispatches += dispatches.len() as u64);
    Ok(())
}

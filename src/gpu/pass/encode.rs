//! Handing a program to wgpu: into the caller's encoder or render pass, or in short submissions of its own.

use super::wgpu;
use super::wgpu::{BindingResource, Buffer, CommandEncoder, TextureView};

use super::device::budget::SUBMISSION_TAPS;
use super::device::wait::Submission;
use super::program::{Call, Program};
use super::shader::fade::Fading;
use super::shader::pipeline::{
    BACKDROP, COMPLETIONS, ENTRIES, INPUTS, MASK, OUTPUT, Pipelines, Stages, TENSOR, TILES, WEIGHTS,
};
use crate::Result;
use crate::error::GpuError;

/// What a binding stands for.
#[derive(Clone)]
pub(crate) enum Resource {
    Nothing,
    Buffer(Buffer),
    /// Some bytes of a buffer.
    Part(Buffer, std::ops::Range<u64>),
    /// A texture, or three planes.
    Views(Vec<TextureView>),
}

fn part_of<'a>(buffer: &'a Buffer, bytes: &std::ops::Range<u64>) -> BindingResource<'a> {
    let size = wgpu::BufferSize::new(bytes.end - bytes.start);
    BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: bytes.start, size })
}

impl Resource {
    fn resources(&self) -> Vec<BindingResource<'_>> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Buffer(buffer) => vec![buffer.as_entire_binding()],
            Self::Part(buffer, bytes) => vec![part_of(buffer, bytes)],
            Self::Views(views) => views.iter().map(BindingResource::TextureView).collect(),
        }
    }
}

/// What a warp reads on the device besides its source.
#[derive(Clone, Default)]
pub(crate) struct SideInputs {
    /// The entries of a `GpuRemap`. Those of any other table follow the parameters.
    pub entries: Option<Buffer>,
    pub mask: Option<TextureView>,
    /// A copy of the texture that is drawn over.
    pub backdrop: Option<TextureView>,
}

/// A program, and all that it reads and writes.
pub(crate) struct BoundProgram<'a> {
    pub pipelines: &'a Pipelines,
    pub program: &'a Program,
    pub parameters: Buffer,
    pub side_inputs: &'a SideInputs,
    pub bindings: Vec<Resource>,
    /// The completion counters for the two sums of [`Program::completions`].
    pub completions: [Buffer; 2],
}

/// A draw call that needs nothing more than a render pass.
#[derive(Debug)]
pub(crate) struct DrawCall {
    pipeline: wgpu::RenderPipeline,
    group: wgpu::BindGroup,
    parameters: Buffer,
    bytes: std::ops::Range<u64>,
    tiles: u32,
}

impl DrawCall {
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.set_vertex_buffer(0, self.parameters.slice(self.bytes.clone()));
        pass.draw(0..4, 0..self.tiles);
    }
}

impl BoundProgram<'_> {
    /// Records the dispatches, and returns the draw calls that follow them.
    pub fn record(&self, encoder: &mut CommandEncoder) -> Result<Vec<DrawCall>> {
        self.encode(&self.program.calls, encoder, None)
    }

    /// Continues `encoder` and submits it, and as many more as keep each one short. `close` ends the
    /// last, and `timer` gets the first and last time.
    pub fn submit(
        &self,
        timer: Option<&wgpu::QuerySet>,
        mut encoder: CommandEncoder,
        close: impl FnOnce(&mut CommandEncoder),
    ) -> Result<Vec<Submission>> {
        let (device, mut submissions, mut rest) = (&self.pipelines.device, Vec::new(), &self.program.calls[..]);
        loop {
            let mut taps = 0.0;
            let over = rest.iter().position(|call| {
                taps += call.taps;
                taps > SUBMISSION_TAPS
            });
            let now;
            (now, rest) = rest.split_at(over.map_or(rest.len(), |count| count.max(1)));
            let [begin, end] = [submissions.is_empty().then_some(0), rest.is_empty().then_some(1)];
            let times = timer.filter(|_| begin.or(end).is_some()).map(|query_set| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: begin,
                end_of_pass_write_index: end,
            });
            self.encode(now, &mut encoder, times)?;
            if rest.is_empty() {
                close(&mut encoder);
                submissions.push(device.submit(encoder));
                return Ok(submissions);
            }
            submissions.push(device.submit(std::mem::replace(&mut encoder, device.encoder())));
        }
    }

    fn encode(
        &self,
        calls: &[Call],
        encoder: &mut CommandEncoder,
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites<'_>>,
    ) -> Result<Vec<DrawCall>> {
        let device = &self.pipelines.device;
        let (bytes, limit) = (self.program.entries.end - self.program.entries.start, device.binding_limit);
        if bytes > limit {
            return Err(GpuError::TooLarge { what: "the table or mask", bytes, limit }.into());
        }
        self.pipelines.compile_all(self.program.calls.iter().map(|call| call.variant))?;
        // Bound first, so that an error leaves nothing invalid in the caller's encoder.
        let bound: Vec<_> = device.scoped(|| calls.iter().map(|call| self.bind(call)).collect())?;
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some("quadwarp"), timestamp_writes });
        let mut draws = Vec::new();
        for (call, (stages, group)) in calls.iter().zip(bound) {
            match stages {
                Stages::Render(pipeline) => draws.push(DrawCall {
                    pipeline,
                    group,
                    parameters: self.parameters.clone(),
                    bytes: call.bytes.clone(),
                    tiles: ((call.bytes.end - call.bytes.start) / call.variant.record_bytes()) as u32,
                }),
                Stages::Compute(pipeline) => {
                    let [columns, rows] = call.grid();
                    pass.set_pipeline(&pipeline);
                    pass.set_bind_group(0, &group, &[]);
                    pass.dispatch_workgroups(columns, rows, 1);
                    self.trace(call);
                    device.count(|counters| counters.dispatches += 1);
                }
            }
        }
        Ok(draws)
    }

    /// Logs a dispatch: its variant, its grid, its tiles' parameters as words, and its shader. `benches/dispatches.rs` reads that.
    fn trace(&self, call: &Call) {
        log::trace!(
            target: "quadwarp::dispatch",
            "{:?}\n{:?}\n{:?}\n{}",
            call.variant,
            call.grid(),
            bytemuck::cast_slice::<u8, u32>(&self.program.parameters()[call.bytes.start as usize..call.bytes.end as usize]),
            call.variant.source()
        );
    }

    fn bind(&self, call: &Call) -> Result<(Stages, wgpu::BindGroup)> {
        let pipeline = self.pipelines.get(call.variant)?;
        let SideInputs { entries, mask, backdrop } = self.side_inputs;
        let part = |bytes| part_of(&self.parameters, bytes);
        let lists = call.variant.has_entries().then(|| {
            (ENTRIES, entries.as_ref().map_or_else(|| part(&self.program.entries), Buffer::as_entire_binding))
        });
        let mask = mask.as_ref().filter(|_| call.variant.fading == Fading::MaskInTexture);
        let backdrop = backdrop.as_ref().filter(|_| call.variant.has_backdrop_texture());
        let [inputs, output] = call.bindings.map(|binding| self.bindings[binding].resources());
        let completions = self.completions[call.order.counter()].as_entire_binding();
        let outputs = output.into_iter().flat_map(|output| [(OUTPUT, output), (COMPLETIONS, completions.clone())]);
        let entries: Vec<wgpu::BindGroupEntry<'_>> = (INPUTS.into_iter().zip(inputs).chain(outputs))
            .chain(lists)
            .chain(mask.map(|mask| (MASK, BindingResource::TextureView(mask))))
            .chain(backdrop.map(|backdrop| (BACKDROP, BindingResource::TextureView(backdrop))))
            .chain(pipeline.weights.as_ref().map(|weights| (WEIGHTS, BindingResource::TextureView(weights))))
            .chain(call.variant.output.is_tensor().then(|| (TENSOR, part(&self.program.tensor))))
            .chain([(TILES, part(&call.bytes))])
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
        Ok((pipeline.stages.clone(), self.pipelines.device.raw().create_bind_group(&descriptor)))
    }
}

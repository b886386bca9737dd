//! The steps of a tile with a lattice: its passes, each into one of two buffers in turn, and then its spline.

use super::place::DeviceWindow;
use super::program::{CellBuffers, Order, Pass, Step};
use super::shader::parameters::Parameters;
use super::shader::variant::{Input, ShaderKind, Srgb, Storage, Variant, cell_bytes};
use crate::plan::{Convolution, Lattice, Plan, Tile};
use crate::{Alpha, Border, Filter, PixelFormat, SampleType};

/// In bytes. Every pass's cells begin at a multiple of this, which any size of cell divides.
const ALIGNMENT: u64 = 16;

/// A pass's blocks are numbered, and laid out as a tile of this width.
const BLOCKS_IN_ROW: u32 = 64;

fn cells_of(source: PixelFormat) -> Input {
    Input {
        format: source.with_sample(SampleType::F32).with_alpha(Alpha::None),
        storage: Storage::Cells,
        srgb: Srgb::Keep,
    }
}

/// A pass reads the source if it is the first, and else cells.
fn pass_variant(plan: &Plan, window: &DeviceWindow, is_first: bool, axis: usize) -> Variant {
    let (kernel, cells) = (ShaderKind::Convolve { along_x: axis == 0 }, cells_of(window.input.format));
    let input = if is_first { window.input } else { cells };
    Variant { border: is_first.then_some(plan.border), ..Variant::copying(kernel, input, cells.format) }
}

/// All that a pass can need.
pub(super) fn pass_variants(plan: &Plan, window: &DeviceWindow) -> [Variant; 4] {
    [(true, 0), (true, 1), (false, 0), (false, 1)].map(|(is_first, axis)| pass_variant(plan, window, is_first, axis))
}

/// From a variant that interpolates the source to the one that interpolates cells. To that, all borders are alike.
pub(super) fn spline_variant(plain: Variant) -> Variant {
    let border = plain.border.map(|_| Border::Color.into());
    Variant { input: cells_of(plain.input.format), filter: Filter::Cubic, border, ..plain }
}

impl CellBuffers {
    /// Takes so many bytes of each buffer, in a new wave if this one is full. Returns where they begin.
    fn take(&mut self, bytes: [u64; 2], limit: u64) -> [u64; 2] {
        if (0..2).any(|buffer| self.used[buffer] + bytes[buffer] > limit) {
            (self.wave, self.used) = (self.wave + 1, [0; 2]);
        }
        let starts = self.used;
        self.used = [0, 1].map(|buffer| starts[buffer] + bytes[buffer].next_multiple_of(ALIGNMENT));
        self.peak = [0, 1].map(|buffer| self.peak[buffer].max(self.used[buffer]));
        starts
    }
}

/// The parameters with which to read what a pass has written from cell `start` on. Index (0, 0) is its cell `first`.
fn reading(pass: &Convolution, start: u32, first: [i64; 2], transposes: bool) -> Parameters {
    let mut steps = if pass.axis == 0 { [pass.lines() as u32, 1] } else { [1, pass.lines() as u32] };
    let mut corner = [pass.output[0].start, pass.output[1].start];
    if transposes {
        steps.reverse();
        corner.reverse();
    }
    let skipped: u32 = (0..2).map(|axis| (first[axis] - corner[axis]) as u32 * steps[axis]).sum();
    Parameters { input: steps, layer: start + skipped, ..Parameters::default() }
}

impl Pass {
    /// `drawing` is the step that would interpolate the source.
    pub(super) fn push_with_lattice(
        &mut self,
        drawing: Step,
        plan: &Plan,
        (tile, lattice): (&Tile, &Lattice),
        window: &DeviceWindow,
    ) {
        let (passes, cell_bytes) = (&tile.convolutions[..], cell_bytes(window.input.format.channels()));
        let largest = |buffer: usize| passes.iter().skip(buffer).step_by(2).map(Convolution::cells).max().unwrap_or(0);
        let starts = self.cells.take([0, 1].map(|buffer| largest(buffer) * cell_bytes), self.room.cells);
        let (starts, CellBuffers { wave, bindings, .. }) =
            (starts.map(|bytes| (bytes / cell_bytes) as u32), self.cells);

        for (index, pass) in passes.iter().enumerate() {
            let (input, parameters) = match index.checked_sub(1) {
                Some(before) => {
                    (bindings[before % 2], reading(&passes[before], starts[before % 2], pass.first, pass.transposes))
                }
                None => {
                    let origin = [0, 1].map(|axis| i64::from(tile.origin[axis]) + pass.first[axis]);
                    (window.binding, window.reading(origin, [tile.taps[0].start, tile.taps[1].start]))
                }
            };
            let shape = [pass.lines() as f32, pass.taps as f32, pass.block_step as f32, pass.blocks() as f32];
            let shear = [pass.shear as f32, pass.first_phase as f32, pass.phases.ilog2() as f32, 0.0];
            let entries = self.add_entries(&pass.weights);
            self.push(Step {
                order: Order::Lattice { wave, pass: index },
                variant: pass_variant(plan, window, index == 0, pass.axis),
                meets_border: index == 0 && !tile.inside,
                bindings: [input, bindings[index % 2]],
                taps: pass.work(),
                parameters: Parameters {
                    rows: [shape, shear, [0.0; 4]],
                    size: [BLOCKS_IN_ROW, (pass.blocks() as u32).div_ceil(BLOCKS_IN_ROW)],
                    output: [starts[index % 2], 0],
                    entries,
                    ..parameters
                },
                trailer: Vec::new(),
            });
        }

        let [ux, uy, vx, vy, x, y] = lattice.to_cells.to_cols_array().map(|term| term as f32);
        let [right, bottom] = lattice.size.map(|cells| (cells as f32 - 2.0).next_down());
        let (entries, last) = (self.add_entries(&[[ux, vx, x, right], [uy, vy, y, bottom]]), passes.len() - 1);
        let Parameters { input, layer, .. } = reading(&passes[last], starts[last % 2], [0, 0], false);
        self.push(Step {
            order: Order::Lattice { wave, pass: usize::MAX },
            variant: spline_variant(drawing.variant),
            bindings: [bindings[last % 2], drawing.bindings[1]],
            taps: drawing.taps - passes.iter().map(Convolution::work).sum::<f32>(),
            parameters: Parameters { input, layer, entries, ..drawing.parameters },
            ..drawing
        });
    }

    /// Returns the float at which they begin.
    fn add_entries(&mut self, entries: &[[f32; 4]]) -> u32 {
        let start = self.entries.len().next_multiple_of(4);
        self.entries.resize(start, 0.0);
        self.entries.extend_from_slice(entries.as_flattened());
        start as u32
    }
}

//! Gathering steps into calls: one dispatch, or one draw call, for all that share a shader and its buffers.

use std::ops::Range;

use super::device::budget::{DispatchLimits, SUBMISSION_TAPS};
use super::shader::parameters::{Parameters, TILE_BYTES, TensorParameters};
use super::shader::variant::{ShaderKind, Sink, Variant};
use super::shader::walk;
use crate::plan::Walk;
use crate::raster::area;

/// An index into the resources that a program is encoded with.
pub(crate) type Binding = usize;

/// When a step runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Order {
    Converting,
    /// Building this level.
    Level(u32),
    Drawing,
}

impl Order {
    /// 0 if the work goes to a copy or a level of the source, and 1 if to the output.
    pub fn counter(self) -> usize {
        usize::from(self == Self::Drawing)
    }
}

/// Tiles that meet no border get a dispatch of their own only if they have more taps than this. Fewer would not fill a
/// large GPU, and the shader with the border test costs less than another dispatch and its barrier.
const FEW_TAPS: f32 = 4_000_000.0;

/// A workgroup draws at most this many rows, which span the usual tile.
const MAX_GROUP_ROWS: u32 = 128;

/// An invocation draws further rows only up to this many taps. Mesa's software adapters end its loops after 65,535
/// iterations.
pub(super) const SHARED_TAPS: f32 = 4096.0;

/// The most workgroups along one axis, on any device.
const MAX_GROUPS: u32 = 65_535;

/// One tile, or one block of a level.
pub(crate) struct Step {
    pub order: Order,
    /// Its `border` is set even if no tap meets it. `finish` clears that where it pays.
    pub variant: Variant,
    pub meets_border: bool,
    /// What it reads, and what it writes.
    pub bindings: [Binding; 2],
    pub taps: f32,
    pub parameters: Parameters,
    /// What follows them in the tile's record: a lens's terms, and a fade.
    pub trailer: Vec<Parameters>,
    pub walk: Option<Walk>,
}

/// What the steps of one call have in common, with the variant as an index. The last is [`Step::column`].
type Key = (Order, usize, [Binding; 2], u32);

impl Step {
    /// Where pixels share words, the tile's first column within a group of four. Tiles are cut at powers of two, so those
    /// that share such a group begin at different columns of it. That keeps them from writing one word at once.
    fn column(&self) -> u32 {
        if self.variant.output.is_packed() { self.parameters.corner[0] % 4 } else { 0 }
    }
}

pub(crate) struct Pass {
    pub room: DispatchLimits,
    variants: Vec<Variant>,
    steps: Vec<(Key, Step)>,
    /// The entries of the tiles of a lookup table.
    pub entries: Vec<f32>,
    /// The bytes of the fragments that dispatches draw for a render pass.
    pub fragment_bytes: u64,
}

pub(crate) struct Call {
    pub order: Order,
    pub variant: Variant,
    pub bindings: [Binding; 2],
    /// Its tiles' part of the parameters.
    pub bytes: Range<u64>,
    pub taps: f32,
    groups: u32,
}

impl Call {
    pub fn grid(&self) -> [u32; 2] {
        let rows = self.groups.div_ceil(MAX_GROUPS);
        [self.groups.div_ceil(rows), rows]
    }

    pub fn is_drawn_in_pass(&self) -> bool {
        matches!(self.variant.output.sink, Sink::Pass(..))
    }
}

/// A pass in the order in which it runs.
#[derive(Default)]
pub(crate) struct Program {
    pub calls: Vec<Call>,
    /// The calls' tiles, and after them any entries of a lookup table.
    parameters: Vec<Parameters>,
    /// Where those entries lie, in bytes.
    pub entries: Range<u64>,
    /// The same for the parameters of a tensor.
    pub tensor: Range<u64>,
}

impl Pass {
    pub fn new(room: DispatchLimits) -> Self {
        Self { room, variants: Vec::new(), steps: Vec::new(), entries: Vec::new(), fragment_bytes: 0 }
    }

    pub fn push(&mut self, mut step: Step) {
        step.variant.on_processor = !self.room.is_card;
        let variant = self.variants.iter().rposition(|known| *known == step.variant).unwrap_or_else(|| {
            self.variants.push(step.variant);
            self.variants.len() - 1
        });
        self.steps.push(((step.order, variant, step.bindings, step.column()), step));
    }

    /// The variants that steps like these can need, with or without the border.
    pub fn variants(&self) -> impl Iterator<Item = Variant> {
        self.variants.iter().flat_map(|&variant| match variant.kernel {
            kernel if kernel.shrinks() || kernel == ShaderKind::Halve => {
                vec![variant, Variant { border: None, ..variant }]
            }
            _ => vec![variant],
        })
    }

    pub fn finish(mut self) -> Program {
        self.steps.sort_by_cached_key(|(key, step)| (*key, step.meets_border));
        let (mut program, room) = (Program::default(), self.room);
        for alike in self.steps.chunk_by(|a, b| a.0 == b.0) {
            let (inner, outer) = alike.split_at(alike.partition_point(|(_, step)| !step.meets_border));
            let variant = alike[0].1.variant;
            if outer.is_empty() || inner.iter().map(|(_, step)| step.taps).sum::<f32>() > FEW_TAPS {
                program.add(Variant { border: None, ..variant }, inner, room);
                program.add(variant, outer, room);
            } else {
                program.add(variant, alike, room);
            }
        }
        let tiles = program.parameters.len();
        program
            .parameters
            .resize(tiles + size_of_val(&self.entries[..]).div_ceil(TILE_BYTES as usize), Parameters::default());
        bytemuck::cast_slice_mut(&mut program.parameters[tiles..])[..self.entries.len()].copy_from_slice(&self.entries);
        program.entries = tiles as u64 * TILE_BYTES..program.parameters().len() as u64;
        program
    }
}

/// The rows for each invocation, in a dispatch of so many pixels. Where there are more than fill the device,
/// an invocation draws further rows, which share the cost of finding and loading its tile.
fn rows_per_invocation(variant: &Variant, pixels: u64, taps_per_pixel: f32, room: DispatchLimits) -> u32 {
    let least = match variant.kernel {
        ShaderKind::Halve | ShaderKind::AddCounter => return 1,
        ShaderKind::Fill | ShaderKind::FillEdge | ShaderKind::Interior | ShaderKind::Edge => 4,
        _ => 1,
    };
    let columns = u64::from(variant.kernel.columns());
    let (spare, affordable) = (pixels / (columns * room.invocations), (SHARED_TAPS / taps_per_pixel) as u64 / columns);
    // A power of two divides the usual tile.
    1 << spare.min(affordable).clamp(least, (MAX_GROUP_ROWS / variant.group()[1]).into()).ilog2()
}

impl Program {
    fn add(&mut self, variant: Variant, steps: &[(Key, Step)], room: DispatchLimits) {
        let first = self.calls.len();
        let pixels: u64 = steps.iter().map(|(_, step)| area(step.parameters.size)).sum();
        for &(_, Step { order, bindings, taps, parameters, ref trailer, walk, .. }) in steps {
            let at = self.parameters.len() as u64 * TILE_BYTES;
            let has_room = |call: &Call| {
                call.taps + taps <= SUBMISSION_TAPS && at + variant.record_bytes() - call.bytes.start <= room.binding
            };
            if !self.calls[first..].last().is_some_and(has_room) {
                self.calls.push(Call { order, variant, bindings, bytes: at..at, taps: 0.0, groups: 0 });
            }
            let last = self.calls.len() - 1;
            let call = &mut self.calls[last];
            let (size, taps_per_pixel) = (parameters.size, taps / area(parameters.size) as f32);
            let [rows_per_invocation, groups] = match &walk {
                Some(walk) => walk::grid(walk, size, pixels / room.invocations, taps_per_pixel),
                None => {
                    let rows = rows_per_invocation(&variant, pixels, taps_per_pixel, room);
                    [rows, variant.groups(size, rows)]
                }
            };
            self.parameters.push(Parameters { first_group: call.groups, rows_per_invocation, ..parameters });
            self.parameters.extend(trailer);
            call.bytes.end += variant.record_bytes();
            call.groups += if call.is_drawn_in_pass() { 1 } else { groups };
            call.taps += taps;
        }
    }

    pub fn add_tensor(&mut self, tensor: TensorParameters) {
        let start = self.parameters().len() as u64;
        self.parameters.push(Parameters::holding(&tensor));
        self.tensor = start..start + TILE_BYTES;
    }

    pub fn parameters(&self) -> &[u8] {
        bytemuck::cast_slice(&self.parameters)
    }

    /// What the workgroups add to the completion counter: while the levels are built, and while the output is drawn.
    pub fn completions(&self) -> [u32; 2] {
        self.calls.iter().fold([0u32; 2], |mut sums, call| {
            let (sum, [columns, rows]) = (&mut sums[call.order.counter()], call.grid());
            *sum = sum.wrapping_add(columns * rows);
            sums
        })
    }
}

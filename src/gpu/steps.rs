//! Turning the plan's tiles and levels into steps: a variant, its bindings and its uniform.

use super::pass::{Binding, Pass, Step};
use super::shader::{Backdrop, Curve, Input, Kernel, Output, Variant};
use super::uniform::TileUniform;
use crate::plan::{Level, Part, Plan, Rect, Splitting, Tile, Window};
use crate::{Filter, PixelFormat};

/// The largest tile.
pub(super) const CELL: [u32; 2] = [128, 128];

/// The pixels of a level that one step builds, and the taps for each.
pub(super) const BLOCK: [u32; 2] = [256, 256];
pub(super) const HALVING_TAPS: f32 = 48.0;

/// For pixels that are already on the device.
pub(super) const SPLITTING: Splitting =
    Splitting { work: super::budget::SUBMISSION_TAPS / 8.0, ..Splitting::unlimited([32, 32]) };

/// A window of a level, on the device.
#[derive(Clone, Copy, Debug)]
pub(super) struct Held {
    pub binding: Binding,
    pub input: Input,
    pub level: Level,
    pub window: Window,
    /// In a buffer: the byte where it begins, and the bytes from row to row.
    pub offset: u64,
    pub stride: u32,
}

pub(super) fn window_bytes(window: Window, format: PixelFormat) -> u64 {
    (crate::raster::area(window.map(|span| span.len)) * format.bytes() as u64).next_multiple_of(16)
}

impl Held {
    /// In a buffer, with no gap between rows.
    pub fn packed(plan: &Plan, level: Level, window: Window, binding: Binding, offset: u64) -> Self {
        let format = plan.format_of(level.index);
        let curve = if level.index == 0 && plan.blend.linear { Curve::Decode } else { Curve::Keep };
        let stride = window[0].len * format.bytes() as u32;
        Self { binding, input: Input { format, texture: false, curve }, level, window, offset, stride }
    }

    fn uniform(&self, origin: [i64; 2], first_taps: [i64; 2]) -> TileUniform {
        // A window under `repeat` may run over the end, and then holds the early pixels a period on.
        let wrapped = |axis: usize| {
            self.window[axis].range().end > self.level.size[axis].into()
                && first_taps[axis] < self.window[axis].start.into()
        };
        TileUniform {
            origin: [0, 1]
                .map(|axis| (origin[axis] + if wrapped(axis) { self.level.size[axis].into() } else { 0 }) as i32),
            input: [(self.offset / 4) as u32, self.stride],
            ..TileUniform::reading(&self.level, self.window)
        }
    }
}

/// Where a tile's pixels go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub binding: Binding,
    pub output: Output,
    pub offset: u64,
    pub stride: u32,
    /// The output pixel at `offset`, and the column at which rows end.
    pub origin: [u32; 2],
    pub right: u32,
}

/// The bytes from row to row of an output buffer.
pub(super) fn output_stride(width: u32, format: PixelFormat) -> u32 {
    width.next_multiple_of(4) * format.bytes() as u32
}

impl Target {
    /// Whether four pixels at a time would write no other tile's pixels, and share no word with them.
    fn takes_fours(&self, rect: Rect) -> bool {
        let ends_well = rect.size[0].is_multiple_of(4) || rect.origin[0] + rect.size[0] == self.right;
        self.output.texture.is_some() || ((rect.origin[0] - self.origin[0]).is_multiple_of(4) && ends_well)
    }

    fn place(&self, rect: Rect, uniform: TileUniform) -> TileUniform {
        let corner = [0, 1].map(|axis| rect.origin[axis] - self.origin[axis]);
        TileUniform { size: rect.size, output: [(self.offset / 4) as u32, self.stride], corner, ..uniform }
    }
}

fn variant(plan: &Plan, kernel: Kernel, held: &Held, target: &Target) -> Variant {
    let colored = if plan.background == [0.0; 4] { Backdrop::Clear } else { Backdrop::Color };
    Variant {
        kernel,
        filter: plan.filter,
        border: None,
        input: held.input,
        output: target.output,
        alpha: plan.blend.source.alpha(),
        linear: plan.blend.linear,
        backdrop: if plan.blend.onto { Backdrop::Pixels } else { colored },
    }
}

fn background(plan: &Plan) -> [f32; 4] {
    let [a, b, c, d] = plan.background.map(|value| value as f32);
    if plan.blend.output.channels() == 2 { [a, 0.0, 0.0, b] } else { [a, b, c, d] }
}

impl Pass {
    pub fn draw(&mut self, plan: &Plan, tile: &Tile, held: &Held, target: &Target) {
        let kernel = match tile.shrinks {
            true => Kernel::Footprint,
            false if tile.covered && tile.inside && target.takes_fours(tile.rect) => Kernel::Interior,
            false => Kernel::Edge,
        };
        let folds = kernel == Kernel::Edge || !(tile.covered && tile.inside);
        let padded = |[a, b, c]: [f32; 3]| [a, b, c, 0.0];
        let uniform = TileUniform {
            rows: tile.rows.map(padded),
            lines: tile.lines.map(padded),
            bounds: tile.bounds,
            background: background(plan),
            pixel: tile.pixel,
            axis_limits: tile.axis_limits,
            ..held.uniform(tile.origin.map(i64::from), [tile.taps[0].start, tile.taps[1].start])
        };
        self.push(Step {
            stage: u32::MAX,
            variant: Variant { border: folds.then_some(plan.border), ..variant(plan, kernel, held, target) },
            bindings: [held.binding, target.binding],
            taps: tile.cost * tile.rect.area() as f32,
            uniform: target.place(tile.rect, uniform),
        });
    }

    /// Draws a whole output from levels that are on the device.
    pub fn draw_all(&mut self, plan: &Plan, parts: &[Part], levels: &[Held], target: &Target) {
        for part in parts {
            match *part {
                Part::Tile(ref tile) => self.draw(plan, tile, &levels[tile.level as usize], target),
                Part::Empty(_) if plan.blend.onto => {}
                Part::Empty(rect) => {
                    let kernel = if target.takes_fours(rect) { Kernel::Fill } else { Kernel::FillEdge };
                    self.push(Step {
                        stage: u32::MAX,
                        variant: Variant { filter: Filter::Nearest, ..variant(plan, kernel, &levels[0], target) },
                        bindings: [levels[0].binding, target.binding],
                        taps: rect.area() as f32,
                        uniform: target
                            .place(rect, TileUniform { background: background(plan), ..TileUniform::default() }),
                    });
                }
            }
        }
    }

    /// Builds the window of one level from that of the level below.
    pub fn halve(&mut self, plan: &Plan, below: &Held, held: &Held) {
        let halving = held.level.halving(held.level.index - 1);
        let window = Rect { origin: held.window.map(|span| span.start), size: held.window.map(|span| span.len) };
        let output = Output { format: held.input.format, texture: None };
        let target = Target {
            binding: held.binding,
            output,
            offset: held.offset,
            stride: held.stride,
            origin: window.origin,
            right: 0,
        };
        for rect in window.cells(BLOCK) {
            let first = [0, 1].map(|axis| halving[axis].centre(rect.origin[axis].into()));
            let [step, shift] =
                [halving.map(|axis| axis.step as f32), first.map(|first| (first - first.floor()) as f32)];
            let taps = [0, 1].map(|axis| {
                let start = i64::from(rect.origin[axis]);
                halving[axis].taps(start).start - 2..halving[axis].taps(start + i64::from(rect.size[axis])).end
            });
            let inside = (0..2).all(|axis| {
                below.window[axis].range().contains(&taps[axis].start)
                    && below.window[axis].range().contains(&taps[axis].end)
            });
            let uniform = TileUniform {
                rows: [[step[0], 0.0, shift[0], 0.0], [0.0, step[1], shift[1], 0.0], [0.0; 4]],
                ..below.uniform(first.map(|first| first.floor() as i64), [taps[0].start, taps[1].start])
            };
            let variant = Variant {
                filter: Filter::Nearest,
                border: (!inside).then_some(plan.border),
                linear: false,
                backdrop: Backdrop::Clear,
                ..variant(plan, Kernel::Halve, below, &target)
            };
            let (stage, bindings, taps) =
                (held.level.index, [below.binding, held.binding], HALVING_TAPS * rect.area() as f32);
            self.push(Step { stage, variant, bindings, taps, uniform: target.place(rect, uniform) });
        }
    }
}

/// All of an output whose source is on the device.
pub(super) fn all_parts(plan: &Plan) -> Vec<Part> {
    let mut parts = Vec::new();
    plan.split_all(CELL, &SPLITTING, &mut |part| parts.push(part));
    parts
}

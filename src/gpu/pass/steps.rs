//! Turning the plan's tiles and levels into steps: a variant, its bindings and its parameters.

use super::place::{Held, Target};
use super::program::{Binding, DRAWING, Pass, Step};
use crate::gpu::shader::maps::describe;
use crate::gpu::shader::parameters::Parameters;
use crate::gpu::shader::variant::{Backdrop, Curve, Input, Kernel, Sink, Storage, Variant};
use crate::plan::{Part, Plan, Rect, Splitting, Tile};
use crate::raster::srgb_to_linear;
use crate::warp::Map;
use crate::{Border, Filter, PixelFormat};

/// The largest tile.
pub(crate) const CELL: [u32; 2] = [128, 128];

/// The pixels of a level that one step builds, and the taps for each.
pub(crate) const BLOCK: [u32; 2] = [256, 256];
pub(crate) const HALVING_TAPS: f32 = 48.0;

/// For pixels that are already on the device.
pub(crate) const SPLITTING: Splitting =
    Splitting { work: crate::gpu::device::budget::SUBMISSION_TAPS / 8.0, ..Splitting::unlimited([32, 32]) };

/// How the planes of a frame become RGB, as `shaders/texel_planes.wgsl` takes it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conversion {
    pub matrix: [[f32; 4]; 3],
    pub to_chroma: [f32; 4],
}

fn variant(plan: &Plan, kernel: Kernel, held: &Held, target: &Target) -> Variant {
    let colored = if plan.background == [0.0; 4] { Backdrop::Clear } else { Backdrop::Color };
    Variant {
        kernel,
        map: Map::Projective(()),
        filter: if matches!(kernel, Kernel::Fill | Kernel::FillEdge) { Filter::Nearest } else { plan.filter },
        border: matches!(kernel, Kernel::Edge | Kernel::Footprint).then_some(plan.border),
        input: held.input,
        output: target.output,
        alpha: plan.blend.source.alpha(),
        linear: plan.blend.linear,
        backdrop: if plan.blend.onto { Backdrop::Pixels } else { colored },
    }
}

fn background(plan: &Plan, target: &Target) -> [f32; 4] {
    let [a, b, c, d] = plan.background;
    let color = match target.output.sink {
        // A render pass blends premultiplied colour, and for an sRGB target does so in linear light.
        Sink::Pass(target, _) => {
            let [a, b, c] =
                [a, b, c].map(|color| d * if target.format.has_srgb_suffix() { srgb_to_linear(color) } else { color });
            [a, b, c, d]
        }
        _ if plan.blend.output.channels() == 2 => [a, 0.0, 0.0, b],
        _ => plan.background,
    };
    color.map(|value| value as f32)
}

impl Pass {
    pub fn draw(&mut self, plan: &Plan, tile: &Tile, held: &Held, target: &Target) {
        let is_inner = tile.covered && tile.inside;
        let kernel = match tile.shrinks {
            true => Kernel::Footprint,
            false if is_inner && target.takes_fours(tile.rect) => Kernel::Interior,
            false => Kernel::Edge,
        };
        let mut parameters = Parameters {
            bounds: tile.bounds,
            background: background(plan, target),
            pixel: tile.pixel,
            axis_limits: tile.axis_limits,
            ..held.reading(tile.origin.map(i64::from), [tile.taps[0].start, tile.taps[1].start])
        };
        let (map, terms) = (tile.map.kind(), describe(tile, &mut parameters, &mut self.entries));
        self.push(Step {
            stage: DRAWING,
            variant: Variant { map, ..variant(plan, kernel, held, target) },
            terms,
            meets_border: kernel == Kernel::Edge || !is_inner,
            bindings: [held.binding, target.binding],
            taps: tile.cost * tile.rect.area() as f32,
            parameters: target.place(tile.rect, parameters),
        });
    }

    /// Draws a whole output from levels that are on the device.
    pub fn draw_all(&mut self, plan: &Plan, parts: &[Part], levels: &[Held], target: &Target) {
        for part in parts {
            match *part {
                Part::Tile(ref tile) => self.draw(plan, tile, &levels[tile.level as usize], target),
                Part::Empty(rect) => self.fill(plan, rect, &levels[0], target),
            }
        }
    }

    /// A step that stands for each kernel which could draw from this level, whatever the homography.
    pub fn draw_anything(&mut self, plan: &Plan, map: Map, held: &Held, target: &Target) {
        if held.level.index == 0 {
            self.fill(plan, target.area, held, target);
        }
        let plain = [Kernel::Interior, Kernel::Edge].into_iter().filter(|_| held.level.index == 0);
        for kernel in plain.chain(plan.antialias.then_some(Kernel::Footprint)) {
            self.push_plain(
                Variant { map, ..variant(plan, kernel, held, target) },
                [held.binding, target.binding],
                Parameters::default(),
            );
        }
    }

    fn fill(&mut self, plan: &Plan, rect: Rect, held: &Held, target: &Target) {
        let background = background(plan, target);
        let is_blended = matches!(target.output.sink, Sink::Pass(..));
        if if is_blended { background[3] > 0.0 } else { !plan.blend.onto } {
            let kernel = if target.takes_fours(rect) { Kernel::Fill } else { Kernel::FillEdge };
            let parameters = target.place(rect, Parameters { background, ..Parameters::default() });
            self.push_plain(variant(plan, kernel, held, target), [held.binding, target.binding], parameters);
        }
    }

    /// Adds the receipts in the first of the bindings to those of the output.
    pub fn carry(&mut self, bindings: [Binding; 2]) {
        let input = Input { format: PixelFormat::RGBA8, storage: Storage::Buffer, curve: Curve::Keep };
        let variant = Variant::moving(Kernel::Carry, input, input.format);
        self.push_plain(variant, bindings, Parameters { size: [1, 1], ..Parameters::default() });
    }

    fn push_plain(&mut self, variant: Variant, bindings: [Binding; 2], parameters: Parameters) {
        let taps = crate::raster::area(parameters.size) as f32;
        self.push(Step { stage: DRAWING, variant, meets_border: false, bindings, taps, parameters, terms: None });
    }

    /// Fills a window of level 0 from the textures that hold the source.
    pub fn convert(&mut self, source: &Held, conversion: Conversion, held: &Held) {
        let (window, target) = held.as_target();
        let input = Input { format: source.input.format.with_alpha(crate::Alpha::None), ..source.input };
        // The window may run over the source's end.
        let variant = Variant { border: Some(Border::Repeat), ..Variant::moving(Kernel::Convert, input, input.format) };
        for rect in window.cells(BLOCK) {
            let origin = rect.origin.map(i64::from);
            let parameters = Parameters {
                rows: conversion.matrix,
                lines: [conversion.to_chroma; 5],
                ..source.reading(origin, origin)
            };
            let (bindings, taps) = ([source.binding, held.binding], 4.0 * rect.area() as f32);
            self.push(Step {
                stage: 0,
                variant,
                meets_border: true,
                bindings,
                taps,
                parameters: target.place(rect, parameters),
                terms: None,
            });
        }
    }

    /// Builds the window of one level from that of the level below.
    pub fn halve(&mut self, plan: &Plan, below: &Held, held: &Held) {
        let (halving, (window, target)) = (held.level.halving(held.level.index - 1), held.as_target());
        let variant =
            Variant { border: Some(plan.border), ..Variant::moving(Kernel::Halve, below.input, held.input.format) };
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
            let parameters = Parameters {
                rows: [[step[0], 0.0, shift[0], 0.0], [0.0, step[1], shift[1], 0.0], [0.0; 4]],
                ..below.reading(first.map(|first| first.floor() as i64), [taps[0].start, taps[1].start])
            };
            let (stage, bindings, taps) =
                (held.level.index, [below.binding, held.binding], HALVING_TAPS * rect.area() as f32);
            self.push(Step {
                stage,
                variant,
                meets_border: !inside,
                bindings,
                taps,
                parameters: target.place(rect, parameters),
                terms: None,
            });
        }
    }
}

/// All of an output whose source is on the device.
pub(crate) fn all_parts(plan: &Plan) -> Vec<Part> {
    let mut parts = Vec::new();
    plan.split_all(Rect { origin: [0, 0], size: plan.size }, CELL, &SPLITTING, &mut |part| parts.push(part));
    parts
}

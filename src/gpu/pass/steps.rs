//! Turning the plan's tiles and levels into steps: a variant, its bindings and its parameters.

use super::levels::FRAGMENTS;
use super::place::{DeviceWindow, Target, fragment_format};
use super::program::{Binding, Order, Pass, SHARED_TAPS, Step};
use super::shader::fade::{Fading, fade_record};
use super::shader::maps::describe;
use super::shader::parameters::Parameters;
use super::shader::target::is_srgb;
use super::shader::variant::{Backdrop, Input, Output, ShaderKind, Sink, Srgb, Storage, Variant};
use super::shader::walk::{self, describe_walk};
use crate::plan::{Part, Plan, Rect, Tile};
use crate::raster::srgb_to_linear;
use crate::warp::Map;
use crate::{Alpha, Border, Filter, PixelFormat};

/// The pixels of a level that one step builds. Within them, `f32` holds the positions exactly enough.
pub(crate) const BLOCK: [u32; 2] = [256, 256];
/// About how many taps a pixel of a level takes, in both passes.
pub(crate) const HALVING_TAPS: f32 = 48.0;

/// How the planes of a frame become RGB, as `shaders/texel_planes.wgsl` takes it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Conversion {
    pub matrix: [[f32; 4]; 3],
    pub to_chroma: [f32; 4],
}

fn variant(plan: &Plan, kernel: ShaderKind, input: Input, target: &Target) -> Variant {
    let is_empty = matches!(kernel, ShaderKind::Fill | ShaderKind::FillEdge);
    let colored = if plan.background == [0.0; 4] { Backdrop::Clear } else { Backdrop::Color };
    Variant {
        kernel,
        map: Map::Projective(()),
        filter: if is_empty { Filter::Nearest } else { plan.filter },
        border: (kernel == ShaderKind::Edge || kernel.shrinks()).then_some(plan.border),
        input,
        output: target.output,
        alpha: plan.blend.source.alpha(),
        linear: plan.blend.linear,
        backdrop: if plan.blend.onto { Backdrop::Pixels } else { colored },
        fading: if is_empty { Fading::None } else { Fading::of(plan) },
        on_processor: false,
    }
}

fn background(plan: &Plan, target: &Target) -> [f32; 4] {
    let [a, b, c, d] = plan.background;
    let color = match target.output.sink {
        // A render pass blends premultiplied colour, and does so in linear light if that is what the target holds.
        Sink::Pass(target, srgb) => {
            let is_linear = is_srgb(target.format) || (plan.blend.linear && srgb == Srgb::Keep);
            let [a, b, c] = [a, b, c].map(|color| d * if is_linear { srgb_to_linear(color) } else { color });
            [a, b, c, d]
        }
        _ if plan.blend.output.channels() == 2 => [a, 0.0, 0.0, b],
        _ => plan.background,
    };
    color.map(|value| value as f32)
}

impl Pass {
    /// The shader for tiles that shrink. A fragment shader has no workgroup memory.
    fn shrinking(&self, target: &Target) -> ShaderKind {
        let is_staged = self.room.stages_texels && !matches!(target.output.sink, Sink::Pass(..));
        if is_staged { ShaderKind::Staged } else { ShaderKind::Footprint }
    }

    /// Handing pixels over in workgroup memory is slow on a software adapter, so there an invocation fills whole words.
    fn packs_footprints(&self, tile: &Tile, target: &Target) -> bool {
        let is_packed = target.output.is_packed() && target.is_word_aligned(tile.rect);
        is_packed && !self.room.is_card && 4.0 * tile.cost <= SHARED_TAPS
    }

    pub fn draw(&mut self, plan: &Plan, tile: &Tile, window: &DeviceWindow, target: &Target) {
        let is_inner = tile.covered && tile.inside;
        let kernel = match tile.shrinks {
            true if tile.walk.is_some() => ShaderKind::Walk,
            true if self.packs_footprints(tile, target) => ShaderKind::PackedFootprint,
            true => self.shrinking(target),
            false if is_inner && target.is_word_aligned(tile.rect) => ShaderKind::Interior,
            false => ShaderKind::Edge,
        };
        let mut parameters = Parameters {
            bounds: tile.bounds,
            background: background(plan, target),
            pixel: tile.pixel,
            axis_limits: tile.axis_limits,
            ..window.reading(tile.origin.map(i64::from), [tile.taps[0].start, tile.taps[1].start])
        };
        let (map, terms) = (tile.map.kind(), describe(tile, &mut parameters, &mut self.entries));
        let fade = plan.fade.as_ref().map(|fade| fade_record(fade, tile, &mut self.entries));
        tile.walk.iter().for_each(|walk| describe_walk(walk, &mut parameters));
        let target = &if tile.walk.is_some() { self.target_of_walk(plan, tile.rect, target) } else { *target };
        self.push(Step {
            order: Order::Drawing,
            variant: Variant { map, ..variant(plan, kernel, window.input, target) },
            trailer: terms.into_iter().chain(fade).collect(),
            meets_border: kernel == ShaderKind::Edge || !is_inner,
            bindings: [window.binding, target.binding],
            taps: tile.cost * tile.rect.area() as f32,
            parameters: target.place(tile.rect, parameters),
            walk: tile.walk,
        });
    }

    /// A fragment shader cannot walk. So for a render pass a dispatch draws the fragments, and this adds the step that
    /// pastes them.
    fn target_of_walk(&mut self, plan: &Plan, rect: Rect, target: &Target) -> Target {
        let Sink::Pass(_, srgb) = target.output.sink else { return *target };
        // The shaders count pairs of words.
        let (format, address) = (fragment_format(plan), [(self.fragment_bytes / 8) as u32, 0]);
        self.fragment_bytes += rect.area() * format.bytes() as u64;
        let input = Input { format, storage: Storage::Buffer, srgb: Srgb::Keep };
        let pasting = Variant { output: target.output, ..Variant::copying(ShaderKind::Paste, input, format) };
        let parameters = target.place(rect, Parameters { input: address, ..Parameters::default() });
        self.push_plain(pasting, [FRAGMENTS, target.binding], parameters);
        let output = Output { format, sink: Sink::Fragments(srgb) };
        Target { binding: FRAGMENTS, output, address, area: rect, inset: [0; 2] }
    }

    /// Draws a whole output from levels that are on the device.
    pub fn draw_all(&mut self, plan: &Plan, parts: &[Part], levels: &[DeviceWindow], target: &Target) {
        for part in parts {
            match *part {
                Part::Tile(ref tile) => self.draw(plan, tile, &levels[tile.level as usize], target),
                Part::Empty(rect) => self.fill(plan, rect, &levels[0], target),
            }
        }
        // A tensor may be larger than its warp.
        for margin in (Rect { origin: target.inset, size: plan.size }).margins(target.area.size) {
            self.fill(plan, margin, &levels[0], &Target { inset: [0; 2], ..*target });
        }
    }

    /// Adds a step for each shader that could draw from this level under any homography, so that all can be compiled
    /// ahead.
    pub fn draw_every_kind(&mut self, plan: &Plan, map: Map, window: &DeviceWindow, target: &Target) {
        let drawing = |kernel| Variant { map, ..variant(plan, kernel, window.input, target) };
        let mut variants = Vec::from_iter(plan.antialias.then(|| drawing(self.shrinking(target))));
        if window.level.index == 0 {
            self.fill(plan, target.area, window, target);
            variants.extend([ShaderKind::Interior, ShaderKind::Edge].map(drawing));
            if plan.antialias && walk::serves(plan.filter) {
                let target = self.target_of_walk(plan, target.area, target);
                variants.push(Variant { output: target.output, ..drawing(ShaderKind::Walk) });
            }
        }
        for variant in variants {
            self.push_plain(variant, [window.binding, target.binding], Parameters::default());
        }
    }

    fn fill(&mut self, plan: &Plan, rect: Rect, window: &DeviceWindow, target: &Target) {
        let background = background(plan, target);
        let is_blended = matches!(target.output.sink, Sink::Pass(..));
        if if is_blended { background[3] > 0.0 } else { !plan.blend.onto } {
            let kernel = if target.is_word_aligned(rect) { ShaderKind::Fill } else { ShaderKind::FillEdge };
            let parameters = target.place(rect, Parameters { background, ..Parameters::default() });
            self.push_plain(variant(plan, kernel, window.input, target), [window.binding, target.binding], parameters);
        }
    }

    /// Turns the sums of a band, in the first binding, into its pixels.
    pub fn resolve_sums(&mut self, plan: &Plan, band: Rect, target: &Target) {
        let input = Input { format: plan.blend.source, storage: Storage::Buffer, srgb: Srgb::Keep };
        let target = &Target { output: Output { format: plan.blend.output, ..target.output }, ..*target };
        // Any filter but `nearest` makes the shader blend.
        let variant = Variant {
            filter: Filter::Linear,
            fading: Fading::None,
            ..variant(plan, ShaderKind::ResolveSums, input, target)
        };
        let parameters = Parameters { background: background(plan, target), ..Parameters::default() };
        self.push_plain(variant, [0, target.binding], target.place(band, parameters));
    }

    /// Adds the completion counter in the first of the bindings to that of the output.
    pub fn add_counter(&mut self, bindings: [Binding; 2]) {
        let input = Input { format: PixelFormat::RGBA8, storage: Storage::Buffer, srgb: Srgb::Keep };
        let variant = Variant::copying(ShaderKind::AddCounter, input, input.format);
        self.push_plain(variant, bindings, Parameters { size: [1, 1], ..Parameters::default() });
    }

    fn push_plain(&mut self, variant: Variant, bindings: [Binding; 2], parameters: Parameters) {
        let taps = crate::raster::area(parameters.size) as f32;
        self.push(Step {
            order: Order::Drawing,
            variant,
            meets_border: false,
            bindings,
            taps,
            parameters,
            trailer: Vec::new(),
            walk: None,
        });
    }

    /// Fills a window of level 0 from the textures that hold the source.
    pub fn convert(&mut self, source: &DeviceWindow, conversion: Conversion, window: &DeviceWindow) {
        let (area, target) = window.as_target();
        let input = Input { format: source.input.format.with_alpha(Alpha::None), ..source.input };
        // The window may run over the source's end.
        let variant = Variant {
            border: Some(Border::Repeat.into()),
            ..Variant::copying(ShaderKind::Convert, input, input.format)
        };
        for rect in area.cells(BLOCK) {
            let origin = rect.origin.map(i64::from);
            let parameters = Parameters {
                rows: conversion.matrix,
                lines: [conversion.to_chroma; 5],
                ..source.reading(origin, origin)
            };
            let (bindings, taps) = ([source.binding, window.binding], 4.0 * rect.area() as f32);
            self.push(Step {
                order: Order::Converting,
                variant,
                meets_border: true,
                bindings,
                taps,
                parameters: target.place(rect, parameters),
                trailer: Vec::new(),
                walk: None,
            });
        }
    }

    /// Builds the window of one level from that of the level below.
    pub fn halve(&mut self, plan: &Plan, below: &DeviceWindow, window: &DeviceWindow) {
        let (halving, (area, target)) = (window.level.halving(window.level.index - 1), window.as_target());
        let variant = Variant {
            border: Some(plan.border),
            ..Variant::copying(ShaderKind::Halve, below.input, window.input.format)
        };
        for rect in area.cells(BLOCK) {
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
            let (order, bindings, taps) =
                (Order::Level(window.level.index), [below.binding, window.binding], HALVING_TAPS * rect.area() as f32);
            self.push(Step {
                order,
                variant,
                meets_border: !inside,
                bindings,
                taps,
                parameters: target.place(rect, parameters),
                trailer: Vec::new(),
                walk: None,
            });
        }
    }
}

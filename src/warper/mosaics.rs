//! Mosaics, on whichever backend and within a budget of memory.
//!
//! The output is halved into *pieces*, until the windows that a piece reads fit the budget together. Where many pictures
//! overlap, a piece may instead keep its sums, and take their windows in *turns*. A piece is drawn a block at a time, with
//! only the pictures that may show in that block. Pictures that are in memory need no window, so all of theirs is one piece.

use std::ops::Range;

use rayon::prelude::*;

use super::pieces::Shrunk;
use super::{Backend, Ran, Warper};
use crate::array::{ArrayOptions, ArrayViewMut};
use crate::blocks::{Arena, Destination, Progress, Terms, WindowSource, window_bytes};
use crate::mosaic::{Layer, LayerSource, Loaded, Sums, refused, resolving_plan};
use crate::plan::{Plan, Rect, Span, Window};
use crate::warp::Excerpt;
use crate::{Error, Image, ImageViewMut, RasterMut, Request, Result, Task, cpu, reference};

/// On the CPU a block's sums stay in the cache. A GPU wants few submissions.
const HOST_BLOCK: [u32; 2] = [256, 64];
const DEVICE_BLOCK: [u32; 2] = [1024, 1024];

/// In bytes: the room for windows, where the caller states none.
const DEFAULT_ROOM: u64 = 1 << 30;

/// Checked layers, each with its plan, in the order in which they are added.
pub(super) struct Mosaic<'a> {
    layers: Vec<(&'a Layer<'a>, Plan<'a>)>,
    /// It has the background, and says whether the output is drawn onto.
    canvas: Request<'a>,
    /// The bytes for windows and for sums that outlast a turn.
    room: u64,
    /// How many windows are read at once.
    readers: usize,
    progress: Progress<'a>,
}

/// A picture that may show in a piece.
struct Shown<'a> {
    layer: &'a Layer<'a>,
    plan: &'a Plan<'a>,
    /// What is read of the picture and of its mask. `None` for one that is in memory.
    windows: [Option<(&'a dyn WindowSource, Window)>; 2],
}

impl Shown<'_> {
    fn bytes(&self) -> u64 {
        self.windows.iter().flatten().map(|&(source, window)| window_bytes(source, window)).sum()
    }
}

struct Block {
    rect: Rect,
    /// The places of its pictures among those of the piece, in rising order.
    shown: Vec<usize>,
    /// Only while it has pictures both in an earlier turn and in a later one.
    sums: Option<Sums>,
}

/// Some neighbours among a piece's pictures, whose pixels are at hand.
struct Turn<'a> {
    places: Range<usize>,
    loaded: Vec<Loaded<'a>>,
}

impl Warper {
    /// Blends pictures into a new image, with the pixel format of the first one that has alpha, or else of the first.
    ///
    /// The [`mosaic`](crate::mosaic) module defines the result. [`Warp::fit_all`](crate::Warp::fit_all) finds a canvas that
    /// holds them all.
    pub fn mosaic(&self, layers: &[Layer<'_>]) -> Result<Image> {
        let format = Layer::samples_of_all(layers)?.format();
        let format = format.ok_or_else(|| refused("its samples fit no image; use `mosaic_blocks`".into()))?;
        let mut output = Image::new(layers[0].request.size_of_new_output()?, format)?;
        self.mosaic_into(layers, &mut output).map(|_| output)
    }

    /// Like [`mosaic`](Self::mosaic), into existing pixels. They may add an alpha channel to the pictures'.
    pub fn mosaic_into(&self, layers: &[Layer<'_>], output: &mut impl RasterMut) -> Result<Ran> {
        let output = output.as_view_mut()?;
        self.mosaic_array(layers, output.into(), &ArrayOptions::new())
    }

    /// The same into an interleaved array of any type.
    #[doc(hidden)]
    pub fn mosaic_array(&self, layers: &[Layer<'_>], output: ArrayViewMut<'_>, options: &ArrayOptions) -> Result<Ran> {
        if output.shape.strides.pixel != output.channels() * output.element().bytes() || !output.shape.has_whole_rows()
        {
            return Err(Error::ArrayLayout);
        }
        self.mosaic_to(layers, Destination::Memory(output), options, Terms::silent(DEFAULT_ROOM))
    }

    pub(crate) fn mosaic_to(
        &self,
        layers: &[Layer<'_>],
        destination: Destination<'_>,
        options: &ArrayOptions,
        terms: Terms<'_>,
    ) -> Result<Ran> {
        let (samples, canvas) = (Layer::samples_of_all(layers)?, layers[0].request);
        let (whole, copying) = (Rect::whole(canvas.size()), Terms::silent(terms.quarters(1).memory));
        let mut copies = Vec::new();
        for layer in layers {
            copies.push(match layer.source {
                LayerSource::Windows(source)
                    if window_bytes(source, source.size().map(Span::whole)) > copying.memory =>
                {
                    Shrunk::of(self, source, (&layer.request, whole), options, copying)?
                }
                _ => None,
            });
        }
        let layers = Vec::from_iter(layers.iter().zip(&copies).map(|(layer, copy)| match copy {
            Some((copy, request)) => Layer { source: LayerSource::Windows(copy), request: *request, ..*layer },
            // Each block would otherwise choose the filter anew.
            None => Layer { request: layer.request.with_effective_filter(layer.size()), ..*layer },
        }));
        let mut arena = Arena::default();
        self.fill(destination, samples, &canvas, terms, &mut |rect, mut output, terms| {
            match output.reborrow().into_image().filter(|_| *options == ArrayOptions::new()) {
                Some(image) => {
                    self.draw_mosaic(&self.arrange(&layers, image.format(), terms)?, rect, image, &mut arena)?
                }
                None => self.draw_band_mosaic(&layers, (rect, output), options, &mut arena, terms)?,
            }
            self.ran_in_parts()
        })
    }

    pub(super) fn arrange<'a>(
        &self,
        layers: &'a [Layer<'a>],
        output: crate::PixelFormat,
        Terms { memory, progress }: Terms<'a>,
    ) -> Result<Mosaic<'a>> {
        let canvas = Layer::check_all(layers, output)?;
        let mut layers = Vec::from_iter(layers.iter().map(|it| (it, Plan::of_geometry(&it.request, it.size()))));
        // Floats add up differently in each order, so the order comes from the maps and not from the caller.
        let matrix = |layer: &Layer<'_>| layer.request.warp().map(|warp| warp.homography.matrix().to_cols_array());
        let turn = |layer: &Layer<'_>| layer.request.optics().map(|optics| optics.to_ray.to_cols_array());
        layers
            .sort_by_cached_key(|(layer, _)| [matrix(layer), turn(layer)].map(|it| it.map(|it| it.map(f64::to_bits))));

        let picture = |layer: &Layer<'a>| if let LayerSource::Windows(it) = layer.source { Some(it) } else { None };
        let sources = layers.iter().flat_map(|(layer, _)| [picture(layer), layer.mask_windows]).flatten();
        let overhead = sources.map(WindowSource::overhead).max().unwrap_or(0);
        // Reading may take half of the memory.
        let readers = (memory / 2 / overhead.max(1)).clamp(1, self.threads() as u64);
        let room = memory.saturating_sub(readers * overhead).max(memory / 4);
        Ok(Mosaic { layers, canvas, room, readers: readers as usize, progress })
    }

    /// Draws one rectangle of the canvas into an output of its size.
    pub(super) fn draw_mosaic(
        &self,
        mosaic: &Mosaic<'_>,
        rect: Rect,
        mut output: ImageViewMut<'_>,
        arena: &mut Arena,
    ) -> Result<()> {
        let (shown, cell) = (self.shown_in(mosaic, rect), self.mosaic_block());
        let (total, largest) = (shown.iter().map(Shown::bytes).sum::<u64>(), shown.iter().map(Shown::bytes).max());
        // The sums and the windows of a turn get half of the room each.
        let may_take_turns =
            (rect.area() * Sums::pixel_bytes(output.format())).max(largest.unwrap_or(0)) <= mosaic.room / 2;
        let axis = usize::from(rect.size[0] <= HOST_BLOCK[0] || rect.size[1] > rect.size[0]);
        if total > mosaic.room && !may_take_turns && rect.size[axis] > HOST_BLOCK[axis] {
            return rect.halves(axis).into_iter().try_for_each(|half| {
                self.draw_mosaic(mosaic, half, output.part(half.origin_within(rect), half.size), arena)
            });
        }

        let block = |rect| Block { rect, shown: Vec::new(), sums: None };
        let (mut blocks, columns) =
            (Vec::from_iter(rect.cells(cell).map(block)), rect.size[0].div_ceil(cell[0]) as usize);
        for (place, Shown { plan, .. }) in shown.iter().enumerate() {
            let visit = &mut |own: Rect| {
                let [x, y] = own.origin_within(rect);
                blocks[(y / cell[1]) as usize * columns + (x / cell[0]) as usize].shown.push(place);
            };
            match self.backend {
                Backend::Reference => rect.cells(cell).for_each(visit),
                _ => plan.visit_cells(rect, cell, visit),
            }
        }

        for places in turns(&shown, if total > mosaic.room { mosaic.room / 2 } else { total }) {
            let turn = Turn { loaded: load(&shown[places.clone()], rect, arena, mosaic.readers)?, places };
            let draw_band = |sums: &mut Sums, (blocks, mut band): (&mut [Block], ImageViewMut<'_>)| {
                blocks.iter_mut().try_for_each(|block| {
                    let output = band.part([block.rect.origin[0] - rect.origin[0], 0], block.rect.size);
                    self.draw_block(&mosaic.canvas, &turn, block, output, sums)
                })
            };
            let bands: Vec<_> = blocks.chunks_mut(columns).zip(output.bands(cell[1])).collect();
            if self.backend == Backend::Gpu {
                let mut sums = Sums::default();
                bands.into_iter().try_for_each(|band| draw_band(&mut sums, band))?;
            } else {
                self.host().install(|| bands.into_par_iter().try_for_each_init(Sums::default, draw_band))?;
            }
        }
        (mosaic.progress)(rect.area() as f64)
    }

    fn mosaic_block(&self) -> [u32; 2] {
        if self.backend == Backend::Gpu { DEVICE_BLOCK } else { HOST_BLOCK }
    }

    /// The reference leaves out no picture that is in memory, and so checks that the other backends may.
    fn shown_in<'m>(&self, mosaic: &'m Mosaic<'_>, rect: Rect) -> Vec<Shown<'m>> {
        let near =
            mosaic.layers.iter().filter(|(_, plan)| self.backend == Backend::Reference || plan.may_show_in(rect));
        let shown = |(layer, plan): &'m (&Layer<'_>, Plan<'_>)| {
            let window = match layer.source {
                LayerSource::InMemory(_) => None,
                LayerSource::Windows(source) => Some((source, plan.source_window(rect)?)),
            };
            Some(Shown { layer, plan, windows: [window, layer.mask_windows.map(|mask| (mask, Span::of(rect)))] })
        };
        near.filter_map(shown).collect()
    }

    /// Adds a turn's pictures to a block, and makes its pixels if they were its last. `scratch` is for sums that end here.
    fn draw_block(
        &self,
        canvas: &Request<'_>,
        Turn { places, loaded }: &Turn<'_>,
        block: &mut Block,
        mut output: ImageViewMut<'_>,
        scratch: &mut Sums,
    ) -> Result<()> {
        let [begin, end] = [places.start, places.end].map(|place| block.shown.partition_point(|&it| it < place));
        let layer = |place: &usize| &loaded[place - places.start];
        let is_checked = self.backend == Backend::Reference;
        match &block.shown[..] {
            [] if places.start > 0 => return Ok(()),
            [] if !is_checked => {
                resolving_plan(canvas, output.format()).fill(0, output.rows_mut());
                return Ok(());
            }
            [_, ..] if begin == end => return Ok(()),
            // With alpha, an ordinary warp keeps colour under a clear pixel, which a mean does not.
            [only] if !is_checked && !layer(only).pixels.format().has_alpha() => {
                return self.run_layer(layer(only).alone(block.rect, output)?);
            }
            _ => {}
        }
        let (is_first, is_last) = (begin == 0, end == block.shown.len());
        let sums = if is_first && is_last { scratch } else { block.sums.get_or_insert_default() };
        if is_first {
            sums.reset(block.rect, output.format())?;
        }
        block.shown[begin..end].iter().try_for_each(|place| self.run_layer(sums.adding(layer(place))?))?;
        if is_last {
            match is_checked {
                true => reference::resolve(sums.planes(), canvas.sampling(), &mut output, canvas.onto),
                false => cpu::resolve(self.simd, &resolving_plan(canvas, output.format()), sums.planes(), &mut output),
            }
            block.sums = None;
        }
        Ok(())
    }

    /// `Auto` keeps a mosaic on the host. Sums are several times the bytes of pixels, and would all have to come back.
    fn run_layer(&self, mut task: Task<'_>) -> Result<()> {
        match self.backend {
            Backend::Gpu => self.warp_many(&mut [task]).map(drop),
            _ => self.run_on_host(&mut task),
        }
    }
}

/// Cuts the pictures into at least one run, so that the windows of each have at most `room` bytes or are only one.
fn turns(shown: &[Shown<'_>], room: u64) -> Vec<Range<usize>> {
    let (mut turns, mut start, mut bytes) = (Vec::new(), 0, 0);
    for (place, own) in shown.iter().map(Shown::bytes).enumerate() {
        if bytes + own > room && bytes > 0 {
            turns.push(start..place);
            (start, bytes) = (place, 0);
        }
        bytes += own;
    }
    turns.push(start..shown.len());
    turns
}

fn load<'a>(shown: &'a [Shown<'a>], rect: Rect, arena: &'a mut Arena, readers: usize) -> Result<Vec<Loaded<'a>>> {
    let mut windows =
        arena.read(&Vec::from_iter(shown.iter().flat_map(|it| it.windows).flatten()), readers)?.into_iter();
    let loaded = |Shown { layer, windows: [window, mask], .. }: &'a Shown<'a>| {
        let pixels = match layer.source {
            LayerSource::InMemory(image) => image,
            LayerSource::Windows(_) => windows.next()?.as_image()?,
        };
        let start = window.map_or([0; 2], |(_, window)| window.map(|span| span.start));
        let mask = if mask.is_some() { Some((windows.next()?.as_image()?.into(), rect)) } else { None };
        Some(Loaded { mask, pixels, picture: Excerpt { size: layer.size(), start }, request: &layer.request })
    };
    shown.iter().map(loaded).collect::<Option<_>>().ok_or_else(|| refused("a picture's samples have changed".into()))
}

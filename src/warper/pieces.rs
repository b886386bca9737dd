//! Drawing from a source that is read by windows.
//!
//! A rectangle of the output is halved into *pieces*, until the window that each reads fits the memory. That fails under a
//! very strong shrink, where one pixel alone reads millions. There the piece is drawn from a [`Shrunk`] copy, which is
//! itself made by pieces, and only where it is read.

use glam::DVec2;

use super::{Ran, Warper};
use crate::array::run::ArrayWarp;
use crate::array::{ArrayOptions, ArrayTask, ArrayView, ArrayViewMut};
use crate::blocks::{Arena, Samples, Terms, WindowSource, window_bytes};
use crate::plan::{Plan, Rect, Span, Window};
use crate::raster::area;
use crate::warp::Excerpt;
use crate::{Border, Filter, Homography, Request, Result, Task, Warp};

/// A shrunk copy is this many levels finer than the one that is drawn from. Its filter then takes under 1% of the contrast
/// that the output keeps.
const SPARE_LEVELS: u32 = 3;

/// A copy that is fewer levels up is not worth making.
const LEAST_LEVELS: u32 = 2;

/// A piece with no more pixels than this is cut only if that makes its window smaller.
const SMALL_PIECE: u64 = 64;

pub(super) struct Pieces<'a> {
    warper: &'a Warper,
    source: &'a dyn WindowSource,
    request: Request<'a>,
    plan: Plan<'a>,
    options: &'a ArrayOptions,
}

impl<'a> Pieces<'a> {
    pub fn new(
        warper: &'a Warper,
        source: &'a dyn WindowSource,
        request: Request<'a>,
        options: &'a ArrayOptions,
    ) -> Self {
        Self { warper, source, plan: Plan::of_geometry(&request, source.size()), request, options }
    }

    /// Draws a rectangle of the output into an array of its size.
    pub fn draw(&self, rect: Rect, mut output: ArrayViewMut<'_>, arena: &mut Arena, terms: Terms<'_>) -> Result<Ran> {
        let Self { warper, source, request, plan, options } = self;
        let (pixels, start) = if let Some(array) = source.as_array() {
            (array, [0; 2])
        } else if let Some(window) = plan.source_window(rect) {
            // A quarter of the memory is for the threads that decode.
            let readers = (terms.quarters(1).memory / source.overhead().max(1)).clamp(1, warper.threads() as u64);
            if self.bytes_to_draw(window) > terms.quarters(3).memory {
                let share = rect.area() as f64 / area(window.map(|span| span.len)) as f64;
                let of_source = |pixels: f64| (terms.progress)(share * pixels);
                let inner = Terms { progress: &of_source, ..terms.quarters(3) };
                if let Some((shrunk, request)) = Shrunk::of(warper, *source, (request, rect), options, inner)? {
                    *arena = Arena::default();
                    let outer = Terms::silent(terms.quarters(1).memory).at_least_workable();
                    return Pieces::new(warper, &shrunk, request, options).draw(
                        rect,
                        output,
                        &mut Arena::default(),
                        outer,
                    );
                } else if let Some([first, second]) = self.halves(rect, window) {
                    let mut draw = |half: Rect| {
                        self.draw(half, output.part(Rect { origin: half.origin_within(rect), ..half }), arena, terms)
                    };
                    return draw(first).and_then(|_| draw(second));
                }
            }
            (arena.read(&[(*source, window)], readers as usize)?[0], window.map(|span| span.start))
        } else {
            // Only background shows, so any pixel can stand for the source.
            let ArrayViewMut { bytes, shape } = arena.array(source.samples().shape([1, 1])?)?;
            bytes.fill(0);
            (ArrayView { bytes, shape }, [0; 2])
        };
        let ran = self.draw_from(pixels, Excerpt { size: source.size(), start }, rect, output)?;
        (terms.progress)(rect.area() as f64).map(|()| ran)
    }

    fn draw_from(&self, pixels: ArrayView<'_>, picture: Excerpt, rect: Rect, output: ArrayViewMut<'_>) -> Result<Ran> {
        let is_whole = rect.size == self.request.size();
        let request = if is_whole { self.request } else { self.request.part(picture.size, rect)? };
        let mut output = output;
        // Only an image may gain an alpha channel.
        if *self.options == ArrayOptions::new()
            && let (Some(source), Some(output)) = (pixels.as_image(), output.reborrow().into_image())
        {
            return self
                .warper
                .warp_many(&mut [Task { excerpt: Some(picture), ..Task::new(source, output, request)? }]);
        }
        let work = ArrayWarp::of_window(pixels, picture, output.shape, request, self.options)?;
        self.warper.warp_arrays(&mut [ArrayTask { work, output }])
    }

    /// The window, and the pyramid of floats that may be made of it. That has a third as many pixels.
    fn bytes_to_draw(&self, window: Window) -> u64 {
        let floats = if self.plan.may_need_pyramid() { self.source.samples().channels.min(4) as u64 } else { 0 };
        window_bytes(self.source, window) + area(window.map(|span| span.len)) * floats * 4 / 3
    }

    /// The cut that adds the least decoding for the memory that it saves.
    fn halves(&self, rect: Rect, window: Window) -> Option<[Rect; 2]> {
        let tile = self.source.tile().unwrap_or([1, 1]);
        let decoded = |window: Window| {
            let side = |Span { start, len }: Span, tile: u32| (start % tile + len).next_multiple_of(tile);
            area([0, 1].map(|axis| side(window[axis], tile[axis].max(1))))
        };
        let cut = |axis: usize| (rect.halves(axis), rect.halves(axis).map(|half| self.plan.source_window(half)));
        let longer = usize::from(rect.size[1] > rect.size[0]);
        let cuts = [longer, 1 - longer].into_iter().filter(|&axis| rect.size[axis] > 1).map(cut);
        let price = |windows: &[Option<Window>; 2]| {
            let (halves, bytes) = (|| windows.iter().flatten().copied(), |it| window_bytes(self.source, it));
            let more_decoding = halves().map(decoded).sum::<u64>() as f64 / decoded(window) as f64;
            let less_memory = bytes(window) as f64 / halves().map(bytes).max().unwrap_or(1) as f64;
            if less_memory > 1.0 { more_decoding.ln() / less_memory.ln() } else { f64::INFINITY }
        };
        let (halves, windows) = cuts.min_by(|a, b| price(&a.1).total_cmp(&price(&b.1)))?;
        let is_smaller = |half: &Window| 10 * window_bytes(self.source, *half) < 9 * window_bytes(self.source, window);
        (rect.area() > SMALL_PIECE || !self.plan.antialias || windows.iter().flatten().all(is_smaller))
            .then_some(halves)
    }
}

/// A source at a fraction of its size.
pub(super) struct Shrunk<'a> {
    pieces: Pieces<'a>,
    /// Its progress counts the pixels of the source.
    terms: Terms<'a>,
}

impl<'a> Shrunk<'a> {
    /// The copy that a rectangle of a request's output can be drawn from, and the request that does so. `None` unless it
    /// shrinks strongly everywhere.
    pub fn of(
        warper: &'a Warper,
        source: &'a dyn WindowSource,
        (request, rect): (&Request<'a>, Rect),
        options: &'a ArrayOptions,
        terms: Terms<'a>,
    ) -> Result<Option<(Self, Request<'a>)>> {
        let (size, sampling) = (source.size(), request.sampling());
        let levels = Plan::of_geometry(request, size).least_level(rect).unwrap_or(0).saturating_sub(SPARE_LEVELS);
        let small = size.map(|side| side.div_ceil(1 << levels));
        if levels < LEAST_LEVELS || small == size {
            return Ok(None);
        }
        let shrink = Homography::from_scale(DVec2::from(small.map(f64::from)) / DVec2::from(size.map(f64::from)))?;
        // The linear filter has no overshoot, which the source's type would clip.
        let [across, down] = sampling.border.0.map(|it| if it == Border::Color { Border::Mirror } else { it });
        let warp =
            Warp::new(shrink, small)?.filter(Filter::Linear).borders(across, down).linear_light(sampling.linear_light);
        let shrunk = Self { pieces: Pieces::new(warper, source, Request::from(&warp), options), terms };
        let request = request.with_effective_filter(size).of_other_pixels(&shrink.inverse(), size)?;
        let feather = sampling.feather.map(|width| width / f64::from(1 << levels));
        Ok(Some((shrunk, request.resampled(|sampling| sampling.feather = feather))))
    }
}

impl WindowSource for Shrunk<'_> {
    fn size(&self) -> [u32; 2] {
        self.pieces.request.size()
    }

    fn samples(&self) -> Samples {
        self.pieces.source.samples()
    }

    fn read(&self, origin: [u32; 2], window: ArrayViewMut<'_>) -> Result<()> {
        let scale = area(self.pieces.source.size()) as f64 / area(self.size()) as f64;
        let terms = Terms { progress: &|pixels| (self.terms.progress)(scale * pixels), ..self.terms };
        let rect = Rect { origin, size: window.size() };
        self.pieces.draw(rect, window, &mut Arena::default(), terms.at_least_workable()).map(drop)
    }

    fn overhead(&self) -> u64 {
        self.terms.memory
    }
}

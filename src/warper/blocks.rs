//! Outputs that are made a block at a time. While one block is drawn, the sink takes the one before it.

use super::pieces::Pieces;
use super::{Ran, Warper};
use crate::array::{ArrayOptions, ArrayView, ArrayViewMut};
use crate::blocks::{Arena, BlockSink, Destination, Samples, Terms, WindowSource};
use crate::mosaic::Layer;
use crate::plan::Rect;
use crate::raster::check_size;
use crate::{Request, Result};

/// Blocks are cut narrower than the output where they would have fewer rows than this. Lower ones read too much twice.
const GOOD_HEIGHT: u32 = 1024;

/// Draws one rectangle of the output, with so much memory for its windows.
pub(super) type Draw<'a> = &'a mut dyn FnMut(Rect, ArrayViewMut<'_>, Terms<'_>) -> Result<Ran>;

impl Warper {
    /// Warps a source that is read by windows into a sink of blocks, and holds about `memory` bytes of them at most.
    ///
    /// The pixels are those of [`warp_array`](Self::warp_array). The [`blocks`](crate::blocks) module has an example.
    pub fn warp_blocks<'a>(
        &self,
        source: &dyn WindowSource,
        sink: &mut dyn BlockSink,
        request: impl Into<Request<'a>>,
        options: &ArrayOptions,
        memory: u64,
    ) -> Result<Ran> {
        self.warp_to(source, Destination::Sink(sink), request.into(), options, Terms::silent(memory))
    }

    /// Like [`mosaic`](Self::mosaic), into a sink of blocks and within about `memory` bytes.
    ///
    /// The pictures may have any type and channels, if they all have the same. Other types than an image's are blended as `f32`.
    pub fn mosaic_blocks(
        &self,
        layers: &[Layer<'_>],
        sink: &mut dyn BlockSink,
        options: &ArrayOptions,
        memory: u64,
    ) -> Result<Ran> {
        self.mosaic_to(layers, Destination::Sink(sink), options, Terms::silent(memory))
    }

    pub(crate) fn warp_to(
        &self,
        source: &dyn WindowSource,
        destination: Destination<'_>,
        request: Request<'_>,
        options: &ArrayOptions,
        terms: Terms<'_>,
    ) -> Result<Ran> {
        check_size(source.size())?;
        request.check_for_host()?;
        let (pieces, mut arena) = (Pieces::new(self, source, request, options), Arena::default());
        let draw: Draw<'_> = &mut |rect, output, terms| pieces.draw(rect, output, &mut arena, terms);
        self.fill(destination, source.samples(), &request, terms, draw)
    }

    /// `source` says what the pictures are made of. The request gives the size, and says whether the output is drawn onto.
    pub(super) fn fill(
        &self,
        destination: Destination<'_>,
        source: Samples,
        request: &Request<'_>,
        terms: Terms<'_>,
        draw: Draw<'_>,
    ) -> Result<Ran> {
        let (whole, terms) = (Rect::whole(request.size()), terms.at_least_workable());
        let sink = match destination {
            Destination::Memory(output) => {
                return request.check_size(output.size()).and_then(|()| draw(whole, output, terms));
            }
            Destination::Sink(sink) => sink,
        };
        let samples = sink.samples(source);
        let cell = block_size(whole.size, sink.tile(), terms.quarters(1).memory / samples.bytes().max(1));
        let (mut arenas, mut waiting, mut ran) =
            ([Arena::default(), Arena::default()], None::<Rect>, self.ran_on_host());
        for rect in whole.cells(cell).map(Some).chain([None]) {
            arenas.swap(0, 1);
            let [next, last] = &mut arenas;
            let mut block = rect.map(|rect| next.array(samples.shape(rect.size)?)).transpose()?;
            if let (Some(rect), Some(block), true) = (rect, &mut block, request.onto) {
                sink.read(rect.origin, block.reborrow())?;
            }
            let (mut written, mut drawn) = (Ok(()), Ok(()));
            let mut write = |rect: Rect| {
                let ArrayViewMut { bytes, shape } = last.array(samples.shape(rect.size)?)?;
                sink.write(rect.origin, ArrayView { bytes, shape })
            };
            crate::threads::beside(
                self.threads(),
                || written = waiting.map_or(Ok(()), &mut write),
                || {
                    drawn = rect
                        .zip(block)
                        .map_or(Ok(()), |(rect, block)| draw(rect, block, terms.quarters(2)).map(|it| ran = it))
                },
            );
            written.and(drawn)?;
            waiting = rect;
        }
        Ok(ran)
    }
}

/// The size of a block with at most so many pixels: whole rows, or whole tiles.
fn block_size([width, height]: [u32; 2], tile: Option<[u32; 2]>, pixels: u64) -> [u32; 2] {
    let [across, down] = tile.map_or([width, 1], |tile| tile.map(|side| side.max(1)));
    let within =
        |most: u64, unit: u32, side: u32| (most.min(side.next_multiple_of(unit).into()) as u32 / unit).max(1) * unit;
    let least_rows = within(pixels.isqrt().min(GOOD_HEIGHT.into()), down, height);
    let columns = within(pixels / u64::from(least_rows), across, width);
    // Blocks of one width leave no sliver at the right.
    let columns = width.div_ceil(width.div_ceil(columns)).next_multiple_of(across);
    [columns, within(pixels / u64::from(columns), down, height)]
}

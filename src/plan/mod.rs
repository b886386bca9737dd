//! Every decision that the CPU and the GPU share, made once and in `f64`.
//!
//! The output is cut into tiles that `f32` kernels can draw with no special cases. Each lies on one side of the
//! horizon, reads one pyramid level, and has its own origin in the source, so that its coordinates stay small at any
//! image size. A rectangle that is not yet such a tile is halved, down to one pixel if need be.
//!
//! `split` does that for a homography, and `lens` and `table_tiles` for their maps. `accept` has the tests that they share. A
//! pixel's *footprint* is the part of the source that it sees: the kernel, stretched by the map's Jacobian. A *tap* is
//! one source pixel under that kernel.

mod accept;
pub(crate) mod curves;
mod entries;
mod fade;
mod kernel;
mod lens;
mod passes;
mod pyramid;
mod split;
mod stretch;
mod table_tiles;
mod tile;
mod tile_table;
mod window;

pub(crate) use accept::{Part, Splitting};
pub(crate) use fade::{TileFeather, read_mask};
pub(crate) use kernel::{Kernel, TapWeights};
pub(crate) use passes::{MARGIN_COLUMNS, PassLimits, Passes, Passing, Rates, Walk, columns_for};
#[cfg(feature = "_gpu")]
pub(crate) use passes::{MAX_WALK_SCALE, MAX_WALK_WIDENING, WalkLimits};
pub(crate) use pyramid::{Halving, Level, LevelReads};
pub(crate) use stretch::MAX_ANISOTROPY;
#[cfg(feature = "_gpu")]
pub(crate) use tile::LensFit;
pub(crate) use tile::{SlantedBand, Tile};
pub(crate) use tile_table::{TileTable, Wanted, load};
pub(crate) use window::{Span, Window};

use glam::{DMat3, DVec2};

pub(crate) use crate::raster::Rect;
use crate::warp::{Borders, Cone, Excerpt, Fade, LensView, Map, Mapping, Outline, Storing, Table};
use crate::{Alpha, Border, Color, Filter, PixelFormat, Request, SampleType, Task, Warp};

/// How a filtered sample becomes an output pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Blend {
    pub source: PixelFormat,
    pub output: PixelFormat,
    /// Colour is decoded from sRGB when it is read, and encoded when it is written.
    pub linear: bool,
    /// The backdrop is the output's own pixel, not the background colour.
    pub onto: bool,
}

/// One side of the horizon.
#[derive(Clone, Copy, Debug)]
struct Side {
    /// From output to source, with w > 0 on this side.
    inverse: DMat3,
    outline: Outline,
}

/// One side of the horizon, seen through a lens.
#[derive(Clone, Debug)]
struct LensSide {
    view: LensView,
    /// Where the border is a colour: cones of the output, outside any of which no ray reaches the source.
    source_cones: Vec<Cone>,
}

/// A warp of one source size and format, ready to be cut into tiles.
#[derive(Clone, Debug)]
pub(crate) struct Plan<'a> {
    pub source_size: [u32; 2],
    /// The part of the source that is in memory. An array's block has only what it reads.
    pub held: Window,
    pub size: [u32; 2],
    pub filter: Filter,
    pub border: Borders,
    pub blend: Blend,
    /// How blended pixels go into a tensor in main memory, if they do.
    pub storing: Option<Storing>,
    pub fade: Option<Fade<'a>>,
    /// The background as a pixel of the output, on the scale of 0 to 1.
    pub background: [f64; 4],
    /// The background's stored bytes, repeated. 96 bytes are a whole number of pixels in every format. `None` for
    /// zeros.
    pattern: Option<[u8; 96]>,
    /// The kernel widens where the picture shrinks.
    pub antialias: bool,
    /// The least and the greatest corner of the picture. They are far out along an axis whose border is no colour.
    outline: [DVec2; 2],
    map: Map<[Option<Side>; 2], Vec<LensSide>, Table<'a>>,
}

impl<'a> Plan<'a> {
    pub fn of(task: &Task<'a>) -> Self {
        let (picture, formats) = (task.picture(), [task.source.format(), task.blended()]);
        let plan = Self::outlined(&task.request, (picture.size, task.outline()), formats, task.fade());
        Self { storing: task.storing, ..plan }.holding(picture, task.source.size())
    }

    /// Says that only an excerpt of the source, of this size, is in memory.
    pub fn holding(self, excerpt: Excerpt, size: [u32; 2]) -> Self {
        Self { held: [0, 1].map(|axis| Span { start: excerpt.start[axis], len: size[axis] }), ..self }
    }

    /// No footprint reaches the source from more than this many pixels outside it.
    fn max_reach(&self) -> f64 {
        6.0 * self.longest() + 16.0
    }

    /// The source's longer side, which is also the limit on a footprint's axes.
    fn longest(&self) -> f64 {
        self.source_size[0].max(self.source_size[1]).into()
    }

    /// `formats` are those of the source and the output.
    pub fn new(request: &Request<'a>, source_size: [u32; 2], formats: [PixelFormat; 2]) -> Self {
        Self::faded(request, source_size, formats, Fade::of(request, source_size))
    }

    /// A plan that is only asked where the picture shows and what it reads. No answer to that depends on the formats.
    pub fn of_geometry(request: &Request<'a>, source_size: [u32; 2]) -> Self {
        Self::new(request, source_size, [PixelFormat::GRAY8; 2])
    }

    /// Like [`new`](Self::new), with another fade than the request's own.
    pub fn faded(
        request: &Request<'a>,
        source_size: [u32; 2],
        formats: [PixelFormat; 2],
        fade: Option<Fade<'a>>,
    ) -> Self {
        Self::outlined(request, (source_size, request.outline(source_size)), formats, fade)
    }

    fn outlined(
        request: &Request<'a>,
        (source_size, outline): ([u32; 2], [DVec2; 2]),
        [source, output]: [PixelFormat; 2],
        fade: Option<Fade<'a>>,
    ) -> Self {
        let (sampling, onto, filter) = (request.sampling(), request.onto, request.effective_filter(source_size));
        let nearest = filter == Filter::Nearest;
        // A plain copy treats alpha as one more channel, so that colour survives under an alpha of 0.
        let is_bare = !onto && fade.is_none() && sampling.background == Color::TRANSPARENT;
        let copies = nearest && is_bare && source == output;
        let [source, output] =
            [source, output].map(|format| if copies { format.with_alpha(Alpha::None) } else { format });
        let mixes = !nearest || source.has_alpha() || fade.is_some();
        let background = output.pixel_of(sampling.background.to_array().map(f64::from));
        let pattern = (background != [0.0; 4]).then(|| {
            let mut pixel = [0; 16];
            output.write(background, &mut pixel);
            std::array::from_fn(|byte| pixel[byte % output.bytes()])
        });

        Self {
            source_size,
            held: source_size.map(Span::whole),
            size: request.size(),
            filter,
            border: sampling.border,
            blend: Blend {
                source,
                output,
                linear: sampling.linear_light && mixes && source.sample() != SampleType::F32,
                onto,
            },
            storing: None,
            fade,
            background,
            pattern,
            antialias: sampling.antialias && !nearest,
            outline: sampling.border.outline(outline),
            map: match &request.map {
                Mapping::Table(remap) => Map::Table(remap.table),
                Mapping::Warp(warp @ Warp { lens: Some(optics), .. }) => {
                    let lens_side = |view: LensView| LensSide {
                        view,
                        source_cones: if sampling.border == Border::Color {
                            view.source_cones(outline)
                        } else {
                            Vec::new()
                        },
                    };
                    Map::Lens(
                        warp.sides(source_size).iter().flatten().map(|side| lens_side(optics.view(side))).collect(),
                    )
                }
                Mapping::Warp(warp) => Map::Projective(warp.sides(source_size).map(|side| {
                    side.map(|side| Side {
                        inverse: side.inverse().matrix(),
                        outline: Outline::new(&side, outline, sampling.border),
                    })
                })),
            },
        }
    }

    #[cfg(feature = "_gpu")]
    pub fn map_kind(&self) -> Map {
        self.map.kind()
    }

    pub fn level(&self, index: u32) -> Level {
        Level::new(self.source_size, self.border, index)
    }

    /// How a device holds the pixels of a level. Those above the source are floats, decoded and premultiplied.
    #[cfg(feature = "_gpu")]
    pub fn format_of(&self, level: u32) -> PixelFormat {
        let source = self.blend.source;
        if level == 0 { source } else { source.with_sample(SampleType::F32).with_alpha(Alpha::None) }
    }

    /// Whether no sample can be NaN or infinite.
    pub fn is_finite(&self) -> bool {
        self.blend.source.sample() != SampleType::F32
    }

    /// Whether its pixels are added to a mosaic's sums.
    pub fn is_layer(&self) -> bool {
        self.fade.as_ref().is_some_and(|fade| fade.is_layer)
    }

    /// The planes of the output. Only a tensor and a mosaic's sums have more than one.
    pub fn planes(&self) -> usize {
        self.storing.as_ref().map_or(1, Storing::planes)
    }

    /// Fills rows of a plane of the output with the background, unless they are to keep their own pixels.
    #[inline]
    pub fn fill<'r>(&self, plane: usize, rows: impl Iterator<Item = &'r mut [u8]>) {
        if self.blend.onto || self.storing.as_ref().is_some_and(|storing| storing.is_sums) {
            return;
        }
        if let Some(storing) = &self.storing {
            return rows.for_each(|row| storing.fill(plane, self.background, row));
        }
        let Some(pattern) = self.pattern else { return rows.for_each(|row| row.fill(0)) };
        for row in rows {
            let (whole, rest) = row.as_chunks_mut();
            whole.fill(pattern);
            rest.copy_from_slice(&pattern[..rest.len()]);
        }
    }
}

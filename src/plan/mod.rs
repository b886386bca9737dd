//! Every decision that the CPU and the GPU share, made once and in `f64`.
//!
//! The output is cut into tiles that are easy for `f32` kernels: each lies on one side of the
//! horizon, reads one pyramid level, and has a matrix rebased so that its numbers stay small at
//! any image size. A tile that is not easy is halved, down to one pixel if need be. So the kernels
//! hold no special case for horizons, huge coordinates or unbounded footprints.
//!
//! `split` does that for a homography, `lens` and `table` for their maps, and `easy` has what they share.

pub(crate) mod curves;
mod easy;
mod entries;
mod field;
mod kernel;
mod lattice;
mod lens;
mod polynomial;
mod pyramid;
mod sharing;
mod split;
mod stretch;
mod table;
mod tile;
mod window;

pub(crate) use easy::{LatticeLimits, Part, Splitting};
pub(crate) use field::{Field, Listing, load};
pub(crate) use kernel::{Kernel, TapWeights};
pub(crate) use lattice::{Lattice, Pass, Passes, Stage, Taps, spline};
#[cfg(feature = "gpu")]
pub(crate) use polynomial::Curve;
pub(crate) use pyramid::{Halving, Level, Needs};
pub(crate) use stretch::MAX_ANISOTROPY;
pub(crate) use tile::{Diagonal, Rect, Tile};
pub(crate) use window::{Span, Window};

use glam::{DMat3, DVec2};

use crate::warp::{Cone, Excerpt, Map, Outline, Sight, Table, frame};
use crate::{Alpha, Border, Color, Filter, PixelFormat, SampleType, Task, Warp};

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

/// The same through a lens.
#[derive(Clone, Copy, Debug)]
struct View {
    sight: Sight,
    /// Where the border is a colour, only that shows outside this.
    reaching: Option<Cone>,
}

/// A warp of one source size and format, ready to be cut into tiles.
#[derive(Clone, Debug)]
pub(crate) struct Plan<'a> {
    pub source_size: [u32; 2],
    /// The part of the source whose pixels are at hand.
    pub held: Window,
    pub size: [u32; 2],
    pub filter: Filter,
    pub border: Border,
    pub blend: Blend,
    /// The background as a pixel of the output, on the scale of 0 to 1.
    pub background: [f64; 4],
    /// The same as stored, repeated to a whole number of pixels in every format. `None` for zeros.
    pattern: Option<[u8; 96]>,
    /// The kernel widens where the picture shrinks.
    pub antialias: bool,
    /// The least and the greatest corner of the picture.
    outline: [DVec2; 2],
    map: Map<[Option<Side>; 2], Vec<View>, Table<'a>>,
}

impl<'a> Plan<'a> {
    pub fn of(task: &Task<'a>) -> Self {
        let Excerpt { size, start } = task.picture();
        let held = [0, 1].map(|axis| Span { start: start[axis], len: task.source.size()[axis] });
        let formats = [task.source.format(), task.output.format()];
        Self { held, ..Self::outlined(&task.warp, size, task.outline(), formats, task.onto) }.through(task.table)
    }

    /// Takes the table, if the warp is one's.
    pub fn through(self, table: Option<Table<'a>>) -> Self {
        Self { map: table.map_or(self.map, Map::Table), ..self }
    }

    /// No footprint reaches the source from further out than this.
    fn far(&self) -> f64 {
        6.0 * self.longest() + 16.0
    }

    fn longest(&self) -> f64 {
        self.source_size[0].max(self.source_size[1]).into()
    }

    pub fn new(warp: &Warp, source_size: [u32; 2], formats: [PixelFormat; 2], onto: bool) -> Self {
        Self::outlined(warp, source_size, frame(source_size), formats, onto)
    }

    fn outlined(
        warp: &Warp,
        source_size: [u32; 2],
        outline: [DVec2; 2],
        [source, output]: [PixelFormat; 2],
        onto: bool,
    ) -> Self {
        let filter = warp.effective_filter();
        let nearest = filter == Filter::Nearest;
        // With nothing to blend, alpha is one more channel to copy, and colour survives under alpha 0.
        let copies = nearest && !onto && warp.sampling.background == Color::TRANSPARENT && source == output;
        let [source, output] =
            [source, output].map(|format| if copies { format.with_alpha(Alpha::None) } else { format });
        let mixes = !nearest || source.has_alpha();
        let background = output.pixel_of(warp.sampling.background.to_array().map(f64::from));
        let pattern = (background != [0.0; 4]).then(|| {
            let mut pixel = [0; 16];
            output.write(background, &mut pixel);
            std::array::from_fn(|byte| pixel[byte % output.bytes()])
        });

        Self {
            source_size,
            held: source_size.map(Span::whole),
            size: warp.size,
            filter,
            border: warp.sampling.border,
            blend: Blend {
                source,
                output,
                linear: warp.sampling.linear_light && mixes && source.sample() != SampleType::F32,
                onto,
            },
            background,
            pattern,
            antialias: warp.sampling.antialias && !nearest,
            outline,
            map: match warp.map {
                Map::Lens(optics) => {
                    let view = |sight: Sight| View {
                        sight,
                        reaching: (warp.sampling.border == Border::Color).then(|| sight.reaching(outline)),
                    };
                    Map::Lens(warp.sides(source_size).iter().flatten().map(|side| view(optics.sight(side))).collect())
                }
                Map::Projective(()) | Map::Table(()) => Map::Projective(warp.sides(source_size).map(|side| {
                    side.map(|side| Side {
                        inverse: side.inverse().matrix(),
                        outline: Outline::new(&side, outline, warp.sampling.border),
                    })
                })),
            },
        }
    }

    pub fn level(&self, index: u32) -> Level {
        Level::new(self.source_size, self.border, index)
    }

    /// How a device holds the pixels of a level. Those above the source are floats, decoded and weighted by alpha.
    #[cfg(feature = "gpu")]
    pub fn format_of(&self, level: u32) -> PixelFormat {
        let source = self.blend.source;
        if level == 0 { source } else { source.with_sample(SampleType::F32).with_alpha(Alpha::None) }
    }

    /// Whether no sample can be NaN or infinite.
    pub fn is_finite(&self) -> bool {
        self.blend.source.sample() != SampleType::F32
    }

    /// Fills rows of the output with the background, unless they are to keep their own pixels.
    pub fn fill<'r>(&self, rows: impl Iterator<Item = &'r mut [u8]>) {
        if self.blend.onto {
            return;
        }
        let Some(pattern) = self.pattern else { return rows.for_each(|row| row.fill(0)) };
        for row in rows {
            let (whole, rest) = row.as_chunks_mut();
            whole.fill(pattern);
            rest.copy_from_slice(&pattern[..rest.len()]);
        }
    }
}

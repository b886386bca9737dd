//! A request for a frame, carried over to the coarser grid of its chroma planes.

use glam::{DVec2, Vec2};
use rayon::prelude::*;

use super::FrameFormat;
use crate::raster::{area, zeroed};
use crate::warp::{MAX_ENTRY, Mapping, Mesh, Table};
use crate::{Border, Filter, Image, ImageView, Mask, Remap, Request, Result, Warp};

/// A table and a mask at the chroma samples of an output. It serves every frame that has the same two.
#[derive(Default)]
pub(crate) struct ChromaGrid {
    /// Empty unless there is a table with a number for each pixel.
    entries: [Vec<f32>; 2],
    mask: Option<Image>,
}

impl ChromaGrid {
    /// `resample` draws a warp.
    pub fn new(
        request: &Request<'_>,
        format: FrameFormat,
        resample: impl FnOnce(ImageView<'_>, Warp) -> Result<Image>,
    ) -> Result<Self> {
        request.check_for_host()?;
        let (mut grid, size) = (Self::default(), format.plane_size(1, request.size()));
        if format.subsampling(1) == [1, 1] {
            return Ok(grid);
        }
        if let Some(mask) = request.mask.and_then(|mask| mask.pixels()) {
            let warp = Warp::new(format.luma_map(1)?.inverse(), size)?;
            grid.mask = Some(resample(mask, warp.border(Border::Clamp).filter(Filter::Linear))?);
        }
        if let Mapping::Table(Remap { table, .. }) = &request.map
            && table.has_every_pixel()
        {
            grid.entries = [zeroed(area(size))?, zeroed(area(size))?];
            let ([scale, first], [xs, ys]) = (luma_indices(format), &mut grid.entries);
            let rows = xs.par_chunks_mut(size[0] as usize).zip(ys.par_chunks_mut(size[0] as usize));
            rows.enumerate().for_each(|(row, (xs, ys))| {
                for (column, (x, y)) in xs.iter_mut().zip(ys).enumerate() {
                    [*x, *y] = between(table, first + scale * DVec2::new(column as f64, row as f64)).into();
                }
            });
        }
        Ok(grid)
    }

    /// The request whose output is one plane of this format. Its source stays as it is.
    pub fn for_plane<'a>(&'a self, request: &Request<'a>, format: FrameFormat, plane: usize) -> Result<Request<'a>> {
        if format.subsampling(plane) == [1, 1] {
            return Ok(*request);
        }
        let size = format.plane_size(plane, request.size());
        let map = match request.map {
            Mapping::Warp(warp) => {
                let homography = warp.homography.then(&format.luma_map(plane)?.inverse())?;
                Mapping::Warp(Warp { homography, size, ..warp })
            }
            Mapping::Table(Remap { table, sampling, .. }) => {
                let [scale, first] = luma_indices(format);
                let mesh = |it: Mesh| Mesh { start: it.start + first * it.step, step: scale * it.step, ..it };
                let planes =
                    if table.has_every_pixel() { self.entries.each_ref().map(Vec::as_slice) } else { table.planes };
                let table = Table { size, planes, mesh: table.mesh.map(mesh), grid: [first, scale], ..table };
                Mapping::Table(Remap { table, size, sampling })
            }
        };
        Ok(Request { map, mask: self.mask.as_ref().map(Mask::from), onto: request.onto })
    }
}

/// The step from one chroma sample to the next, and the place of the first, among luma pixels that lie on integers.
fn luma_indices(format: FrameFormat) -> [DVec2; 2] {
    let [scale, shift] = format.to_luma(1);
    [scale, shift + (scale - 1.0) / 2.0]
}

/// A stored entry between pixels. It goes on from one pixel by the shorter of its steps, since a mean would lie inside a tear.
fn between(table: &Table<'_>, point: DVec2) -> Vec2 {
    let at = |index: usize| {
        let entry = Vec2::from(table.planes.map(|plane| plane[index]));
        if entry.abs().cmple(Vec2::splat(MAX_ENTRY)).all() { entry } else { Vec2::NAN }
    };
    let (pixel, strides) =
        ([0, 1].map(|axis| (point[axis] as u32).min(table.size[axis] - 1)), [1, table.size[0] as usize]);
    let index = pixel[1] as usize * strides[1] + pixel[0] as usize;
    let (here, ahead) = (at(index), (point - DVec2::from(pixel.map(f64::from))).as_vec2());
    let step = |axis: usize| {
        let back = (pixel[axis] > 0).then(|| here - at(index - strides[axis]));
        let on = (pixel[axis] + 1 < table.size[axis]).then(|| at(index + strides[axis]) - here);
        let steps = back.into_iter().chain(on).filter(|step| step.is_finite());
        steps.min_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or_default()
    };
    (0..2).filter(|&axis| ahead[axis] != 0.0).fold(here, |entry, axis| entry + step(axis) * ahead[axis])
}

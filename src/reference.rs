//! The definition of a warp (docs/quality.md) in plain scalar `f64`.
//!
//! It is never tuned. It takes no tile, pyramid or shortcut from the plan, so it checks the plan
//! as well as the kernels. Its time grows with the footprint, without bound near a horizon.

use std::f64::consts::PI;

use glam::{DMat2, DMat3, DVec2, DVec3, DVec4};
use rayon::prelude::*;

use crate::warp::{HORIZON_GAP, Map, Sight, Table, side_distances};
use crate::{Alpha, Border, Color, Filter, Front, ImageView, PixelFormat, SampleType, Task, Warp};

pub(crate) fn run(task: &mut Task<'_>) {
    let front = task.warp.homography(task.picture().size);
    let reference = Reference {
        source: task.source,
        output: task.output.format(),
        warp: task.warp.filter(task.warp.effective_filter()),
        inverse: front.inverse().matrix(),
        sights: match task.warp.map {
            Map::Lens(optics) => Some([front, front.other_side()].map(|side| optics.sight(&side))),
            _ => None,
        },
        table: task.table,
        size: task.picture().size.map(f64::from).into(),
        start: task.picture().start,
        outline: task.outline(),
        linear: task.warp.sampling.linear_light && task.source.format().sample() != SampleType::F32,
        onto: task.onto,
    };
    let rows: Vec<&mut [u8]> = task.output.rows_mut().collect();
    rows.into_par_iter().enumerate().for_each(|(y, row)| {
        for (x, pixel) in row.chunks_exact_mut(reference.output.bytes()).enumerate() {
            reference.draw(DVec3::new(x as f64 + 0.5, y as f64 + 0.5, 1.0), pixel);
        }
    });
}

struct Reference<'a> {
    source: ImageView<'a>,
    output: PixelFormat,
    warp: Warp,
    inverse: DMat3,
    /// Through the lens: the front, and the other side.
    sights: Option<[Sight; 2]>,
    table: Option<Table<'a>>,
    size: DVec2,
    /// Where the source's pixels begin in a picture of that size.
    start: [u32; 2],
    outline: [DVec2; 2],
    linear: bool,
    onto: bool,
}

/// Colour channels multiplied by alpha, and alpha.
type Premultiplied = (DVec4, f64);

/// Where an output pixel looks.
struct Look {
    position: DVec2,
    jacobian: DMat2,
    /// In output pixels: how far it is inside the horizon or a lens's rim, and inside the left, right, top and bottom.
    rim: f64,
    sides: [f64; 4],
}

impl Reference<'_> {
    fn look(&self, centre: DVec3) -> Look {
        let bent = |(position, jacobian), rim| Look {
            position,
            jacobian,
            rim,
            sides: side_distances(position, &jacobian, self.outline),
        };
        if let Some(table) = &self.table {
            let entry = table.look([centre.x as i64, centre.y as i64]);
            return bent(entry.unwrap_or_default(), entry.map_or(0.0, |_| f64::INFINITY));
        }
        let is_other = self.inverse.row(2).dot(centre) < 0.0 && self.warp.front == Front::Both;
        if let Some(sights) = &self.sights {
            let (sight, point) = (&sights[usize::from(is_other)], centre.truncate());
            return bent((sight.position(point), sight.jacobian(point)), sight.rim.distance(point));
        }
        let inverse = if is_other { -self.inverse } else { self.inverse };
        let lifted = inverse * centre;
        let position = lifted.truncate() / lifted.z;
        let slope = |column: DVec3| (column.truncate() - position * column.z) / lifted.z;
        let distance = |line: DVec3| line.dot(centre) / line.truncate().length();
        let ([u, v, w], [least, most]) = ([0, 1, 2].map(|row| inverse.row(row)), self.outline);
        Look {
            position,
            jacobian: DMat2::from_cols(slope(inverse.x_axis), slope(inverse.y_axis)),
            rim: distance(w),
            sides: [u - w * least.x, w * most.x - u, v - w * least.y, w * most.y - v].map(distance),
        }
    }

    fn draw(&self, centre: DVec3, pixel: &mut [u8]) {
        let look = self.look(centre);
        // A position on a pixel boundary belongs to the next pixel, however it was rounded.
        let nearest = (look.position + 1e-9).floor();

        let background = self.output.pixel_of(self.warp.sampling.background.to_array().map(f64::from));
        let backdrop = if self.onto { self.output.read(pixel) } else { background };
        let coverage = self.coverage(&look, nearest);
        if coverage == 0.0 {
            return self.output.write(backdrop, pixel);
        }
        let (color, alpha) = if self.warp.sampling.filter == Filter::Nearest {
            let stored = self.tap(nearest);
            if !self.onto && self.warp.sampling.background == Color::TRANSPARENT && self.source.format() == self.output
            {
                return pixel.copy_from_slice(&stored[..pixel.len()]);
            }
            self.decode(self.source.format(), self.source.format().read(stored))
        } else {
            self.filter(look.position, self.footprint(look.jacobian))
        };

        let straight = self.source.format().alpha() == Alpha::Straight;
        if straight && alpha <= 0.0 {
            return self.output.write(backdrop, pixel);
        }
        // Where straight alpha overshoots, the colour that it weighted comes down with it.
        let weight = if straight { coverage / alpha.max(1.0) } else { coverage };
        let mut result = (color * weight, alpha * weight);
        let through = 1.0 - coverage * alpha.clamp(0.0, 1.0);
        if through > 0.0 {
            let (color, alpha) = self.decode(self.output, backdrop);
            result = (result.0 + color * through, result.1 + alpha * through);
        }
        self.output.write(self.encode(result), pixel);
    }

    fn coverage(&self, look: &Look, nearest: DVec2) -> f64 {
        let bounded = self.warp.sampling.border == Border::Color;
        if look.rim <= HORIZON_GAP {
            0.0
        } else if self.warp.sampling.filter == Filter::Nearest {
            f64::from(!bounded || (nearest.cmpge(DVec2::ZERO) & nearest.cmplt(self.size)).all())
        } else if bounded {
            let [left, right, top, bottom] = look.sides.map(|distance| (distance + 0.5).clamp(0.0, 1.0));
            look.rim.min(1.0) * (left + right - 1.0).max(0.0) * (top + bottom - 1.0).max(0.0)
        } else {
            look.rim.min(1.0)
        }
    }

    /// The symmetric square root of J J^T, with its eigenvalues limited.
    fn footprint(&self, jacobian: DMat2) -> DMat2 {
        if !self.warp.sampling.antialias {
            return DMat2::IDENTITY;
        }
        let [a, b, _, d] = (jacobian * jacobian.transpose()).to_cols_array();
        let major = ((a + d) / 2.0 + b.hypot((a - d) / 2.0)).sqrt();
        let s1 = major.clamp(1.0, self.size.max_element());
        let s2 = (jacobian.determinant().abs() / major).max(s1 / 64.0).max(1.0).min(s1);
        let axes = DMat2::from_angle((2.0 * b).atan2(a - d) / 2.0);
        axes * DMat2::from_diagonal(DVec2::new(s1, s2)) * axes.transpose()
    }

    fn filter(&self, position: DVec2, footprint: DMat2) -> Premultiplied {
        let position = match self.warp.sampling.border {
            Border::Color => position.clamp(DVec2::ZERO, self.size),
            _ => position.clamp(DVec2::splat(-1e15), DVec2::splat(1e15)),
        };
        let reach = footprint.abs() * DVec2::splat(self.warp.sampling.filter.radius() as f64);
        let (first, last) = ((position - 0.5 - reach).ceil(), (position - 0.5 + reach).floor());
        let into_kernel = footprint.inverse();
        let (mut color, mut alpha, mut total) = (DVec4::ZERO, 0.0, 0.0);
        for y in first.y as i64..=last.y as i64 {
            for x in first.x as i64..=last.x as i64 {
                let index = DVec2::new(x as f64, y as f64);
                let offset = into_kernel * (index + 0.5 - position);
                if offset.abs().max_element() < self.warp.sampling.filter.radius() as f64 {
                    let weight =
                        kernel(self.warp.sampling.filter, offset.x) * kernel(self.warp.sampling.filter, offset.y);
                    let tap = self.decode(self.source.format(), self.source.format().read(self.tap(index)));
                    (color, alpha, total) = (color + tap.0 * weight, alpha + tap.1 * weight, total + weight);
                }
            }
        }
        (color / total, alpha / total)
    }

    /// The source's bytes from this pixel on, through the border.
    fn tap(&self, index: DVec2) -> &[u8] {
        let [x, y] = [0, 1].map(|axis| {
            let (length, start) = (self.size[axis] as i64, i64::from(self.start[axis]));
            let pixel = self.warp.sampling.border.fold(index[axis] as i64, length);
            pixel - start + if pixel < start { length } else { 0 }
        });
        &self.source.row(y as u32)[x as usize * self.source.format().bytes()..]
    }

    fn decode(&self, format: PixelFormat, stored: [f64; 4]) -> Premultiplied {
        let alpha = if format.has_alpha() { stored[format.colors()] } else { 1.0 };
        let color = DVec4::from(if self.linear { stored.map(srgb_to_linear) } else { stored });
        (if format.alpha() == Alpha::Straight { color * alpha } else { color }, alpha)
    }

    fn encode(&self, (color, alpha): Premultiplied) -> [f64; 4] {
        let color = if self.output.alpha() == Alpha::Straight && alpha > 0.0 { color / alpha } else { color };
        let mut stored = if self.linear { color.to_array().map(linear_to_srgb) } else { color.to_array() };
        if self.output.has_alpha() {
            stored[self.output.colors()] = alpha;
        }
        stored
    }
}

/// The kernel's value within its radius.
pub(crate) fn kernel(filter: Filter, offset: f64) -> f64 {
    let x = offset.abs();
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    match filter {
        Filter::Nearest => 1.0,
        Filter::Linear => 1.0 - x,
        Filter::Cubic if x < 1.0 => 1.5 * x.powi(3) - 2.5 * x.powi(2) + 1.0,
        Filter::Cubic => -0.5 * x.powi(3) + 2.5 * x.powi(2) - 4.0 * x + 2.0,
        Filter::Lanczos3 => sinc(x) * sinc(x / 3.0),
        Filter::Kaiser => sinc(0.9 * x) * bessel_i0(4.5 * (1.0 - x * x / 9.0).max(0.0).sqrt()),
    }
}

fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term) = (1.0, 1.0);
    for k in 1..=16 {
        term *= x * x * (0.25 / f64::from(k * k));
        sum += term;
    }
    sum
}

pub(crate) fn srgb_to_linear(encoded: f64) -> f64 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

pub(crate) fn linear_to_srgb(linear: f64) -> f64 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

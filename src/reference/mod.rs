//! The definition of a warp (docs/quality.md) in plain scalar `f64`.
//!
//! It shares no arithmetic with the plan or the kernels, and so checks both: it has its own lens models, border,
//! filters and sRGB curve. From a warp it takes only data. Its time grows with the footprint, without bound near a horizon.

mod blend;
mod locate;
mod pixel;

use std::f64::consts::PI;

use glam::{DMat2, DVec2, DVec3, DVec4};
use rayon::prelude::*;

pub(crate) use self::blend::resolve;
use self::blend::{Premultiplied, decode, over};
use self::locate::{Locator, Look};
use self::pixel::{read, write};
use crate::warp::{Fade, Sampling, Storing};
use crate::{Alpha, Border, Color, Filter, ImageView, PixelFormat, SampleType, Task};

pub(crate) fn run(task: &mut Task<'_>) {
    let reference = Reference {
        source: task.source,
        output: if task.storing.is_some() { task.blended().with_sample(SampleType::F32) } else { task.blended() },
        sampling: Sampling { filter: task.request.effective_filter(task.picture().size), ..*task.request.sampling() },
        locator: Locator::of(task),
        size: task.picture().size.map(f64::from).into(),
        start: task.picture().start,
        linear: task.request.sampling().linear_light && task.source.format().sample() != SampleType::F32,
        onto: task.request.onto,
        fade: task.fade(),
    };
    match task.storing {
        Some(Storing { is_sums: true, .. }) => return reference.add_to_sums(task),
        Some(storing) => return reference.fill_tensor(task, &storing),
        None => {}
    }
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
    sampling: Sampling,
    locator: Locator<'a>,
    size: DVec2,
    /// Where the source's pixels begin in a picture of that size.
    start: [u32; 2],
    linear: bool,
    onto: bool,
    fade: Option<Fade<'a>>,
}

impl Reference<'_> {
    /// Draws each pixel in floats, and then stores its samples.
    fn fill_tensor(&self, task: &mut Task<'_>, storing: &Storing) {
        let ([width, height], stride) = (task.request.size().map(|side| side as usize), task.output.stride());
        let draw = |index: usize| {
            let mut pixel = [0; 16];
            let centre = DVec3::new((index % width) as f64 + 0.5, (index / width) as f64 + 0.5, 1.0);
            self.draw(centre, &mut pixel[..self.output.bytes()]);
            read(self.output, &pixel)
        };
        let sample = storing.sample.bytes();
        let [pixel_step, channel_step] =
            storing.plane_rows.map_or([sample * storing.channels, sample], |rows| [sample, rows as usize * stride]);
        let pixels: Vec<[f64; 4]> = (0..width * height).into_par_iter().map(draw).collect();
        for (index, channel) in (0..pixels.len()).flat_map(|index| (0..storing.channels).map(move |c| (index, c))) {
            let value = pixels[index][storing.source_channel(channel)] * f64::from(storing.scale[channel])
                + f64::from(storing.offset[channel]);
            let at = index / width * stride + index % width * pixel_step + channel * channel_step;
            pixel::write_number(storing, value, &mut task.output.bytes_mut()[at..at + sample]);
        }
    }

    /// Adds the picture's weighted colours, its weight and its presence to a mosaic's planes.
    fn add_to_sums(&self, task: &mut Task<'_>) {
        let ([width, height], colors) = (task.request.size().map(|side| side as usize), self.source.format().colors());
        let sums: &mut [f32] = bytemuck::cast_slice_mut(task.output.bytes_mut());
        for index in 0..width * height {
            let centre = DVec3::new((index % width) as f64 + 0.5, (index / width) as f64 + 0.5, 1.0);
            let look = self.locator.look(centre);
            let coverage = self.coverage(&look) * self.opacity(centre);
            let (color, alpha) = if coverage > 0.0 { self.sample(&look) } else { Premultiplied::default() };
            let presence = coverage * alpha.clamp(0.0, 1.0);
            let weight = presence * self.feather(&look);
            let shares = (0..colors).map(|channel| color[channel] / alpha * weight).chain([weight, presence]);
            for (plane, share) in shares.enumerate().filter(|_| presence > 0.0) {
                sums[plane * width * height + index] += share as f32;
            }
        }
    }

    fn draw(&self, centre: DVec3, pixel: &mut [u8]) {
        let look = self.locator.look(centre);

        let background = pixel::of_color(self.output, self.sampling.background);
        let backdrop = if self.onto { read(self.output, pixel) } else { background };
        let coverage = self.coverage(&look) * self.opacity(centre) * self.feather(&look);
        if coverage == 0.0 {
            return write(self.output, backdrop, pixel);
        }
        let is_bare = !self.onto && self.fade.is_none() && self.sampling.background == Color::TRANSPARENT;
        if self.sampling.filter == Filter::Nearest && is_bare {
            let (format, stored) = (self.source.format(), self.tap(self.nearest(&look)));
            if format == self.output {
                return pixel.copy_from_slice(&stored[..pixel.len()]);
            } else if format.with_sample(SampleType::F32) == self.output {
                return write(self.output, read(format, stored), pixel);
            }
        }
        let (color, alpha) = self.sample(&look);

        let straight = self.source.format().alpha() == Alpha::Straight;
        if straight && alpha <= 0.0 {
            return write(self.output, backdrop, pixel);
        }
        // Where straight alpha overshoots, the colour that it weighted comes down with it.
        let weight = if straight { coverage / alpha.max(1.0) } else { coverage };
        let through = 1.0 - coverage * alpha.clamp(0.0, 1.0);
        write(self.output, over(self.output, self.linear, (color * weight, alpha * weight), backdrop, through), pixel);
    }

    fn sample(&self, look: &Look) -> Premultiplied {
        match self.sampling.filter {
            Filter::Nearest => self.decoded(self.nearest(look)),
            _ => self.filter(look.position, self.footprint(look.jacobian)),
        }
    }

    /// The opacity times the mask.
    fn opacity(&self, centre: DVec3) -> f64 {
        let mask = self.fade.and_then(|fade| fade.mask_pixels()).map_or(1.0, |mask| {
            read(mask.format(), &mask.row(centre.y as u32)[centre.x as usize * mask.format().bytes()..])[0]
        });
        if mask > 0.0 { self.sampling.opacity * mask.min(1.0) } else { 0.0 }
    }

    fn feather(&self, look: &Look) -> f64 {
        self.fade.and_then(|fade| fade.feather).map_or(1.0, |feather| {
            if feather.is_round {
                let [least, most] = feather.frame;
                let (centre, radii) = (least.midpoint(most), (most - least) / 2.0);
                let depth = radii.x * (1.0 - ((look.position - centre) / radii).length());
                return (depth.max(feather.inset) / feather.width.x).min(1.0);
            }
            let depth = (look.position - feather.frame[0]).min(feather.frame[1] - look.position);
            (depth.max(DVec2::splat(feather.inset)) / feather.width).min(DVec2::ONE).element_product()
        })
    }

    fn coverage(&self, look: &Look) -> f64 {
        let [least, most] = self.locator.outline;
        let along = |axis: usize| {
            let [near, far] = [0, 1].map(|side| (look.sides[2 * axis + side] + 0.5).clamp(0.0, 1.0));
            match self.sampling.filter {
                _ if self.sampling.border[axis] != Border::Color => 1.0,
                Filter::Nearest => f64::from((least[axis]..most[axis]).contains(&(look.position[axis] + ON_BOUNDARY))),
                _ => (near + far - 1.0).max(0.0),
            }
        };
        match self.sampling.filter {
            _ if look.rim <= 1e-6 => 0.0,
            Filter::Nearest => along(0) * along(1),
            _ => look.rim.min(1.0) * along(0) * along(1),
        }
    }

    /// The symmetric square root of J J^T, with its eigenvalues limited. For `kaiser`, that times the rotation or
    /// reflection nearest to J.
    fn footprint(&self, jacobian: DMat2) -> DMat2 {
        if !self.sampling.antialias {
            return DMat2::IDENTITY;
        }
        let [a, b, _, d] = (jacobian * jacobian.transpose()).to_cols_array();
        let major = ((a + d) / 2.0 + b.hypot((a - d) / 2.0)).sqrt();
        let s1 = major.clamp(1.0, self.size.max_element());
        let s2 = (jacobian.determinant().abs() / major).max(s1 / 64.0).max(1.0).min(s1);
        let axes = DMat2::from_angle((2.0 * b).atan2(a - d) / 2.0);
        let symmetric = axes * DMat2::from_diagonal(DVec2::new(s1, s2)) * axes.transpose();
        if self.sampling.filter != Filter::Kaiser {
            return symmetric;
        }
        // The kernel is even, so a reflection acts as the rotation with the same first column does.
        let ([ux, vx, uy, vy], handed) = (jacobian.to_cols_array(), 1f64.copysign(jacobian.determinant()));
        symmetric * DMat2::from_angle((vx - handed * uy).atan2(ux + handed * vy))
    }

    fn clamped(&self, position: DVec2) -> DVec2 {
        DVec2::from([0, 1].map(|axis| match self.sampling.border[axis] {
            Border::Color => position[axis].clamp(0.0, self.size[axis]),
            _ => position[axis].clamp(-1e15, 1e15),
        }))
    }

    fn nearest(&self, look: &Look) -> DVec2 {
        (self.clamped(look.position) + ON_BOUNDARY).floor()
    }

    fn filter(&self, position: DVec2, footprint: DMat2) -> Premultiplied {
        let position = self.clamped(position);
        let reach = footprint.abs() * DVec2::splat(radius(self.sampling.filter));
        let (first, last) = ((position - 0.5 - reach).ceil(), (position - 0.5 + reach).floor());
        let into_kernel = footprint.inverse();
        let (mut color, mut alpha, mut total) = (DVec4::ZERO, 0.0, 0.0);
        for y in first.y as i64..=last.y as i64 {
            for x in first.x as i64..=last.x as i64 {
                let index = DVec2::new(x as f64, y as f64);
                let offset = into_kernel * (index + 0.5 - position);
                if offset.abs().max_element() < radius(self.sampling.filter) {
                    let weight = kernel(self.sampling.filter, offset.x) * kernel(self.sampling.filter, offset.y);
                    let tap = self.decoded(index);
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
            let index = index[axis] as i64;
            let copy = if (0..length).contains(&index) { 0 } else { index.div_euclid(length) };
            let pixel = match self.sampling.border[axis] {
                Border::Mirror101 => (length - 1) - (index.rem_euclid((2 * length - 2).max(1)) - (length - 1)).abs(),
                Border::Clamp => index.clamp(0, length - 1),
                Border::Color | Border::Mirror if copy % 2 != 0 => (copy + 1) * length - 1 - index,
                Border::Color | Border::Mirror | Border::Repeat => index - copy * length,
            };
            pixel - start + if pixel < start { length } else { 0 }
        });
        &self.source.row(y as u32)[x as usize * self.source.format().bytes()..]
    }

    fn decoded(&self, index: DVec2) -> Premultiplied {
        decode(self.source.format(), read(self.source.format(), self.tap(index)), self.linear)
    }
}

/// In pixels. With this added, a position on a pixel boundary belongs to the next pixel, however it was rounded.
const ON_BOUNDARY: f64 = 1e-9;

fn radius(filter: Filter) -> f64 {
    match filter {
        Filter::Nearest => 0.0,
        Filter::Linear => 1.0,
        Filter::Cubic | Filter::Auto => 2.0,
        Filter::Lanczos3 | Filter::Kaiser => 3.0,
    }
}

/// The kernel's value within its radius.
pub(crate) fn kernel(filter: Filter, offset: f64) -> f64 {
    let x = offset.abs();
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    match filter {
        Filter::Nearest => 1.0,
        Filter::Linear => 1.0 - x,
        Filter::Cubic | Filter::Auto if x < 1.0 => 1.5 * x.powi(3) - 2.5 * x.powi(2) + 1.0,
        Filter::Cubic | Filter::Auto => -0.5 * x.powi(3) + 2.5 * x.powi(2) - 4.0 * x + 2.0,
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

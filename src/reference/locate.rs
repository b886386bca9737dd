//! Where an output pixel looks in the source, for each kind of map.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DMat2, DMat3, DVec2, DVec3, Vec2};

use crate::Task;
use crate::geometry::{LensModel, Spline, Surface};
use crate::warp::{Map, Mapping, Mesh, Optics, Table};

pub(super) struct Look {
    pub position: DVec2,
    pub jacobian: DMat2,
    /// In output pixels: how far it is inside the horizon or a lens's rim, and inside the left, right, top and bottom.
    pub rim: f64,
    pub sides: [f64; 4],
}

pub(super) struct Locator<'a> {
    map: Map<(), Optics, Table<'a>>,
    /// From the output to the source, or to its undistorted picture.
    inverse: DMat3,
    has_both_sides: bool,
    /// The most pixels of the source across which the outline fades.
    widest_edge: f64,
    /// The least and the greatest corner of the picture.
    pub outline: [DVec2; 2],
}

impl<'a> Locator<'a> {
    pub fn of(task: &Task<'a>) -> Self {
        let (map, inverse, has_both_sides) = match task.request.map {
            Mapping::Warp(warp) => (
                warp.lens.map_or(Map::Projective(()), Map::Lens),
                warp.homography(task.picture().size).inverse().matrix(),
                warp.has_both_sides(),
            ),
            Mapping::Table(remap) => (Map::Table(remap.table), DMat3::IDENTITY, false),
        };
        let is_plain_table = matches!(map, Map::Table(_)) && !task.request.sampling().antialias;
        let widest_edge = if is_plain_table { 1.0 } else { f64::INFINITY };
        Self { map, inverse, has_both_sides, widest_edge, outline: task.outline() }
    }

    /// `centre` is (x, y, 1).
    pub fn look(&self, centre: DVec3) -> Look {
        let is_behind = self.has_both_sides && self.inverse.row(2).dot(centre) < 0.0;
        let (inverse, [least, most]) = (if is_behind { -self.inverse } else { self.inverse }, self.outline);
        let (position, jacobian, rim) = match self.map {
            Map::Projective(()) => return through_matrix(inverse, centre, self.outline),
            Map::Lens(optics) => through_lens(&optics, inverse, centre),
            Map::Table(table) => through_table(&table, centre).unwrap_or_default(),
        };
        // A curved side's distance is taken to first order: that in the source, over the length of its gradient.
        let [across, down] = [0, 1].map(|axis| jacobian.row(axis).length().max(1e-12).min(self.widest_edge));
        let (near, far) = (position - least, most - position);
        Look { position, jacobian, rim, sides: [near.x / across, far.x / across, near.y / down, far.y / down] }
    }
}

fn through_matrix(inverse: DMat3, centre: DVec3, [least, most]: [DVec2; 2]) -> Look {
    let lifted = inverse * centre;
    let position = lifted.truncate() / lifted.z;
    let slope = |column: DVec3| (column.truncate() - position * column.z) / lifted.z;
    let distance = |line: DVec3| line.dot(centre) / line.truncate().length();
    let [u, v, w] = [0, 1, 2].map(|row| inverse.row(row));
    Look {
        position,
        jacobian: DMat2::from_cols(slope(inverse.x_axis), slope(inverse.y_axis)),
        rim: distance(w),
        sides: [u - w * least.x, w * most.x - u, v - w * least.y, w * most.y - v].map(distance),
    }
}

fn through_lens(optics: &Optics, inverse: DMat3, centre: DVec3) -> (DVec2, DMat2, f64) {
    let is_panorama = optics.distortion.model == LensModel::Equirectangular;
    let ray_at = |point: DVec3| optics.to_ray * through_surface(optics.surface, inverse * point);
    let landing =
        |point: DVec3| if optics.is_inverse { invert(optics, ray_at(point)) } else { project(optics, ray_at(point)) };
    let rim = match optics.surface {
        _ if is_panorama => f64::INFINITY,
        Surface::Flat => inside_flat_rim(optics.to_ray * inverse, optics.limit, centre),
        _ => {
            let lean = |point: DVec3| ray_at(point).truncate().length().atan2(ray_at(point).z);
            let slope = |axis: DVec3| (lean(centre + axis * 1e-4) - lean(centre - axis * 1e-4)) / 2e-4;
            (optics.limit - lean(centre)) / slope(DVec3::X).hypot(slope(DVec3::Y)).max(1e-12)
        }
    };

    // Central differences, over a step that stays well inside the rim.
    let step = rim.abs().clamp(1e-4, 1.0) / 1000.0;
    let slope = |axis: DVec3| {
        let change = landing(centre + axis * step) - landing(centre - axis * step);
        let across = if is_panorama { (change.x + PI).rem_euclid(TAU) - PI } else { change.x };
        optics.to_source.transform_vector2(change.with_x(across)) / (2.0 * step)
    };
    (optics.to_source.transform_point2(landing(centre)), DMat2::from_cols(slope(DVec3::X), slope(DVec3::Y)), rim)
}

/// The ray through a point of the unrolled surface, which is given as (x, y, 1) times any factor.
fn through_surface(surface: Surface, lifted: DVec3) -> DVec3 {
    let (longitude, y) = (lifted.x / lifted.z, lifted.y / lifted.z);
    let latitude = match surface {
        Surface::Flat => return lifted,
        Surface::Cylindrical => y.atan(),
        Surface::Equirectangular => y.clamp(-FRAC_PI_2, FRAC_PI_2),
    };
    DVec3::new(latitude.cos() * longitude.sin(), latitude.sin(), latitude.cos() * longitude.cos())
}

/// `inside` is 0 on the cone of rays at the model's limit. Over its gradient, it is the distance to first order.
fn inside_flat_rim(to_ray: DMat3, limit: f64, centre: DVec3) -> f64 {
    let (ray, sin, cos) = (to_ray * centre, limit.sin(), (FRAC_PI_2 - limit).sin());
    let inside = ray.z * sin - ray.truncate().length() * cos;
    let gradient = to_ray.transpose() * (ray.truncate().normalize_or_zero() * -cos).extend(sin);
    inside / gradient.truncate().length().max(1e-12 * gradient.z.abs())
}

/// (x / z, y / z) of the ray that lands at a point: by bisection outwards from the axis, and then by Newton's method.
fn invert(optics: &Optics, lifted: DVec3) -> DVec2 {
    let point = lifted.truncate() / lifted.z;
    let (miss, outwards) = (|ideal: DVec2| project(optics, ideal.extend(1.0)) - point, point.normalize_or_zero());
    let mut angles = [0.0, optics.distortion.limit];
    for _ in 0..16 {
        let middle = angles[0].midpoint(angles[1]);
        angles[usize::from(miss(outwards * middle.tan()).dot(outwards) > 0.0)] = middle;
    }
    (0..12).fold(outwards * angles[0].tan(), |ideal, _| {
        let slope = |axis: DVec2| (miss(ideal + axis * 1e-6) - miss(ideal - axis * 1e-6)) / 2e-6;
        ideal - DMat2::from_cols(slope(DVec2::X), slope(DVec2::Y)).inverse() * miss(ideal)
    })
}

/// The models, term by term.
fn project(optics: &Optics, ray: DVec3) -> DVec2 {
    let (mut k, mut ray) = (optics.distortion.coefficients, ray);
    if optics.distortion.model == LensModel::Equirectangular {
        return DVec2::new(ray.x.atan2(ray.z), ray.y.atan2(ray.x.hypot(ray.z)));
    } else if optics.distortion.model == LensModel::Omni {
        ray = ray.normalize() + DVec3::Z * std::mem::take(&mut k[4]);
    }
    if optics.distortion.model == LensModel::Fisheye {
        let theta = ray.truncate().length().atan2(ray.z);
        let distorted =
            theta + k[0] * theta.powi(3) + k[1] * theta.powi(5) + k[2] * theta.powi(7) + k[3] * theta.powi(9);
        return ray.truncate().normalize_or_zero() * distorted;
    }
    let [k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4, tau_x, tau_y] = k;
    let (x, y) = (ray.x / ray.z, ray.y / ray.z);
    let [r2, r4, r6] = [1, 2, 3].map(|power| (x * x + y * y).powi(power));
    let radial = (1.0 + k1 * r2 + k2 * r4 + k3 * r6) / (1.0 + k4 * r2 + k5 * r4 + k6 * r6);
    let (x, y, radial) =
        if optics.distortion.model == LensModel::RealSense { (x * radial, y * radial, 1.0) } else { (x, y, radial) };
    let u = x * radial + 2.0 * p1 * x * y + p2 * (r2 + 2.0 * x * x) + s1 * r2 + s2 * r4;
    let v = y * radial + p1 * (r2 + 2.0 * y * y) + 2.0 * p2 * x * y + s3 * r2 + s4 * r4;
    let ((sin_x, cos_x), (sin_y, cos_y)) = (tau_x.sin_cos(), tau_y.sin_cos());
    DVec2::new(cos_x * u, cos_y * v - sin_x * sin_y * u) / (sin_y * u - cos_y * sin_x * v + cos_x * cos_y)
}

/// Along each axis, the slope is the shorter of the steps to the two neighbours, so that a tear is not smeared.
fn through_table(table: &Table<'_>, centre: DVec3) -> Option<(DVec2, DMat2, f64)> {
    let entry = |step: [i64; 2]| {
        let [x, y] = [0, 1].map(|axis| centre[axis] as i64 + i64::from(table.origin[axis]) + step[axis]);
        let [width, height] = table.size.map(i64::from);
        ((0..width).contains(&x) && (0..height).contains(&y)).then_some(())?;
        let pixel = table.grid[0] + DVec2::new(x as f64, y as f64) * table.grid[1];
        let in_planes = |pair: DVec2| DVec2::from(table.axes.map(|axis| pair[axis]));
        let own = match table.morph {
            Some(morph) => in_planes(through_spline(morph.spline(), pixel + 0.5) - 0.5),
            None => stored_entry(table, [x, y])?,
        };
        let entry = if table.is_relative { own + in_planes(pixel) } else { own };
        let stepped = |steps: f32| ((entry.as_vec2() * steps).map(f32::round_ties_even) / steps).as_dvec2();
        Some((table.steps.map_or(entry, stepped) * table.scale + table.shift).as_vec2())
    };
    let here = entry([0, 0])?;
    let slope = |x: i64, y: i64| {
        let steps =
            entry([-x, -y]).map(|before| here - before).into_iter().chain(entry([x, y]).map(|after| after - here));
        steps.min_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or_default().as_dvec2()
    };
    Some((here.as_dvec2() + 0.5, DMat2::from_cols(slope(1, 0), slope(0, 1)), f64::INFINITY))
}

/// What a table's planes hold for one of its pixels.
fn stored_entry(table: &Table<'_>, [x, y]: [i64; 2]) -> Option<DVec2> {
    let stored = |index: usize| {
        let entry = Vec2::from(table.planes.map(|plane| plane[index]));
        entry.abs().cmple(Vec2::splat(2f32.powi(30))).all().then_some(entry.as_dvec2())
    };
    let Some(mesh) = table.mesh else { return stored((y * i64::from(table.size[0]) + x) as usize) };
    let (at, last) =
        (mesh.start + DVec2::new(x as f64, y as f64) * mesh.step, DVec2::from(mesh.nodes.map(f64::from)) - 1.0);
    let cell = (at + Mesh::BIAS).floor().min(last - 1.0).max(DVec2::ZERO);
    let share = |corner: DVec2| {
        let (node, weight) =
            ((cell + corner).min(last), (1.0 - corner + (at - cell) * (2.0 * corner - 1.0)).element_product());
        Some(stored((node.y * (last.x + 1.0) + node.x) as usize)? * weight)
    };
    [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(share).into_iter().sum()
}

fn through_spline(spline: &Spline, point: DVec2) -> DVec2 {
    let kernel = |r: f64| if r > 0.0 { r * r * r.ln() } else { 0.0 };
    let terms = spline.pairs.iter().zip(&spline.weights).map(|(pair, weight)| weight * kernel(point.distance(pair.1)));
    spline.affine.transform_point2(point) + terms.sum::<DVec2>()
}

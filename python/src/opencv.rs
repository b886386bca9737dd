//! Tables with the positions that OpenCV's older code computes: in steps of 1/32 of a pixel. On a sharp picture one step is
//! several levels, so `quadwarp.opencv` equals OpenCV only if it rounds each position the same way.

use numpy::{PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use quadwarp::bindings::{distorter, share};
use quadwarp::glam::{DMat3, DVec2, DVec3};

use crate::calibration::Calibration;

const STEPS: f64 = 32.0;

/// So many entries repay starting a thread.
const PIXELS_A_THREAD: usize = 1 << 17;

type Planes<'py> = (Bound<'py, PyArray2<f32>>, Bound<'py, PyArray2<f32>>);

/// To the nearest whole numbers, and at a tie to the even ones. A sum this large has no bits left for a fraction.
/// Before SSE4.1, `round_ties_even` is a call.
fn whole(point: DVec2) -> DVec2 {
    const LARGE: f64 = (3u64 << 51) as f64;
    point + LARGE - LARGE
}

fn table(
    py: Python<'_>,
    (size, threads): ([usize; 2], usize),
    entry: impl Fn(f64, f64) -> DVec2 + Sync,
) -> PyResult<Planes<'_>> {
    let [across, down] = [(); 2].map(|()| PyArray2::zeros(py, [size[1], size[0]], false));
    let (mut first, mut second, width) = (across.readwrite(), down.readwrite(), size[0].max(1));
    let rows = first.as_slice_mut()?.chunks_mut(width).zip(second.as_slice_mut()?.chunks_mut(width));
    let fill = |(y, (across, down)): (usize, (&mut [f32], &mut [f32]))| {
        for (x, (u, v)) in across.iter_mut().zip(down).enumerate() {
            (*u, *v) = entry(f64::from(x as i32), y as f64).as_vec2().into();
        }
    };
    py.detach(|| share(rows.enumerate().collect(), threads.min(width * size[1] / PIXELS_A_THREAD), fill));
    Ok((across, down))
}

/// `back` has the two or three rows of a map to the source, or with a lens to its rays.
#[pyfunction]
pub fn stepped_table<'py>(
    py: Python<'py>,
    back: Vec<[f64; 3]>,
    size: [usize; 2],
    lens: Option<&Calibration>,
    threads: usize,
) -> PyResult<Planes<'py>> {
    let matrix =
        DMat3::from_cols_array_2d(&[0, 1, 2].map(|row| back.get(row).copied().unwrap_or_default())).transpose();
    let start = |y: f64| matrix.y_axis * y + matrix.z_axis;
    let lifted = |x: f64, y: f64| -> DVec3 { matrix.x_axis * x + start(y) };
    match lens.map(|lens| distorter(&lens.0)) {
        Some(distort) => table(py, (size, threads), |x, y| whole((distort(lifted(x, y)) - 0.5) * STEPS) / STEPS),
        None if back.len() == 3 => {
            table(py, (size, threads), |x, y| whole(lifted(x, y).truncate() * (STEPS / lifted(x, y).z)) / STEPS)
        }
        // The column's part and the row's are each rounded to 1/1024 first. Their sum goes up at a tie.
        None => table(py, (size, threads), |x, y| {
            let sum = whole(matrix.x_axis.truncate() * x * 1024.0) + whole(start(y).truncate() * 1024.0);
            whole((sum + 0.5) * (STEPS / 1024.0)) / STEPS
        }),
    }
}

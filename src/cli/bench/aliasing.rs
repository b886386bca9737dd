//! The aliasing of the default filter and of the mipmaps on one device: the `floor` scene of docs/quality.md, in 8 bits.

use crate::glam::{DMat2, DVec2};
use crate::gpu::Gpu;
use crate::{Image, PixelFormat, Quad, Result, Warp};

use super::mipmaps::Mipmaps;
use super::resources::{download, run};
use super::workloads::Workload;

const SIDE: u32 = 768;
const SIZE: [u32; 2] = [400, 300];
const FLOOR: [[f64; 2]; 4] = [[170.0, 20.0], [230.0, 20.0], [395.0, 290.0], [5.0, 290.0]];

/// In cycles for each pixel. A source has one of these, in another direction in each channel.
const FREQUENCIES: [f64; 5] = [0.02, 0.05, 0.12, 0.25, 0.38];
const DEGREES: [f64; 4] = [5.0, 50.0, 95.0, 140.0];
const AMPLITUDE: f64 = 0.4;

/// A wave with more cycles than this for each pixel of the output should leave flat grey.
const TOO_FINE: f64 = 0.75;

/// What is left of such waves, in dB of their power: with the default filter, and with mipmaps.
pub fn measure(gpu: &Gpu) -> Result<[f64; 2]> {
    let warp = Warp::place([SIDE; 2], Quad::new(FLOOR)?, SIZE)?;
    let (slopes, mut squares, mut count) = (slopes_well_inside(&warp), [0.0; 2], 0.0);
    for frequency in FREQUENCIES {
        let waves = DEGREES.map(|degrees| DVec2::from_angle(degrees.to_radians()) * frequency);
        let workload = Workload { source: gratings(waves)?, warps: vec![warp], outputs: Vec::new() };
        let (ours, rival) =
            (gpu.download(&gpu.warp(&gpu.upload(&workload.source)?, &warp)?)?, Mipmaps::new(gpu, &workload));
        let mut theirs = Image::new(SIZE, PixelFormat::RGBA8)?;
        run(gpu, |encoder| {
            rival.record(encoder);
            Ok(())
        })?;
        download(gpu, &rival.output, &mut theirs)?;
        for (pixel, jacobian) in &slopes {
            for channel in (0..4).filter(|&channel| (jacobian.transpose() * waves[channel]).length() > TOO_FINE) {
                count += 1.0;
                for (sum, output) in squares.iter_mut().zip([&ours, &theirs]) {
                    *sum += (f64::from(output.as_bytes()[4 * pixel + channel]) / 255.0 - 0.5).powi(2);
                }
            }
        }
    }
    Ok(squares.map(|sum| 10.0 * (sum / count / (AMPLITUDE * AMPLITUDE / 2.0)).log10()))
}

fn centres([width, height]: [u32; 2]) -> impl Iterator<Item = DVec2> {
    (0..height).flat_map(move |y| (0..width).map(move |x| DVec2::new(x.into(), y.into()) + 0.5))
}

fn gratings(waves: [DVec2; 4]) -> Result<Image> {
    let level = |cycles: f64| (255.0 * (0.5 + AMPLITUDE * (std::f64::consts::TAU * cycles).cos())).round() as u8;
    let samples: Vec<u8> = centres([SIDE; 2]).flat_map(|centre| waves.map(|wave| level(wave.dot(centre)))).collect();
    Ok(Image::from_vec(samples, [SIDE; 2], 4)?.with_alpha(crate::Alpha::None))
}

/// The index and the Jacobian of each pixel whose kernel stays clear of the outline.
fn slopes_well_inside(warp: &Warp) -> Vec<(usize, DMat2)> {
    let inverse = warp.homography([SIDE; 2]).inverse();
    let inside = |point: DVec2| {
        inverse.map_point(point).filter(|at| at.min_element() > 4.0 && at.max_element() < f64::from(SIDE - 4))
    };
    let jacobian = |centre: DVec2| {
        [-5.0, 5.0]
            .iter()
            .flat_map(|&x| [-5.0, 5.0].map(|y| centre + DVec2::new(x, y)))
            .try_for_each(|corner| inside(corner).map(drop))?;
        let slope = |axis: DVec2| Some((inside(centre + axis * 1e-3)? - inside(centre)?) * 1e3);
        Some(DMat2::from_cols(slope(DVec2::X)?, slope(DVec2::Y)?))
    };
    centres(SIZE).enumerate().filter_map(|(index, centre)| Some((index, jacobian(centre)?))).collect()
}

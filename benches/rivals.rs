//! The CPU backend beside imageproc and kornia-imgproc, on all cores: `cargo bench --bench rivals`.

#[path = "../src/cli/bench/workloads.rs"]
#[allow(dead_code)]
mod workloads;

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use imageproc::geometric_transformations::{self as imageproc_warp, Interpolation, Projection};
use quadwarp::image::{Rgb, RgbImage};
use quadwarp::{Backend, Convention, Filter, Homography, PixelFormat, Quad, Warper};
use workloads::Workload;

fn quad_to_quad(criterion: &mut Criterion) {
    let from = [[10.0, 20.0], [300.0, 40.0], [280.0, 260.0], [30.0, 200.0]];
    let to = [[0.0, 0.0], [400.0, 0.0], [400.0, 300.0], [0.0, 300.0]];
    let mut group = criterion.benchmark_group("quad to quad");
    let quads = [from, to].map(|corners| Quad::new(corners).unwrap());
    group.bench_function("quadwarp", |bencher| {
        bencher.iter(|| Homography::from_quads(black_box(&quads[0]), black_box(&quads[1])))
    });
    group.bench_function("quadwarp, checking both quads", |bencher| {
        bencher.iter(|| Homography::from_quads(&Quad::new(black_box(from))?, &Quad::new(black_box(to))?))
    });
    let [from, to] = [from, to].map(|corners| corners.map(|[x, y]: [f64; 2]| (x as f32, y as f32)));
    group.bench_function("imageproc", |bencher| {
        bencher.iter(|| Projection::from_control_points(black_box(from), black_box(to)))
    });
}

fn warps(criterion: &mut Criterion) {
    let warper = Warper::builder().backend(Backend::Cpu).build().unwrap();
    for name in workloads::NAMES {
        let mut group = criterion.benchmark_group(format!("{name}, RGB8"));
        for (filter, antialias) in [(Filter::Linear, false), (Filter::Cubic, false), (Filter::Cubic, true)] {
            let mut workload = Workload::new(name, [1920, 1080], PixelFormat::RGB8, filter, antialias).unwrap();
            let mut tasks = workload.tasks().unwrap();
            let label = format!("{filter}{}", if antialias { " anti-aliased" } else { "" });
            group.bench_function(format!("{label}/quadwarp"), |bencher| {
                bencher.iter(|| warper.warp_many(&mut tasks).unwrap())
            });
            if antialias {
                continue;
            }

            let Workload { source, warps, .. } = workload;
            let ([width, height], size) = (source.size(), warps[0].size());
            let matrix = |warp: &quadwarp::Warp| warp.homography(source.size()).to_rows(Convention::OpenCv);
            let matrices: Vec<[f32; 9]> = warps
                .iter()
                .map(matrix)
                .map(|rows| std::array::from_fn(|i| (rows[i / 3][i % 3] / rows[2][2]) as f32))
                .collect();

            let (input, mut output) = (
                RgbImage::from_raw(width, height, source.as_bytes().to_vec()).unwrap(),
                RgbImage::new(size[0], size[1]),
            );
            let kind = if filter == Filter::Linear { Interpolation::Bilinear } else { Interpolation::Bicubic };
            let border = imageproc_warp::Border::Constant(Rgb([0; 3]));
            let mut run = |matrix: &[f32; 9]| {
                imageproc_warp::warp_into(&input, Projection::from_matrix(*matrix).unwrap(), kind, border, &mut output)
            };
            group.bench_function(format!("{label}/imageproc"), |bencher| {
                bencher.iter(|| matrices.iter().for_each(&mut run))
            });

            if filter == Filter::Linear {
                let image = |size: [u32; 2], bytes: &[u8]| {
                    kornia_image::Image::<u8, 3>::new(size.map(|side| side as usize).into(), bytes.to_vec()).unwrap()
                };
                let (input, mut output) = (image(source.size(), source.as_bytes()), image(size, output.as_raw()));
                let mut run =
                    |matrix: &[f32; 9]| kornia_imgproc::warp::warp_perspective_u8(&input, &mut output, matrix).unwrap();
                group.bench_function(format!("{label}/kornia"), |bencher| {
                    bencher.iter(|| matrices.iter().for_each(&mut run))
                });
            }
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = quad_to_quad, warps
}
criterion_main!(benches);

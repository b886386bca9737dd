//! The shaders for graphics cards, on a software adapter: texels in workgroup memory, shrinks, and packed stores.

use std::sync::LazyLock;

use quadwarp::gpu::{Gpu, GpuOptions};
use quadwarp::wgpu::TextureFormat::Rgba8Unorm;
use quadwarp::wgpu::{self, TextureUsages};
use quadwarp::{Alpha, Border, Filter, Image, PixelFormat, SampleType};

use crate::agreement::floor;
use crate::passes::{SHAPES, view};
use crate::support::*;
use crate::texels::*;

fn card() -> GpuOptions {
    GpuOptions::new().backends(apis()[0]).as_card(true)
}

static CARD: LazyLock<Gpu> = LazyLock::new(|| open(card()));

/// It has just the workgroup memory that staging takes.
static SMALLEST_CARD: LazyLock<Gpu> = LazyLock::new(|| open(card().limits(wgpu::Limits::downlevel_defaults())));

const SOURCE: [u32; 2] = [301, 233];

#[test]
fn staged_footprints_are_exact_in_every_format_border_and_light() {
    // Windows of one slice and of several, upright and slanted.
    let shapes = [([1.05, 1.2], 0.0), ([2.0, 2.0], 0.0), ([3.2, 3.2], 45.0), ([1.0, 3.0], 30.0), ([7.0, 1.1], -10.0)];
    let (warper, mut random) = (on_gpu(&SMALLEST_CARD), Random(8));
    for (turn, format) in formats().repeat(2).into_iter().enumerate().filter(|&(turn, _)| is_taken(turn)) {
        let (source, (shrink, degrees)) = (noise(SOURCE, format), shapes[turn % 5]);
        let warp = view(SOURCE, shrink, degrees, [99, 75]).filter(EXACT_FILTERS[1 + (turn + turn / 4) % 3]);
        let warp = warp.border(random.pick(Border::ALL)).linear_light(turn % 3 == 1);
        let levels = tolerance(format, turn % 3 == 1);
        assert_within(
            &warper.warp(&source, &warp).unwrap(),
            &reference(&source, &warp),
            levels,
            &format!("{format}, {warp:?}"),
        );
    }
}

#[test]
fn a_nan_in_a_staged_window_reaches_only_the_pixels_whose_kernel_it_is_under() {
    let source = paint(SOURCE, format(SampleType::F32, 1), |x, y, _| if (x, y) == (150, 110) { f64::NAN } else { 0.5 });
    let warp = view(SOURCE, [2.3, 1.4], 25.0, [60, 50]).filter(Filter::Cubic);
    let count = |image: Image| values(&image).iter().filter(|value| value.is_nan()).count();
    let (got, expected) = (count(on_gpu(&CARD).warp(&source, &warp).unwrap()), count(reference(&source, &warp)));
    assert!(expected > 9 && got.abs_diff(expected) <= 1, "{got} pixels, and {expected} in the reference");
}

#[test]
fn shrinks_hold_their_decibels_in_every_arrangement_from_buffers_and_textures() {
    let (size, output) = ([640, 560], [150, 120]);
    let gpu = CARD.clone();
    let cases = SHAPES.into_iter().chain([([9.0, 9.0], 5.0), ([5.0, 5.5], 0.0)]).enumerate();
    for (turn, (shrink, degrees)) in cases.filter(|&(turn, _)| turn > 0 && (turn == 8 || is_taken(turn))) {
        let (filter, least) = if turn < SHAPES.len() { (Filter::Kaiser, 47.0) } else { (Filter::ALL[turn - 8], 45.0) };
        let warp = view(size, shrink, degrees, output).filter(filter);
        let warp = warp.linear_light(turn % 4 == 2).border([Border::Repeat, Border::Clamp, Border::Color][turn % 3]);
        let is_texture = turn % 2 == 0;
        let source = scene(size, if is_texture { PixelFormat::RGBA8 } else { formats()[turn * 5 / 2 % 8] });
        let drawn = |gpu: &Gpu| {
            if !is_texture {
                return on_gpu(gpu).warp(&source, &warp).unwrap();
            }
            let result = target(gpu, output, Rgba8Unorm, TextureUsages::STORAGE_BINDING);
            let mut encoder = gpu.device().create_command_encoder(&Default::default());
            gpu.record_source(&mut encoder, &(&upload(gpu, &source, Rgba8Unorm)).into(), &result, &warp).unwrap();
            gpu.queue().submit([encoder.finish()]);
            download(gpu, &result)
        };
        let got = drawn(&gpu);
        let decibels = psnr(&got, &reference(&source, &warp));
        assert!(decibels > least, "{}, {warp:?}: {decibels:.1} dB", source.format());
    }
}

#[test]
fn a_flat_colour_stays_flat_on_a_small_budget() {
    let (gpu, color) = (open(card().memory_budget(16 << 20)), [3, 200, 255, 2]);
    let source = Image::from_vec(color.repeat(900 * 900), [900; 2], 4).unwrap();
    let got = on_gpu(&gpu).warp(&source, &view([900; 2], [2.0, 2.1], 20.0, [400, 300])).unwrap();
    assert!(got.as_bytes() == color.repeat(400 * 300));
}

#[test]
fn tiles_that_share_words_keep_each_others_pixels() {
    // Beside a rolled horizon tiles are one or two pixels wide, and in a resident image they share rows.
    let (warp, gpu) = (floor([64, 64], [45, 37], 1.2).filter(Filter::Linear).border(Border::Repeat), &DEVICES[0]);
    for format in formats().into_iter().filter(|format| format.bytes() % 4 != 0) {
        let format = format.with_alpha(Alpha::None);
        let (source, mut expected) = (scene([64, 64], format), noise(warp.size(), format));
        let mut output = gpu.upload(&expected).unwrap();
        gpu.warp_into(&gpu.upload(&source).unwrap(), &mut output, warp.onto()).unwrap();
        // From main memory, each tile has rows of its own.
        on_gpu(gpu).warp_into(&source, &mut expected, warp.onto()).unwrap();
        assert_within(&gpu.download(&output).unwrap(), &expected, 0.0, &format.to_string());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_stored_pipeline_cache_is_written_read_and_survives_damage() {
    let (folder, source) = (tempfile::tempdir().unwrap(), noise([40, 30], PixelFormat::RGBA8));
    let warp = shift([0.5, 0.25], [40, 30]).filter(Filter::Linear);
    let run = || {
        let gpu = open(GpuOptions::new().backends(wgpu::Backends::VULKAN).pipeline_cache(folder.path().join("new")));
        assert_within(&on_gpu(&gpu).warp(&source, &warp).unwrap(), &reference(&source, &warp), 2.0, "cached");
        let files: Vec<_> =
            std::fs::read_dir(folder.path().join("new")).unwrap().map(|file| file.unwrap().path()).collect();
        assert_eq!(files.len(), 1);
        (std::fs::read(&files[0]).unwrap().len(), files[0].clone())
    };
    let (length, file) = run();
    assert!(length > 8 && run().0 >= length);
    std::fs::write(file, "damaged, and longer than a checksum").unwrap();
    assert_eq!(run().0, length);
}

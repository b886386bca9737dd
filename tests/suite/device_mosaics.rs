//! Fades and mosaics of textures, in the caller's encoder and render pass.

use quadwarp::gpu::{GpuOptions, TextureSource};
use quadwarp::mosaic::Layer;
use quadwarp::wgpu::TextureFormat::{R8Unorm, Rgba8Unorm};
use quadwarp::wgpu::TextureUsages;
use quadwarp::{Filter, Image, PixelFormat, Request, SampleType, Warp};

use crate::drawing::{WINDOW, frame};
use crate::lenses::PHOTO;
use crate::mosaics::{CANVAS, overlapping, ramp};
use crate::support::*;
use crate::texels::*;

/// No edge is so dark that a filter swings below 0.
fn picture(seed: u64) -> Image {
    let mut random = Random(seed);
    paint(PHOTO, PixelFormat::RGBA8, |_, _, channel| random.between(if channel == 3 { 0.7 } else { 0.3 }, 0.8))
}

#[test]
fn a_mosaic_of_textures_is_the_references_within_any_budget() {
    let (pictures, warps, mask) = ([1, 2, 3].map(picture), overlapping(7), ramp(CANVAS, SampleType::U8));
    let mut layers: Vec<Layer<'_>> =
        pictures.iter().zip(&warps).map(|(it, warp)| Layer::new(it.view(), warp)).collect();
    layers[0] = Layer::new(pictures[0].view(), warps[0].mask(&mask));
    let expected = REFERENCE.1.mosaic(&layers).unwrap();
    for gpu in DEVICES.iter().cloned().chain([open(GpuOptions::new().backends(apis()[0]).memory_budget(2 << 20))]) {
        let sources = pictures.each_ref().map(|it| TextureSource::new(&upload(&gpu, it, Rgba8Unorm)));
        let (texture, mut requests) = (upload(&gpu, &mask, R8Unorm), warps.each_ref().map(Request::from));
        requests[0] = requests[0].mask(&texture);
        let output = target(&gpu, CANVAS, Rgba8Unorm, TextureUsages::STORAGE_BINDING);
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        // The second mosaic must not see the sums of the first.
        gpu.record_mosaic(&mut encoder, &[(&sources[1], warps[0])], &output).unwrap();
        gpu.record_mosaic(&mut encoder, &sources.iter().zip(requests).collect::<Vec<_>>(), &output).unwrap();
        gpu.queue().submit([encoder.finish()]);
        assert_within(&download(&gpu, &output), &expected, 2.0, &format!("{gpu:?}"));
    }
}

#[test]
fn a_texture_fades_into_a_storage_texture_and_in_a_render_pass() {
    let (picture, mask) = (picture(1), ramp(WINDOW, SampleType::U8));
    // The last is drawn in passes, which may be further off at a sharp edge.
    let cases = [
        ([220.0, 160.0], Filter::Cubic, 0.0),
        ([120.0, 90.0], Filter::Cubic, 0.0),
        ([70.0, 50.0], Filter::Kaiser, 4.0),
    ];
    for (gpu, (extent, filter, further)) in DEVICES.iter().flat_map(|gpu| cases.map(|case| (gpu, case))) {
        let warp = Warp::place(PHOTO, Random(2).quad([9.0, 4.0], extent), WINDOW).unwrap().opacity(0.8).feather(30.0);
        let warp = warp.filter(filter);
        let source = TextureSource::new(&upload(gpu, &picture, Rgba8Unorm));
        let onto = |mut canvas: Image| {
            REFERENCE.1.warp_into(&picture, &mut canvas, warp.mask(&mask).onto()).map(|_| canvas).unwrap()
        };
        let hidden = upload(gpu, &mask, R8Unorm);
        let got = frame(gpu, Rgba8Unorm, 1, |encoder| {
            vec![(gpu.prepare(encoder, &source, Rgba8Unorm, warp.mask(&hidden)).unwrap(), [0, 0, WINDOW[0], WINDOW[1]])]
        });
        assert_within(
            &got,
            &onto(frame(gpu, Rgba8Unorm, 1, |_| Vec::new())),
            2.5 + further,
            &format!("{gpu:?}, in a pass"),
        );

        let output = target(gpu, WINDOW, Rgba8Unorm, TextureUsages::STORAGE_BINDING);
        let mut encoder = gpu.device().create_command_encoder(&Default::default());
        let misfit = upload(gpu, &ramp([9, 9], SampleType::U8), R8Unorm);
        let error = gpu.record_source(&mut encoder, &source, &output, warp.mask(&misfit)).unwrap_err();
        assert!(error.to_string().contains("the mask is 9 x 9"), "{error}");
        gpu.record_source(&mut encoder, &source, &output, warp.mask(&hidden)).unwrap();
        gpu.queue().submit([encoder.finish()]);
        let expected = onto(Image::new(WINDOW, PixelFormat::RGBA8).unwrap());
        assert_within(&download(gpu, &output), &expected, 2.0 + further, &format!("{gpu:?}"));
    }
}

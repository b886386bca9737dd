//! Textures as sources: layers, mip levels, atlases, few channels and video planes.

use quadwarp::gpu::{Gpu, TextureSource};
use quadwarp::video::{Chroma, ColorMatrix, FrameFormat, Siting};
use quadwarp::wgpu::TextureFormat::*;
use quadwarp::wgpu::{self, TextureFormat, TextureUsages};
use quadwarp::{Alpha, Border, Image, PixelFormat, SampleType, Warp};

use crate::support::*;
use crate::texels::*;

fn recorded(gpu: &Gpu, source: &TextureSource, format: TextureFormat, warp: &Warp) -> quadwarp::Result<Image> {
    let output = target(gpu, warp.size(), format, TextureUsages::STORAGE_BINDING);
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    gpu.record_source(&mut encoder, source, &output, warp)?;
    gpu.queue().submit([encoder.finish()]);
    Ok(download(gpu, &output))
}

/// One that enlarges, one that shrinks, and one that reads the pyramid.
fn warps(source: [u32; 2]) -> [Warp; 3] {
    [150.0, 50.0, 16.0].map(|side| Warp::place(source, Random(3).quad([9.0, 9.0], [side, side]), [120, 90]).unwrap())
}

#[test]
fn a_rectangle_of_a_mip_level_of_a_layer_is_a_picture_of_its_own() {
    let picture = scene([90, 70], PixelFormat::RGBA8);
    for (gpu, format) in DEVICES.iter().cloned().flat_map(|gpu| [(gpu.clone(), Rgba8Unorm), (gpu, Rgba8UnormSrgb)]) {
        let mut descriptor = descriptor([400, 300], format, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
        (descriptor.size.depth_or_array_layers, descriptor.mip_level_count) = (3, 2);
        let atlas = gpu.device().create_texture(&descriptor);
        let place = wgpu::TexelCopyTextureInfo {
            mip_level: 1,
            origin: wgpu::Origin3d { x: 31, y: 17, z: 2 },
            ..atlas.as_image_copy()
        };
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(360), ..Default::default() };
        gpu.queue().write_texture(
            place,
            picture.as_bytes(),
            layout,
            wgpu::Extent3d { width: 90, height: 70, depth_or_array_layers: 1 },
        );
        let source = TextureSource::new(&atlas).layer(2).mip_level(1).rect([31, 17], [90, 70]);
        for (warp, border) in warps([90, 70]).into_iter().zip([Border::Repeat, Border::Clamp, Border::Color]) {
            let warp = warp.border(border);
            assert_within(
                &recorded(&gpu, &source, Rgba8Unorm, &warp).unwrap(),
                &reference(&picture, &warp),
                2.5,
                &format!("{gpu:?}, {format:?}, {border}"),
            );
        }
        let wrong = [
            (source.clone().layer(3), "3 layers"),
            (source.clone().mip_level(40), "2 levels"),
            (source.clone().rect([111, u32::MAX], [90, 70]), "[200, 150] pixels"),
            (source.rect([0, 0], [0, 9]), "not empty"),
        ];
        for (source, message) in wrong {
            assert!(
                recorded(&gpu, &source, Rgba8Unorm, &warps([90, 70])[0]).unwrap_err().to_string().contains(message)
            );
        }
    }
}

#[test]
fn one_channel_is_grey_and_two_are_grey_with_alpha_or_plain_numbers() {
    let gpu = DEVICES[0].clone();
    let cases = [
        (R8Unorm, Alpha::Straight, Rgba8Unorm, [0, 0, 0, 9]),
        (Rg8Unorm, Alpha::Straight, Rgba8Unorm, [0, 0, 0, 1]),
        (Rg8Unorm, Alpha::None, Rgba16Float, [0, 1, 8, 9]),
        (R16Float, Alpha::None, R32Float, [0; 4]),
        (Rg32Float, Alpha::None, Rg32Float, [0, 1, 0, 0]),
    ];
    for (index, (from, alpha, to, order)) in cases.into_iter().enumerate() {
        let picture = scene([90, 70], format(SampleType::U8, from.components().into())).with_alpha(alpha);
        let value = |x, y, channel: usize| {
            pixel(&picture, x, y)
                .get(order[channel])
                .map_or(f64::from(order[channel] == 9), |&value| f64::from(value) / 255.0)
        };
        let spread = paint([90, 70], format(SampleType::F32, to.components().into()).with_alpha(alpha), value);
        let source = TextureSource::new(&upload(&gpu, &picture, from)).alpha(alpha);
        for warp in [warps([90, 70])[index % 2], warps([90, 70])[2]] {
            let got = recorded(&gpu, &source, to, &warp).unwrap().with_alpha(alpha);
            assert_within(&got, &reference(&spread, &warp), 2.5, &format!("{from:?} to {to:?}"));
        }
    }
}

#[test]
fn video_planes_become_rgb_by_their_matrix_range_and_siting() {
    // Ramps, which any right interpolation of the chroma gives back.
    let color = |x: f64, y: f64| [0.1 + x / 40.0, 0.5, 0.9 - y / 30.0];
    let size = [31, 23];
    let cases = [
        (FrameFormat::new(Chroma::Nv12).matrix(ColorMatrix::Bt709), [0.2126, 0.0722], false, [2, 2], [0.0, 0.5]),
        (
            FrameFormat::new(Chroma::Yuv420).siting(Siting::Centre).full_range(true),
            [0.299, 0.114],
            true,
            [2, 2],
            [0.5, 0.5],
        ),
        (FrameFormat::new(Chroma::Yuv444).matrix(ColorMatrix::Bt2020), [0.2627, 0.0593], false, [1, 1], [0.0, 0.0]),
    ];
    let picture = paint(size, format(SampleType::F32, 4), |x, y, channel| {
        *color(x.into(), y.into()).get(channel).unwrap_or(&1.0)
    });
    let inner = Warp::rectify(quad([[4.0, 4.0], [27.0, 5.0], [26.0, 19.0], [5.0, 18.0]]), [40, 30]).unwrap();
    for (gpu, (frame, [of_red, of_blue], is_full, step, offset)) in DEVICES.iter().cloned().cycle().zip(cases) {
        let stored = |x: f64, y: f64| {
            let [red, green, blue] = color(x, y);
            let luma = of_red * red + of_blue * blue + (1.0 - of_red - of_blue) * green;
            let [black, range, swing] = if is_full { [0.0, 255.0, 255.0] } else { [16.0, 219.0, 224.0] };
            [
                black + range * luma,
                128.0 + swing * (blue - luma) / (2.0 - 2.0 * of_blue),
                128.0 + swing * (red - luma) / (2.0 - 2.0 * of_red),
            ]
            .map(|level| level / 255.0)
        };
        let luma = upload(&gpu, &paint(size, PixelFormat::GRAY8, |x, y, _| stored(x.into(), y.into())[0]), R8Unorm);
        let chroma = |first: usize, channels| {
            let value = |x, y, channel: usize| {
                stored(f64::from(x * step[0]) + offset[0], f64::from(y * step[1]) + offset[1])[first + channel]
            };
            let plane =
                paint([0, 1].map(|axis| size[axis].div_ceil(step[axis])), format(SampleType::U8, channels), value);
            upload(&gpu, &plane, [R8Unorm, Rg8Unorm][channels - 1])
        };
        let planes = if frame.planes() == 2 { vec![chroma(1, 2)] } else { vec![chroma(1, 1), chroma(2, 1)] };
        let source = TextureSource::from_planes(&luma, &planes.iter().collect::<Vec<_>>(), frame);
        assert_within(
            &recorded(&gpu, &source, Rgba16Float, &inner).unwrap(),
            &reference(&picture, &inner),
            2.5,
            &format!("{frame:?}"),
        );
        let lacking = TextureSource::from_planes(&luma, &[], frame);
        assert!(recorded(&gpu, &lacking, Rgba8Unorm, &inner).unwrap_err().to_string().contains("as many planes"));
    }
}

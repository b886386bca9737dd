//! Every kind of map, with and without a mask and `onto`, wherever pixels can lie.

use quadwarp::array::{ArrayOptions, ArrayView, ArrayViewMut, Element};
use quadwarp::gpu::{Gpu, TextureSource};
use quadwarp::mosaic::Layer;
use quadwarp::tensor::{Layout, TensorFormat};
use quadwarp::video::{Chroma, Frame, FrameFormat, FrameMut, Siting};
use quadwarp::wgpu::TextureFormat::{R8Unorm, Rgba8Unorm};
use quadwarp::wgpu::{self, Texture, TextureUsages, util::DeviceExt};
use quadwarp::{Alpha, Color, Error, Filter, Image, Mask, PixelFormat, Remap, Request, SampleType, Warp, Warper};

use crate::device_tensors::{after, storage};
use crate::drawing::{WINDOW, frame, wall};
use crate::lenses::{PHOTO, lenses};
use crate::mosaics::ramp;
use crate::support::*;
use crate::tables::torn;
use crate::texels::{descriptor, download, target, upload};

/// One picture, one canvas and one request.
struct Case<'a> {
    picture: &'a Image,
    canvas: &'a Image,
    request: Request<'a>,
}

type OnHost = fn(&Warper, &Case<'_>) -> Image;
type OnDevice = fn(&Gpu, &Case<'_>) -> Image;

const ON_HOST: [(&str, OnHost); 6] = [
    ("an image", image),
    ("a mosaic", mosaic),
    ("an array of f64", array),
    ("a tensor of u8", |warper, case| host_tensor(warper, case, Element::U8, Layout::Nhwc)),
    ("a tensor of u8 in planes", |warper, case| host_tensor(warper, case, Element::U8, Layout::Nchw)),
    ("a tensor of f32", |warper, case| host_tensor(warper, case, Element::F32, Layout::Nchw)),
];

const ON_DEVICE: [(&str, OnDevice); 8] = [
    ("a resident image", resident),
    ("a texture", |gpu, case| texture(gpu, case, TextureUsages::COPY_SRC)),
    ("a texture that cannot be copied", |gpu, case| texture(gpu, case, TextureUsages::TEXTURE_BINDING)),
    ("a pass", pass),
    ("a tensor of u8", |gpu, case| device_tensor(gpu, case, Element::U8, Layout::Nhwc)),
    ("a tensor of f16", |gpu, case| device_tensor(gpu, case, Element::F16, Layout::Nchw)),
    ("a tensor of f32", |gpu, case| device_tensor(gpu, case, Element::F32, Layout::Nchw)),
    ("a mosaic", texture_mosaic),
];

const GREY: [u8; 4] = [128, 128, 128, 255];

/// Calls `visit` with each map, and its name. None has a feather, which a mosaic would take for a weight.
fn each_map(mut visit: impl FnMut(&str, Result<&Warp, &Remap<'_>>)) {
    let (tables, grey) = (torn(WINDOW), Color::from_rgba8(GREY));
    let warp = Warp::place(PHOTO, Random(3).quad([9.0, 4.0], [210.0, 150.0]), WINDOW).unwrap();
    let warp = warp.filter(Filter::Linear).background(grey).feather(0.0);
    let mesh = Remap::mesh(&[-9.0, 150.0, 20.0, 170.0], &[5.0, -8.0, 100.0, 130.0], [2, 2], WINDOW).unwrap();
    visit("a homography", Ok(&warp));
    visit("a lens", Ok(&warp.with_calibration(&lenses()[1], PHOTO).unwrap()));
    for (name, remap) in [("a table", tables.remap()), ("a mesh", mesh)] {
        visit(name, Err(&remap.filter(Filter::Linear).background(grey).feather(0.0)));
    }
}

fn request<'a>(map: impl Into<Request<'a>>, mask: Option<Mask<'a>>, onto: bool) -> Request<'a> {
    let request = mask.into_iter().fold(map.into(), Request::mask);
    if onto { request.onto() } else { request }
}

fn in_memory<'a>(map: Result<&Warp, &Remap<'a>>) -> Request<'a> {
    map.map_or_else(Request::from, Request::from)
}

fn picture() -> Image {
    let mut random = Random(1);
    paint(PHOTO, PixelFormat::RGBA8, |_, _, channel| random.between(if channel == 3 { 0.6 } else { 0.2 }, 0.9))
}

#[test]
fn every_request_is_the_references_in_main_memory() {
    let (picture, canvas, mask, mut turn) =
        (picture(), scene(WINDOW, PixelFormat::RGBA8), ramp(WINDOW, SampleType::U8), 0);
    each_map(|name, map| {
        for (mask, onto) in [None, Some(Mask::from(&mask))].into_iter().flat_map(|mask| [(mask, false), (mask, true)]) {
            let case = Case { picture: &picture, canvas: &canvas, request: request(in_memory(map), mask, onto) };
            let expected = image(&REFERENCE.1, &case);
            for (place, draw) in ON_HOST {
                turn += 1;
                for (backend, warper) in CPUS.last().into_iter().chain(GPUS.first().filter(|_| is_taken(turn))) {
                    let context = format!("{name}, mask {}, onto {onto}, {place}, {backend}", mask.is_some());
                    assert_within(&draw(warper, &case), &expected, 2.0, &context);
                }
            }
        }
    });
}

#[test]
fn every_request_is_the_references_on_a_device() {
    let (picture, gpu, mut turn) = (picture(), &DEVICES[0], 0);
    let masks = [SampleType::U8, SampleType::F32].map(|sample| ramp(WINDOW, sample));
    let texture = upload(gpu, &masks[0], R8Unorm);
    let masks = [None, Some((Mask::from(&texture), &masks[0])), Some((Mask::from(&masks[1]), &masks[1]))];
    each_map(|name, map| {
        let uploaded = map.err().map(|remap| gpu.upload_remap(remap, PHOTO).unwrap());
        for (way, on_device) in [in_memory(map)].into_iter().chain(uploaded.as_ref().map(Request::from)).enumerate() {
            for ((kind, mask), onto) in masks.into_iter().enumerate().flat_map(|mask| [(mask, false), (mask, true)]) {
                for (place, draw) in ON_DEVICE {
                    turn += 1;
                    if !is_taken(turn) || (way == 1 && place == "a mosaic") {
                        continue;
                    }
                    let canvas = &if place == "a pass" { wall(WINDOW) } else { scene(WINDOW, PixelFormat::RGBA8) };
                    let on_host = request(in_memory(map), mask.map(|mask| mask.1.into()), onto);
                    let expected = image(&REFERENCE.1, &Case { picture: &picture, canvas, request: on_host });
                    let case =
                        Case { picture: &picture, canvas, request: request(on_device, mask.map(|it| it.0), onto) };
                    let context = format!("{name} {way}, mask {kind}, onto {onto}, {place}");
                    assert_within(&draw(gpu, &case), &expected, 2.5, &context);
                }
            }
        }
    });
}

/// All planes hold one ramp, and each chroma sample lies on a luma pixel. So both must come out alike there.
#[test]
fn every_request_draws_luma_as_an_image_and_chroma_in_step() {
    let layout = FrameFormat::new(Chroma::Yuv420).siting(Siting::TopLeft).full_range(true);
    let plane = |size: [u32; 2], step: u32, dark: f64| {
        paint(size.map(|side| side.div_ceil(step)), PixelFormat::GRAY8, |x, y, _| {
            dark + f64::from((x + y) * step) / 900.0
        })
    };
    let planes = |size, dark| [1, 2, 2].map(|step| plane(size, step, dark).as_bytes().to_vec()).concat();
    let mask = paint(WINDOW, PixelFormat::GRAY8, |x, y, _| f64::from(x + y) / f64::from(WINDOW[0] + WINDOW[1]));
    let (bytes, [width, height]) = (planes(PHOTO, 0.5), WINDOW.map(|it| it as usize));
    each_map(|name, map| {
        for (mask, onto) in [None, Some(Mask::from(&mask))].into_iter().flat_map(|mask| [(mask, false), (mask, true)]) {
            let (request, mut drawn) = (request(in_memory(map), mask, onto), planes(WINDOW, 0.0));
            let mut output = FrameMut::packed(&mut drawn, WINDOW, layout).unwrap();
            CPUS[0].1.warp_frame(&Frame::packed(&bytes, PHOTO, layout).unwrap(), &mut output, request).unwrap();

            let (context, (luma, chroma)) =
                (format!("{name}, mask {}, onto {onto}", mask.is_some()), drawn.split_at(width * height));
            let case = Case { picture: &plane(PHOTO, 1, 0.5), canvas: &plane(WINDOW, 1, 0.0), request };
            assert_within(
                &Image::from_vec(luma.to_vec(), WINDOW, 1).unwrap(),
                &image(&REFERENCE.1, &case),
                1.0,
                &context,
            );
            let sites = (0..height).step_by(2).flat_map(|y| luma[y * width..][..width].iter().step_by(2));
            let apart = sites.cycle().zip(chroma).filter(|(luma, chroma)| luma.abs_diff(**chroma) > 2).count();
            // A chroma sample is wider, so they differ along the outline.
            assert!(apart * 12 < chroma.len(), "{context}: {apart} of {}", chroma.len());
        }
    });
}

#[test]
fn what_cannot_be_drawn_says_why() {
    let (picture, gpu, tables) = (picture(), &DEVICES[0], torn(WINDOW));
    let (warp, texture) = (resize(PHOTO, WINDOW), upload(gpu, &ramp(WINDOW, SampleType::U8), R8Unorm));
    let (uploaded, warper) = (gpu.upload_remap(&tables.remap(), PHOTO).unwrap(), &CPUS[0].1);
    assert_eq!(warper.warp(&picture, warp.mask(&texture)), Err(Error::OnDevice { what: "mask" }));
    assert_eq!(warper.warp(&picture, &uploaded), Err(Error::OnDevice { what: "table" }));
    assert_eq!(warper.warp(&picture, warp.onto()), Err(Error::NothingUnder));
    assert_eq!(gpu.warp(&gpu.upload(&picture).unwrap(), warp.onto()).err(), Some(Error::NothingUnder));

    let (source, mut encoder) = (source(gpu, &picture), gpu.device().create_command_encoder(&Default::default()));
    let output = gpu.device().create_texture(&descriptor(WINDOW, Rgba8Unorm, TextureUsages::STORAGE_BINDING));
    let unreadable = gpu.record_source(&mut encoder, &source, &output, warp.onto()).unwrap_err();
    assert!(unreadable.to_string().contains("COPY_SRC or TEXTURE_BINDING"), "{unreadable}");
    let cut_alone = gpu.record_mosaic(&mut encoder, &[(&source, Request::from(&uploaded))], &output).unwrap_err();
    assert!(cut_alone.to_string().contains("as a `Remap`"), "{cut_alone}");
}

fn image(warper: &Warper, case: &Case<'_>) -> Image {
    let mut output = case.canvas.clone();
    warper.warp_into(case.picture, &mut output, case.request).map(|_| output).unwrap()
}

fn mosaic(warper: &Warper, case: &Case<'_>) -> Image {
    let mut output = case.canvas.clone();
    warper.mosaic_into(&[Layer::new(case.picture.view(), case.request)], &mut output).map(|_| output).unwrap()
}

fn array(warper: &Warper, case: &Case<'_>) -> Image {
    let (samples, mut drawn) = (values(case.picture), values(case.canvas));
    let source = ArrayView::interleaved(&samples, PHOTO, 4).unwrap().with_alpha(Alpha::Straight);
    let mut output = ArrayViewMut::interleaved(&mut drawn, WINDOW, 4).unwrap().with_alpha(Alpha::Straight);
    warper.warp_array(source, &mut output, case.request, &ArrayOptions::new()).unwrap();
    paint(WINDOW, PixelFormat::RGBA8, |x, y, channel| drawn[4 * (y * WINDOW[0] + x) as usize + channel])
}

/// Fills a tensor with the canvas, has `draw` change its bytes, and reads it back. Floats are stored as 4 * sample - 2.
fn through_tensor(
    case: &Case<'_>,
    element: Element,
    layout: Layout,
    draw: impl FnOnce(&TensorFormat, &mut [u8]),
) -> Image {
    let mut format = TensorFormat::new(WINDOW, 4, element, layout).unwrap();
    if element != Element::U8 {
        format = format.normalize(&[0.5], &[0.25]).unwrap();
    }
    let mut bytes = vec![0; format.bytes(1) as usize];
    CPUS[0]
        .1
        .crops(case.canvas.view().into(), &[shift([0.0; 2], WINDOW)], &mut bytes, &format, &ArrayOptions::new())
        .unwrap();
    draw(&format, &mut bytes);
    paint(WINDOW, PixelFormat::RGBA8, |x, y, channel| {
        let (pixel, pixels) = ((y * WINDOW[0] + x) as usize, (WINDOW[0] * WINDOW[1]) as usize);
        let at = if layout == Layout::Nchw { channel * pixels + pixel } else { 4 * pixel + channel };
        match element {
            Element::U8 => f64::from(bytes[at]) / 255.0,
            Element::F16 => half::f16::from_ne_bytes(bytes.as_chunks().0[at]).to_f64() / 4.0 + 0.5,
            _ => f64::from(f32::from_ne_bytes(bytes.as_chunks().0[at])) / 4.0 + 0.5,
        }
    })
}

fn host_tensor(warper: &Warper, case: &Case<'_>, element: Element, layout: Layout) -> Image {
    through_tensor(case, element, layout, |format, bytes| {
        warper.crops(case.picture.view().into(), &[case.request], bytes, format, &ArrayOptions::new()).unwrap();
    })
}

fn device_tensor(gpu: &Gpu, case: &Case<'_>, element: Element, layout: Layout) -> Image {
    through_tensor(case, element, layout, |format, bytes| {
        let (buffer, source) = (storage(gpu, format.bytes(1)), source(gpu, case.picture));
        gpu.queue().write_buffer(&buffer, 0, bytes);
        let drawn = after(gpu, &buffer, |encoder| {
            gpu.record_crops(encoder, &source, &[case.request], &buffer, format).unwrap()
        });
        bytes.copy_from_slice(&drawn[..bytes.len()]);
    })
}

fn source(gpu: &Gpu, picture: &Image) -> TextureSource {
    TextureSource::new(&upload(gpu, picture, Rgba8Unorm))
}

fn resident(gpu: &Gpu, case: &Case<'_>) -> Image {
    let mut output = gpu.upload(case.canvas).unwrap();
    gpu.warp_into(&gpu.upload(case.picture).unwrap(), &mut output, case.request).unwrap();
    gpu.download(&output).unwrap()
}

/// A storage texture that holds the canvas, after `record`.
fn stored(
    gpu: &Gpu,
    canvas: &Image,
    usage: TextureUsages,
    record: impl FnOnce(&mut wgpu::CommandEncoder, &Texture),
) -> Image {
    let descriptor = descriptor(WINDOW, Rgba8Unorm, TextureUsages::STORAGE_BINDING | usage);
    let output = gpu.device().create_texture_with_data(gpu.queue(), &descriptor, Default::default(), canvas.as_bytes());
    let (mut encoder, mut readable) = (gpu.device().create_command_encoder(&Default::default()), output.clone());
    record(&mut encoder, &output);
    if usage != TextureUsages::COPY_SRC {
        readable = target(gpu, WINDOW, Rgba8Unorm, TextureUsages::STORAGE_BINDING);
        gpu.record_source(&mut encoder, &TextureSource::new(&output), &readable, &shift([0.0; 2], WINDOW)).unwrap();
    }
    gpu.queue().submit([encoder.finish()]);
    download(gpu, &readable)
}

fn texture(gpu: &Gpu, case: &Case<'_>, usage: TextureUsages) -> Image {
    stored(gpu, case.canvas, usage, |encoder, output| {
        gpu.record_source(encoder, &source(gpu, case.picture), output, case.request).unwrap();
    })
}

fn texture_mosaic(gpu: &Gpu, case: &Case<'_>) -> Image {
    stored(gpu, case.canvas, TextureUsages::COPY_SRC, |encoder, output| {
        gpu.record_mosaic(encoder, &[(&source(gpu, case.picture), case.request)], output).unwrap();
    })
}

fn pass(gpu: &Gpu, case: &Case<'_>) -> Image {
    frame(gpu, Rgba8Unorm, 1, |encoder| {
        vec![(
            gpu.prepare(encoder, &source(gpu, case.picture), Rgba8Unorm, case.request).unwrap(),
            [0, 0, WINDOW[0], WINDOW[1]],
        )]
    })
}

//! Warps through lookup tables.

use quadwarp::array::{Array, ArrayOptions, ArrayView, Element};
use quadwarp::{Border, Error, Filter, PixelFormat, Remap, SampleType};

use crate::support::*;

const SOURCE: [u32; 2] = [157, 113];
const SIZE: [u32; 2] = [301, 70];

pub struct Tables([Vec<f32>; 2], [u32; 2]);

impl Tables {
    pub fn new(size: [u32; 2], mut entry: impl FnMut(f64, f64) -> [f64; 2]) -> Self {
        let pixels = (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (x, y)));
        let entries: Vec<[f64; 2]> = pixels.map(|(x, y)| entry(x.into(), y.into())).collect();
        Self([0, 1].map(|axis| entries.iter().map(|entry| entry[axis] as f32).collect()), size)
    }

    pub fn remap(&self) -> Remap<'_> {
        Remap::new(&self.0[0], &self.0[1], self.1).unwrap()
    }
}

/// Waves that enlarge and shrink, and run over the source's edges, with a tear and a hole.
pub fn torn(size: [u32; 2]) -> Tables {
    Tables::new(size, |x, y| {
        let tear = if x + y > 190.0 { -61.3 } else { 0.0 };
        let hole = if (x - 80.0).hypot(y - 30.0) < 9.0 { f64::NAN } else { 0.0 };
        [0.8 * x - 9.2 + tear + 9.0 * (x / 14.0).sin() + hole, 1.7 * y - 6.1 + 7.0 * (x / 23.0 + y / 31.0).cos()]
    })
}

#[test]
fn every_backend_agrees_with_the_reference() {
    let (tables, formats) = (torn(SIZE), formats());
    for (turn, (&filter, &border)) in
        Filter::ALL.iter().flat_map(|filter| Border::ALL.iter().map(move |border| (filter, border))).enumerate()
    {
        if !is_taken(turn) {
            continue;
        }
        let (format, linear_light) = (formats[turn * 5 % formats.len()], turn % 7 == 6);
        let remap = tables.remap().filter(filter).border(border).antialias(turn % 3 > 0).linear_light(linear_light);
        let source = noise(SOURCE, format);
        let expected = REFERENCE.1.warp(&source, &remap).unwrap();
        for (name, warper) in fast_backends() {
            let got = warper.warp(&source, &remap).unwrap();
            if filter == Filter::Nearest {
                assert!(
                    differences(&got, &expected).iter().filter(|&&off| off > 0.0).count() < 40 * format.channels(),
                    "{name}, {border}"
                );
            } else if filter == Filter::Kaiser {
                assert!(psnr(&got, &expected) > 47.0, "{name}, {border}, {format}: {:.1} dB", psnr(&got, &expected));
            } else {
                let limit = tolerance(format, linear_light);
                assert_within(&got, &expected, limit, &format!("{name}, {filter}, {border}, {format}"));
            }
        }
    }
}

#[test]
fn a_table_of_a_homography_gives_that_warp() {
    let source = noise(SOURCE, PixelFormat::RGBA8);
    let warp =
        quadwarp::Warp::rectify(quad([[-9.0, 7.0], [150.0, -4.0], [170.0, 100.0], [8.0, 119.0]]), [120, 90]).unwrap();
    let warp = warp.filter(Filter::Cubic);
    let back = warp.homography(SOURCE).inverse();
    let tables = Tables::new(warp.size(), |x, y| (back.map_point([x + 0.5, y + 0.5]).unwrap() - 0.5).into());
    assert_within(&REFERENCE.1.warp(&source, &tables.remap()).unwrap(), &reference(&source, &warp), 2.0, "table");
}

#[test]
fn whole_entries_copy_pixels_and_a_tear_is_not_smeared() {
    let source = noise(SOURCE, PixelFormat::RGB8);
    let tables = Tables::new(SOURCE, |x, y| [(x + 100.0) % 157.0, y]);
    let expected = paint(SOURCE, PixelFormat::RGB8, |x, y, channel| {
        f64::from(pixel(&source, (x + 100) % 157, y)[channel]) / 255.0
    });
    for (name, warper) in all_backends() {
        assert_within(&warper.warp(&source, &tables.remap()).unwrap(), &expected, 0.0, name);
    }
}

#[test]
fn a_fine_checkerboard_shrunk_through_a_table_is_flat_grey() {
    let checks = paint([900, 700], PixelFormat::GRAY8, |x, y, _| f64::from((x + y) % 2));
    let tables = Tables::new([90, 70], |x, y| [30.0 + 2.6 * x + 0.07 * x * x, 30.0 + 2.7 * y + 0.09 * y * y + 0.3 * x]);
    for (name, warper) in all_backends() {
        assert!(
            warper.warp(&checks, &tables.remap()).unwrap().as_bytes().iter().all(|grey| grey.abs_diff(128) <= 3),
            "{name}"
        );
    }
}

#[test]
fn wild_tables_stay_close_to_the_reference() {
    let (source, mut random) = (scene([64, 48], PixelFormat::RGB8), Random(9));
    for (turn, &border) in Border::ALL.iter().enumerate() {
        let mut wild = || match (random.next() * 20.0) as u32 {
            0 => random.pick(&[f64::NAN, f64::INFINITY, -3e38, 1e-40, -1.0]),
            1 => random.between(-1e9, 1e9),
            _ => random.between(-20.0, 80.0),
        };
        let tables = Tables::new([[37, 21], [1, 300], [300, 1], [18, 40]][turn % 4], |_, _| [wild(), wild()]);
        for antialias in [false, true] {
            let remap = tables.remap().border(border).antialias(antialias);
            let expected = REFERENCE.1.warp(&source, &remap).unwrap();
            for (name, warper) in fast_backends() {
                let psnr = psnr(&warper.warp(&source, &remap).unwrap(), &expected);
                assert!(psnr > if antialias { 42.0 } else { 55.0 }, "{name}, {border}, {antialias}: {psnr}");
            }
        }
    }
}

#[test]
fn arrays_a_small_budget_and_drawing_onto_give_the_same() {
    let (tables, source) = (torn([301, 150]), scene(SOURCE, format(SampleType::F32, 1)));
    let (remap, size) = (tables.remap(), tables.remap().size());
    let expected = REFERENCE.1.warp(&source, &remap).unwrap();
    #[cfg(feature = "gpu")]
    {
        let small = on_gpu(&open(quadwarp::gpu::GpuOptions::new().backends(apis()[0]).memory_budget(1 << 20)));
        assert_within(&small.warp(&source, &remap).unwrap(), &expected, 0.5, "in pieces");
    }

    let (doubles, mut array) = (values(&source), Array::new(size, 1, Element::F64).unwrap());
    let view = ArrayView::interleaved(&doubles, SOURCE, 1).unwrap();
    CPUS[0].1.warp_array(view, &mut array.view_mut(), &remap, &ArrayOptions::new()).unwrap();
    assert!(
        array
            .samples::<f64>()
            .unwrap()
            .iter()
            .zip(values(&expected))
            .all(|(got, expected)| (got - expected).abs() < 0.002)
    );

    let onto = |warper: &quadwarp::Warper| {
        let mut canvas = noise(size, source.format());
        warper.warp_into(&source, &mut canvas, remap.onto()).unwrap();
        canvas
    };
    let expected = onto(&REFERENCE.1);
    assert_eq!(pixel(&expected, 80, 30), pixel(&noise(size, source.format()), 80, 30));
    fast_backends().for_each(|(name, warper)| assert_within(&onto(warper), &expected, 0.5, name));
}

#[test]
#[cfg(feature = "gpu")]
fn a_table_stays_on_the_device() {
    let (gpu, tables) = (own_gpu(), torn(SIZE));
    let (remap, source) = (tables.remap(), noise(SOURCE, PixelFormat::RGB8));
    let (resident, frame) = (gpu.upload_remap(&remap, SOURCE).unwrap(), gpu.upload(&source).unwrap());
    let mut output = gpu.create_image(SIZE, PixelFormat::RGB8).unwrap();
    gpu.warp_into(&frame, &mut output, &resident).unwrap();
    let before = gpu.counters();
    gpu.warp_into(&frame, &mut output, &resident).unwrap();
    assert_eq!((gpu.counters().bytes_uploaded, gpu.counters().buffers), (before.bytes_uploaded, before.buffers));
    assert_within(&gpu.download(&output).unwrap(), &REFERENCE.1.warp(&source, &remap).unwrap(), 1.0, "resident");

    assert_eq!(gpu.download(&gpu.warp(&frame, &resident).unwrap()), gpu.download(&output));
    let mut expected = noise(SIZE, PixelFormat::RGB8);
    gpu.upload_into(&expected, &mut output).unwrap();
    gpu.warp_into(&frame, &mut output, resident.onto()).unwrap();
    REFERENCE.1.warp_into(&source, &mut expected, remap.onto()).unwrap();
    assert_within(&gpu.download(&output).unwrap(), &expected, 1.0, "resident, onto");

    let other = gpu.upload(quadwarp::Image::new([9, 9], PixelFormat::RGB8).unwrap()).unwrap();
    assert!(gpu.warp_into(&other, &mut output, &resident).unwrap_err().to_string().contains("157 x 113, not 9 x 9"));
}

#[test]
fn a_table_of_the_wrong_length_is_refused() {
    assert_eq!(Remap::new(&[0.0; 6], &[0.0; 5], [3, 2]).unwrap_err(), Error::Table { size: [3, 2], found: 5 });
}

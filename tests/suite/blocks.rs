//! Sources that are read by windows, and sinks of blocks.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use quadwarp::array::{ArrayOptions, ArrayView, ArrayViewMut};
use quadwarp::blocks::{BlockSink, Samples, WindowSource};
use quadwarp::mosaic::Layer;
use quadwarp::{Border, Error, Filter, Homography, Image, PixelFormat, Request, Result, SampleType, Warp};

use crate::support::*;

/// Less memory is not used.
const LEAST: u64 = 8 << 20;

/// An array that can only be read by windows, with the bytes of the largest and of all.
struct Counted<'a> {
    array: ArrayView<'a>,
    tile: Option<[u32; 2]>,
    largest: AtomicU64,
    total: AtomicU64,
}

fn counted<'a>(array: impl Into<ArrayView<'a>>, tile: Option<[u32; 2]>) -> Counted<'a> {
    Counted { array: array.into(), tile, largest: 0.into(), total: 0.into() }
}

impl WindowSource for Counted<'_> {
    fn size(&self) -> [u32; 2] {
        self.array.size()
    }

    fn samples(&self) -> Samples {
        self.array.into()
    }

    fn read(&self, origin: [u32; 2], mut window: ArrayViewMut<'_>) -> Result<()> {
        let bytes = window.rows_mut().map(|row| row.len() as u64).sum();
        self.largest.fetch_max(bytes, Relaxed);
        self.total.fetch_add(bytes, Relaxed);
        self.array.read(origin, window)
    }

    fn tile(&self) -> Option<[u32; 2]> {
        self.tile
    }
}

/// Collects an output, over the bytes that it begins with.
struct Collected {
    bytes: Vec<u8>,
    size: [u32; 2],
    tile: Option<[u32; 2]>,
    blocks: usize,
}

impl Collected {
    fn new(bytes: &[u8], size: [u32; 2], tile: Option<[u32; 2]>) -> Self {
        Self { bytes: bytes.into(), size, tile, blocks: 0 }
    }

    fn lines(&mut self, [left, top]: [u32; 2]) -> impl Iterator<Item = &mut [u8]> {
        let row = self.bytes.len() / self.size[1] as usize;
        let start = left as usize * row / self.size[0] as usize;
        self.bytes.chunks_mut(row).skip(top as usize).map(move |line| &mut line[start..])
    }

    fn like(&self, other: &Image) -> Image {
        let mut image = other.clone();
        image.as_bytes_mut().copy_from_slice(&self.bytes);
        image
    }
}

impl BlockSink for Collected {
    fn write(&mut self, origin: [u32; 2], block: ArrayView<'_>) -> Result<()> {
        let unit = self.tile.unwrap_or([self.size[0], 1]);
        for axis in 0..2 {
            let end = origin[axis] + block.size()[axis];
            let is_on_grid = |at: u32| at.is_multiple_of(unit[axis]) || at == self.size[axis];
            assert!(is_on_grid(origin[axis]) && is_on_grid(end), "{origin:?}");
        }
        self.blocks += 1;
        self.lines(origin).zip(block.rows()).for_each(|(line, row)| line[..row.len()].copy_from_slice(row));
        Ok(())
    }

    fn tile(&self) -> Option<[u32; 2]> {
        self.tile
    }

    fn read(&mut self, origin: [u32; 2], mut block: ArrayViewMut<'_>) -> Result<()> {
        self.lines(origin).zip(block.rows_mut()).for_each(|(line, row)| row.copy_from_slice(&line[..row.len()]));
        Ok(())
    }
}

#[test]
fn blocks_have_the_pixels_of_a_warp_in_memory_and_no_window_passes_the_limit() {
    let (from, to, pixels) = ([1100, 800], [610, 430], format(SampleType::F32, 3));
    let (source, canvas, mut random) = (scene(from, pixels), scene(to, pixels), Random(37));
    let mask = crate::mosaics::ramp(to, SampleType::U8);
    for (case, &border) in Border::ALL.iter().cycle().take(10).enumerate() {
        let warp = match case % 3 {
            0 => Warp::rectify(random.quad([-90.0, -60.0], [1300.0, 900.0]), to).unwrap(),
            1 => Warp::place(from, random.quad([30.0, 20.0], [520.0, 380.0]), to).unwrap(),
            _ => resize(from, to),
        };
        let warp = warp.border(border).filter([Filter::Auto, Filter::Cubic][case % 2]).feather(9.0 * (case % 2) as f64);
        let request = if case % 4 == 1 { warp.mask(&mask).onto() } else { Request::from(&warp) };
        let tiles = [[None, Some([64, 48])], [Some([1100, 7]), None], [Some([128, 128]), Some([256, 256])]][case % 3];
        for (name, warper) in CPUS.last().into_iter().chain(GPUS.first().filter(|_| is_taken(case))) {
            let (windows, mut sink) =
                (counted(source.view(), tiles[0]), Collected::new(canvas.as_bytes(), to, tiles[1]));
            warper.warp_blocks(&windows, &mut sink, request, &ArrayOptions::new(), LEAST).unwrap();
            let mut expected = canvas.clone();
            warper.warp_into(&source, &mut expected, request).unwrap();
            let context = format!("case {case} on {name}: {} dB", psnr(&sink.like(&canvas), &expected));
            // Passes depend on how the output is cut into tiles, within their tolerance.
            assert!(psnr(&sink.like(&canvas), &expected) > 55.0, "{context}");
            assert_within(&sink.like(&canvas), &expected, [10.0, 3.0][case % 2], &context);
            assert!(sink.blocks > 1 && windows.largest.into_inner() <= LEAST / 2, "{context}");
        }
    }
}

#[test]
fn a_crop_reads_little_more_than_itself() {
    let source = noise([2000, 1500], PixelFormat::GRAY8);
    let (windows, mut sink) = (counted(source.view(), Some([64, 64])), Collected::new(&[0; 100 * 80], [100, 80], None));
    let warp = shift([-1200.5, -700.0], [100, 80]);
    CPUS[0].1.warp_blocks(&windows, &mut sink, &warp, &ArrayOptions::new(), LEAST).unwrap();
    assert_eq!(sink.bytes, CPUS[0].1.warp(&source, &warp).unwrap().as_bytes());
    assert!(windows.total.into_inner() < 2 * 100 * 80);
}

#[test]
fn a_thumbnail_whose_pixels_each_see_more_than_the_memory_reads_its_source_about_once() {
    let source = scene([4000, 3000], PixelFormat::GRAY8);
    for to in [[40, 30], [4, 3], [1, 1]] {
        let (warp, warper) = (resize(source.size(), to).feather(500.0), &CPUS.last().unwrap().1);
        let expected = warper.warp(&source, &warp).unwrap();
        let (windows, mut sink) = (counted(source.view(), None), Collected::new(expected.as_bytes(), to, None));
        sink.bytes.fill(0);
        warper.warp_blocks(&windows, &mut sink, &warp, &ArrayOptions::new(), LEAST).unwrap();
        assert_within(&sink.like(&expected), &expected, 2.0, &format!("{to:?}"));
        assert!(windows.largest.into_inner() <= LEAST && windows.total.into_inner() < 3 * 4000 * 3000, "{to:?}");
    }
}

#[test]
fn a_mosaic_keeps_any_type_and_bands_and_gives_missing_samples_no_weight() {
    let (size, bands) = ([40, 30], 5);
    let picture = |offset: i16| Vec::from_iter((0..40 * 30 * 5).map(|at| offset + 100 * (at % 5) as i16));
    let (mut first, second) = (picture(-20), picture(-220));
    // One band of a pixel where both pictures show.
    first[(15 * 40 + 30) * bands + 4] = -9999;
    let sources = [&first, &second].map(|it| ArrayView::interleaved(it, size, bands).unwrap());
    let warps = [0.0, 21.0].map(|x| Warp::new(Homography::from_translation([x, 0.0]).unwrap(), [70, 30]).unwrap());
    let layers = [0, 1].map(|index| Layer::of_windows(&sources[index], &warps[index]));
    for (name, warper) in all_backends() {
        let mut sink = Collected::new(&[1; 70 * 30 * 5 * 2], [70, 30], None);
        warper.mosaic_blocks(&layers, &mut sink, &ArrayOptions::new().nodata(-9999.0), LEAST).unwrap();
        let drawn: Vec<i16> = bytemuck::pod_collect_to_vec(&sink.bytes);
        let at = |x: usize| &drawn[(15 * 70 + x) * bands..][..bands];
        let expected = [[-20, 80, 180, 280, 380], [-120, -20, 80, 180, 180], [-220, -120, -20, 80, 180], [-9999; 5]];
        assert_eq!([0, 30, 60, 65].map(at), expected, "{name}");
    }
}

#[test]
fn an_error_of_the_source_or_of_the_sink_ends_the_warp() {
    struct Broken;
    impl WindowSource for Broken {
        fn size(&self) -> [u32; 2] {
            [9, 9]
        }
        fn samples(&self) -> Samples {
            PixelFormat::GRAY8.into()
        }
        fn read(&self, _: [u32; 2], _: ArrayViewMut<'_>) -> Result<()> {
            Err(std::io::Error::other("unplugged").into())
        }
    }
    impl BlockSink for Broken {
        fn write(&mut self, _: [u32; 2], _: ArrayView<'_>) -> Result<()> {
            Err(std::io::Error::other("full").into())
        }
    }
    let (warp, image) = (shift([0.0; 2], [9, 9]), noise([9, 9], PixelFormat::GRAY8));
    let run = |source: &dyn WindowSource, request: Request<'_>| {
        CPUS[0].1.warp_blocks(source, &mut Broken, request, &ArrayOptions::new(), LEAST).unwrap_err()
    };
    assert_eq!(run(&Broken, Request::from(&warp)).to_string(), "unplugged");
    assert_eq!(run(&ArrayView::from(image.view()), Request::from(&warp)).to_string(), "full");
    assert_eq!(run(&Broken, warp.onto()), Error::NothingUnder);
}

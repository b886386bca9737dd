//! Memory use. A program of its own, because it counts every allocation and lowers its own limits.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quadwarp::gpu::{Gpu, GpuOptions};
use quadwarp::{Backend, Homography, Image, PixelFormat, Quad, Warp, Warper};

struct Counting;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
thread_local!(static CALLS: Cell<usize> = const { Cell::new(0) });

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's promises pass through.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises pass through.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The most bytes that `work` holds at once.
fn peak(work: impl FnOnce()) -> usize {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    work();
    PEAK.load(Relaxed) - before
}

fn warper(backend: Backend, threads: usize) -> Warper {
    Warper::builder().backend(backend).threads(threads).build().unwrap()
}

fn quad_to_quad_allocates_nothing() {
    let before = CALLS.get();
    let corners = Quad::new([[10.0, 20.0], [300.0, 40.0], [280.0, 260.0], [30.0, 200.0]]).unwrap();
    assert!(Homography::from_quads(&corners, &Quad::UNIT).is_ok() && CALLS.get() == before);
}

fn a_warp_needs_little_beyond_its_source_and_output() {
    let from = [[581.0, 7740.0], [1428.0, 7492.0], [1450.0, 9234.0], [593.0, 9000.0]];
    let to = [[534.0, 7633.0], [1356.0, 7633.0], [1356.0, 9095.0], [534.0, 9095.0]];
    let source = Image::new([5820, 7760], PixelFormat::GRAY8).unwrap();
    let steep = Warp::new(Homography::fit(&from, &to).unwrap().homography, source.size()).unwrap();
    let thumbnail = Warp::rectify(Quad::frame(source.size()).unwrap(), [600, 800]).unwrap();
    // The pyramid takes a third as many pixels as the source has, in floats.
    for (warp, pyramid) in [(steep.antialias(false), 0), (steep, 5820 * 7760 * 4 / 3), (thumbnail, 5820 * 7760 * 4 / 3)]
    {
        let mut output = Image::new(warp.size(), PixelFormat::GRAY8).unwrap();
        let mut bytes = |warper: &Warper| peak(|| drop(warper.warp_into(&source, &mut output, &warp).unwrap()));
        // A thread's scratch memory grows with the tiles that it is handed. Only one thread alone surely meets them all.
        let (both, alone) = (warper(Backend::Cpu, 2), warper(Backend::Cpu, 1));
        let [first, _, second] = [&both, &alone, &alone].map(&mut bytes);
        assert!(first < pyramid + (2 << 20) && second < 2 << 20, "{first} bytes, then {second}");
    }
}

fn a_mosaic_needs_little_beyond_its_sources_and_output() {
    let (source, size) = (Image::new([500, 400], PixelFormat::RGB8).unwrap(), [4000, 3000]);
    let at =
        |index: u32| Homography::from_translation([index % 10 * 390, index / 10 * 290].map(|at| f64::from(at) + 0.3));
    let layer = |index| quadwarp::mosaic::Layer::new(source.view(), &Warp::new(at(index).unwrap(), size).unwrap());
    let (layers, mut output) = ((0..100).map(layer).collect::<Vec<_>>(), Image::new(size, PixelFormat::RGB8).unwrap());
    let warper = warper(Backend::Cpu, 2);
    let bytes = peak(|| drop(warper.mosaic_into(&layers, &mut output).unwrap()));
    assert!(bytes < 4 << 20, "{bytes} bytes");
}

fn ten_thousand_warps_leave_memory_flat() {
    let source = Image::new([64, 48], PixelFormat::RGB8).unwrap();
    for warper in [Backend::Cpu, Backend::Gpu].map(|backend| warper(backend, 2)) {
        let run = |rounds: u32| {
            for round in 0..rounds {
                let warp = Warp::rectify(Quad::frame([64, 48]).unwrap(), [5 + round % 31, 4 + round % 13]).unwrap();
                warper.warp(&source, &warp.filter(quadwarp::Filter::Linear)).unwrap();
            }
            (HELD.load(Relaxed), warper.gpu().map(|gpu| gpu.counters().buffer_bytes))
        };
        let (early, late) = (run(31 * 13), run(10_000));
        assert!(late.0 < early.0 + (1 << 16) && late.1 == early.1, "{early:?}, then {late:?}");
    }
}

/// A software adapter's memory is this process's, so a limit on that makes it run out for real.
#[cfg(target_os = "linux")]
fn running_out_of_memory_is_an_error_that_passes() {
    let gpu = Gpu::open(&GpuOptions::new()).unwrap();
    let pages: u64 = std::fs::read_to_string("/proc/self/statm").unwrap().split(' ').next().unwrap().parse().unwrap();
    let limit = |bytes| {
        let limits = libc::rlimit { rlim_cur: bytes, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the pointer is to a live value.
        let status = unsafe { libc::setrlimit(libc::RLIMIT_AS, &limits) };
        assert_eq!(status, 0);
    };
    limit(pages * 4096 + (60 << 20));
    let (on_host, on_device) =
        (Image::new([20_000; 2], PixelFormat::RGB8), gpu.create_image([11_000; 2], PixelFormat::GRAY8));
    limit(libc::RLIM_INFINITY);
    assert_eq!(on_host.unwrap_err(), quadwarp::Error::OutOfMemory { bytes: 1_200_000_000 });
    assert_eq!(on_device.err(), gpu.is_software().then_some(quadwarp::gpu::GpuError::OutOfMemory.into()));
    assert_eq!(gpu.download(&gpu.create_image([3, 1], PixelFormat::GRAY8).unwrap()).unwrap().as_bytes(), [0; 3]);
}

/// One test, so that nothing else allocates meanwhile.
#[test]
fn memory() {
    a_warp_needs_little_beyond_its_source_and_output();
    a_mosaic_needs_little_beyond_its_sources_and_output();

    quad_to_quad_allocates_nothing();
    ten_thousand_warps_leave_memory_flat();
    #[cfg(target_os = "linux")]
    running_out_of_memory_is_an_error_that_passes();
}

//! A driver that loses work or hangs. Each test runs itself again, in a process that loads tests/faulty_driver.c.

use std::ffi::CStr;
use std::process::Command;
use std::time::{Duration, Instant};

use quadwarp::gpu::{GpuError, GpuOptions};
use quadwarp::{Error, Filter, PixelFormat, Warp};

use crate::shell::{Finished, Shell};
use crate::support::*;

const INSIDE: &str = "QUADWARP_FAULTY_DRIVER";

/// A folder whose libvulkan.so.1 is the faulty driver. It loses the dispatch with this number, or none for -1.
fn faulty_driver(lost: i32) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let real = Command::new("cc").arg("-print-file-name=libvulkan.so.1").output().unwrap().stdout;
    let built = Command::new("cc")
        .args([
            "-shared",
            "-fPIC",
            "-Wl,-z,nodelete",
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/faulty_driver.c"),
            "-ldl",
            "-o",
        ])
        .arg(folder.path().join("libvulkan.so.1"))
        .arg(format!("-DREAL_LOADER={:?}", String::from_utf8_lossy(&real).trim()))
        .arg(format!("-DFIRST_LOSS={lost}"))
        .status();
    assert!(built.unwrap().success());
    folder
}

/// Whether this is the inner process. If not, that has passed and has exited.
fn is_inside(test: &str) -> bool {
    if std::env::var_os(INSIDE).is_some() {
        return true;
    }
    let folder = faulty_driver(-1);
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", test]).env(INSIDE, "1").env("LD_LIBRARY_PATH", folder.path());
    let (mut child, started) = (command.stdout(std::process::Stdio::piped()).spawn().unwrap(), Instant::now());
    while child.try_wait().unwrap().is_none() && started.elapsed() < Duration::from_secs(200) {
        std::thread::sleep(Duration::from_millis(50));
    }
    child.kill().unwrap();
    let done = child.wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&done.stdout);
    assert!(done.status.success() && said.contains("1 passed"), "{}: {said}", done.status);
    false
}

fn set(variable: &CStr, value: i32) {
    // SAFETY: the library is the faulty driver, in which both variables are `int32_t`, and no GPU work is under way.
    unsafe {
        let address = libc::dlsym(libc::dlopen(c"libvulkan.so.1".as_ptr(), libc::RTLD_NOW), variable.as_ptr());
        *address.cast::<i32>().as_mut().unwrap() = value;
    }
}

fn shrink() -> Warp {
    Warp::place([200, 150], Random(4).quad([9.0, 9.0], [30.0, 24.0]), [160, 40]).unwrap().filter(Filter::Linear)
}

#[test]
fn the_loss_of_any_dispatch_is_an_error() {
    if !is_inside("faults::the_loss_of_any_dispatch_is_an_error") {
        return;
    }
    let source = noise([200, 150], PixelFormat::GRAY8);
    let from_memory = |gpu: &quadwarp::gpu::Gpu| on_gpu(gpu).warp(&source, &shrink());
    // The second warp uses the pyramid of the first, and draws over its result.
    let chained = |gpu: &quadwarp::gpu::Gpu| {
        let uploaded = gpu.upload(&source)?;
        let mut output = gpu.warp(&uploaded, &shrink())?;
        gpu.warp_into(&uploaded, &mut output, shrink().onto())?;
        gpu.download(&output)
    };
    let in_passes = |gpu: &quadwarp::gpu::Gpu| on_gpu(gpu).warp(&source, &shrink().filter(Filter::Kaiser));
    for (run, least) in [(&from_memory as &dyn Fn(&_) -> _, 2), (&chained, 2), (&in_passes, 1)] {
        let gpu = own_gpu();
        run(&gpu).unwrap();
        assert!(gpu.counters().dispatches >= least);
        for lost in 0..gpu.counters().dispatches {
            set(c"dispatches_before_loss", lost as i32);
            assert!(matches!(run(&own_gpu()), Err(Error::Gpu(GpuError::Lost { .. }))), "dispatch {lost}");
        }
    }
}

#[test]
fn after_a_hang_the_warper_goes_on_and_the_process_exits() {
    if !is_inside("faults::after_a_hang_the_warper_goes_on_and_the_process_exits") {
        return;
    }
    let (source, limit) = (noise([200, 150], PixelFormat::GRAY8), Duration::from_secs(8));
    let warper = on_gpu(&open(GpuOptions::new().backends(apis()[0]).timeout(limit)));
    set(c"hangs_next", 1);
    assert_eq!(warper.warp(&source, &shrink()).unwrap_err(), GpuError::Timeout { limit }.into());
    assert!(psnr(&warper.warp(&source, &shrink()).unwrap(), &reference(&source, &shrink())) > 40.0);
}

#[test]
#[ignore = "slow; scripts/test runs it"]
fn slow_the_benchmark_goes_on_after_an_adapter_has_failed() {
    let (shell, driver) = (Shell::new(), faulty_driver(0));
    let mut command = shell.command("bench --quick --json --backend gpu");
    let done = Finished::from(command.env("LD_LIBRARY_PATH", driver.path()).output().unwrap()).expect(1, "(vulkan): ");
    assert_eq!(done.json().iter().filter(|row| row["api"] == "gl").count(), 33, "{}", done.stderr);
}

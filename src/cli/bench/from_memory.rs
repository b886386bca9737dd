//! The rows whose pixels go from main memory to main memory, in RGB8.

use crate::{Result, Warper};

#[cfg(feature = "wgpu31")]
use super::rivals::{Storage, bus, fits, plain_shader};
use super::timing::{Rivals, Runner, race, timed};
use super::workloads::Workload;

type Parts = [Option<f64>; 4];

/// Times a workload beside its rivals, and then its parts, as [`Row`](super::report::Row) has them. It leaves the result
/// in the workload's outputs.
pub fn measure(warper: &Warper, workload: &mut Workload, is_quick: bool) -> Result<(Rivals, Parts)> {
    let (from, mut to) = (workload.outputs.clone(), workload.outputs.clone());
    let copy = timed(|| {
        to.iter_mut().zip(&from).for_each(|(to, from)| to.as_bytes_mut().copy_from_slice(from.as_bytes()));
        Ok(())
    });
    #[cfg(feature = "wgpu31")]
    let gpu = warper.gpu().filter(|gpu| fits(gpu, workload));
    let (rivals, [upload, kernel, download]) = match () {
        #[cfg(feature = "wgpu31")]
        () if let Some(gpu) = &gpu => {
            let moved = [std::slice::from_ref(&workload.source), &from]
                .map(|all| all.iter().map(|it| it.as_bytes().len() as u64).sum());
            let rivals = [plain_shader(gpu, workload, Storage::Memory)?, bus(gpu, moved)];
            (Some(rivals), parts(gpu, workload, is_quick)?)
        }
        () => (None::<[Runner<'_>; 2]>, [None; 3]),
    };
    let [plain, limit] = rivals.map_or([None, None], |rivals| rivals.map(Some));

    workload.outputs.iter_mut().for_each(|output| output.as_bytes_mut().fill(1));
    let mut tasks = workload.tasks()?;
    let ours = timed(|| warper.warp_many(&mut tasks).map(drop));
    let [ours, plain, limit, copy] = race([Some(ours), plain, limit, Some(copy)], is_quick)?;
    Ok(([ours, plain, None, limit.or(copy)], [upload, kernel, download, copy.map(|copy| copy.best)]))
}

/// The best times of the upload, the kernel and the download, each alone, for a workload of one warp.
#[cfg(feature = "wgpu31")]
fn parts(gpu: &crate::gpu::Gpu, workload: &mut Workload, is_quick: bool) -> Result<[Option<f64>; 3]> {
    let [warp] = &workload.warps[..] else { return Ok([None; 3]) };
    let (mut source, mut output) =
        (gpu.upload(&workload.source)?, gpu.create_image(warp.size(), workload.source.format())?);
    let best = |runner: Runner<'_>| race([Some(runner)], is_quick).map(|[times]| times.map(|times| times.best));
    let upload = best(timed(|| gpu.upload_into(&workload.source, &mut source)))?;
    // The kernel is timed by the device's own clock.
    let mut kernels = Vec::new();
    best(timed(|| gpu.time_warp(&source, &mut output, warp).map(|time| kernels.extend(time))))?;
    let download = best(timed(|| gpu.download_into(&output, &mut workload.outputs[0])))?;
    Ok([upload, kernels.into_iter().min().map(|time| time.as_secs_f64() * 1e3), download])
}

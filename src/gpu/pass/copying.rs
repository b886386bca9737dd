//! Moving pixels between main memory and mapped buffers, on several threads.

use super::wgpu::WriteOnly;

use super::share_staging;
use crate::ImageViewMut;
use crate::plan::Rect;
use crate::threads::share;
use crate::warp::Storing;

/// Copying this many bytes takes long enough to repay starting a thread.
const BYTES_A_THREAD: u64 = 1 << 20;

/// More threads than this copy no faster, since they fill the memory bus.
const MAX_THREADS: usize = 6;

/// A tile's pixels in a buffer that was read back.
pub(crate) struct ReadbackTile {
    pub task: usize,
    pub rect: Rect,
    pub offset: u64,
    pub stride: u32,
}

fn shares(bytes: u64, threads: usize) -> usize {
    ((bytes / BYTES_A_THREAD) as usize).min(threads).clamp(1, MAX_THREADS)
}

/// Writes each run at its offset. They are in order, and do not overlap.
pub(crate) fn stage(mut staged: WriteOnly<'_, [u8]>, runs: &[(u64, &[u8])], threads: usize) {
    let threads = shares(runs.iter().map(|run| run.1.len() as u64).sum(), threads);
    let mut jobs = Vec::new();
    for runs in runs.chunks(runs.len().div_ceil(4 * threads).max(1)).rev() {
        let own;
        (staged, own) = staged.split_at(runs[0].0 as usize);
        jobs.push((own, runs));
    }
    share_staging(jobs, threads, |(mut own, runs)| {
        for (at, bytes) in runs {
            own.slice((at - runs[0].0) as usize..).slice(..bytes.len()).copy_from_slice(bytes);
        }
    });
}

/// Copies tiles, which are in the order of their tasks, to those tasks' outputs. Those for a tensor are floats.
pub(crate) fn unstage<'a, 'b: 'a>(
    mapped: &[u8],
    drawn: &[ReadbackTile],
    outputs: impl Iterator<Item = (&'a mut ImageViewMut<'b>, Option<Storing>)>,
    threads: usize,
) {
    let (threads, mut jobs) = (shares(mapped.len() as u64, threads), Vec::new());
    let (mut outputs, mut next) = (outputs, 0);
    for tiles in drawn.chunk_by(|a, b| a.task == b.task) {
        let Some((output, storing)) = outputs.nth(tiles[0].task - next) else { break };
        next = tiles[0].task + 1;
        // A job is a band of the rows that these tiles touch.
        let top = tiles.iter().map(|tile| tile.rect.origin[1]).min().unwrap_or(0) as usize;
        let end = tiles.iter().map(|tile| tile.rect.origin[1] + tile.rect.size[1]).max().unwrap_or(0) as usize;
        let (format, stride, rows) = (output.format(), output.stride(), (end - top).div_ceil(threads));
        let plane_bytes = storing.and_then(|it| it.plane_rows).map_or(usize::MAX, |rows| rows as usize * stride);
        for (plane, bytes) in output.bytes_mut().chunks_mut(plane_bytes).enumerate() {
            let bands = (top..end).step_by(rows).zip(bytes[top * stride..].chunks_mut(rows.saturating_mul(stride)));
            let storing = storing.map(|storing| (storing, plane));
            jobs.extend(bands.map(|(first, bytes)| (tiles, first..first + rows, (bytes, format, stride), storing)));
        }
    }
    share(jobs, threads, |(tiles, band, (bytes, format, stride), storing)| {
        for &ReadbackTile { rect, offset, stride: step, .. } in tiles {
            let [left, width] = [rect.origin[0], rect.size[0]].map(|pixels| pixels as usize * format.bytes());
            let top = rect.origin[1] as usize;
            for y in top.max(band.start)..(top + rect.size[1] as usize).min(band.end) {
                let from = &mapped[offset as usize + (y - top) * step as usize..];
                let to = &mut bytes[(y - band.start) * stride + left..][..width];
                match &storing {
                    None => to.copy_from_slice(&from[..width]),
                    Some((it, plane)) => it.write(*plane, from.as_chunks().0, to),
                }
            }
        }
    });
}

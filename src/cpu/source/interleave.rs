//! Interleaving a row of a source whose channels lie in planes.

use bytemuck::Pod;
use fearless_simd::prelude::*;

use crate::PixelFormat;
use crate::cpu::simd::level::{self, dispatch};
use crate::cpu::simd::vector::{prefetch, vectorize};

/// The planes are prefetched this many rows ahead. A window's rows are too short for the processor to do that itself.
const ROWS_AHEAD: usize = 3;

/// Fills `line` with the pixels that begin at `from`. The steps are the bytes to the next row, pixel and channel.
pub(crate) fn interleave(simd: level::Simd, from: &[u8], steps: [usize; 3], format: PixelFormat, line: &mut [u8]) {
    let ([row, pixel, channel], sample) = (steps, format.sample().bytes());
    let length = line.len() / format.channels();
    for start in (0..format.channels()).map(|plane| plane * channel + ROWS_AHEAD * row) {
        (start..start + length).step_by(64).for_each(|at| prefetch(from.as_ptr().wrapping_add(at)));
    }
    let is_done = pixel == sample
        && dispatch!(simd, wide, _narrow => match (sample, format.channels()) {
            (1, 3) => from_planes::<_, u8, 3>(wide, from, channel, line),
            (1, 4) => from_planes::<_, u8, 4>(wide, from, channel, line),
            (2, 3) => from_planes::<_, u16, 3>(wide, from, channel, line),
            (4, 2) => from_planes::<_, u32, 2>(wide, from, channel, line),
            (4, 3) => from_planes::<_, u32, 3>(wide, from, channel, line),
            (4, 4) => from_planes::<_, u32, 4>(wide, from, channel, line),
            _ => None,
        })
        .is_some();
    for (x, to) in line.chunks_exact_mut(format.bytes()).enumerate().take_while(|_| !is_done) {
        for (plane, to) in to.chunks_exact_mut(sample).enumerate() {
            to.iter_mut().zip(&from[x * pixel + plane * channel..]).for_each(|(to, &from)| *to = from);
        }
    }
}

/// `None` if the samples are not aligned. The compiler turns this loop into shuffles.
fn from_planes<S: Simd, T: Pod, const C: usize>(simd: S, from: &[u8], step: usize, line: &mut [u8]) -> Option<()> {
    let pixels = bytemuck::try_cast_slice_mut::<u8, T>(line).ok()?.as_chunks_mut::<C>().0;
    let mut planes: [&[T]; C] = [&[]; C];
    for (channel, plane) in planes.iter_mut().enumerate() {
        *plane = bytemuck::try_cast_slice(&from[channel * step..][..pixels.len() * size_of::<T>()]).ok()?;
    }
    vectorize!(simd, || zip_planes(planes, pixels));
    Some(())
}

#[inline(always)]
fn zip_planes<T: Copy, const C: usize>(planes: [&[T]; C], pixels: &mut [[T; C]]) {
    /// In pixels. Fixed blocks need no bounds checks, and the copy tells the compiler that no store changes a plane.
    const BLOCK: usize = 16;
    let (blocks, rest) = pixels.as_chunks_mut::<BLOCK>();
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut parts = [[planes[0][0]; BLOCK]; C];
        parts.iter_mut().zip(planes).for_each(|(part, plane)| *part = plane.as_chunks().0[index]);
        for (x, pixel) in block.iter_mut().enumerate() {
            pixel.iter_mut().zip(&parts).for_each(|(sample, part)| *sample = part[x]);
        }
    }
    for (x, pixel) in (blocks.len() * BLOCK..).zip(rest) {
        pixel.iter_mut().zip(planes).for_each(|(sample, plane)| *sample = plane[x]);
    }
}

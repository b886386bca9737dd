//! The weights with which `halve` makes a level, laid out for each of its two passes.

use std::ops::Range;

use crate::cpu::simd::vector::CHUNK;
use crate::cpu::source::planar::PlaneSample;
use crate::plan::Halving;
use crate::plan::curves::halving_kernel;

/// The most taps for a pixel. A step is at most 6 pixels, and the kernel reaches 3 steps each way.
pub(super) const MAX_TAPS: usize = 37;

/// The first tap of each of some pixels along one axis, and `taps` weights for each.
pub(super) struct Weights<P> {
    pub firsts: Vec<i64>,
    pub weights: Vec<P>,
    pub taps: usize,
}

impl<P: PlaneSample> Weights<P> {
    pub fn new(halving: &Halving, pixels: Range<i64>) -> Self {
        let ranges: Vec<Range<i64>> = pixels.clone().map(|pixel| halving.taps(pixel)).collect();
        let taps = ranges.iter().map(|taps| taps.clone().count()).max().unwrap_or(1).min(MAX_TAPS);
        let mut weights = vec![P::default(); ranges.len() * taps];
        let (exact, mut known) = (&mut [0.0; MAX_TAPS][..taps], f64::NAN);
        for ((pixel, range), weights) in pixels.zip(&ranges).zip(weights.chunks_exact_mut(taps)) {
            // On an axis of even length, all pixels have the same weights.
            let offset = range.start as f64 - halving.centre(pixel);
            if offset != known {
                for (tap, weight) in (0u8..).zip(&mut *exact) {
                    *weight = halving_kernel((offset as f32 + f32::from(tap)) / halving.step as f32);
                }
                let total: f32 = exact.iter().sum();
                exact.iter_mut().for_each(|weight| *weight /= total);
                known = offset;
            }
            P::weights(exact, weights);
        }
        Self { firsts: ranges.iter().map(|taps| taps.start).collect(), weights, taps }
    }
}

/// The weights along a row, for loads of neighbouring samples.
///
/// A chunk of samples serves a *group* of pixels, `step` samples to each. When a row is halved, the
/// first load gives each of 8 pixels its taps 0 and 1. The next, 2 samples on, gives each its taps 2
/// and 3, and so on. On an axis of odd length the pixels are not quite `step` apart, so some have
/// their weights a tap later, and there is one more load.
pub(super) struct Columns<P> {
    /// 2 or 4.
    pub step: usize,
    /// The loads for each group.
    pub loads: usize,
    /// Where the first load of each group begins.
    pub firsts: Vec<i64>,
    /// A chunk for each load of each group.
    pub weights: Vec<[P; CHUNK]>,
}

/// The horizontal pass makes this many pixels at a time, so the groups are padded to a multiple of it.
pub(super) const OUTPUT_BLOCK: usize = CHUNK;

impl<P: PlaneSample> Columns<P> {
    pub fn new(halving: &Halving, pixels: Range<i64>, step: usize) -> Self {
        let (each, group) = (Weights::<P>::new(halving, pixels), CHUNK / step);
        // For each pixel, where its group's first load would begin if it were aligned to that pixel's first tap.
        let suited = |(pixel, first): (usize, &i64)| first - (pixel % group * step) as i64;
        let suited: Vec<i64> = each.firsts.iter().enumerate().map(suited).collect();
        let mut firsts: Vec<i64> = suited.chunks(group).filter_map(|suited| suited.iter().copied().min()).collect();
        let delay = |pixel: usize| (suited[pixel] - firsts[pixel / group]) as usize;
        let loads = ((0..suited.len()).map(delay).max().unwrap_or(0) + each.taps).div_ceil(step);

        let groups = suited.len().next_multiple_of(OUTPUT_BLOCK) / group;
        let mut weights = vec![[P::default(); CHUNK]; groups * loads];
        for (pixel, own) in each.weights.chunks_exact(each.taps).enumerate() {
            let (chunks, lane) = (&mut weights[pixel / group * loads..], pixel % group * step);
            for (tap, &weight) in (delay(pixel)..).zip(own) {
                chunks[tap >> step.ilog2()][lane + (tap & (step - 1))] = weight;
            }
        }
        firsts.resize(groups, firsts[firsts.len() - 1]);
        Self { step, loads, firsts, weights }
    }
}

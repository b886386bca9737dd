//! One run: some neighbouring outputs in each of the lines that are filtered together.
//!
//! The middle of the lines has a position for each output. A lane's own position differs from that by its *skew*, a whole
//! number that is taken out as its line is loaded, and by its *offset*, which the weights allow for. Under perspective
//! the offset drifts from output to output, so a run has to end before it leaves the range of the polynomials.

use fearless_simd::prelude::*;

use super::number::{MAX_LINES, Number};
use super::tables::{FITS, PHASES, PassKernel, Table, Tables};
use super::turn::{BLOCK, Upcoming, lines};
use crate::Filter;
use crate::cpu::simd::vector::{MAX_LANES, unroll, vectorize};
use crate::plan::{Rates, load};

/// The most outputs in a run.
pub(super) const MAX_RUN: usize = 128;

/// A run reads about this many bytes once they are turned, which stay in the first-level cache.
const RUN_BYTES: f64 = 26_000.0;

/// A wide kernel gets a run that reads at least this many times its scale, since runs overlap by 6 times that.
const LEAST_RUN: f64 = 18.0;

/// The most that the scale may change over a run, as a share of itself.
const MAX_GROWTH: f64 = 0.05;

/// Beside one multiplication of two vectors, the cost of turning a sample of all lines, and of starting a run.
const TURN_COST: f64 = 2.5;
const RUN_COST: f64 = 250.0;

/// A wider range is less accurate, so it is taken only if it costs less than this share of a narrower one.
const CLEAR_GAIN: f64 = 0.97;

/// No lane that shows anything has a greater skew. It bounds the copy of lines that cross the border.
const MAX_SKEW: f32 = 4096.0;

/// Adds up the taps of a run. The output has so many numbers from one output, channel and vector to the next.
type Filtering<S, N> = fn(S, &Run<S, N>, (&[N], &Upcoming), &mut [N], [usize; 3]);

/// How one pass of a tile is cut into runs and filtered.
pub(super) struct Pass<S: Simd, N: Number> {
    tables: Tables,
    scale: [f32; 2],
    pub filter: Filtering<S, N>,
    /// The most outputs in a run, and the most pixels that one reads of each line.
    pub outputs: usize,
    pub length: usize,
    /// No tap lies further than this from its position.
    pub reach: f32,
}

impl<S: Simd, N: Number> Pass<S, N> {
    /// Takes the polynomials that cost least. A higher degree has more work in each tap, but allows longer runs.
    pub fn new(rates: &Rates, kernel: PassKernel, channels: usize) -> Self {
        let half = (lines::<S, N>() - 1) as f64 / 2.0;
        let (spread, drift) = ((rates.shear * half).min(0.5) + 0.5 / PHASES as f64, rates.drift * half);
        let scale = rates.scale.map(|scale| Tables::rounded(scale as f32));
        let read = (RUN_BYTES / (channels * lines::<S, N>() * size_of::<N>()) as f64).max(LEAST_RUN * rates.scale[1]);
        let most = (read / rates.step[1]).min(1.0 + MAX_GROWTH / rates.growth).min(MAX_RUN as f64);
        let mut best = (f64::INFINITY, FITS.len() - 1, 1.0);
        // A straight line through the weights blurs by 0.3%. That would show with the filters that are flatter than `kaiser`.
        let is_flat = matches!(kernel, PassKernel::Filter(filter) if filter != Filter::Kaiser);
        for (fit, (degree, _)) in FITS.into_iter().enumerate().skip(is_flat.into()) {
            let tables = Tables { kernel, fit };
            let (slack, taps) = (f64::from(tables.range(scale[0])) - spread, tables.taps(scale[1]) as f64);
            let outputs = most.min(1.0 + 2.0 * slack / drift).floor();
            let cost = taps * (channels + degree) as f64 + (RUN_COST + TURN_COST * taps * channels as f64) / outputs;
            if slack > 0.0 && cost < CLEAR_GAIN * best.0 {
                best = (cost, fit, outputs);
            }
        }
        let (tables, outputs) = (Tables { kernel, fit: best.1 }, best.2);
        let taps = tables.taps(scale[1]);
        macro_rules! by_degree {
            ($channels:literal) => {
                [
                    filter::<S, N, $channels, 1>,
                    filter::<S, N, $channels, 2>,
                    filter::<S, N, $channels, 3>,
                    filter::<S, N, $channels, 4>,
                ]
            };
        }
        Self {
            tables,
            scale,
            filter: [by_degree!(1), by_degree!(2), by_degree!(3), by_degree!(4)][channels - 1][tables.degree() - 1],
            outputs: outputs as usize,
            // The middle of the lines may lie outside the tile, where the step can be larger.
            length: (outputs * (3.0 * rates.step[1] + rates.scale[0])) as usize + taps + 4,
            reach: taps as f32 / 2.0 + (1.5 + drift * outputs) as f32,
        }
    }

    /// The numbers that a run's pixels may take once they are turned.
    pub fn turned(&self, channels: usize) -> usize {
        (self.length * channels + 2 * BLOCK) * lines::<S, N>()
    }

    /// Cuts outputs into runs of about one length.
    pub fn runs(&self, outputs: std::ops::Range<usize>) -> impl Iterator<Item = std::ops::Range<usize>> + use<S, N> {
        let length = outputs.len().div_ceil(outputs.len().div_ceil(self.outputs).max(1)).max(1);
        outputs.clone().step_by(length).map(move |first| first..outputs.end.min(first + length))
    }
}

pub(super) struct Run<S: Simd, N: Number> {
    table: &'static Table,
    count: usize,
    /// It reads `length` pixels of each line, from `first` plus that line's skew.
    pub first: i32,
    pub length: usize,
    /// In the order in which the lines are loaded.
    pub skews: [i32; MAX_LINES],
    /// For the two vectors: the offsets at the first output, and what each further output adds.
    offsets: [N::Vector<S>; 2],
    drifts: [N::Vector<S>; 2],
    /// For each output: its first tap, counted from `first`, times [`PHASES`] and plus its phase.
    places: [u32; MAX_RUN + MAX_LANES],
    /// And how far its position lies from the middle of that phase, as [`Number::repeat`] takes it.
    rests: [u32; MAX_RUN + MAX_LANES],
}

impl<S: Simd, N: Number> Run<S, N> {
    pub fn new(simd: S, pass: &Pass<S, N>) -> Self {
        let (table, zeros) = (pass.tables.at::<N>(pass.scale[0]), [N::repeat(simd, 0); 2]);
        Self {
            table,
            count: 0,
            first: 0,
            length: 0,
            skews: [0; _],
            offsets: zeros,
            drifts: zeros,
            places: [0; _],
            rests: [0; _],
        }
    }

    /// `middle` has the positions from one output before the run's `count` to one after, and then a vector to spare.
    /// `lanes` gives those of the lines of one load, at the first output or at the last.
    #[inline(always)]
    pub fn plan(
        &mut self,
        simd: S,
        pass: &Pass<S, N>,
        (middle, count): (&[f32], usize),
        lanes: impl Fn(usize, bool) -> S::f32s,
    ) {
        let (start, end) = (middle[1], middle[count]);
        let step = (middle[count + 1] - middle[0]).abs() / (count + 1) as f32;
        self.table = pass.tables.at::<N>(step.max(pass.scale[0]).min(pass.scale[1]));
        let (taps, unit) = (self.table.taps, N::OFFSET_ONE / self.table.range);

        // The taps are those nearest to a position, so the first is the floor of this much less.
        let before = taps as f32 / 2.0 - 1.0;
        let first = (start.min(end) - before).floor();
        let last_place = ((start.max(end) - before - first) as usize).min(pass.length - taps);
        (self.count, self.first, self.length) = (count, first as i32, last_place + taps);
        let last_phase = ((last_place + 1) * PHASES) as f32 - 0.01;
        for at in (0..count).step_by(S::f32s::LEN) {
            let phases = ((load(simd, middle, at + 1) - (before + first)) * PHASES as f32).max(0.0).min(last_phase);
            let rests = (phases - phases.floor() - 0.5) * (unit / PHASES as f32);
            phases.to_int::<S::i32s>().bitcast::<S::u32s>().store_slice(&mut self.places[at..at + S::f32s::LEN]);
            N::words::<S>([rests; 2]).store_slice(&mut self.rests[at..at + S::f32s::LEN]);
        }

        let per_output = unit / (count - 1).max(1) as f32;
        unroll!(vector < 2 => {
            let (mut offsets, mut drifts) = ([S::f32s::splat(simd, 0.0); 2], [S::f32s::splat(simd, 0.0); 2]);
            unroll!(part < N::IN_WORD => {
                let load = vector * N::IN_WORD + part;
                let (at_start, at_end) = (lanes(load, false) - start, lanes(load, true) - end);
                let skews = ((at_start + at_end) * 0.5).round_ties_even().max(-MAX_SKEW).min(MAX_SKEW);
                skews.to_int::<S::i32s>().store_slice(&mut self.skews[load * S::f32s::LEN..][..S::f32s::LEN]);
                (offsets[part], drifts[part]) = ((at_start - skews) * unit, (at_end - at_start) * per_output);
            });
            self.offsets[vector] = N::from_words::<S>(N::words::<S>(offsets));
            self.drifts[vector] = N::from_words::<S>(N::words::<S>(drifts));
        });
    }
}

fn filter<S: Simd, N: Number, const C: usize, const DEGREE: usize>(
    simd: S,
    run: &Run<S, N>,
    (turned, upcoming): (&[N], &Upcoming),
    output: &mut [N],
    [next_output, next_channel, next_vector]: [usize; 3],
) {
    vectorize!(simd, || {
        let (lanes, taps, terms, mut offsets) = (N::lanes::<S>(), run.table.taps, &run.table.terms[..], run.offsets);
        let (pixel, drifts) = (C * 2 * lanes, run.drifts);
        let last = turned.len().checked_sub(taps * pixel).expect("room for one output's taps");
        let end = (run.count - 1) * next_output + (C - 1) * next_channel + next_vector + lanes;
        assert!(end <= output.len() && terms.len() == PHASES * taps * (DEGREE + 1) && taps > 0);
        let (turned, output) = (turned.as_ptr(), output.as_mut_ptr());
        let (lines, share) = (if upcoming.is_some() { 2 * lanes } else { 0 }, (2 * lanes).div_ceil(run.count));
        for (index, (&place, &rest)) in run.places[..run.count].iter().zip(&run.rests).enumerate() {
            if index * share < lines {
                upcoming.prefetch(index * share..lines.min((index + 1) * share));
            }
            let (rest, mut variables) = (N::repeat(simd, rest), offsets);
            unroll!(vector < 2 => {
                variables[vector] = N::add::<S>(offsets[vector], rest);
                offsets[vector] = N::add::<S>(offsets[vector], drifts[vector]);
            });
            // SAFETY: `last` leaves room for all the taps, and there are terms for every phase.
            let (pixels, terms) = unsafe {
                let pixels =
                    std::slice::from_raw_parts(turned.add(last.min(place as usize / PHASES * pixel)), taps * pixel);
                (pixels, terms.get_unchecked(place as usize % PHASES * taps * (DEGREE + 1)..))
            };
            let mut sums = [[N::repeat(simd, 0); 2]; C];
            macro_rules! add_tap {
                ($tap:expr) => {
                    // SAFETY: both slices hold `taps` of these.
                    let (pixel, terms) = unsafe {
                        (
                            pixels.get_unchecked($tap * pixel..($tap + 1) * pixel),
                            terms.get_unchecked($tap * (DEGREE + 1)..($tap + 1) * (DEGREE + 1)),
                        )
                    };
                    add_tap::<S, N, C, DEGREE>(simd, &mut sums, pixel, terms, variables);
                };
            }
            // The first tap is apart, so that the compiler need not add it to zeros.
            add_tap!(0);
            for tap in 1..taps {
                add_tap!(tap);
            }
            unroll!(channel < C => {
                unroll!(vector < 2 => {
                    let at = index * next_output + channel * next_channel + vector * next_vector;
                    // SAFETY: this vector ends by `end`, which lies within the output.
                    N::store::<S>(sums[channel][vector], unsafe { std::slice::from_raw_parts_mut(output.add(at), lanes) });
                });
            });
        }
    });
}

/// The weights are the polynomial with these `terms`, at each lane's variable.
#[inline(always)]
fn add_tap<S: Simd, N: Number, const C: usize, const DEGREE: usize>(
    simd: S,
    sums: &mut [[N::Vector<S>; 2]; C],
    pixel: &[N],
    terms: &[u32],
    variables: [N::Vector<S>; 2],
) {
    let mut weights = [N::repeat(simd, terms[0]); 2];
    unroll!(power < DEGREE => {
        let term = N::repeat(simd, terms[power + 1]);
        unroll!(vector < 2 => { weights[vector] = N::add_weighted(simd, term, [weights[vector], variables[vector]]); });
    });
    unroll!(channel < C => {
        unroll!(vector < 2 => {
            let samples = N::load(simd, &pixel[(2 * channel + vector) * N::lanes::<S>()..]);
            sums[channel][vector] = N::add_weighted(simd, sums[channel][vector], [samples, weights[vector]]);
        });
    });
}

//! From a stack as it was measured to one sound frame for each frequency, with no scale or phase of its own.
//!
//! A fiber's length turns all of a matrix's entries by one phase, far faster than any grid resolves, and a source's power
//! wanders. Neither bears on the DMGDs or the MDL, so both are set aside before any slope is taken.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView3, Axis, array};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;

use super::signal::OutputSpace;
use crate::error::Range;
use crate::place::Place;
use crate::slope::stencil::nearest;
use crate::slope::{Combination, Sample, strays};
use crate::{Result, Warning, WarningKind, parallel};

/// A frame is dark if it has under this share of the median power of so many around it.
const DARK_SHARE: f64 = 0.25;
const NEIGHBORHOOD: usize = 9;
/// Frequencies closer than this share of the grid's step are one. Their difference would be all noise.
const SAME_FREQUENCY: f64 = 0.01;

/// By ascending frequency.
pub(super) struct Frames {
    pub shape: (usize, usize),
    /// Each of unit norm, and turned to lie closest to the one before it.
    pub matrices: Vec<Sample>,
    /// What they were turned by, unwrapped.
    pub phases: Vec<Sample>,
    /// As [`OutputSpace::surplus`].
    pub surpluses: Vec<f64>,
    pub warnings: Vec<Warning>,
}

struct Frame {
    sample: Sample,
    /// The frequency whose common phase it has.
    phase_frequency: f64,
    surplus: f64,
}

impl Frames {
    pub fn new(
        stack: ArrayView3<'_, Complex64>,
        frequencies: &[f64],
        modes: Option<usize>,
        is_conjugate: bool,
    ) -> Result<Self> {
        let norms = parallel::map(stack.outer_iter(), |matrix| matrix.fold(0.0, |sum, z| sum + z.norm_sqr()).sqrt());
        Range::NotNegative.check_all("size of the matrix", &norms)?;
        let mut order = Vec::from_iter(0..norms.len());
        order.sort_by(|&a, &b| frequencies[a].total_cmp(&frequencies[b]));
        let (lit, dark) = lit_and_dark(&order, &norms);
        let left_out = |frequency, is_dark| WarningKind::MatrixLeftOut { is_dark }.at(Place::carrier(Some(frequency)));
        let mut warnings = Vec::from_iter(dark.iter().map(|&index| left_out(frequencies[index], true)));
        Range::Positive.check_all("size of the matrix", &[lit.first().map_or(0.0, |&index| norms[index])])?;

        let mut matrices = parallel::map(&lit, |&index| {
            stack.index_axis(Axis(0), index).mapv(|z| if is_conjugate { z.conj() } else { z } / norms[index])
        });
        let space = OutputSpace::of(&matrices, modes)?;
        if let Some(space) = &space {
            matrices = parallel::try_map(matrices, |matrix| complex_product(&space.projection, &matrix))?;
        }
        let shape = matrices[0].dim();
        let frames = parallel::map(matrices.into_iter().zip(&lit).enumerate(), |(position, (matrix, &index))| {
            let parts = Array1::from_iter(matrix.iter().flat_map(|z| [z.re, z.im]));
            Frame {
                sample: of_unit_norm(frequencies[index], parts, norms[index].ln()),
                phase_frequency: frequencies[index],
                surplus: space.as_ref().map_or(0.0, |space| space.surplus(position)),
            }
        });

        let frames = joined(frames);
        let count = lit.len() - frames.len();
        warnings.extend((count > 0).then(|| WarningKind::MatricesJoined { count }.everywhere()));
        let (mut matrices, mut rest): (Vec<_>, Vec<_>) =
            frames.into_iter().map(|frame| (frame.sample, (frame.phase_frequency, frame.surplus))).unzip();
        let strays = strays(&matrices, misfit);
        warnings.extend(strays.iter().map(|&index| left_out(matrices[index].frequency, false)));
        for &index in strays.iter().rev() {
            matrices.remove(index);
            rest.remove(index);
        }
        let (phase_frequencies, surpluses): (Vec<f64>, Vec<f64>) = rest.into_iter().unzip();
        let turns = parallel::map(matrices.windows(2), |pair| overlap(&pair[0], &pair[1]).arg());
        let phases = unwrapped(turns, &steps(&phase_frequencies));
        parallel::map(matrices.iter_mut().zip(&phases), |(sample, &phase)| turn(sample, -phase));
        let phases = phase_frequencies.iter().zip(phases).map(|(&at, phase)| Sample::exact(at, array![phase], 0.0));
        Ok(Self { shape, matrices, phases: phases.collect(), surpluses, warnings })
    }

    /// The matrix that has these real and imaginary parts.
    pub fn matrix(&self, parts: &Array1<f64>) -> Array2<Complex64> {
        let entries = pairs(parts).iter().map(|&[re, im]| Complex64::new(re, im));
        Array2::from_shape_vec(self.shape, entries.collect()).expect("a frame's shape")
    }
}

fn lit_and_dark(order: &[usize], norms: &[f64]) -> (Vec<usize>, Vec<usize>) {
    let positions = Vec::from_iter((0..order.len()).map(|position| position as f64));
    let is_lit = |&(position, index): &(usize, usize)| {
        let mut around =
            Vec::from_iter(nearest(&positions, position as f64, NEIGHBORHOOD).map(|other| norms[order[other]]));
        around.sort_by(f64::total_cmp);
        norms[index] > DARK_SHARE.sqrt() * around[around.len() / 2]
    };
    let (lit, dark): (Vec<_>, Vec<_>) = order.iter().copied().enumerate().partition(is_lit);
    [lit, dark].map(|frames| Vec::from_iter(frames.into_iter().map(|(_, index)| index))).into()
}

fn of_unit_norm(frequency: f64, parts: Array1<f64>, log_scale: f64) -> Sample {
    let norm = parts.dot(&parts).sqrt().max(f64::MIN_POSITIVE);
    Sample::exact(frequency, parts / norm, log_scale + norm.ln())
}

/// Each run of equal frequencies as its mean, with the phase of its first.
fn joined(frames: Vec<Frame>) -> Vec<Frame> {
    // Two scans that repeat each other leave half of the steps tiny, and more scans more, but never the gaps between them.
    let mut steps = steps(&Vec::from_iter(frames.iter().map(|frame| frame.sample.frequency)));
    steps.retain(|&step| step > 0.0);
    steps.sort_by(f64::total_cmp);
    let tolerance = steps.get(3 * steps.len().saturating_sub(1) / 4).map_or(0.0, |step| SAME_FREQUENCY * step);
    let mut runs: Vec<Vec<Frame>> = Vec::new();
    for frame in frames {
        match runs.last_mut().filter(|run| frame.sample.frequency - run[0].sample.frequency <= tolerance) {
            Some(run) => run.push(frame),
            None => runs.push(vec![frame]),
        }
    }
    let join = |mut run: Vec<Frame>| {
        if run.len() == 1 {
            return run.remove(0);
        }
        let (first, share) = (&run[0], 1.0 / run.len() as f64);
        let samples = aligned(run.iter().map(|frame| &frame.sample).collect());
        let mean = |of: &dyn Fn(&Sample) -> f64| share * samples.iter().map(of).sum::<f64>();
        let frequency = first.phase_frequency + mean(&|sample| sample.frequency - first.phase_frequency);
        let sum = Combination::of(&samples, &vec![share; run.len()]);
        Frame { sample: of_unit_norm(frequency, sum.vector, mean(&|sample| sample.log_scale)), ..*first }
    };
    runs.into_iter().map(join).collect()
}

fn pairs(parts: &Array1<f64>) -> &[[f64; 2]] {
    parts.as_slice().expect("contiguous").as_chunks().0
}

pub(super) fn overlap(one: &Sample, other: &Sample) -> Complex64 {
    let term = |(&[a, b], &[c, d]): (&[f64; 2], &[f64; 2])| Complex64::new(a, -b) * Complex64::new(c, d);
    pairs(&one.vector).iter().zip(pairs(&other.vector)).map(term).sum()
}

fn turn(sample: &mut Sample, phase: f64) {
    let (sin, cos) = phase.sin_cos();
    for [re, im] in sample.vector.as_slice_mut().expect("contiguous").as_chunks_mut().0 {
        (*re, *im) = (cos * *re - sin * *im, sin * *re + cos * *im);
    }
}

/// Each turned to lie closest to the first. Unlike a chain of turns, that does not pass through a stray.
fn aligned(samples: Vec<&Sample>) -> Vec<Sample> {
    let align = |&sample: &&Sample| {
        let mut turned = sample.clone();
        turn(&mut turned, -overlap(samples[0], sample).arg());
        turned
    };
    samples.iter().map(align).collect()
}

fn misfit(samples: Vec<&Sample>) -> Combination {
    Combination::unexplained(&aligned(samples))
}

pub(super) fn steps(frequencies: &[f64]) -> Vec<f64> {
    frequencies.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// The position of the median step.
pub(super) fn usual(steps: &[f64]) -> usize {
    let mut order: Vec<usize> = (0..steps.len()).collect();
    order.sort_by(|&a, &b| steps[a].total_cmp(&steps[b]));
    order.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(0)
}

/// The phase at each frequency. A turn is known modulo 2π, so each is taken nearest to what the rate before it predicts.
/// That follows a delay which dispersion takes through many periods.
fn unwrapped(mut turns: Vec<f64>, steps: &[f64]) -> Vec<f64> {
    let start = usual(steps);
    let later = (start + 1..turns.len()).map(|index| (index, index - 1));
    for (index, before) in later.chain((0..start).rev().map(|index| (index, index + 1))) {
        turns[index] += TAU * ((turns[before] * steps[index] / steps[before] - turns[index]) / TAU).round();
    }
    let sums = turns.into_iter().scan(0.0, |phase, turn| {
        *phase += turn;
        Some(*phase)
    });
    [0.0].into_iter().chain(sums).collect()
}

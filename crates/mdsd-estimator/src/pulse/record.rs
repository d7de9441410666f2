//! Statistics of a sampled record: its quiet parts, its noise and the shape of its pulse.

use std::ops::Range as Span;

use rayon::prelude::*;

use crate::pulse::PulseWarning;

/// The head and the tail of the record that hold no pulse.
pub(crate) fn quiet_spans(samples: usize, window: &Span<usize>) -> [Span<usize>; 2] {
    let tenth = samples.div_ceil(10);
    if samples - window.len() >= 2 * tenth {
        [0..window.start, window.end..samples]
    } else {
        [0..tenth, samples - tenth..samples]
    }
}

pub(crate) fn white_noise(samples: &[f64], quiet: &[Span<usize>; 2]) -> f64 {
    // A short record's quiet spans hold no second difference, and then its ends must do.
    let ends = [0..samples.len().min(3), samples.len().saturating_sub(3)..samples.len()];
    let quiet = if quiet.iter().all(|span| span.len() < 3) { &ends } else { quiet };
    let (mut sum, mut count) = (0.0, 0);
    for firsts in quiet.iter().map(|span| span.start..span.end.saturating_sub(2)) {
        count += firsts.len();
        sum += sum_over(firsts, |k| [(samples[k] - 2.0 * samples[k + 1] + samples[k + 2]).powi(2)])[0];
    }
    (sum / (6 * count.max(1)) as f64).sqrt()
}

/// Folds each piece of a span in parallel, then combines them in order, whatever the threads.
fn reduce_over<T: Copy + Send + Sync>(
    span: Span<usize>,
    zero: T,
    term: impl Fn(usize) -> T + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> T {
    const PIECE: usize = 1 << 16;
    let fold = |first: usize| {
        let mut total = zero;
        for index in first..span.end.min(first + PIECE) {
            total = combine(total, term(index));
        }
        total
    };
    if span.len() <= PIECE {
        return fold(span.start);
    }
    let pieces: Vec<T> = span.clone().into_par_iter().step_by(PIECE).map(fold).collect();
    pieces.into_iter().fold(zero, &combine)
}

pub(crate) fn sum_over<const K: usize>(span: Span<usize>, terms: impl Fn(usize) -> [f64; K] + Sync) -> [f64; K] {
    reduce_over(span, [0.0; K], terms, |mut sums, terms| {
        for k in 0..K {
            sums[k] += terms[k];
        }
        sums
    })
}

pub(crate) fn shape_warnings(samples: &[f64], baseline: f64, area: f64, noise: f64) -> Vec<PulseWarning> {
    let height = |sample: f64| (sample - baseline) * area.signum();
    // The highest value, how often it occurs, and the next highest.
    let merge = |a: (f64, f64, f64), b: (f64, f64, f64)| match () {
        () if b.0 < a.2 => a,
        () if a.0 == b.0 => (a.0, a.1 + b.1, a.2.max(b.2)),
        () if a.0 > b.0 => (a.0, a.1, b.0),
        () => (b.0, b.1, a.0.max(b.2)),
    };
    let (peak, at_peak, below_peak) =
        reduce_over(0..samples.len(), (0.0, 0.0, 0.0), |k| (height(samples[k]), 1.0, 0.0), merge);
    // A Gaussian of this width stays within one step of its peak for this many samples.
    let natural = 1.13 * area.abs() / peak * ((peak - below_peak) / peak).sqrt();
    let is_clipped = at_peak >= 4.0 && at_peak > 1.5 * natural + 1.0;
    let edge = samples.len().div_ceil(100);
    let is_cut = [&samples[..edge], &samples[samples.len() - edge..]].iter().any(|end| {
        end.iter().map(|&sample| height(sample)).sum::<f64>() / edge as f64
            > 0.01 * peak + 4.0 * noise / (edge as f64).sqrt()
    });
    [(is_clipped, PulseWarning::Clipped), (is_cut, PulseWarning::CutByWindow)]
        .into_iter()
        .filter(|w| w.0)
        .map(|w| w.1)
        .collect()
}

//! The scatter of repeated readings, without the drift between them.
//!
//! Two readings of a state differ by their noise, and by the drift from one to the other. If they
//! follow each other, that is next to nothing. Otherwise their difference is set against that of
//! another pair, which began and ended at nearly the same times and so saw the same drift. The few
//! pairs that span a jump, as after a pause, or that hold a glitch, are left out: the estimate deals with those.

use std::collections::HashMap;

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::record::median;

/// Two pairs are compared if their beginnings and ends are no more readings apart than this, in all.
const FARTHEST: usize = 64;
/// A scatter is more than the stated one if chance gives it less often than this.
const SIGNIFICANCE: f64 = 0.005;

/// Fewer pairs would make their own noise the rate of a steady drift.
const FEWEST_RATES: usize = 3;
/// A difference of this many standard deviations is a jump or a glitch. Their scale comes from the median.
const JUMP: f64 = 5.0;
/// The median of a normal variable's square, over its variance.
const MEDIAN_SQUARE: f64 = 0.455;

/// One reading.
pub(super) struct Repeat {
    /// Its place in the run.
    pub time: usize,
    pub state: usize,
    pub value: f64,
    pub variance: f64,
}

/// Two successive readings of one state, by their indices.
#[derive(Clone, Copy)]
struct Pair {
    earlier: usize,
    later: usize,
}

/// A sum of readings in which their states cancel, scaled to the variance of one reading.
struct Contrast {
    square: f64,
    stated_variance: f64,
}

/// Whether squares whose mean is `ratio` times the stated variance are too large for chance.
pub(super) fn is_significant(ratio: f64, degrees_of_freedom: f64) -> bool {
    ChiSquared::new(degrees_of_freedom)
        .is_ok_and(|law| ratio > 1.0 && law.sf(ratio.min(1e6) * degrees_of_freedom) < SIGNIFICANCE)
}

/// The variance that each reading has beyond its stated one, pooled over all states, if the repeats
/// show any. The readings are in the order of their times.
pub(super) fn excess_variance(readings: &[Repeat]) -> Option<f64> {
    /// Neighboring contrasts share readings, so that each is worth about this much of an independent one.
    const INDEPENDENCE: f64 = 0.55;
    let contrasts = contrasts(readings);

    // Weights that follow the variance keep a few weak pulses from drowning the others. They depend
    // on the excess, so it is found by iteration.
    const ITERATIONS: usize = 20;
    let mut excess = 0.0;
    let least_variance = f64::EPSILON * contrasts.iter().map(|contrast| contrast.square).fold(0.0, f64::max);
    let stated = |contrast: &Contrast| contrast.stated_variance.max(least_variance);
    let ratio =
        contrasts.iter().map(|contrast| contrast.square / stated(contrast)).sum::<f64>() / contrasts.len() as f64;
    if !is_significant(ratio, (INDEPENDENCE * contrasts.len() as f64).max(1.0)) {
        return None;
    }
    let unit = median(contrasts.iter().map(stated));
    for _ in 0..ITERATIONS {
        let weight = |contrast: &Contrast| ((unit + excess) / (stated(contrast) + excess)).powi(2);
        let sum: f64 = contrasts.iter().map(|contrast| weight(contrast) * (contrast.square - stated(contrast))).sum();
        excess = f64::max(sum / contrasts.iter().map(weight).sum::<f64>(), 0.0);
    }
    (excess > 0.0).then_some(excess)
}

fn contrasts(readings: &[Repeat]) -> Vec<Contrast> {
    let mut last_of_state = HashMap::new();
    let mut pairs = Vec::new();
    for (later, reading) in readings.iter().enumerate() {
        if let Some(earlier) = last_of_state.insert(reading.state, later) {
            pairs.push(Pair { earlier, later });
        }
    }
    let apart = |a: usize, b: usize| readings[a].time.abs_diff(readings[b].time);

    let span = |pair: &Pair| apart(pair.earlier, pair.later);
    let change = |pair: &Pair| readings[pair.later].value - readings[pair.earlier].value;
    let rates: Vec<f64> =
        pairs.iter().filter(|pair| span(pair) > 1).map(|pair| change(pair) / span(pair) as f64).collect();
    let steady_rate = if rates.len() < FEWEST_RATES { 0.0 } else { median(rates) };
    let difference = |pair: &Pair| change(pair) - steady_rate * span(pair) as f64;
    let variance = |pair: &Pair| readings[pair.earlier].variance + readings[pair.later].variance;
    let usual_variance = median(pairs.iter().map(|pair| difference(pair).powi(2))) / MEDIAN_SQUARE;
    pairs.retain(|pair| difference(pair).powi(2) <= JUMP * JUMP * usual_variance.max(variance(pair)));

    let mut contrasts = Vec::new();
    for (index, pair) in pairs.iter().enumerate() {
        if span(pair) == 1 {
            contrasts.push(Contrast { square: difference(pair).powi(2) / 2.0, stated_variance: variance(pair) / 2.0 });
            continue;
        }
        // The pairs are in the order of their ends, so the close ones are among the last few.
        let distance = |other: &Pair| apart(pair.earlier, other.earlier) + apart(pair.later, other.later);
        let nearest = pairs[index.saturating_sub(FARTHEST)..index].iter().min_by_key(|other| distance(other));
        if let Some(other) = nearest.filter(|other| distance(other) <= FARTHEST) {
            // A reading that ends one pair and begins the other counts twice: 1, −2, 1.
            let shared = if other.later == pair.earlier { 2.0 } else { 0.0 };
            let norm = 4.0 + shared;
            contrasts.push(Contrast {
                square: (difference(pair) - difference(other)).powi(2) / norm,
                stated_variance: (variance(pair) + variance(other) + shared * readings[pair.earlier].variance) / norm,
            });
        }
    }
    contrasts
}

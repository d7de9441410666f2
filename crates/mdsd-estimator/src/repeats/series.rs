//! The readings of one observable at one carrier, and their averages once a drift is taken out.

use std::sync::Arc;

use ndarray::{Array1, Zip};

use super::faults::{Fault, Findings};
use super::walk::{Jump, Samples, Walk};
use super::{Averaged, FittedDrift, Means, RemovedJump, turn};
use crate::Result;
use crate::arrays::reciprocals;
use crate::observable::Observable;
use crate::table::{Column, Shots};
use crate::uncertainty::Squares;

/// With no σ, a power under this share of the mean counts as that much.
const DARKEST: f64 = 1e-3;
/// Below this, one over a variance could not be summed.
const LEAST_VARIANCE: f64 = 1e-250;
/// The weight that a reading next to a jump keeps, which counts only where it is its state's only one.
const WEIGHT_NEXT_TO_A_JUMP: f64 = 1e-9;

/// Each array has an entry for each reading, and zero for a blank.
pub(super) struct Series<'a> {
    pub shots: &'a Shots,
    pub observable: Observable,
    pub is_sigma_given: bool,
    offset: f64,
    values: Array1<f64>,
    variances: Array1<f64>,
    /// Roughly how far each run lies from the first, in the drift's unit.
    rough_levels: Array1<f64>,
    /// The size of an error that rounding alone can make.
    pub rounding: f64,
}

/// The arrays are of the readings, but for the two of the means.
pub(super) struct Steadied {
    pub drift: Option<FittedDrift>,
    /// Each less the drift and its state's mean, and the variance of its noise.
    pub misses: Array1<f64>,
    pub variances: Array1<f64>,
    /// Zero for a reading that is left out.
    pub precisions: Array1<f64>,
    pub repeats: usize,
    pub squares: Squares,
    /// The factor that the variances got, if the repeats had to give σ.
    pub scale: f64,
    pub means: Array1<f64>,
    pub mean_variances: Array1<f64>,
}

impl Column {
    /// With each run's mean brought to the first's. Without a spare state for each, nothing would correct that guess.
    fn rough_levels(&self, shots: &Shots) -> Array1<f64> {
        let mut levels = Array1::zeros(self.values.len());
        let Some(timeline) = shots.timeline.as_ref().filter(|timeline| timeline.runs.first() != timeline.runs.last())
        else {
            return levels;
        };
        let stretches = Vec::from_iter(0..timeline.runs.len());
        let read = |run: &[usize]| {
            let readings = run.iter().flat_map(|&stretch| &timeline.stretches[stretch]).copied();
            Vec::from_iter(readings.filter(|&reading| !self.values[reading].is_nan()))
        };
        let runs = Vec::from_iter(stretches.chunk_by(|&a, &b| timeline.runs[a] == timeline.runs[b]).map(read));
        let distinct = |run: &Vec<usize>| run.chunk_by(|&a, &b| shots.states[a] == shots.states[b]).count();
        let has_spare = runs.iter().map(distinct).sum::<usize>() + 1 >= shots.unknowns + runs.len();
        let level = |run: &Vec<usize>| {
            let mean = run.iter().map(|&reading| self.values[reading]).sum::<f64>() / run.len() as f64;
            Some(if self.observable == Observable::Power { mean.ln() } else { mean }).filter(|level| level.is_finite())
        };
        if let Some(first) = runs.iter().find_map(level).filter(|_| has_spare) {
            for run in &runs {
                let own = level(run).map_or(0.0, |level| level - first);
                run.iter().for_each(|&reading| levels[reading] = own);
            }
        }
        levels
    }

    /// Each power over the mean, within its own run. A blank is 1.
    fn relative_powers(&self, rough_levels: &Array1<f64>) -> (Array1<f64>, f64) {
        let powers = &self.values / &rough_levels.exp();
        let read = powers.iter().filter(|power| !power.is_nan());
        let mean = read.clone().sum::<f64>() / read.count() as f64;
        let mean = if mean > 0.0 { mean } else { 1.0 };
        (powers.mapv(|power| if power.is_nan() { 1.0 } else { (power / mean).max(DARKEST) }), mean)
    }
}

impl<'a> Series<'a> {
    /// `None` if this observable is not used.
    pub fn new(shots: &'a Shots, observable: Observable) -> Option<Self> {
        let column = if observable == Observable::Delay { &shots.delays } else { &shots.powers }.as_ref()?;
        let rough_levels = column.rough_levels(shots);
        let mut variances = match (&column.sigmas, &shots.powers) {
            (Some(sigmas), _) => sigmas.pow2(),
            (None, None) => Array1::ones(column.values.len()),
            (None, Some(_)) if observable == Observable::Power => {
                (rough_levels.exp() * column.relative_powers(&rough_levels).1).pow2()
            }
            // Thermal noise makes energy × delay equally noisy in every reading.
            (None, Some(powers)) => powers.relative_powers(&powers.rough_levels(shots)).0.powi(-2),
        };
        let first = Zip::from(&column.values)
            .and(&rough_levels)
            .fold(f64::NAN, |first, value, level| if first.is_nan() { value - level } else { first });
        let offset = if observable == Observable::Delay && !first.is_nan() { first } else { 0.0 };
        let mut values = &column.values - offset;
        Zip::from(&mut values).and(&mut variances).for_each(|value, variance| {
            (*value, *variance) = if value.is_nan() { (0.0, 0.0) } else { (*value, variance.max(LEAST_VARIANCE)) };
        });
        let largest = values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let rounding = 1e-12 * largest + 4.0 * f64::EPSILON * offset.abs();
        let is_sigma_given = column.sigmas.is_some();
        Some(Self { shots, observable, is_sigma_given, offset, values, variances, rough_levels, rounding })
    }

    /// Without a σ, a reading's noise may truly be this many times what was taken for it, since it may grow with the power.
    pub fn leeways(&self) -> Array1<f64> {
        match self.shots.powers.as_ref().filter(|_| !self.is_sigma_given) {
            Some(powers) => powers.relative_powers(&powers.rough_levels(self.shots)).0.mapv(|power| power.max(1.0)),
            None => Array1::ones(self.values.len()),
        }
    }

    fn precisions(&self, faults: &[Fault]) -> Array1<f64> {
        let mut precisions = reciprocals(&self.variances);
        for fault in faults {
            match *fault {
                Fault::Glitch(reading) => precisions[reading] = 0.0,
                Fault::Jump(ends) => {
                    self.between(ends).for_each(|reading| precisions[reading] *= WEIGHT_NEXT_TO_A_JUMP)
                }
            }
        }
        precisions
    }

    /// The readings that were taken between these two.
    pub fn between(&self, [before, after]: [usize; 2]) -> impl Iterator<Item = usize> {
        let timeline = self.shots.timeline.as_deref().expect("a jump has its times");
        let (times, stretch) = (&timeline.times, &timeline.stretches[timeline.stretch_of[before]]);
        stretch.iter().copied().filter(move |&reading| times[before] < times[reading] && times[reading] < times[after])
    }

    /// In the unit in which a drift adds to them: as delays, or as the logarithms of powers.
    pub fn samples(&self, faults: &[Fault]) -> Option<Samples> {
        let (mut values, mut precisions) = (self.values.clone(), self.precisions(faults));
        let timeline = self.shots.timeline.clone()?;
        if self.observable == Observable::Power {
            // A power under its own noise says nothing of the gain, and counts as if it were at that noise.
            let floor = if self.is_sigma_given { 1.0 } else { DARKEST };
            Zip::from(&mut values).and(&mut precisions).and(&self.variances).for_each(|value, precision, &variance| {
                let power = if variance > 0.0 { value.max(floor * variance.sqrt()) } else { 1.0 };
                (*value, *precision) = (power.ln(), *precision * power * power);
            });
        }
        let Shots { states, state_count, .. } = self.shots;
        Some(Samples {
            values: values - &self.rough_levels,
            states: states.clone(),
            state_count: *state_count,
            is_sigma_given: self.is_sigma_given,
            precisions,
            timeline,
        })
    }

    /// With these faults taken as known, and any drift that is `shared` among so many carriers.
    pub fn steadied(&self, faults: &[Fault], shared: Option<(&Arc<Walk>, usize)>) -> Result<Steadied> {
        let (mut values, mut variances, mut precisions) =
            (self.values.clone(), self.variances.clone(), self.precisions(faults));
        let jumps = Vec::from_iter(faults.iter().filter_map(Fault::ends));
        let fitted = |samples| FittedDrift::new(samples, &self.rough_levels, &jumps, shared, self.shots.unknowns);
        let drift = self.samples(faults).map(fitted).transpose()?;
        if let Some(drift) = &drift {
            let mut factors = drift.sigma_factors().pow2();
            if self.observable == Observable::Power {
                let gains = drift.values.exp();
                values /= &gains;
                factors /= &gains.pow2();
            } else {
                values -= &drift.values;
            }
            variances *= &factors;
            precisions /= &factors;
        }
        let (states, count) = (&self.shots.states, self.shots.state_count);
        let shares = shares(states, count, &precisions);
        let means = sums(states, count, &(&shares * &values));
        let misses = Array1::from_iter(states.iter().zip(&values).map(|(&state, value)| value - means[state]));
        let mut mean_variances = sums(states, count, &(shares.pow2() * &variances));

        let repeats = precisions.iter().filter(|&&own| own > 0.0).count()
            - mean_variances.iter().filter(|&&own| own > 0.0).count();
        let freedom =
            (repeats as f64 - drift.as_ref().map_or(0.0, |drift| drift.parameters)).max(repeats.min(1) as f64);
        let mut squares = Squares { sum: misses.pow2().dot(&precisions), freedom };
        let mut scale = 1.0;
        if !self.is_sigma_given && repeats > 0 {
            let rounding = self.rounding.powi(2) * precisions.mean().unwrap_or(0.0);
            scale = squares.mean().max(rounding).max(f64::EPSILON.powi(2));
            squares.sum /= scale;
            precisions /= scale;
            variances *= scale;
            mean_variances *= scale;
        }
        Ok(Steadied { drift, misses, variances, precisions, repeats, squares, scale, means, mean_variances })
    }

    pub fn averaged(&self, findings: Findings, steadied: Steadied) -> Averaged {
        let Steadied { drift, mut misses, variances, precisions, repeats, squares, scale, mut means, mean_variances } =
            steadied;
        let states = &self.shots.states;
        let (mut doubts, mut jumps) = (Vec::new(), Vec::new());
        for ends in findings.faults.iter().filter_map(Fault::ends) {
            let Some(Jump { step, .. }) = drift.as_ref().and_then(|drift| drift.jump(ends)) else { continue };
            let shares = shares(states, means.len(), &precisions);
            doubts.extend(self.between(ends).map(|reading| (states[reading], (0.5 * step * shares[reading]).powi(2))));
            jumps.push(RemovedJump { reading: ends[1], step });
        }
        let level_variance = drift.as_ref().map_or(0.0, FittedDrift::level_variance);
        let mut is_used = precisions.mapv(|precision| precision > 0.0);
        // Of two readings that disagree, one was left out of the fit. Either may be right, so their state gets the middle.
        for &[out, kept] in &findings.pairs {
            let (state, half) = (states[out], 0.5 * misses[out]);
            means[state] += half;
            (misses[out], misses[kept], is_used[out]) = (half, -half, true);
            let unit = if self.observable == Observable::Power { means[state].max(half.abs()) } else { 1.0 };
            doubts.push((state, (half / unit).powi(2)));
        }
        Zip::from(&mut misses).and(&is_used).for_each(|miss, &is_used| *miss = if is_used { *miss } else { f64::NAN });
        let used = variances.iter().zip(&is_used).filter(|(_, is_used)| **is_used).map(|(variance, _)| variance);
        let typical_variance = used.clone().sum::<f64>() / used.count().max(1) as f64;
        let turn = drift.as_ref().and_then(turn::signs);
        let means = Means {
            observable: self.observable,
            offset: self.offset,
            values: means,
            variances: mean_variances,
            is_sigma_given: self.is_sigma_given,
            drift: drift.map(|drift| Arc::new(drift.finished(scale))),
            typical_variance,
            repeats,
            squares,
            doubts,
            level_variance,
        };
        Averaged { means, misses, suspects: findings.suspects.clone(), jumps, turn, findings }
    }
}

/// The sum over the readings of each of `count` states.
pub(super) fn sums(states: &[usize], count: usize, values: &Array1<f64>) -> Array1<f64> {
    let mut sums = Array1::zeros(count);
    states.iter().zip(values).for_each(|(&state, value)| sums[state] += value);
    sums
}

/// Each reading's share of the weight of its state.
pub(super) fn shares(states: &[usize], count: usize, weights: &Array1<f64>) -> Array1<f64> {
    let totals = sums(states, count, weights);
    states
        .iter()
        .zip(weights)
        .map(|(&state, &weight)| if weight > 0.0 { weight / totals[state] } else { 0.0 })
        .collect()
}

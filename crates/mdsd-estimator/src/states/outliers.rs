//! The states that the others prove wrong.
//!
//! The worst states are left out one by one, and all up to the last that is significant against the rest are outliers. So
//! one does not hide another: Rosner, Technometrics 25, 165 (1983). An outlier is *proven* if it stays one whichever other
//! state is left out in its place, and stands out from the scatter of the rest, which holds any errors of the launch.

use ndarray::{Array1, Array2};

use super::direction::{Pattern, Traceless};
use super::independent::spare_states_that_suffice;
use super::{Given, IndependentFit};
use crate::Result;
use crate::arrays::reciprocals;
use crate::observable::Observable;
use crate::repeats::Suspect;
use crate::uncertainty::{Confidence, FALSE_ALARMS, NoiseLevel, chi_squared_tail};
use crate::warning::Verdict;

const SHORTLIST: usize = 10;
/// The leverages are rough at first, and among ν spare states outliers hide each other. So a search starts at a square that is
/// too small by the first factor, plus the second over ν.
const MASKING: [f64; 2] = [1.2, 20.0];
/// A state with less of its variance left in its residual is reproduced exactly, and cannot be judged.
const LEAST_SPARE: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Outliers {
    /// Beside each that is not proven, the states that would explain the misfit as well.
    pub suspects: Vec<Suspect>,
    /// Whether the rest fit the given σ.
    pub explain_all: bool,
}

/// A state, and the unit vector along which an error of its own would move the scaled residuals.
struct Candidate {
    state: usize,
    direction: Array1<f64>,
}

/// The leaving out of one state, with the other candidates and the scaled residuals as they were before it.
struct Step {
    worst: Candidate,
    rivals: Vec<Candidate>,
    residuals: Array1<f64>,
}

/// The variance of a scaled residual.
#[derive(Clone, Copy)]
struct Scale {
    variance: f64,
    confidence: Confidence,
}

impl Scale {
    fn chance(self, miss: f64) -> f64 {
        self.confidence.chance_of_excess((miss * miss / self.variance).min(1e100), 1)
    }
}

impl Candidate {
    fn along(state: usize, direction: Array1<f64>) -> Option<Self> {
        let square = direction.dot(&direction);
        (square > LEAST_SPARE).then(|| Self { state, direction: direction / square.sqrt() })
    }

    fn removed_from(&self, vector: &Array1<f64>) -> Array1<f64> {
        vector - &self.direction * self.direction.dot(vector)
    }
}

pub(super) fn search(fit: &IndependentFit, given: &Given<'_>) -> Result<Outliers> {
    let (means, spare) = (&fit.values.means, fit.fit.spare());
    // With errors of their own and few spare states, a few of the residuals hold all the scatter.
    let fewest = if fit.has_own_errors {
        spare_states_that_suffice(given.design)
    } else {
        2 - usize::from(means.is_sigma_given)
    };
    if spare < fewest || fit.scatter.observed <= fit.rounding().powi(2) {
        return Ok(Outliers::default());
    }
    let count = (spare + given.design.partition.unknowns()) as f64;
    let level = given.false_alarms / count;
    let residuals = &fit.fit.residuals * fit.weights.sqrt();
    let unit = fit.scatter.shares.dot(&reciprocals(&fit.weights));
    let [own, others] = fit.variances().map(|variances| fit.scatter.shares.dot(&variances));
    let of_repeats = NoiseLevel::new(means.is_sigma_given, means.squares);
    let noise = (of_repeats.map_or(0.0, |level| level.shown() * own + others) + fit.rounding().powi(2)) / unit;
    let is_exact = means.is_sigma_given && !fit.has_own_errors;
    let fits_noise =
        |squares: f64, freedom: usize| is_exact && chi_squared_tail(squares / noise, freedom) > FALSE_ALARMS;
    let of_rest = |squares: f64, freedom: usize| Scale {
        variance: (squares / freedom.max(1) as f64).max(noise),
        confidence: Confidence::estimated(freedom as f64),
    };

    let squares = residuals.dot(&residuals);
    let masking = MASKING[0] + MASKING[1] / spare as f64;
    let may_be_one = |square: f64| {
        is_exact || of_rest(squares - masking * square, spare - 1).chance((masking * square).sqrt()) < level
    };
    // Most fits are clean, which a typical leverage shows at no cost.
    let largest = residuals.fold(0.0, |largest: f64, residual| largest.max(residual * residual));
    if fits_noise(squares, spare) || !may_be_one(largest * count / spare as f64) {
        return Ok(Outliers::default());
    }
    let mut steps = steps(shortlist(fit, &residuals, may_be_one)?, residuals, spare);
    let leeways = if is_exact || steps.is_empty() { Array1::ones(fit.weights.len()) } else { leeways(fit)? };
    let miss = |candidate: &Candidate, step: &Step| candidate.direction.dot(&step.residuals) / leeways[candidate.state];
    let (scale, of_states) = loop {
        let Some(last) = steps.last() else { return Ok(Outliers::default()) };
        let (squares, freedom) = (last.worst.removed_from(&last.residuals).pow2().sum(), spare - steps.len());
        let (exact, of_states) = (Scale { variance: noise, confidence: Confidence::EXACT }, of_rest(squares, freedom));
        let scale = if fits_noise(squares, freedom) { exact } else { of_states };
        if scale.chance(miss(&last.worst, last)) < level {
            break (scale, of_states);
        }
        steps.pop();
    };

    let mut suspects = Vec::new();
    for step in &steps {
        let would_do = |rival: &&Candidate| {
            let likeness = rival.direction.dot(&step.worst.direction);
            let own_part = 1.0 - likeness * likeness;
            let left = (miss(&step.worst, step) - likeness * miss(rival, step)) / own_part.sqrt();
            steps.iter().all(|other| other.worst.state != rival.state)
                && (own_part < LEAST_SPARE || scale.chance(left) > FALSE_ALARMS)
        };
        let rivals = Vec::from_iter(step.rivals.iter().filter(would_do));
        if rivals.len() + 1 == SHORTLIST {
            // Any of a great many may be the one.
            return Ok(Outliers::default());
        }
        let proven = if given.keeps_outliers { Verdict::Kept } else { Verdict::LeftOut };
        let is_proven = rivals.is_empty() && of_states.chance(miss(&step.worst, step)) < level;
        suspects.extend([&step.worst].into_iter().chain(rivals).map(|candidate| Suspect {
            index: candidate.state,
            score: candidate.direction.dot(&step.residuals) / scale.variance.sqrt(),
            verdict: if is_proven { proven } else { Verdict::Disputed },
        }));
    }
    Ok(Outliers { suspects, explain_all: scale.confidence == Confidence::EXACT })
}

/// The states that miss the most for their leverage, unless even the worst one's square is too small.
fn shortlist(
    fit: &IndependentFit,
    residuals: &Array1<f64>,
    may_be_one: impl Fn(f64) -> bool,
) -> Result<Vec<Candidate>> {
    let shares = fit.fit.plan.spare_shares()?;
    let square = |state: usize| residuals[state].powi(2) / shares[state];
    let mut states = Vec::from_iter((0..shares.len()).filter(|&state| shares[state] > LEAST_SPARE));
    states.sort_by(|&a, &b| square(b).total_cmp(&square(a)));
    states.truncate(if states.first().is_some_and(|&worst| may_be_one(square(worst))) { SHORTLIST } else { 0 });
    if states.is_empty() {
        return Ok(Vec::new());
    }
    let roots = fit.weights.sqrt();
    let error = |(row, state): (usize, usize)| if state == states[row] { roots[state].recip() } else { 0.0 };
    let (_, moved) = fit.fit.responses(&Array2::from_shape_fn((states.len(), roots.len()), error))?;
    Ok(states
        .iter()
        .zip(moved.outer_iter())
        .filter_map(|(&state, row)| Candidate::along(state, &row * &roots))
        .collect())
}

/// At most half of the spare states are left out, so that the rest can still fail their test.
fn steps(mut candidates: Vec<Candidate>, mut residuals: Array1<f64>, spare: usize) -> Vec<Step> {
    let mut steps = Vec::new();
    while steps.len() < (spare / 2).max(1) && !candidates.is_empty() {
        let size = |candidate: &Candidate| candidate.direction.dot(&residuals).abs();
        candidates.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let worst = candidates.remove(0);
        let left = candidates
            .iter()
            .filter_map(|own| Candidate::along(own.state, worst.removed_from(&own.direction)))
            .collect();
        let rest = worst.removed_from(&residuals);
        steps.push(Step {
            worst,
            rivals: std::mem::replace(&mut candidates, left),
            residuals: std::mem::replace(&mut residuals, rest),
        });
    }
    steps
}

/// How many times the usual error each state may have: from its direction, or in proportion to its power.
fn leeways(fit: &IndependentFit) -> Result<Array1<f64>> {
    let traceless = Traceless::of(&fit.fit)?;
    let over_the_mean = |variances: Array1<f64>| {
        let mean = fit.scatter.shares.dot(&variances);
        variances.mapv(|variance| (variance / mean).max(1.0))
    };
    let of_direction = over_the_mean(Pattern::between(&traceless, &traceless)?.within_states());
    let of_power = match fit.observable() {
        Observable::Power => over_the_mean((&traceless.readings + fit.fit.operator.mean()).pow2()),
        Observable::Delay => over_the_mean(fit.values.scales()),
    };
    Ok(ndarray::Zip::from(&of_direction).and(&of_power).map_collect(|a, b| a.max(*b).sqrt()))
}

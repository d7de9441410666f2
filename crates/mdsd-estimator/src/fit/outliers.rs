//! The readings that the others prove wrong.
//!
//! The worst readings are left out one by one, and all up to the last that is significant against the rest are outliers. So
//! one glitch does not hide another: Rosner, Technometrics 25, 165 (1983). An outlier is *proven* if it stays one
//! whichever other reading is left out in its place. Two repeats that differ prove nothing, and a third one does. A state's only
//! reading must also stand out from the scatter of the other states, which holds any errors of the launch.

use ndarray::{Array1, ArrayView1};

use super::FALSE_MISFITS;
use super::goodness::{FALSE_OUTLIERS, LEAST_SPARE, MOST_SUSPECTS, OutlierTest};
use crate::noise::confidence::chi_squared_tail;
use crate::{Fit, Result};

#[derive(Default)]
pub(crate) struct Outliers {
    /// The outliers, and beside each that is not proven the readings that would explain the misfit as well.
    pub suspects: Vec<Suspect>,
    /// How many had to be left out for the rest to fit the given σ. `None` if those do not.
    pub to_blame: Option<usize>,
}

pub(crate) struct Suspect {
    pub reading: usize,
    /// Its residual over the standard deviation of that.
    pub score: f64,
    pub is_proven: bool,
}

/// A reading, and the unit vector along which an error of its own would move the scaled residuals.
#[derive(Clone)]
struct Candidate {
    reading: usize,
    direction: Array1<f64>,
}

/// The leaving out of one reading, with the candidates and the scaled residuals as they were before it.
struct Step {
    worst: Candidate,
    rivals: Vec<Candidate>,
    residuals: Array1<f64>,
}

impl Step {
    /// The scaled residuals after it.
    fn left(&self) -> Array1<f64> {
        &self.residuals - &self.worst.direction * self.worst.direction.dot(&self.residuals)
    }
}

/// The noise that the readings show without the outliers.
struct Rest {
    /// In units of σ, with its degrees of freedom unless it is the given one.
    scale: f64,
    freedom: Option<usize>,
}

impl Rest {
    fn finds_significant(&self, z: f64, level: f64) -> bool {
        let t = z / self.scale;
        // The test takes z over a σ that has its own share in it.
        let z = self.freedom.map_or(t, |freedom| t * ((freedom as f64 + 1.0) / (freedom as f64 + t * t)).sqrt());
        OutlierTest { level, degrees_of_freedom: self.freedom.map(|freedom| freedom + 1) }.is_significant(z)
    }
}

impl Fit {
    /// Noise alone gives one in this `share` of the fits. Without a σ, a reading's noise may grow with its `gains`.
    pub(crate) fn outliers(&self, share: f64, gains: ArrayView1<'_, f64>) -> Result<Outliers> {
        let Some(sigmas) = self.sigmas()?.filter(|_| self.degrees_of_freedom() > 0) else {
            return Ok(Outliers::default());
        };
        let level = share / sigmas.len() as f64;
        let mut steps = self.steps(&sigmas, level)?;
        let is_given = self.estimator.sigmas.is_some();
        let typical = gains.pow2().mean().unwrap_or(1.0).sqrt();
        let score = |candidate: &Candidate, step: &Step| {
            let leeway = if is_given { 1.0 } else { (gains[candidate.reading] / typical).max(1.0) };
            candidate.direction.dot(&step.residuals) / leeway
        };
        let rest = loop {
            let Some(last) = steps.last() else { return Ok(Outliers::default()) };
            let rest = self.rest(last, self.degrees_of_freedom() - steps.len(), sigmas[0]);
            if rest.finds_significant(score(&last.worst, last), level) {
                break rest;
            }
            steps.pop();
        };

        // A state that was read once may have been launched badly, as the others then were.
        let shares = self.repeat_shares();
        let is_alone = |step: &Step| shares[step.worst.reading] == 1.0;
        let of_states = self.rest_of_states(&steps, steps.iter().filter(|step| is_alone(step)).count(), &sigmas, &rest);
        let mut suspects = Vec::new();
        for step in &steps {
            let z = score(&step.worst, step);
            let would_do = |rival: &&Candidate| {
                let likeness = rival.direction.dot(&step.worst.direction);
                let own_part = 1.0 - likeness * likeness;
                let left =
                    if own_part > LEAST_SPARE { (z - likeness * score(rival, step)) / own_part.sqrt() } else { 0.0 };
                steps.iter().all(|other| other.worst.reading != rival.reading)
                    && !rest.finds_significant(left, FALSE_MISFITS)
            };
            let rivals: Vec<&Candidate> = step.rivals.iter().filter(would_do).collect();
            if rivals.len() + 1 == MOST_SUSPECTS {
                // Any of a great many may be the one.
                return Ok(Outliers::default());
            }
            let is_proven = rivals.is_empty() && (!is_alone(step) || of_states.finds_significant(z, level));
            for candidate in [&step.worst].into_iter().chain(rivals.iter().copied()) {
                let score = candidate.direction.dot(&step.residuals) / rest.scale;
                suspects.push(Suspect { reading: candidate.reading, score, is_proven });
            }
        }
        Ok(Outliers { suspects, to_blame: rest.freedom.is_none().then_some(steps.len()) })
    }

    /// At most half of the spare readings are left out, so that the rest can still fail their test.
    fn steps(&self, sigmas: &Array1<f64>, level: f64) -> Result<Vec<Step>> {
        let fit = self.least_squares()?;
        let mut residuals = fit.fitted_residuals() / sigmas;
        // Most fits are clean, which a typical leverage shows at no cost.
        let freedom = self.degrees_of_freedom();
        let largest = residuals.fold(0.0, |largest: f64, residual| largest.max(residual.abs()));
        let is_calm = chi_squared_tail(largest * largest * sigmas.len() as f64 / freedom as f64, 1)
            > FALSE_OUTLIERS / sigmas.len() as f64;
        let chi_squared = residuals.dot(&residuals);
        // No z² exceeds χ².
        let is_clean = match self.estimator.sigmas {
            Some(_) => {
                chi_squared_tail(chi_squared, freedom) > FALSE_MISFITS
                    && (is_calm || chi_squared_tail(chi_squared, 1) > level)
            }
            None => is_calm,
        };
        if is_clean || self.goodness_of_fit()?.is_none_or(|goodness| goodness.suspects().is_empty()) {
            return Ok(Vec::new());
        }
        let mut candidates = Vec::new();
        for score in fit.worst_residuals(sigmas, &OutlierTest { level: 1.0, degrees_of_freedom: None })? {
            let error =
                Array1::from_shape_fn(sigmas.len(), |other| if other == score.reading { sigmas[other] } else { 0.0 });
            let direction = fit.refitted(fit.estimator.clone(), error.view())?.fitted_residuals() / sigmas;
            candidates.extend(Candidate::along(score.reading, direction));
        }
        let mut steps = Vec::new();
        while steps.len() < (freedom / 2).max(1) && !candidates.is_empty() {
            let size = |candidate: &Candidate| candidate.direction.dot(&residuals).abs();
            candidates.sort_by(|a, b| size(b).total_cmp(&size(a)));
            let worst = candidates.remove(0);
            let without = |vector: &Array1<f64>| vector - &worst.direction * worst.direction.dot(vector);
            let left =
                candidates.iter().filter_map(|own| Candidate::along(own.reading, without(&own.direction))).collect();
            let rest = without(&residuals);
            let rivals = std::mem::replace(&mut candidates, left);
            steps.push(Step { worst, rivals, residuals: std::mem::replace(&mut residuals, rest) });
        }
        Ok(steps)
    }

    /// The scatter of the distinct states after these steps, which left out `lost` of them. It is no less than the `noise`.
    fn rest_of_states(&self, steps: &[Step], lost: usize, sigmas: &Array1<f64>, noise: &Rest) -> Rest {
        let freedom = self.plan().distinct().spare.saturating_sub(lost).max(1);
        let left = steps.last().map_or_else(|| Array1::zeros(sigmas.len()), Step::left) * sigmas;
        let means = &left - &self.plan().distinct().readings.deviations(left.view(), &self.repeat_shares());
        let scale = ((means / sigmas).pow2().sum() / freedom as f64).sqrt();
        Rest { scale: scale.max(noise.scale), freedom: Some(freedom) }
    }

    /// What is left after this step, with these degrees of freedom.
    fn rest(&self, step: &Step, freedom: usize, sigma: f64) -> Rest {
        let squares = step.left().pow2().sum();
        if self.estimator.sigmas.is_some() && (freedom == 0 || chi_squared_tail(squares, freedom) > FALSE_MISFITS) {
            return Rest { scale: 1.0, freedom: None };
        }
        Rest { scale: (squares / freedom as f64).sqrt().max(self.rounding() / sigma), freedom: Some(freedom) }
    }
}

impl Candidate {
    fn along(reading: usize, direction: Array1<f64>) -> Option<Self> {
        let square = direction.dot(&direction);
        (square > LEAST_SPARE).then(|| Self { reading, direction: direction / square.sqrt() })
    }
}

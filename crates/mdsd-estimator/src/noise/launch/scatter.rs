//! How far the distinct states miss a fit, beyond what their noise explains: an analysis of variance.

use ndarray::{Array1, Zip};

use super::Bounds;
use crate::fit::OutlierTest;
use crate::noise::confidence::chi_squared_tail;
use crate::{Fit, Result};

/// The mean square residual of some distinct states, and the parts of it that are known.
#[derive(Debug, Clone)]
pub(super) struct MeanSquare {
    /// Each state's share in it. They sum to 1, unless there are no degrees of freedom.
    pub shares: Array1<f64>,
    pub observed: f64,
    pub freedom: f64,
    noise: Known,
    /// The noise if whatever the repeats show beyond a given σ is the launch's too.
    least_noise: f64,
    pub other: Known,
}

/// A variance that is as uncertain as a mean square of the size `scale` with these degrees of freedom.
#[derive(Debug, Clone, Copy)]
pub(super) struct Known {
    pub value: f64,
    pub scale: f64,
    pub freedom: f64,
}

impl Known {
    const NONE: Self = Self { value: 0.0, scale: 0.0, freedom: f64::INFINITY };

    /// How far below and above `value` the truth may be, at `sure` standard deviations of a normal distribution. This
    /// is the χ² of Wilson and Hilferty, Proc. Natl. Acad. Sci. 17, 684 (1931).
    fn reach(self, sure: f64) -> [f64; 2] {
        const LEAST_ROOT: f64 = 1e-3;
        let variance = 2.0 / (9.0 * self.freedom.max(1.0));
        let factor = |sure: f64| (1.0 - variance + sure * variance.sqrt()).max(LEAST_ROOT).powi(-3);
        [self.scale * (1.0 - factor(sure)), self.scale * (factor(-sure) - 1.0)]
    }
}

impl MeanSquare {
    /// What the known parts leave.
    pub fn excess(&self) -> f64 {
        (self.observed - self.noise.value - self.other.value).max(0.0)
    }

    /// Its bounds. The parts' reaches add as squares: Graybill and Wang, J. Am. Stat. Assoc. 75, 869 (1980).
    pub fn bounds(&self, sure: f64) -> Bounds {
        if self.freedom == 0.0 {
            return Bounds { least: 0.0, greatest: f64::INFINITY };
        }
        let observed = Known { value: self.observed, scale: self.observed, freedom: self.freedom };
        let [own, noise, other] = [observed, self.noise, self.other].map(|part| part.reach(sure));
        let unexplained = self.observed - self.other.value;
        let least = unexplained - self.noise.value - own[0].hypot(noise[1]).hypot(other[1]);
        let greatest = unexplained - self.least_noise + own[1].hypot(noise[0]).hypot(other[0]);
        Bounds { least: least.max(0.0), greatest: greatest.max(0.0) }
    }

    /// Those of a part of the excess, such that the parts and the noise together have this mean square's.
    pub fn freedom_of(&self, part: f64) -> f64 {
        (self.freedom * part * self.excess() / self.observed.powi(2)).max(f64::MIN_POSITIVE)
    }
}

/// The residuals of one fit, by distinct state.
pub(super) struct Scatter {
    pub fitted: MeanSquare,
    pub checks: MeanSquare,
    /// Whether σ is known apart from these residuals. If not, it holds the launch's errors already.
    pub is_separate: bool,
    /// How many times too large the given σ is, if the readings prove that it is.
    pub overstatement: Option<f64>,
    residuals: Array1<f64>,
    noises: Array1<f64>,
    /// The share of each state's variance that its residual keeps.
    spare_shares: Array1<f64>,
}

impl Scatter {
    /// `calibration` is a further variance of each state that is known. With `has_turn`, repeats hold more than noise.
    /// A true σ is called too large in a share `level` of fits.
    pub fn new(fit: &Fit, calibration: &Array1<f64>, has_turn: bool, level: f64) -> Result<Self> {
        let least_squares = fit.least_squares()?;
        let plan = least_squares.plan();
        let states = plan.distinct();
        let reading_weights = plan.weights();
        let shares = states.readings.shares(reading_weights.view());
        let residuals = states.readings.sums((&least_squares.residuals() * &shares).view());
        let of_means = |sigmas: &Array1<f64>| states.readings.sums((sigmas * &shares).pow2().view());

        let mut noises = calibration + fit.rounding().powi(2);
        let mut least_noises = noises.clone();
        let mut noise_freedom = f64::INFINITY;
        let mut freedom = states.spare as f64;
        let is_separate = fit.is_judged_by_repeats();
        if let Some(noise) = fit.reading_errors()?.map(|errors| errors.noise) {
            noises.scaled_add(noise.confidence.inflation, &of_means(&noise.sigmas));
            match fit.estimator.sigmas.as_deref() {
                Some(given) => least_noises += &of_means(given),
                None if is_separate && !has_turn => least_noises.assign(&noises),
                None => {}
            }
            if is_separate {
                noise_freedom = noise.confidence.degrees_of_freedom;
            }
        }
        match &fit.drift {
            Some(drift) if drift.is_from_repeats => noises += drift.mean_square_errors().mean().unwrap_or(0.0),
            Some(drift) => freedom = (freedom - drift.parameters).max(freedom.min(1.0)),
            None => {}
        }

        let is_check = Array1::from_iter(states.readings.is_check.iter().map(|&is_check| f64::from(is_check)));
        let weights = states.readings.sums(reading_weights.view()) * (1.0 - &is_check);
        let spare_shares = spare_shares(&weights, freedom);
        let mean_square = |weights: &Array1<f64>, kept: &Array1<f64>, freedom: f64| {
            let total = if freedom > 0.0 { weights.dot(kept) } else { f64::INFINITY };
            let shares = weights * kept / total;
            let observed = weights.dot(&residuals.pow2()) / total;
            let noise = if is_separate { shares.dot(&noises) } else { observed };
            MeanSquare {
                noise: Known { value: noise, scale: noise, freedom: noise_freedom },
                least_noise: shares.dot(&least_noises),
                other: Known::NONE,
                shares,
                observed,
                freedom,
            }
        };
        let mut fitted = mean_square(&weights, &spare_shares, freedom);
        let mut checks = mean_square(&is_check, &is_check, is_check.sum());
        // The value that is predicted for a check state errs too, by at most as much as a fitted state does.
        checks.noise.value += fitted.observed;
        let overstatement = overstatement(fit, &fitted, level)?;
        if overstatement.is_some() {
            // All of the scatter may then be the launch's.
            [fitted.least_noise, checks.least_noise] = [0.0; 2];
        }
        Ok(Self { fitted, checks, is_separate, overstatement, residuals, noises, spare_shares })
    }

    /// The states that miss by far more than the others, with their scores, if the launch gives each this variance.
    /// Noise alone names one in a share `level` of fits.
    pub fn outliers(&self, launch: &Array1<f64>, rounding: f64, level: f64) -> Vec<(usize, f64)> {
        let MeanSquare { shares, observed, freedom, .. } = &self.fitted;
        if *observed <= rounding * rounding {
            return Vec::new();
        }
        let variances = &self.noises + launch;
        let typical = shares.dot(&variances);
        let test = OutlierTest { level: level / variances.len() as f64, degrees_of_freedom: Some(*freedom as usize) };
        // A residual holds the errors of the other states too, so no state counts as quieter than their mean.
        let score = |residual: &f64, variance: &f64, spare: &f64| {
            residual / (spare * variance.max(typical) * (observed / typical).max(1.0)).sqrt()
        };
        let scores = Zip::from(&self.residuals).and(&variances).and(&self.spare_shares).map_collect(score);
        let scores = scores.into_iter().enumerate().filter(|&(state, _)| shares[state] > 0.0);
        test.worst(scores)
    }
}

/// The given σ over the true one, if the repeats or the distinct states scatter too little for it.
fn overstatement(fit: &Fit, states: &MeanSquare, level: f64) -> Result<Option<f64>> {
    if fit.estimator.sigmas.is_none() || states.observed <= fit.rounding().powi(2) {
        return Ok(None);
    }
    let of_repeats = fit.chi_squared_test()?.and_then(|test| Some((test.chi_squared()?, test.degrees_of_freedom())));
    let freedom = states.freedom as usize;
    let of_states = (freedom as f64 * states.observed / states.least_noise, freedom);
    let is_too_small = |&(chi_squared, freedom): &(f64, usize)| {
        freedom > 0 && chi_squared > 0.0 && 1.0 - chi_squared_tail(chi_squared, freedom) < 0.5 * level
    };
    let factors = of_repeats.into_iter().chain([of_states]).filter(is_too_small);
    Ok(factors.map(|(chi_squared, freedom)| (freedom as f64 / chi_squared).sqrt()).reduce(f64::max))
}

/// One less each state's leverage, taken to be w/(w + c) for its weight w, with the c that leaves this much freedom.
fn spare_shares(weights: &Array1<f64>, freedom: f64) -> Array1<f64> {
    /// Newton's steps rise to the root of a concave function, and these many reach it from far below.
    const STEPS: usize = 8;
    let fitted = weights.mapv(|weight| f64::from(weight > 0.0));
    if freedom == 0.0 {
        return fitted * 0.0;
    }
    let shares = |level: f64| level / (weights + level) * &fitted;
    let mut level = freedom / weights.iter().filter(|&&weight| weight > 0.0).map(|weight| weight.recip()).sum::<f64>();
    for _ in 0..STEPS {
        let own = shares(level);
        level *= 1.0 + (freedom - own.sum()) / (own.sum() - own.dot(&own));
    }
    let own = shares(level);
    &own * (freedom / own.sum())
}

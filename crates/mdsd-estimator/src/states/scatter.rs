//! How far the distinct states miss a fit, beyond what their noise explains: an analysis of variance.

use ndarray::Array1;

use super::Bounds;
use crate::Result;
use crate::solver::Fit;

/// The mean square residual of some states, and the parts of it that are known.
#[derive(Debug, Clone)]
pub(crate) struct MeanSquare {
    /// Each state's share in it. They sum to 1, unless there are no degrees of freedom.
    pub shares: Array1<f64>,
    pub observed: f64,
    pub freedom: f64,
    pub(super) noise: Known,
    /// The noise if whatever the repeats show beyond a given σ is the launch's too.
    pub(super) least_noise: f64,
    pub(super) other: Known,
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
    /// Each state's residual has `kept` this share of its variance.
    pub(super) fn new(residuals: &Array1<f64>, weights: &Array1<f64>, kept: &Array1<f64>, freedom: f64) -> Self {
        let total = if freedom > 0.0 { weights.dot(kept) } else { f64::INFINITY };
        let (shares, observed) = (weights * kept / total, weights.dot(&residuals.pow2()) / total);
        Self { shares, observed, freedom, noise: Known::NONE, least_noise: 0.0, other: Known::NONE }
    }

    /// That of the states which a fit with these weights took.
    pub(super) fn of_fitted(residuals: &Array1<f64>, weights: &Array1<f64>, spare: usize) -> Self {
        Self::new(residuals, weights, &spare_shares(weights, spare as f64), spare as f64)
    }

    /// What the known parts leave.
    pub(super) fn excess(&self) -> f64 {
        (self.observed - self.noise.value - self.other.value).max(0.0)
    }

    /// Its bounds. The parts' reaches add as squares: Graybill and Wang, J. Am. Stat. Assoc. 75, 869 (1980).
    pub(super) fn bounds(&self, sure: f64) -> Bounds {
        if self.freedom == 0.0 {
            return Bounds { least: 0.0, greatest: f64::INFINITY };
        }
        let observed = Known { value: self.observed, scale: self.observed, freedom: self.freedom };
        let [own, noise, other] = [observed, self.noise, self.other].map(|part| part.reach(sure));
        let unexplained = self.observed - self.other.value;
        let least = unexplained - self.noise.value - own[0].hypot(noise[1]).hypot(other[1]);
        let reach = own[1].hypot(noise[0]).hypot(other[0]);
        /// This share of the reach always stays. A scatter far short of the noise says that σ is too large, not that the launch is exact.
        const LEAST_SHARE: f64 = 0.5;
        Bounds { least: least.max(0.0), greatest: (unexplained - self.least_noise + reach).max(LEAST_SHARE * reach) }
    }

    /// Those of a part of the excess, such that the parts and the noise together have this mean square's.
    pub(super) fn freedom_of(&self, part: f64) -> f64 {
        (self.freedom * part * self.excess() / self.observed.powi(2)).max(f64::MIN_POSITIVE)
    }
}

/// The mean of the states' variances, as far as each enters a fit with these weights and so many spare states.
pub(crate) fn felt_variance(variances: &Array1<f64>, weights: &Array1<f64>, spare: usize) -> f64 {
    let leverages = leverages(weights, spare);
    leverages.dot(variances) / leverages.sum()
}

/// How far each state enters such a fit: w/(w + c) for its weight w, with the c that leaves so many spare.
pub(crate) fn leverages(weights: &Array1<f64>, spare: usize) -> Array1<f64> {
    let level = spare_level(weights, spare as f64);
    weights.mapv(|weight| if weight > 0.0 { weight / (weight + level) } else { 0.0 })
}

/// One less each state's leverage. They sum to the `freedom`.
fn spare_shares(weights: &Array1<f64>, freedom: f64) -> Array1<f64> {
    let shares = shares_at(weights, spare_level(weights, freedom));
    if freedom > 0.0 { &shares * (freedom / shares.sum()) } else { shares }
}

fn shares_at(weights: &Array1<f64>, level: f64) -> Array1<f64> {
    weights.mapv(|weight| if weight > 0.0 { level / (weight + level) } else { 0.0 })
}

fn spare_level(weights: &Array1<f64>, freedom: f64) -> f64 {
    /// Newton's steps rise to the root of a concave function, and these many reach it from far below.
    const STEPS: usize = 8;
    const CLOSE: f64 = 0.01;
    if freedom == 0.0 {
        return 0.0;
    }
    let mut level = freedom / weights.iter().filter(|&&weight| weight > 0.0).map(|weight| weight.recip()).sum::<f64>();
    for _ in 0..STEPS {
        let own = shares_at(weights, level);
        if freedom - own.sum() < CLOSE * freedom {
            break;
        }
        level *= 1.0 + (freedom - own.sum()) / (own.sum() - own.dot(&own));
    }
    level
}

/// How much of a fitted W − I passes what the scatter of the states alone would give.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LossShare {
    pub value: f64,
    /// An upper bound. It is also the share of the scatter's variance that is left once W − I is scaled by `value`.
    pub greatest: f64,
    /// What the scatter gives to the variance of one entry of W, and to the mean square of its eigenvalues, for a mean of 1.
    pub entry_variance: f64,
    pub mean_square: f64,
}

impl LossShare {
    /// If each state scatters with this variance.
    pub fn new(fit: &Fit, variance: f64) -> Result<Self> {
        let components = (fit.plan.design.partition.unknowns() - 1) as f64;
        let squares = fit.plan.unit_errors()?.squares * variance;
        let value = (1.0 - squares / fit.operator.squares()).max(0.0);
        // Two standard deviations of a square with that many components.
        let doubt = (2.0 * (2.0 / components).sqrt()).min(1.0);
        let relative = squares / fit.operator.mean().powi(2).max(f64::MIN_POSITIVE);
        Ok(Self {
            value,
            greatest: value + (1.0 - value) * doubt,
            entry_variance: relative / components,
            mean_square: relative / fit.operator.modes() as f64,
        })
    }
}

//! How large the noise of a reading is, from its given σ and the residuals.

use super::repulsion::SURE_OF_SIGMA;
use super::{Confidence, FALSE_ALARMS, chi_squared_tail};

/// Where a fit's σ comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Noise {
    /// It was given with the readings.
    Given,
    /// It was given, but the residuals refute it. Intervals, standard errors and covariances all take it this many times as large.
    #[non_exhaustive]
    Refuted {
        /// The residuals' scatter over what the given σ would cause.
        factor: f64,
    },
    /// It is the root mean square of the least-squares residuals, per degree of freedom. With few
    /// of those, errors over their error bars follow Student's t and not the normal distribution.
    #[non_exhaustive]
    FromResiduals {
        /// The standard deviation of one reading.
        sigma: f64,
        /// The number of readings that it comes from, less what was fitted to them.
        degrees_of_freedom: usize,
    },
    /// None was given and no reading is spare, so there are no error bars.
    Unknown,
}

/// A sum of squared residuals, each over its stated variance.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Squares {
    pub sum: f64,
    pub freedom: f64,
}

impl Squares {
    pub fn and(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, freedom: self.freedom + other.freedom }
    }

    pub fn mean(self) -> f64 {
        self.sum / self.freedom
    }

    /// The share of the stated variances that these squares leave possible. A noise that is subtracted may be as little as that.
    pub fn possible_share(self) -> f64 {
        if self.freedom > 0.0 {
            (self.mean() * Confidence::estimated(self.freedom).variance_factor(SURE_OF_SIGMA)).min(1.0)
        } else {
            1.0
        }
    }

    /// That of a sum this large, if the variances are right.
    pub fn chance(self) -> f64 {
        chi_squared_tail(self.sum, self.freedom.round() as usize)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct NoiseLevel {
    /// The factor on the stated variances: 1 if σ was given.
    pub factor: f64,
    pub confidence: Confidence,
    /// That of the residuals under a given σ, and otherwise 1.
    pub chance: f64,
}

impl NoiseLevel {
    /// `None` if there is no σ and no residual. A σ that the residuals refute gives way to them.
    pub fn new(is_given: bool, squares: Squares) -> Option<Self> {
        let estimated = Confidence::estimated(squares.freedom);
        if !is_given {
            let factor = squares.mean().max(0.0);
            return (squares.freedom > 0.0).then_some(Self { factor, confidence: estimated, chance: 1.0 });
        }
        let chance = squares.chance();
        let refuted = Confidence { inflation: squares.mean(), ..estimated };
        Some(Self { factor: 1.0, confidence: if chance < FALSE_ALARMS { refuted } else { Confidence::EXACT }, chance })
    }

    /// The factor on the stated variances, as far as the residuals show it.
    pub fn shown(self) -> f64 {
        self.factor * self.confidence.inflation
    }
}

//! An error that each state has for itself, in all its repeats and at all carriers.

use ndarray::{Array1, Zip};

use crate::observable::Observable;
use crate::uncertainty::ErrorSource;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Bounds {
    pub least: f64,
    pub greatest: f64,
}

impl Bounds {
    pub(super) fn at(value: f64) -> Self {
        Self { least: value, greatest: value }
    }

    pub(super) fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self { least: rising(self.least), greatest: rising(self.greatest) }
    }

    /// A range of factors, widened by this one at both ends.
    pub fn stretched(self, factor: f64) -> Self {
        Self { least: self.least / factor, greatest: self.greatest * factor }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct StateErrors {
    pub name: ErrorSource,
    /// In energy × delay at a fixed energy, or in the delay if there are no powers.
    pub delays: Option<Part>,
    pub powers: Option<Part>,
    pub covariances: Option<Array1<f64>>,
    /// The true differences of the eigenvalues over the estimated ones.
    pub factors: Bounds,
    /// The share of the powers' variance that is left in the W which the delays take.
    pub share_in_delays: f64,
    /// What it gives to the mean square of the eigenvalues of that W, for a mean of 1.
    pub mean_square: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub variances: Array1<f64>,
    pub freedom: f64,
}

impl Part {
    /// `None` if there is no error.
    pub fn new(mut variances: Array1<f64>, freedom: f64) -> Option<Self> {
        variances.mapv_inplace(|variance| variance.max(0.0));
        (variances.sum() > 0.0).then_some(Self { variances, freedom })
    }
}

impl StateErrors {
    pub(super) fn new(name: ErrorSource, delays: Option<Part>, powers: Option<Part>) -> Self {
        Self {
            name,
            delays,
            powers,
            covariances: None,
            factors: Bounds::at(1.0),
            share_in_delays: 1.0,
            mean_square: 0.0,
        }
    }

    /// With these covariances of its two parts, as far as their variances allow.
    pub(super) fn correlated(self, covariances: Option<Array1<f64>>) -> Self {
        let clamped = |((covariances, delays), powers): ((Array1<f64>, &Part), &Part)| {
            Zip::from(&covariances)
                .and(&delays.variances)
                .and(&powers.variances)
                .map_collect(|covariance, a, b| covariance.abs().min(a.sqrt() * b.sqrt()).copysign(*covariance))
        };
        Self { covariances: covariances.zip(self.delays.as_ref()).zip(self.powers.as_ref()).map(clamped), ..self }
    }

    pub fn part(&self, observable: Observable) -> Option<&Part> {
        if observable == Observable::Delay { self.delays.as_ref() } else { self.powers.as_ref() }
    }

    /// Its factors for the delays, if this share of the error of W is left. In W⁻¹K that acts to second order on each side of K.
    pub fn factors_of_delays(&self, share: f64) -> Bounds {
        self.factors.stretched(1.0 + 2.0 * share * self.mean_square)
    }
}

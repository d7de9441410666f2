//! One observable's fit of all the states, with the errors that its readings give to their values.

use ndarray::{Array1, Zip};

use crate::arrays::reciprocals;
use crate::observable::Observable;
use crate::repeats::SharedError;
use crate::solver::{Design, Fit};
use crate::states::{IndependentFit, Values};
use crate::uncertainty::{Confidence, Noise};
use crate::{Method, Result};

/// Each array has an entry for each state.
pub(crate) struct Solved {
    pub values: Values,
    pub weights: Array1<f64>,
    /// Its residuals are zero for the states that were not read.
    pub fit: Fit,
    /// `None` if it is unknown, and `sigma` says so too.
    pub noise: Option<StateNoise>,
    pub sigma: Noise,
    /// The size of a residual that rounding alone can leave.
    pub rounding: f64,
}

/// It is diagonal, but for the few errors of a drift that the states share.
pub(crate) struct StateNoise {
    /// As they were stated or estimated, and how far that can be trusted.
    pub variances: Array1<f64>,
    pub confidence: Confidence,
    /// Whether they hold the states' own errors too, which all the carriers share.
    pub holds_own_errors: bool,
    /// Those of readings that disagree or lie next to a jump.
    pub doubts: Array1<f64>,
    pub shared: Vec<SharedError>,
    /// About what those two give to each state.
    pub of_drift: Array1<f64>,
}

impl Solved {
    /// Delays beside powers take these `energies` in place of the measured ones.
    pub(super) fn new(first: &IndependentFit, energies: Option<Array1<f64>>, weights: &Array1<f64>) -> Result<Self> {
        let (design, mut values) = (&first.fit.plan.design, first.values.clone());
        let is_the_first = energies.is_none() && design.method == Method::LeastSquares && weights == first.weights;
        if let Some(energies) = energies {
            (values.energies, values.added) = (energies, Array1::zeros(weights.len()));
        }
        let (means, free) = (&values.means, values.free_columns());
        let mut fit = match is_the_first {
            true => first.fit.clone(),
            false => design.plan(weights, design.method)?.fit(&values.products(), &free)?,
        };
        Zip::indexed(&mut fit.residuals).for_each(|state, own| *own = if means.is_read(state) { *own } else { 0.0 });

        let (mut scales, mut gains) = (values.scales(), means.drift_gains() * &values.energies);
        if means.observable == Observable::Power && !free.is_empty() {
            // A level that takes a share from a power takes it from its noise too.
            let taken = free.iter().zip(&fit.sizes).fold(Array1::<f64>::zeros(gains.len()), |sum, (column, size)| {
                sum + &column.effect * size.unwrap_or(0.0)
            });
            let kept = 1.0 - taken * reciprocals(&gains);
            (scales, gains) = (scales * kept.pow2(), gains * kept);
        }
        let level = first.noise();
        let noise = level.map(|level| {
            let mut shared = means.drift.as_ref().map_or(Ok(Vec::new()), |drift| drift.errors())?;
            shared.iter_mut().for_each(|error| error.effects *= &gains);
            Result::Ok(StateNoise {
                variances: &means.variances * &scales * level.factor,
                confidence: level.confidence,
                holds_own_errors: first.has_own_errors && !first.is_noise_separate(),
                doubts: means.doubted_variances() * &scales,
                of_drift: means.drift_variances() * &scales,
                shared,
            })
        });
        let sigma = match level {
            None => Noise::Unknown,
            Some(level) if level.confidence.inflation > 1.0 => {
                Noise::Refuted { factor: level.confidence.inflation.sqrt() }
            }
            Some(_) if means.is_sigma_given => Noise::Given,
            Some(level) => Noise::FromResiduals {
                sigma: (level.factor * means.typical_variance).sqrt(),
                degrees_of_freedom: level.confidence.degrees_of_freedom.round() as usize,
            },
        };
        Ok(Self { noise: noise.transpose()?, weights: weights.clone(), rounding: first.rounding(), values, fit, sigma })
    }

    pub fn design(&self) -> &Design {
        &self.fit.plan.design
    }

    /// Each state's mean without any drift: its power, or its delay less the offset.
    pub fn steady_means(&self) -> Array1<f64> {
        let (means, mut steady) = (&self.values.means, self.values.means.values.clone());
        let columns = means.drift.iter().flat_map(|drift| drift.free_columns(&means.drift_gains()));
        columns.zip(&self.fit.sizes).for_each(|(column, size)| steady.scaled_add(-size.unwrap_or(0.0), &column.effect));
        steady
    }

    /// What the readings give to the variance of each value, as far as they show it. Unknown noise counts as none.
    pub fn noises(&self) -> Array1<f64> {
        let total = |noise: &StateNoise| &noise.variances * noise.confidence.inflation + &noise.of_drift;
        self.noise.as_ref().map_or_else(|| Array1::zeros(self.weights.len()), total)
    }

    /// The variance of one typical reading, in its own unit.
    pub fn reading_variance(&self) -> f64 {
        let inflation = self.noise.as_ref().map_or(0.0, |noise| noise.confidence.inflation);
        match self.sigma {
            Noise::FromResiduals { sigma, .. } => sigma * sigma,
            _ => inflation * self.values.means.typical_variance,
        }
    }
}

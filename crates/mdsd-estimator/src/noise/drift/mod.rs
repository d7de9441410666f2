//! The bench's slow drift: a [`walk`] within each stretch of the [`timeline`], and the [`levels`] of the stretches.

pub(crate) mod levels;
mod likelihood;
mod shapes;
mod timeline;
pub(crate) mod walk;

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1};

use crate::{Observable, Result};
use levels::Levels;
pub(crate) use shapes::READINGS_AT_ONCE;
pub(crate) use timeline::{SharedDrifts, Timeline};
use walk::Walk;

#[derive(Debug)]
pub(crate) struct FittedDrift {
    /// d at each reading. Its mean over the first stretch is zero, or over all that share one walk.
    pub values: Array1<f64>,
    /// The degrees of freedom that it took from the residuals.
    pub parameters: f64,
    /// Whether its walks took only the differences among repeats.
    pub is_from_repeats: bool,
    /// Whether the first stretch could not reveal a drift of its own.
    pub is_hidden: bool,
    /// What it does to each given σ: its fastest part adds to them, and a level of the power scales them.
    pub sigma_factors: Array1<f64>,
    /// Each with the readings that it is of.
    walks: Vec<(Vec<usize>, Walk)>,
    levels: Option<Levels>,
    /// In place of its own walks, those of a sweep, and this carrier's share of the gain of each reading.
    shared: Option<(Arc<FittedDrift>, Array1<f64>)>,
}

/// The drift of the sum of several carriers' readings, which it moves by these `gains`.
#[derive(Debug)]
pub(crate) struct SharedDrift {
    pub drift: Arc<FittedDrift>,
    pub gains: Array1<f64>,
    pub carriers: f64,
    /// The factor by which the sum's residuals refute its variance.
    pub inflation: f64,
}

impl SharedDrift {
    /// That of one carrier, with its own gains.
    pub fn of_carrier(&self, gains: ArrayView1<'_, f64>) -> FittedDrift {
        let drift = &self.drift;
        FittedDrift {
            values: drift.values.clone(),
            parameters: drift.parameters / self.carriers,
            is_from_repeats: drift.is_from_repeats,
            is_hidden: drift.is_hidden,
            sigma_factors: (1.0 + (drift.sigma_factors.pow2() - 1.0) / self.carriers).sqrt(),
            walks: Vec::new(),
            levels: None,
            shared: Some((drift.clone(), &gains / &self.gains.mapv(|gain| gain.max(f64::MIN_POSITIVE)))),
        }
    }

    /// The factor on the variance of a mean over the carriers, from the fast errors that they share.
    pub fn correlation(&self) -> f64 {
        self.inflation * self.drift.sigma_factors.pow2().mean().unwrap_or(1.0)
    }
}

impl FittedDrift {
    pub fn of_walks(readings: usize, walks: Vec<(Vec<usize>, Walk)>, is_from_repeats: bool) -> Self {
        let mut values = Array1::zeros(readings);
        let mut sigma_factors = Array1::ones(readings);
        for (readings, walk) in &walks {
            for (&reading, &value) in readings.iter().zip(&walk.values) {
                values[reading] = value;
                sigma_factors[reading] = walk.sigma_factor;
            }
        }
        let parameters = walks.iter().map(|(_, walk)| walk.parameters).sum();
        Self { values, parameters, is_from_repeats, is_hidden: false, sigma_factors, walks, levels: None, shared: None }
    }

    /// The share of each reading that the walks leave for the levels to act on.
    pub fn kept_shares(&self, observable: Observable) -> Array1<f64> {
        // Repeats show a power's drift relative to the level of their own stretch.
        let is_relative = observable == Observable::Power && self.is_from_repeats;
        self.values.mapv(|value| if is_relative { 1.0 - value } else { 1.0 })
    }

    /// Adds the levels that these residuals show, from which the walks were taken.
    pub fn with_levels(mut self, levels: Levels, residuals: &Array1<f64>, observable: Observable) -> Self {
        let values = levels.values(residuals);
        self.values += &(&values * &self.kept_shares(observable));
        if observable == Observable::Power {
            let scales = (1.0 - values).abs();
            self.sigma_factors *= &scales;
            for (readings, walk) in self.walks.iter_mut().filter(|_| self.is_from_repeats) {
                walk.scale(scales[readings[0]]);
            }
        }
        Self { parameters: self.parameters + levels.count() as f64, levels: Some(levels), ..self }
    }

    pub fn levels(&self) -> Option<&Levels> {
        self.levels.as_ref()
    }

    /// The covariance that the walks' errors give to quantities with this influence of the readings.
    pub fn covariance_through(&self, influence: &Array2<f64>) -> Result<Array2<f64>> {
        if let Some((drift, shares)) = &self.shared {
            return drift.covariance_through(&(influence * shares));
        }
        let mut covariance = Array2::zeros([influence.nrows(); 2]);
        for (readings, walk) in &self.walks {
            covariance += &walk.covariance_through(influence, readings)?;
        }
        Ok(covariance)
    }

    /// For each reading, the mean square of that error over its walk.
    pub fn mean_square_errors(&self) -> Array1<f64> {
        if let Some((drift, shares)) = &self.shared {
            return drift.mean_square_errors() * shares.pow2();
        }
        let mut errors = Array1::zeros(self.values.len());
        for (readings, walk) in &self.walks {
            readings.iter().for_each(|&reading| errors[reading] = walk.mean_square_error);
        }
        errors
    }
}

//! How some results move with the readings of one fit.

use std::borrow::Cow;
use std::cell::OnceCell;

use ndarray::{Array1, Array2, Axis};
use stokes_core::linalg;

use crate::estimator::plan::{Plan, Quantities};
use crate::{ErrorBarMethod, Observable, Result, parallel};

pub(crate) struct Sensitivity<'a> {
    pub observable: Observable,
    pub plan: &'a Plan,
    derivatives: Derivatives,
    /// The derivatives by an error that every carrier of a sweep has alike, where those differ.
    by_shared_error: Option<Array2<f64>>,
    by_state: OnceCell<Array2<f64>>,
}

/// One row for each result.
enum Derivatives {
    ByReading(Array2<f64>),
    /// By the fitted operator, where those by the readings would take more slow solves than the probes do.
    ByOperator(Quantities),
}

impl<'a> Sensitivity<'a> {
    /// The rows of `influence` are the results' derivatives by the readings.
    pub fn new(observable: Observable, plan: &'a Plan, influence: Array2<f64>) -> Self {
        Self::of(observable, plan, Derivatives::ByReading(influence))
    }

    fn of(observable: Observable, plan: &'a Plan, derivatives: Derivatives) -> Self {
        Self { observable, plan, derivatives, by_shared_error: None, by_state: OnceCell::new() }
    }

    /// Takes the derivatives by an error that all carriers share from `other`.
    pub fn with_shared_error(self, other: Self) -> Result<Self> {
        Ok(Self { by_shared_error: Some(other.influence()?.into_owned()), ..self })
    }

    /// For noise that is independent in each reading, which probes can stand in for.
    pub fn probed_if_quicker(observable: Observable, plan: &'a Plan, quantities: Quantities) -> Result<Self> {
        if plan.exact_method() == ErrorBarMethod::Iterative && quantities.on_mean.len() > plan.probes.count {
            return Ok(Self::of(observable, plan, Derivatives::ByOperator(quantities)));
        }
        Ok(Self::new(observable, plan, plan.influence(&quantities)?))
    }

    /// The one of a list that is to this observable. Whoever lists a source of its readings lists that too.
    pub fn to(observable: Observable, all: &[Self]) -> &Self {
        Self::find(observable, all).expect("a source of readings comes with their sensitivity")
    }

    /// `None` if the results do not depend on this observable.
    pub fn find(observable: Observable, all: &[Self]) -> Option<&Self> {
        all.iter().find(|own| own.observable == observable)
    }

    /// The results' derivatives by an error of each distinct state, which all its readings share.
    pub fn by_state(&self) -> Result<&Array2<f64>> {
        if let Some(known) = self.by_state.get() {
            return Ok(known);
        }
        let states = self.plan.distinct();
        let influence = self.by_shared_error.as_ref().map_or_else(|| self.influence(), |own| Ok(Cow::Borrowed(own)))?;
        let mut by_state = linalg::zeros(influence.nrows(), states.count())?;
        for (mut out, row) in by_state.outer_iter_mut().zip(influence.outer_iter()) {
            out.assign(&states.readings.sums(row));
        }
        Ok(self.by_state.get_or_init(|| by_state))
    }

    /// The results' derivatives by the readings.
    pub fn influence(&self) -> Result<Cow<'_, Array2<f64>>> {
        Ok(match &self.derivatives {
            Derivatives::ByReading(influence) => Cow::Borrowed(influence),
            Derivatives::ByOperator(quantities) => Cow::Owned(self.plan.influence(quantities)?),
        })
    }

    /// How [`covariance`](Self::covariance) works.
    pub fn method(&self) -> ErrorBarMethod {
        match self.derivatives {
            Derivatives::ByReading(_) => self.plan.exact_method(),
            Derivatives::ByOperator(_) => ErrorBarMethod::Probes(self.plan.probes.count),
        }
    }

    /// The results' covariance under independent noise with these σ.
    pub fn covariance(&self, sigmas: &Array1<f64>) -> Result<Array2<f64>> {
        let quantities = match &self.derivatives {
            Derivatives::ByReading(influence) => return weighted_gram(influence, sigmas),
            Derivatives::ByOperator(quantities) => quantities,
        };
        let count = quantities.on_mean.len();
        let mut covariance = Array2::zeros((count, count));
        for noise in self.plan.probe(sigmas.view())? {
            let mut samples = linalg::product(&quantities.on_vector, noise.vectors.t())?;
            samples += &(&quantities.on_mean.view().insert_axis(Axis(1)) * &noise.means);
            covariance.scaled_add(1.0 / self.plan.probes.count as f64, &linalg::gram(&samples)?);
        }
        Ok(covariance)
    }
}

/// That of the rows times the weights, without a copy of a large matrix.
fn weighted_gram(rows: &Array2<f64>, weights: &Array1<f64>) -> Result<Array2<f64>> {
    const COLUMNS_AT_ONCE: usize = 4096;
    let blocks = rows.axis_chunks_iter(Axis(1), COLUMNS_AT_ONCE);
    let blocks = blocks.zip(weights.axis_chunks_iter(Axis(0), COLUMNS_AT_ONCE));
    let grams = parallel::try_map(blocks, |(rows, weights)| linalg::gram(&(&rows * &weights)))?;
    Ok(grams.into_iter().reduce(|sum, gram| sum + gram).expect("there is a reading"))
}

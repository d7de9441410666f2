//! An operator that is fitted to the states' values, beside any free columns.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView2, Axis};
use stokes_core::linalg;

use super::{ERROR_BAR_ACCURACY, FULL_ACCURACY, Method, Operator, Plan};
use crate::Result;
use crate::cache::cached;

/// A column that leaves a smaller share of its square in the residuals is not determined.
const LEAST_VISIBLE: f64 = 1e-9;

/// Something of unknown size that adds to the values, such as a later run's offset.
#[derive(Debug, Clone)]
pub(crate) struct Free {
    /// On each state.
    pub effect: Array1<f64>,
    /// It is fitted only if its error adds no more than this to the values' variances, summed in their own units.
    pub most_variance: f64,
}

#[derive(Clone)]
pub(crate) struct Fit {
    pub plan: Plan,
    pub operator: Operator,
    /// Each state's value less what the fit predicts. It is zero for a state that is neither fitted nor a check state.
    pub residuals: Array1<f64>,
    /// That of each free column, if the states determine it.
    pub sizes: Vec<Option<f64>>,
    pub(super) levels: Option<Levels>,
    fitted: OnceLock<Array1<f64>>,
}

/// Sums of the free columns that are orthonormal in what they leave in the residuals, one in each row.
#[derive(Clone)]
pub(super) struct Levels {
    pub effects: Array2<f64>,
    /// The derivatives of their sizes by the values.
    pub derivatives: Array2<f64>,
    /// How much each has of each free column.
    mixtures: Array2<f64>,
}

impl Levels {
    /// By Gram and Schmidt. Also says which columns are determined.
    fn new(plan: &Plan, columns: &[Free]) -> Result<(Self, Vec<bool>)> {
        let plan = plan.design.plan(plan.weights(), Method::LeastSquares)?;
        let empty = |width| Array2::zeros((0, width));
        let states = plan.design.states();
        let mut levels = Self { effects: empty(states), derivatives: empty(states), mixtures: empty(columns.len()) };
        let mut are_determined = Vec::new();
        for (index, Free { effect, most_variance }) in columns.iter().enumerate() {
            let residuals = plan.estimates(effect.view().insert_axis(Axis(0)), FULL_ACCURACY)?.1.remove_axis(Axis(0));
            let square = effect.pow2().dot(plan.weights());
            let absorbed = square - residuals.pow2().dot(plan.weights());
            let overlaps = levels.derivatives.dot(effect);
            let information = square - absorbed - overlaps.dot(&overlaps);
            // A column may lie on states that have no weight, and have only rounding on the others.
            let at_full_weight = effect.dot(effect) * plan.weights().fold(0.0, |most: f64, &weight| most.max(weight));
            let is_determined =
                information > LEAST_VISIBLE * at_full_weight && absorbed / information <= *most_variance;
            are_determined.push(is_determined);
            if is_determined {
                let own = Array1::from_shape_fn(columns.len(), |other| f64::from(other == index));
                let Self { effects, derivatives, mixtures } = &mut levels;
                for (rows, row) in
                    [(effects, effect.clone()), (derivatives, residuals * plan.weights()), (mixtures, own)]
                {
                    rows.push_row(((row - overlaps.dot(rows)) / information.sqrt()).view()).expect("equal widths");
                }
            }
        }
        Ok((levels, are_determined))
    }

    fn removed_from(&self, values: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        Ok(&values - linalg::product(&linalg::product(values, self.derivatives.t())?, &self.effects)?)
    }
}

impl Plan {
    /// One fit for each row of values.
    pub fn fits(&self, values: ArrayView2<'_, f64>, free: &[Free]) -> Result<Vec<Fit>> {
        let (levels, are_determined) = (!free.is_empty()).then(|| Levels::new(self, free)).transpose()?.unzip();
        let levels = levels.filter(|levels| !levels.effects.is_empty());
        let steady = levels.as_ref().map(|levels| levels.removed_from(values)).transpose()?;
        let steady = steady.as_ref().map_or(values.view(), |steady| steady.view());
        let (operators, residuals) = self.estimates(steady, FULL_ACCURACY)?;
        let fit = |(row, operator): (usize, Operator)| {
            let mut residuals = residuals.row(row).to_owned();
            for (&state, reading) in self.design.partition.checks.iter().zip(self.design.check_readings(&operator)?) {
                residuals[state] = steady[[row, state]] - reading;
            }
            let all = levels.as_ref().map(|levels| levels.derivatives.dot(&values.row(row)).dot(&levels.mixtures));
            let size = |(column, &is_determined): (usize, &bool)| Some(all.as_ref()?[column]).filter(|_| is_determined);
            let sizes = are_determined.iter().flatten().enumerate().map(size).collect();
            Ok(Fit { plan: self.clone(), operator, residuals, sizes, levels: levels.clone(), fitted: OnceLock::new() })
        };
        operators.into_iter().enumerate().map(fit).collect()
    }

    pub fn fit(&self, values: &Array1<f64>, free: &[Free]) -> Result<Fit> {
        Ok(self.fits(values.view().insert_axis(Axis(0)), free)?.remove(0))
    }
}

impl Fit {
    /// What it predicts for each state.
    pub fn fitted_values(&self) -> Result<&Array1<f64>> {
        cached(&self.fitted, || self.plan.design.readings_of(&self.operator))
    }

    /// The fitted states beyond all that was fitted to them.
    pub fn spare(&self) -> usize {
        self.plan.spare().saturating_sub(self.sizes.iter().flatten().count())
    }

    /// What each row of errors adds to the operator, and to the residuals.
    pub fn responses(&self, errors: &Array2<f64>) -> Result<(Vec<Operator>, Array2<f64>)> {
        let steady = self.levels.as_ref().map(|levels| levels.removed_from(errors.view())).transpose()?;
        self.plan.estimates(steady.as_ref().unwrap_or(errors).view(), ERROR_BAR_ACCURACY)
    }
}

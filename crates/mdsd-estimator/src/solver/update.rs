//! Least squares after a few states have changed their weight: lost ones, repeated ones, or later ones that had none.
//!
//! Let B predict those states' values in a base fit whose values have the variances Σ, let m be what the prediction
//! misses, and Δ the change of the weights. With λ = (BΣBᵀ + Δ⁻¹)⁻¹m, the new fit is the base fit of the values plus
//! ΣBᵀλ: Woodbury's identity, or Kalman's update. So the base keeps its fast solver.

use std::sync::Arc;

use ndarray::{ArcArray2, Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};
use stokes_core::{CoefficientMap, LaunchSet, jones_to_stokes_batch, limits, linalg};

use super::inversion::{ERROR_BAR_ACCURACY, Estimates, FULL_ACCURACY, Inversion, map_rows, two_c_squared};
use super::pairs::{Component, with_width};
use super::{ErrorBarMethod, Pairs};
use crate::arrays::{outer_square, reciprocals};
use crate::{Result, parallel};

/// Past this many changes, the inverse of their covariance costs more than iterating on all the states does.
pub(super) const MOST_CHANGES: usize = 4096;
/// If losing states multiplies the noise's variance by more than this, the others hardly determine the operator.
const LARGEST_GAIN: f64 = 1e6;

pub(super) struct Update {
    base: Arc<dyn Inversion>,
    /// The square roots of the base's weights.
    roots: Array1<f64>,
    /// The states that change, and by how much. They are all the base's, or all later ones.
    states: Vec<usize>,
    changes: Array1<f64>,
    later: Option<LaunchSet>,
    width: usize,
    /// B Σ^½, with a row for each of them, and (BΣBᵀ + Δ⁻¹)⁻¹.
    predictions: Array2<f64>,
    precision: Array2<f64>,
}

impl Update {
    /// `base` was planned for the first states of `set`, with `base_weights`. `None` if the new `weights` leave too few.
    pub fn new(
        base: Arc<dyn Inversion>,
        base_weights: &Array1<f64>,
        set: &LaunchSet,
        states: Vec<usize>,
        weights: ArrayView1<'_, f64>,
    ) -> Result<Option<Self>> {
        let changes: Array1<f64> =
            states.iter().map(|&state| weights[state] - base_weights.get(state).unwrap_or(&0.0)).collect();
        let (roots, changed) = (base_weights.sqrt(), set.all_states().select(Axis(0), &states));
        let is_later = states[0] >= roots.len();
        // A later state's prediction is only the update's gain, while a lost one's must cancel its value.
        let accuracy = if is_later { ERROR_BAR_ACCURACY } else { FULL_ACCURACY };

        limits::check_memory::<f64>("the predictions of states", &[2, states.len(), roots.len()])?;
        let mut predictions = linalg::zeros(states.len(), roots.len())?;
        let (rows, stds) = (base.rows_at_once(), reciprocals(&roots));
        let batches = changed.axis_chunks_iter(Axis(0), rows).zip(predictions.axis_chunks_iter_mut(Axis(0), rows));
        parallel::try_map(batches, |(states, mut out)| {
            let on_mean = Array1::ones(states.nrows());
            let on_vector = jones_to_stokes_batch(states)? / two_c_squared(states.ncols())?;
            out.assign(&(base.influence(on_mean.view(), on_vector.view(), accuracy)? * &stds));
            Result::Ok(())
        })?;
        // The fit is a projection, so among the base's own states BΣBᵀ is BΣ.
        let covariance = match is_later {
            true => linalg::gram(&predictions)?,
            false => predictions.select(Axis(1), &states) * stds.select(Axis(0), &states),
        };
        let Some(precision) = precision(covariance, &changes) else { return Ok(None) };
        let later = is_later.then(|| LaunchSet::new(changed)).transpose()?;
        Ok(Some(Self { base, roots, states, changes, later, width: weights.len(), predictions, precision }))
    }

    /// For each row of values, those of the base plus ΣBᵀλ, and λ.
    fn moved(&self, values: &Array2<f64>, accuracy: f64) -> Result<[Array2<f64>; 2]> {
        let own = values.slice(s![.., ..self.roots.len()]);
        let predicted = match self.later.as_ref().filter(|_| accuracy < ERROR_BAR_ACCURACY) {
            Some(later) => {
                let Estimates { means, vectors, .. } =
                    self.base.fit(own.as_standard_layout().into_owned(), accuracy)?;
                let map = CoefficientMap::general(later);
                let products = map_rows(vectors.view(), later.shots(), |vector| Ok(map.apply(vector)?))?;
                products / two_c_squared(later.modes())? + means.insert_axis(Axis(1))
            }
            None => linalg::product(&(&own * &self.roots), self.predictions.t())?,
        };
        let multipliers = linalg::product(&(values.select(Axis(1), &self.states) - predicted), &self.precision)?;
        let moved = linalg::product(&multipliers, &self.predictions)? * reciprocals(&self.roots) + own;
        Ok([moved.as_standard_layout().into_owned(), multipliers])
    }

    /// The values less what the base predicts from the moved ones, given its residuals of those.
    fn less_predictions(
        &self,
        mut values: Array2<f64>,
        [moved, multipliers]: [Array2<f64>; 2],
        of_base: Array2<f64>,
    ) -> Array2<f64> {
        values.slice_mut(s![.., ..self.roots.len()]).scaled_add(-1.0, &(moved - of_base));
        if self.later.is_some() {
            for (&state, residuals) in self.states.iter().zip((multipliers / &self.changes).columns()) {
                values.column_mut(state).assign(&residuals);
            }
        }
        values
    }

    /// Turns the influence in the base fit, which fills the first columns, into that in the new fit.
    fn pass_back(&self, mut influence: ArrayViewMut2<'_, f64>) -> Result<()> {
        let mut own = influence.slice_mut(s![.., ..self.roots.len()]);
        let covariances = linalg::product(&(&own * &reciprocals(&self.roots)), self.predictions.t())?;
        let of_changed = linalg::product(&covariances, &self.precision)?;
        own -= &(linalg::product(&of_changed, &self.predictions)? * &self.roots);
        for (&state, added) in self.states.iter().zip(of_changed.columns()) {
            influence.column_mut(state).scaled_add(1.0, &added);
        }
        Ok(())
    }
}

/// (C + Δ⁻¹)⁻¹ as |Δ|^½ (|Δ|^½ C |Δ|^½ ± I)⁻¹ |Δ|^½, which takes changes of any size.
fn precision(covariance: Array2<f64>, changes: &Array1<f64>) -> Option<Array2<f64>> {
    let (scales, sign) = (outer_square(changes.abs().sqrt().view()), changes[0].signum());
    let mut matrix = covariance * &scales;
    matrix.diag_mut().scaled_add(1.0, &changes.signum());
    if changes.iter().all(|change| change.signum() == sign) {
        matrix *= sign;
        linalg::invert_positive_definite(&mut matrix).ok()?;
        matrix *= sign;
    } else {
        matrix = linalg::inverse(&matrix).ok()?;
    }
    matrix.diag().iter().all(|gain| gain.abs() < LARGEST_GAIN).then(|| matrix * scales)
}

impl Inversion for Update {
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        let moved = self.moved(&values, accuracy)?;
        let estimates = self.base.fit(moved[0].clone(), accuracy)?;
        Ok(Estimates { residuals: self.less_predictions(values, moved, estimates.residuals), ..estimates })
    }

    fn residuals(&self, values: Array2<f64>) -> Result<Array2<f64>> {
        let moved = self.moved(&values, ERROR_BAR_ACCURACY)?;
        let of_base = self.base.residuals(moved[0].clone())?;
        Ok(self.less_predictions(values, moved, of_base))
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let mut influence = linalg::zeros(on_mean.len(), self.width)?;
        influence.slice_mut(s![.., ..self.roots.len()]).assign(&self.base.influence(on_mean, on_vector, accuracy)?);
        self.pass_back(influence.view_mut())?;
        Ok(influence)
    }

    fn pair_influence(&self, pairs: &Pairs, component: Component) -> Result<Option<ArcArray2<f64>>> {
        let Some(of_base) = self.base.pair_influence(pairs, component)? else { return Ok(None) };
        let mut influence = with_width(of_base, self.width);
        self.pass_back(influence.view_mut())?;
        Ok(Some(influence))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        self.base.error_bar_method()
    }

    fn rows_at_once(&self) -> usize {
        self.base.rows_at_once()
    }
}

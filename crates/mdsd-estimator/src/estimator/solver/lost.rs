//! Least squares with a few of a set's states unread, from the solve of the whole set.
//!
//! A lost value is an unknown of its own. The fit is best when it has no residual, which is when it equals what the others
//! predict for it. So k lost values are filled in by a matrix of k rows, and the whole set's quick solve does the rest.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, Zip};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg};

use super::{FULL_ACCURACY, Inversion};
use crate::estimator::pairs::Pairs;
use crate::estimator::plan::{Estimates, Quantities};
use crate::{ErrorBarMethod, Result};

/// If filling in multiplies the noise's variance by more than this, the other states hardly determine the operator.
const LARGEST_GAIN: f64 = 1e6;

pub(crate) struct Lost {
    frame: Arc<Frame>,
    /// The whole set's solve under the present weights, which are made up for the lost states.
    whole: Arc<dyn Inversion>,
    weights: Array1<f64>,
    /// The influence of each value on each lost state's fitted one.
    influence: Array2<f64>,
    /// The inverse of what a lost value leaves in the lost states' residuals.
    gains: Array2<f64>,
}

/// What all choices of weights share.
struct Frame {
    states: Vec<usize>,
    readings: Quantities,
    whole: Arc<dyn Inversion>,
    whole_weights: Array1<f64>,
}

impl Lost {
    /// `whole` was planned for `whole_weights`, and `weights` are zero for the lost states. `None` if the others are too few.
    pub(crate) fn new(
        set: &LaunchSet,
        whole: &Arc<dyn Inversion>,
        whole_weights: &Array1<f64>,
        weights: Array1<f64>,
    ) -> Result<Option<Self>> {
        let states: Vec<usize> = (0..weights.len()).filter(|&state| weights[state] == 0.0).collect();
        let readings = Quantities::expectations(set.all_states().select(Axis(0), &states).view())?;
        let frame = Frame { states, readings, whole: whole.clone(), whole_weights: whole_weights.clone() };
        let lost = Self::weighted(&Arc::new(frame), weights).ok();
        Ok(lost.filter(|lost| lost.gains.iter().all(|gain| gain.abs() < LARGEST_GAIN)))
    }

    fn weighted(frame: &Arc<Frame>, mut weights: Array1<f64>) -> Result<Self> {
        // In the whole set's proportion, so that weights which were even stay so.
        let read = weights.iter().position(|&weight| weight > 0.0).unwrap_or(0);
        let scale = weights[read] / frame.whole_weights[read];
        frame.states.iter().for_each(|&state| weights[state] = scale * frame.whole_weights[state]);
        let is_unchanged = weights == &frame.whole_weights * scale;
        let whole = if is_unchanged { frame.whole.clone() } else { frame.whole.reweighted(weights.clone())?.into() };

        let Quantities { on_mean, on_vector } = &frame.readings;
        let mut influence = whole.influence(on_mean.view(), on_vector.view(), FULL_ACCURACY)?;
        let gains = linalg::inverse(&(Array2::eye(frame.states.len()) - influence.select(Axis(1), &frame.states)))?;
        frame.states.iter().for_each(|&state| influence.column_mut(state).fill(0.0));
        Ok(Self { frame: frame.clone(), whole, weights, influence, gains })
    }

    fn filled(&self, mut values: Array2<f64>) -> Result<Array2<f64>> {
        let predicted = linalg::product(&linalg::product(&values, self.influence.t())?, self.gains.t())?;
        for (&state, predicted) in self.frame.states.iter().zip(predicted.columns()) {
            values.column_mut(state).assign(&predicted);
        }
        Ok(values)
    }

    /// The transpose of [`filled`](Self::filled).
    fn pass_back(&self, mut influence: ArrayViewMut2<'_, f64>) -> Result<()> {
        let of_lost = linalg::product(&influence.select(Axis(1), &self.frame.states), &self.gains)?;
        influence += &linalg::product(&of_lost, &self.influence)?;
        self.frame.states.iter().for_each(|&state| influence.column_mut(state).fill(0.0));
        Ok(())
    }
}

impl Inversion for Lost {
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        self.whole.fit(self.filled(values)?, accuracy)
    }

    fn residuals(&self, values: Array2<f64>) -> Result<Array2<f64>> {
        self.whole.residuals(self.filled(values)?)
    }

    fn leverages(&self) -> Result<Option<Array1<f64>>> {
        let Some(mut leverages) = self.whole.leverages()? else { return Ok(None) };
        // A value also moves its own fit through the lost ones. The hat matrix is symmetric but for the weights.
        let back = &self.influence * &self.weights.select(Axis(0), &self.frame.states).insert_axis(Axis(1));
        let through_lost = (linalg::product(&self.gains, &self.influence)? * back).sum_axis(Axis(0));
        Zip::from(&mut leverages)
            .and(&through_lost)
            .and(&self.weights)
            .for_each(|own, more, weight| *own += more / weight);
        Ok(Some(leverages))
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        let mut influence = self.whole.influence(on_mean, on_vector, accuracy)?;
        self.pass_back(influence.view_mut())?;
        Ok(influence)
    }

    fn write_pair_influence(
        &self,
        pairs: &Pairs,
        factors: &[Complex64],
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<bool> {
        let is_written = self.whole.write_pair_influence(pairs, factors, out.view_mut())?;
        if is_written {
            self.pass_back(out)?;
        }
        Ok(is_written)
    }

    fn reweighted(&self, weights: Array1<f64>) -> Result<Box<dyn Inversion>> {
        Ok(Box::new(Self::weighted(&self.frame, weights)?))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        self.whole.error_bar_method()
    }

    fn rows_at_once(&self) -> usize {
        self.whole.rows_at_once()
    }
}

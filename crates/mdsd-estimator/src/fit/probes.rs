//! What seeded errors of the distinct states do to a fit.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use stokes_core::rand::RngExt;
use stokes_core::{operator, random};

use crate::estimator::plan::Estimates;
use crate::estimator::solver::ERROR_BAR_ACCURACY;
use crate::noise::attraction::EntryVariances;
use crate::noise::readings::ReadingErrors;
use crate::{Fit, Result};

impl Fit {
    /// What these errors of the readings give to the value of each distinct state.
    pub(crate) fn state_noises(&self, errors: &ReadingErrors) -> Array1<f64> {
        self.plan().distinct().readings.sums((errors.variances() * self.repeat_shares().pow2()).view())
    }

    /// The same with the launch's errors, as the readings have them.
    pub(crate) fn state_variances(&self, errors: &ReadingErrors) -> Array1<f64> {
        self.state_noises(errors) + self.launch.variances(self.observable, self.plan().distinct().count())
    }

    /// A row for each probe, with an error of ± its standard deviation for each distinct state.
    pub(crate) fn draw(&self, variances: &Array1<f64>) -> Array2<f64> {
        self.draw_rows(self.plan().probes.count, variances)
    }

    pub(super) fn draw_rows(&self, count: usize, variances: &Array1<f64>) -> Array2<f64> {
        let mut rng = random::seeded(self.plan().probes.seed, self.observable as u64);
        Array2::from_shape_simple_fn((count, variances.len()), || 1_f64.copysign(rng.random::<i32>().into()))
            * variances.sqrt()
    }

    /// The fit of each row of such errors, with its levels removed as this fit's were. The residuals are by row of the set.
    pub(crate) fn response(&self, errors: &Array2<f64>) -> Result<Estimates> {
        let plan = self.plan();
        let states = &plan.distinct().readings;
        let mut errors = errors.clone();
        if let Some(levels) = self.drift.as_ref().and_then(|drift| drift.levels()) {
            let shares = self.repeat_shares();
            let steps: Vec<_> = levels
                .steps()
                .map(|(derivatives, effect)| (states.sums(derivatives), states.sums((effect * &shares).view())))
                .collect();
            for mut row in errors.outer_iter_mut() {
                let level = |sum: Array1<f64>, (derivatives, effect): &(Array1<f64>, Array1<f64>)| {
                    sum + effect * derivatives.dot(&row)
                };
                let levels = steps.iter().fold(Array1::zeros(row.len()), level);
                row -= &levels;
            }
        }
        let mut values = Array2::zeros((errors.nrows(), plan.set.shots()));
        let mut state_of_row = vec![None; plan.set.shots()];
        plan.schedule.iter().zip(&states.of_reading).for_each(|(&row, &state)| state_of_row[row] = Some(state));
        for (values, errors) in values.outer_iter_mut().zip(errors.outer_iter()) {
            Zip::from(values)
                .and(&state_of_row)
                .for_each(|value, state| *value = state.map_or(0.0, |state| errors[state]));
        }
        plan.estimate_from_states(values, ERROR_BAR_ACCURACY)
    }

    /// Those of this fit's operator, whose eigenvectors are the columns of `basis`. `None` without later states.
    pub(crate) fn entry_variances(
        &self,
        errors: &ReadingErrors,
        basis: ArrayView2<'_, Complex64>,
    ) -> Result<Option<EntryVariances>> {
        if !self.plan().has_later_states() {
            return Ok(None);
        }
        EntryVariances::hermitian(&self.perturbations(&self.draw(&self.state_variances(errors)))?, basis).map(Some)
    }

    /// What each row of such errors adds to the operator.
    pub(crate) fn perturbations(&self, errors: &Array2<f64>) -> Result<Vec<Array2<Complex64>>> {
        let Estimates { means, vectors, .. } = self.response(errors)?;
        let operator =
            |(&mean, vector): (&f64, ArrayView1<'_, f64>)| Ok(operator::from_stokes(mean, &(&vector * self.gain))?);
        means.iter().zip(vectors.axis_iter(Axis(0))).map(operator).collect()
    }
}

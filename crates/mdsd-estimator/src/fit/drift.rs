//! A fit with the bench's drift taken out.

use std::sync::Arc;

use ndarray::{ArrayView1, ArrayView2};

use crate::noise::drift::{DriftProblem, FittedDrift, Timeline};
use crate::{Fit, Result};

impl Fit {
    /// The fit once `gains[j]` × the drift at its time is taken from each reading j. It is this one, with no
    /// `drift`, if the readings could not reveal any.
    pub(crate) fn without_drift(self, timeline: &Timeline, gains: ArrayView1<'_, f64>) -> Result<Self> {
        let least_squares = self.least_squares()?;
        let sigmas = self.estimator.sigmas.as_deref();
        let precision = |reading: usize| {
            if self.plan().is_check(reading) { 0.0 } else { sigmas.map_or(1.0, |sigmas| sigmas[reading].recip()) }
        };
        let problem = DriftProblem {
            leftovers: &|rows| least_squares.plan().residuals(rows),
            residuals: least_squares.residuals(),
            spare: self.plan().spare_readings(),
            is_from_repeats: false,
            precisions: (0..timeline.times.len()).map(precision).collect(),
            is_sigma_given: sigmas.is_some(),
            timeline,
            gains: gains.view(),
        };
        let from_repeats = if self.plan().has_own_errors { self.drift_of_repeats(&problem)? } else { None };
        let Some(drift) = from_repeats.map_or_else(|| problem.solve(), |drift| Ok(Some(drift)))? else {
            return Ok(self);
        };
        let steady = self.refitted(self.estimator.clone(), (&self.residuals - &drift.values * &gains).view())?;
        Ok(Self { drift: Some(Arc::new(drift)), ..steady })
    }

    /// The drift as the repeats alone show it, which no error of the launch can pass for.
    fn drift_of_repeats(&self, whole: &DriftProblem<'_>) -> Result<Option<FittedDrift>> {
        let states = self.plan().distinct();
        let shares = self.repeat_shares();
        let leftovers = |rows: ArrayView2<'_, f64>| {
            let mut rows = rows.to_owned();
            for row in rows.outer_iter_mut() {
                states.deviations(row.view(), &shares).assign_to(row);
            }
            Ok(rows)
        };
        let deviations = self.deviations();
        let problem = DriftProblem {
            leftovers: &leftovers,
            residuals: deviations.view(),
            spare: states.repeats,
            is_from_repeats: true,
            precisions: whole.precisions.clone(),
            is_sigma_given: whole.is_sigma_given,
            timeline: whole.timeline,
            gains: whole.gains.view(),
        };
        problem.solve()
    }
}

//! A fit with the bench's drift taken out.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};
use stokes_core::linalg;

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
        let from_repeats = if self.plan().has_own_errors() { self.drift_of_repeats(&problem)? } else { None };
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
            timeline: &Timeline { times: whole.timeline.times.clone(), restarts: Vec::new() },
            gains: whole.gains.view(),
        };
        match problem.solve()? {
            Some(drift) if !whole.timeline.restarts.is_empty() => self.with_jumps(drift, whole),
            drift => Ok(drift),
        }
    }

    /// No repeat spans two runs, so the jump between them comes from the distinct states, with their scatter. `None`
    /// if those are too few.
    fn with_jumps(&self, drift: FittedDrift, whole: &DriftProblem<'_>) -> Result<Option<FittedDrift>> {
        let states = self.plan().distinct();
        let jumps = whole.timeline.jumps();
        let count = jumps.nrows();
        let mut rows = &jumps * &whole.gains;
        rows.push_row((&whole.residuals - &drift.values * &whole.gains).view()).expect("an entry for each reading");

        let weights = self.least_squares()?.plan().weights();
        let is_fitted = Array1::from_iter(states.is_check.iter().map(|&is_check| f64::from(!is_check)));
        let scales = is_fitted / states.sums(weights.view()).sqrt();
        let mut by_state = Array2::zeros((count + 1, states.count()));
        for (out, row) in by_state.outer_iter_mut().zip((whole.leftovers)(rows.view())?.outer_iter()) {
            (states.sums((&row * &weights).view()) * &scales).assign_to(out);
        }
        let products = linalg::gram(&by_state)?;
        let inverse = linalg::inverse(products.slice(s![..count, ..count])).ok().filter(|_| states.spare > count);
        Ok(inverse.map(|inverse| {
            let projections = products.slice(s![count, ..count]);
            let coefficients = inverse.dot(&projections);
            let variance =
                (products[[count, count]] - coefficients.dot(&projections)).max(0.0) / (states.spare - count) as f64;
            drift.with_shapes(&jumps, whole.gains, &coefficients, &(inverse * variance))
        }))
    }
}

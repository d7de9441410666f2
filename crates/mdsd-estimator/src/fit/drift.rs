//! A fit with the bench's drift taken out.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use crate::noise::drift::levels::{Levels, Trace};
use crate::noise::drift::walk::{DriftProblem, Walk};
use crate::noise::drift::{FittedDrift, Timeline};
use crate::{Fit, Result};

/// A ramp over the first stretch may add this share of a reading's variance to each unknown, as a walk's may.
const MOST_ADDED_VARIANCE: f64 = 1.0 / 3.0;
/// With errors of their own, distinct states may scatter far more than repeats do. A level then takes them at this
/// share of their weight, so that it goes by the repeats wherever those span two stretches.
const DISTINCT_SHARE: f64 = 0.01;

impl Fit {
    /// The fit once `gains[j]` × the drift at its time is taken from each reading j. It is this one, with no
    /// `drift`, if the readings could not reveal any.
    pub(crate) fn without_drift(self, timeline: &Timeline, gains: ArrayView1<'_, f64>) -> Result<Self> {
        let Some(drift) = self.least_squares()?.fit_drift(timeline, gains)? else { return Ok(self) };
        let steady = self.refitted(self.estimator.clone(), (&self.residuals - &drift.values * &gains).view())?;
        Ok(Self { drift: Some(Arc::new(drift)), ..steady })
    }

    /// Turns the influence of the readings as they were fitted into that of the readings as they were taken.
    pub(crate) fn pass_back_through_levels(&self, influence: &mut Array2<f64>) {
        if let Some(levels) = self.drift.as_ref().and_then(|drift| drift.levels()) {
            levels.pass_back(influence);
        }
    }

    /// Each stretch gets a walk from its own repeats, which neither the launch nor another stretch can disturb. One
    /// walk from all the residuals serves for a single stretch with an exact launch, and if the repeats show none.
    fn fit_drift(&self, timeline: &Timeline, gains: ArrayView1<'_, f64>) -> Result<Option<FittedDrift>> {
        let plan = self.plan();
        let mut walks = Vec::new();
        let mut without_walk = Vec::new();
        if plan.has_own_errors() || timeline.stretches.len() > 1 {
            for readings in &timeline.stretches {
                match self.walk_of_repeats(readings, timeline, gains)? {
                    Some(walk) => walks.push((readings.clone(), walk)),
                    None => without_walk.push(readings),
                }
            }
        }
        // The residuals of states that were chosen from earlier readings hold more than noise and drift.
        let is_from_repeats = !walks.is_empty() || plan.has_later_states();
        let mut drift = FittedDrift::of_walks(gains.len(), walks, is_from_repeats);
        let mut levels = Levels::new(drift.kept_shares(self.observable) * gains);
        let trace = |effect| self.trace_of(effect);
        levels.add_steps(timeline, &trace)?;

        let mut is_hidden = false;
        if !is_from_repeats {
            match self.walk_of_residuals(&levels, timeline, gains)? {
                Some(walk) => {
                    drift = FittedDrift::of_walks(gains.len(), vec![((0..gains.len()).collect(), walk)], false)
                }
                None => is_hidden = true,
            }
        }
        for readings in without_walk.into_iter().filter(|_| is_from_repeats) {
            // A later stretch only adds to the first, so its ramp can do no harm.
            let is_first = *readings == timeline.stretches[0];
            let most = if is_first { MOST_ADDED_VARIANCE * plan.partition.unknowns() as f64 } else { f64::INFINITY };
            is_hidden |= !levels.add_ramp(readings, timeline, most, &trace)? && is_first;
        }
        drift.is_hidden = is_hidden;
        if levels.count() == 0 {
            return Ok((drift.parameters > 0.0).then_some(drift));
        }
        let left = plan.residuals((&self.residuals - &drift.values * &gains).insert_axis(Axis(0)).view())?;
        Ok(Some(drift.with_levels(levels, &left.remove_axis(Axis(0)), self.observable)))
    }

    /// 1/σ, or ones if none was given. A check state has none.
    fn drift_precisions(&self, readings: impl Iterator<Item = usize>) -> Array1<f64> {
        let sigmas = self.estimator.sigmas.as_deref();
        let precision = |reading: usize| sigmas.map_or(1.0, |sigmas| sigmas[reading].recip());
        readings.map(|reading| if self.plan().is_check(reading) { 0.0 } else { precision(reading) }).collect()
    }

    fn walk_of_residuals(
        &self,
        levels: &Levels,
        timeline: &Timeline,
        gains: ArrayView1<'_, f64>,
    ) -> Result<Option<Walk>> {
        let residuals = levels.leftovers(self.residuals.clone().insert_axis(Axis(0)))?;
        let problem = DriftProblem {
            leftovers: &|rows| levels.leftovers(self.plan().residuals(rows)?),
            residuals: residuals.row(0),
            spare: self.plan().spare_readings().saturating_sub(levels.count()),
            precisions: self.drift_precisions(0..gains.len()),
            is_sigma_given: self.estimator.sigmas.is_some(),
            times: &timeline.without_pauses(),
            gains: gains.view(),
        };
        problem.solve()
    }

    fn walk_of_repeats(
        &self,
        readings: &[usize],
        timeline: &Timeline,
        gains: ArrayView1<'_, f64>,
    ) -> Result<Option<Walk>> {
        let states = self.plan().distinct().among(readings);
        let shares = states.shares(self.precisions().select(Axis(0), readings).view());
        let leftovers = |rows: ArrayView2<'_, f64>| {
            let mut rows = rows.to_owned();
            for row in rows.outer_iter_mut() {
                states.deviations(row.view(), &shares).assign_to(row);
            }
            Ok(rows)
        };
        let deviations = states.deviations(self.residuals.select(Axis(0), readings).view(), &shares);
        let gains = gains.select(Axis(0), readings);
        let problem = DriftProblem {
            leftovers: &leftovers,
            residuals: deviations.view(),
            spare: states.repeats(),
            precisions: self.drift_precisions(readings.iter().copied()),
            is_sigma_given: self.estimator.sigmas.is_some(),
            times: &timeline.times_of(readings),
            gains: gains.view(),
        };
        problem.solve()
    }

    /// What this effect on the readings leaves among the repeats, and among the distinct states under the fit's weights.
    fn trace_of(&self, effect: Array1<f64>) -> Result<Trace> {
        let plan = self.plan();
        let states = &plan.distinct().readings;
        let shares = self.repeat_shares();
        let is_fitted = Array1::from_shape_fn(effect.len(), |reading| f64::from(!plan.is_check(reading)));
        let precisions = self.precisions() * &is_fitted;
        let weights = plan.weights() * &is_fitted;
        // At their least, the weights are those that the noise alone would give.
        let ratios = states.sums(weights.view()) / states.sums(precisions.view());
        let share = if plan.has_own_errors() { DISTINCT_SHARE } else { 1.0 };
        let weights = weights * (share / ratios.fold(f64::MIN_POSITIVE, |largest, &ratio| largest.max(ratio)));
        let weigh = |values: &Array1<f64>| {
            let deviations = states.deviations(values.view(), &shares);
            (values - &deviations) * &weights + deviations * &precisions
        };
        let residuals = plan.residuals(effect.view().insert_axis(Axis(0)))?.remove_axis(Axis(0));
        Ok(Trace { weighted: weigh(&residuals), square: weigh(&effect).dot(&effect), residuals })
    }
}

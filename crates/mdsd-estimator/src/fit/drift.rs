//! A fit with the bench's drift taken out.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use crate::noise::drift::levels::{Levels, Trace};
use crate::noise::drift::walk::{DriftProblem, Walk};
use crate::noise::drift::{FittedDrift, READINGS_AT_ONCE, Timeline};
use crate::{Fit, Observable, Result, parallel};

/// A ramp over the first stretch may add this share of a reading's variance to each unknown, as a walk's may.
const MOST_ADDED_VARIANCE: f64 = 1.0 / 3.0;
/// With errors of their own, distinct states scatter more than repeats do. So a level takes them at no more than this
/// share of their weight, and goes by the repeats wherever those span two stretches.
const MOST_DISTINCT_SHARE: f64 = 0.01;
/// Any less would drown in the rounding of the repeats' part.
const LEAST_DISTINCT_SHARE: f64 = 1e-7;
/// Few enough that a batch's working arrays stay small.
const ROWS_AT_ONCE: usize = 8;

impl Fit {
    /// The fit once `gains[j]` × the drift at its time is taken from each reading j. It is this one, with no
    /// `drift`, if the readings could not reveal any.
    pub(crate) fn without_drift(self, timeline: &Timeline, gains: ArrayView1<'_, f64>) -> Result<Self> {
        let shared =
            if self.observable == Observable::Delay { &timeline.shared.of_delays } else { &timeline.shared.of_powers };
        let drift = match shared {
            Some(shared) => Some(shared.of_carrier(gains)),
            None => self.least_squares()?.fit_drift(timeline, gains)?,
        };
        let Some(drift) = drift else { return Ok(self) };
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
                let mut by_state = readings.clone();
                by_state.sort_by_key(|&reading| plan.distinct().readings.of_reading[reading]);
                match self.walk_of_repeats(&by_state, timeline, gains)? {
                    Some(walk) => walks.push((by_state, walk)),
                    None => without_walk.push(readings),
                }
            }
        }
        // The residuals of states that were chosen from earlier readings hold more than noise and drift.
        let is_from_repeats = !walks.is_empty() || plan.has_later_states();
        let mut drift = FittedDrift::of_walks(gains.len(), walks, is_from_repeats);
        let mut levels = Levels::new(drift.kept_shares(self.observable) * gains);
        let share = self.distinct_share(timeline);
        let trace = |effect| self.trace_of(effect, share);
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
        let leftovers = |_, mut rows: Array2<f64>| {
            parallel::try_map(rows.axis_chunks_iter_mut(Axis(0), ROWS_AT_ONCE), |mut rows| {
                levels.leftovers(self.plan().residuals(rows.view())?)?.assign_to(&mut rows);
                Result::Ok(())
            })?;
            Ok(rows)
        };
        let problem = DriftProblem {
            blocks: std::iter::once(0..gains.len()).collect(),
            leftovers: &leftovers,
            residuals: residuals.row(0),
            spare: self.plan().spare_readings().saturating_sub(levels.count()),
            precisions: self.drift_precisions(0..gains.len()),
            is_sigma_given: self.estimator.sigmas.is_some(),
            times: &timeline.without_pauses(),
            gains: gains.view(),
        };
        problem.solve()
    }

    /// The readings are in the order of their distinct states.
    fn walk_of_repeats(
        &self,
        readings: &[usize],
        timeline: &Timeline,
        gains: ArrayView1<'_, f64>,
    ) -> Result<Option<Walk>> {
        let states = self.plan().distinct().among(readings);
        let shares = states.shares(self.precisions().select(Axis(0), readings).view());
        let leftovers = |block: Range<usize>, mut rows: Array2<f64>| {
            let (states, shares) = (&states.of_reading[block.clone()], shares.slice(s![block]).to_vec());
            for row in rows.outer_iter_mut() {
                subtract_means(row.into_slice().expect("standard layout"), states, &shares);
            }
            Ok(rows)
        };
        let deviations = states.deviations(self.residuals.select(Axis(0), readings).view(), &shares);
        let gains = gains.select(Axis(0), readings);
        let problem = DriftProblem {
            blocks: whole_states(&states.of_reading),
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

    /// The share of their weight at which a level takes the distinct states.
    fn distinct_share(&self, timeline: &Timeline) -> f64 {
        let plan = self.plan();
        if !plan.has_own_errors() {
            return 1.0;
        }
        match self.estimator.sigmas.as_deref() {
            // Where only distinct states can show a level, a smaller share would leave it to the noise in the gains.
            Some(sigmas) if self.do_repeats_link_all(&timeline.stretches) && !plan.has_later_states() => {
                let scatter_over_noise = (&self.residuals / sigmas).pow2().mean().unwrap_or(0.0);
                scatter_over_noise.recip().clamp(LEAST_DISTINCT_SHARE, MOST_DISTINCT_SHARE)
            }
            _ => MOST_DISTINCT_SHARE,
        }
    }

    /// Whether there are several stretches, and each after the first repeats a state of an earlier one.
    fn do_repeats_link_all(&self, stretches: &[Vec<usize>]) -> bool {
        let states = &self.plan().distinct().readings.of_reading;
        let mut is_read = vec![false; states.len()];
        let mut linked = 0;
        for readings in stretches {
            linked += usize::from(readings.iter().any(|&reading| is_read[states[reading]]));
            readings.iter().for_each(|&reading| is_read[states[reading]] = true);
        }
        linked > 0 && linked + 1 == stretches.len()
    }

    /// What this effect on the readings leaves among the repeats, and among the distinct states under the fit's weights.
    fn trace_of(&self, effect: Array1<f64>, distinct_share: f64) -> Result<Trace> {
        let plan = self.plan();
        let states = &plan.distinct().readings;
        let shares = self.repeat_shares();
        let is_fitted = Array1::from_shape_fn(effect.len(), |reading| f64::from(!plan.is_check(reading)));
        let precisions = self.precisions() * &is_fitted;
        let weights = plan.weights() * &is_fitted;
        // At their least, the weights are those that the noise alone would give.
        let ratios = states.sums(weights.view()) / states.sums(precisions.view());
        let weights = weights * (distinct_share / ratios.fold(f64::MIN_POSITIVE, |largest, &ratio| largest.max(ratio)));
        let weigh = |values: &Array1<f64>| {
            let deviations = states.deviations(values.view(), &shares);
            (values - &deviations) * &weights + deviations * &precisions
        };
        let residuals = plan.residuals(effect.view().insert_axis(Axis(0)))?.remove_axis(Axis(0));
        Ok(Trace { weighted: weigh(&residuals), square: weigh(&effect).dot(&effect), residuals })
    }
}

/// Blocks of readings that part no state's, given each reading's state in ascending order.
fn whole_states(states: &[usize]) -> Vec<Range<usize>> {
    let mut blocks: Vec<Range<usize>> = Vec::new();
    let mut start = 0;
    while start < states.len() {
        let last = states[states.len().min(start + READINGS_AT_ONCE) - 1];
        let end = states.partition_point(|&state| state <= last);
        blocks.push(std::mem::replace(&mut start, end)..end);
    }
    blocks
}

/// Takes from each value the mean of its state's, by their `shares`. A state's values follow each other.
fn subtract_means(values: &mut [f64], states: &[usize], shares: &[f64]) {
    let mut start = 0;
    for repeats in states.chunk_by(|a, b| a == b) {
        let own = start..start + repeats.len();
        start = own.end;
        let mean: f64 = values[own.clone()].iter().zip(&shares[own.clone()]).map(|(value, share)| value * share).sum();
        values[own].iter_mut().for_each(|value| *value -= mean);
    }
}

//! One drift for all the carriers of a sweep that was read state by state.
//!
//! A state's carriers are then read at nearly one time. The mean of K carriers' residuals has their drift and 1/K of the
//! noise's variance, so the drift is fitted to that mean, and each carrier takes it over.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{Array1, Axis};

use super::Measurement;
use super::carrier_readings::CarrierReadings;
use crate::arrays::span;
use crate::noise::drift::SharedDrift;
use crate::{Fit, Result, parallel};

/// A carrier's fit with no drift removed, whose readings a drift moves by these gains.
pub(super) type SteadyFit = (Fit, Array1<f64>);

/// Sums over the carriers.
struct Pooled {
    residuals: Array1<f64>,
    gains: Array1<f64>,
    variances: Option<Array1<f64>>,
}

impl Measurement {
    /// The indices of the carriers that read the same states at nearly the same times, if those are two or more.
    pub(super) fn read_together(&self, carriers: &[&CarrierReadings<'_>]) -> Vec<usize> {
        let Some(times) = self.columns.times.as_ref().filter(|_| self.fits_drift) else { return Vec::new() };
        let mut by_schedule = HashMap::<_, Vec<usize>>::new();
        for (index, own) in carriers.iter().enumerate() {
            by_schedule.entry(&own.estimator.plan.schedule).or_default().push(index);
        }
        let most = by_schedule.into_values().max_by_key(|members| (members.len(), members[0])).unwrap_or_default();
        let [first, _, ..] = most[..] else { return Vec::new() };
        let first = &carriers[first].selection.carrier.rows;
        let span = span(first.iter().map(|&row| times[row]));
        let is_together = |&index: &usize| {
            let pairs = || first.iter().zip(&carriers[index].selection.carrier.rows);
            // Files that were joined end to end may each count from zero, so the rows must lie together too.
            let are_adjacent = pairs().all(|(a, b)| a.abs_diff(*b) < carriers.len());
            are_adjacent && pairs().map(|(&a, &b)| (times[a] - times[b]).abs()).sum::<f64>() <= span * SAME_TIME
        };
        if most.iter().all(is_together) { most } else { Vec::new() }
    }
}

/// In the mean, readings that count as simultaneous lie within this many steps from one state to the next.
const SAME_TIME: f64 = 1.5;

/// That of these carriers, each with the `steady` fit of its index. `None` if their repeats or residuals show no walk.
pub(super) fn fit(
    carriers: &[&CarrierReadings<'_>],
    together: &[usize],
    steady: impl Fn(usize) -> Result<Option<SteadyFit>> + Sync,
) -> Option<Arc<SharedDrift>> {
    /// Few enough to take little memory. The sums then do not depend on the threads.
    const AT_ONCE: usize = 16;
    let first = carriers[*together.first()?];
    let (model, _) = steady(together[0]).ok()??;
    let mut sum: Option<Pooled> = None;
    for batch in together.chunks(AT_ONCE) {
        // A carrier's failure is reported when it is fitted by itself.
        for fitted in parallel::map(batch, |&index| steady(index).ok()?) {
            let (fit, gains) = fitted?;
            let variances = fit.estimator.sigmas.as_ref().map(|sigmas| sigmas.pow2());
            let own = Pooled { residuals: fit.residuals().to_owned(), gains, variances };
            sum = Some(sum.into_iter().fold(own, Pooled::and));
        }
    }
    let Pooled { residuals, gains, variances } = sum?;
    let estimator =
        variances.map_or(Ok(first.estimator.clone()), |own| first.estimator.with_sigmas(&own.sqrt())).ok()?;
    let pooled = estimator.fits(model.observable, residuals.view().insert_axis(Axis(0))).ok()?.pop()?;
    let pooled = pooled.without_drift(&first.measurement.timeline(&first.selection.carrier)?, gains.view()).ok()?;
    let inflation = pooled.reading_errors().ok()??.noise.confidence.inflation;
    // Behind converters that differ, only the repeats are alike at all carriers.
    let is_one_plan = together.iter().all(|&index| Arc::ptr_eq(&carriers[index].estimator.plan, &first.estimator.plan));
    let drift = pooled.drift.filter(|drift| drift.levels().is_none() && (is_one_plan || drift.is_from_repeats))?;
    Some(Arc::new(SharedDrift { drift, gains, carriers: together.len() as f64, inflation }))
}

impl Pooled {
    fn and(self, other: Self) -> Self {
        Self {
            residuals: self.residuals + other.residuals,
            gains: self.gains + other.gains,
            variances: self.variances.zip(other.variances).map(|(own, other)| own + other),
        }
    }
}

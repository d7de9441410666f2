//! One drift for all the carriers of a sweep that was read state by state.
//!
//! The carriers then span the same times, and one walk is fitted to all their repeats. Files that were joined end to end
//! may each count their times from zero, so the walk is kept only if it follows the carriers as well as their own do.

use std::sync::Arc;

use super::series::Series;
use super::walk::{Products, Walk};
use super::{Averaged, Repeats};
use crate::observable::Observable;
use crate::table::{Table, Timeline};
use crate::uncertainty::{Confidence, FALSE_ALARMS, Squares};
use crate::{Result, parallel};

/// Carriers span the same times if their ends lie within this share of the run.
const SAME_SPAN: f64 = 0.1;
/// Few enough carriers that their products take little memory.
const CARRIERS_AT_ONCE: usize = 16;

/// If it gave them one, returns the factor by which its fast part raises the variance of a mean over them.
pub(super) fn share_drift(table: &Table<'_>, all: &mut [Repeats], observable: Observable) -> Result<Option<f64>> {
    let ends = |timeline: &Timeline| {
        [f64::min, f64::max].map(|end| timeline.times.iter().copied().fold(timeline.times[0], end))
    };
    // A carrier with a later run or a jump has levels of its own, and keeps its own drift.
    let mut members = Vec::new();
    for (carrier, repeats) in table.carriers.iter().zip(all) {
        let span = repeats.timeline.as_deref().filter(|timeline| timeline.stretches.len() == 1).map(ends);
        let own = repeats.of(observable).as_mut().filter(|own| own.jumps.is_empty());
        members.extend(span.zip(own).map(|(span, own)| (carrier, span, own)));
    }
    let [(first, [start, end], _), _, ..] = members[..] else { return Ok(None) };
    let is_together = |[own_start, own_end]: [f64; 2]| {
        (own_start - start).abs().max((own_end - end).abs()) < SAME_SPAN * (end - start)
    };
    if !members.iter().all(|member| is_together(member.1)) {
        return Ok(None);
    }

    let shots = table.shots(first);
    let samples = Series::new(&shots, observable).and_then(|series| series.samples(&[])).expect("it has a timeline");
    let Some(shapes) = samples.shapes(&samples.timeline.stretches[0], Vec::new()) else { return Ok(None) };
    let mut sum: Option<Products> = None;
    for batch in members.chunks(CARRIERS_AT_ONCE) {
        let products = parallel::try_map(batch, |(carrier, _, own)| {
            let shots = table.shots(carrier);
            let samples = Series::new(&shots, observable).and_then(|series| series.samples(&own.findings.faults));
            let samples = samples.expect("it has a timeline");
            samples.products(&shapes, &samples.repeats(&samples.timeline.stretches[0]))
        })?;
        sum = sum.into_iter().chain(products).reduce(Products::and);
    }
    let walk =
        Walk::new(shapes, sum.expect("there are two carriers"), &samples.timeline.times, samples.is_sigma_given)?;
    let Some(walk) = walk.map(Arc::new) else { return Ok(None) };

    let count = members.len();
    let with_walk = parallel::try_map(&members, |(carrier, _, own)| {
        let shots = table.shots(carrier);
        let series = Series::new(&shots, observable).expect("it was averaged");
        Result::Ok(series.averaged(own.findings.clone(), series.steadied(&own.findings.faults, Some((&walk, count)))?))
    })?;
    let [alone, together] = [total(members.iter().map(|member| &*member.2)), total(with_walk.iter())];
    let saved = (together.freedom - alone.freedom).max(1.0);
    let ratio = (together.sum - alone.sum).max(0.0) / saved / alone.mean().max(f64::MIN_POSITIVE);
    if Confidence::estimated(alone.freedom).chance_of_excess(ratio.min(1e100), saved as usize) < FALSE_ALARMS {
        return Ok(None);
    }
    members.into_iter().zip(with_walk).for_each(|((_, _, own), shared)| *own = shared);
    // Each carrier's variance holds that part already, as if it were its own.
    let own_share = walk.sigma_factor.powi(-2);
    Ok(Some(own_share + count as f64 * (1.0 - own_share)))
}

/// The repeats' squares over the variances as they were before any drift was fitted.
fn total<'a>(all: impl Iterator<Item = &'a Averaged>) -> Squares {
    let own = |Averaged { means, .. }: &Averaged| Squares {
        sum: means.squares.sum * means.drift.as_ref().map_or(1.0, |drift| drift.variance_factor()),
        ..means.squares
    };
    all.map(own).fold(Squares::default(), Squares::and)
}

//! Runs whose answer is known, which show the faults that change all the states alike.
//!
//! Each is analyzed as the measurement is, behind the same converter. If it misses its answer by more than its own errors allow,
//! the miss enters the measurement's intervals.

use super::back_to_back::{BackToBack, bears_on_the_bench};
use super::{Companions, analyze};
use crate::states::{WORST_INFIDELITY, shrinkage};
use crate::table::Table;
use crate::uncertainty::{Confidence, Misses, NORMAL_QUANTILE};
use crate::warning::KnownRun;
use crate::{Error, Figure, Loss, Measurement, Point, Result, Warning, WarningKind};

/// A second transmission with this share of the first is the filter's other polarization.
const OTHER_POLARIZATION: f64 = 0.5;
/// A sound bench passes so many standard errors once in a hundred times.
const SIGNIFICANT: f64 = 2.33;

/// What the measurement's known runs miss by, and the remarks on them.
pub(super) fn misses(measurement: &Measurement) -> Result<(Misses, Vec<Warning>)> {
    let (mut misses, mut remarks) = (Misses::default(), Vec::new());
    if let Some(run) = &measurement.null_run {
        let points = analyzed(measurement, run, KnownRun::Null, &mut remarks)?;
        let nonzero =
            |figure: Figure| figure.estimate().filter(|_| figure.interval().is_none_or(|ends| ends.low() > 0.0));
        misses.mdl_db = at_most_carriers(&points, |point| nonzero(point.mdl_db()));
        misses.rms_mdl_db =
            at_most_carriers(&points, |point| nonzero(point.mdl_db()).and(point.rms_mdl_db().estimate()));
        misses.delay_ps = at_most_carriers(&points, |point| {
            nonzero(point.delay_spread_ps()).and(point.modes()?.delays().abs().into_iter().reduce(f64::max))
        });
        let Misses { mdl_db, delay_ps, .. } = misses;
        // Another coupling gives the fault other axes, so this is one draw of it, with as many degrees of freedom as an operator has.
        let draw = Confidence::estimated((measurement.set.modes().pow(2) - 1) as f64);
        for miss in [&mut misses.mdl_db, &mut misses.rms_mdl_db, &mut misses.delay_ps] {
            *miss *= draw.multiplier() / NORMAL_QUANTILE;
        }
        remarks.extend((mdl_db + delay_ps > 0.0).then(|| WarningKind::NullRunMissed { mdl_db, delay_ps }.everywhere()));
    } else if measurement.columns.powers.is_some() {
        remarks.push(WarningKind::NoNullRun.everywhere());
    }
    if let Some(run) = &measurement.mode_filter {
        let points = analyzed(measurement, run, KnownRun::ModeFilter, &mut remarks)?;
        misses.shrinkage = at_most_carriers(&points, |point| lost_coherence(point.loss()?));
        let Misses { shrinkage, .. } = misses;
        remarks.extend((shrinkage > 0.0).then(|| WarningKind::ModeFilterMissed { shrinkage }.everywhere()));
    }
    Ok((misses, remarks))
}

fn analyzed(
    measurement: &Measurement,
    run: &Measurement,
    kind: KnownRun,
    remarks: &mut Vec<Warning>,
) -> Result<Vec<Point>> {
    let results = || {
        let mut run = Measurement {
            converter: measurement.converter.clone(),
            back_to_back: measurement.back_to_back.clone(),
            ..measurement.companion_in_all_states(run)?
        };
        if kind == KnownRun::ModeFilter {
            if run.group_sizes().len() > 1 {
                return Err(Error::Groups { problem: "a mode filter takes light from all of them" });
            }

            // No matrix of the converter changes the rank of W, and the delays of the darker states mean nothing.
            (run.back_to_back, run.modulation_thz, run.columns.delays, run.columns.phases) = (None, None, None, None);
        }
        if run.columns.powers.is_none() && (kind == KnownRun::ModeFilter || measurement.columns.powers.is_some()) {
            return Err(Error::columns("it has no powers"));
        }
        let table = Table::new(&run)?;
        let companions = Companions { back_to_back: BackToBack::of(&table)?, ..Companions::default() };
        let results = analyze(&table, companions, &|_, _| {}, &|_, _| Ok(()))?.0;
        let (points, is_null) = (results.points(), kind == KnownRun::Null);
        // A null run that loses a mode altogether bounds nothing.
        if is_null && points.iter().filter_map(Point::loss).any(|loss| loss.mdl_db().is_none()) {
            return Err(Error::columns("some of its modes are dark"));
        }
        if run.columns.powers.is_some() && points.iter().all(|point| point.loss().is_none()) {
            return Err(Error::columns("it has too few powers"));
        }
        if is_null && measurement.timing_column().is_some() && points.iter().all(|point| point.modes().is_none()) {
            return Err(Error::columns("it has no delays"));
        }
        Ok(results)
    };
    let results = results().map_err(|cause| Error::InKnownRun { run: kind, cause: Box::new(cause) })?;
    let own = results.warnings().iter().filter(|own| {
        bears_on_the_bench(own)
            && !matches!(own.kind(), WarningKind::InBackToBack { .. } | WarningKind::UnreadStates { .. })
    });
    remarks.extend(own.map(|own| WarningKind::InKnownRun { run: kind, warning: Box::new(own.clone()) }.everywhere()));
    Ok(results.points().to_vec())
}

/// The largest miss, if most of the carriers have one.
fn at_most_carriers(points: &[Point], miss: impl Fn(&Point) -> Option<f64>) -> f64 {
    let all = Vec::from_iter(points.iter().filter_map(miss));
    if 2 * all.len() > points.len() { all.into_iter().fold(0.0, f64::max) } else { 0.0 }
}

/// The share by which the entries between two modes have shrunk, if the filter's transmission does not hold all the light.
///
/// The filter f then keeps 1 − shrinkage × (1 − Σ|fᵢ|⁴) of it, since the entries on the diagonal stay.
fn lost_coherence(loss: &Loss) -> Option<f64> {
    let (values, errors) = (loss.transmissions(), loss.errors.as_ref());
    let (modes, mean) = (values.len(), loss.mean_attenuation());
    let passed = 1 + usize::from(modes > 2 && values[modes - 2] > OTHER_POLARIZATION * values[modes - 1]);
    let own = modes - passed..modes;
    let kept: f64 = own.clone().map(|mode| values[mode]).sum();
    let most = errors.map_or(kept, |errors| {
        let variance: f64 = own.clone().map(|mode| errors.stds[mode].powi(2)).sum();
        let reach = SIGNIFICANT / NORMAL_QUANTILE * errors.confidence.multiplier() * variance.sqrt();
        kept + (errors.greatest_factor - 1.0) * (kept - passed as f64 * mean) + reach
    });
    let on_diagonal =
        |row: usize| own.clone().map(|mode| loss.attenuation_modes()[[mode, row]].norm_sqr()).sum::<f64>();
    let staying = (0..modes).map(|row| on_diagonal(row).powi(2)).sum::<f64>() / passed as f64;
    let lost = (1.0 - kept / values.sum()) / (1.0 - staying).max(f64::EPSILON);
    (mean > 0.0 && most < values.sum()).then(|| lost.min(1.0 - shrinkage(2, WORST_INFIDELITY)))
}

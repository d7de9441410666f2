//! The steps of an analysis that span carriers: leaving out glitches, taking W's slope, and tracking the modes.

use std::sync::atomic::{AtomicUsize, Ordering};

use stokes_core::message::Message;

use super::carrier_readings::CarrierReadings;
use super::converter::Calibrations;
use super::planning::{Planned, lacks_states};
use super::selection::{LeftOut, Selection};
use super::standing::Roles;
use super::summary::Order;
use super::{Measurement, Point, Results, Warning, WarningKind, shared_drift};
use crate::estimator::groups::unknowns;
use crate::noise::drift::SharedDrifts;
use crate::noise::launch::turn::TurnSigns;
use crate::sweep::tracking::Tracking;
use crate::{Error, Place, PrincipalModes, Result, parallel};

/// A large glitch may hide a smaller one, so the analysis is repeated without those that it found, at most this often.
const MOST_REPEATS: usize = 4;

/// It gets the carriers that are done, and their number.
type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

pub(super) fn analyze(measurement: &Measurement, progress: Progress<'_>) -> Result<Results> {
    match results(measurement, progress) {
        // The later states complete the first set, so they cannot have been chosen from its estimate.
        Err(Error::At { cause, .. }) if measurement.first_set.is_some() && lacks_states(&cause) => {
            results(&Measurement { first_set: None, ..measurement.clone() }, progress)
        }
        outcome => outcome,
    }
}

fn results(measurement: &Measurement, progress: Progress<'_>) -> Result<Results> {
    let (mut points, order, warnings) = points_without_glitches(measurement, progress)?;
    // If even all the powers give no loss, the points have said so.
    if let Some(Ok((of_powers, ..))) =
        measurement.of_all_powers().map(|powers| points_without_glitches(&powers, &|_, _| ()))
    {
        measurement.complete_losses(&mut points, of_powers);
    }
    track(&mut points);
    Ok(Results::new(measurement.set.modes(), points, order, warnings))
}

fn points_without_glitches(
    measurement: &Measurement,
    progress: Progress<'_>,
) -> Result<(Vec<Point>, Order, Vec<Warning>)> {
    let (calibrations, of_calibration) = Calibrations::new(measurement)?;
    let mut left_out = LeftOut::default();
    let mut repeats = if measurement.keeps_outliers { 0 } else { MOST_REPEATS };
    let measures_launch = measurement.has_states_to_measure_the_launch()?;
    let (points, order, mut warnings) = loop {
        let analyze = |measures_launch| points(measurement, &calibrations, measures_launch, &left_out, progress);
        let mut found = analyze(measures_launch)?;
        if found.0.iter().any(|point| point.shows_launch_errors) {
            found = analyze(true)?;
        }
        if repeats == 0 || !left_out.add_proven(found.0.iter().flat_map(Point::warnings)) {
            break found;
        }
        repeats -= 1;
    };
    warnings.extend(of_calibration);
    Ok((points, order, warnings))
}

/// With the order in which they were read, and the warnings about the whole measurement.
fn points(
    measurement: &Measurement,
    calibrations: &Calibrations<'_>,
    measures_launch: bool,
    left_out: &LeftOut,
    progress: Progress<'_>,
) -> Result<(Vec<Point>, Order, Vec<Warning>)> {
    let remark = |message: &Message| WarningKind::Remark { message: message.clone() }.everywhere();
    let mut warnings: Vec<Warning> = measurement.remarks.iter().map(remark).collect();
    let needed = unknowns(&measurement.group_sizes());
    let (carriers, notice) = measurement.carriers();
    warnings.extend(notice.into_iter().chain(measurement.regridding.warning.clone()));
    warnings.extend(measurement.has_unused_phases().then(|| WarningKind::PhasesUnused.everywhere()));

    let selections: Vec<Selection> = parallel::map(carriers, |carrier| measurement.select(carrier, needed, left_out));
    let is_imperfect = measurement.stated_fidelity.is_some_and(|fidelity| fidelity < 1.0);
    let has_own_errors = measures_launch || is_imperfect || measurement.back_to_back.is_some();
    let estimators = measurement.estimators(&selections, has_own_errors, calibrations)?;
    let readings = selections.into_iter().zip(estimators).map(|(selection, planned)| {
        let Planned { estimator, calibration } = planned.map_err(|error| error.at(selection.carrier.place()))?;
        let shared_drifts = Some(SharedDrifts::default());
        Ok(CarrierReadings { measurement, selection, estimator, calibration, measures_launch, shared_drifts })
    });
    let mut readings = without_failures(readings.collect(), &mut warnings)?;

    let all = Vec::from_iter(&readings);
    let together = measurement.read_together(&all);
    let of_powers = shared_drift::fit(&all, &together, |index| all[index].steady_powers());
    together
        .iter()
        .for_each(|&index| readings[index].shared_drifts.get_or_insert_default().of_powers = of_powers.clone());
    let fits = parallel::map(readings, |readings| {
        let fit = || {
            let loss = readings.fit_powers()?;
            Ok((loss.as_ref().map(|loss| readings.slope_candidate(loss)).transpose()?.flatten(), loss))
        };
        let (candidate, loss) = fit().map_err(|error: Error| error.at(readings.place()))?;
        Ok(((readings, loss), candidate))
    });
    let (mut fits, candidates): (Vec<_>, Vec<_>) = without_failures(fits, &mut warnings)?.into_iter().unzip();

    let all = Vec::from_iter(fits.iter().map(|(readings, _)| readings));
    let together = measurement.read_together(&all);
    let of_delays = shared_drift::fit(&all, &together, |index| all[index].steady_delays(fits[index].1.as_ref()));
    together
        .iter()
        .for_each(|&index| fits[index].0.shared_drifts.get_or_insert_default().of_delays = of_delays.clone());

    let roles = Roles::new(candidates);
    let signs = parallel::map(&fits, |(readings, loss)| readings.turn_in_powers(loss.as_ref()?));
    let turn = TurnSigns::joint(&Vec::from_iter(signs.into_iter().flatten()));
    let (done, total) = (AtomicUsize::new(0), fits.len());
    let points = parallel::map(fits.into_iter().enumerate(), |(carrier, (readings, loss))| {
        let place = readings.place();
        let point = readings.point(loss, &roles.of(carrier), turn).map_err(|error| error.at(place));
        progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
        point
    });
    let points = without_failures(points, &mut warnings)?;
    let mut order = Order::of(measurement, &points, !together.is_empty());
    let of_drifts = of_delays.iter().chain(&of_powers).map(|drift| drift.correlation()).fold(1.0, f64::max);
    order.correlation = of_drifts * (1.0 + measurement.regridding.correlation) - 1.0;
    Ok((points, order, warnings))
}

/// Drops the carriers that failed, with a warning, unless all did or the fault is not the readings'.
fn without_failures<T>(outcomes: Vec<Result<T>>, warnings: &mut Vec<Warning>) -> Result<Vec<T>> {
    let is_hopeless = outcomes.iter().all(Result::is_err);
    let mut kept = Vec::new();
    for outcome in outcomes {
        match outcome {
            Ok(value) => kept.push(value),
            Err(Error::At { place, cause }) if !is_hopeless && !matches!(*cause, Error::Core(_)) => {
                warnings.push(WarningKind::CarrierDropped { error: cause }.at(*place));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(kept)
}

/// Tracks the modes over the points that have them.
pub(super) fn track(points: &mut [Point]) {
    let with_modes: Vec<&PrincipalModes> = points.iter().filter_map(Point::modes).collect();
    if with_modes.len() < 2 {
        return;
    }
    let Tracking { tracks, doubts } = Tracking::of(&with_modes);
    let mut tracked: Vec<&mut Point> = points.iter_mut().filter(|point| point.modes().is_some()).collect();
    for (point, tracks) in tracked.iter_mut().zip(tracks.outer_iter()) {
        point.tracks = Some(tracks.to_vec());
    }
    for (index, overlap) in doubts {
        let point = &mut tracked[index];
        point.warnings.push(WarningKind::UncertainTracking { overlap }.at(Place::carrier(point.frequency_thz)));
    }
}

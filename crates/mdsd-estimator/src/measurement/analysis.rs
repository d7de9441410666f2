//! The steps of an analysis that span carriers: sharing plans, taking W's slope, and tracking the modes.

use std::collections::HashMap;

use rayon::prelude::*;
use stokes_core::message::Message;

use super::carrier_readings::CarrierReadings;
use super::carriers::Carrier;
use super::columns::select;
use super::selection::Selection;
use super::standing::Roles;
use super::{Measurement, Point, Results, Warning, WarningKind};

use crate::sweep::tracking::Tracking;
use crate::{Error, Estimator, Place, PrincipalModes, Result};

pub(super) fn analyze(measurement: &Measurement) -> Result<Results> {
    let note =
        |message: &Message| WarningKind::Note { text: message.to_string(), message: message.clone() }.everywhere();
    let mut warnings: Vec<Warning> = measurement.notes.iter().map(note).collect();
    let groups = measurement.group_sizes();
    let needed = groups.iter().map(|size| size.saturating_mul(*size)).fold(0, usize::saturating_add);
    let (carriers, notice) = measurement.carriers(needed);
    warnings.extend(notice);
    warnings.extend(measurement.has_unused_phases().then(|| WarningKind::PhasesUnused.everywhere()));

    let selections: Vec<Selection> =
        carriers.into_par_iter().map(|carrier| measurement.select(carrier, needed)).collect();
    let estimators = measurement.estimators(&selections, groups)?;
    let fit_powers = |selection, estimator: Result<Estimator>| {
        let readings = CarrierReadings { measurement, selection, estimator: estimator? };
        let loss = readings.fit_powers()?;
        let candidate = loss.as_ref().map(|loss| readings.slope_candidate(loss)).transpose()?.flatten();
        Result::Ok(((readings, loss), candidate))
    };
    let fits = selections.into_par_iter().zip(estimators).map(|(selection, estimator)| {
        let place = selection.carrier.place();
        fit_powers(selection, estimator).map_err(|error| error.at(place))
    });
    let (fits, candidates): (Vec<_>, Vec<_>) = without_failures(fits.collect(), &mut warnings)?.into_iter().unzip();

    let roles = Roles::new(candidates);
    let points = fits.into_par_iter().enumerate().map(|(carrier, (readings, loss))| {
        let place = readings.place();
        readings.point(loss, &roles.of(carrier)).map_err(|error| error.at(place))
    });
    let mut points = without_failures(points.collect(), &mut warnings)?;
    drop(roles);
    track(&mut points);
    Ok(Results::new(measurement.set.modes(), points, warnings))
}

/// Drops the carriers that failed, with a warning, unless all did or the fault is not the readings'.
fn without_failures<T>(outcomes: Vec<Result<T>>, warnings: &mut Vec<Warning>) -> Result<Vec<T>> {
    /// Past this many, the dropped carriers are only counted.
    const NAMED: usize = 10;
    let is_hopeless = outcomes.iter().all(Result::is_err);
    let mut kept = Vec::new();
    let mut dropped = 0;
    for outcome in outcomes {
        match outcome {
            Ok(value) => kept.push(value),
            Err(Error::At { place, cause }) if !is_hopeless && !matches!(*cause, Error::Core(_)) => {
                dropped += 1;
                if dropped <= NAMED {
                    warnings.push(WarningKind::CarrierDropped { cause: cause.to_string(), error: cause }.at(*place));
                }
            }
            Err(error) => return Err(error),
        }
    }
    if dropped > NAMED {
        warnings.push(WarningKind::More { count: dropped - NAMED }.everywhere());
    }
    Ok(kept)
}

/// Tracks the modes over the points that have them.
fn track(points: &mut [Point]) {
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

impl Measurement {
    /// One for each carrier, or why there is none. Carriers that read the same states share a plan.
    fn estimators(&self, selections: &[Selection], groups: Vec<usize>) -> Result<Vec<Result<Estimator>>> {
        let mut builder = Estimator::builder(&self.set).method(self.method).groups(groups);
        if let Some(converter) = &self.converter {
            builder = builder.converter(converter);
        }
        let mut planned: HashMap<Vec<usize>, Result<Estimator>> = HashMap::new();
        let mut estimators = Vec::new();
        for Selection { carrier, .. } in selections {
            let plan = |schedule: &Vec<usize>| builder.clone().schedule(schedule.iter().copied()).build();
            match planned.entry(select(&self.columns.states, &carrier.rows)).or_insert_with_key(plan) {
                Ok(estimator) => estimators.push(Ok(estimator.clone())),
                Err(
                    error @ (Error::TooFewStates { .. }
                    | Error::RankDeficient { .. }
                    | Error::References { .. }
                    | Error::InGroup { .. }),
                ) => {
                    estimators.push(Err(self.with_unread(error.clone(), carrier)));
                }
                Err(error) => return Err(error.clone()),
            }
        }
        Ok(estimators)
    }

    fn with_unread(&self, cause: Error, carrier: &Carrier) -> Error {
        let labels = self.unread(carrier);
        if labels.is_empty() {
            cause
        } else {
            Error::UnreadStates { labels, total: self.set.shots(), cause: Box::new(cause) }
        }
    }

    /// The labels of the states that a carrier lacks.
    pub(super) fn unread(&self, carrier: &Carrier) -> Vec<String> {
        let mut is_read = vec![false; self.set.shots()];
        carrier.rows.iter().for_each(|&row| is_read[self.columns.states[row]] = true);
        (0..is_read.len()).filter(|&state| !is_read[state]).map(|state| self.label_of(state)).collect()
    }
}

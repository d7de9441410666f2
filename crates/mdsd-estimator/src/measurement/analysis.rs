//! The steps of an analysis that span carriers: sharing plans, taking W's slope, and tracking the modes.

use std::collections::HashMap;

use rayon::prelude::*;

use super::carrier_fit::CarrierFit;
use super::carriers::Carrier;
use super::columns::select;
use super::selection::Selection;
use super::{Measurement, Point, Results, Warning, WarningKind};
use crate::sweep::shape::Shape;
use crate::sweep::slope::Grid;
use crate::sweep::strays::strays;
use crate::sweep::tracking::Tracking;
use crate::{Error, Estimator, PrincipalModes, Result};

pub(super) fn analyze(measurement: &Measurement) -> Result<Results> {
    let note = |text: &String| WarningKind::Note { text: text.clone() }.everywhere();
    let mut warnings: Vec<Warning> = measurement.notes.iter().map(note).collect();
    let groups = measurement.group_sizes();
    let needed = groups.iter().map(|size| size.saturating_mul(*size)).fold(0, usize::saturating_add);
    let (carriers, notice) = measurement.carriers(needed);
    warnings.extend(notice);
    warnings.extend(measurement.has_unused_phases().then(|| WarningKind::PhasesUnused.everywhere()));

    let selections: Vec<Selection> =
        carriers.into_par_iter().map(|carrier| measurement.select(carrier, needed)).collect();
    let estimators = measurement.estimators(&selections, groups)?;
    let fit = |(selection, estimator): (Selection, Result<Estimator>)| {
        let place = selection.carrier.place();
        estimator
            .and_then(|estimator| CarrierFit::new(measurement, selection, estimator))
            .map_err(|error| error.at(place))
    };
    let mut fits = without_failures(selections.into_par_iter().zip(estimators).map(fit).collect(), &mut warnings)?;

    let grid = trusted_grid(&mut fits);
    let finish = |fit: CarrierFit<'_>| {
        let place = fit.place();
        fit.finish(grid.as_ref()).map_err(|error| error.at(place))
    };
    let mut points = without_failures(fits.into_par_iter().map(finish).collect(), &mut warnings)?;
    drop(grid);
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
                    warnings.push(WarningKind::CarrierDropped { cause: cause.to_string() }.at(*place));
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

/// The carriers from which W's slope is taken. The others are told why they are not among them.
fn trusted_grid(fits: &mut [CarrierFit<'_>]) -> Option<Grid> {
    let mut members: Vec<&mut CarrierFit<'_>> = fits.iter_mut().filter(|fit| fit.shape.is_some()).collect();
    let shapes: Vec<Shape> = members.iter_mut().filter_map(|fit| fit.shape.take()).collect();
    for stray in strays(&shapes) {
        members[stray].is_stray = true;
    }
    // What is doubtful at most carriers is the fiber or the σ, and no fault of one of them.
    let is_doubt_rare = 2 * members.iter().filter(|fit| fit.is_doubtful).count() < members.len();
    let mut trusted = Vec::new();
    for (fit, shape) in members.into_iter().zip(shapes) {
        fit.is_left_out = fit.is_stray || (fit.is_doubtful && is_doubt_rare);
        if !fit.is_left_out {
            trusted.push(shape);
        }
    }
    Grid::new(trusted)
}

/// Tracks the modes over the points that have them.
fn track(points: &mut [Point]) {
    let with_modes: Vec<&PrincipalModes> = points.iter().filter_map(Point::modes).collect();
    if with_modes.len() < 2 {
        return;
    }
    let Tracking { tracks, doubts } = Tracking::of(&with_modes);
    let mut tracked: Vec<&mut Point> = points.iter_mut().filter(|point| point.modes.is_some()).collect();
    for (point, tracks) in tracked.iter_mut().zip(tracks.outer_iter()) {
        point.tracks = Some(tracks.to_vec());
    }
    for (index, overlap) in doubts {
        tracked[index].warn(WarningKind::UncertainTracking { overlap });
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

//! Takes a measurement through the five stages, and gathers each carrier's point with its warnings.
//!
//! Stages 1 and 2 run on the whole measurement. In a sweep, the powers are then fitted for the [`slopes`] of W. After that
//! each [`carrier`] goes through stages 3 to 5 by itself. Last, any whose delays are [`strays`] are left out.

mod assumptions;
mod back_to_back;
mod calibrate;
mod carrier;
mod doubts;
mod figures;
mod known_runs;
mod pulses;
mod rows;
mod slopes;
mod strays;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use stokes_core::LaunchSet;

use crate::place::Place;
use crate::repeats::{AllRepeats, TurnSigns};
use crate::results::{Order, track};
use crate::solver::first_states;
use crate::table::Table;
use crate::table::converter::Calibration;
use crate::uncertainty::{FALSE_ALARMS, Misses, UnreadLoss};
use crate::{Error, Measurement, Point, Result, Results, Warning, WarningKind, parallel};
use back_to_back::BackToBack;
use carrier::Estimated;
use slopes::{Slopes, Standing};
use strays::Differential;

/// It gets the carriers that are done, and their number.
type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

impl Measurement {
    /// The results at each carrier, and the reasons to doubt them.
    ///
    /// In a sweep, a carrier that cannot be estimated is dropped with a warning, unless none can.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) for a column of the wrong length; [`Columns`](crate::Error::Columns);
    /// [`At`](crate::Error::At), with the row or the frequency, for a value out of range or readings that do not
    /// determine the fiber; [`Core`](crate::Error::Core) for a bad converter or too little memory;
    /// [`InBackToBack`](crate::Error::InBackToBack) or [`InKnownRun`](crate::Error::InKnownRun) around any of these.
    pub fn analyze(&self) -> Result<Results> {
        self.analyze_with_progress(|_, _| {})
    }

    /// The same for a long sweep. After each carrier, `progress` gets how many are done and how many there are, on any thread.
    ///
    /// # Errors
    /// As [`analyze`](Self::analyze).
    pub fn analyze_with_progress(&self, progress: impl Fn(usize, usize) + Sync) -> Result<Results> {
        if self.keeps_covariances {
            crate::spectrum::check_covariance_size(self.set.modes())?;
        }
        let measurement = self.in_calibrated_states()?;
        let table = Table::new(&measurement)?;
        let back_to_back = BackToBack::of(&table)?;
        let (misses, remarks) = known_runs::misses(&measurement)?;
        let (results, _) = analyze(&table, Companions { back_to_back, misses, remarks }, &progress, &|_, _| Ok(()))?;
        let could_calibrate = measurement.could_calibrate(&results);
        Ok(results.with_notes(could_calibrate.then(|| WarningKind::CouldCalibrate.everywhere())))
    }
}

/// What the measurement's other runs have shown. The default is that it has none.
#[derive(Default)]
struct Companions {
    back_to_back: BackToBack,
    misses: Misses,
    remarks: Vec<Warning>,
}

/// What all the carriers share.
struct Analysis<'a> {
    table: &'a Table<'a>,
    /// One for each carrier.
    calibrations: Vec<Result<Arc<Calibration>>>,
    back_to_back: BackToBack,
    misses: Misses,
    /// The independent states, as they are asked of the converter.
    first_set: LaunchSet,
    /// What the powers of all the carriers show.
    turn: TurnSigns,
    /// What is allowed for at a carrier that has no powers, or too few.
    most_mdl_db: f64,
    /// A sweep makes many tests, and should raise no more false alarms than one carrier does.
    false_alarms: f64,
}

/// What one carrier gives.
struct Found<T> {
    point: Point,
    kept: T,
    differential: Option<Differential>,
}

/// The results, and what is to be kept of each point's fits.
fn analyze<T: Send>(
    table: &Table<'_>,
    Companions { mut back_to_back, misses, remarks }: Companions,
    progress: Progress<'_>,
    keep: &(dyn Fn(&Point, &Estimated<'_>) -> Result<T> + Sync),
) -> Result<(Results, Vec<T>)> {
    let (measurement, total) = (&table.measurement, table.carriers.len());
    let AllRepeats { carriers: repeats, shared_drift } = AllRepeats::of(table)?;
    let analysis = Analysis {
        calibrations: table.calibrations(std::mem::take(&mut back_to_back.calibrations))?,
        first_set: first_states(&table.states.set, table.states.independent)?,
        turn: TurnSigns::joint(&Vec::from_iter(repeats.iter().filter_map(|own| own.powers.as_ref()?.turn))),
        false_alarms: FALSE_ALARMS / total as f64,
        most_mdl_db: measurement.most_mdl_db.max(mdl_db_of_scatter(measurement)),
        table,
        back_to_back,
        misses,
    };
    let could_see_turn =
        repeats.iter().flat_map(|own| own.delays.iter().chain(&own.powers)).any(|own| own.turn.is_some());
    analysis.plan_ahead(&repeats[0]);
    let slopes = Slopes::new(&analysis, &repeats)?;
    let (unfit, sound): (Vec<_>, Vec<_>) =
        repeats.into_iter().enumerate().partition(|&(index, _)| slopes.standing(index) == Standing::Stray);
    let done = AtomicUsize::new(unfit.len());
    // Each carrier's repeats are dropped as its point is made.
    let outcomes = parallel::map(sound, |(index, repeats)| {
        let carrier = analysis.carrier(index, &repeats)?;
        let outcome = carrier.estimated().and_then(|estimated| {
            let point = estimated.point(&slopes)?;
            Ok(Found { differential: estimated.differential()?, kept: keep(&point, &estimated)?, point })
        });
        progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
        outcome.map_err(|error| error.at(carrier.place()))
    });

    let mut warnings = table.warnings.clone();
    let mut found = without_failures(outcomes, &mut warnings)?;
    let by_delays = strays::among(found.iter_mut().map(|own| own.differential.take()).collect());
    let left_out = |place| WarningKind::CarrierLeftOut { is_stray: true }.at(place);
    warnings.extend(unfit.iter().map(|&(index, _)| left_out(table.carriers[index].place())));
    warnings.extend(by_delays.iter().map(|&index| left_out(Place::carrier(found[index].point.frequency_thz))));
    let remaining = found.into_iter().enumerate().filter(|(index, _)| !by_delays.contains(index));
    let (kept, mut points): (_, Vec<Point>) = remaining.map(|(_, own)| (own.kept, own.point)).unzip();
    track(&mut points);
    let mut order = Order::of(table, &points);
    (order.correlation, order.shared_drift) = (measurement.regridding.correlation, shared_drift);
    order.of_short_run = analysis.back_to_back.dispersion_ps_nm;
    order.may_short_run_drift = analysis.back_to_back.dispersion_may_be_drift;
    warnings.extend(analysis.back_to_back.warnings.into_iter().chain(remarks));
    order.time_base_error = measurement.time_base_error;
    let mut results = Results::new(measurement.set.modes(), points, order, warnings);
    results.assumptions = assumptions::unchecked(measurement, &results, could_see_turn, analysis.back_to_back.is_swept);
    Ok((results.with_rows_of(measurement.regridding.origins.as_deref()), kept))
}

/// About the most MDL that the scatter of all its powers allows, whether they can be fitted or not.
fn mdl_db_of_scatter(measurement: &Measurement) -> f64 {
    let powers = measurement.columns.powers.iter().flatten().filter(|power| !power.is_nan());
    let [count, sum, squares] =
        powers.fold([0.0; 3], |[count, sum, squares], power| [count + 1.0, sum + power, squares + power * power]);
    let largest_group = measurement.group_sizes().into_iter().max().unwrap_or(1);
    UnreadLoss::mdl_db_for((count * squares / (sum * sum) - 1.0).max(0.0).sqrt(), largest_group)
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

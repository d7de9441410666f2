//! Schedules, which in Python are arrays of indices into a set's states.

use std::path::PathBuf;

use mdsd_estimator::LaunchBudget;
use mdsd_estimator::planning::ScheduleBuilder;
use mdsd_io::{Quantity, Readings, Schedule};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::arguments::{Any, if_given, whole_numbers};
use crate::error::{Result, invalid, warn};
use crate::launch::LaunchSet;
use crate::threads::Compute;

pub type Indices<'py> = Bound<'py, PyArray1<isize>>;

/// Signed, as NumPy's own indices are.
pub fn to_indices<'py>(py: Python<'py>, states: &[usize]) -> Indices<'py> {
    PyArray1::from_iter(py, states.iter().map(|state| state.cast_signed()))
}

/// The state of each shot: those of a `schedule` argument, or without one each of the set's in turn.
pub fn states(launch: &LaunchSet, schedule: Option<&Any<'_>>) -> Result<Vec<usize>> {
    let count = launch.set().shots();
    let Some(schedule) = schedule else { return Ok((0..count).collect()) };
    let states = whole_numbers("schedule", schedule)?;
    match states.iter().max() {
        None => Err(invalid("the schedule is empty")),
        Some(&last) if last >= count => {
            Err(invalid(format!("the schedule has the index {last}, but the set's are 0 to {}", count - 1)))
        }
        Some(_) => Ok(states),
    }
}

/// Gives each row the step of the shot with this index. Steps count from 1, as in a file.
pub fn with_steps(table: Readings, shots: impl Iterator<Item = usize>) -> Result<Readings> {
    Ok(table.with_numbers(Quantity::Step, shots.map(|shot| shot + 1))?)
}

/// The steps and labels of a `schedule` argument.
pub fn labelled(launch: &LaunchSet, schedule: &Any<'_>) -> Result<Schedule> {
    Ok(Schedule::new(&launch.labelled, states(launch, Some(schedule))?)?)
}

/// The state to launch at each step, as indices into `launch.states`, in an order that lets drift be removed.
///
/// There are `passes` over the set, by default one, each in a random order of the `seed`. Or there are as many as bring
/// a DMGD's standard error down to `target_ps`, if one delay's is `sigma_ps`. The state with the index `monitor` is
/// read again after every `monitor_every` shots, by default about 6; 0 leaves that out. Several `monitors` take turns at
/// that, by default three, which tell a turn of the modes from a drift.
///
/// With a `launch_fidelity` the target counts the launch's error too, as in `evaluate`.
#[pyfunction]
#[pyo3(signature = (launch, *, passes=None, target_ps=None, sigma_ps=None, monitor_every=None, monitor=0, monitors=None,
 launch_fidelity=None, rms_delay_ps=30.0, seed=0))]
pub fn plan<'py>(
    py: Python<'py>,
    launch: &LaunchSet,
    passes: Option<usize>,
    target_ps: Option<f64>,
    sigma_ps: Option<f64>,
    monitor_every: Option<usize>,
    monitor: usize,
    monitors: Option<usize>,
    launch_fidelity: Option<f64>,
    rms_delay_ps: f64,
    seed: u64,
) -> Result<Indices<'py>> {
    let builder = mdsd_estimator::Schedule::builder(launch.set()).monitor_state(monitor).seed(seed);
    let builder = if_given(builder, monitors, ScheduleBuilder::monitors);
    let mut budget = None;
    let mut builder = match (passes, target_ps, sigma_ps, launch_fidelity) {
        (None, None, None, None) => builder,
        (Some(passes), None, None, None) => builder.passes(passes),
        (None, Some(target), Some(sigma), None) => builder.target_error(target, sigma),
        (None, Some(target), Some(sigma), Some(fidelity)) => {
            let behind = py.compute(|| LaunchBudget::new(launch.set(), sigma, fidelity, rms_delay_ps))?;
            builder.target_error_behind(target, *budget.insert(behind))
        }
        _ => return Err(invalid("give either passes, or both target_ps and sigma_ps, with any launch_fidelity")),
    };
    if let Some(shots) = monitor_every {
        builder = builder.monitor_every(shots);
    }
    let schedule = py.compute(|| builder.build())?;
    if let Some(budget) = budget {
        warn(py, budget.advice(schedule.passes(), target_ps)?)?;
    }
    Ok(to_indices(py, schedule.states()))
}

/// Loads a schedule file as indices into `launch.states`, by rising step.
#[pyfunction]
pub fn load_schedule<'py>(py: Python<'py>, path: PathBuf, launch: &LaunchSet) -> Result<Indices<'py>> {
    let load = || mdsd_io::load_schedule(&path)?.indices(&launch.labelled).map_err(|error| error.in_file(&path));
    Ok(to_indices(py, &py.compute(load)?))
}

/// Saves indices into `launch.states` as a schedule file, with the states' labels and steps from 1.
///
/// Without `force` it replaces only an empty file, or one that it wrote itself.
#[pyfunction]
#[pyo3(signature = (path, launch, schedule, *, force=false))]
pub fn save_schedule(py: Python<'_>, path: PathBuf, launch: &LaunchSet, schedule: Any<'_>, force: bool) -> Result<()> {
    let schedule = labelled(launch, &schedule)?;
    Ok(py.compute(|| mdsd_io::Saver::new("save_schedule").force(force).schedule(path, &schedule))?)
}

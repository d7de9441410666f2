//! A 12-mode fiber on a bench with every impairment, measured from its traces in two ways.

use fiber_sim::{Bench, Drift, Fiber, Receiver};
use mdsd_estimator::pulse::{Analyzer, Timer, TimingMethod};
use mdsd_estimator::{LaunchSet, Measurement, Method, Results, Schedule};
use ndarray::Array2;

use crate::Result;

const MODES: usize = 12;
const PASSES: usize = 2;
const PS_PER_S: f64 = 1e12;

/// The fiber of a seed: strongly coupled, with a spread of about 100 ps and an MDL of about 1 dB.
///
/// # Errors
/// Those of the libraries, as for the other functions here.
pub fn fiber(seed: u64) -> Result<Fiber> {
    Ok(Fiber::builder(MODES).sections(20).section_delay_ps(6.0).section_mdl_db(0.06).seed(seed).build()?)
}

/// Shot noise, a 1 GHz receiver with 12 bits, 5 ps of trigger jitter, and drifts of the delay and the power.
fn impaired(seed: u64) -> Bench {
    Bench::new()
        .seed(seed)
        .receiver(Receiver::new().window_s(100e-9).shot_noise(true).bandwidth_hz(1e9))
        .adc_bits(12)
        .jitter_ps(5.0)
        .delay_drift_ps(Drift::new().ramp(5.0).sine(1.5, 1.3).random_walk(0.02))
        .power_drift_db(Drift::new().ramp(0.2).random_walk(0.002))
        .reference_tap(1.0)
}

/// Both channels of all the shots, each as (shot, sample).
struct Traces {
    signals: Array2<f64>,
    references: Array2<f64>,
    start_s: f64,
    interval_s: f64,
}

fn acquire(fiber: &Fiber, set: &LaunchSet, states: &[usize], seed: u64) -> Result<Traces> {
    let bench = impaired(seed).schedule(states.iter().copied());
    let shots: Vec<_> = bench.traces(fiber, set)?.collect::<fiber_sim::Result<_>>()?;
    let shape = (shots.len(), shots[0].currents_a().len());
    let references = shots.iter().filter_map(|shot| shot.reference_a()).flatten().copied().collect();
    Ok(Traces {
        signals: Array2::from_shape_fn(shape, |(shot, sample)| shots[shot].currents_a()[sample]),
        references: Array2::from_shape_vec(shape, references)?,
        start_s: shots[0].start_s(),
        interval_s: shots[0].interval_s(),
    })
}

fn plan(seed: u64) -> Result<(LaunchSet, Schedule)> {
    let set = special_sets::auto(MODES)?;
    let schedule = Schedule::builder(&set).passes(PASSES).seed(seed).build()?;
    Ok((set, schedule))
}

/// Our procedure, for an exact launch: the best set on a schedule, a template, the reference channel, and a fit of the drift.
///
/// # Errors
/// As [`fiber`].
pub fn trusted_procedure(fiber: &Fiber, seed: u64) -> Result<Results> {
    let (set, schedule) = plan(seed)?;
    let states = schedule.states();
    let traces = acquire(fiber, &set, states, seed)?;
    let timer = Timer::new().method(TimingMethod::Template);
    let timing = timer.time_with_reference(&traces.signals, &traces.references, traces.start_s, traces.interval_s)?;
    let steps: Vec<usize> = (0..states.len()).collect();
    let measurement = Measurement::new(&set).launch_fidelity(1.0).states(states.iter().copied()).times(&steps);
    Ok(measurement.timing(&timing.with_repeats(states)?, PS_PER_S).analyze()?)
}

/// The paper's procedure, with as many shots: its optimal set in order, first moments, and the two-step estimator.
///
/// # Errors
/// As [`fiber`].
pub fn paper_procedure(fiber: &Fiber, seed: u64) -> Result<Results> {
    const WINDOW_S: f64 = 70e-9;
    let set = special_sets::optimal(MODES)?;
    let states: Vec<usize> = (0..set.shots()).cycle().take(plan(seed)?.1.states().len()).collect();
    let traces = acquire(fiber, &set, &states, seed)?;
    let timer = Timer::new().analyzer(Analyzer::new().window(-0.5 * WINDOW_S, 0.5 * WINDOW_S));
    let timing = timer.time(&traces.signals, traces.start_s, traces.interval_s)?;
    Ok(Measurement::new(&set).states(states).timing(&timing, PS_PER_S).method(Method::TwoStep).analyze()?)
}

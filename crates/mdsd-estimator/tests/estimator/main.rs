//! The estimator against closed forms, the simulated fiber and Monte Carlo.

mod calibration;
mod certificate;
mod converter;
mod coverage;
mod defaults;
mod dispersion;
mod drift;
mod error_budget;
mod every_figure;
mod faults;
mod figures;
mod fits;
mod frequencies;
mod gate;
mod groups;
mod holograms;
mod invariance;
mod known_runs;
mod lab;
mod launch;
mod launch_coverage;
mod layers;
mod loss;
mod matrices;
mod measured_stacks;
mod measurement;
mod pairs_of_features;
mod paper;
mod pauses;
mod pulse_choice;
mod pulse_noise;
mod pulse_scope;
mod pulse_shapes;
mod pulse_timing;
mod pulse_warnings;
mod random_bench;
mod reach_of_errors;
mod rough_sweeps;
mod rounds;
mod rounds_coverage;
mod simulation;
mod solvers;
mod solvers_budget;
mod solvers_direct;
mod solvers_groups;
mod state_by_state;
mod sweeps;
mod together;
mod values;
mod vectors;
mod warnings;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Record, Shot};
use mdsd_estimator::{LaunchSet, Measurement, Results, Warning};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use stokes_core::random;

const CARRIER: f64 = 193.4;

fn noisy(values: ArrayView1<'_, f64>, sigma: f64, stream: u64) -> Array1<f64> {
    let mut rng = random::seeded(7, stream);
    values.mapv(|value| value + sigma * random::normal(&mut rng))
}

/// Each column's scatter equals its error bar, within four sampling errors.
fn assert_scatter(samples: &[Array1<f64>], stated: ArrayView1<'_, f64>) {
    let samples = Array2::from_shape_fn((samples.len(), stated.len()), |(j, k)| samples[j][k]);
    close!(
        samples.std_axis(Axis(0), 1.0) / stated,
        Array1::ones(stated.len()),
        epsilon = 4.0 / (2.0 * samples.nrows() as f64).sqrt()
    );
}

/// The warnings, and then the notes.
fn remarks(results: &Results) -> impl Iterator<Item = &Warning> {
    results.warnings().iter().chain(results.notes())
}

fn messages(results: &Results) -> String {
    remarks(results).map(|remark| format!("{remark}\n")).collect()
}

/// Whether any of the results' warnings or notes is of a kind that matches the pattern.
macro_rules! warns {
    ($results:expr, $kind:pat) => {
        $results.warnings().iter().chain($results.notes()).any(|remark| matches!(remark.kind(), $kind))
    };
}
use warns;

/// A measurement that allows for nothing unseen: the launch is exact unless copies measure it, and no loss goes unread.
fn plain(set: &LaunchSet) -> Measurement {
    let measurement = Measurement::new(set).most_mdl_db(0.0);
    let unknowns: usize = set.group_sizes().iter().map(|size| size * size).sum();
    if set.shots() >= 2 * unknowns { measurement } else { measurement.launch_fidelity(1.0) }
}

/// With the delays that a bench read, their σ and the steps.
fn with_delays(measurement: Measurement, record: &Record) -> Measurement {
    let shots = record.shots();
    let steps: Vec<usize> = shots.iter().map(Shot::step).collect();
    let frequencies: Vec<f64> = shots.iter().map(Shot::frequency_thz).collect();
    let measurement = measurement.states(shots.iter().map(Shot::state));
    measurement.times(&steps).frequencies_thz(&frequencies).delays_ps(record.delays_ps()).sigma_ps(record.sigma_ps())
}

/// With the powers and their σ too.
fn with_pulses(measurement: Measurement, record: &Record) -> Measurement {
    with_delays(measurement, record).powers(record.powers().output_mw()).power_sigmas(record.powers().sigmas_mw())
}

fn delays_of(set: &LaunchSet, record: &Record) -> Measurement {
    with_delays(plain(set), record)
}

fn pulses_of(set: &LaunchSet, record: &Record) -> Measurement {
    with_pulses(plain(set), record)
}

/// The names of an enum's variants in its source, so that a test can insist on a case for each.
fn variants<'a>(source: &'a str, name: &str) -> Vec<&'a str> {
    let lines =
        source.lines().skip_while(|line| *line != format!("pub enum {name} {{")).take_while(|line| *line != "}");
    let starts = lines.filter_map(|line| line.strip_prefix("    ")).filter(|line| line.starts_with(char::is_uppercase));
    let names: Vec<&str> = starts.filter_map(|line| line.split([' ', ',', '(']).next()).collect();
    assert!(!names.is_empty(), "found no enum {name}");
    names
}

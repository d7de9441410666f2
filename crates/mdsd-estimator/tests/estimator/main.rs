//! The estimator against closed forms, the simulated fiber and Monte Carlo.

mod converter;
mod coverage;
mod dispersion;
mod drift;
mod error_budget;
mod faults;
mod figures;
mod fits;
mod gate;
mod groups;
mod lab;
mod launch;
mod launch_coverage;
mod loss;
mod matrices;
mod measurement;
mod paper;
mod pauses;
mod pulse_choice;
mod pulse_noise;
mod pulse_scope;
mod pulse_timing;
mod pulse_warnings;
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
mod values;
mod warnings;

use approx::assert_abs_diff_eq as close;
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

fn messages(results: &mdsd_estimator::Results) -> String {
    results.warnings().iter().map(|warning| format!("{warning}\n")).collect()
}

/// Whether any of the results' warnings is of a kind that matches the pattern.
macro_rules! warns {
    ($results:expr, $kind:pat) => {
        $results.warnings().iter().any(|warning| matches!(warning.kind(), $kind))
    };
}
use warns;

/// The measurement of what a bench read, with the delays' σ and the steps.
fn delays_of(set: &mdsd_estimator::LaunchSet, record: &fiber_sim::Record) -> mdsd_estimator::Measurement {
    let shots = record.shots();
    let steps: Vec<usize> = shots.iter().map(fiber_sim::Shot::step).collect();
    let frequencies: Vec<f64> = shots.iter().map(fiber_sim::Shot::frequency_thz).collect();
    let measurement = mdsd_estimator::Measurement::new(set).states(shots.iter().map(fiber_sim::Shot::state));
    measurement.times(&steps).frequencies_thz(&frequencies).delays_ps(record.delays_ps()).sigma_ps(record.sigma_ps())
}

/// The same with the powers and their σ.
fn pulses_of(set: &mdsd_estimator::LaunchSet, record: &fiber_sim::Record) -> mdsd_estimator::Measurement {
    delays_of(set, record).powers(record.powers().output_mw()).power_sigmas(record.powers().sigmas_mw())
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

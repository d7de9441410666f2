//! The estimator against closed forms, the simulated fiber and Monte Carlo.

mod fits;
mod paper;
mod pulse_noise;
mod pulse_scope;
mod pulse_timing;
mod solvers;
mod solvers_budget;
mod solvers_direct;
mod solvers_groups;
mod sweeps;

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

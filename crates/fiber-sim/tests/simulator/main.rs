//! The simulator against closed forms.

mod bench;
mod converter;
mod fiber;
mod pulses;
mod stack;

use fiber_sim::LaunchSet;
use stokes_core::random;

const CARRIER: f64 = 193.4;

fn random_set(modes: usize, states: usize) -> LaunchSet {
    LaunchSet::new(random::states(modes, states, &mut random::seeded(5, 0)).unwrap()).unwrap()
}

fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The first moment of samples, in ps.
fn centroid_ps(samples: &[f64], start_s: f64, interval_s: f64) -> f64 {
    let moment: f64 = samples.iter().enumerate().map(|(index, sample)| index as f64 * sample).sum();
    1e12 * (start_s + interval_s * moment / samples.iter().sum::<f64>())
}

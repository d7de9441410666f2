//! Slow changes over a run of shots.

use std::f64::consts::TAU;

use stokes_core::rand::Rng;
use stokes_core::random;

use crate::Result;
use crate::error::check_range;

/// The sum of a ramp, a sine and a random walk, each zero at the first shot.
///
/// Its unit is that of what drifts: ps for the delay, dB for the launched power.
///
/// This is the drift that a simulated bench is given. The drift that an estimate finds in readings is
/// [`mdsd_estimator::results::Drift`](https://docs.rs/mdsd-estimator/0.2/mdsd_estimator/struct.Drift.html).
///
/// ```
/// use fiber_sim::{Bench, Drift};
///
/// let warming_lab = Bench::new()
///     .delay_drift_ps(Drift::new().ramp(5.0).sine(1.5, 2.0))
///     .power_drift_db(Drift::new().random_walk(0.01));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[must_use]
pub struct Drift {
    ramp: f64,
    sine_amplitude: f64,
    sine_cycles: f64,
    walk_step: f64,
}

impl Drift {
    /// No drift.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the steady change from the first shot to the last.
    pub fn ramp(self, change: f64) -> Self {
        Self { ramp: change, ..self }
    }

    /// Sets a sine's amplitude, and its number of cycles from the first shot to the last.
    pub fn sine(self, amplitude: f64, cycles: f64) -> Self {
        Self { sine_amplitude: amplitude, sine_cycles: cycles, ..self }
    }

    /// Sets the standard deviation of a random walk's step from one shot to the next.
    pub fn random_walk(self, step: f64) -> Self {
        Self { walk_step: step, ..self }
    }

    pub(super) fn is_zero(&self) -> bool {
        [self.ramp, self.sine_amplitude, self.walk_step] == [0.0; 3]
    }

    /// The drift at each shot of a run.
    pub(super) fn draw(&self, shots: usize, rng: &mut impl Rng) -> Result<Vec<f64>> {
        const LARGEST: f64 = 1e12;
        check_range("a drift's ramp", self.ramp, -LARGEST, LARGEST)?;
        check_range("the amplitude of a drift's sine", self.sine_amplitude, -LARGEST, LARGEST)?;
        check_range("the cycles of a drift's sine", self.sine_cycles, 0.0, LARGEST)?;
        check_range("the step of a drift's random walk", self.walk_step, 0.0, LARGEST)?;
        let last_shot = (shots.max(2) - 1) as f64;
        let mut walk = 0.0;
        let mut values = Vec::with_capacity(shots);
        for shot in 0..shots {
            let progress = shot as f64 / last_shot;
            values.push(self.ramp * progress + self.sine_amplitude * (TAU * self.sine_cycles * progress).sin() + walk);
            walk += self.walk_step * random::normal(rng);
        }
        Ok(values)
    }
}

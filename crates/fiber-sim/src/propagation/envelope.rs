//! Output pulses in a form that is cheap to keep, to delay and to sample.

use std::f64::consts::TAU;

use ndarray::Array2;
use num_complex::Complex64;

use super::PS_PER_S;
use crate::Receiver;

/// For each state, the power c₀ + 2 Re Σ cₘ e^{2πimt/period} at the time t from the mean delay. It is
/// zero beyond half a period.
pub(crate) struct Envelopes {
    /// c₀, c₁, … in W, with a row for each state.
    pub(super) harmonics: Array2<Complex64>,
    pub(super) period_ps: f64,
    pub(super) mean_delay_ps: f64,
}

impl Envelopes {
    pub(crate) fn mean_delay_ps(&self) -> f64 {
        self.mean_delay_ps
    }

    /// The power, in W, at the receiver's samples when the state's pulse comes late by `lateness_ps`.
    pub(crate) fn sample(&self, state: usize, lateness_ps: f64, receiver: &Receiver) -> Vec<f64> {
        // Times are in periods from here on.
        let start = (receiver.start_s() * PS_PER_S - self.mean_delay_ps - lateness_ps) / self.period_ps;
        let interval = receiver.interval_s() * PS_PER_S / self.period_ps;
        let first_sample_from = |time: f64| (((time - start) / interval).ceil() as usize).min(receiver.samples());
        let lit = first_sample_from(-0.5)..first_sample_from(0.5);
        let turns: Vec<_> = lit.clone().map(|index| Complex64::cis(TAU * (start + index as f64 * interval))).collect();

        // Horner's rule, with the samples in the inner loop so that they do not wait for each other.
        let harmonics = self.harmonics.row(state);
        let mut sums = vec![Complex64::ZERO; turns.len()];
        for &harmonic in harmonics.iter().skip(1).rev() {
            for (sum, turn) in sums.iter_mut().zip(&turns) {
                *sum = (*sum + harmonic) * turn;
            }
        }
        let mut powers = vec![0.0; receiver.samples()];
        for (power, sum) in powers[lit].iter_mut().zip(sums) {
            // Rounding can leave the tails just below zero.
            *power = (harmonics[0].re + 2.0 * sum.re).max(0.0);
        }
        powers
    }
}

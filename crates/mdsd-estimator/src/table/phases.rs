//! Delays from the phases of a sinusoidal modulation.

use std::f64::consts::TAU;

use ndarray::Array1;
use num_complex::Complex64;

use crate::{Error, Result};

/// Light is above this frequency, and a modulation below it.
const LEAST_CARRIER_THZ: f64 = 1.0;
/// Two statements of one frequency agree to three digits.
const SAME_FREQUENCY: f64 = 0.005;

/// One frequency beside the phases that is too low for light is the analyzer's own, and must be the modulation's.
pub(super) fn check_carrier(frequencies: &[f64], modulation: f64) -> Result<()> {
    let Some(&first) = frequencies.first() else { return Ok(()) };
    let is_analyzers = first > 0.0 && first < LEAST_CARRIER_THZ && frequencies.iter().all(|&other| other == first);
    if is_analyzers && (first / modulation - 1.0).abs() > SAME_FREQUENCY {
        let requirement = "the modulation frequency that was given, since it is too low for an optical carrier";
        return Err(Error::Parameter { name: "the readings' frequency in GHz", value: 1e3 * first, requirement });
    }
    Ok(())
}

/// Unwraps each group of phases around their circular mean, since groups may be any number of periods apart. `groups`
/// has a number for each phase. A NaN stays one.
pub(super) fn delays(phases: &[f64], groups: &[usize], modulation: f64) -> Array1<f64> {
    let mut sums = vec![Complex64::ZERO; groups.iter().max().map_or(0, |last| last + 1)];
    for (&phase, &group) in phases.iter().zip(groups).filter(|(phase, _)| !phase.is_nan()) {
        sums[group] += Complex64::cis(phase);
    }
    let near = |center: f64, phase: f64| center + Complex64::cis(phase - center).arg();
    let center = sums.iter().sum::<Complex64>().arg();
    let centers: Vec<f64> = sums.iter().map(|sum| near(center, sum.arg())).collect();
    phases.iter().zip(groups).map(|(&phase, &group)| -near(centers[group], phase) / (TAU * modulation)).collect()
}

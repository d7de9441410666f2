//! The coupling between mode groups that a fit by groups neglects, as its check states measure it.
//!
//! A Haar-random state s reads ⟨s|X|s⟩ of the neglected part X, whose mean square is ‖X‖²/(N(N + 1)).

use std::collections::BTreeMap;

use super::confidence::Confidence;
use super::error_budget::ErrorSource;
use super::readings::ReadingErrors;

use super::source::{BiasBound, Source, Spectrum};
use crate::{Fit, Result};

/// How often noise alone passes for coupling in one fit. Delays and powers together stay well under 1 %.
pub(crate) const FALSE_ALARMS: f64 = 2e-3;
/// How sure to be that the coupling is not above the bound that enters the intervals.
const SURE_OF_BOUND: f64 = 0.9;
/// A mode's coupling may be this many times the mean, and all of it with the nearest other group.
const CONCENTRATION: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Coupling {
    /// The chance of residuals this large from noise alone.
    pub p_value: f64,
    /// An upper bound on Σⱼ |Xᵢⱼ|², averaged over the modes i.
    power_bound: f64,
    /// The readings' unit over that of the eigenvalues.
    gain: f64,
}

impl Coupling {
    /// `None` if no check state was read.
    pub fn measure(fit: &Fit, errors: &ReadingErrors) -> Result<Option<Self>> {
        let (plan, residuals, rounding) = (fit.plan(), fit.residuals(), fit.rounding());
        let launch = fit.launch.in_checks(fit.observable);
        let mut readings_of_state = BTreeMap::<usize, Vec<usize>>::new();
        for reading in (0..residuals.len()).filter(|&reading| plan.is_check(reading)) {
            readings_of_state.entry(plan.schedule[reading]).or_default().push(reading);
        }
        let states: Vec<usize> = readings_of_state.keys().copied().collect();
        if states.is_empty() {
            return Ok(None);
        }
        // Each state's misfit is its prediction less the mean of its own readings.
        let mut influence = plan.influence_on_checks(&states)?;
        let mut squares = Vec::new();
        for (mut row, readings) in influence.outer_iter_mut().zip(readings_of_state.values()) {
            let share = 1.0 / readings.len() as f64;
            readings.iter().for_each(|&reading| row[reading] -= share);
            squares.push(readings.iter().map(|&reading| share * residuals[reading]).sum::<f64>().powi(2));
        }
        fit.pass_back_through_levels(&mut influence);
        let variances = errors.variances_through(&influence)? + rounding * rounding + f64::MIN_POSITIVE;

        let count = states.len() as f64;
        let ratio =
            squares.iter().zip(&variances).map(|(square, variance)| square / (variance + launch.greatest)).sum::<f64>()
                / count;
        let largest_mean_square =
            squares.iter().sum::<f64>() / count * Confidence::estimated(count).variance_factor(SURE_OF_BOUND);
        let excess = (largest_mean_square - variances.sum() / count - launch.least).max(0.0);
        Ok(Some(Self {
            p_value: errors.noise.confidence.chance_of_excess(ratio.min(1e100), states.len()),
            power_bound: excess * (plan.set.modes() + 1) as f64,
            gain: 1.0,
        }))
    }

    /// For readings that are `gain` times what the eigenvalues measure, as energy × delay is.
    pub fn with_gain(self, gain: f64) -> Self {
        Self { gain, ..self }
    }
}

impl Source for Coupling {
    fn name(&self) -> ErrorSource {
        ErrorSource::Coupling
    }

    /// Each eigenvalue moves as in a system of two levels, with the nearest one of another group.
    fn bias(&self, spectrum: &Spectrum<'_>) -> Result<Option<BiasBound>> {
        let values = &spectrum.values * self.gain;
        let levels = || values.iter().zip(spectrum.groups);
        let power = CONCENTRATION * self.power_bound;
        let shift = |(value, group): (&f64, &usize)| {
            let others = levels().filter(|other| other.1 != group);
            let half_gap = 0.5 * others.map(|other| (other.0 - value).abs()).fold(f64::INFINITY, f64::min);
            if power > 0.0 { power / (half_gap + (half_gap * half_gap + power).sqrt()) / self.gain } else { 0.0 }
        };
        Ok(Some(BiasBound::within(levels().map(shift).collect())))
    }
}

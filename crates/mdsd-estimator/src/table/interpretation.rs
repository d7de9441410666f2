//! What a user says of a measurement's columns, beyond what they say themselves.

use stokes_core::message::Remedy;

use super::Measurement;
use crate::{Error, Result, settings};

/// A user's optional statements of the noise and the modulation, each of which replaces what the columns say.
///
/// They belong to each run's own columns, so [`apply`](Self::apply) them to every run before a
/// [join](Measurement::join).
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Interpretation {
    /// As [`Measurement::sigma_ps`].
    pub sigma_ps: Option<f64>,
    /// As [`Measurement::power_sigma`].
    pub power_sigma: Option<f64>,
    /// As [`Measurement::relative_power_sigma`].
    pub relative_power_sigma: Option<f64>,
    /// As [`Measurement::modulation_ghz`].
    pub modulation_ghz: Option<f64>,
}

impl Interpretation {
    /// The measurement with those of the statements that were made.
    ///
    /// # Errors
    /// [`Error::Columns`] if the powers' σ is stated in both ways.
    pub fn apply(&self, mut measurement: Measurement) -> Result<Measurement> {
        if let Some(sigma) = self.sigma_ps {
            measurement = measurement.sigma_ps(sigma);
        }
        if let Some(frequency) = self.modulation_ghz {
            measurement = measurement.modulation_ghz(frequency);
        }
        match (self.power_sigma, self.relative_power_sigma) {
            (None, None) => Ok(measurement),
            (Some(sigma), None) => Ok(measurement.power_sigma(sigma)),
            (None, Some(fraction)) => Ok(measurement.relative_power_sigma(fraction)),
            (Some(_), Some(_)) => {
                let remedy = Remedy::new("give {} or {}, not both");
                let remedy = Some(remedy.with(settings::POWER_SIGMA).with(settings::RELATIVE_POWER_SIGMA));
                Err(Error::Columns { problem: "the powers' σ is stated twice", remedy })
            }
        }
    }
}

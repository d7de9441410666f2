//! Turns a fit's test of its residuals into warnings.

use super::carriers::Carrier;
use super::{Measurement, Observable, Warning, WarningKind};
use crate::{Fit, Result};

/// How often noise alone fails the χ² test in a whole measurement.
const FALSE_ALARMS: f64 = 1e-3;

impl Measurement {
    pub(super) fn misfits(&self, carrier: &Carrier, fit: &Fit, observable: Observable) -> Result<Vec<Warning>> {
        let Some(goodness) = fit.goodness_of_fit()? else { return Ok(Vec::new()) };
        // A sweep makes many tests, and should raise no more false alarms than one frequency does.
        let tests = self.columns.states.len() as f64 / carrier.rows.len() as f64;
        let is_misfit = goodness.p_value().is_some_and(|p| p < FALSE_ALARMS / tests);
        let mut warnings = Vec::new();
        if is_misfit {
            warnings.push(WarningKind::Misfit { observable }.at(carrier.place()));
        }
        if tests < 2.0 || goodness.p_value().is_none() || is_misfit {
            for &(reading, score) in goodness.suspects() {
                warnings.push(WarningKind::Outlier { observable, score }.at(self.place_of_row(carrier.rows[reading])));
            }
        }
        Ok(warnings)
    }
}

//! The errors of principal modes without MDL: an eigenvalue moves by ⟨p|δT|p⟩.

use ndarray::Array1;

use super::eigensystem::Eigensystem;
use super::errors::{ErrorInputs, Errors, SecondOrder};
use crate::estimator::plan::Quantities;
use crate::fit::Curvature;
use crate::{Fit, Result};

/// `None` if the noise is unknown.
pub(super) fn errors(fit: &Fit, system: &Eigensystem) -> Result<Option<Errors>> {
    let Some(errors) = fit.reading_errors()? else { return Ok(None) };
    let count = system.delays.len();
    // A DMGD leaves out the mean, which is the last quantity.
    let mut quantities = Quantities::expectations(system.basis.t())?;
    quantities.on_mean = (0..=count).map(|row| f64::from(row == count)).collect();
    quantities.on_vector.push_row(Array1::zeros(fit.vector.len()).view()).expect("equal widths");
    let second_order = match fit.entry_variances(&errors, system.basis.view())? {
        Some(entries) => SecondOrder::Entries(entries),
        None => SecondOrder::Total(
            fit.excess(&errors, &Curvature::of_scaled_rows(system.basis.view(), Array1::ones(count)))?,
        ),
    };
    let inputs = ErrorInputs {
        sources: errors.sources(),
        sensitivities: vec![fit.sensitivity_of(quantities)?],
        fit,
        gain: 1.0,
        repelling_shares: Array1::ones(count),
        second_order,
    };
    Ok(Some(Errors::new(inputs, system)?))
}

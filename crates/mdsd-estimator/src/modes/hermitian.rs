//! The errors of principal modes without MDL: an eigenvalue moves by ⟨p|δT|p⟩.

use ndarray::Array1;

use super::eigensystem::Eigensystem;
use super::intervals::{Allowance, Errors};
use crate::estimator::plan::Quantities;
use crate::{Fit, Result};

/// `None` if the noise is unknown.
pub(super) fn errors(fit: &Fit, system: &Eigensystem) -> Result<Option<Errors>> {
    let Some(noise) = fit.reading_noise()? else { return Ok(None) };
    let count = system.delays.len();
    // A DMGD leaves out the mean, which is the last quantity.
    let mut quantities = Quantities::expectations(system.basis.t())?;
    quantities.on_mean = (0..=count).map(|row| f64::from(row == count)).collect();
    quantities.on_vector.push_row(Array1::zeros(fit.vector.len()).view()).expect("equal widths");
    let propagated = noise.propagate(&quantities, fit.plan())?;
    Ok(Some(Errors::new(propagated, Allowance::none(count), fit, 1.0, system)?))
}

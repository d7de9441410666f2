//! What seeded errors of the states do to both fits.

use ndarray::Array2;

use super::{Solution, Solved};
use crate::solver::{Operator, PROBES, random_signs};
use crate::{Result, parallel};

/// What each probe adds to one fit.
pub(crate) struct Probed {
    pub operators: Vec<Operator>,
    /// In rows.
    pub residuals: Array2<f64>,
}

impl Solution {
    /// Those of the delays and of the powers. A probe's error of W is in its error of K too, through the energies.
    pub(super) fn probed(&self) -> Result<[Option<Probed>; 2]> {
        let draw = |solved: &Solved| {
            let stds = (self.variances(solved) + solved.rounding.powi(2)).sqrt();
            random_signs((PROBES, stds.len()), solved.values.means.observable as u64) * stds
        };
        let fit = |solved: &Solved, errors| {
            solved.fit.responses(&errors).map(|(operators, residuals)| Probed { operators, residuals })
        };
        let powers = self.powers.as_deref().map(|solved| fit(solved, draw(solved))).transpose()?;
        let Some(solved) = self.delays.as_deref() else { return Ok([None, powers]) };
        let (mut errors, lateness) = (draw(solved), solved.steady_means());
        let operators = powers.iter().flat_map(|powers| &powers.operators);
        parallel::try_map(errors.outer_iter_mut().zip(operators), |(mut row, power)| {
            solved.design().readings_of(power).map(|energies| row += &(energies * &lateness))
        })?;
        Ok([Some(fit(solved, errors)?), powers])
    }
}

//! Costs of the form ‖A‖², where A is the inverse of S or the pseudoinverse of the centered S.
//!
//! In both, the gradient with respect to Stokes vector k is −2 times column k of B = A Aᵀ A.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex64;
use stokes_core::{Result, jones_to_stokes_batch, linalg, normalization, operator};

#[derive(Debug, Clone)]
pub(super) struct StokesForm {
    /// The references' Stokes vectors, for least squares.
    references: Option<Array2<f64>>,
    /// Aᵀ for a square S; the centered S for least squares.
    rows: Array2<f64>,
    /// A Aᵀ.
    covariance: Array2<f64>,
}

impl StokesForm {
    pub(super) fn square() -> Self {
        Self { references: None, rows: Array2::default((0, 0)), covariance: Array2::default((0, 0)) }
    }

    pub(super) fn least_squares(references: ArrayView2<'_, Complex64>) -> Result<Self> {
        Ok(Self { references: Some(jones_to_stokes_batch(references)?), ..Self::square() })
    }

    pub(super) fn value(&mut self, states: ArrayView2<'_, Complex64>) -> Result<f64> {
        self.rows = jones_to_stokes_batch(states)?;
        let Some(references) = &self.references else {
            self.rows = linalg::inverse(self.rows.t())?;
            return Ok(self.rows.iter().map(|a| a * a).sum());
        };
        self.rows.append(Axis(0), references.view()).expect("equal widths");
        let mean = self.rows.sum_axis(Axis(0)) / self.rows.nrows() as f64;
        self.rows -= &mean;
        self.covariance = linalg::gram(self.rows.t())?;
        linalg::invert_positive_definite(&mut self.covariance)?;
        Ok(self.covariance.diag().sum())
    }

    pub(super) fn gradient(
        &mut self,
        states: ArrayView2<'_, Complex64>,
        mut gradient: ArrayViewMut2<'_, Complex64>,
    ) -> Result<()> {
        // Bᵀ is the centered S times (AAᵀ)² for least squares, and Aᵀ times AAᵀ for a square S.
        let right =
            if self.references.is_some() { linalg::gram(&self.covariance)? } else { linalg::gram(self.rows.t())? };
        let columns_of_b = linalg::product(&self.rows, &right)?;
        // A Stokes gradient g is the Jones gradient 2C (g·Λ) s, and `from_stokes` gives g·Λ / (2C).
        let scale = -8.0 * normalization(states.ncols())?.powi(2);
        for ((state, column), mut row) in
            states.outer_iter().zip(columns_of_b.outer_iter()).zip(gradient.outer_iter_mut())
        {
            row.assign(&(operator::from_stokes(0.0, column)?.dot(&state) * scale));
        }
        Ok(())
    }
}

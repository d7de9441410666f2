//! Costs of the form ‖A‖², where A is the inverse of S or the pseudoinverse of the centered S.
//!
//! In both, the gradient with respect to Stokes vector k is −2 times column k of B = A Aᵀ A.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex64;
use stokes_core::{LaunchSet, Result, jones_to_stokes_batch, linalg, normalization, operator};

/// What a rounded state of one group may have of its Stokes vector's square between the groups.
const STRAY_SQUARE: f64 = 1e-8;

#[derive(Debug, Clone)]
pub(super) struct StokesForm {
    /// The references' Stokes vectors, for least squares.
    references: Option<Array2<f64>>,
    /// In a set by groups, the components that are fitted.
    columns: Option<Vec<usize>>,
    /// Aᵀ for a square S; the centered S for least squares.
    rows: Array2<f64>,
    /// A Aᵀ.
    covariance: Array2<f64>,
}

impl StokesForm {
    pub(super) fn square() -> Self {
        Self { references: None, columns: None, rows: Array2::default((0, 0)), covariance: Array2::default((0, 0)) }
    }

    pub(super) fn least_squares(set: &LaunchSet) -> Result<Self> {
        let within = |sizes: Vec<usize>| {
            let groups =
                Vec::from_iter(sizes.iter().enumerate().flat_map(|(group, &size)| std::iter::repeat_n(group, size)));
            let entries = (0..groups.len()).flat_map(|row| (row + 1..groups.len()).map(move |column| (row, column)));
            let are_fitted = std::iter::repeat_n(true, groups.len() - 1)
                .chain(entries.flat_map(|(row, column)| [groups[row] == groups[column]; 2]));
            are_fitted.enumerate().filter_map(|(component, is_fitted)| is_fitted.then_some(component)).collect()
        };
        Ok(Self {
            references: Some(jones_to_stokes_batch(set.references())?),
            columns: set.mode_groups().map(within),
            ..Self::square()
        })
    }

    pub(super) fn value(&mut self, states: ArrayView2<'_, Complex64>) -> Result<f64> {
        self.rows = jones_to_stokes_batch(states)?;
        let Some(references) = &self.references else {
            self.rows = linalg::inverse(self.rows.t())?;
            return Ok(self.rows.iter().map(|a| a * a).sum());
        };
        self.rows.append(Axis(0), references.view()).expect("equal widths");
        if let Some(columns) = &self.columns {
            self.rows = self.rows.select(Axis(1), columns);
        }
        // A check state has much of its length in the other components, and is not fitted.
        let weights = self.rows.map_axis(Axis(1), |row| f64::from(row.dot(&row) > 1.0 - STRAY_SQUARE));
        self.rows -= &(weights.dot(&self.rows) / weights.sum());
        self.rows *= &weights.insert_axis(Axis(1));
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
        let mut columns_of_b = linalg::product(&self.rows, &right)?;
        if let Some(columns) = &self.columns {
            let mut whole = Array2::zeros((self.rows.nrows(), states.ncols().pow(2) - 1));
            columns.iter().zip(columns_of_b.columns()).for_each(|(&column, own)| whole.column_mut(column).assign(&own));
            columns_of_b = whole;
        }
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

//! Small or banded normal equations, by Cholesky's factorization.

/// A symmetric matrix, by the entries on and below its diagonal that lie within a band.
#[derive(Clone)]
pub(super) struct Banded {
    /// The entries of a row that are kept, the diagonal one included.
    width: usize,
    entries: Vec<f64>,
}

/// The factor L of a positive definite matrix L Lᵀ.
pub(super) struct Factor(Banded);

impl Banded {
    pub fn zeros(order: usize, width: usize) -> Self {
        Self { width, entries: vec![0.0; order * width] }
    }

    /// A matrix whose band is all of it.
    pub fn full(order: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(order, order);
        for row in 0..order {
            for column in 0..=row {
                *matrix.at(row, column) = entry(row, column);
            }
        }
        matrix
    }

    #[inline]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[row * self.width + (row - column)]
    }

    #[inline]
    fn get(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.width + (row - column)]
    }

    fn first_column(&self, row: usize) -> usize {
        (row + 1).saturating_sub(self.width)
    }

    /// `None` if the matrix is singular to working precision.
    pub fn factor(mut self) -> Option<Factor> {
        /// A pivot under this share of its diagonal entry is rounding error.
        const LEAST_PIVOT: f64 = 1e-13;
        for row in 0..self.entries.len() / self.width {
            let first = self.first_column(row);
            for column in first..=row {
                let entry = self.get(row, column);
                let rest = entry - (first..column).map(|k| self.get(row, k) * self.get(column, k)).sum::<f64>();
                *self.at(row, column) = if column < row {
                    rest / self.get(column, column)
                } else if rest > LEAST_PIVOT * entry {
                    rest.sqrt()
                } else {
                    return None;
                };
            }
        }
        Some(Factor(self))
    }
}

impl Factor {
    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, values: &mut [f64]) {
        let Self(lower) = self;
        for row in 0..values.len() {
            let known: f64 = (lower.first_column(row)..row).map(|k| lower.get(row, k) * values[k]).sum();
            values[row] = (values[row] - known) / lower.get(row, row);
        }
        for row in (0..values.len()).rev() {
            values[row] /= lower.get(row, row);
            for k in lower.first_column(row)..row {
                values[k] -= lower.get(row, k) * values[row];
            }
        }
    }
}

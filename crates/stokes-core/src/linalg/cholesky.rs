//! The inverse of a symmetric positive definite matrix, in two steps.

use ndarray::Array2;

use super::{backend, check_square, make_standard, zeros};
use crate::error::check_size;
use crate::{Error, Result};

/// Factorizes symmetric positive definite matrices of one order, and keeps its buffer between them.
///
/// The trace of the inverse is known after [`factorize`](Self::factorize), which is two thirds of the
/// work of the whole inverse.
///
/// ```
/// use stokes_core::linalg::Cholesky;
/// use stokes_core::ndarray::array;
///
/// let (trace_of_inverse, _) = Cholesky::new(2)?.factorize(&mut array![[2.0, 1.0], [1.0, 1.0]])?;
/// assert!((trace_of_inverse - 3.0).abs() < 1e-14);
/// # Ok::<(), stokes_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Cholesky {
    /// What the back end keeps for the second step.
    work: Array2<f64>,
    is_factorized: bool,
}

impl Cholesky {
    /// Plans for matrices with `order` rows.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn new(order: usize) -> Result<Self> {
        Ok(Self { work: zeros(order, order)?, is_factorized: false })
    }

    /// Returns Tr A⁻¹ and ln det A. Reads only the upper triangle of A, and overwrites all of it.
    ///
    /// # Errors
    /// [`Error::SingularMatrix`] unless A is positive definite; [`Error::Shape`].
    pub fn factorize(&mut self, matrix: &mut Array2<f64>) -> Result<(f64, f64)> {
        let order = self.check(matrix)?;
        let figures = backend::factorize(matrix, &mut self.work).filter(|(trace, log)| (trace + log).is_finite());
        self.is_factorized = figures.is_some();
        figures.ok_or(Error::SingularMatrix { order })
    }

    /// Writes the inverse of the matrix that was last factorized.
    ///
    /// # Errors
    /// [`Error::SingularMatrix`] if there is none, or if that failed; [`Error::Shape`].
    pub fn write_inverse(&self, out: &mut Array2<f64>) -> Result<()> {
        let order = self.check(out)?;
        self.is_factorized.then(|| backend::write_inverse(&self.work, out)).ok_or(Error::SingularMatrix { order })
    }

    fn check(&self, matrix: &mut Array2<f64>) -> Result<usize> {
        check_size("the matrix's order", self.work.nrows(), check_square(matrix.view())?)?;
        make_standard(matrix);
        Ok(matrix.nrows())
    }
}

/// Replaces a symmetric positive definite matrix by its inverse, and returns ln det of the input.
///
/// # Errors
/// As [`Cholesky::new`] and [`Cholesky::factorize`].
pub fn invert_positive_definite(matrix: &mut Array2<f64>) -> Result<f64> {
    let mut cholesky = Cholesky::new(check_square(matrix.view())?)?;
    let (_, log_determinant) = cholesky.factorize(matrix)?;
    cholesky.write_inverse(matrix)?;
    Ok(log_determinant)
}

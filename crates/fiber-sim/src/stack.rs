//! A channel given by transfer matrices on a grid of frequencies.

use std::f64::consts::TAU;

use ndarray::{Array2, Array3, Axis};
use num_complex::Complex64;

use crate::error::{check_entries, check_length, check_range};
use crate::{Channel, Error, Result};

/// Measured or computed transfer matrices, interpolated by polynomials through six frequencies.
///
/// The grid must resolve the phase of H: see [`largest_step`](Self::largest_step).
#[derive(Debug, Clone, PartialEq)]
pub struct TransferStack {
    frequencies_thz: Vec<f64>,
    matrices: Array3<Complex64>,
}

impl TransferStack {
    /// A stack indexed by (frequency, output mode, input mode), at two or more ascending frequencies.
    ///
    /// # Errors
    /// [`Error::Length`] unless there is a matrix for each frequency; [`Error::Unordered`];
    /// [`Error::Parameter`] for a value that is not finite or too few frequencies; [`Error::Core`]
    /// for a bad number of input modes.
    pub fn new(frequencies_thz: Vec<f64>, matrices: Array3<Complex64>) -> Result<Self> {
        check_length("transfer matrices", frequencies_thz.len(), matrices.len_of(Axis(0)))?;
        check_range("the number of frequencies", frequencies_thz.len() as f64, 2.0, 1e9)?;
        stokes_core::limits::check_modes(matrices.len_of(Axis(2)))?;
        check_entries("the size of an entry of a transfer matrix", &matrices)?;
        frequencies_thz.iter().try_for_each(|&f| check_range("a frequency in THz", f, -1e4, 1e4).map(drop))?;
        match (1..frequencies_thz.len()).find(|&k| frequencies_thz[k] <= frequencies_thz[k - 1]) {
            Some(index) => Err(Error::Unordered { index }),
            None => Ok(Self { frequencies_thz, matrices }),
        }
    }

    /// The grid, in THz.
    pub fn frequencies_thz(&self) -> &[f64] {
        &self.frequencies_thz
    }

    /// The largest ‖H_{k+1} − H_k‖ / ‖H_k‖, about the phase step in radians. Above 0.5 the
    /// interpolated delays are unreliable.
    pub fn largest_step(&self) -> f64 {
        let power = |matrix: ndarray::ArrayView2<'_, Complex64>| matrix.iter().map(Complex64::norm_sqr).sum::<f64>();
        let pairs = self.matrices.outer_iter().zip(self.matrices.outer_iter().skip(1));
        pairs.map(|(a, b)| (power((&b - &a).view()) / power(a)).sqrt()).fold(0.0, f64::max)
    }
}

type ValueAndSlope = (Array2<Complex64>, Array2<Complex64>);

impl Channel for TransferStack {
    /// Neville's recursion, differentiated.
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        let grid = &self.frequencies_thz;
        check_range("the frequency in THz", frequency_thz, grid[0], grid[grid.len() - 1])?;
        let width = grid.len().min(6);
        let first = grid.partition_point(|&f| f < frequency_thz).saturating_sub(width / 2).min(grid.len() - width);
        let offsets: Vec<f64> = grid[first..first + width].iter().map(|f| TAU * (frequency_thz - f)).collect();
        let matrices = self.matrices.outer_iter().skip(first).take(width);
        let mut table: Vec<_> =
            matrices.map(|matrix| (matrix.to_owned(), Array2::<Complex64>::zeros(matrix.dim()))).collect();
        for level in 1..width {
            let combine = |(k, pair): (usize, &[ValueAndSlope])| {
                let (near, far, (low, high)) = (offsets[k], offsets[k + level], (&pair[0], &pair[1]));
                let value = (&high.0 * near - &low.0 * far) / (near - far);
                (value, (&high.1 * near - &low.1 * far + &high.0 - &low.0) / (near - far))
            };
            table = table.windows(2).enumerate().map(combine).collect();
        }
        Ok(table.remove(0))
    }
}

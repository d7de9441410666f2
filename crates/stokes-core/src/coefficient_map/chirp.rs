//! The maps for the eigenmodes and the p² chirps, as one two-dimensional FFT.
//!
//! The reading of chirp (a, b) is (1/N) Σ T_kl ω^{a(l² − k²) + b(l − k)}, with ω = e^{2πi/p}.

use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex64;
use rustfft::Fft;

use super::MatrixKernel;
use crate::platform::fft;

pub(super) struct ChirpKernel {
    /// Where T_kl goes in the table: (l − k, l² − k²) mod p.
    cells: Array2<(usize, usize)>,
    prime: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl ChirpKernel {
    pub(super) fn new(modes: usize, prime: usize) -> Self {
        let cells = Array2::from_shape_fn((modes, modes), |(k, l)| {
            let difference = (l + prime - k) % prime;
            (difference, difference * (l + k) % prime)
        });
        Self { cells, prime, forward: fft::forward(prime), inverse: fft::inverse(prime) }
    }
}

/// The two-dimensional transform, transposed.
fn transform(fft: &dyn Fft<f64>, mut table: Array2<Complex64>) -> Array2<Complex64> {
    fft.process(table.as_slice_mut().expect("standard layout"));
    table = table.t().as_standard_layout().into_owned();
    fft.process(table.as_slice_mut().expect("standard layout"));
    table
}

impl MatrixKernel for ChirpKernel {
    fn shape(&self) -> (usize, usize) {
        (self.cells.nrows() + self.prime * self.prime, self.cells.nrows())
    }

    fn read_matrix(&self, operator: &Array2<Complex64>, readings: &mut [f64]) {
        let modes = operator.nrows();
        let mut table = Array2::zeros((self.prime, self.prime));
        self.cells.iter().zip(operator).for_each(|(&cell, entry)| table[cell] += entry / modes as f64);
        let chirps = transform(&*self.inverse, table);
        let values = operator.diag().into_iter().chain(&chirps);
        readings.iter_mut().zip(values).for_each(|(reading, value)| *reading = value.re);
    }

    fn accumulate_matrix(&self, weights: &[f64], operator: &mut Array2<Complex64>) {
        let modes = operator.nrows();
        let chirps =
            Array2::from_shape_fn((self.prime, self.prime), |(a, b)| weights[modes + a * self.prime + b].into());
        let table = transform(&*self.forward, chirps);
        operator.zip_mut_with(&self.cells, |entry, &cell| *entry += table[cell] / modes as f64);
        operator.diag_mut().iter_mut().zip(weights).for_each(|(entry, weight)| *entry += weight);
    }
}

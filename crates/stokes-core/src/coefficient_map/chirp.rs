//! The maps for the eigenmodes and the p² chirps, as one two-dimensional FFT.
//!
//! The reading of chirp (a, b) is (1/N) Σ T_kl ω^{a(l² − k²) + b(l − k)}, with ω = e^{2πi/p}. T is Hermitian, so
//! the differences d = l − k up to p/2 are enough. Readings are real, so one transform serves two values of a.

use std::sync::Arc;

use ndarray::Array2;
use num_complex::Complex64;
use rustfft::Fft;

use super::{MatrixKernel, real_pairs};
use crate::platform::fft;

pub(super) struct ChirpKernel {
    /// The entries T_kl whose l − k mod p is at most p/2.
    cells: Vec<Cell>,
    modes: usize,
    prime: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

struct Cell {
    entry: [usize; 2],
    /// In a table with a row for each l − k and a column for each l² − k², mod p.
    place: usize,
}

impl ChirpKernel {
    pub(super) fn new(modes: usize, prime: usize) -> Self {
        let cell = |[k, l]: [usize; 2]| {
            let difference = (l + prime - k) % prime;
            (difference <= prime / 2)
                .then(|| Cell { entry: [k, l], place: difference * prime + difference * (l + k) % prime })
        };
        let cells = (0..modes).flat_map(|k| (0..modes).map(move |l| [k, l])).filter_map(cell).collect();
        Self { cells, modes, prime, forward: fft::forward(prime), inverse: fft::inverse(prime) }
    }

    /// Rows of length p: one for each difference d, or for each pair of values of a.
    fn half_table(&self) -> Vec<Complex64> {
        vec![Complex64::ZERO; self.prime.div_ceil(2) * self.prime]
    }
}

impl MatrixKernel for ChirpKernel {
    fn shape(&self) -> (usize, usize) {
        (self.modes + self.prime * self.prime, self.modes)
    }

    fn read_matrix(&self, operator: &Array2<Complex64>, readings: &mut [f64]) {
        let prime = self.prime;
        let mut by_difference = self.half_table();
        self.cells.iter().for_each(|cell| by_difference[cell.place] += operator[cell.entry] / self.modes as f64);
        self.inverse.process(&mut by_difference);

        let mut pairs = real_pairs::pack(&by_difference, prime);
        self.inverse.process(&mut pairs);

        let (of_eigenmodes, of_chirps) = readings.split_at_mut(self.modes);
        of_eigenmodes.iter_mut().zip(operator.diag()).for_each(|(reading, entry)| *reading = entry.re);
        for (readings, pair) in of_chirps.chunks_mut(2 * prime).zip(pairs.chunks_exact(prime)) {
            let (even, odd) = readings.split_at_mut(prime);
            even.iter_mut().zip(pair).for_each(|(reading, z)| *reading = z.re);
            odd.iter_mut().zip(pair).for_each(|(reading, z)| *reading = z.im);
        }
    }

    fn accumulate_matrix(&self, weights: &[f64], operator: &mut Array2<Complex64>) {
        let prime = self.prime;
        let (of_eigenmodes, of_chirps) = weights.split_at(self.modes);
        let mut pairs = self.half_table();
        for (weights, pair) in of_chirps.chunks(2 * prime).zip(pairs.chunks_exact_mut(prime)) {
            let (even, odd) = weights.split_at(prime);
            pair.iter_mut().zip(even).for_each(|(z, &weight)| z.re = weight);
            pair.iter_mut().zip(odd).for_each(|(z, &weight)| z.im = weight);
        }
        self.forward.process(&mut pairs);

        let mut by_difference = self.half_table();
        real_pairs::unpack_doubled(&pairs, prime, &mut by_difference);
        let scale = 0.5 / self.modes as f64;
        by_difference.iter_mut().for_each(|sum| *sum *= scale);
        self.forward.process(&mut by_difference);

        for &Cell { entry: [k, l], place } in &self.cells {
            operator[[k, l]] += by_difference[place];
            operator[[l, k]] += if k == l { of_eigenmodes[k].into() } else { by_difference[place].conj() };
        }
    }
}

//! The maps for the eigenmodes and the p² chirps, as one two-dimensional FFT.
//!
//! The reading of chirp (a, b) is (1/N) Σ T_kl ω^{a(l² − k²) + b(l − k)}, with ω = e^{2πi/p}. T is Hermitian, so
//! the differences d = l − k up to p/2 are enough. Readings are real, so one transform serves two values of a.

use std::sync::Arc;

use num_complex::Complex64;
use rustfft::Fft;

use super::{Kernel, real_pairs};
use crate::algebra::dimension::c_squared;
use crate::gell_mann::{Projection, pairs, write_diagonal};
use crate::platform::fft;

pub(super) struct ChirpKernel {
    /// One for each pair of modes, in the order of a Stokes vector.
    cells: Vec<Cell>,
    projection: Projection,
    modes: usize,
    prime: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

/// That one of a pair's two entries T_kl whose l − k mod p is at most p/2.
struct Cell {
    /// That of its imaginary part against the vector's: −1 above the diagonal.
    sign: f64,
    /// In a table with a row for each l − k and a column for each l² − k², mod p.
    place: usize,
}

impl ChirpKernel {
    pub(super) fn new(modes: usize, prime: usize) -> Self {
        let cell = |(low, high): (usize, usize)| {
            let (difference, sign) =
                if high - low <= prime / 2 { (high - low, -1.0) } else { (prime - (high - low), 1.0) };
            Cell { sign, place: difference * prime + difference * (low + high) % prime }
        };
        let (cells, projection) = (pairs(modes).map(cell).collect(), Projection::new(modes));
        Self { cells, projection, modes, prime, forward: fft::forward(prime), inverse: fft::inverse(prime) }
    }

    /// Rows of length p: one for each difference d, or for each pair of values of a.
    fn half_table(&self) -> Vec<Complex64> {
        vec![Complex64::ZERO; self.prime.div_ceil(2) * self.prime]
    }
}

impl Kernel for ChirpKernel {
    fn read(&self, vector: &[f64]) -> Vec<f64> {
        let (prime, scale) = (self.prime, c_squared(self.modes).sqrt());
        let (diagonal, rest) = vector.split_at(self.modes - 1);
        // Every chirp reads the trace of the diagonal, which is zero.
        let mut by_difference = self.half_table();
        let share = scale / self.modes as f64;
        for (cell, &[re, im]) in self.cells.iter().zip(rest.as_chunks().0) {
            by_difference[cell.place] = Complex64::new(re, cell.sign * im) * share;
        }
        self.inverse.process(&mut by_difference);

        let mut pairs = real_pairs::pack(&by_difference, prime);
        self.inverse.process(&mut pairs);

        let mut readings = vec![0.0; self.modes + prime * prime];
        let (of_eigenmodes, of_chirps) = readings.split_at_mut(self.modes);
        write_diagonal(diagonal, scale, |mode, entry| of_eigenmodes[mode] = entry);
        for (readings, pair) in of_chirps.chunks_mut(2 * prime).zip(pairs.chunks_exact(prime)) {
            let (even, odd) = readings.split_at_mut(prime);
            even.iter_mut().zip(pair).for_each(|(reading, z)| *reading = z.re);
            odd.iter_mut().zip(pair).for_each(|(reading, z)| *reading = z.im);
        }
        readings
    }

    fn accumulate(&self, weights: &[f64]) -> Vec<f64> {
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

        self.forward.process(&mut by_difference);

        let mut vector = vec![0.0; self.modes * self.modes - 1];
        let (diagonal, rest) = vector.split_at_mut(self.modes - 1);
        self.projection.apply_to_diagonal(|mode| of_eigenmodes[mode], diagonal);
        let scale = 0.5 * self.projection.pair_scale / self.modes as f64;
        for (cell, out) in self.cells.iter().zip(rest.as_chunks_mut().0) {
            let entry = by_difference[cell.place] * scale;
            *out = [entry.re, cell.sign * entry.im];
        }
        vector
    }
}

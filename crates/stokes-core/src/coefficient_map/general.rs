//! The maps for any states, as real matrix products.
//!
//! A Hermitian T is held as the real matrix R = Re T + Im T, which keeps inner products. For
//! s = u + iv the projector becomes (u + v)uᵀ + (v − u)vᵀ, of rank two, so each map costs half
//! the operations of a complex product.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;

use super::MatrixKernel;
use crate::linalg::product_into;
use crate::simd::vectorized;

/// States to a product: few enough that its operands stay in cache.
const BLOCK: usize = 96;
/// The sum over the states has at most this many parts, whatever the number of threads.
const PARTS: usize = 16;

pub(super) struct GeneralKernel<'a>(pub(super) ArrayView2<'a, Complex64>);

/// Writes the two rows `first(s)` and `second(s)` for each state s, scaled by its weight.
fn fill<'a>(
    rows: &'a mut Array2<f64>,
    states: ArrayView2<'_, Complex64>,
    weights: impl IntoIterator<Item = &'a f64>,
    pair: impl Fn(Complex64) -> (f64, f64),
) -> ArrayView2<'a, f64> {
    let modes = states.ncols();
    let outputs = rows.as_slice_mut().expect("standard layout").chunks_exact_mut(2 * modes);
    let inputs = states.to_slice().expect("standard layout").chunks_exact(modes);
    vectorized(
        #[inline(always)]
        || {
            for ((output, state), &weight) in outputs.zip(inputs).zip(weights) {
                let (first, second) = output.split_at_mut(modes);
                for ((first, second), &z) in first.iter_mut().zip(second).zip(state) {
                    (*first, *second) = pair(z * weight);
                }
            }
        },
    );
    rows.slice(s![..2 * states.nrows(), ..])
}

fn left(z: Complex64) -> (f64, f64) {
    (z.re + z.im, z.im - z.re)
}

fn right(z: Complex64) -> (f64, f64) {
    (z.re, z.im)
}

/// Σ Re s·first + Im s·second, in independent lanes.
#[inline(always)]
fn paired_dot(state: &[Complex64], (first, second): (&[f64], &[f64])) -> f64 {
    let (blocks, rest) = state.as_chunks::<4>();
    let ((firsts, first_rest), (seconds, second_rest)) = (first.as_chunks::<4>(), second.as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for ((state, first), second) in blocks.iter().zip(firsts).zip(seconds) {
        for lane in 0..4 {
            lanes[lane] += state[lane].re * first[lane] + state[lane].im * second[lane];
        }
    }
    let rest = rest.iter().zip(first_rest).zip(second_rest).map(|((z, first), second)| z.re * first + z.im * second);
    lanes.into_iter().chain(rest).sum()
}

impl GeneralKernel<'_> {
    fn part_size(&self) -> usize {
        self.0.nrows().div_ceil(PARTS).next_multiple_of(BLOCK).max(2 * BLOCK)
    }

    fn buffers(&self) -> [Array2<f64>; 2] {
        [(); 2].map(|()| Array2::zeros((2 * BLOCK.min(self.0.nrows()), self.0.ncols())))
    }

    fn part(&self, index: usize, length: usize) -> ArrayView2<'_, Complex64> {
        let start = index * self.part_size();
        self.0.slice(s![start..start + length, ..])
    }
}

impl MatrixKernel for GeneralKernel<'_> {
    fn shape(&self) -> (usize, usize) {
        self.0.dim()
    }

    fn read_matrix(&self, operator: &Array2<Complex64>, readings: &mut [f64]) {
        let modes = self.0.ncols();
        let packed = operator.mapv(|z| z.re + z.im);
        readings.par_chunks_mut(self.part_size()).enumerate().for_each(|(index, readings)| {
            let [mut rows, mut images] = self.buffers();
            let part = self.part(index, readings.len());
            for (states, readings) in part.axis_chunks_iter(Axis(0), BLOCK).zip(readings.chunks_mut(BLOCK)) {
                let rows = fill(&mut rows, states, std::iter::repeat(&1.0), left);
                product_into(images.slice_mut(s![..rows.nrows(), ..]), rows, packed.view()).expect("matching shapes");
                let images = images.as_slice().expect("standard layout").chunks_exact(2 * modes);
                let states = states.to_slice().expect("standard layout").chunks_exact(modes);
                vectorized(
                    #[inline(always)]
                    || {
                        for ((reading, image), state) in readings.iter_mut().zip(images).zip(states) {
                            *reading = paired_dot(state, image.split_at(modes));
                        }
                    },
                );
            }
        });
    }

    fn accumulate_matrix(&self, weights: &[f64], operator: &mut Array2<Complex64>) {
        let sum_part = |(index, weights): (usize, &[f64])| {
            let [mut lefts, mut rights] = self.buffers();
            let (mut sum, mut term) = (Array2::zeros(operator.dim()), Array2::zeros(operator.dim()));
            let part = self.part(index, weights.len());
            for (states, weights) in part.axis_chunks_iter(Axis(0), BLOCK).zip(weights.chunks(BLOCK)) {
                let lefts = fill(&mut lefts, states, weights, left);
                let rights = fill(&mut rights, states, std::iter::repeat(&1.0), right);
                product_into(term.view_mut(), lefts.t(), rights).expect("matching shapes");
                sum += &term;
            }
            sum
        };
        let parts: Vec<Array2<f64>> = weights.par_chunks(self.part_size()).enumerate().map(sum_part).collect();
        if let Some(packed) = parts.into_iter().reduce(|sum, part| sum + part) {
            ndarray::Zip::from(operator).and(&packed).and(packed.t()).for_each(|z, entry, mirrored| {
                *z += 0.5 * Complex64::new(entry + mirrored, entry - mirrored);
            });
        }
    }
}

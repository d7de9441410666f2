//! The maps for any states, as real matrix products in either precision.
//!
//! A Hermitian T is held as the real matrix R = Re T + Im T, which keeps inner products. For
//! s = u + iv the projector becomes (u + v)uᵀ + (v − u)vᵀ, of rank two, so each map costs half
//! the operations of a complex product.

use std::marker::PhantomData;

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;

use super::MatrixKernel;
use crate::linalg::{Real, largest_entry, multiply, unit_of};
use crate::platform::simd::vectorized;

/// States to a product: few enough that its operands stay in cache.
const BLOCK: usize = 96;
/// The sum over the states has at most this many parts, whatever the number of threads.
const PARTS: usize = 16;

pub(super) struct GeneralKernel<'a, T> {
    states: ArrayView2<'a, Complex64>,
    precision: PhantomData<T>,
}

#[inline(always)]
fn rounded<T: Real>(value: f64) -> T {
    T::from_f64(value).unwrap_or_else(T::nan)
}

/// Writes the rows u and v of each state to `plain`, and u + v and v − u, times its weight, to `mixed`.
fn fill<T: Real>(
    [plain, mixed]: [&mut Array2<T>; 2],
    states: ArrayView2<'_, Complex64>,
    weight: impl Fn(usize) -> f64,
) {
    let modes = states.ncols();
    let [plain, mixed] =
        [plain, mixed].map(|rows| rows.as_slice_mut().expect("standard layout").chunks_exact_mut(2 * modes));
    let states = states.to_slice().expect("standard layout").chunks_exact(modes);
    vectorized(
        #[inline(always)]
        || {
            for (index, ((plain, mixed), state)) in plain.zip(mixed).zip(states).enumerate() {
                let (u, v) = plain.split_at_mut(modes);
                let (sums, differences) = mixed.split_at_mut(modes);
                for ((u, v), z) in u.iter_mut().zip(&mut *v).zip(state) {
                    *u = rounded(z.re);
                    *v = rounded(z.im);
                }
                let weight = rounded::<T>(weight(index));
                for ((sum, difference), (&u, &v)) in sums.iter_mut().zip(differences).zip(u.iter().zip(&*v)) {
                    *sum = weight * (u + v);
                    *difference = weight * (v - u);
                }
            }
        },
    );
}

/// a·b, in independent lanes.
#[inline(always)]
fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    const LANES: usize = 8;
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();
    let mut lanes = [T::zero(); LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.into_iter().chain(a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b)).sum::<T>().as_()
}

impl<'a, T: Real> GeneralKernel<'a, T> {
    pub(super) fn new(states: ArrayView2<'a, Complex64>) -> Self {
        Self { states, precision: PhantomData }
    }

    fn part_size(&self) -> usize {
        self.states.nrows().div_ceil(PARTS).next_multiple_of(BLOCK).max(2 * BLOCK)
    }

    fn buffer(&self) -> Array2<T> {
        Array2::zeros((2 * BLOCK.min(self.states.nrows()), self.states.ncols()))
    }

    fn part(&self, index: usize, length: usize) -> ArrayView2<'_, Complex64> {
        let start = index * self.part_size();
        self.states.slice(s![start..start + length, ..])
    }
}

impl<T: Real> MatrixKernel for GeneralKernel<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.states.dim()
    }

    fn read_matrix(&self, operator: &Array2<Complex64>, readings: &mut [f64]) {
        let width = 2 * self.states.ncols();
        // At unit scale, single precision neither overflows nor vanishes.
        let unit = unit_of(largest_entry(operator.view()));
        let packed = operator.mapv(|z| rounded::<T>((z.re + z.im) / unit));
        readings.par_chunks_mut(self.part_size()).enumerate().for_each(|(index, readings)| {
            let mut plain = self.buffer();
            let mut mixed = self.buffer();
            let mut images = self.buffer();
            let part = self.part(index, readings.len());
            for (states, readings) in part.axis_chunks_iter(Axis(0), BLOCK).zip(readings.chunks_mut(BLOCK)) {
                let used = s![..2 * states.nrows(), ..];
                fill([&mut plain, &mut mixed], states, |_| 1.0);
                multiply(images.slice_mut(used), mixed.slice(used), packed.view());
                let [plain, images] =
                    [&plain, &images].map(|rows| rows.as_slice().expect("standard layout").chunks_exact(width));
                vectorized(
                    #[inline(always)]
                    || {
                        for ((reading, plain), image) in readings.iter_mut().zip(plain).zip(images) {
                            *reading = unit * dot(plain, image);
                        }
                    },
                );
            }
        });
    }

    fn accumulate_matrix(&self, weights: &[f64], operator: &mut Array2<Complex64>) {
        let unit = unit_of(weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest)));
        let sum_part = |(index, weights): (usize, &[f64])| {
            let mut plain = self.buffer();
            let mut mixed = self.buffer();
            let mut sum = Array2::<T>::zeros(operator.dim());
            let mut term = Array2::zeros(operator.dim());
            let part = self.part(index, weights.len());
            for (states, weights) in part.axis_chunks_iter(Axis(0), BLOCK).zip(weights.chunks(BLOCK)) {
                let used = s![..2 * states.nrows(), ..];
                fill([&mut plain, &mut mixed], states, |index| weights[index] / unit);
                multiply(term.view_mut(), mixed.slice(used).t(), plain.slice(used));
                sum += &term;
            }
            sum
        };
        let parts: Vec<Array2<T>> = weights.par_chunks(self.part_size()).enumerate().map(sum_part).collect();
        if let Some(packed) = parts.into_iter().reduce(|sum, part| sum + part) {
            ndarray::Zip::from(operator).and(&packed).and(packed.t()).for_each(|z, &entry, &mirrored| {
                // The symmetric part of R is Re T, and the antisymmetric part Im T.
                let entry: f64 = entry.as_();
                let mirrored: f64 = mirrored.as_();
                *z += 0.5 * unit * Complex64::new(entry + mirrored, entry - mirrored);
            });
        }
    }
}

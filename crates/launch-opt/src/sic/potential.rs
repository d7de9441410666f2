//! The excess of the frame potential over its minimum, and its gradient, by FFTs.
//!
//! The excess is Σ (|⟨ψ|XᵃZᵇ|ψ⟩|² − 1/(N + 1))² over (a, b) ≠ 0, which equals f − 2N/(N + 1) on the
//! unit sphere and loses no digits near a solution. Real and imaginary parts are kept in separate
//! arrays, so that the loops vectorize.

use std::sync::Arc;

use ndarray::Array1;
use num_complex::Complex64;
use rustfft::Fft;

use super::zauner;
use crate::Result;
use crate::descent::{Problem, dot, project_to_sphere, retract_to_sphere, vectorized};

#[derive(Clone)]
pub(super) struct Potential {
    modes: usize,
    /// For each real coordinate, its vector: N real parts and then N imaginary parts.
    basis: Arc<[f64]>,
    /// How many overlaps each entry of `table` stands for.
    weights: Arc<[f64]>,
    fft: Arc<dyn Fft<f64>>,
    /// ψ in the layout of `basis`, and each half of it twice over so that a shift is a slice.
    state: Vec<f64>,
    doubled: [Vec<f64>; 2],
    /// The overlaps (a, b) for a ≤ N/3, row after row.
    table: Vec<Complex64>,
    /// Each squared overlap less 1/(N + 1), and that times its weight.
    residuals: Vec<f64>,
    weighted: Vec<f64>,
    scratch: Vec<Complex64>,
}

impl Potential {
    pub(super) fn new(modes: usize, eigenspace: usize) -> Result<Self> {
        let mut basis = Vec::new();
        for vector in zauner::basis(modes, eigenspace)? {
            for unit in [Complex64::ONE, Complex64::I] {
                basis.extend(vector.iter().map(|z| (z * unit).re).chain(vector.iter().map(|z| (z * unit).im)));
            }
        }
        let weights: Arc<[f64]> = zauner::weights(modes).into_iter().collect();
        let fft = stokes_core::fft::inverse(modes);
        Ok(Self {
            modes,
            basis: basis.into(),
            state: vec![0.0; 2 * modes],
            doubled: [vec![0.0; 2 * modes], vec![0.0; 2 * modes]],
            table: vec![Complex64::ZERO; weights.len()],
            residuals: vec![0.0; weights.len()],
            weighted: vec![0.0; weights.len()],
            scratch: vec![Complex64::ZERO; fft.get_inplace_scratch_len()],
            weights,
            fft,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.basis.is_empty()
    }

    /// The coordinates of the projection of a vector, given in the layout of `basis`.
    pub(super) fn coordinates(&self, vector: &[f64]) -> Vec<f64> {
        self.basis.chunks_exact(2 * self.modes).map(|axis| dot(axis, vector)).collect()
    }

    pub(super) fn fiducial(&mut self, point: &[f64]) -> Array1<Complex64> {
        self.expand(point);
        let (re, im) = self.state.split_at(self.modes);
        re.iter().zip(im).map(|(&re, &im)| Complex64::new(re, im)).collect()
    }

    /// Sets `state` and `doubled` to the ψ with these coordinates.
    #[inline(always)]
    fn expand(&mut self, point: &[f64]) {
        self.state.fill(0.0);
        for (axes, pair) in self.basis.chunks_exact(4 * self.modes).zip(point.chunks_exact(2)) {
            let (first, second) = axes.split_at(2 * self.modes);
            for ((sum, first), second) in self.state.iter_mut().zip(first).zip(second) {
                *sum += pair[0] * first + pair[1] * second;
            }
        }
        for (doubled, part) in self.doubled.iter_mut().zip(self.state.chunks_exact(self.modes)) {
            doubled[..self.modes].copy_from_slice(part);
            doubled[self.modes..].copy_from_slice(part);
        }
    }
}

/// N complex numbers, as their real and their imaginary parts.
#[derive(Clone, Copy)]
struct Parts<'a> {
    re: &'a [f64],
    im: &'a [f64],
}

/// ψ_{k + shift} for each k, from the doubled vector.
#[inline(always)]
fn window([re, im]: &[Vec<f64>; 2], shift: usize, modes: usize) -> Parts<'_> {
    Parts { re: &re[shift..][..modes], im: &im[shift..][..modes] }
}

impl Problem for Potential {
    fn value(&mut self, point: &[f64]) -> Option<f64> {
        let value = vectorized(
            #[inline(always)]
            || {
                let n = self.modes;
                self.expand(point);
                // Row a gets ψ̄_{k+a} ψ_k, whose transform over k is the overlaps (a, b) for every b.
                let Parts { re, im } = window(&self.doubled, 0, n);
                for (a, row) in self.table.chunks_exact_mut(n).enumerate() {
                    let shifted = window(&self.doubled, a, n);
                    for k in 0..n {
                        row[k].re = shifted.re[k] * re[k] + shifted.im[k] * im[k];
                        row[k].im = shifted.re[k] * im[k] - shifted.im[k] * re[k];
                    }
                }
                self.fft.process_with_scratch(&mut self.table, &mut self.scratch);
                let target = 1.0 / (n + 1) as f64;
                let outputs = self.residuals.iter_mut().zip(&mut self.weighted);
                for ((residual, weighted), (overlap, weight)) in outputs.zip(self.table.iter().zip(&*self.weights)) {
                    *residual = overlap.norm_sqr() - target;
                    *weighted = weight * *residual;
                }
                dot(&self.residuals, &self.weighted)
            },
        );
        Some(value)
    }

    fn gradient(&mut self, point: &[f64], gradient: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                let n = self.modes;
                // The excess changes by 4 w r Re(ō do) for an overlap o of weight w and residual r.
                for (overlap, weighted) in self.table.iter_mut().zip(&self.weighted) {
                    *overlap = overlap.conj() * (4.0 * weighted);
                }
                self.fft.process_with_scratch(&mut self.table, &mut self.scratch);
                // Row a holds e with d(excess) = Re Σ e_k d(ψ̄_{k+a} ψ_k). The terms of ψ_k gather in
                // `state`; those of ψ_{k+a} gather, not yet wrapped around, in `residuals` and `weighted`.
                self.state.fill(0.0);
                let (direct_re, direct_im) = self.state.split_at_mut(n);
                let reach = (n + n / 3).min(self.residuals.len());
                let moved_re = &mut self.residuals[..reach];
                let moved_im = &mut self.weighted[..reach];
                moved_re.fill(0.0);
                moved_im.fill(0.0);
                for (a, row) in self.table.chunks_exact(n).enumerate() {
                    add_products(direct_re, direct_im, row, window(&self.doubled, a, n), -1.0);
                    add_products(&mut moved_re[a..], &mut moved_im[a..], row, window(&self.doubled, 0, n), 1.0);
                }
                // Wrap the indices k + a around, and then go back to the eigenspace's coordinates.
                for (direct, moved) in [(direct_re, moved_re), (direct_im, moved_im)] {
                    for wrap in moved.chunks(n) {
                        direct.iter_mut().zip(wrap).for_each(|(sum, term)| *sum += term);
                    }
                }
                for (component, axis) in gradient.iter_mut().zip(self.basis.chunks_exact(2 * n)) {
                    *component = dot(axis, &self.state);
                }
                project_to_sphere(point, gradient);
            },
        );
    }

    #[inline(always)]
    fn retract(&self, point: &mut [f64]) {
        retract_to_sphere(point);
    }

    #[inline(always)]
    fn project(&self, point: &[f64], direction: &mut [f64]) {
        project_to_sphere(point, direction);
    }
}

/// sum += row · vector, entry by entry, with the row conjugated if `sign` is −1.
#[inline(always)]
fn add_products(sum_re: &mut [f64], sum_im: &mut [f64], row: &[Complex64], vector: Parts<'_>, sign: f64) {
    let sums = sum_re.iter_mut().zip(sum_im);
    for (((sum_re, sum_im), e), (re, im)) in sums.zip(row).zip(vector.re.iter().zip(vector.im)) {
        *sum_re += e.re * re - sign * e.im * im;
        *sum_im += e.re * im + sign * e.im * re;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use stokes_core::{random, weyl_heisenberg};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 48, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn matches_the_full_sum_and_finite_differences(modes in 5_usize..30, eigenspace in 0_usize..3, seed: u64) {
            let mut potential = Potential::new(modes, eigenspace).unwrap();
            let mut rng = random::seeded(seed, 0);
            let mut draw = || potential.coordinates(&(0..2 * modes).map(|_| random::normal(&mut rng)).collect::<Vec<_>>());
            let mut point = draw();
            let mut direction = draw();
            retract_to_sphere(&mut point);
            project_to_sphere(&point, &mut direction);

            let overlaps = weyl_heisenberg::overlaps(&potential.fiducial(&point)).unwrap();
            let full: f64 = overlaps.iter().map(|z| z.norm_sqr().powi(2)).sum();
            let excess = potential.value(&point).unwrap();
            prop_assert!((full - 2.0 * modes as f64 / (modes + 1) as f64 - excess).abs() < 1e-12);

            let mut gradient = vec![0.0; point.len()];
            potential.gradient(&point, &mut gradient);
            let mut at = |step: f64| {
                let mut moved: Vec<f64> = point.iter().zip(&direction).map(|(x, d)| x + step * d).collect();
                retract_to_sphere(&mut moved);
                potential.value(&moved).unwrap()
            };
            prop_assert!(((at(1e-6) - at(-1e-6)) / 2e-6 - dot(&gradient, &direction)).abs() < 1e-6);
        }
    }
}

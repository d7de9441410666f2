//! The maps for a filtered Weyl–Heisenberg orbit, as FFTs.
//!
//! The reading of XᵃZᵇψ is Σ_d ω^{bd} Σ_k ψ̄_k ψ_{k+d} T_{k+a, k+a+d}: a cyclic correlation along
//! each diagonal d of T, then a transform across the diagonals. The filter F acts on T as F T F.

use std::sync::Arc;

use ndarray::{Array1, Array2, Zip};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::{Kernel, transform_rows, transposed};
use crate::weyl_heisenberg::Orbit;

pub(super) struct OrbitKernel {
    fiducial: Array1<Complex64>,
    /// √b − 1, so that F = I + gain·|ψ⟩⟨ψ|.
    gain: f64,
    /// The spectrum of the correlation for each diagonal, over N.
    spectra: Array2<Complex64>,
    /// One over the squared norm of each filtered launch state.
    scales: Vec<f64>,
    first: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl OrbitKernel {
    pub(super) fn new(orbit: &Orbit, first: usize) -> Self {
        let modes = orbit.fiducial.len();
        let mut planner = FftPlanner::new();
        let inverse = planner.plan_fft_inverse(modes);
        let psi = &orbit.fiducial;
        let mut spectra =
            Array2::from_shape_fn((modes, modes), |(d, k)| psi[k].conj() * psi[(k + d) % modes] / modes as f64);
        transform_rows(&*inverse, &mut spectra);
        Self {
            fiducial: psi.clone().into(),
            gain: orbit.filter.sqrt() - 1.0,
            spectra,
            scales: orbit.overlaps.iter().skip(first).map(|&overlap| orbit.transmission(overlap).recip()).collect(),
            first,
            forward: planner.plan_fft_forward(modes),
            inverse,
        }
    }

    /// F T F = T + |w⟩⟨ψ| + |ψ⟩⟨w|, with w = gain·Tψ + ½ gain²⟨ψ|T|ψ⟩ψ.
    fn filter(&self, operator: &mut Array2<Complex64>) {
        let psi = &self.fiducial;
        let image: Array1<Complex64> =
            operator.outer_iter().map(|row| row.iter().zip(psi).map(|(t, p)| t * p).sum()).collect();
        let along = 0.5 * self.gain * crate::jones::dot(psi.view(), image.view()).re;
        let w = (image + psi * along) * self.gain;
        for (j, row) in operator.outer_iter_mut().enumerate() {
            let (w_j, psi_j) = (w[j], psi[j]);
            Zip::from(row).and(psi).and(&w).for_each(|t, p, w| *t += w_j * p.conj() + psi_j * w.conj());
        }
    }
}

/// Rotates row m left by m, which puts cyclic diagonal d in column d; or undoes that.
fn shear(table: &mut Array2<Complex64>, rotate: fn(&mut [Complex64], usize)) {
    for (m, row) in table.outer_iter_mut().enumerate() {
        rotate(row.into_slice().expect("standard layout"), m);
    }
}

impl Kernel for OrbitKernel {
    fn read(&self, operator: &Array2<Complex64>, readings: &mut [f64]) {
        let mut table = operator.clone();
        self.filter(&mut table);
        shear(&mut table, <[_]>::rotate_left);
        table = transposed(&table);
        transform_rows(&*self.forward, &mut table);
        table *= &self.spectra;
        transform_rows(&*self.inverse, &mut table);
        table = transposed(&table);
        transform_rows(&*self.inverse, &mut table);
        let values = &table.as_slice().expect("standard layout")[self.first..];
        for ((reading, value), scale) in readings.iter_mut().zip(values).zip(&self.scales) {
            *reading = value.re * scale;
        }
    }

    fn accumulate(&self, weights: &[f64], operator: &mut Array2<Complex64>) {
        let mut table = Array2::<Complex64>::zeros(operator.dim());
        let values = &mut table.as_slice_mut().expect("standard layout")[self.first..];
        for ((value, weight), scale) in values.iter_mut().zip(weights).zip(&self.scales) {
            value.re = weight * scale;
        }
        transform_rows(&*self.forward, &mut table);
        table = transposed(&table);
        transform_rows(&*self.forward, &mut table);
        table.zip_mut_with(&self.spectra, |value, spectrum| *value *= spectrum.conj());
        transform_rows(&*self.inverse, &mut table);
        table = transposed(&table);
        shear(&mut table, <[_]>::rotate_right);
        self.filter(&mut table);
        *operator += &table;
    }
}

//! The influence of a SIC's values on products l T r, from overlaps alone.
//!
//! Behind the filter F, let dⱼ = F⁻¹ψⱼ, and let tⱼ be the transmission of state j. Then
//! T = Σ ((N + 1)/N · tⱼyⱼ − Σty/N²) |dⱼ⟩⟨dⱼ|; see [`SicInverse`](stokes_core::SicInverse).

use ndarray::{Array1, Array2, Axis, Zip, s};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::Result;
use crate::estimator::pairs::Pairs;

pub(super) struct Duals {
    /// The vectors d, as rows.
    vectors: Array2<Complex64>,
    transmissions: Array1<f64>,
}

impl Duals {
    /// From the SIC's unit states, the fiducial first.
    pub(super) fn new(mut states: Array2<Complex64>) -> Self {
        let fiducial = states.row(0).to_owned();
        let along = states.dot(&fiducial.mapv(|z| z.conj()));
        let powers = along.mapv(|z| z.norm_sqr());
        // The filter b multiplies the odds of the others' power being in the fiducial, which are 1/N
        // without it. F⁻² = I + `excess`·|ψ⟩⟨ψ|, and dⱼ = √tⱼ F⁻²sⱼ.
        let power = powers.slice(s![1..]).sum() / (powers.len() - 1) as f64;
        let excess = (1.0 - power) / (fiducial.len() as f64 * power) - 1.0;
        let transmissions = powers.mapv(|power| (1.0 + excess * power).recip());
        Zip::from(states.rows_mut()).and(&along).and(&transmissions).for_each(|mut state, along, transmission| {
            let scale = transmission.sqrt();
            state.zip_mut_with(&fiducial, |z, psi| *z = (*z + excess * along * psi) * scale);
        });
        Self { vectors: states, transmissions }
    }

    /// The derivative of each pair's l T r by each of the N² values.
    pub(super) fn influence(&self, pairs: &Pairs) -> Result<Array2<Complex64>> {
        let n = self.vectors.ncols() as f64;
        let mut influence = linalg::complex_product(&pairs.lefts, self.vectors.t())?;
        let on_rights = linalg::complex_product(&linalg::adjoint(&pairs.rights), self.vectors.t())?;
        influence.zip_mut_with(&on_rights, |left, right| *left *= right.conj());
        for mut row in influence.axis_iter_mut(Axis(0)) {
            let shift = row.sum() / (n * n);
            let gain = (n + 1.0) / n;
            row.zip_mut_with(&self.transmissions, |z, transmission| *z = (gain * *z - shift) * transmission);
        }
        Ok(influence)
    }
}

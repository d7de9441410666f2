//! The orbit {XᵃZᵇψ} of a Jones vector, from which SICs and the optimal sets are built.
//!
//! X shifts component k to k + 1, and Z multiplies component k by e^{2πik/N}. Renes, Blume-Kohout,
//! Scott and Caves (J. Math. Phys. 45, 2171, 2004) describe the SICs that are such orbits.
//!
//! ```
//! use stokes_core::{Complex64, jones, weyl_heisenberg};
//!
//! let fiducial = jones::normalize(&[Complex64::ZERO, Complex64::ONE, -Complex64::ONE])?;
//! assert!(weyl_heisenberg::overlap_error(&fiducial)? < 1e-15);
//! assert_eq!(weyl_heisenberg::orbit(&fiducial, 1.0)?.dim(), (9, 3));
//! # Ok::<(), stokes_core::Error>(())
//! ```

use ndarray::{Array2, ArrayView1, AsArray};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::jones::check_unit;
use crate::limits::{check_memory, check_modes};
use crate::platform::{fft, memory};
use crate::{Error, Result};

/// Fewer amplitudes than this take less time than waking another thread.
pub(crate) const ENTRIES_PER_TASK: usize = 1 << 16;

/// The N × N overlaps ⟨ψ|XᵃZᵇ|ψ⟩ of a unit vector, indexed by (a, b), in O(N² log N).
///
/// # Errors
/// [`Error::ModeCount`], [`Error::NotUnit`] or [`Error::NotFinite`].
pub fn overlaps<'a>(fiducial: impl AsArray<'a, Complex64>) -> Result<Array2<Complex64>> {
    let psi = fiducial.into();
    let modes = psi.len();
    check_modes(modes)?;
    check_unit(0, psi)?;
    // Row a holds the terms of ⟨ψ|Xᵃ|ψ⟩, and Zᵇ gives term k the phase of an inverse transform.
    let mut table = Array2::from_shape_fn((modes, modes), |(a, k)| psi[(k + a) % modes].conj() * psi[k]);
    fft::inverse(modes).process(table.as_slice_mut().expect("standard layout"));
    Ok(table)
}

/// The largest deviation of |⟨ψ|XᵃZᵇ|ψ⟩|² from 1/(N + 1), for (a, b) ≠ 0: zero for a SIC fiducial.
///
/// # Errors
/// As [`overlaps`].
pub fn overlap_error<'a>(fiducial: impl AsArray<'a, Complex64>) -> Result<f64> {
    Ok(largest_overlap_error(&overlaps(fiducial)?))
}

fn largest_overlap_error(overlaps: &Array2<Complex64>) -> f64 {
    let target = 1.0 / (overlaps.nrows() + 1) as f64;
    overlaps.iter().skip(1).map(|z| (z.norm_sqr() - target).abs()).fold(0.0, f64::max)
}

/// The N² states XᵃZᵇψ, each with its ψ component scaled by √`filter` and then normalized.
///
/// State (a, b) is row aN + b, so row 0 is ψ. A `filter` of 1 gives the plain orbit.
///
/// # Errors
/// As [`overlaps`]; [`Error::Parameter`] unless 1e-6 ≤ `filter` ≤ 1e6; [`Error::OutOfMemory`].
pub fn orbit<'a>(fiducial: impl AsArray<'a, Complex64>, filter: f64) -> Result<Array2<Complex64>> {
    Orbit::new(fiducial.into(), filter)?.states()
}

/// An orthonormal basis, as rows, that starts with the unit vector ψ: the Householder reflection that
/// exchanges ψ and the first eigenmode. As an orbit's references it costs no time in its maps.
///
/// # Errors
/// As [`overlaps`].
pub fn reference_basis<'a>(fiducial: impl AsArray<'a, Complex64>) -> Result<Array2<Complex64>> {
    let psi = fiducial.into();
    check_modes(psi.len())?;
    check_unit(0, psi)?;
    let normal = reflection_normal(&psi.to_vec());
    let mut basis =
        Array2::from_shape_fn([psi.len(); 2], |(j, k)| f64::from(j == k) - 2.0 * normal[k] * normal[j].conj());
    basis.row_mut(0).assign(&psi);
    Ok(basis)
}

/// The unit n for which I − 2|n⟩⟨n| takes the first eigenmode to ψ, up to a phase.
pub(crate) fn reflection_normal(psi: &[Complex64]) -> Vec<Complex64> {
    let mut normal = psi.to_vec();
    normal[0] += Complex64::cis(psi[0].arg());
    let length = crate::jones::norm(&normal);
    normal.into_iter().map(|z| z / length).collect()
}

/// A filtered orbit whose states are made one at a time.
#[derive(Debug, Clone)]
pub(crate) struct Orbit {
    pub(crate) fiducial: Vec<Complex64>,
    pub(crate) filter: f64,
    pub(crate) overlaps: Array2<Complex64>,
    /// Zᵇψ for each b, one after another.
    pub(crate) modulated: Vec<Complex64>,
}

impl Orbit {
    pub(crate) fn new(fiducial: ArrayView1<'_, Complex64>, filter: f64) -> Result<Self> {
        if !(1e-6..=1e6).contains(&filter) {
            return Err(Error::Parameter { name: "the filter b", value: filter, requirement: "from 1e-6 to 1e6" });
        }
        let overlaps = overlaps(fiducial)?;
        let modes = fiducial.len();
        let roots = &roots_of_unity(modes);
        let modulated = (0..modes).flat_map(|b| (0..modes).map(move |k| fiducial[k] * roots[b * k % modes])).collect();
        Ok(Self { overlaps, fiducial: fiducial.to_vec(), filter, modulated })
    }

    /// All the states, as rows.
    pub(crate) fn states(&self) -> Result<Array2<Complex64>> {
        let modes = self.fiducial.len();
        check_memory::<Complex64>("the orbit", &[modes + 1, modes, modes])?;
        // Room for a reference basis, so that adding one does not copy the set.
        let mut amplitudes = Vec::with_capacity((modes + 1) * modes * modes);
        memory::prefer_huge_pages(&mut amplitudes);
        amplitudes.resize(modes.pow(3), Complex64::ZERO);
        let rows = amplitudes.par_chunks_mut(modes).with_min_len(ENTRIES_PER_TASK / modes);
        rows.enumerate().for_each(|(index, state)| self.write_state(index, state));
        Ok(Array2::from_shape_vec((modes * modes, modes), amplitudes).expect("N³ entries"))
    }

    /// As [`overlap_error`] of the fiducial.
    pub(crate) fn overlap_error(&self) -> f64 {
        largest_overlap_error(&self.overlaps)
    }

    /// The same, relative to the overlaps of a SIC.
    pub(crate) fn sic_error(&self) -> f64 {
        (self.fiducial.len() + 1) as f64 * self.overlap_error()
    }

    /// The squared norm of a filtered state before it is normalized.
    pub(crate) fn transmission(&self, overlap: Complex64) -> f64 {
        1.0 + (self.filter - 1.0) * overlap.norm_sqr()
    }

    /// Writes the unit state of row `index`.
    #[inline(always)]
    pub(crate) fn write_state(&self, index: usize, state: &mut [Complex64]) {
        let modes = self.fiducial.len();
        let (a, b) = (index / modes, index % modes);
        let overlap = self.overlaps[[a, b]];
        let scale = self.transmission(overlap).sqrt().recip();
        let added = overlap * (self.filter.sqrt() - 1.0);
        // Xᵃ moves the last a components of Zᵇψ to the front, and the filter adds a multiple of ψ.
        let (front, back) = self.modulated[b * modes..][..modes].split_at(modes - a);
        for (span, shifted) in [(0..a, back), (a..modes, front)] {
            let terms = shifted.iter().zip(&self.fiducial[span.clone()]);
            state[span].iter_mut().zip(terms).for_each(|(z, (shifted, psi))| *z = (shifted + added * psi) * scale);
        }
    }
}

pub(crate) fn roots_of_unity(order: usize) -> Vec<Complex64> {
    (0..order).map(|k| Complex64::cis(std::f64::consts::TAU * k as f64 / order as f64)).collect()
}

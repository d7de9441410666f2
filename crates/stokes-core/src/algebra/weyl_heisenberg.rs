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

use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArcArray2, Array2, ArrayView1, AsArray};
use num_complex::Complex64;
use pulp::Simd;
use rayon::prelude::*;
use rustfft::Fft;

use crate::jones::check_unit;
use crate::limits::{check_memory, check_modes};
use crate::platform::simd::{prefetch_past, vectorized};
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
    let mut table = Array2::zeros((modes, modes));
    let conjugate = psi.mapv(|z| z.conj()).to_vec();
    write_products(&conjugate, &psi.to_vec(), &*fft::inverse(modes), table.as_slice_mut().expect("standard layout"));
    Ok(table)
}

/// Writes Σₖ `row`ₖ (XᵃZᵇψ)ₖ for each (a, b). `transform` is the inverse one of length N.
pub(crate) fn write_products(
    row: &[Complex64],
    psi: &[Complex64],
    transform: &dyn Fft<f64>,
    products: &mut [Complex64],
) {
    // Row a holds the terms for Xᵃψ, and Zᵇ gives term k the phase of an inverse transform.
    let twice = [row, row].concat();
    vectorized(
        #[inline(always)]
        || {
            for (a, terms) in products.chunks_exact_mut(psi.len()).enumerate() {
                terms.iter_mut().zip(twice[a..].iter().zip(psi)).for_each(|(term, (entry, psi))| *term = entry * psi);
            }
        },
    );
    transform.process(products);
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

/// A filtered orbit whose states are made one at a time. Clones share its tables.
#[derive(Debug, Clone)]
pub(crate) struct Orbit {
    pub(crate) fiducial: Vec<Complex64>,
    pub(crate) filter: f64,
    pub(crate) overlaps: ArcArray2<Complex64>,
    /// As [`overlap_error`] of the fiducial.
    pub(crate) overlap_error: f64,
    /// Zᵇψ for each b, one after another.
    modulated: Arc<Vec<Complex64>>,
}

impl Orbit {
    pub(crate) fn new(fiducial: ArrayView1<'_, Complex64>, filter: f64) -> Result<Self> {
        if !(1e-6..=1e6).contains(&filter) {
            return Err(Error::Parameter { name: "the filter b", value: filter, requirement: "from 1e-6 to 1e6" });
        }
        let overlaps = overlaps(fiducial)?;
        let modes = fiducial.len();
        let roots = roots_of_unity(modes);
        let fiducial = fiducial.to_vec();
        let mut modulated = Vec::with_capacity(modes * modes);
        for b in 0..modes {
            // bk modulo N, with no division.
            let mut power = 0;
            modulated.extend(fiducial.iter().map(|psi| {
                let root = roots[power];
                power = if power + b < modes { power + b } else { power + b - modes };
                psi * root
            }));
        }
        let overlap_error = largest_overlap_error(&overlaps);
        Ok(Self { overlaps: overlaps.into_shared(), overlap_error, fiducial, filter, modulated: Arc::new(modulated) })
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

    /// The overlaps' error, relative to those of a SIC.
    pub(crate) fn sic_error(&self) -> f64 {
        (self.fiducial.len() + 1) as f64 * self.overlap_error
    }

    /// The squared norm of a filtered state before it is normalized.
    pub(crate) fn transmission(&self, overlap: Complex64) -> f64 {
        1.0 + (self.filter - 1.0) * overlap.norm_sqr()
    }

    /// That of each row.
    pub(crate) fn transmissions(&self) -> impl Iterator<Item = f64> {
        self.overlaps.as_slice().expect("standard layout").iter().map(|&overlap| self.transmission(overlap))
    }

    /// Row `index` is `scale` × (XᵃZᵇψ + `added` × ψ).
    #[inline(always)]
    fn recipe(&self, index: usize) -> Recipe<'_> {
        let modes = self.fiducial.len();
        let (a, b) = (index / modes, index % modes);
        let overlap = self.overlaps[[a, b]];
        // Xᵃ moves the last a components of Zᵇψ to the front.
        let (front, back) = self.modulated[b * modes..][..modes].split_at(modes - a);
        Recipe {
            shifted: [(0..a, back), (a..modes, front)],
            added: overlap * (self.filter.sqrt() - 1.0),
            scale: self.transmission(overlap).sqrt().recip(),
        }
    }

    /// Writes the unit state of row `index`.
    #[inline(always)]
    pub(crate) fn write_state(&self, index: usize, state: &mut [Complex64]) {
        let Recipe { shifted, added, scale } = self.recipe(index);
        for (span, shifted) in shifted {
            let terms = shifted.iter().zip(&self.fiducial[span.clone()]);
            state[span].iter_mut().zip(terms).for_each(|(z, (shifted, psi))| *z = (shifted + added * psi) * scale);
        }
    }

    /// ‖`state` − row `index`‖². The row is never stored, so the arithmetic overlaps the wait for `state`.
    #[inline(always)]
    pub(crate) fn squared_distance<S: Simd>(&self, simd: S, index: usize, state: &[Complex64]) -> f64 {
        let Recipe { shifted, added, scale } = self.recipe(index);
        let added_lanes = simd.splat_c64s(added);
        let scale_lanes = simd.splat_c64s((-scale).into());
        let mut lanes = simd.splat_c64s(Complex64::ZERO);
        let mut rest = 0.0;
        for (span, shifted) in shifted {
            let [(shifted, shifted_rest), (psi, psi_rest), (state, state_rest)] = [
                S::as_simd_c64s(shifted),
                S::as_simd_c64s(&self.fiducial[span.clone()]),
                S::as_simd_c64s(&state[span]),
            ];
            for ((&shifted, &psi), z) in shifted.iter().zip(psi).zip(state) {
                prefetch_past(z);
                let unscaled = simd.mul_add_c64s(added_lanes, psi, shifted);
                let gap = simd.mul_add_c64s(scale_lanes, unscaled, *z);
                lanes = simd.add_c64s(lanes, simd.abs2_c64s(gap));
            }
            for ((shifted, psi), z) in shifted_rest.iter().zip(psi_rest).zip(state_rest) {
                rest += (z - (shifted + added * psi) * scale).norm_sqr();
            }
        }
        simd.reduce_sum_c64s(lanes).re + rest
    }
}

struct Recipe<'a> {
    /// XᵃZᵇψ in two pieces, each with its place.
    shifted: [(Range<usize>, &'a [Complex64]); 2],
    added: Complex64,
    scale: f64,
}

pub(crate) fn roots_of_unity(order: usize) -> Vec<Complex64> {
    (0..order).map(|k| Complex64::cis(std::f64::consts::TAU * k as f64 / order as f64)).collect()
}

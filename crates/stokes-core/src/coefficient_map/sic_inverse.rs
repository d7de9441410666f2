//! The direct inverse of the readings of a plain or filtered SIC.
//!
//! A SIC's projectors Πⱼ give back any operator from its readings zⱼ = Tr(Πⱼ T), as
//! T = Σ ((N + 1)/N · zⱼ − Σz/N²) Πⱼ (Scott, *Tight informationally complete quantum measurements*,
//! J. Phys. A 39, 13507, 2006). Behind a filter F, state j reads zⱼ of F T F over its transmission.
//! So T is the same sum over the orbit behind F⁻¹, which the orbit's kernel takes by FFTs.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2};
use num_complex::Complex64;
use rayon::prelude::*;

use super::orbit::OrbitKernel;
use super::{Kernel, finite_slice};
use crate::error::{check_finite, check_size};
use crate::platform::simd::vectorized;
use crate::weyl_heisenberg::{ENTRIES_PER_TASK, Orbit, write_products};
use crate::{LaunchSet, Result, limits, linalg};

/// The operator from the readings of the N² states of a set that form a plain or filtered SIC, in
/// O(N² log N) and without iteration.
///
/// The states may be in any order, with any phases, rounded, and among as many others.
///
/// ```
/// use stokes_core::ndarray::Axis;
/// use stokes_core::{Complex64, LaunchSet, SicInverse, jones, operator, random, weyl_heisenberg};
///
/// let fiducial = jones::normalize(&[Complex64::ZERO, Complex64::ONE, -Complex64::ONE])?;
/// let set = LaunchSet::new(weyl_heisenberg::orbit(&fiducial, 1.0)?)?;
/// let truth = random::hermitian(3, &mut random::seeded(1, 0))?;
/// let readings = operator::expectations(&truth, set.all_states())?;
///
/// let inverse = SicInverse::new(&set).expect("a SIC");
/// let (mean, vector) = inverse.apply(&readings.select(Axis(0), inverse.states()))?;
/// assert!((operator::from_stokes(mean, &vector)? - truth).iter().all(|error| error.norm() < 1e-12));
/// # Ok::<(), stokes_core::Error>(())
/// ```
#[derive(Clone)]
pub struct SicInverse {
    /// The maps of the orbit behind the inverse filter.
    dual: Arc<OrbitKernel>,
    orbit: Orbit,
    dual_transmissions: Array1<f64>,
    transmissions: Array1<f64>,
    fiducial: Array1<Complex64>,
    states: Vec<usize>,
    deviation: f64,
}

impl SicInverse {
    /// Plans the inverse. `None` unless the set is verified to hold every state of a
    /// [Weyl–Heisenberg](crate::weyl_heisenberg) SIC to 2e-3, behind a filter from 1/30 to 30.
    /// Below four modes the states must be exact and in order.
    pub fn new(set: &LaunchSet) -> Option<Self> {
        let found = set.sic_match()?;
        let orbit = &found.orbit;
        let mut dual = orbit.clone();
        dual.filter = orbit.filter.recip();
        Some(Self {
            dual: Arc::new(OrbitKernel::new(&dual, 0, false)),
            orbit: orbit.clone(),
            dual_transmissions: dual.transmissions().collect(),
            transmissions: orbit.transmissions().collect(),
            fiducial: orbit.fiducial.iter().copied().collect(),
            states: found.rows.clone(),
            deviation: found.distance.max(orbit.sic_error()),
        })
    }

    /// The SIC's states, as N² indices into [`LaunchSet::all_states`]. Readings follow this order.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// How far those states are from an exact SIC: the larger of a state's distance and the relative
    /// error of a squared overlap. The results have a relative error of about this size.
    pub fn deviation(&self) -> f64 {
        self.deviation
    }

    /// The [mean and vector](crate::operator) of the operator that has these readings.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless there are N² readings; [`NotFinite`](crate::Error::NotFinite).
    pub fn apply<'a>(&self, readings: impl AsArray<'a, f64>) -> Result<(f64, Array1<f64>)> {
        let readings = readings.into();
        check_size("the number of readings", self.states.len(), readings.len())?;
        let mut weights = Array1::from(finite_slice("the readings", readings)?.into_owned());
        self.dualize(&mut weights, &self.transmissions, &self.dual_transmissions);
        let vector = self.dual.accumulate(weights.as_slice().expect("contiguous"));
        Ok((weights.sum() / self.fiducial.len() as f64, vector.into()))
    }

    /// The derivative of `on_mean`·mean + `on_vector`·vector with respect to each reading.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless `on_vector` has N² − 1 components;
    /// [`NotFinite`](crate::Error::NotFinite).
    pub fn apply_transpose<'a>(&self, on_mean: f64, on_vector: impl AsArray<'a, f64>) -> Result<Array1<f64>> {
        let on_vector = on_vector.into();
        check_size("the Stokes vector's length", self.states.len() - 1, on_vector.len())?;
        check_finite("the mean", [&on_mean])?;
        let mut derivatives = Array1::from(self.dual.read(&finite_slice("the Stokes vector", on_vector)?));
        derivatives += on_mean / self.fiducial.len() as f64;
        self.dualize(&mut derivatives, &self.dual_transmissions, &self.transmissions);
        Ok(derivatives)
    }

    /// The derivative of l T r with respect to each reading, for the operator T. Row k of the result is
    /// for row k of `lefts` and column k of `rights`: with eigenvectors, it is how eigenvalue k moves.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless they are K × N and N × K; [`NotFinite`](crate::Error::NotFinite)
    /// or [`OutOfMemory`](crate::Error::OutOfMemory).
    pub fn product_derivatives<'a, 'b>(
        &self,
        lefts: impl AsArray<'a, Complex64, Ix2>,
        rights: impl AsArray<'b, Complex64, Ix2>,
    ) -> Result<Array2<Complex64>> {
        self.derivatives_of_products(lefts.into(), linalg::adjoint(rights).view())
    }

    /// Not generic, so that it is compiled once. Each right vector is given as a conjugated row.
    fn derivatives_of_products(
        &self,
        lefts: ArrayView2<'_, Complex64>,
        rights: ArrayView2<'_, Complex64>,
    ) -> Result<Array2<Complex64>> {
        let modes = self.fiducial.len();
        check_size("the number of right vectors", lefts.nrows(), rights.nrows())?;
        for vectors in [lefts.view(), rights.view()] {
            check_size("the vectors' number of modes", modes, vectors.ncols())?;
            check_finite("a vector", vectors)?;
        }
        let count = modes * modes;
        let mut entries = Vec::new();
        limits::reserve("the derivatives", &mut entries, lefts.nrows().saturating_mul(count))?;
        entries.resize(lefts.nrows() * count, Complex64::ZERO);

        // T = Σ cⱼ F⁻¹|ψⱼ⟩⟨ψⱼ|F⁻¹ over the plain orbit, so l F⁻¹ and r†F⁻¹ take the place of l and r†.
        let unfiltered = |row: ArrayView1<'_, Complex64>| -> Vec<Complex64> {
            let removed = row.dot(&self.fiducial) * (self.orbit.filter.sqrt().recip() - 1.0);
            row.iter().zip(&self.fiducial).map(|(entry, psi)| entry + removed * psi.conj()).collect()
        };
        let (fiducial, transform) = (&self.orbit.fiducial, &*self.dual.inverse);
        let transmissions = self.transmissions.as_slice().expect("contiguous");
        let write_row = |on_right: &mut Vec<Complex64>, (pair, row): (usize, &mut [Complex64])| {
            let (left, right) = (unfiltered(lefts.row(pair)), unfiltered(rights.row(pair)));
            write_products(&left, fiducial, transform, row);
            // A Hermitian operator's left and right vectors are the same.
            if left == right {
                on_right.copy_from_slice(row);
            } else {
                write_products(&right, fiducial, transform, on_right);
            }
            // The orbit's projectors sum to N I.
            let shift = left.iter().zip(&right).map(|(a, b)| a * b.conj()).sum::<Complex64>() / modes as f64;
            let gain = (modes + 1) as f64 / modes as f64;
            vectorized(
                #[inline(always)]
                || {
                    for ((z, right), transmission) in row.iter_mut().zip(&*on_right).zip(transmissions) {
                        *z = (gain * *z * right.conj() - shift) * transmission;
                    }
                },
            );
        };
        let rows = entries.par_chunks_mut(count).with_min_len(ENTRIES_PER_TASK / count).enumerate();
        rows.for_each_init(|| vec![Complex64::ZERO; count], write_row);
        Ok(Array2::from_shape_vec((lefts.nrows(), count), entries).expect("whole rows"))
    }

    /// The covariance of the operator's expectations in the rows of `states`, if the readings have
    /// independent noise of unit variance.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) for another number of modes; [`NotFinite`](crate::Error::NotFinite)
    /// or [`OutOfMemory`](crate::Error::OutOfMemory).
    pub fn expectation_covariance<'a>(&self, states: impl AsArray<'a, Complex64, Ix2>) -> Result<Array2<f64>> {
        let states = states.into();
        check_size("the states' number of modes", self.fiducial.len(), states.ncols())?;
        check_finite("a state", states)?;
        let n = self.fiducial.len() as f64;

        // ⟨s|T|s⟩ = ⟨e|FTF|e⟩ for e = F⁻¹s, which takes reading j of the plain SIC with the
        // coefficient ρⱼ = ((N + 1)|⟨ψⱼ|e⟩|² − ‖e‖²)/N.
        let along = states.dot(&self.fiducial.mapv(|z| z.conj()));
        let removed = &along * (self.orbit.filter.sqrt().recip() - 1.0);
        let unfiltered = &states + &removed.insert_axis(Axis(1)) * &self.fiducial;
        let overlaps = linalg::complex_product(&unfiltered, &linalg::adjoint(&unfiltered))?;
        let powers = overlaps.diag().mapv(|z| z.re);
        let on_fiducial = (along.mapv(|z| (n + 1.0) * z.norm_sqr() / self.orbit.filter) - &powers) / n;

        // Σⱼ ρⱼρ′ⱼ = ((N + 1)|⟨e|e′⟩|² − ‖e‖²‖e′‖²)/N, and all states but the fiducial share one transmission.
        let shared = (1.0 + (self.orbit.filter - 1.0) / (n + 1.0)).powi(2);
        let excess = self.orbit.filter.powi(2) - shared;
        Ok(Array2::from_shape_fn(overlaps.dim(), |(j, k)| {
            let plain = ((n + 1.0) * overlaps[[j, k]].norm_sqr() - powers[j] * powers[k]) / n;
            shared * plain + excess * on_fiducial[j] * on_fiducial[k]
        }))
    }

    /// The symmetric map z → (N + 1)/N · z − Σz/N², between two scalings.
    fn dualize(&self, values: &mut Array1<f64>, before: &Array1<f64>, after: &Array1<f64>) {
        let n = self.fiducial.len() as f64;
        let gain = (n + 1.0) / n;
        let shift = values.dot(before) / (n * n);
        ndarray::Zip::from(values).and(before).and(after).for_each(|z, before, after| {
            *z = (gain * before * *z - shift) * after;
        });
    }
}

impl std::fmt::Debug for SicInverse {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("SicInverse");
        fields
            .field("modes", &self.fiducial.len())
            .field("filter", &self.orbit.filter)
            .field("deviation", &self.deviation);
        fields.finish_non_exhaustive()
    }
}

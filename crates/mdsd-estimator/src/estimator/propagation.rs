//! Propagates the readings' noise to linear functions of an estimate.

use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::rand::RngExt;
use stokes_core::{linalg, random};

use crate::estimator::plan::{Estimates, Plan, Probes, Quantities};
use crate::estimator::solver::{ERROR_BAR_ACCURACY, FULL_ACCURACY};
use crate::{Error, Estimator, Result, parallel};

/// How error bars were computed. All are first order in the noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorBarMethod {
    /// Exactly, from the dense inverse of the normal matrix.
    Factorization,
    /// Exactly, by one fast solve for each quantity, through the set's [`Structure`](stokes_core::Structure).
    Structure,
    /// Exactly, by one solve with matrix products for each quantity.
    Iterative,
    /// From the scatter of this many seeded solves on pure noise, P, which leaves each error bar
    /// uncertain by 1/√(2P). Used when a set has no structure and that is fewer solves.
    Probes(usize),
    /// From the noise that the differences of [transfer matrices](crate::MatrixMeasurement) show.
    Differences,
}

impl std::fmt::Display for ErrorBarMethod {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Factorization => formatter.write_str("exact, from the dense factorization"),
            Self::Structure => formatter.write_str("exact, through the set's structure"),
            Self::Iterative => formatter.write_str("exact, by conjugate gradients"),
            Self::Differences => formatter.write_str("from the scatter of the matrices"),
            Self::Probes(count) => {
                write!(formatter, "from {count} seeded probes, good to {:.0} %", 100.0 / (2.0 * *count as f64).sqrt())
            }
        }
    }
}

impl Estimator {
    /// The exact covariance of the MD vector, (N² − 1) × (N² − 1), in the delay's unit squared.
    ///
    /// It includes the error of the mean delay, repeats and weights. For the two-step method with
    /// the references read k times it is 4C⁴σ² (AAᵀ + A 11ᵀAᵀ/(kN)), with A = S⁻¹.
    ///
    /// # Errors
    /// [`Error::UnknownNoise`] unless a σ was given; [`Error::Core`] if it does not fit in memory.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        self.plan.covariance(self.sigmas.as_ref().ok_or(Error::UnknownNoise)?.view())
    }
}

impl Plan {
    pub(crate) fn exact_method(&self) -> ErrorBarMethod {
        self.inversion.error_bar_method()
    }

    pub(crate) fn covariance(&self, sigmas: ArrayView1<'_, f64>) -> Result<Array2<f64>> {
        let influence = self.influence_to(&Quantities::components(self.set.dimension())?, FULL_ACCURACY)?;
        Ok(linalg::gram(&(influence * sigmas))?)
    }

    /// Estimates from seeded noise of ±σ, which has the readings' covariance and no fourth-moment scatter.
    pub(crate) fn probe(&self, sigmas: ArrayView1<'_, f64>) -> Result<Vec<Estimates>> {
        let Probes { count: probes, seed } = self.probes;
        stokes_core::limits::check_memory::<f64>("the probes", &[3, probes, sigmas.len()])?;
        let rows = self.rows_at_once();
        let probe_from = |first: usize| {
            let mut noise = Array2::zeros((rows.min(probes - first), sigmas.len()));
            for (mut row, stream) in noise.outer_iter_mut().zip(first as u64..) {
                let mut rng = random::seeded(seed, stream);
                row.zip_mut_with(&sigmas, |noise, sigma| *noise = sigma.copysign(rng.random::<i32>().into()));
            }
            self.estimate(noise.view(), ERROR_BAR_ACCURACY)
        };
        parallel::try_map((0..probes).step_by(rows), probe_from)
    }
}

/// The variance of each quantity, from its derivatives with respect to readings with these σ.
pub(crate) fn variances_of(influence: &Array2<f64>, sigmas: ArrayView1<'_, f64>) -> Array1<f64> {
    let mut errors = Array1::zeros(sigmas.len());
    let variance = |row| {
        ndarray::Zip::from(&mut errors)
            .and(row)
            .and(sigmas)
            .for_each(|error, slope: &f64, sigma| *error = slope * sigma);
        errors.dot(&errors)
    };
    influence.outer_iter().map(variance).collect()
}

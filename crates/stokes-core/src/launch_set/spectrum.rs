//! Figures of merit from the eigenvalues of SᵀS, for sets whose spectrum has a closed form.

use crate::{Error, Result, stokes_dimension};

/// The eigenvalues of SᵀS with their multiplicities.
///
/// For N² − 1 states they are those of the Gram matrix G = SSᵀ.
///
/// ```
/// // A SIC without one of its states costs 2(N² − 1)/N² as much as an orthonormal set.
/// let spectrum = stokes_core::GramSpectrum::filtered_sic(4, 1.0)?;
/// assert!((spectrum.penalty() - 1.875).abs() < 1e-12);
/// # Ok::<(), stokes_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct GramSpectrum {
    levels: Vec<(f64, usize)>,
}

impl GramSpectrum {
    /// A spectrum from (eigenvalue, multiplicity) pairs; those of multiplicity 0 are dropped.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless every eigenvalue is positive and finite;
    /// [`Error::StokesLength`] unless the multiplicities sum to some N² − 1.
    pub fn new(levels: impl IntoIterator<Item = (f64, usize)>) -> Result<Self> {
        let mut levels: Vec<_> = levels.into_iter().filter(|&(_, count)| count > 0).collect();
        if let Some(&(value, _)) = levels.iter().find(|(value, _)| !(*value > 0.0 && value.is_finite())) {
            return Err(Error::Parameter { name: "a Gram eigenvalue", value, requirement: "positive and finite" });
        }
        crate::modes_of_dimension(levels.iter().fold(0, |sum, (_, count)| count.saturating_add(sum)))?;
        levels.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        Ok(Self { levels })
    }

    /// The spectrum of all N² states of a SIC, which is flat.
    pub(crate) fn full_sic(modes: usize) -> Result<Self> {
        let dimension = stokes_dimension(modes)?;
        Self::new([((modes * modes) as f64 / dimension as f64, dimension)])
    }

    /// The spectrum of a SIC with ψ₀ dropped and every ψ₀ component scaled by √b.
    ///
    /// With M = N² − 1: λ₁ = (N²/M)((N + 1)/(N + b))², N² − 2N times; λ₂ = b λ₁, 2(N − 1) times;
    /// and λ₃ = M((Nb − N − b)/((N + b)(N − 1)))², once. The plain SIC has b = 1.
    ///
    /// # Errors
    /// [`Error::ModeCount`], or [`Error::Parameter`] if b ≤ 0 or b = N/(N − 1).
    pub fn filtered_sic(modes: usize, b: f64) -> Result<Self> {
        let m = stokes_dimension(modes)? as f64;
        let n = modes as f64;
        if (b * (n - 1.0) / n - 1.0).abs() < 1e-12 {
            return Err(Error::Parameter { name: "the filter b", value: b, requirement: "other than N/(N − 1)" });
        }
        let bulk = n * n / m * ((n + 1.0) / (n + b)).powi(2);
        let single = m * ((n * b - n - b) / ((n + b) * (n - 1.0))).powi(2);
        Self::new([(bulk, modes * (modes - 2)), (b * bulk, 2 * (modes - 1)), (single, 1)])
    }

    /// The spectrum of the N eigenmodes with the p² chirps of an odd prime p ≥ N.
    ///
    /// It is N/(N − 1), N − 1 times, and p²/N² of that, N² − N times.
    ///
    /// # Errors
    /// [`Error::ModeCount`], or [`Error::Parameter`] for any other p.
    pub fn chirp(modes: usize, prime: usize) -> Result<Self> {
        let diagonal = 2.0 * crate::normalization(modes)?.powi(2);
        if prime < modes.max(3) || (2..=prime.isqrt()).any(|factor| prime.is_multiple_of(factor)) {
            return Err(Error::Parameter {
                name: "the chirps' p",
                value: prime as f64,
                requirement: "an odd prime ≥ N",
            });
        }
        Self::new([(diagonal, modes - 1), (diagonal * (prime as f64 / modes as f64).powi(2), modes * (modes - 1))])
    }

    /// The (eigenvalue, multiplicity) pairs, ascending.
    pub fn levels(&self) -> &[(f64, usize)] {
        &self.levels
    }

    /// The cost ξ = Σ 1/λ.
    pub fn cost(&self) -> f64 {
        self.sum(f64::recip)
    }

    /// The penalty ξ / (N² − 1).
    pub fn penalty(&self) -> f64 {
        self.cost() / self.sum(|_| 1.0)
    }

    /// The penalty in dB.
    pub fn penalty_db(&self) -> f64 {
        10.0 * self.penalty().log10()
    }

    /// The penalty per shot, 10 log₁₀(K ξ / M²) dB. The number of states K is Σ λ.
    pub fn penalty_per_shot_db(&self) -> f64 {
        self.penalty_db() + 10.0 * (self.sum(|value| value) / self.sum(|_| 1.0)).log10()
    }

    /// The condition number √(λmax / λmin) of S.
    pub fn condition_number(&self) -> f64 {
        let (largest, _) = self.levels[self.levels.len() - 1];
        (largest / self.smallest()).sqrt()
    }

    pub(crate) fn smallest(&self) -> f64 {
        let (smallest, _) = self.levels[0];
        smallest
    }

    /// ln V = ½ Σ ln λ. The formulas for V itself overflow from N = 17 on.
    pub fn log_volume(&self) -> f64 {
        0.5 * self.sum(f64::ln)
    }

    fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.levels.iter().map(|&(value, count)| term(value) * count as f64).sum()
    }
}

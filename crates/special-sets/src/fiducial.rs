//! A verified SIC fiducial and the sets built from it.

use ndarray::{Array1, ArrayView1, AsArray, s};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones, weyl_heisenberg};

use crate::{Branch, Error, Result, catalog};

/// A unit vector ψ whose N² displacements XᵃZᵇψ form a SIC: |⟨ψ|XᵃZᵇ|ψ⟩|² = 1/(N + 1).
///
/// The SICs of this form are those of Renes, Blume-Kohout, Scott and Caves, *Symmetric informationally
/// complete quantum measurements*, J. Math. Phys. 45, 2171 (2004).
///
/// ```
/// use special_sets::{Fiducial, stokes_core::Complex64};
///
/// let fiducial = Fiducial::new(&[0.0, 1.0, -1.0].map(Complex64::from))?;
/// assert_eq!(fiducial.full_sic()?.shots(), 9);
/// assert!(Fiducial::new(&[1.0, 1.0, 1.0].map(Complex64::from)).is_err());
/// # Ok::<(), special_sets::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Fiducial {
    vector: Array1<Complex64>,
    overlap_error: f64,
}

impl Fiducial {
    /// The largest overlap error that [`new`](Self::new) accepts.
    pub const TOLERANCE: f64 = 1e-12;

    /// Normalizes and verifies a vector. `launch_opt::sic::polish` refines one with fewer digits.
    ///
    /// # Errors
    /// [`Error::NotAFiducial`] with the overlap error; [`Error::Core`] for a zero vector, a NaN or
    /// a bad size.
    pub fn new<'a>(vector: impl AsArray<'a, Complex64>) -> Result<Self> {
        let vector = jones::normalize(vector)?;
        let overlap_error = weyl_heisenberg::overlap_error(&vector)?;
        if overlap_error > Self::TOLERANCE {
            return Err(Error::NotAFiducial { overlap_error, tolerance: Self::TOLERANCE });
        }
        Ok(Self { vector, overlap_error })
    }

    /// The number of modes N.
    pub fn modes(&self) -> usize {
        self.vector.len()
    }

    /// The unit vector ψ.
    pub fn vector(&self) -> ArrayView1<'_, Complex64> {
        self.vector.view()
    }

    /// The largest deviation of a squared overlap from 1/(N + 1).
    pub fn overlap_error(&self) -> f64 {
        self.overlap_error
    }

    /// All N² states of the SIC. They need no references, so no set takes fewer shots.
    ///
    /// # Errors
    /// [`Error::Core`] if the set does not fit in memory.
    pub fn full_sic(&self) -> Result<LaunchSet> {
        Ok(LaunchSet::new(weyl_heisenberg::orbit(&self.vector, 1.0)?)?)
    }

    /// The paper's SIC set: the N² − 1 states other than ψ, with a reference basis that starts with ψ.
    ///
    /// # Errors
    /// As [`full_sic`](Self::full_sic).
    pub fn sic(&self) -> Result<LaunchSet> {
        self.filtered(1.0)
    }

    /// The closed-form optimum: the [`filtered`](Self::filtered) set on the better [`Branch`].
    ///
    /// # Errors
    /// As [`full_sic`](Self::full_sic).
    pub fn optimal(&self) -> Result<LaunchSet> {
        self.optimal_on(Branch::Best)
    }

    /// The [`filtered`](Self::filtered) set at the minimum of the cost on one branch.
    ///
    /// # Errors
    /// As [`full_sic`](Self::full_sic).
    pub fn optimal_on(&self, branch: Branch) -> Result<LaunchSet> {
        self.filtered(branch.filter(self.modes())?)
    }

    /// The N² − 1 states s_j ∝ ψ_j + (√b − 1)⟨ψ|ψ_j⟩ψ, with a reference basis that starts with ψ.
    ///
    /// # Errors
    /// [`Error::Core`] unless 1e-6 ≤ b ≤ 1e6, or if the set does not fit in memory.
    pub fn filtered(&self, b: f64) -> Result<LaunchSet> {
        let states = weyl_heisenberg::orbit(&self.vector, b)?.slice_move(s![1.., ..]);
        Ok(LaunchSet::new(states)?.with_references(&weyl_heisenberg::reference_basis(&self.vector)?)?)
    }
}

/// [`Fiducial::sic`] of the catalog's fiducial. Its penalty is 2(N² − 1)/N², about 3 dB.
///
/// # Errors
/// As [`catalog::fiducial`].
pub fn sic(modes: usize) -> Result<LaunchSet> {
    catalog::fiducial(modes)?.sic()
}

/// [`Fiducial::full_sic`] of the catalog's fiducial.
///
/// # Errors
/// As [`catalog::fiducial`].
pub fn full_sic(modes: usize) -> Result<LaunchSet> {
    catalog::fiducial(modes)?.full_sic()
}

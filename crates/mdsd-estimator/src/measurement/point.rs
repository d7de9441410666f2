//! The results at one carrier.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::linalg;

use super::Warning;
use crate::{ErrorBars, LossFit, Noise, PrincipalModes, Result, Subspace};

/// What a measurement says about the fiber at one carrier. A part is `None` if the readings do not determine it.
///
/// It displays as a table, and serializes as a point of `mdsd estimate --json`.
#[derive(Debug, Clone, Default)]
pub struct Point {
    pub(super) frequency_thz: Option<f64>,
    pub(super) rows: Vec<usize>,
    pub(super) modes: Option<PrincipalModes>,
    pub(super) error_bars: Option<ErrorBars>,
    pub(super) subspaces: Vec<Subspace>,
    pub(super) tracks: Option<Vec<usize>>,
    pub(super) loss: Option<Loss>,
    pub(super) delay_noise: Option<Noise>,
    pub(super) delay_residuals: Option<Array1<f64>>,
    pub(super) power_residuals: Option<Array1<f64>>,
    pub(super) spare_readings: usize,
    pub(super) warnings: Vec<Warning>,
}

impl Point {
    /// The carrier's frequency, if the measurement has any.
    pub fn frequency_thz(&self) -> Option<f64> {
        self.frequency_thz
    }

    /// The principal modes and their delays, in ps.
    pub fn modes(&self) -> Option<&PrincipalModes> {
        self.modes.as_ref()
    }

    /// The delays' standard errors, if the noise is known.
    pub fn error_bars(&self) -> Option<&ErrorBars> {
        self.error_bars.as_ref()
    }

    /// All the modes, grouped wherever their delays are equal within the error.
    pub fn subspaces(&self) -> &[Subspace] {
        &self.subspaces
    }

    /// In a sweep, the index here of each mode of the first point.
    pub fn tracks(&self) -> Option<&[usize]> {
        self.tracks.as_deref()
    }

    /// The mode-dependent loss.
    pub fn loss(&self) -> Option<&Loss> {
        self.loss.as_ref()
    }

    /// The measurement's rows that were used here, in the order of the residuals.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// Each delay less the one that the estimate predicts, in ps.
    pub fn delay_residuals(&self) -> Option<ArrayView1<'_, f64>> {
        self.delay_residuals.as_ref().map(ArrayView1::from)
    }

    /// Each power less the one that the estimate predicts.
    pub fn power_residuals(&self) -> Option<ArrayView1<'_, f64>> {
        self.power_residuals.as_ref().map(ArrayView1::from)
    }

    /// The number of readings beyond the unknowns.
    pub fn spare_readings(&self) -> usize {
        self.spare_readings
    }

    /// Where the delays' σ comes from.
    pub fn delay_noise(&self) -> Option<Noise> {
        self.delay_noise
    }

    /// Every reason to doubt this point alone.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// What the powers say at one carrier: the spectrum of W = H†H, in the unit of the powers.
#[derive(Debug, Clone, PartialEq)]
pub struct Loss {
    transmissions: Array1<f64>,
    attenuation_modes: Array2<Complex64>,
    mdl_db: Option<f64>,
    mdl_std_db: Option<f64>,
}

impl Loss {
    pub(super) fn of(fit: &LossFit) -> Result<Self> {
        let is_positive = fit.is_positive_definite();
        Ok(Self {
            transmissions: fit.transmissions().to_owned(),
            attenuation_modes: fit.attenuation_modes().to_owned(),
            mdl_db: is_positive.then(|| fit.mdl_db()).transpose()?,
            mdl_std_db: if is_positive { fit.mdl_std_db()? } else { None },
        })
    }

    /// The eigenvalues of W, ascending. Noise can push the least of them below zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.attenuation_modes.view()
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        linalg::compose(self.attenuation_modes.t(), self.transmissions.iter().copied()).expect("one for each mode")
    }

    /// The MDL, unless the least transmission is not positive.
    pub fn mdl_db(&self) -> Option<f64> {
        self.mdl_db
    }

    /// The MDL's first-order standard error.
    pub fn mdl_std_db(&self) -> Option<f64> {
        self.mdl_std_db
    }
}

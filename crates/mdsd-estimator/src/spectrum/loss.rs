//! What the powers say at one carrier.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::delay_errors::clusters;
use super::vectors::{Eigenvectors, Linearized, VectorErrors};
use super::{Basis, DECIBELS, Entries, LossErrors, POSITIVE, PositiveLoss, TableErrors};
use crate::cache::cached;
use crate::error::Range as Allowed;
use crate::solve::Solution;
use crate::solver::Operator;
use crate::uncertainty::ErrorBudget;
use crate::uncertainty::mean_square::Rms;
use crate::{Error, Interval, Result};

/// The spectrum of W = H†H = α₀ (I + Γ·Λ/(2C)), in the unit of the powers, and the mode-dependent loss.
#[derive(Debug, Clone)]
pub struct Loss {
    transmissions: Array1<f64>,
    basis: Basis,
    mdl_db: Option<f64>,
    pub(crate) errors: Option<LossErrors>,
    /// `None` once it has served for the vector's errors, unless it is kept for a covariance.
    pub(crate) source: Option<LossSource>,
    vector_errors: OnceLock<Option<VectorErrors>>,
    pub(crate) positive: Option<PositiveLoss>,
    /// The states to launch for the attenuation modes, if those are not the modes themselves.
    to_launch: Option<Basis>,
}

/// The fit that W comes from.
#[derive(Clone)]
pub(crate) struct LossSource {
    pub solution: Arc<Solution>,
    pub table: TableErrors,
}

impl fmt::Debug for LossSource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("LossSource").finish_non_exhaustive()
    }
}

impl Loss {
    /// From W's ascending eigenvalues and its eigenvectors. It has an MDL if they are all `is_lit`.
    pub(crate) fn new(transmissions: Array1<f64>, basis: Basis, is_lit: bool, errors: Option<LossErrors>) -> Self {
        let mdl_db = is_lit.then(|| 10.0 * (transmissions[transmissions.len() - 1] / transmissions[0]).log10());
        let (source, vector_errors, positive, to_launch) = Default::default();
        Self { transmissions, basis, mdl_db, errors, source, vector_errors, positive, to_launch }
    }

    /// With these errors of W/α₀.
    pub(crate) fn with_entries(self, entries: Option<Entries>) -> Result<Self> {
        let clusters = self.subspaces();
        let errors = entries.map(|entries| VectorErrors::of_entries(entries, &self.eigenvectors(&clusters)));
        Ok(Self { vector_errors: errors.transpose()?.into(), ..self })
    }

    pub(crate) fn rms_db(&self) -> Rms {
        let raw = || Rms::Raw(self.mdl_db.map(|_| DECIBELS * self.transmissions.ln().std(0.0)));
        self.errors
            .as_ref()
            .and_then(|errors| errors.mean_square_db.clone().map(Box::new))
            .map_or_else(raw, Rms::WithErrors)
    }

    pub(crate) fn blocks(&self) -> Operator {
        self.basis.compose(&self.transmissions)
    }

    /// Those of W/α₀.
    fn eigenvectors<'a>(&'a self, clusters: &'a [Range<usize>]) -> Eigenvectors<'a> {
        let values = (&self.transmissions / self.mean_attenuation()).mapv(Complex64::from);
        Eigenvectors { values, basis: &self.basis, clusters }
    }

    fn linearized(&self) -> Option<Linearized<'_>> {
        let (LossSource { solution, table }, errors) = (self.source.as_ref()?, self.errors.as_ref()?);
        (self.mean_attenuation() > 0.0).then(|| Linearized::of_loss(solution, table, self.blocks(), errors))
    }

    fn vector_errors(&self) -> Result<Option<&VectorErrors>> {
        Ok(cached(&self.vector_errors, || self.computed_vector_errors(false))?.as_ref())
    }

    fn computed_vector_errors(&self, in_haste: bool) -> Result<Option<VectorErrors>> {
        self.linearized()
            .map(|own| VectorErrors::new(&own, &self.eigenvectors(&self.subspaces()), in_haste))
            .transpose()
    }

    /// With the modes as the states that a `converter` turns into them. The fit is dropped, unless it is `kept`.
    pub(crate) fn finished(mut self, converter: Option<&Operator>, kept: bool) -> Result<Self> {
        if !kept {
            self.vector_errors = self.computed_vector_errors(true)?.into();
            self.source = None;
        }
        let Some(inverse) = converter.map(Operator::inverse).transpose()? else { return Ok(self) };
        self.to_launch = Some(self.basis.to_launch(&inverse)?);
        if let Some(positive) = &mut self.positive {
            positive.to_launch = Some(positive.basis.to_launch(&inverse)?);
        }
        Ok(self)
    }

    /// The eigenvalues of W, ascending. Noise can push the least of them below zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The principal attenuation modes, one in each row, in the order of the transmissions. After a
    /// [back-to-back run](crate::Measurement::back_to_back) they are the states to launch, and not quite orthogonal.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.to_launch.as_ref().unwrap_or(&self.basis).dense().t()
    }

    /// Each attenuation mode's loss over that of the mean transmission, in the order of the transmissions. It is NaN where one is not positive.
    pub fn mode_losses_db(&self) -> Array1<f64> {
        let mean = self.mean_attenuation();
        self.transmissions.mapv(|own| if own > POSITIVE * mean.abs() { DECIBELS * (mean / own).ln() } else { f64::NAN })
    }

    /// Their 95 % intervals, if the noise is known.
    pub fn mode_loss_intervals_db(&self) -> Option<&[Interval]> {
        self.errors.as_ref()?.mode_intervals_db.as_deref()
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        self.blocks().dense()
    }

    /// The mean attenuation α₀ = Tr W / N: the mean output power.
    pub fn mean_attenuation(&self) -> f64 {
        self.transmissions.sum() / self.transmissions.len() as f64
    }

    /// The paper's principal attenuation coefficients aₖ, for which each transmission is `launched_power` × e^(−aₖ `length`).
    /// `None` unless the transmissions are all positive.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless both are positive and finite.
    pub fn attenuation_coefficients(&self, length: f64, launched_power: f64) -> Result<Option<Array1<f64>>> {
        let length = Allowed::Positive.check("the length", length)?;
        let launched_power = Allowed::Positive.check("the launched power", launched_power)?;
        Ok(self.mdl_db.map(|_| (launched_power / &self.transmissions).ln() / length))
    }

    /// The dimensionless MDL vector Γ, which has N² − 1 components.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`] if α₀ is not positive.
    pub fn mdl_vector(&self) -> Result<Array1<f64>> {
        let (mean, vector) = stokes_core::operator::to_stokes(&self.operator())?;
        let (smallest, largest) = (self.transmissions[0], self.transmissions[self.transmissions.len() - 1]);
        if mean > 0.0 { Ok(vector / mean) } else { Err(Error::NotPositiveDefinite { smallest, largest }) }
    }

    /// The standard error of each of its components, as in [`PrincipalModes::md_vector_std`](crate::PrincipalModes::md_vector_std).
    ///
    /// # Errors
    /// [`Error::Core`] if memory runs out.
    pub fn mdl_vector_std(&self) -> Result<Option<Array1<f64>>> {
        Ok(self.vector_errors()?.zip(self.mdl_vector().ok()).map(|(errors, vector)| errors.stds(0, &vector)))
    }

    /// The covariance of Γ, from every source of error and with that of α₀, to first order.
    ///
    /// # Errors
    /// As [`PrincipalModes::md_vector_covariance`](crate::PrincipalModes::md_vector_covariance).
    pub fn mdl_vector_covariance(&self) -> Result<Array2<f64>> {
        super::check_covariance_size(self.basis.blocks.iter().map(Array2::nrows).sum())?;
        self.errors.as_ref().ok_or(Error::UnknownNoise)?;
        self.linearized().ok_or(Error::NoCovariance)?.covariance()
    }

    /// The attenuation modes' indices, in runs whose neighboring transmissions are equal within their error.
    pub fn subspaces(&self) -> Vec<Range<usize>> {
        let rounding = POSITIVE * self.transmissions[self.transmissions.len() - 1].abs();
        clusters(&self.transmissions, rounding, self.errors.as_ref().map(|errors| errors.stds.view()))
    }

    /// For each attenuation mode, a bound as in [`PrincipalModes::overlap_bounds`](crate::PrincipalModes::overlap_bounds).
    ///
    /// # Errors
    /// [`Error::Core`] if memory runs out.
    pub fn overlap_bounds(&self) -> Result<Option<ArrayView1<'_, f64>>> {
        Ok(self.vector_errors()?.map(|errors| errors.overlaps.view()))
    }

    /// The MDL of the estimate, unless its least transmission is not positive.
    pub fn mdl_db(&self) -> Option<f64> {
        self.mdl_db
    }

    /// Its first-order standard error.
    pub fn mdl_std_db(&self) -> Option<f64> {
        self.errors.as_ref()?.mdl_std_db
    }

    /// Where the true MDL lies with 95 % confidence, if the noise is known.
    ///
    /// Noise spreads equal transmissions apart, so [`mdl_db`](Self::mdl_db) overstates a small MDL, and may lie above
    /// this interval. If the least transmission may be zero, there is no upper bound.
    pub fn mdl_interval_db(&self) -> Option<Interval> {
        Some(self.errors.as_ref()?.mdl_interval_db)
    }

    /// How much of that interval each source of error makes.
    pub fn error_budget(&self) -> Option<&ErrorBudget> {
        self.errors.as_ref()?.budget.as_ref()
    }

    /// The fit constrained to W ≥ 0, if it was [asked for](crate::Measurement::fit_positive_loss).
    pub fn positive(&self) -> Option<&PositiveLoss> {
        self.positive.as_ref()
    }

    /// Whether every mode is known to carry some light.
    pub(crate) fn is_bounded(&self) -> bool {
        self.mdl_db.is_some() && self.mdl_interval_db().is_none_or(|interval| interval.high().is_finite())
    }
}

//! The results at one carrier.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1};

use super::{Loss, Place, Warning, WarningKind};
use crate::{ErrorBars, Intervals, Noise, PrincipalModes};

/// What a measurement says about the fiber at one carrier. A part is `None` if the readings do not determine it.
///
/// It displays as a table, and serializes as a point of `mdsd estimate --json`.
#[derive(Debug, Clone)]
pub struct Point {
    frequency_thz: Option<f64>,
    pub(super) mode_names: Option<Arc<[String]>>,
    pub(super) rows: Vec<usize>,
    /// Both with their errors computed.
    pub(super) modes: Option<PrincipalModes>,
    pub(super) lit_modes: Option<PrincipalModes>,
    pub(super) tracks: Option<Vec<usize>>,
    pub(super) loss: Option<Loss>,
    pub(super) groups: Vec<ModeGroup>,
    pub(super) drift: Drift,
    pub(super) delay_noise: Option<Noise>,
    pub(super) delay_residuals: Option<Array1<f64>>,
    pub(super) power_residuals: Option<Array1<f64>>,
    pub(super) spare_readings: usize,
    pub(super) warnings: Vec<Warning>,
}

impl Point {
    pub(super) fn new(frequency_thz: Option<f64>, mode_names: Option<Arc<[String]>>) -> Self {
        Self {
            frequency_thz,
            mode_names,
            rows: Vec::new(),
            modes: None,
            lit_modes: None,
            tracks: None,
            loss: None,
            groups: Vec::new(),
            drift: Drift { status: DriftStatus::NoTimes, times: None, delays_ps: None, power_factors: None },
            delay_noise: None,
            delay_residuals: None,
            power_residuals: None,
            spare_readings: 0,
            warnings: Vec::new(),
        }
    }

    /// Adds a warning about this carrier, unless one of its kind is there.
    pub(super) fn warn(&mut self, kind: WarningKind) {
        let is_alike = |earlier: &Warning| std::mem::discriminant(earlier.kind()) == std::mem::discriminant(&kind);
        if !self.warnings.iter().any(is_alike) {
            self.warnings.push(kind.at(Place::carrier(self.frequency_thz)));
        }
    }

    /// The carrier's frequency, if the measurement has any.
    pub fn frequency_thz(&self) -> Option<f64> {
        self.frequency_thz
    }

    /// The principal modes and their delays, in ps.
    pub fn modes(&self) -> Option<&PrincipalModes> {
        self.modes.as_ref()
    }

    /// The 95 % intervals of their delays, if the noise is known.
    pub fn intervals(&self) -> Option<&Intervals> {
        self.modes()?.intervals().ok()?
    }

    /// The standard errors of their delays, if the noise is known.
    pub fn error_bars(&self) -> Option<&ErrorBars> {
        self.modes()?.error_bars().ok()?
    }

    /// If some attenuation modes may be dark, the principal modes within the span of those that
    /// [carry light](crate::LossFit::lit_count). There are fewer than N of them.
    pub fn lit_modes(&self) -> Option<&PrincipalModes> {
        self.lit_modes.as_ref()
    }

    /// In a sweep, the index here of each mode of the first point that has modes.
    pub fn tracks(&self) -> Option<&[usize]> {
        self.tracks.as_deref()
    }

    /// The mode-dependent loss.
    pub fn loss(&self) -> Option<&Loss> {
        self.loss.as_ref()
    }

    /// The mode groups of a fit by groups, in the order of the fiber's modes. Otherwise there are none.
    pub fn groups(&self) -> &[ModeGroup] {
        &self.groups
    }

    /// The bench's drift while this carrier was read.
    pub fn drift(&self) -> &Drift {
        &self.drift
    }

    /// The measurement's rows that were used here, in the order of the residuals and of the drift.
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

    /// The number of fitted readings beyond the unknowns.
    pub fn spare_readings(&self) -> usize {
        self.spare_readings
    }

    /// Where the delays' σ comes from.
    pub fn delay_noise(&self) -> Option<Noise> {
        self.delay_noise
    }

    /// Every reason to doubt this point.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// The figures of one mode group that a fiber's data sheet gives.
#[derive(Debug, Clone, PartialEq)]
pub struct ModeGroup {
    pub(super) modes: Range<usize>,
    pub(super) delay_ps: Option<f64>,
    pub(super) delay_std_ps: Option<f64>,
    pub(super) loss_db: Option<f64>,
    pub(super) loss_std_db: Option<f64>,
}

impl ModeGroup {
    /// Its modes, as components of a Jones vector.
    pub fn modes(&self) -> Range<usize> {
        self.modes.clone()
    }

    /// Its mean delay less the whole fiber's. Neither noise nor the neglected coupling biases it.
    pub fn delay_ps(&self) -> Option<f64> {
        self.delay_ps
    }

    /// The standard error of that delay.
    pub fn delay_std_ps(&self) -> Option<f64> {
        self.delay_std_ps
    }

    /// 10 log₁₀ of the whole fiber's mean transmission over this group's.
    pub fn loss_db(&self) -> Option<f64> {
        self.loss_db
    }

    /// The standard error of that loss.
    pub fn loss_std_db(&self) -> Option<f64> {
        self.loss_std_db
    }
}

/// The drift of the bench over one carrier's readings. The results are those at its mean.
#[derive(Debug, Clone, PartialEq)]
pub struct Drift {
    pub(super) status: DriftStatus,
    pub(super) times: Option<Array1<f64>>,
    pub(super) delays_ps: Option<Array1<f64>>,
    pub(super) power_factors: Option<Array1<f64>>,
}

/// What was done about drift.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum DriftStatus {
    /// It was fitted and removed, and the errors count its uncertainty.
    Removed,
    /// The readings could not reveal any: too few are spare, or the repeats follow each other too closely.
    Hidden,
    /// The readings have no steps or times. Drift then shows, if at all, as a misfit.
    NoTimes,
    /// The fit was turned off.
    NotSought,
}

impl Drift {
    /// What was done about it.
    pub fn status(&self) -> DriftStatus {
        self.status
    }

    /// The step or time of each of [`Point::rows`], if it was fitted.
    pub fn times(&self) -> Option<ArrayView1<'_, f64>> {
        self.times.as_ref().map(ArrayView1::from)
    }

    /// What it added to the delay of each of [`Point::rows`].
    pub fn delays_ps(&self) -> Option<ArrayView1<'_, f64>> {
        self.delays_ps.as_ref().map(ArrayView1::from)
    }

    /// The factor by which it changed the power of each of [`Point::rows`].
    pub fn power_factors(&self) -> Option<ArrayView1<'_, f64>> {
        self.power_factors.as_ref().map(ArrayView1::from)
    }
}

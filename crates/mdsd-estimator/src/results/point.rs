//! The results at one carrier.

use std::sync::Arc;

use ndarray::{Array1, ArrayView1};

use super::{Drift, Launch, Prospect, Pulses};
use crate::spectrum::{FigureErrors, ModeGroup};
use crate::uncertainty::mean_square::Rms;
use crate::uncertainty::{ErrorBudget, Noise};
use crate::{ErrorBars, Figure, Intervals, Loss, PrincipalModes, Warning};

#[derive(Debug, Clone)]
pub(crate) struct DelayResults {
    /// Both with their errors computed.
    pub modes: Option<PrincipalModes>,
    pub lit_modes: Option<PrincipalModes>,
    pub noise: Noise,
}

/// What a measurement says about the fiber at one carrier. A part is `None` if the readings do not determine it.
///
/// It displays as a table, and serializes as its [entries](Self::entries).
#[derive(Debug, Clone)]
pub struct Point {
    pub(crate) frequency_thz: Option<f64>,
    pub(crate) mode_names: Option<Arc<[String]>>,
    pub(crate) rows: Vec<usize>,
    pub(crate) delays: Option<DelayResults>,
    pub(crate) loss: Option<Loss>,
    pub(crate) delay_residuals: Option<Array1<f64>>,
    pub(crate) power_residuals: Option<Array1<f64>>,
    pub(crate) tracks: Option<Vec<usize>>,
    pub(crate) groups: Vec<ModeGroup>,
    pub(crate) drift: Drift,
    pub(crate) launch: Launch,
    pub(crate) pulses: Option<Pulses>,
    /// `None` for transfer matrices, calibrated states and gates, and the next for readings.
    pub(crate) prospect: Option<Prospect>,
    pub(crate) insertion_loss_db: Option<f64>,
    pub(crate) length_km: Option<f64>,
    pub(crate) spare_readings: usize,
    /// Until the point joins its results, its notes are among its warnings.
    pub(crate) warnings: Vec<Warning>,
    pub(crate) notes: Vec<Warning>,
}

impl Point {
    /// The carrier's frequency, if the measurement has any.
    pub fn frequency_thz(&self) -> Option<f64> {
        self.frequency_thz
    }

    /// The principal modes and their delays, in ps.
    pub fn modes(&self) -> Option<&PrincipalModes> {
        self.delays.as_ref()?.modes.as_ref()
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
        self.delays.as_ref()?.lit_modes.as_ref()
    }

    /// In a sweep, the index here of each mode of the first point that has modes.
    pub fn tracks(&self) -> Option<&[usize]> {
        self.tracks.as_deref()
    }

    /// The mode-dependent loss.
    pub fn loss(&self) -> Option<&Loss> {
        self.loss.as_ref()
    }

    /// The rms of the DMGDs, in ps. If the noise is known, what it adds to them is taken out.
    pub fn rms_delay_ps(&self) -> Figure {
        self.rms_delay().map(|rms| rms.figure()).unwrap_or_default()
    }

    /// The standard deviation of the transmissions in dB, likewise.
    pub fn rms_mdl_db(&self) -> Figure {
        self.loss().map(|loss| loss.rms_db().figure()).unwrap_or_default()
    }

    /// From [transfer matrices](crate::MatrixMeasurement), −10 log₁₀ of the mean transmission.
    pub fn insertion_loss_db(&self) -> Option<f64> {
        self.insertion_loss_db
    }

    /// If the results have a [length](crate::Results::with_length), the [attenuation coefficients](Loss::attenuation_coefficients)
    /// less that of the mean transmission, so that the powers may have any scale.
    pub fn differential_attenuation_per_km(&self) -> Option<Array1<f64>> {
        self.loss()?.attenuation_coefficients(self.length_km?, self.loss()?.mean_attenuation()).ok()?
    }

    pub(crate) fn rms_delay(&self) -> Option<Rms> {
        Some(match self.figure_errors() {
            Some(errors) => Rms::WithErrors(errors.mean_square.clone().into()),
            None => Rms::Raw(self.modes()?.delays().pow2().mean().map(f64::sqrt)),
        })
    }

    pub(crate) fn figure_errors(&self) -> Option<&FigureErrors> {
        Some(&self.modes()?.errors().ok()??.figures)
    }

    /// The largest DMGD less the smallest.
    pub fn delay_spread_ps(&self) -> Figure {
        Figure {
            estimate: self.modes().map(PrincipalModes::delay_spread),
            interval: self.intervals().map(Intervals::delay_spread),
        }
    }

    /// The mode-dependent loss.
    pub fn mdl_db(&self) -> Figure {
        Figure { estimate: self.loss().and_then(Loss::mdl_db), interval: self.loss().and_then(Loss::mdl_interval_db) }
    }

    /// How much of a typical DMGD's interval each source of error makes. If the delays have no intervals, it is that of
    /// the [MDL's](Loss::error_budget).
    pub fn error_budget(&self) -> Option<&ErrorBudget> {
        let of_delays = self.modes().or(self.lit_modes()).and_then(|modes| modes.intervals().ok()??.error_budget());
        of_delays.or_else(|| self.loss()?.error_budget())
    }

    /// The [mode groups](crate::Measurement::groups), in the order of the fiber's modes. There are none, or at least two.
    pub fn groups(&self) -> &[ModeGroup] {
        &self.groups
    }

    /// The bench's drift while this carrier was read.
    pub fn drift(&self) -> &Drift {
        &self.drift
    }

    /// How well the states were launched, and what the results hold of the converter.
    pub fn launch(&self) -> &Launch {
        &self.launch
    }

    /// The measurement's rows that were used here, in the order of the residuals and of the drift.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// Each delay less the one that the estimate predicts, in ps. It is NaN in a row that gave only its power.
    pub fn delay_residuals(&self) -> Option<ArrayView1<'_, f64>> {
        self.delay_residuals.as_ref().map(ArrayView1::from)
    }

    /// Each power less the one that the estimate predicts, likewise.
    pub fn power_residuals(&self) -> Option<ArrayView1<'_, f64>> {
        self.power_residuals.as_ref().map(ArrayView1::from)
    }

    /// The number of fitted readings beyond the unknowns.
    pub fn spare_readings(&self) -> usize {
        self.spare_readings
    }

    /// Where the delays' σ comes from.
    pub fn delay_noise(&self) -> Option<Noise> {
        Some(self.delays.as_ref()?.noise)
    }

    /// Every reason to doubt this point.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The routine remarks on this point.
    pub fn notes(&self) -> &[Warning] {
        &self.notes
    }
}

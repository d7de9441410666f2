//! The results at one carrier.

use std::sync::Arc;

use ndarray::ArrayView1;

use super::delay_stage::DelayResults;
use super::power_stage::PowerResults;
use super::prospect::Prospect;
use super::{Drift, Launch, Loss, ModeGroup, Warning};
use crate::modes::FigureErrors;
use crate::noise::mean_square::Rms;
use crate::{ErrorBars, ErrorBudget, Figure, Intervals, Noise, PrincipalModes};

/// What a measurement says about the fiber at one carrier. A part is `None` if the readings do not determine it.
///
/// It displays as a table, and serializes as its [entries](Self::entries).
#[derive(Debug, Clone)]
pub struct Point {
    pub(super) frequency_thz: Option<f64>,
    pub(super) mode_names: Option<Arc<[String]>>,
    pub(super) rows: Vec<usize>,
    pub(super) delays: Option<DelayResults>,
    pub(super) powers: Option<PowerResults>,
    pub(super) tracks: Option<Vec<usize>>,
    pub(super) groups: Vec<ModeGroup>,
    pub(super) drift: Drift,
    pub(super) launch: Launch,
    /// Whether a launch that was taken as exact should be measured after all.
    pub(super) shows_launch_errors: bool,
    /// `None` for transfer matrices, and the next for readings.
    pub(super) prospect: Option<Prospect>,
    pub(super) insertion_loss_db: Option<f64>,
    pub(super) spare_readings: usize,
    /// Until the point joins its results, its notes are among its warnings.
    pub(super) warnings: Vec<Warning>,
    pub(super) notes: Vec<Warning>,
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
        Some(&self.powers.as_ref()?.loss)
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

    pub(super) fn rms_delay(&self) -> Option<Rms> {
        Some(match self.figure_errors() {
            Some(errors) => Rms::WithErrors(errors.mean_square.clone()),
            None => Rms::Raw(self.modes()?.delays().pow2().mean().map(f64::sqrt)),
        })
    }

    pub(super) fn figure_errors(&self) -> Option<&FigureErrors> {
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

    /// The mode groups of a fit by groups, in the order of the fiber's modes. Otherwise there are none.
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

    /// Each delay less the one that the estimate predicts, in ps.
    pub fn delay_residuals(&self) -> Option<ArrayView1<'_, f64>> {
        Some(self.delays.as_ref()?.residuals.view())
    }

    /// Each power less the one that the estimate predicts.
    pub fn power_residuals(&self) -> Option<ArrayView1<'_, f64>> {
        Some(self.powers.as_ref()?.residuals.as_ref()?.view())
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

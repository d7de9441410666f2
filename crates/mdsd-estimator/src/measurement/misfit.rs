//! Turns a fit's test of its residuals into warnings, and looks for the cause of a misfit.

use ndarray::ArrayView1;

use super::carriers::Carrier;
use super::{Measurement, MisfitCause, Verdict, Warning, WarningKind};
use crate::fit::{FALSE_MISFITS, FALSE_OUTLIERS};
use crate::noise::confidence::chi_squared_tail;
use crate::noise::coupling::{self, Coupling};
use crate::noise::drift::Timeline;
use crate::noise::readings::ReadingErrors;
use crate::{Fit, Result};

/// A drift that needs to raise σ by more than this explains nothing.
const MOST_SIGMA_FACTOR: f64 = 1.3;
/// Readings of other states leave residuals of at least this many σ, and of this share of the readings' own scatter.
const WRONG_STATES_SIGMAS: f64 = 5.0;
const WRONG_STATES_SHARE: f64 = 0.1;

/// One of a carrier's fits, and its place in the measurement.
pub(super) struct ResidualTest<'a> {
    pub measurement: &'a Measurement,
    pub carrier: &'a Carrier,
    pub fit: &'a Fit,
    /// How many such tests the measurement makes.
    pub tests: f64,
}

impl ResidualTest<'_> {
    pub fn is_misfit(&self) -> Result<bool> {
        let p_value = self.fit.chi_squared_test()?.and_then(|goodness| goodness.p_value());
        Ok(p_value.is_some_and(|p| p < FALSE_MISFITS / self.tests))
    }

    /// Whether a launch that was taken as exact is not: the repeats fit the given σ, the distinct states do not, and
    /// a few outliers among them do not explain it.
    pub fn shows_launch_errors(&self) -> Result<bool> {
        let is_assumed = !self.fit.plan().has_own_errors() && self.measurement.stated_fidelity.is_none();
        if !is_assumed || !self.is_misfit()? || !self.fit.has_repeats() {
            return Ok(false);
        }
        let Some(sigmas) = self.fit.sigmas()? else { return Ok(false) };
        let states = self.fit.plan().distinct();
        let is_few = |count: usize| count <= states.spare / 2;
        Ok(states.spare > 0
            && chi_squared_tail((self.fit.deviations() / &sigmas).pow2().sum(), states.repeats) > FALSE_MISFITS
            && !self.fit.outliers(FALSE_OUTLIERS, sigmas.view())?.to_blame.is_some_and(is_few))
    }

    /// A drift would move each reading by its `gains` times the drift.
    pub fn warnings(&self, gains: ArrayView1<'_, f64>) -> Result<Vec<Warning>> {
        let is_misfit = self.is_misfit()?;
        let misfit = |cause| WarningKind::Misfit { observable: self.fit.observable, cause }.at(self.carrier.place());
        if is_misfit && self.looks_like_drift(gains)? {
            return Ok(vec![misfit(MisfitCause::Drift)]);
        }
        let outliers = self.fit.outliers(FALSE_MISFITS / self.tests, gains)?;
        let mut warnings = Vec::new();
        if is_misfit {
            warnings.push(misfit(if outliers.to_blame.is_some() {
                MisfitCause::Outliers
            } else if self.looks_like_other_states()? {
                MisfitCause::WrongStates
            } else {
                MisfitCause::Unknown
            }));
        }
        for suspect in outliers.suspects {
            let verdict = if suspect.is_proven { Verdict::Kept } else { Verdict::Disputed };
            let kind = WarningKind::Outlier { observable: self.fit.observable, score: suspect.score, verdict };
            warnings.push(kind.at(self.measurement.place_of_row(self.carrier.rows[suspect.reading])));
        }
        Ok(warnings)
    }

    /// Whether a smooth drift removes the misfit. Without times, the rows are taken to be in the order of their shots.
    fn looks_like_drift(&self, gains: ArrayView1<'_, f64>) -> Result<bool> {
        if self.fit.drift.is_some() {
            return Ok(false);
        }
        let given = self.measurement.columns.times.as_ref();
        let times: Vec<f64> =
            self.carrier.rows.iter().map(|&row| given.map_or(row as f64, |times| times[row])).collect();
        let steady = self.fit.clone().without_drift(&Timeline::new(times, &[], &self.fit.plan().schedule), gains)?;
        let is_modest = steady.drift.as_ref().is_some_and(|drift| {
            drift.sigma_factors.iter().all(|&factor| factor < MOST_SIGMA_FACTOR)
                && drift.parameters < 0.5 * self.fit.degrees_of_freedom() as f64
        });
        let p_value = steady.chi_squared_test()?.and_then(|goodness| goodness.p_value());
        Ok(is_modest && p_value.is_some_and(|p| p > FALSE_MISFITS))
    }

    fn looks_like_other_states(&self) -> Result<bool> {
        // Repeats agree whichever state they are of.
        let errors = self.fit.reading_errors()?.filter(|_| !self.fit.is_judged_by_repeats());
        let Some(ReadingErrors { noise, .. }) = errors else { return Ok(false) };
        let excess = noise.confidence.inflation.sqrt();
        // Over random states, ⟨s|T|s⟩ scatters by about ‖v‖/N.
        let scatter = self.fit.vector.dot(&self.fit.vector).sqrt() / self.fit.estimator.set().modes() as f64;
        Ok(excess > WRONG_STATES_SIGMAS && excess * noise.sigmas.mean().unwrap_or(0.0) > WRONG_STATES_SHARE * scatter)
    }

    pub fn coupling_warning(&self, coupling: Option<Coupling>) -> Option<Warning> {
        let is_coupled = coupling?.p_value < coupling::FALSE_ALARMS / self.tests;
        let may_be_launch = self.measurement.stated_fidelity.is_none() && !self.fit.plan().has_own_errors();
        is_coupled
            .then(|| WarningKind::Coupling { observable: self.fit.observable, may_be_launch }.at(self.carrier.place()))
    }
}

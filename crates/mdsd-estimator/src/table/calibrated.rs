//! A measurement in the states that were really launched.

use std::borrow::Cow;
use std::sync::Arc;

use stokes_core::LaunchSet;
use stokes_core::message::{Message, Remedy};

use super::Measurement;
use super::columns::Sigma;
use crate::calibration::{CalibratedStates, Remaining};
use crate::{Error, Result, settings};

impl Measurement {
    /// With its calibration's states in place of the set's, and their efficiencies divided out of the powers. From here on it is
    /// a measurement like any other, with one more source of error.
    pub(crate) fn in_calibrated_states(&self) -> Result<Cow<'_, Self>> {
        let Some(calibration) = &self.calibration else { return Ok(Cow::Borrowed(self)) };
        if self.stated_fidelity.is_some() {
            let remedy = Some(Remedy::new("drop {}").with(settings::LAUNCH_FIDELITY));
            return Err(Error::Columns { problem: "a calibration has measured the launch's fidelity", remedy });
        }
        let mut calibrated = self.calibrated(calibration, &Arc::new(calibration.remaining()))?;
        if calibration.is_as_asked() {
            calibrated = self.clone();
            calibrated
                .remarks
                .push(Message::new("the calibration left the states as they were asked for, so it changes nothing"));
        }
        Ok(Cow::Owned(calibrated))
    }

    fn calibrated(&self, calibration: &CalibratedStates, remaining: &Arc<Remaining>) -> Result<Self> {
        self.check()?;
        if !calibration.is_of(&self.set) {
            let remedy = Some(Remedy::new("calibrate this set, and leave out any later round"));
            return Err(Error::Columns { problem: "the calibration is of other states", remedy });
        }
        let mut own = Self {
            set: LaunchSet::normalized(calibration.states().to_owned())?,
            groups: Some(self.group_sizes()),
            calibration: None,
            remaining: Some(remaining.clone()),
            ..self.clone()
        };
        let (efficiencies, columns) = (calibration.efficiencies(), &mut own.columns);
        let divide = |values: &mut Vec<f64>| {
            values.iter_mut().zip(&columns.states).for_each(|(value, &state)| *value /= efficiencies[state]);
        };
        columns.powers.iter_mut().for_each(divide);
        if let Some(Sigma::Common(sigma)) = columns.power_sigma {
            columns.power_sigma = Some(Sigma::Each(vec![sigma; columns.states.len()]));
        }
        if let Some(Sigma::Each(sigmas)) = &mut columns.power_sigma {
            divide(sigmas);
        }
        for run in [&mut own.back_to_back, &mut own.null_run, &mut own.mode_filter].into_iter().flatten() {
            *run = Arc::new(run.calibrated(calibration, remaining)?);
        }
        Ok(own)
    }
}

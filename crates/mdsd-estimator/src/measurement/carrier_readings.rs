//! What every stage of one carrier's analysis starts from.

use std::sync::Arc;

use ndarray::Axis;

use super::converter::Calibration;
use super::misfit::ResidualTest;
use super::selection::{Selection, Values};
use super::{Measurement, Warning, WarningKind};
use crate::noise::drift::{SharedDrifts, Timeline};
use crate::{Estimator, Fit, Place};

/// One carrier's rows, and the estimator that is planned for their states.
#[derive(Clone)]
pub(super) struct CarrierReadings<'a> {
    pub measurement: &'a Measurement,
    pub selection: Selection,
    pub estimator: Estimator,
    pub calibration: Arc<Calibration>,
    /// Whether the spare distinct states are to give the launch's fidelity.
    pub measures_launch: bool,
    /// `None` fits no drift.
    pub shared_drifts: Option<SharedDrifts>,
}

impl CarrierReadings<'_> {
    pub fn frequency_thz(&self) -> Option<f64> {
        self.selection.carrier.frequency_thz
    }

    pub fn place(&self) -> Place {
        self.selection.carrier.place()
    }

    /// A warning about this carrier.
    pub fn warning(&self, kind: WarningKind) -> Warning {
        kind.at(self.place())
    }

    /// Less those of a back-to-back run.
    pub fn delays(&self) -> Option<Values> {
        let mut delays = self.measurement.delay_values(&self.selection)?;
        if let Some(run) = &self.calibration.run {
            delays.readings -= &run.delays.select(Axis(0), &self.estimator.plan.schedule);
        }
        Some(delays)
    }

    /// Over the efficiencies of a back-to-back run.
    pub fn powers(&self) -> Option<Values> {
        let mut powers = self.measurement.power_values(&self.selection)?;
        if let Some(run) = &self.calibration.run {
            let efficiencies = run.efficiencies.select(Axis(0), &self.estimator.plan.schedule);
            powers.readings /= &efficiencies;
            powers.sigmas.iter_mut().for_each(|sigmas| *sigmas /= &efficiencies);
        }
        Some(powers)
    }

    pub fn timeline(&self) -> Option<Timeline> {
        Some(Timeline { shared: self.shared_drifts.clone()?, ..self.measurement.timeline(&self.selection.carrier)? })
    }

    /// The same readings, to be fitted with no drift.
    pub fn steady(&self) -> Self {
        Self { shared_drifts: None, ..self.clone() }
    }

    /// A sweep makes many tests, and should raise no more false alarms than one frequency does.
    pub fn tests(&self) -> f64 {
        let Selection { carrier, later_rows, .. } = &self.selection;
        self.measurement.columns.states.len() as f64 / (carrier.rows.len() + later_rows.len()) as f64
    }

    pub fn residual_test<'b>(&'b self, fit: &'b Fit) -> ResidualTest<'b> {
        ResidualTest { measurement: self.measurement, carrier: &self.selection.carrier, fit, tests: self.tests() }
    }
}

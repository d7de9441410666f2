//! What every stage of one carrier's analysis starts from.

use super::misfit::ResidualTest;
use super::selection::{Selection, Values};
use super::{Measurement, Warning, WarningKind};
use crate::noise::drift::Timeline;
use crate::{Estimator, Fit, Place};

/// One carrier's rows, and the estimator that is planned for their states.
pub(super) struct CarrierReadings<'a> {
    pub measurement: &'a Measurement,
    pub selection: Selection,
    pub estimator: Estimator,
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

    pub fn delays(&self) -> Option<Values> {
        self.measurement.delay_values(&self.selection)
    }

    pub fn powers(&self) -> Option<Values> {
        self.measurement.power_values(&self.selection)
    }

    pub fn timeline(&self) -> Option<Timeline> {
        self.measurement.timeline(&self.selection.carrier)
    }

    pub fn residual_test<'b>(&'b self, fit: &'b Fit) -> ResidualTest<'b> {
        ResidualTest { measurement: self.measurement, carrier: &self.selection.carrier, fit }
    }
}

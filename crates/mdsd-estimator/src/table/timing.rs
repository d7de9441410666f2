//! Timed traces as a measurement's columns.

use ndarray::Array1;

use super::Measurement;
use crate::pulse::{ReadingColumns, Timing};

impl Measurement {
    /// Takes the delays, the powers, their σ and any launched powers from timed traces, one for each row.
    ///
    /// The traces' unit of time is `unit_ps` picoseconds: 1e12 if it is the second. A flat trace is a blank row. The
    /// timing's [messages](Timing::messages) become [remarks](Self::remarks).
    pub fn timing(self, timing: &Timing, unit_ps: f64) -> Self {
        let ReadingColumns { delays, delay_stds, areas, area_stds, launched } = timing.traces().iter().collect();
        let in_ps = |times: Vec<f64>| Array1::from(times) * unit_ps;
        let mut measurement = self.remarks(timing.messages()).allow_blanks().delays_ps(&in_ps(delays)).powers(&areas);
        if let Some(stds) = delay_stds {
            measurement = measurement.sigmas_ps(&in_ps(stds));
        }
        if let Some(stds) = area_stds {
            measurement = measurement.power_sigmas(&stds);
        }
        if let Some(launched) = launched {
            measurement = measurement.launched_powers(&launched);
        }
        measurement
    }
}

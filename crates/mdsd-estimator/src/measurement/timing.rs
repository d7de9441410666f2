//! Timed traces as a measurement's columns.

use super::Measurement;
use crate::pulse::{Reading, TimedTrace, Timing};

impl Measurement {
    /// Takes the delays, the powers, their σ and any launched powers from timed traces, one for each row.
    ///
    /// The traces' unit of time is `unit_ps` picoseconds: 1e12 if it is the second. A flat trace is a blank row. The
    /// timing's warnings become [notes](Self::notes), and so does each kind of warning of its pulses.
    pub fn timing(self, timing: &Timing, unit_ps: f64) -> Self {
        let readings: Vec<Option<Reading>> = timing.traces().iter().map(|trace| trace.reading()).collect();
        let column = |get: &dyn Fn(Reading) -> f64| -> Vec<f64> {
            readings.iter().map(|reading| reading.map_or(f64::NAN, get)).collect()
        };
        let mut notes: Vec<String> = timing.warnings().iter().map(ToString::to_string).collect();
        let pulses = timing.traces().iter().flat_map(|trace| trace.signal().into_iter().chain(trace.reference()));
        for warning in pulses.flat_map(|pulse| pulse.warnings()) {
            let note = format!("in some traces, {warning}");
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        let mut measurement = self.notes(notes).allow_blanks().delays_ps(&column(&|reading| reading.delay * unit_ps));
        measurement = measurement.powers(&column(&|reading| reading.area));
        let timed = || timing.traces().iter().filter(|trace| trace.reading().is_some());
        if timed().map(TimedTrace::usable_delay_std).all(|std| std.is_some()) {
            measurement = measurement.sigmas_ps(&column(&|reading| reading.delay_std * unit_ps));
        }
        if timed().map(TimedTrace::usable_area_std).all(|std| std.is_some()) {
            measurement = measurement.power_sigmas(&column(&|reading| reading.area_std));
        }
        if readings.iter().flatten().any(|reading| reading.launched.is_some()) {
            measurement = measurement.launched_powers(&column(&|reading| reading.launched.unwrap_or(f64::NAN)));
        }
        measurement
    }
}

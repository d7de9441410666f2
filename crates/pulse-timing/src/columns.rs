//! Timed traces as columns of readings.

use super::gates::Gate;
use super::timing::{Reading, TimedTrace};

/// The readings of some timed traces, in the traces' units. Each column has an entry for each trace, which is NaN if
/// that trace is flat.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ReadingColumns {
    /// The delays.
    pub delays: Vec<f64>,
    /// Their σ, unless some trace [shows no noise](TimedTrace::usable_delay_std).
    pub delay_stds: Option<Vec<f64>>,
    /// The pulses' areas, which stand for their powers.
    pub areas: Vec<f64>,
    /// Their σ, unless some trace shows no noise.
    pub area_stds: Option<Vec<f64>>,
    /// The references' areas, which stand for the launched powers, if every trace has a reference.
    pub launched: Option<Vec<f64>>,
    /// The rms widths of the pulses, and of the references.
    pub widths: [Option<Vec<f64>>; 2],
    /// The [gates'](crate::Gate) weights, the light between them, and that in the other ones.
    pub gates: [Option<Vec<f64>>; 3],
}

impl<'a> FromIterator<&'a TimedTrace> for ReadingColumns {
    fn from_iter<I: IntoIterator<Item = &'a TimedTrace>>(traces: I) -> Self {
        let traces: Vec<&TimedTrace> = traces.into_iter().collect();
        let always =
            |cell: fn(Reading) -> f64| traces.iter().map(|trace| trace.reading().map_or(f64::NAN, cell)).collect();
        let if_complete = |cell: fn(&TimedTrace) -> Option<f64>| {
            traces.iter().map(|trace| if trace.reading().is_some() { cell(trace) } else { Some(f64::NAN) }).collect()
        };
        // The carriers of a sweep need not all have their groups apart.
        let of_gates = |cell: fn(Gate) -> f64| {
            traces
                .iter()
                .any(|trace| trace.gate.is_some())
                .then(|| traces.iter().map(|trace| trace.gate.map_or(0.0, cell)).collect())
        };
        Self {
            delays: always(|reading| reading.delay),
            delay_stds: if_complete(TimedTrace::usable_delay_std),
            areas: always(|reading| reading.area),
            area_stds: if_complete(TimedTrace::usable_area_std),
            launched: if_complete(|trace| trace.reading()?.launched),
            widths: [if_complete(|trace| trace.widths[0]), if_complete(|trace| trace.widths[1])],
            gates: [of_gates(|gate| gate.weight), of_gates(|gate| gate.between), of_gates(|gate| gate.in_others)],
        }
    }
}

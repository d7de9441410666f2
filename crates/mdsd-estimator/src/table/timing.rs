//! Timed traces as a measurement's columns, and the columns on the pulses' shapes.

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{Array1, AsArray};
use num_traits::AsPrimitive;

use super::Measurement;
use super::measurement::column;
use crate::pulse::{ImpulseResponse, ReadingColumns, Timing};

/// A column on the pulses' shapes, as [`Measurement::shapes`] takes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// The pulse's rms width in ps, as the weight of any gate mixes that in the gate with that of the whole trace.
    WidthPs,
    /// The launched pulse's.
    LaunchedWidthPs,
    /// The three numbers of a [`Gate`](crate::pulse::Gate): its weight,
    GateWeight,
    /// the share of the light between the gates,
    BetweenGates,
    /// and that in the other groups' gates.
    InOtherGates,
}

impl Shape {
    pub(super) const ALL: [Self; 5] =
        [Self::WidthPs, Self::LaunchedWidthPs, Self::GateWeight, Self::BetweenGates, Self::InOtherGates];
}

impl Measurement {
    /// Takes all that timed traces give, one for each row. Set the [states](Self::states) first: with a set by groups, the traces are then
    /// timed [in gates](Timing::in_gates).
    ///
    /// The traces' unit of time is `unit_ps` picoseconds: 1e12 if it is the second. A flat trace is a blank row. The
    /// timing's [messages](Timing::messages) become [remarks](Self::remarks).
    pub fn timing(mut self, timing: &Timing, unit_ps: f64) -> Self {
        let gated = self.set.groups_of_states().and_then(|groups| {
            let of_rows = self.columns.states.iter().map(|&state| *groups.get(state)?);
            timing.clone().in_gates(&self.set.group_sizes(), of_rows).ok()
        });
        let timing = gated.map_or(Cow::Borrowed(timing), Cow::Owned);
        let ReadingColumns { delays, delay_stds, areas, area_stds, launched, widths, gates, .. } =
            timing.traces().iter().collect();
        let in_ps = |times: Vec<f64>| Array1::from(times) * unit_ps;
        let ([width, launched_width], [weight, between, in_others]) =
            (widths.map(|own| Some(in_ps(own?).to_vec())), gates);
        self.columns.shapes = [width, launched_width, weight, between, in_others];
        self.columns.launched = launched.or(self.columns.launched);
        self.response = timing.impulse_response().and_then(|own| own.scaled(unit_ps).ok()).map(Arc::new);
        let mut measurement = self.remarks(timing.messages()).allow_blanks().delays_ps(&in_ps(delays)).powers(&areas);
        if let Some(stds) = delay_stds {
            measurement = measurement.sigmas_ps(&in_ps(stds));
        }
        if let Some(stds) = area_stds {
            measurement = measurement.power_sigmas(&stds);
        }
        measurement
    }

    /// Sets a column on the pulses' shapes, in which NaN is unknown. With the widths, the intervals allow for a short pulse's averaging of the
    /// fiber over its spectrum. Without them the pulses are taken to be long.
    pub fn shapes<'a, T: AsPrimitive<f64>>(mut self, shape: Shape, values: impl AsArray<'a, T>) -> Self {
        self.columns.shapes[shape as usize] = Some(column(values));
        self
    }

    /// Sets the mean of the traces, with its times in ps. It gives the times of flight of groups that arrive apart.
    pub fn impulse_response(self, response: ImpulseResponse) -> Self {
        Self { response: Some(Arc::new(response)), ..self }
    }

    /// The mean of the traces, if it was set.
    pub fn mean_trace(&self) -> Option<&ImpulseResponse> {
        self.response.as_deref()
    }

    /// The known values of a column in these rows.
    pub(crate) fn shape_of(&self, shape: Shape, rows: &[usize]) -> Array1<f64> {
        let values = self.columns.shapes[shape as usize].iter().flat_map(|all| rows.iter().map(|&row| all[row]));
        values.filter(|value| !value.is_nan()).collect()
    }
}

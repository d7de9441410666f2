//! The timed traces of a measurement, with what they say together.

use std::collections::HashMap;
use std::fmt;
use std::hash::Hash;

use stokes_core::message::{Explain, Message};

use super::channel::TimingMethod;
use super::gates::Gate;
use super::noise::NoiseSource;
use super::outcome::Pulse;
use super::profile::Profile;
use super::record::median;
use super::repeats::{Repeat, excess_variance};
use super::response::ImpulseResponse;
use crate::Result;
use crate::error::check_length;

/// A template is advised from this gain on: it then saves half of the shots.
const ADVISED_GAIN_DB: f64 = 3.0;
/// A σ under this share of the sample interval, or of the area, is rounding error.
const NO_NOISE: f64 = 1e-9;

/// A reason to doubt all the readings of a [`Timing`]. Each [`Pulse`] also has its own.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(tag = "kind", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum TimingWarning {
    /// First moments do not follow the pulse one to one, and the error passes σ. The window cuts the
    /// pulse, or the baseline is taken on its wings, or droops.
    #[non_exhaustive]
    MomentScale {
        /// The relative error of a difference between delays.
        error: f64,
    },
    /// First moments scatter about the template's delays by more than the noise near the pulse
    /// explains, as they do if the baseline wanders. σ includes it.
    #[non_exhaustive]
    SlowNoise {
        /// By how much the typical σ grew.
        factor: f64,
    },
    /// Repeats scatter by more than the noise in their traces explains. σ includes it.
    #[non_exhaustive]
    RepeatsScatter {
        /// By how much the typical σ of a delay grew.
        factor: f64,
    },
    /// The pulses differ so much in shape that they hide the noise under them, and the samples beside
    /// them cannot stand in for it. σ may lack shot noise, or hold changes of shape.
    ShapesDiffer,
    /// The noise is correlated for longer than the records let one measure, so σ may be too small.
    LongCorrelation,
    /// The traces hold so little independent noise that σ is itself uncertain.
    #[non_exhaustive]
    UncertainNoise {
        /// The relative standard error of σ, roughly.
        error: f64,
    },
}

impl Explain for TimingWarning {
    fn message(&self) -> Message {
        let (cause, remedy) = match self {
            Self::MomentScale { error } => (
                format!("differences between first moments are off by {:+.2} %, which passes σ", 100.0 * error),
                "record more baseline around the pulse, or use the template method",
            ),
            Self::SlowNoise { factor } => (
                format!(
                    "the first moments scatter {factor:.1} times as much as the noise near the pulse explains, and σ \
                     includes that"
                ),
                "narrow the window, or use the template method",
            ),
            Self::RepeatsScatter { factor } => (
                format!(
                    "repeats scatter {factor:.1} times as much as the noise in their traces explains, and σ includes \
                     that"
                ),
                "if it is trigger jitter, a reference channel removes it; if it is a fast drift, read the monitors more often",
            ),
            Self::ShapesDiffer => (
                "the pulses differ too much in shape to show the noise under them, so σ is in doubt".to_owned(),
                "record more baseline, at a higher rate",
            ),
            Self::LongCorrelation => (
                "the noise is correlated for longer than these records can show, so σ may be too small".to_owned(),
                "take repeats",
            ),
            Self::UncertainNoise { error } => {
                (format!("σ is itself uncertain by about {:.0} %", 100.0 * error), "take more traces, or longer ones")
            }
        };
        Message::new(cause).with_remedy(remedy)
    }
}

impl fmt::Display for TimingWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

/// A way to a better measurement. Unlike a warning, it casts no doubt on this one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(tag = "kind", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Advice {
    /// A template would gain more than 3 dB over the first moment, even with its bias.
    #[non_exhaustive]
    UseTemplate {
        /// 20 log₁₀ of the ratio of the typical errors.
        gain_db: f64,
    },
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::UseTemplate { gain_db } = self;
        write!(formatter, "the template method would gain {gain_db:.1} dB over the first moment")
    }
}

/// What one shot gives to an estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Reading {
    /// The pulse's delay, less that of the reference if there is one.
    pub delay: f64,
    /// Its standard deviation, with the reference's noise and any further scatter of repeats.
    pub delay_std: f64,
    /// The pulse's area.
    pub area: f64,
    /// Its standard deviation. With a reference, `area_std / launched` is that of `area / launched`.
    pub area_std: f64,
    /// The reference's area, which is proportional to the launched energy.
    pub launched: Option<f64>,
    /// The pulse's rms width, or in a gate that of its light there. A bipolar pulse has none.
    pub width: Option<f64>,
    /// The reference's.
    pub launched_width: Option<f64>,
    /// What the [gates](Timing::in_gates) show, if the mode groups arrive apart.
    pub gate: Option<Gate>,
}

/// One shot, timed. It serializes as its part, its reading and its two pulses.
#[derive(Debug, Clone, PartialEq)]
pub struct TimedTrace {
    pub(super) part: usize,
    pub(super) signal: Option<Pulse>,
    pub(super) reference: Option<Pulse>,
    pub(super) has_reference: bool,
    /// The time between the signal's samples.
    pub(super) interval: f64,
    /// Those of the signal and of the reference.
    pub(super) widths: [Option<f64>; 2],
    pub(super) gate: Option<Gate>,
    /// What repeats add to the σ of the delay, and to that of the area as a share of it.
    pub(super) repeats: [f64; 2],
}

#[cfg(feature = "serde")]
impl serde::Serialize for TimedTrace {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let mut fields = serializer.serialize_struct("TimedTrace", 4)?;
        fields.serialize_field("part", &self.part)?;
        fields.serialize_field("reading", &self.reading())?;
        fields.serialize_field("signal", &self.signal)?;
        fields.serialize_field("reference", &self.reference)?;
        fields.end()
    }
}

impl TimedTrace {
    /// The part of the source that it came from: for an array, its row.
    pub fn part(&self) -> usize {
        self.part
    }

    /// The delay and the area. `None` if the trace or its reference is flat.
    pub fn reading(&self) -> Option<Reading> {
        let Pulse { delay, delay_std, area, area_std, .. } = *self.signal.as_ref()?;
        let tap = if self.has_reference { Some(self.reference.as_ref()?) } else { None };
        let of_tap = |of: fn(&Pulse) -> f64| tap.map_or(0.0, of);
        Some(Reading {
            delay: delay - of_tap(Pulse::delay),
            delay_std: delay_std.hypot(of_tap(Pulse::delay_std)).hypot(self.repeats[0]),
            area_std: area_std.hypot(area * of_tap(|tap| tap.area_std / tap.area).hypot(self.repeats[1])),
            launched: tap.map(Pulse::area),
            width: self.widths[0],
            launched_width: self.widths[1],
            gate: self.gate,
            area,
        })
    }

    /// The reading's `delay_std`, if it can weight a fit. A computed or coarsely rounded trace shows no noise, and has none.
    pub fn usable_delay_std(&self) -> Option<f64> {
        Some(self.reading()?.delay_std).filter(|&std| std > NO_NOISE * self.interval)
    }

    /// The same for its `area_std`.
    pub fn usable_area_std(&self) -> Option<f64> {
        self.reading().filter(|reading| reading.area_std > NO_NOISE * reading.area).map(|reading| reading.area_std)
    }

    /// The pulse after the fiber, with its warnings and the noise of its own trace. `None` if that is flat.
    pub fn signal(&self) -> Option<&Pulse> {
        self.signal.as_ref()
    }

    /// The same for the reference, if there is one.
    pub fn reference(&self) -> Option<&Pulse> {
        self.reference.as_ref()
    }

    pub(super) fn clear_reading(&self) -> Option<Reading> {
        self.reading().filter(|_| self.signal.iter().chain(&self.reference).all(Pulse::is_clear))
    }
}

/// The result of a [`Timer`](super::Timer). Times have the unit of the traces.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Timing {
    pub(super) method: TimingMethod,
    pub(super) noise_source: NoiseSource,
    pub(super) traces: Vec<TimedTrace>,
    pub(super) warnings: Vec<TimingWarning>,
    pub(super) advice: Vec<Advice>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) template: Option<TemplateErrors>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) response: Option<ImpulseResponse>,
    /// For the gates: each clear signal's profile with its reference's delay, and the mean of the references.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) profiles: Vec<Option<(Profile, f64)>>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) mean_reference: Option<Profile>,
}

/// What a template gives on these traces, or would give.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct TemplateErrors {
    /// The typical σ of a reading.
    pub delay_std: f64,
    /// The fiber's delay spread, and the most that it can bias one.
    pub spread: f64,
    pub bias: f64,
}

impl Timing {
    /// Each shot, in the order of the source.
    pub fn traces(&self) -> &[TimedTrace] {
        &self.traces
    }

    /// The mean of the traces. Bipolar pulses have none.
    pub fn impulse_response(&self) -> Option<&ImpulseResponse> {
        self.response.as_ref()
    }

    /// How the delays were found.
    pub fn method(&self) -> TimingMethod {
        self.method
    }

    /// How the signal's noise was found.
    pub fn noise_source(&self) -> NoiseSource {
        self.noise_source
    }

    /// Reasons to doubt all the readings.
    pub fn warnings(&self) -> &[TimingWarning] {
        &self.warnings
    }

    /// Those warnings, and then each kind of fault that single traces have, with the first trace that has it.
    pub fn messages(&self) -> Vec<Message> {
        let mut messages: Vec<Message> = self.warnings.iter().map(Explain::message).collect();
        let mut seen = Vec::new();
        for trace in &self.traces {
            let pulses = trace.signal.iter().chain(&trace.reference);
            let flat = trace.reading().is_none().then(|| Message::new("a channel is flat, so there is no reading"));
            for fault in pulses.flat_map(Pulse::warnings).map(Explain::message).chain(flat) {
                if !seen.contains(&fault) {
                    messages.push(fault.clone().after(format_args!("in some traces, first at index {}, ", trace.part)));
                    seen.push(fault);
                }
            }
        }
        messages
    }

    /// Ways to a better measurement.
    pub fn advice(&self) -> &[Advice] {
        &self.advice
    }

    /// Adds to each σ what repeats show and no single trace can: trigger jitter, and changes of the
    /// pulse's energy. `states` names the state of each trace, and the traces are in the order in
    /// which they were taken.
    ///
    /// The scatter is pooled over all states, and counts only if it is clearly more than the traces'
    /// noise, so a few repeats do not make σ noisy. Drift between distant repeats does not count.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) unless there is one state for each trace.
    pub fn with_repeats(self, states: impl IntoIterator<Item = impl Eq + Hash>) -> Result<Self> {
        let steps: Vec<u64> = (0..self.traces.len() as u64).collect();
        self.with_repeats_at(states, &steps)
    }

    /// [`with_repeats`](Self::with_repeats), for traces that were taken in the order of these steps.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) unless there is one state and one step for each trace.
    pub fn with_repeats_at(mut self, states: impl IntoIterator<Item = impl Eq + Hash>, steps: &[u64]) -> Result<Self> {
        /// A smaller growth of σ is not worth a warning.
        const NOTABLE_FACTOR: f64 = 1.5;
        let mut numbers = HashMap::new();
        let number = |state| {
            let next = numbers.len();
            *numbers.entry(state).or_insert(next)
        };
        let states: Vec<usize> = states.into_iter().map(number).collect();
        check_length("states", self.traces.len(), states.len())?;
        check_length("steps", self.traces.len(), steps.len())?;
        let mut order: Vec<usize> = (0..steps.len()).collect();
        order.sort_by_key(|&trace| steps[trace]);

        let mut delays = Vec::new();
        let mut powers = Vec::new();
        for (time, trace) in order.into_iter().enumerate() {
            let state = states[trace];
            if let Some(Reading { delay, delay_std, area, area_std, launched, .. }) = self.traces[trace].clear_reading()
            {
                delays.push(Repeat { time, state, value: delay, variance: delay_std.powi(2) });
                // The pulse's energy is a factor, so its scatter adds to the logarithm.
                let value = (area / launched.unwrap_or(1.0)).ln();
                powers.push(Repeat { time, state, value, variance: (area_std / area).powi(2) });
            }
        }
        let jitter = excess_variance(&delays).unwrap_or(0.0).sqrt();
        let flicker = excess_variance(&powers).unwrap_or(0.0).sqrt();
        let before = self.typical_std();
        for trace in &mut self.traces {
            trace.repeats = [trace.repeats[0].hypot(jitter), trace.repeats[1].hypot(flicker)];
        }
        let factor = self.typical_std() / before;
        if factor > NOTABLE_FACTOR {
            self.warnings.push(TimingWarning::RepeatsScatter { factor });
        }
        if let Some(template) = &mut self.template {
            template.delay_std = template.delay_std.hypot(jitter);
        }
        self.weigh_template();
        Ok(self)
    }

    fn typical_std(&self) -> f64 {
        median(self.traces.iter().filter_map(|trace| Some(trace.reading()?.delay_std)))
    }

    /// Sets the advice for a template, by the present σ.
    pub(super) fn weigh_template(&mut self) {
        let gain_db = self.template.map(|own| 20.0 * (self.typical_std() / own.delay_std.hypot(own.bias)).log10());
        let is_advised =
            |&gain_db: &f64| self.method == TimingMethod::Moment && gain_db.is_finite() && gain_db > ADVISED_GAIN_DB;
        self.advice = Vec::from_iter(gain_db.filter(is_advised).map(|gain_db| Advice::UseTemplate { gain_db }));
    }

    /// Once the pulses prove to be several, a comparison with one template says nothing.
    pub(super) fn forget_the_template(&mut self) {
        self.warnings
            .retain(|warning| !matches!(warning, TimingWarning::MomentScale { .. } | TimingWarning::SlowNoise { .. }));
        self.template = None;
        self.weigh_template();
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, trace) in self.traces.iter().enumerate() {
            write!(formatter, "trace {index}: ")?;
            match trace.reading() {
                Some(reading) => write!(formatter, "{reading}")?,
                None => formatter.write_str("no pulse")?,
            }
            for warning in trace.signal.iter().flat_map(Pulse::warnings) {
                write!(formatter, "; {warning}")?;
            }
            for warning in trace.reference.iter().flat_map(Pulse::warnings) {
                write!(formatter, "; in the reference, {warning}")?;
            }
            writeln!(formatter)?;
        }
        write!(formatter, "{}", self.noise_source)?;
        self.warnings.iter().try_for_each(|warning| write!(formatter, "\nwarning: {warning}"))?;
        self.advice.iter().try_for_each(|advice| write!(formatter, "\nadvice: {advice}"))
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { delay, delay_std, area, area_std, launched, .. } = self;
        write!(formatter, "delay {delay:.8e} ± {delay_std:.2e}, area {area:.5e} ± {area_std:.2e}")?;
        launched.map_or(Ok(()), |launched| write!(formatter, ", launched {launched:.5e}"))
    }
}

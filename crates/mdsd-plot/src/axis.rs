//! An axis, and the scale that it becomes once the data are known.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::{Error, Result};

/// Past this size, the difference of two values may overflow.
pub(crate) const LARGEST_VALUE: f64 = 1e300;
/// Below this span, a share of it may underflow.
pub(crate) const SMALLEST_SPAN: f64 = 1e-290;
/// Values closer than this share of their size differ only by rounding.
const RESOLUTION: f64 = 1e-13;
/// The room beyond the data at each end, as a share of their span.
const MARGIN: f64 = 0.04;
/// Keeps a tick or a power of ten that rounding has put just on the wrong side of a limit.
const SLACK: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Integer,
    Log,
}

impl Kind {
    /// Where a value lies along the axis.
    fn position(self, value: f64) -> f64 {
        /// Inlined, it is computed for every point of a linear axis too, and then dropped.
        #[inline(never)]
        fn logarithm(value: f64) -> f64 {
            value.log10()
        }
        // The open lower end of an error bar is the one negative value that has a place on a log axis.
        if self == Self::Log && value != f64::NEG_INFINITY { logarithm(value) } else { value }
    }

    fn value(self, position: f64) -> f64 {
        if self == Self::Log { 10_f64.powf(position) } else { position }
    }
}

/// An axis with a label, which should name the unit. It spans the data unless given a range.
///
/// ```
/// use mdsd_plot::{Axis, Chart};
///
/// let chart = Chart::new("Error", Axis::log("Shots").range(1e3, 1e6), Axis::linear("Error (ps)"));
/// assert!(chart.svg()?.contains("10000"));
/// # Ok::<(), mdsd_plot::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Axis {
    pub(crate) label: String,
    kind: Kind,
    range: Option<(f64, f64)>,
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), kind: Kind::Linear, range: None }
    }

    /// A linear axis with ticks at whole numbers only.
    pub fn integer(label: impl Into<String>) -> Self {
        Self { kind: Kind::Integer, ..Self::linear(label) }
    }

    /// A logarithmic axis.
    pub fn log(label: impl Into<String>) -> Self {
        Self { kind: Kind::Log, ..Self::linear(label) }
    }

    /// Sets the values at the left or bottom end and at the other.
    pub fn range(self, from: f64, to: f64) -> Self {
        Self { range: Some((from, to)), ..self }
    }

    /// NaN among the `values` is a gap.
    pub(crate) fn scale(&self, values: impl Iterator<Item = f64>) -> Result<Scale> {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in values.filter(|value| !value.is_nan()) {
            let position = self.checked_position(value)?;
            low = low.min(position);
            high = high.max(position);
        }
        if let Some((from, to)) = self.range.filter(|(from, to)| from != to) {
            return Ok(Scale { kind: self.kind, from: self.checked_position(from)?, to: self.checked_position(to)? });
        }
        if low > high {
            // There are no data.
            low = 0.0;
            high = 1.0;
        }
        let span = high - low;
        let size = high.abs().max(low.abs());
        let is_one_value = span <= (RESOLUTION * size).max(SMALLEST_SPAN);
        let mut margin = if is_one_value { (0.01 * size).max(0.5) } else { MARGIN * span };
        if self.kind == Kind::Integer {
            margin = margin.max(0.5);
        }
        Ok(Scale { kind: self.kind, from: low - margin, to: high + margin })
    }

    fn checked_position(&self, value: f64) -> Result<f64> {
        let position = self.kind.position(value);
        if position.abs() <= LARGEST_VALUE {
            Ok(position)
        } else {
            Err(Error::Value { scale: self.label.clone(), value })
        }
    }
}

/// The ends are logarithms on a logarithmic axis.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    kind: Kind,
    from: f64,
    to: f64,
}

impl Scale {
    /// The distance between ticks: 1, 2 or 5 times a power of ten.
    fn step(&self) -> f64 {
        let span = (self.to - self.from).abs();
        // Labels that share more than three leading digits are long, and need room.
        let shared_digits = (self.from.abs().max(self.to.abs()) / span).log10();
        let most_steps = if shared_digits > 3.0 { 6.0 } else { 9.0 };
        let least = span / most_steps;
        let decade = 10_f64.powf(least.log10().floor());
        let round = [1.0, 2.0, 5.0].map(|factor| factor * decade).into_iter().find(|&step| step >= least);
        let step = round.unwrap_or(10.0 * decade);
        if self.kind == Kind::Linear { step } else { step.max(1.0) }
    }

    pub(crate) fn ticks(&self) -> Vec<f64> {
        let low = self.from.min(self.to);
        let high = self.from.max(self.to);
        let step = self.step();
        // A logarithmic axis of few decades gets ticks inside them too.
        let factors: &[f64] = if self.kind == Kind::Log && high - low < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        // From the multiple before the axis, whose inner ticks may be on it, to past its at most 9 steps.
        let multiples = (-1..12).map(|k| ((low / step).ceil() + f64::from(k)) * step);
        multiples
            .flat_map(|multiple| factors.iter().map(move |factor| multiple + factor.log10()))
            .filter(|position| (low - SLACK * step..=high + SLACK * step).contains(position))
            .map(|position| self.kind.value(position))
            .collect()
    }

    /// A tick with just the digits that tell it from its neighbors.
    pub(crate) fn label(&self, tick: f64) -> String {
        if self.kind != Kind::Log && tick.abs() < 0.5 * self.step() {
            return "0".to_owned();
        }
        let exponent_of = |value: f64| (value.abs().log10() + SLACK).floor() as i32;
        let last_digit = exponent_of(if self.kind == Kind::Log { tick } else { self.step() });
        let first_digit = exponent_of(tick).max(last_digit);
        let has_many_zeros = (last_digit < -4 && first_digit < -1) || last_digit > 5;
        let text = if has_many_zeros {
            format!("{tick:.*e}", (first_digit - last_digit) as usize)
        } else {
            format!("{tick:.*}", (-last_digit).max(0) as usize)
        };
        text.replace('-', "−")
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = ((self.kind.position(*value) - self.from) / (self.to - self.from)).clamp(0.0, 1.0);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.kind.value(self.from)..self.kind.value(self.to)
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, tick: &f64) -> String {
        self.label(*tick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_tell_neighbors_apart() {
        let labels = |axis: Axis, from, to| {
            let scale = axis.range(from, to).scale([].into_iter()).unwrap();
            scale.ticks().into_iter().map(|tick| scale.label(tick)).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(labels(Axis::linear(""), 193.4, 193.402), "193.4000 193.4005 193.4010 193.4015 193.4020");
        assert_eq!(labels(Axis::linear(""), -2e-9, 3.2e-9), "−2e−9 −1e−9 0 1e−9 2e−9 3e−9");
        assert_eq!(labels(Axis::integer(""), 0.5, 2.5), "1 2");
        assert_eq!(labels(Axis::log(""), 0.03, 4.0), "0.05 0.1 0.2 0.5 1 2");
        assert!(Axis::log("").scale([0.0].into_iter()).is_err());
    }
}

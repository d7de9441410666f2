//! An axis, and the scale that it becomes once the data are known.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Integer,
    Log,
}

/// An axis with a label, which should name the unit. It spans the data unless given a range.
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
        let mut scale = Scale { kind: self.kind, from: f64::INFINITY, to: f64::NEG_INFINITY };
        let position = |value: f64| {
            let position = if self.kind == Kind::Log { value.log10() } else { value };
            if position.abs() <= 1e300 { Ok(position) } else { Err(Error::Value { scale: self.label.clone(), value }) }
        };
        for position in values.filter(|value| !value.is_nan()).map(position) {
            let position = position?;
            (scale.from, scale.to) = (scale.from.min(position), scale.to.max(position));
        }
        if let Some((from, to)) = self.range.filter(|range| range.0 != range.1) {
            return Ok(Scale { from: position(from)?, to: position(to)?, ..scale });
        }
        if scale.from > scale.to {
            (scale.from, scale.to) = (0.0, 1.0);
        }
        let (span, size) = (scale.to - scale.from, scale.to.abs().max(scale.from.abs()));
        let margin = if span > 1e-13 * size && span > 1e-290 { 0.04 * span } else { (0.01 * size).max(0.5) };
        let margin = if self.kind == Kind::Integer { margin.max(0.5) } else { margin };
        Ok(Scale { from: scale.from - margin, to: scale.to + margin, ..scale })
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
    fn step(&self) -> f64 {
        // Long labels need room.
        let digits = (self.from.abs().max(self.to.abs()) / (self.to - self.from).abs()).log10();
        let least = (self.to - self.from).abs() / if digits > 3.0 { 6.0 } else { 9.0 };
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|factor| factor * decade).into_iter().find(|&step| step >= least);
        step.unwrap_or(10.0 * decade).max(if self.kind == Kind::Linear { 0.0 } else { 1.0 })
    }

    pub(crate) fn ticks(&self) -> Vec<f64> {
        let (low, high, step) = (self.from.min(self.to), self.from.max(self.to), self.step());
        let multiples = (-1..12).map(|k| ((low / step).ceil() + f64::from(k)) * step);
        let within: &[f64] = if self.kind == Kind::Log && high - low < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let positions = multiples.flat_map(|tick| within.iter().map(move |factor| tick + factor.log10()));
        let positions = positions.filter(|tick| (low - 1e-9 * step..=high + 1e-9 * step).contains(tick));
        positions.map(|tick| if self.kind == Kind::Log { 10_f64.powf(tick) } else { tick }).collect()
    }

    pub(crate) fn label(&self, tick: f64) -> String {
        let exponent_of = |value: f64| (value.abs().log10() + 1e-9).floor() as i32;
        let last_digit = exponent_of(if self.kind == Kind::Log { tick } else { self.step() });
        let is_zero = self.kind != Kind::Log && tick.abs() < 0.5 * self.step();
        let first_digit = if is_zero { last_digit } else { exponent_of(tick).max(last_digit) };
        let text = match () {
            () if is_zero => "0".to_owned(),
            () if (last_digit >= -4 || first_digit >= -1) && last_digit <= 5 => {
                format!("{tick:.*}", (-last_digit).max(0) as usize)
            }
            () => format!("{tick:.*e}", (first_digit - last_digit) as usize),
        };
        text.replace('-', "−")
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let position = if self.kind == Kind::Log { value.log10() } else { *value };
        let share = ((position - self.from) / (self.to - self.from)).clamp(0.0, 1.0);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        if self.kind == Kind::Log { 10_f64.powf(self.from)..10_f64.powf(self.to) } else { self.from..self.to }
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

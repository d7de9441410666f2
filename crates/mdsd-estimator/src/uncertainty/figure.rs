//! A number with its interval.

use std::fmt;
use std::ops::RangeInclusive;

use super::Interval;

/// An estimate and its 95 % interval. Either is `None` if the readings do not determine it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Figure {
    pub(crate) estimate: Option<f64>,
    pub(crate) interval: Option<Interval>,
}

impl Figure {
    /// One of these two.
    pub fn new(estimate: Option<f64>, interval: Option<Interval>) -> Self {
        Self { estimate, interval }
    }

    /// One with no interval.
    pub(crate) fn bare(estimate: Option<f64>) -> Self {
        Self { estimate, interval: None }
    }

    pub(crate) fn around(estimate: f64, reach: Option<f64>) -> Self {
        Self { estimate: Some(estimate), interval: reach.map(|reach| Interval::around(estimate, reach)) }
    }

    /// The best single value.
    pub fn estimate(&self) -> Option<f64> {
        self.estimate
    }

    /// Where the true value lies, if the noise is known.
    pub fn interval(&self) -> Option<Interval> {
        self.interval
    }

    /// The estimate, unless it lies outside the interval. The interval allows for a bias, and the estimate would then mislead.
    pub fn shown_estimate(&self) -> Option<f64> {
        self.estimate.filter(|&estimate| self.interval.is_none_or(|interval| interval.contains(estimate)))
    }

    /// It as a table shows it, such as `1.1 to 1.4 dB (95 %), estimate 1.3`. Unless the format has a precision, the
    /// digits are those that the interval supports.
    pub fn in_unit(self, unit: &str) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let digits = f.precision().unwrap_or(self.decimals());
            let space = if unit.is_empty() { "" } else { " " };
            match (self.interval, self.shown_estimate().map(|estimate| without_minus_zero(estimate, digits))) {
                (Some(ends), Some(estimate)) => {
                    write!(f, "{ends:.digits$}{space}{unit} (95 %), estimate {estimate:.digits$}")
                }
                (Some(ends), None) => write!(f, "{ends:.digits$}{space}{unit} (95 %)"),
                (None, Some(estimate)) => write!(f, "{estimate:.digits$}{space}{unit}"),
                (None, None) => f.write_str("not determined"),
            }
        })
    }

    /// With the interval's ends this many times as far from the estimate, or from the end that is nearest to it.
    pub(crate) fn widened(self, factor: f64) -> Self {
        let widen = |ends: Interval| {
            let center = self.estimate.unwrap_or(ends.low()).max(ends.low()).min(ends.high());
            Interval::new(center + factor * (ends.low() - center), center + factor * (ends.high() - center))
        };
        if factor > 1.0 { Self { interval: self.interval.map(widen), ..self } } else { self }
    }

    pub(crate) fn not_below_zero(self) -> Self {
        Self { interval: self.interval.map(|ends| Interval::new(ends.low().max(0.0), ends.high())), ..self }
    }

    /// Over a divisor that may be off by the share `error`.
    pub(crate) fn over(self, divisor: f64, error: f64) -> Self {
        let Self { estimate, interval } = self.stretched([(1.0 + error).recip(), (1.0 - error).recip()]);
        Self {
            estimate: estimate.map(|estimate| estimate / divisor),
            interval: interval.map(|ends| Interval::new(ends.low() / divisor, ends.high() / divisor)),
        }
    }

    /// With an interval that also holds its values times any factor in this range.
    pub(crate) fn stretched(self, [least, greatest]: [f64; 2]) -> Self {
        let stretch = |ends: Interval| {
            Interval::new(
                (least * ends.low()).min(greatest * ends.low()),
                (least * ends.high()).max(greatest * ends.high()),
            )
        };
        Self { interval: self.interval.map(stretch), ..self }
    }

    /// Half the width of its interval, if that has two ends.
    pub fn half_width(&self) -> Option<f64> {
        self.interval.map(|ends| 0.5 * (ends.high() - ends.low())).filter(|half| half.is_finite())
    }

    /// The decimals that show the second digit of its interval's half-width. A bound gets two digits, and a figure with no interval five.
    pub fn decimals(&self) -> usize {
        let bound = self.interval.map(|ends| ends.low().abs().max(1e-3));
        let doubt = self.half_width().or(bound).unwrap_or(1e-3 * self.estimate.unwrap_or(0.0).abs());
        decimals_for_two_digits(doubt, 0..=6)
    }
}

/// Zero if the value would print as that with these decimals, since its sign then says nothing.
pub fn without_minus_zero(value: f64, decimals: usize) -> f64 {
    if value.abs() < 0.5 * 0.1_f64.powi(decimals as i32) { 0.0 } else { value }
}

/// The decimals that show two digits of this size, or the nearest that are `allowed`.
pub fn decimals_for_two_digits(size: f64, allowed: RangeInclusive<usize>) -> usize {
    (1.0 - size.log10().floor()).clamp(*allowed.start() as f64, *allowed.end() as f64) as usize
}

//! A sampled record, and its means over blocks.

use std::ops::Range as Span;

use num_traits::AsPrimitive;

use super::sums::{block_means, sum_of};
use crate::Result;
use crate::error::{Range, check_samples};
use stokes_core::marks;

/// Evenly spaced samples of one channel.
///
/// This is one trace's samples. A simulated run's readings are
/// [`fiber_sim::Record`](https://docs.rs/fiber-sim/0.2/fiber_sim/struct.Record.html).
///
/// ```
/// let counts: [i16; 5] = [0, 12, 97, 14, 1];
/// let record = pulse_timing::Record::new(counts, -2.0, 1.0)?;
/// # Ok::<(), pulse_timing::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    pub(super) samples: Vec<f64>,
    pub(super) start: f64,
    pub(super) interval: f64,
}

impl Record {
    /// Samples of any float or integer type, taken at `start`, `start` + `interval`, ….
    ///
    /// # Errors
    /// [`Value`](crate::Error::Value) or [`Parameter`](crate::Error::Parameter) for a number that is
    /// not finite, or an interval that is not positive.
    pub fn new(samples: impl IntoIterator<Item = impl AsPrimitive<f64>>, start: f64, interval: f64) -> Result<Self> {
        let samples: Vec<f64> = samples.into_iter().map(AsPrimitive::as_).collect();
        check(&samples, start, interval)?;
        Ok(Self { samples, start, interval })
    }

    /// The least change from one sample to the next, which is the converter's step; 0 if there is none.
    pub(super) fn least_step(&self) -> f64 {
        let changes = self.samples.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        changes.filter(|&change| change > 0.0).reduce(f64::min).unwrap_or(0.0)
    }

    /// The means of each `size` samples of a span, without the few that are left over.
    pub(super) fn blocks(&self, span: Span<usize>, size: usize) -> Blocks {
        let first_middle = span.start as f64 + 0.5 * (size - 1) as f64;
        Blocks {
            values: block_means(&self.samples[span], size),
            start: self.start + first_middle * self.interval,
            step: size as f64 * self.interval,
        }
    }
}

/// A record at a rate that still resolves its pulse, so that a fit costs the same at any sample rate.
pub(super) struct Blocks {
    pub values: Vec<f64>,
    /// The time of the first block's middle.
    pub start: f64,
    /// The time between blocks.
    pub step: f64,
}

pub(super) fn check(samples: &[f64], start: f64, interval: f64) -> Result<()> {
    Range::FINITE.check("the start time", start)?;
    Range::POSITIVE.check("the sample interval", interval)?;
    // One size out of range puts their sum out of range, so most traces need no closer look.
    let total_size = sum_of(samples, f64::abs);
    if total_size.is_nan() || total_size >= marks::LEAST {
        check_samples(samples)?;
    }
    Ok(())
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The value that this share of the values lie below, or NaN if there are none.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    if values.is_empty() {
        return f64::NAN;
    }
    let rank = (share * (values.len() - 1) as f64).round() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

//! What one trace says: its pulse, and the reasons to doubt it.

use std::fmt;
use stokes_core::message::{Explain, Message};

/// Which way the pulse points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Polarity {
    /// Above the baseline.
    Positive,
    /// Below the baseline.
    Negative,
}

impl Polarity {
    pub(super) fn of(signed: f64) -> Self {
        if signed > 0.0 { Self::Positive } else { Self::Negative }
    }

    pub(super) fn sign(self) -> f64 {
        if self == Self::Positive { 1.0 } else { -1.0 }
    }
}

/// A reason to doubt a [`Pulse`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum PulseWarning {
    /// The top is flatter than the pulse's width and the trace's resolution allow.
    Clipped,
    /// At an end of the window the signal is still above 1 % of the peak, and above the noise. For
    /// a template: the trace lacks a part of the pulse's edges.
    CutByWindow,
    /// The area is under five times its own noise, or most of the signal cancels in a first moment.
    NoClearPulse,
    /// The level after the pulse is not the level before it, as behind an AC-coupled receiver. That
    /// shifts a first moment, and not a template.
    BaselineDiffers,
    /// The template misses the trace by more than a tenth of the pulse, and by more than its noise.
    UnlikeTemplate,
    /// The trace's sample rate is not that of the others, so its σ takes its noise to be white.
    OtherSampleRate,
}

impl Explain for PulseWarning {
    fn message(&self) -> Message {
        match self {
            Self::Clipped => Message::new("the pulse looks clipped"),
            Self::CutByWindow => Message::new("the pulse is cut by the window"),
            Self::NoClearPulse => Message::new("there is no clear pulse"),
            Self::BaselineDiffers => {
                Message::new("the baseline differs before and after the pulse, which shifts a first moment")
                    .with_remedy("use the template method")
            }
            Self::UnlikeTemplate => Message::new("the pulse does not have the template's shape"),
            Self::OtherSampleRate => {
                Message::new("the sample rate is not that of the other traces, so σ holds for white noise only")
            }
        }
    }
}

impl fmt::Display for PulseWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

/// What one trace says. Times have the unit of the trace's start and interval.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Pulse {
    pub(super) delay: f64,
    pub(super) delay_std: f64,
    pub(super) area: f64,
    pub(super) area_std: f64,
    pub(super) polarity: Polarity,
    pub(super) baseline: f64,
    pub(super) warnings: Vec<PulseWarning>,
}

impl Pulse {
    /// The first moment in time. By a template, it is the first moment of the fitted pulse's square.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// The predicted standard deviation of the delay, the baseline's error included. An
    /// [`Analyzer`](super::Analyzer) takes the noise to be white; a [`Timer`](super::Timer) measures it.
    pub fn delay_std(&self) -> f64 {
        self.delay_std
    }

    /// The size of the area over the baseline, positive for either polarity, in the unit of a sample
    /// times that of time. It is proportional to the pulse's energy.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// The predicted standard deviation of the area, in its unit.
    pub fn area_std(&self) -> f64 {
        self.area_std
    }

    /// The sign of the area. By a template, that of the main lobe.
    pub fn polarity(&self) -> Polarity {
        self.polarity
    }

    /// The level that was subtracted.
    pub fn baseline(&self) -> f64 {
        self.baseline
    }

    /// Reasons to doubt the result.
    pub fn warnings(&self) -> &[PulseWarning] {
        &self.warnings
    }

    pub(super) fn is_clear(&self) -> bool {
        !self.warnings.contains(&PulseWarning::NoClearPulse)
    }
}

impl fmt::Display for Pulse {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { delay, delay_std, area, area_std, .. } = self;
        write!(formatter, "delay {delay:.8e} ± {delay_std:.2e}, area {area:.5e} ± {area_std:.2e}")?;
        self.warnings.iter().try_for_each(|warning| write!(formatter, "; {warning}"))
    }
}

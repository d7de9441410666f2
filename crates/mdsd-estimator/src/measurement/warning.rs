//! Reasons to doubt a measurement's results.

use std::fmt;

use super::Place;
use crate::SweepWarning;

/// What a reading measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Observable {
    /// A pulse's delay.
    Delay,
    /// A power, or a pulse's energy.
    Power,
}

impl fmt::Display for Observable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Delay => "delay",
            Self::Power => "power",
        })
    }
}

/// A reason to doubt a result, and where it applies. It displays as a sentence that names the remedy.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Warning {
    kind: WarningKind,
    place: Place,
}

/// The cause of a [`Warning`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment says what its fields are")]
pub enum WarningKind {
    /// One of the measurement's [notes](crate::Measurement::notes).
    #[non_exhaustive]
    Note { text: String },
    /// The states with these labels, of `total` in the set, have no reading. The others are enough.
    #[non_exhaustive]
    UnreadStates { labels: Vec<String>, total: usize },
    /// A doubt about a sweep's grid.
    Sweep(SweepWarning),
    /// There is MDL and no neighboring carrier, so the delays lack the term of its slope.
    ApproximateDelays,
    /// The estimate of W has these extreme eigenvalues, and is not positive definite.
    #[non_exhaustive]
    LossPastNoise { smallest: f64, largest: f64 },
    /// No σ was given for the delays, so it comes from this many spare readings.
    #[non_exhaustive]
    SigmaFromResiduals { degrees_of_freedom: usize },
    /// No σ was given for the delays and no reading is spare, so there are no error bars.
    NoErrorBars,
    /// The residuals are too large for the given σ.
    #[non_exhaustive]
    Misfit { observable: Observable },
    /// One reading is `score` standard deviations from what the others predict.
    #[non_exhaustive]
    Outlier { observable: Observable, score: f64 },
    /// This many further warnings are left out of the summary; each [`Point`](crate::Point) has all of its own.
    #[non_exhaustive]
    More { count: usize },
}

impl WarningKind {
    pub(super) fn at(self, place: Place) -> Warning {
        Warning { kind: self, place }
    }

    pub(super) fn everywhere(self) -> Warning {
        self.at(Place::default())
    }
}

impl Warning {
    /// The cause.
    pub fn kind(&self) -> &WarningKind {
        &self.kind
    }

    /// The row or the carrier.
    pub fn place(&self) -> &Place {
        &self.place
    }
}

/// "3 of the 5 states have no reading", with the first of their labels.
pub(crate) fn describe_unread(labels: &[String], total: usize) -> String {
    const SHOWN: usize = 50;
    let shown: Vec<String> = labels.iter().take(SHOWN).map(|label| format!("{label:?}")).collect();
    let rest = if labels.len() > SHOWN { ", …" } else { "" };
    format!("{} of the {total} states have no reading ({}{rest})", labels.len(), shown.join(", "))
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use WarningKind::*;
        write!(f, "{}", self.place)?;
        match &self.kind {
            Note { text } => f.write_str(text),
            UnreadStates { labels, total } => f.write_str(&describe_unread(labels, *total)),
            Sweep(warning) => warning.fmt(f),
            ApproximateDelays => f.write_str(
                "with MDL, the delays from one frequency are approximate: sweep the frequency for exact ones",
            ),
            &LossPastNoise { smallest, largest } => crate::Error::NotPositiveDefinite { smallest, largest }.fmt(f),
            SigmaFromResiduals { degrees_of_freedom } => write!(
                f,
                "σ comes from the residuals, with {degrees_of_freedom} degrees of freedom: pass --sigma-ps if you know it"
            ),
            NoErrorBars => {
                f.write_str("there are no spare readings and no σ, so there are no error bars: pass --sigma-ps")
            }
            Misfit { observable } => write!(f, "the {observable}s' residuals are too large for the given σ"),
            Outlier { observable, score } => {
                let state = self.place.state().unwrap_or_default();
                write!(f, "the {observable} of state {state:?} is {score:.1} standard deviations off")
            }
            More { count } => write!(f, "and {count} more of this kind"),
        }
    }
}

//! Reasons to doubt a measurement's results.

use std::fmt;

use super::Place;
use crate::Interval;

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

/// Why residuals are too large for their σ, as far as they show.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum MisfitCause {
    /// A few readings are off, and each has its own warning.
    Outliers,
    /// A smooth drift over the rows explains them.
    Drift,
    /// They are a good part of the readings' own scatter, as if those were of other states.
    WrongStates,
    /// None of these.
    Unknown,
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
    /// The row has a blank, and was dropped.
    BlankRow,
    /// Too few rows have this observable, so only the other one was used.
    #[non_exhaustive]
    TooFew { observable: Observable },
    /// Unequal frequencies were joined into this many carriers, the widest of which spans `widest_ghz`.
    #[non_exhaustive]
    FrequenciesJoined { carriers: usize, widest_ghz: f64 },
    /// The carrier could not be estimated, and has no point.
    #[non_exhaustive]
    CarrierDropped { cause: String },
    /// The carrier's powers do not serve for the slope of W. If it `is_stray`, they do not fit between its neighbors'
    /// and it has no delays.
    #[non_exhaustive]
    CarrierLeftOut { is_stray: bool },
    /// As [`SweepWarning::CoarseStep`](crate::SweepWarning::CoarseStep).
    #[non_exhaustive]
    CoarseStep { phase_step: f64 },
    /// As [`SweepWarning::UncertainTracking`](crate::SweepWarning::UncertainTracking).
    #[non_exhaustive]
    UncertainTracking { overlap: f64 },
    /// There is MDL and no neighboring carrier, so the delays lack the term of its slope.
    ApproximateDelays,
    /// The least transmission may be zero, so the MDL has no upper bound.
    #[non_exhaustive]
    LossPastNoise { mdl_interval_db: Option<Interval> },
    /// The MDL's value and standard error suggest another range than its interval.
    #[non_exhaustive]
    MisleadingMdl { mdl_db: f64, interval: Interval },
    /// The intervals of this many DMGDs reach over three standard errors from their values.
    #[non_exhaustive]
    MisleadingDelays { count: usize },
    /// No σ was given for the delays, so it comes from this many spare readings.
    #[non_exhaustive]
    SigmaFromResiduals { degrees_of_freedom: usize },
    /// No σ was given for this observable and no reading is spare, so its noise is in no error.
    #[non_exhaustive]
    NoErrorBars { observable: Observable },
    /// The readings could not reveal a drift, which would go straight into the results.
    DriftHidden,
    /// The check states show coupling between the mode groups.
    #[non_exhaustive]
    Coupling { observable: Observable },
    /// The fit is by groups, and no check state was read.
    CouplingUnchecked,
    /// There are phases and no modulation frequency, so only the powers were used.
    PhasesUnused,
    /// The delays come from phases, so their mean is known modulo this period.
    #[non_exhaustive]
    MeanDelayWraps { period_ps: f64 },
    /// The modulation is so fast that a phase may be off by this delay, or wrapped.
    #[non_exhaustive]
    ModulationTooFast { bias_ps: f64 },
    /// The residuals are too large for the given σ. The intervals go by the residuals.
    #[non_exhaustive]
    Misfit { observable: Observable, cause: MisfitCause },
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

    pub(super) fn observable(&self) -> Option<Observable> {
        match *self {
            Self::TooFew { observable }
            | Self::NoErrorBars { observable }
            | Self::Coupling { observable }
            | Self::Misfit { observable, .. }
            | Self::Outlier { observable, .. } => Some(observable),
            _ => None,
        }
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

impl fmt::Display for MisfitCause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Outliers => "a few readings are off",
            Self::Drift => "they look like drift, so give each reading's step or time and let the drift be fitted",
            Self::WrongStates => {
                "they look like readings of other states, so check the launch file, the order of the states and the mode converter"
            }
            Self::Unknown => "σ is too small, the trigger jitters, or the bench drifts",
        })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use WarningKind::*;
        write!(f, "{}", self.place)?;
        let state = self.place.state().unwrap_or_default();
        match &self.kind {
            Note { text } => f.write_str(text),
            UnreadStates { labels, total } => f.write_str(&describe_unread(labels, *total)),
            BlankRow => write!(f, "the row of state {state:?} was dropped for a blank or NaN reading"),
            TooFew { observable } => write!(f, "the {observable}s are too few to determine the fiber, so they were not used"),
            FrequenciesJoined { carriers, widest_ghz } => write!(
                f,
                "frequencies up to {:.3} MHz apart were taken for one carrier, which leaves {carriers}: see \
                 --carrier-tolerance-ghz",
                widest_ghz * 1e3
            ),
            CarrierDropped { cause } => write!(f, "this carrier was dropped: {cause}"),
            CarrierLeftOut { is_stray: true } => {
                f.write_str("the powers do not fit between those of the neighboring carriers, so this one has no delays: read it again")
            }
            CarrierLeftOut { is_stray: false } => {
                f.write_str("the powers are doubtful, so the MDL's slope is taken from the other carriers")
            }
            CoarseStep { .. } => f.write_str(crate::sweep::COARSE_STEP),
            UncertainTracking { .. } => f.write_str(crate::sweep::UNCERTAIN_TRACKING),
            ApproximateDelays => {
                f.write_str("with MDL, the delays from one frequency are approximate: sweep the frequency for exact ones")
            }
            LossPastNoise { mdl_interval_db } => {
                f.write_str("the least transmission is lost in the noise, so the MDL ")?;
                match mdl_interval_db {
                    Some(interval) => write!(f, "is at least {:.2} dB, with no upper bound", interval.low())?,
                    None => f.write_str("is not determined")?,
                }
                f.write_str(", and only the modes that carry light have sure delays")
            }
            MisleadingMdl { mdl_db, interval } if interval.low() == 0.0 => {
                write!(f, "the estimated MDL of {mdl_db:.4} dB may be noise alone: the true one is from 0 to {:.4} dB", interval.high())
            }
            MisleadingMdl { mdl_db, interval } => {
                write!(f, "the MDL's standard error misleads: the estimate is {mdl_db:.4} dB, and the true one is {interval} dB")
            }
            MisleadingDelays { count } => {
                write!(f, "the standard errors of {count} DMGDs understate how far off they may be: use the intervals")
            }
            SigmaFromResiduals { degrees_of_freedom } => write!(
                f,
                "σ comes from the residuals, with {degrees_of_freedom} degrees of freedom: pass --sigma-ps if you know it"
            ),
            NoErrorBars { observable: Observable::Delay } => {
                f.write_str("there are no spare readings and no σ, so there are no error bars: pass --sigma-ps")
            }
            NoErrorBars { observable: Observable::Power } => f.write_str(
                "the powers have no σ and no spare readings, so their noise is in no error bar: pass --sigma-mw or --sigma-relative",
            ),
            DriftHidden => f.write_str(
                "these readings could not reveal a drift, which would bias the results: follow a schedule with a monitor state (mdsd plan)",
            ),
            Coupling { observable } => write!(
                f,
                "the check states' {observable}s show coupling between the mode groups, which this fit neglects: join the \
                 coupled groups, or measure the whole fiber"
            ),
            CouplingUnchecked => f.write_str("no check state was read, so nothing shows that the mode groups are not coupled"),
            PhasesUnused => f.write_str("the phases were not used: to get delays from them, pass --modulation-ghz"),
            MeanDelayWraps { period_ps } => write!(f, "the mean delay is known only modulo the period of {period_ps:.3} ps"),
            ModulationTooFast { bias_ps } => write!(
                f,
                "the modulation is too fast for this delay spread, and may bias a delay by {bias_ps:.3} ps or wrap it: lower its frequency"
            ),
            Misfit { observable, cause } => write!(f, "the {observable}s' residuals are too large for the given σ: {cause}"),
            Outlier { observable, score } => {
                write!(f, "the {observable} of state {state:?} is {score:.1} standard deviations off")
            }
            More { count } => write!(f, "and {count} more like the last"),
        }
    }
}

//! How much of an interval each source of error makes.

use std::fmt;

use stokes_core::message::{Explain, Message, Remedy};

use crate::observable::Observable;
use crate::settings;

/// What widens an interval. It displays as a phrase, such as "the delays' noise".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorSource {
    /// The noise of each delay, with whatever drifts too fast to be fitted.
    DelayNoise,
    /// The same of each power.
    PowerNoise,
    /// What is not known of a drift that was removed.
    Drift,
    /// The slope of W with frequency: its noise, its finite difference, or that one carrier does not show it.
    Slope,
    /// The coupling between mode groups that a fit by groups neglects.
    Coupling,
    /// The push that all the random errors give to close eigenvalues.
    Repulsion,
    /// The difference between each state and what the mode converter launches for it, and any turn of the modes.
    Launch,
    /// The scatter of the states' efficiencies, which passes for loss.
    Efficiency,
    /// What a back-to-back run or a measured matrix leaves unknown of the mode converter.
    Converter,
    /// The interpolation of each state's own frequencies to one grid, as far as it may bias the results.
    Interpolation,
    /// What ordinary holograms may do, as far as the launch was neither measured nor stated.
    UnmeasuredLaunch,
    /// What the [MDL that the fiber may have](crate::Measurement::most_mdl_db) does to delays that come without powers.
    UnreadLoss,
    /// What a [calibration](crate::Measurement::calibration) leaves unknown of the states.
    Calibration,
    /// What a [null run](crate::Measurement::null_run) or a [mode filter](crate::Measurement::mode_filter) missed by.
    KnownRun,
    /// What a short pulse averages of the fiber over its spectrum, and what a chirp that the widths show does under loss.
    Spectrum,
}

/// How results and messages speak of a source.
struct Words {
    key: &'static str,
    phrase: &'static str,
    remedy: Remedy,
}

impl ErrorSource {
    /// Every source, in the order of the variants.
    pub const ALL: &[Self] = &[
        Self::DelayNoise,
        Self::PowerNoise,
        Self::Drift,
        Self::Slope,
        Self::Coupling,
        Self::Repulsion,
        Self::Launch,
        Self::Efficiency,
        Self::Converter,
        Self::Interpolation,
        Self::UnmeasuredLaunch,
        Self::UnreadLoss,
        Self::Calibration,
        Self::KnownRun,
        Self::Spectrum,
    ];

    fn words(self) -> Words {
        let words = |key, phrase, remedy| Words { key, phrase, remedy: Remedy::new(remedy) };
        match self {
            Self::DelayNoise => {
                words("delay_noise", "the delays' noise", "take more passes, or time the pulses more precisely")
            }
            Self::PowerNoise => {
                words("power_noise", "the powers' noise", "take more passes, or average each power for longer")
            }
            Self::Drift => words("drift", "the drift", "read the monitor state more often, or steady the bench"),
            Self::Slope => words(
                "slope",
                "the loss's slope with frequency",
                "sweep more carriers, at a step well below 1 / (2π × delay spread)",
            ),
            Self::Coupling => words(
                "coupling",
                "the coupling that the check states cannot rule out",
                "read them more often, or measure the whole fiber",
            ),
            Self::Launch => words(
                "launch",
                "the launch's error",
                "calibrate the states or take more turned copies of the set, since passes only repeat it",
            ),
            Self::Calibration => words(
                "calibration",
                "what the calibration leaves unknown of the states",
                "calibrate over a wider band, or with more pixels",
            ),
            Self::KnownRun => {
                words("known_run", "what a run with a known answer missed by", "mend the fault that its warning names")
            }
            Self::Spectrum => words("spectrum", "the pulse's spectrum", "take longer pulses, with no chirp"),
            Self::Efficiency => {
                words("efficiency", "the scatter of the states' efficiencies", "divide it out with a back-to-back run")
            }
            Self::Converter => words(
                "converter",
                "the converter's calibration",
                "read every state back to back, those of later rounds too, in more passes and at every carrier",
            ),
            Self::Interpolation => words(
                "interpolation",
                "the interpolation to one grid",
                "sweep at a finer step, or at the same frequencies in each state",
            ),
            Self::UnmeasuredLaunch => Words {
                key: "unmeasured_launch",
                phrase: "the allowance for a launch that was not measured",
                remedy: Remedy::new("measure it with turned copies ({}), or state it ({})")
                    .with(settings::COPIES)
                    .with(settings::LAUNCH_FIDELITY),
            },
            Self::UnreadLoss => Words {
                key: "unread_loss",
                phrase: "the allowance for MDL that delays alone do not show",
                remedy: Remedy::new("read the powers too, or state the most MDL ({})").with(settings::MDL),
            },
            Self::Repulsion => words(
                "repulsion",
                "the repulsion of close values",
                "lower the next largest error, or quote close modes as a group",
            ),
        }
    }

    /// Its name in the JSON, such as `delay_noise`.
    pub fn key(self) -> &'static str {
        self.words().key
    }

    /// What lowers it.
    pub fn remedy(self) -> Remedy {
        self.words().remedy
    }
}

impl fmt::Display for ErrorSource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.words().phrase)
    }
}

/// The share of a typical 95 % interval that each source of error makes. The shares sum to 1.
///
/// Random errors add as squares, so they divide their part of the width in proportion to their variances. Repulsion
/// and the room for a bias add to the width as they are. It displays as the largest source, and what lowers it.
///
/// This is of a measurement that was made. The error to expect beforehand is a [`Budget`](crate::Budget).
#[derive(Debug, Clone, PartialEq)]
pub struct ErrorBudget {
    observable: Observable,
    shares: [f64; ErrorSource::ALL.len()],
    /// The full width of a pulse whose spectrum would add little.
    pulse_ps: Option<f64>,
}

impl ErrorBudget {
    /// [`Delay`](Observable::Delay) if it is of the DMGDs' intervals, in the mean over the modes, and
    /// [`Power`](Observable::Power) if it is of the MDL's.
    pub fn observable(&self) -> Observable {
        self.observable
    }

    /// The share of one source, from 0 to 1.
    pub fn share(&self, source: ErrorSource) -> f64 {
        self.shares[source as usize]
    }

    pub(crate) fn with_pulse_ps(self, pulse_ps: Option<f64>) -> Self {
        Self { pulse_ps, ..self }
    }

    /// The source with the largest share.
    pub fn largest(&self) -> ErrorSource {
        let larger = |a, &b| if self.share(b) > self.share(a) { b } else { a };
        ErrorSource::ALL.iter().fold(ErrorSource::ALL[0], larger)
    }
}

/// To one digit.
fn rounded_up(value: f64) -> String {
    let exponent = value.log10().floor();
    format!("{:.*}", (-exponent).max(0.0) as usize, (value / 10_f64.powf(exponent)).ceil() * 10_f64.powf(exponent))
}

impl Explain for ErrorBudget {
    fn message(&self) -> Message {
        let source = self.largest();
        let interval = match self.observable {
            Observable::Delay => "a typical DMGD's interval",
            Observable::Power => "the MDL's interval",
        };
        Message::new(format!("{source} makes {:.0} % of {interval}", 100.0 * self.share(source))).with_remedy(
            match self.pulse_ps.filter(|_| source == ErrorSource::Spectrum) {
                Some(width) => Remedy::new("take pulses of {} ns or more, in full width at half maximum")
                    .with_text(rounded_up(1e-3 * width)),
                None => source.remedy(),
            },
        )
    }
}

impl fmt::Display for ErrorBudget {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

/// Each source's part of the half-widths of some intervals, summed over them.
#[derive(Default)]
pub(crate) struct HalfWidths([f64; ErrorSource::ALL.len()]);

impl HalfWidths {
    pub fn add(&mut self, source: ErrorSource, half_width: f64) {
        self.0[source as usize] += half_width;
    }

    /// Divides a half-width among sources, in proportion to their weights.
    pub fn share(&mut self, half_width: f64, weights: impl Iterator<Item = (ErrorSource, f64)> + Clone) {
        let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
        if total > 0.0 {
            weights.for_each(|(source, weight)| self.add(source, half_width * (weight / total)));
        }
    }

    /// `None` if the intervals have no width.
    pub fn budget(self, observable: Observable) -> Option<ErrorBudget> {
        let total: f64 = self.0.iter().sum();
        total.is_normal().then(|| ErrorBudget {
            observable,
            pulse_ps: None,
            shares: self.0.map(|half_width| half_width / total),
        })
    }
}

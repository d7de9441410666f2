//! The sources of error, and how results speak of them.

use std::fmt;

use stokes_core::message::Remedy;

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
    /// The [stated error](crate::Measurement::time_base_error) of the scale of all the delays.
    TimeBase,
}

const OF_NOISE: &str = "the given σ, or the residuals if there is none or they refute it";

/// How results and messages speak of a source.
struct Words {
    key: &'static str,
    phrase: &'static str,
    origin: &'static str,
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
        Self::TimeBase,
    ];

    fn words(self) -> Words {
        let words = |key, phrase, origin, remedy| Words { key, phrase, origin, remedy: Remedy::new(remedy) };
        match self {
            Self::DelayNoise => words(
                "delay_noise",
                "the delays' noise",
                OF_NOISE,
                "take more passes, or time the pulses more precisely",
            ),
            Self::PowerNoise => words(
                "power_noise",
                "the powers' noise",
                OF_NOISE,
                "take more passes, or average each power for longer",
            ),
            Self::Drift => words(
                "drift",
                "the drift",
                "fitted to the repeated states",
                "read the monitor state more often, or steady the bench",
            ),
            Self::Slope => words(
                "slope",
                "the loss's slope with frequency",
                "from the neighboring carriers, or without any as in a typical fiber with this MDL",
                "sweep more carriers, at a step well below 1 / (2π × delay spread)",
            ),
            Self::Coupling => words(
                "coupling",
                "the coupling that the check states cannot rule out",
                "bounded by the check states, and by any light between the gates",
                "read them more often, or measure the whole fiber",
            ),
            Self::Launch => words(
                "launch",
                "the launch's error",
                "from the launch's measured or stated fidelity",
                "calibrate the states or take more turned copies of the set, since passes only repeat it",
            ),
            Self::Calibration => words(
                "calibration",
                "what the calibration leaves unknown of the states",
                "from the calibration's own fit",
                "calibrate over a wider band, or with more pixels",
            ),
            Self::KnownRun => words(
                "known_run",
                "what a run with a known answer missed by",
                "bounded by the null run or the mode filter",
                "mend the fault that its warning names",
            ),
            Self::Spectrum => words(
                "spectrum",
                "the pulse's spectrum",
                "bounded by the pulses' widths",
                "take longer pulses, with no chirp",
            ),
            Self::Efficiency => words(
                "efficiency",
                "the scatter of the states' efficiencies",
                "from the powers of the spare states",
                "divide it out with a back-to-back run",
            ),
            Self::Converter => words(
                "converter",
                "what is unknown of the converter's loss and skew",
                "from the errors of the back-to-back run, of the converter's matrices or of the calibration",
                "read every state back to back at every carrier, those of later rounds too, or in more passes and copies",
            ),
            Self::Interpolation => words(
                "interpolation",
                "the interpolation to one grid",
                "bounded by the sweep's step and the delay spread",
                "sweep at a finer step, or at the same frequencies in each state",
            ),
            Self::UnmeasuredLaunch => Words {
                key: "unmeasured_launch",
                phrase: "the allowance for a launch that was not measured",
                origin: "assumed, as for ordinary holograms",
                remedy: Remedy::new("measure it with turned copies ({}), or state it ({})")
                    .with(settings::COPIES)
                    .with(settings::LAUNCH_FIDELITY),
            },
            Self::UnreadLoss => Words {
                key: "unread_loss",
                phrase: "the allowance for MDL that delays alone do not show",
                origin: "assumed, from the most MDL that the fiber may have",
                remedy: Remedy::new("read the powers too, or state the most MDL ({})").with(settings::MDL),
            },
            Self::Repulsion => words(
                "repulsion",
                "the repulsion of close values",
                "computed from the random errors, to second order",
                "lower the next largest error, or quote close modes as a group",
            ),
            Self::TimeBase => {
                words("time_base", "the time base's scale", "stated by the user", "calibrate the instrument's clock")
            }
        }
    }

    /// How its size is found, as a phrase such as "fitted to the repeated states".
    pub fn origin(self) -> &'static str {
        self.words().origin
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

//! Reasons to doubt a measurement's results, and routine notes on them.

mod digest;

use std::fmt;

use stokes_core::message::{Explain, Message, Remedy};

pub use crate::error::KnownRun;
use crate::error::{IN_BACK_TO_BACK, describe_unread};
pub use crate::observable::Observable;
pub use crate::place::Place;
use crate::settings::{ORDINARY_FIDELITY, ORDINARY_SCATTER};
use crate::uncertainty::ErrorSource;
use crate::{Error, Interval, settings};
pub(crate) use digest::digest;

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

/// What became of a reading that is far off.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Verdict {
    /// The other readings prove it wrong, so it is in no result.
    LeftOut,
    /// They prove it wrong, and it was [kept](crate::Measurement::keep_outliers).
    Kept,
    /// It disagrees with other readings, which may as well be the wrong ones. It was kept, and the intervals allow for that.
    Disputed,
}

/// A reason to doubt a result, or a routine [note](Self::is_note) on it, and where it applies. It displays as its [message](Explain::message).
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Warning {
    kind: WarningKind,
    pub(crate) place: Place,
}

/// The cause of a [`Warning`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment says what its fields are")]
pub enum WarningKind {
    /// One of the measurement's [remarks](crate::Measurement::remarks) on its input.
    #[non_exhaustive]
    #[cfg_attr(feature = "serde", serde(rename = "note"))]
    Remark {
        #[cfg_attr(feature = "serde", serde(rename = "text", serialize_with = "as_text"))]
        message: Message,
    },
    /// The states with these labels, of `total` in the set, have no reading. The others are enough.
    #[non_exhaustive]
    UnreadStates { labels: Vec<String>, total: usize },
    /// The row has a blank. Its other value is used.
    BlankRow,
    /// Too few rows have this observable, so only the other one was used.
    #[non_exhaustive]
    TooFew { observable: Observable },
    /// Unequal frequencies were joined into this many carriers, the widest of which spans `widest_ghz`.
    #[non_exhaustive]
    FrequenciesJoined { carriers: usize, widest_ghz: f64 },
    /// The carrier could not be estimated, and has no point.
    #[non_exhaustive]
    CarrierDropped {
        #[cfg_attr(feature = "serde", serde(rename = "cause", serialize_with = "as_text"))]
        error: Box<Error>,
    },
    /// The carrier's powers do not serve for the slope of W. If it `is_stray`, they or its delays do not fit between
    /// its neighbors', and it has no point.
    #[non_exhaustive]
    CarrierLeftOut { is_stray: bool },
    /// The frequency step is too coarse for W_ω, whose error may pass 1 % of the delay spread. `phase_step` is 2π × the
    /// step × the delay spread, which should be well below 1.
    #[non_exhaustive]
    CoarseStep { phase_step: f64 },
    /// Some mode shares under half its power with its match at the previous frequency, or with the span of the modes that
    /// its match is not resolved from. `overlap` is the least such share.
    #[non_exhaustive]
    UncertainTracking { overlap: f64 },
    /// There is MDL and no neighboring carrier, so the delays lack the term of its slope.
    ApproximateDelays,
    /// The least transmission may be zero, so the MDL has no upper bound.
    #[non_exhaustive]
    LossPastNoise { mdl_interval_db: Option<Interval> },
    /// No σ was given for the delays, so it comes from this many spare readings.
    #[non_exhaustive]
    SigmaFromResiduals { degrees_of_freedom: usize },
    /// No σ was given for this observable and no reading is spare, so its noise is in no error.
    #[non_exhaustive]
    NoErrorBars { observable: Observable },
    /// The readings could not reveal a drift, which would go straight into the results.
    DriftHidden,
    /// The check states show coupling between the mode groups. If it `may_be_launch`, nothing tells that from errors of
    /// the launch.
    #[non_exhaustive]
    Coupling { observable: Observable, may_be_launch: bool },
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
    Outlier { observable: Observable, score: f64, verdict: Verdict },
    /// The readings jumped by this step shortly before this row: in ps, or for powers in dB. It was removed.
    #[non_exhaustive]
    Jump { observable: Observable, step: f64 },
    /// This many further warnings are left out of the summary; each [`Point`](crate::Point) has all of its own.
    #[non_exhaustive]
    More { count: usize },
    /// Nothing measured or stated the launch's fidelity, or its efficiencies, so the intervals allow for ordinary holograms.
    #[non_exhaustive]
    LaunchNotMeasured { fidelity: bool, efficiencies: bool },
    /// No powers were used, so the intervals allow for this much MDL.
    #[non_exhaustive]
    UnreadLoss { mdl_db: f64 },
    /// The spare distinct states scatter by more than the stated fidelity allows, so the measured one is used.
    #[non_exhaustive]
    FidelityRefuted { stated: f64 },
    /// The delays' given σ is `factor` times their scatter, so errors of the launch may pass for noise.
    #[non_exhaustive]
    SigmaTooLarge { factor: f64 },
    /// The monitor states moved apart, so the fiber's modes turned during the run.
    ModesTurned,
    /// A warning of the back-to-back run.
    #[non_exhaustive]
    InBackToBack { warning: Box<Warning> },
    /// The back-to-back run's nearest carrier is so far off that the converter's loss may differ here.
    #[non_exhaustive]
    BackToBackElsewhere { distance_ghz: f64 },
    /// Later states miss what the other readings predict by more than the known errors explain, this row's the most. The
    /// intervals go by that.
    #[non_exhaustive]
    RoundsDisagree { observable: Observable },
    /// The mean delay changes from carrier to carrier, and their order does not tell dispersion from drift.
    DispersionMayBeDrift,
    /// Transfer matrices are too far apart or too noisy to give the DMGDs to 1 % at these frequencies. `relative_error` is
    /// the largest estimated error, over the DMGDs' rms.
    #[non_exhaustive]
    CoarseMatrices { frequencies_thz: Vec<f64>, relative_error: f64 },
    /// The phase that all of a matrix's entries share does not follow a smooth curve, so the mean delays mean nothing.
    ErraticCommonPhase,
    /// The matrices have fewer rows than columns, so some input states are dark.
    #[non_exhaustive]
    FewerOutputs { outputs: usize, inputs: usize },
    /// The states have frequencies of their own, and were interpolated to this many carriers. `unused_rows` lie off that grid
    /// and gave no value. If it `is_coarse`, the interpolation's error passes the noise.
    #[non_exhaustive]
    Interpolated { carriers: usize, unused_rows: usize, is_coarse: bool },
    /// The matrices are not square, so their outputs have no groups and there is no crosstalk between those.
    OutputsHaveNoGroups,
    /// The mode groups' delays come from phases, so each is known modulo this period. Unless that was
    /// [allowed](crate::Measurement::allow_wrapped_groups), every delay `is_withheld`.
    #[non_exhaustive]
    GroupDelaysWrap { period_ps: f64, is_withheld: bool },
    /// The mean delays wrap, and the carriers are so far apart that several dispersions of real fibers fit them.
    #[non_exhaustive]
    DispersionWraps { modulo_ps_nm: f64, has_length: bool },
    /// There is a length, and the coupling is neither stated nor proven.
    CouplingNotProven,
    /// The sign with which a stack of matrices was read, and the period modulo which it gives any delay.
    #[non_exhaustive]
    MatrixConvention { period_ps: f64, is_conjugate: bool },
    /// The matrix `is_dark`, or else does not fit between its neighbors.
    #[non_exhaustive]
    MatrixLeftOut { is_dark: bool },
    /// This many matrices have the frequency of another, and were averaged with it.
    #[non_exhaustive]
    MatricesJoined { count: usize },
    /// The matrices' frequencies are uneven or are offsets, so they give no dispersion.
    UnevenMatrices,
    /// All but this many of the matrices' singular values lie below a plain gap.
    #[non_exhaustive]
    PlainGap { modes: usize, gap_db: f64 },
    /// The launch is the largest error, and this sweep holds enough to [calibrate](crate::Measurement::calibrate) it.
    CouldCalibrate,
    /// There are powers and no [null run](crate::Measurement::null_run).
    NoNullRun,
    /// The null run shows this MDL, or a DMGD this far from zero. Either is zero if the run's own errors explain it.
    #[non_exhaustive]
    NullRunMissed { mdl_db: f64, delay_ps: f64 },
    /// The mode filter shows that the delays and the MDL may have shrunk by this share.
    #[non_exhaustive]
    ModeFilterMissed { shrinkage: f64 },
    /// A warning of a run with a known answer.
    #[non_exhaustive]
    InKnownRun { run: KnownRun, warning: Box<Warning> },
}

impl WarningKind {
    pub(crate) fn at(self, place: Place) -> Warning {
        Warning { kind: self, place }
    }

    pub(crate) fn everywhere(self) -> Warning {
        self.at(Place::default())
    }
}

impl Warning {
    /// The cause.
    pub fn kind(&self) -> &WarningKind {
        &self.kind
    }

    /// Whether a sound measurement may get it. Its results then hold as they are, since the intervals allow for its cause or
    /// the figure is left out.
    pub fn is_note(&self) -> bool {
        use WarningKind::*;
        match &self.kind {
            Remark { message } => message.is_note(),
            Interpolated { is_coarse, .. } => !is_coarse,
            GroupDelaysWrap { is_withheld, .. } => !is_withheld,
            FrequenciesJoined { .. }
            | UncertainTracking { .. }
            | ApproximateDelays
            | SigmaFromResiduals { .. }
            | MeanDelayWraps { .. }
            | LaunchNotMeasured { .. }
            | UnreadLoss { .. }
            | OutputsHaveNoGroups
            | DispersionWraps { .. }
            | MatrixConvention { .. }
            | MatricesJoined { .. }
            | UnevenMatrices
            | CouldCalibrate
            | NoNullRun
            | CouplingNotProven => true,
            _ => false,
        }
    }

    /// The row or the carriers.
    pub fn place(&self) -> &Place {
        &self.place
    }
}

impl Explain for MisfitCause {
    fn message(&self) -> Message {
        match self {
            Self::Outliers => Message::new("a few readings are off"),
            Self::Drift => Message::new("they look like drift")
                .with_remedy("give each reading's step or time and let the drift be fitted"),
            Self::WrongStates => Message::new("they look like readings of other states")
                .with_remedy("check the launch file, the order of the states and the mode converter"),
            Self::Unknown => Message::new("σ is too small, the trigger or the laser jitters, or the bench drifts"),
        }
    }
}

impl fmt::Display for MisfitCause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

impl Explain for Warning {
    fn message(&self) -> Message {
        use WarningKind::*;
        let state = self.place.state().unwrap_or_default();
        let message = match &self.kind {
            Remark { message } => message.clone(),
            UnreadStates { labels, total } => Message::new(describe_unread(labels, *total)),
            BlankRow => Message::new(format!("a reading of state {state:?} is blank or NaN, so it was left out")),
            TooFew { observable } => {
                Message::new(format!("the {observable}s are too few to determine the fiber, so they were not used"))
            }
            FrequenciesJoined { carriers, widest_ghz } => Message::new(format!(
                "frequencies up to {:.3} MHz apart were taken for one carrier, which leaves {carriers}",
                widest_ghz * 1e3
            ))
            .with_remedy(Remedy::new("see {}").with(settings::CARRIER_TOLERANCE)),
            CarrierDropped { error } => error.message().after("dropped, since "),
            CarrierLeftOut { is_stray: true } => Message::new(
                "the readings do not fit between those of the neighboring carriers, so this one was left out",
            )
            .with_remedy(Remedy::new("read it again, or keep it with {}").with(settings::KEEP_OUTLIERS)),
            CarrierLeftOut { is_stray: false } => {
                Message::new("the powers are doubtful, so the MDL's slope is taken from the other carriers")
            }
            CoarseStep { .. } => Message::new("the frequency step is too coarse for this MDL")
                .with_remedy("make it finer, and well below 1 / (2π × delay spread)"),
            UncertainTracking { .. } => Message::new("the modes change too much between some frequencies to be tracked"),
            ApproximateDelays => Message::new("with MDL, the delays from one frequency are approximate")
                .with_remedy("sweep the frequency for exact ones"),
            LossPastNoise { mdl_interval_db } => {
                let mdl = match mdl_interval_db {
                    Some(interval) => format!("is at least {:.2} dB, with no upper bound", interval.low()),
                    None => "is not determined".to_owned(),
                };
                Message::new(format!(
                    "the least transmission is lost in the noise, so the MDL {mdl}, and only the modes that carry \
                     light have sure delays"
                ))
            }
            SigmaFromResiduals { degrees_of_freedom } => {
                Message::new(format!("σ comes from the residuals, with {degrees_of_freedom} degrees of freedom"))
                    .with_remedy(Remedy::new("pass {} if you know it").with(settings::DELAY_SIGMA))
            }
            NoErrorBars { observable: Observable::Delay } => {
                Message::new("there are no spare readings and no σ, so there are no error bars")
                    .with_remedy(Remedy::new("pass {}").with(settings::DELAY_SIGMA))
            }
            NoErrorBars { observable: Observable::Power } => {
                let remedy =
                    Remedy::new("pass {} or {}").with(settings::POWER_SIGMA).with(settings::RELATIVE_POWER_SIGMA);
                Message::new("the powers have no σ and no spare readings, so their noise is in no error bar")
                    .with_remedy(remedy)
            }
            DriftHidden => Message::new("these readings could not reveal a drift, which would bias the results")
                .with_remedy(Remedy::new("follow a schedule with a monitor state ({})").with(settings::SCHEDULE)),
            Coupling { observable, may_be_launch: true } => Message::new(format!(
                "the check states' {observable}s show errors of the launch or coupling between the mode groups, and this fit neglects both"
            ))
            .with_remedy(Remedy::new("tell them apart with turned copies ({}), or state the fidelity ({})").with(settings::COPIES).with(settings::LAUNCH_FIDELITY)),
            Coupling { observable, may_be_launch: false } => Message::new(format!(
                "the check states' {observable}s show coupling between the mode groups, which this fit neglects"
            ))
            .with_remedy("join the coupled groups, or measure the whole fiber"),
            CouplingUnchecked => {
                Message::new("no check state was read, so nothing shows that the mode groups are not coupled")
            }
            PhasesUnused => Message::new("the phases were not used")
                .with_remedy(Remedy::new("to get delays from them, pass {}").with(settings::MODULATION)),
            MeanDelayWraps { period_ps } => {
                Message::new(format!("the mean delay is known only modulo the period of {period_ps:.3} ps"))
            }
            GroupDelaysWrap { period_ps, is_withheld: true } => Message::new(format!(
                "each group's delay is known only modulo the period of {period_ps:.3} ps, so no delays are given"
            ))
            .with_remedy(Remedy::new("if the groups lie within half a period, or you need only the delays within each, pass {}").with(settings::WRAPPED_GROUPS)),
            GroupDelaysWrap { period_ps, is_withheld: false } => Message::new(format!(
                "the delays between groups, and so the delay spread, hold only modulo the period of {period_ps:.3} ps"
            )),
            DispersionWraps { modulo_ps_nm, has_length } => {
                let finer = "take the carriers closer together";
                Message::new(format!("the dispersion is known only modulo {modulo_ps_nm:.3e} ps/nm, which a real fiber may reach, so it is left out"))
                    .with_remedy(match has_length {
                        true => Remedy::new(finer),
                        false => Remedy::new("{}, or give the length of a short fiber ({})").with_text(finer).with(settings::LENGTH),
                    })
            }
            CouplingNotProven => Message::new("the results prove the coupling neither weak nor strong, so the modes' delays and the MDL are given neither per km nor per √km")
                .with_remedy(Remedy::new("state it with {}").with(settings::COUPLING)),
            ModulationTooFast { bias_ps } => Message::new(format!(
                "the modulation is too fast for this delay spread, and may bias a delay by {bias_ps:.3} ps or wrap it"
            ))
            .with_remedy("lower its frequency"),
            Misfit { observable, cause } => {
                cause.message().after(format_args!("the {observable}s' residuals are too large for the given σ: "))
            }
            Outlier { observable, score, verdict } => {
                let off = format!("the {observable} of state {state:?} is {score:.1} standard deviations off");
                match verdict {
                    Verdict::LeftOut => Message::new(format!("{off}, so it was left out"))
                        .with_remedy(Remedy::new("read it again, or keep it with {}").with(settings::KEEP_OUTLIERS)),
                    Verdict::Kept => Message::new(format!("{off}, and is in the results")),
                    Verdict::Disputed => Message::new(format!("{off}, but the readings only disagree and do not show which is wrong, so it is in the results"))
                        .with_remedy("read it again"),
                }
            }
            Jump { observable, step } => {
                let unit = if *observable == Observable::Delay { "ps" } else { "dB" };
                Message::new(format!("the {observable}s jumped by {step:.3} {unit} shortly before this reading; the jump was removed"))
                    .with_remedy("check the trigger and the laser")
            }
            LaunchNotMeasured { fidelity, efficiencies } => {
                let of_fidelity = fidelity.then(|| format!("a fidelity down to {ORDINARY_FIDELITY}"));
                let of_scatter = efficiencies.then(|| format!("{} % of scatter in the efficiencies", 100.0 * ORDINARY_SCATTER));
                let allowed = Vec::from_iter(of_fidelity.into_iter().chain(of_scatter)).join(" and ");
                Message::new(format!("the launch was not measured, so the intervals allow for {allowed}"))
                    .with_remedy(ErrorSource::UnmeasuredLaunch.remedy())
            }
            UnreadLoss { mdl_db } => Message::new(format!("no powers were used, so the intervals allow for {mdl_db} dB of MDL"))
                .with_remedy(ErrorSource::UnreadLoss.remedy()),
            FidelityRefuted { stated } => Message::new(format!(
                "the states scatter by more than the stated fidelity of {stated} allows, so the measured one is used"
            )),
            SigmaTooLarge { factor } => Message::new(format!(
                "the delays' σ is {factor:.1} times their scatter, so errors of the launch may be taken for noise"
            ))
            .with_remedy(Remedy::new("give the true σ with {}").with(settings::DELAY_SIGMA)),
            ModesTurned => Message::new("the monitor states moved apart, so the fiber's modes turned during the run")
                .with_remedy("keep the fiber still, or shorten the run"),
            InBackToBack { warning } => warning.message().after(IN_BACK_TO_BACK),
            BackToBackElsewhere { distance_ghz } => Message::new(format!(
                "the back-to-back run is {distance_ghz:.3} GHz away, over which the converter's skew may change its loss"
            ))
            .with_remedy("sweep that run too"),
            RoundsDisagree { observable } => Message::new(format!(
                "the later {observable}s disagree with the earlier ones, most in state {state:?}: the fiber changed, or the launch is worse than it was taken to be"
            ))
            .with_remedy(Remedy::new("take the rounds in quick succession, and measure the launch with turned copies ({})").with(settings::COPIES)),
            DispersionMayBeDrift => Message::new("a drift of the bench between the carriers would pass for dispersion")
                .with_remedy("give each reading's time on one clock, and read the carriers in a mixed order or the first one again at the end"),
            CoarseMatrices { frequencies_thz, relative_error } => Message::new(format!(
                "the grid is too coarse or the matrices too noisy: at {} of the frequencies, from {:.6} THz on, the DMGDs may be off by up to {:.0} %",
                frequencies_thz.len(),
                frequencies_thz[0],
                100.0 * relative_error
            )),
            ErraticCommonPhase => Message::new(
                "the matrices' common phase is erratic, so the mean delays mean nothing and there is no dispersion; the DMGDs hold",
            ),
            FewerOutputs { outputs, inputs } => Message::new(format!(
                "the matrices have {outputs} outputs for {inputs} inputs, so some states are dark and the MDL has no bound"
            ))
            .with_remedy("transpose them if their rows are the inputs"),
            Interpolated { carriers, unused_rows, is_coarse } => {
                let mut cause = format!("the states do not share their frequencies, so they were interpolated to {carriers} carriers");
                if *unused_rows > 0 {
                    cause += &format!(", to which {unused_rows} rows gave nothing");
                }
                match is_coarse {
                    true => Message::new(cause + ", with an error that passes the noise and widens the intervals")
                        .with_remedy("sweep at a finer step, or at the same frequencies in each state"),
                    false => Message::new(cause),
                }
            }
            OutputsHaveNoGroups => Message::new("the matrices are not square, so their outputs have no groups and there is no crosstalk"),
            MatrixConvention { period_ps, is_conjugate } => {
                let (sign, remedy) = if *is_conjugate { ('+', "for that sign, drop {}") } else { ('−', "for that sign, pass {}") };
                Message::new(format!(
                    "the mean delay and the differences of the delays are known only modulo {period_ps:.3} ps, and a delay τ was taken \
                     to be the factor exp({sign}iωτ); with the other sign, fast and slow are swapped"
                ))
                .with_remedy(Remedy::new(remedy).with(settings::CONJUGATE))
            }
            MatrixLeftOut { is_dark: true } => Message::new("the matrix is dark, so it was left out"),
            MatrixLeftOut { is_dark: false } => Message::new("the matrix does not fit between its neighbors, so it was left out"),
            MatricesJoined { count } => Message::new(format!("matrices at one frequency were averaged, which leaves {count} fewer")),
            UnevenMatrices => Message::new(
                "the frequencies are not positive and evenly spaced, so the fiber's bulk delay could pass for dispersion, and that is left out",
            ),
            PlainGap { modes, gap_db } => Message::new(format!(
                "all but {modes} of the singular values lie below a gap of {gap_db:.0} dB, and the figures count them as modes"
            ))
            .with_remedy(Remedy::new("if the fiber has {} modes, say so with {}").with_text(modes.to_string()).with(settings::MODES)),
            CouldCalibrate => Message::new("the launch is the largest error, and this sweep is wide enough to measure it away")
                .with_remedy(Remedy::new("run {} on these readings, and pass its result with {}").with(settings::CALIBRATE).with(settings::CALIBRATION)),
            NoNullRun => Message::new("the MDL assumes an even detector, and a converter and a coupling that stay as they are")
                .with_remedy(Remedy::new("check that with a null run ({})").with(settings::NULL_RUN)),
            NullRunMissed { mdl_db, delay_ps } => {
                let misses = [(mdl_db, format!("an MDL of {mdl_db:.2} dB")), (delay_ps, format!("DMGDs up to {delay_ps:.3} ps"))];
                let shown = Vec::from_iter(misses.into_iter().filter(|own| *own.0 > 0.0).map(|own| own.1)).join(" and ");
                Message::new(format!(
                    "the null run shows {shown}, and the intervals allow for that: the converter's phases or the splice changed, the \
                     detector is uneven, or no back-to-back run removed the converter's own loss and skew"
                ))
                .with_remedy("take the back-to-back run again, and catch all the light on one even detector")
            }
            ModeFilterMissed { shrinkage } => Message::new(format!(
                "the mode filter passes more than one mode, so the delays and the MDL may read {:.1} % too small, and the intervals \
                 allow for that: the converter's phases jitter during a reading, or the detector has a dark level",
                100.0 * shrinkage
            ))
            .with_remedy("steady the converter's paths or average for less time, and subtract the dark level"),
            InKnownRun { run, warning } => warning.message().after(run.inside()),
            More { count } => Message::new(format!("and {count} more like the last")),
        };
        let message = if self.is_note() { message.into_note() } else { message };
        message.after(&self.place)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

/// As it displays.
#[cfg(feature = "serde")]
fn as_text<S: serde::Serializer>(value: &impl fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

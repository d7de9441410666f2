//! The advice for a next round.

use std::fmt;

use stokes_core::LaunchSet;

use crate::uncertainty::ErrorSource;

/// What to launch next, or why to stop; made by [`Results::next_round`](crate::Results::next_round).
///
/// A principal mode's delay does not feel an error of the launch to first order, and N modes take the place of N²
/// states. So later rounds read the modes that the earlier ones found. They first read mixtures of close modes, or pass
/// over the first set again, if the modes are not known well enough for that.
///
/// It displays as a sentence.
///
/// ```
/// use fiber_sim::{Bench, Fiber};
/// use mdsd_estimator::{LaunchSet, Measurement};
/// use mdsd_estimator::planning::RoundStatus;
///
/// let fiber = Fiber::builder(6).build()?;
/// let mut seed = 0;
/// let mut launch_and_read = |set: &LaunchSet, states: &[usize]| {
///     seed += 1;
///     let bench = Bench::new().delay_noise_ps(0.13).schedule(states.iter().copied()).seed(seed);
///     let delays = bench.readings(&fiber, set).map(|record| record.delays_ps().to_owned());
///     // This bench launches exactly, and its fiber has no loss.
///     let measurement = Measurement::new(set).launch_fidelity(1.0).most_mdl_db(0.0).states(states.iter().copied());
///     delays.map(|delays| measurement.delays_ps(&delays).sigma_ps(0.13))
/// };
///
/// let mut measurement = launch_and_read(&special_sets::full_sic(6)?, &Vec::from_iter(0..36))?;
/// let last = loop {
///     let next = measurement.analyze()?.next_round(0.02)?;
///     let Some(set) = next.set() else { break next };
///     measurement = measurement.join(launch_and_read(set, next.states())?)?;
/// };
/// assert_eq!(last.status(), RoundStatus::Reached);
/// assert!(last.error_ps() <= 0.02);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct NextRound {
    pub(super) status: RoundStatus,
    pub(super) frequency_thz: Option<f64>,
    pub(super) target_ps: f64,
    pub(super) error_ps: f64,
    pub(super) floor: Option<(f64, FloorCause)>,
    pub(super) set: Option<LaunchSet>,
    pub(super) states: Vec<usize>,
}

/// Whether to take another round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RoundStatus {
    /// Another round will lower the error.
    Continue,
    /// Every DMGD's standard error is within the target, and so is the floor.
    Reached,
    /// The target is not reached, and no further round would help.
    AtFloor,
}

/// What sets the error that no round lowers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FloorCause {
    /// The light that the mode converter puts into other states than the one that was asked for.
    Launch,
    /// The mode-dependent loss, whose slope with frequency one carrier does not show.
    Loss,
    /// The fiber's modes turned during a run, or later rounds disagree with earlier ones.
    FiberChange,
    /// What a back-to-back run leaves unknown of the mode converter, above all in states that it did not read.
    Converter,
    /// The coupling between mode groups that a fit by groups neglects.
    Coupling,
    /// Another source, such as the pulse's spectrum.
    Other(ErrorSource),
}

impl RoundStatus {
    /// Its name in the JSON, such as `at_floor`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Continue => "continue",
            Self::Reached => "reached",
            Self::AtFloor => "at_floor",
        }
    }
}

impl FloorCause {
    /// Its name in the JSON, such as `fiber_change`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Launch => "launch",
            Self::Loss => "mdl",
            Self::FiberChange => "fiber_change",
            Self::Converter => "converter",
            Self::Coupling => "coupling",
            Self::Other(source) => source.key(),
        }
    }
}

impl fmt::Display for FloorCause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Launch => return ErrorSource::Launch.fmt(formatter),
            Self::Loss => "the mode-dependent loss",
            Self::FiberChange => "a change of the fiber or of the launch",
            Self::Converter => return ErrorSource::Converter.fmt(formatter),
            Self::Coupling => "the coupling between the mode groups",
            Self::Other(source) => return source.fmt(formatter),
        })
    }
}

impl NextRound {
    /// Whether to take it.
    pub fn status(&self) -> RoundStatus {
        self.status
    }

    /// The states to launch. `None` once no further round would help.
    pub fn set(&self) -> Option<&LaunchSet> {
        self.set.as_ref()
    }

    /// Each step's state, as an index into that set. The order is random, with the repeats that the fit of a drift needs.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// The number of steps, which is 0 once no further round would help.
    pub fn shots(&self) -> usize {
        self.states.len()
    }

    /// The carrier at which to take it, if the measurement has frequencies.
    pub fn frequency_thz(&self) -> Option<f64> {
        self.frequency_thz
    }

    /// The target that it was planned for.
    pub fn target_ps(&self) -> f64 {
        self.target_ps
    }

    /// The largest standard error of a DMGD so far.
    pub fn error_ps(&self) -> f64 {
        self.error_ps
    }

    /// The error of the worst DMGD that no round lowers, if the readings show any. A bias counts as the standard error
    /// that would give as wide an interval, so this may pass [`error_ps`](Self::error_ps).
    pub fn floor_ps(&self) -> Option<f64> {
        self.floor.map(|(floor, _)| floor)
    }

    /// What gives the most to that floor.
    pub fn floor_cause(&self) -> Option<FloorCause> {
        self.floor.map(|(_, cause)| cause)
    }
}

impl fmt::Display for NextRound {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.status, &self.set) {
            (RoundStatus::Reached, _) => write!(formatter, "the target of {} ps is reached", self.target_ps)?,
            (_, Some(set)) => write!(formatter, "take {} shots of {} states", self.shots(), set.shots())?,
            (_, None) => write!(formatter, "no further round would help to reach {} ps", self.target_ps)?,
        }
        if let Some(frequency) = self.frequency_thz {
            write!(formatter, " at {frequency:.6} THz")?;
        }
        write!(formatter, "; the largest standard error is {:.4} ps", self.error_ps)?;
        match self.floor.filter(|&(floor, _)| floor > self.target_ps || self.status == RoundStatus::AtFloor) {
            Some((floor, cause)) => {
                write!(formatter, ", and {cause} sets a floor of {floor:.4} ps, with any bias counted")
            }
            None => Ok(()),
        }
    }
}

/// Without its states, which belong in a launch file and a schedule.
#[cfg(feature = "serde")]
impl serde::Serialize for NextRound {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let mut fields = serializer.serialize_struct("NextRound", 8)?;
        fields.serialize_field("status", self.status.key())?;
        fields.serialize_field("shots", &self.shots())?;
        fields.serialize_field("states", &self.set.as_ref().map_or(0, LaunchSet::shots))?;
        fields.serialize_field("frequency_thz", &self.frequency_thz)?;
        fields.serialize_field("target_ps", &self.target_ps)?;
        fields.serialize_field("error_ps", &self.error_ps)?;
        fields.serialize_field("floor_ps", &self.floor_ps())?;
        fields.serialize_field("floor_cause", &self.floor_cause().map(FloorCause::key))?;
        fields.end()
    }
}

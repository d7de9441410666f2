//! What was done about the bench's drift at one carrier.

use ndarray::{Array1, ArrayView1};

use super::Visits;

/// The drift of the bench over one carrier's readings. The results are those at its mean over the first stretch of readings,
/// before any pause or later run, and without its jumps.
///
/// This is the drift that was found. The drift that a simulated bench is given is
/// [`fiber_sim::Drift`](https://docs.rs/fiber-sim/0.2/fiber_sim/struct.Drift.html).
#[derive(Debug, Clone, PartialEq)]
pub struct Drift {
    pub(crate) status: DriftStatus,
    pub(crate) times: Option<Array1<f64>>,
    pub(crate) delays_ps: Option<Array1<f64>>,
    pub(crate) power_factors: Option<Array1<f64>>,
    pub(crate) movement: Movement,
    /// `None` without times.
    pub(crate) visits: Option<Visits>,
}

/// How far the bench moved within one stretch, at most. A step from one stretch to the next is left out, since it also
/// takes up the mean of the later states' own errors, which is no drift.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Movement {
    pub delay_ps: Option<f64>,
    pub power_share: Option<f64>,
    pub has_steps: bool,
}

/// What was done about drift.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum DriftStatus {
    /// It was fitted and removed, and the errors count its uncertainty.
    Removed,
    /// The readings could not reveal any: too few are spare, or the repeats follow each other too closely.
    Hidden,
    /// The readings have no steps or times. Drift then shows, if at all, as a misfit.
    NoTimes,
    /// The fit was turned off.
    NotSought,
}

impl DriftStatus {
    /// Its name in the JSON, such as `no_times`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Removed => "removed",
            Self::Hidden => "hidden",
            Self::NoTimes => "no_times",
            Self::NotSought => "not_sought",
        }
    }
}

impl Drift {
    pub(crate) const NOT_SOUGHT: Self = Self {
        status: DriftStatus::NotSought,
        times: None,
        delays_ps: None,
        power_factors: None,
        visits: None,
        movement: Movement { delay_ps: None, power_share: None, has_steps: false },
    };

    /// What was done about it.
    pub fn status(&self) -> DriftStatus {
        self.status
    }

    /// The step or time of each of [the point's rows](crate::Point::rows), if it was fitted.
    pub fn times(&self) -> Option<ArrayView1<'_, f64>> {
        self.times.as_ref().map(ArrayView1::from)
    }

    /// What it added to the delay of each of [the point's rows](crate::Point::rows).
    pub fn delays_ps(&self) -> Option<ArrayView1<'_, f64>> {
        self.delays_ps.as_ref().map(ArrayView1::from)
    }

    /// The factor by which it changed the power of each of [the point's rows](crate::Point::rows).
    pub fn power_factors(&self) -> Option<ArrayView1<'_, f64>> {
        self.power_factors.as_ref().map(ArrayView1::from)
    }
}

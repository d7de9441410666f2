#![doc = include_str!("../README.md")]

mod arrays;
mod blockwise;
mod cache;
pub mod description;
mod error;
mod estimator;
mod figure;
mod fit;
pub mod marks;
mod measurement;
mod modes;
mod noise;
mod observable;
mod parallel;
mod place;
pub mod pulse;
mod rounds;
mod schedule;
#[cfg(feature = "serde")]
mod serialization;
pub mod settings;
mod slope;
mod sweep;
mod text;

pub use error::{Error, Result};
pub use estimator::{ErrorBarMethod, Estimator, EstimatorBuilder, Method, Solver};
pub use figure::Figure;
pub use fit::{DelayFit, Fit, GoodnessOfFit, LossFit, Noise, PositiveLoss, PulseFit};
pub use measurement::{
    ConverterStatus, Drift, DriftStatus, FiberLength, GroupSummary, Interpretation, Launch, LaunchStatus, Loss,
    MatrixMeasurement, Measurement, MisfitCause, ModeCoupling, ModeGroup, PerLength, Point, Results, Summary, Verdict,
    Warning, WarningKind,
};
pub use modes::{Equalizer, ErrorBars, Intervals, PrincipalModes, Subspace, Unresolved};
pub use noise::budget::{Budget, paper_covariance, paper_mean_squared_error};
pub use noise::confidence::Interval;
pub use noise::crosstalk;
pub use noise::error_budget::{ErrorBudget, ErrorSource};
pub use noise::launch::budget::LaunchBudget;
pub use noise::receiver::{ReceiverBudget, ReceiverNoise, ReceiverWarning, ThermalNoise};
pub use observable::Observable;
pub use place::Place;
pub use rounds::{FloorCause, NextRound, RoundStatus};
pub use schedule::{Schedule, ScheduleBuilder};
pub use sweep::Sweep;

pub use stokes_core::{self, LaunchSet};

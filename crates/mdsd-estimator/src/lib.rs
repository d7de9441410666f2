#![doc = include_str!("../README.md")]

mod analysis;
mod arrays;
mod cache;
pub mod description;
mod error;
mod estimator;
pub mod marks;
mod matrices;
mod observable;
mod parallel;
mod place;
mod planning;
pub mod pulse;
mod repeats;
mod results;
pub mod settings;
mod slope;
mod solve;
mod solver;
mod spectrum;
mod states;
mod table;
mod uncertainty;
mod warning;

pub use error::{Error, Result};
pub use estimator::{
    Budget, DelayFit, Estimator, EstimatorBuilder, Fit, LossFit, PulseFit, Sweep, crosstalk, paper_covariance,
    paper_mean_squared_error,
};
pub use matrices::MatrixMeasurement;
pub use observable::Observable;
pub use place::Place;
pub use planning::{
    FloorCause, LaunchBudget, NextRound, ReceiverBudget, ReceiverNoise, ReceiverWarning, RoundStatus, Schedule,
    ScheduleBuilder, ThermalNoise,
};
pub use results::{
    ConverterStatus, Drift, DriftStatus, FiberLength, GroupSummary, Launch, LaunchStatus, ModeCoupling, PerLength,
    Point, Results, Summary,
};
pub use solver::{ErrorBarMethod, Method, Solver};
pub use spectrum::{
    Equalizer, ErrorBars, Intervals, Loss, ModeGroup, PositiveLoss, PrincipalModes, Subspace, Unresolved,
};
pub use stokes_core::{self, LaunchSet};
pub use table::{Interpretation, Measurement};
pub use uncertainty::{ErrorBudget, ErrorSource, Figure, Interval, Noise};
pub use warning::{MisfitCause, Verdict, Warning, WarningKind};

#![doc = include_str!("../README.md")]

mod analysis;
mod arrays;
mod cache;
pub mod calibration;
pub mod description;
mod error;
pub mod estimator;

mod matrices;
mod observable;

mod place;
pub mod planning;

mod repeats;
pub mod results;
pub mod settings;
mod slope;
mod solve;
mod solver;
mod spectrum;
mod states;
mod table;
mod uncertainty;
pub mod warning;

pub use error::{Error, Result};
pub use estimator::{
    Budget, DelayFit, Estimator, EstimatorBuilder, LossFit, Sweep, crosstalk, paper_covariance,
    paper_mean_squared_error,
};
pub use matrices::MatrixMeasurement;
pub use planning::{LaunchBudget, NextRound, ReceiverNoise, Schedule, ThermalNoise};
pub use pulse_timing as pulse;
pub use results::{Point, Results, Summary};
pub use solver::Method;
pub use spectrum::{Equalizer, ErrorBars, Intervals, Loss, PrincipalModes};
use stokes_core::parallel;
pub use stokes_core::{self, LaunchSet, marks};
pub use table::{Interpretation, Measurement, Shape};
pub use uncertainty::{Figure, Interval};
pub use warning::{Warning, WarningKind};

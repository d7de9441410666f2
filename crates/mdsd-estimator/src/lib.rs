#![doc = include_str!("../README.md")]

mod error;
mod estimator;
mod fit;
mod measurement;
mod modes;
mod noise;
pub mod pulse;
mod sweep;

pub use error::{Error, Result};
pub use estimator::{ErrorBarMethod, Estimator, EstimatorBuilder, Method, Solver};
pub use fit::{DelayFit, Fit, GoodnessOfFit, LossFit, Noise, PulseFit};
pub use measurement::{Loss, Measurement, Observable, Place, Point, Results, Warning, WarningKind};
pub use modes::{ErrorBars, PrincipalModes, Subspace};
pub use noise::budget::{Budget, paper_covariance, paper_mean_squared_error};
pub use noise::crosstalk;
pub use noise::receiver::{ReceiverBudget, ReceiverNoise, ReceiverWarning, ThermalNoise};
pub use sweep::{Equalizer, Sweep, SweepWarning};

pub use stokes_core::{self, LaunchSet};

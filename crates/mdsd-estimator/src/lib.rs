#![doc = include_str!("../README.md")]

mod budget;
mod builder;
mod complex_modes;
pub mod crosstalk;
mod delay_fit;
mod error;
mod estimator;
mod fit;
mod goodness;
mod loss_fit;
mod plan;
mod principal_modes;
pub mod pulse;
mod pulse_fit;
mod quadrature;
mod receiver;
mod record;
mod solver;
mod stencil;
mod sweep;
mod uncertainty;

pub use budget::{Budget, paper_covariance, paper_mean_squared_error};
pub use builder::{EstimatorBuilder, Method, Solver};
pub use delay_fit::DelayFit;
pub use error::{Error, Result};
pub use estimator::Estimator;
pub use fit::{Fit, Noise};
pub use goodness::GoodnessOfFit;
pub use loss_fit::LossFit;
pub use principal_modes::{ErrorBars, PrincipalModes, Subspace};
pub use pulse_fit::PulseFit;
pub use receiver::ThermalNoise;
pub use sweep::{Equalizer, Sweep, SweepWarning};
pub use uncertainty::ErrorBarMethod;

pub use stokes_core::{self, LaunchSet};

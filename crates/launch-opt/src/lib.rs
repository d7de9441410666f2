#![doc = include_str!("../README.md")]

mod bound;
mod chart;
mod control;
mod cost;
mod descent;
mod error;
pub mod hyperspherical;
mod line_search;
mod multi_start;
mod optimizer;
mod outcome;
pub mod sic;
mod starts;
mod support;

pub use bound::lower_bound;
pub use control::{Cancellation, Shard};
pub use cost::{Cost, CostFunction, Objective};
pub use error::{Error, Result};
pub use multi_start::{MultiStart, StartObserver};
pub use optimizer::{Method, Optimizer};
pub use outcome::{Outcome, Progress, StopReason};
pub use starts::{extended, extended_by_seed, perturbed};
pub use support::{support_of, two_mode_support};

pub use stokes_core::{self, LaunchSet};

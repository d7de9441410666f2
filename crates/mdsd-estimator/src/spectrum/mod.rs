//! Stage 5: the operators → the figures, with their intervals.
//!
//! Each block has its own eigenproblem, of [W](power) and of the [delays]. One Jacobian says how those eigenvalues move with
//! the states' values, and the [`sources`] of error pass through it. The blocks are then merged in the order of their
//! eigenvalues, with room for the [`coupling`] between them. The errors of the whole operators are in [`vectors`].

mod basis;
mod coupling;
mod delay_errors;
mod delays;
mod eigensystem;
mod excess;
mod figures;
mod groups;
mod intervals;
mod loss;
mod loss_errors;
mod modes;
mod parts;
mod positive;
mod power;
mod rms_mdl;
mod slope_errors;
mod sources;
mod subspace;
pub(crate) mod text;
mod tracking;
mod vectors;

pub(crate) use basis::{Basis, states_to_launch};
pub(crate) use coupling::Coupling;
pub(crate) use delay_errors::{Errors, RESOLVED};
pub use delays::Equalizer;
pub(crate) use delays::{DelayProblem, UnderLoss, coupled_delay_difference};
pub(crate) use eigensystem::Eigensystem;
pub(crate) use figures::{FigureErrors, GroupReach};
pub use groups::ModeGroup;
pub(crate) use groups::{Crosstalk, GroupLossErrors, delays_within_whole};
pub use intervals::{ErrorBars, Intervals, Unresolved};
pub use loss::Loss;
pub(crate) use loss::LossSource;
pub(crate) use loss_errors::{DECIBELS, Ends, LossErrors, losses_db};
pub use modes::PrincipalModes;
pub(crate) use parts::ErrorParts;
pub use positive::PositiveLoss;
pub(crate) use power::{POSITIVE, PowerSpectrum, power_sample};
pub(crate) use rms_mdl::Scale;
pub(crate) use sources::TableErrors;
pub use subspace::Subspace;
pub(crate) use tracking::Tracking;
pub use vectors::MOST_COVARIANCE_MODES;
pub(crate) use vectors::{BlockErrors, Entries, check_covariance_size};

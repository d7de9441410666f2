//! Weighted least squares: one value for each state → an operator, block by block.
//!
//! A [`Design`] has the states, a [`Plan`] their weights, and a [`Fit`] the operator that some values give. A [`Jacobian`]
//! says how results move with those values. Each block is solved by the quickest [`inversion`] that its states allow.

mod block;
mod components;
mod converted;
mod dense;
mod design;
mod direct;
mod fit;
pub(crate) mod groups;
mod inversion;
mod iterative;
mod jacobian;
mod normal;
mod operator;
mod options;
mod pairs;
mod plan;
mod scaled;

mod tight_frame;
mod update;

pub(crate) use block::first_states;
pub(crate) use components::stokes_axis;
pub(crate) use design::Design;
pub(crate) use fit::{Fit, Free};
pub(crate) use inversion::{ERROR_BAR_ACCURACY, FULL_ACCURACY, two_c_squared};
pub(crate) use jacobian::Jacobian;
pub(crate) use operator::Operator;
pub use options::{ErrorBarMethod, Method, Solver};
pub(crate) use pairs::Pairs;
pub(crate) use plan::{PROBES, Plan, random_signs};

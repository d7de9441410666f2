//! What to measure: the errors to expect, the order of the shots, and the next round.

mod launch_budget;
mod receiver;
mod rounds;
mod schedule;

pub use launch_budget::LaunchBudget;
pub use receiver::{ReceiverBudget, ReceiverNoise, ReceiverWarning, ThermalNoise};
pub use rounds::{FloorCause, NextRound, RoundStatus};
pub use schedule::{Schedule, ScheduleBuilder};

#![doc = include_str!("../README.md")]

mod bench;
mod channel;
mod converter;
mod error;
mod fiber;
mod kind;
mod propagation;
mod receiver;
pub mod settings;
mod stack;
mod stream;

pub use bench::{Bench, Drift, Faults, PowerRecord, Record, Shot, SignalChain, Trace};
pub use channel::{Channel, Readings, Truth, transmitted_powers};
pub use converter::{ConverterBuilder, ModeConverter};
pub use error::{Error, Result};
pub use fiber::{Coupling, Fiber, FiberBuilder};
pub use kind::FiberKind;
pub use propagation::{GaussianPulse, Propagation};
pub use receiver::Receiver;
pub use stack::{StackWarning, TransferStack};

pub use stokes_core::{self, LaunchSet};

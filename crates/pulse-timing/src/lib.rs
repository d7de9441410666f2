#![doc = include_str!("../README.md")]

mod channel;
mod cholesky;
mod columns;
mod error;
mod fitted;
mod gates;
mod moment;
mod noise;
mod outcome;
mod profile;
mod quadrature;
mod quiet;
mod record;
mod repeats;
mod response;
mod review;
mod shape;
mod sums;
mod teachers;
mod template;
mod timer;
mod timing;

pub use channel::TimingMethod;
pub use columns::ReadingColumns;
pub use error::{Error, Result};
pub use gates::Gate;
pub use moment::{Analyzer, Baseline};
pub use noise::NoiseSource;
pub use outcome::{Polarity, Pulse, PulseWarning};
pub use quadrature::Quadrature;
pub use record::Record;
pub use response::{Arrival, ImpulseResponse};
pub use timer::{Shot, SourceError, Timer};
pub use timing::{Advice, Reading, TimedTrace, Timing, TimingWarning};

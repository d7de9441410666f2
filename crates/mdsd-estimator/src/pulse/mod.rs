//! Sampled traces → each pulse's delay and area, with their standard deviations.
//!
//! A [`Timer`] takes all the traces of a measurement. It learns the pulse's shape and the noise from
//! them, and times each by its first moment or against a template. An [`Analyzer`] gives the first
//! moment ∫ t v dt / ∫ v dt of one trace alone. Times have any one unit, that of the traces.

mod channel;
mod cholesky;
mod columns;
mod fitted;
mod moment;
mod noise;
mod outcome;
mod quadrature;
mod quiet;
mod record;
mod repeats;
mod review;
mod shape;
mod sums;
mod teachers;
mod template;
mod timer;
mod timing;

pub use channel::TimingMethod;
pub use columns::ReadingColumns;
pub use moment::{Analyzer, Baseline};
pub use noise::NoiseSource;
pub use outcome::{Polarity, Pulse, PulseWarning};
pub use quadrature::Quadrature;
pub use record::Record;
pub use timer::{Shot, SourceError, Timer};
pub use timing::{Advice, Reading, TimedTrace, Timing, TimingWarning};

#![doc = include_str!("../README.md")]

mod axis;
mod canvas;
mod chart;
mod density;
mod reciprocal_axis;
#[cfg(feature = "report")]
mod report;
mod series;

pub use axis::Axis;
pub use chart::Chart;
#[cfg(feature = "report")]
pub use report::Report;
pub use series::Series;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a chart could not be drawn.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is past ±1e300, or is not positive on a logarithmic axis or negative in a density.
    #[error("the value {value} cannot be shown on the scale {scale:?}")]
    #[non_exhaustive]
    Value {
        /// The scale's label.
        scale: String,
        /// The value.
        value: f64,
    },
    /// A series has another number of error bars than of points.
    #[error("got {found} error bars for {expected} points")]
    #[non_exhaustive]
    Length {
        /// The number of points.
        expected: usize,
        /// The number of error bars.
        found: usize,
    },
    /// The drawing library failed.
    #[error("cannot draw the chart: {0}")]
    Drawing(String),
}

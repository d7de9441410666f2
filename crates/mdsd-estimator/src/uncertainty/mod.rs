//! The statistics that all the stages share: intervals, sources of error and their sum, and what errors do to a spectrum.

pub(crate) mod attraction;
mod averaging;
mod bounds;
mod confidence;
mod error_budget;
mod figure;
pub(crate) mod mean_square;
mod noise;
mod reach;
pub(crate) mod repulsion;
mod source;
mod sum;
mod unread_loss;

pub(crate) use averaging::{Averaging, HiddenCoupling, USUAL_BROADENING, Widths};
pub(crate) use bounds::{CalibrationError, InterpolationError, Misses};
pub use confidence::Interval;
pub(crate) use confidence::{Confidence, FALSE_ALARMS, MEDIAN_SQUARE, NORMAL_QUANTILE, chi_squared_tail};
pub use error_budget::ErrorBudget;
pub(crate) use error_budget::Sizes;
pub use figure::{Figure, decimals_for_two_digits, without_minus_zero};
pub use noise::Noise;
pub(crate) use noise::{NoiseLevel, Squares};
pub(crate) use reach::Reach;
pub use source::ErrorSource;
pub(crate) use sum::{BiasBound, Covariance, Spectrum, Uncertainty};
pub(crate) use unread_loss::UnreadLoss;

//! The numbers that instruments write in place of a value that they could not measure.
//!
//! SCPI has ±9.9 × 10³⁷ for over range and 9.91 × 10³⁷ for no number. Keysight has 99.999 × 10³⁶ for a hole, and the same
//! digits with 10³³ and 10³⁰ for clipping. Others write the largest number of single precision. No lab's unit brings a
//! reading near any of them, so their whole span counts, however they were rounded.

/// No mark is smaller in size.
pub const LEAST: f64 = 1e30;
/// The largest number of single precision, rounded up.
const GREATEST: f64 = 4e38;

/// Whether a sample or a reading is such a mark. Files and arrays that hold one are refused.
///
/// ```
/// use stokes_core::marks::is_mark;
/// assert!(is_mark(-9.9e37) && is_mark(99.999e30) && is_mark(f32::MAX.into()) && !is_mark(1e15));
/// ```
#[inline(always)]
pub fn is_mark(value: f64) -> bool {
    (value.abs() >= LEAST) & (value.abs() <= GREATEST)
}

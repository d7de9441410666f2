//! What depends on the processor or the operating system.

#[cfg(feature = "linalg")]
pub mod fft;
pub(crate) mod memory;
pub mod parallel;
pub mod simd;

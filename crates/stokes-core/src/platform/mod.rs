//! What depends on the processor or the operating system.

pub mod fft;
pub(crate) mod memory;
pub mod simd;

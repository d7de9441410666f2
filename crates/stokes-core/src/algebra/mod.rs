//! States and operators, in Jones space and in Stokes space.
//!
//! `stokes` builds on `operator`, that on `gell_mann`, and that on `dimension`.

pub(crate) mod dimension;
pub mod gell_mann;
pub mod jones;
pub mod operator;
pub(crate) mod stokes;
#[cfg(feature = "linalg")]
pub mod weyl_heisenberg;

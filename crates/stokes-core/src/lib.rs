#![doc = include_str!("../README.md")]
#![cfg_attr(not(feature = "linalg"), allow(dead_code, reason = "the launch sets share the algebra's helpers"))]

mod algebra;
#[cfg(feature = "linalg")]
mod coefficient_map;
mod error;
#[cfg(feature = "linalg")]
mod launch_set;
pub mod limits;
#[cfg(feature = "linalg")]
pub mod linalg;
pub mod marks;
mod matrix;
pub mod message;
mod platform;
pub mod random;
#[cfg(feature = "proptest")]
pub mod strategies;

pub use algebra::dimension::{modes_of_dimension, normalization, stokes_dimension};
pub use algebra::stokes::{
    jones_to_stokes, jones_to_stokes_batch, stokes_inner_product, stokes_rotation, stokes_to_jones,
};
pub use algebra::{gell_mann, jones, operator};
#[cfg(feature = "linalg")]
pub use algebra::{stokes::nearest_state, weyl_heisenberg};
#[cfg(feature = "linalg")]
pub use coefficient_map::{CoefficientMap, SicInverse};
pub use error::{Error, Result};
#[cfg(feature = "linalg")]
pub use launch_set::{Copies, GramSpectrum, LaunchSet, Structure};
#[cfg(feature = "linalg")]
#[doc(hidden)]
pub use platform::fft;
#[doc(hidden)]
pub use platform::{parallel, simd};

pub use ndarray;
pub use num_complex::{self, Complex64};
pub use rand;

/// The speed of light, as the product of a wavelength in nm and its frequency in THz.
pub const LIGHT_SPEED_NM_THZ: f64 = 299_792.458;

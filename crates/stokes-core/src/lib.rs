#![doc = include_str!("../README.md")]

mod algebra;
mod coefficient_map;
mod error;
mod launch_set;
pub mod limits;
pub mod linalg;
pub mod message;
mod platform;
pub mod random;
#[cfg(feature = "proptest")]
pub mod strategies;

pub use algebra::dimension::{modes_of_dimension, normalization, stokes_dimension};
pub use algebra::stokes::{
    jones_to_stokes, jones_to_stokes_batch, nearest_state, stokes_inner_product, stokes_rotation, stokes_to_jones,
};
pub use algebra::{gell_mann, jones, operator, weyl_heisenberg};
pub use coefficient_map::{CoefficientMap, SicInverse};
pub use error::{Error, Result};
pub use launch_set::{Copies, GramSpectrum, LaunchSet, Structure};
#[doc(hidden)]
pub use platform::{fft, simd};

pub use ndarray;
pub use num_complex::{self, Complex64};
pub use rand;

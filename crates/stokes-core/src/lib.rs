#![doc = include_str!("../README.md")]

mod coefficient_map;
mod error;
pub mod gell_mann;
pub mod jones;
mod launch_set;
pub mod limits;
pub mod linalg;
mod memory;
mod merit;
pub mod operator;
pub mod random;
#[cfg(feature = "serde")]
mod serialization;
mod simd;
mod spectrum;
mod stokes;
#[cfg(feature = "proptest")]
pub mod strategies;
mod structure;
#[cfg(feature = "approx")]
mod tolerance;
pub mod weyl_heisenberg;

pub use coefficient_map::CoefficientMap;
pub use error::{Error, Result};
pub use launch_set::LaunchSet;
pub use spectrum::GramSpectrum;
pub use stokes::{
    jones_to_stokes, jones_to_stokes_batch, modes_of_dimension, nearest_state, normalization, stokes_dimension,
    stokes_inner_product, stokes_rotation, stokes_to_jones,
};
pub use structure::Structure;

pub use ndarray;
pub use num_complex::{self, Complex64};
pub use rand;

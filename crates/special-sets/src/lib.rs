#![doc = include_str!("../README.md")]

pub mod catalog;
pub mod closed_form;
mod error;
mod fiducial;
mod finite_field;
mod formulas;
mod mub;
mod optimal;
pub mod verify;

pub use error::{Error, Result};
pub use fiducial::{Fiducial, full_sic, sic};
pub use formulas::{chirp, random, yang_nolan};
pub use mub::{mub, mutually_unbiased_bases};
pub use optimal::{Branch, optimal};
pub use stokes_core::{self, LaunchSet};

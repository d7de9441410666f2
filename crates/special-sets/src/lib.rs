#![doc = include_str!("../README.md")]

pub mod catalog;
pub mod closed_form;
mod error;
mod fiducial;
mod figures;
mod finite_field;
mod formulas;
mod groups;
mod kind;
mod mub;
mod optimal;
pub mod verify;

pub use error::{Error, Result};
pub use fiducial::{Fiducial, full_sic, sic};
pub use figures::Figures;
pub use formulas::{chirp, random, yang_nolan};
pub use groups::Groups;
pub use kind::{Kind, auto};
pub use mub::{mub, mutually_unbiased_bases};
pub use optimal::{Branch, optimal};
pub use stokes_core::{self, LaunchSet};

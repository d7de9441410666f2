#![doc = include_str!("../README.md")]

mod array;
mod error;
mod fiducial;
mod launch;
mod output;
mod readings;
mod table;

pub use array::read_transfer_matrices;
pub use error::{Error, Result};
pub use fiducial::{read_fiducial, write_fiducial};
pub use launch::{LabelledSet, read_launch_set, write_launch_set};
pub use output::{write_atomically, write_trace};
pub use readings::{Reading, read_readings, write_readings};

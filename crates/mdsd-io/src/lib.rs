#![doc = include_str!("../README.md")]

mod array;
mod array_writer;
mod component;
mod error;
mod fiducial;
mod file;
mod launch;
mod launch_array;
pub mod limits;
mod measurement;
mod readings;
mod readings_file;
mod text;
mod trace;

pub use array::{read_array, read_transfer_matrices};
pub use array_writer::{AnyArray, ArrayWriter};
pub use error::{Error, Result};
pub use fiducial::{read_fiducial, write_fiducial};
pub use file::{open, write_atomically};
pub use launch::{LabelledSet, read_launch_set, write_launch_set};
pub use launch_array::read_launch_array;
pub use readings::{Quantity, Readings};
pub use readings_file::{read_readings, write_readings};
pub use trace::{Recording, Trace, TraceReader, write_trace};

pub use ndarray;
pub use stokes_core::{self, Complex64, LaunchSet};

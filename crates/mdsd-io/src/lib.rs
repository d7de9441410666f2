#![doc = include_str!("../README.md")]

mod array;
mod calibration;
mod component;
mod error;
mod fiducial;
mod file;
mod folder;
mod foreign;
mod kind;
mod launch;
pub mod limits;
mod measurement;
mod readings;
mod remark;
mod results;
mod schedule;
pub mod settings;
#[cfg(feature = "simulation")]
mod simulation;
mod states;
mod text;
mod timing;
mod trace;

pub use array::{AnyArray, ArrayWriter, TransferMatrices, read_array};
pub use calibration::{load_calibration, load_detectors};
pub use error::{Error, Result};
pub use fiducial::{read_fiducial, write_fiducial};
pub use file::{
    FileFormat, Outputs, Saver, load_fiducial, load_launch_set, load_launch_set_with_key, load_readings, load_schedule,
    load_transfer_matrices, open, save_arrays, save_fiducial, save_launch_set, save_readings, save_schedule,
    write_atomically,
};
pub use folder::{MatchRule, MatchedFiles, MatchedTrace, Matching, Segments, TraceFiles};
pub use kind::FileKind;
pub use launch::{LabelledSet, read_launch_array, read_launch_set, write_labelled_set, write_launch_set};
pub use readings::{Quantity, Readings, read_readings, write_readings};
pub use remark::Remark;
pub use results::save_results;
pub use schedule::{Schedule, read_schedule, write_schedule};
#[cfg(feature = "simulation")]
pub use simulation::TraceReadings;
pub use timing::{FileTimer, TimedFiles, TraceFault, TraceSummary, TraceWarning, load_template};
pub use trace::{Recording, Trace, TraceFolder, TraceReader, write_trace};

pub use ndarray;
pub use stokes_core::{self, Complex64, LaunchSet};

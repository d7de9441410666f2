//! The compiled part of the Python package `mdsd`. It converts arguments, calls the libraries, and converts back.
//!
//! The doc comments of its classes and functions are their Python docstrings, and `python/mdsd/_native.pyi` has
//! their types.
#![cfg(feature = "python")]
#![expect(clippy::too_many_arguments, reason = "each of Python's keyword arguments is a parameter")]

mod analyze;
mod arguments;
mod bench;
mod budget;
mod calibration;
mod error;
mod estimate;
mod fiber;
mod launch;
mod optimize;
mod pickling;
mod point;
mod readings;
mod results;
mod rounds;
mod schedule;
mod stokes;
mod threads;
mod traces;
mod wording;

// `threads.rs` counts on the GIL.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::analyze::analyze;
    #[pymodule_export]
    use crate::bench::{Bench, Traces};
    #[pymodule_export]
    use crate::budget::evaluate;
    #[pymodule_export]
    use crate::calibration::{_restore_calibration, Calibration, calibrate};
    #[pymodule_export]
    use crate::error::{Error, MeasurementWarning};
    #[pymodule_export]
    use crate::estimate::estimate;
    #[pymodule_export]
    use crate::fiber::{Fiber, Truth};
    #[pymodule_export]
    use crate::launch::{_restore_launch_set, LaunchSet, design};
    #[pymodule_export]
    use crate::optimize::optimize;
    #[pymodule_export]
    use crate::point::{ModeGroup, Point};
    #[pymodule_export]
    use crate::readings::{_restore_readings, Readings};
    #[pymodule_export]
    use crate::results::Results;
    #[pymodule_export]
    use crate::rounds::NextRound;
    #[pymodule_export]
    use crate::schedule::{load_schedule, plan, save_schedule};
    #[pymodule_export]
    use crate::stokes::{jones_to_stokes, stokes_to_jones};
    #[pymodule_export]
    use crate::traces::{time_files, time_traces};

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    /// The `mdsd` command, on the process's command line after the first `skipped` words.
    #[pyo3::pyfunction]
    fn _run_command(py: pyo3::Python<'_>, skipped: usize) -> u8 {
        py.detach(|| mdsd_cli::run(skipped))
    }

    #[pymodule_init]
    fn init(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        crate::point::add_attributes(module.py())
    }
}

//! The states as they were really launched.

use std::path::PathBuf;

use mdsd_estimator::calibration::{CalibratedStates, CalibrationFit};
use mdsd_estimator::{Interpretation, Measurement};
use ndarray::{Ix2, Ix3};
use numpy::{Complex64, IntoPyArray, PyArray1, PyArray2, ToPyArray};
use pyo3::prelude::*;

use crate::arguments::{Any, array, choice, if_given, matrix};
use crate::error::{Result, invalid, warn};
use crate::launch::LaunchSet;
use crate::pickling::{self, Reduced, reduced};
use crate::readings::Readings;
use crate::threads::Compute;

/// Finds the states that were really launched, as `mdsd calibrate` does. Pass the result to `estimate` as its `calibration`.
///
/// `calibrate(readings)` takes a sweep of a coupled fiber, and any `back_to_back` run. The other keywords are those of `estimate`.
/// `calibrate(launch, detectors)` takes an array whose first axis is `launch.states` and whose other axes are any linear
/// detectors, such as a camera's frames of the speckle. The set needs two copies, or more for under 5 modes.
#[pyfunction]
#[pyo3(signature = (
    source, detectors=None, *, back_to_back=None, sigma_ps=None, sigma_mw=None, sigma_relative=None, drift="auto",
    modulation_ghz=None, carrier_tolerance_ghz=None, keep_outliers=false
))]
pub fn calibrate(
    source: &Any<'_>,
    detectors: Option<Any<'_>>,
    back_to_back: Option<&Readings>,
    sigma_ps: Option<f64>,
    sigma_mw: Option<f64>,
    sigma_relative: Option<f64>,
    drift: &str,
    modulation_ghz: Option<f64>,
    carrier_tolerance_ghz: Option<f64>,
    keep_outliers: bool,
) -> Result<Calibration> {
    let py = source.py();
    let fit = if let Some(detectors) = detectors {
        let launch = source.cast::<LaunchSet>().map_err(PyErr::from)?.get();
        if back_to_back.is_some() {
            return Err(invalid("back_to_back goes with a sweep, and not with an array of detectors"));
        }
        let flat = py.import("mdsd._support")?.call_method1("with_two_axes", (detectors,))?;
        let detectors = array::<f64, Ix2>("detectors", &flat)?.as_array().to_owned();
        py.compute(|| CalibrationFit::of_detectors(launch.set(), &detectors))?.with_labels(launch.labelled.labels())
    } else {
        let mut stated = Interpretation::default();
        (stated.sigma_ps, stated.power_sigma, stated.relative_power_sigma) = (sigma_ps, sigma_mw, sigma_relative);
        stated.modulation_ghz = modulation_ghz;
        let measurement = stated
            .apply(source.cast::<Readings>().map_err(PyErr::from)?.get().measurement())?
            .fit_drift(choice("drift", drift, [("auto", true), ("none", false)])?)
            .keep_outliers(keep_outliers);
        let measurement = if_given(measurement, carrier_tolerance_ghz, Measurement::carrier_tolerance_ghz);
        let short = back_to_back.map(|run| stated.apply(run.measurement())).transpose()?;
        py.compute(|| if_given(measurement, short, Measurement::back_to_back).calibrate())?
    };
    warn(py, fit.remarks())?;
    Ok(Calibration { states: fit.states().clone(), table: Some(fit.to_string()) })
}

/// What the converter launches for each state of one set, with what is still unknown of it. It prints as a table.
///
/// If the detectors could not improve on the states that were asked for, it leaves them as they are, and has no fidelities.
#[pyclass(frozen, module = "mdsd")]
pub struct Calibration {
    pub states: CalibratedStates,
    /// A file does not keep it.
    table: Option<String>,
}

#[pymethods]
impl Calibration {
    /// Loads the .npz or .mat of `save` or of `mdsd calibrate`.
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> Result<Self> {
        Ok(Self { states: py.compute(|| mdsd_io::load_calibration(path))?, table: None })
    }

    /// Saves an .npz or a .mat. Without `force` it replaces only an empty file, or one that it wrote itself.
    #[pyo3(signature = (path, *, force=false))]
    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> Result<()> {
        Ok(py.compute(|| mdsd_io::Saver::new("Calibration.save").force(force).calibration(path, &self.states))?)
    }

    /// The launched states in rows. The square of a row's length is its relative efficiency.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<Complex64>> {
        self.states.states().to_pyarray(py)
    }

    /// The share of each launched state's power that is in the asked one.
    #[getter]
    fn fidelities<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        self.states.fidelities().map(|all| all.into_pyarray(py))
    }

    /// Their mean.
    #[getter]
    fn fidelity_before(&self) -> Option<f64> {
        self.states.fidelity_before()
    }

    /// The predicted fidelity of the launched states to the calibrated ones.
    #[getter]
    fn fidelity_after(&self) -> Option<f64> {
        self.states.fidelity_after()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Result<Reduced<'py>> {
        let Self { states: own, table } = self;
        let arrays = (own.asked().to_pyarray(py), own.states().to_pyarray(py), own.errors().to_pyarray(py));
        let parts = (arrays.0, arrays.1, arrays.2, own.common_variances(), table).into_pyobject(py)?;
        Ok(reduced(pickling::call("_restore_calibration", &parts, None)?)?)
    }

    fn __str__(&self) -> String {
        self.table.clone().unwrap_or_else(|| self.__repr__())
    }

    fn __repr__(&self) -> String {
        let (states, modes) = self.states.states().dim();
        let fidelity = self.fidelity_before().map_or("left as asked".to_owned(), |own| format!("fidelity {own:.4}"));
        format!("<mdsd.Calibration: {states} states of {modes} modes, {fidelity}>")
    }
}

#[pyfunction]
pub fn _restore_calibration(
    asked: &Any<'_>,
    states: &Any<'_>,
    errors: &Any<'_>,
    common_variances: [f64; 2],
    table: Option<String>,
) -> Result<Calibration> {
    let (py, errors) = (errors.py(), array::<Complex64, Ix3>("errors", errors)?.as_array().to_owned());
    let (asked, states) = (matrix("asked", asked)?, matrix("states", states)?);
    Ok(Calibration { states: py.compute(|| CalibratedStates::new(asked, states, errors, common_variances))?, table })
}

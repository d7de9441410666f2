//! Readings → results.

use mdsd_estimator::{Interpretation, Measurement, Method};
use ndarray::Ix3;
use numpy::{Complex64, IntoPyArray, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PySequence, PyTuple};

use crate::arguments::{Any, array, choice, column, if_given, matrix, whole_numbers};
use crate::calibration::Calibration;
use crate::error::{Result, invalid};
use crate::pickling::{self, keywords};
use crate::readings::Readings;
use crate::results::{Presentation, Results};
use crate::threads::Compute;

/// The fiber's principal modes, delays and mode-dependent loss, as `mdsd estimate` gives them.
///
/// `later` are readings of the same fiber that were taken afterwards, such as those of `Results.next_round`.
///
/// sigma_ps, sigma_mw: the standard deviation of one delay or power, in place of the readings' or the residuals'.
/// sigma_relative: that of a power as a fraction of it.
/// groups: the sizes of the mode groups; by default those that the set was made for. Each is fitted alone, unless the
///     set is for the whole fiber.
/// drift: "auto" removes drift if the readings have steps or times, and "none" takes the bench to be steady.
/// modulation_ghz: takes the delays from `phase_rad`, at this modulation frequency.
/// wrapped_groups: gives those delays by mode groups too, though each group's is known only modulo the period.
/// carrier_tolerance_ghz: frequencies this close are one carrier; by default it is found from the readings.
/// launch_fidelity: that of the launch, or 1 if it is exact; by default it is measured if the set has copies, and
///     otherwise the intervals allow for one down to 0.93.
/// mdl_db: the most mode-dependent loss that the fiber may have. It has no effect where powers are read.
/// back_to_back: readings of the same set through a short fiber, to remove the converter's loss, skew and efficiencies.
///     A list has those of the first run, and then those of the later ones.
/// calibration: the states as `calibrate` found them for this set, on this run or on another.
/// null: readings through a second short fiber, coupled anew after the fiber's run, to check the bench.
/// mode_filter: powers behind a single-mode fiber, to check that the launched states are pure.
/// converter: the mode converter's measured N × N matrix, to correct its crosstalk.
/// converter_frequency_thz: makes `converter` a stack with a matrix for each of these, which removes its skew too.
/// two_step: the paper's estimator in place of least squares.
/// positive: also gives the least-squares transmissions with none below zero.
/// length_km: the fiber's length, which adds each figure per km or per √km to the summary.
/// length_error_km: how far that length may be off.
/// label: a dict of texts for the report and the JSON, such as the fiber's name.
/// coupling: "weak" gives the modes' delays and the MDL per km, and "strong" per √km; by default what the results prove.
/// time_base_error: the share by which the instrument's time base may be off: 1e-4 is 100 ppm.
/// keep_outliers: keeps a reading that the others prove wrong.
/// covariance: lets each point of a sweep give its vectors' covariances, as a single carrier always does.
#[pyfunction]
#[pyo3(signature = (
    readings, *later, sigma_ps=None, sigma_mw=None, sigma_relative=None, groups=None, drift="auto",
    modulation_ghz=None, carrier_tolerance_ghz=None, converter=None, two_step=false, positive=false,
    launch_fidelity=None, back_to_back=None, converter_frequency_thz=None, length_km=None, coupling=None,
    keep_outliers=false, mdl_db=3.0, wrapped_groups=false, covariance=false,
    calibration=None, null=None, mode_filter=None, time_base_error=None, length_error_km=None, label=None
))]
pub fn estimate(
    py: Python<'_>,
    readings: &Bound<'_, Readings>,
    later: &Bound<'_, PyTuple>,
    sigma_ps: Option<f64>,
    sigma_mw: Option<f64>,
    sigma_relative: Option<f64>,
    groups: Option<Any<'_>>,
    drift: &str,
    modulation_ghz: Option<f64>,
    carrier_tolerance_ghz: Option<f64>,
    converter: Option<Any<'_>>,
    two_step: bool,
    positive: bool,
    launch_fidelity: Option<f64>,
    back_to_back: Option<Any<'_>>,
    converter_frequency_thz: Option<Any<'_>>,
    length_km: Option<f64>,
    coupling: Option<&str>,
    keep_outliers: bool,
    mdl_db: f64,
    wrapped_groups: bool,
    covariance: bool,
    calibration: Option<Bound<'_, Calibration>>,
    null: Option<Bound<'_, Readings>>,
    mode_filter: Option<Bound<'_, Readings>>,
    time_base_error: Option<f64>,
    length_error_km: Option<f64>,
    label: Option<Bound<'_, PyDict>>,
) -> Result<Results> {
    let label = label.map(|label| label.copy()).transpose()?;
    let presentation = Presentation::new(length_km, length_error_km, coupling, label.as_ref())?;
    let mut stated = Interpretation::default();
    stated.sigma_ps = sigma_ps;
    stated.power_sigma = sigma_mw;
    stated.relative_power_sigma = sigma_relative;
    stated.modulation_ghz = modulation_ghz;
    let runs: Vec<Any<'_>> = [readings.clone().into_any()].into_iter().chain(later).collect();
    let mut measurement = joined(&runs, &stated)?;
    measurement = measurement
        .method(if two_step { Method::TwoStep } else { Method::LeastSquares })
        .fit_drift(choice("drift", drift, [("auto", true), ("none", false)])?)
        .fit_positive_loss(positive)
        .keep_outliers(keep_outliers)
        .keep_covariances(covariance)
        .most_mdl_db(mdl_db)
        .allow_wrapped_groups(wrapped_groups);
    let groups = groups.map(|sizes| whole_numbers("groups", &sizes)).transpose()?;
    measurement = if_given(measurement, groups.clone(), Measurement::groups);
    measurement = if_given(measurement, carrier_tolerance_ghz, Measurement::carrier_tolerance_ghz);
    measurement = if_given(measurement, launch_fidelity, Measurement::launch_fidelity);
    measurement = if_given(measurement, time_base_error, Measurement::time_base_error);
    if let Some(given) = &back_to_back {
        measurement = measurement.back_to_back(joined(&one_or_several_runs(given)?, &stated)?);
    }
    let known =
        |run: &Option<Bound<'_, Readings>>| run.as_ref().map(|run| stated.apply(run.get().measurement())).transpose();
    measurement = if_given(measurement, known(&null)?, Measurement::null_run);
    measurement = if_given(measurement, known(&mode_filter)?, Measurement::mode_filter);
    measurement =
        if_given(measurement, calibration.as_ref().map(|own| own.get().states.clone()), Measurement::calibration);
    let converter_frequency_thz =
        converter_frequency_thz.map(|values| column("converter_frequency_thz", &values)).transpose()?;
    let converter = match (converter, &converter_frequency_thz) {
        (None, None) => None,
        (Some(converter), None) => {
            let matrix = matrix("converter", &converter)?;
            measurement = measurement.converter(&matrix);
            Some(matrix.into_pyarray(py).into_any())
        }
        (Some(stack), Some(frequencies)) => {
            let stack = array::<Complex64, Ix3>("converter", &stack)?;
            measurement = measurement.converter_stack(frequencies, stack.as_array());
            Some(stack.as_array().to_pyarray(py).into_any())
        }
        (None, Some(_)) => return Err(invalid("converter_frequency_thz needs a converter")),
    };
    let results = py.compute(|| measurement.analyze())?;
    let keywords = keywords!(py;
        sigma_ps, sigma_mw, sigma_relative, groups, drift, modulation_ghz, carrier_tolerance_ghz, converter, two_step,
        positive, launch_fidelity, back_to_back, converter_frequency_thz, length_km, coupling, keep_outliers,
        mdl_db, wrapped_groups, covariance, calibration, null, mode_filter, time_base_error, length_error_km, label
    );
    let runs = PyTuple::new(py, runs)?;
    Results::new(pickling::call("estimate", &runs, Some(&keywords))?, Some(measurement), results, presentation)
}

/// A sequence is taken item by item, since PyO3's own conversion would first allocate any length that it claims.
fn one_or_several_runs<'py>(given: &Any<'py>) -> PyResult<Vec<Any<'py>>> {
    if given.is_instance_of::<Readings>() {
        return Ok(vec![given.clone()]);
    }
    given.cast::<PySequence>()?.try_iter()?.map(|run| Ok(run?.cast_into::<Readings>()?.into_any())).collect()
}

/// Runs of one fiber, in their order, as one measurement.
fn joined(runs: &[Any<'_>], stated: &Interpretation) -> Result<Measurement> {
    let measurement = |run: &Any<'_>| -> Result<_> {
        Ok(stated.apply(run.cast::<Readings>().map_err(PyErr::from)?.get().measurement())?)
    };
    let (first, later) = runs.split_first().ok_or_else(|| invalid("the list of readings is empty"))?;
    let mut whole = measurement(first)?;
    for run in later {
        let later = measurement(run)?;
        whole = run.py().compute(|| whole.join(later))?;
    }
    Ok(whole)
}

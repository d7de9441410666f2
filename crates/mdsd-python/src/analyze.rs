//! Transfer matrices → results.

use mdsd_estimator::MatrixMeasurement;
use ndarray::{Axis, Ix3};
use numpy::{Complex64, IntoPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Any, array, column_or_number, if_given, matrix, whole_numbers};
use crate::error::Result;
use crate::pickling::{self, keywords};
use crate::results::{Presentation, Results};
use crate::threads::Compute;

/// The results of `estimate` straight from measured transfer matrices, as `mdsd analyze` gives them.
///
/// `matrices` is one matrix (output, input), which gives the loss, or a stack (frequency, output, input).
///
/// frequency_thz: that of each matrix, in any order.
/// groups: the sizes of the mode groups, for each one's figures and the crosstalk between them.
/// modes: the fiber's number of modes, if the matrices have more inputs. The rest is left out as noise.
/// conjugate: whether a delay τ is the factor exp(+iωτ) in these matrices, and not exp(−iωτ).
/// length_km: the fiber's length, which adds each figure per km or per √km to the summary.
/// length_error_km: how far that length may be off.
/// label: a dict of texts for the report and the JSON, such as the fiber's name.
/// coupling: "weak" gives the modes' delays and the MDL per km, and "strong" per √km; by default what the results prove.
#[pyfunction]
#[pyo3(signature = (
    matrices, *, frequency_thz=None, groups=None, modes=None, conjugate=false, length_km=None, coupling=None,
    length_error_km=None, label=None
))]
#[allow(clippy::too_many_arguments, reason = "they are Python's keywords")]
pub fn analyze(
    py: Python<'_>,
    matrices: Any<'_>,
    frequency_thz: Option<Any<'_>>,
    groups: Option<Any<'_>>,
    modes: Option<usize>,
    conjugate: bool,
    length_km: Option<f64>,
    coupling: Option<&str>,
    length_error_km: Option<f64>,
    label: Option<Bound<'_, PyDict>>,
) -> Result<Results> {
    let label = label.map(|label| label.copy()).transpose()?;
    let presentation = Presentation::new(length_km, length_error_km, coupling, label.as_ref())?;
    let stack = match py.import("numpy")?.call_method1("ndim", (&matrices,))?.extract()? {
        ..=2_usize => matrix("matrices", &matrices)?.insert_axis(Axis(0)),
        _ => array::<Complex64, Ix3>("matrices", &matrices)?.as_array().to_owned(),
    };
    let mut measurement = MatrixMeasurement::stack(&stack).conjugate(conjugate);
    measurement = if_given(measurement, modes, MatrixMeasurement::modes);
    let frequency_thz = frequency_thz.map(|values| column_or_number("frequency_thz", &values, 1)).transpose()?;
    let groups = groups.map(|sizes| whole_numbers("groups", &sizes)).transpose()?;
    measurement = if_given(measurement, frequency_thz.as_ref(), MatrixMeasurement::frequencies_thz);
    measurement = if_given(measurement, groups.clone(), MatrixMeasurement::groups);
    let results = py.compute(|| measurement.analyze())?;
    let keywords = keywords!(py; frequency_thz, groups, modes, conjugate, length_km, coupling, length_error_km, label);
    let call = pickling::call("analyze", &(stack.into_pyarray(py),).into_pyobject(py)?, Some(&keywords))?;
    Results::new(call, None, results, presentation)
}

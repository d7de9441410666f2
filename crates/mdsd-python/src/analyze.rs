//! Transfer matrices → results.

use mdsd_estimator::MatrixMeasurement;
use ndarray::{Axis, Ix3};
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arguments::{Any, array, column_or_number, matrix, whole_numbers};
use crate::error::Result;
use crate::results::{Results, fiber_length};

/// The results of `estimate` straight from measured transfer matrices, as `mdsd analyze` gives them, with no intervals.
///
/// `matrices` is one matrix (output, input), which gives the loss, or a stack (frequency, output, input).
///
/// frequency_thz: that of each matrix, in any order.
/// groups: the sizes of the mode groups, for each one's figures and the crosstalk between them.
/// length_km: the fiber's length, which adds each figure per km or per √km to the summary.
/// coupling: "weak" gives the modes' delays and the MDL per km, and "strong" per √km; by default the results show it.
#[pyfunction]
#[pyo3(signature = (matrices, *, frequency_thz=None, groups=None, length_km=None, coupling=None))]
pub fn analyze(
    py: Python<'_>,
    matrices: Any<'_>,
    frequency_thz: Option<Any<'_>>,
    groups: Option<Any<'_>>,
    length_km: Option<f64>,
    coupling: Option<&str>,
) -> Result<Results> {
    let length = fiber_length(length_km, coupling)?;
    let stack = match py.import("numpy")?.call_method1("ndim", (&matrices,))?.extract()? {
        ..=2_usize => matrix("matrices", &matrices)?.insert_axis(Axis(0)),
        _ => array::<Complex64, Ix3>("matrices", &matrices)?.as_array().to_owned(),
    };
    let mut measurement = MatrixMeasurement::stack(&stack);
    if let Some(frequencies) = frequency_thz {
        measurement = measurement.frequencies_thz(&column_or_number("frequency_thz", &frequencies, 1)?);
    }
    if let Some(sizes) = groups {
        measurement = measurement.groups(whole_numbers("groups", &sizes)?);
    }
    Results::new(py, None, py.detach(|| measurement.analyze())?, length)
}

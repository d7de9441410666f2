//! Jones ↔ Stokes, for one vector or for rows of them.

use ndarray::{Array2, ArrayD, ArrayView2, ArrayViewD, Axis, IxDyn};
use numpy::{Complex64, IntoPyArray, PyArrayDyn};
use pyo3::prelude::*;

use crate::arguments::{Any, array};
use crate::error::{Result, invalid};
use crate::threads::Compute;

/// The Stokes vector, with N² − 1 components, of a unit Jones vector or of each row of an array.
///
/// The basis is the paper's Gell-Mann matrices.
#[pyfunction]
pub fn jones_to_stokes<'py>(py: Python<'py>, jones: Any<'py>) -> Result<Bound<'py, PyArrayDyn<f64>>> {
    let jones = array::<Complex64, IxDyn>("jones", &jones)?;
    let jones = jones.as_array();
    let stokes = py.compute(|| by_rows(jones, |rows| Ok(stokes_core::jones_to_stokes_batch(rows)?)))?;
    Ok(stokes.into_pyarray(py))
}

/// The Jones vector of a Stokes vector, or of each row of an array. Its largest component is real and positive.
///
/// For N > 2 most unit vectors in Stokes space are no states, and raise `Error`.
#[pyfunction]
pub fn stokes_to_jones<'py>(py: Python<'py>, stokes: Any<'py>) -> Result<Bound<'py, PyArrayDyn<Complex64>>> {
    let stokes = array::<f64, IxDyn>("stokes", &stokes)?;
    let stokes = stokes.as_array();
    let convert = |rows: ArrayView2<'_, f64>| {
        let mut jones = Array2::zeros((rows.nrows(), stokes_core::modes_of_dimension(rows.ncols())?));
        for (mut state, row) in jones.outer_iter_mut().zip(rows.outer_iter()) {
            state.assign(&stokes_core::stokes_to_jones(row)?);
        }
        Ok(jones)
    };
    Ok(py.compute(|| by_rows(stokes, convert))?.into_pyarray(py))
}

/// Takes one vector for a single row, and gives one vector back for it.
fn by_rows<A, B>(
    vectors: ArrayViewD<'_, A>,
    convert: impl FnOnce(ArrayView2<'_, A>) -> Result<Array2<B>>,
) -> Result<ArrayD<B>> {
    let is_single = vectors.ndim() == 1;
    let rows = if is_single { vectors.insert_axis(Axis(0)) } else { vectors };
    let converted = convert(rows.into_dimensionality().map_err(invalid)?)?.into_dyn();
    Ok(if is_single { converted.index_axis_move(Axis(0), 0) } else { converted })
}

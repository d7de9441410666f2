//! Python's values as the libraries' arguments.

use ndarray::{Array2, Dimension, Ix1, Ix2};
use numpy::prelude::*;
use numpy::{Complex64, Element, PyArray, PyReadonlyArray, PyUntypedArray};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::error::{Result, invalid};

/// A stack of matrices has the most.
const MOST_AXES: usize = 3;

/// An argument that may be an array, a list, a pandas column or the like.
pub type Any<'py> = Bound<'py, PyAny>;

/// Any real or complex array as one of `T`, in C order, so that sums do not depend on the caller's layout.
///
/// It refuses what NumPy would convert with a silent loss: imaginary parts, masks, text, dates and truth values.
pub fn array<'py, T: Element, D: Dimension>(name: &str, value: &Any<'py>) -> Result<PyReadonlyArray<'py, T, D>> {
    let py = value.py();
    let numpy = py.import("numpy")?;
    if has_masked_values(value, MOST_AXES)? {
        return Err(invalid(format!("{name} has masked values: leave them out")));
    }
    let as_array = |value: &Any<'py>| -> PyResult<Bound<'py, PyUntypedArray>> {
        Ok(numpy.call_method1("asarray", (value,))?.cast_into()?)
    };
    let mut given = as_array(value)?;
    if given.dtype().kind() == b'O' {
        // From a list, NumPy finds the type that the objects have in common.
        given = as_array(&given.call_method0("tolist")?)?;
    }
    let wanted = T::get_dtype(py);
    let is_complex = wanted.kind() == b'c';
    // NumPy's letters for integers, floats, complex numbers, and objects, which it converts one by one.
    let kinds: &[u8] = if is_complex { b"iufcO" } else { b"iufO" };
    if !kinds.contains(&given.dtype().kind()) {
        let numbers = if is_complex { "numbers" } else { "real numbers" };
        return Err(PyTypeError::new_err(format!("{name} must hold {numbers}, not {}", given.dtype())).into());
    }
    let axes = D::NDIM.map_or(1..=2, |axes| axes..=axes);
    if !axes.contains(&given.ndim()) {
        let axes = D::NDIM.map_or("1 or 2".to_owned(), |axes| axes.to_string());
        return Err(invalid(format!("{name} must be {axes}-dimensional, but has the shape {:?}", given.shape())));
    }
    // Most callers copy it, and a failed allocation in Rust would end the process.
    stokes_core::limits::check_memory::<T>("the array", &[2, given.len()])?;
    let converted = numpy.call_method1("require", (given, wanted, ["C_CONTIGUOUS", "ALIGNED"]))?;
    converted.cast_into::<PyArray<T, D>>().map_err(PyErr::from)?.try_readonly().map_err(invalid)
}

/// NumPy drops the masks of arrays that stand in a list, so those are looked for too, to this depth.
fn has_masked_values(value: &Any<'_>, depth: usize) -> PyResult<bool> {
    if value.is_instance_of::<PyFloat>() || value.is_instance_of::<PyInt>() {
        return Ok(false);
    }
    let holds_objects =
        value.cast::<PyUntypedArray>().is_ok_and(|array| array.dtype().kind() == b'O' && array.ndim() > 0);
    if depth > 0 && (value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() || holds_objects) {
        for item in value.try_iter()? {
            if has_masked_values(&item?, depth - 1)? {
                return Ok(true);
            }
        }
    }
    Ok(value.cast::<PyUntypedArray>().is_ok()
        && value.py().import("numpy.ma")?.call_method1("is_masked", (value,))?.is_truthy()?)
}

pub fn column(name: &str, value: &Any<'_>) -> Result<Vec<f64>> {
    Ok(array::<f64, Ix1>(name, value)?.as_array().to_vec())
}

/// A column, or one number that is repeated `count` times.
pub fn column_or_number(name: &str, value: &Any<'_>, count: usize) -> Result<Vec<f64>> {
    let numpy = value.py().import("numpy")?;
    if numpy.call_method1("ndim", (value,))?.is_truthy()? {
        return column(name, value);
    }
    Ok(column(name, &numpy.call_method1("atleast_1d", (value,))?)?.repeat(count))
}

pub fn matrix(name: &str, value: &Any<'_>) -> Result<Array2<Complex64>> {
    Ok(array::<Complex64, Ix2>(name, value)?.as_array().to_owned())
}

/// Indices or sizes. Floats will do if they are whole, as a spreadsheet's are.
pub fn whole_numbers(name: &str, value: &Any<'_>) -> Result<Vec<usize>> {
    let convert = |number: f64| {
        if number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number) {
            Ok(number as usize)
        } else {
            Err(invalid(format!("{name} must hold whole numbers from 0 to {}, not {number}", u32::MAX)))
        }
    };
    column(name, value)?.into_iter().map(convert).collect()
}

/// The text of each item, so that a column of numbers can label states.
pub fn texts(name: &str, value: &Any<'_>) -> Result<Vec<String>> {
    if value.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err(format!("{name} must be a list, not one string")).into());
    }
    // What has no length may have no end.
    stokes_core::limits::check_memory::<String>("the labels", &[value.len()?])?;
    value.try_iter()?.map(|item| Ok(item?.str()?.to_cow()?.into_owned())).collect()
}

/// The option that a word names.
pub fn choice<T>(name: &str, word: &str, options: impl IntoIterator<Item = (impl AsRef<str>, T)>) -> Result<T> {
    let mut known = Vec::new();
    for (option, value) in options {
        if option.as_ref() == word {
            return Ok(value);
        }
        known.push(format!("{:?}", option.as_ref()));
    }
    Err(invalid(format!("{name} is {word:?}, but must be one of {}", known.join(", "))))
}

/// A builder with an optional argument set, if it was given.
pub fn if_given<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

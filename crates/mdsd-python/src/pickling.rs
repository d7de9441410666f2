//! An object is pickled as the call that makes it again.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::arguments::Any;

/// What `__reduce__` returns.
pub type Reduced<'py> = (Any<'py>, (Any<'py>,));

/// A call of this function of the package, which is yet to be made.
pub fn call<'py>(
    name: &str,
    arguments: &Bound<'py, PyTuple>,
    keywords: Option<&Bound<'py, PyDict>>,
) -> PyResult<Any<'py>> {
    let py = arguments.py();
    let function = py.import("mdsd._native")?.getattr(name)?;
    let arguments = PyTuple::new(py, Vec::from_iter([function].into_iter().chain(arguments)))?;
    py.import("functools")?.getattr("partial")?.call(arguments, keywords)
}

pub fn reduced(call: Any<'_>) -> PyResult<Reduced<'_>> {
    Ok((call.py().import("mdsd._support")?.getattr("quietly")?, (call,)))
}

/// A dict of these variables, under their names.
macro_rules! keywords {
    ($py:expr; $($name:ident),*) => {{
        let keywords = pyo3::types::PyDict::new($py);
        $(keywords.set_item(stringify!($name), $name)?;)*
        keywords
    }};
}
pub(crate) use keywords;

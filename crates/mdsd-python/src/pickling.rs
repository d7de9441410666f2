//! An object is pickled as the call that makes it again.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use stokes_core::message::Message;

use crate::arguments::Any;
use crate::error::worded;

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

/// The warnings and the notes among some remarks, in Python's words.
pub fn texts(remarks: &[Message]) -> [Vec<String>; 2] {
    [false, true].map(|is_note| remarks.iter().filter(|remark| remark.is_note() == is_note).map(worded).collect())
}

/// The remarks that have these [`texts`].
pub fn remarks(warnings: Vec<String>, notes: Vec<String>) -> Vec<Message> {
    warnings.into_iter().map(Message::new).chain(notes.into_iter().map(|note| Message::new(note).into_note())).collect()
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

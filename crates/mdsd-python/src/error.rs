//! The libraries' errors as exceptions, and their warnings through `warnings`.

use std::ffi::CString;
use std::fmt::Display;
use std::path::Path;

use pyo3::create_exception;
use pyo3::exceptions::{PyOSError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use stokes_core::message::Explain;

use crate::wording::KEYWORDS;

create_exception!(mdsd, Error, PyValueError, "Input that gives no result. The message names the cause.");
create_exception!(mdsd, MeasurementWarning, PyUserWarning, "A reason to doubt a result or its input.");

/// An exception that `?` can make of any library's error.
pub struct Failure(PyErr);

pub type Result<T> = std::result::Result<T, Failure>;

pub fn invalid(message: impl Display) -> Failure {
    Failure(Error::new_err(message.to_string()))
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

/// A library's warning or error in Python's words.
pub fn worded(explained: impl Explain) -> String {
    explained.message().worded(KEYWORDS)
}

macro_rules! raise_as_error {
    ($text:expr => $($source:ty),*) => {$(
        impl From<$source> for Failure {
            fn from(error: $source) -> Self {
                invalid($text(&error))
            }
        }
    )*};
}

raise_as_error!(worded => fiber_sim::Error, launch_opt::Error, mdsd_estimator::Error, mdsd_estimator::pulse::Error, special_sets::Error, stokes_core::Error);
raise_as_error!(ToString::to_string => mdsd_plot::Error, serde_json::Error);

/// A failure of the operating system becomes its usual `OSError`, such as `FileNotFoundError`.
impl From<mdsd_io::Error> for Failure {
    fn from(error: mdsd_io::Error) -> Self {
        let (mut root, mut file) = (&error, None);
        while let mdsd_io::Error::File { path, cause, .. } | mdsd_io::Error::Write { path, cause, .. } = root {
            (root, file) = (cause, Some(path.as_os_str().to_owned()));
        }
        let mdsd_io::Error::Io(cause) = root else { return invalid(worded(error)) };
        let Some(code) = cause.raw_os_error() else {
            return Self(std::io::Error::new(cause.kind(), error.to_string()).into());
        };
        // Python picks the subclass by the number, which on Windows is the fourth argument.
        let text = cause.to_string().replace(&format!(" (os error {code})"), "");
        Self(PyOSError::new_err((code, text, file, cfg!(windows).then_some(code))))
    }
}

/// Issues each at the caller's line, unless it is a note. It fails if a filter turns warnings into errors.
pub fn warn(py: Python<'_>, warnings: impl IntoIterator<Item = impl Explain>) -> Result<()> {
    for warning in warnings.into_iter().map(|own| own.message()).filter(|message| !message.is_note()) {
        let message = CString::new(worded(warning).replace('\0', " ")).map_err(invalid)?;
        PyErr::warn(py, &py.get_type::<MeasurementWarning>(), &message, 1)?;
    }
    Ok(())
}

/// The same for the remarks on a file.
pub fn warn_of_file(py: Python<'_>, path: &Path, remarks: &[mdsd_io::Remark]) -> Result<()> {
    warn(py, remarks.iter().map(|remark| remark.message().after(format_args!("{}: ", path.display()))))
}

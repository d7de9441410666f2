//! A calibration's file, and the detectors' readings that one can be made from.

use std::io::{Read, Seek};
use std::path::Path;

use mdsd_estimator::calibration::CalibratedStates;
use ndarray::{Array2, Ix2, arr1};
use num_complex::Complex64;
use stokes_core::message::Explain;

use crate::array::Container;
use crate::error::{fault, malformed};
use crate::{AnyArray, Error, Result, Saver, open};

const STATES: &str = "states";
const ASKED: &str = "asked_states";
/// The draws stand one below the other, since MATLAB and NumPy order three axes differently.
const ERRORS: &str = "state_errors";
const COMMON: &str = "common_variances";

impl Saver {
    /// Saves calibrated states as an `.npz` or a `.mat`, with the arrays `states`, `asked_states`, `state_errors` and
    /// `common_variances`.
    ///
    /// # Errors
    /// As [`arrays`](Self::arrays).
    pub fn calibration(self, path: impl AsRef<Path>, calibration: &CalibratedStates) -> Result<()> {
        let (errors, common) = (calibration.errors(), arr1(&calibration.common_variances()));
        let (draws, states, modes) = errors.dim();
        let errors = errors.to_shape((draws * states, modes)).map_err(malformed)?;
        let complex = [
            (STATES, calibration.states().reborrow()),
            (ASKED, calibration.asked().reborrow()),
            (ERRORS, errors.view()),
        ];
        self.arrays(
            path,
            complex
                .map(|(key, array)| (key, AnyArray::from(array)))
                .into_iter()
                .chain([(COMMON, common.view().into())]),
        )
    }
}

/// Loads what [`Saver::calibration`] saved.
///
/// # Errors
/// [`File`](Error::File), around those of [`read_array`](crate::read_array), or for arrays that are no calibration.
pub fn load_calibration(path: impl AsRef<Path>) -> Result<CalibratedStates> {
    let path = path.as_ref();
    open(path).and_then(|file| read_calibration(std::io::BufReader::new(file))).map_err(|error| error.in_file(path))
}

fn read_calibration(input: impl Read + Seek) -> Result<CalibratedStates> {
    let mut container = Container::open(input)?;
    if let Some(key) = [STATES, ASKED, ERRORS, COMMON].into_iter().find(|key| !container.has(key)) {
        return Err(malformed(format!("this is no calibration, since it has no array {key:?}")));
    }
    let mut matrix = |key: &str| -> Result<Array2<Complex64>> {
        container
            .read(Some(key))?
            .into_dimensionality::<Ix2>()
            .map_err(|_| malformed(format!("{key:?} must have two axes")))
    };
    let (states, asked, errors) = (matrix(STATES)?, matrix(ASKED)?, matrix(ERRORS)?);
    let shape = (errors.nrows() / states.nrows().max(1), states.nrows(), errors.ncols());
    let errors =
        errors.to_shape(shape).map_err(|_| malformed(format!("{ERRORS:?} must have whole draws of the states")))?;
    let common = Vec::from_iter(container.read_as::<f64>(Some(COMMON))?);
    let common = common.try_into().map_err(|_| malformed(format!("{COMMON:?} must be two numbers")))?;
    CalibratedStates::new(asked, states, errors.into_owned(), common).map_err(|cause| Error::Format(cause.message()))
}

/// Loads the readings of some detectors as (state, detector), from an array whose first axis is so many `states`.
///
/// `None` if the path holds readings of delays or powers instead: a folder, a table, or arrays with the names of such columns.
/// `key` picks one of several arrays.
///
/// # Errors
/// [`File`](Error::File), around those of [`read_array`](crate::read_array), or for another shape.
pub fn load_detectors(path: impl AsRef<Path>, key: Option<&str>, states: usize) -> Result<Option<Array2<f64>>> {
    let path = path.as_ref();
    let read = || {
        let Some(file) = crate::file::load::open_arrays(path)? else { return Ok(None) };
        let mut container = Container::open(file)?;
        if key.is_none() && container.keys().iter().any(|key| crate::readings::names_a_reading(key)) {
            return Ok(None);
        }
        let array = container.read_as::<f64>(key)?;
        if array.ndim() < 2 || array.shape()[0] != states || array.is_empty() {
            let cause = format!("the shape is {:?}, but the set has {states} states", array.shape());
            return Err(malformed(fault(cause, "put the states on the first axis, and the detectors on the others")));
        }
        let shape = (states, array.len() / states);
        Ok(Some(array.to_shape(shape).map_err(malformed)?.into_owned()))
    };
    read().map_err(|error: Error| error.in_file(path))
}

//! A transfer matrix, or a stack of them with its frequencies.

use std::io::{Read, Seek};

use ndarray::{Array2, Array3, ArrayView3, Axis};
use num_complex::Complex64;
use stokes_core::message::{Explain, Message};

use super::Container;
use crate::error::malformed;
use crate::readings::{names_a_frequency, to_terahertz};
use crate::remark::{MAT_ORDER, Remark, Remarks};
use crate::{Quantity, Result};

/// The key under which the command saves a stack.
const USUAL_KEY: &str = "transfer_matrices";

/// Transfer matrices as a file gave them, with its frequencies if it has any.
///
/// ```
/// use mdsd_io::ndarray::{Array3, array};
/// use mdsd_io::{AnyArray, Complex64};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("fiber.mat");
/// let stack = Array3::from_elem((2, 4, 4), Complex64::I);
/// let wavelengths = array![1550.0, 1550.1];
/// mdsd_io::save_arrays(&path, [("H", AnyArray::from(stack.view())), ("wavelength_nm", wavelengths.view().into())])?;
///
/// let fiber = mdsd_io::load_transfer_matrices(&path, None)?;
/// assert_eq!(fiber.matrices(), stack);
/// assert!((fiber.frequencies_thz().unwrap()[0] - 193.4145).abs() < 1e-4);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct TransferMatrices {
    matrices: Array3<Complex64>,
    frequencies_thz: Option<Vec<f64>>,
    remarks: Remarks,
}

/// Reads one matrix or a stack, as [`read_array`](crate::read_array) does, indexed by (frequency,
/// output mode, input mode). A `.mat` holds it as (output, input, frequency). The matrices may be rectangular.
///
/// # Errors
/// As [`read_array`](crate::read_array), or [`Format`](crate::Error::Format) unless there are 2 or 3
/// axes, none of them empty.
pub fn read_transfer_matrices(input: impl Read + Seek, key: Option<&str>) -> Result<Array3<Complex64>> {
    read_stack(&mut Container::open(input)?, key)
}

fn read_stack(container: &mut Container<impl Read + Seek>, key: Option<&str>) -> Result<Array3<Complex64>> {
    let key = key.map(str::to_owned).or_else(|| key_of_matrices(container));
    let array = container.read(key.as_deref())?;
    let wrong_shape = malformed(format!("the shape is {:?}: expected a matrix or a stack of them", array.shape()));
    let stack = match array.ndim() {
        _ if array.is_empty() => {
            return Err(malformed(format!("the array is empty: its shape is {:?}", array.shape())));
        }
        2 => array.insert_axis(Axis(0)),
        3 if matches!(container, Container::Mat(_)) => array.permuted_axes(&[2, 0, 1][..]),
        _ => array,
    };
    stack.into_dimensionality().map_err(|_| wrong_shape)
}

/// The usual key, or that of the only array that is more than a vector.
fn key_of_matrices(container: &mut Container<impl Read + Seek>) -> Option<String> {
    if container.has(USUAL_KEY) {
        return Some(USUAL_KEY.to_owned());
    }
    let mut keys = container.keys();
    keys.retain(|key| container.shape(Some(key)).is_ok_and(|shape| long_axes(&shape) > 1));
    keys.pop().filter(|_| keys.is_empty())
}

fn long_axes(shape: &[usize]) -> usize {
    shape.iter().filter(|&&extent| extent > 1).count()
}

impl TransferMatrices {
    /// Reads as [`read_transfer_matrices`] does, and takes the frequencies from an array that is named
    /// as a column of readings would be: `frequency_thz`, `freq_Hz`, `wavelength_nm`. One that has no
    /// unit or does not fit the stack is left out, with a [warning](Self::warnings).
    ///
    /// # Errors
    /// As [`read_transfer_matrices`], or [`Format`](crate::Error::Format) for a `.mat` whose frequencies
    /// show that its stack is in NumPy's order.
    pub fn read(input: impl Read + Seek, key: Option<&str>) -> Result<Self> {
        let mut container = Container::open(input)?;
        let mut stack =
            Self { matrices: read_stack(&mut container, key)?, frequencies_thz: None, remarks: Remarks::default() };
        let (count, outputs, inputs) = stack.matrices.dim();
        let is_mat_stack = matches!(container, Container::Mat(_)) && count > 1;

        let mut axes = container.keys();
        axes.retain(|name| names_a_frequency(name));
        // Given both, the frequency counts, as in readings.
        axes.sort_by_key(|name| !name.to_lowercase().contains("freq"));
        let mut faults = Vec::new();
        for name in &axes {
            match read_frequencies(&mut container, name) {
                Ok(frequencies) if frequencies.len() == count => {
                    stack.frequencies_thz = Some(frequencies);
                    return Ok(stack);
                }
                Ok(frequencies) if is_mat_stack && frequencies.len() == outputs => {
                    return Err(malformed(format!(
                        "{name:?} fits the stack's first axis and not its last: {MAT_ORDER}"
                    )));
                }
                Ok(other) => {
                    faults.push((name, Message::new(format!("it has {} values for {count} matrices", other.len()))))
                }
                Err(error) => faults.push((name, error.message())),
            }
        }
        stack
            .remarks
            .extend(faults.into_iter().map(|(name, fault)| Remark::FaultyFrequencies { name: name.clone(), fault }));
        if is_mat_stack && count == inputs && outputs != inputs {
            stack.remarks.push(Remark::StackOrder { count, outputs });
        }
        Ok(stack)
    }

    pub(crate) fn of_one(matrix: Array2<Complex64>) -> Self {
        Self { matrices: matrix.insert_axis(Axis(0)), frequencies_thz: None, remarks: Remarks::default() }
    }

    /// Indexed by (frequency, output mode, input mode), in the file's order of frequencies.
    pub fn matrices(&self) -> ArrayView3<'_, Complex64> {
        self.matrices.view()
    }

    /// The same as an array of its own.
    pub fn into_matrices(self) -> Array3<Complex64> {
        self.matrices
    }

    /// The frequency of each matrix. They are positive, and may be uneven or descend.
    pub fn frequencies_thz(&self) -> Option<&[f64]> {
        self.frequencies_thz.as_deref()
    }

    /// What was ignored or is in doubt.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_slice()
    }
}

impl crate::remark::Loaded for TransferMatrices {
    fn remark(&mut self, remark: Remark) {
        self.remarks.push(remark);
    }
}

fn read_frequencies(container: &mut Container<impl Read + Seek>, name: &str) -> Result<Vec<f64>> {
    let convert =
        to_terahertz(name).ok_or_else(|| malformed("name it with a unit, like frequency_thz or wavelength_nm"))?;
    if long_axes(&container.shape(Some(name))?) > 1 {
        return Err(malformed("it is no vector"));
    }
    let frequency = |value: Complex64| match Quantity::FrequencyThz.objection(convert(value.re)) {
        _ if value.im != 0.0 => Err(malformed("it is complex")),
        Some(cause) => Err(malformed(format!("it holds {}, {cause}", value.re))),
        None => Ok(convert(value.re)),
    };
    container.read(Some(name))?.into_iter().map(frequency).collect()
}

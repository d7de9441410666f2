//! A transfer matrix, or a stack of them with its frequencies.

use std::io::{Read, Seek};

use ndarray::{Array2, Array3, ArrayView3, Axis};
use num_complex::Complex64;
use stokes_core::message::Explain;

use super::Container;
use crate::Result;
use crate::error::malformed;
use crate::readings::{names_a_frequency, to_terahertz};
use crate::remark::{Remark, Remarks};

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
    /// Reads one matrix or a stack, as [`read_array`](crate::read_array) does. The matrices may be rectangular.
    ///
    /// The frequencies come from an array that is named as a column of readings would be: `frequency_thz`, `freq_Hz`,
    /// `wavelength_nm`. One that has no unit or does not fit the stack is left out, with a [remark](Self::remarks). The stack
    /// runs along its first axis, or in a `.mat` its last, unless that gives matrices that are not square and the
    /// frequencies fit only the other of the two.
    ///
    /// # Errors
    /// As [`read_array`](crate::read_array), or [`Format`](crate::Error::Format) unless there are 2 or 3 axes, none of them empty.
    pub fn read(input: impl Read + Seek, key: Option<&str>) -> Result<Self> {
        let mut container = Container::open(input)?;
        let key = key.map(str::to_owned).or_else(|| key_of_matrices(&mut container));
        let array = container.read(key.as_deref())?;
        let is_stack = array.ndim() == 3;
        let wrong_shape =
            malformed(format!("the shape is {:?}: expected a matrix or a stack of them, and not empty", array.shape()));
        let array = if is_stack { array } else { array.insert_axis(Axis(0)) };
        let array: Array3<_> = array.into_dimensionality().ok().filter(|array| !array.is_empty()).ok_or(wrong_shape)?;
        let is_mat_stack = is_stack && matches!(container, Container::Mat(_));
        let mut axes = if is_mat_stack { vec![2, 0] } else { vec![0, 2] };
        // Square matrices are taken as they are, so that a frequency too few does not turn the stack.
        if !is_stack || array.len_of(Axis(1)) == array.len_of(Axis(axes[1])) {
            axes.pop();
        }

        let mut names = container.keys();
        names.retain(|name| names_a_frequency(name));
        // Given both, the frequency counts, as in readings.
        names.sort_by_key(|name| !name.to_lowercase().contains("freq"));
        let mut remarks = Remarks::default();
        let found = names.into_iter().find_map(|name| {
            let with_axis = read_frequencies(&mut container, &name).and_then(|values| {
                let axis = axes.iter().find(|&&axis| array.len_of(Axis(axis)) == values.len());
                let misfit = || {
                    malformed(format!("it has {} values for {} matrices", values.len(), array.len_of(Axis(axes[0]))))
                };
                Ok((*axis.ok_or_else(misfit)?, values))
            });
            with_axis.map_err(|error| remarks.push(Remark::FaultyFrequencies { name, fault: error.message() })).ok()
        });
        let (axis, frequencies_thz) = found.unzip();
        let matrices = if axis.unwrap_or(axes[0]) == 2 { array.permuted_axes([2, 0, 1]) } else { array };
        let (count, outputs, inputs) = matrices.dim();
        let may_be_turned = is_mat_stack && axis.is_none() && count == inputs && outputs != inputs;
        remarks.extend(may_be_turned.then_some(Remark::StackOrder { count, outputs }));
        Ok(Self { matrices, frequencies_thz, remarks })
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

    /// The frequency of each matrix. They may be uneven or descend, and be offsets from a carrier.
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
    let frequencies = Vec::from_iter(container.read_as::<f64>(Some(name))?.into_iter().map(convert));
    // They may be offsets from a carrier, and so zero or negative.
    if frequencies.iter().all(|value| value.is_finite()) { Ok(frequencies) } else { Err(malformed("it is not finite")) }
}

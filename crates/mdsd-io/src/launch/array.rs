//! A launch set as a NumPy or MATLAB array, one state in each row.

use std::io::{Read, Seek, Write};

use ndarray::{Array2, ArrayD, ArrayView2, s};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones, linalg};

use crate::array::Container;
use crate::error::malformed;
use crate::{ArrayWriter, LabelledSet, Result};

/// Reads a launch set from `.npy`, `.npz` or `.mat`. The labels count the rows from 1.
///
/// With no `key`, a file with the keys `states` and `references` gives those. In a single array,
/// N orthonormal rows that follow exactly N² − 1 others are the references.
///
/// # Errors
/// As [`read_array`](crate::read_array); [`Format`](crate::Error::Format) unless the array has two
/// axes; [`Core`](crate::Error::Core) for a zero, NaN or size that no set has.
pub fn read_launch_array(input: impl Read + Seek, key: Option<&str>) -> Result<LabelledSet> {
    let mut container = Container::open(input)?;
    let is_keyed = key.is_none() && container.has("states");
    let mut states = matrix(container.read(key.or(is_keyed.then_some("states")))?)?;
    let count = if is_keyed { states.nrows() } else { launch_count(states.view()) };
    let mut references = states.slice(s![count.., ..]).to_owned();
    if is_keyed && container.has("references") {
        references = matrix(container.read(Some("references"))?)?;
    }
    states.slice_collapse(s![..count, ..]);
    stokes_core::limits::check_modes(states.ncols())?;
    if references.is_empty() {
        // MATLAB's `[]` has no columns either.
        references = Array2::zeros((0, states.ncols()));
    }
    stokes_core::limits::check_modes(references.ncols())?;
    let rows = states.outer_iter().chain(references.outer_iter());
    let rescaled = rows.filter(|state| (jones::norm(state) - 1.0).abs() > jones::UNIT_TOLERANCE).count();
    let mut set = LaunchSet::normalized(states)?;
    if !references.is_empty() {
        set = set.with_references(LaunchSet::normalized(references)?.states())?;
    }
    Ok(LabelledSet::from(set).with_rescaled(rescaled))
}

fn matrix(array: ArrayD<Complex64>) -> Result<Array2<Complex64>> {
    let wrong_shape = malformed(format!("the shape is {:?}: expected one state in each row", array.shape()));
    array.into_dimensionality().map_err(|_| wrong_shape)
}

fn launch_count(rows: ArrayView2<'_, Complex64>) -> usize {
    // Loose enough for single precision.
    const ORTHONORMAL: f64 = 1e-5;
    let (count, modes) = rows.dim();
    if modes < 2 || (count + 1) / modes != modes + 1 || (count + 1) % modes != 0 {
        return count;
    }
    let last = rows.slice(s![count - modes.., ..]);
    let is_identity =
        |gram: Array2<Complex64>| (gram - Array2::<f64>::eye(modes)).iter().all(|z| z.norm() < ORTHONORMAL);
    if linalg::complex_product(last, &linalg::adjoint(last)).is_ok_and(is_identity) { count - modes } else { count }
}

impl ArrayWriter {
    /// Writes a set's states, launch states first, as one `.npy` array.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) if [`read_launch_array`] could not tell the references from
    /// the launch states; those of [`npy`](Self::npy).
    pub fn launch_npy(&self, output: impl Write, set: &LaunchSet) -> Result<()> {
        if launch_count(set.all_states()) != set.launch_count() {
            return Err(malformed("one array cannot say which of these states are references: use .npz or .csv"));
        }
        self.npy(output, set.all_states())
    }

    /// Writes a set as `.npz`, with the keys `states` and `references`.
    ///
    /// # Errors
    /// As [`npz`](Self::npz).
    pub fn launch_npz(&self, output: impl Write, set: &LaunchSet) -> Result<()> {
        self.npz(output, [("states", set.states()), ("references", set.references())])
    }

    /// Writes a set as `.mat`, with the variables `states` and `references`.
    ///
    /// # Errors
    /// As [`mat`](Self::mat).
    pub fn launch_mat(&self, output: impl Write, set: &LaunchSet) -> Result<()> {
        self.mat(output, [("states", set.states()), ("references", set.references())])
    }
}

//! Linear functions of one block's estimate.

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;
use stokes_core::normalization;

use super::components::write_traces;
use super::inversion::{fill_rows, two_c_squared};
use crate::{Error, Result};

/// Linear functions of an estimate, one in each row: `on_mean`·mean + `on_vector`·vector.
pub(crate) struct Quantities {
    pub on_mean: Array1<f64>,
    pub on_vector: Array2<f64>,
}

impl Quantities {
    /// ⟨s|T|s⟩ for each row s.
    pub fn expectations(states: ArrayView2<'_, Complex64>) -> Result<Self> {
        Ok(Self {
            on_mean: Array1::ones(states.nrows()),
            on_vector: stokes_core::jones_to_stokes_batch(states)? / two_c_squared(states.ncols())?,
        })
    }

    /// Re Tr(A T) for each of `count` matrices A.
    pub fn traces(modes: usize, count: usize, matrix: impl Fn(usize) -> Array2<Complex64> + Sync) -> Result<Self> {
        if modes == 1 {
            let on_mean = (0..count).map(|index| matrix(index)[[0, 0]].re).collect();
            return Ok(Self { on_mean, on_vector: Array2::zeros((count, 0)) });
        }
        let scale = 0.5 / normalization(modes)?;
        let (on_mean, on_vector) = fill_rows(count, modes * modes - 1, |index, mut row| {
            let matrix = matrix(index);
            write_traces(matrix.view(), scale, row.as_slice_mut().expect("standard layout"));
            let trace = matrix.diag().sum().re;
            let value = trace + row.sum();
            if !value.is_finite() {
                return Err(Error::Parameter { name: "a result's derivative", value, requirement: "finite" });
            }
            Ok(trace)
        })?;
        Ok(Self { on_mean, on_vector })
    }

    /// The components of the vector.
    pub fn components(dimension: usize) -> Result<Self> {
        stokes_core::limits::check_memory::<f64>("the covariance matrix", &[5, dimension, dimension])?;
        Ok(Self { on_mean: Array1::zeros(dimension), on_vector: Array2::eye(dimension) })
    }
}

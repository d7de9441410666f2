//! The maps between pure states in Jones space and unit vectors in Stokes space.

use ndarray::{Array1, Array2, ArrayView2, AsArray, Ix2};
use num_complex::Complex64;
use rayon::prelude::*;

use super::dimension::{c_squared, modes_of_dimension, stokes_dimension};
use crate::error::{check_finite, check_size};
use crate::gell_mann::{self, Projection};
use crate::jones::{self, UNIT_TOLERANCE, check_unit};
use crate::limits::{check_memory, check_modes};
use crate::platform::simd::vectorized;
use crate::{Error, Result, matrix, operator};

/// The unit Stokes vector ŝ = C ⟨s|Λ|s⟩ of a unit Jones vector, in O(N²).
///
/// # Errors
/// [`Error::ModeCount`], [`Error::NotFinite`], [`Error::ZeroVector`] or [`Error::NotUnit`]
/// (see [`jones::normalize`]).
pub fn jones_to_stokes<'a>(state: impl AsArray<'a, Complex64>) -> Result<Array1<f64>> {
    let state = state.into();
    let mut stokes = vec![0.0; stokes_dimension(state.len())?];
    check_unit(0, state)?;
    Projection::new(state.len()).apply_to_state(&state.to_vec(), &mut stokes);
    Ok(stokes.into())
}

/// [`jones_to_stokes`] of each row of `states`, in parallel.
///
/// # Errors
/// As [`jones_to_stokes`], naming the first bad row; or [`Error::OutOfMemory`].
pub fn jones_to_stokes_batch<'a>(states: impl AsArray<'a, Complex64, Ix2>) -> Result<Array2<f64>> {
    convert_batch(states.into())
}

fn convert_batch(states: ArrayView2<'_, Complex64>) -> Result<Array2<f64>> {
    /// Fewer components than this take less time than waking another thread.
    const OUTPUTS_PER_TASK: usize = 1 << 15;
    let (count, modes) = states.dim();
    let dimension = stokes_dimension(modes)?;
    let states = states.as_standard_layout();
    let input = states.as_slice().expect("standard layout");
    let projection = Projection::new(modes);
    let mut stokes = matrix::zeros(count, dimension)?;
    let rows = OUTPUTS_PER_TASK.div_ceil(dimension);
    let output = stokes.as_slice_mut().expect("standard layout");
    let convert = |(output, input): (&mut [f64], &[Complex64])| {
        vectorized(
            #[inline(always)]
            || match modes {
                // A constant size unrolls the short loops.
                2 => convert_rows(&projection, 2, input, output),
                3 => convert_rows(&projection, 3, input, output),
                4 => convert_rows(&projection, 4, input, output),
                _ => convert_rows(&projection, modes, input, output),
            },
        )
    };
    let tasks = output.par_chunks_mut(rows * dimension).zip(input.par_chunks(rows * modes));
    if !tasks.map(convert).reduce(|| true, |a, b| a & b) {
        for (index, state) in states.outer_iter().enumerate() {
            check_unit(index, state)?;
        }
    }
    Ok(stokes)
}

/// Returns whether all the states were of unit length.
#[inline(always)]
fn convert_rows(projection: &Projection, modes: usize, input: &[Complex64], output: &mut [f64]) -> bool {
    let mut all_unit = true;
    for (vector, state) in output.chunks_exact_mut(modes * modes - 1).zip(input.chunks_exact(modes)) {
        all_unit &= (projection.apply_to_state(state, vector) - 1.0).abs() <= UNIT_TOLERANCE;
    }
    all_unit
}

/// The Jones vector of a Stokes vector, with its phase fixed by [`jones::fix_phase`].
///
/// For N > 2 most unit vectors in Stokes space are not states.
///
/// # Errors
/// [`Error::NotAState`] if the nearest state is more than 1e-8 away (see [`nearest_state`]);
/// [`Error::StokesLength`] or [`Error::NotFinite`].
pub fn stokes_to_jones<'a>(stokes: impl AsArray<'a, f64>) -> Result<Array1<Complex64>> {
    const TOLERANCE: f64 = 1e-8;
    let stokes = stokes.into();
    let modes = modes_of_dimension(stokes.len())?;
    let projector = operator::from_stokes(1.0 / modes as f64, stokes)?;
    // Any column of a projector is the state, and the one through the largest entry is accurate.
    let pivot = (0..modes).max_by(|&j, &k| projector[[j, j]].re.total_cmp(&projector[[k, k]].re));
    let state = jones::normalize(projector.column(pivot.unwrap_or(0)))?;
    let distance = distance(&state, stokes)?;
    #[cfg(feature = "linalg")]
    let (state, distance) = if distance > TOLERANCE { nearest_state(stokes)? } else { (state, distance) };
    if distance > TOLERANCE {
        return Err(Error::NotAState { distance });
    }
    let mut state = state;
    jones::fix_phase(state.view_mut());
    Ok(state)
}

/// The state whose Stokes vector is nearest to `stokes`, and the Euclidean distance between them.
///
/// It is the top eigenvector of `stokes`·Λ.
///
/// # Errors
/// [`Error::StokesLength`] or [`Error::NotFinite`].
#[cfg(feature = "linalg")]
pub fn nearest_state<'a>(stokes: impl AsArray<'a, f64>) -> Result<(Array1<Complex64>, f64)> {
    let stokes = stokes.into();
    let (values, vectors) = crate::linalg::hermitian_eigen(&operator::from_stokes(0.0, stokes)?)?;
    let state = vectors.column(values.len() - 1).to_owned();
    let distance = distance(&state, stokes)?;
    Ok((state, distance))
}

fn distance(state: &Array1<Complex64>, stokes: ndarray::ArrayView1<'_, f64>) -> Result<f64> {
    Ok((jones_to_stokes(state)? - stokes).iter().fold(0.0, |length, &x| x.hypot(length)))
}

/// The product â·b̂ = 2C² (|⟨a|b⟩|² − 1/N) of two states' Stokes vectors, in O(N).
///
/// # Errors
/// As [`jones_to_stokes`], or [`Error::Shape`] if the lengths differ.
pub fn stokes_inner_product<'a, 'b>(a: impl AsArray<'a, Complex64>, b: impl AsArray<'b, Complex64>) -> Result<f64> {
    let a = a.into();
    let b = b.into();
    check_modes(a.len())?;
    check_unit(0, a)?;
    check_unit(1, b)?;
    Ok(stokes_product(a.len(), jones::inner(a, b)?))
}

/// â·b̂ from the overlap ⟨a|b⟩.
pub(crate) fn stokes_product(modes: usize, overlap: Complex64) -> f64 {
    (modes as f64 * overlap.norm_sqr() - 1.0) / (modes - 1) as f64
}

/// The rotation Rᵢⱼ = ½ Tr(Λᵢ U Λⱼ U†) that takes the Stokes vector of s to that of U s.
///
/// # Errors
/// [`Error::NotUnitary`] beyond 1e-9; [`Error::Shape`], [`Error::ModeCount`],
/// [`Error::NotFinite`] or [`Error::OutOfMemory`].
pub fn stokes_rotation<'a>(unitary: impl AsArray<'a, Complex64, Ix2>) -> Result<Array2<f64>> {
    let u = unitary.into();
    let modes = u.nrows();
    check_size("the unitary's number of columns", modes, u.ncols())?;
    let dimension = stokes_dimension(modes)?;
    check_finite("the unitary", u)?;
    let defect = matrix::complex_product(&matrix::adjoint(u), u)? - Array2::<Complex64>::eye(modes);
    let deviation = matrix::largest_entry(defect.view());
    if deviation.is_nan() || deviation > UNIT_TOLERANCE {
        return Err(Error::NotUnitary { deviation });
    }
    check_memory::<f64>("the Stokes rotation", &[dimension, dimension])?;
    let projection = Projection::new(modes);
    let mut columns = Array2::zeros((dimension, dimension));
    let output = columns.as_slice_mut().expect("standard layout");
    for (index, column) in output.chunks_exact_mut(dimension).enumerate() {
        let lambda = gell_mann::matrix(modes, index)?;
        // Few entries of Λ are not zero, so U Λ U† is a short sum over them.
        let terms: Vec<_> = lambda.indexed_iter().filter(|(_, z)| **z != Complex64::ZERO).collect();
        let rotated = |j, k| terms.iter().map(|&((a, b), z)| u[[j, a]] * z * u[[k, b]].conj()).sum();
        projection.apply(rotated, column);
    }
    Ok((columns / (2.0 * c_squared(modes).sqrt())).reversed_axes())
}

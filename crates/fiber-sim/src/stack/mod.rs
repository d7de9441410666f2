//! A channel given by transfer matrices on a grid of frequencies.

mod accuracy;
mod stencil;

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis};
use num_complex::Complex64;

pub use self::accuracy::StackWarning;
use self::stencil::Stencil;
use crate::error::{check_all, check_entries, check_length, check_not_empty, check_range};
use crate::{Channel, Error, Result};

/// More frequencies would amplify a measured stack's noise, most of all at its ends.
const STENCIL_WIDTH: usize = 6;

/// Measured or computed transfer matrices, interpolated by polynomials through six frequencies.
///
/// The phase that all the modes share is taken out first and interpolated by itself, so the grid need
/// only resolve the differences between the modes' delays. [`warnings`](Self::warnings) says if it does.
///
/// ```
/// use fiber_sim::{Channel, TransferStack, stokes_core::Complex64};
///
/// // Two modes with delays of 290 and 310 ps, at steps of 1 GHz.
/// let matrices = ndarray::Array3::from_shape_fn((9, 2, 2), |(step, output, input)| {
///     let phase = -std::f64::consts::TAU * 1e-3 * step as f64 * [290.0, 310.0][input];
///     if output == input { Complex64::cis(phase) } else { Complex64::ZERO }
/// });
/// let stack = TransferStack::evenly_spaced(193.400, 193.408, matrices)?;
/// assert!((stack.truth(193.4)?.dmgd_ps()[1] - 10.0).abs() < 1e-4);
/// assert!(stack.warnings().is_empty());
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct TransferStack {
    frequencies_thz: Vec<f64>,
    /// Without their common phases.
    matrices: Array3<Complex64>,
    /// Unwrapped.
    common_phases: Vec<f64>,
}

impl TransferStack {
    /// A stack indexed by (frequency, output mode, input mode), at two or more ascending frequencies.
    ///
    /// # Errors
    /// [`Error::Length`] unless there is a matrix for each frequency; [`Error::Unordered`];
    /// [`Error::Parameter`] for a value that is not finite, too few frequencies or empty matrices;
    /// [`Error::Core`] for a bad number of input modes.
    pub fn new(frequencies_thz: Vec<f64>, mut matrices: Array3<Complex64>) -> Result<Self> {
        check_length("transfer matrices", frequencies_thz.len(), matrices.len_of(Axis(0)))?;
        check_shape(&matrices)?;
        check_entries("the size of an entry of a transfer matrix", &matrices)?;
        check_all("a frequency in THz", frequencies_thz.iter().copied(), -1e4, 1e4)?;
        if let Some(index) = (1..frequencies_thz.len()).find(|&k| frequencies_thz[k] <= frequencies_thz[k - 1]) {
            return Err(Error::Unordered { index });
        }
        let common_phases = common_phases(&frequencies_thz, &matrices);
        for (mut matrix, &phase) in matrices.outer_iter_mut().zip(&common_phases) {
            matrix *= Complex64::cis(-phase);
        }
        Ok(Self { frequencies_thz, matrices, common_phases })
    }

    /// A stack at distinct frequencies in any order, such as those of a sweep in wavelength. It is sorted.
    ///
    /// # Errors
    /// As [`new`](Self::new); [`Error::Unordered`] has the given index of a frequency that occurs twice.
    pub fn in_any_order(frequencies_thz: Vec<f64>, matrices: Array3<Complex64>) -> Result<Self> {
        check_length("transfer matrices", frequencies_thz.len(), matrices.len_of(Axis(0)))?;
        if frequencies_thz.is_sorted() {
            return Self::new(frequencies_thz, matrices);
        }
        stokes_core::limits::check_memory::<Complex64>("the sorted stack", matrices.shape())?;
        let mut order: Vec<usize> = (0..frequencies_thz.len()).collect();
        order.sort_by(|&a, &b| frequencies_thz[a].total_cmp(&frequencies_thz[b]));
        let sorted_thz = order.iter().map(|&index| frequencies_thz[index]).collect();
        Self::new(sorted_thz, matrices.select(Axis(0), &order)).map_err(|error| match error {
            Error::Unordered { index } => Error::Unordered { index: order[index] },
            other => other,
        })
    }

    /// A stack at evenly spaced frequencies, which may descend.
    ///
    /// # Errors
    /// As [`in_any_order`](Self::in_any_order).
    pub fn evenly_spaced(first_thz: f64, last_thz: f64, matrices: Array3<Complex64>) -> Result<Self> {
        check_shape(&matrices)?;
        Self::in_any_order(Array1::linspace(first_thz, last_thz, matrices.len_of(Axis(0))).to_vec(), matrices)
    }

    /// The grid, in THz. It ascends.
    pub fn frequencies_thz(&self) -> &[f64] {
        &self.frequencies_thz
    }

    /// The frequencies of the grid that lie at least this far from its ends. Only they can carry a
    /// modulation at that frequency, or a pulse of that [reach](crate::GaussianPulse::reach_thz).
    pub fn carriers_thz(&self, reach_thz: f64) -> Vec<f64> {
        let grid = &self.frequencies_thz;
        let fits = |&carrier: &f64| carrier - reach_thz >= grid[0] && carrier + reach_thz <= grid[grid.len() - 1];
        grid.iter().copied().filter(fits).collect()
    }

    /// The largest ‖H_{k+1} − H_k‖ / ‖H_k‖ without the common phase: about the rms over the modes of the
    /// phase step, in radians. [`warnings`](Self::warnings) is the sharper test of the grid.
    pub fn largest_step(&self) -> f64 {
        let pairs = self.matrices.outer_iter().zip(self.matrices.outer_iter().skip(1));
        pairs.map(|(this, next)| norm((&next - &this).view()) / norm(this)).fold(0.0, f64::max)
    }

    /// One over the median step of the grid. No stack can tell mean delays apart that differ by a
    /// multiple of this, so its channel has the one nearest zero.
    pub fn mean_delay_period_ps(&self) -> f64 {
        median(self.frequencies_thz.windows(2).map(|pair| pair[1] - pair[0]).collect()).recip()
    }
}

impl Channel for TransferStack {
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        let grid = &self.frequencies_thz;
        check_range("the frequency in THz", frequency_thz, grid[0], grid[grid.len() - 1])?;
        let stencil = Stencil::new(grid, frequency_thz, STENCIL_WIDTH);
        let matrix = stencil.of_matrices(&self.matrices);
        let phase = stencil.of_numbers(&self.common_phases);
        let turn = Complex64::cis(phase.value);
        let slope = matrix.slope + &matrix.value * Complex64::new(0.0, phase.slope);
        Ok((matrix.value * turn, slope * turn))
    }
}

fn check_shape(matrices: &Array3<Complex64>) -> Result<()> {
    let (frequencies, outputs, inputs) = matrices.dim();
    stokes_core::limits::check_modes(inputs)?;
    check_not_empty(outputs, inputs)?;
    check_range("the number of frequencies", frequencies as f64, 2.0, 1e9)?;
    Ok(())
}

/// The phases whose removal leaves each Tr(H_k† H_{k+1}) real and positive, and so each matrix as near
/// as it can be to the one before it.
fn common_phases(frequencies_thz: &[f64], matrices: &Array3<Complex64>) -> Vec<f64> {
    let pairs = matrices.outer_iter().zip(matrices.outer_iter().skip(1));
    let phase_steps: Vec<f64> =
        pairs.map(|(this, next)| this.iter().zip(next).map(|(a, b)| a.conj() * b).sum::<Complex64>().arg()).collect();
    let frequency_steps = || frequencies_thz.windows(2).map(|pair| pair[1] - pair[0]);
    let typical_rate = median(phase_steps.iter().zip(frequency_steps()).map(|(phase, step)| phase / step).collect());

    // A step is known modulo 2π: take the one nearest to what the typical rate predicts.
    let mut phase = 0.0;
    let mut phases = vec![phase];
    for (phase_step, frequency_step) in phase_steps.iter().zip(frequency_steps()) {
        phase += phase_step + TAU * ((typical_rate * frequency_step - phase_step) / TAU).round();
        phases.push(phase);
    }
    phases
}

/// The upper of the two middle values, if there are two.
fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The Frobenius norm.
fn norm(matrix: ArrayView2<'_, Complex64>) -> f64 {
    matrix.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

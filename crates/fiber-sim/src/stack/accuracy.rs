//! How far a stack's derivatives can be trusted, by comparing polynomials of two degrees.

use std::f64::consts::TAU;
use std::fmt;

use ndarray::{Array2, Axis};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;
use stokes_core::message::{Explain, Message};

use super::{STENCIL_WIDTH, Stencil, TransferStack, norm};
use crate::channel::pseudoinverse;

/// The error of the DMGDs, over their own rms, that earns a warning.
const DMGD_TOLERANCE: f64 = 0.01;

/// A DMGD that turns the phase by less than this over a step of the grid, in radians, is rounding.
const NEGLIGIBLE_PHASE: f64 = 1e-5;

/// The error of the common phase over a step of the grid, in radians, that earns a warning.
const COMMON_PHASE_TOLERANCE: f64 = 0.05;

/// A reason to doubt the delays of a [`TransferStack`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum StackWarning {
    /// The grid is too coarse, or the matrices too noisy, to give the DMGDs to 1 % at some frequencies.
    /// The ends of the grid are the first to fail.
    #[non_exhaustive]
    UncertainDmgds {
        /// Those frequencies, ascending.
        frequencies_thz: Vec<f64>,
        /// The largest estimated error, over the rms of the DMGDs.
        relative_error: f64,
    },
    /// The common phase does not follow a smooth curve, so the mean delays mean nothing. The DMGDs hold.
    ErraticCommonPhase,
}

impl Explain for StackWarning {
    fn message(&self) -> Message {
        const SHOWN: usize = 4;
        match self {
            Self::UncertainDmgds { frequencies_thz, relative_error } => {
                let shown: Vec<String> = frequencies_thz.iter().take(SHOWN).map(|thz| format!("{thz:.6}")).collect();
                Message::new(format!(
                    "the matrices change too much from one frequency to the next for reliable delays: at {} of the \
                     frequencies ({}{} THz) the DMGDs may be off by up to {:.0} %. The grid is too coarse or the \
                     matrices too noisy",
                    frequencies_thz.len(),
                    shown.join(", "),
                    if frequencies_thz.len() > SHOWN { ", …" } else { "" },
                    100.0 * relative_error
                ))
            }
            Self::ErraticCommonPhase => Message::new(
                "the phase that all modes share jumps from one frequency to the next, so the mean delays mean \
                 nothing; the DMGDs do not depend on it",
            ),
        }
    }
}

impl fmt::Display for StackWarning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(formatter)
    }
}

impl TransferStack {
    /// Reasons to doubt the delays at the grid's frequencies. This takes a matrix inverse at each.
    pub fn warnings(&self) -> Vec<StackWarning> {
        let grid = &self.frequencies_thz;
        // The next term of the series is the best guess at the error. A short grid has only the last one.
        let other_width = if grid.len() > STENCIL_WIDTH { STENCIL_WIDTH + 1 } else { grid.len() - 1 };
        let mut frequencies_thz = Vec::new();
        let mut largest_error = 0.0_f64;
        let mut is_erratic = false;
        for (index, &frequency) in grid.iter().enumerate() {
            let neighbor = if index == 0 { 1 } else { index - 1 };
            let omega_step = TAU * (frequency - grid[neighbor]).abs();
            let used = Stencil::new(grid, frequency, STENCIL_WIDTH);
            let dmgds = self.differential_operator(index, &used);
            let size = norm(dmgds.view());
            let error = if grid.len() == 2 {
                // A straight line has no check but the angle that it spans.
                size * size * omega_step
            } else {
                let other = Stencil::new(grid, frequency, other_width);
                let rate_error =
                    used.of_numbers(&self.common_phases).slope - other.of_numbers(&self.common_phases).slope;
                is_erratic |= rate_error.abs() * omega_step > COMMON_PHASE_TOLERANCE;
                norm((self.differential_operator(index, &other) - dmgds).view())
            };
            if error > DMGD_TOLERANCE * size && size * omega_step > NEGLIGIBLE_PHASE {
                frequencies_thz.push(frequency);
                largest_error = largest_error.max(error / size);
            }
        }
        let mut warnings = Vec::new();
        if !frequencies_thz.is_empty() {
            warnings.push(StackWarning::UncertainDmgds { frequencies_thz, relative_error: largest_error });
        }
        if is_erratic {
            warnings.push(StackWarning::ErraticCommonPhase);
        }
        warnings
    }

    /// H⁻¹H_ω without its trace, at a point of the grid. For an H with no inverse, H_ω/‖H‖ stands in.
    fn differential_operator(&self, index: usize, stencil: &Stencil) -> Array2<Complex64> {
        let transfer = self.matrices.index_axis(Axis(0), index).to_owned();
        let slope = stencil.of_matrices(&self.matrices).slope;
        let Ok(mut operator) = pseudoinverse(&transfer).and_then(|inverse| Ok(complex_product(&inverse, &slope)?))
        else {
            return slope / norm(transfer.view());
        };
        let mean = operator.diag().sum() / operator.nrows() as f64;
        operator.diag_mut().mapv_inplace(|entry| entry - mean);
        operator
    }
}

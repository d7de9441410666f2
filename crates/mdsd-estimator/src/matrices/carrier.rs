//! One frame's loss and delays, with the errors that white noise in its entries would give them.
//!
//! With the variance σ² in each entry, a singular value of H has the variance σ²/2. With the right and left eigenvectors
//! r and l of i H⁺H_ω, its eigenvalue χ moves by l H⁺ (i δH_ω − χ δH) r. Real noise is not always white: each input may have
//! a phase of its own. So one draw of the stack's own noise is put through the same formulas, to compare.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::{self, adjoint, complex_product};

use super::grid::Grid;
use crate::Result;
use crate::slope::{Choice, Combination};
use crate::spectrum::{Basis, Eigensystem, POSITIVE, RESOLVED};

/// The error of the DMGDs, over their rms, that earns a warning.
const TOLERATED_ERROR: f64 = 0.01;
/// A DMGD that turns the phase by less than this from one matrix to the next, in radians, is rounding.
const NEGLIGIBLE_PHASE: f64 = 1e-5;

/// In the unit of a matrix of unit norm.
pub(super) struct Power {
    pub matrix: Array2<Complex64>,
    /// They ascend, and are without what the noise of spare rows and columns adds.
    pub transmissions: Array1<f64>,
    /// The attenuation modes, as columns.
    pub basis: Array2<Complex64>,
    /// How many of them noise alone could give.
    pub dark: usize,
    /// What the spare rows and columns added.
    pub of_spare: f64,
    /// The eigenvalues of H†H as it was measured.
    pub measured: Array1<f64>,
    /// The singular values' variance in the draw, over that of white noise.
    pub color: f64,
}

pub(super) struct Delays {
    /// Within the span of the attenuation modes that carry light.
    pub system: Eigensystem,
    /// Of each eigenvalue's real part: its variance, and the bound on its truncation.
    pub variances: Array1<f64>,
    pub margins: Array1<f64>,
    /// The same for the real part of each input's entry on the diagonal.
    pub input_variances: Array1<f64>,
    pub input_margins: Array1<f64>,
    /// The same for the slope of the common phase.
    pub common: [f64; 2],
    /// The share of the stack that the two slopes span.
    pub spans: [f64; 2],
    pub color: f64,
    /// The truncation over the DMGDs' rms, if the grid is too coarse.
    pub coarseness: Option<f64>,
}

/// The results within the `modes` strongest attenuation modes.
pub(super) fn solve(grid: &Grid, index: usize, modes: usize) -> Result<(Power, Option<Delays>)> {
    let noise = grid.noises[index].as_ref();
    let variance = noise.map_or(0.0, |noise| noise.variance);
    let matrix = grid.frames.matrix(&grid.sample(index).vector);
    let (rows, columns) = matrix.dim();
    let (measured, basis) = linalg::hermitian_eigen(&complex_product(&adjoint(&matrix), &matrix)?)?;
    let kept = measured.slice(s![columns - modes..]).mapv(|power| power - variance * grid.frames.surpluses[index]);
    // The greatest singular value of noise: Geman, Ann. Probab. 8, 252 (1980).
    let edge = (variance * ((rows as f64).sqrt() + (columns as f64).sqrt()).powi(2)).max(POSITIVE * kept[modes - 1]);
    let dark = kept.iter().filter(|&&power| power <= edge).count().min(modes - 1);
    let lit = modes - dark;
    let of_spare = variance * (rows + columns).saturating_sub(2 * lit) as f64;
    let transmissions = kept.mapv(|power| (power - of_spare).max(0.0));

    // In the basis of the attenuation modes that carry light, H⁺ is W⁻¹H† with a diagonal W.
    let frame = basis.slice(s![.., columns - lit..]);
    let divisors = measured.slice(s![columns - lit..]).mapv(|power| power - of_spare);
    let inverse = adjoint(&complex_product(&matrix, frame)?) / divisors.view().insert_axis(Axis(1));
    let operator =
        |parts: &Array1<f64>| complex_product(&complex_product(&inverse, &grid.frames.matrix(parts))?, frame);
    let gains = &measured.slice(s![columns - lit..]) / &divisors.pow2();
    let draw = noise.map(|noise| operator(&noise.draw)).transpose()?;
    let color = draw.as_ref().map_or(1.0, |draw| color(draw.diag().mapv(|z| z.re), &gains, variance));

    let delays = grid.slopes(index).map(|slopes| {
        let slope = operator(&Combination::of(slopes[0].window, &slopes[0].weights).vector)? * Complex64::I;
        Problem { grid, slopes, frame, gains, variance, draw }.solve(slope)
    });
    let delays = delays.transpose()?;
    let basis = basis.slice_move(s![.., columns - modes..]);
    Ok((Power { matrix, transmissions, basis, dark, of_spare, measured, color }, delays))
}

/// The mean square of these errors, each over that which white noise would give it.
fn color(errors: Array1<f64>, gains: &Array1<f64>, variance: f64) -> f64 {
    (errors.pow2() / gains).sum() / (0.5 * variance * gains.len() as f64)
}

struct Problem<'a> {
    grid: &'a Grid,
    slopes: [Choice<'a>; 2],
    frame: ArrayView2<'a, Complex64>,
    /// The squared length of each row of H⁺ in that frame.
    gains: Array1<f64>,
    variance: f64,
    /// H⁺δH for a draw of the noise.
    draw: Option<Array2<Complex64>>,
}

impl Problem<'_> {
    fn solve(self, operator: Array2<Complex64>) -> Result<Delays> {
        let Self { grid, slopes: [slope, phase], frame, gains, variance, draw } = self;
        let offset =
            Complex64::new(-phase.slope_of(|sample| sample.vector[0]), slope.slope_of(|sample| sample.log_scale));
        let size = traceless_norm(&operator);
        let mut system = Eigensystem::complex(vec![operator], &Basis::whole(frame.to_owned()), offset)?;
        let of_slope = variance * slope.weights.iter().map(|weight| weight * weight).sum::<f64>();
        let usual_gain = gains.mean().unwrap_or(0.0);
        system.orthogonalize_within(RESOLVED * (usual_gain * of_slope).sqrt() + NEGLIGIBLE_PHASE / slope.step)?;

        let gains_of = |rows: ArrayView2<'_, Complex64>| rows.mapv(|z| z.norm_sqr()).dot(&gains);
        // Without the noise there are no intervals, and no need for the left eigenvectors.
        let (mut of_modes, mut felt) = (gains.clone(), 1.0);
        if let Some(draw) = draw {
            let rights = complex_product(&adjoint(frame), system.basis.dense())?;
            let lefts = linalg::complex_inverse(&rights)?;
            of_modes = gains_of(lefts.view());
            let drawn = (complex_product(&lefts, &draw)? * rights.t()).sum_axis(Axis(1));
            felt = color(drawn.mapv(|z| z.im), &of_modes, variance);
        }
        let (of_inputs, squares) = (gains_of(frame), system.eigenvalues.mapv(|eigenvalue| eigenvalue.norm_sqr()));

        let relative_error = slope.truncation * usual_gain.sqrt() / size;
        let is_coarse = relative_error > TOLERATED_ERROR && slope.least_truncation_ratio > 1.0;
        Ok(Delays {
            variances: 0.5 * &of_modes * (variance * &squares + of_slope),
            margins: of_modes.sqrt() * slope.truncation,
            input_variances: 0.5 * &of_inputs * (variance * squares.mean().unwrap_or(0.0) + of_slope),
            input_margins: of_inputs.sqrt() * slope.truncation,
            common: [phase.noise.powi(2), phase.truncation],
            spans: [&slope, &phase].map(|choice| choice.window.len() as f64 / grid.noises.len() as f64),
            color: felt,
            coarseness: (is_coarse && size * slope.step > NEGLIGIBLE_PHASE).then_some(relative_error),
            system,
        })
    }
}

fn traceless_norm(matrix: &Array2<Complex64>) -> f64 {
    let mean = matrix.diag().sum() / matrix.nrows() as f64;
    let square = |((j, k), entry): ((usize, usize), &Complex64)| if j == k { entry - mean } else { *entry }.norm_sqr();
    matrix.indexed_iter().map(square).sum::<f64>().sqrt()
}

//! Gauss–Newton on the overlap residuals, which takes a near-fiducial to rounding level.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, AsArray};
use num_complex::Complex64;
use stokes_core::weyl_heisenberg::{overlap_error, overlaps};
use stokes_core::{jones, linalg};

use crate::{Error, Result};

/// Refines an approximate SIC fiducial, of any scale, until its overlaps are right to about 1e-15.
///
/// The result is a unit vector with its phase fixed. No symmetry is assumed, so published
/// fiducials work too.
///
/// # Errors
/// [`Error::NotAFiducial`], with the input's overlap error, if that exceeds half of 1/(N + 1) or
/// cannot be brought below 1e-13; [`Error::Core`] for a zero vector, a NaN or a bad size.
pub fn polish<'a>(vector: impl AsArray<'a, Complex64>) -> Result<Array1<Complex64>> {
    const MOST_STEPS: usize = 60;
    let mut psi = jones::normalize(vector)?;
    let modes = psi.len();
    let mut error = overlap_error(&psi)?;
    let refusal = Error::NotAFiducial { modes, overlap_error: error };
    if error > 0.5 / (modes + 1) as f64 {
        return Err(refusal);
    }
    for _ in 0..MOST_STEPS {
        if error < 1e-16 {
            break;
        }
        let next = gauss_newton_step(&psi, error)?;
        let next_error = overlap_error(&next)?;
        if error < 1e-13 && next_error > 0.5 * error {
            break;
        }
        (psi, error) = (next, next_error);
    }
    jones::fix_phase(psi.view_mut());
    if error < 1e-13 { Ok(psi) } else { Err(refusal) }
}

fn gauss_newton_step(psi: &Array1<Complex64>, error: f64) -> Result<Array1<Complex64>> {
    let modes = psi.len();
    let table = overlaps(psi)?;
    let roots: Vec<_> = (0..modes).map(|k| Complex64::cis(TAU * k as f64 / modes as f64)).collect();
    // The damping pins the free global phase, and the continuous family at N = 3.
    let mut normal = Array2::<f64>::eye(2 * modes) * (1e-3 * error).max(1e-13);
    let mut descent = Array1::<f64>::zeros(2 * modes);
    let mut jacobian = Array2::<f64>::zeros((modes, 2 * modes));
    // Rows a and N − a hold the same residuals.
    for a in 0..=modes / 2 {
        for (b, mut row) in jacobian.outer_iter_mut().enumerate() {
            let overlap = table[[a, b]];
            for k in 0..modes {
                let (behind, ahead) = ((k + modes - a) % modes, (k + a) % modes);
                let displaced = roots[b * behind % modes] * psi[behind];
                let undisplaced = roots[b * k % modes].conj() * psi[ahead];
                let slope = 2.0 * (overlap.conj() * displaced + overlap * undisplaced);
                (row[2 * k], row[2 * k + 1]) = (slope.re, slope.im);
            }
            let target = if (a, b) == (0, 0) { 1.0 } else { 1.0 / (modes + 1) as f64 };
            descent.scaled_add(target - overlap.norm_sqr(), &row);
        }
        normal += &linalg::gram(jacobian.t())?;
    }
    linalg::invert_positive_definite(&mut normal)?;
    let step = normal.dot(&descent);
    let moved = Array1::from_shape_fn(modes, |k| psi[k] + Complex64::new(step[2 * k], step[2 * k + 1]));
    Ok(&moved / jones::norm(&moved))
}

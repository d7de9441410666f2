//! Gauss–Newton on the overlap residuals, which takes a near-fiducial to rounding level.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, AsArray};
use num_complex::Complex64;
use stokes_core::weyl_heisenberg::{overlap_error, overlaps};
use stokes_core::{jones, linalg};

use crate::{Error, Result};

/// A few steps do, but for N = 3, where the fiducials form a family and convergence is slow.
const MOST_STEPS: usize = 60;
/// The overlap error that a result must be below.
const ACCEPTED: f64 = 1e-13;
/// An overlap error that no step can improve on.
const ROUNDING: f64 = 1e-16;
/// The damping is this share of the overlap error, so that convergence stays quadratic. Its floor keeps
/// the normal matrix invertible.
const DAMPING: f64 = 1e-3;
const LEAST_DAMPING: f64 = 1e-13;

/// Refines an approximate SIC fiducial, of any scale, until its overlaps are right to about 1e-15.
///
/// The result is a unit vector with its phase fixed. No symmetry is assumed, so published
/// fiducials work too.
///
/// ```
/// use launch_opt::stokes_core::{Complex64, weyl_heisenberg::overlap_error};
///
/// let rounded = [Complex64::new(0.888, 0.0), Complex64::new(0.325, 0.325)];
/// assert!(overlap_error(&launch_opt::sic::polish(&rounded)?)? < 1e-14);
/// # Ok::<(), launch_opt::Error>(())
/// ```
///
/// # Errors
/// [`Error::NotAFiducial`], with the input's overlap error, if that exceeds half of 1/(N + 1) or
/// cannot be brought below 1e-13; [`Error::Core`] for a zero vector, a NaN or a bad size.
pub fn polish<'a>(vector: impl AsArray<'a, Complex64>) -> Result<Array1<Complex64>> {
    let mut psi = jones::normalize(vector)?;
    let modes = psi.len();
    let mut error = overlap_error(&psi)?;
    let refusal = Error::NotAFiducial { modes, overlap_error: error };
    if error > 0.5 / (modes + 1) as f64 {
        return Err(refusal);
    }
    for _ in 0..MOST_STEPS {
        if error < ROUNDING {
            break;
        }
        let next = gauss_newton_step(&psi, error)?;
        let next_error = overlap_error(&next)?;
        // Once a step no longer halves the error, only rounding is left.
        if error < ACCEPTED && next_error > 0.5 * error {
            break;
        }
        psi = next;
        error = next_error;
    }
    jones::fix_phase(psi.view_mut());
    if error < ACCEPTED { Ok(psi) } else { Err(refusal) }
}

/// One damped step in the 2N real and imaginary parts, on the residuals of the squared overlaps.
fn gauss_newton_step(psi: &Array1<Complex64>, error: f64) -> Result<Array1<Complex64>> {
    let modes = psi.len();
    let table = overlaps(psi)?;
    let roots: Vec<_> = (0..modes).map(|k| Complex64::cis(TAU * k as f64 / modes as f64)).collect();
    // The damping pins the free global phase, and the continuous family at N = 3.
    let mut normal = Array2::<f64>::eye(2 * modes) * (DAMPING * error).max(LEAST_DAMPING);
    let mut descent = Array1::<f64>::zeros(2 * modes);
    let mut jacobian = Array2::<f64>::zeros((modes, 2 * modes));
    // Rows a and N − a hold the same residuals.
    for a in 0..=modes / 2 {
        for (b, mut row) in jacobian.outer_iter_mut().enumerate() {
            let overlap = table[[a, b]];
            for k in 0..modes {
                // Component k of Dψ and of D†ψ, for D = XᵃZᵇ.
                let behind = (k + modes - a) % modes;
                let ahead = (k + a) % modes;
                let displaced = roots[b * behind % modes] * psi[behind];
                let undisplaced = roots[b * k % modes].conj() * psi[ahead];
                let slope = 2.0 * (overlap.conj() * displaced + overlap * undisplaced);
                row[2 * k] = slope.re;
                row[2 * k + 1] = slope.im;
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

//! Zauner's order-3 symmetry: its eigenspaces, and the overlaps that it makes equal.

use std::f64::consts::{PI, TAU};

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stokes_core::{jones, linalg};

use crate::Result;

/// U_jk = e^{iπ(N−1)/12} τ^{2jk + j²} / √N, with τ = −e^{iπ/N}.
fn unitary(modes: usize) -> Array2<Complex64> {
    let n = modes as f64;
    Array2::from_shape_fn((modes, modes), |(j, k)| {
        // τ = e^{iπ(N + 1)/N}. Reducing its exponent mod 2N as an integer keeps the angle exact.
        let half_turns = (2 * j * k + j * j) * (modes + 1) % (2 * modes);
        Complex64::from_polar(n.sqrt().recip(), PI * (half_turns as f64 / n + (n - 1.0) / 12.0))
    })
}

/// An orthonormal basis of the space where U has eigenvalue e^{2πi·eigenspace/3}.
///
/// Gram–Schmidt rather than an eigensolver, whose choice of basis depends on the back end.
pub(super) fn basis(modes: usize, eigenspace: usize) -> Result<Vec<Array1<Complex64>>> {
    let u = unitary(modes) * Complex64::cis(-TAU * eigenspace as f64 / 3.0);
    // The projector is (I + U + U²)/3, and U² = U†, since U³ = I.
    let projector = (Array2::<Complex64>::eye(modes) + linalg::adjoint(&u) + u) / 3.0;
    let dimension = projector.diag().sum().re.round() as usize;
    let mut columns: Vec<_> = projector.columns().into_iter().map(|column| column.to_owned()).collect();
    let mut basis = Vec::new();
    for _ in 0..dimension {
        // The longest column that is left loses the fewest digits.
        let longest = columns.iter().max_by(|a, b| jones::norm(*a).total_cmp(&jones::norm(*b)));
        let vector = jones::normalize(longest.expect("N ≥ 2 columns"))?;
        for column in &mut columns {
            let overlap = jones::inner(&vector, &*column)?;
            column.scaled_add(-overlap, &vector);
        }
        basis.push(vector);
    }
    Ok(basis)
}

/// Weights for the rows a ≤ N/3 that make their sum equal the sum over all (a, b).
///
/// |overlap| is constant on the orbits of (a, b) → (−b, a − b) and negation, and each orbit meets
/// those rows. The trivial overlap gets weight 0.
pub(super) fn weights(modes: usize) -> Array2<f64> {
    let rows = modes / 3 + 1;
    let negate = |x: usize| (modes - x) % modes;
    let mut weights = Array2::from_shape_fn((rows, modes), |(a, b)| {
        // The orbit's six members lie in these rows and their negatives. Those computed share its weight.
        let first_coordinates = [a, negate(b), (b + negate(a)) % modes];
        let computed = first_coordinates.iter().flat_map(|&x| [x, negate(x)]).filter(|&x| x < rows).count();
        6.0 / computed as f64
    });
    weights[[0, 0]] = 0.0;
    weights
}

//! The error and the efficiency that each state has for itself, as each hologram has.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use stokes_core::rand::Rng;
use stokes_core::{jones, random};

use crate::Result;

/// A state is known by its overlap with a fixed vector, in steps of this size: far above double precision, and
/// fine enough to tell a million states apart.
const OVERLAP_STEP: f64 = 1e-11;
/// Sets the states' streams apart from those of the other effects.
const FIRST_STREAM: u64 = 1 << 62;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct OwnErrors {
    pub fidelity: f64,
    pub efficiency_scatter: f64,
    pub seed: u64,
}

impl OwnErrors {
    /// The rows with their errors. A state gets the same one whatever its place or its phase.
    pub fn of(&self, states: ArrayView2<'_, Complex64>) -> Result<Array2<Complex64>> {
        let probe = random::state(states.ncols(), &mut random::seeded(0, FIRST_STREAM))?;
        let mut launched = states.to_owned();
        for mut state in launched.axis_iter_mut(Axis(0)).filter(|state| jones::norm(state) > 0.0) {
            let norm = jones::norm(&state);
            let overlap = jones::inner(&probe, &state)? / norm;
            let mut rng = random::seeded(self.seed, FIRST_STREAM + (overlap.norm() / OVERLAP_STEP).round() as u64);
            // Log-normal with a mean of 1.
            let log_variance = self.efficiency_scatter.powi(2).ln_1p();
            let efficiency = (log_variance.sqrt() * random::normal(&mut rng) - 0.5 * log_variance).exp();
            let stray = orthogonal_to(jones::normalize(&state)?.view(), &mut rng)?;
            state *= Complex64::from(self.fidelity.sqrt());
            state.scaled_add(Complex64::from_polar(norm * (1.0 - self.fidelity).sqrt(), overlap.arg()), &stray);
            state *= Complex64::from(efficiency.sqrt());
        }
        Ok(launched)
    }
}

fn orthogonal_to(unit: ArrayView1<'_, Complex64>, rng: &mut impl Rng) -> Result<Array1<Complex64>> {
    let mut vector = random::state(unit.len(), rng)?;
    let overlap = jones::inner(unit, &vector)?;
    vector.scaled_add(-overlap, &unit);
    Ok(jones::normalize(&vector)?)
}

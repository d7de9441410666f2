//! The numerical lower bound on the cost of any N² − 1 states.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;
use stokes_core::rand::RngExt;
use stokes_core::{linalg, random, stokes_dimension};

use crate::descent::{Descent, Problem, project_to_sphere, retract_to_sphere};
use crate::{Error, Result};

/// The starts take turns among `SHAPES` shapes of direction; see `starting_factor`.
const STARTS: u64 = 24;
const SHAPES: u64 = 6;
/// A descent runs until it finds nothing lower; this only ends one that crawls.
const MOST_STEPS: usize = 5000;
const MEMORY: usize = 20;
/// Short, since a longer step can make an entry of K negative.
const FIRST_STEP: f64 = 1e-3;

/// A numerical lower bound on the cost ξ of every set of M = N² − 1 states.
///
/// Any such set satisfies ξ ≥ (N − 1)/(MN) · [Σ_{i≠k} 1/K_ik + Tr (QᵀKQ)⁻¹] for some singular,
/// positive semidefinite K whose entries sum to 1, where Q spans the vectors that sum to zero.
/// This is the least right side that 24 seeded starts find. That minimization is not convex, so
/// the result is evidence and not a proof.
///
/// ```
/// // The paper's best set for four modes has ξ = 16.9.
/// assert!((launch_opt::lower_bound(4, 0)? - 16.9).abs() < 0.01);
/// # Ok::<(), launch_opt::Error>(())
/// ```
///
/// # Errors
/// [`Error::Core`] for a bad number of modes; [`Error::SingularStart`] if no start was feasible.
pub fn lower_bound(modes: usize, seed: u64) -> Result<f64> {
    stokes_dimension(modes)?;
    let minimize = |start| {
        let mut problem = Relaxation { modes, slope: Array2::zeros((modes, modes)) };
        let mut descent = Descent::new(&mut problem, starting_factor(modes, seed, start), FIRST_STEP)?;
        for _ in 0..MOST_STEPS {
            if !descent.lbfgs_step(MEMORY) {
                break;
            }
        }
        Some(descent.value)
    };
    (0..STARTS).into_par_iter().filter_map(minimize).min_by(f64::total_cmp).ok_or(Error::SingularStart)
}

/// The square root of the Haar average K ∝ I + 11ᵀ, with one random direction removed.
fn starting_factor(modes: usize, seed: u64, start: u64) -> Vec<f64> {
    let mut rng = random::seeded(seed, start);
    let n = modes as f64;
    let root = Array2::<f64>::eye(modes) + ((n + 1.0).sqrt() - 1.0) / n;
    // Odd powers of Gaussians range from directions spread over all modes to those of a single one.
    let power = 1 + 2 * (start % SHAPES) as i32;
    let mut direction = Array1::from_shape_simple_fn(modes, || random::normal(&mut rng).powi(power));
    direction -= direction.sum() / n;
    direction /= direction.dot(&direction).sqrt();
    // Tilt it toward the all-ones vector or away from it, since QᵀKQ would be singular otherwise.
    let tilt = rng.random_range(0.2..0.7);
    let sign = if rng.random() { 1.0 } else { -1.0 };
    direction += tilt * sign / n.sqrt();
    direction /= direction.dot(&direction).sqrt();
    // A reflection takes the direction to the last axis, whose column is then dropped.
    direction[modes - 1] += direction[modes - 1].signum();
    let image = root.dot(&direction);
    let scale = 2.0 / direction.dot(&direction);
    Array2::from_shape_fn((modes, modes - 1), |(j, k)| root[[j, k]] - scale * image[j] * direction[k])
        .into_iter()
        .collect()
}

/// The bound as a function of the N × (N − 1) factor B of K ∝ BBᵀ.
struct Relaxation {
    modes: usize,
    /// The derivative with respect to BBᵀ at the last point.
    slope: Array2<f64>,
}

impl Relaxation {
    fn factor<'a>(&self, point: &'a [f64]) -> ArrayView2<'a, f64> {
        ArrayView2::from_shape((self.modes, self.modes - 1), point).expect("N(N − 1) coordinates")
    }
}

impl Problem for Relaxation {
    fn value(&mut self, point: &[f64]) -> Option<f64> {
        let factor = self.factor(point);
        let n = self.modes as f64;
        let moments = linalg::gram(factor).ok().filter(|moments| moments.iter().all(|&entry| entry > 0.0))?;
        let total = moments.sum();
        // QQᵀKQQᵀ is singular only along 1. Fill that direction, invert, and take it out again.
        let centered = &factor - factor.sum_axis(Axis(0)) / n;
        let filler = total / (n * n);
        let mut inverse = linalg::gram(&centered).ok()? + filler / n;
        linalg::invert_positive_definite(&mut inverse).ok()?;
        inverse -= 1.0 / (filler * n);
        let mut reciprocals = moments.recip();
        reciprocals.diag_mut().fill(0.0);
        // The bracket of the bound for BBᵀ, which `total` scales to that for K, and (N − 1)/(MN).
        let sum = reciprocals.sum() + inverse.diag().sum();
        let scale = 1.0 / (n * (n + 1.0));
        self.slope = (sum - total * (reciprocals.pow2() + linalg::gram(&inverse).ok()?)) * scale;
        Some(scale * total * sum)
    }

    fn gradient(&mut self, point: &[f64], gradient: &mut [f64]) {
        let factor = self.factor(point);
        let out = ArrayViewMut2::from_shape(factor.dim(), gradient).expect("N(N − 1) coordinates");
        linalg::product_into(out, (2.0 * &self.slope).view(), factor).expect("matching shapes");
    }

    fn retract(&self, point: &mut [f64]) {
        retract_to_sphere(point);
    }

    fn project(&self, point: &[f64], direction: &mut [f64]) {
        project_to_sphere(point, direction);
    }
}

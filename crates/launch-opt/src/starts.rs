//! Sets to start from, and references for a finished one.

use ndarray::{Array1, Axis};
use stokes_core::rand::Rng;
use stokes_core::{CoefficientMap, LaunchSet, linalg, operator, random};

use crate::error::check_not_negative;
use crate::{Result, support};

/// The set with a random vector of length `size` added to each launch state, then normalized.
///
/// # Errors
/// [`Parameter`](crate::Error::Parameter) if `size` is negative or not finite.
pub fn perturbed(set: &LaunchSet, size: f64, rng: &mut impl Rng) -> Result<LaunchSet> {
    check_not_negative("the perturbation", size)?;
    let noise = random::states(set.modes(), set.launch_count(), rng)?;
    Ok(LaunchSet::normalized(noise * size + set.states())?.with_references(set.references())?)
}

/// The set with `extra` random launch states after its own. In a set by groups, each lies in one group.
///
/// To add the best states to an existing set, optimize this with the old states
/// [`fixed`](crate::Optimizer::fixed).
///
/// ```
/// use launch_opt::{LaunchSet, Optimizer, extended, stokes_core::random};
///
/// let mut rng = random::seeded(1, 0);
/// let old = LaunchSet::new(random::states(2, 4, &mut rng)?)?;
/// let grown = Optimizer::new().fixed(0..4).run(&extended(&old, 2, &mut rng)?)?;
/// assert!(grown.cost() < old.least_squares_cost()?);
/// # Ok::<(), launch_opt::Error>(())
/// ```
///
/// # Errors
/// [`Core`](crate::Error::Core) if `extra` is 0 or too large.
pub fn extended(set: &LaunchSet, extra: usize, rng: &mut impl Rng) -> Result<LaunchSet> {
    let mut added = random::states(set.modes(), extra, rng)?;
    if let Some(support) = support::of_groups(set) {
        // Each group gets its share of the new states.
        let rows = Vec::from_iter((0..set.launch_count()).filter(|&row| support::is_any(support.row(row))));
        let like = Vec::from_iter((0..extra).map(|index| rows[(2 * index + 1) * rows.len() / (2 * extra)]));
        added = support::confined(&LaunchSet::new(added)?, &support.select(Axis(0), &like))?.states().to_owned();
    }
    let states = ndarray::concatenate(Axis(0), &[set.states(), added.view()]).expect("equal widths");
    Ok(LaunchSet::new(states)?.with_references(set.references())?)
}

/// [`extended`], with states that `seed` draws apart from those of every start of a
/// [`MultiStart`](crate::MultiStart) with the same seed. With no `extra` state it is `set` itself.
///
/// # Errors
/// [`Core`](crate::Error::Core) if `extra` is too large.
pub fn extended_by_seed(set: &LaunchSet, extra: usize, seed: u64) -> Result<LaunchSet> {
    /// Start k has stream k.
    const STREAM: u64 = u64::MAX;
    if extra == 0 { Ok(set.clone()) } else { extended(set, extra, &mut random::seeded(seed, STREAM)) }
}

/// N² − 1 states cannot tell the identity from the operator with Stokes vector S⁻¹1. Its
/// eigenbasis measures that operator fully; for the closed-form optimum it holds the dropped state.
pub(crate) fn with_matched_references(set: LaunchSet) -> Result<LaunchSet> {
    let blind = solve_for_ones(&set)?;
    let (_, basis) = linalg::hermitian_eigen(&operator::from_stokes(0.0, &blind)?)?;
    Ok(set.with_references(basis.t())?)
}

/// S⁻¹1 by conjugate gradients on the normal equations (Hestenes and Stiefel, 1952), which for a good
/// set is far quicker than a factorization. For a nearly singular one it stays rough, and that only
/// makes the references a little worse.
fn solve_for_ones(set: &LaunchSet) -> Result<Array1<f64>> {
    const MOST_ITERATIONS: usize = 500;
    /// Of the squared residual, so 12 digits.
    const TOLERANCE: f64 = 1e-24;
    let map = CoefficientMap::new(set);
    let mut residual = map.apply_transpose(&Array1::ones(set.shots()))?;
    let mut solution = Array1::zeros(residual.len());
    let mut direction = residual.clone();
    let mut squared = residual.dot(&residual);
    let goal = TOLERANCE * squared;
    for _ in 0..MOST_ITERATIONS {
        let image = map.apply(&direction)?;
        let step = squared / image.dot(&image);
        if squared <= goal || !step.is_finite() {
            break;
        }
        solution.scaled_add(step, &direction);
        residual.scaled_add(-step, &map.apply_transpose(&image)?);
        let previous = std::mem::replace(&mut squared, residual.dot(&residual));
        direction = direction * (squared / previous) + &residual;
    }
    Ok(solution)
}

//! The choices that go into an [`Estimator`].

use ndarray::{Array1, Array2, AsArray, Ix2, Zip};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use crate::error::Range;
use crate::estimator::plan::{Plan, Probes};
use crate::estimator::solver::{Conversion, Problem};
use crate::{Error, Estimator, Result};

/// Enough for error bars that are good to 9 %.
const DEFAULT_PROBES: Probes = Probes { count: 64, seed: 0 };

/// How the mean and the vector are estimated.
///
/// This is an estimator's method. A search's method of descent is
/// [`launch_opt::Method`](https://docs.rs/launch-opt/0.2/launch_opt/enum.Method.html).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Weighted least squares for the whole operator, on all the readings. No unbiased linear
    /// estimator has a smaller error.
    #[default]
    LeastSquares,
    /// The paper's estimator: the mean τ₀ is the average over N orthonormal reference states, and
    /// then the vector solves S τ = 2C²(y − τ₀) on the launch states.
    TwoStep,
}

/// How the linear system is solved. All give the same answer to rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Solver {
    /// Above N = 6, least squares is direct if the set holds a plain or filtered
    /// [SIC](stokes_core::SicInverse), all of it read, with at most 4N other states. Anything else is
    /// dense up to N = 32, or 6 for a good set under unequal σ, and above that takes conjugate
    /// gradients, unless the set is too ill-conditioned.
    #[default]
    Automatic,
    /// Inverts the normal matrix: O(N⁶) time and 24 N⁴ bytes once, then O(N⁴) for each estimate.
    Dense,
    /// Conjugate gradients on a [`CoefficientMap`](stokes_core::CoefficientMap), in O(N³) memory.
    Iterative,
}

/// Plans an [`Estimator`]; made by [`Estimator::builder`].
///
/// ```
/// use mdsd_estimator::Estimator;
///
/// // Two passes over the 16 states of a SIC, the second in reverse.
/// let set = special_sets::full_sic(4)?;
/// let estimator = Estimator::builder(&set).schedule((0..16).chain((0..16).rev())).build()?;
/// assert_eq!(estimator.delays(&[2.5; 32])?.mean_delay(), 2.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct EstimatorBuilder {
    set: LaunchSet,
    method: Method,
    solver: Solver,
    schedule: Option<Vec<usize>>,
    converter: Option<Array2<Complex64>>,
    groups: Vec<usize>,
    probes: Probes,
    has_own_errors: bool,
    later_states: usize,
    state_weights: Option<Array1<f64>>,
}

impl EstimatorBuilder {
    pub(crate) fn new(set: &LaunchSet) -> Self {
        Self {
            set: set.clone(),
            method: Method::default(),
            solver: Solver::default(),
            schedule: None,
            converter: None,
            groups: vec![set.modes()],
            probes: DEFAULT_PROBES,
            has_own_errors: false,
            later_states: 0,
            state_weights: None,
        }
    }

    /// Sets the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the solver.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Says which state each reading belongs to, as an index into [`LaunchSet::all_states`].
    ///
    /// States may come in any order, repeat or be missing. The default is each state once, in order.
    pub fn schedule(self, states: impl IntoIterator<Item = usize>) -> Self {
        Self { schedule: Some(states.into_iter().collect()), ..self }
    }

    /// Corrects for crosstalk with the mode converter's measured N × N matrix A, so that the fiber
    /// receives A s for the nominal state s. The results then describe the fiber alone.
    pub fn converter<'a>(self, matrix: impl AsArray<'a, Complex64, Ix2>) -> Self {
        Self { converter: Some(matrix.into().to_owned()), ..self }
    }

    /// Fits a block-diagonal operator, for weakly coupled groups of consecutive modes with these sizes.
    ///
    /// A state whose power lies in one group, to 1e-9, reads that group's block. Any other is a *check*
    /// state: it has no weight in the fit, and its residual shows the coupling that was neglected.
    /// [`LaunchSet::mode_groups`] recognizes the sizes. The default is one group of all the modes.
    ///
    /// ```
    /// use mdsd_estimator::Estimator;
    /// use mdsd_estimator::stokes_core::ndarray::{Array2, array};
    /// use mdsd_estimator::stokes_core::{Complex64, operator};
    ///
    /// let set = special_sets::Groups::new([2, 4])?.build()?;
    /// let truth = Array2::from_diag(&array![-2.1, -1.9, 0.7, 0.9, 1.1, 1.3].mapv(Complex64::from));
    /// let delays = operator::expectations(&truth, set.all_states())?;
    /// let fit = Estimator::builder(&set).groups([2, 4]).build()?.delays(&delays)?;
    /// assert!((fit.principal_modes()?.delay_spread() - 3.4).abs() < 1e-12);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn groups(self, sizes: impl IntoIterator<Item = usize>) -> Self {
        Self { groups: sizes.into_iter().collect(), ..self }
    }

    /// Sets the number of random probes and their seed; the default is 64, with seed 0.
    ///
    /// Probes replace exact error propagation only where that would take more solves than this;
    /// see [`ErrorBarMethod`](crate::ErrorBarMethod). A standard error from P probes is itself
    /// uncertain by 1/√(2P).
    pub fn probes(self, probes: usize, seed: u64) -> Self {
        Self { probes: Probes { count: probes, seed }, ..self }
    }

    /// Sets whether each state is taken to have an error of its own, which its repeats share.
    pub(crate) fn own_errors(self, has_own_errors: bool) -> Self {
        Self { has_own_errors, ..self }
    }

    /// Adds the states by which `whole` goes past this set, and sets the weight of each of its rows.
    pub(crate) fn with_later_states(self, whole: &LaunchSet, weights: Array1<f64>) -> Self {
        Self {
            later_states: whole.shots() - self.set.shots(),
            set: whole.clone(),
            state_weights: Some(weights),
            ..self
        }
    }

    /// Checks that the readings will determine the operator, and plans the solution.
    ///
    /// # Errors
    /// [`Error::TooFewStates`] or [`Error::RankDeficient`] if they will not; [`Error::References`]
    /// for the two-step method; [`Error::Value`] for an index past the set, or a converter that
    /// passes no light; [`Error::Parameter`]
    /// for zero probes; [`Error::NoConvergence`] with [`Solver::Iterative`]; [`Error::Core`] for a
    /// bad converter or too little memory. With groups: [`Error::Length`] or [`Error::Value`] for sizes
    /// that do not divide up the modes; [`Error::Groups`] for the two-step method, or a converter that
    /// mixes groups; [`Error::InGroup`] around an error of one group.
    pub fn build(self) -> Result<Estimator> {
        let schedule = self.schedule.unwrap_or_else(|| (0..self.set.shots()).collect());
        if let Some(index) = schedule.iter().position(|&state| state >= self.set.shots()) {
            let value = schedule[index] as f64;
            return Err(Error::Value {
                what: "scheduled state",
                index,
                value,
                requirement: "below the number of states",
            });
        }
        if self.probes.count == 0 {
            return Err(Error::Parameter { name: "the number of probes", value: 0.0, requirement: "at least 1" });
        }
        let mut launched_powers = Array1::ones(schedule.len());
        let mut set = self.set;
        let mut conversion = None;
        if let Some(matrix) = self.converter {
            let nominal = set;
            set = nominal.transformed(&matrix)?;
            let powers = delivered_powers(&matrix, &nominal, &set);
            launched_powers = schedule.iter().map(|&state| powers[state]).collect();
            Range::Positive.check_all("power that the converter delivers", &launched_powers)?;
            conversion = Some(Conversion { nominal, matrix, powers });
        }
        let problem = Problem {
            set: &set,
            conversion: conversion.as_ref(),
            method: self.method,
            solver: self.solver,
            later_states: self.later_states,
        };
        let plan = Plan::new(problem, self.groups, schedule, self.probes, self.has_own_errors, self.state_weights)?;
        Ok(Estimator::from_plan(plan, launched_powers))
    }
}

/// ‖A s‖² for each nominal state s, whose direction A s/‖A s‖ is in `launched`.
fn delivered_powers(converter: &Array2<Complex64>, nominal: &LaunchSet, launched: &LaunchSet) -> Array1<f64> {
    Zip::from(nominal.all_states().rows()).and(launched.all_states().rows()).map_collect(|state, direction| {
        // One component of A s gives the factor between the two, and a unit vector has one this large.
        let least_power = 0.5 / direction.len() as f64;
        let mode = direction.iter().position(|z| z.norm_sqr() >= least_power).unwrap_or(0);
        converter.row(mode).dot(&state).norm_sqr() / direction[mode].norm_sqr()
    })
}

//! The choices that go into an [`Estimator`].

use ndarray::{Array1, Array2, AsArray, Ix2};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones, linalg};

use crate::error::Range;
use crate::estimator::plan::Plan;
use crate::{Error, Estimator, Result};

/// How the mean and the vector are estimated.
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
    /// Dense up to N = 32, or 16 for a set with FFT maps, or 6 for a good set under unequal σ. Above
    /// that, conjugate gradients, unless the set is too ill-conditioned.
    #[default]
    Automatic,
    /// Inverts the normal matrix: O(N⁶) time and 24 N⁴ bytes once, then O(N⁴) for each estimate.
    Dense,
    /// Conjugate gradients on a [`CoefficientMap`](stokes_core::CoefficientMap), in O(N³) memory.
    Iterative,
}

/// Plans an [`Estimator`]; made by [`Estimator::builder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct EstimatorBuilder {
    set: LaunchSet,
    method: Method,
    solver: Solver,
    schedule: Option<Vec<usize>>,
    converter: Option<Array2<Complex64>>,
    probes: usize,
    seed: u64,
}

impl EstimatorBuilder {
    pub(crate) fn new(set: &LaunchSet) -> Self {
        let (method, solver) = Default::default();
        Self { set: set.clone(), method, solver, schedule: None, converter: None, probes: 64, seed: 0 }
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

    /// Sets the number of random probes and their seed; the default is 64, with seed 0.
    ///
    /// Probes replace exact error propagation only where that would take more solves than this;
    /// see [`ErrorBarMethod`](crate::ErrorBarMethod). A standard error from P probes is itself
    /// uncertain by 1/√(2P).
    pub fn probes(self, probes: usize, seed: u64) -> Self {
        Self { probes, seed, ..self }
    }

    /// Checks that the readings will determine the operator, and plans the solution.
    ///
    /// # Errors
    /// [`Error::TooFewStates`] or [`Error::RankDeficient`] if they will not; [`Error::References`]
    /// for the two-step method; [`Error::Value`] for an index past the set, or a converter that
    /// passes no light; [`Error::Parameter`]
    /// for zero probes; [`Error::NoConvergence`] with [`Solver::Iterative`]; [`Error::Core`] for a
    /// bad converter or too little memory.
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
        if self.probes == 0 {
            return Err(Error::Parameter { name: "the number of probes", value: 0.0, requirement: "at least 1" });
        }
        let mut launched_powers = Array1::ones(schedule.len());
        let mut set = self.set;
        if let Some(converter) = &self.converter {
            let nominal = set;
            set = nominal.transformed(converter)?;
            let launched = linalg::complex_product(nominal.all_states(), converter.t())?;
            launched_powers = schedule.iter().map(|&state| jones::norm(launched.row(state)).powi(2)).collect();
            Range::Positive.check_all("power that the converter delivers", &launched_powers)?;
        }
        let plan = Plan::new(set, self.method, self.solver, schedule, (self.probes, self.seed))?;
        Ok(Estimator::from_plan(plan, launched_powers))
    }
}

//! The choices that go into an [`Estimator`].

use ndarray::{Array2, AsArray, Ix2};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use super::Estimator;
use crate::observable::Observable;
use crate::solver::{Design, Solver};
use crate::{Error, Method, Result};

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
}

impl EstimatorBuilder {
    pub(crate) fn new(set: &LaunchSet) -> Self {
        Self {
            set: set.clone(),
            method: Method::default(),
            solver: Solver::default(),
            schedule: None,
            converter: None,
            groups: set.group_sizes(),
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
    /// The default is the set's own [sizes](LaunchSet::group_sizes).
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

    /// Checks that the readings will determine the operator, and plans the solution.
    ///
    /// # Errors
    /// [`Error::TooFewStates`] or [`Error::RankDeficient`] if they will not; [`Error::References`]
    /// for the two-step method; [`Error::Value`] for an index past the set, or a converter that
    /// passes no light; [`Error::NoConvergence`] with [`Solver::Iterative`]; [`Error::Core`] for a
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
        let design =
            Design::new(&self.set, self.set.shots(), self.groups, self.converter.as_ref(), (self.method, self.solver))?;
        let estimator = Estimator { design, schedule: schedule.into(), sigmas: [None, None] };
        estimator.plan(Observable::Delay)?;
        Ok(estimator)
    }
}

//! What to launch next.

use mdsd_estimator::Results;
use mdsd_estimator::planning::FloorCause;
use pyo3::prelude::*;

use crate::error::Result;
use crate::launch::LaunchSet;
use crate::schedule::{Indices, to_indices};
use crate::threads::Compute;

/// What `Results.next_round` advises, as `mdsd estimate --next` does. It prints as a sentence.
///
/// Launch `launch.states[schedule]`, and pass those readings to `estimate` after the earlier ones.
#[pyclass(frozen, module = "mdsd")]
pub struct NextRound {
    round: mdsd_estimator::NextRound,
    launch: Option<Py<LaunchSet>>,
}

impl NextRound {
    pub fn new(py: Python<'_>, results: &Results, target_ps: f64) -> Result<Self> {
        let round = py.compute(|| results.next_round(target_ps))?;
        let launch =
            round.set().map(|set| LaunchSet::with_mode_names(set.clone(), results.mode_names())).transpose()?;
        Ok(Self { launch: launch.map(|launch| Py::new(py, launch)).transpose()?, round })
    }
}

#[pymethods]
impl NextRound {
    /// "continue", "reached", or "at_floor" if the target is not reached and no further round would help.
    #[getter]
    fn status(&self) -> &'static str {
        self.round.status().key()
    }

    /// The number of shots, which is 0 once no further round would help.
    #[getter]
    fn shots(&self) -> usize {
        self.round.shots()
    }

    /// The states to launch, or None once no further round would help.
    #[getter]
    fn launch(&self) -> Option<&Py<LaunchSet>> {
        self.launch.as_ref()
    }

    /// The state to launch at each step, as indices into `launch.states`.
    #[getter]
    fn schedule<'py>(&self, py: Python<'py>) -> Indices<'py> {
        to_indices(py, self.round.states())
    }

    /// The carrier at which to take the round, if the readings have frequencies.
    #[getter]
    fn frequency_thz(&self) -> Option<f64> {
        self.round.frequency_thz()
    }

    /// The target that it was planned for.
    #[getter]
    fn target_ps(&self) -> f64 {
        self.round.target_ps()
    }

    /// The largest standard error of a DMGD so far.
    #[getter]
    fn error_ps(&self) -> f64 {
        self.round.error_ps()
    }

    /// The error of the worst DMGD that no round lowers, biases included, if the readings show any.
    #[getter]
    fn floor_ps(&self) -> Option<f64> {
        self.round.floor_ps()
    }

    /// What sets that floor: "launch", "mdl", "fiber_change", "converter" or "coupling".
    #[getter]
    fn floor_cause(&self) -> Option<&'static str> {
        self.round.floor_cause().map(FloorCause::key)
    }

    fn __repr__(&self) -> String {
        self.round.to_string()
    }
}

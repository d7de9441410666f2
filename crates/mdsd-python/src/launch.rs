//! Launch sets: given, designed or loaded.

use std::path::PathBuf;
use std::sync::OnceLock;

use mdsd_estimator::Measurement;
use mdsd_io::LabelledSet;
use ndarray::Axis;
use numpy::{Complex64, PyArray2, ToPyArray};
use pyo3::prelude::*;
use special_sets::{Groups, Kind};
use stokes_core::message::{Explain, Message};

use crate::arguments::{Any, choice, matrix, texts, whole_numbers};
use crate::error::{Result, invalid, warn_of_file};
use crate::pickling::{self, Reduced, reduced};
use crate::threads::Compute;

/// The states to launch into an N-mode fiber. `design` makes the usual sets, and `len` gives the shots in one pass.
///
/// `states` has one Jones vector in each row, at any scale. `references` are further states that follow them, which
/// the paper's figures of merit leave out. `labels` name all of these in files and warnings, by default 1, 2, ….
/// `mode_names` name the N components.
#[pyclass(frozen, module = "mdsd")]
pub struct LaunchSet {
    pub labelled: LabelledSet,
    /// The remarks on its file.
    remarks: Vec<Message>,
    /// Kept, since copying the labels for each estimate would be slow beside it.
    blank: OnceLock<Measurement>,
}

impl From<LabelledSet> for LaunchSet {
    fn from(labelled: LabelledSet) -> Self {
        let remarks = labelled.remarks().iter().map(|remark| remark.message().after("launch set: ")).collect();
        Self { labelled, remarks, blank: OnceLock::new() }
    }
}

impl LaunchSet {
    pub fn set(&self) -> &stokes_core::LaunchSet {
        self.labelled.set()
    }

    /// A measurement with this set's labels, names and warnings, and no column yet.
    pub fn measurement(&self) -> Measurement {
        self.blank.get_or_init(|| self.labelled.measurement().remarks(self.restored_remarks())).clone()
    }

    /// A set from a pickle has its file's remarks only as text.
    pub fn restored_remarks(&self) -> &[Message] {
        &self.remarks[self.labelled.remarks().len()..]
    }

    /// A set with the default labels.
    pub fn with_mode_names(set: stokes_core::LaunchSet, names: Option<&[String]>) -> Result<Self> {
        let mut labelled = LabelledSet::from(set);
        if let Some(names) = names {
            labelled = labelled.with_mode_names(names)?;
        }
        Ok(labelled.into())
    }
}

#[pymethods]
impl LaunchSet {
    #[new]
    #[pyo3(signature = (states, *, references=None, labels=None, mode_names=None))]
    fn new(
        py: Python<'_>,
        states: Any<'_>,
        references: Option<Any<'_>>,
        labels: Option<Any<'_>>,
        mode_names: Option<Any<'_>>,
    ) -> Result<Self> {
        let states = matrix("states", &states)?;
        let mut set = py.compute(|| stokes_core::LaunchSet::normalized(states))?;
        if let Some(references) = references {
            let references = matrix("references", &references)?;
            set = py.compute(|| set.with_references(stokes_core::LaunchSet::normalized(references)?.states()))?;
        }
        let mode_names = mode_names.map(|names| texts("mode_names", &names)).transpose()?;
        let mut launch = Self::with_mode_names(set, mode_names.as_deref())?;
        if let Some(labels) = labels {
            launch.labelled = launch.labelled.with_labels(texts("labels", &labels)?)?;
        }
        Ok(launch)
    }

    /// Loads a launch file: CSV, .xlsx, .npy, .npz or .mat. `key` picks one of several arrays or sheets.
    #[staticmethod]
    #[pyo3(signature = (path, *, key=None))]
    fn load(py: Python<'_>, path: PathBuf, key: Option<&str>) -> Result<Self> {
        let labelled = py.compute(|| mdsd_io::load_launch_set_with_key(&path, key))?;
        warn_of_file(py, &path, labelled.remarks())?;
        Ok(labelled.into())
    }

    /// Saves the set as CSV, or by the path's extension as .npy, .npz or .mat. Only CSV holds labels and names.
    ///
    /// Without `force` it replaces only an empty file, or one that it wrote itself.
    #[pyo3(signature = (path, *, force=false))]
    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> Result<()> {
        Ok(py.compute(|| mdsd_io::Saver::new("LaunchSet.save").force(force).launch_set(path, &self.labelled))?)
    }

    /// A new array of every state, one unit Jones vector in each row. The references come last.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<Complex64>> {
        self.set().all_states().to_pyarray(py)
    }

    /// The number of states that are not references.
    #[getter]
    fn launch_count(&self) -> usize {
        self.set().launch_count()
    }

    /// The number of modes N, polarizations included.
    #[getter]
    fn modes(&self) -> usize {
        self.set().modes()
    }

    /// Each state's label.
    #[getter]
    fn labels(&self) -> &[String] {
        self.labelled.labels()
    }

    /// Each mode's name, if they have names.
    #[getter]
    fn mode_names(&self) -> Option<&[String]> {
        self.labelled.mode_names()
    }

    /// The sizes of the mode groups that the set was made for, or None if it measures the whole fiber.
    #[getter]
    fn groups(&self, py: Python<'_>) -> Option<Vec<usize>> {
        py.compute(|| self.set().mode_groups())
    }

    /// This set and `copies` − 1 differently turned copies of it, with new labels. They keep its constraints.
    #[pyo3(signature = (copies, *, seed=0))]
    fn with_copies(&self, py: Python<'_>, copies: usize, seed: u64) -> Result<Self> {
        Self::with_mode_names(py.compute(|| self.set().with_copies(copies, seed))?, self.labelled.mode_names())
    }

    /// The paper's cost ξ = Tr (SᵀS)⁻¹, where S holds the Stokes vectors of the states that are not references.
    ///
    /// This and the other figures raise `Error` for states that do not span Stokes space, as a set for groups does not.
    fn cost(&self, py: Python<'_>) -> Result<f64> {
        Ok(py.compute(|| self.set().cost())?)
    }

    /// The paper's noise penalty, 10 log₁₀(ξ / (N² − 1)).
    fn penalty_db(&self, py: Python<'_>) -> Result<f64> {
        Ok(py.compute(|| self.set().penalty_db())?)
    }

    /// The penalty for an equal number of shots, which compares sets of different sizes.
    fn penalty_per_shot_db(&self, py: Python<'_>) -> Result<f64> {
        Ok(py.compute(|| self.set().penalty_per_shot_db())?)
    }

    /// The largest singular value of S over its smallest.
    fn condition_number(&self, py: Python<'_>) -> Result<f64> {
        Ok(py.compute(|| self.set().condition_number())?)
    }

    /// The cost for `estimate`'s least squares: on all the states, with the mean delay unknown. It takes O(N⁶) time.
    fn least_squares_cost(&self, py: Python<'_>) -> Result<f64> {
        Ok(py.compute(|| self.set().least_squares_cost())?)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Reduced<'py>> {
        let [warnings, notes] = pickling::texts(&self.remarks);
        let parts = (self.states(py), self.launch_count(), self.labels(), self.mode_names(), warnings, notes);
        reduced(pickling::call("_restore_launch_set", &parts.into_pyobject(py)?, None)?)
    }

    fn __len__(&self) -> usize {
        self.set().shots()
    }

    fn __repr__(&self) -> String {
        let set = self.set();
        let references = set.references().nrows();
        format!("<mdsd.LaunchSet: {} modes, {} states, {references} references>", set.modes(), set.launch_count())
    }
}

/// Unlike the constructor it does not normalize, which could change a last digit.
#[pyfunction]
#[pyo3(signature = (states, launch_count, labels, mode_names, warnings, notes=Vec::new()))]
pub fn _restore_launch_set(
    states: Any<'_>,
    launch_count: usize,
    labels: Vec<String>,
    mode_names: Option<Vec<String>>,
    warnings: Vec<String>,
    notes: Vec<String>,
) -> Result<LaunchSet> {
    let all = matrix("states", &states)?;
    let (launched, references) = all.view().split_at(Axis(0), launch_count.min(all.nrows()));
    let set = states.py().compute(|| stokes_core::LaunchSet::new(launched.to_owned())?.with_references(references))?;
    let labelled = LaunchSet::with_mode_names(set, mode_names.as_deref())?.labelled.with_labels(labels)?;
    Ok(LaunchSet { remarks: pickling::remarks(warnings, notes), ..labelled.into() })
}

/// A launch set from a formula, as `mdsd design` makes it.
///
/// Give the number of `modes`, polarizations included. Or measure weakly coupled groups of consecutive modes one at a
/// time: `groups` gives their sizes, and `graded_index=3` stands for [2, 4, 6] with the names of the LP modes.
/// `checks` is then the number of states across all groups that test their coupling.
///
/// `kind` is "auto", which has the least error per shot, or "optimal", "full-sic", "sic", "mub", "yang-nolan", "chirp"
/// or "random". `seed` draws the random states, the checks and the turns of any further `copies`, which measure
/// and average the launch's errors. By default there are two of "auto", and one of any other kind.
#[pyfunction]
#[pyo3(signature = (modes=None, *, kind="auto", groups=None, graded_index=None, checks=None, copies=None, seed=0))]
pub fn design(
    py: Python<'_>,
    modes: Option<usize>,
    kind: &str,
    groups: Option<Any<'_>>,
    graded_index: Option<usize>,
    checks: Option<usize>,
    copies: Option<usize>,
    seed: u64,
) -> Result<LaunchSet> {
    let kinds = [Kind::Auto].into_iter().chain(Kind::all());
    let kind = choice("kind", kind, kinds.map(|kind| (kind.to_string(), kind)))?;
    let copies = copies.unwrap_or(kind.usual_copies());
    let groups = match (modes, groups, graded_index) {
        (Some(_), None, None) if checks.is_some() => return Err(invalid("checks needs groups or graded_index")),
        (Some(modes), None, None) => {
            return LaunchSet::with_mode_names(
                py.compute(|| Result::Ok(kind.build(modes, seed)?.with_copies(copies, seed)?))?,
                None,
            );
        }
        (None, Some(sizes), None) => Groups::new(whole_numbers("groups", &sizes)?)?,
        (None, None, Some(count)) => Groups::graded_index(count)?,
        _ => return Err(invalid("give one of modes, groups and graded_index")),
    };
    let mut groups = groups.kind(kind).seed(seed);
    if let Some(checks) = checks {
        groups = groups.checks(checks);
    }
    LaunchSet::with_mode_names(
        py.compute(|| Result::Ok(groups.build()?.with_copies(copies, seed)?))?,
        groups.mode_names(),
    )
}

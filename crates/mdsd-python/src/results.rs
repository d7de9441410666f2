//! The results of `estimate` and of `analyze`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use mdsd_estimator::Measurement;
use mdsd_estimator::results::{FiberLength, ModeCoupling};
use mdsd_plot::Report;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Any, choice, if_given};
use crate::error::{Result, invalid, warn, worded};
use crate::pickling::{Reduced, reduced};
use crate::point::{Point, namespace};
use crate::rounds::NextRound;
use crate::threads::Compute;
use crate::wording::KEYWORDS;

/// The keywords that `estimate` and `analyze` give to their results.
pub struct Presentation {
    length: Option<FiberLength>,
    labels: Vec<(String, String)>,
}

impl Presentation {
    pub fn new(
        length_km: Option<f64>,
        error_km: Option<f64>,
        coupling: Option<&str>,
        label: Option<&Bound<'_, PyDict>>,
    ) -> Result<Self> {
        let kinds = ModeCoupling::ALL.iter().map(|&kind| (kind.key(), kind));
        let length = match (length_km, coupling.map(|word| choice("coupling", word, kinds)).transpose()?) {
            (Some(km), coupling) => {
                let length = if_given(FiberLength::from_km(km)?, coupling, FiberLength::with_coupling);
                Some(error_km.into_iter().try_fold(length, FiberLength::with_error_km)?)
            }
            (None, None) if error_km.is_none() => None,
            (None, _) => return Err(invalid("coupling and length_error_km need length_km")),
        };
        let texts = label.into_iter().flatten().map(|(key, text)| Ok((key.extract()?, text.str()?.extract()?)));
        Ok(Self { length, labels: texts.collect::<PyResult<_>>()? })
    }
}

/// What `estimate` or `analyze` found. It prints as the command's table, and a notebook shows its report.
#[pyclass(frozen, module = "mdsd")]
pub struct Results {
    /// Transfer matrices have none.
    measurement: Option<Measurement>,
    results: Arc<mdsd_estimator::Results>,
    /// The call that gave them, with copies of its arrays.
    call: Py<PyAny>,
}

impl Results {
    /// Issues their warnings.
    pub fn new(
        call: Any<'_>,
        measurement: Option<Measurement>,
        results: mdsd_estimator::Results,
        Presentation { length, labels }: Presentation,
    ) -> Result<Self> {
        let results = if_given(results, length, mdsd_estimator::Results::with_length);
        let results = labels.into_iter().fold(results, |results, (key, text)| results.with_label(key, text));
        warn(call.py(), results.warnings())?;
        Ok(Self { measurement, results: Arc::new(results), call: call.unbind() })
    }
}

#[pymethods]
impl Results {
    /// The figures over the band that a data sheet quotes, under the keys of the JSON's "summary".
    #[getter]
    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        namespace(py, &py.compute(|| self.results.summary().entries()))
    }

    /// One point for each carrier, by ascending frequency. There is at least one.
    #[getter]
    fn points(&self) -> Vec<Point> {
        (0..self.results.points().len()).map(|index| Point::new(&self.results, index)).collect()
    }

    /// The number of modes N.
    #[getter]
    fn modes(&self) -> usize {
        self.results.mode_count()
    }

    /// The names of a Jones vector's components, if the launch set has them.
    #[getter]
    fn mode_names(&self) -> Option<&[String]> {
        self.results.mode_names()
    }

    /// The reasons to doubt the results, which were also issued as warnings.
    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.results.warnings().iter().map(worded).collect()
    }

    /// The routine remarks, which a sound measurement gets too. They are not issued as warnings.
    #[getter]
    fn notes(&self) -> Vec<String> {
        self.results.notes().iter().map(worded).collect()
    }

    /// What the intervals take for granted and this measurement did not check.
    #[getter]
    fn assumptions(&self) -> &[String] {
        self.results.assumptions()
    }

    /// The texts of the keyword `label`.
    #[getter]
    fn labels(&self) -> BTreeMap<String, String> {
        self.results.labels().iter().cloned().collect()
    }

    /// The states and the shots that bring every DMGD's standard error closer to `target_ps` at the least cost. In a
    /// sweep they serve one carrier.
    fn next_round(&self, py: Python<'_>, target_ps: f64) -> Result<NextRound> {
        NextRound::new(py, &self.results, target_ps)
    }

    /// Saves the delays, modes, operators and intervals as .npz or .mat, as `mdsd estimate --arrays` does. The report
    /// is the text of `to_html`.
    ///
    /// Without `force` it replaces only an empty file, or one that it wrote itself.
    #[pyo3(signature = (path, *, force=false))]
    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> Result<()> {
        Ok(py.compute(|| mdsd_io::Saver::new("Results.save").force(force).results(path, &self.results))?)
    }

    /// Everything as JSON text, whose "summary" and "points" are those of `mdsd estimate --json`.
    fn to_json(&self, py: Python<'_>) -> Result<String> {
        Ok(py.compute(|| serde_json::to_string(&*self.results))?)
    }

    /// The report: a self-contained HTML page with the results, the warnings and plots.
    fn to_html(&self, py: Python<'_>) -> Result<String> {
        let program = concat!("mdsd ", env!("CARGO_PKG_VERSION"), " for Python");
        let report = match &self.measurement {
            Some(measurement) => Report::new(measurement, &self.results),
            None => Report::of_matrices(&self.results),
        };
        let options: String = py.import("mdsd._support")?.call_method1("options", (&self.call,))?.extract()?;
        Ok(py.compute(|| report.wording(KEYWORDS).input("Program", program).input("Options", options).html())?)
    }

    /// The report in a frame, which keeps its style out of the notebook.
    fn _repr_html_(&self, py: Python<'_>) -> Result<String> {
        let page = py.import("html")?.call_method1("escape", (self.to_html(py)?,))?;
        Ok(format!(r#"<iframe sandbox style="width: 100%; height: 40em; border: 0" srcdoc="{page}"></iframe>"#))
    }

    /// A pandas frame with a row for each carrier and mode: the DMGDs and the MDL, with their intervals. It needs pandas.
    fn to_frame<'py>(this: &Bound<'py, Self>) -> PyResult<Any<'py>> {
        let columns = this.py().import("mdsd._support")?.call_method1("columns", (this,))?;
        this.py().import("pandas")?.call_method1("DataFrame", (columns,))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Reduced<'py>> {
        reduced(self.call.bind(py).clone())
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        py.compute(|| self.results.table(KEYWORDS).to_string()).trim_end().to_owned()
    }
}

//! The results at one carrier. Their attributes are made from the library's description.

use std::sync::Arc;

use mdsd_estimator::Results;
use mdsd_estimator::description::{Entry, Value};
use ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::{PyCFunction, PyDict};
use pyo3::{IntoPyObjectExt, PyClass};

use crate::arguments::Any;
use crate::error::{Result, invalid};
use crate::threads::Compute;

/// The results at one carrier. An attribute is None if the readings do not determine it.
///
/// An interval is (low, high), and holds the true value with 95 % confidence. Prefer it to a standard error, which is
/// first order in the noise and misleads for delays that lie close together. Jones vectors are rows.
#[pyclass(frozen, module = "mdsd")]
pub struct Point {
    results: Arc<Results>,
    index: usize,
}

impl Point {
    pub fn new(results: &Arc<Results>, index: usize) -> Self {
        Self { results: Arc::clone(results), index }
    }

    fn point(&self) -> &mdsd_estimator::Point {
        &self.results.points()[self.index]
    }
}

/// Two attributes were released in another form than their entries', and keep it.
#[pymethods]
impl Point {
    /// The covariance of `md_vector_ps`, from every source of error. With `imaginary`, the components of
    /// `md_vector_imaginary_ps` follow its own. It is given for at most 40 modes, and in a sweep needs `covariance=True`.
    #[pyo3(signature = (*, imaginary=false))]
    fn md_vector_covariance_ps2<'py>(&self, py: Python<'py>, imaginary: bool) -> Result<Bound<'py, PyArray2<f64>>> {
        let modes = self.point().modes().ok_or_else(|| invalid("the readings determine no MD vector"))?;
        let covariance = || if imaginary { modes.complex_md_vector_covariance() } else { modes.md_vector_covariance() };
        Ok(py.compute(covariance)?.into_pyarray(py))
    }

    /// The same for `mdl_vector`.
    fn mdl_vector_covariance<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyArray2<f64>>> {
        let loss = self.point().loss().ok_or_else(|| invalid("the MDL vector needs powers"))?;
        Ok(py.compute(|| loss.mdl_vector_covariance())?.into_pyarray(py))
    }

    /// The indices of each run of modes whose delays are equal within their error. Only its span is known.
    #[getter]
    fn unresolved(&self) -> Option<Vec<Vec<usize>>> {
        Some(self.point().intervals()?.unresolved().iter().map(|run| run.indices().collect()).collect())
    }

    /// The mode groups of a fit by groups. Otherwise it is empty.
    #[getter]
    fn groups(&self) -> Vec<ModeGroup> {
        self.point().groups().iter().cloned().map(ModeGroup).collect()
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        py.compute(|| self.point().table(crate::wording::KEYWORDS).to_string()).trim_end().to_owned()
    }
}

/// One mode group's figures. An attribute is None if the readings do not determine it.
#[pyclass(frozen, module = "mdsd")]
pub struct ModeGroup(mdsd_estimator::results::ModeGroup);

#[pymethods]
impl ModeGroup {
    fn __repr__(&self) -> String {
        let figure = |name: &str, value: Option<f64>, std: Option<f64>, unit: &str| match (value, std) {
            (Some(value), Some(std)) => format!(", {name} {value:.4} ± {std:.4} {unit}"),
            (Some(value), None) => format!(", {name} {value:.4} {unit}"),
            (None, _) => String::new(),
        };
        let delay = figure("delay", self.0.delay_ps(), self.0.delay_std_ps(), "ps");
        let loss = figure("loss", self.0.loss_db(), self.0.loss_std_db(), "dB");
        format!("<mdsd.ModeGroup: {} modes{delay}{loss}>", self.0.modes().len())
    }
}

pub fn add_attributes(py: Python<'_>) -> PyResult<()> {
    add_properties(py, &mdsd_estimator::Point::blank_entries(), |point: &Point| point.point().entries())?;
    add_properties(py, &mdsd_estimator::results::ModeGroup::blank_entries(), |group: &ModeGroup| group.0.entries())
}

/// Gives a class a property for each entry that it has no attribute for.
fn add_properties<T: PyClass + Sync>(
    py: Python<'_>,
    blanks: &[Entry<'_>],
    entries: fn(&T) -> Vec<Entry<'_>>,
) -> PyResult<()> {
    let class = py.get_type::<T>();
    let property = py.import("builtins")?.getattr("property")?;
    for (index, blank) in blanks.iter().enumerate() {
        if !class.hasattr(blank.key())? {
            let getter = PyCFunction::new_closure(py, None, None, move |arguments, _| {
                let owner = arguments.get_item(0)?.cast_into::<T>()?;
                let owner: &T = &owner.borrow();
                to_python(arguments.py(), &arguments.py().compute(|| entries(owner))[index]).map(Bound::unbind)
            })?;
            class.setattr(blank.key(), property.call1((getter, py.None(), py.None(), blank.meaning()))?)?;
        }
    }
    Ok(())
}

fn to_python<'py>(py: Python<'py>, entry: &Entry<'_>) -> PyResult<Any<'py>> {
    let Some(value) = entry.value() else { return Ok(py.None().into_bound(py)) };
    match value {
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Interval(interval) => (interval.low(), interval.high()).into_bound_py_any(py),
        Value::Word(word) => word.into_bound_py_any(py),
        Value::NumberPerMode(numbers) => Ok(numbers.to_pyarray(py).into_any()),
        Value::NumberPerGroup(numbers) => Ok(numbers.to_pyarray(py).into_any()),
        Value::StokesVector(vector) => Ok(py.compute(|| vector.get()).into_pyarray(py).into_any()),
        Value::IntervalPerMode(intervals) => {
            let ends = Vec::from_iter(intervals.iter().map(|interval| [interval.low(), interval.high()]));
            Ok(Array2::from(ends).into_pyarray(py).into_any())
        }
        Value::JonesVectors(vectors) => Ok(vectors.to_pyarray(py).into_any()),
        Value::Operator(operator) => Ok(py.compute(|| operator.get()).into_pyarray(py).into_any()),
        Value::Indices(indices) => indices.into_bound_py_any(py),
        Value::Runs(runs) => Vec::from_iter(runs.iter().cloned().map(Vec::from_iter)).into_bound_py_any(py),
        Value::Record(entries) => namespace(py, entries),
        Value::Records(records) => {
            records.iter().map(|entries| namespace(py, entries)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        _ => Err(invalid(format_args!("{} has no form in Python", entry.key())).into()),
    }
}

pub fn namespace<'py>(py: Python<'py>, entries: &[Entry<'_>]) -> PyResult<Any<'py>> {
    let attributes = PyDict::new(py);
    for entry in entries {
        attributes.set_item(entry.key(), to_python(py, entry)?)?;
    }
    py.import("types")?.getattr("SimpleNamespace")?.call((), Some(&attributes))
}

//! The results at one carrier, as attributes.

use std::sync::Arc;

use mdsd_estimator::{Interval, Results};
use ndarray::Array2;
use numpy::{Complex64, IntoPyArray, PyArray1, PyArray2, ToPyArray};
use pyo3::prelude::*;

type Vector<'py> = Option<Bound<'py, PyArray1<f64>>>;
type JonesVectors<'py> = Option<Bound<'py, PyArray2<Complex64>>>;

fn ends(interval: Interval) -> (f64, f64) {
    (interval.low(), interval.high())
}

/// The results at one carrier. An attribute is None if the readings do not determine it.
///
/// An interval is (low, high), and holds the true value with 95 % confidence. Prefer it to a standard error, which is
/// first order in the noise and misleads for delays that lie close together.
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

#[pymethods]
impl Point {
    /// The carrier's frequency.
    #[getter]
    fn frequency_thz(&self) -> Option<f64> {
        self.point().frequency_thz()
    }

    /// The mean delay over the modes.
    #[getter]
    fn mean_delay_ps(&self) -> Option<f64> {
        Some(self.point().modes()?.mean_delay())
    }

    /// The standard error of the mean delay.
    #[getter]
    fn mean_delay_std_ps(&self) -> Option<f64> {
        Some(self.point().error_bars()?.mean_delay())
    }

    /// The N differential mode group delays (DMGDs), which ascend and sum to zero.
    #[getter]
    fn dmgd_ps<'py>(&self, py: Python<'py>) -> Vector<'py> {
        Some(self.point().modes()?.delays().to_pyarray(py))
    }

    /// The standard error of each DMGD.
    #[getter]
    fn dmgd_std_ps<'py>(&self, py: Python<'py>) -> Vector<'py> {
        Some(self.point().error_bars()?.delays().to_pyarray(py))
    }

    /// The interval of each DMGD, as N × 2.
    #[getter]
    fn dmgd_interval_ps<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray2<f64>>> {
        let intervals = self.point().intervals()?.delays().iter().map(|interval| [interval.low(), interval.high()]);
        Some(Array2::from(Vec::from_iter(intervals)).into_pyarray(py))
    }

    /// The largest DMGD less the smallest.
    #[getter]
    fn delay_spread_ps(&self) -> Option<f64> {
        Some(self.point().modes()?.delay_spread())
    }

    /// The interval of the delay spread.
    #[getter]
    fn delay_spread_interval_ps(&self) -> Option<(f64, f64)> {
        Some(ends(self.point().intervals()?.delay_spread()))
    }

    /// The input principal modes, one unit Jones vector in each row, in the order of the DMGDs.
    #[getter]
    fn principal_modes<'py>(&self, py: Python<'py>) -> JonesVectors<'py> {
        Some(self.point().modes()?.vectors().to_pyarray(py))
    }

    /// The indices of each run of modes whose delays are equal within their error. Only its span is known.
    #[getter]
    fn unresolved(&self) -> Option<Vec<Vec<usize>>> {
        Some(self.point().intervals()?.unresolved().iter().map(|run| run.indices().collect()).collect())
    }

    /// In a sweep, the index here of each mode of the first point that has modes.
    #[getter]
    fn tracks(&self) -> Option<&[usize]> {
        self.point().tracks()
    }

    /// The mode-dependent loss (MDL). Noise makes a small one come out too high.
    #[getter]
    fn mdl_db(&self) -> Option<f64> {
        self.point().loss()?.mdl_db()
    }

    /// The standard error of the MDL.
    #[getter]
    fn mdl_std_db(&self) -> Option<f64> {
        self.point().loss()?.mdl_std_db()
    }

    /// The interval of the MDL. Its upper end is infinite if a mode may be dark.
    #[getter]
    fn mdl_interval_db(&self) -> Option<(f64, f64)> {
        self.point().loss()?.mdl_interval_db().map(ends)
    }

    /// The output power of each attenuation mode, ascending, in the unit of the powers.
    #[getter]
    fn transmissions<'py>(&self, py: Python<'py>) -> Vector<'py> {
        Some(self.point().loss()?.transmissions().to_pyarray(py))
    }

    /// The attenuation modes, one unit Jones vector in each row, in the order of the transmissions.
    #[getter]
    fn attenuation_modes<'py>(&self, py: Python<'py>) -> JonesVectors<'py> {
        Some(self.point().loss()?.attenuation_modes().to_pyarray(py))
    }

    /// The mode groups of a fit by groups. Otherwise it is empty.
    #[getter]
    fn groups(&self) -> Vec<ModeGroup> {
        self.point().groups().iter().cloned().map(ModeGroup).collect()
    }

    fn __repr__(&self) -> String {
        self.point().to_string().trim_end().to_owned()
    }
}

/// One mode group's figures. An attribute is None if the readings do not determine it.
#[pyclass(frozen, module = "mdsd")]
pub struct ModeGroup(mdsd_estimator::ModeGroup);

#[pymethods]
impl ModeGroup {
    /// Its modes, as indices into a Jones vector.
    #[getter]
    fn modes(&self) -> Vec<usize> {
        self.0.modes().collect()
    }

    /// Its mean delay less the whole fiber's.
    #[getter]
    fn delay_ps(&self) -> Option<f64> {
        self.0.delay_ps()
    }

    /// The standard error of that delay.
    #[getter]
    fn delay_std_ps(&self) -> Option<f64> {
        self.0.delay_std_ps()
    }

    /// 10 log₁₀ of the whole fiber's mean transmission over this group's.
    #[getter]
    fn loss_db(&self) -> Option<f64> {
        self.0.loss_db()
    }

    /// The standard error of that loss.
    #[getter]
    fn loss_std_db(&self) -> Option<f64> {
        self.0.loss_std_db()
    }

    fn __repr__(&self) -> String {
        let figure = |name: &str, value: Option<f64>, std: Option<f64>, unit: &str| match (value, std) {
            (Some(value), Some(std)) => format!(", {name} {value:.4} ± {std:.4} {unit}"),
            (Some(value), None) => format!(", {name} {value:.4} {unit}"),
            (None, _) => String::new(),
        };
        let delay = figure("delay", self.delay_ps(), self.delay_std_ps(), "ps");
        let loss = figure("loss", self.loss_db(), self.loss_std_db(), "dB");
        format!("<mdsd.ModeGroup: {} modes{delay}{loss}>", self.0.modes().len())
    }
}

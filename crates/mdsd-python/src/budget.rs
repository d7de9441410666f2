//! The error to expect before anything is measured.

use mdsd_estimator::LaunchBudget;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{Result, invalid, warn};
use crate::launch::LaunchSet;
use crate::threads::Compute;

/// The expected error of one DMGD, as `mdsd evaluate` gives it. It warns if copies would gain and passes would not.
///
/// `sigma_ps` is the standard deviation of one delay. `rms_delay_ps` is that of the fiber's DMGDs, or of those within a
/// group, which the launch's error grows with. The keys are `noise_error_ps`, `launch_error_ps`, `total_error_ps` and
/// `largest_error`. With `target_ps` they are those after the `passes` that reach it or are of any use, and
/// `copies_for_target` reach it in one pass.
#[pyfunction]
#[pyo3(signature = (launch, *, sigma_ps, launch_fidelity=1.0, rms_delay_ps=30.0, target_ps=None))]
pub fn evaluate<'py>(
    py: Python<'py>,
    launch: &LaunchSet,
    sigma_ps: f64,
    launch_fidelity: f64,
    rms_delay_ps: f64,
    target_ps: Option<f64>,
) -> Result<Bound<'py, PyDict>> {
    let budget = py.compute(|| LaunchBudget::new(launch.set(), sigma_ps, launch_fidelity, rms_delay_ps))?;
    let passes = usize::try_from(target_ps.map_or(Ok(1), |target| budget.passes_for(target))?).map_err(invalid)?;
    warn(py, budget.advice(passes, target_ps)?)?;
    let figures = PyDict::new(py);
    figures.set_item("passes", passes)?;
    figures.set_item("noise_error_ps", budget.noise_error(passes))?;
    figures.set_item("launch_error_ps", budget.launch_error())?;
    figures.set_item("total_error_ps", budget.dmgd_error(passes))?;
    figures.set_item("largest_error", budget.largest(passes).key())?;
    figures.set_item("copies_for_target", target_ps.map(|target| budget.copies_for(target)).transpose()?)?;
    Ok(figures)
}

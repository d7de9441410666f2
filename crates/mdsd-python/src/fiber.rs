//! The virtual fiber.

use fiber_sim::{Channel, FiberKind};
use numpy::{Complex64, PyArray1, PyArray2, ToPyArray};
use pyo3::prelude::*;

use crate::arguments::{Any, choice, column};
use crate::error::{Result, invalid};
use crate::threads::Compute;

/// A virtual fiber of randomly coupled sections, as in `mdsd simulate`. A `Bench` measures it.
///
/// kind: "coupled-core", "single-mode" or "uncoupled"; or "few-mode" or "graded-index", with groups of 2, 4, 6, ….
/// section_delay_ps: the rms of one section's modal delays, in place of the kind's own.
/// modal_delays_ps: or each mode's delay in one section, as from a mode solver.
/// section_mdl_db: the standard deviation of one section's modal gains.
/// group_coupling: the fraction of a mode's power that leaks to neighboring groups over the fiber.
/// group_delays_ps, group_losses_db: each group's delay and loss over the fiber; for "few-mode", on top of its own.
/// common_delay_ps: the mean delay.
/// dispersion_ps_nm, group_dispersions_ps_nm: the chromatic dispersion over the fiber, and each group's on top of it.
#[pyclass(frozen, module = "mdsd")]
pub struct Fiber {
    pub fiber: fiber_sim::Fiber,
}

#[pymethods]
impl Fiber {
    #[new]
    #[pyo3(signature = (
        modes, *, kind="coupled-core", sections=50, section_delay_ps=None, modal_delays_ps=None, section_mdl_db=0.0,
        group_coupling=0.0, group_delays_ps=None, group_losses_db=None, common_delay_ps=0.0, seed=0,
        dispersion_ps_nm=0.0, group_dispersions_ps_nm=None
    ))]
    fn new(
        py: Python<'_>,
        modes: usize,
        kind: &str,
        sections: usize,
        section_delay_ps: Option<f64>,
        modal_delays_ps: Option<Any<'_>>,
        section_mdl_db: f64,
        group_coupling: f64,
        group_delays_ps: Option<Any<'_>>,
        group_losses_db: Option<Any<'_>>,
        common_delay_ps: f64,
        seed: u64,
        dispersion_ps_nm: f64,
        group_dispersions_ps_nm: Option<Any<'_>>,
    ) -> Result<Self> {
        let kind = choice("kind", kind, FiberKind::ALL.iter().map(|&kind| (kind.name(), kind)))?;
        let preset = fiber_sim::Fiber::of_kind(kind, modes)?;
        let mut builder = match (section_delay_ps, modal_delays_ps) {
            (None, None) => preset,
            (Some(rms), None) => preset.section_delay_ps(rms),
            (None, Some(delays)) => preset.modal_delays_ps(column("modal_delays_ps", &delays)?),
            (Some(_), Some(_)) => return Err(invalid("give section_delay_ps or modal_delays_ps, not both")),
        };
        if let Some(delays) = group_delays_ps {
            builder = builder.group_delays_ps(column("group_delays_ps", &delays)?);
        }
        if let Some(losses) = group_losses_db {
            builder = builder.group_losses_db(column("group_losses_db", &losses)?);
        }
        if let Some(dispersions) = group_dispersions_ps_nm {
            builder = builder.group_dispersions_ps_nm(column("group_dispersions_ps_nm", &dispersions)?);
        }
        let builder = builder
            .sections(sections)
            .section_mdl_db(section_mdl_db)
            .group_coupling(group_coupling)
            .common_delay_ps(common_delay_ps)
            .dispersion_ps_nm(dispersion_ps_nm)
            .seed(seed);
        Ok(Self { fiber: py.compute(|| builder.build())? })
    }

    /// The number of modes N.
    #[getter]
    fn modes(&self) -> usize {
        self.fiber.modes()
    }

    /// What a measurement at this carrier should find.
    #[pyo3(signature = (frequency_thz=193.4))]
    fn truth(&self, py: Python<'_>, frequency_thz: f64) -> Result<Truth> {
        Ok(Truth(py.compute(|| self.fiber.truth(frequency_thz))?))
    }

    fn __repr__(&self) -> String {
        format!("<mdsd.Fiber: {} modes>", self.fiber.modes())
    }
}

/// A virtual fiber's true figures at one carrier, under the names that a `Point` gives them.
#[pyclass(frozen, module = "mdsd")]
pub struct Truth(fiber_sim::Truth);

#[pymethods]
impl Truth {
    /// The mean delay over the modes.
    #[getter]
    fn mean_delay_ps(&self) -> f64 {
        self.0.mean_delay_ps()
    }

    /// The differential mode group delays (DMGDs), which ascend and sum to zero.
    #[getter]
    fn dmgd_ps<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.0.dmgd_ps().to_pyarray(py)
    }

    /// The input principal modes, one in each row, in the order of the DMGDs.
    #[getter]
    fn principal_modes<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<Complex64>> {
        self.0.principal_modes().to_pyarray(py)
    }

    /// The mode-dependent loss.
    #[getter]
    fn mdl_db(&self) -> f64 {
        self.0.mdl_db()
    }

    fn __repr__(&self) -> String {
        format!("<mdsd.Truth: DMGDs {:.4} ps, MDL {:.4} dB>", self.0.dmgd_ps(), self.0.mdl_db())
    }
}

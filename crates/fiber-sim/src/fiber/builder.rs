//! A fiber's description, and the drawing of its sections.

use std::f64::consts::LN_10;
use std::iter::repeat_n;

use ndarray::Array1;
use num_complex::Complex64;
use stokes_core::linalg::complex_product;
use stokes_core::rand::RngExt;
use stokes_core::{limits, random};

use super::coupling::{between_groups, within_groups};
use super::{Coupling, Fiber, Section};
use crate::error::{check_all, check_length, check_range};
use crate::stream::Stream;
use crate::{Error, FiberKind, Result};

/// Past this rms of the whole fiber's modal gains, H is singular in double precision.
const LARGEST_RMS_GAIN_DB: f64 = 50.0;

/// Describes a [`Fiber`]; made by [`Fiber::builder`] or a preset.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct FiberBuilder {
    pub(super) modes: usize,
    /// The kind that was asked for by name, until another coupling replaces its own.
    kind: Option<FiberKind>,
    sections: usize,
    has_random_lengths: bool,
    coupling: Coupling,
    group_coupling: f64,
    section_delay_ps: f64,
    modal_delays_ps: Option<Vec<f64>>,
    group_delays_ps: Option<Vec<f64>>,
    section_mdl_db: f64,
    group_losses_db: Option<Vec<f64>>,
    common_delay_ps: f64,
    dispersion_ps_nm: f64,
    group_dispersions_ps_nm: Option<Vec<f64>>,
    seed: u64,
}

impl FiberBuilder {
    pub(super) fn new(modes: usize) -> Self {
        Self {
            modes,
            kind: None,
            sections: 50,
            has_random_lengths: false,
            coupling: Coupling::Strong,
            group_coupling: 0.0,
            section_delay_ps: 1.0,
            modal_delays_ps: None,
            group_delays_ps: None,
            section_mdl_db: 0.0,
            group_losses_db: None,
            common_delay_ps: 0.0,
            dispersion_ps_nm: 0.0,
            group_dispersions_ps_nm: None,
            seed: 0,
        }
    }

    pub(super) fn of_kind(self, kind: FiberKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Sets the number of sections, from 1 to 100 000: the fiber's length.
    pub fn sections(self, sections: usize) -> Self {
        Self { sections, ..self }
    }

    /// Draws each section's length evenly from 0.5 to 1.5 times the mean, and keeps their sum.
    ///
    /// Equal sections with evenly spaced delays make H(ω) periodic: in 0.5 THz for two modes and 1 ps rms.
    /// Random lengths end that, and raise a strongly coupled fiber's delays by √(13/12), or 4 %.
    pub fn random_lengths(self, has_random_lengths: bool) -> Self {
        Self { has_random_lengths, ..self }
    }

    /// Sets the coupling, and with it the groups.
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling, kind: None, ..self }
    }

    /// Couples each group to its neighbors. The strength, from 0 to 10⁶, is the fiber's length in coupling
    /// lengths: while small, it is the mean fraction of a mode's power that leaves its group, so 0.001 is
    /// −30 dB. Some tens of times the number of groups mix all the modes.
    pub fn group_coupling(self, group_coupling: f64) -> Self {
        Self { group_coupling, ..self }
    }

    /// Sets the rms of one section's modal delays, in ps. They are evenly spaced over all the modes, or
    /// over each group if the groups have [delays of their own](Self::group_delays_ps).
    ///
    /// This replaces [`modal_delays_ps`](Self::modal_delays_ps), and so the delays of [`Fiber::few_mode`]'s
    /// groups. [`Fiber::graded_index`] keeps its groups.
    pub fn section_delay_ps(self, section_delay_ps: f64) -> Self {
        Self { section_delay_ps, modal_delays_ps: None, ..self }
    }

    /// Sets each mode's delay in one section, in ps. Their mean is removed.
    pub fn modal_delays_ps(self, delays: impl IntoIterator<Item = f64>) -> Self {
        Self { modal_delays_ps: Some(delays.into_iter().collect()), ..self }
    }

    /// Adds a delay over the whole fiber to each group, in ps. The mean over the modes is removed.
    pub fn group_delays_ps(self, delays: impl IntoIterator<Item = f64>) -> Self {
        Self { group_delays_ps: Some(delays.into_iter().collect()), ..self }
    }

    /// Sets each group's loss over the whole fiber, from 0 to 100 dB.
    pub fn group_losses_db(self, losses: impl IntoIterator<Item = f64>) -> Self {
        Self { group_losses_db: Some(losses.into_iter().collect()), ..self }
    }

    /// Sets the standard deviation of the random modal gains of one section, in dB: at most 50/√sections.
    ///
    /// The gains' mean is removed after they are drawn, which leaves an rms of √(1 − 1/N) times this.
    pub fn section_mdl_db(self, section_mdl_db: f64) -> Self {
        Self { section_mdl_db, ..self }
    }

    /// Sets the whole fiber's mean delay, in ps.
    pub fn common_delay_ps(self, common_delay_ps: f64) -> Self {
        Self { common_delay_ps, ..self }
    }

    /// Sets the whole fiber's chromatic dispersion: each delay grows by this with each nm of wavelength past that of 193.4 THz.
    pub fn dispersion_ps_nm(self, dispersion_ps_nm: f64) -> Self {
        Self { dispersion_ps_nm, ..self }
    }

    /// Adds a dispersion over the whole fiber to each group, in ps/nm.
    pub fn group_dispersions_ps_nm(self, dispersions: impl IntoIterator<Item = f64>) -> Self {
        Self { group_dispersions_ps_nm: Some(dispersions.into_iter().collect()), ..self }
    }

    /// Sets the seed of the couplings and gains.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the fiber.
    ///
    /// # Errors
    /// [`Parameter`](Error::Parameter) for a value out of range;
    /// [`Length`](Error::Length) if the groups or delays do not cover the modes, or the groups'
    /// delays or losses the groups; [`NoGroups`](Error::NoGroups) if they are set for a [kind](Fiber::of_kind)
    /// that has none; [`Core`](Error::Core) for a bad number of modes or too little memory.
    pub fn build(&self) -> Result<Fiber> {
        self.check()?;
        let groups = self.coupling.group_sizes(self.modes)?;
        let modal_delays_ps = self.centered_delays(&groups)?;
        let losses_db = match &self.group_losses_db {
            Some(losses) => self.share_of_a_section("losses of groups", losses, &groups)?,
            None => Array1::zeros(self.modes),
        };
        let mut dispersions_ps_nm = Array1::from_elem(self.modes, self.dispersion_ps_nm / self.sections as f64);
        if let Some(dispersions) = &self.group_dispersions_ps_nm {
            dispersions_ps_nm += &self.share_of_a_section("dispersions of groups", dispersions, &groups)?;
        }

        let mut rng = Stream::Sections.of(self.seed);
        let mut coupling_rng = Stream::GroupCoupling.of(self.seed);
        let input_coupling = within_groups(&groups, &mut rng)?;
        let mut sections = Vec::with_capacity(self.sections);
        for length in self.lengths() {
            let mut gains_db =
                Array1::from_shape_simple_fn(self.modes, || self.section_mdl_db * random::normal(&mut rng));
            gains_db -= gains_db.sum() / self.modes as f64;
            gains_db.scaled_add(-length, &losses_db);
            let gains = gains_db.mapv(|gain| Complex64::from((gain * LN_10 / 20.0).exp()));
            let mut matrix = within_groups(&groups, &mut rng)? * gains;
            if self.group_coupling > 0.0 {
                let leak = self.group_coupling * length / self.sections as f64;
                matrix = complex_product(&between_groups(&groups, leak, &mut coupling_rng)?, &matrix)?;
            }
            sections.push(Section { matrix, length });
        }
        Ok(Fiber {
            input_coupling,
            sections,
            modal_delays_ps,
            dispersions_ps_nm,
            common_delay_ps: self.common_delay_ps,
        })
    }

    fn check(&self) -> Result<()> {
        let sets_groups = self.group_coupling != 0.0
            || [&self.group_delays_ps, &self.group_losses_db, &self.group_dispersions_ps_nm]
                .iter()
                .any(|own| own.is_some());
        if let Some(kind) = self.kind.filter(|kind| sets_groups && !kind.has_groups()) {
            return Err(Error::NoGroups { kind });
        }
        limits::check_modes(self.modes)?;
        let sections = check_range("the number of sections", self.sections as f64, 1.0, 1e5)?;
        check_range("the common delay in ps", self.common_delay_ps, -1e15, 1e15)?;
        check_range("the MDL of a section in dB", self.section_mdl_db, 0.0, LARGEST_RMS_GAIN_DB / sections.sqrt())?;
        check_range("the delay of a section in ps", self.section_delay_ps, 0.0, 1e9)?;
        check_range("the coupling between groups", self.group_coupling, 0.0, 1e6)?;
        check_all("a modal delay in ps", self.modal_delays_ps.iter().flatten().copied(), -1e12, 1e12)?;
        check_all("a group's delay in ps", self.group_delays_ps.iter().flatten().copied(), -1e12, 1e12)?;
        check_all("a group's loss in dB", self.group_losses_db.iter().flatten().copied(), 0.0, 100.0)?;
        let dispersions = self.group_dispersions_ps_nm.iter().flatten().copied().chain([self.dispersion_ps_nm]);
        check_all("a dispersion in ps/nm", dispersions, -1e9, 1e9)?;
        Ok(limits::check_memory::<Complex64>("the fiber", &[self.sections, self.modes, self.modes])?)
    }

    /// Each section's length over the mean length.
    fn lengths(&self) -> Array1<f64> {
        if !self.has_random_lengths {
            return Array1::ones(self.sections);
        }
        let mut rng = Stream::SectionLengths.of(self.seed);
        let lengths = Array1::from_shape_simple_fn(self.sections, || rng.random_range(0.5..1.5));
        &lengths * (self.sections as f64 / lengths.sum())
    }

    /// Each mode's delay in a section of the mean length.
    fn centered_delays(&self, groups: &[usize]) -> Result<Array1<f64>> {
        let mut delays: Array1<f64> = if let Some(delays) = &self.modal_delays_ps {
            check_length("modal delays", self.modes, delays.len())?;
            delays.clone().into()
        } else if self.group_delays_ps.is_some() {
            let centered = |&size: &usize| without_mean(evenly_spaced(size, self.section_delay_ps));
            groups.iter().flat_map(centered).collect()
        } else {
            evenly_spaced(self.modes, self.section_delay_ps)
        };
        if let Some(group_delays) = &self.group_delays_ps {
            delays += &self.share_of_a_section("delays of groups", group_delays, groups)?;
        }
        Ok(without_mean(delays))
    }

    /// From each group's total over the fiber, each mode's share in a section of the mean length.
    fn share_of_a_section(&self, what: &'static str, totals: &[f64], groups: &[usize]) -> Result<Array1<f64>> {
        check_length(what, groups.len(), totals.len())?;
        Ok(totals.iter().zip(groups).flat_map(|(total, &size)| repeat_n(total / self.sections as f64, size)).collect())
    }
}

/// Values from 0 upward with this standard deviation. That of 0, 1, …, n − 1 is √((n² − 1)/12).
fn evenly_spaced(count: usize, deviation: f64) -> Array1<f64> {
    let n = count as f64;
    let spacing = if count > 1 { deviation * (12.0 / (n * n - 1.0)).sqrt() } else { 0.0 };
    Array1::from_shape_fn(count, |index| index as f64 * spacing)
}

fn without_mean(values: Array1<f64>) -> Array1<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values - mean
}

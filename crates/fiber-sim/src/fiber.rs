//! A fiber as a chain of sections, each with modal delays and gains followed by random coupling.

use std::f64::consts::{LN_10, TAU};

use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;
use stokes_core::{limits, random};

use crate::error::{check_length, check_range};
use crate::{Channel, Result};

/// Which modes exchange power between sections.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Coupling {
    /// All of them, by a Haar-random unitary.
    Strong,
    /// Those of each group of consecutive modes; these are the groups' sizes.
    WithinGroups(Vec<usize>),
    /// None: the eigenmodes are the principal modes.
    None,
}

/// Describes a [`Fiber`]; made by [`Fiber::builder`] or a preset.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct FiberBuilder {
    modes: usize,
    sections: usize,
    coupling: Coupling,
    section_delay_ps: f64,
    modal_delays_ps: Option<Vec<f64>>,
    section_mdl_db: f64,
    common_delay_ps: f64,
    seed: u64,
}

/// The frequency at which every section's delay has zero phase.
const CENTER_THZ: f64 = 193.4;

/// H(ω) = U_K D_K(ω) ⋯ U_1 D_1(ω) U_0, with D = diag(g e^{−iωτ}) and its exact derivative.
///
/// Here ω is measured from 193.4 THz. The gains g have unit geometric mean.
#[derive(Debug, Clone, PartialEq)]
pub struct Fiber {
    input_coupling: Array2<Complex64>,
    /// U_k diag(g_k) for each section.
    sections: Vec<Array2<Complex64>>,
    modal_delays_ps: Array1<f64>,
    common_delay_ps: f64,
}

impl Fiber {
    /// A fiber of 50 strongly coupled sections, each with 1 ps rms of modal delay and no MDL, seed 0.
    pub fn builder(modes: usize) -> FiberBuilder {
        FiberBuilder {
            modes,
            sections: 50,
            coupling: Coupling::Strong,
            section_delay_ps: 1.0,
            modal_delays_ps: None,
            section_mdl_db: 0.0,
            common_delay_ps: 0.0,
            seed: 0,
        }
    }

    /// Single-mode fiber: two polarizations, and 100 sections of 0.05 ps rms, so about 1 ps of PMD.
    pub fn single_mode() -> FiberBuilder {
        Self::builder(2).sections(100).section_delay_ps(0.05)
    }

    /// Graded-index few-mode fiber with mode groups of 2, 4, 6, … modes, so N = G(G + 1).
    ///
    /// Modes couple within groups. In each of 50 sections, a group is 1 ps slower than the one before
    /// it, and its own modes spread over 0.2 ps.
    pub fn few_mode(groups: usize) -> FiberBuilder {
        let builder = Self::builder(groups.saturating_mul(groups.saturating_add(1)));
        let sizes: Vec<usize> = (1..=groups.min(limits::MAX_MODES)).map(|group| 2 * group).collect();
        let delays = sizes
            .iter()
            .flat_map(|&size| (0..size).map(move |k| 0.5 * size as f64 + 0.2 * (k as f64 / (size - 1) as f64 - 0.5)));
        builder.modal_delays_ps(delays).coupling(Coupling::WithinGroups(sizes))
    }

    /// Coupled-core fiber: two polarizations in each core, and 100 strongly coupled sections of
    /// 1 ps rms.
    pub fn coupled_core(cores: usize) -> FiberBuilder {
        Self::builder(cores.saturating_mul(2)).sections(100)
    }

    /// The number of modes N.
    pub fn modes(&self) -> usize {
        self.modal_delays_ps.len()
    }
}

impl FiberBuilder {
    /// Sets the number of sections, from 1 to 100 000: the fiber's length.
    pub fn sections(self, sections: usize) -> Self {
        Self { sections, ..self }
    }

    /// Sets the coupling.
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling, ..self }
    }

    /// Sets the rms of one section's modal delays, in ps. They are evenly spaced.
    pub fn section_delay_ps(self, section_delay_ps: f64) -> Self {
        Self { section_delay_ps, modal_delays_ps: None, ..self }
    }

    /// Sets each mode's delay in one section, in ps. Their mean is removed.
    pub fn modal_delays_ps(self, delays: impl IntoIterator<Item = f64>) -> Self {
        Self { modal_delays_ps: Some(delays.into_iter().collect()), ..self }
    }

    /// Sets the standard deviation of the random modal gains of one section, in dB: at most 50/√sections.
    pub fn section_mdl_db(self, section_mdl_db: f64) -> Self {
        Self { section_mdl_db, ..self }
    }

    /// Sets the whole fiber's mean delay, in ps.
    pub fn common_delay_ps(self, common_delay_ps: f64) -> Self {
        Self { common_delay_ps, ..self }
    }

    /// Sets the seed of the couplings and gains.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the fiber.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a value out of range;
    /// [`Length`](crate::Error::Length) if the groups or delays do not cover the modes;
    /// [`Core`](crate::Error::Core) for a bad number of modes or too little memory.
    pub fn build(&self) -> Result<Fiber> {
        limits::check_modes(self.modes)?;
        check_range("the number of sections", self.sections as f64, 1.0, 1e5)?;
        check_range("the common delay in ps", self.common_delay_ps, -1e15, 1e15)?;
        // Past this, the transfer matrix is singular in double precision.
        check_range("the MDL of a section in dB", self.section_mdl_db, 0.0, 50.0 / (self.sections as f64).sqrt())?;
        limits::check_memory::<Complex64>("the fiber", &[self.sections, self.modes, self.modes])?;
        let modal_delays_ps = self.centered_delays()?;
        let groups = match &self.coupling {
            Coupling::Strong => vec![self.modes],
            Coupling::WithinGroups(sizes) => sizes.clone(),
            Coupling::None => vec![1; self.modes],
        };
        check_length("modes in the groups", self.modes, groups.iter().fold(0, |sum, size| size.saturating_add(sum)))?;

        let mut rng = random::seeded(self.seed, 0);
        let input_coupling = block_unitary(&groups, &mut rng)?;
        let mut draw_section = || {
            let gains_db = Array1::from_shape_simple_fn(self.modes, || self.section_mdl_db * random::normal(&mut rng));
            let mean_db = gains_db.sum() / self.modes as f64;
            Ok(block_unitary(&groups, &mut rng)?
                * gains_db.mapv(|gain| Complex64::from(((gain - mean_db) * LN_10 / 20.0).exp())))
        };
        let sections = (0..self.sections).map(|_| draw_section()).collect::<Result<_>>()?;
        Ok(Fiber { input_coupling, sections, modal_delays_ps, common_delay_ps: self.common_delay_ps })
    }

    fn centered_delays(&self) -> Result<Array1<f64>> {
        let n = self.modes as f64;
        let spacing = check_range("the delay of a section in ps", self.section_delay_ps, 0.0, 1e9)?
            * (12.0 / (n * n - 1.0)).sqrt();
        let delays =
            self.modal_delays_ps.clone().unwrap_or_else(|| (0..self.modes).map(|k| k as f64 * spacing).collect());
        check_length("modal delays", self.modes, delays.len())?;
        delays.iter().try_for_each(|&delay| check_range("a modal delay in ps", delay, -1e12, 1e12).map(drop))?;
        let mean = delays.iter().sum::<f64>() / n;
        Ok(Array1::from(delays) - mean)
    }
}

fn block_unitary(groups: &[usize], rng: &mut impl stokes_core::rand::Rng) -> Result<Array2<Complex64>> {
    let mut unitary = Array2::eye(groups.iter().sum());
    let mut start = 0;
    for &size in groups {
        if size > 1 {
            unitary.slice_mut(s![start..start + size, start..start + size]).assign(&random::unitary(size, rng)?);
        }
        start += size;
    }
    Ok(unitary)
}

impl Channel for Fiber {
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        let omega = TAU * (check_range("the frequency in THz", frequency_thz, 0.0, 1e4)? - CENTER_THZ);
        let phases = self.modal_delays_ps.mapv(|delay| Complex64::cis(-omega * delay)).insert_axis(Axis(1));
        let rates = self.modal_delays_ps.mapv(|delay| Complex64::new(0.0, -delay)).insert_axis(Axis(1));
        let mut transfer = &self.input_coupling * Complex64::cis(-omega * self.common_delay_ps);
        let mut slope = Array2::zeros(transfer.dim());
        for section in &self.sections {
            slope = complex_product(section, &((slope + &transfer * &rates) * &phases))?;
            transfer = complex_product(section, &(transfer * &phases))?;
        }
        slope.scaled_add(Complex64::new(0.0, -self.common_delay_ps), &transfer);
        Ok((transfer, slope))
    }
}

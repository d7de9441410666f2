//! A fiber as a chain of sections, each with modal delays and gains followed by random coupling.
//!
//! This is the multisection model of Ho and Kahn, J. Lightwave Technol. 29, 3119 (2011).

mod builder;
mod coupling;

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Zip};
use num_complex::Complex64;
use stokes_core::limits;
use stokes_core::linalg::complex_product_into;

pub use self::builder::FiberBuilder;
pub use self::coupling::Coupling;
use crate::error::check_range;
use crate::{Channel, Error, FiberKind, Result};

/// The frequency at which every section's delay has zero phase.
pub(crate) const CENTER_THZ: f64 = 193.4;

/// H(ω) = U_K D_K(ω) ⋯ U_1 D_1(ω) U_0, with D = diag(g e^{−iωτ}) and its exact derivative.
///
/// Here ω is measured from 193.4 THz. But for the groups' losses, the gains g have unit geometric mean.
///
/// ```
/// use fiber_sim::{Channel, Fiber};
///
/// let fiber = Fiber::builder(6).sections(100).section_mdl_db(0.1).random_lengths(true).seed(7).build()?;
/// let truth = fiber.truth(193.4)?;
/// assert!(truth.dmgd_ps().sum().abs() < 1e-9 && truth.mdl_db() > 1.0);
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Fiber {
    input_coupling: Array2<Complex64>,
    sections: Vec<Section>,
    /// In a section of the mean length.
    modal_delays_ps: Array1<f64>,
    dispersions_ps_nm: Array1<f64>,
    common_delay_ps: f64,
}

#[derive(Debug, Clone, PartialEq)]
struct Section {
    /// U_k diag(g_k).
    matrix: Array2<Complex64>,
    /// Over the sections' mean length.
    length: f64,
}

impl Fiber {
    /// A fiber of 50 strongly coupled sections, each with 1 ps rms of modal delay and no MDL, seed 0.
    pub fn builder(modes: usize) -> FiberBuilder {
        FiberBuilder::new(modes)
    }

    /// The preset of this kind that has `modes` modes.
    ///
    /// # Errors
    /// [`Error::ModesOfKind`] if it has no such number; [`Error::Core`] for a bad number of modes.
    pub fn of_kind(kind: FiberKind, modes: usize) -> Result<FiberBuilder> {
        limits::check_modes(modes)?;
        // G groups have G(G + 1) modes.
        let groups = modes.isqrt();
        let builder = match kind {
            FiberKind::CoupledCore => Self::builder(modes),
            FiberKind::FewMode => Self::few_mode(groups),
            FiberKind::GradedIndex => Self::graded_index(groups),
            FiberKind::SingleMode => Self::single_mode(),
            FiberKind::Uncoupled => Self::builder(modes).coupling(Coupling::None),
        };
        if builder.modes != modes {
            return Err(Error::ModesOfKind { kind, modes, possible: builder.modes });
        }
        Ok(builder.of_kind(kind))
    }

    /// A piece so short that it has no modal delay and no loss, for a [back-to-back run](crate::Bench::back_to_back).
    pub fn short(modes: usize) -> FiberBuilder {
        Self::builder(modes).sections(1).section_delay_ps(0.0)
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
        const SPREAD_IN_A_GROUP_PS: f64 = 0.2;
        let mut delays_ps = Vec::new();
        for (index, size) in graded_index_sizes(groups).enumerate() {
            let group_delay_ps = (index + 1) as f64;
            let place_in_group = |mode: usize| mode as f64 / (size - 1) as f64 - 0.5;
            delays_ps.extend((0..size).map(|mode| group_delay_ps + SPREAD_IN_A_GROUP_PS * place_in_group(mode)));
        }
        Self::in_groups(groups).modal_delays_ps(delays_ps)
    }

    /// About a kilometer of graded-index fiber with mode groups of 2, 4, 6, … modes, so N = G(G + 1).
    ///
    /// Each group arrives 30 ps after the one before it. Inside a group, 50 strongly coupled sections of
    /// random length, each with 0.05 ps rms, spread the delays by about 0.35 ps rms. The groups have no loss
    /// and do not couple until [`group_losses_db`](FiberBuilder::group_losses_db) and
    /// [`group_coupling`](FiberBuilder::group_coupling) say so.
    ///
    /// ```
    /// use fiber_sim::{Channel, Fiber};
    ///
    /// let fiber = Fiber::graded_index(3).group_losses_db([0.2, 0.3, 0.7]).group_coupling(1e-3).build()?;
    /// let truth = fiber.truth(193.4)?;
    /// assert!((truth.mdl_db() - 0.5).abs() < 0.01);
    /// assert!((truth.dmgd_ps()[11] - truth.dmgd_ps()[0] - 60.0).abs() < 2.0);
    /// # Ok::<(), fiber_sim::Error>(())
    /// ```
    pub fn graded_index(groups: usize) -> FiberBuilder {
        const GROUP_SPACING_PS: f64 = 30.0;
        let delays_ps = (0..graded_index_sizes(groups).count()).map(|group| GROUP_SPACING_PS * group as f64);
        Self::in_groups(groups).group_delays_ps(delays_ps).section_delay_ps(0.05).random_lengths(true)
    }

    fn in_groups(groups: usize) -> FiberBuilder {
        let modes = groups.saturating_mul(groups.saturating_add(1));
        Self::builder(modes).coupling(Coupling::WithinGroups(graded_index_sizes(groups).collect()))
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

    /// The wavelength less that of the center, in nm, and its integral over ω from there. Without dispersion both are
    /// taken as zero, so that the frequency may be zero too.
    fn wavelength_offset(&self, frequency_thz: f64) -> Result<[f64; 2]> {
        if self.dispersions_ps_nm.iter().all(|&dispersion| dispersion == 0.0) {
            return Ok([0.0; 2]);
        }
        let detuning = check_range("the frequency of a fiber with dispersion, in THz", frequency_thz, 1.0, 1e4)?
            / CENTER_THZ
            - 1.0;
        Ok([
            -stokes_core::LIGHT_SPEED_NM_THZ * detuning / frequency_thz,
            TAU * stokes_core::LIGHT_SPEED_NM_THZ * (detuning.ln_1p() - detuning),
        ])
    }
}

/// An absurd number of groups is cut short here, and refused when the fiber is built.
fn graded_index_sizes(groups: usize) -> impl Iterator<Item = usize> {
    (1..=groups.min(limits::MAX_MODES)).map(|group| 2 * group)
}

impl Channel for Fiber {
    fn transfer(&self, frequency_thz: f64) -> Result<(Array2<Complex64>, Array2<Complex64>)> {
        let omega = TAU * (check_range("the frequency in THz", frequency_thz, 0.0, 1e4)? - CENTER_THZ);
        let [wavelength_offset, integral] = self.wavelength_offset(frequency_thz)?;
        let mut transfer = &self.input_coupling * Complex64::cis(-omega * self.common_delay_ps);
        let mut slope = Array2::zeros(transfer.dim());
        let mut product = Array2::zeros(transfer.dim());
        for section in &self.sections {
            // The product rule: (U D H)′ = U D (H′ − iτH). The diagonal of D scales the rows.
            for (mode, (mut fields, mut slopes)) in transfer.outer_iter_mut().zip(slope.outer_iter_mut()).enumerate() {
                let delay = self.modal_delays_ps[mode] * section.length;
                let dispersion = self.dispersions_ps_nm[mode] * section.length;
                let phase = Complex64::cis(-(omega * delay + integral * dispersion));
                let rate = Complex64::new(0.0, -(delay + wavelength_offset * dispersion));
                Zip::from(&mut fields).and(&mut slopes).for_each(|field, slope| {
                    *slope = (*slope + *field * rate) * phase;
                    *field *= phase;
                });
            }
            for matrix in [&mut slope, &mut transfer] {
                complex_product_into(product.view_mut(), section.matrix.view(), matrix.view())?;
                std::mem::swap(matrix, &mut product);
            }
        }
        slope.scaled_add(Complex64::new(0.0, -self.common_delay_ps), &transfer);
        Ok((transfer, slope))
    }
}

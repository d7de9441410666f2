//! Principal modes over a grid of frequencies.

use std::fmt;
use std::sync::Arc;

use ndarray::Array2;

use super::{DelayFit, Fit, LossFit, PulseFit};
use crate::error::{Range, check_length};
use crate::place::Place;
use crate::slope::{Grid, Slope};
use crate::solve::Solution;
use crate::spectrum::text::ModesTable;
use crate::spectrum::{DelayProblem, TableErrors, Tracking, UnderLoss, coupled_delay_difference};
use crate::states::LaunchEstimate;
use crate::{Equalizer, Error, PrincipalModes, Result, Warning, WarningKind, parallel};

/// Principal modes at ascending frequencies, which need not be evenly spaced.
///
/// Frequencies are in cycles per unit of delay: THz if the delays are in ps. A [`Measurement`](crate::Measurement)
/// makes the fits for you, and sets bad carriers aside.
///
/// ```
/// use fiber_sim::{Channel, Fiber};
/// use mdsd_estimator::{Estimator, Sweep};
///
/// let set = special_sets::full_sic(4)?;
/// let estimator = Estimator::new(&set)?;
/// let fiber = Fiber::builder(4).section_mdl_db(0.5).build()?;
/// let frequencies = [193.3999, 193.4, 193.4001];
/// let mut fits = Vec::new();
/// for frequency in frequencies {
///     let readings = fiber.readings(frequency, set.all_states())?;
///     fits.push(estimator.pulses(readings.delays_ps(), readings.powers())?);
/// }
/// let sweep = Sweep::one_pass(&frequencies, &fits)?;
/// assert!((sweep.points()[1].delays()[0] - fiber.truth(193.4)?.dmgd_ps()[0]).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Sweep {
    frequencies: Vec<f64>,
    points: Vec<PrincipalModes>,
}

impl Sweep {
    /// The sweep of a fiber without MDL, from delays alone.
    ///
    /// # Errors
    /// [`Error::Value`] unless the frequencies are finite and strictly ascend; [`Error::Length`] if
    /// there is not one fit for each, all of one N; [`Error::TooShort`] if there are none.
    pub fn lossless(frequencies: &[f64], fits: &[DelayFit]) -> Result<Self> {
        check_grid(frequencies, 1, fits.iter().map(DelayFit::fit))?;
        let points = parallel::try_map(fits, DelayFit::principal_modes)?;
        Ok(Self { frequencies: frequencies.to_vec(), points })
    }

    /// Delay and loss in one pass, with no equalizer: i H⁻¹H_ω = W⁻¹(K + (i/2) W_ω).
    ///
    /// W_ω comes from as many neighboring frequencies as gives the least error, and each frequency's energies may have
    /// their own scale. The errors include the neighbors' noise, and the finite difference's error as the data show it.
    ///
    /// # Errors
    /// As [`lossless`](Self::lossless), with two frequencies at least; [`Error::NotPositiveDefinite`].
    pub fn one_pass(frequencies: &[f64], fits: &[PulseFit]) -> Result<Self> {
        check_grid(frequencies, 2, fits.iter().map(PulseFit::fit))?;
        let losses: Vec<&LossFit> = fits.iter().map(PulseFit::powers).collect();
        let rate = |at: usize| coupled_delay_difference(fits[at].fit().operator(), Some(losses[at].fit().operator()));
        Self::with_loss(frequencies, &losses, rate, |at, slope| fits[at].modes(slope, 0))
    }

    /// The paper's two phases: `losses` from powers, then `equalized` from the delays of the
    /// [equalized states](LossFit::equalized_states).
    ///
    /// The errors hold the noise of the delays, and that of W through both the equalizer and W_ω.
    ///
    /// # Errors
    /// As [`one_pass`](Self::one_pass).
    pub fn two_phase(
        frequencies: &[f64],
        losses: &[LossFit],
        equalized: &[DelayFit],
        equalizer: Equalizer,
    ) -> Result<Self> {
        check_grid(frequencies, 2, losses.iter().map(LossFit::fit))?;
        check_grid(frequencies, 2, equalized.iter().map(DelayFit::fit))?;
        check_alike(losses[0].fit(), equalized[0].fit(), "modes in the second phase")?;
        let rate = |at: usize| coupled_delay_difference(equalized[at].fit().operator(), None);
        Self::with_loss(frequencies, &Vec::from_iter(losses), rate, |at, slope| {
            let (delays, powers) =
                (equalized[at].fit().solution.delays.clone(), losses[at].fit().solution.powers.clone());
            let solution =
                Arc::new(Solution { delays, powers, contrast: 1.0, launch: LaunchEstimate::default(), later: None });
            let loss = Some(UnderLoss::new(&losses[at].spectrum, 0, slope, Some(equalizer))?);
            PrincipalModes::new(DelayProblem { solution, table: TableErrors::default(), loss })
        })
    }

    /// The closures take a frequency's index. `rate` is as in [`Grid::slope`].
    fn with_loss(
        frequencies: &[f64],
        losses: &[&LossFit],
        rate: impl Fn(usize) -> f64 + Sync,
        modes: impl Fn(usize, Option<Slope>) -> Result<PrincipalModes> + Sync,
    ) -> Result<Self> {
        let samples = parallel::try_map(frequencies.iter().zip(losses), |(&frequency, loss)| loss.sample(frequency))?;
        let noises: Vec<f64> = samples.iter().map(|sample| sample.noise).collect();
        let grid = Grid::new(samples);
        let point = |at: usize| modes(at, grid.as_ref().map(|grid| grid.slope(frequencies[at], noises[at], rate(at))));
        Ok(Self { frequencies: frequencies.to_vec(), points: parallel::try_map(0..frequencies.len(), point)? })
    }

    /// The frequencies.
    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies
    }

    /// The modes at each frequency, each in ascending order of delay.
    pub fn points(&self) -> &[PrincipalModes] {
        &self.points
    }

    /// Follows each mode across the sweep by its overlap from point to point, through crossings of
    /// the delays. Entry (point, track) is the index of that track's mode at that point.
    ///
    /// Modes that are not resolved are followed as a subspace: their tracks stay within it, in no meaningful order.
    pub fn tracks(&self) -> Array2<usize> {
        self.tracking().tracks
    }

    /// The points at which the grid is too coarse for W_ω, or for tracking.
    pub fn warnings(&self) -> Vec<Warning> {
        let at = |point: usize, kind: WarningKind| kind.at(Place::carrier(Some(self.frequencies[point])));
        let coarse = |(point, modes): (usize, &PrincipalModes)| {
            // Modes so nearly dependent that this fails have no error bars either, and say so there.
            Some(at(point, WarningKind::CoarseStep { phase_step: modes.coarse_phase_step().ok()?? }))
        };
        let coarse = parallel::map(self.points.iter().enumerate(), coarse).into_iter().flatten();
        let doubts = self.tracking().doubts.into_iter();
        coarse.chain(doubts.map(|(point, overlap)| at(point, WarningKind::UncertainTracking { overlap }))).collect()
    }

    fn tracking(&self) -> Tracking {
        Tracking::of(&self.points.iter().collect::<Vec<_>>())
    }
}

fn check_grid<'a>(frequencies: &[f64], needed: usize, fits: impl ExactSizeIterator<Item = &'a Fit>) -> Result<()> {
    check_length("fits", frequencies.len(), fits.len())?;
    if frequencies.len() < needed {
        return Err(Error::TooShort { what: "frequencies", found: frequencies.len(), needed });
    }
    Range::Finite.check_all("frequency", frequencies)?;
    if let Some(index) = (1..frequencies.len()).find(|&k| frequencies[k] <= frequencies[k - 1]) {
        return Err(Error::Value {
            what: "frequency",
            index,
            value: frequencies[index],
            requirement: "above the one before it",
        });
    }
    let fits = Vec::from_iter(fits);
    fits.iter().try_for_each(|fit| check_alike(fits[0], fit, "modes in one fit"))
}

fn check_alike(first: &Fit, other: &Fit, what: &'static str) -> Result<()> {
    check_length(what, first.operator().modes(), other.operator().modes())?;
    let is_alike = first.operator().sizes() == other.operator().sizes();
    if is_alike { Ok(()) } else { Err(Error::Groups { problem: "the fits of one sweep have different groups" }) }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (frequency, modes) in self.frequencies().iter().zip(self.points()) {
            ModesTable { modes, place: &format!("at {frequency:.6}: "), unit: "", mode_names: None }.fmt(f)?;
        }
        Ok(())
    }
}

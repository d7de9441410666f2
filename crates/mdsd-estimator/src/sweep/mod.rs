//! Principal modes over a grid of frequencies.

pub(crate) mod tracking;

use ndarray::{Array1, Array2};

use crate::error::{Range, check_length};
use crate::modes::complex::{LossyInputs, Readings};
use crate::slope::{Grid, Sample};
use crate::{
    DelayFit, Equalizer, Error, Fit, LossFit, Place, PrincipalModes, PulseFit, Result, Warning, WarningKind, parallel,
};
use tracking::Tracking;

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
        let losses: Vec<&LossFit> = fits.iter().map(PulseFit::loss).collect();
        Self::with_loss(frequencies, &losses, |at| (Readings::OnePass(fits[at].clone()), fits[at].rough_md_vector()))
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
        let modes = |fit: &Fit| fit.estimator.set().modes();
        check_length("modes in the second phase", modes(losses[0].fit()), modes(equalized[0].fit()))?;
        Self::with_loss(frequencies, &losses.iter().collect::<Vec<_>>(), |at| {
            let fit = equalized[at].fit();
            (Readings::TwoPhase { loss: losses[at].clone(), equalized: fit.clone(), equalizer }, fit.vector.clone())
        })
    }

    /// `carrier(index)` gives a frequency's readings, and roughly its MD vector.
    fn with_loss(
        frequencies: &[f64],
        losses: &[&LossFit],
        carrier: impl Fn(usize) -> (Readings, Array1<f64>) + Sync,
    ) -> Result<Self> {
        let samples =
            parallel::try_map(frequencies.iter().zip(losses), |(&frequency, loss)| Sample::of_loss(frequency, loss))?;
        let noises: Vec<f64> = samples.iter().map(|sample| sample.noise).collect();
        let grid = Grid::new(samples);
        let point = |at: usize| {
            let (readings, md_vector) = carrier(at);
            let slope = grid.as_ref().map(|grid| grid.slope(frequencies[at], noises[at], &md_vector));
            PrincipalModes::under_loss(LossyInputs { readings, slope, dark_modes: 0 })
        };
        let points = parallel::try_map(0..frequencies.len(), point)?;
        Ok(Self { frequencies: frequencies.to_vec(), points })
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
    let sizes: Vec<usize> = fits.map(|fit| fit.estimator.set().modes()).collect();
    sizes.iter().try_for_each(|&modes| check_length("modes in one fit", sizes[0], modes))
}

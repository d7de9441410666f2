//! Principal modes over a grid of frequencies.

mod stencil;

use std::f64::consts::TAU;

use ndarray::Array2;
use num_complex::Complex64;
use rayon::prelude::*;
use stokes_core::linalg::{self, complex_product};

use crate::error::{Range, check_length};
use crate::modes::complex::Inputs;
use crate::sweep::stencil::{derivative_weights, truncation_error};
use crate::{DelayFit, Error, LossFit, PrincipalModes, PulseFit, Result};

/// How the equalizer P⁻¹ of the paper's second phase behaves within a pulse's bandwidth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equalizer {
    /// It follows frequency, as the paper assumes, so T′ = i U†U_ω and
    /// i H⁻¹H_ω = P⁻¹T′P + i P⁻¹P_ω.
    Tracking,
    /// It is set once for each carrier, as a mode converter is, so T′ = P⁻¹KP⁻¹ and
    /// i H⁻¹H_ω = P⁻¹T′P + (i/2) W⁻¹W_ω.
    Static,
}

/// A reason to doubt one point of a sweep.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum SweepWarning {
    /// The frequency step is too coarse for W_ω: its error may pass 1 % of the delay spread.
    #[non_exhaustive]
    CoarseStep {
        /// The index of the frequency.
        point: usize,
        /// 2π × the step × the delay spread, which should be well below 1.
        phase_step: f64,
    },
    /// Some mode shares under half its power with its match at the previous frequency.
    #[non_exhaustive]
    UncertainTracking {
        /// The index of the frequency.
        point: usize,
        /// The smallest squared overlap of a mode with its match.
        overlap: f64,
    },
}

impl std::fmt::Display for SweepWarning {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::CoarseStep { .. } => {
                "the frequency step is too coarse for this MDL: make it well below 1 / (2π × delay spread)"
            }
            Self::UncertainTracking { .. } => "the modes change too much between some frequencies to be tracked",
        })
    }
}

/// Principal modes at ascending frequencies, which need not be evenly spaced.
///
/// Frequencies are in cycles per unit of delay: THz if the delays are in ps.
#[derive(Debug, Clone)]
pub struct Sweep {
    frequencies: Vec<f64>,
    points: Vec<PrincipalModes>,
    /// Each point's MDL contrast, where W_ω was used.
    contrasts: Vec<f64>,
}

impl Sweep {
    /// The sweep of a fiber without MDL, from delays alone.
    ///
    /// # Errors
    /// [`Error::Value`] unless the frequencies are finite and strictly ascend; [`Error::Length`] if
    /// there is not one fit for each, all of one N; [`Error::TooShort`] if there are none.
    pub fn lossless(frequencies: &[f64], fits: &[DelayFit]) -> Result<Self> {
        check_grid(frequencies, 1, fits.iter().map(DelayFit::fit))?;
        let points = fits.par_iter().map(DelayFit::principal_modes).collect::<Result<_>>()?;
        Ok(Self { frequencies: frequencies.to_vec(), points, contrasts: Vec::new() })
    }

    /// Delay and loss in one pass, with no equalizer: i H⁻¹H_ω = W⁻¹(K + (i/2) W_ω).
    ///
    /// W_ω comes from up to five neighboring frequencies, so the energies must share one scale. The
    /// error bars include the noise of all of them, but not the error of the finite difference.
    ///
    /// # Errors
    /// As [`lossless`](Self::lossless), with two frequencies at least; [`Error::NotPositiveDefinite`].
    pub fn one_pass(frequencies: &[f64], fits: &[PulseFit]) -> Result<Self> {
        check_grid(frequencies, 2, fits.iter().map(PulseFit::fit))?;
        let losses: Vec<&LossFit> = fits.iter().map(PulseFit::loss).collect();
        Self::with_loss(frequencies, &losses, |at, slope, weights| {
            let (own, others): (Vec<_>, Vec<_>) = weights.into_iter().partition(|&(k, _)| k == at);
            let neighbors = others.into_iter().map(|(k, weight)| (weight, losses[k].fit().clone())).collect();
            fits[at].modes_with_slope(&slope, own[0].1, neighbors)
        })
    }

    /// The paper's two phases: `losses` from powers, then `equalized` from the delays of the
    /// [equalized states](LossFit::equalized_states).
    ///
    /// The error bars hold the noise of the delays alone, and take W as exact.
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
        check_length(
            "modes in the second phase",
            losses[0].fit().estimator.set().modes(),
            equalized[0].fit().estimator.set().modes(),
        )?;
        Self::with_loss(frequencies, &losses.iter().collect::<Vec<_>>(), |at, slope, _| {
            let (loss, delays) = (&losses[at], &equalized[at]);
            let roots = loss.transmissions().sqrt();
            loss.mdl_db()?;
            // In the eigenbasis of W, P is diagonal and P P_ω + P_ω P = W_ω solves entry by entry.
            let adjoint = linalg::adjoint(&loss.basis);
            let rotate = |matrix: &Array2<Complex64>| complex_product(&complex_product(&adjoint, matrix)?, &loss.basis);
            let (measured, slope) = (rotate(&delays.differential_operator())?, rotate(&slope)?);
            let rotated = Array2::from_shape_fn(slope.dim(), |(j, k)| {
                let partner = if equalizer == Equalizer::Tracking { roots[k] } else { roots[j] };
                (measured[[j, k]] * roots[k] + Complex64::I * slope[[j, k]] / (roots[j] + partner)) / roots[j]
            });
            let operator = complex_product(&complex_product(&loss.basis, &rotated)?, &adjoint)?;
            let inputs = Inputs::TwoPhase { loss: loss.clone(), equalized: delays.fit().clone() };
            PrincipalModes::of_operator(operator, delays.mean_delay(), inputs)
        })
    }

    /// `point(index, W_ω, the weights that gave W_ω)` for each frequency.
    fn with_loss(
        frequencies: &[f64],
        losses: &[&LossFit],
        point: impl Fn(usize, Array2<Complex64>, Vec<(usize, f64)>) -> Result<PrincipalModes> + Sync,
    ) -> Result<Self> {
        let at_frequency = |at: usize| {
            let weights: Vec<_> =
                derivative_weights(frequencies, at).into_iter().map(|(k, weight)| (k, weight / TAU)).collect();
            let zero = Array2::zeros(losses[at].basis.dim());
            let slope =
                weights.iter().fold(zero, |sum: Array2<Complex64>, &(k, weight)| sum + losses[k].operator() * weight);
            point(at, slope, weights)
        };
        let points = (0..frequencies.len()).into_par_iter().map(at_frequency).collect::<Result<_>>()?;
        Ok(Self {
            frequencies: frequencies.to_vec(),
            points,
            contrasts: losses.iter().map(|loss| loss.contrast()).collect(),
        })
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
    pub fn tracks(&self) -> Array2<usize> {
        let modes = self.points[0].delays.len();
        let mut tracks = Array2::from_shape_fn((self.points.len(), modes), |(_, track)| track);
        for (step, (successors, _)) in self.matches().iter().enumerate() {
            (0..modes).for_each(|track| tracks[[step + 1, track]] = successors[tracks[[step, track]]]);
        }
        tracks
    }

    /// The points at which the grid is too coarse.
    pub fn warnings(&self) -> Vec<SweepWarning> {
        let coarse = self.contrasts.iter().enumerate().filter_map(|(point, contrast)| {
            let rate = TAU * self.points[point].delay_spread();
            let neighborhood = &self.frequencies[point.saturating_sub(1)..self.frequencies.len().min(point + 2)];
            let phase_step = rate * neighborhood.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
            let error = contrast * truncation_error(&self.frequencies, point, rate).min(1.0);
            (error > 0.01).then_some(SweepWarning::CoarseStep { point, phase_step })
        });
        let uncertain = self.matches().into_iter().zip(1..).filter(|((_, overlap), _)| *overlap < 0.5);
        coarse
            .chain(uncertain.map(|((_, overlap), point)| SweepWarning::UncertainTracking { point, overlap }))
            .collect()
    }

    /// For each step, every mode's successor, assigned best overlap first; and the worst overlap.
    fn matches(&self) -> Vec<(Vec<usize>, f64)> {
        let match_step = |pair: &[PrincipalModes]| {
            let overlaps = complex_product(&linalg::adjoint(&pair[0].basis), &pair[1].basis).expect("one N");
            let mut candidates: Vec<_> = overlaps.indexed_iter().map(|(pair, z)| (z.norm_sqr(), pair)).collect();
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (mut successors, mut is_taken, mut worst) =
                (vec![None; overlaps.nrows()], vec![false; overlaps.nrows()], 1.0);
            for (overlap, (from, to)) in candidates {
                if successors[from].is_none() && !is_taken[to] {
                    (successors[from], is_taken[to], worst) = (Some(to), true, overlap);
                }
            }
            (successors.into_iter().flatten().collect(), worst)
        };
        self.points.par_windows(2).map(match_step).collect()
    }
}

fn check_grid<'a>(
    frequencies: &[f64],
    needed: usize,
    fits: impl ExactSizeIterator<Item = &'a crate::Fit>,
) -> Result<()> {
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

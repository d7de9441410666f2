//! Principal modes under MDL: the eigenproblem of G = W⁻¹(K + (i/2) W_ω), and its errors.
//!
//! With right eigenvector r and left eigenvector l, an eigenvalue χ moves by
//! l W⁻¹ (δK + (i/2) δW_ω − χ δW) r.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use stokes_core::linalg::{self, complex_product};
use stokes_core::{CoefficientMap, jones, operator};

use super::eigensystem::Eigensystem;
use super::intervals::Errors;
use super::unknown_slope::SlopeDoubt;
use crate::estimator::pairs::Pairs;
use crate::estimator::plan::Quantities;
use crate::estimator::solver::two_c_squared;
use crate::noise::confidence::Confidence;
use crate::noise::readings::Propagated;
use crate::sweep::slope::Slope;
use crate::{Fit, LossFit, PulseFit, Result};

const HALF_I: Complex64 = Complex64::new(0.0, 0.5);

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

#[derive(Debug)]
pub(crate) enum Readings {
    OnePass(PulseFit),
    /// The fit of T′ behind the equalizer that `loss` gave.
    TwoPhase {
        loss: LossFit,
        equalized: Fit,
        equalizer: Equalizer,
    },
}

/// What G is made of.
#[derive(Debug)]
pub(crate) struct LossyInputs {
    pub readings: Readings,
    /// `None` leaves out the term of W_ω.
    pub slope: Option<Slope>,
    /// How many of the least transmissions are left out. G then acts on the span of the other attenuation modes.
    pub dark_modes: usize,
}

impl LossyInputs {
    fn loss(&self) -> &LossFit {
        match &self.readings {
            Readings::OnePass(pulses) => pulses.loss(),
            Readings::TwoPhase { loss, .. } => loss,
        }
    }

    /// The attenuation modes that carry light, as columns.
    fn frame(&self) -> ArrayView2<'_, Complex64> {
        self.loss().basis.slice(s![.., self.dark_modes..])
    }

    /// A matrix in the basis of those modes, in which the powers of W are diagonal.
    fn rotated(&self, matrix: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        Ok(complex_product(&complex_product(&linalg::adjoint(self.frame()), matrix)?, self.frame())?)
    }

    fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.loss().transmissions().slice_move(s![self.dark_modes..])
    }

    /// The multiple of I that is kept out of the eigenproblem: a common delay, and the slope of the common loss.
    fn offset(&self) -> Complex64 {
        let delay = match &self.readings {
            Readings::OnePass(pulses) => pulses.offset,
            Readings::TwoPhase { equalized, .. } => equalized.mean,
        };
        HALF_I * self.slope.as_ref().map_or(0.0, |slope| slope.of_log_mean) + delay
    }

    /// The operator of a vector in the unit of W/α₀.
    fn power_operator(&self, vector: &Array1<f64>) -> Result<Array2<Complex64>> {
        Ok(operator::from_stokes(0.0, &(vector * self.loss().mean_attenuation()))?)
    }

    pub fn solve(&self) -> Result<Eigensystem> {
        if self.dark_modes == 0 {
            self.loss().check_positive()?;
        }
        let slope = match &self.slope {
            Some(slope) => self.power_operator(&slope.of_shape)?,
            None => Array2::zeros(self.loss().basis.dim()),
        };
        let rotated = match &self.readings {
            Readings::OnePass(pulses) => {
                let numerator = pulses.moment.operator_with_mean(pulses.moment.mean) + slope * HALF_I;
                self.rotated(&numerator)? / self.transmissions().insert_axis(Axis(1))
            }
            Readings::TwoPhase { equalized, equalizer, .. } => {
                let roots = self.transmissions().sqrt();
                let measured = self.rotated(&equalized.operator_with_mean(0.0))?;
                let slope = self.rotated(&slope)?;
                // P P_ω + P_ω P = W_ω solves entry by entry.
                Array2::from_shape_fn(slope.dim(), |(j, k)| {
                    let partner = if *equalizer == Equalizer::Tracking { roots[k] } else { roots[j] };
                    (measured[[j, k]] * roots[k] + Complex64::I * slope[[j, k]] / (roots[j] + partner)) / roots[j]
                })
            }
        };
        Eigensystem::complex(rotated, self.frame(), self.offset())
    }

    /// The left eigenvectors times W^`left`, and W^`right` times the right ones.
    fn pairs(&self, system: &Eigensystem, left: f64, right: f64) -> Result<Pairs> {
        let frame = self.frame();
        let adjoint = linalg::adjoint(frame);
        let rights = complex_product(&adjoint, &system.basis)?;
        let lefts = linalg::complex_inverse(&rights)? * self.transmissions().powf(left);
        let rights = rights * self.transmissions().powf(right).insert_axis(Axis(1));
        Ok(Pairs::new(complex_product(&lefts, &adjoint)?, complex_product(frame, &rights)?))
    }

    /// `None` if the delays' noise is unknown.
    pub fn errors(&self, system: &Eigensystem) -> Result<Option<Errors>> {
        let pairs = self.pairs(system, -1.0, 0.0)?;
        let power = self.loss().fit();
        let (fit, noise, gain) = match &self.readings {
            Readings::OnePass(pulses) => (pulses.fit(), pulses.delay_noise()?, power.mean),
            Readings::TwoPhase { equalized, .. } => (equalized, equalized.reading_noise()?, 1.0),
        };
        let Some(noise) = noise else { return Ok(None) };
        // In the frame of √W, where the delays' noise is Hermitian.
        let balanced = self.pairs(system, -0.5, 0.5)?;
        let through_delays = match &self.readings {
            Readings::OnePass(_) => pairs.influence(fit.plan(), |_| Complex64::ONE)?,
            Readings::TwoPhase { .. } => balanced.influence(fit.plan(), |_| Complex64::ONE)?,
        };
        let from_powers = self.errors_from_powers(system, &pairs, &through_delays)?;
        let mut propagated = noise.through(through_delays, fit.plan())?;
        for part in from_powers {
            propagated.add(&part.covariance, part.confidence);
        }
        propagated.add(&self.truncation_through(&pairs)?, Confidence::EXACT);

        let resolved = self.slope.as_ref().filter(|slope| slope.is_resolved);
        let doubt = SlopeDoubt {
            hidden_variance: resolved.map_or(f64::INFINITY, |slope| self.entry_variance(slope.hidden_square)),
            noise_variance: self.slope.as_ref().map_or(0.0, |slope| self.entry_variance(slope.noise_square)),
        };
        let mut allowance =
            doubt.allowance(&self.rotated(&system.operator())?, self.transmissions(), system.delays.view());
        // Modes that are not orthogonal have larger errors by their condition numbers, and repel no more for it.
        let condition = |k: usize| jones::norm(balanced.lefts.row(k)) * jones::norm(balanced.rights.column(k));
        allowance.repelling_shares = (0..system.delays.len()).map(|k| condition(k).recip()).collect();
        Ok(Some(Errors::new(propagated, allowance, fit, gain, system)?))
    }

    /// What an error of dΓ/dω with this mean square gives to the square of an entry of (1/2) P⁻¹W_ω P⁻¹.
    fn entry_variance(&self, square: f64) -> f64 {
        let modes = self.loss().transmissions().len() as f64;
        // An operator's squared entries sum to (N − 1)/N times its vector's square, over N² − 1 components.
        let entry_variance = square / (modes * (modes + 1.0));
        let whitening = self.transmissions().recip().mean().unwrap_or(0.0) * self.loss().mean_attenuation();
        0.25 * entry_variance * whitening * whitening
    }

    /// The covariances from this carrier's powers, and from its neighbors'.
    fn errors_from_powers(
        &self,
        system: &Eigensystem,
        pairs: &Pairs,
        through_delays: &Array2<f64>,
    ) -> Result<Vec<Propagated>> {
        let plan = self.loss().fit().plan();
        let Some(noise) = self.loss().fit().reading_noise()? else { return Ok(Vec::new()) };
        let eigenvalues = &system.eigenvalues + (system.mean - self.offset());
        let own_weight = self.slope.as_ref().map_or(0.0, |slope| slope.own_weight);
        let mut through_powers = pairs.influence(plan, |k| HALF_I * own_weight - eigenvalues[k])?;
        if let Readings::TwoPhase { loss, equalized, .. } = &self.readings {
            through_powers += &plan.influence(&through_equalizer(loss, equalized, through_delays)?)?;
        }
        if let Readings::OnePass(pulses) = &self.readings {
            // An error in an energy enters both W and, times the delay, K.
            let terms = Zip::from(&mut through_powers).and(through_delays).and_broadcast(&pulses.relative_delays);
            terms.for_each(|total, through_moment, delay| *total += through_moment * delay);
        }
        let mut parts = vec![noise.through(through_powers, plan)?];
        if let Some(slope) = &self.slope {
            // The neighbors' noise is taken to have this carrier's pattern, at its own strength.
            let mut neighbors = match pairs.quick_influence(plan, |_| HALF_I)? {
                Some(influence) => noise.through(influence, plan)?,
                None => noise.propagate(&pairs.quantities(|_| HALF_I)?, plan)?,
            };
            neighbors.covariance *= slope.neighbors_noise;
            neighbors.confidence.degrees_of_freedom *= slope.neighbors;
            parts.push(neighbors);
        }
        Ok(parts)
    }

    /// The largest standard error that the finite difference gives to a DMGD.
    pub fn truncation_error(&self, system: &Eigensystem) -> Result<f64> {
        let covariance = self.truncation_through(&self.pairs(system, -1.0, 0.0)?)?;
        Ok(covariance.diag().slice(s![..-1]).fold(0.0, |largest: f64, &variance| largest.max(variance)).sqrt())
    }

    /// The covariance from the finite difference's error, of which only the size and some likely forms are known.
    fn truncation_through(&self, pairs: &Pairs) -> Result<Array2<f64>> {
        let count = pairs.lefts.nrows();
        let mut covariance = Array2::zeros((count + 1, count + 1));
        let samples = self.slope.as_ref().map_or(&[][..], |slope| &slope.truncation_samples);
        for sample in samples {
            let images = complex_product(&pairs.lefts, &self.power_operator(sample)?)?;
            let mut shifts: Vec<f64> =
                (0..count).map(|k| (HALF_I * images.row(k).dot(&pairs.rights.column(k))).re).collect();
            let mean = shifts.iter().sum::<f64>() / count as f64;
            shifts.iter_mut().for_each(|shift| *shift -= mean);
            // The true error has another form, which may move the modes that this one spares.
            let mean_square = shifts.iter().map(|shift| shift * shift).sum::<f64>() / count as f64;
            shifts.push(mean);
            covariance += &Array2::from_shape_fn(covariance.dim(), |(j, k)| {
                (shifts[j] * shifts[k] + if j == k && j < count { mean_square } else { 0.0 }) / samples.len() as f64
            });
        }
        Ok(covariance)
    }
}

/// An equalizer from a wrong W passes the power 1 − ⟨s|P⁻¹δW P⁻¹|s⟩, which divides the differential delay read in s.
fn through_equalizer(loss: &LossFit, equalized: &Fit, through_delays: &Array2<f64>) -> Result<Quantities> {
    let plan = equalized.plan();
    let modes = plan.set.modes();
    let map = CoefficientMap::new(&plan.set);
    let delays = map.apply(&equalized.vector)? / two_c_squared(modes)?;
    let equalizer = loss.equalizer()?;
    let mut matrices = Vec::new();
    for influence in through_delays.outer_iter() {
        let mut weights = Array1::<f64>::zeros(delays.len());
        for (&state, influence) in plan.schedule.iter().zip(influence) {
            weights[state] += influence * delays[state];
        }
        let projectors = operator::from_stokes(weights.sum() / modes as f64, &map.apply_transpose(&weights)?)?;
        matrices.push(complex_product(&complex_product(&equalizer, &projectors)?, &equalizer)?);
    }
    Quantities::traces(modes, matrices.len(), |row| matrices[row].clone())
}

//! Principal modes under MDL: the eigenproblem of G = W⁻¹(K + (i/2) W_ω), and its errors.
//!
//! With right eigenvector r and left eigenvector l, an eigenvalue χ moves by
//! l W⁻¹ (δK + (i/2) δW_ω − χ δW) r.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use stokes_core::linalg;
use stokes_core::{CoefficientMap, jones, operator};

use super::eigensystem::Eigensystem;
use super::errors::{ErrorInputs, Errors, SecondOrder};
use super::slope_errors::{HALF_I, MissingSlope, NeighborsNoise, Truncation, power_operator};
use crate::blockwise::{self, complex_product};
use crate::estimator::pairs::Pairs;
use crate::estimator::plan::Quantities;
use crate::estimator::solver::two_c_squared;
use crate::fit::Curvature;
use crate::noise::attraction::EntryVariances;
use crate::noise::readings::ReadingErrors;
use crate::noise::source::Source;
use crate::slope::Slope;
use crate::{Fit, LossFit, Observable, PulseFit, Result};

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
    pub fn loss(&self) -> &LossFit {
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

    pub fn solve(&self) -> Result<Eigensystem> {
        if self.dark_modes == 0 {
            self.loss().check_positive()?;
        }
        let slope = match &self.slope {
            Some(slope) => power_operator(self.loss(), &slope.of_vector)?,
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
        let lefts = blockwise::complex_inverse(&rights)? * self.transmissions().powf(left);
        let rights = rights * self.transmissions().powf(right).insert_axis(Axis(1));
        Ok(Pairs::new(complex_product(&lefts, &adjoint)?, complex_product(frame, &rights)?))
    }

    /// `None` if the delays' noise is unknown.
    pub fn errors(&self, system: &Eigensystem) -> Result<Option<Errors>> {
        let loss = self.loss();
        let slope = self.slope.as_ref();
        let pairs = &self.pairs(system, -1.0, 0.0)?;
        // In the frame of √W, where the delays' noise is Hermitian.
        let balanced = &self.pairs(system, -0.5, 0.5)?;
        let (fit, delay_errors, gain, delay_pairs) = match &self.readings {
            Readings::OnePass(pulses) => (pulses.fit(), pulses.delay_errors()?, loss.mean_attenuation(), pairs),
            Readings::TwoPhase { equalized, .. } => (equalized, equalized.reading_errors()?, 1.0, balanced),
        };
        let Some(delay_errors) = delay_errors else { return Ok(None) };
        let mut through_delays = delay_pairs.influence(fit.plan(), |_| Complex64::ONE)?;
        fit.pass_back_through_levels(&mut through_delays);

        let mut sources = delay_errors.sources();
        let mut sensitivities = Vec::new();
        let power_errors = loss.fit().reading_errors()?;
        sources.extend(power_errors.iter().flat_map(|errors| errors.sources()));
        if power_errors.is_some() || !fit.launch.is_exact() {
            let with_weight = |own_weight| {
                Result::Ok(loss.fit().sensitivity(self.through_powers(system, pairs, &through_delays, own_weight)?))
            };
            let mut through_powers = with_weight(slope.map_or(0.0, |slope| slope.own_weight))?;
            if slope.is_some() && !fit.launch.is_exact() {
                // The launch's errors are the same at every carrier, and cancel in the slope.
                through_powers = through_powers.with_shared_error(with_weight(0.0)?)?;
            }
            sensitivities.push(through_powers);
        }
        sensitivities.push(fit.sensitivity(through_delays));

        let neighbors = slope.zip(power_errors.as_ref()).map(|(slope, power_errors)| NeighborsNoise {
            slope,
            loss,
            power_errors,
            pairs,
        });
        let truncation = Truncation { slope, loss, pairs };
        let missing = MissingSlope {
            slope,
            loss,
            transmissions: self.transmissions(),
            operator: self.rotated(&system.operator())?,
        };
        sources.extend(neighbors.iter().map(|neighbors| neighbors as &dyn Source));
        sources.extend([&truncation as &dyn Source, &missing]);

        // Modes that are not orthogonal have larger errors by their condition numbers, and repel no more for it.
        let condition = |k: usize| jones::norm(balanced.lefts.row(k)) * jones::norm(balanced.rights.column(k));
        let repelling_shares = (0..system.delays.len()).map(|k| condition(k).recip()).collect();
        let excess = |factors| fit.excess(&delay_errors, &Curvature::of_scaled_rows(self.frame(), factors));
        let second_order = match &self.readings {
            Readings::OnePass(pulses) if fit.plan().has_later_states() => SecondOrder::Entries(entry_variances(
                pulses,
                &delay_errors,
                power_errors.as_ref(),
                pairs,
                &self.eigenvalues(system),
            )?),
            Readings::OnePass(_) => SecondOrder::Total(excess(self.transmissions().recip())?),
            Readings::TwoPhase { .. } => SecondOrder::Total(excess(Array1::ones(system.delays.len()))?),
        };
        Ok(Some(Errors::new(
            ErrorInputs { sources, sensitivities, fit, gain, repelling_shares, second_order },
            system,
        )?))
    }

    /// Those of G less the offset.
    fn eigenvalues(&self, system: &Eigensystem) -> Array1<Complex64> {
        &system.eigenvalues + (system.mean - self.offset())
    }

    /// The influence of this carrier's powers, which have `own_weight` in the slope.
    fn through_powers(
        &self,
        system: &Eigensystem,
        pairs: &Pairs,
        through_delays: &Array2<f64>,
        own_weight: f64,
    ) -> Result<Array2<f64>> {
        let plan = self.loss().fit().plan();
        let eigenvalues = self.eigenvalues(system);
        let mut influence = pairs.influence(plan, |k| HALF_I * own_weight - eigenvalues[k])?;
        match &self.readings {
            Readings::TwoPhase { loss, equalized, .. } => {
                influence += &plan.influence(&through_equalizer(loss, equalized, through_delays)?)?;
            }
            Readings::OnePass(pulses) => {
                // An error in an energy enters both W and, times the delay, K.
                let delays = pulses.steady_delays();
                let terms = Zip::from(&mut influence).and(through_delays).and_broadcast(&delays);
                terms.for_each(|total, through_moment, delay| *total += through_moment * delay);
            }
        }
        Ok(influence)
    }

    /// The largest standard error that the finite difference gives to a DMGD.
    pub fn truncation_error(&self, system: &Eigensystem) -> Result<f64> {
        Truncation { slope: self.slope.as_ref(), loss: self.loss(), pairs: &self.pairs(system, -1.0, 0.0)? }
            .largest_error()
    }
}

/// Eigenvalue χ is pushed by the entries of δK − χ δW.
fn entry_variances(
    pulses: &PulseFit,
    of_delays: &ReadingErrors,
    of_powers: Option<&ReadingErrors>,
    pairs: &Pairs,
    eigenvalues: &Array1<Complex64>,
) -> Result<EntryVariances> {
    let (moment, power) = (pulses.fit(), pulses.loss().fit());
    let states = moment.plan().distinct();
    let own = || moment.launch.variances(Observable::Power, states.count());
    let energies = power.draw(&of_powers.map_or_else(own, |errors| power.state_variances(errors)));
    let lateness = states.readings.means(pulses.steady_delays().view());
    let moments = moment.perturbations(&(moment.draw(&moment.state_variances(of_delays)) + &energies * &lateness))?;
    let powers = power.perturbations(&energies)?;
    let rotated = |matrix| complex_product(&complex_product(&pairs.lefts, matrix)?, &pairs.rights);
    EntryVariances::of(moments.len(), |probe| {
        let (moment, power) = (rotated(&moments[probe])?, rotated(&powers[probe])?);
        Ok([&moment - &power * &eigenvalues.view().insert_axis(Axis(1)), &moment - power * eigenvalues])
    })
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

//! The eigenproblem of the delays, and how its eigenvalues move with the states' values.
//!
//! Without powers the operator is Hermitian, and an eigenvalue moves by ⟨p|δT|p⟩. With them it is
//! G = W⁻¹(K + (i/2) W_ω). With right eigenvector r and left eigenvector l, an eigenvalue χ then moves by
//! l W⁻¹ (δK + (i/2) δW_ω − χ δW) r.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;

use stokes_core::linalg::{adjoint, complex_product};

use super::basis::entries;
use super::delay_errors::{ErrorInputs, SecondOrder};
use super::excess::Curvature;
use super::slope_errors::HALF_I;
use super::sources::Derivatives;
use super::{Basis, Eigensystem, Errors, PowerSpectrum, TableErrors};
use crate::Result;
use crate::arrays::real_inner;
use crate::slope::Slope;
use crate::solve::{Later, Solution, Solved};
use crate::solver::{Jacobian, Operator, Pairs};
use crate::uncertainty::attraction::EntryVariances;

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

pub(crate) struct DelayProblem {
    /// It has delays.
    pub solution: Arc<Solution>,
    pub table: TableErrors,
    /// `None` without powers.
    pub loss: Option<UnderLoss>,
}

/// What G is made of, beside K.
pub(crate) struct UnderLoss {
    /// The attenuation modes that carry light, on whose span G acts. The powers of W are diagonal in them.
    pub(super) frame: Basis,
    pub(super) transmissions: Array1<f64>,
    pub(super) mean: f64,
    /// `None` leaves out the term of W_ω.
    pub(super) slope: Option<Slope>,
    /// In the paper's two phases, the delays' operator is not K but T′, behind this equalizer.
    pub(super) equalizer: Option<Equalizer>,
}

/// √⟨(τⱼ − τₖ)²⟩ over the pairs of modes in one group, roughly. It sets how fast W may change with the frequency.
pub(crate) fn coupled_delay_difference(delays: &Operator, power: Option<&Operator>) -> f64 {
    let squares = |(group, block): (usize, &Array2<Complex64>)| {
        let size = block.nrows();
        let power = power.map_or_else(|| Array2::eye(size), |power| power.blocks[group].clone());
        let energy = power.diag().sum().re / size as f64;
        let differential = (block - power * (block.diag().sum().re / size as f64 / energy)) / energy;
        if energy > 0.0 { differential.iter().map(Complex64::norm_sqr).sum() } else { 0.0 }
    };
    (2.0 * delays.blocks.iter().enumerate().map(squares).sum::<f64>() / delays.modes() as f64).sqrt()
}

impl UnderLoss {
    /// So many of the least transmissions are left out as `dark`.
    pub fn new(power: &PowerSpectrum, dark: usize, slope: Option<Slope>, equalizer: Option<Equalizer>) -> Result<Self> {
        if dark == 0 {
            power.check_positive()?;
        }
        let transmissions = power.transmissions.iter().skip(dark).copied().collect();
        Ok(Self { frame: power.basis.without_first(dark), transmissions, mean: power.mean, slope, equalizer })
    }

    /// The operator whose components are these, in the unit of W/α₀.
    pub(super) fn power_operator(&self, components: &Array1<f64>) -> Operator {
        Operator::of_components(&(components * self.mean), &Vec::from_iter(self.frame.blocks.iter().map(Array2::nrows)))
    }

    /// The blocks of G in the frame.
    fn rotated(&self, measured: Operator) -> Result<Vec<Array2<Complex64>>> {
        let slope = self
            .slope
            .as_ref()
            .map_or_else(|| measured.clone().times(0.0), |slope| self.power_operator(&slope.of_vector));
        let block = |(group, (frame, own)): (usize, (&Array2<Complex64>, Array1<f64>))| {
            let (measured, slope) = (&measured.blocks[group], &slope.blocks[group]);
            let rotated =
                |matrix: &Array2<Complex64>| complex_product(&complex_product(&adjoint(frame), matrix)?, frame);
            let Some(equalizer) = self.equalizer else {
                return Ok(rotated(&(slope * HALF_I + measured))? / own.insert_axis(Axis(1)));
            };
            let (roots, measured, slope) = (own.sqrt(), rotated(measured)?, rotated(slope)?);
            // P P_ω + P_ω P = W_ω solves entry by entry.
            Ok(Array2::from_shape_fn(slope.dim(), |(j, k)| {
                let partner = if equalizer == Equalizer::Tracking { roots[k] } else { roots[j] };
                (measured[[j, k]] * roots[k] + Complex64::I * slope[[j, k]] / (roots[j] + partner)) / roots[j]
            }))
        };
        self.frame.with(&self.transmissions).enumerate().map(block).collect()
    }

    /// The left eigenvectors times W^`left`, and W^(1 + `left`) times the right ones. Also each one's condition number in the
    /// frame of √W, where the delays' noise is Hermitian.
    pub(super) fn pairs(&self, system: &Eigensystem, left: f64) -> Result<(Vec<Pairs>, Array1<f64>)> {
        let (basis, mut pairs, mut conditions) = (&system.basis, Vec::new(), Array1::zeros(system.delays.len()));
        for (group, (frame, own)) in self.frame.with(&self.transmissions).enumerate() {
            let (adjoint, vectors, indices) = (adjoint(frame), &basis.blocks[group], &basis.indices[group]);
            let (lefts, rights) =
                (complex_product(&basis.duals()?[group], frame)?, complex_product(&adjoint, vectors)?);
            let squares = lefts.mapv(|z| z.norm_sqr()).dot(&own.recip()) * own.dot(&rights.mapv(|z| z.norm_sqr()));
            indices.iter().zip(squares).for_each(|(&index, square)| conditions[index] = square.sqrt());
            let rights = match left == -1.0 {
                true => vectors.clone(),
                false => complex_product(frame, &(rights * own.powf(1.0 + left).insert_axis(Axis(1))))?,
            };
            pairs.push(Pairs::new(indices.clone(), complex_product(&(lefts * own.powf(left)), &adjoint)?, rights));
        }
        Ok((pairs, conditions))
    }
}

impl DelayProblem {
    pub(super) fn delays(&self) -> &Solved {
        self.solution.either()
    }

    /// The multiple of I that is kept out of the eigenproblem: a common delay, and the slope of the common loss.
    pub(super) fn offset(&self) -> Complex64 {
        let slope = self.loss.as_ref().and_then(|loss| loss.slope.as_ref());
        HALF_I * slope.map_or(0.0, |slope| slope.of_log_mean) + self.delays().values.means.offset
    }

    /// A launch shrinks K and W toward the mean delay c of all the light, which under loss is not that of the modes. If they should
    /// be stretched by f, the latter is c + f Tr (I + f (W − I))⁻¹(K − cW)/N, for a W of mean 1.
    pub(super) fn margin_of_mean(&self, system: &Eigensystem, unit: f64) -> f64 {
        let (launch, gain) = (&self.solution.launch, self.solution.gain());
        let of_launch = launch.all_errors().map(|own| (own.factors.greatest - 1.0).max(1.0 - own.factors.least));
        let share = of_launch.sum::<f64>() + self.table.misses.greatest_factor(gain) - 1.0;
        let Some(loss) = self.loss.as_ref().filter(|_| share > 0.0) else {
            // Without the powers c is not known, so what was undone counts too.
            return self.table.unread_loss.pull(system.delays.view())
                * (share + gain - 1.0)
                * (1.0 - launch.gate_weight);
        };
        let (moments, relative) = (self.solution.unshrunk(self.delays()), &loss.transmissions / loss.mean);
        // A weak mode that this would take to zero is taken to keep half of its light.
        let changes = relative.mapv(|own| (1.0 + share) / (own + share * (own - 1.0)).max(0.5 * own) - own.recip());
        let weights = loss.frame.compose(&changes);
        let trace: f64 = weights.blocks.iter().zip(&moments.blocks).map(|(a, b)| real_inner(a, b)).sum();
        let moved = (trace - moments.mean() * changes.dot(&relative)) / (moments.modes() as f64 * unit);
        let of_diagonal = self.table.misses.margin_of_diagonal(system.delays.view()) * relative.std(0.0);
        moved.abs() * (1.0 - launch.gate_weight) + of_diagonal
    }

    pub(super) fn solve(&self) -> Result<Eigensystem> {
        let measured = self.solution.unshrunk(self.delays());
        match &self.loss {
            Some(loss) => Eigensystem::complex(loss.rotated(measured)?, &loss.frame, self.offset()),
            None => Eigensystem::hermitian(&measured, self.offset().re),
        }
    }

    /// `None` if the delays' noise is unknown.
    pub(super) fn errors(&self, system: &Eigensystem) -> Result<Option<Errors>> {
        let (solution, delays, count) = (&*self.solution, self.delays(), system.delays.len());
        if delays.noise.is_none() {
            return Ok(None);
        }
        let without_loss = || Ok((system.basis.pairs(), Array1::ones(count)));
        let (pairs, conditions) = self.loss.as_ref().map_or_else(without_loss, |loss| loss.pairs(system, -1.0))?;
        let eigenvalues = &system.eigenvalues + (system.mean - self.offset());
        let one_pass = self.loss.as_ref().filter(|loss| loss.equalizer.is_none());
        let balanced =
            self.loss.as_ref().filter(|_| one_pass.is_none()).map(|loss| loss.pairs(system, -0.5)).transpose()?;
        let by_delays =
            delays.fit.jacobian_of_pairs(balanced.as_ref().map_or(&pairs, |own| &own.0), |_| Complex64::ONE)?;

        let (mut by_powers, mut by_slope, mut by_power_noise) = (None, None, None);
        if let Some((loss, powers)) = self.loss.as_ref().zip(solution.powers.as_deref()) {
            let factor = |mode: usize| -eigenvalues[mode];
            let shared = match one_pass {
                // An error of W is in each energy, and times the delay in K.
                Some(_) => powers.fit.jacobian_with_fitted(&pairs, factor, by_delays.times(&delays.steady_means()))?,
                None => through_equalizer(loss, powers, delays, &by_delays)?
                    .plus(1.0, &powers.fit.jacobian_of_pairs(&pairs, factor)?),
            };
            if let Some(slope) = &loss.slope {
                let own = by_slope.insert(powers.fit.jacobian_of_pairs(&pairs, |_| HALF_I)?);
                by_power_noise = Some(shared.clone().plus(slope.own_weight, own));
            }
            by_powers = Some(shared);
        }
        let within_gates = (solution.launch.gate_weight > 0.0).then(|| system.within_groups().abs());
        let derivatives =
            Derivatives { solution, count, by_delays: Some(by_delays), by_powers, by_power_noise, within_gates };

        let second_order = match (solution.later.as_ref().filter(|_| delays.fit.plan.has_later_states()), one_pass) {
            (Some(later), _) => SecondOrder::Entries(entry_variances(later, &pairs, &eigenvalues, solution.gain())?),
            (None, loss) => {
                let frame = self.loss.as_ref().map_or(&system.basis, |loss| &loss.frame);
                let factors = loss.map_or_else(|| Array1::ones(count), |loss| loss.transmissions.recip());
                let curvature = Curvature::new(frame, |j, k| factors[j] * factors[k], &factors);
                SecondOrder::Total(curvature.excess(solution, delays, &self.table)?)
            }
        };
        let share = if let SecondOrder::Entries(entries) = &second_order { entries.first_share() } else { 1.0 };
        let mut uncertainty = derivatives.uncertainty(&self.table, share)?;
        if let Some(loss) = &self.loss {
            loss.add_slope_errors(&derivatives, by_slope.as_ref(), &pairs, system, &mut uncertainty)?;
        }
        let inputs = ErrorInputs {
            problem: self,
            derivatives: &derivatives,
            unit: one_pass.map_or(1.0, |loss| loss.mean),
            // Modes that are not orthogonal have larger errors by their condition numbers, and repel no more for it.
            repelling_shares: conditions.recip(),
            uncertainty,
            second_order,
        };
        Errors::new(inputs, system).map(Some)
    }
}

/// Eigenvalue χ is pushed by the entries of δK − χ δW.
fn entry_variances(
    later: &Later,
    pairs: &[Pairs],
    eigenvalues: &Array1<Complex64>,
    gain: f64,
) -> Result<EntryVariances> {
    let [moments, powers] = later.probed.each_ref().map(|own| own.as_ref().map_or(&[][..], |own| &own.operators));
    EntryVariances::of(moments.len(), |probe| {
        let moment = entries(pairs, &moments[probe])? * gain;
        let Some(power) = powers.get(probe) else { return Ok([moment.clone(), moment]) };
        let power = entries(pairs, power)? * gain;
        Ok([&moment - &power * &eigenvalues.view().insert_axis(Axis(1)), &moment - power * eigenvalues])
    })
}

/// An equalizer from a wrong W passes the power 1 − ⟨s|P⁻¹δW P⁻¹|s⟩, which divides the differential delay read in s.
fn through_equalizer<'a>(
    loss: &UnderLoss,
    powers: &'a Solved,
    delays: &Solved,
    by_delays: &Jacobian<'_>,
) -> Result<Jacobian<'a>> {
    let (design, equalizer) = (delays.design(), loss.frame.compose(&loss.transmissions.powf(-0.5)));
    let weights = by_delays.times(delays.fit.fitted_values()?);
    let mut operators = vec![Operator { blocks: Vec::new() }; loss.transmissions.len()];
    for group in 0..equalizer.blocks.len() {
        for (operator, weights) in operators.iter_mut().zip(weights.of_group(group).outer_iter()) {
            operator.blocks.push(design.projectors(group, weights)?);
        }
    }
    let operators = operators.iter().map(|own| own.between(&equalizer, &equalizer)).collect::<Result<Vec<_>>>()?;
    powers.fit.jacobian_of_traces(&operators)
}

//! The states that were chosen from earlier readings.
//!
//! The independent states have measured the launch by then, so each later state gets the weight of its whole variance. For
//! one of the fiber's modes that is far less than for any other state. Later states do not measure the launch, since their
//! residuals hold more than errors. They can only [refute](super::agreement) it.

use ndarray::{Array1, Axis, Zip, s};
use stokes_core::linalg;

use super::Solution;
use super::agreement::Agreement;
use super::probes::Probed;
use crate::Result;
use crate::observable::Observable;
use crate::solver::Design;
use crate::states::{
    Bounds, IndependentFit, Infidelity, LaunchEstimate, Patterns, Strength, WORST_INFIDELITY, shrinkage,
};
use crate::uncertainty::{Confidence, ErrorSource};

/// No later state counts as more than this many first ones, which keeps their covariance invertible.
const MOST_WEIGHT: f64 = 1e8;
/// How sure to be of the bound on an infidelity that only a disagreement shows. It adds to the other errors as a bias does.
const SURE_OF_BOUND: f64 = 0.9;
/// States that share more of their power are nearly the same. A mode shares half with a mixture of two.
const LOOKALIKE: f64 = 0.9;
/// Few enough that their overlaps with all the others stay small.
const STATES_AT_ONCE: usize = 256;

pub(crate) struct Later {
    /// Of the delays and of the powers.
    pub probed: [Option<Probed>; 2],
    /// What noise and the states' own errors give to an entry of the independent states' estimate of the delays, in ps².
    pub first_entries: [f64; 2],
    /// Each observable in which they miss by more than the known errors explain, with the state that misses the most.
    pub disagreements: Vec<(Observable, usize)>,
    /// The further variance of every state's delay that explains that.
    pub unexplained: f64,
}

/// What stays the same from one fit of all the states to the next.
struct Joining<'a> {
    fits: [Option<&'a IndependentFit>; 2],
    first: &'a IndependentFit,
    patterns: Patterns,
    lookalikes: Array1<f64>,
    /// The variance of an entry of the independent states' estimate, over that of one of them.
    entry_share: f64,
}

pub(super) fn solve(
    fits: [Option<&IndependentFit>; 2],
    mut launch: LaunchEstimate,
    false_alarms: f64,
) -> Result<Solution> {
    let first = fits[0].or(fits[1]).expect("a carrier has delays or powers");
    let design = &first.fit.plan.design;
    let joining = Joining {
        patterns: launch.patterns.take().expect("later states need them"),
        lookalikes: lookalikes(design)?,
        entry_share: first.fit.plan.unit_errors()?.squares / (design.partition.unknowns() - 1) as f64,
        fits,
        first,
    };
    joining.widen(&mut launch);
    let (mut solution, mut probed) = joining.fit(launch)?;
    let (mut disagreements, mut unexplained) = (Vec::new(), 0.0);
    // The efficiencies move the delays too, so the powers are explained first.
    for observable in [Observable::Power, Observable::Delay] {
        let agreement = joining.agreement(&solution, &probed, observable)?;
        let Some(agreement) = agreement.filter(|own| own.chance < false_alarms) else { continue };
        let variance = joining.explain(&mut solution.launch, observable, &agreement);
        unexplained = if observable == Observable::Delay { variance } else { unexplained };
        disagreements.push((observable, agreement.worst));
        (solution, probed) = joining.fit(solution.launch)?;
    }
    let scale = joining.entry_share * solution.gain().powi(2) / joining.first_mean(&joining.patterns.squared_energies);
    let first_entries =
        joining.variances(Observable::Delay, &solution.launch).map(|own| scale * joining.first_mean(&own));
    Ok(Solution { later: Some(Later { probed, first_entries, disagreements, unexplained }), ..solution })
}

impl Joining<'_> {
    /// The mean of a value over the independent states that were fitted.
    fn first_mean(&self, values: &Array1<f64>) -> f64 {
        let is_fitted = self.first.weights.mapv(|weight| f64::from(weight > 0.0));
        values.dot(&is_fitted) / is_fitted.sum()
    }

    /// Those of the noise and of the states' own errors. An error of a state's energy moves the delays by as much as those of
    /// the modes that it lights differ.
    fn variances(&self, observable: Observable, launch: &LaunchEstimate) -> [Array1<f64>; 2] {
        let states = self.lookalikes.len();
        let alone = |observable: Observable| {
            let noises = self.fits[observable as usize].map_or_else(|| Array1::zeros(states), IndependentFit::noises);
            [noises, launch.variances(observable, states)]
        };
        let mut variances = alone(observable);
        if let Some(spreads) = self.patterns.delay_spreads().filter(|_| observable == Observable::Delay) {
            variances
                .iter_mut()
                .zip(alone(Observable::Power))
                .for_each(|(own, of_powers)| *own += &(of_powers * &spreads));
        }
        variances
    }

    fn total_variances(&self, observable: Observable, launch: &LaunchEstimate) -> Array1<f64> {
        let [noise, own] = self.variances(observable, launch);
        noise + own
    }

    /// The operator that gave the patterns has errors. So a state that seems to be its eigenvector is not quite the true
    /// one's, and feels an error of direction to first order after all.
    fn widen(&self, launch: &mut LaunchEstimate) {
        let entry_variance = self.entry_share * self.first_mean(&self.total_variances(Observable::Delay, launch));
        let blurs = [2.0 * launch.in_delays * entry_variance].into_iter().chain(std::iter::repeat(0.0));
        for (errors, blur) in launch.errors.iter_mut().zip(blurs) {
            errors.delays.iter_mut().for_each(|part| self.widen_part(&mut part.variances, blur));
            errors.powers.iter_mut().for_each(|part| self.widen_part(&mut part.variances, 0.0));
        }
    }

    fn widen_part(&self, variances: &mut Array1<f64>, added: f64) {
        Zip::from(variances).and(&self.lookalikes).for_each(|variance, &count| {
            *variance = if count > 0.0 { (*variance + added) * count } else { *variance };
        });
    }

    /// The independent states keep their weights, and the later ones are weighted to match.
    fn weights(&self, fit: &IndependentFit, launch: &LaunchEstimate) -> Array1<f64> {
        let (design, means) = (&fit.fit.plan.design, &fit.values.means);
        let mut variances =
            self.total_variances(fit.observable(), launch) + means.doubted_variances() * fit.values.scales();
        if self.first_mean(&variances) <= 0.0 {
            variances = &means.variances * fit.values.scales();
        }
        let (unit, most) = (self.first_mean(&(&fit.weights * &variances)), MOST_WEIGHT * self.first_mean(&fit.weights));
        let mut weights = fit.weights.clone();
        let later =
            (design.independent..design.states()).filter(|&state| means.is_read(state) && design.even[state] > 0.0);
        later.for_each(|state| weights[state] = (unit / variances[state]).min(most));
        weights
    }

    fn fit(&self, launch: LaunchEstimate) -> Result<(Solution, [Option<Probed>; 2])> {
        let weights = self.fits.map(|fit| fit.map(|fit| self.weights(fit, &launch)));
        let solution = Solution::weighted(self.fits, weights.each_ref().map(Option::as_ref), launch)?;
        let probed = solution.probed()?;
        Ok((solution, probed))
    }

    /// `None` if the noise is unknown.
    fn agreement(
        &self,
        solution: &Solution,
        probed: &[Option<Probed>; 2],
        observable: Observable,
    ) -> Result<Option<Agreement>> {
        let solved =
            [&solution.delays, &solution.powers][observable as usize].as_deref().filter(|own| own.noise.is_some());
        let Some((solved, probed)) = solved.zip(probed[observable as usize].as_ref()) else { return Ok(None) };
        let mut operator = solved.fit.operator.clone();
        if let Some(power) = solution.powers.as_deref().filter(|_| observable == Observable::Delay) {
            let delay = operator.mean() / power.fit.operator.mean();
            operator = operator.zip(&power.fit.operator, |moment, power| Ok(moment - power * delay))?;
        }
        let spare = Some(self.first.fit.spare()).filter(|&spare| spare > 0 && self.first.has_own_errors);
        let variances = self.total_variances(observable, &solution.launch);
        Agreement::of(
            solved,
            &probed.residuals,
            &variances,
            spare.map_or(f64::INFINITY, |spare| spare as f64),
            &operator,
        )
    }

    /// Gives every state the further variance that a disagreement calls for, and returns it. Its cause may be the launch or
    /// a change of the fiber, so the intervals allow for the launch's shrinkage, and the values are not corrected for it.
    fn explain(&self, launch: &mut LaunchEstimate, observable: Observable, agreement: &Agreement) -> f64 {
        let value = agreement.lacking / self.first_mean(&self.patterns.squared_energies);
        let mut strengths = [Strength::default(); 2];
        strengths[observable as usize] = Strength { value, freedom: agreement.freedom };
        let mut errors = self.patterns.even(ErrorSource::Launch, strengths);
        errors.delays.iter_mut().chain(&mut errors.powers).for_each(|part| self.widen_part(&mut part.variances, 0.0));
        if let Some(pattern) = self.patterns.delays.as_ref().filter(|_| observable == Observable::Delay) {
            let shares = Array1::from_elem(self.lookalikes.len(), 1.0 / self.lookalikes.len() as f64);
            let bound = agreement.lacking * Confidence::estimated(agreement.freedom).variance_factor(SURE_OF_BOUND);
            let greatest = pattern.infidelity_for(shares.dot(&pattern.at(launch.in_delays)) + bound, &shares);
            let factor =
                (launch.gain(pattern.modes()) * shrinkage(pattern.modes(), greatest.min(WORST_INFIDELITY))).recip();
            errors.factors.greatest =
                (factor / launch.errors.first().map_or(1.0, |known| known.factors.greatest)).max(1.0);
            if launch.infidelity.as_ref().is_none_or(|known| known.value.is_none()) {
                let interval = Bounds { least: 0.0, greatest };
                launch.infidelity =
                    Some(Infidelity { value: None, interval, is_past_the_model: false, sigma_overstatement: None });
                (launch.unmeasured, launch.allowance) = Default::default();
            }
        }
        launch.errors.push(errors);
        value
    }
}

/// For each later state, how many later ones are nearly the same, itself included. Zero for the others.
///
/// A mode hardly changes from one round to the next, and a real converter then makes nearly the same error. So each of
/// its versions is given that many times the variance, and their mean is no surer than one of them.
fn lookalikes(design: &Design) -> Result<Array1<f64>> {
    let states = design.set.all_states().slice_move(s![design.independent.., ..]);
    let adjoint = linalg::adjoint(states);
    let mut counts = vec![0.0; design.independent];
    for batch in states.axis_chunks_iter(Axis(0), STATES_AT_ONCE) {
        let overlaps = linalg::complex_product(batch, &adjoint)?;
        counts.extend(overlaps.outer_iter().map(|row| row.iter().filter(|z| z.norm_sqr() > LOOKALIKE).count() as f64));
    }
    Ok(counts.into())
}

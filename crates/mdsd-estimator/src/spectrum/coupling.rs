//! The coupling between mode groups that a fit by groups neglects, as its check states measure it.
//!
//! A Haar-random state s reads ⟨s|X|s⟩ of the neglected part X, whose mean square is ‖X‖²/(N(N + 1)).

use ndarray::{Array1, ArrayView1, Axis, stack};
use stokes_core::linalg;

use crate::Result;
use crate::observable::Observable;
use crate::solve::{Solution, Solved};
use crate::uncertainty::{BiasBound, Confidence, HiddenCoupling, Spectrum};

/// How sure to be that the coupling is not above the bound that enters the intervals.
const SURE_OF_BOUND: f64 = 0.9;
/// A mode's coupling may be this many times the mean, and all of it with the nearest other group.
const CONCENTRATION: f64 = 3.0;
/// A group with less than this share of the mean transmission counts as having that much.
const DARKEST: f64 = 1e-3;

#[derive(Debug, Clone)]
pub(crate) struct Coupling {
    /// The chance of residuals this large from noise alone.
    pub p_value: f64,
    /// An upper bound on Σⱼ |Xᵢⱼ|², averaged over the modes i.
    power_bound: f64,
    /// For each group, how many times that its delays feel, since the groups' losses differ.
    gains: Array1<f64>,
    /// The share of a pair's two shifts that does not cancel in their mean.
    asymmetry: f64,
}

impl Coupling {
    /// `None` if no check state was read, or if the noise is unknown. The values are `unit` times what the eigenvalues measure.
    pub(super) fn measure(
        solution: &Solution,
        solved: &Solved,
        unit: f64,
        hidden: HiddenCoupling,
    ) -> Result<Option<Self>> {
        let (design, observable) = (solved.design(), solved.values.means.observable);
        let is_read = |&(_, &state): &(usize, &usize)| solved.values.means.is_read(state);
        let checks = Vec::from_iter(design.partition.checks.iter().enumerate().filter(is_read));
        let Some(noise) = solved.noise.as_ref().filter(|_| !checks.is_empty()) else { return Ok(None) };
        let noises = &noise.variances + &noise.of_drift;
        // An error of an energy moves a prediction by as much as the two states' delays differ.
        let powers = solution.powers.as_deref().filter(|_| observable == Observable::Delay);
        let of_energies =
            powers.map_or_else(|| &noises * 0.0, |powers| solution.variances(powers) / noise.confidence.inflation);
        let delays = solved.steady_means();
        let terms = stack![Axis(0), noises, of_energies, &of_energies * &delays, &of_energies * delays.pow2()];
        let sums = linalg::product(&terms, solved.fit.plan.squared_influence_on_checks()?)?;
        let variance = |&(row, &state): &(usize, &usize)| {
            let through_energies =
                sums[[3, row]] - delays[state] * (2.0 * sums[[2, row]] - delays[state] * sums[[1, row]]);
            noises[state] + sums[[0, row]] + through_energies.max(0.0) + solved.rounding.powi(2)
        };
        let variances = Array1::from_iter(checks.iter().map(variance)) + f64::MIN_POSITIVE;
        let squares = Array1::from_iter(checks.iter().map(|&(_, &state)| solved.fit.residuals[state].powi(2)));

        let (count, launch) = (checks.len() as f64, solution.launch.in_checks[observable as usize]);
        let ratio = (&squares / (&variances + launch.greatest)).sum() / count;
        let largest_mean_square = squares.sum() / count * Confidence::estimated(count).variance_factor(SURE_OF_BOUND);
        let excess = (largest_mean_square - variances.sum() / count - launch.least).max(0.0);
        let power = |square: f64| square * (design.set.modes() + 1) as f64 / (unit * unit).max(f64::MIN_POSITIVE);
        // A mode moves by |Kⱼₖ − τⱼWⱼₖ|²/(wⱼwₖ × gap), and the checks read that entry at the delay of all the light. If the loss
        // follows the coupling, the entry at a weak mode's own delay is 1/wⱼ times as large.
        let relative = |power: &Solved| power.fit.operator.block_means() / power.fit.operator.mean();
        let transmissions =
            powers.map_or_else(|| Array1::ones(design.partition.sizes.len()), relative).mapv(|own| own.max(DARKEST));
        let [least, greatest] = [f64::min, f64::max].map(|end| transmissions.fold(1.0, |known, &own| end(known, own)));
        let gain = |group: usize| {
            let others = transmissions.indexed_iter().filter(|&(other, _)| other != group);
            let (own, weakest_other) = (transmissions[group], others.fold(greatest, |least, (_, &own)| least.min(own)));
            (own * weakest_other * own.min(1.0).powi(2)).recip().max(1.0)
        };
        Ok(Some(Self {
            gains: (0..transmissions.len()).map(gain).collect(),
            asymmetry: 1.0 - (least / greatest).powi(2),
            p_value: noise.confidence.chance_of_excess(ratio.min(1e100), checks.len()),
            power_bound: hidden.bound(power(excess), power(variances.sum() / count)),
        }))
    }

    pub(super) fn power_bound(&self) -> f64 {
        self.power_bound
    }

    /// How far a level of this group is pushed by one that lies twice this far from it.
    fn shift(&self, group: usize, half_gap: f64) -> f64 {
        let power = CONCENTRATION * self.power_bound * self.gains[group];
        if power > 0.0 { power / (half_gap + (half_gap * half_gap + power).sqrt()) } else { 0.0 }
    }

    /// Each eigenvalue moves as in a system of two levels, with the nearest one of another group.
    fn shifts(&self, spectrum: &Spectrum<'_>) -> Array1<f64> {
        let shift =
            |(mode, &group): (usize, &usize)| self.shift(group, 0.5 * spectrum.gap_to_another_group(mode, mode..mode));
        spectrum.groups.iter().enumerate().map(shift).collect()
    }

    /// How far their mean may move. Not all of them can have the concentration.
    pub(super) fn margin_of_mean(&self, spectrum: &Spectrum<'_>) -> f64 {
        self.asymmetry * self.shifts(spectrum).mean().unwrap_or(0.0) / CONCENTRATION
    }

    /// For each eigenvalue less their mean.
    pub(super) fn bias(&self, spectrum: &Spectrum<'_>) -> BiasBound {
        BiasBound::within(self.shifts(spectrum) + self.margin_of_mean(spectrum))
    }

    /// The shifts with their signs, for the eigenvalues that can only move outward, and zero for the others. By Cauchy's
    /// interlacing theorem, those are the ones beyond which no other group has any.
    pub(super) fn outward(&self, spectrum: &Spectrum<'_>) -> Array1<f64> {
        let groups = spectrum.groups;
        let side = |mode: usize| {
            let is_alone = |beyond: &[usize]| f64::from(beyond.iter().all(|&other| other == groups[mode]));
            is_alone(&groups[mode..]) - is_alone(&groups[..mode])
        };
        self.shifts(spectrum) * Array1::from_shape_fn(groups.len(), side)
    }

    /// How far each group's mean may have been drawn to another's. Mixing takes it no farther than to their middle.
    pub(super) fn margins_of_groups(&self, means: ArrayView1<'_, f64>) -> Array1<f64> {
        let drawn = |group: usize, half_gap: f64| self.shift(group, half_gap).min(half_gap);
        let margin = |(group, own): (usize, &f64)| {
            means.iter().map(|other| drawn(group, 0.5 * (other - own).abs())).fold(0.0, f64::max)
        };
        means.iter().enumerate().map(margin).collect()
    }
}

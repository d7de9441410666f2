//! The least-squares fit of the independent states in one observable, and the noise that it shows.

use std::sync::Arc;

use ndarray::{Array1, Zip};

use super::scatter::MeanSquare;
use super::values::evened;
use super::{Given, Values, outliers};
use crate::observable::Observable;
use crate::repeats::Suspect;
use crate::solver::{Design, Fit};
use crate::uncertainty::{FALSE_ALARMS, NoiseLevel, Squares};
use crate::warning::Verdict;
use crate::{Method, Result};

/// Fewer repeats say too little of σ to judge the distinct states by it.
const FEWEST_REPEATS: usize = 4;

/// The spare distinct states that always measure the launch: half as many as the unknowns or four for each mode, and at least three. The few
/// references of a usual set would only make the intervals erratic, and serve once they show that they must.
pub(super) fn spare_states_that_suffice(design: &Design) -> usize {
    design.partition.unknowns().div_ceil(2).min(4 * design.set.modes()).max(3)
}

pub(crate) struct IndependentFit {
    /// A state that was left out counts as not read.
    pub values: Values,
    pub weights: Array1<f64>,
    /// Its residuals are zero but for the independent states that were read.
    pub fit: Fit,
    pub scatter: MeanSquare,
    /// Whether each state is taken to have an error of its own, and whether the residuals are to measure it.
    pub has_own_errors: bool,
    pub measures_launch: bool,
    /// By their states.
    pub suspects: Vec<Suspect>,
}

impl IndependentFit {
    /// For an exact launch. `fit` is that of the values under these weights.
    pub fn new(values: Values, weights: Array1<f64>, mut fit: Fit) -> Self {
        let independent = fit.plan.design.independent;
        let is_used = |state| state < independent && values.means.is_read(state);
        Zip::indexed(&mut fit.residuals).for_each(|state, own| *own = if is_used(state) { *own } else { 0.0 });
        let scatter = MeanSquare::of_fitted(&fit.residuals, &weights, fit.spare());
        Self { values, weights, fit, scatter, has_own_errors: false, measures_launch: false, suspects: Vec::new() }
    }

    pub fn of(design: &Arc<Design>, values: Values, has_own_errors: bool) -> Result<Self> {
        let mut weights = values.weights(design);
        if has_own_errors {
            weights = evened(&weights) * &design.even;
        }
        let fit = design.plan(&weights, Method::LeastSquares)?.fit(&values.products(), &values.free_columns())?;
        Ok(Self { has_own_errors, ..Self::new(values, weights, fit) })
    }

    /// Without the states that the others prove wrong.
    pub(super) fn screened(given: &Given<'_>, values: Values) -> Result<Self> {
        let design = given.design;
        let read = (0..design.independent).filter(|&state| design.even[state] > 0.0 && values.means.is_read(state));
        let has_enough = read.count() >= design.partition.unknowns() + spare_states_that_suffice(design);
        let is_imperfect = given.stated_infidelity.is_some_and(|infidelity| infidelity > 0.0);
        let has_own_errors = has_enough || is_imperfect || given.calibration.run.is_some();
        let mut fit = Self::of(design, values, has_own_errors)?;
        let found = outliers::search(&fit, given)?;
        let left_out = || found.suspects.iter().filter(|suspect| suspect.verdict == Verdict::LeftOut);
        if left_out().next().is_some() {
            left_out().for_each(|suspect| fit.values.means.variances[suspect.index] = 0.0);
            fit = Self::of(design, fit.values, has_own_errors)?;
        }
        let shows_own_errors =
            given.stated_infidelity.is_none() && !found.explain_all && fit.misfits_beyond_repeats(given);
        Ok(Self {
            has_own_errors: has_own_errors || shows_own_errors,
            measures_launch: (has_enough || shows_own_errors) && fit.fit.spare() > 0,
            suspects: found.suspects,
            ..fit
        })
    }

    /// Whether the repeats fit the given σ, and the distinct states do not.
    fn misfits_beyond_repeats(&self, given: &Given<'_>) -> bool {
        let means = &self.values.means;
        means.repeats >= FEWEST_REPEATS
            && means.squares.chance() > FALSE_ALARMS
            && self.noise().is_some_and(|noise| noise.chance < given.false_alarms)
    }

    pub fn observable(&self) -> Observable {
        self.values.means.observable
    }

    /// Whether σ is known apart from the residuals, as it must be to tell the states' own errors from noise. With no σ and
    /// few repeats, the noise holds those errors too.
    pub fn is_noise_separate(&self) -> bool {
        let means = &self.values.means;
        self.has_own_errors && (means.is_sigma_given || means.repeats >= FEWEST_REPEATS || self.fit.spare() == 0)
    }

    /// The stated variance of each value's noise, and what its energy's noise and the drift add to that.
    pub(super) fn variances(&self) -> [Array1<f64>; 2] {
        let (Values { means, of_energies, .. }, scales) = (&self.values, self.values.scales());
        [&means.variances * &scales, means.drift_variances() * scales + of_energies]
    }

    /// From the repeats, and from the residuals if those hold nothing else. `None` if it is unknown.
    pub fn noise(&self) -> Option<NoiseLevel> {
        let (means, MeanSquare { shares, observed, freedom, .. }) = (&self.values.means, &self.scatter);
        let mut squares = means.squares;
        if *freedom > 0.0 && !self.is_noise_separate() {
            let [own, others] = self.variances().map(|variances| shares.dot(&variances));
            let ratio =
                if means.is_sigma_given { observed / (own + others) } else { (observed - others).max(0.0) / own };
            squares = squares.and(Squares { sum: ratio * freedom, freedom: *freedom });
        }
        NoiseLevel::new(means.is_sigma_given, squares)
    }

    /// The variance of each value's own noise, as far as the readings show it. Unknown noise counts as none.
    pub fn noises(&self) -> Array1<f64> {
        &self.values.means.variances * self.values.scales() * self.noise().map_or(0.0, NoiseLevel::shown)
    }

    /// That, and what its energy's noise and the drift add.
    pub fn reading_variances(&self) -> Array1<f64> {
        let [_, others] = self.variances();
        self.noises() + others
    }

    /// Each value without the drift. For a later state, or one that was not read, it is what the fit predicts.
    pub fn steady_values(&self) -> Result<Array1<f64>> {
        Ok(self.fit.fitted_values()? + &self.fit.residuals)
    }

    /// The size of a residual that rounding alone can leave.
    pub fn rounding(&self) -> f64 {
        let offset = self.values.means.offset * self.values.energies.mean().unwrap_or(1.0);
        1e-12 * self.fit.operator.squares().sqrt() + 4.0 * f64::EPSILON * (self.fit.operator.mean() + offset).abs()
    }
}

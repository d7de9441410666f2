//! Stage 4: each state's mean → the operators W and K, block by block.
//!
//! W comes first. K is then fitted to each delay times the energy that W *predicts* for its state, so a state's efficiency
//! and the noise of its power cancel in its delay, whatever weights the two fits have. The states that were chosen from
//! earlier readings join here, as [`later`] weights them.

mod agreement;
mod later;
mod probes;
mod solved;

use std::sync::Arc;

use ndarray::Array1;

use crate::Result;
use crate::observable::Observable;
use crate::solver::Operator;
use crate::states::{IndependentFit, LaunchEstimate};
pub(crate) use later::Later;
pub(crate) use solved::{Solved, StateNoise};

pub(crate) struct Solution {
    /// K less the delays' offset times W, or without powers the delay operator less that offset.
    pub delays: Option<Arc<Solved>>,
    pub powers: Option<Arc<Solved>>,
    /// The share of W − I that the energies have.
    pub contrast: f64,
    pub launch: LaunchEstimate,
    /// `None` if no later state was read.
    pub later: Option<Later>,
}

impl Solution {
    /// From the fits of the delays and of the powers. Sound later states refute them in this share of the carriers.
    pub fn new(fits: [Option<&IndependentFit>; 2], launch: LaunchEstimate, false_alarms: f64) -> Result<Self> {
        let has_later = |fit: &IndependentFit| {
            (fit.fit.plan.design.independent..fit.weights.len()).any(|state| fit.values.means.is_read(state))
        };
        match fits.into_iter().flatten().any(has_later) {
            true => later::solve(fits, launch, false_alarms),
            false => Self::weighted(fits, fits.map(|fit| fit.map(|fit| &fit.weights)), launch),
        }
    }

    fn weighted(
        [delays, powers]: [Option<&IndependentFit>; 2],
        [delay_weights, power_weights]: [Option<&Array1<f64>>; 2],
        launch: LaunchEstimate,
    ) -> Result<Self> {
        let powers = powers.zip(power_weights).map(|(fit, weights)| Solved::new(fit, None, weights)).transpose()?;
        let (mut contrast, mut energies) = (1.0, None);
        if let Some(powers) = powers.as_ref().filter(|_| delays.is_some()) {
            let (fitted, mean) = (powers.fit.fitted_values()?, powers.fit.operator.mean());
            contrast = launch.kept_contrast.unwrap_or(1.0);
            energies = Some((fitted - mean) * contrast + mean);
        }
        let delays = delays.zip(delay_weights).map(|(fit, weights)| Solved::new(fit, energies, weights)).transpose()?;
        Ok(Self { delays: delays.map(Arc::new), powers: powers.map(Arc::new), contrast, launch, later: None })
    }

    /// The delays' fit, or else the powers'.
    pub fn either(&self) -> &Solved {
        self.delays.as_deref().or(self.powers.as_deref()).expect("a carrier has delays or powers")
    }

    /// The factor that undoes what the launch's errors shrank.
    pub fn gain(&self) -> f64 {
        self.launch.gain(self.either().fit.operator.modes())
    }

    /// The operator of one of its fits, with that undone.
    pub fn unshrunk(&self, solved: &Solved) -> Operator {
        let (operator, gain) = (&solved.fit.operator, self.gain());
        if self.launch.gate_weight == 0.0 || solved.values.means.observable != Observable::Delay {
            return operator.clone().stretched(gain);
        }
        let [shrunk, whole] = [1.0, gain].map(|gain| self.energies().stretched(gain));
        let centers = operator.block_means() / shrunk.block_means() * self.launch.gate_weight;
        let within = operator.clone().plus_times((-1.0).into(), &shrunk.times_each(&centers));
        within.stretched(gain).plus_times(1.0.into(), &whole.times_each(&centers))
    }

    /// The W with which the delays were fitted, or I.
    pub fn energies(&self) -> Operator {
        let identity = || Operator::identity(&self.either().fit.operator.sizes());
        self.powers.as_ref().map_or_else(identity, |own| own.fit.operator.clone().stretched(self.contrast))
    }

    /// The variance of each state's value in one of its fits, from the readings and the launch.
    pub fn variances(&self, solved: &Solved) -> Array1<f64> {
        solved.noises() + self.launch.variances(solved.values.means.observable, solved.weights.len())
    }
}

//! The differences among a state's repeats, in which no error of the launch shows.

use ndarray::Array1;

use crate::Fit;

/// Fewer repeats say too little of σ to judge the distinct states by it.
const FEWEST_REPEATS: usize = 4;

impl Fit {
    /// Whether σ is found and tested among the repeats of each state alone, as it must be if the states have errors
    /// of their own or were chosen from earlier readings. With no σ and few repeats, it holds those errors too.
    pub(crate) fn is_judged_by_repeats(&self) -> bool {
        (self.plan().has_own_errors() || self.plan().has_later_states())
            && (self.estimator.sigmas.is_some() || self.has_repeats() || self.plan().distinct().spare == 0)
    }

    pub(crate) fn has_repeats(&self) -> bool {
        self.plan().distinct().repeats >= FEWEST_REPEATS
    }

    /// 1/σ² at any common scale, and ones if no σ was given.
    pub(crate) fn precisions(&self) -> Array1<f64> {
        let Some(sigmas) = self.estimator.sigmas.as_deref() else { return Array1::ones(self.residuals.len()) };
        sigmas.mapv(|sigma| (sigmas[0] / sigma).powi(2).clamp(1e-100, 1e100))
    }

    /// Each reading's share of the mean of its state's.
    pub(crate) fn repeat_shares(&self) -> Array1<f64> {
        self.plan().distinct().readings.shares(self.precisions().view())
    }

    /// Each reading less that mean.
    pub(crate) fn deviations(&self) -> Array1<f64> {
        self.plan().distinct().readings.deviations(self.residuals.view(), &self.repeat_shares())
    }
}

//! The standard errors and the 95 % intervals of the delays.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, s};

use crate::Interval;
use crate::solver::ErrorBarMethod;
use crate::uncertainty::ErrorBudget;

/// The standard errors of a [`PrincipalModes`](crate::PrincipalModes), in the unit of its delays.
///
/// They are first order in the noise, so they describe the scatter of a delay that is well apart from its
/// neighbors. For where the true delays lie, use the [`Intervals`].
#[derive(Debug, Clone, PartialEq)]
pub struct ErrorBars {
    /// The N delays' and then the mean's.
    pub(super) values: Array1<f64>,
    pub(super) method: ErrorBarMethod,
}

impl ErrorBars {
    /// The standard error of each DMGD.
    pub fn delays(&self) -> ArrayView1<'_, f64> {
        self.values.slice(s![..-1])
    }

    /// The standard error of the mean delay.
    pub fn mean_delay(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// How they were computed.
    pub fn method(&self) -> ErrorBarMethod {
        self.method
    }
}

/// Where the true delays of a [`PrincipalModes`](crate::PrincipalModes) lie, each with 95 % confidence.
///
/// Unlike [`ErrorBars`] they allow for the repulsion of close eigenvalues by noise, for a σ that comes from few
/// residuals or that the residuals refute, and for what the method neglects. So an interval need not be centered on
/// its estimate, and at the edge of a large group it may not even hold it.
#[derive(Debug, Clone, PartialEq)]
pub struct Intervals {
    pub(super) delays: Vec<Interval>,
    pub(super) mean_delay: Interval,
    pub(super) spread: Interval,
    pub(super) unresolved: Vec<Unresolved>,
    pub(super) budget: Option<ErrorBudget>,
}

impl Intervals {
    /// One for each DMGD: the k-th is for the k-th smallest true DMGD.
    pub fn delays(&self) -> &[Interval] {
        &self.delays
    }

    /// That of the mean delay.
    pub fn mean_delay(&self) -> Interval {
        self.mean_delay
    }

    /// That of the largest DMGD less the smallest.
    pub fn delay_spread(&self) -> Interval {
        self.spread
    }

    /// The groups of two or more modes whose delays are equal within their error.
    pub fn unresolved(&self) -> &[Unresolved] {
        &self.unresolved
    }

    /// How much of a typical DMGD's interval each source of error makes. `None` if the intervals have no width.
    pub fn error_budget(&self) -> Option<&ErrorBudget> {
        self.budget.as_ref()
    }
}

/// Modes that the noise does not let one tell apart. Their mean delay is known far better than each one's.
#[derive(Debug, Clone, PartialEq)]
pub struct Unresolved {
    pub(super) indices: Range<usize>,
    pub(super) delay: f64,
    pub(super) delay_std: f64,
    pub(super) delay_interval: Interval,
    pub(super) width_bound: f64,
}

impl Unresolved {
    /// Their positions among the ascending DMGDs.
    pub fn indices(&self) -> Range<usize> {
        self.indices.clone()
    }

    /// The mean of their DMGDs.
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// The standard error of that mean.
    pub fn delay_std(&self) -> f64 {
        self.delay_std
    }

    /// The 95 % interval of that mean.
    pub fn delay_interval(&self) -> Interval {
        self.delay_interval
    }

    /// An upper bound on their largest true DMGD less their smallest, with at least 95 % confidence.
    pub fn width_bound(&self) -> f64 {
        self.width_bound
    }
}

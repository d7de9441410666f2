//! The uncertainty budget of a summary's four headline figures.

use crate::uncertainty::{ErrorSource, Sizes};

/// The 95 % half-width that one source of error alone would give to each figure of a [`Summary`](crate::Summary), to first order.
///
/// Random errors add as squares, and bounds on a bias as they are. A size is `None` unless its figure's interval has two ends.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the figures are those of a summary")]
pub struct BudgetLine {
    pub source: ErrorSource,
    pub rms_delay_ps: Option<f64>,
    pub mean_delay_spread_ps: Option<f64>,
    pub rms_mdl_db: Option<f64>,
    pub mean_mdl_db: Option<f64>,
}

impl BudgetLine {
    /// One for each source that gives anything. The band has `widened` all the intervals by this factor.
    pub(super) fn all(figures: [Option<Sizes>; 4], widened: f64) -> Vec<Self> {
        let line = |&source: &ErrorSource| {
            let sizes = figures.each_ref().map(|own| Some(widened * own.as_ref()?.of(source)));
            let [rms_delay_ps, mean_delay_spread_ps, rms_mdl_db, mean_mdl_db] = sizes;
            let line = Self { source, rms_delay_ps, mean_delay_spread_ps, rms_mdl_db, mean_mdl_db };
            sizes.iter().flatten().any(|&size| size > 0.0).then_some(line)
        };
        ErrorSource::ALL.iter().filter_map(line).collect()
    }
}

//! An estimator for each carrier, with as much of their plans shared as can be.

use std::collections::HashMap;
use std::sync::Arc;

use super::Measurement;
use super::carriers::Carrier;
use super::columns::select;
use super::converter::{Calibration, Calibrations};
use super::selection::Selection;
use crate::{Error, Estimator, EstimatorBuilder, Result};

/// With more unread states than this for each mode, filling them in would cost more than a plan of their own.
const MOST_LOST_PER_MODE: usize = 4;

/// Whether the readings' states do not determine the fiber.
pub(super) fn lacks_states(error: &Error) -> bool {
    use Error::*;
    matches!(
        error,
        TooFewStates { .. } | RankDeficient { .. } | References { .. } | InGroup { .. } | UnreadStates { .. }
    )
}

pub(super) struct Planned {
    pub estimator: Estimator,
    pub calibration: Arc<Calibration>,
}

impl Measurement {
    /// For these rows, behind this converter.
    pub(super) fn builder(&self, rows: &[usize], has_own_errors: bool, calibration: &Calibration) -> EstimatorBuilder {
        let builder = Estimator::builder(self.first_set()).method(self.method).groups(self.group_sizes());
        let builder = builder.own_errors(has_own_errors).schedule(select(&self.columns.states, rows));
        match &calibration.matrix {
            Some(matrix) => builder.converter(matrix),
            None => builder,
        }
    }

    /// One for each carrier, or why there is none. Carriers with the same states and converter share a plan, and
    /// those that lost a few shots share the whole set's.
    pub(super) fn estimators(
        &self,
        selections: &[Selection],
        has_own_errors: bool,
        calibrations: &Calibrations<'_>,
    ) -> Result<Vec<Result<Planned>>> {
        // All are kept until the end, since their addresses are the keys.
        let at_carriers: Vec<_> = selections.iter().map(|own| calibrations.at(own.carrier.frequency_thz)).collect();
        let mut planned: HashMap<_, Result<Estimator>> = HashMap::new();
        let mut wholes: HashMap<_, Option<Estimator>> = HashMap::new();
        let mut build = |carrier: &Carrier, calibration: &Arc<Calibration>| {
            let builder = self.builder(&carrier.rows, has_own_errors, calibration);
            let set = self.first_set();
            let lost = set.shots() - self.distinct_states(carrier.rows.iter().copied());
            if (1..=MOST_LOST_PER_MODE * set.modes()).contains(&lost) {
                let whole = || builder.clone().schedule(0..set.shots()).build().ok();
                if let Some(whole) = wholes.entry(Arc::as_ptr(calibration)).or_insert_with(whole)
                    && let Some(estimator) = whole.with_lost_states(select(&self.columns.states, &carrier.rows))?
                {
                    return Ok(estimator);
                }
            }
            builder.build()
        };
        let plan = |(Selection { carrier, .. }, calibration): (&Selection, &Result<Arc<Calibration>>)| {
            let calibration = match calibration {
                Ok(calibration) => calibration.clone(),
                Err(error) => return Ok(Err(error.clone())),
            };
            let key = (select(&self.columns.states, &carrier.rows), Arc::as_ptr(&calibration));
            match planned.entry(key).or_insert_with(|| build(carrier, &calibration)) {
                Ok(estimator) => Ok(Ok(Planned { estimator: estimator.clone(), calibration })),
                Err(error) if lacks_states(error) => Ok(Err(self.with_unread(error.clone(), carrier))),
                Err(error) => Err(error.clone()),
            }
        };
        selections.iter().zip(&at_carriers).map(plan).collect()
    }

    fn with_unread(&self, cause: Error, carrier: &Carrier) -> Error {
        let labels = self.unread(carrier, self.first_set().shots());
        if labels.is_empty() {
            cause
        } else {
            Error::UnreadStates { labels, total: self.first_set().shots(), cause: Box::new(cause) }
        }
    }

    /// The labels of those of the first `states` that a carrier lacks. It has no others.
    pub(super) fn unread(&self, carrier: &Carrier, states: usize) -> Vec<String> {
        let mut is_read = vec![false; states];
        carrier.rows.iter().for_each(|&row| is_read[self.columns.states[row]] = true);
        (0..is_read.len()).filter(|&state| !is_read[state]).map(|state| self.label_of(state)).collect()
    }
}

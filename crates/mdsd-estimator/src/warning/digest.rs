//! The warnings of many carriers and rows, as few enough for a person to read.

use std::mem::discriminant;

use super::{Warning, WarningKind};

/// More rows than this of one kind would hide the other kinds.
const ROWS_SHOWN: usize = 10;

/// Each cause in the order of its first warning: once for all its carriers, and with its first few rows.
pub(crate) fn digest<'a>(warnings: impl IntoIterator<Item = &'a Warning>) -> Vec<Warning> {
    let mut causes: Vec<Vec<&Warning>> = Vec::new();
    for warning in warnings {
        match causes.iter_mut().find(|cause| is_alike(cause[0], warning)) {
            Some(cause) => cause.push(warning),
            None => causes.push(vec![warning]),
        }
    }
    let mut shown = Vec::new();
    for cause in causes {
        if cause[0].place.row.is_some() {
            shown.extend(cause.iter().take(ROWS_SHOWN).map(|&warning| warning.clone()));
            let count = cause.len().saturating_sub(ROWS_SHOWN);
            shown.extend((count > 0).then(|| WarningKind::More { count }.everywhere()));
        } else {
            let mut first = cause[0].clone();
            first.place.add_carriers(cause.iter().filter_map(|warning| warning.place.frequency_thz));
            shown.push(first);
        }
    }
    shown
}

/// Whether two warnings differ at most in their places and their figures.
fn is_alike(one: &Warning, other: &Warning) -> bool {
    use WarningKind::*;
    let has_one_cause = match (one.kind(), other.kind()) {
        (CarrierDropped { error: a }, CarrierDropped { error: b }) => discriminant(&**a) == discriminant(&**b),
        (Outlier { observable: a, .. }, Outlier { observable: b, .. })
        | (Jump { observable: a, .. }, Jump { observable: b, .. }) => a == b,
        (
            a @ (UnreadStates { .. }
            | CoarseStep { .. }
            | UncertainTracking { .. }
            | LossPastNoise { .. }
            | SigmaFromResiduals { .. }
            | ModulationTooFast { .. }
            | SigmaTooLarge { .. }
            | BackToBackElsewhere { .. }),
            b,
        ) => discriminant(a) == discriminant(b),
        (a, b) => a == b,
    };
    has_one_cause && one.place.row.is_some() == other.place.row.is_some()
}

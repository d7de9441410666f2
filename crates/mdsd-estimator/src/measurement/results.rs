//! All of a measurement's points, and the summary of their warnings.

use std::mem::discriminant;

use super::{Point, Warning, WarningKind};

/// What [`Measurement::analyze`](crate::Measurement::analyze) found.
///
/// It displays as the table that `mdsd estimate` prints, without the warnings.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Results {
    points: Vec<Point>,
    warnings: Vec<Warning>,
}

impl Results {
    pub(super) fn new(points: Vec<Point>, mut warnings: Vec<Warning>) -> Self {
        warnings.extend(summary(&points));
        Self { points, warnings }
    }

    /// One point for each carrier, by ascending frequency. There is at least one.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The warnings to show a person: those about the whole measurement, then the points' first few of each kind.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

fn summary(points: &[Point]) -> Vec<Warning> {
    /// More than this of one kind would hide the other kinds.
    const SHOWN: usize = 10;
    let mut kinds: Vec<Vec<&Warning>> = Vec::new();
    for warning in points.iter().flat_map(Point::warnings) {
        match kinds.iter_mut().find(|kind| discriminant(kind[0].kind()) == discriminant(warning.kind())) {
            Some(kind) => kind.push(warning),
            None => kinds.push(vec![warning]),
        }
    }
    let mut summary = Vec::new();
    for kind in kinds {
        summary.extend(kind.iter().take(SHOWN).map(|&warning| warning.clone()));
        if kind.len() > SHOWN {
            summary.push(WarningKind::More { count: kind.len() - SHOWN }.everywhere());
        }
    }
    summary
}

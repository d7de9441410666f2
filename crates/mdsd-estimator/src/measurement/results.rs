//! All of a measurement's points, and the summary of their warnings.

use std::mem::discriminant;

use super::summary::Order;
use super::{FiberLength, Point, Summary, Warning, WarningKind};

/// What [`Measurement::analyze`](crate::Measurement::analyze) found.
///
/// It displays as its summary and a table for each point, without the warnings.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Results {
    modes: usize,
    summary: Summary,
    points: Vec<Point>,
    warnings: Vec<Warning>,
}

impl Results {
    pub(super) fn new(modes: usize, points: Vec<Point>, order: &Order, mut warnings: Vec<Warning>) -> Self {
        warnings.extend(first_of_each_kind(&points));
        let summary = Summary::new(modes, &points, order);
        warnings.extend(summary.doubt_of_dispersion(order));
        Self { modes, summary, points, warnings }
    }

    /// With each row's index replaced by that of its origin, if the rows were interpolated.
    pub(super) fn with_rows_of(mut self, origins: Option<&[usize]>) -> Self {
        let Some(origins) = origins else { return self };
        let of_points = self.points.iter_mut().flat_map(|point| {
            point.rows.iter_mut().for_each(|row| *row = origins[*row]);
            &mut point.warnings
        });
        for row in of_points.chain(&mut self.warnings).filter_map(|warning| warning.place.row.as_mut()) {
            *row = origins[*row];
        }
        self
    }

    /// The figures of the whole band that a data sheet quotes.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The results of a fiber with this length, whose summary also has each figure per km or per √km.
    #[must_use]
    pub fn with_length(mut self, length: FiberLength) -> Self {
        self.summary.length = Some(length.settled(self.middle()));
        self
    }

    /// One point for each carrier, by ascending frequency. There is at least one.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The point to show if only one is shown: the first with modes from the sweep's middle on, if any has them.
    pub fn middle(&self) -> &Point {
        let (lower, upper) = self.points.split_at(self.points.len() / 2);
        upper.iter().chain(lower.iter().rev()).find(|point| point.modes().is_some()).unwrap_or(&upper[0])
    }

    /// The number of modes N.
    pub fn mode_count(&self) -> usize {
        self.modes
    }

    /// The [names of the fiber's modes](crate::Measurement::mode_names), in the order of a Jones vector's components.
    pub fn mode_names(&self) -> Option<&[String]> {
        self.points[0].mode_names.as_deref()
    }

    /// The warnings to show a person: those about the whole measurement, then the points' first few of each kind.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

fn first_of_each_kind(points: &[Point]) -> Vec<Warning> {
    /// More than this of one kind would hide the other kinds.
    const ROWS_SHOWN: usize = 10;
    const CARRIERS_SHOWN: usize = 3;
    let mut kinds: Vec<Vec<&Warning>> = Vec::new();
    for warning in points.iter().flat_map(Point::warnings) {
        let cause = |warning: &Warning| (discriminant(warning.kind()), warning.kind().observable());
        match kinds.iter_mut().find(|kind| cause(kind[0]) == cause(warning)) {
            // What holds for the whole measurement is said once.
            Some(_) if warning.place().is_whole() && points.len() > 1 => {}
            Some(kind) => kind.push(warning),
            None => kinds.push(vec![warning]),
        }
    }
    let mut summary = Vec::new();
    for kind in kinds {
        let shown = if kind[0].place().row().is_some() { ROWS_SHOWN } else { CARRIERS_SHOWN };
        summary.extend(kind.iter().take(shown).map(|&warning| warning.clone()));
        if kind.len() > shown {
            summary.push(WarningKind::More { count: kind.len() - shown }.everywhere());
        }
    }
    summary
}

//! What a measurement found: its [`Results`], a [`Point`] for each carrier, and their parts.

mod drift;
mod launch;
mod point;
mod prospect;
mod pulses;
mod summary;
mod text;

use crate::place::Place;
use crate::spectrum::Tracking;
use crate::warning::digest;
use crate::{PrincipalModes, Warning, WarningKind};
pub(crate) use drift::Movement;
pub use drift::{Drift, DriftStatus};
pub use launch::{ConverterStatus, Launch, LaunchStatus};
pub(crate) use point::DelayResults;
pub use point::Point;
pub(crate) use prospect::Prospect;
pub use pulses::PulseSummary;
pub(crate) use pulses::Pulses;
pub use summary::{BudgetLine, FiberLength, GroupSummary, ModeCoupling, PerLength, Summary};
pub(crate) use summary::{Order, Visits};

pub use crate::spectrum::text::overlap_text;
pub use crate::spectrum::{MOST_COVARIANCE_MODES, ModeGroup, PositiveLoss, Subspace, Unresolved};
pub use crate::uncertainty::{ErrorBudget, ErrorSource, decimals_for_two_digits, without_minus_zero};

/// What [`Measurement::analyze`](crate::Measurement::analyze) found.
///
/// It displays as its summary and a table for each point, without the warnings and the notes.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Results {
    modes: usize,
    summary: Summary,
    points: Vec<Point>,
    warnings: Vec<Warning>,
    notes: Vec<Warning>,
    pub(crate) assumptions: Vec<String>,
    #[cfg_attr(feature = "serde", serde(serialize_with = "labels_as_map"))]
    labels: Vec<(String, String)>,
    #[cfg_attr(feature = "serde", serde(skip))]
    order: Order,
}

impl Results {
    /// `of_input` are the warnings and notes that belong to no point.
    pub(crate) fn new(modes: usize, mut points: Vec<Point>, order: Order, of_input: Vec<Warning>) -> Self {
        let all = digest(of_input.iter().chain(points.iter().flat_map(Point::warnings)));
        let (notes, warnings) = all.into_iter().partition(Warning::is_note);
        for point in &mut points {
            point.notes = point.warnings.extract_if(.., |warning| warning.is_note()).collect();
        }
        let summary = Summary::new(modes, &points, &order, None);
        Self { modes, summary, points, warnings, notes, assumptions: Vec::new(), labels: Vec::new(), order }
            .with_the_summarys_remarks()
    }

    fn with_the_summarys_remarks(mut self) -> Self {
        for remark in &self.summary.remarks {
            if remark.is_note() { &mut self.notes } else { &mut self.warnings }.push(remark.clone());
        }
        self
    }

    pub(crate) fn with_notes(mut self, notes: impl IntoIterator<Item = Warning>) -> Self {
        self.notes.extend(notes);
        self
    }

    /// With each row's index replaced by that of its origin, if the rows were interpolated.
    pub(crate) fn with_rows_of(mut self, origins: Option<&[usize]>) -> Self {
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

    /// The results of a fiber with this length, whose summary also has each figure per km or per √km. A short length may
    /// also settle a dispersion that phases leave open.
    #[must_use]
    pub fn with_length(mut self, length: FiberLength) -> Self {
        self.points.iter_mut().for_each(|point| point.length_km = Some(length.km()));
        for list in [&mut self.warnings, &mut self.notes] {
            list.retain(|remark| !self.summary.remarks.contains(remark));
        }
        self.summary = Summary::new(self.modes, &self.points, &self.order, Some(length));
        self.with_the_summarys_remarks()
    }

    /// With a text for the report and the JSON, such as the fiber's name. It replaces an earlier one of the same key.
    #[must_use]
    pub fn with_label(mut self, key: impl Into<String>, text: impl Into<String>) -> Self {
        let key = key.into();
        self.labels.retain(|(own, _)| *own != key);
        self.labels.push((key, text.into()));
        self
    }

    /// Those keys and texts, in the order in which they were given.
    pub fn labels(&self) -> &[(String, String)] {
        &self.labels
    }

    /// What the intervals take for granted and this measurement did not check, in sentences.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// One point for each carrier, by ascending frequency. There is at least one.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The point to show if only one is shown: the first with modes from the sweep's middle on, if any has them.
    pub fn middle(&self) -> &Point {
        middle(&self.points)
    }

    /// The number of modes N.
    pub fn mode_count(&self) -> usize {
        self.modes
    }

    /// The [names of the fiber's modes](crate::Measurement::mode_names), in the order of a Jones vector's components.
    pub fn mode_names(&self) -> Option<&[String]> {
        self.points[0].mode_names.as_deref()
    }

    /// What is wrong, as a person should see it: each cause once for all its carriers, and with its first few rows.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The routine remarks, likewise. A sound measurement has some, and they are no reason to doubt it.
    pub fn notes(&self) -> &[Warning] {
        &self.notes
    }
}

#[cfg(feature = "serde")]
fn labels_as_map<S: serde::Serializer>(labels: &[(String, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(labels.iter().map(|(key, text)| (key, text)))
}

pub(crate) fn middle(points: &[Point]) -> &Point {
    let (lower, upper) = points.split_at(points.len() / 2);
    upper.iter().chain(lower.iter().rev()).find(|point| point.modes().is_some()).unwrap_or(&upper[0])
}

/// Tracks the modes over the points that have them.
pub(crate) fn track(points: &mut [Point]) {
    let with_modes: Vec<&PrincipalModes> = points.iter().filter_map(Point::modes).collect();
    if with_modes.len() < 2 {
        return;
    }
    let Tracking { tracks, doubts } = Tracking::of(&with_modes);
    let mut tracked: Vec<&mut Point> = points.iter_mut().filter(|point| point.modes().is_some()).collect();
    for (point, tracks) in tracked.iter_mut().zip(tracks.outer_iter()) {
        point.tracks = Some(tracks.to_vec());
    }
    for (index, overlap) in doubts {
        let point = &mut tracked[index];
        point.warnings.push(WarningKind::UncertainTracking { overlap }.at(Place::carrier(point.frequency_thz)));
    }
}

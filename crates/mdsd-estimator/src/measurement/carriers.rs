//! Groups a measurement's rows by carrier frequency, which a wavemeter logs with some jitter.

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::TAU;
use std::ops::Range;

use super::{Measurement, Warning, WarningKind};
use crate::Place;

/// A coarse wavemeter's accuracy, as a fraction of the frequency. A wider gap always parts two carriers.
const WIDEST_GAP: f64 = 3e-6;
/// Twice a good wavemeter's accuracy. Passes that lie farther apart were meant to be two carriers.
const WIDEST_HARMLESS: f64 = 2e-7;
/// How often a gap within one carrier's jitter stands out from it.
const FALSE_GAPS: f64 = 0.01;
/// Two carriers read the same states, but for lost shots. The two sides of one carrier's jitter share about half of their
/// readings if it had two passes or more, and none if it had one.
const LEAST_REPEATED: f64 = 2.0 / 3.0;
/// Over this phase, 2π × the width × the delays' range, the fiber does not change.
const NEGLIGIBLE_PHASE: f64 = 0.01;

#[derive(Clone)]
pub(super) struct Carrier {
    pub frequency_thz: Option<f64>,
    /// In the order of their states, so that carriers which read the same states can share a plan.
    pub rows: Vec<usize>,
}

impl Carrier {
    pub fn place(&self) -> Place {
        Place::carrier(self.frequency_thz)
    }
}

/// The rows by ascending frequency. A span is a range of positions in that order.
struct Sorted<'a> {
    measurement: &'a Measurement,
    frequencies: &'a [f64],
    rows: Vec<usize>,
}

impl Measurement {
    /// By ascending frequency, with a notice if unequal frequencies were joined.
    pub(super) fn carriers(&self) -> (Vec<Carrier>, Option<Warning>) {
        let carrier = |frequency_thz, rows: &[usize]| {
            let mut rows = rows.to_vec();
            rows.sort_by_key(|&row| (self.columns.states[row], row));
            Carrier { frequency_thz, rows }
        };
        let mut rows: Vec<usize> = (0..self.columns.states.len()).collect();
        let Some(frequencies) = &self.columns.frequencies else { return (vec![carrier(None, &rows)], None) };
        rows.sort_by(|&a, &b| frequencies[a].total_cmp(&frequencies[b]));
        let sorted = Sorted { measurement: self, frequencies, rows };
        let spans = match self.carrier_tolerance_thz {
            Some(tolerance) => sorted.split(tolerance),
            None => sorted.joined(),
        };
        let widest = spans.iter().map(|span| sorted.width(span)).fold(0.0, f64::max);
        let notice = WarningKind::FrequenciesJoined { carriers: spans.len(), widest_ghz: widest * 1e3 };
        let carriers = spans.into_iter().map(|span| carrier(Some(sorted.mean(&span)), &sorted.rows[span]));
        (carriers.collect(), (widest > 0.0).then(|| notice.everywhere()))
    }

    pub(super) fn distinct_states(&self, rows: impl IntoIterator<Item = usize>) -> usize {
        let mut states: Vec<usize> = rows.into_iter().map(|row| self.columns.states[row]).collect();
        states.sort_unstable();
        states.dedup();
        states.len()
    }
}

impl Sorted<'_> {
    fn frequency(&self, position: usize) -> f64 {
        self.frequencies[self.rows[position]]
    }

    fn width(&self, span: &Range<usize>) -> f64 {
        self.frequency(span.end - 1) - self.frequency(span.start)
    }

    /// Exact if the frequencies are all equal.
    fn mean(&self, span: &Range<usize>) -> f64 {
        let first = self.frequency(span.start);
        first + span.clone().map(|position| self.frequency(position) - first).sum::<f64>() / span.len() as f64
    }

    /// Splits at every gap wider than `tolerance`.
    fn split(&self, tolerance: f64) -> Vec<Range<usize>> {
        let count = self.rows.len();
        let gaps = (1..count).filter(|&position| self.frequency(position) - self.frequency(position - 1) > tolerance);
        let edges: Vec<usize> = [0].into_iter().chain(gaps).chain([count]).collect();
        edges.windows(2).map(|edge| edge[0]..edge[1]).collect()
    }

    /// Joins equal frequencies, and then neighbors from the narrowest gap on, unless they [are two](Self::are_two).
    fn joined(&self) -> Vec<Range<usize>> {
        let mut edges: BTreeSet<usize> = self.split(0.0).iter().flat_map(|span| [span.start, span.end]).collect();
        let gap = |edge: usize| self.frequency(edge) - self.frequency(edge - 1);
        let is_narrow =
            |&edge: &usize| (1..self.rows.len()).contains(&edge) && gap(edge) <= WIDEST_GAP * self.frequency(0).abs();
        // The bits of positive numbers are in their order.
        let queued = |edge: usize| (gap(edge).to_bits(), edge);
        let mut queue: BTreeSet<_> = edges.iter().copied().filter(is_narrow).map(queued).collect();
        while let Some((_, edge)) = queue.pop_first() {
            let (Some(&start), Some(&end)) = (edges.range(..edge).next_back(), edges.range(edge + 1..).next()) else {
                continue;
            };
            if !self.are_two(&(start..edge), &(edge..end)) {
                edges.remove(&edge);
                // The span has grown, so what was decided at its ends may no longer hold.
                queue.extend([start, end].into_iter().filter(is_narrow).map(queued));
            }
        }
        edges.iter().zip(edges.iter().skip(1)).map(|(&start, &end)| start..end).collect()
    }

    /// Whether their gap stands out from their jitter, the fiber can tell them apart, and one repeats the other's states.
    fn are_two(&self, low: &Range<usize>, high: &Range<usize>) -> bool {
        let whole = low.start..high.end;
        let (jitter, fewer) = (self.width(low).max(self.width(high)), low.len().min(high.len()));
        let gap = self.frequency(high.start) - self.frequency(low.end - 1);
        (jitter / (jitter + gap)).powf(fewer as f64) < FALSE_GAPS
            && self.repeats(low, high) as f64 >= LEAST_REPEATED * fewer as f64
            && !self.is_harmless(&whole)
    }

    /// How many readings of one span have a reading of the same state to themselves in the other.
    fn repeats(&self, one: &Range<usize>, other: &Range<usize>) -> usize {
        let (fewer, more) = if one.len() < other.len() { (one, other) } else { (other, one) };
        let state = |position: usize| self.measurement.columns.states[self.rows[position]];
        let mut unmatched = HashMap::<usize, usize>::new();
        fewer.clone().for_each(|position| *unmatched.entry(state(position)).or_default() += 1);
        let mut is_matched =
            |position: usize| unmatched.get_mut(&state(position)).filter(|count| **count > 0).map(|count| *count -= 1);
        more.clone().filter_map(&mut is_matched).count()
    }

    /// Whether a span is narrow against both a wavemeter's accuracy and the fiber's bandwidth.
    fn is_harmless(&self, span: &Range<usize>) -> bool {
        let width = self.width(span);
        width <= WIDEST_HARMLESS * self.frequency(0).abs() && TAU * width * self.delay_range(span) < NEGLIGIBLE_PHASE
    }

    /// Without delays the fiber's bandwidth is not known, and the wavemeter's accuracy alone decides.
    fn delay_range(&self, span: &Range<usize>) -> f64 {
        let rows = &self.rows[span.clone()];
        let Some(delays) = self.measurement.delays_of(rows) else { return 0.0 };
        delays.fold(f64::NEG_INFINITY, |a, &b| a.max(b)) - delays.fold(f64::INFINITY, |a, &b| a.min(b))
    }
}

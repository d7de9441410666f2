//! Groups a measurement's rows by carrier frequency, which a wavemeter logs with some jitter.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::Array1;
use rayon::prelude::*;

use super::Measurement;
use super::columns::select;
use crate::arrays::span;
use crate::place::Place;
use crate::{Warning, WarningKind, parallel};

/// A coarse wavemeter's accuracy, as a fraction of the frequency. A wider gap always parts two carriers.
pub(super) const WIDEST_GAP: f64 = 3e-6;
/// Twice a good wavemeter's accuracy. Passes that lie farther apart were meant to be two carriers.
const WIDEST_HARMLESS: f64 = 2e-7;
/// How often a gap within one carrier's jitter stands out from it.
const FALSE_GAPS: f64 = 0.01;
/// Two carriers read the same states, but for one lost shot or this share of them. The two sides of one carrier's jitter
/// share about half of their readings if it had a few passes, and none if it had one.
const MOST_LOST: f64 = 0.1;
/// Over this phase, 2π × the width × the delays' range, the fiber does not change.
const NEGLIGIBLE_PHASE: f64 = 0.01;

pub(crate) struct Carrier {
    pub frequency_thz: Option<f64>,
    /// In the order of their states, and then of their times.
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
            let time = |row: usize| self.columns.times.as_ref().map_or(0.0, |times| times[row]);
            let states = &self.columns.states;
            rows.sort_unstable_by(|&a, &b| {
                states[a].cmp(&states[b]).then_with(|| time(a).total_cmp(&time(b))).then(a.cmp(&b))
            });
            Carrier { frequency_thz, rows }
        };
        let mut rows: Vec<usize> = (0..self.columns.states.len()).collect();
        let Some(frequencies) = &self.columns.frequencies else { return (vec![carrier(None, &rows)], None) };
        rows.par_sort_by(|&a, &b| frequencies[a].total_cmp(&frequencies[b]));
        let sorted = Sorted { measurement: self, frequencies, rows };
        let spans = match self.carrier_tolerance_thz {
            Some(tolerance) => sorted.split(tolerance),
            None => sorted.joined_where_harmless(&sorted.without_jitter()),
        };
        let widest = spans.iter().map(|span| sorted.width(span)).fold(0.0, f64::max);
        let notice = WarningKind::FrequenciesJoined { carriers: spans.len(), widest_ghz: widest * 1e3 };
        let carriers = parallel::map(spans, |span| carrier(Some(sorted.mean(&span)), &sorted.rows[span]));
        (carriers, (widest > 0.0).then(|| notice.everywhere()))
    }

    /// Whether rows that span this width are narrow against both a wavemeter's accuracy and the fiber's bandwidth. Without
    /// delays that bandwidth is not known, and the accuracy alone decides.
    pub(super) fn is_one_frequency(&self, rows: &[usize], width: f64) -> bool {
        let frequency = self.columns.frequencies.as_ref().map_or(0.0, |all| all[rows[0]].abs());
        let range = |delays: Array1<f64>| span(delays.iter().copied());
        width <= WIDEST_HARMLESS * frequency && TAU * width * self.delays_of(rows).map_or(0.0, range) < NEGLIGIBLE_PHASE
    }

    pub(super) fn distinct_states(&self, rows: impl IntoIterator<Item = usize>) -> usize {
        let mut is_read = vec![false; self.set.shots()];
        rows.into_iter().filter(|&row| !std::mem::replace(&mut is_read[self.columns.states[row]], true)).count()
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
    fn without_jitter(&self) -> Vec<Range<usize>> {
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

    /// Joins each run of close spans that the fiber cannot tell apart. A fine sweep is one long run, and stays as it is.
    fn joined_where_harmless(&self, spans: &[Range<usize>]) -> Vec<Range<usize>> {
        let accuracy = 0.5 * WIDEST_HARMLESS * self.frequency(0).abs();
        let is_close =
            |a: &Range<usize>, b: &Range<usize>| self.frequency(b.start) - self.frequency(a.end - 1) <= accuracy;
        let mut joined = Vec::new();
        for run in spans.chunk_by(is_close) {
            let whole = run[0].start..run[run.len() - 1].end;
            if run.len() > 1 && self.measurement.is_one_frequency(&self.rows[whole.clone()], self.width(&whole)) {
                joined.push(whole);
            } else {
                joined.extend_from_slice(run);
            }
        }
        joined
    }

    /// Whether their gap stands out from their jitter, and one repeats the other's states.
    fn are_two(&self, low: &Range<usize>, high: &Range<usize>) -> bool {
        let (jitter, fewer) = (self.width(low).max(self.width(high)), low.len().min(high.len()));
        let gap = self.frequency(high.start) - self.frequency(low.end - 1);
        (jitter / (jitter + gap)).powf(fewer as f64) < FALSE_GAPS
            && self.repeats(low, high) >= (fewer - (MOST_LOST * fewer as f64).ceil() as usize).max(1)
    }

    /// How many readings of one span have a reading of the same state to themselves in the other.
    fn repeats(&self, one: &Range<usize>, other: &Range<usize>) -> usize {
        let [one, other] = [one, other].map(|span| {
            let mut states = select(&self.measurement.columns.states, &self.rows[span.clone()]);
            states.sort_unstable();
            states
        });
        let mut unmatched = other.iter().peekable();
        let is_matched = |state: &&usize| {
            while unmatched.next_if(|other| other < state).is_some() {}
            unmatched.next_if_eq(state).is_some()
        };
        one.iter().filter(is_matched).count()
    }
}

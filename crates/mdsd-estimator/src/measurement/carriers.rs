//! Groups a measurement's rows by carrier frequency, which a wavemeter logs with some jitter.

use std::f64::consts::TAU;
use std::ops::Range;

use super::{Measurement, Warning, WarningKind};
use crate::Place;

/// The tolerances that are tried, as fractions of the frequency: from exact to a coarse wavemeter's.
const TOLERANCES: [f64; 7] = [0.0, 1e-8, 3e-8, 1e-7, 3e-7, 1e-6, 3e-6];
/// A good wavemeter's accuracy, as a fraction. Passes that lie within twice this may be of one carrier.
const ACCURACY: f64 = 1e-7;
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
    /// By ascending frequency, with a notice if unequal frequencies were joined. A fit takes `needed` states.
    pub(super) fn carriers(&self, needed: usize) -> (Vec<Carrier>, Option<Warning>) {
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
            None => sorted.joined_where_harmless(sorted.most_complete(needed)),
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

    /// The split with the most spans that have enough states, then the most rows in those, then the least tolerance.
    fn most_complete(&self, needed: usize) -> Vec<Range<usize>> {
        let is_complete = |span: &&Range<usize>| {
            span.len() >= needed
                && self.measurement.distinct_states(self.rows[(*span).clone()].iter().copied()) >= needed
        };
        let mut best = self.split(0.0);
        let mut best_score = (0, 0);
        for tolerance in TOLERANCES {
            let spans = self.split(tolerance * self.frequency(0).abs());
            let lengths: Vec<usize> = spans.iter().filter(is_complete).map(Range::len).collect();
            let score = (lengths.len(), lengths.iter().sum());
            if score > best_score {
                best_score = score;
                best = spans;
            }
            if best_score.1 == self.rows.len() {
                break;
            }
        }
        best
    }

    /// Joins each run of spans that is narrow against both a wavemeter's accuracy and the fiber's bandwidth.
    fn joined_where_harmless(&self, spans: Vec<Range<usize>>) -> Vec<Range<usize>> {
        let accuracy = ACCURACY * self.frequency(0).abs();
        let is_close =
            |a: &Range<usize>, b: &Range<usize>| self.frequency(b.start) - self.frequency(a.end - 1) <= accuracy;
        let mut joined = Vec::new();
        for run in spans.chunk_by(is_close) {
            let whole = run[0].start..run[run.len() - 1].end;
            let width = self.width(&whole);
            if run.len() > 1 && width <= 2.0 * accuracy && TAU * width * self.delay_range(&whole) < NEGLIGIBLE_PHASE {
                joined.push(whole);
            } else {
                joined.extend_from_slice(run);
            }
        }
        joined
    }

    /// Without delays the fiber's bandwidth is not known, and the wavemeter's accuracy alone decides.
    fn delay_range(&self, span: &Range<usize>) -> f64 {
        let rows = &self.rows[span.clone()];
        let Some(delays) = self.measurement.delays_of(rows) else { return 0.0 };
        delays.fold(f64::NEG_INFINITY, |a, &b| a.max(b)) - delays.fold(f64::INFINITY, |a, &b| a.min(b))
    }
}

//! All the traces of a measurement → their readings. Of each trace, only a few bins are kept.

use ndarray::{ArrayView2, AsArray, Ix2};
use num_traits::AsPrimitive;

use super::channel::{Channel, TimingMethod};
use super::moment::Analyzer;
use super::record::Record;
use super::review::{Observed, review};
use super::timing::Timing;
use crate::error::check_length;
use crate::{Error, Result};
use stokes_core::parallel;

/// The pulse and the noise are learned from this many shots, which give σ to a few percent,
const MOST_SHOTS: usize = 384;
/// or from as many as have this many samples (16 MB),
const MOST_SAMPLES: usize = 1 << 21;
/// but from no fewer shots than this, and no fewer parts of the source, since one may be dark.
const LEAST_SHOTS: usize = 3;

/// What one trigger records: the pulse after the fiber, and perhaps a tap of the launched one.
///
/// This is what was recorded in a shot. A simulated shot's truth is
/// [`fiber_sim::Shot`](https://docs.rs/fiber-sim/0.2/fiber_sim/struct.Shot.html).
#[derive(Debug, Clone, PartialEq)]
pub struct Shot {
    signal: Record,
    reference: Option<Record>,
}

impl Shot {
    /// A shot with no reference.
    pub fn new(signal: Record) -> Self {
        Self { signal, reference: None }
    }

    /// Adds the tap. Its delay is subtracted, which cancels trigger jitter, and its area gives the
    /// launched energy. Either all the shots of a measurement have one, or none.
    #[must_use]
    pub fn reference(self, reference: Record) -> Self {
        Self { reference: Some(reference), ..self }
    }

    fn samples(&self) -> usize {
        self.signal.samples.len() + self.reference.as_ref().map_or(0, |reference| reference.samples.len())
    }
}

/// Why the traces of a source could not be timed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum SourceError<E> {
    /// The source could not give a part.
    #[error(transparent)]
    Read(E),
    /// A trace was refused.
    #[error("part {part}: {cause}")]
    Trace {
        /// The part that holds it.
        part: usize,
        /// What is wrong.
        cause: Error,
    },
    /// The source is empty, or a setting was refused.
    #[error(transparent)]
    Whole(Error),
}

/// Times all the traces of a measurement, with σ from the noise that they show together.
///
/// ```
/// use pulse_timing::{Timer, TimingMethod};
/// use stokes_core::random;
///
/// // 20 traces of 12-bit counts, 0.2 ns apart, each with its pulse 10 ps after the last.
/// let mut rng = random::seeded(1, 0);
/// let traces = ndarray::Array2::from_shape_fn((20, 400), |(trace, sample)| {
///     let time_ns = 0.2 * sample as f64 - 40.0 - 0.01 * trace as f64;
///     (3000.0 * (-(time_ns / 5.0).powi(2)).exp() + 4.0 * random::normal(&mut rng)).round() as i16
/// });
/// let timing = Timer::new().method(TimingMethod::Template).time(&traces, -40.0, 0.2)?;
/// let last = timing.traces()[19].reading().unwrap();
/// assert!(last.delay_std < 0.002 && (last.delay - 0.19).abs() < 4.0 * last.delay_std);
/// assert_eq!(timing.warnings(), []);
/// # Ok::<(), pulse_timing::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
#[must_use]
pub struct Timer {
    method: TimingMethod,
    analyzer: Analyzer,
    reference_analyzer: Option<Analyzer>,
    pulse: Option<Record>,
}

/// The shots of one part of a source.
struct Part {
    index: usize,
    shots: Vec<Shot>,
}

impl Timer {
    /// First moments over the whole record.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method, for the signal and the reference alike.
    pub fn method(self, method: TimingMethod) -> Self {
        Self { method, ..self }
    }

    /// Sets the signal's window, baseline, rule and noise. A template keeps within the window and
    /// takes a given noise; it fits its own baseline and needs no rule.
    pub fn analyzer(self, analyzer: Analyzer) -> Self {
        Self { analyzer, ..self }
    }

    /// Sets the same for the reference, whose pulse may come at another time. The default is [`Analyzer::new`].
    pub fn reference_analyzer(self, analyzer: Analyzer) -> Self {
        Self { reference_analyzer: Some(analyzer), ..self }
    }

    /// Times the signal against this pulse, in place of the average of the traces, and so sets the
    /// method. Its size, sign, start and sample rate are free, and its unit of time is the traces'.
    pub fn template(self, pulse: Record) -> Self {
        Self { method: TimingMethod::Template, pulse: Some(pulse), ..self }
    }

    /// Times an array of (trace, sample), of any float or integer type, whose traces all have samples
    /// at `start`, `start` + `interval`, ….
    ///
    /// # Errors
    /// [`Error::TooShort`] for no traces, or under two samples in the window; [`Error::NoTemplate`];
    /// [`Error::Value`] or [`Error::Parameter`] for a number that is not finite or in range. The index
    /// of a sample counts through the whole array, row by row.
    pub fn time<'a, T: AsPrimitive<f64> + Sync>(
        &self,
        traces: impl AsArray<'a, T, Ix2>,
        start: f64,
        interval: f64,
    ) -> Result<Timing> {
        let traces = traces.into();
        self.time_rows(traces.nrows(), |row| Ok(Shot::new(row_record(traces, row, start, interval)?)))
    }

    /// [`time`](Self::time), with a [reference](Shot::reference) for each trace on the same time base.
    ///
    /// # Errors
    /// Those of [`time`](Self::time), and [`Error::Length`] unless the arrays have as many rows.
    pub fn time_with_reference<'a, 'b, T: AsPrimitive<f64> + Sync>(
        &self,
        traces: impl AsArray<'a, T, Ix2>,
        references: impl AsArray<'b, T, Ix2>,
        start: f64,
        interval: f64,
    ) -> Result<Timing> {
        let traces = traces.into();
        let references = references.into();
        check_length("references", traces.nrows(), references.nrows())?;
        self.time_rows(traces.nrows(), |row| {
            let signal = row_record(traces, row, start, interval)?;
            Ok(Shot::new(signal).reference(row_record(references, row, start, interval)?))
        })
    }

    fn time_rows(&self, rows: usize, read: impl Fn(usize) -> Result<Shot> + Sync) -> Result<Timing> {
        self.time_source(rows, |row| Ok(vec![read(row)?])).map_err(|error| match error {
            SourceError::Read(cause) | SourceError::Trace { cause, .. } | SourceError::Whole(cause) => cause,
        })
    }

    /// Times the shots of a source with `parts` parts, such as files. `read` gives the shots of one.
    ///
    /// Each part is read once, in parallel and in any order. A bounded sample from all over the source
    /// is held in memory to learn the pulse and the noise. Of the others only the results and a coarse profile are kept.
    /// Nothing depends on the number of threads.
    ///
    /// # Errors
    /// Those of `read`, and those of [`time`](Self::time) with their part. A template also refuses a
    /// trace whose sample rate is not that of the others.
    pub fn time_source<E: Send>(
        &self,
        parts: usize,
        read: impl Fn(usize) -> std::result::Result<Vec<Shot>, E> + Sync,
    ) -> std::result::Result<Timing, SourceError<E>> {
        let read = |index: usize| read(index).map(|shots| Part { index, shots }).map_err(SourceError::Read);
        let mut unread = spread_order(parts);
        let held = read_sample(&mut unread, &read)?;
        let channels = self.learn(&held).map_err(SourceError::Whole)?;

        let observe = |part: Part| {
            let observed = parallel::try_map(&part.shots, |shot| channels.observe(part.index, shot));
            observed.map_err(|cause| SourceError::Trace { part: part.index, cause })
        };
        let mut observed = Vec::from_iter(parallel::try_map(held, observe)?.into_iter().flatten());
        // One part for each thread at a time. A thread that waits within a part may take up another,
        // so only short batches bound the memory; small parts come in longer ones, to keep all busy.
        let mut unread: Vec<usize> = unread.collect();
        unread.sort_unstable();
        for batch in unread.chunks(channels.parts_at_once) {
            observed.extend(parallel::try_map(batch, |&index| observe(read(index)?))?.into_iter().flatten());
        }
        observed.sort_by_key(|shot| shot.part);
        Ok(review(self.method, &channels.signal, channels.reference.as_ref(), observed))
    }

    fn learn(&self, held: &[Part]) -> Result<Channels> {
        // What was read past the sample's end, for the sake of the threads, must not change the result.
        let parts = &held[..filling(held.iter().map(|part| &part.shots[..])).unwrap_or(held.len())];
        let shots = sample_of(parts);
        if shots.is_empty() {
            return Err(Error::TooShort { what: "traces", found: 0, needed: 1 });
        }
        let signals: Vec<&Record> = shots.iter().map(|shot| &shot.signal).collect();
        let references: Vec<&Record> = shots.iter().filter_map(|shot| shot.reference.as_ref()).collect();
        let learn_reference =
            || Channel::learn(&references, self.method, self.reference_analyzer.unwrap_or_default(), None);
        let largest_part = parts.iter().map(|part| part.shots.iter().map(Shot::samples).sum()).fold(1, usize::max);
        Ok(Channels {
            signal: Channel::learn(&signals, self.method, self.analyzer, self.pulse.as_ref())?,
            reference: (!references.is_empty()).then(learn_reference).transpose()?,
            parts_at_once: (MOST_SAMPLES / largest_part).max(rayon::current_num_threads()),
        })
    }
}

struct Channels {
    signal: Channel,
    reference: Option<Channel>,
    /// How many parts may be in memory together.
    parts_at_once: usize,
}

impl Channels {
    fn observe(&self, part: usize, shot: &Shot) -> Result<Observed> {
        check_length("references in a shot", self.reference.iter().len(), shot.reference.iter().len())?;
        let reference = self.reference.as_ref().zip(shot.reference.as_ref());
        Ok(Observed {
            part,
            interval: shot.signal.interval,
            signal: self.signal.observe(&shot.signal)?,
            reference: reference.map(|(channel, record)| channel.observe(record)).transpose()?,
        })
    }
}

fn row_record<T: AsPrimitive<f64>>(array: ArrayView2<'_, T>, row: usize, start: f64, interval: f64) -> Result<Record> {
    Record::new(array.row(row).iter().copied(), start, interval).map_err(|mut error| {
        if let Error::Value { index, .. } = &mut error {
            *index += row * array.ncols();
        }
        error
    })
}

/// The numbers below `count`, in an order whose every beginning is spread over them all.
///
/// The stride is near the golden section, so that it falls in step with no period of a schedule.
fn spread_order(count: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;
    let is_coprime = |&stride: &usize| {
        let mut pair = [stride, count];
        while pair[1] > 0 {
            pair = [pair[1], pair[0] % pair[1]];
        }
        pair[0] == 1
    };
    let stride = ((GOLDEN_SECTION * count as f64) as usize..count).find(is_coprime).unwrap_or(1);
    std::iter::successors(Some(0), move |index| Some((index + stride) % count.max(1))).take(count)
}

/// How many of these lists of shots fill the sample, if they do.
fn filling<'a>(lists: impl IntoIterator<Item = &'a [Shot]>) -> Option<usize> {
    let mut shots = 0;
    let mut samples = 0;
    let last = lists.into_iter().enumerate().position(|(before, list)| {
        shots += list.len();
        samples += list.iter().map(Shot::samples).sum::<usize>();
        before + 1 >= LEAST_SHOTS && (shots >= MOST_SHOTS || samples >= MOST_SAMPLES)
    })?;
    Some(last + 1)
}

/// The shots to learn from, in an order whose every beginning is spread over the source. They are the same whether
/// the source has one part, or a part for each shot.
fn sample_of(parts: &[Part]) -> Vec<&Shot> {
    let mut parts = Vec::from_iter(parts);
    parts.sort_by_key(|part| part.index);
    let shots: Vec<&Shot> = parts.into_iter().flat_map(|part| &part.shots).collect();
    let count = filling(spread_order(shots.len()).map(|index| std::slice::from_ref(shots[index])));
    let mut chosen: Vec<usize> = spread_order(shots.len()).take(count.unwrap_or(shots.len())).collect();
    chosen.sort_unstable();
    spread_order(chosen.len()).map(|index| shots[chosen[index]]).collect()
}

fn read_sample<E: Send>(
    unread: &mut impl Iterator<Item = usize>,
    read: &(impl Fn(usize) -> std::result::Result<Part, E> + Sync),
) -> std::result::Result<Vec<Part>, E> {
    let mut held = Vec::new();
    while filling(held.iter().map(|part: &Part| &part.shots[..])).is_none() {
        // The batches grow with what is held, which keeps the threads busy and overshoots by little.
        let batch: Vec<usize> = unread.take(rayon::current_num_threads().max(held.len() / 8)).collect();
        if batch.is_empty() {
            break;
        }
        held.extend(parallel::try_map(batch, read)?);
    }
    Ok(held)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_spread_order_visits_each_part_once() {
        for count in 0..200 {
            let mut order: Vec<usize> = super::spread_order(count).collect();
            order.sort_unstable();
            assert!(order.into_iter().eq(0..count));
        }
    }
}

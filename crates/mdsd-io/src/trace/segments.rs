//! Rows → traces, checked against the counts that the file states.

use std::ops::Range;

use stokes_core::message::{Message, Remedy};

use super::clock::{Clock, LONG_INTERVAL_S, SAME_INTERVAL, no_unit_of_time};
use super::rows::Rows;
use super::timebase::{self, Timebase};
use super::{MAX_SEGMENTS, Recording, Trace, TraceReader, check_time_base};
use crate::error::{at_line, fault, malformed, unsettled};
use crate::remark::Remarks;
use crate::text::names::scaled;
use crate::{Error, Remark, Result, limits, settings};

/// A signal that never falls in this many samples is no pulse.
const FEWEST_FOR_A_RAMP: usize = 16;

/// What the head of a text export says of one channel.
pub(super) struct ChannelPlan {
    pub(super) name: String,
    pub(super) column: usize,
    /// The power of ten of the values' unit.
    pub(super) exponent: i32,
    pub(super) clock: Clock,
    /// Whether a column was taken for the time only because of where it stands.
    pub(super) is_time_guessed: bool,
    pub(super) stated_length: Option<usize>,
    pub(super) stated_segments: Option<usize>,
    pub(super) remarks: Remarks,
}

struct Splitter {
    rows: Rows,
    plan: ChannelPlan,
}

pub(super) fn split(rows: Rows, plan: ChannelPlan, reader: &TraceReader) -> Result<Recording> {
    let count = rows.values.len();
    if count < 2 {
        return Err(malformed("the file has fewer than two samples"));
    }
    let mut splitter = Splitter { rows, plan };
    let restart = splitter.length_between_restarts()?;
    let length = match reader.segment_length {
        Some(length) if length < 2 || !count.is_multiple_of(length) || restart.is_some_and(|own| own != length) => {
            return Err(malformed(format!("the file's {count} samples do not make segments of {length}")));
        }
        Some(length) => length,
        None => {
            let length = restart.map_or_else(|| splitter.stated_length(), Ok)?;
            splitter.check_counts(length);
            length
        }
    };
    limits::check("segments", (count / length) as u64, MAX_SEGMENTS)?;
    let traces = splitter.traces(length, restart.is_none())?;
    if matches!(splitter.plan.clock, Clock::Stamped { .. }) {
        splitter.plan.remarks.extend(reader.contradictions(traces[0].start_s, traces[0].interval_s));
    }
    Ok(Recording::new(splitter.plan.name, traces, splitter.plan.remarks))
}

impl Splitter {
    fn warn(&mut self, remark: Remark) {
        self.plan.remarks.push(remark);
    }

    fn time_error(&self, row: usize, cause: &str) -> Error {
        let mut message = Message::new(cause);
        if self.plan.is_time_guessed {
            let remedy = Remedy::new("if the file has no times, give {} and {}");
            message = message.with_remedy(remedy.with(settings::NO_TIME_COLUMN).with(settings::INTERVAL));
        }
        at_line(self.rows.line(row), message)
    }

    /// The rows of each segment, if the time starts over.
    fn length_between_restarts(&self) -> Result<Option<usize>> {
        let times = &self.rows.times;
        let restarts = || (1..times.len()).filter(|&row| times[row] < times[row - 1]);
        let Some(length) = restarts().next() else { return Ok(None) };
        if length < 2 || !times.len().is_multiple_of(length) || !restarts().eq((length..times.len()).step_by(length)) {
            let cause = "the time goes back, but not to begin segments of equal length: are the rows out of order?";
            return Err(self.time_error(length, cause));
        }
        Ok(Some(length))
    }

    /// The rows of each segment, by the header, where the time does not start over.
    fn stated_length(&mut self) -> Result<usize> {
        let count = self.rows.values.len();
        let Some(segments) = self.plan.stated_segments.filter(|&segments| segments > 1) else { return Ok(count) };
        let length = self.plan.stated_length.unwrap_or(count / segments).min(count);
        let is_whole =
            count.is_multiple_of(length) && (self.plan.stated_length.is_some() || length * segments == count);
        if length < 2 || !is_whole {
            return Err(unsettled(
                format!("the header states {segments} segments, but the file's {count} samples do not make whole ones"),
                Remedy::new("export it again, or give their length ({})").with(settings::SEGMENT_SAMPLES),
            ));
        }
        if self.plan.stated_length.is_none() {
            self.warn(Remark::CutIntoSegments { segments });
        }
        Ok(length)
    }

    fn check_counts(&mut self, length: usize) {
        let count = self.rows.values.len();
        if let Some(stated) = self.plan.stated_length.filter(|&stated| stated != length && stated != count) {
            self.warn(Remark::SampleCount { stated, found: length });
        }
        if let Some(stated) = self.plan.stated_segments.filter(|&stated| stated > 1 && stated != count / length) {
            self.warn(Remark::SegmentCount { stated, found: count / length });
        }
    }

    /// Where the time runs on through the segments, each starts as the first does.
    fn traces(&mut self, length: usize, does_time_run_on: bool) -> Result<Vec<Trace>> {
        let count = self.rows.values.len();
        let mut traces = Vec::new();
        let mut first_row_s = None;
        for first in (0..count).step_by(length) {
            let span = self.filled(first..first + length)?;
            let Timebase { start, interval, .. } = self.timebase(&span, span.start - first)?;
            let blank_s = (span.start - first) as f64 * interval;
            let start_s = first_row_s.filter(|_| does_time_run_on).map_or(start, |first_row_s| first_row_s + blank_s);
            first_row_s.get_or_insert(start - blank_s);
            check_time_base(start_s, interval, span.len())
                .map_err(|cause| at_line(self.rows.line(span.start), cause))?;
            traces.push(Trace { start_s, interval_s: interval, samples: self.samples(span)? });
        }
        if does_time_run_on && traces.len() > 1 && !self.rows.times.is_empty() {
            self.warn(Remark::TimeRunsOn);
        }
        Ok(traces)
    }

    fn samples(&mut self, span: Range<usize>) -> Result<Vec<f64>> {
        let mut samples = Vec::new();
        if span.len() == self.rows.values.len() {
            samples = std::mem::take(&mut self.rows.values);
        } else {
            limits::append(&mut samples, &self.rows.values[span])?;
        }
        if self.plan.exponent != 0 {
            samples.iter_mut().for_each(|sample| *sample = scaled(*sample, self.plan.exponent));
        }
        let is_ramp = || samples.len() >= FEWEST_FOR_A_RAMP && samples.is_sorted() && samples.first() < samples.last();
        if self.plan.clock.column().is_none() && is_ramp() {
            self.warn(Remark::OnlyRising);
        }
        Ok(samples)
    }

    /// Some instruments leave a channel blank before and after its record.
    fn filled(&self, segment: Range<usize>) -> Result<Range<usize>> {
        let is_filled = |row: &usize| !self.rows.values[*row].is_nan();
        let start = segment.clone().find(is_filled).unwrap_or(0);
        let span = start..segment.clone().rfind(is_filled).map_or(0, |last| last + 1);
        if span.len() < 2 {
            return Err(at_line(
                self.rows.line(segment.start),
                fault("the channel has fewer than two samples", "pick another"),
            ));
        }
        match span.clone().find(|row| !is_filled(row)) {
            Some(row) => Err(at_line(self.rows.line(row), "the sample is blank or NaN, so the trace has a gap")),
            None => Ok(span),
        }
    }

    /// The line through the stamps of a span, in their own unit, as is the `stated` interval.
    fn fit(&self, span: &Range<usize>, stated: Option<f64>) -> Result<Timebase> {
        timebase::fit(&self.rows.times[span.clone()], stated)
            .map_err(|fault| self.time_error(span.start + fault.index, fault.cause))
    }

    /// Without times, nothing but its line shows that a sample is missing. Every row may have a blank line after it.
    fn check_lines(&self, span: &Range<usize>) -> Result<()> {
        let step = |row: usize| self.rows.line(row + 1) - self.rows.line(row);
        let usual = step(span.start).min(step(span.end - 2));
        match (span.start..span.end - 1).find(|&row| self.rows.times.is_empty() && step(row) != usual) {
            Some(row) => Err(at_line(
                self.rows.line(row) + 1,
                "the line has no sample and the file has no times, so the trace has a gap",
            )),
            None => Ok(()),
        }
    }

    /// In s, for a span that `blanks` rows of its segment came before.
    fn timebase(&mut self, span: &Range<usize>, blanks: usize) -> Result<Timebase> {
        /// What a fit to whole numbers may lose to rounding.
        const ROUNDING: f64 = 1e-12;
        match self.plan.clock {
            Clock::Counted { column: Some(_), .. } if (self.fit(span, None)?.interval - 1.0).abs() > ROUNDING => {
                Err(at_line(self.rows.line(span.start), "the sample numbers do not count by one"))
            }
            Clock::Counted { start_s, interval_s, .. } => {
                self.check_lines(span)?;
                Ok(Timebase { start: start_s + blanks as f64 * interval_s, interval: interval_s, has_repeats: false })
            }
            Clock::Stamped { exponent, is_assumed, stated_interval_s, .. } => {
                let line = self.fit(span, stated_interval_s.map(|stated| scaled(stated, -exponent)))?;
                let interval = scaled(line.interval, exponent);
                if line.has_repeats {
                    self.warn(Remark::RepeatedStamps);
                }
                if is_assumed && interval >= LONG_INTERVAL_S {
                    return Err(Error::Format(no_unit_of_time()));
                }
                // The header's number may be in the stamps' unit, without saying so.
                let differs = |own: f64, stated: f64| (own / stated - 1.0).abs() > SAME_INTERVAL;
                if stated_interval_s.is_some_and(|stated| differs(interval, stated) && differs(line.interval, stated)) {
                    self.warn(Remark::StatedIntervalUnused);
                }
                Ok(Timebase { start: scaled(line.start, exponent), interval, ..line })
            }
        }
    }
}

//! Rows → traces: one for each time that the clock starts over.

use std::ops::Range;

use super::Trace;
use super::columns::{Clock, Columns};
use super::rows::Rows;
use super::timebase::{self, Timebase};
use crate::Result;
use crate::error::{at_line, malformed};
use crate::text::names::scaled;

pub(super) fn split(mut rows: Rows, columns: &mut Columns) -> Result<Vec<Trace>> {
    let count = rows.values.len();
    if count < 2 {
        return Err(malformed("the file has fewer than two samples"));
    }
    if rows.even_times().is_none() {
        rows.list_times()?;
    }
    let times = rows.times();
    let restarts = || (1..times.len()).filter(|&row| times[row] < times[row - 1]);
    let length = restarts().next().unwrap_or(count);
    if length < count
        && (length < 2 || !count.is_multiple_of(length) || !restarts().eq((length..count).step_by(length)))
    {
        let cause = "the time goes back, but not to begin segments of equal length: are the rows out of order?";
        return Err(at_line(rows.line(length), cause));
    }
    let mut segments = Vec::new();
    for first in (0..count).step_by(length) {
        let span = filled(&rows, first..first + length)?;
        let (start_s, interval_s) = clock(&rows, &span, span.start - first, columns)?;
        if !(start_s.is_finite() && interval_s.is_finite() && interval_s > 0.0) {
            return Err(at_line(rows.line(span.start), "the start or the sample interval is out of range"));
        }
        let mut samples =
            if span.len() == count { std::mem::take(&mut rows.values) } else { rows.values[span].to_vec() };
        if columns.value_exponent != 0 {
            samples.iter_mut().for_each(|sample| *sample = scaled(*sample, columns.value_exponent));
        }
        segments.push(Trace { start_s, interval_s, samples });
    }
    Ok(segments)
}

/// Some instruments leave a channel blank before and after its record.
fn filled(rows: &Rows, segment: Range<usize>) -> Result<Range<usize>> {
    let is_filled = |row: &usize| !rows.values[*row].is_nan();
    let span =
        segment.clone().find(is_filled).unwrap_or(0)..segment.clone().rfind(is_filled).map_or(0, |last| last + 1);
    if span.len() < 2 {
        return Err(at_line(rows.line(segment.start), "the channel has fewer than two samples: pick another"));
    }
    match span.clone().take_while(|_| rows.has_blanks).find(|row| !is_filled(row)) {
        Some(row) => Err(at_line(rows.line(row), "the sample is blank or NaN, so the trace has a gap")),
        None => Ok(span),
    }
}

/// The start and the interval in s, for a span that `skipped` blank rows came before.
fn clock(rows: &Rows, span: &Range<usize>, skipped: usize, columns: &mut Columns) -> Result<(f64, f64)> {
    let fit = |stated| match rows.even_times() {
        Some((first, interval)) => {
            Ok(Timebase { start: first + skipped as f64 * interval, interval, has_repeats: false })
        }
        None => timebase::fit(&rows.times()[span.clone()], stated)
            .map_err(|(at, cause)| at_line(rows.line(span.start + at), cause)),
    };
    match columns.clock {
        Clock::Counted { .. } if columns.time.is_some() && (fit(None)?.interval - 1.0).abs() > 1e-12 => {
            Err(at_line(rows.line(span.start), "the sample numbers do not count by one"))
        }
        Clock::Counted { start_s, interval_s } => Ok((start_s + skipped as f64 * interval_s, interval_s)),
        Clock::Stamped { exponent, stated_interval, is_assumed } => {
            let line = fit(stated_interval)?;
            let interval_s = scaled(line.interval, exponent);
            if line.has_repeats {
                columns.warn("some time stamps repeat, so the samples were spaced evenly by a fit");
            }
            if is_assumed && interval_s >= 1e-5 {
                columns.warn("the times have no unit, and as seconds they are far apart: give their unit");
            }
            Ok((scaled(line.start, exponent), interval_s))
        }
    }
}

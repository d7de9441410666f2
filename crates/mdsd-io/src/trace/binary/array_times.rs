//! The time base that a file of arrays gives its traces.
//!
//! Tektronix saves `time`, `sampleInterval` and the `zeroIndex` of the trigger. PicoScope saves `Tstart` and `Tinterval`.

use std::io::{Read, Seek};

use ndarray::ArrayD;
use stokes_core::message::Message;

use crate::array::Container;
use crate::error::{malformed, unsettled};
use crate::remark::{Remark, Remarks};
use crate::text::names::{scaled, time_exponent, words};
use crate::trace::clock::{LONG_INTERVAL_S, give_the_interval};
use crate::trace::timebase;
use crate::{Result, TraceReader};

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Times,
    Interval,
    Start,
    ZeroIndex,
}

const STEMS: [(Role, &[&str]); 4] = [
    (Role::Times, &["time", "times", "t"]),
    (Role::Interval, &["sampleinterval", "tinterval", "interval", "dt"]),
    (Role::Start, &["tstart", "start"]),
    (Role::ZeroIndex, &["zeroindex"]),
];

/// What an array's name says that it is, and the power of ten of any unit in it.
fn role_of(key: &str) -> Option<(Role, Option<i32>)> {
    let mut words = words(key);
    let exponent = words.last().filter(|_| words.len() > 1).and_then(|unit| time_exponent(unit));
    words.truncate(words.len() - usize::from(exponent.is_some()));
    let stem = words.concat();
    STEMS.iter().find(|(_, stems)| stems.contains(&stem.as_str())).map(|&(role, _)| (role, exponent))
}

pub(super) fn is_of_time(key: &str) -> bool {
    role_of(key).is_some()
}

struct Variable {
    key: String,
    role: Role,
    exponent: Option<i32>,
    values: ArrayD<f64>,
}

pub(super) struct OwnTimes(Vec<Variable>);

/// A trace's start and interval, as the file has them.
#[derive(Clone, Copy)]
struct Stated {
    start: Option<f64>,
    interval: f64,
}

impl OwnTimes {
    /// The array with the key `channel` holds samples, whatever its name.
    pub fn read(container: &mut Container<impl Read + Seek>, channel: Option<&str>) -> Self {
        let mut variables = Vec::new();
        for key in container.keys().into_iter().filter(|key| channel.is_some_and(|own| own != key)) {
            // What holds no real numbers, such as a date, is no time base.
            if let Some((role, exponent)) = role_of(&key)
                && let Ok(values) = container.read_as(Some(&key))
            {
                variables.push(Variable { key, role, exponent, values });
            }
        }
        Self(variables)
    }

    fn find(&self, role: Role) -> Option<&Variable> {
        self.0.iter().find(|variable| variable.role == role)
    }

    /// Whether the times show that an array of so many rows has a sample in each, and not a shot.
    pub fn run_along(&self, rows: usize) -> bool {
        self.find(Role::Times).filter(|times| times.values.len() == rows).is_some_and(|times| {
            let mut values = times.values.iter().map(|&time| scaled(time, times.exponent.unwrap_or(0)));
            values.next().zip(values.next()).is_some_and(|(first, second)| second - first < LONG_INTERVAL_S)
        })
    }

    /// Each trace's start and interval, in s.
    pub fn of_traces(
        &self,
        traces: usize,
        samples: usize,
        reader: &TraceReader,
        remarks: &mut Remarks,
    ) -> Result<Vec<(f64, f64)>> {
        let (stated, exponent) = match self.stamped(traces, samples, remarks)? {
            Some(stamped) => stamped,
            None => self.counted(traces, reader)?,
        };
        let given = reader.time_exponent().map_err(malformed)?;
        remarks.extend(exponent.zip(given).filter(|(own, given)| own != given).map(|_| Remark::GivenUnitUnused));
        let is_implausible = exponent.or(given).is_none() && stated[0].interval >= LONG_INTERVAL_S;
        let in_seconds = |time: f64| match reader.interval_s.filter(|_| is_implausible) {
            // Such times have another unit, or count the samples.
            Some(interval_s) => time / stated[0].interval * interval_s,
            None => scaled(time, exponent.or(given).unwrap_or(0)),
        };
        let start_s = |own: &Stated| own.start.map(in_seconds).or(reader.start_s).unwrap_or(0.0);
        let times: Vec<_> = stated.iter().map(|own| (start_s(own), in_seconds(own.interval))).collect();
        remarks.extend((is_implausible && reader.interval_s.is_none()).then_some(Remark::NoTimeUnit));
        remarks.extend(reader.contradictions(times[0].0, times[0].1));
        Ok(times)
    }

    /// From a time for each sample, of all the traces or of each. With the power of ten of their unit.
    fn stamped(
        &self,
        traces: usize,
        samples: usize,
        remarks: &mut Remarks,
    ) -> Result<Option<(Vec<Stated>, Option<i32>)>> {
        let Some(Variable { key, exponent, values, .. }) = self.find(Role::Times) else { return Ok(None) };
        if samples < 2 || (values.len() != samples && values.shape() != [traces, samples]) {
            let fault = Message::new(format!("it has {} values for {samples} samples", values.len()));
            remarks.push(Remark::FaultyTimes { name: key.clone(), fault });
            return Ok(None);
        }
        let fit = |times: &[f64]| {
            let unusable = |cause| malformed(format!("{key:?} is no time base: {cause}"));
            if !(times.is_sorted() && times.iter().all(|time| time.is_finite())) {
                return Err(unusable("its numbers do not rise"));
            }
            let line = timebase::fit(times, None).map_err(|fault| unusable(fault.cause))?;
            Ok(Stated { start: Some(line.start), interval: line.interval })
        };
        let stated = Vec::from_iter(values.iter().copied()).chunks(samples).map(fit).collect::<Result<Vec<_>>>()?;
        Ok(Some((stated.into_iter().cycle().take(traces).collect(), *exponent)))
    }

    /// From an interval and a start, each of which is one number or one for each trace.
    fn counted(&self, traces: usize, reader: &TraceReader) -> Result<(Vec<Stated>, Option<i32>)> {
        let usable = |role| self.find(role).filter(|variable| [1, traces].contains(&variable.values.len()));
        let (interval, start, zero) = (usable(Role::Interval), usable(Role::Start), usable(Role::ZeroIndex));
        let exponent = interval.map_or(Some(0), |interval| interval.exponent);
        let [intervals, starts, zeros] =
            [interval, start, zero].map(|variable| variable.map(|own| Vec::from_iter(own.values.iter().copied())));
        let at = |values: &Option<Vec<f64>>, trace: usize| values.as_ref().map(|values| values[trace % values.len()]);
        // A start alone may be that of the run, unless it has a unit.
        let start_exponent = start.and_then(|start| start.exponent.or(interval.map(|_| exponent.unwrap_or(0))));
        let of_trace = |trace| {
            let interval = at(&intervals, trace).or(reader.interval_s);
            let interval = interval.ok_or_else(|| unsettled("an array has no times", give_the_interval()))?;
            let start =
                at(&starts, trace).zip(start_exponent).map(|(start, own)| scaled(start, own - exponent.unwrap_or(0)));
            Ok(Stated { start: start.or(at(&zeros, trace).map(|index| -index * interval)), interval })
        };
        Ok(((0..traces).map(of_trace).collect::<Result<_>>()?, exponent))
    }
}

//! The time base that a file of arrays gives its traces.

use std::io::{Read, Seek};

use ndarray::ArrayD;
use stokes_core::message::Message;

use crate::array::Container;
use crate::error::{malformed, unsettled};
use crate::remark::{Remark, Remarks};
use crate::text::names::scaled;
use crate::trace::clock::{LONG_INTERVAL_S, give_the_interval, no_unit_of_time};
use crate::trace::settings::{Fact, Key};
use crate::trace::timebase;
use crate::{Error, Result, TraceReader};

pub(super) fn key_of_time(name: &str) -> Option<Key> {
    Key::parse(name).filter(|key| matches!(key.fact, Fact::Times | Fact::Interval | Fact::Start | Fact::ZeroIndex))
}

struct Variable {
    name: String,
    key: Key,
    /// In s, unless they are indices.
    values: ArrayD<f64>,
}

pub(super) struct OwnTimes(Vec<Variable>);

impl OwnTimes {
    /// The array with the key `channel` holds samples, whatever its name.
    pub fn read(
        container: &mut Container<impl Read + Seek>,
        channel: Option<&str>,
        reader: &TraceReader,
    ) -> Result<Self> {
        let given = reader.time_exponent().map_err(malformed)?;
        let names = container.keys();
        let variable = |name: String| {
            let key = key_of_time(&name).filter(|_| channel.is_some_and(|own| own != name))?;
            let exponent = key.exponent.or(given).filter(|_| key.fact != Fact::ZeroIndex).unwrap_or(0);
            // What holds no real numbers, such as a date, is no time base.
            Some(Variable {
                values: container.read_as(Some(&name)).ok()?.mapv_into(|time| scaled(time, exponent)),
                name,
                key,
            })
        };
        Ok(Self(names.into_iter().filter_map(variable).collect()))
    }

    fn find(&self, fact: Fact) -> Option<&Variable> {
        self.0.iter().find(|variable| variable.key.fact == fact)
    }

    /// Whether the times show that an array of so many rows has a sample in each, and not a shot.
    pub fn run_along(&self, rows: usize) -> bool {
        self.find(Fact::Times).filter(|times| times.values.len() == rows).is_some_and(|times| {
            let mut values = times.values.iter();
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
        let mut stamps = self.find(Fact::Times);
        if let Some(Variable { name, values, .. }) = stamps
            .take_if(|own| samples < 2 || (own.values.len() != samples && own.values.shape() != [traces, samples]))
        {
            let fault = Message::new(format!("it has {} values for {samples} samples", values.len()));
            remarks.push(Remark::FaultyTimes { name: name.clone(), fault });
        }
        let mut times = match stamps {
            Some(stamps) => stamps.fitted(samples)?.into_iter().cycle().take(traces).collect(),
            None => self.counted(traces, reader)?,
        };
        let given = reader.time_exponent().map_err(malformed)?;
        match stamps.or(self.find(Fact::Interval)).map(|own| own.key.exponent) {
            Some(Some(own)) => remarks.extend(given.filter(|&given| given != own).map(|_| Remark::GivenUnitUnused)),
            // Such times have another unit, or count the samples.
            Some(None) if given.is_none() && times[0].1 >= LONG_INTERVAL_S => {
                let factor = reader.interval_s.ok_or_else(|| Error::Format(no_unit_of_time()))? / times[0].1;
                times
                    .iter_mut()
                    .for_each(|(start, interval)| (*start, *interval) = (*start * factor, *interval * factor));
            }
            _ => {}
        }
        remarks.extend(reader.contradictions(times[0].0, times[0].1));
        Ok(times)
    }

    /// From an interval and a start, each of which is one number or one for each trace.
    fn counted(&self, traces: usize, reader: &TraceReader) -> Result<Vec<(f64, f64)>> {
        let [intervals, starts, zeros] =
            [Fact::Interval, Fact::Start, Fact::ZeroIndex].map(|fact| self.find(fact).map(|own| own.values.flatten()));
        if let Some(values) =
            [&intervals, &starts, &zeros].into_iter().flatten().find(|values| ![1, traces].contains(&values.len()))
        {
            return Err(malformed(format!(
                "the time base has {} values for {traces} traces: give one, or one for each",
                values.len()
            )));
        }
        let of_trace = |trace: usize| {
            let [interval, start, zero] =
                [&intervals, &starts, &zeros].map(|own| own.as_ref().map(|values| values[trace % values.len()]));
            let interval = interval
                .or(reader.interval_s)
                .ok_or_else(|| unsettled("an array has no times", give_the_interval()))?;
            Ok((start.or(zero.map(|index| -index * interval)).or(reader.start_s).unwrap_or(0.0), interval))
        };
        (0..traces).map(of_trace).collect()
    }
}

impl Variable {
    /// The line through each trace's times.
    fn fitted(&self, samples: usize) -> Result<Vec<(f64, f64)>> {
        let unusable = |cause| malformed(format!("{:?} is no time base: {cause}", self.name));
        let fit = |times: &[f64]| {
            if !(times.is_sorted() && times.iter().all(|time| time.is_finite())) {
                return Err(unusable("its numbers do not rise"));
            }
            timebase::fit(times, None).map(|line| (line.start, line.interval)).map_err(|fault| unusable(fault.cause))
        };
        self.values.flatten().to_vec().chunks(samples).map(fit).collect()
    }
}

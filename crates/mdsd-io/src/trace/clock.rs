//! Where a channel's times come from, and the units of its times and values.

use std::sync::LazyLock;

use regex_lite::Regex;
use stokes_core::message::{Message, Remedy};

use super::TraceReader;
use super::columns::{Column, Roles};
use super::settings::{Fact, Setting, Settings, StatedTime};
use crate::error::fault;
use crate::remark::{Remark, Remarks};
use crate::settings;
use crate::text::names::{is_foreign_symbol, scaled, signal_exponent, time_exponent, words};

/// Units of horizontal axes that are no times, or too coarse for a pulse.
const OTHER_AXES: [&str; 11] = ["min", "minutes", "h", "hours", "hz", "khz", "mhz", "ghz", "div", "nm", "samples"];

/// No pulse is timed with samples this far apart, so such "seconds" are likely another unit.
pub(super) const LONG_INTERVAL_S: f64 = 1e-5;

/// The share by which two statements of one interval may differ, as rounding to three digits does.
pub(super) const SAME_INTERVAL: f64 = 0.01;

/// An error's cause, to which the caller adds the line.
type Result<T> = std::result::Result<T, Message>;

#[derive(Clone, Copy)]
pub(super) enum Clock {
    /// The column holds times in 10^`exponent` s, a unit that may be only assumed.
    Stamped { column: usize, exponent: i32, is_assumed: bool, stated_interval_s: Option<f64> },
    /// The rows are evenly spaced, and a column may number them.
    Counted { column: Option<usize>, start_s: f64, interval_s: f64 },
}

impl Clock {
    pub(super) fn column(self) -> Option<usize> {
        match self {
            Self::Stamped { column, .. } => Some(column),
            Self::Counted { column, .. } => column,
        }
    }
}

pub(super) fn give_the_interval() -> Remedy {
    Remedy::new("give the sample interval ({})").with(settings::INTERVAL)
}

fn unknown_unit(cause: String) -> Message {
    fault(cause, Remedy::new("say which it is ({})").with(settings::TIME_UNIT))
}

pub(super) fn no_unit_of_time() -> Message {
    unknown_unit("the times have no unit, and as seconds they are too far apart for a pulse".to_owned())
}

/// Whether a unit comes with a factor, as in `10^-9 s` or `25 ps`.
fn has_factor(cell: &str) -> bool {
    static FACTOR: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"10 ?[\^⁻−-]|\d[eE]-\d|\d ?[fpnuµμm]?s(ec\w*)?\b").expect("it is valid"));
    cell.contains(char::is_numeric) && FACTOR.is_match(cell)
}

/// The words that may be a column's unit, the likeliest first.
fn unit_words(column: &Column<'_>) -> Vec<String> {
    let in_cell = |cell: &str| bracketed(cell).chain(words(cell).into_iter().rev()).collect::<Vec<_>>();
    [column.unit, column.name].into_iter().flat_map(in_cell).collect()
}

/// The last word within each pair of brackets.
fn bracketed(cell: &str) -> impl Iterator<Item = String> {
    cell.split(['(', '[']).skip(1).filter_map(|rest| words(rest.split([')', ']']).next()?).pop())
}

/// A word that stands where a unit would, and is written as one, such as `нс` or `nsek`.
fn apparent_unit(column: &Column<'_>) -> Option<String> {
    const LONGEST_SYMBOL: usize = 4;
    let is_like_unit = |word: &String| {
        let is_symbol = word.len() <= LONGEST_SYMBOL && word.ends_with('s') && word != "abs";
        is_symbol || !word.is_ascii() || ["sec", "sek", "seg"].iter().any(|stem| word.contains(stem))
    };
    let after_mark = column.name.split([',', '/', '_']).skip(1).last().and_then(|rest| words(rest).pop());
    let foreign = words(column.name).into_iter().skip(1).last().filter(|word| is_foreign_symbol(word));
    words(column.unit).pop().or(bracketed(column.name).chain(after_mark).find(is_like_unit)).or(foreign)
}

/// The power of ten of a channel's unit.
pub(super) fn value_exponent(channel: &Column<'_>, settings: &Settings) -> Result<i32> {
    let mut units = unit_words(channel);
    units.extend(settings.about(Fact::SignalUnit, channel.index).take(1).flat_map(|setting| words(&setting.value)));
    if units.iter().any(|unit| ["db", "dbm", "dbv"].contains(&unit.as_str())) {
        return Err(super::in_decibels());
    }
    Ok(units.iter().find_map(|word| signal_exponent(word)).unwrap_or(0))
}

impl TraceReader {
    /// The power of ten of the given unit of time.
    pub(super) fn time_exponent(&self) -> Result<Option<i32>> {
        let exponent = |unit: &String| {
            time_exponent(&words(unit).concat())
                .ok_or_else(|| Message::new(format!("{unit:?} is not a unit from fs to s")))
        };
        self.time_unit.as_ref().map(exponent).transpose()
    }
}

/// All that is known of one channel's time.
pub(super) struct Timing<'a> {
    pub(super) channel: usize,
    pub(super) roles: &'a Roles<'a>,
    pub(super) settings: &'a Settings,
    pub(super) reader: &'a TraceReader,
}

impl Timing<'_> {
    /// `cell_with_unit` is any above the rows that gives a time a unit.
    pub(super) fn clock(&self, cell_with_unit: Option<String>, remarks: &mut Remarks) -> Result<Clock> {
        let Some(time) = self.roles.time_of(self.channel) else {
            return self.counted(self.roles.counter.as_ref().map(|counter| counter.index), remarks);
        };
        let stated = self.stated_exponent(Some(time))?;
        let given = self.reader.time_exponent()?;
        remarks.extend(stated.zip(given).filter(|(stated, given)| stated != given).map(|_| Remark::GivenUnitUnused));
        let exponent = stated.or(given);
        // Whole numbers with no unit count the samples, if something else gives their times.
        let has_start = self.settings.about(Fact::Start, self.channel).any(|setting| setting.time().is_some());
        let is_timed_otherwise = match self.stated_interval() {
            Some(_) => exponent.is_none() || has_start,
            None => exponent.is_none() && self.reader.interval_s.is_some(),
        };
        if stated.is_none() && is_timed_otherwise && time.counts_by_one() {
            let mut clock = self.counted(Some(time.index), remarks)?;
            if let Clock::Counted { start_s, interval_s, .. } = &mut clock
                && !has_start
                && self.reader.start_s.is_none()
            {
                *start_s = time.numbers[0] * *interval_s;
            }
            return Ok(clock);
        }
        if let Some(cell) = cell_with_unit.filter(|_| exponent.is_none()) {
            return Err(unknown_unit(format!("{cell:?} may give the times their unit, and is not in their header")));
        }
        let unit = self.stated_exponent(None).ok().flatten().unwrap_or(0);
        Ok(Clock::Stamped {
            column: time.index,
            exponent: exponent.unwrap_or(0),
            is_assumed: exponent.is_none(),
            stated_interval_s: self.stated_interval().map(|time| scaled(time.number, time.exponent.unwrap_or(unit))),
        })
    }

    fn stated_interval(&self) -> Option<StatedTime> {
        self.settings.about(Fact::Interval, self.channel).filter_map(Setting::time).find(|time| time.number > 0.0)
    }

    /// The unit that the time's column or the settings state. An unknown one needs the user's word.
    fn stated_exponent(&self, time: Option<&Column<'_>>) -> Result<Option<i32>> {
        let setting = self.settings.about(Fact::TimeUnit, self.channel).next();
        let in_setting = setting.map(|setting| words(&setting.value)).unwrap_or_default();
        let units = [time.map(unit_words).unwrap_or_default(), in_setting.clone()].concat();
        let cells = time
            .into_iter()
            .flat_map(|time| [time.name, time.unit])
            .chain(setting.map(|setting| setting.value.as_str()));
        let with_factor = cells.into_iter().find(|cell| has_factor(cell)).map(str::to_owned);
        let known = units.iter().find(|unit| time_exponent(unit).is_some() || OTHER_AXES.contains(&unit.as_str()));
        match known.filter(|_| with_factor.is_none()) {
            Some(unit) if OTHER_AXES.contains(&unit.as_str()) && time.is_some() => {
                Err(fault(format!("the time is in {unit:?}"), "export it in s, ms, us, ns or ps"))
            }
            Some(unit) => Ok(time_exponent(unit)),
            None => match with_factor.or(time.and_then(apparent_unit)).or(in_setting.into_iter().next()) {
                Some(unit) if self.reader.time_unit.is_none() => {
                    Err(unknown_unit(format!("the unit of time {unit:?} is unknown")))
                }
                _ => Ok(None),
            },
        }
    }

    fn counted(&self, column: Option<usize>, remarks: &mut Remarks) -> Result<Clock> {
        // A user who says that there are no times overrules the header too.
        let is_overruled = self.reader.time_column == Some(None) && self.reader.interval_s.is_some();
        let Some(stated) = self.stated_interval().filter(|_| !is_overruled) else {
            let no_time = || fault("the file has no times and no increment", give_the_interval());
            let interval_s = self.reader.interval_s.ok_or_else(no_time)?;
            return Ok(Clock::Counted {
                column,
                start_s: self.start_s(self.stated_exponent(None)?.unwrap_or(0), interval_s, remarks)?,
                interval_s,
            });
        };
        let mut unit = self.stated_exponent(None)?;
        if stated.exponent.or(unit).is_none() && stated.number >= LONG_INTERVAL_S {
            unit = Some(self.reader.time_exponent()?.ok_or_else(no_unit_of_time)?);
        }
        let interval_s = scaled(stated.number, stated.exponent.or(unit).unwrap_or(0));
        if self.reader.interval_s.is_some_and(|given| (given / interval_s - 1.0).abs() > SAME_INTERVAL) {
            remarks.push(Remark::GivenIntervalUnused { interval_s });
        }
        Ok(Clock::Counted { column, start_s: self.start_s(unit.unwrap_or(0), interval_s, remarks)?, interval_s })
    }

    /// `exponent` is the unit of a stated start that has none of its own.
    fn start_s(&self, exponent: i32, interval_s: f64, remarks: &mut Remarks) -> Result<f64> {
        let starts = || self.settings.about(Fact::Start, self.channel);
        let stated =
            starts().find_map(Setting::time).map(|time| scaled(time.number, time.exponent.unwrap_or(exponent)));
        let is_overruled =
            |own: &f64| self.reader.start_s.is_some_and(|given| (given - own).abs() > SAME_INTERVAL * interval_s);
        remarks.extend(stated.filter(is_overruled).map(|start_s| Remark::StatedStartUnused { start_s }));
        let unreadable = starts().find(|setting| setting.value.contains(|c: char| c.is_ascii_digit()));
        match (self.reader.start_s.or(stated), unreadable) {
            (Some(start_s), _) => Ok(start_s),
            (None, Some(setting)) => Err(fault(
                format!("the start {:?} is not a time", setting.value),
                Remedy::new("write it in s, or give it ({})").with(settings::START),
            )),
            (None, None) => Ok(self
                .settings
                .about(Fact::ZeroIndex, self.channel)
                .find_map(Setting::time)
                .map_or(0.0, |index| -index.number * interval_s)),
        }
    }
}

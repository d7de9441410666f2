//! Which columns of an export hold the time and the wanted channel, and in what units.

use super::TraceReader;
use super::preamble::{Preamble, SIDE_TIME, SIDE_VALUE, SIDE_WIDTH, is_time};
use crate::Result;
use crate::error::{malformed, some_of};
use crate::text::names::{is_one_of, scaled, signal_exponent, time_exponent, words};
use crate::text::{Layout, Line, Mark, is_number, parse_real};

#[derive(Clone, Copy)]
pub(super) enum Clock {
    /// The time column holds times in 10^`exponent` s, a unit that may be only assumed.
    Stamped { exponent: i32, stated_interval: Option<f64>, is_assumed: bool },
    /// The time column, if there is one, numbers the samples.
    Counted { start_s: f64, interval_s: f64 },
}

pub(super) struct Columns {
    pub(super) time: Option<usize>,
    pub(super) clock: Clock,
    pub(super) value: usize,
    pub(super) value_exponent: i32,
    pub(super) channel: String,
    pub(super) warnings: Vec<String>,
}

impl Columns {
    pub(super) fn warn(&mut self, warning: &str) {
        if !self.warnings.iter().any(|earlier| earlier == warning) {
            self.warnings.push(warning.to_owned());
        }
    }
}

/// The columns of numbers, by what they hold.
#[derive(Default)]
struct Roles {
    times: Vec<usize>,
    counter: Option<usize>,
    channels: Vec<(usize, String)>,
}

impl Roles {
    fn of(preamble: &Preamble, rows: &[Vec<String>]) -> Self {
        let (names, mut roles) = (&preamble.layout.names, Self::default());
        let holds_numbers =
            |&column: &usize| rows.iter().any(|row| row.get(column).is_some_and(|cell| is_number(cell)));
        if preamble.has_side_settings {
            let mut sources = preamble.settings(&["source"]);
            for group in (0..names.len()).step_by(SIDE_WIDTH).filter(|group| holds_numbers(&(group + SIDE_VALUE))) {
                roles.times.push(group + SIDE_TIME);
                roles.channels.push((group + SIDE_VALUE, sources.next().unwrap_or_default().to_owned()));
            }
            return roles;
        }
        let is_sequence = preamble.settings(&["increment"]).any(is_number)
            && names.iter().any(|name| is_one_of(name, &["increment"]));
        let counters = ["", "index", "sequence", "sample", "samples", "point", "points", "n", "no", "id", "row"];
        let numeric: Vec<usize> = (0..names.len()).filter(holds_numbers).collect();
        for &column in &numeric {
            let (name, unit) = (&names[column], preamble.units.get(column).map_or("", String::as_str));
            if !preamble.has_header || *name == Layout::position(column) {
                roles.channels.push((column, String::new()));
            } else if is_one_of(name, &counters)
                || is_one_of(unit, &["sequence"])
                || (is_sequence && column == numeric[0])
            {
                roles.counter = Some(column);
            } else if is_time(name) || is_time(unit) {
                roles.times.push(column);
            } else {
                roles.channels.push((column, name.clone()));
            }
        }
        let is_signal = |name: &str| {
            words(name)
                .iter()
                .any(|word| ["ch", "c", "channel"].contains(&word.as_str()) || signal_exponent(word).is_some())
        };
        let is_counted = roles.counter.is_some_and(|column| !names[column].is_empty());
        if roles.times.is_empty() && !is_counted && roles.channels.len() > 1 && !is_signal(&roles.channels[0].1) {
            roles.times.push(roles.channels.remove(0).0);
        }
        roles
    }

    fn pick(&self, wanted: &str) -> Option<usize> {
        let names: Vec<Vec<String>> = self.channels.iter().map(|(_, name)| words(name)).collect();
        let wanted_words = words(wanted);
        let number = |words: &[String]| words.iter().find_map(|word| word.parse::<usize>().ok());
        let only = |test: &dyn Fn(&[String]) -> bool| {
            let mut matches = (0..names.len()).filter(|&position| test(&names[position]));
            matches.next().filter(|_| matches.next().is_none())
        };
        let by_position = || number(&wanted_words)?.checked_sub(1).filter(|&position| position < names.len());
        only(&|name| name == wanted_words)
            .or_else(|| only(&|name| name.windows(wanted_words.len().max(1)).any(|part| part == wanted_words)))
            .or_else(|| only(&|name| number(name).is_some() && number(name) == number(&wanted_words)))
            .or_else(|| by_position().filter(|_| names.iter().all(|name| number(name).is_none())))
    }

    fn channel_name(&self, position: usize) -> String {
        Some(self.channels[position].1.clone())
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| (position + 1).to_string())
    }
}

pub(super) fn recognize(head: &[Line<'_>], reader: &TraceReader) -> Result<(Layout, Columns)> {
    let no_samples = || malformed("found no samples: expected rows of a time and a value");
    let preamble = Preamble::find(head).ok_or_else(no_samples)?;
    let layout = &preamble.layout;
    let roles = Roles::of(&preamble, &layout.first_rows(head));
    if roles.channels.is_empty() {
        return Err(no_samples());
    }
    let all = || some_of((0..roles.channels.len()).map(|position| format!("{:?}", roles.channel_name(position))));
    let position = reader.channel.as_ref().map_or(Ok(0), |wanted| {
        roles.pick(wanted).ok_or_else(|| layout.error(format!("{wanted:?} is not one channel: they are {}", all())))
    })?;
    let mut warnings = Vec::new();
    if reader.channel.is_none() && roles.channels.len() > 1 {
        warnings.push(format!("no channel was chosen, so the first of {} was read", all()));
    }

    let value = roles.channels[position].0;
    let stamps = roles.times.iter().rfind(|&&column| column < value).or(roles.times.first()).copied();
    let mut value_units = unit_words(&preamble, value);
    if value_units.iter().any(|unit| ["db", "dbm", "dbv"].contains(&unit.as_str())) {
        return Err(layout.error("the channel is in decibels, and a delay needs a linear signal: export it in V or W"));
    }
    value_units.extend(preamble.settings(&["verticalunits", "verticalunit", "yunit", "yunits"]).flat_map(words));
    let columns = Columns {
        time: stamps.or(roles.counter),
        clock: clock(&preamble, stamps, reader)?,
        value,
        value_exponent: value_units.iter().find_map(|word| signal_exponent(word)).unwrap_or(0),
        channel: roles.channel_name(position),
        warnings,
    };
    Ok((preamble.layout, columns))
}

/// The words that may be a column's unit, the likeliest first.
fn unit_words(preamble: &Preamble, column: usize) -> Vec<String> {
    let cells = [preamble.units.get(column), preamble.layout.names.get(column)];
    let in_cell = |cell: &String| {
        let bracketed = cell.split(['(', '[']).skip(1).filter_map(|rest| words(rest.split([')', ']']).next()?).pop());
        bracketed.chain(words(cell).into_iter().rev()).collect::<Vec<_>>()
    };
    cells.into_iter().flatten().flat_map(in_cell).collect()
}

/// A number that may have a unit of time after it, in s if it does.
fn time_setting(value: &str) -> Option<f64> {
    let number = value.trim_end_matches(char::is_alphabetic);
    let exponent = if number == value { 0 } else { time_exponent(&words(&value[number.len()..]).concat())? };
    Some(scaled(parse_real(number.trim_end(), Mark::Any).ok()?, exponent))
}

fn clock(preamble: &Preamble, stamps: Option<usize>, reader: &TraceReader) -> Result<Clock> {
    const OTHER_AXES: [&str; 11] = ["min", "minutes", "h", "hours", "hz", "khz", "mhz", "ghz", "div", "nm", "samples"];
    let stated_interval =
        preamble.settings(&["increment", "xincrement", "xinc", "tinc", "sampleinterval"]).find_map(time_setting);
    let Some(column) = stamps else {
        let no_time = || preamble.layout.error("the file has no times and no increment: give the sample interval");
        let interval_s = stated_interval.or(reader.interval_s).ok_or_else(no_time)?;
        let starts = || preamble.settings(&["start", "xstart", "xorg", "xorigin", "t0"]);
        return match (
            starts().find_map(time_setting),
            starts().find(|value| value.contains(|c: char| c.is_ascii_digit())),
        ) {
            (None, Some(value)) => {
                Err(preamble.layout.error(format!("the start {value:?} is not a time: write it in s")))
            }
            (start, _) => Ok(Clock::Counted { start_s: start.unwrap_or(0.0), interval_s }),
        };
    };
    let mut units = unit_words(preamble, column);
    units.extend(preamble.settings(&["horizontalunits", "horizontalunit", "xunit", "xunits"]).flat_map(words));
    let stated = units.iter().find(|unit| time_exponent(unit).is_some() || OTHER_AXES.contains(&unit.as_str()));
    if let Some(unit) = stated.filter(|unit| time_exponent(unit).is_none()) {
        return Err(preamble.layout.error(format!("the time is in {unit:?}: export it in s, ms, us, ns or ps")));
    }
    let given = reader.time_unit.as_ref().map(|unit| {
        time_exponent(&words(unit).concat()).ok_or_else(|| malformed(format!("{unit:?} is not a unit from fs to s")))
    });
    let known = units.iter().find_map(|unit| time_exponent(unit)).or(given.transpose()?);
    Ok(Clock::Stamped { exponent: known.unwrap_or(0), stated_interval, is_assumed: known.is_none() })
}

//! What an export says about its samples, in the lines above or beside them. Arrays have the same keys.

use super::sections::Sections;
use crate::text::names::{is_unit, time_exponent, words};
use crate::text::{Delimiter, Mark, is_number, parse_real};

/// What a setting states.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fact {
    /// The time of each sample, which only an array holds.
    Times,
    Interval,
    Start,
    /// The sample at which the time is zero.
    ZeroIndex,
    TimeUnit,
    SignalUnit,
    ChannelName,
    /// The samples of one segment.
    Length,
    Segments,
}

/// Keys, as their words joined and without a unit of time.
const KEYS: [(Fact, &[&str]); 9] = [
    (Fact::Times, &["time", "times", "t"]),
    (Fact::ZeroIndex, &["zeroindex"]),
    (
        Fact::Interval,
        &[
            "dt",
            "interval",
            "tinterval",
            "increment",
            "xincrement",
            "xinc",
            "tinc",
            "sampleinterval",
            "samplinginterval",
            "sampleperiod",
            "samplingperiod",
            "hresolution",
            "deltax",
            "deltat",
            "binwidth",
        ],
    ),
    (Fact::Start, &["start", "tstart", "xstart", "xorg", "xorigin", "t0", "x0", "hoffset"]),
    (Fact::TimeUnit, &["horizontalunits", "horizontalunit", "xunit", "xunits", "hunit"]),
    (Fact::SignalUnit, &["verticalunits", "verticalunit", "yunit", "yunits", "yunitlabel", "vunit"]),
    (Fact::ChannelName, &["source", "tracename"]),
    (
        Fact::Length,
        &[
            "recordlength",
            "memorylength",
            "segmentsize",
            "blocksize",
            "channelspercurve",
            "points",
            "numberpoints",
            "samples",
        ],
    ),
    (Fact::Segments, &["segments", "segmentcount", "fastframecount", "framecount", "frames", "blocknumber"]),
];

/// After a unit of time, as in `ns/channel`, these keys state the interval too.
const PER_SAMPLE: [&str; 5] = ["channel", "bin", "point", "sample", "perchannel"];

#[derive(Clone, Copy)]
pub(super) struct Key {
    pub(super) fact: Fact,
    /// Of the unit of time that the key names.
    pub(super) exponent: Option<i32>,
}

impl Key {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut words = words(text);
        let is_rate = words.first().is_some_and(|first| time_exponent(first).is_some());
        let exponent = words.iter().find_map(|word| time_exponent(word));
        words.retain(|word| time_exponent(word).is_none());
        let key = words.concat();
        let listed = KEYS.iter().find(|(_, keys)| keys.contains(&key.as_str())).map(|&(fact, _)| fact);
        let fact = listed.or((is_rate && PER_SAMPLE.contains(&key.as_str())).then_some(Fact::Interval))?;
        Some(Self { fact, exponent })
    }
}

pub(super) fn is_key(text: &str) -> bool {
    Key::parse(text).is_some_and(|key| key.fact != Fact::Times)
}

pub(super) struct Setting {
    key: Key,
    pub(super) value: String,
    /// The value's column.
    column: usize,
}

/// A time as a setting states it.
#[derive(Clone, Copy)]
pub(super) struct StatedTime {
    pub(super) number: f64,
    /// Of its unit, if it has one.
    pub(super) exponent: Option<i32>,
}

impl Setting {
    /// A number, which may have a unit of time after it.
    pub(super) fn time(&self) -> Option<StatedTime> {
        let number = self.value.trim_end_matches(char::is_alphabetic);
        let unit = &self.value[number.len()..];
        let exponent = if unit.is_empty() { self.key.exponent } else { Some(time_exponent(&words(unit).concat())?) };
        Some(StatedTime { number: parse_real(number.trim_end(), Mark::Any).ok()?, exponent })
    }

    /// A whole number from 1, which may follow a label, as in `Analog:1400`.
    pub(super) fn count(&self) -> Option<usize> {
        let text = self.value.rsplit(':').next()?.trim();
        // No count has decimals, so a mark before three digits is one of thousands.
        let number = parse_real(text, Mark::Mixed).or_else(|_| parse_real(&text.replace(',', ""), Mark::Any)).ok()?;
        (number >= 1.0 && number.fract() == 0.0).then_some(number as usize)
    }
}

pub(super) struct Settings(Vec<Setting>);

impl Settings {
    /// A value stands after its key in the same cell, in the cells to its right, or under it.
    pub(super) fn of(sections: &Sections<'_>) -> Self {
        let mut settings = Self(Vec::new());
        let lines = sections.setting_lines();
        for pair in lines
            .windows(2)
            .filter(|pair| pair[1].first().is_some_and(|cell| is_number(cell)) || pair[1] == sections.units)
        {
            settings.add_under(&pair[0], &pair[1], sections.delimiter);
        }
        for cells in &lines {
            if sections.delimiter == Delimiter::Space {
                // The words of a key were split too.
                let is_word = |cell: &&String| !cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
                let (key, values) = cells.split_at(cells.iter().take_while(is_word).count());
                settings.add_beside(&[&[key.join(" ")], values].concat(), sections.numbers.len());
            }
            settings.add_beside(cells, sections.numbers.len());
        }
        settings
    }

    fn add(&mut self, key: &str, value: &str, column: usize) {
        if let Some(key) = Key::parse(key).filter(|_| !value.trim().is_empty()) {
            self.0.push(Setting { key, value: value.trim().to_owned(), column });
        }
    }

    /// One key above several values has one for each channel.
    fn add_under(&mut self, keys: &[String], values: &[String], delimiter: Delimiter) {
        // A line with numbers has its own values.
        if keys.iter().any(|key| is_number(key)) {
            return;
        }
        let whole = keys.join(" ");
        let is_one_key = keys.len() == 1 || (delimiter == Delimiter::Space && is_key(&whole));
        for (column, value) in values.iter().enumerate() {
            if let Some(key) = if is_one_key { Some(&whole) } else { keys.get(column) } {
                self.add(key, value, column);
            }
        }
    }

    fn add_beside(&mut self, cells: &[String], width: usize) {
        for (column, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            if let Some((key, value)) = cell.split_once(['=', ':']) {
                self.add(key, value, column);
            }
            match &cells[column + 1..] {
                [value, unit, ..] if is_number(value) && is_unit(unit) => {
                    self.add(cell, &format!("{value} {unit}"), column + 1)
                }
                [value, ..] => self.add(cell, value, column + 1),
                [] => {}
            }
        }
        // A line as wide as the table, with one key and values of one kind, has one for each column.
        if let [key, first, others @ ..] = cells
            && cells.len() == width
            && others.iter().all(|other| is_number(other) == is_number(first) && other != key)
        {
            others.iter().zip(2..).for_each(|(value, column)| self.add(key, value, column));
        }
    }

    /// The settings of a fact, the likeliest to be this column's first: its own, then those to its
    /// left from the nearest, then the others.
    pub(super) fn about(&self, fact: Fact, column: usize) -> impl Iterator<Item = &Setting> {
        let mut found: Vec<&Setting> = self.0.iter().filter(|setting| setting.key.fact == fact).collect();
        found.sort_by_key(|setting| (setting.column > column, setting.column.abs_diff(column)));
        found.into_iter()
    }

    /// The name of the channel in `column`, from a setting right of the channel before it.
    pub(super) fn channel_name(&self, previous: Option<usize>, column: usize) -> Option<&str> {
        let nearest = self.about(Fact::ChannelName, column).next()?;
        (nearest.column <= column && Some(nearest.column) > previous).then_some(&nearest.value)
    }
}

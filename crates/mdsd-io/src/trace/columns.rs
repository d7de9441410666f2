//! Which columns of an export hold times, sample numbers and channels.
//!
//! 1. A column that is named as a time or a counter is one. A unit alone names a time only if the column rises.
//! 2. Without such a time, the first column is the time, unless another source gives the times and it does not rise.
//! 3. No pulse rises evenly, so a further column that does, or that repeats the times, is no channel.
//!
//! The last column, and one that is named as a signal, are channels unless the first rule says otherwise.

use super::TraceReader;
use super::sections::Sections;
use super::settings::{Fact, Settings};
use crate::text::names::{is_one_of, signal_exponent, time_exponent, words};

const COUNTER_NAMES: [&str; 10] = ["index", "sequence", "sample", "samples", "point", "points", "n", "no", "id", "row"];

/// Fewer numbers than this may be evenly spaced by chance.
const FEWEST_TO_PROVE: usize = 8;

fn is_called_time(name: &str) -> bool {
    let words = words(name);
    words.iter().any(|word| word == "time") || words.first().is_some_and(|first| first == "t" || first == "x")
}

/// By a word, or by its unit.
pub(super) fn is_time(name: &str) -> bool {
    is_called_time(name) || words(name).last().is_some_and(|last| time_exponent(last).is_some())
}

fn is_signal(name: &str) -> bool {
    words(name).iter().any(|word| ["ch", "c", "channel"].contains(&word.as_str()) || signal_exponent(word).is_some())
}

/// A column that holds numbers, with the first of them.
pub(super) struct Column<'a> {
    pub(super) index: usize,
    pub(super) name: &'a str,
    pub(super) unit: &'a str,
    pub(super) numbers: &'a [f64],
}

impl Column<'_> {
    fn steps(&self) -> impl Iterator<Item = f64> {
        self.numbers.windows(2).map(|pair| pair[1] - pair[0])
    }

    pub(super) fn counts_by_one(&self) -> bool {
        self.numbers.len() > 1 && self.numbers[0].fract() == 0.0 && self.steps().all(|step| step == 1.0)
    }

    /// Whether it rises in steps that differ by no more than rounding makes them.
    fn is_even(&self) -> bool {
        let mean = self.steps().sum::<f64>() / (self.numbers.len() - 1) as f64;
        self.numbers.len() >= FEWEST_TO_PROVE && self.steps().all(|step| (step - mean).abs() < 0.5 * mean)
    }

    /// It may fall now and then, to start a segment.
    fn rises(&self) -> bool {
        self.steps().filter(|&step| step > 0.0).count()
            > FEWEST_TO_PROVE * self.steps().filter(|&step| step < 0.0).count()
    }

    fn is_named_counter(&self) -> bool {
        is_one_of(self.name, &COUNTER_NAMES) || is_one_of(self.unit, &["sequence"])
    }

    pub(super) fn is_named_time(&self) -> bool {
        let names_time = |cell| is_called_time(cell) || (is_time(cell) && self.rises());
        (names_time(self.name) || names_time(self.unit)) && !is_one_of(self.unit, &["sequence"])
    }
}

/// The columns of numbers, by what they hold.
#[derive(Default)]
pub(super) struct Roles<'a> {
    pub(super) times: Vec<Column<'a>>,
    pub(super) counter: Option<Column<'a>>,
    pub(super) channels: Vec<Column<'a>>,
}

impl<'a> Roles<'a> {
    pub(super) fn of(sections: &'a Sections<'_>, settings: &Settings, reader: &TraceReader) -> Self {
        let cell = |cells: &'a [String], index: usize| cells.get(index).map_or("", String::as_str);
        let columns = sections.numbers.iter().enumerate();
        let columns = columns.map(|(index, numbers)| Column {
            index,
            name: cell(&sections.names, index),
            unit: cell(&sections.units, index),
            numbers,
        });
        let holds_samples = |column: &Column<'_>| {
            !column.numbers.is_empty()
                && sections.columns_beside_settings.as_ref().is_none_or(|columns| columns.contains(&column.index))
        };
        let mut roles = Self { channels: columns.filter(holds_samples).collect(), ..Self::default() };
        let last = roles.channels.last().map(|column| column.index);
        // A column that the user calls the signal's is nothing else.
        let stated_signal = roles.take(|column| Some(column.index + 1) == reader.value_column);
        if let Some(stated) = reader.time_column {
            roles.times = roles.take(|column| Some(column.index + 1) == stated);
            roles.take(|column| column.is_named_time() || column.is_named_counter());
        } else {
            roles.counter = roles.take(Column::is_named_counter).pop();
            roles.times = roles
                .take(|column| column.is_named_time() && (is_called_time(column.name) || sections.numbers.len() > 1));
            let may_be_axis =
                |column: &Column<'_>| Some(column.index) != last && !is_signal(column.name) && !is_signal(column.unit);
            if roles.times.is_empty() {
                let has_interval = reader.interval_s.is_some()
                    || settings.about(Fact::Interval, 0).any(|setting| setting.time().is_some());
                roles.find_first_time(may_be_axis, !sections.names.is_empty(), has_interval);
            }
            let first_time = roles.times.first().map_or(0, |time| time.index);
            roles.take(|column| may_be_axis(column) && column.counts_by_one() && column.index < first_time);
            let times = roles.times.first().map(|time| time.numbers);
            let further =
                roles.take(|column| may_be_axis(column) && (column.is_even() || Some(column.numbers) == times));
            roles.times.extend(further.into_iter().filter(|column| !column.counts_by_one()));
            roles.times.sort_by_key(|column| column.index);
        }
        roles.channels.extend(stated_signal);
        roles.channels.sort_by_key(|column| column.index);
        roles
    }

    fn find_first_time(&mut self, may_be_axis: impl Fn(&Column<'_>) -> bool, has_names: bool, has_interval: bool) {
        // The rows' numbers come before the times, or under a blank name.
        if let [first, second, ..] = &self.channels[..]
            && may_be_axis(first)
            && first.counts_by_one()
            && ((has_names && first.name.is_empty())
                || (may_be_axis(second) && second.is_even() && !second.counts_by_one()))
        {
            self.counter = Some(self.channels.remove(0));
        }
        // With no other source of time, a doubtful column is tried, so that its fault is named.
        let is_only_source = !has_interval && self.counter.is_none();
        if self.channels.first().is_some_and(|first| may_be_axis(first) && (is_only_source || first.rises())) {
            self.times.push(self.channels.remove(0));
        }
    }

    fn take(&mut self, test: impl Fn(&Column<'a>) -> bool) -> Vec<Column<'a>> {
        self.channels.extract_if(.., |column| test(column)).collect()
    }

    /// The times nearest to a channel's left, or else the first.
    pub(super) fn time_of(&self, channel: usize) -> Option<&Column<'a>> {
        self.times.iter().rfind(|time| time.index < channel).or(self.times.first())
    }

    /// Each channel's name, from the header, or else from settings that name them all; otherwise empty.
    pub(super) fn channel_names(&self, settings: &Settings) -> Vec<String> {
        let name = |position: usize| {
            let column = &self.channels[position];
            let previous = self.channels[..position].last().map(|previous| previous.index);
            if column.name.is_empty() { settings.channel_name(previous, column.index) } else { Some(column.name) }
        };
        let all: Option<Vec<&str>> = (0..self.channels.len()).map(name).collect();
        let names = all.unwrap_or_else(|| self.channels.iter().map(|column| column.name).collect());
        names.into_iter().map(str::to_owned).collect()
    }
}

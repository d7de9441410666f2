//! Which columns of an export hold times, sample numbers and channels, by their names and their numbers.

use super::TraceReader;
use super::settings::{Fact, Settings};
use crate::text::Sections;
use crate::text::names::{is_one_of, signal_exponent, time_exponent, words};

const COUNTER_NAMES: [&str; 10] = ["index", "sequence", "sample", "samples", "point", "points", "n", "no", "id", "row"];

/// Fewer numbers than this may be evenly spaced by chance.
const FEWEST_TO_PROVE: usize = 8;

pub(super) fn is_time(name: &str) -> bool {
    let words = words(name);
    words.iter().any(|word| word == "time")
        || words.first().is_some_and(|first| ["t", "x"].contains(&first.as_str()))
        || words.last().is_some_and(|last| time_exponent(last).is_some())
}

fn is_signal(name: &str) -> bool {
    words(name).iter().any(|word| ["ch", "c", "channel"].contains(&word.as_str()) || signal_exponent(word).is_some())
}

/// A column that holds numbers, with the first of them.
pub(super) struct Column<'a> {
    pub(super) index: usize,
    pub(super) name: &'a str,
    pub(super) unit: &'a str,
    pub(super) numbers: Vec<f64>,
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

    /// Whether it rises, except to start a few segments, each from about the first number.
    fn rises(&self) -> bool {
        let rises = self.steps().filter(|&step| step > 0.0).count();
        let falls = self.steps().filter(|&step| step < 0.0).count();
        let longest_rise = self.steps().fold(0.0, f64::max);
        rises > falls
            && (falls * FEWEST_TO_PROVE <= rises || self.steps().all(|step| step >= 0.0 || -step > longest_rise))
    }

    fn wanders(&self) -> bool {
        !self.rises() && self.steps().any(|step| step > 0.0) && self.steps().any(|step| step < 0.0)
    }

    fn is_named_signal(&self) -> bool {
        is_signal(self.name) || is_signal(self.unit)
    }

    fn is_named_counter(&self) -> bool {
        is_one_of(self.name, &COUNTER_NAMES) || is_one_of(self.unit, &["sequence"])
    }

    pub(super) fn is_named_time(&self) -> bool {
        (is_time(self.name) || is_time(self.unit)) && !is_one_of(self.unit, &["sequence"])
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
    /// `numbers` has the first numbers of each column.
    pub(super) fn of(
        sections: &'a Sections<'_>,
        numbers: Vec<Vec<f64>>,
        settings: &Settings,
        reader: &TraceReader,
    ) -> Self {
        let cell = |cells: &'a [String], index: usize| cells.get(index).map_or("", String::as_str);
        let column = |(index, numbers)| Column {
            index,
            name: cell(&sections.names, index),
            unit: cell(&sections.units, index),
            numbers,
        };
        let holds_samples = |column: &Column<'_>| {
            !column.numbers.is_empty()
                && sections.columns_beside_settings.as_ref().is_none_or(|columns| columns.contains(&column.index))
        };
        let mut roles = Self {
            channels: numbers.into_iter().enumerate().map(column).filter(holds_samples).collect(),
            ..Self::default()
        };
        let is_value = |column: &Column<'_>| Some(column.index + 1) == reader.value_column;
        if let Some(stated) = reader.time_column {
            roles.times = roles.take(|column| Some(column.index + 1) == stated);
            // They stay out of the channels, but do not give the time.
            roles.take(|column| !is_value(column) && (column.is_named_time() || column.is_named_counter()));
            return roles;
        }
        roles.counter = roles.take(|column| !is_value(column) && column.is_named_counter()).pop();
        roles.times = roles.take(|column| !is_value(column) && column.is_named_time());

        let is_unnamed = |column: &Column<'_>| !is_value(column) && !column.is_named_signal();
        if roles.counter.is_none()
            && roles.channels.first().is_some_and(is_unnamed)
            && roles.starts_with_counter(sections)
        {
            roles.counter = Some(roles.channels.remove(0));
        }
        let has_interval =
            reader.interval_s.is_some() || settings.about(Fact::Interval, 0).any(|setting| setting.time().is_some());
        // With no other source of time, a doubtful column is tried, so that its fault is named.
        let could_be_time = |column: &Column<'_>| if has_interval { column.rises() } else { !column.wanders() };
        let is_counted = roles.counter.as_ref().is_some_and(Column::is_named_counter);
        if let [first, _, ..] = &roles.channels[..]
            && roles.times.is_empty()
            && is_unnamed(first)
            && if is_counted { first.is_even() } else { could_be_time(first) }
        {
            roles.times.push(roles.channels.remove(0));
        }
        // Some instruments give each channel its own column of times.
        if let Some(time) = roles.times.first().filter(|_| roles.channels.len() > 2) {
            let stamps = time.numbers.clone();
            let is_time = |column: &Column<'_>| column.is_even() || (column.rises() && column.numbers == stamps);
            let mut more = roles.take(|column| is_unnamed(column) && is_time(column));
            roles.times.append(&mut more);
            roles.times.sort_by_key(|column| column.index);
        }
        roles
    }

    fn take(&mut self, test: impl Fn(&Column<'_>) -> bool) -> Vec<Column<'a>> {
        self.channels.extract_if(.., |column| test(column)).collect()
    }

    /// Whether the first unassigned column numbers the rows, and is not a time in whole units.
    fn starts_with_counter(&self, sections: &Sections<'_>) -> bool {
        let [first, second, others @ ..] = &self.channels[..] else { return false };
        let has_blank_name = first.name.is_empty() && !sections.names.is_empty();
        let has_other_time =
            !self.times.is_empty() || (second.is_even() && !second.is_named_signal() && !others.is_empty());
        let is_proven =
            first.numbers.len() >= FEWEST_TO_PROVE || self.times.iter().any(|time| time.index > first.index);
        first.counts_by_one() && (has_blank_name || (has_other_time && is_proven))
    }

    /// The times nearest to a channel's left, or else the first.
    pub(super) fn time_of(&self, channel: usize) -> Option<&Column<'a>> {
        self.times.iter().rfind(|time| time.index < channel).or(self.times.first())
    }

    /// Each channel's name, from the header or else from the settings; empty if it has none.
    pub(super) fn channel_names(&self, settings: &Settings) -> Vec<String> {
        let name = |position: usize| {
            let column = &self.channels[position];
            let previous = self.channels[..position].last().map(|previous| previous.index);
            let stated = || settings.channel_name(previous, column.index).unwrap_or_default();
            if column.name.is_empty() { stated() } else { column.name }.to_owned()
        };
        (0..self.channels.len()).map(name).collect()
    }
}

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
        // A column that the user calls the signal's is nothing else.
        let stated_signal = roles.take(|column| Some(column.index + 1) == reader.value_column);
        if let Some(stated) = reader.time_column {
            roles.times = roles.take(|column| Some(column.index + 1) == stated);
            roles.take(|column| column.is_named_time() || column.is_named_counter());
        } else {
            let has_interval = reader.interval_s.is_some()
                || settings.about(Fact::Interval, 0).any(|setting| setting.time().is_some());
            roles.counter = roles.take(Column::is_named_counter).pop();
            roles.times = roles.take(Column::is_named_time);
            if sections.names.len() < sections.width {
                roles.move_name_past_counter();
            }
            roles.find_first_time(!sections.names.is_empty(), has_interval, stated_signal.len());
            roles.find_further_times();
            roles.find_counter();
        }
        roles.channels.extend(stated_signal);
        roles.channels.sort_by_key(|column| column.index);
        roles
    }

    /// Between spaces, a blank name over the row numbers vanishes, and the time's name slips onto them.
    fn move_name_past_counter(&mut self) {
        if let ([named], [next, _, ..]) = (&mut self.times[..], &mut self.channels[..])
            && named.counts_by_one()
            && next.is_even()
        {
            std::mem::swap(&mut named.index, &mut next.index);
            std::mem::swap(&mut named.numbers, &mut next.numbers);
        }
    }

    /// Without a name for it, the time comes first, or after a column that numbers the rows.
    fn find_first_time(&mut self, has_names: bool, has_interval: bool, other_signals: usize) {
        // The first unassigned columns, which must leave a signal after them.
        let candidate = |channels: &[Column<'_>], position: usize| {
            position + 1 < channels.len() + other_signals
                && channels.get(position).is_some_and(|column| !column.is_named_signal())
        };
        if !self.times.is_empty() || !candidate(&self.channels, 0) {
            return;
        }
        let has_blank_name = has_names && self.channels[0].name.is_empty();
        let is_before_time =
            candidate(&self.channels, 1) && self.channels[1].is_even() && !self.channels[1].counts_by_one();
        if self.counter.is_none() && self.channels[0].counts_by_one() && (has_blank_name || is_before_time) {
            self.counter = Some(self.channels.remove(0));
        }
        let is_time = |first: &Column<'_>| match &self.counter {
            Some(counter) if counter.is_named_counter() => first.is_even(),
            _ if has_interval => first.rises(),
            // With no other source of time, a doubtful column is tried, so that its fault is named.
            _ => !first.wanders(),
        };
        if candidate(&self.channels, 0) && is_time(&self.channels[0]) {
            self.times.push(self.channels.remove(0));
        }
    }

    /// Some instruments give each channel its own times, in pairs of columns that repeat.
    fn find_further_times(&mut self) {
        let (Some(time), Some(last)) = (self.times.first(), self.channels.last().map(|column| column.index)) else {
            return;
        };
        let is_time = |column: &mut Column<'_>| {
            let is_in_a_pair = column.name == time.name && column.index.abs_diff(time.index).is_multiple_of(2);
            let is_copy = column.numbers == time.numbers && column.rises();
            // A column that counts by one is as likely to number the rows.
            let is_clock = if column.counts_by_one() {
                is_copy && is_in_a_pair
            } else {
                is_copy || (is_in_a_pair && column.is_even())
            };
            is_clock && column.index < last && !column.is_named_signal()
        };
        let further: Vec<_> = self.channels.extract_if(.., is_time).collect();
        self.times.extend(further);
        self.times.sort_by_key(|column| column.index);
    }

    /// Beside the times, a column that counts the rows is no channel, whatever its name.
    fn find_counter(&mut self) {
        let Some(time) = self.times.first() else { return };
        let is_counter = |column: &Column<'_>| {
            let is_proven =
                column.index < time.index || (column.numbers.len() >= FEWEST_TO_PROVE && self.channels.len() > 1);
            is_proven && column.counts_by_one() && !column.is_named_signal()
        };
        if let Some(position) = self.channels.iter().position(is_counter) {
            self.counter = Some(self.channels.remove(position));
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

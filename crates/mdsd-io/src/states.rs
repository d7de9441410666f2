//! The `state` column of readings and schedules, and its match to a launch set.

use std::collections::HashMap;

use stokes_core::message::Message;

use crate::error::{at_row, fault, malformed, some_of};
use crate::text::{self, Mark, decode, parse_real};
use crate::{Error, LabelledSet, Result, limits};

const LONGEST_LABEL_BYTES: usize = 1000;

/// Below this, every whole number is an exact `f64`, and a spreadsheet keeps all its digits.
pub(crate) const LARGEST_WHOLE: f64 = 1e15;

/// The line of a table's first row when it is written below its header.
const FIRST_ROW_LINE: u64 = 2;

/// A label and a line for each row. Labels repeat, so each is stored once.
#[derive(Debug, Clone, Default)]
pub(crate) struct StateColumn {
    distinct: Vec<String>,
    positions: HashMap<String, usize>,
    /// For each row, its label's position in `distinct`.
    rows: Vec<usize>,
    lines: Vec<u64>,
    /// Whether the rows come from no file, so that their lines would mean nothing to a reader of a message.
    pub(crate) is_in_memory: bool,
}

/// Refuses a label that a file would not give back.
pub(crate) fn check_label(label: &str) -> Result<()> {
    let quoted = format!("\"{}\"", label.replace('"', "\"\""));
    let has_good_length = (1..=LONGEST_LABEL_BYTES).contains(&label.len());
    if has_good_length && !label.contains('\0') && decode(quoted.as_bytes()) == label {
        Ok(())
    } else {
        Err(malformed(format!("the label {label:?} is empty, too long, padded or not text")))
    }
}

/// `7.000` could be seven thousand, unless every label has these decimals, as in a file that was rounded whole.
fn mark_of(labels: &[String]) -> Mark {
    let has_three_decimals = |label: &String| label.ends_with(".000") || label.ends_with(",000");
    if labels.iter().all(has_three_decimals) { Mark::Any } else { Mark::Mixed }
}

fn whole_number(label: &str, mark: Mark) -> Option<i64> {
    let number = parse_real(label, mark).ok()?;
    (number.fract() == 0.0 && number.abs() < LARGEST_WHOLE).then_some(number as i64)
}

/// The index of each state whose label is a whole number, or `None` where two share the number.
fn indices_by_number(set: &LabelledSet) -> HashMap<i64, Option<usize>> {
    let mark = mark_of(set.labels());
    let mut by_number = HashMap::new();
    for (index, label) in set.labels().iter().enumerate() {
        if let Some(number) = whole_number(label, mark) {
            by_number.entry(number).and_modify(|shared| *shared = None).or_insert(Some(index));
        }
    }
    by_number
}

impl StateColumn {
    /// No rows yet, and none to come from a file.
    pub(crate) fn in_memory() -> Self {
        Self { is_in_memory: true, ..Self::default() }
    }

    /// Rows made in memory, with the lines that they would have in a file.
    pub(crate) fn new(labels: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut column = Self::in_memory();
        for (label, line) in labels.into_iter().zip(FIRST_ROW_LINE..) {
            column.push(label.as_ref(), line)?;
        }
        column.distinct.iter().try_for_each(|label| check_label(label))?;
        Ok(column)
    }

    /// That of a label in `distinct`, to which a new one is added.
    fn position(&mut self, label: &str) -> usize {
        self.positions.get(label).copied().unwrap_or_else(|| {
            self.positions.insert(label.to_owned(), self.distinct.len());
            self.distinct.push(label.to_owned());
            self.distinct.len() - 1
        })
    }

    pub(crate) fn push(&mut self, label: &str, line: u64) -> Result<()> {
        // A sweep mostly reads its states in one order again and again, and a comparison is quicker than a hash.
        let next = self
            .rows
            .last()
            .map(|last| last + 1)
            .filter(|&next| self.distinct.get(next).is_some_and(|own| own == label));
        let position = next.unwrap_or_else(|| self.position(label));
        limits::append(&mut self.rows, &[position])?;
        limits::append(&mut self.lines, &[line])
    }

    pub(crate) fn append(&mut self, later: &Self) -> Result<()> {
        let positions = Vec::from_iter(later.distinct.iter().map(|label| self.position(label)));
        limits::append(&mut self.rows, &Vec::from_iter(later.rows.iter().map(|&own| positions[own])))?;
        limits::append(&mut self.lines, &later.lines)
    }

    /// Rows made in memory, in which each of these stands `times` times.
    pub(crate) fn with_each_repeated(self, times: usize) -> Result<Self> {
        stokes_core::limits::check_memory::<u64>("the readings", &[2, self.len(), times])?;
        let rows: Vec<usize> = self.rows.iter().flat_map(|&label| std::iter::repeat_n(label, times)).collect();
        Ok(Self { lines: (FIRST_ROW_LINE..).take(rows.len()).collect(), rows, ..self })
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Result<Self> {
        let mut selected = Self { is_in_memory: self.is_in_memory, ..Self::default() };
        rows.iter().try_for_each(|&row| selected.push(self.label(row), self.lines[row]))?;
        Ok(selected)
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn label(&self, row: usize) -> &str {
        &self.distinct[self.rows[row]]
    }

    pub(crate) fn labels(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|row| self.label(row))
    }

    pub(crate) fn lines(&self) -> &[u64] {
        &self.lines
    }

    pub(crate) fn lines_in_file(&self) -> Option<&[u64]> {
        (!self.is_in_memory).then_some(&self.lines)
    }

    pub(crate) fn error_in(&self, row: usize, message: Message) -> Error {
        at_row(self.lines[row], self.is_in_memory.then_some(row), message)
    }

    /// A function that appends a row's label as a cell.
    pub(crate) fn cell_writer(&self) -> impl Fn(usize, &mut Vec<u8>) + Sync {
        let cells: Vec<String> = self.distinct.iter().map(|label| text::label_cell(label)).collect();
        move |row, bytes| bytes.extend_from_slice(cells[self.rows[row]].as_bytes())
    }

    /// For each row, the index of its state. A label matches exactly, or else as a whole number.
    pub(crate) fn indices(&self, set: &LabelledSet) -> Result<Vec<usize>> {
        let by_label: HashMap<&str, usize> = set.labels().iter().map(String::as_str).zip(0..).collect();
        let all_match_exactly = self.distinct.iter().all(|label| by_label.contains_key(label.as_str()));
        let by_number = if all_match_exactly { HashMap::new() } else { indices_by_number(set) };
        let mark = mark_of(&self.distinct);
        let find = |label: &String| {
            by_label.get(label.as_str()).copied().or_else(|| *by_number.get(&whole_number(label, mark)?)?)
        };
        let found: Vec<Option<usize>> = self.distinct.iter().map(find).collect();
        (0..self.len()).map(|row| found[self.rows[row]].ok_or_else(|| self.unknown_state(row, set))).collect()
    }

    fn unknown_state(&self, row: usize, set: &LabelledSet) -> Error {
        let known = some_of(set.labels().iter().map(|label| format!("{label:?}")));
        let by_number = indices_by_number(set);
        let mark = mark_of(&self.distinct);
        let match_after_adding = |shift: i64| {
            let matches =
                |label: &String| whole_number(label, mark).is_some_and(|k| by_number.contains_key(&(k + shift)));
            self.distinct.iter().all(matches)
        };
        let label = self.label(row);
        let cause = format!("the launch file has no state {label:?}: its states are {known}");
        let message = if whole_number(label, mark) == Some(0) && match_after_adding(1) {
            fault(cause + ". These states seem to count from 0, and the launch file's from 1", "if so, add 1 to each")
        } else if by_number.contains_key(&0) && match_after_adding(-1) {
            fault(
                cause + ". These states seem to count from 1, and the launch file's from 0",
                "if so, take 1 from each",
            )
        } else {
            Message::new(cause)
        };
        self.error_in(row, message)
    }
}

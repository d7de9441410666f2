//! Takes a text export apart into its settings, its header and its rows of samples.
//!
//! 1. The last line of numbers shows the delimiter, and which columns the rows fill.
//! 2. The rows begin at the first such line below the settings. If they begin with text, it is the one below their header.
//! 3. The header is the nearest line above them that has a cell for each column. A line of units belongs to the names above it.

use std::ops::Range;

use super::TraceReader;
use super::columns::is_time;
use super::settings::is_key;
use crate::text::names::{is_foreign_symbol, is_one_of, is_unit, time_exponent, words};
use crate::text::{
    Delimiter, FIRST_ROWS, Layout, Line, Mark, counts_up, decode, is_filler, is_missing, is_number, parse_real,
};

/// Settings beside the samples take a key's column, a value's and one more.
const SIDE_COLUMNS: usize = 3;

pub(super) struct Sections<'a> {
    head: &'a [Line<'a>],
    pub(super) delimiter: Delimiter,
    /// The lines from the names to the rows.
    header: Range<usize>,
    /// Either is empty if the header lacks it.
    pub(super) names: Vec<String>,
    pub(super) units: Vec<String>,
    /// The numbers of the first rows, column by column.
    pub(super) numbers: Vec<Vec<f64>>,
    /// If settings stand beside the first rows, the columns that are not theirs.
    pub(super) columns_beside_settings: Option<Vec<usize>>,
}

fn starts_with_number(cells: &[String]) -> bool {
    cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_number(cell))
}

/// Whether a row begins as one of units does, be they known or not. Settings may follow them.
fn starts_with_unit(cells: &[String]) -> bool {
    cells.iter().find(|cell| !cell.is_empty()).is_some_and(|first| {
        let is_bracketed = first.starts_with(['(', '[']) && first.ends_with([')', ']']) && cells.len() > 1;
        is_unit(first) || is_one_of(first, &["sequence"]) || is_foreign_symbol(first) || is_bracketed
    })
}

/// The first that sets a number of this row apart from another, or from a blank. A single column goes by the other lines.
fn delimiter_of(row: &Line<'_>, head: &[Line<'_>]) -> Option<Delimiter> {
    let sets_apart = |&delimiter: &Delimiter| {
        let cells = row.texts(delimiter);
        let filled = Vec::from_iter(cells.iter().filter(|cell| !is_missing(cell)));
        filled.windows(2).any(|pair| is_number(pair[0]) && is_number(pair[1]))
            || (starts_with_number(&cells) && cells[0].is_empty())
    };
    let occurs = |&delimiter: &Delimiter| {
        starts_with_number(&row.texts(delimiter))
            && (delimiter == Delimiter::Space || head.iter().any(|line| line.bytes.contains(&delimiter.byte())))
    };
    Delimiter::ALL.into_iter().find(sets_apart).or_else(|| Delimiter::ALL.into_iter().find(occurs))
}

/// Programs name unnamed columns 0, 1, … or 1, 2, …, which as a first row of samples would not fit the second.
fn is_numbered_header(names: &[String], below: &[String]) -> bool {
    let next = below.first().and_then(|cell| parse_real(cell, Mark::Any).ok()).unwrap_or(f64::NAN);
    let has_decimals = below.iter().all(|cell| cell.contains(['.', ',']));
    names.len() > 1 && ((counts_up(names, 0) && next <= 0.0) || (counts_up(names, 1) && next < 1.0 && has_decimals))
}

impl<'a> Sections<'a> {
    pub(super) fn find(head: &'a [Line<'a>], delimiter: Option<Delimiter>, reader: &TraceReader) -> Option<Self> {
        let stated = reader.first_line.map(|first| head.partition_point(|line| line.number < first));
        let with_rows = |begin_with_text: bool| {
            let (last, delimiter, cells) = (stated.unwrap_or(0)..head.len()).rev().find_map(|index| {
                let line = Some(&head[index]).filter(|line| !line.is_comment())?;
                let delimiter = delimiter.or_else(|| delimiter_of(line, head))?;
                let cells = line.texts(delimiter);
                (cells.iter().any(|cell| is_number(cell)) && starts_with_number(&cells) != begin_with_text)
                    .then_some((index, delimiter, cells))
            })?;
            let columns = Vec::from_iter((0..cells.len()).filter(|&column| is_number(&cells[column])));
            let (names, units, numbers) = Default::default();
            let mut sections =
                Self { head, delimiter, header: 0..0, names, units, numbers, columns_beside_settings: None };
            let start = stated.or_else(|| sections.first_row(last, &columns, begin_with_text))?;
            sections.header = start..start;
            sections.read_first_numbers();
            if columns[0] >= SIDE_COLUMNS && !begin_with_text && !starts_with_number(&sections.cells(start)) {
                sections.columns_beside_settings = Some(columns);
            } else {
                sections.find_names();
            }
            Some(sections)
        };
        with_rows(false).or_else(|| with_rows(true))
    }

    /// The rows have numbers in these `columns`, as the line `last` has.
    fn first_row(&self, last: usize, columns: &[usize], begin_with_text: bool) -> Option<usize> {
        let fills = |index: usize, count: usize| {
            let cells = self.head[index].texts(self.delimiter);
            !self.head[index].is_comment()
                && columns.iter().take(count).all(|&column| cells.get(column).is_some_and(|cell| is_number(cell)))
                && (begin_with_text || columns[0] >= SIDE_COLUMNS || starts_with_number(&cells))
        };
        if begin_with_text {
            let names_time = |index: usize| self.cells(index).get(columns[0]).is_some_and(|name| is_time(name));
            return (1..=last).find(|&index| fills(index, 2) && names_time(index - 1));
        }
        let first_of_two = (0..last).find(|&index| fills(index, 2) && fills(index + 1, 2)).unwrap_or(last);
        let settings_end = (0..first_of_two).rev().find_map(|index| {
            let cells = self.cells(index);
            let has_value_below = !cells.iter().any(|cell| is_number(cell));
            (is_key(&cells.join(" ")) || cells.iter().any(|cell| is_key(cell)))
                .then_some(index + 1 + usize::from(has_value_below))
        });
        let top = settings_end.unwrap_or(0).min(first_of_two);
        let mut start = (top..=first_of_two).find(|&index| fills(index, 2))?;
        // A damaged or blank row must raise its error or keep its place, and not pass for a header.
        let is_blank = |index: usize| self.cells(index).iter().all(|cell| is_missing(cell) && !is_filler(cell));
        let is_below_names =
            |index: usize| index > 0 && self.cells(index - 1).first().is_some_and(|name| is_time(name));
        let has_sample =
            |index: usize| self.cells(index).get(columns[columns.len() - 1]).is_some_and(|cell| is_number(cell));
        let is_damaged = |index: usize| fills(index, 1) || (is_below_names(index) && has_sample(index));
        while start > top && (is_damaged(start - 1) || (is_blank(start - 1) && !self.head[start - 1].is_comment())) {
            start -= 1;
        }
        Some(start + usize::from(start < last && is_numbered_header(&self.cells(start), &self.cells(start + 1))))
    }

    fn read_first_numbers(&mut self) {
        let mut cells = Vec::new();
        for line in self.body().iter().filter(|line| !line.is_comment()).take(FIRST_ROWS) {
            line.split_into(self.delimiter, &mut cells);
            for (column, cell) in cells.iter().enumerate() {
                if let Ok(number) = parse_real(&decode(cell), Mark::Any) {
                    self.numbers.resize(self.numbers.len().max(column + 1), Vec::new());
                    self.numbers[column].push(number);
                }
            }
        }
    }

    /// The lines between the settings and the rows, from the nearest on.
    fn heading(&self) -> impl Iterator<Item = (usize, Vec<String>)> {
        let lines = (0..self.header.end).rev().map(|index| (index, self.cells(index)));
        lines.take_while(|(_, cells)| !self.is_setting(cells))
    }

    fn find_names(&mut self) {
        let width = self.numbers.len();
        let starts_with_time = |cells: &[String]| cells.first().is_some_and(|name| is_time(name));
        let is_wide = |cells: &[String]| cells.len() >= width || (cells.len() > 1 && starts_with_time(cells));
        let mut lines = Vec::from_iter(
            self.heading().filter(|(_, cells)| is_wide(cells) && !cells.iter().all(|cell| is_filler(cell))),
        );
        // A comment gives way to any other line, unless it names the time.
        lines.sort_by_key(|(index, cells)| self.head[*index].is_comment() && !cells.iter().any(|name| is_time(name)));
        let ((first, mut names), mut units) = match &lines[..] {
            [(_, units), names, ..] if starts_with_unit(units) => (names.clone(), units.clone()),
            // Origin writes a line of comments below the units.
            [_, (_, units), names, ..] if starts_with_unit(units) && starts_with_time(&names.1) => {
                (names.clone(), units.clone())
            }
            [names, ..] => (names.clone(), Vec::new()),
            [] => return,
        };
        // Between spaces a blank name vanishes, as that of a data frame's row numbers does.
        let counts_rows =
            self.numbers.first().is_some_and(|first| first.windows(2).all(|pair| pair[1] - pair[0] == 1.0));
        if self.delimiter == Delimiter::Space && names.len() + 1 == width && width > 2 && counts_rows {
            names.insert(0, String::new());
        }
        // A name with spaces becomes several. A first name that is the time's still holds.
        if self.delimiter == Delimiter::Space && names.len() != width {
            names.truncate(usize::from(names.len() > width && starts_with_time(&names)));
        }
        if self.delimiter == Delimiter::Space && units.len() != width {
            units.clear();
        }
        (self.header.start, self.names, self.units) = (first, names, units);
    }

    /// Whether a line is a key with its value, or the values of the keys above it.
    fn is_setting(&self, cells: &[String]) -> bool {
        let [key, value, ..] = cells else { return starts_with_number(cells) };
        let is_known = is_key(key) && !is_time(key) && (is_number(value) || is_unit(value));
        // Where the rows leave their first column blank, it is there for the keys.
        let is_measured = value.starts_with(|c: char| c.is_ascii_digit()) && value.contains(['.', ':', '/', '-']);
        is_number(key) || is_known || (is_measured && self.numbers.first().is_some_and(Vec::is_empty))
    }

    /// A cell above the rows that gives a time a unit other than seconds.
    pub(super) fn cell_with_unit_of_time(&self) -> Option<String> {
        let has_unit = |cell: &String| {
            is_time(cell) && words(cell).iter().any(|word| time_exponent(word).is_some_and(|power| power < 0))
        };
        self.heading()
            .flat_map(|(_, cells)| cells)
            .find(|cell| has_unit(cell) && !cell.contains(|c: char| c.is_ascii_digit()))
    }

    fn cells(&self, index: usize) -> Vec<String> {
        self.head[index].names(self.delimiter)
    }

    pub(super) fn body(&self) -> &'a [Line<'a>] {
        &self.head[self.header.end..]
    }

    /// The cells of each line above the rows, and of the rows that have settings beside them.
    pub(super) fn setting_lines(&self) -> Vec<Vec<String>> {
        let mut lines: Vec<Vec<String>> = (0..self.header.end).map(|index| self.cells(index)).collect();
        if let Some(columns) = &self.columns_beside_settings {
            for line in self.body().iter().take(FIRST_ROWS) {
                let cell = |(column, cell)| if columns.contains(&column) { String::new() } else { cell };
                lines.push(line.texts(self.delimiter).into_iter().enumerate().map(cell).collect());
            }
        }
        lines
    }

    pub(super) fn layout(&self) -> Layout {
        let name = |column: usize| {
            self.names.get(column).filter(|name| !name.is_empty()).cloned().unwrap_or_else(|| Layout::position(column))
        };
        // Rows that are wider than their header are refused: decimal commas may have split their cells.
        let width = if self.names.is_empty() || self.delimiter == Delimiter::Space {
            self.numbers.len()
        } else {
            self.names.len()
        };
        let mut layout =
            Layout::new(self.delimiter, (0..width).map(name).collect(), &self.head[self.header.clone()], self.body());
        layout.passes_remarks = true;
        layout
    }
}

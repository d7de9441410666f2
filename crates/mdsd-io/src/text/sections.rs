//! Takes a text file apart into its settings, its header and its body.
//!
//! A table with known column names is cut at its header, and a table of numbers at its body.

use std::ops::Range;

use super::body::{Body, Hints};
use super::layout::FIRST_ROWS;
use super::{Delimiter, Layout, Line, is_complex, is_number, names};

/// A file's first lines, in parts.
pub(crate) struct Sections<'a> {
    head: &'a [Line<'a>],
    pub(crate) delimiter: Delimiter,
    /// The lines from the names to the body. Those before them are titles and settings.
    header: Range<usize>,
    /// Empty if the columns have no names.
    pub(crate) names: Vec<String>,
    /// The cell under each name in a row of units; empty without such a row.
    pub(crate) units: Vec<String>,
    /// The number of columns.
    pub(crate) width: usize,
    value_lines: Vec<usize>,
    /// If settings stand beside the first rows, the columns that are not theirs.
    pub(crate) columns_beside_settings: Option<Vec<usize>>,
}

/// A dash or empty brackets, under a name that has no unit.
fn is_filler(cell: &str) -> bool {
    cell.chars().all(|c| "()[]-–—".contains(c))
}

/// Whether a row has units and nothing else.
fn is_all_units(cells: &[String]) -> bool {
    cells.len() > 1 && cells.iter().all(|cell| is_filler(cell) || names::is_unit(cell))
}

/// Whether a row begins as one of units does, be they known or not. Settings may follow them.
fn starts_with_unit(cells: &[String]) -> bool {
    cells.iter().find(|cell| !cell.is_empty()).is_some_and(|first| {
        names::is_unit(first)
            || names::is_one_of(first, &["sequence"])
            || names::is_foreign_symbol(first)
            || (first.starts_with(['(', '[']) && first.ends_with([')', ']']) && cells.len() > 1)
    })
}

impl<'a> Sections<'a> {
    fn new(head: &'a [Line<'a>], delimiter: Delimiter, body: usize) -> Self {
        Self {
            head,
            delimiter,
            header: body..body,
            names: Vec::new(),
            units: Vec::new(),
            width: 0,
            value_lines: Vec::new(),
            columns_beside_settings: None,
        }
    }

    /// Cuts at the last line before the data that `is_header` accepts.
    fn at_header(head: &'a [Line<'a>], is_header: impl Fn(&[String]) -> bool) -> Option<Self> {
        const LONGEST_PREAMBLE: usize = 500;
        let mut found: Option<Self> = None;
        for (index, line) in head.iter().enumerate().take(LONGEST_PREAMBLE) {
            if line.is_comment() && found.as_ref().is_some_and(|found| !head[found.header.start].is_comment()) {
                continue;
            }
            if let Some(delimiter) = Delimiter::ALL.into_iter().find(|&delimiter| is_header(&line.names(delimiter))) {
                found = Some(Self { header: index..index + 1, ..Self::new(head, delimiter, index) });
            } else if let Some(found) = found.as_ref().filter(|_| !line.is_comment()) {
                let cells = line.texts(found.delimiter);
                if 2 * cells.iter().filter(|cell| is_complex(cell)).count() >= cells.len().min(2) {
                    break;
                }
            }
        }
        let mut sections = found?;
        sections.names = sections.cells(sections.header.start);
        sections.width = sections.names.len();
        let below = sections.body().first().map(|line| line.texts(sections.delimiter)).unwrap_or_default();
        if is_all_units(&below) && sections.is_aligned(&below) {
            // A state that is named like a unit may have a dash for its reading.
            sections.header.end += usize::from(is_filler(&below[0]) || below[1..].iter().any(|cell| !is_filler(cell)));
            sections.units = below;
        }
        Some(sections)
    }

    /// Cuts where the rows of numbers begin, and looks for their header above them.
    pub(crate) fn at_body(head: &'a [Line<'a>], hints: &Hints) -> Option<Self> {
        let Body { delimiter, start, value_lines, columns_beside_settings } = Body::find(head, hints)?;
        let mut sections = Self { value_lines, columns_beside_settings, ..Self::new(head, delimiter, start) };
        let mut cells = Vec::new();
        for line in head[start..].iter().filter(|line| !line.is_comment()).take(FIRST_ROWS) {
            line.split_into(delimiter, &mut cells);
            let mut wider = (sections.width..cells.len()).rev();
            let last_number = wider.find(|&column| is_number(&super::decode(cells[column])));
            sections.width = last_number.map_or(sections.width, |column| column + 1);
        }
        if sections.columns_beside_settings.is_none() {
            sections.find_names(hints);
        }
        Some(sections)
    }

    fn find_names(&mut self, hints: &Hints) {
        /// Names, units, and a row of comments as Origin writes it.
        const MOST_HEADER_LINES: usize = 3;
        let body = self.header.end;
        let top = self.value_lines.last().map_or(0, |last| last + 1);
        let could_be_names = |index: usize| {
            let cells = self.cells(index);
            index >= top && cells.len() >= self.width && !self.is_setting(&cells, hints)
        };
        let starts_with_column = |cells: &[String]| cells.first().is_some_and(|name| (hints.is_column)(name));

        let is_under_names = |&index: &usize| {
            let cells = self.cells(index);
            index > top
                && is_all_units(&cells)
                && starts_with_column(&cells)
                && starts_with_column(&self.cells(index - 1))
        };
        let units_line = (body.saturating_sub(MOST_HEADER_LINES)..body).rfind(is_under_names);
        // A comment is the header only if no other line is, or if it alone names a known column.
        let names_column = |index: usize| self.cells(index).iter().any(|name| (hints.is_column)(name));
        let is_header = |&index: &usize| {
            could_be_names(index) && (names_column(index) || !(could_be_names(body - 1) && names_column(body - 1)))
        };
        let plain_line = (top..body).rfind(|&index| !self.head[index].is_comment()).filter(is_header);
        let Some(last) = units_line.or(plain_line).or((top..body).next_back()) else { return };
        let has_units = last > 0 && starts_with_unit(&self.cells(last)) && could_be_names(last - 1);
        let first = last - usize::from(has_units);

        let mut names = self.cells(first);
        let is_partial = starts_with_column(&names) && names.len() > 1 && !self.is_setting(&names, hints);
        if !self.is_aligned(&names) {
            // Names with spaces in them cannot be matched to columns, but a known first one can.
            names.truncate(usize::from(starts_with_column(&names)));
        } else if !could_be_names(first) && !is_partial {
            names.clear();
        }
        self.header.start = first;
        self.units = if has_units { self.cells(last) } else { Vec::new() };
        if !self.is_aligned(&self.units) {
            self.units.clear();
        }
        self.names = names;
    }

    /// Between spaces a blank cell vanishes, and a name with spaces becomes several.
    fn is_aligned(&self, cells: &[String]) -> bool {
        self.delimiter != Delimiter::Space || cells.len() == self.width
    }

    /// Whether a line as wide as the rows is a key and its values, and not their names.
    fn is_setting(&self, cells: &[String], hints: &Hints) -> bool {
        let [key, value, ..] = cells else { return false };
        let is_known =
            (hints.is_setting)(key) && !(hints.is_column)(key) && (is_number(value) || names::is_unit(value));
        // Where the rows leave their first column blank, it is there for the keys.
        let has_key_column =
            || self.body().first().is_some_and(|row| row.texts(self.delimiter).first().is_some_and(String::is_empty));
        let is_measured = value.starts_with(|c: char| c.is_ascii_digit()) && value.contains(['.', ':', '/', '-']);
        is_known || (is_measured && has_key_column())
    }

    fn cells(&self, index: usize) -> Vec<String> {
        self.head[index].names(self.delimiter)
    }

    /// The first lines of the body.
    pub(crate) fn body(&self) -> &'a [Line<'a>] {
        &self.head[self.header.end..]
    }

    /// The cells of each line above the body, and of the rows that have settings beside them.
    pub(crate) fn setting_lines(&self) -> Vec<Vec<String>> {
        let mut lines: Vec<Vec<String>> = (0..self.header.end).map(|index| self.cells(index)).collect();
        if let Some(columns) = &self.columns_beside_settings {
            for line in self.body().iter().take(FIRST_ROWS) {
                let cell = |(column, cell)| if columns.contains(&column) { String::new() } else { cell };
                lines.push(line.texts(self.delimiter).into_iter().enumerate().map(cell).collect());
            }
        }
        lines
    }

    /// The indices of the [`setting_lines`](Self::setting_lines) whose values stand under their keys.
    pub(crate) fn lines_under_keys(&self) -> impl Iterator<Item = usize> {
        self.value_lines.iter().copied().chain((!self.units.is_empty()).then_some(self.header.start + 1))
    }

    /// How to read the body, with these names in messages.
    pub(crate) fn layout(&self, names: Vec<String>) -> Layout {
        Layout::new(self.delimiter, names, &self.head[self.header.clone()], self.body())
    }
}

/// Finds the header among titles and comments: the last line before the data that `is_header`
/// accepts. A row of units below it is joined to its names.
pub(crate) fn find_header(head: &[Line<'_>], is_header: impl Fn(&[String]) -> bool) -> Option<Layout> {
    let sections = Sections::at_header(head, is_header)?;
    let mut names = sections.names.clone();
    for (name, unit) in names.iter_mut().zip(&sections.units).filter(|(_, unit)| !is_filler(unit)) {
        if names::words(name).last() != names::words(unit).last() {
            *name = format!("{name} {unit}");
        }
    }
    Some(sections.layout(names))
}

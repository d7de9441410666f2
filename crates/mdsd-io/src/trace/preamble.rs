//! Where the samples of an export begin, and what the lines around them say.

use crate::text::names::{self, is_one_of, is_unit, words};
use crate::text::{Delimiter, Layout, Line, Mark, counts_up, is_number, parse_real};

/// In the layout with settings beside the samples, each channel has this many columns, of which
/// these two hold its times and values.
pub(super) const SIDE_WIDTH: usize = 6;
pub(super) const SIDE_TIME: usize = 3;
pub(super) const SIDE_VALUE: usize = 4;

pub(super) struct Preamble {
    pub(super) layout: Layout,
    /// Whether the columns have names, and not just positions.
    pub(super) has_header: bool,
    pub(super) has_side_settings: bool,
    /// The cell of the units row under each name; empty without one.
    pub(super) units: Vec<String>,
    /// Each key, as its words joined, with its value.
    settings: Vec<(String, String)>,
}

fn has_side_settings(cells: &[String]) -> bool {
    let is_numeric = |column: usize| cells.get(column).is_some_and(|cell| is_number(cell));
    is_numeric(SIDE_TIME) && is_numeric(SIDE_VALUE) && !is_numeric(0) && !is_numeric(2)
}

fn leading_numbers(cells: &[String]) -> usize {
    cells.iter().skip_while(|cell| cell.is_empty()).take_while(|cell| is_number(cell)).count()
}

pub(super) fn is_time(name: &str) -> bool {
    let words = words(name);
    words.iter().any(|word| word == "time")
        || words.first().is_some_and(|first| ["t", "x"].contains(&first.as_str()))
        || words.last().is_some_and(|last| names::time_exponent(last).is_some())
}

/// The delimiter, the first line of samples, and whether settings stand beside them.
fn find_samples(head: &[Line<'_>]) -> Option<(Delimiter, usize, bool)> {
    type Test = fn(&[String], &[String], &[String]) -> bool;
    // Each sees a line between its neighbors. The later ones are tried only if the earlier fail.
    let tests: [Test; 3] = [
        |_, line, next| leading_numbers(line) >= 2 || (has_side_settings(line) && has_side_settings(next)),
        |previous, line, _| {
            line.iter().filter(|cell| is_number(cell)).count() >= 2 && previous.iter().any(|name| is_time(name))
        },
        |_, line, next| leading_numbers(line) == 1 && leading_numbers(next) == 1 && line.len() == 1,
    ];
    let rows: Vec<usize> = (0..head.len()).filter(|&index| !head[index].is_comment()).collect();
    // A first look at a few lines spares splitting the whole head at each wrong delimiter.
    let mut attempts = tests.into_iter().flat_map(|test| {
        [50, rows.len()].into_iter().flat_map(move |reach| Delimiter::ALL.map(|delimiter| (test, reach, delimiter)))
    });
    attempts.find_map(|(test, reach, delimiter)| {
        let cells = |at: usize| rows.get(at).map_or(Vec::new(), |&index| head[index].texts(delimiter));
        let mut window = [Vec::new(), Vec::new(), cells(0)];
        let mut start = (0..reach.min(rows.len())).find(|at| {
            window.rotate_left(1);
            window[2] = cells(at + 1);
            test(&window[0], &window[1], &window[2])
        })?;
        // Rows with a time and a blank or damaged value are samples too.
        while start > 0 && cells(start - 1).first().is_some_and(|cell| is_number(cell)) {
            start -= 1;
        }
        // pandas names unnamed columns 0, 1, …, which as a first sample would not fit the second.
        let (first, second) = (cells(start), cells(start + 1));
        let has_index =
            first.first().is_some_and(String::is_empty) && second.first().is_some_and(|cell| is_number(cell));
        let is_counting = first.len() > 1 && counts_up(&first[usize::from(has_index)..], 0);
        let is_not_later = second.first().is_some_and(|time| parse_real(time, Mark::Any).is_ok_and(|time| time <= 0.0));
        start += usize::from(is_counting && (has_index || is_not_later));
        let is_side = has_side_settings(&window[1]) && window[1].first().is_some_and(|key| !key.is_empty());
        // A single column shows no delimiter, but the settings above it may.
        let splits_settings = |other: &Delimiter| head[..rows[start]].iter().any(|line| line.texts(*other).len() > 1);
        let shown = Delimiter::ALL
            .into_iter()
            .take(3)
            .find(splits_settings)
            .filter(|_| window[1].len() == 1 && !window[1][0].contains(','));
        Some((shown.unwrap_or(delimiter), rows[start], is_side))
    })
}

impl Preamble {
    pub(super) fn find(head: &[Line<'_>]) -> Option<Self> {
        let (delimiter, start, has_side_settings) = find_samples(head)?;
        let (above, body) = head.split_at(start);
        let first_rows = || body.iter().filter(|line| !line.is_comment()).take(40).map(|line| line.texts(delimiter));
        let last_number = |cells: Vec<String>| cells.iter().rposition(|cell| is_number(cell)).map_or(0, |at| at + 1);
        let width = first_rows().map(last_number).max().unwrap_or(0);

        let (mut names, mut units, mut header) = (Vec::new(), Vec::new(), &above[..0]);
        let last =
            above.iter().rposition(|line| !line.is_comment()).filter(|&at| above[at].names(delimiter).len() >= width);
        // Origin has a row of comments below its units.
        let is_all_units = |at: &usize| {
            let cells = above[*at].texts(delimiter);
            cells.len() > 1 && cells.iter().all(|cell| is_unit(cell)) && is_time(&cells[0])
        };
        let units_row = (start.saturating_sub(3)..start)
            .rfind(is_all_units)
            .filter(|&at| at > 0 && above[at - 1].names(delimiter).first().is_some_and(|name| is_time(name)));
        if let Some(last) = units_row.or(last).or(start.checked_sub(1)).filter(|_| !has_side_settings) {
            (names, header) = (above[last].names(delimiter), &above[last..]);
            let cells = above[last].texts(delimiter);
            let is_units = cells
                .iter()
                .find(|cell| !cell.is_empty())
                .is_some_and(|first| is_unit(first) || is_one_of(first, &["sequence"]));
            if is_units && last > 0 && above[last - 1].names(delimiter).len() >= width {
                (names, units, header) = (above[last - 1].names(delimiter), cells, &above[last - 1..]);
            }
        }
        let names_time = names.first().is_some_and(|name| is_time(name));
        if delimiter == Delimiter::Space && names.len() != width {
            // Names with spaces in them cannot be matched to columns, but the time's comes first.
            names.truncate(usize::from(names_time));
            names.extend(Layout::positions(width).drain(names.len().min(width)..));
        }
        let has_header = names.len() >= width || (names_time && names.len() > 1);
        if !has_header {
            (names, units) = (Layout::positions(width), Vec::new());
        }

        let mut settings: Vec<_> = names.iter().cloned().zip(units.iter().cloned()).collect();
        let side_rows = first_rows().filter(|_| has_side_settings);
        for cells in above.iter().map(|line| line.names(delimiter)).chain(side_rows) {
            let within_cells = cells.iter().filter_map(|cell| cell.split_once(['=', ':']));
            settings.extend(within_cells.map(|(key, value)| (key.to_owned(), value.trim().to_owned())));
            settings.extend(cells.windows(2).map(|pair| (pair[0].clone(), pair[1].clone())));
        }
        let settings = settings.into_iter().map(|(key, value)| (words(&key).concat(), value)).collect();
        let layout = Layout::new(delimiter, names, header, body);
        Some(Self { layout, has_header, has_side_settings, units, settings })
    }

    /// The values of the settings with any of these keys.
    pub(super) fn settings<'a>(&'a self, keys: &'a [&str]) -> impl Iterator<Item = &'a str> {
        self.settings.iter().filter(|(key, _)| keys.contains(&key.as_str())).map(|(_, value)| value.as_str())
    }
}

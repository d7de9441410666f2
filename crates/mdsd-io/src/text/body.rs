//! Finds a file's rows of numbers by the shape that most of its first lines share.

use super::{Delimiter, Line, Mark, counts_up, decode, is_number, parse_real, plain};

/// The numbers of lines to look at. Most files need the first, and the others allow for long preambles.
const WINDOWS: [usize; 3] = [128, 2048, usize::MAX];

/// Settings beside the samples take a key's column, a value's and one more.
const SIDE_COLUMNS: u32 = 3;

/// Rows that begin with text look like settings, and so must be this many times as common.
const KEYED_DISCOUNT: usize = 8;

/// Which of a line's first 64 cells are what, as bits.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    numbers: u64,
    /// Text comes before the first number, as a setting's key does.
    is_keyed: bool,
    has_text: bool,
}

impl Shape {
    fn of(cells: &[&[u8]]) -> Self {
        const NO_VALUE: [&str; 9] = ["", "nan", "-nan", "inf", "+inf", "-inf", "∞", "+∞", "-∞"];
        let mut shape = Self::default();
        for (cell, column) in cells.iter().zip(0..u64::BITS) {
            if plain::whole_cell(cell).is_some() {
                shape.numbers |= 1 << column;
                continue;
            }
            let text = decode(cell);
            if is_number(&text) {
                shape.numbers |= 1 << column;
            } else if !NO_VALUE.iter().any(|mark| text.eq_ignore_ascii_case(mark)) {
                shape.is_keyed |= shape.numbers == 0;
                shape.has_text = true;
            }
        }
        shape
    }

    /// Whether the delimiter has set a number apart from the cell before it.
    fn shows_delimiter(self) -> bool {
        self.numbers & (self.numbers >> 1) != 0 || (self.numbers & 1 == 0 && !self.is_keyed)
    }
}

fn weight(shape: Shape, lines: usize) -> usize {
    if shape.is_keyed { lines } else { KEYED_DISCOUNT * lines }
}

/// The shapes of the lines under one delimiter, and the commonest among those that have numbers.
struct Reading {
    delimiter: Delimiter,
    /// `None` for a comment.
    shapes: Vec<Option<Shape>>,
    row: Shape,
    rows: usize,
    split_lines: usize,
}

impl Reading {
    fn new(lines: &[Line<'_>], delimiter: Delimiter) -> Option<Self> {
        let mut cells = Vec::new();
        let mut split_lines = 0;
        let mut shapes = Vec::with_capacity(lines.len());
        for line in lines {
            line.split_into(delimiter, &mut cells);
            split_lines += usize::from(cells.len() > 1 && delimiter != Delimiter::Space);
            shapes.push((!line.is_comment()).then(|| Shape::of(&cells)));
        }
        let could_be_row = |shape: &Shape| shape.numbers.count_ones() > u32::from(shape.is_keyed);
        let mut sorted: Vec<Shape> = shapes.iter().flatten().copied().filter(could_be_row).collect();
        sorted.sort_unstable();
        let commonest =
            sorted.chunk_by(|a, b| a == b).max_by_key(|same| (weight(same[0], same.len()), same[0].numbers))?;
        let rows = sorted.iter().filter(|shape| shape.is_keyed == commonest[0].is_keyed).count();
        Some(Self { delimiter, shapes, row: commonest[0], rows, split_lines })
    }

    /// The first delimiter that sets the numbers apart. A single column shows none, but its settings may.
    fn best(lines: &[Line<'_>], stated: Option<Delimiter>) -> Option<Self> {
        let occurs = |delimiter: &Delimiter| match stated {
            Some(stated) => *delimiter == stated,
            None => *delimiter == Delimiter::Space || lines.iter().any(|line| line.bytes.contains(&delimiter.byte())),
        };
        let mut readings = Vec::new();
        for reading in Delimiter::ALL.into_iter().filter(occurs).filter_map(|delimiter| Self::new(lines, delimiter)) {
            if reading.row.shows_delimiter() && !reading.row.is_keyed && 2 * reading.rows > lines.len() {
                return Some(reading);
            }
            readings.push(reading);
        }
        let most = readings.iter().map(|reading| weight(reading.row, reading.rows)).max()?;
        let rank = |reading: &Self| {
            let is_shown = reading.row.shows_delimiter();
            (2 * weight(reading.row, reading.rows) > most, is_shown, if is_shown { 0 } else { reading.split_lines })
        };
        // Of equals, `max_by_key` takes the last.
        readings.into_iter().rev().max_by_key(rank)
    }

    fn has_room_at_the_side(&self) -> bool {
        !self.row.is_keyed && self.row.numbers.trailing_zeros() >= SIDE_COLUMNS
    }

    /// The bit of the rows' first column of numbers.
    fn first_column(&self) -> u64 {
        1 << self.row.numbers.trailing_zeros()
    }

    /// Whether a line has numbers in the rows' first two columns of numbers, or in their only one.
    fn is_row(&self, index: usize) -> bool {
        let later = self.row.numbers & !self.first_column();
        // x & −x keeps the lowest bit of x.
        let wanted = self.first_column() | (later & later.wrapping_neg());
        self.shapes[index].is_some_and(|shape| {
            shape.numbers & wanted == wanted && (shape.is_keyed == self.row.is_keyed || self.has_room_at_the_side())
        })
    }

    /// Whether a line next to the rows is a blank or damaged one of them, and not their header.
    fn is_faulty_row(&self, index: usize) -> bool {
        self.shapes[index]
            .is_some_and(|shape| !shape.is_keyed && (shape.numbers & self.first_column() != 0 || !shape.has_text))
    }

    /// Whether a line of numbers stands alone above a line of text.
    fn is_lone(&self, index: usize) -> bool {
        let is_text = |shape: &Option<Shape>| shape.is_none_or(|shape| shape.is_keyed);
        !self.row.is_keyed
            && !self.has_room_at_the_side()
            && !is_text(&self.shapes[index])
            && self.shapes[..index].last().is_none_or(is_text)
            && self.shapes.get(index + 1).is_some_and(is_text)
    }
}

/// What a reader knows of its files beforehand.
pub(crate) struct Hints {
    pub(crate) delimiter: Option<Delimiter>,
    /// The line on which the rows begin.
    pub(crate) first_line: Option<u64>,
    /// Whether a name is surely a column's.
    pub(crate) is_column: fn(&str) -> bool,
    /// Whether a name is surely a setting's.
    pub(crate) is_setting: fn(&str) -> bool,
}

/// Where the rows of numbers begin. Indices are into the lines that were searched.
pub(super) struct Body {
    pub(super) delimiter: Delimiter,
    pub(super) start: usize,
    /// The lines of numbers above the rows, each of which holds the values of the keys above it.
    pub(super) value_lines: Vec<usize>,
    /// If settings stand beside the first rows, the columns that are not theirs.
    pub(super) columns_beside_settings: Option<Vec<usize>>,
}

impl Body {
    pub(super) fn find(head: &[Line<'_>], hints: &Hints) -> Option<Self> {
        let skipped = hints.first_line.map_or(0, |first| head.partition_point(|line| line.number < first));
        let lines = &head[skipped..];
        let reading = WINDOWS.into_iter().find_map(|window| {
            let reading = Reading::best(&lines[..window.min(lines.len())], hints.delimiter)?;
            // Rows that begin with text may yet prove to be a long list of settings.
            let is_clear = 2 * reading.rows > window && !(reading.row.is_keyed && window == WINDOWS[0]);
            (is_clear || window >= lines.len()).then_some(reading)
        })?;
        let mut body = Self {
            delimiter: reading.delimiter,
            start: skipped,
            value_lines: Vec::new(),
            columns_beside_settings: None,
        };
        if hints.first_line.is_none() {
            body.find_start(lines, &reading, hints)?;
        }
        let first = reading.shapes[body.start - skipped..].iter().flatten().next()?;
        if reading.has_room_at_the_side() && first.is_keyed {
            let columns = (0..u64::BITS as usize).filter(|column| reading.row.numbers >> column & 1 == 1);
            body.columns_beside_settings = Some(columns.collect());
        }
        Some(body)
    }

    fn find_start(&mut self, lines: &[Line<'_>], reading: &Reading, hints: &Hints) -> Option<()> {
        let is_below = |index: usize, test: fn(&str) -> bool| {
            lines[..index].last().is_some_and(|line| line.names(reading.delimiter).iter().any(|name| test(name)))
        };
        // Rows that begin with text are told from settings only by their header.
        let is_row =
            |&index: &usize| reading.is_row(index) && (!reading.row.is_keyed || is_below(index, hints.is_column));
        let is_value = |&index: &usize| {
            reading.is_lone(index) && (is_below(index, hints.is_setting) || !is_below(index, hints.is_column))
        };
        self.start = (0..reading.shapes.len()).filter(is_row).find(|index| !is_value(index))?;
        self.value_lines = (0..self.start).filter(is_value).collect();
        // One lone row under an unknown key may as well be the first sample, with a remark below it.
        if let [only] = self.value_lines[..]
            && reading.is_row(only)
            && !is_below(only, hints.is_setting)
            && only + 2 == self.start
        {
            self.start = only;
            self.value_lines.clear();
        }
        self.value_lines.retain(|&index| index > 0);
        while self.start > 0 && reading.is_faulty_row(self.start - 1) {
            self.start -= 1;
        }
        self.start += usize::from(is_numbered_header(&lines[self.start..], reading.delimiter));
        Some(())
    }
}

/// Programs name unnamed columns 0, 1, … or 1, 2, …, which as a first row of samples would not fit the second.
fn is_numbered_header(lines: &[Line<'_>], delimiter: Delimiter) -> bool {
    let [first, second, ..] = lines else { return false };
    let names = first.texts(delimiter);
    let below = second.texts(delimiter);
    let Some(next) = below.first().and_then(|cell| parse_real(cell, Mark::Any).ok()) else { return false };
    let has_decimals = below.iter().all(|cell| cell.contains(['.', ',']));
    match &names[..] {
        [] | [_] => false,
        [index, others @ ..] if index.is_empty() => counts_up(others, 0) || counts_up(others, 1),
        _ => (counts_up(&names, 0) && next <= 0.0) || (counts_up(&names, 1) && next < 1.0 && has_decimals),
    }
}

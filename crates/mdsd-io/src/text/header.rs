//! Finds the header of a table whose columns have known names.

use super::{Delimiter, Layout, Line, is_complex, names};

const LONGEST_PREAMBLE: usize = 500;

/// A dash or empty brackets under a name that has no unit, or a part of a ruled line.
pub(crate) fn is_filler(cell: &str) -> bool {
    cell.chars().all(|c| "()[]-–—=_*+|".contains(c))
}

fn is_data(line: &Line<'_>, delimiter: Delimiter) -> bool {
    let cells = line.texts(delimiter);
    !line.is_comment() && 2 * cells.iter().filter(|cell| is_complex(cell)).count() >= cells.len().min(2)
}

/// The last line before the data that `is_header` accepts, with the names that it returns. A row of units below it is
/// joined to them.
pub(crate) fn find_header(head: &[Line<'_>], is_header: impl Fn(&mut [String]) -> bool) -> Option<Layout> {
    let mut found: Option<(usize, Delimiter, Vec<String>)> = None;
    for (index, line) in head.iter().enumerate().take(LONGEST_PREAMBLE) {
        if line.is_comment() && found.as_ref().is_some_and(|(header, ..)| !head[*header].is_comment()) {
            continue;
        }
        let as_header = Delimiter::ALL.into_iter().find_map(|delimiter| {
            let mut names = line.names(delimiter);
            is_header(&mut names).then_some((index, delimiter, names))
        });
        if as_header.is_none() && found.as_ref().is_some_and(|(_, delimiter, _)| is_data(line, *delimiter)) {
            break;
        }
        found = as_header.or(found);
    }
    let (index, delimiter, mut names) = found?;
    let mut body = index + 1;
    let below = head.get(body).map(|line| line.texts(delimiter)).unwrap_or_default();
    // Between spaces a blank cell vanishes, so the units may have slipped.
    let is_aligned = delimiter != Delimiter::Space || below.len() == names.len();
    if is_aligned && below.len() > 1 && below.iter().all(|cell| is_filler(cell) || names::is_unit(cell)) {
        // A state that is named like a unit may have a dash for its reading.
        body += usize::from(is_filler(&below[0]) || below[1..].iter().any(|cell| !is_filler(cell)));
        for (name, unit) in names.iter_mut().zip(&below).filter(|(_, unit)| !is_filler(unit)) {
            if names::words(name).last() != names::words(unit).last() {
                *name = format!("{name} {unit}");
            }
        }
    }
    Some(Layout::new(delimiter, names, &head[index..body], &head[body..]))
}

/// The names of the first table in a file, whatever they are, for a refusal to quote.
pub(crate) fn first_names(head: &[Line<'_>]) -> Vec<String> {
    let is_words = |names: &mut [String]| names.len() > 1 && !names.iter().any(|name| is_complex(name));
    find_header(head, is_words).map(|layout| layout.names).unwrap_or_default()
}

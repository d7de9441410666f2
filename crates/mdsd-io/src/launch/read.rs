//! Reads `launch.csv`: `state,role,re_1,im_1,…,re_N,im_N`, and the other ways to write a set as text.

use std::collections::HashSet;
use std::io::Read;

use ndarray::Array2;
use num_complex::Complex64;
use stokes_core::message::Remedy;
use stokes_core::{LaunchSet, jones};

use super::{LabelledSet, mode_names};
use crate::component::{self, Component, Key};
use crate::error::{at_line, fault, malformed};
use crate::text::names::{is_one_of, is_state, words};
use crate::text::{self, Layout, Line, Row, Text, counts_up, has_imaginary_unit, is_complex};
use crate::{Result, limits};

const USUAL_HEADER: &str = "state,role,re_1,im_1,…,re_N,im_N";

/// Rounding a unit state to one decimal moves its norm by less than this.
const LARGEST_ROUNDING_OF_NORM: f64 = 0.05;

struct Columns {
    modes: Vec<Component>,
    mode_names: Option<Vec<String>>,
    label: Option<usize>,
    role: Option<usize>,
    /// Some column was taken for a mode only because it holds numbers, so the norms must confirm it.
    is_doubtful: bool,
}

struct Entry {
    line: u64,
    label: Option<String>,
    is_reference: bool,
    was_rescaled: bool,
}

/// Reads a launch set from text, one state in each row.
///
/// A mode is a pair of real and imaginary columns, a pair of amplitude and phase columns with the
/// phase's unit, or one column of complex numbers; the last form needs no header. Without a `state`
/// column the labels count the rows from 1, and without a `role` column every state is a launch state.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a bad header, number, role, repeated label or zero vector;
/// [`Core`](crate::Error::Core) or [`TooLarge`](crate::Error::TooLarge) for a size past the limits;
/// [`Format`](crate::Error::Format) if the file holds no set.
pub fn read_launch_set(input: impl Read) -> Result<LabelledSet> {
    let text = Text::new(input)?;
    let (layout, columns) = recognize(&text.head())?;
    let modes = columns.modes.len();
    stokes_core::limits::check_modes(modes)?;

    let (mut entries, mut amplitudes, mut references) = (Vec::new(), Vec::new(), Vec::new());
    let parse = |(entries, amplitudes): &mut (Vec<Entry>, Vec<Complex64>), row: &Row<'_>| {
        entries.push(columns.read(row, amplitudes)?);
        Ok(())
    };
    text.rows(&layout, parse, |(more, states)| {
        for (entry, state) in more.iter().zip(states.chunks_exact(modes)) {
            limits::append(if entry.is_reference { &mut references } else { &mut amplitudes }, state)?;
        }
        entries.extend(more);
        Ok(stokes_core::limits::check_states(entries.len().max(1))?)
    })?;
    if amplitudes.is_empty() {
        return Err(malformed("the file has no launch states"));
    }
    if matches!(columns.modes[0], Component::OneCell(_)) && amplitudes.iter().all(|z| z.im == 0.0) {
        return Err(layout.error(fault(
            "no state has an imaginary part",
            Remedy::new("name the columns {}").with_text(USUAL_HEADER),
        )));
    }

    let rescaled = entries.iter().filter(|entry| entry.was_rescaled).count();
    let labels = labels(entries)?;
    // Room for the references, so that adding them does not copy the set.
    amplitudes.try_reserve_exact(references.len()).map_err(std::io::Error::from)?;
    let matrix = |entries: Vec<_>| Array2::from_shape_vec((entries.len() / modes, modes), entries).expect("whole rows");
    let set = LaunchSet::normalized(matrix(amplitudes))?.with_references(&matrix(references))?;
    let labelled = LabelledSet { labels, ..set.into() }.with_rescaled(rescaled);
    // Headers that make no names, such as two that are alike, still make modes.
    let named = columns.mode_names.and_then(|names| labelled.clone().with_mode_names(names).ok());
    Ok(named.unwrap_or(labelled))
}

/// Those of the launch states and then those of the references.
fn labels(mut entries: Vec<Entry>) -> Result<Vec<String>> {
    let mut seen = HashSet::new();
    for (entry, row) in entries.iter_mut().zip(1..) {
        let label = entry.label.get_or_insert_with(|| usize::to_string(&row));
        if !seen.insert(label.clone()) {
            return Err(at_line(
                entry.line,
                fault(format!("the label {label:?} is repeated"), "give each state its own"),
            ));
        }
    }
    entries.sort_by_key(|entry| entry.is_reference);
    Ok(entries.into_iter().filter_map(|entry| entry.label).collect())
}

impl Columns {
    fn read(&self, row: &Row<'_>, amplitudes: &mut Vec<Complex64>) -> Result<Entry> {
        let is_reference = match self.role.map(|column| (column, row.text(column).to_lowercase())) {
            Some((_, role)) if role == "reference" || role == "ref" => true,
            Some((column, role)) if role != "launch" => return Err(row.refuse(column, "not launch or reference")),
            _ => false,
        };
        let start = amplitudes.len();
        for mode in &self.modes {
            amplitudes.push(mode.read(row)?);
        }
        let state = &mut amplitudes[start..];
        let deviation = (jones::norm(&*state) - 1.0).abs();
        if self.is_doubtful && deviation > LARGEST_ROUNDING_OF_NORM {
            return Err(row.error(fault(
                "the state is far from unit length, so some column may not be a mode",
                "name them mode_1 … mode_N",
            )));
        }
        let was_rescaled = deviation > jones::UNIT_TOLERANCE;
        if was_rescaled {
            let unit = jones::normalize(&*state)
                .map_err(|_| row.error(fault("the state is the zero vector", "correct it")))?;
            state.iter_mut().zip(unit).for_each(|(z, unit)| *z = unit);
        }
        let label = self.label.map(|column| row.label(column)).transpose()?;
        Ok(Entry { line: row.line, label: label.map(String::from), is_reference, was_rescaled })
    }
}

/// The words before a name's final number, and that number.
fn numbered(key: &[String]) -> Option<(&[String], usize)> {
    let (last, prefix) = key.split_last()?;
    Some((prefix, last.parse().ok()?))
}

fn is_mode_name(key: &[String]) -> bool {
    const PREFIXES: [&str; 13] = ["", "mode", "m", "s", "c", "a", "e", "x", "z", "v", "psi", "jones", "amplitude"];
    numbered(key).is_some_and(|(prefix, _)| PREFIXES.contains(&prefix.concat().as_str()))
}

fn recognize(head: &[Line<'_>]) -> Result<(Layout, Columns)> {
    let is_header = |names: &mut [String]| {
        let is_mode = |name: &&String| {
            component::classify(name).is_some()
                || (!text::is_number(name) && words(name).len() > 1 && is_mode_name(&words(name)))
        };
        let has_numbers = || names.iter().any(|name| has_imaginary_unit(name) && is_complex(name));
        (names.iter().filter(is_mode).count() >= 2 || (names.len() > 2 && names.iter().any(|name| is_state(name))))
            && !has_numbers()
    };
    let no_header = || malformed(format!("found no launch states: the header is {USUAL_HEADER}"));
    let layout = text::find_header(head, is_header).or_else(|| Layout::of_numbers(head, 2)).ok_or_else(no_header)?;
    let (label, role) = (layout.column(is_state)?, layout.column(|name| is_one_of(name, &["role"]))?);
    let (mut modes, mut is_doubtful) = (component::pairs(&layout)?, false);
    if modes.is_empty() {
        (modes, is_doubtful) = one_cell_modes(&layout, &layout.first_rows(head), [label, role])?;
    }
    if modes.len() < 2 {
        return Err(layout.error(format!("found no columns for two or more modes: the header is {USUAL_HEADER}")));
    }
    let mode_names = sort_and_name(&layout, &mut modes)?;
    let modes = modes.into_iter().map(|(_, component)| component).collect();
    Ok((layout, Columns { modes, mode_names, label, role, is_doubtful }))
}

/// Puts numbered modes in the order of their numbers, and returns the names if the modes have any.
fn sort_and_name(layout: &Layout, modes: &mut [(Key, Component)]) -> Result<Option<Vec<String>>> {
    let header = |component: Component| layout.names[component.first_column()].as_str();
    let number_and_name = |(_, component): &(Key, Component)| mode_names::numbered(header(*component));
    if modes.iter().all(|mode| number_and_name(mode).is_some()) {
        sort_by_number(layout, modes, |mode| number_and_name(mode).map_or(0, |(number, _)| number))?;
        return Ok(Some(modes.iter().filter_map(number_and_name).map(|(_, name)| name.to_owned()).collect()));
    }
    if modes.iter().all(|(key, _)| is_mode_name(key)) {
        sort_by_number(layout, modes, |(key, _)| numbered(key).map_or(0, |(_, number)| number))?;
        return Ok(None);
    }
    let has_header =
        |(_, component): &(Key, Component)| header(*component) != Layout::position(component.first_column());
    let name = |(_, component): &(Key, Component)| mode_names::without_part(header(*component)).to_owned();
    Ok(modes.iter().all(has_header).then(|| modes.iter().map(name).collect()))
}

/// The numbers must count up from 0 or 1.
fn sort_by_number<T>(layout: &Layout, modes: &mut [T], number: impl Fn(&T) -> usize) -> Result<()> {
    modes.sort_by_key(&number);
    let first = number(&modes[0]).min(1);
    match modes.iter().zip(first..).find(|(mode, expected)| number(mode) != *expected) {
        Some((_, expected)) => Err(layout.error(format!("mode {expected} has no column, or another mode has two"))),
        None => Ok(()),
    }
}

/// The numbered columns or, if there are none, all the named ones that hold numbers.
fn one_cell_modes(
    layout: &Layout,
    rows: &[Vec<String>],
    taken: [Option<usize>; 2],
) -> Result<(Vec<(Key, Component)>, bool)> {
    let free = || (0..layout.names.len()).filter(|&at| !taken.contains(&Some(at)) && !layout.names[at].is_empty());
    let mode = |column: usize| (words(&layout.names[column]), Component::OneCell(column));
    let modes: Vec<_> = free().map(mode).filter(|(key, _)| is_mode_name(key)).collect();
    if modes.len() >= 2 {
        return Ok((modes, false));
    }
    if layout.names.iter().any(|name| component::is_not_finite(name)) {
        return Err(layout.error(fault("the first state is not finite", "correct it")));
    }
    if rows.first().is_some_and(|row| counts_up(row, 0) || counts_up(row, 1)) {
        return Err(layout.error(fault("this row could be a state or a header", "name the columns mode_1 … mode_N")));
    }
    let numbers = |column: usize| rows.iter().filter_map(move |row| row.get(column)).filter(|cell| is_complex(cell));
    let columns: Vec<usize> = free().filter(|&column| numbers(column).next().is_some()).collect();
    let is_doubtful = columns.iter().any(|&column| !numbers(column).any(|cell| has_imaginary_unit(cell)));
    Ok((columns.into_iter().map(mode).collect(), is_doubtful))
}

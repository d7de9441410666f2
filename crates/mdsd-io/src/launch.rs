//! `launch.csv`: `state,role,re_1,im_1,…,re_N,im_N`, and the other ways to write a set as text.

use std::collections::HashSet;
use std::io::{Read, Write};

use ndarray::{Array2, Axis};
use num_complex::Complex64;
use stokes_core::{LaunchSet, jones};

use crate::component::{self, Component, Key};
use crate::error::{at_line, malformed};
use crate::text::names::{is_one_of, is_state, words};
use crate::text::{self, Layout, Line, Row, Text, counts_up, has_imaginary_unit, is_complex};
use crate::{Result, limits};

const USUAL_HEADER: &str = "state,role,re_1,im_1,…,re_N,im_N";

/// A set as a file gave it.
#[derive(Debug, Clone, PartialEq)]
pub struct LabelledSet {
    set: LaunchSet,
    labels: Vec<String>,
    warnings: Vec<String>,
}

impl LabelledSet {
    /// `rescaled` states were not of unit length.
    pub(crate) fn new(set: LaunchSet, labels: Vec<String>, rescaled: usize) -> Self {
        let warning = (rescaled > 0).then(|| format!("{rescaled} states were not of unit length, and were normalized"));
        Self { set, labels, warnings: warning.into_iter().collect() }
    }

    /// The normalized states.
    pub fn set(&self) -> &LaunchSet {
        &self.set
    }

    /// The label of each of [`LaunchSet::all_states`].
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// What was changed on the way in.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

struct Columns {
    modes: Vec<Component>,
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
        return Err(layout.error(format!("no state has an imaginary part: name the columns {USUAL_HEADER}")));
    }

    let rescaled = entries.iter().filter(|entry| entry.was_rescaled).count();
    let labels = labels(entries)?;
    // Room for the references, so that adding them does not copy the set.
    amplitudes.try_reserve_exact(references.len()).map_err(std::io::Error::from)?;
    let matrix = |entries: Vec<_>| Array2::from_shape_vec((entries.len() / modes, modes), entries).expect("whole rows");
    let set = LaunchSet::normalized(matrix(amplitudes))?.with_references(&matrix(references))?;
    Ok(LabelledSet::new(set, labels, rescaled))
}

/// Those of the launch states and then those of the references.
fn labels(mut entries: Vec<Entry>) -> Result<Vec<String>> {
    let mut seen = HashSet::new();
    for (entry, row) in entries.iter_mut().zip(1..) {
        let label = entry.label.get_or_insert_with(|| usize::to_string(&row));
        if !seen.insert(label.clone()) {
            return Err(at_line(entry.line, format!("the label {label:?} is repeated: give each state its own")));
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
        if self.is_doubtful && deviation > 0.05 {
            return Err(row.error(
                "the state is far from unit length, so some column may not be a mode: name them mode_1 … mode_N",
            ));
        }
        let was_rescaled = deviation > jones::UNIT_TOLERANCE;
        if was_rescaled {
            let unit = jones::normalize(&*state).map_err(|_| row.error("the state is the zero vector: correct it"))?;
            state.iter_mut().zip(unit).for_each(|(z, unit)| *z = unit);
        }
        let label = self.label.map(|column| row.label(column)).transpose()?;
        Ok(Entry { line: row.line, label, is_reference, was_rescaled })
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
    let is_header = |names: &[String]| {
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
    if modes.iter().all(|(key, _)| is_mode_name(key)) {
        let number = |mode: &(Key, Component)| numbered(&mode.0).map_or(0, |(_, number)| number);
        modes.sort_by_key(number);
        if let Some((_, expected)) = modes.iter().zip(number(&modes[0]).min(1)..).find(|(mode, k)| number(mode) != *k) {
            return Err(layout.error(format!("mode {expected} has no column, or another mode has two")));
        }
    }
    Ok((layout, Columns { modes: modes.into_iter().map(|mode| mode.1).collect(), label, role, is_doubtful }))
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
    if rows.first().is_some_and(|row| counts_up(row, 0) || counts_up(row, 1)) {
        return Err(layout.error("this row could be a state or a header: name the columns mode_1 … mode_N"));
    }
    let numbers = |column: usize| rows.iter().filter_map(move |row| row.get(column)).filter(|cell| is_complex(cell));
    let columns: Vec<usize> = free().filter(|&column| numbers(column).next().is_some()).collect();
    let is_doubtful = columns.iter().any(|&column| !numbers(column).any(|cell| has_imaginary_unit(cell)));
    Ok((columns.into_iter().map(mode).collect(), is_doubtful))
}

/// Writes a set, with the labels 1, 2, … and numbers that read back exactly.
///
/// # Errors
/// Those of `output`.
pub fn write_launch_set(mut output: impl Write, set: &LaunchSet) -> Result<()> {
    let names: String = (1..=set.modes()).map(|k| format!(",re_{k},im_{k}")).collect();
    writeln!(output, "state,role{names}")?;
    text::write_rows(output, set.shots(), 2 * set.modes(), |index, row| {
        let role = if index < set.launch_count() { "launch" } else { "reference" };
        row.extend_from_slice(format!("{},{role}", index + 1).as_bytes());
        for part in set.all_states().index_axis(Axis(0), index).iter().flat_map(|z| [z.re, z.im]) {
            row.push(b',');
            text::push_number(row, part);
        }
    })
}

//! `schedule.csv`: `step,state`, one row for each shot.

use std::io::{Read, Write};

use crate::error::{fault, malformed};
use crate::readings::is_step;
use crate::states::StateColumn;
use crate::text::names::is_state;
use crate::text::{self, Row, Text};
use crate::{LabelledSet, Quantity, Result, limits};

/// The order in which states are launched: a step and a label for each shot, by rising step.
///
/// This is the schedule of a file. The one that draws an order is
/// [`mdsd_estimator::Schedule`].
///
/// ```
/// use mdsd_io::{LabelledSet, LaunchSet, Schedule, ndarray::Array2};
/// let launch = LabelledSet::from(LaunchSet::new(Array2::eye(2))?).with_labels(["H", "V"])?;
/// let mut file = Vec::new();
/// mdsd_io::write_schedule(&mut file, &Schedule::new(&launch, [1, 0, 1])?)?;
/// assert_eq!(file, b"step,state\n1,V\n2,H\n3,V\n");
/// assert_eq!(mdsd_io::read_schedule(&file[..])?.indices(&launch)?, [1, 0, 1]);
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Schedule {
    steps: Vec<u64>,
    states: StateColumn,
}

impl Schedule {
    /// Steps 1, 2, … that launch these indices of [`all_states`](stokes_core::LaunchSet::all_states).
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for an index past the set, or for none at all;
    /// [`TooLarge`](crate::Error::TooLarge) past [`MAX_READINGS`](limits::MAX_READINGS).
    pub fn new(set: &LabelledSet, indices: impl IntoIterator<Item = usize>) -> Result<Self> {
        let mut schedule = Self { steps: Vec::new(), states: StateColumn::in_memory() };
        for (index, step) in indices.into_iter().zip(1..) {
            let Some(label) = set.labels().get(index) else {
                return Err(malformed(format!("the index {index} is past the set's {} states", set.labels().len())));
            };
            schedule.push(step, label, step + 1)?;
        }
        schedule.in_order()
    }

    fn push(&mut self, step: u64, label: &str, line: u64) -> Result<()> {
        limits::check("steps", self.len() as u64 + 1, limits::MAX_READINGS)?;
        limits::append(&mut self.steps, &[step])?;
        self.states.push(label, line)
    }

    /// Sorts the rows by step, since a spreadsheet may have sorted them by state.
    fn in_order(self) -> Result<Self> {
        if self.is_empty() {
            return Err(malformed("the schedule has no steps"));
        }
        if self.steps.is_sorted_by(|earlier, later| earlier < later) {
            return Ok(self);
        }
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by_key(|&row| self.steps[row]);
        if let Some(pair) = order.windows(2).find(|pair| self.steps[pair[0]] == self.steps[pair[1]]) {
            let cause = format!("step {} is repeated", self.steps[pair[1]]);
            return Err(self.states.error_in(pair[1], fault(cause, "give each shot its own")));
        }
        Ok(Self { steps: order.iter().map(|&row| self.steps[row]).collect(), states: self.states.select(&order)? })
    }

    /// The number of shots.
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// Whether there are no shots, which no constructor allows.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Each shot's step. They rise, and may have gaps.
    pub fn steps(&self) -> &[u64] {
        &self.steps
    }

    /// Each shot's label.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> {
        self.states.labels()
    }

    /// For each shot, the index of its state in [`all_states`](stokes_core::LaunchSet::all_states).
    /// Labels match as in [`Readings::schedule`](crate::Readings::schedule).
    ///
    /// # Errors
    /// [`Line`](crate::Error::Line) for a label that the set does not have.
    pub fn indices(&self, set: &LabelledSet) -> Result<Vec<usize>> {
        self.states.indices(set)
    }
}

/// Compares steps and labels, and not lines.
impl PartialEq for Schedule {
    fn eq(&self, other: &Self) -> bool {
        self.steps == other.steps && self.states().eq(other.states())
    }
}

struct Entry {
    step: u64,
    label: String,
    line: u64,
}

/// Reads a schedule from text with the columns `step` and `state`. Rows may come in any order.
///
/// # Errors
/// [`Line`](crate::Error::Line) for a blank state, or a step that is repeated or no whole number;
/// [`Format`](crate::Error::Format) if there is no header or no row;
/// [`TooLarge`](crate::Error::TooLarge) past the [`limits`].
pub fn read_schedule(input: impl Read) -> Result<Schedule> {
    let text = Text::new(input)?;
    let is_header =
        |names: &mut [String]| names.iter().any(|name| is_state(name)) && names.iter().any(|name| is_step(name));
    let no_header = || malformed("found no header: a schedule needs the columns step and state");
    let layout = text::find_header(&text.head(), is_header).ok_or_else(no_header)?;
    let step_column = layout.column(is_step)?.ok_or_else(no_header)?;
    let state_column = layout.column(is_state)?.ok_or_else(no_header)?;

    let parse = |entries: &mut Vec<Entry>, row: &Row<'_>| {
        let step = row.number(step_column)?;
        if let Some(cause) = Quantity::Step.objection(step) {
            return Err(row.refuse(step_column, cause));
        }
        entries.push(Entry { step: step as u64, label: row.label(state_column)?.into_owned(), line: row.line });
        Ok(())
    };
    let mut schedule = Schedule { steps: Vec::new(), states: StateColumn::default() };
    text.rows(&layout, parse, |entries| {
        entries.iter().try_for_each(|entry| schedule.push(entry.step, &entry.label, entry.line))
    })?;
    schedule.in_order()
}

/// Writes a schedule, with labels that a spreadsheet does not run.
///
/// # Errors
/// Those of `output`.
pub fn write_schedule(mut output: impl Write, schedule: &Schedule) -> Result<()> {
    writeln!(output, "step,state")?;
    let push_label = schedule.states.cell_writer();
    text::write_rows(output, schedule.len(), 2, |row, bytes| {
        bytes.extend_from_slice(format!("{},", schedule.steps[row]).as_bytes());
        push_label(row, bytes);
    })
}

//! Readings as columns, and their match to the states of a set.

mod arrays;
mod blanks;
mod columns;
mod fingerprint;
mod quantity;
mod read;
mod response;
mod write;

use mdsd_estimator::pulse::{ImpulseResponse, ReadingColumns, TimedTrace};
use num_traits::ToPrimitive;

pub(crate) use arrays::Arrays;
pub(crate) use columns::{Renames, is_step, names_a_frequency, names_a_reading, to_terahertz};
use fingerprint::Fingerprint;
pub use quantity::Quantity;
#[cfg(feature = "xlsx")]
pub(crate) use read::has_header;
pub use read::read_readings;
pub(crate) use read::{find_scan_header, read_scan, read_table};
pub(crate) use response::RESPONSE_ENDING;
pub use write::write_readings;

use crate::error::malformed;
use crate::remark::{Remark, Remarks};
use crate::states::StateColumn;
use crate::{LabelledSet, Result, limits};

const PS_IN_A_SECOND: f64 = 1e12;

/// The rows of a readings file, each with the label of its state. Rows may repeat a state.
///
/// This is a lab's table. A simulated fiber's exact delays and powers are
/// [`fiber_sim::Readings`](https://docs.rs/fiber-sim/0.2/fiber_sim/struct.Readings.html).
///
/// The accessors show the complete rows. A row of a file that has a delay and no power, or the
/// reverse, is kept aside: it is written back, and its one value is there for the estimator.
///
/// ```
/// use mdsd_io::{Quantity, Readings};
/// let readings = Readings::new(["H", "V", "H"])?
///     .with(Quantity::DelayPs, vec![1.0, -1.0, 1.1])?
///     .with_numbers(Quantity::PowerMw, [5210_u32, 4877, 5198])?;
/// assert_eq!(readings.states().nth(2), Some("H"));
/// # Ok::<(), mdsd_io::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Readings {
    states: StateColumn,
    columns: [Option<Vec<f64>>; Quantity::COUNT],
    /// Of the state that each row was read with, where that is known.
    fingerprints: Option<Vec<Option<Fingerprint>>>,
    pub(crate) remarks: Remarks,
    /// These rows and the incomplete ones, if there are any.
    with_blanks: Option<Box<Readings>>,
    response: Option<ImpulseResponse>,
}

impl Readings {
    /// One row for each of these labels, with no quantity yet.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a label that a file would not give back: one that is
    /// empty, over 1000 bytes, not text, or padded with white space.
    pub fn new(states: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { states: StateColumn::new(states)?, ..Self::default() })
    }

    /// Sets a quantity for every row. Incomplete rows, which would lack it, are let go.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) for a wrong length, a value that is not finite, a negative
    /// power, a σ, frequency or launched power that is not positive, or a step that is no whole number.
    pub fn with(mut self, quantity: Quantity, values: Vec<f64>) -> Result<Self> {
        let name = quantity.header();
        if values.len() != self.len() {
            return Err(malformed(format!("got {} values of {name} for {} rows", values.len(), self.len())));
        }
        if let Some((value, cause)) = values.iter().find_map(|&value| Some((value, quantity.objection(value)?))) {
            return Err(malformed(format!("{name} is {value}, {cause}")));
        }
        self.columns[quantity as usize] = Some(values);
        self.with_blanks = None;
        Ok(self)
    }

    /// As [`with`](Self::with), for numbers of any type: an instrument's `f32`, or its counts.
    ///
    /// # Errors
    /// As [`with`](Self::with).
    pub fn with_numbers(self, quantity: Quantity, values: impl IntoIterator<Item = impl ToPrimitive>) -> Result<Self> {
        self.with(quantity, values.into_iter().map(|value| value.to_f64().unwrap_or(f64::NAN)).collect())
    }

    /// Marks each row with a fingerprint of its state in `set`. It is written with the readings, and
    /// [`schedule`](Self::schedule) then refuses a set whose states are others.
    ///
    /// The set's file may still be rounded to three decimals, its rows reordered with their labels, and
    /// each state multiplied by a phase.
    ///
    /// ```
    /// use mdsd_io::{Quantity, Readings, read_launch_set};
    /// let linear = read_launch_set("re_1,im_1,re_2,im_2\n1,0,1,0\n1,0,-1,0".as_bytes())?;
    /// let circular = read_launch_set("re_1,im_1,re_2,im_2\n1,0,0,1\n1,0,0,-1".as_bytes())?;
    /// let readings = Readings::new(["1", "2"])?.with(Quantity::DelayPs, vec![3.0, -3.0])?.for_set(&linear)?;
    /// assert!(readings.schedule(&linear).is_ok() && readings.schedule(&circular).is_err());
    /// # Ok::<(), mdsd_io::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`schedule`](Self::schedule): readings that are marked already keep their set.
    pub fn for_set(mut self, set: &LabelledSet) -> Result<Self> {
        self.fingerprints = Some(fingerprint::of_rows(set.set(), &self.schedule(set)?));
        if let Some(all) = self.with_blanks.take() {
            self.with_blanks = Some(Box::new(all.for_set(set)?));
        }
        Ok(self)
    }

    /// Sets the delays, the powers, and their σ, the launched powers, the widths and the gates where all the traces have them. There is one
    /// trace for each row, with its times in seconds. A power is its pulse's area in V·ns or A·ns.
    ///
    /// # Errors
    /// As [`with`](Self::with): a flat trace can have no row.
    pub fn with_traces<'a>(self, traces: impl IntoIterator<Item = &'a TimedTrace>) -> Result<Self> {
        const NS_IN_A_SECOND: f64 = 1e9;
        self.with_timed(traces.into_iter().collect(), |area| area * NS_IN_A_SECOND)
    }

    /// `power` is that of a pulse with some area.
    pub(crate) fn with_timed(mut self, columns: ReadingColumns, power: impl Fn(f64) -> f64) -> Result<Self> {
        let ([widths, launched_widths], [weights, between, in_others]) = (columns.widths, columns.gates);
        let in_ps = |times: Vec<f64>| times.into_iter().map(|time| time * PS_IN_A_SECOND).collect();
        let as_powers = |areas: Vec<f64>| areas.into_iter().map(&power).collect();
        for (quantity, values) in [
            (Quantity::DelayPs, Some(in_ps(columns.delays))),
            (Quantity::PowerMw, Some(as_powers(columns.areas))),
            (Quantity::SigmaPs, columns.delay_stds.map(in_ps)),
            (Quantity::SigmaMw, columns.area_stds.map(as_powers)),
            (Quantity::LaunchedMw, columns.launched.map(as_powers)),
            (Quantity::RmsWidthPs, widths.map(in_ps)),
            (Quantity::LaunchedRmsWidthPs, launched_widths.map(in_ps)),
            (Quantity::GateWeight, weights),
            (Quantity::BetweenGates, between),
            (Quantity::InOtherGates, in_others),
        ] {
            if let Some(values) = values {
                self = self.with(quantity, values)?;
            }
        }
        Ok(self)
    }

    /// Sets the mean of the traces, whose times have a unit of `unit_s` seconds.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) if those go out of range.
    pub fn with_impulse_response(self, response: Option<&ImpulseResponse>, unit_s: f64) -> Result<Self> {
        Ok(Self {
            response: response.map(|own| own.scaled(unit_s * PS_IN_A_SECOND)).transpose().map_err(malformed)?,
            ..self
        })
    }

    /// The mean of the traces, with its times in ps. It is saved and loaded beside the readings, with `.response.npz` added to their name.
    pub fn impulse_response(&self) -> Option<&ImpulseResponse> {
        self.response.as_ref()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Each row's label.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> {
        self.states.labels()
    }

    /// Each row's value of a quantity, if the rows have it.
    pub fn values(&self, quantity: Quantity) -> Option<&[f64]> {
        self.columns[quantity as usize].as_deref()
    }

    /// Each row's line in its file, from 1. Rows made in memory have those that they would be written on.
    pub fn lines(&self) -> &[u64] {
        self.states.lines()
    }

    /// The same rows, which messages then name by their index, as they do those that were made in memory.
    #[must_use]
    pub fn without_lines(mut self) -> Self {
        self.states.is_in_memory = true;
        self.with_blanks = self.with_blanks.map(|all| Box::new(all.without_lines()));
        self
    }

    /// What was dropped on the way in.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_slice()
    }

    /// For each row, the index of its state in [`all_states`](stokes_core::LaunchSet::all_states).
    ///
    /// A label that matches none exactly may match as a whole number, so `7.0` and `007` are `7`.
    ///
    /// # Errors
    /// [`Line`](crate::Error::Line) for a label that the set does not have, or for readings that were
    /// [marked](Self::for_set) with other states.
    pub fn schedule(&self, set: &LabelledSet) -> Result<Vec<usize>> {
        let indices = self.states.indices(set)?;
        if let Some(marked) = &self.fingerprints {
            fingerprint::check(marked, set, &indices, &self.states)?;
        }
        Ok(indices)
    }

    pub(crate) fn lines_in_file(&self) -> Option<&[u64]> {
        self.states.lines_in_file()
    }

    /// The complete rows and those with only one of their two readings, in the file's order.
    ///
    /// A blank delay, phase or power is NaN, and so may be the σ or the launched power that goes with
    /// it. Nothing else is. The warnings do not call these rows dropped.
    pub(crate) fn all_rows(&self) -> &Self {
        self.with_blanks.as_deref().unwrap_or(self)
    }

    /// Adds the rows of another file, whose blanks are not settled yet, and those of its remarks that are new.
    pub(crate) fn append(&mut self, other: Self) -> Result<()> {
        let is_first = self.is_empty();
        for (quantity, (own, more)) in Quantity::ALL.into_iter().zip(self.columns.iter_mut().zip(&other.columns)) {
            if !is_first && own.is_some() != more.is_some() {
                return Err(malformed(format!("only some of the files have {}", quantity.header())));
            }
            more.iter().try_for_each(|more| limits::append(own.get_or_insert_default(), more))?;
        }
        other.states().zip(other.lines()).try_for_each(|(label, &line)| self.states.push(label, line))?;
        self.remarks.extend(other.remarks().iter().cloned());
        limits::check("readings", self.len() as u64, limits::MAX_READINGS)
    }

    /// The columns that hold what was measured: the delay or else the phase, and the power.
    fn measured(&self) -> Vec<Quantity> {
        let is_present = |quantity: &Quantity| self.values(*quantity).is_some();
        let timing = [Quantity::DelayPs, Quantity::PhaseRad].into_iter().find(is_present);
        timing.into_iter().chain(Some(Quantity::PowerMw).filter(is_present)).collect()
    }
}

impl crate::remark::Loaded for Readings {
    fn remark(&mut self, remark: Remark) {
        self.with_blanks.iter_mut().for_each(|all| all.remarks.push(remark.clone()));
        self.remarks.push(remark);
    }
}

/// Compares labels and values, and not lines, fingerprints or warnings.
impl PartialEq for Readings {
    fn eq(&self, other: &Self) -> bool {
        self.states().eq(other.states()) && self.columns == other.columns
    }
}

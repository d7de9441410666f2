//! A table of readings, with the set that they were taken with.

use std::path::PathBuf;

use mdsd_estimator::Measurement;
use mdsd_estimator::pulse::ImpulseResponse;
use mdsd_io::{Quantity, Remark};
use ndarray::{Array1, IxDyn};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use stokes_core::message::{Explain, Message};

use crate::arguments::{Any, array, column, column_or_number, texts};
use crate::error::{Result, invalid, warn, warn_of_file};
use crate::launch::LaunchSet;
use crate::pickling::{self, Reduced, reduced};
use crate::schedule;
use crate::threads::Compute;

/// The columns of a readings file, in the order of the constructor's arguments.
const COLUMNS: [(&str, Quantity); 14] = [
    ("delay_ps", Quantity::DelayPs),
    ("power_mw", Quantity::PowerMw),
    ("sigma_ps", Quantity::SigmaPs),
    ("frequency_thz", Quantity::FrequencyThz),
    ("sigma_mw", Quantity::SigmaMw),
    ("step", Quantity::Step),
    ("time_s", Quantity::TimeS),
    ("launched_mw", Quantity::LaunchedMw),
    ("phase_rad", Quantity::PhaseRad),
    ("rms_width_ps", Quantity::RmsWidthPs),
    ("launched_rms_width_ps", Quantity::LaunchedRmsWidthPs),
    ("gate_weight", Quantity::GateWeight),
    ("between_gates", Quantity::BetweenGates),
    ("in_other_gates", Quantity::InOtherGates),
];

const PICOSECOND: f64 = 1e-12;

/// The first time and the step of an impulse response in ps, and its two curves.
type Response = (f64, f64, Vec<f64>, Option<Vec<f64>>);

/// What was read with a launch set: one row for each shot, with the columns of a readings file.
///
/// By default row k is of `launch.states[k]`. Otherwise give each row's `state` by its label, as a file does, or give
/// the `schedule` that the shots followed: indices into `launch.states`, which also number the steps.
///
/// `delay_ps` and `power_mw` are what was measured. Powers are linear, at any scale, and `launched_mw` is a monitor
/// that divides them. `phase_rad` is a network analyzer's phase in place of a delay. `sigma_ps` and `sigma_mw` are
/// standard deviations; without them the noise comes from the residuals. `step` or `time_s` lets drift be removed. The
/// σ, the widths and `frequency_thz` may be one number for all rows. With `rms_width_ps`, and if known `launched_rms_width_ps`, the
/// intervals allow for a short pulse's spectrum. The last three columns are those of pulses that were timed in gates.
///
/// For a sweep that was taken state by state, the delays and powers may be (state, carrier) arrays, in which NaN is a lost
/// shot. `frequency_thz` is then a vector, or such an array if each state has its own, and any other may be a vector too.
#[pyclass(frozen, module = "mdsd")]
pub struct Readings {
    launch: Py<LaunchSet>,
    /// Each row's index into the set's states.
    states: Vec<usize>,
    table: Table,
    measurement: Measurement,
    /// The remarks on their source.
    remarks: Vec<Message>,
    /// A virtual bench's never replace a file of measured ones.
    is_simulated: bool,
}

enum Table {
    /// It has its labels, and may have rows with blanks.
    FromFiles(mdsd_io::Readings),
    /// Every row has one label, which means nothing. Matching real ones would be slow beside an estimate.
    Unlabelled(mdsd_io::Readings),
}

impl Readings {
    /// `fill` gives the columns to a table with a row for each of the `states`. `remarks` are on their source.
    /// Their warnings are issued now, and they stay with any results.
    pub fn of_columns(
        launch: Bound<'_, LaunchSet>,
        states: Vec<usize>,
        fill: impl FnOnce(mdsd_io::Readings) -> Result<mdsd_io::Readings>,
        remarks: &[Message],
    ) -> Result<Self> {
        warn(launch.py(), remarks)?;
        let table = fill(mdsd_io::Readings::new(std::iter::repeat_n("1", states.len()))?)?;
        let measurement = table.fill(launch.get().measurement().states(states.iter().copied()).remarks(remarks));
        Ok(Self {
            launch: launch.unbind(),
            states,
            table: Table::Unlabelled(table),
            measurement,
            remarks: remarks.to_vec(),
            is_simulated: false,
        })
    }

    /// `remarks` stay with any results.
    pub fn of_files(
        launch: Bound<'_, LaunchSet>,
        table: mdsd_io::Readings,
        remarks: &[Message],
    ) -> mdsd_io::Result<Self> {
        let own = launch.get();
        let (measurement, states) = launch.py().compute(|| {
            let measurement = table.measurement(&own.labelled)?.remarks(own.restored_remarks()).remarks(remarks);
            mdsd_io::Result::Ok((measurement, table.schedule(&own.labelled)?))
        })?;
        // A row with a blank is still there when the table is read again, and is then named again.
        let of_table = table.remarks().iter().filter(|remark| !matches!(remark, Remark::BlankRows { .. }));
        let remarks =
            of_table.map(|remark| remark.message().after("readings: ")).chain(remarks.iter().cloned()).collect();
        Ok(Self {
            launch: launch.unbind(),
            states,
            table: Table::FromFiles(table),
            measurement,
            remarks,
            is_simulated: false,
        })
    }

    /// `given` is in the order of the `COLUMNS`.
    fn of_sweep<'py>(
        launch: Bound<'py, LaunchSet>,
        states: &[usize],
        given: [Option<Any<'py>>; COLUMNS.len()],
        has_steps: bool,
    ) -> Result<Self> {
        let py = launch.py();
        let steps = (Quantity::Step, Array1::range(1.0, states.len() as f64 + 1.0, 1.0).into_dyn());
        let mut arrays = Vec::from_iter(has_steps.then_some(steps));
        for ((name, quantity), values) in COLUMNS.into_iter().zip(given) {
            let Some(values) = values else { continue };
            let values = py.import("numpy")?.call_method1("atleast_1d", (values,))?;
            arrays.push((quantity, array::<f64, IxDyn>(name, &values)?.as_array().to_owned()));
        }
        let labels = launch.get().labelled.labels();
        let table = mdsd_io::Readings::of_arrays(states.iter().map(|&state| &labels[state]), arrays)?;
        warn(py, table.remarks())?;
        Ok(Self::of_files(launch, table, &[])?)
    }

    /// Marks them as a virtual bench's.
    pub fn simulated(self) -> Self {
        Self { is_simulated: true, ..self }
    }

    pub fn measurement(&self) -> Measurement {
        self.measurement.clone()
    }

    fn labels(&self) -> Vec<&String> {
        self.states.iter().map(|&state| &self.launch.get().labelled.labels()[state]).collect()
    }

    fn values(&self) -> &mdsd_io::Readings {
        let (Table::FromFiles(table) | Table::Unlabelled(table)) = &self.table;
        table
    }

    fn labelled_table(&self) -> mdsd_io::Result<mdsd_io::Readings> {
        match &self.table {
            Table::FromFiles(table) => Ok(table.clone()),
            Table::Unlabelled(unlabelled) => {
                let mut table = mdsd_io::Readings::new(self.labels())?;
                for (_, quantity, values) in present(unlabelled) {
                    table = table.with(quantity, values.to_vec())?;
                }
                table.with_impulse_response(unlabelled.impulse_response(), PICOSECOND)
            }
        }
    }
}

/// The name, quantity and values of each column that a table has.
fn present(table: &mdsd_io::Readings) -> impl Iterator<Item = (&'static str, Quantity, &[f64])> {
    COLUMNS.into_iter().filter_map(|(name, quantity)| Some((name, quantity, table.values(quantity)?)))
}

#[pymethods]
impl Readings {
    #[new]
    #[pyo3(signature = (
        launch, *, state=None, schedule=None, delay_ps=None, power_mw=None, sigma_ps=None, frequency_thz=None,
        sigma_mw=None, step=None, time_s=None, launched_mw=None, phase_rad=None, rms_width_ps=None, launched_rms_width_ps=None,
        gate_weight=None, between_gates=None, in_other_gates=None
    ))]
    fn new<'py>(
        launch: Bound<'py, LaunchSet>,
        state: Option<Any<'py>>,
        schedule: Option<Any<'py>>,
        delay_ps: Option<Any<'py>>,
        power_mw: Option<Any<'py>>,
        sigma_ps: Option<Any<'py>>,
        frequency_thz: Option<Any<'py>>,
        sigma_mw: Option<Any<'py>>,
        step: Option<Any<'py>>,
        time_s: Option<Any<'py>>,
        launched_mw: Option<Any<'py>>,
        phase_rad: Option<Any<'py>>,
        rms_width_ps: Option<Any<'py>>,
        launched_rms_width_ps: Option<Any<'py>>,
        gate_weight: Option<Any<'py>>,
        between_gates: Option<Any<'py>>,
        in_other_gates: Option<Any<'py>>,
    ) -> Result<Self> {
        let states = match state {
            Some(_) if schedule.is_some() => return Err(invalid("give state or schedule, not both")),
            Some(state) => mdsd_io::Readings::new(texts("state", &state)?)?.schedule(&launch.get().labelled)?,
            None => schedule::states(launch.get(), schedule.as_ref())?,
        };
        let rows = states.len();
        let given = [
            delay_ps,
            power_mw,
            sigma_ps,
            frequency_thz,
            sigma_mw,
            step,
            time_s,
            launched_mw,
            phase_rad,
            rms_width_ps,
            launched_rms_width_ps,
            gate_weight,
            between_gates,
            in_other_gates,
        ];
        let axes = |values: &Any<'py>| launch.py().import("numpy")?.call_method1("ndim", (values,))?.extract::<usize>();
        let measured =
            [&given[0], &given[1], &given[8]].into_iter().flatten().map(axes).collect::<PyResult<Vec<_>>>()?;
        if measured.contains(&2) {
            return Self::of_sweep(launch, &states, given, schedule.is_some());
        }
        let fill = |mut table| {
            if schedule.is_some() {
                table = schedule::with_steps(table, 0..rows)?;
            }
            for ((name, quantity), values) in COLUMNS.into_iter().zip(given) {
                let Some(values) = values else { continue };
                let values = match quantity {
                    Quantity::SigmaPs
                    | Quantity::SigmaMw
                    | Quantity::FrequencyThz
                    | Quantity::RmsWidthPs
                    | Quantity::LaunchedRmsWidthPs => column_or_number(name, &values, rows)?,
                    _ => column(name, &values)?,
                };
                table = table.with(quantity, values)?;
            }
            Ok(table)
        };
        Self::of_columns(launch, states, fill, &[])
    }

    /// Loads readings that were taken with this launch set: a table as text or .xlsx, a folder with a table for each state,
    /// or an .npz or .mat with (state, carrier) arrays. The keywords are those of `time_files`, for the last two.
    ///
    /// column: headers that are to be read as others, such as {"Ch2": "power_dbm"}.
    #[staticmethod]
    #[pyo3(signature = (path, launch, *, schedule=None, r#match="auto", pattern=None, column=None))]
    fn load(
        py: Python<'_>,
        path: PathBuf,
        launch: Bound<'_, LaunchSet>,
        schedule: Option<Any<'_>>,
        r#match: &str,
        pattern: Option<String>,
        column: Option<std::collections::BTreeMap<String, String>>,
    ) -> Result<Self> {
        let mut matching = crate::traces::matching(r#match, pattern)?.launch(&launch.get().labelled);
        for (header, quantity) in column.unwrap_or_default() {
            matching = matching.column(header, quantity);
        }
        if let Some(schedule) = schedule {
            matching = matching.schedule(&schedule::labelled(launch.get(), &schedule)?);
        }
        let table = py.compute(|| matching.readings(&path))?;
        warn_of_file(py, &path, table.remarks())?;
        Ok(Self::of_files(launch, table, &[]).map_err(|error| error.in_file(&path))?)
    }

    /// Saves a readings file, marked so that it is refused with any other launch set.
    ///
    /// Without `force` it replaces only an empty file, or one that it wrote itself. Those of a `Bench` replace only their like.
    #[pyo3(signature = (path, *, force=false))]
    fn save(&self, py: Python<'_>, path: PathBuf, force: bool) -> Result<()> {
        let saver = mdsd_io::Saver::new(if self.is_simulated { "Readings.save of a Bench" } else { "Readings.save" })
            .force(force);
        let save = || saver.readings(path, &self.labelled_table()?.for_set(&self.launch.get().labelled)?);
        Ok(py.compute(save)?)
    }

    /// The set that the readings were taken with.
    #[getter]
    fn launch(&self) -> &Py<LaunchSet> {
        &self.launch
    }

    /// A new dict of the columns, from "state" on, which suits `pandas.DataFrame` and this class's constructor.
    ///
    /// A file's rows that have a blank are not shown, though `estimate` and `save` keep them.
    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let columns = PyDict::new(py);
        columns.set_item("state", self.labels())?;
        for (name, _, values) in present(self.values()) {
            columns.set_item(name, PyArray1::from_slice(py, values))?;
        }
        Ok(columns)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Result<Reduced<'py>> {
        let mut text = Vec::new();
        py.compute(|| mdsd_io::write_readings(&mut text, &self.labelled_table()?))?;
        let [warnings, notes] = pickling::texts(&self.remarks);
        let response =
            self.values().impulse_response().map(|own| (own.start(), own.step(), own.heights(), own.launched()));
        let parts = (&self.launch, text, warnings, notes, self.is_simulated, response).into_pyobject(py)?;
        Ok(reduced(pickling::call("_restore_readings", &parts, None)?)?)
    }

    fn __len__(&self) -> usize {
        self.states.len()
    }

    fn __repr__(&self) -> String {
        let names = Vec::from_iter(["state"].into_iter().chain(present(self.values()).map(|(name, ..)| name)));
        format!("<mdsd.Readings: {} rows of {}>", self.states.len(), names.join(", "))
    }
}

/// `text` is a readings file, whose lines are not those of any that the user has.
#[pyfunction]
#[pyo3(signature = (launch, text, warnings, notes=Vec::new(), is_simulated=false, response=None))]
pub fn _restore_readings(
    launch: Bound<'_, LaunchSet>,
    text: &[u8],
    warnings: Vec<String>,
    notes: Vec<String>,
    is_simulated: bool,
    response: Option<Response>,
) -> Result<Readings> {
    let response = response
        .map(|(start, step, heights, launched)| ImpulseResponse::new(start, step, heights, launched))
        .transpose()?;
    let table = launch
        .py()
        .compute(|| mdsd_io::read_readings(text))?
        .without_lines()
        .with_impulse_response(response.as_ref(), PICOSECOND)?;
    Ok(Readings { is_simulated, ..Readings::of_files(launch, table, &pickling::remarks(warnings, notes))? })
}

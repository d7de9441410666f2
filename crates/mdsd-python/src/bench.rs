//! The virtual bench, which gives readings or traces.

use fiber_sim::{ConverterBuilder, Drift, Faults, GaussianPulse, ModeConverter, Receiver};

use mdsd_io::limits::MAX_READINGS;
use ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use stokes_core::limits::reserve;

use crate::arguments::{Any, column_or_number};
use crate::error::{Result, invalid};
use crate::fiber::Fiber;
use crate::launch::LaunchSet;
use crate::readings::Readings;
use crate::schedule;
use crate::threads::Compute;

const USUAL_CARRIER_THZ: f64 = 193.4;

/// A virtual bench around a `Fiber`, as in `mdsd simulate`. Each run on it draws the same noise, from the `seed`.
/// A `noise_seed` gives other noise and drift behind the same converter.
///
/// crosstalk_db: that of the mode converter, at most −10.
/// launch_fidelity, efficiency_scatter: each state's own error and efficiency, the same whenever it is launched.
/// converter_mdl_db, converter_skew_ps: the converter's own loss, and the rms of the delays of its paths.
/// turn_rad: the rms angle by which the fiber's modes turn over a run.
/// port_change_rad, splice_mdl_db: a change of the converter's phases, and a new splice, after the back-to-back run.
/// detector_mdl_db: how uneven the detector is over the modes.
/// port_jitter_rad: the rms by which the converter's phases jitter while a reading is averaged.
/// jitter_ps: the rms error of the trigger.
/// reference_tap: adds a reference channel with this fraction of the launched power.
/// drift_ps, power_drift_db: a steady change of the delay and of the launched power over a run.
/// drift_walk_ps, power_walk_db: a random walk of each, with this rms step in each shot.
#[pyclass(frozen, module = "mdsd")]
pub struct Bench {
    fiber: Py<Fiber>,
    bench: fiber_sim::Bench,
    /// It is drawn for each run, whose set may have groups.
    converter: ConverterBuilder,
}

impl Bench {
    fn around_a_short_piece(&self, py: Python<'_>, bench: fiber_sim::Bench, seed: u64) -> Result<Self> {
        let fiber = py.compute(|| fiber_sim::Fiber::short(self.fiber.get().fiber.modes()).seed(seed).build())?;
        Ok(Self { fiber: Py::new(py, Fiber { fiber })?, bench, converter: self.converter.clone() })
    }

    /// The bench for one run, and the run's number of shots.
    fn run(
        &self,
        py: Python<'_>,
        launch: &LaunchSet,
        schedule: Option<&Any<'_>>,
        carriers: &[f64],
    ) -> Result<(fiber_sim::Bench, usize)> {
        let states = schedule::states(launch, schedule)?;
        let shots = states.len().saturating_mul(carriers.len());
        if shots as u64 > MAX_READINGS {
            return Err(invalid(format!("the run has {shots} readings, and the limit is {MAX_READINGS}")));
        }
        let set = launch.set();
        let converter = py
            .compute(|| set.mode_groups().into_iter().fold(self.converter.clone(), ConverterBuilder::groups).build())?;
        Ok((self.bench.clone().converter(converter).schedule(states).carriers_thz(carriers.iter().copied()), shots))
    }
}

#[pymethods]
impl Bench {
    #[new]
    #[pyo3(signature = (
        fiber, *, crosstalk_db=None, jitter_ps=0.0, reference_tap=None, drift_ps=0.0, drift_walk_ps=0.0,
        power_drift_db=0.0, power_walk_db=0.0, launch_fidelity=1.0, efficiency_scatter=0.0, converter_mdl_db=0.0,
        converter_skew_ps=0.0, turn_rad=0.0, seed=0, noise_seed=None, port_change_rad=0.0, splice_mdl_db=0.0, detector_mdl_db=0.0,
        port_jitter_rad=0.0
    ))]
    fn new(
        py: Python<'_>,
        fiber: Py<Fiber>,
        crosstalk_db: Option<f64>,
        jitter_ps: f64,
        reference_tap: Option<f64>,
        drift_ps: f64,
        drift_walk_ps: f64,
        power_drift_db: f64,
        power_walk_db: f64,
        launch_fidelity: f64,
        efficiency_scatter: f64,
        converter_mdl_db: f64,
        converter_skew_ps: f64,
        turn_rad: f64,
        seed: u64,
        noise_seed: Option<u64>,
        port_change_rad: f64,
        splice_mdl_db: f64,
        detector_mdl_db: f64,
        port_jitter_rad: f64,
    ) -> Result<Self> {
        let faults = Faults::new(seed)
            .port_change_rad(port_change_rad)
            .splice_mdl_db(splice_mdl_db)
            .detector_mdl_db(detector_mdl_db)
            .port_jitter_rad(port_jitter_rad);
        let mut bench = fiber_sim::Bench::new()
            .faults(faults)
            .seed(noise_seed.unwrap_or(seed))
            .jitter_ps(jitter_ps)
            .turn_rad(turn_rad)
            .delay_drift_ps(Drift::new().ramp(drift_ps).random_walk(drift_walk_ps))
            .power_drift_db(Drift::new().ramp(power_drift_db).random_walk(power_walk_db));
        let converter = ModeConverter::builder(fiber.get().fiber.modes())
            .fidelity(launch_fidelity)
            .efficiency_scatter(efficiency_scatter)
            .mdl_db(converter_mdl_db)
            .skew_ps(converter_skew_ps)
            .seed(seed);
        let converter = crosstalk_db.into_iter().fold(converter, ConverterBuilder::crosstalk_db);
        py.compute(|| converter.build())?;
        if let Some(fraction) = reference_tap {
            bench = bench.reference_tap(fraction);
        }
        Ok(Self { fiber, bench, converter })
    }

    /// The same bench and converter around a short piece of the fiber, with noise and drift of its own.
    fn back_to_back(&self, py: Python<'_>) -> Result<Self> {
        self.around_a_short_piece(py, self.bench.clone().back_to_back(), 0)
    }

    /// The same around a second short piece, after the fiber's run and so with any of its faults.
    fn null_run(&self, py: Python<'_>) -> Result<Self> {
        self.around_a_short_piece(py, self.bench.clone().null_run(), 1)
    }

    /// The power of each state behind a single-mode fiber that takes one random mixture of the modes.
    #[pyo3(signature = (launch, *, noise_mw=0.0, relative_noise=0.0))]
    fn mode_filter(&self, launch: Bound<'_, LaunchSet>, noise_mw: f64, relative_noise: f64) -> Result<Readings> {
        let (py, set) = (launch.py(), launch.get().set());
        let (bench, shots) = self.run(py, launch.get(), None, &[USUAL_CARRIER_THZ])?;
        let record =
            py.compute(|| bench.power_noise_mw(noise_mw).relative_power_noise(relative_noise).mode_filter(set))?;
        let fill = |table: mdsd_io::Readings| Ok(table.with_power_record(&record)?);
        Readings::of_columns(launch, (0..shots).collect(), fill, &[]).map(Readings::simulated)
    }

    /// A camera's frames of the speckle, with a row for each state and a column for each independent pixel.
    #[pyo3(signature = (launch, *, pixels=256, relative_noise=0.0))]
    fn speckles<'py>(
        &self,
        py: Python<'py>,
        launch: &LaunchSet,
        pixels: usize,
        relative_noise: f64,
    ) -> Result<Bound<'py, PyArray2<f64>>> {
        let (bench, _) = self.run(py, launch, None, &[USUAL_CARRIER_THZ])?;
        Ok(py.compute(|| bench.relative_power_noise(relative_noise).speckles(launch.set(), pixels))?.into_pyarray(py))
    }

    /// A delay and a power for each step of the `schedule`, or without one for each state, with 1 mW launched.
    ///
    /// `frequency_thz` is one carrier, by default 193.4, or a sweep. The noise is Gaussian, and `relative_noise` is a
    /// fraction of each power. With `modulation_ghz` a network analyzer's phases take the place of the delays.
    #[pyo3(signature = (
        launch, *, schedule=None, frequency_thz=None, noise_ps=0.0, noise_mw=0.0, relative_noise=0.0,
        modulation_ghz=None
    ))]
    fn readings<'py>(
        &self,
        launch: Bound<'py, LaunchSet>,
        schedule: Option<Any<'py>>,
        frequency_thz: Option<Any<'py>>,
        noise_ps: f64,
        noise_mw: f64,
        relative_noise: f64,
        modulation_ghz: Option<f64>,
    ) -> Result<Readings> {
        let carriers = match frequency_thz {
            Some(frequencies) => column_or_number("frequency_thz", &frequencies, 1)?,
            None => vec![USUAL_CARRIER_THZ],
        };
        let (bench, shots) = self.run(launch.py(), launch.get(), schedule.as_ref(), &carriers)?;
        let mut bench = bench.delay_noise_ps(noise_ps).power_noise_mw(noise_mw).relative_power_noise(relative_noise);
        if let Some(frequency) = modulation_ghz {
            bench = bench.modulation_ghz(frequency);
        }
        let set = launch.get().set();
        let record = launch.py().compute(|| bench.readings(&self.fiber.get().fiber, set))?;
        let states = record.shots().iter().map(|shot| shot.state()).collect();
        let fill = |table: mdsd_io::Readings| {
            let table = table.with_record(&record)?;
            if schedule.is_some() || bench.has_drift() { schedule::with_steps(table, 0..shots) } else { Ok(table) }
        };
        Readings::of_columns(launch, states, fill, &[]).map(Readings::simulated)
    }

    /// An oscilloscope's trace for each step of the `schedule`, or without one for each state.
    ///
    /// The Gaussian pulse has the peak power `peak_mw`, the half-width `pulse_ns` at 1/e, and a `chirp`. The receiver has 1 A/W, a
    /// noise-equivalent power of `nep_pw` pW/√Hz, and on request shot noise, a Bessel filter and an ADC.
    #[pyo3(signature = (
        launch, *, schedule=None, frequency_thz=193.4, peak_mw=10.0, pulse_ns=10.0, nep_pw=10.0, window_ns=100.0,
        sample_rate_ghz=5.0, shot_noise=false, bandwidth_ghz=None, adc_bits=None, chirp=0.0
    ))]
    fn traces(
        &self,
        py: Python<'_>,
        launch: &LaunchSet,
        schedule: Option<Any<'_>>,
        frequency_thz: f64,
        peak_mw: f64,
        pulse_ns: f64,
        nep_pw: f64,
        window_ns: f64,
        sample_rate_ghz: f64,
        shot_noise: bool,
        bandwidth_ghz: Option<f64>,
        adc_bits: Option<u32>,
        chirp: f64,
    ) -> Result<Traces> {
        let mut receiver = Receiver::new()
            .noise_equivalent_power(nep_pw * 1e-12)
            .window_s(window_ns * 1e-9)
            .sample_rate_hz(sample_rate_ghz * 1e9)
            .shot_noise(shot_noise);
        if let Some(bandwidth) = bandwidth_ghz {
            receiver = receiver.bandwidth_hz(bandwidth * 1e9);
        }
        let (bench, shots) = self.run(py, launch, schedule.as_ref(), &[frequency_thz])?;
        let mut bench =
            bench.receiver(receiver).pulse(GaussianPulse::new(peak_mw * 1e-3, pulse_ns * 1e-9)?.with_chirp(chirp)?);
        if let Some(bits) = adc_bits {
            bench = bench.adc_bits(bits);
        }
        py.compute(|| Traces::collect(bench.traces(&self.fiber.get().fiber, launch.set())?, shots))
    }

    fn __repr__(&self) -> String {
        format!("<mdsd.Bench: {} modes>", self.fiber.get().fiber.modes())
    }
}

/// What a virtual oscilloscope recorded, ready for `time_traces`.
#[pyclass(frozen, get_all, module = "mdsd")]
pub struct Traces {
    /// The photocurrent after the fiber, in A, with a row for each shot.
    signals: Py<PyArray2<f64>>,
    /// The same for the reference channel, if the bench has one.
    references: Option<Py<PyArray2<f64>>>,
    /// The time of the first sample.
    start_ns: f64,
    /// The time between samples.
    interval_ns: f64,
    /// The delay line before the reference channel. A mean delay that is timed against that channel lacks it.
    reference_delay_ps: f64,
}

impl Traces {
    fn collect(traces: impl Iterator<Item = fiber_sim::Result<fiber_sim::Trace>>, shots: usize) -> Result<Self> {
        let mut traces = traces.peekable();
        let first = match traces.peek() {
            Some(Ok(first)) => first.clone(),
            Some(Err(error)) => return Err(error.clone().into()),
            None => return Err(invalid("the schedule is empty")),
        };
        let samples = first.currents_a().len();
        let mut signals = Vec::new();
        let mut references = Vec::new();
        reserve("the traces", &mut signals, shots.saturating_mul(samples))?;
        reserve("the traces", &mut references, shots.saturating_mul(first.reference_a().map_or(0, <[f64]>::len)))?;
        for trace in traces {
            let trace = trace?;
            signals.extend(trace.currents_a());
            references.extend(trace.reference_a().unwrap_or_default());
        }
        let to_array = |values: Vec<f64>| -> Result<Py<PyArray2<f64>>> {
            let array = Array2::from_shape_vec((shots, samples), values).map_err(invalid)?;
            Ok(Python::attach(|py| array.into_pyarray(py).unbind()))
        };
        Ok(Self {
            signals: to_array(signals)?,
            references: first.reference_a().map(|_| to_array(references)).transpose()?,
            start_ns: first.start_s() * 1e9,
            interval_ns: first.interval_s() * 1e9,
            reference_delay_ps: first.reference_delay_ps(),
        })
    }
}

#[pymethods]
impl Traces {
    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let shape = self.signals.bind(py).getattr("shape")?;
        Ok(format!("<mdsd.Traces: {shape} samples, {:.4} ns apart>", self.interval_ns))
    }
}

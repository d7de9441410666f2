//! What a simulated bench records, as readings.

use fiber_sim::{Bench, GaussianPulse, LaunchSet, PowerRecord, Record, Trace};
use mdsd_estimator::pulse::{self, ImpulseResponse, ReadingColumns, Shot, TimedTrace, Timer, TimingMethod};
use stokes_core::message::{Explain, Message};

use crate::error::malformed;
use crate::{Quantity, Readings, Result};

impl Readings {
    /// Sets the powers of a simulated run, and their σ and the launched powers if it has any.
    ///
    /// # Errors
    /// As [`with`](Self::with), unless there is one row for each shot.
    pub fn with_power_record(self, powers: &PowerRecord) -> Result<Self> {
        let readings = self.with(Quantity::PowerMw, powers.output_mw().to_vec())?;
        let readings = readings.with_sigmas(Quantity::SigmaMw, powers.sigmas_mw().to_vec())?;
        match powers.launched_mw() {
            Some(launched) => readings.with(Quantity::LaunchedMw, launched.to_vec()),
            None => Ok(readings),
        }
    }

    /// The same with its delays or phases, their σ, and its frequencies.
    ///
    /// # Errors
    /// As [`with_power_record`](Self::with_power_record).
    pub fn with_record(self, record: &Record) -> Result<Self> {
        let readings = match record.phases_rad() {
            Some(phases) => self.with(Quantity::PhaseRad, phases.to_vec())?,
            None => self.with(Quantity::DelayPs, record.delays_ps().to_vec())?,
        };
        readings
            .with_sigmas(Quantity::SigmaPs, vec![record.sigma_ps(); record.shots().len()])?
            .with(Quantity::FrequencyThz, record.shots().iter().map(fiber_sim::Shot::frequency_thz).collect())?
            .with_power_record(record.powers())
    }

    /// Readings without noise have no column for it.
    fn with_sigmas(self, quantity: Quantity, sigmas: Vec<f64>) -> Result<Self> {
        if sigmas.iter().all(|&sigma| sigma > 0.0) { self.with(quantity, sigmas) } else { Ok(self) }
    }
}

/// Times a simulated bench's traces as they come, and holds those of one carrier at most.
///
/// ```
/// use fiber_sim::{Bench, Fiber, Receiver};
/// use mdsd_estimator::{crosstalk, pulse::TimingMethod};
/// use mdsd_io::{LabelledSet, Readings, TraceReadings};
///
/// let launch = LabelledSet::from(crosstalk::polarization_example(0.0)?);
/// let bench = Bench::new().receiver(Receiver::new().window_s(100e-9));
/// let mut timed = TraceReadings::new(&bench, TimingMethod::Moment);
/// for trace in bench.traces(&Fiber::single_mode().build()?, launch.set())? {
///     timed.push(trace?)?;
/// }
/// let (readings, _doubts) = timed.finish(Readings::new(launch.labels())?)?;
/// println!("{}", readings.measurement(&launch)?.analyze()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct TraceReadings {
    pulse: GaussianPulse,
    tap: Option<f64>,
    has_noise: bool,
    timer: Timer,
    set: Option<LaunchSet>,
    response: Option<ImpulseResponse>,
    held: Vec<Trace>,
    timed: Vec<TimedTrace>,
    frequencies_thz: Vec<f64>,
    doubts: Vec<Message>,
}

impl TraceReadings {
    /// For the traces of this bench, in their order.
    pub fn new(bench: &Bench, method: TimingMethod) -> Self {
        let chain = bench.signal_chain();

        Self {
            pulse: chain.pulse,
            tap: chain.reference_tap,
            has_noise: chain.has_noise,
            timer: Timer::new().method(method),
            set: None,
            response: None,
            held: Vec::new(),
            timed: Vec::new(),
            frequencies_thz: Vec::new(),
            doubts: Vec::new(),
        }
    }

    /// Times the states of this set in gates, if it is by groups that arrive apart.
    #[must_use]
    pub fn of_set(self, set: &LaunchSet) -> Self {
        Self { set: Some(set.clone()), ..self }
    }

    /// Takes the next trace.
    ///
    /// # Errors
    /// [`Format`](crate::Error::Format) if a trace cannot be timed; [`Core`](crate::Error::Core) if memory runs out.
    pub fn push(&mut self, trace: Trace) -> Result<()> {
        let frequency_thz = trace.shot().frequency_thz();
        if self.frequencies_thz.last() != Some(&frequency_thz) {
            self.time_held()?;
        }
        self.frequencies_thz.push(frequency_thz);
        // Timing takes a copy of the samples. Asking at each doubling keeps the question cheap.
        if (self.held.len() + 1).is_power_of_two() {
            stokes_core::limits::check_memory::<f64>(
                "the traces",
                &[4, self.held.len() + 1, trace.currents_a().len()],
            )?;
        }
        self.held.push(trace);
        Ok(())
    }

    /// Gives `rows`, of which there is one for each trace, their columns. A power is the peak of a pulse with the
    /// trace's area. Also returns the reasons to doubt the readings, each once.
    ///
    /// # Errors
    /// As [`push`](Self::push) and [`Readings::with`].
    pub fn finish(mut self, rows: Readings) -> Result<(Readings, Vec<Message>)> {
        self.time_held()?;
        if self.timed.iter().any(|trace| trace.reading().is_none()) {
            return Err(malformed("a trace has no pulse"));
        }
        let pulses = self.timed.iter().flat_map(|trace| trace.signal().into_iter().chain(trace.reference()));
        let faults = pulses.flat_map(pulse::Pulse::warnings).map(|fault| fault.message().after("in some traces, "));
        let mut doubts = Vec::new();
        for doubt in self.doubts.into_iter().chain(faults) {
            if !doubts.contains(&doubt) {
                doubts.push(doubt);
            }
        }

        let mut columns: ReadingColumns = self.timed.iter().collect();
        if !self.has_noise {
            columns.delay_stds = None;
            columns.area_stds = None;
        }
        let peak_mw = |area: f64| 1e3 * self.pulse.peak_for_energy_w(area);
        let launched = columns.launched.take().zip(self.tap);
        let mut readings = rows.with_timed(columns, peak_mw)?.with(Quantity::FrequencyThz, self.frequencies_thz)?;
        if let Some((areas, tap)) = launched {
            readings =
                readings.with_numbers(Quantity::LaunchedMw, areas.into_iter().map(|area| peak_mw(area) / tap))?;
        }
        Ok((readings.with_impulse_response(self.response.as_ref(), 1.0)?, doubts))
    }

    fn time_held(&mut self) -> Result<()> {
        let traces = std::mem::take(&mut self.held);
        if traces.is_empty() {
            return Ok(());
        }
        let mut timing = self
            .timer
            .time_source(traces.len(), |index| shot(&traces[index]).map(|shot| vec![shot]))
            .map_err(malformed)?;
        if let Some((set, groups)) = self.set.as_ref().and_then(|set| Some((set, set.groups_of_states()?))) {
            timing = timing
                .in_gates(&set.group_sizes(), traces.iter().map(|trace| *groups.get(trace.shot().state())?))
                .map_err(malformed)?;
        }
        self.response = timing.impulse_response().cloned();
        let timing = timing.with_repeats(traces.iter().map(|trace| trace.shot().state())).map_err(malformed)?;
        self.doubts.extend(timing.warnings().iter().map(Explain::message));
        self.timed.extend_from_slice(timing.traces());
        Ok(())
    }
}

fn shot(trace: &Trace) -> pulse::Result<Shot> {
    const S_IN_A_PICOSECOND: f64 = 1e-12;
    let record = |samples: &[f64], start_s| pulse::Record::new(samples.iter().copied(), start_s, trace.interval_s());
    let shot = Shot::new(record(trace.currents_a(), trace.start_s())?);
    let Some(reference) = trace.reference_a() else { return Ok(shot) };
    // Timed from before its delay line, the reference leaves the fiber its whole delay.
    Ok(shot.reference(record(reference, trace.start_s() - trace.reference_delay_ps() * S_IN_A_PICOSECOND)?))
}

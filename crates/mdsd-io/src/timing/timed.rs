//! What is kept of the traces once they are timed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdsd_estimator::pulse::{Advice, ImpulseResponse, NoiseSource, Pulse, PulseWarning, Reading, TimedTrace, Timing};
use stokes_core::message::Explain;

use super::warning::{TraceFault, TraceWarning};
use crate::error::malformed;
use crate::{LabelledSet, MatchedFiles, MatchedTrace, Quantity, Readings, Recording, Remark, Result};

#[derive(Debug, Clone, Copy)]
struct Timebase {
    samples: usize,
    start_s: f64,
    interval_s: f64,
}

/// A file without its samples.
#[derive(Debug)]
pub(super) struct FileFacts {
    path: PathBuf,
    channel: String,
    remarks: Vec<Remark>,
    segments: Vec<Timebase>,
}

impl FileFacts {
    pub fn of(path: &Path, recording: &Recording) -> Self {
        let segments = recording.segments().iter().map(|trace| Timebase {
            samples: trace.samples().len(),
            start_s: trace.start_s(),
            interval_s: trace.interval_s(),
        });
        Self {
            path: path.to_owned(),
            channel: recording.channel().to_owned(),
            remarks: recording.remarks().to_vec(),
            segments: segments.collect(),
        }
    }

    /// Adds the next part of the same file.
    pub fn append(&mut self, part: Self) {
        self.segments.extend(part.segments);
    }
}

/// One trace: where it is from, its state, and its pulse. Times are in s, and areas in V·s or A·s.
#[derive(Debug, Clone)]
pub struct TraceSummary {
    file: Arc<FileFacts>,
    matched: MatchedTrace,
    timed: TimedTrace,
}

impl TraceSummary {
    /// The file of the fiber's channel.
    pub fn path(&self) -> &Path {
        &self.file.path
    }

    /// The channel's name in that file.
    pub fn channel(&self) -> &str {
        &self.file.channel
    }

    /// The segment's index in the file, from 0.
    pub fn segment(&self) -> usize {
        self.matched.segment()
    }

    /// The state's label.
    pub fn state(&self) -> &str {
        self.matched.state()
    }

    /// The schedule's step, if there is a schedule.
    pub fn step(&self) -> Option<u64> {
        self.matched.step()
    }

    /// The number of samples.
    pub fn samples(&self) -> usize {
        self.timebase().samples
    }

    /// The time of the first sample.
    pub fn start_s(&self) -> f64 {
        self.timebase().start_s
    }

    /// The time between samples.
    pub fn interval_s(&self) -> f64 {
        self.timebase().interval_s
    }

    /// The delay and the area, with their σ. `None` if the trace or its reference is flat.
    pub fn reading(&self) -> Option<Reading> {
        self.timed.reading()
    }

    /// The pulse after the fiber. `None` if the trace is flat.
    pub fn signal(&self) -> Option<&Pulse> {
        self.timed.signal()
    }

    /// The pulse of the reference channel. `None` if there is none, or it is flat.
    pub fn reference(&self) -> Option<&Pulse> {
        self.timed.reference()
    }

    /// What was assumed or left out in reading its file.
    pub fn remarks(&self) -> &[Remark] {
        &self.file.remarks
    }

    /// What is wrong with this trace.
    pub fn faults(&self) -> Vec<TraceFault> {
        const FLAT: &[PulseWarning] = &[PulseWarning::NoClearPulse];
        let of_signal = self.signal().map_or(FLAT, Pulse::warnings);
        // A pulse without a reading has a flat reference.
        let is_reference_flat = self.signal().is_some() && self.reading().is_none();
        let of_reference = if is_reference_flat { FLAT } else { self.reference().map_or(&[][..], Pulse::warnings) };
        let of_file = self.remarks().iter().cloned().map(TraceFault::File);
        let of_signal = of_signal.iter().copied().map(TraceFault::Signal);
        of_file.chain(of_signal).chain(of_reference.iter().copied().map(TraceFault::Reference)).collect()
    }

    fn timebase(&self) -> Timebase {
        self.file.segments[self.segment()]
    }
}

/// The result of a [`FileTimer`](super::FileTimer).
#[derive(Debug, Clone)]
pub struct TimedFiles {
    traces: Vec<TraceSummary>,
    warnings: Vec<TraceWarning>,
    notes: Vec<TraceWarning>,
    advice: Vec<Advice>,
    noise_source: NoiseSource,
    response: Option<ImpulseResponse>,
    launch: Option<LabelledSet>,
}

impl TimedFiles {
    pub(super) fn new(
        files: &MatchedFiles,
        mut facts: Vec<FileFacts>,
        mut timing: Timing,
        launch: Option<LabelledSet>,
    ) -> Result<Self> {
        let matched = files.traces(&facts.iter().map(|file| file.segments.len()).collect::<Vec<_>>())?;
        // Without a schedule, the traces are taken to be in the order of their shots.
        let steps: Vec<u64> = matched.iter().map(|trace| trace.step().unwrap_or(0)).collect();
        if let Some((launch, groups)) =
            launch.as_ref().and_then(|launch| Some((launch, launch.set().groups_of_states()?)))
        {
            let states = Readings::new(matched.iter().map(MatchedTrace::state))?.schedule(launch)?;
            timing = timing
                .in_gates(&launch.set().group_sizes(), states.into_iter().map(|state| groups[state]))
                .map_err(malformed)?;
        }
        let timing = timing.with_repeats_at(matched.iter().map(MatchedTrace::state), &steps).map_err(malformed)?;

        // A transposed array has a row for each instant, and those beside the pulse hold only noise.
        let is_faultless = |trace: &TimedTrace| {
            let mut pulses = trace.signal().into_iter().chain(trace.reference());
            trace.reading().is_some() && pulses.all(|pulse| pulse.warnings().is_empty())
        };
        if timing.traces().iter().all(is_faultless) {
            facts.iter_mut().for_each(|file| file.remarks.retain(|remark| !is_about_transposing(remark)));
        }
        let facts: Vec<Arc<FileFacts>> = facts.into_iter().map(Arc::new).collect();
        let summary = |(matched, timed): (MatchedTrace, &TimedTrace)| TraceSummary {
            file: Arc::clone(&facts[matched.file()]),
            matched,
            timed: timed.clone(),
        };
        let traces: Vec<TraceSummary> = matched.into_iter().zip(timing.traces()).map(summary).collect();
        let of_names = files.remarks().iter().cloned().map(TraceWarning::Notice);
        let of_timing = timing.warnings().iter().copied().map(TraceWarning::Timing);
        let (notes, warnings) =
            of_names.chain(by_cause(&traces)).chain(of_timing).partition(|warning| warning.message().is_note());
        Ok(Self {
            traces,
            warnings,
            notes,
            advice: timing.advice().to_vec(),
            noise_source: timing.noise_source(),
            response: timing.impulse_response().cloned(),
            launch,
        })
    }

    /// Every trace, file by file and segment by segment.
    pub fn traces(&self) -> &[TraceSummary] {
        &self.traces
    }

    /// One warning for each cause, however many traces share it.
    pub fn warnings(&self) -> &[TraceWarning] {
        &self.warnings
    }

    /// The routine remarks, likewise.
    pub fn notes(&self) -> &[TraceWarning] {
        &self.notes
    }

    /// Ways to a better measurement.
    pub fn advice(&self) -> &[Advice] {
        &self.advice
    }

    /// How the noise of the fiber's channel was found.
    pub fn noise_source(&self) -> NoiseSource {
        self.noise_source
    }

    /// A row for each trace that is not flat. The power is the area in V·ns or A·ns, and the launched
    /// power is the reference's. Traces without noise give no σ.
    ///
    /// # Errors
    /// Those of [`Readings::new`] for a label, and of [`Readings::for_set`] for a state that the set lacks.
    pub fn readings(&self) -> Result<Readings> {
        let rows = || self.traces.iter().filter(|trace| trace.reading().is_some());
        let mut readings = Readings::new(rows().map(TraceSummary::state))?
            .with_traces(rows().map(|trace| &trace.timed))?
            .with_impulse_response(self.response.as_ref(), 1.0)?;
        if let Some(steps) = rows().map(TraceSummary::step).collect::<Option<Vec<u64>>>() {
            readings = readings.with_numbers(Quantity::Step, steps)?;
        }

        match &self.launch {
            Some(set) => readings.for_set(set),
            None => Ok(readings),
        }
    }
}

fn is_about_transposing(remark: &Remark) -> bool {
    match remark {
        Remark::InReference { remark } => is_about_transposing(remark),
        remark => matches!(remark, Remark::MaybeTransposed { .. }),
    }
}

/// One warning for each fault, in the order of their words.
fn by_cause(traces: &[TraceSummary]) -> impl Iterator<Item = TraceWarning> {
    let mut faults = BTreeMap::<String, (TraceFault, Vec<PathBuf>)>::new();
    for trace in traces {
        for cause in trace.faults() {
            let (_, files) = faults.entry(cause.to_string()).or_insert((cause, Vec::new()));
            if files.last().is_none_or(|last| last != trace.path()) {
                files.push(trace.path().to_owned());
            }
        }
    }
    faults.into_values().map(|(cause, files)| TraceWarning::Traces { files, cause })
}

//! Files of traces → readings: read, timed and matched to their states in one call.

mod timed;
mod warning;

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use mdsd_estimator::pulse::{Record, Shot, SourceError, Timer};

pub use timed::{TimedFiles, TraceSummary};
pub use warning::{TraceFault, TraceWarning};

use crate::error::malformed;
use crate::{Error, LabelledSet, MatchedFiles, Matching, Recording, Result, Schedule, Trace, TraceFiles, TraceReader};
use timed::FileFacts;

/// Turns files of traces into [`Readings`](crate::Readings). It gives a [`Timer`] times in seconds.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let traces = folder.path();
/// # let launch_file = "state,re_1,im_1,re_2,im_2\nH,1,0,0,0\nV,0,0,1,0\nD,1,0,1,0\nR,1,0,0,1\n";
/// # for (number, delay_ns) in [(1, 0.01), (2, -0.01), (3, 0.0), (4, 0.0)] {
/// #     let pulse = |k: i32| (-((f64::from(k) - 50.0 - delay_ns) / 10.0).powi(2)).exp();
/// #     let file = std::fs::File::create(traces.join(format!("trace_{number}.csv")))?;
/// #     mdsd_io::write_trace(file, 0.0, 1e-9, &(0..100).map(pulse).collect::<Vec<_>>())?;
/// # }
/// use mdsd_estimator::pulse::{Timer, TimingMethod};
///
/// let launch = mdsd_io::read_launch_set(launch_file.as_bytes())?;
/// let timer = Timer::new().method(TimingMethod::Template);
/// let timed = mdsd_io::FileTimer::new().timer(timer).launch(&launch).time([traces])?;
/// for warning in timed.warnings() {
///     eprintln!("{warning}");
/// }
/// let results = timed.readings()?.measurement(&launch)?.analyze()?;
/// # assert!((timed.traces()[0].reading().unwrap().delay - 50.01e-9).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct FileTimer {
    reader: TraceReader,
    matching: Matching,
    timer: Timer,
    launch: Option<LabelledSet>,
    schedule: Option<Schedule>,
}

impl FileTimer {
    /// First moments of each file's first channel, for the states 1, 2, ….
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how the files are read, and with that the channel and the reference channel.
    pub fn reader(self, reader: TraceReader) -> Self {
        Self { reader, ..self }
    }

    /// Sets how the files are matched to states.
    pub fn matching(self, matching: Matching) -> Self {
        Self { matching, ..self }
    }

    /// Sets the method, the window and the baseline.
    pub fn timer(self, timer: Timer) -> Self {
        Self { timer, ..self }
    }

    /// Matches the traces to this set's states, and marks the readings as taken with it.
    pub fn launch(self, set: &LabelledSet) -> Self {
        Self { launch: Some(set.clone()), ..self }
    }

    /// Matches the traces to this schedule's steps, and gives each reading its step.
    pub fn schedule(self, schedule: &Schedule) -> Self {
        Self { schedule: Some(schedule.clone()), ..self }
    }

    /// Times the traces in these files and folders. Each file is read once, in parallel, and only
    /// a bounded sample of them is held in memory.
    ///
    /// # Errors
    /// Those of [`TraceFiles::list`], [`Matching::files`] and [`time_matched`](Self::time_matched).
    pub fn time(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<TimedFiles> {
        let mut matching = self.matching.clone();
        if let Some(set) = &self.launch {
            matching = matching.launch(set);
        }
        if let Some(schedule) = &self.schedule {
            matching = matching.schedule(schedule);
        }
        self.time_matched(&matching.files(&TraceFiles::list(paths)?, &self.reader)?, || ())
    }

    /// Times files that are matched already, and so have their own reader, matching and schedule.
    /// It calls `on_file` after reading each, from any thread.
    ///
    /// # Errors
    /// [`File`](Error::File) for one that cannot be read or timed; those of [`MatchedFiles::traces`];
    /// [`Format`](Error::Format) for a setting that the [`Timer`] refuses.
    pub fn time_matched(&self, files: &MatchedFiles, on_file: impl Fn() + Sync) -> Result<TimedFiles> {
        let paths: Vec<&Path> = files.paths().collect();
        let parts = files.parts();
        let path = |part: usize| paths[parts[part].file];
        let facts: Vec<OnceLock<FileFacts>> = parts.iter().map(|_| OnceLock::new()).collect();
        let unread_parts: Vec<AtomicUsize> =
            parts.chunk_by(|a, b| a.file == b.file).map(|own| own.len().into()).collect();
        let read = |part: usize| {
            let recording = files.read_part(&parts[part])?;
            facts[part].get_or_init(|| FileFacts::of(path(part), &recording));
            if unread_parts[parts[part].file].fetch_sub(1, Ordering::Relaxed) == 1 {
                on_file();
            }
            shots(recording).map_err(|error| error.in_file(path(part)))
        };
        let timing = self.timer.time_source(parts.len(), read).map_err(|error| match error {
            SourceError::Read(error) => error,
            SourceError::Trace { part, cause } => malformed(cause).in_file(path(part)),
            SourceError::Whole(cause) => malformed(cause),
        })?;
        let mut of_files: Vec<FileFacts> = Vec::with_capacity(paths.len());
        for (part, facts) in parts.iter().zip(facts.into_iter().filter_map(OnceLock::into_inner)) {
            match of_files.get_mut(part.file) {
                Some(earlier) => earlier.append(facts),
                None => of_files.push(facts),
            }
        }
        TimedFiles::new(files, of_files, timing, self.launch.clone())
    }
}

/// Loads the pulse for [`Timer::template`] from a file with one trace, with its times in seconds.
///
/// # Errors
/// [`File`](Error::File), around those of [`TraceReader::read`], or for a file of several traces.
pub fn load_template(path: impl AsRef<Path>, reader: &TraceReader) -> Result<Record> {
    let load = || match reader.read(crate::open(path.as_ref())?)?.segments() {
        [trace] => Record::try_from(trace.clone()),
        traces => {
            Err(malformed(format!("there are {} traces, and a template is one: give their average", traces.len())))
        }
    };
    load().map_err(|error| error.in_file(&path))
}

/// The same samples, not copied, with times in seconds.
impl TryFrom<Trace> for Record {
    type Error = Error;

    fn try_from(trace: Trace) -> Result<Self> {
        let start_s = trace.start_s();
        let interval_s = trace.interval_s();
        Self::new(trace.into_samples(), start_s, interval_s).map_err(malformed)
    }
}

fn shots(recording: Recording) -> Result<Vec<Shot>> {
    let [signals, references] = recording.into_channels();
    let mut references = references.into_iter();
    let shot = |signal: Trace| {
        let shot = Shot::new(signal.try_into()?);
        Ok(match references.next() {
            Some(reference) => shot.reference(reference.try_into()?),
            None => shot,
        })
    };
    signals.into_iter().map(shot).collect()
}

#[cfg(test)]
mod tests {
    use mdsd_estimator::pulse::PulseWarning;

    use super::*;
    use crate::Quantity;

    /// Two channels of triangles, each given by its center in ns and its height.
    fn export(channels: [[i32; 2]; 2]) -> String {
        let row = |time: i32| {
            let [first, second] = channels.map(|[center, height]| height * (2 - (time - center).abs()).max(0));
            format!("{time},{first},{second}\n")
        };
        "Time (ns),CH1,CH2\n".to_owned() + &(0..40).map(row).collect::<String>()
    }

    #[test]
    fn readings_get_steps_and_launched_powers_and_a_flat_tap_is_named() {
        let folder = tempfile::tempdir().unwrap();
        for (name, channels) in
            [("t1.csv", [[25, 3], [10, 1]]), ("t2.csv", [[25, 3], [10, 0]]), ("t3.csv", [[28, 5], [11, 2]])]
        {
            std::fs::write(folder.path().join(name), export(channels)).unwrap();
        }
        let schedule = crate::read_schedule(&b"step,state\n1,H\n2,D\n3,V\n"[..]).unwrap();
        let reader = TraceReader::new().channel("CH1").reference_channel("CH2");
        let timed = FileTimer::new().reader(reader).schedule(&schedule).time([folder.path()]).unwrap();

        let files = vec![folder.path().join("t2.csv")];
        assert_eq!(
            timed.warnings(),
            [TraceWarning::Traces { files, cause: TraceFault::Reference(PulseWarning::NoClearPulse) }]
        );
        let readings = timed.readings().unwrap();
        assert!(readings.states().eq(["H", "V"]));
        // A triangle's area is four times its factor.
        let expected = [
            (Quantity::DelayPs, [15e3, 17e3]),
            (Quantity::PowerMw, [12.0, 20.0]),
            (Quantity::LaunchedMw, [4.0, 8.0]),
            (Quantity::Step, [1.0, 3.0]),
        ];
        for (quantity, values) in expected {
            let found = readings.values(quantity).unwrap();
            assert!(found.iter().zip(values).all(|(found, value)| (found - value).abs() < 1e-9), "{found:?}");
        }
        assert_eq!(readings.values(Quantity::SigmaPs), None);
    }
}

//! Keeps the record and the output of a running `optimize` up to date, on a thread of its own.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Instant;

use anyhow::Result;
use indicatif::ProgressBar;
use launch_opt::{Cancellation, MultiStart, Outcome, Progress, StartObserver, StopReason};
use mdsd_io::LabelledSet;
use stokes_core::LaunchSet;

use crate::run::{Best, Checkpoint, Record, SAVE_INTERVAL};

/// The reports that may wait for the disk before the starts do. One write saves them all.
const BACKLOG: usize = 64;

/// Where a start has got to.
pub struct Report {
    pub start: u64,
    pub iterations: usize,
    pub cost_db: f64,
    pub set: LaunchSet,
    pub is_finished: bool,
}

pub struct Saver<'a> {
    pub files: mdsd_io::Saver,
    pub path: &'a Path,
    pub record: Record,
    /// Those of the start's file.
    pub mode_names: Option<&'a [String]>,
}

impl Saver<'_> {
    /// Runs the search and saves what it reports. A failure to save stops it through `cancellation`.
    pub fn follow(&mut self, search: &MultiStart, cancellation: &Cancellation, bar: &ProgressBar) -> Result<()> {
        // Formatting a set needs a pool, and the starts keep the global one busy.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let (sender, receiver) = sync_channel(BACKLOG);
        std::thread::scope(|scope| {
            let saving =
                scope.spawn(|| pool.install(|| self.save_all(receiver)).inspect_err(|_| cancellation.cancel()));
            let reporter = Reporter { sender, bar, began: Instant::now(), periods: Mutex::default() };
            let searched = search.run_observed(&reporter);
            drop(reporter);
            saving.join().expect("saving does not panic")?;
            searched?;
            Ok(())
        })
    }

    fn save_all(&mut self, reports: Receiver<Report>) -> Result<()> {
        // An earlier run may have been killed between its record and its output.
        let mut is_output_stale = true;
        while let Ok(first) = reports.recv() {
            for report in std::iter::once(first).chain(reports.try_iter().take(BACKLOG)) {
                is_output_stale |= self.keep_if_best(&report)?;
                self.keep_progress(&report)?;
            }
            // The record goes first, so the output never holds a set that a resumed run does not know.
            self.record.save(self.path)?;
            if is_output_stale && let Some(best) = &self.record.best {
                best.write(self.files, self.path)?;
                is_output_stale = false;
            }
        }
        Ok(())
    }

    /// Returns whether the report's set is the new best.
    pub fn keep_if_best(&mut self, report: &Report) -> Result<bool> {
        let candidate = Best { start: report.start, cost_db: Some(report.cost_db), contents: String::new() };
        let is_best = candidate.beats(self.record.best.as_ref());
        if is_best {
            self.record.best = Some(Best { contents: self.csv(&report.set)?, ..candidate });
        }
        Ok(is_best)
    }

    pub fn keep_progress(&mut self, report: &Report) -> Result<()> {
        if report.is_finished {
            self.record.finished.insert(report.start);
            self.record.unfinished.get_or_insert_default().remove(&report.start);
        } else {
            let checkpoint = Checkpoint { iterations: report.iterations, contents: self.csv(&report.set)? };
            self.record.unfinished.get_or_insert_default().insert(report.start, checkpoint);
        }
        Ok(())
    }

    fn csv(&self, set: &LaunchSet) -> Result<String> {
        let mut labelled = LabelledSet::from(set.clone());
        if let Some(names) = self.mode_names {
            labelled = labelled.with_mode_names(names)?;
        }
        let mut text = Vec::new();
        mdsd_io::write_labelled_set(&mut text, &labelled)?;
        Ok(String::from_utf8(text)?)
    }
}

/// Reports each start when it stops, and once in each period of `SAVE_INTERVAL` before that.
struct Reporter<'a> {
    sender: SyncSender<Report>,
    bar: &'a ProgressBar,
    began: Instant,
    /// The period of each running start's last step. All share the periods, so their reports come together.
    periods: Mutex<BTreeMap<u64, u64>>,
}

impl Reporter<'_> {
    fn send(&self, report: Report) {
        // The saver hangs up only on a failure, which it reports itself.
        let _ = self.sender.send(report);
    }
}

impl StartObserver for Reporter<'_> {
    fn step(&self, start: u64, progress: &Progress<'_>) {
        let iterations = progress.iteration();
        let cost_db = progress.cost_db();
        self.bar.set_message(format!("start {start}, step {iterations}: {cost_db:.6} dB"));
        let period = self.began.elapsed().as_secs() / SAVE_INTERVAL.as_secs();
        let last_period = self.periods.lock().expect("no panic while locked").insert(start, period);
        // If the set cannot be built, the start fails in the same way when it stops.
        if last_period.is_some_and(|last| last < period)
            && let Ok(set) = progress.set()
        {
            self.send(Report { start, iterations, cost_db, set, is_finished: false });
        }
    }

    fn finished(&self, start: u64, outcome: &Outcome) {
        self.periods.lock().expect("no panic while locked").remove(&start);
        self.send(Report::of(start, outcome, outcome.stop_reason() != StopReason::Cancelled));
        self.bar.inc(1);
    }
}

impl Report {
    pub fn of(start: u64, outcome: &Outcome, is_finished: bool) -> Self {
        let set = outcome.set().clone();
        Self { start, iterations: outcome.iterations(), cost_db: outcome.cost_db(), set, is_finished }
    }
}

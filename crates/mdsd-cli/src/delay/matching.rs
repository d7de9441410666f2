//! The flags that match traces to states.

use std::path::PathBuf;

use anyhow::Result;
use mdsd_io::{LabelledSet, MatchRule, MatchedFiles, Matching, TraceFiles, TraceReader};

use crate::files;
use crate::naming::Naming;
use crate::output::Output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Segments {
    /// A file's segments are repeats of its state
    Repeats,
    /// Each segment is the next state, in order
    States,
}

#[derive(clap::Args)]
#[group(id = "matching")]
#[command(next_help_heading = "Matching traces to states")]
pub struct Arguments {
    /// Take the labels from this launch file, and check that each of its states has a trace
    #[arg(long)]
    launch: Option<PathBuf>,
    #[command(flatten)]
    naming: Naming,
    /// What the segments within a file are
    #[arg(long, value_enum, default_value = "repeats", conflicts_with = "rule")]
    segments: Segments,
}

impl Arguments {
    /// The files that these flags name, which no output may replace.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.launch.iter().chain(&self.naming.schedule)
    }

    pub fn launch(&self, output: &mut Output) -> Result<Option<LabelledSet>> {
        self.launch.as_ref().map(|path| files::read_set(path, None, output)).transpose()
    }

    /// Matches the files by their names. Traces that are only shown, and not `are_written` as
    /// readings, need no states, and are numbered in order if their names prove none.
    pub fn files(
        &self,
        files: &TraceFiles,
        reader: &TraceReader,
        launch: Option<&LabelledSet>,
        are_written: bool,
        output: &mut Output,
    ) -> Result<MatchedFiles> {
        let matching = self.matching(launch)?;
        let needs_states = are_written || self.inputs().next().is_some() || self.naming.has_rule();
        let matched = match matching.files(files, reader) {
            Err(_) if !needs_states => matching.rule(MatchRule::Order).files(files, reader)?,
            result => result?,
        };
        output.explain(matched.remarks());
        Ok(matched)
    }

    fn matching(&self, launch: Option<&LabelledSet>) -> Result<Matching> {
        let segments = match self.segments {
            Segments::Repeats => mdsd_io::Segments::Repeats,
            Segments::States => mdsd_io::Segments::States,
        };
        Ok(launch.into_iter().fold(self.naming.matching()?.segments(segments), Matching::launch))
    }
}

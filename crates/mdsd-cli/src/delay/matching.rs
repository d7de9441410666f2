//! Which files are traces, and which state each trace belongs to.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::order::{natural_order, numbers_in_names};
use crate::files;
use crate::output::Output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Rule {
    /// By number if the names differ in one number that skips, and otherwise by order
    Auto,
    /// The files in natural order, 9 before 10, are the states in order
    Order,
    /// The number that differs between the names is the state; plus one if they count from 0
    Number,
    /// A file's name without its extension is the state's label
    Name,
}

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
    /// Take the labels from this launch file, and check that the traces make whole passes over it
    #[arg(long)]
    pub launch: Option<PathBuf>,
    /// How files are matched to states
    #[arg(long = "match", value_enum, default_value = "auto")]
    rule: Rule,
    /// What the segments within a file are
    #[arg(long, value_enum, default_value = "repeats", conflicts_with = "rule")]
    segments: Segments,
}

/// The files, with each folder replaced by its traces, in natural order.
pub fn list(given: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let is_trace = |path: &PathBuf| {
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let has = |wanted: &&str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
        !is_hidden && ["csv", "tsv", "txt", "dat"].iter().any(has) && !path.is_dir()
    };
    let mut paths = Vec::new();
    for path in given {
        if path.is_dir() {
            let entries = path.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            let entries: Vec<PathBuf> = entries.with_context(|| path.display().to_string())?;
            ensure!(entries.iter().any(is_trace), "{} has no .csv, .tsv, .txt or .dat file", path.display());
            paths.extend(entries.into_iter().filter(is_trace));
        } else {
            paths.push(path.clone());
        }
    }
    paths.sort_by(|a, b| natural_order(&a.to_string_lossy(), &b.to_string_lossy()));
    if let Some(pair) = paths.windows(2).find(|pair| pair[0] == pair[1]) {
        anyhow::bail!("{} is given twice, which would shift the states after it", pair[0].display());
    }
    Ok(paths)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

impl Arguments {
    /// The state of each trace, for files with these numbers of segments.
    pub fn states(&self, paths: &[PathBuf], segments: &[usize], output: &mut Output) -> Result<Vec<String>> {
        let for_each_segment = |states: Vec<String>| {
            states.into_iter().zip(segments).flat_map(|(state, &count)| std::iter::repeat_n(state, count)).collect()
        };
        if self.rule == Rule::Name {
            return Ok(for_each_segment(paths.iter().map(|path| stem(path)).collect()));
        }
        let is_by_file = self.segments == Segments::Repeats;
        let count = if is_by_file { paths.len() } else { segments.iter().sum() };
        let numbers = if is_by_file { self.numbers(paths, output)? } else { None };
        let launch = self.launch.as_ref().map(|path| files::read_set(path, None, output)).transpose()?;
        let labels = launch.as_ref().map(|launch| launch.labels());
        if let (Some(labels), None) = (labels, &numbers) {
            let states = labels.len();
            ensure!(
                count % states == 0,
                "there are {count} traces for {states} states: give whole passes, or --match number"
            );
        }
        let label = |number: u64| match labels {
            Some(labels) => labels[((number - 1) % labels.len() as u64) as usize].clone(),
            None => number.to_string(),
        };
        let states = numbers.unwrap_or_else(|| (1..=count as u64).collect()).into_iter().map(label).collect();
        Ok(if is_by_file { for_each_segment(states) } else { states })
    }

    /// Each file's number from 1, if the rule is to go by that.
    fn numbers(&self, paths: &[PathBuf], output: &mut Output) -> Result<Option<Vec<u64>>> {
        let Some(numbers) = numbers_in_names(&paths.iter().map(|path| stem(path)).collect::<Vec<_>>()) else {
            ensure!(self.rule != Rule::Number, "the names do not differ in exactly one number: use --match order");
            return Ok(None);
        };
        let skip = numbers.windows(2).find(|pair| pair[1] > pair[0].saturating_add(1));
        match (self.rule, skip) {
            (Rule::Number, _) => {}
            (Rule::Auto, Some(pair)) => output.warn(format!(
                "the numbers in the names skip from {} to {}, so they are taken for the states: see --match",
                pair[0], pair[1]
            )),
            (Rule::Auto, None) if numbers[0] > 1 => {
                output.warn(format!("the file numbered {} is taken for the first state: see --match", numbers[0]));
                return Ok(None);
            }
            _ => return Ok(None),
        }
        let shift = u64::from(numbers.contains(&0));
        Ok(Some(numbers.into_iter().map(|number| number.saturating_add(shift)).collect()))
    }
}

//! The flags that say which state a file is of.

use std::path::PathBuf;

use anyhow::Result;
use mdsd_io::{MatchRule, Matching};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Rule {
    /// By what the names prove: they count without a gap, or they are the states' labels
    Auto,
    /// The files in natural order, 9 before 10, are the states in order
    Order,
    /// The number that differs between the names is the state; plus one if they count from 0
    Number,
    /// A file's name without its extension is the state's label
    Name,
}

#[derive(clap::Args)]
pub struct Naming {
    /// The files or rows follow this schedule, and each reading gets its step
    #[arg(long)]
    pub schedule: Option<PathBuf>,
    /// How files are matched to states
    #[arg(long = "match", value_enum, default_value = "auto")]
    rule: Rule,
    /// How the files are named, with {state}, {repeat}, {step}, {channel} and *: state{state}_rep{repeat}
    #[arg(long)]
    pattern: Option<String>,
}

impl Naming {
    pub fn has_rule(&self) -> bool {
        self.rule != Rule::Auto
    }

    /// Without the schedule, which is of one run alone.
    pub fn of_any_run(&self) -> Matching {
        let matching = Matching::new().rule(match self.rule {
            Rule::Auto => MatchRule::Auto,
            Rule::Order => MatchRule::Order,
            Rule::Number => MatchRule::Number,
            Rule::Name => MatchRule::Name,
        });
        self.pattern.iter().fold(matching, Matching::pattern)
    }

    pub fn matching(&self) -> Result<Matching> {
        let schedule = self.schedule.as_ref().map(mdsd_io::load_schedule).transpose()?;
        Ok(schedule.iter().fold(self.of_any_run(), Matching::schedule))
    }
}

/// The two sides of `HEADER=QUANTITY`. A header may have `=` in it, and a quantity has not.
pub fn renamed(text: &str) -> Result<(String, String), &'static str> {
    text.rsplit_once('=')
        .map(|(header, quantity)| (header.to_owned(), quantity.to_owned()))
        .ok_or("write it like Ch2=power_dbm")
}

//! Patterns of file names, such as `state{state}_rep{repeat}`.

use std::path::Path;

use regex_lite::Regex;

use super::names::{self, whole_number};
use crate::Result;
use crate::error::malformed;

/// What a name says of its trace.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Captures {
    pub(super) state: Option<String>,
    pub(super) step: Option<u64>,
    pub(super) repeat: Option<u64>,
    pub(super) channel: Option<String>,
}

pub(super) struct Pattern {
    /// With the longest and with the shortest texts in the fields. They differ on a name that can be read in two ways.
    readings: [Regex; 2],
    /// How many of a path's last components the pattern spans.
    depth: usize,
}

impl Pattern {
    pub(super) fn parse(source: &str) -> Result<Self> {
        let refuse = |cause: &str| malformed(format!("the pattern {source:?} {cause}"));
        let text = source.replace('\\', "/");
        if text.contains("{step}") && (text.contains("{state}") || text.contains("{repeat}")) {
            return Err(refuse("has {step}, which already gives the state and the repeat: write * for those"));
        }
        if text.contains("{repeat}") && !text.contains("{state}") {
            return Err(refuse("has {repeat} but no {state}"));
        }
        let pieces = Regex::new(r"\{\w*\}|[{}*]|[^{}*]+").expect("it is valid");
        let mut greedy = String::new();
        for piece in pieces.find_iter(&text) {
            // A number is never cut in two: `*{step}` must not read 12 as 2.
            let last = if text[piece.end()..].starts_with('{') { "[^/0-9]" } else { "[^/]" };
            greedy += &match piece.as_str() {
                "*" => format!("(?:[^/]*{last})?"),
                "{state}" => format!("(?<state>[^/]*{last})"),
                "{step}" | "{repeat}" => format!("(?<{}>[0-9]+)", piece.as_str().trim_matches(['{', '}'])),
                "{channel}" => r"(?<channel>[^/_. -]*[^/_. -])".to_owned(),
                other if other.starts_with(['{', '}']) => {
                    return Err(refuse("has an unknown field: use {state}, {step}, {repeat}, {channel} or *"));
                }
                literal => regex_lite::escape(literal),
            };
        }
        let whole = |inner: &str| Regex::new(&format!("(?i)^{inner}$")).map_err(|_| refuse("has a field too often"));
        Ok(Self {
            readings: [whole(&greedy)?, whole(&greedy.replace("]*", "]*?").replace(")?", ")??"))?],
            depth: text.split('/').count(),
        })
    }

    /// What the pattern reads in a path, without its extension or else with it.
    pub(super) fn captures(&self, path: &Path) -> Result<Option<Captures>> {
        let folders: Vec<_> = path.iter().rev().take(self.depth).skip(1).map(|part| part.to_string_lossy()).collect();
        let folders: String = folders.iter().rev().map(|folder| format!("{folder}/")).collect();
        let names = [names::stem(path), names::file_name(path)].map(|name| folders.clone() + &name);
        let [longest, shortest] = self.readings.each_ref().map(|regex| {
            let found = names.iter().find_map(|name| regex.captures(name))?;
            let text = |field| found.name(field).map(|part| part.as_str().to_owned());
            let number = |field| text(field).map_or(Some(None), |digits| whole_number(&digits).map(Some));
            Some(Captures {
                state: text("state"),
                step: number("step")?,
                repeat: number("repeat")?,
                channel: text("channel"),
            })
        });
        if longest != shortest {
            return Err(malformed(
                "the pattern reads this name in two ways: put the text between its fields in the pattern",
            )
            .in_file(path));
        }
        Ok(longest)
    }
}

/// A pattern to offer for names whose words tell what their numbers are.
pub(super) fn suggestion(stems: &[String]) -> Option<String> {
    let mut runs = names::runs(stems.first()?);
    for field in names::fields(stems)? {
        runs[field.run] = match field.word.as_str() {
            "state" | "s" | "st" => "{state}",
            "rep" | "repeat" | "r" | "pass" | "run" => "{repeat}",
            _ => "*",
        };
    }
    Some(runs.concat()).filter(|text| text.contains("{state}") && Pattern::parse(text).is_ok())
}

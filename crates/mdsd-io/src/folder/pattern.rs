//! Patterns of file names, such as `state{state}_rep{repeat}`.

use std::path::Path;

use super::names::{self, whole_number};
use crate::Result;
use crate::error::malformed;

/// Each further wildcard multiplies the ways to match a name by its length.
const MOST_WILDCARDS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    State,
    Step,
    Repeat,
    Channel,
    Wildcard,
}

impl Slot {
    const SPELLINGS: [(&str, Self); 5] = [
        ("{state}", Self::State),
        ("{step}", Self::Step),
        ("{repeat}", Self::Repeat),
        ("{channel}", Self::Channel),
        ("*", Self::Wildcard),
    ];

    fn takes(self, character: char) -> bool {
        match self {
            Self::Step | Self::Repeat => character.is_ascii_digit(),
            Self::Channel => character.is_alphanumeric(),
            Self::State | Self::Wildcard => character != '/',
        }
    }
}

enum Piece {
    Text(String),
    Slot(Slot),
}

/// What a name says of its trace.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Captures {
    pub(super) state: Option<String>,
    pub(super) step: Option<u64>,
    pub(super) repeat: Option<u64>,
    pub(super) channel: Option<String>,
}

pub(super) struct Pattern {
    pieces: Vec<Piece>,
    /// How many of a path's last components the pattern spans.
    depth: usize,
}

impl Pattern {
    pub(super) fn parse(source: &str) -> Result<Self> {
        let refuse = |cause: &str| Err(malformed(format!("the pattern {source:?} {cause}")));
        let text = source.replace('\\', "/");
        let mut pattern = Self { pieces: Vec::new(), depth: text.split('/').count() };
        let mut rest = text.as_str();
        while !rest.is_empty() {
            if let Some(&(spelling, slot)) = Slot::SPELLINGS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
                if pattern.count(slot) == if slot == Slot::Wildcard { MOST_WILDCARDS } else { 1 } {
                    return refuse(&format!("has {spelling} too often"));
                }
                pattern.pieces.push(Piece::Slot(slot));
                rest = &rest[spelling.len()..];
            } else if rest.starts_with(['{', '}']) {
                return refuse("has an unknown field: use {state}, {step}, {repeat}, {channel} or *");
            } else {
                let literal;
                (literal, rest) = rest.split_at(rest.find(['{', '}', '*']).unwrap_or(rest.len()));
                pattern.pieces.push(Piece::Text(literal.to_owned()));
            }
        }
        if pattern.has(Slot::Step) && (pattern.has(Slot::State) || pattern.has(Slot::Repeat)) {
            return refuse("has {step}, which already gives the state and the repeat: write * for those");
        }
        if pattern.has(Slot::Repeat) && !pattern.has(Slot::State) {
            return refuse("has {repeat} but no {state}");
        }
        Ok(pattern)
    }

    fn count(&self, slot: Slot) -> usize {
        self.pieces.iter().filter(|piece| matches!(piece, Piece::Slot(own) if *own == slot)).count()
    }

    pub(super) fn has(&self, slot: Slot) -> bool {
        self.count(slot) > 0
    }

    /// What the pattern reads in a path, without its extension or else with it.
    pub(super) fn captures(&self, path: &Path) -> Result<Option<Captures>> {
        let folders: Vec<_> = path.iter().rev().take(self.depth).skip(1).map(|part| part.to_string_lossy()).collect();
        let folders: String = folders.iter().rev().map(|folder| format!("{folder}/")).collect();
        let mut found = Vec::new();
        for name in [names::stem(path), names::file_name(path)] {
            if found.is_empty() {
                search(&self.pieces, &(folders.clone() + &name), &Captures::default(), &mut found);
            }
        }
        if found.len() > 1 {
            let cause = "the pattern reads this name in two ways: put the text between its fields in the pattern";
            return Err(malformed(cause).in_file(path));
        }
        Ok(found.pop())
    }
}

/// Adds to `found` the distinct ways in which `pieces` match all of `name`, and stops at two.
fn search(pieces: &[Piece], name: &str, so_far: &Captures, found: &mut Vec<Captures>) {
    match pieces {
        _ if found.len() > 1 => {}
        [] if name.is_empty() && !found.contains(so_far) => found.push(so_far.clone()),
        [] => {}
        [Piece::Text(text), later @ ..] => {
            if name.get(..text.len()).is_some_and(|start| start.eq_ignore_ascii_case(text)) {
                search(later, &name[text.len()..], so_far, found);
            }
        }
        [Piece::Slot(slot), later @ ..] => {
            let longest = name.find(|character| !slot.takes(character)).unwrap_or(name.len());
            let shortest = usize::from(*slot != Slot::Wildcard);
            for (value, rest) in (shortest..=longest).filter_map(|length| name.split_at_checked(length)) {
                // A number is never cut in two: `*{step}` must not read 12 as 2.
                if value.ends_with(|c: char| c.is_ascii_digit()) && rest.starts_with(|c: char| c.is_ascii_digit()) {
                    continue;
                }
                let mut captures = so_far.clone();
                match (slot, whole_number(value)) {
                    (Slot::State, _) => captures.state = Some(value.to_owned()),
                    (Slot::Channel, _) => captures.channel = Some(value.to_owned()),
                    (Slot::Step | Slot::Repeat, None) => continue,
                    (Slot::Step, number) => captures.step = number,
                    (Slot::Repeat, number) => captures.repeat = number,
                    (Slot::Wildcard, _) => {}
                }
                search(later, rest, &captures, found);
            }
        }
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
    Some(runs.concat()).filter(|text| Pattern::parse(text).is_ok_and(|pattern| pattern.has(Slot::State)))
}

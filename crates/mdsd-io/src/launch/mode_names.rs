//! Modes' names in the header of a launch file.
//!
//! We write `re_3 (LP11ax)`. The number tells apart names that differ only in case or signs, such as
//! `OAM+1` and `OAM-1`, and the prefix keeps a spreadsheet from taking a name for a formula.

use crate::Result;
use crate::component;
use crate::error::malformed;
use crate::states::check_label;

/// With this, the header of 512 modes stays far below the longest line.
const LONGEST_NAME_BYTES: usize = 100;

const SEPARATORS: [char; 5] = [' ', '_', '.', ':', '-'];

pub(super) fn check(name: &str) -> Result<()> {
    // A semicolon or a tab in the header would pass for the file's separator.
    let is_plain = !name.contains(|c: char| c.is_control() || c == ';' || c == '"');
    if is_plain && name.len() <= LONGEST_NAME_BYTES && check_label(name).is_ok() {
        return Ok(());
    }
    Err(malformed(format!("the mode name {name:?} is empty, too long or padded, or holds ; or \" or a line end")))
}

/// The name of the column of one part, `re` or `im`, of a mode.
pub(super) fn column(part: &str, number: usize, name: Option<&str>) -> String {
    match name {
        Some(name) => format!("{part}_{number} ({name})"),
        None => format!("{part}_{number}"),
    }
}

/// The number and the name in a column that [`column()`] named.
pub(super) fn numbered(column: &str) -> Option<(usize, &str)> {
    let (start, name) = column.strip_suffix(')')?.split_once(" (")?;
    let (_, number) = start.split_once('_')?;
    Some((number.parse().ok()?, name))
}

/// What is left of `Re(LP01x)`, `LP01x_real` or `Amplitude of LP01x` without the words for the part.
pub(super) fn without_part(column: &str) -> &str {
    let is_about_part = |word: &str| {
        ["part", "of"].contains(&word.to_lowercase().as_str())
            || component::classify(word).is_some_and(|(_, key)| key.is_empty())
    };
    let mut name = column;
    loop {
        let first = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        let last = name.rsplit(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        name = if is_about_part(first) {
            name[first.len()..].trim_start_matches(SEPARATORS)
        } else if is_about_part(last) {
            name[..name.len() - last.len()].trim_end_matches(SEPARATORS)
        } else if let Some(inner) = name.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']'])) {
            inner.trim()
        } else {
            return name;
        };
    }
}

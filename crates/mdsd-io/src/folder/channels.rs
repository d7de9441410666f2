//! Instruments that save each channel as a file of its own.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use stokes_core::message::Remedy;

use super::names::{self, runs, whole_number};
use super::pattern::Captures;
use crate::error::{malformed, some_of, unsettled};
use crate::{Result, settings};

/// No oscilloscope has more, so a larger number counts something else.
const MOST_CHANNELS: u64 = 8;

/// A file, and what is known of it from its name.
#[derive(Debug, Clone)]
pub(super) struct NamedFile {
    pub(super) path: PathBuf,
    /// The same shots on the reference channel, where that is another file.
    pub(super) reference: Option<PathBuf>,
    pub(super) captures: Captures,
}

/// Notes each file's channel, if the names differ in a number after `C`, `CH` or `Channel`.
pub(super) fn recognize(files: &mut [NamedFile]) {
    let stems: Vec<String> = files.iter().map(|file| names::stem(&file.path)).collect();
    let is_channel = |field: &names::Field| {
        // `c1`, `c2`, … alone are as likely to count cases.
        let is_bare = field.word == "c" && runs(&stems[0]).len() == 2;
        ["c", "ch", "chan", "channel"].contains(&field.word.as_str())
            && !is_bare
            && field.numbers.iter().all(|&number| number <= MOST_CHANNELS)
    };
    if let Some(field) = names::fields(&stems).into_iter().flatten().find(is_channel) {
        for (file, number) in files.iter_mut().zip(field.numbers) {
            file.captures.channel = Some(number.to_string());
        }
    }
}

/// `2`, `C2` and `ch02` are one channel.
fn is_same(own: &str, wanted: &str) -> bool {
    let number = |name: &str| runs(name).into_iter().find_map(whole_number);
    own.eq_ignore_ascii_case(wanted) || (number(own).is_some() && number(own) == number(wanted))
}

/// Keeps the files of the `signal` channel, each with its file of the `reference` channel.
pub(super) fn select(files: Vec<NamedFile>, signal: Option<&str>, reference: Option<&str>) -> Result<Vec<NamedFile>> {
    let channels: BTreeSet<&str> = files.iter().filter_map(|file| file.captures.channel.as_deref()).collect();
    let all = some_of(&channels);
    let find = |wanted: &str| {
        let mut matches = channels.iter().copied().filter(|own| is_same(own, wanted));
        let only = matches.next().filter(|_| matches.next().is_none());
        only.ok_or_else(|| malformed(format!("{wanted:?} is not one of the files' channels: they are {all}")))
    };
    let reference = reference.map(find).transpose()?;
    let others: Vec<&str> = channels.iter().copied().filter(|&channel| Some(channel) != reference).collect();
    let signal = match (signal, &others[..]) {
        (Some(wanted), _) => find(wanted)?,
        (None, &[only]) => only,
        (None, _) => {
            let remedy = Remedy::new("choose the fiber's with {}, or give {} if they are no channels");
            let remedy = remedy.with(settings::CHANNEL).with(settings::MATCH_ORDER);
            return Err(unsettled(format!("the names show the channels {all} as separate files"), remedy));
        }
    };
    if reference == Some(signal) {
        return Err(malformed("the reference channel is the signal's own: choose another"));
    }
    let of = |channel| files.iter().filter(move |file| file.captures.channel.as_deref() == Some(channel));
    let mut selected: Vec<NamedFile> = of(signal).cloned().collect();
    if let Some(reference) = reference {
        let by_name: HashMap<&Path, &PathBuf> = of(reference).map(|file| (file.path.as_path(), &file.path)).collect();
        for file in &mut selected {
            let partners: Vec<_> =
                renamed(file, signal, reference).filter_map(|name| by_name.get(name.as_path())).collect();
            let [partner] = partners[..] else {
                let cause = format!("found no file of the channel {reference} that is named like this one");
                return Err(malformed(cause).in_file(&file.path));
            };
            file.reference = Some((*partner).clone());
        }
    }
    Ok(selected)
}

/// The file's path with each occurrence of `from` in turn replaced by `to`.
fn renamed(file: &NamedFile, from: &str, to: &str) -> impl Iterator<Item = PathBuf> {
    let path = file.path.to_string_lossy();
    let replace = |(at, _)| [&path[..at], to, &path[at + from.len()..]].concat().into();
    path.match_indices(from).map(replace).collect::<Vec<PathBuf>>().into_iter()
}

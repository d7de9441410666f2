//! Which of a file's channels a name means.

use super::TraceReader;
use crate::error::some_of;
use crate::remark::Remark;
use crate::text::names::words;

/// Positions among a file's channels.
pub(super) struct Choice {
    pub(super) signal: usize,
    pub(super) reference: Option<usize>,
    pub(super) remark: Option<Remark>,
}

/// A channel's name, or its position from 1 if it has none.
pub(super) fn shown(name: &str, position: usize) -> String {
    if name.is_empty() { (position + 1).to_string() } else { name.to_owned() }
}

/// The channels that `reader` asks for among one or more, or why they are not there.
///
/// `stated` is the signal's position, if that is known already.
pub(super) fn choose(names: &[String], stated: Option<usize>, reader: &TraceReader) -> Result<Choice, String> {
    let channels = || names.iter().enumerate().map(|(position, name)| shown(name, position));
    let all = || some_of(channels().map(|channel| format!("{channel:?}")));
    let find = |wanted| pick(names, wanted).ok_or_else(|| format!("{wanted:?} is not one channel: they are {}", all()));
    let reference = reader.reference_channel.as_deref().map(find).transpose()?;
    let mut others = (0..names.len()).filter(|&position| Some(position) != reference);
    let (signal, remark) = match reader.channel.as_deref() {
        _ if stated.is_some() => (stated, None),
        Some(wanted) => (Some(find(wanted)?), None),
        None => {
            let remark =
                |_| Remark::FirstChannel { channels: channels().collect(), has_reference: reference.is_some() };
            (others.next(), others.next().map(remark))
        }
    };
    let signal = signal.filter(|&signal| Some(signal) != reference);
    let signal =
        signal.ok_or_else(|| format!("the reference channel is the signal's own: the channels are {}", all()))?;
    Ok(Choice { signal, reference, remark })
}

/// By the whole name, a part of it, its number, or if no name has a number by position.
fn pick(names: &[String], wanted: &str) -> Option<usize> {
    let names: Vec<Vec<String>> = names.iter().map(|name| words(name)).collect();
    let wanted = words(wanted);
    let number = |words: &[String]| words.iter().find_map(|word| word.parse::<usize>().ok());
    let only = |test: &dyn Fn(&[String]) -> bool| {
        let mut matches = (0..names.len()).filter(|&position| test(&names[position]));
        matches.next().filter(|_| matches.next().is_none())
    };
    let by_position = || number(&wanted)?.checked_sub(1).filter(|&position| position < names.len());
    only(&|name| name == wanted)
        .or_else(|| only(&|name| name.windows(wanted.len().max(1)).any(|part| part == wanted)))
        .or_else(|| only(&|name| number(name).is_some() && number(name) == number(&wanted)))
        .or_else(|| by_position().filter(|_| names.iter().all(|name| number(name).is_none())))
}

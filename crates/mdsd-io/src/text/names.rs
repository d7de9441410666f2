//! Column names and units, whatever their case and punctuation.

/// Runs of letters and of digits, in lower case: `Delay (µs)` is `delay`, `us`.
pub(crate) fn words(name: &str) -> Vec<String> {
    let name = name.to_lowercase().replace(['µ', 'μ'], "u").replace('°', " deg").replace("a.u", "au");
    let chars: Vec<char> = name.replace("arb. u", "au ").chars().collect();
    let kind = |c: &char| (c.is_alphabetic(), c.is_ascii_digit());
    let runs = chars.chunk_by(|a, b| kind(a) == kind(b)).filter(|run| kind(&run[0]) != (false, false));
    let words =
        runs.map(String::from_iter).filter(|word| !["in", "of", "part", "nit", "nits"].contains(&word.as_str()));
    words.collect()
}

pub(crate) fn is_one_of(name: &str, spellings: &[&str]) -> bool {
    spellings.contains(&words(name).concat().as_str())
}

pub(crate) fn is_state(name: &str) -> bool {
    is_one_of(name, &["state", "launchstate", "statelabel", "stateid", "stateno", "statenumber"])
}

/// The power of ten of a unit that is one of `bases` with a prefix below one.
fn exponent(word: &str, bases: &[&str]) -> Option<i32> {
    const PREFIXES: [(&str, &str, i32); 6] = [
        ("", "", 0),
        ("m", "milli", -3),
        ("u", "micro", -6),
        ("n", "nano", -9),
        ("p", "pico", -12),
        ("f", "femto", -15),
    ];
    let is_base_after = |prefix| word.strip_prefix(prefix).is_some_and(|base| bases.contains(&base));
    PREFIXES.into_iter().find_map(|(short, long, power)| (is_base_after(short) || is_base_after(long)).then_some(power))
}

pub(crate) fn time_exponent(word: &str) -> Option<i32> {
    exponent(word, &["s", "sec", "second", "seconds"])
}

pub(crate) fn power_exponent(word: &str) -> Option<i32> {
    exponent(word, &["w", "watt", "watts"])
}

pub(crate) fn length_exponent(word: &str) -> Option<i32> {
    exponent(word, &["m", "meter", "meters", "metre", "metres"])
}

/// Of a voltage, current or power.
pub(crate) fn signal_exponent(word: &str) -> Option<i32> {
    exponent(word, &["v", "volt", "volts", "a", "ampere", "w", "watt"])
}

pub(crate) fn frequency_exponent(word: &str) -> Option<i32> {
    ["hz", "khz", "mhz", "ghz", "thz"].iter().position(|&unit| unit == word).map(|thousands| 3 * thousands as i32)
}

/// Radians to one unit of angle.
pub(crate) fn angle_scale(word: &str) -> Option<f64> {
    match word {
        "rad" | "radian" | "radians" => Some(1.0),
        "deg" | "degree" | "degrees" => Some(1.0_f64.to_radians()),
        _ => None,
    }
}

/// `value` × 10^`exponent`, rounded once.
#[inline]
pub(crate) fn scaled(value: f64, exponent: i32) -> f64 {
    const POWERS: [f64; 7] = [1.0, 1e3, 1e6, 1e9, 1e12, 1e15, 1e18];
    let power = POWERS[exponent.unsigned_abs() as usize / 3];
    if exponent < 0 { value / power } else { value * power }
}

/// Whether a cell holds a unit and nothing else.
pub(crate) fn is_unit(cell: &str) -> bool {
    let [word] = &words(cell)[..] else { return false };
    let known = [time_exponent, signal_exponent, length_exponent, frequency_exponent];
    known.iter().any(|unit| unit(word).is_some())
        || angle_scale(word).is_some()
        || ["dbm", "db", "au"].contains(&word.as_str())
}

/// Joins what spaces split: a name and its unit, or `Re` and `1`.
pub(super) fn rejoin(tokens: Vec<String>) -> Vec<String> {
    const NEED_MORE: [&str; 10] = ["re", "im", "real", "imag", "amp", "amplitude", "phase", "mode", "channel", "ch"];
    let mut names: Vec<String> = Vec::new();
    for token in tokens {
        let is_qualifier = token.starts_with(['(', '[', '/']) || words(&token).is_empty() || is_unit(&token);
        let is_index = token.len() == 1 || token.bytes().all(|byte| byte.is_ascii_digit());
        match names.last_mut() {
            Some(name) if (is_qualifier && !is_unit(name)) || (is_index && is_one_of(name, &NEED_MORE)) => {
                *name = format!("{name} {token}");
            }
            _ => names.push(token),
        }
    }
    names
}

/// Whether a cell is a few letters of another alphabet, as the symbol of a unit is: `нс`.
pub(crate) fn is_foreign_symbol(cell: &str) -> bool {
    const LONGEST: usize = 3;
    // From here on a character is a whole syllable or word.
    const IDEOGRAPHS: char = '\u{2e80}';
    let is_foreign = |c: char| c.is_alphabetic() && !c.is_ascii() && c < IDEOGRAPHS;
    (1..=LONGEST).contains(&cell.chars().count()) && cell.chars().all(is_foreign)
}

/// The position of the one name that passes `test`.
pub(crate) fn only(
    names: &[String],
    test: impl Fn(&str) -> bool,
) -> Result<Option<usize>, stokes_core::message::Message> {
    let mut matches = names.iter().enumerate().filter(|(_, name)| test(name));
    match (matches.next(), matches.next()) {
        (Some((_, first)), Some((_, second))) => {
            Err(crate::error::fault(format!("the columns {first:?} and {second:?} hold the same thing"), "keep one"))
        }
        (first, _) => Ok(first.map(|(position, _)| position)),
    }
}

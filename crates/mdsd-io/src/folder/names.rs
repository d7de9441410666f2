//! The order of file names, and the numbers in them.

use std::path::Path;

pub(super) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A name cut into runs of digits and runs of other characters.
pub(super) fn runs(name: &str) -> Vec<&str> {
    let mut rest = name;
    let next_run = || {
        let is_digits = rest.bytes().next()?.is_ascii_digit();
        let length = rest.find(|c: char| c.is_ascii_digit() != is_digits).unwrap_or(rest.len());
        let run;
        (run, rest) = rest.split_at(length);
        Some(run)
    };
    std::iter::from_fn(next_run).collect()
}

fn is_digits(run: &str) -> bool {
    run.starts_with(|c: char| c.is_ascii_digit())
}

/// A number written in digits alone.
pub(super) fn whole_number(text: &str) -> Option<u64> {
    text.parse().ok().filter(|_| is_digits(text))
}

/// Sorts names as people count: runs of digits by value, so `9` comes before `10`, and letters
/// without regard to ASCII case.
pub(super) fn natural_key(name: &str) -> impl Ord + use<> {
    // Of two numbers without leading zeros the shorter is the smaller, and text sorts after both.
    let key = |run: &str| {
        let significant = run.trim_start_matches('0');
        (if is_digits(run) { significant.len() } else { usize::MAX }, significant.to_ascii_lowercase())
    };
    (runs(name).into_iter().map(key).collect::<Vec<_>>(), name.to_owned())
}

/// What the names of one series share: all but their numbers.
pub(super) fn series(name: &str) -> String {
    runs(name).into_iter().map(|run| if is_digits(run) { "#" } else { run }).collect::<String>().to_lowercase()
}

/// A number that differs between the names of a series.
pub(super) struct Field {
    /// Its index among the [`runs`].
    pub(super) run: usize,
    /// The letters before it, in lower case: `rep` for `state1_Rep-2`.
    pub(super) word: String,
    /// Its value in each name.
    pub(super) numbers: Vec<u64>,
}

/// The numbers that differ between names, or `None` if anything else differs.
pub(super) fn fields(names: &[String]) -> Option<Vec<Field>> {
    let all: Vec<Vec<&str>> = names.iter().map(|name| runs(name)).collect();
    let first = all.first()?;
    if all.iter().any(|own| own.len() != first.len()) {
        return None;
    }
    let differs = |&run: &usize| all.iter().any(|own| !own[run].eq_ignore_ascii_case(first[run]));
    let field = |run: usize| {
        let before = first[..run].last().map_or("", |text| text.trim_end_matches(['_', '-', ' ']));
        let word = before.rsplit(|c: char| !c.is_alphabetic()).next().unwrap_or_default().to_lowercase();
        let numbers = all.iter().map(|own| whole_number(own[run])).collect::<Option<_>>()?;
        Some(Field { run, word, numbers })
    };
    (0..first.len()).filter(differs).map(field).collect()
}

/// Each name's number, if the names differ in one number and nothing else. That number may stand
/// twice in a name, as in `ALL0007/F0007CH1`.
pub(super) fn counter(names: &[String]) -> Option<Vec<u64>> {
    let mut fields = fields(names)?;
    let numbers = fields.pop()?.numbers;
    fields.iter().all(|field| field.numbers == numbers).then_some(numbers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_comes_after_nine() {
        let mut names = ["t10.csv", "T9.csv", "t011.csv", "a100.csv", "t9b.csv"];
        names.sort_by_key(|name| natural_key(name));
        assert_eq!(names, ["a100.csv", "T9.csv", "t9b.csv", "t10.csv", "t011.csv"]);
    }

    #[test]
    fn names_have_a_counter_only_if_nothing_else_differs() {
        let counter = |names: [&str; 2]| counter(&names.map(String::from));
        assert_eq!(counter(["C1_shot9", "C1_shot11"]), Some(vec![9, 11]));
        assert_eq!(counter(["A07_F07", "A08_F08"]), Some(vec![7, 8]));
        assert_eq!(counter(["C1_shot9", "C2_shot11"]), None);
        assert_eq!(counter(["a9", "b10"]), None);
    }
}

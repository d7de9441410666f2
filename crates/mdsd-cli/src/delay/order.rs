//! The order of trace files, and the numbers in their names.

use std::cmp::Ordering;

/// Runs of digits and of other characters.
fn runs(name: &str) -> Vec<&[u8]> {
    name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).collect()
}

/// Compares names as people count: runs of digits by value, so `9` comes before `10`, and letters
/// without regard to ASCII case.
pub fn natural_order(a: &str, b: &str) -> Ordering {
    let key = |run: &[u8]| {
        let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
        let length = if run[0].is_ascii_digit() { run.len() - zeros } else { usize::MAX };
        (length, run[zeros..].to_ascii_lowercase())
    };
    runs(a).into_iter().map(key).cmp(runs(b).into_iter().map(key)).then_with(|| a.cmp(b))
}

/// Each name's number, if there are two or more names and they differ in one number and nothing else.
pub fn numbers_in_names(names: &[impl AsRef<str>]) -> Option<Vec<u64>> {
    let (first, second) = (runs(names.first()?.as_ref()), runs(names.get(1)?.as_ref()));
    let at = first.iter().zip(&second).position(|(a, b)| !a.eq_ignore_ascii_case(b))?;
    let number = |name: &str| {
        let own = runs(name);
        let is_alike =
            own.len() == first.len() && (0..own.len()).all(|k| k == at || own[k].eq_ignore_ascii_case(first[k]));
        std::str::from_utf8(own.get(at).filter(|_| is_alike)?).ok()?.parse().ok()
    };
    names.iter().map(|name| number(name.as_ref())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_comes_after_nine() {
        let mut names = ["t10.csv", "T9.csv", "t011.csv", "a100.csv", "t9b.csv"];
        names.sort_by(|a, b| natural_order(a, b));
        assert_eq!(names, ["a100.csv", "T9.csv", "t9b.csv", "t10.csv", "t011.csv"]);
    }

    #[test]
    fn names_have_numbers_only_if_nothing_else_differs() {
        assert_eq!(numbers_in_names(&["C1_shot9.csv", "C1_shot11.csv"]), Some(vec![9, 11]));
        assert_eq!(numbers_in_names(&["C1_shot9.csv", "C2_shot11.csv"]), None);
    }
}

//! Real and complex numbers in the spellings of locales and programs.

use num_complex::Complex64;

use super::Delimiter;

/// The file's decimal mark. It decides only cells such as `1,234`, which could also be thousands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
    /// Both occur, so such cells are refused.
    Mixed,
    /// Such cells are decimals whatever their mark: for telling numbers from text.
    Any,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Refusal {
    NotANumber,
    Ambiguous,
}

impl Mark {
    /// The mark that a file's cells show. Semicolons go with decimal commas, short of other evidence.
    pub(super) fn of(cells: impl Iterator<Item = String>, delimiter: Delimiter) -> Self {
        let mut comma = false;
        let mut point = false;
        let mut doubtful_comma = false;
        for cell in cells.filter(|cell| is_complex(cell)) {
            let is_plain = parse_complex(&cell, Self::Mixed).is_ok();
            match cell.chars().rfind(|c| ['.', ','].contains(c)) {
                Some(',') if is_plain => comma = true,
                Some(',') => doubtful_comma = true,
                Some(_) if delimiter == Delimiter::Comma => return Self::Point,
                Some(_) => point |= is_plain,
                None => {}
            }
        }
        match (comma || (doubtful_comma && delimiter == Delimiter::Semicolon && !point), point) {
            (true, true) => Self::Mixed,
            (true, false) => Self::Comma,
            (false, _) => Self::Point,
        }
    }
}

/// What a formula gives that has no value, in any language: `#DIV/0!`, `#WERT!`, `#N/A`, `#NV`.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let is_capitals = text.starts_with('#') && !text.chars().any(|c| c.is_lowercase() || c == ' ');
    is_capitals && (text.ends_with(['!', '?']) || text.chars().nth(2) == Some('/') || ["#NV", "#NB"].contains(&text))
}

/// A blank, or the way that some program writes one.
pub(crate) fn is_missing(text: &str) -> bool {
    const MARKS: [&str; 11] = ["", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "–", "—"];
    MARKS.iter().any(|mark| text.eq_ignore_ascii_case(mark)) || is_spreadsheet_error(text)
}

pub(crate) const A_MARK: &str = "which is an instrument's mark for over range or a failed reading: measure it again";

pub(crate) fn is_number(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit()) && parse_real(text, Mark::Any).is_ok()
}

/// Whether it is a number, real or complex.
pub(crate) fn is_complex(text: &str) -> bool {
    parse_complex(text, Mark::Any).is_ok()
}

/// Whether the cells are `from`, `from` + 1, …, as a program names columns that have no names.
pub(crate) fn counts_up(cells: &[String], from: usize) -> bool {
    cells.iter().zip(from..).all(|(cell, k)| *cell == k.to_string())
}

/// A finite number.
pub(crate) fn parse_real(text: &str, mark: Mark) -> Result<f64, Refusal> {
    if let (Mark::Point | Mark::Any, Ok(value)) = (mark, text.parse::<f64>()) {
        return Some(value).filter(|value| value.is_finite()).ok_or(Refusal::NotANumber);
    }
    // Other spellings of signs, group separators and exponents become the plain ones.
    let mut plain: String = (text.trim_start_matches('\'').replace("*^", "e").chars())
        .map(|c| match c {
            '−' | '–' | '‐' | '‑' => '-',
            '\u{a0}' | '\u{202f}' | '\u{2009}' | '’' => '\'',
            'd' | 'D' | 'E' => 'e',
            other => other,
        })
        .collect();
    // The last mark is the decimal one, unless it occurs twice and so separates groups.
    let last_mark = plain.chars().rfind(|c| ['.', ','].contains(c));
    let decimal = last_mark.filter(|&last| plain.matches(last).count() == 1);
    let whole = plain.split(|c| Some(c) == decimal || c == 'e').next().unwrap_or_default();
    let digits = whole.trim_start_matches(['+', '-']);
    let could_lead_groups = |digits: &str| (1..=3).contains(&digits.len()) && !digits.starts_with('0');
    // Groups are removed if they are regular. One mark before three digits could be either.
    if let Some(separator) = digits.chars().find(|c| ['.', ',', '\''].contains(c)) {
        let mut groups = digits.split(separator);
        if !(groups.next().is_some_and(could_lead_groups) && groups.all(|group| group.len() == 3)) {
            return Err(Refusal::NotANumber);
        }
        plain = whole.replace(separator, "") + &plain[whole.len()..];
    } else if let Some(decimal) = decimal {
        let could_be_thousands = could_lead_groups(digits) && plain.len() == whole.len() + 4 && !plain.contains('e');
        let is_expected = matches!((mark, decimal), (Mark::Any, _) | (Mark::Point, '.') | (Mark::Comma, ','));
        if could_be_thousands && !is_expected {
            return parse_real(text, Mark::Any).and(Err(Refusal::Ambiguous));
        }
    }
    plain.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite()).ok_or(Refusal::NotANumber)
}

fn unbracketed(text: &str) -> &str {
    text.trim_start_matches(['(', '[', '{', ' ']).trim_end_matches([')', ']', '}', ' '])
}

fn without_imaginary_unit(text: &str) -> Option<&str> {
    let text = unbracketed(text);
    let rest = text.strip_suffix(['i', 'j', 'I', 'J']).or_else(|| text.strip_suffix("im"))?.trim_end();
    Some(rest.strip_suffix('*').unwrap_or(rest).trim_end())
}

pub(crate) fn has_imaginary_unit(text: &str) -> bool {
    without_imaginary_unit(text).is_some()
}

/// `0.5-0.2i`, `(0.5+-0.2j)`, `0.5 - 0.2*I`, or either part alone.
pub(crate) fn parse_complex(text: &str, mark: Mark) -> Result<Complex64, Refusal> {
    let Some(body) = without_imaginary_unit(text) else {
        // Round brackets stay, and are refused: a spreadsheet means a negative number by them.
        return parse_real(text.trim_matches(['[', ']', '{', '}', ' ']), mark).map(Into::into);
    };
    let body = body.replace(['−', '–'], "-").replace("+-", "-").replace("+ -", "-");
    let is_between_parts = |&at: &usize| !body[..at].ends_with(['e', 'E', 'd', 'D', '^']);
    let split = body.rmatch_indices(['+', '-']).map(|(at, _)| at).find(is_between_parts);
    let (real, sign, size) = match split {
        Some(at) => (body[..at].trim(), if body[at..].starts_with('-') { -1.0 } else { 1.0 }, body[at + 1..].trim()),
        None => ("", 1.0, body.as_str()),
    };
    let part = |text: &str, absent| if text.is_empty() { Ok(absent) } else { parse_real(text, mark) };
    Ok(Complex64::new(part(real, 0.0)?, sign * part(size, 1.0)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_that_could_be_thousands_needs_the_files_word() {
        for (text, mark, expected) in [
            ("1,234", Mark::Comma, Ok(1.234)),
            ("1,234", Mark::Point, Err(Refusal::Ambiguous)),
            ("1.234", Mark::Comma, Err(Refusal::Ambiguous)),
            ("0,234", Mark::Point, Ok(0.234)),
            ("−1,234E-3", Mark::Mixed, Ok(-1.234e-3)),
            ("1.234,5", Mark::Mixed, Ok(1234.5)),
            ("1,234,567.5", Mark::Mixed, Ok(1_234_567.5)),
            ("1\u{202f}234,5", Mark::Mixed, Ok(1234.5)),
            ("1.5*^-3", Mark::Point, Ok(1.5e-3)),
            ("01.02.2024", Mark::Any, Err(Refusal::NotANumber)),
            ("1 234", Mark::Any, Err(Refusal::NotANumber)),
            ("inf", Mark::Any, Err(Refusal::NotANumber)),
        ] {
            assert_eq!(parse_real(text, mark), expected, "{text}");
        }
    }

    #[test]
    fn complex_numbers_in_one_cell() {
        for text in ["0.5-0.2i", "(0.5+-0.2j)", "0.5 - 0.2*I", "5e-1−2E-1j", "5.*^-1 - 2.*^-1 I", "0,5 - 0,2im"] {
            assert_eq!(parse_complex(text, Mark::Point), Ok(Complex64::new(0.5, -0.2)), "{text}");
        }
        assert_eq!(parse_complex("-I", Mark::Point), Ok(-Complex64::I));
        assert_eq!(parse_complex("2e-3j", Mark::Point), Ok(Complex64::new(0.0, 2e-3)));
        for text in ["1 2i", "1+2", "1+2i+3i", "phi", "(0.5)", "1--2i"] {
            assert_eq!(parse_complex(text, Mark::Point), Err(Refusal::NotANumber), "{text}");
        }
    }
}

//! Bytes → lines → cells → text.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter, memchr3};

use super::names;
use super::number::is_spreadsheet_error;

/// A quote that is not closed within this many bytes is an ordinary character.
pub(super) const LONGEST_QUOTED: usize = 1 << 14;

/// One record, which is more than one line only if a quoted cell holds a line end.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) number: u64,
    pub(crate) bytes: &'a [u8],
    pub(super) has_quotes: bool,
}

pub(super) struct Lines<'a> {
    pub(super) rest: &'a [u8],
    pub(super) number: u64,
}

impl<'a> Lines<'a> {
    pub(super) fn new(bytes: &'a [u8], first_line: u64) -> Self {
        Self { rest: bytes, number: first_line }
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        let bytes = Some(self.rest).filter(|rest| !rest.is_empty())?;
        let mut end = 0;
        let mut has_quotes = false;
        loop {
            end += memchr3(b'\n', b'\r', b'"', &bytes[end..]).unwrap_or(bytes.len() - end);
            if bytes.get(end) != Some(&b'"') {
                break;
            }
            has_quotes = true;
            let opens = !starts_comment(bytes) && (end == 0 || b",;\t ".contains(&bytes[end - 1]));
            end += quoted_length(&bytes[end..]).filter(|_| opens).unwrap_or(1);
        }
        let line = Line { number: self.number, bytes: &bytes[..end], has_quotes };
        self.number += 1 + if has_quotes { count_line_ends(line.bytes) } else { 0 };
        self.rest = bytes[end..].strip_prefix(b"\r\n").or(bytes.get(end + 1..)).unwrap_or_default();
        Some(line)
    }
}

pub(super) fn count_line_ends(bytes: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', bytes).count() + lone_returns.count()) as u64
}

/// The length of the quoted cell that `bytes` starts with, quotes included.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let reach = &bytes[..bytes.len().min(LONGEST_QUOTED - 2)];
    let mut at = usize::from(reach.first() == Some(&b'"'));
    while at > 0 {
        at += memchr(b'"', reach.get(at..)?)? + 1;
        match bytes.get(at) {
            Some(b'"') => at += 1,
            None | Some(b',' | b';' | b'\t' | b' ' | b'\r' | b'\n') => return Some(at),
            Some(_) => return None,
        }
    }
    None
}

fn starts_comment(bytes: &[u8]) -> bool {
    match bytes.trim_ascii_start() {
        rest @ [b'#', ..] => {
            let first_cell = rest.split(|byte| b",;\t \r\n".contains(byte)).next().unwrap_or_default();
            !is_spreadsheet_error(&decode(first_cell))
        }
        [b'%', ..] | [b'/', b'/', ..] => true,
        _ => false,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Tab,
    Semicolon,
    Comma,
    /// Any run of spaces and tabs.
    Space,
}

impl Delimiter {
    /// Each may appear within the cells of those before it, so they are tried in this order.
    pub(crate) const ALL: [Self; 4] = [Self::Tab, Self::Semicolon, Self::Comma, Self::Space];

    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Comma => b',',
            Self::Space => b' ',
        }
    }
}

impl<'a> Line<'a> {
    /// Nothing but separators, as a spreadsheet saves an empty row, or an end-of-file mark.
    #[inline]
    pub(super) fn is_blank(&self) -> bool {
        self.bytes.iter().all(|byte| b",;\t \"\0\x1a".contains(byte))
    }

    #[inline]
    pub(crate) fn is_comment(&self) -> bool {
        starts_comment(self.bytes)
    }

    #[inline]
    pub(crate) fn split_into(&self, delimiter: Delimiter, cells: &mut Vec<&'a [u8]>) {
        cells.clear();
        if delimiter == Delimiter::Space {
            return self.split_at_spaces(cells);
        }
        let mut rest = self.bytes;
        loop {
            let quoted = if self.has_quotes {
                let padding = rest.iter().take_while(|&&byte| byte == b' ').count();
                quoted_length(&rest[padding..]).map_or(0, |length| padding + length)
            } else {
                0
            };
            let Some(end) = memchr(delimiter.byte(), &rest[quoted..]) else { return cells.push(rest) };
            cells.push(&rest[..quoted + end]);
            rest = &rest[quoted + end + 1..];
        }
    }

    /// Keeps `0.5 - 0.2*I` in one cell.
    fn split_at_spaces(&self, cells: &mut Vec<&'a [u8]>) {
        let bytes = self.bytes;
        let mut end = 0;
        // Where the last two cells began.
        let mut starts = [0; 2];
        while let Some(gap) = bytes[end..].iter().position(|byte| !byte.is_ascii_whitespace()) {
            let mut start = end + gap;
            end = start + quoted_length(&bytes[start..]).unwrap_or(0);
            end += bytes[end..].iter().position(u8::is_ascii_whitespace).unwrap_or(bytes.len() - end);
            // An imaginary part after a lone sign joins that sign and the real part before it.
            let follows_sign = matches!(cells[..], [.., _, b"+" | b"-" | b"\xe2\x88\x92"]);
            if follows_sign && b"ijIJm)".contains(&bytes[end - 1]) {
                cells.truncate(cells.len() - 2);
                start = starts[0];
            }
            starts = [starts[1], start];
            cells.push(&bytes[start..end]);
        }
    }

    /// The cells as text, without the empty ones at the end.
    pub(crate) fn texts(&self, delimiter: Delimiter) -> Vec<String> {
        let mut cells = Vec::new();
        self.split_into(delimiter, &mut cells);
        let mut texts: Vec<String> = cells.into_iter().map(|cell| decode(cell).into_owned()).collect();
        while texts.pop_if(|text| text.is_empty()).is_some() {}
        texts
    }

    /// The cells as a header, which NumPy writes as a comment. `Delay (ns)` is one name.
    pub(crate) fn names(&self, delimiter: Delimiter) -> Vec<String> {
        let marks = self.bytes.iter().take_while(|byte| b"#%/ ".contains(byte)).count();
        let texts = Self { bytes: &self.bytes[marks..], ..*self }.texts(delimiter);
        if delimiter == Delimiter::Space { names::rejoin(texts) } else { texts }
    }
}

/// A cell's text, trimmed and unquoted. What is not UTF-8 is Windows-1252.
pub(crate) fn decode(cell: &[u8]) -> Cow<'_, str> {
    let is_padding = |c: char| c.is_whitespace() || "\u{feff}\u{200b}\u{200e}\u{200f}\0\x1a".contains(c);
    let Ok(text) = std::str::from_utf8(cell) else {
        let converted = encoding_rs::WINDOWS_1252.decode_without_bom_handling(cell).0;
        return decode(converted.as_bytes()).into_owned().into();
    };
    let text = text.trim_matches(is_padding);
    match text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
        Some(inner) => inner.trim_matches(is_padding).replace("\"\"", "\"").into(),
        None => text.into(),
    }
}

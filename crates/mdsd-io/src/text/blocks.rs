//! Streams a file as blocks of whole lines, and parses the blocks in parallel.

use std::collections::VecDeque;
use std::io::{Cursor, Read};
use std::sync::mpsc;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr_iter, memrchr2};

use super::cells::{LONGEST_QUOTED, Lines, count_line_ends};
use super::{Delimiter, Layout, Line, Row};
use crate::error::{at_line, malformed};
use crate::{Result, foreign, limits};

/// Holds the longest line, and enough after it to see where a quoted cell ends.
const BLOCK_BYTES: usize = limits::MAX_LINE_BYTES as usize + 2 * LONGEST_QUOTED;

/// Enough blocks to keep every thread busy, and few enough to bound the memory.
const BLOCKS_AHEAD_PER_THREAD: usize = 3;
const MOST_BLOCKS_AHEAD: usize = 32;

/// Room for a short trace, so that reading it takes few calls to the system.
const SMALL_FILE_BYTES: usize = 96 << 10;

const BINARY: &str = "this is a binary file, not a text file in UTF-8, UTF-16 or Windows-1252: export it as CSV";

struct Block {
    bytes: Vec<u8>,
    first_line: u64,
}

/// A file in an encoding that extends ASCII, to which UTF-16 is converted on the way in.
pub(crate) struct Text<'a> {
    input: Box<dyn Read + 'a>,
    head: Block,
    /// What has been read past the last block.
    rest: Block,
    total_bytes: u64,
}

impl<'a> Text<'a> {
    pub(crate) fn new(input: impl Read + 'a) -> Result<Self> {
        let empty = || Block { bytes: Vec::new(), first_line: 1 };
        let mut text = Self { input: transcoded(input)?, head: empty(), rest: empty(), total_bytes: 0 };
        text.head = text.next_block(Vec::with_capacity(SMALL_FILE_BYTES))?;
        foreign::check_text(&text.head.bytes)?;
        if is_binary(&text.head.bytes) {
            return Err(malformed(BINARY));
        }
        let is_empty = Lines::new(&text.head.bytes, 1).all(|line| line.is_blank());
        if is_empty { Err(malformed("the file is empty")) } else { Ok(text) }
    }

    /// The first lines that are not blank, from which a reader learns the layout.
    pub(crate) fn head(&self) -> Vec<Line<'_>> {
        const MOST_LINES: usize = 20_000;
        self.first_lines(MOST_LINES)
    }

    /// The start of the [`head`](Self::head), which costs less to split.
    pub(crate) fn first_lines(&self, count: usize) -> Vec<Line<'_>> {
        Lines::new(&self.head.bytes, 1).filter(|line| !line.is_blank()).take(count).collect()
    }

    /// Whether a cell of the head may hold a comma, so that many rows must show what commas mean.
    pub(crate) fn may_have_commas_in_cells(&self, delimiter: Delimiter) -> bool {
        memchr(if delimiter == Delimiter::Comma { b'"' } else { b',' }, &self.head.bytes).is_some()
    }

    /// Folds the rows of each block into a `T` with `parse`, and gives those to `merge` in order.
    pub(crate) fn rows<T: Default + Send>(
        self,
        layout: &Layout,
        parse: impl Fn(&mut T, &Row<'_>) -> Result<()> + Sync,
        merge: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        self.rows_then(layout, parse, |_| {}, merge)
    }

    /// As `rows`, with `finish` called on each `T` by the thread that parsed it.
    pub(crate) fn rows_then<T: Default + Send>(
        mut self,
        layout: &Layout,
        parse: impl Fn(&mut T, &Row<'_>) -> Result<()> + Sync,
        finish: impl Fn(&mut T) + Sync,
        mut merge: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let parse_block = |block: &Block| {
            let mut part = T::default();
            let mut row = Row::new(layout);
            let mut lines = Lines::new(&block.bytes, block.first_line);
            while row.advance(&mut lines)? {
                parse(&mut part, &row)?;
            }
            finish(&mut part);
            Result::Ok(part)
        };
        let mut block = Block { bytes: std::mem::take(&mut self.head.bytes), first_line: 1 };
        if self.rest.bytes.is_empty() {
            return merge(parse_block(&block)?);
        }
        // This thread has the input. It reads ahead and merges in order while the pool parses.
        let parse_block = &parse_block;
        let most_ahead = (BLOCKS_AHEAD_PER_THREAD * rayon::current_num_threads()).min(MOST_BLOCKS_AHEAD);
        rayon::in_place_scope(|scope| {
            let mut pending = VecDeque::new();
            loop {
                let (sender, receiver) = mpsc::channel();
                scope.spawn(move |_| drop(sender.send((parse_block(&block), block.bytes))));
                pending.push_back(receiver);
                let is_last = self.rest.bytes.is_empty();
                let mut spare = Vec::new();
                while pending.len() > if is_last { 0 } else { most_ahead } {
                    let part;
                    (part, spare) = pending.pop_front().and_then(wait).expect("every task sends its result");
                    merge(part?)?;
                }
                if is_last {
                    return Ok(());
                }
                block = self.next_block(spare)?;
            }
        })
    }

    /// Leaves `rest` empty only at the end of the file.
    fn next_block(&mut self, mut bytes: Vec<u8>) -> Result<Block> {
        let first_line = self.rest.first_line;
        bytes.clear();
        bytes.append(&mut self.rest.bytes);
        // Past the head the file is known to be long, so the block need not grow by steps.
        bytes.reserve(if first_line > 1 { BLOCK_BYTES - bytes.len() } else { 0 });
        self.total_bytes +=
            self.input.by_ref().take((BLOCK_BYTES - bytes.len()) as u64).read_to_end(&mut bytes)? as u64;
        limits::check("bytes in the file", self.total_bytes, limits::MAX_FILE_BYTES)?;
        if bytes.len() == BLOCK_BYTES {
            let cut = last_line_start(&bytes)
                .ok_or_else(|| at_line(first_line, "the line is over 1 MiB long: is this a text file?"))?;
            self.rest.bytes.extend_from_slice(&bytes[cut..]);
            bytes.truncate(cut);
            self.rest.first_line += count_line_ends(&bytes);
        }
        Ok(Block { bytes, first_line })
    }
}

/// Random bytes are one tenth control characters. Text has next to none, but may be padded with zeros.
fn is_binary(bytes: &[u8]) -> bool {
    const BYTES_TO_SEE: usize = 1 << 10;
    const FEW: usize = 4;
    let is_control = |byte: &&u8| matches!(byte, 1..=8 | 14..=25 | 27..=31);
    let ends = [&bytes[..bytes.len().min(BYTES_TO_SEE)], &bytes[bytes.len().saturating_sub(BYTES_TO_SEE)..]];
    ends.iter().any(|end| end.iter().filter(is_control).count() > FEW + end.len() / 50)
        || memchr_iter(0, bytes).count() > bytes.len() / 8
}

/// On a thread of the pool, works while it waits: the pool may have no other thread.
fn wait<T>(receiver: mpsc::Receiver<T>) -> Option<T> {
    loop {
        match receiver.try_recv() {
            Err(_) if rayon::yield_now() == Some(rayon::Yield::Executed) => {}
            result => return result.or_else(|_| receiver.recv()).ok(),
        }
    }
}

/// A place to cut that is far enough from the end to know whether it lies within quotes.
fn last_line_start(bytes: &[u8]) -> Option<usize> {
    let reach = bytes.len() - LONGEST_QUOTED;
    if memchr(b'"', bytes).is_none() {
        let end = memrchr2(b'\n', b'\r', &bytes[..reach])?;
        return Some(end + 1 + usize::from(bytes[end..].starts_with(b"\r\n")));
    }
    let mut lines = Lines::new(bytes, 1);
    let starts = std::iter::from_fn(|| lines.next().map(|_| bytes.len() - lines.rest.len()));
    starts.take_while(|&start| start <= reach).last()
}

fn transcoded<'a>(mut input: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    /// Enough to tell UTF-16 without a byte-order mark by its zeros.
    const TELLING_BYTES: u64 = 256;
    let mut start = Vec::with_capacity(TELLING_BYTES as usize);
    input.by_ref().take(TELLING_BYTES).read_to_end(&mut start)?;
    if start.starts_with(foreign::COMPOUND_FILE) {
        // Its list of parts may lie anywhere.
        input.by_ref().take(limits::MAX_WORKBOOK_BYTES).read_to_end(&mut start)?;
    }
    foreign::check_binary(&start)?;
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let utf16 = match start[..] {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),

        // In UTF-16 that is mostly ASCII, only every second byte is zero.
        _ if zeros(0).min(zeros(1)) > start.len() / 16 => return Err(malformed(BINARY)),
        _ if zeros(1) > start.len() / 4 => Some(UTF_16LE),
        _ if zeros(0) > start.len() / 4 => Some(UTF_16BE),
        _ => None,
    };
    if start.starts_with("\u{feff}".as_bytes()) {
        start.drain(..3);
    }
    let whole = Cursor::new(start).chain(input);
    Ok(match utf16 {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).strip_bom(true).build(whole)),
        None => Box::new(whole),
    })
}

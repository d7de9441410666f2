//! Streams a file as blocks of whole lines, and parses the blocks in parallel.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr_iter, memrchr2};
use rayon::prelude::*;

use super::cells::{LONGEST_QUOTED, Lines, count_line_ends};
use super::{Layout, Line, Row};
use crate::error::{at_line, malformed};
use crate::{Result, foreign, limits};

/// Holds the longest line, and enough after it to see where a quoted cell ends.
const BLOCK_BYTES: usize = limits::MAX_LINE_BYTES as usize + 2 * LONGEST_QUOTED;

/// Enough blocks to keep a thread busy, and few enough to bound the memory.
const BLOCKS_PER_THREAD: usize = 2;

/// Room for a short trace, so that reading it takes few calls to the system.
const SMALL_FILE_BYTES: usize = 96 << 10;

const BINARY: &str = "this is a binary file, or UTF-16 with no byte-order mark: export it as CSV in UTF-8";

#[derive(Default)]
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
        let input = Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input));
        let mut text =
            Self { input, head: Block::default(), rest: Block { bytes: Vec::new(), first_line: 1 }, total_bytes: 0 };
        text.head = text.next_block(Vec::with_capacity(SMALL_FILE_BYTES))?;
        foreign::check_binary(&text.head.bytes)?;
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
        Lines::new(&self.head.bytes, 1).filter(|line| !line.is_blank()).take(MOST_LINES).collect()
    }

    /// Folds the rows of each block into a `T` with `parse`, and gives those to `merge` in order.
    pub(crate) fn rows<T: Default + Send>(
        mut self,
        layout: &Layout,
        parse: impl Fn(&mut T, &Row<'_>) -> Result<()> + Sync,
        mut merge: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let parse_block = |block: &Block| {
            let mut part = T::default();
            let mut row = Row::new(layout);
            let mut lines = Lines::new(&block.bytes, block.first_line);
            while row.advance(&mut lines)? {
                parse(&mut part, &row)?;
            }
            Result::Ok(part)
        };
        let (mut blocks, mut spent) = (vec![std::mem::take(&mut self.head)], Vec::<Block>::new());
        let mut parts: Vec<Result<T>> = Vec::new();
        while !self.rest.bytes.is_empty() {
            let (earlier, mut next) = (std::mem::take(&mut parts), Vec::new());
            // While the pool parses these blocks, this thread merges the ones before and reads the ones after.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| parts = blocks.par_iter().map(parse_block).collect());
                earlier.into_iter().try_for_each(|part| merge(part?))?;
                while next.len() < BLOCKS_PER_THREAD * rayon::current_num_threads() && !self.rest.bytes.is_empty() {
                    next.push(
                        self.next_block(spent.pop().map_or_else(|| Vec::with_capacity(BLOCK_BYTES), |old| old.bytes))?,
                    );
                }
                Result::Ok(())
            })?;
            spent = std::mem::replace(&mut blocks, next);
        }
        parts.par_extend(blocks.par_iter().map(parse_block));
        parts.into_iter().try_for_each(|part| merge(part?))
    }

    /// Leaves `rest` empty only at the end of the file.
    fn next_block(&mut self, mut bytes: Vec<u8>) -> Result<Block> {
        let first_line = self.rest.first_line;
        bytes.clear();
        bytes.append(&mut self.rest.bytes);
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

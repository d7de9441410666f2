//! Delimited text as people and instruments save it. Every text reader goes through here.

mod blocks;
mod cells;
mod header;
mod layout;
pub(crate) mod names;
mod number;
mod row;
mod write;

pub(crate) use blocks::Text;
pub(crate) use cells::{Delimiter, Line, decode};
pub(crate) use header::{find_header, first_names, is_filler};
pub(crate) use layout::{FIRST_ROWS, Layout};
pub(crate) use number::{
    A_MARK, Mark, counts_up, has_imaginary_unit, is_complex, is_missing, is_number, parse_complex, parse_real,
};
pub(crate) use row::Row;
pub(crate) use write::{label_cell, push_number, write_rows};

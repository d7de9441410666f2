//! Delimited text as people and instruments save it. Every text reader goes through here.

mod blocks;
mod body;
mod cells;
mod layout;
pub(crate) mod names;
mod number;
mod plain;
mod row;
mod sections;
mod write;

pub(crate) use blocks::Text;
pub(crate) use body::Hints;
pub(crate) use cells::{Delimiter, Line, decode};
pub(crate) use layout::Layout;
pub(crate) use number::{
    A_MARK, Mark, counts_up, has_imaginary_unit, is_complex, is_missing, is_number, parse_complex, parse_real,
};
pub(crate) use row::Row;
pub(crate) use sections::{Sections, find_header};
pub(crate) use write::{label_cell, push_number, write_rows};

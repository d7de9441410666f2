//! Excel's `.xlsx`. A sheet becomes text, with a line for each row, and goes to the readers of text.

use std::io::{Read, Seek};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use crate::FileKind;
use crate::error::{at_line, malformed, some_of};
use crate::{Error, Result, limits, text};

/// A style of five bytes becomes a structure of hundreds. Excel itself allows some 65 000 styles.
const MOST_STYLE_BYTES: u64 = 8 << 20;

/// The most memory that a byte of the styles, or of any other part, takes once it is parsed.
const MEMORY_PER_STYLE_BYTE: u64 = 256;
const MEMORY_PER_BYTE: u64 = 12;

/// Parses the sheet that `key` names, or else the one visible sheet that holds a table of this `kind`.
pub(super) fn read<T>(
    mut input: impl Read + Seek,
    key: Option<&str>,
    kind: FileKind,
    parse: impl Fn(&mut dyn Read) -> Result<T>,
) -> Result<T> {
    check_inflation(&mut input)?;
    input.rewind()?;
    let mut workbook = Xlsx::new(input).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let is_wanted =
        |sheet: &&calamine::Sheet| key.map_or(sheet.visible == SheetVisible::Visible, |key| key == sheet.name);
    let names: Vec<String> = sheets.filter(is_wanted).map(|sheet| sheet.name.clone()).collect();
    limits::check("sheets", names.len() as u64, limits::MAX_SHEETS)?;

    let mut found: Option<(&String, Result<T>)> = None;
    let mut first_refusal = None;
    for name in &names {
        let table = sheet_as_text(&mut workbook, name)?;
        let result =
            parse(&mut &table[..]).map_err(|error| if names.len() > 1 { in_sheet(error, name) } else { error });
        match (result, &found) {
            (Err(error), _) if !is_faulty_table(&error, &table, kind) => {
                first_refusal.get_or_insert(error);
            }
            (result, None) => found = Some((name, result)),
            (_, Some((first, _))) => {
                return Err(malformed(format!("the sheets {first:?} and {name:?} may both hold {kind}: hide one")));
            }
        }
    }
    if let Some((_, result)) = found {
        return result;
    }
    let known = some_of(workbook.sheet_names().iter().map(|name| format!("{name:?}")));
    Err(first_refusal.unwrap_or_else(|| malformed(format!("give the name of one sheet: {known}"))))
}

/// Whether a refused sheet may be the wanted one, and so must not be passed over for another.
fn is_faulty_table(error: &Error, table: &[u8], wanted: FileKind) -> bool {
    let is_other_table = |found: FileKind| found != wanted && found != FileKind::Trace;
    !matches!(error, Error::Format(_)) && !FileKind::of_text(table).is_ok_and(|found| found.is_some_and(is_other_table))
}

fn in_sheet(error: Error, name: &str) -> Error {
    match error {
        Error::Line { line, message, .. } => at_line(line, message.after(format_args!("in the sheet {name:?}, "))),
        other => other,
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    malformed(format!("the workbook cannot be read ({cause}): save it as .xlsx or CSV"))
}

/// Inflates every part and keeps nothing: the sizes that an archive states may be false, and the parser
/// has no bound of its own.
fn check_inflation(input: impl Read + Seek) -> Result<()> {
    let mut archive = ZipArchive::new(input).map_err(unreadable)?;
    let mut total = 0;
    let mut memory = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let is_styles = part.name().map_err(unreadable)?.to_lowercase().ends_with("styles.xml");
        let bytes = std::io::copy(&mut part.take(limits::MAX_WORKBOOK_BYTES + 1 - total), &mut std::io::sink())?;
        total += bytes;
        limits::check("unpacked bytes in the workbook", total, limits::MAX_WORKBOOK_BYTES)?;
        if is_styles {
            limits::check("bytes of styles in the workbook", bytes, MOST_STYLE_BYTES)?;
        }
        memory += bytes * if is_styles { MEMORY_PER_STYLE_BYTE } else { MEMORY_PER_BYTE };
    }
    Ok(stokes_core::limits::check_memory::<u8>("the workbook", &[memory as usize])?)
}

/// Streams the cells, since a dense range would take the memory of all those before a distant one.
fn sheet_as_text(workbook: &mut Xlsx<impl Read + Seek>, name: &str) -> Result<Vec<u8>> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut table = Vec::new();
    let mut written: Option<(u32, u32)> = None;
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        if matches!(cell.get_value(), DataRef::Empty) {
            continue;
        }
        let (row, column) = cell.get_position();
        if written.is_some_and(|last| last >= (row, column)) {
            return Err(unreadable("its cells are out of order"));
        }
        let (last_row, last_column) = written.replace((row, column)).unwrap_or_default();
        let mut bytes = vec![b'\n'; (row - last_row) as usize];
        let tabs = if row == last_row { column - last_column } else { column };
        bytes.resize(bytes.len() + tabs as usize, b'\t');
        push_cell(&mut bytes, cell.get_value());
        // One long string may be shared by any number of cells.
        limits::check(
            "unpacked bytes in the workbook",
            (table.len() + bytes.len()) as u64,
            limits::MAX_WORKBOOK_BYTES,
        )?;
        limits::append(&mut table, &bytes)?;
    }
    Ok(table)
}

fn push_cell(bytes: &mut Vec<u8>, value: &DataRef<'_>) {
    let words = match value {
        // A label or a step is a whole number, which is stored as a float.
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < crate::states::LARGEST_WHOLE => {
            number.to_string()
        }
        DataRef::Float(number) => return text::push_number(bytes, *number),
        DataRef::Int(number) => number.to_string(),
        DataRef::String(words) | DataRef::DateTimeIso(words) | DataRef::DurationIso(words) => words.clone(),
        DataRef::SharedString(words) => (*words).to_owned(),
        DataRef::Bool(truth) => truth.to_string(),
        // Not its count of days, which would pass for a reading.
        DataRef::DateTime(_) => "a date or time".to_owned(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    };
    // Line ends would upset the count of rows.
    let words = words.replace(['\n', '\r'], " ");
    if words.contains(['\t', '"']) {
        bytes.extend_from_slice(format!("\"{}\"", words.replace('"', "\"\"")).as_bytes());
    } else {
        bytes.extend_from_slice(words.as_bytes());
    }
}

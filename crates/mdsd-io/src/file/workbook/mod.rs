//! Excel's `.xlsx`. A sheet becomes text, with a line for each row, and goes to the readers of text.

mod markup;
mod sheet;

use std::io::{Read, Seek};

use calamine::{Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use crate::FileKind;
use crate::error::{at_line, malformed, some_of};
use crate::remark::Loaded;
use crate::{Error, Remark, Result, limits};
use markup::Markup;
use sheet::Sheet;

/// A style of five bytes becomes a structure of hundreds. Excel itself allows some 65 000 styles.
const MOST_STYLE_BYTES: u64 = 8 << 20;

/// The most memory that a byte of the styles, or of any other part, takes once it is parsed.
const MEMORY_PER_STYLE_BYTE: u64 = 256;
const MEMORY_PER_BYTE: u64 = 12;

/// Parses the sheet that `key` names, or else the one visible sheet that holds a table of this `kind`.
pub(super) fn read<T: Loaded>(
    mut input: impl Read + Seek,
    key: Option<&str>,
    kind: FileKind,
    parse: impl Fn(&mut dyn Read) -> Result<T>,
) -> Result<T> {
    check_inflation(&mut input)?;
    let markup = Markup::read(&mut input)?;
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
        let sheet = Sheet::read(&mut workbook, name, &markup)?;
        let result = parse(&mut &sheet.text[..]).map_err(|error| sheet.explained(error));
        let mut result = result.map_err(|error| if names.len() > 1 { in_sheet(error, name) } else { error });
        if let Some(loaded) = result.as_mut().ok().filter(|_| !sheet.hidden_lines.is_empty()) {
            loaded.remark(Remark::HiddenRows { lines: sheet.hidden_lines });
        }
        match (result, &found) {
            (Err(error), _) if !is_faulty_table(&error, &sheet.text, kind) => {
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
    // Readings are known by their header, so that a bad cell does not hide them.
    let is_other = |kind| match kind {
        FileKind::LaunchSet => crate::read_launch_set(table).is_ok(),
        FileKind::Readings => crate::readings::has_header(table),
        _ => crate::read_schedule(table).is_ok(),
    };
    let found = [FileKind::LaunchSet, FileKind::Readings, FileKind::Schedule].into_iter().find(|&kind| is_other(kind));
    !matches!(error, Error::Format(_)) && found.is_none_or(|found| found == wanted)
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

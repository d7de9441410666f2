//! What a workbook's XML says that calamine does not: which rows are hidden, and whether its
//! formulas were calculated. The names are those of ECMA-376, part 1.

use std::collections::HashMap;
use std::io::{BufReader, Read, Seek};

use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::unreadable;
use crate::Result;

#[derive(Default)]
pub(super) struct Markup {
    /// Whether the program that wrote it left the formulas for a spreadsheet to calculate.
    pub awaits_calculation: bool,
    /// Those of each sheet, from 0.
    pub hidden_rows: HashMap<String, Vec<u32>>,
}

impl Markup {
    pub fn read(input: impl Read + Seek) -> Result<Self> {
        let mut archive = ZipArchive::new(input).map_err(unreadable)?;
        let mut markup = Self::default();
        let mut names_by_id = HashMap::new();
        each_element(&mut archive, "workbook.xml", |element| match element.local_name().as_ref() {
            "sheet" => names_by_id.extend(attribute(element, "id").zip(attribute(element, "name"))),
            "calcPr" => markup.awaits_calculation = is_set(element, "fullCalcOnLoad"),
            _ => {}
        })?;
        let mut names_by_part = HashMap::new();
        each_element(&mut archive, "_rels/workbook.xml.rels", |element| {
            let name = attribute(element, "Id").and_then(|id| names_by_id.remove(&id));
            names_by_part.extend(attribute(element, "Target").zip(name));
        })?;
        for (part, name) in names_by_part {
            let mut hidden = Vec::new();
            let mut line = 0_u32;
            each_element(&mut archive, part.trim_start_matches('/'), |element| {
                if element.local_name().as_ref() == "row" {
                    line = attribute(element, "r").and_then(|line| line.parse().ok()).unwrap_or(line.saturating_add(1));
                    hidden.extend(line.checked_sub(1).filter(|_| is_set(element, "hidden")));
                }
            })?;
            hidden.sort_unstable();
            markup.hidden_rows.insert(name, hidden);
        }
        Ok(markup)
    }
}

/// Visits the elements of the part whose path ends so, if there is one.
fn each_element(
    archive: &mut ZipArchive<impl Read + Seek>,
    end: &str,
    mut visit: impl FnMut(&BytesStart<'_>),
) -> Result<()> {
    let end = format!("/{}", end.to_lowercase());
    let is_wanted = |path: &str| format!("/{}", path.to_lowercase().replace('\\', "/")).ends_with(&end);
    let Some(index) = archive.file_names().position(|path| path.is_ok_and(|path| is_wanted(&path))) else {
        return Ok(());
    };
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(archive.by_index(index).map_err(unreadable)?));
    reader.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(element) | Event::Empty(element) => visit(&element),
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut attributes = element.attributes();
    let found =
        attributes.with_checks(false).map_while(|own| own.ok()).find(|own| own.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

fn is_set(element: &BytesStart<'_>, name: &str) -> bool {
    attribute(element, name).is_some_and(|value| value == "1" || value == "true")
}

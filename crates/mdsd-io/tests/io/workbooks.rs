//! Excel workbooks: one that openpyxl wrote, and that one with its parts changed.

use std::io::{Cursor, Read, Write};

use mdsd_io::{Quantity, Readings, Result, load_launch_set, load_launch_set_with_key, load_readings};
use proptest::prelude::{any, prop, proptest};
use zip::write::SimpleFileOptions;

use crate::{assert_fails, data, seeded};

const READINGS_SHEET: &str = "xl/worksheets/sheet3.xml";

/// The readings of the workbook, after `change` to one of its parts.
fn changed(part: &str, change: impl Fn(String) -> String) -> Result<Readings> {
    let mut original = zip::ZipArchive::new(mdsd_io::open(&data("bench.xlsx"))?).unwrap();
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..original.len() {
        let mut entry = original.by_index(index).unwrap();
        let name = entry.name().unwrap().into_owned();
        let mut text = String::new();
        entry.read_to_string(&mut text)?;
        archive
            .start_file(&name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored))
            .unwrap();
        archive.write_all(if name == part { change(text) } else { text }.as_bytes())?;
    }
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(archive.finish().unwrap().get_ref())?;
    load_readings(file.path())
}

#[test]
fn each_reader_finds_its_own_sheet() {
    let launch = load_launch_set(data("bench.xlsx")).unwrap();
    assert_eq!(launch.labels(), ["1", "V"]);
    assert_eq!(launch.mode_names().unwrap(), ["LP01x", "LP01y"]);
    assert_eq!(launch.set().states()[[0, 1]].im, -0.8);
    assert_eq!(load_launch_set_with_key(data("bench.xlsx"), Some("Launch")).unwrap(), launch);
    assert_fails(load_launch_set_with_key(data("bench.xlsx"), Some("launch")), "\"Notes\", \"Launch\"");

    let readings = load_readings(data("bench.xlsx")).unwrap();
    assert_eq!(readings.values(Quantity::DelayPs).unwrap(), [1.234 * 1e3, -1e-7 * 1e3]);
    assert_eq!(readings.lines(), [4, 6]);
    assert!(readings.remarks()[0].to_string().contains("line 5"));
}

#[test]
fn no_sheet_is_guessed() {
    let show_all = |text: String| text.replace("\"hidden\"", "\"visible\"");
    assert_fails(changed("xl/workbook.xml", show_all), "\"Readings\" and \"Readings Copy\" may both hold readings");
}

#[test]
fn a_date_is_no_reading() {
    // Style 1 is that of the date in the notes.
    let as_date = |text: String| text.replace("<c r=\"C4\"", "<c r=\"C4\" s=\"1\"");
    assert_fails(changed(READINGS_SHEET, as_date), "line 4: in the sheet \"Readings\"");
}

#[test]
fn a_distant_cell_takes_no_memory_for_those_before_it() {
    let far = "<row r=\"1048576\"><c r=\"XFD1048576\"><v>1</v></c></row></sheetData>";
    assert_fails(changed(READINGS_SHEET, |text| text.replace("</sheetData>", far)), "line 1048576");
}

#[test]
fn styles_past_the_limit_are_not_parsed() {
    assert_fails(changed("xl/styles.xml", |text| text + &" ".repeat(9 << 20)), "bytes of styles");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn no_damage_panics_the_reader(
        part in prop::sample::select(&[READINGS_SHEET, "xl/workbook.xml", "xl/styles.xml", "xl/_rels/workbook.xml.rels"][..]),
        changes in prop::collection::vec((any::<prop::sample::Index>(), "[<>/\"=A-Dcrstv0-9é ]{0,3}"), 1..4),
    ) {
        let _ = changed(part, |text| {
            let mut pieces: Vec<String> = text.chars().map(String::from).collect();
            changes.iter().for_each(|(at, new)| at.get_mut(&mut pieces).clone_from(new));
            pieces.concat()
        });
    }
}

//! No sheet or shared strings panic the reader of workbooks. The archive around them is sound, since
//! its checksums would otherwise stop nearly every input.
#![no_main]

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

const WORKBOOK: &[u8] = include_bytes!("../../crates/mdsd-io/tests/fixtures/formats/bench.xlsx");
const CHANGED_PARTS: [&str; 2] = ["xl/worksheets/sheet3.xml", "xl/sharedStrings.xml"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut original = ZipArchive::new(Cursor::new(WORKBOOK)).unwrap();
    let mut archive = ZipWriter::new(file.as_file());
    let mut changed = Vec::new();
    for (name, contents) in CHANGED_PARTS.into_iter().zip(bytes.split(|&byte| byte == 0)) {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(contents).unwrap();
        changed.push(name);
    }
    for index in 0..original.len() {
        let part = original.by_index(index).unwrap();
        if !changed.contains(&&*part.name().unwrap()) {
            archive.raw_copy_file(part).unwrap();
        }
    }
    archive.finish().unwrap();
    let _ = mdsd_io::load_readings(&file);
});

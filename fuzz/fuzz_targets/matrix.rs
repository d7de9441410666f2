//! No file panics the choice of a format, the reader of a matrix as text, or the test of a file's kind.
#![no_main]

use mdsd_io::{FileKind, Outputs, Saver};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let _ = mdsd_io::load_transfer_matrices(&file, None);
    let _ = Outputs::new(Saver::new("fuzz")).writes(FileKind::Readings, [&file]).check();
});

//! No bytes panic the array readers.
#![no_main]

use std::io::Cursor;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = mdsd_io::read_transfer_matrices(Cursor::new(bytes), None);
    let _ = mdsd_io::read_launch_array(Cursor::new(bytes), None);
});

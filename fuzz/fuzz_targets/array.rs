//! No bytes panic the readers of `.npy`, `.npz` and `.mat`.
#![no_main]

use std::io::Cursor;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = mdsd_io::TransferMatrices::read(Cursor::new(bytes), None);
    let _ = mdsd_io::read_launch_array(Cursor::new(bytes), None);
});

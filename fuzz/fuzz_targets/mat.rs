//! Whatever is read from behind a MATLAB header is written and read back unchanged.
#![no_main]

use std::io::Cursor;

libfuzzer_sys::fuzz_target!(|variables: &[u8]| {
    let header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file");
    let bytes = [header.as_bytes(), variables].concat();
    let _ = mdsd_io::TransferMatrices::read(Cursor::new(&bytes), None);
    if let Ok(array) = mdsd_io::read_array(Cursor::new(&bytes), None) {
        let mut file = Vec::new();
        mdsd_io::ArrayWriter::new().mat(&mut file, [("A", array.view())]).unwrap();
        let again = mdsd_io::read_array(Cursor::new(file), None).unwrap();
        let bits = |z: &mdsd_io::Complex64| [z.re.to_bits(), z.im.to_bits()];
        assert!(array.iter().map(bits).eq(again.iter().map(bits)));
    }
});

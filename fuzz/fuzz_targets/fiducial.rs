//! Whatever is read as a fiducial is written and read back unchanged.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(vector) = mdsd_io::read_fiducial(bytes) {
        let mut file = Vec::new();
        mdsd_io::write_fiducial(&mut file, &vector).unwrap();
        assert_eq!(mdsd_io::read_fiducial(&file[..]).unwrap(), vector);
    }
});

//! Whatever is read as readings is written and read back unchanged.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(readings) = mdsd_io::read_readings(bytes) {
        let mut file = Vec::new();
        mdsd_io::write_readings(&mut file, &readings).unwrap();
        assert_eq!(mdsd_io::read_readings(&file[..]).unwrap(), readings);
    }
});

//! Whatever is read as a schedule is written and read back unchanged.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(schedule) = mdsd_io::read_schedule(bytes) {
        let mut file = Vec::new();
        mdsd_io::write_schedule(&mut file, &schedule).unwrap();
        assert_eq!(mdsd_io::read_schedule(&file[..]).unwrap(), schedule);
    }
});

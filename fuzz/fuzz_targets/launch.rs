//! Whatever is read as a set is written and read back unchanged.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(labelled) = mdsd_io::read_launch_set(bytes) {
        let mut file = Vec::new();
        mdsd_io::write_launch_set(&mut file, labelled.set()).unwrap();
        assert_eq!(mdsd_io::read_launch_set(&file[..]).unwrap().set(), labelled.set());
    }
});

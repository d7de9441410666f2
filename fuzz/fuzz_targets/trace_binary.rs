//! As `trace`, for LeCroy, Keysight and Tektronix files: the input is laid over a valid file of each.
#![no_main]

mod trace_checks;

fn with_fields(length: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut file = vec![0; length];
    for (offset, bytes) in fields {
        file[*offset..][..bytes.len()].copy_from_slice(bytes);
    }
    file
}

/// Each has four samples.
fn valid_files() -> [Vec<u8>; 3] {
    let lecroy: [(usize, &[u8]); 7] = [
        (0, b"WAVEDESC"),
        (16, b"LECROY_2_3"),
        (34, &[1, 0, 0x5a, 1]),
        (60, &[4]),
        (116, &[4]),
        (128, &[3]),
        (176, &1e-9_f32.to_le_bytes()),
    ];
    let keysight: [(usize, &[u8]); 7] = [
        (0, b"AG10"),
        (8, &[1]),
        (12, &[140]),
        (20, &[1]),
        (24, &[4]),
        (44, &1e-9_f64.to_le_bytes()),
        (152, &[12, 0, 0, 0, 1, 0, 4, 0, 16]),
    ];
    let tektronix = b":WFMP:NR_P 4;BYT_N 1;BN_F RI;BYT_O MSB;XIN 1e-9;XZE 0;PT_O 0;YMU 1;YOF 0;YZE 0;:CURV #14abcd";
    [with_fields(350, &lecroy), with_fields(180, &keysight), tektronix.to_vec()]
}

libfuzzer_sys::fuzz_target!(|changes: &[u8]| {
    for mut file in valid_files() {
        // A zero leaves its byte as it is, and what is past the file's end lengthens it.
        file.resize(file.len().max(changes.len()), 0);
        file.iter_mut().zip(changes).for_each(|(byte, change)| *byte ^= change);
        trace_checks::check(&file);
    }
});

//! What the fuzz targets of traces ask of every file.

use mdsd_io::{Recording, TraceReader};

pub fn check(file: &[u8]) {
    let timed = TraceReader::new().interval_s(1e-9);
    let readers = [
        TraceReader::new(),
        timed.clone().channel("2").reference_channel("1"),
        timed.first_line(2).time_column(None).value_column(2).segment_samples(2),
    ];
    for recording in readers.iter().filter_map(|reader| reader.read(file).ok()) {
        for trace in [Some(&recording), recording.reference()].into_iter().flatten().flat_map(Recording::segments) {
            assert!(trace.interval_s() > 0.0 && trace.start_s().is_finite() && trace.samples().len() >= 2);
            assert!(trace.samples().iter().all(|sample| sample.is_finite()));
        }
    }
}

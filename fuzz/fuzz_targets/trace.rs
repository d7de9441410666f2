//! Whatever is read as a trace has finite, evenly spaced samples.
#![no_main]

use mdsd_io::TraceReader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for reader in [TraceReader::new(), TraceReader::new().channel("2").interval_s(1e-9)] {
        for trace in reader.read(bytes).iter().flat_map(|recording| recording.segments()) {
            assert!(trace.interval_s() > 0.0 && trace.start_s().is_finite() && trace.samples().len() >= 2);
            assert!(trace.samples().iter().all(|sample| sample.is_finite()));
        }
    }
});

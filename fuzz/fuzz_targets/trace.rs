//! Whatever is read as a trace has finite, evenly spaced samples.
#![no_main]

mod trace_checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| trace_checks::check(bytes));

//! The readers and writers, through the crate's public interface.

mod arrays;
mod binary_traces;
mod columns;
mod fingerprints;
mod folders;
mod long_sequences;
mod matlab;
mod misreads;
mod names;
mod paths;
mod properties;
mod remarks;
mod results;
mod same_timing;
mod tables;
mod trace_layouts;
mod traces;
#[cfg(feature = "xlsx")]
mod workbooks;

/// Asserts that `result` is an error whose message holds `cause`.
#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: mdsd_io::Result<T>, cause: &str) {
    let message = result.expect_err(cause).to_string();
    assert!(message.contains(cause), "{message}");
}

/// The bytes that `write` writes.
fn written(write: impl FnOnce(&mut Vec<u8>) -> mdsd_io::Result<()>) -> std::io::Cursor<Vec<u8>> {
    let mut file = Vec::new();
    write(&mut file).unwrap();
    std::io::Cursor::new(file)
}

/// A file that another program wrote, by `make.py` in its folder.
fn data(name: &str) -> std::path::PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "fixtures", "formats", name].iter().collect()
}

/// Seeded, and leaving no files.
fn seeded(cases: u32) -> proptest::prelude::ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::prelude::ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// The names of an enum's variants in its source, so that a test can insist on a case for each.
fn variants<'a>(source: &'a str, name: &str) -> Vec<&'a str> {
    let lines =
        source.lines().skip_while(|line| *line != format!("pub enum {name} {{")).take_while(|line| *line != "}");
    let starts = lines.filter_map(|line| line.strip_prefix("    ")).filter(|line| line.starts_with(char::is_uppercase));
    let names: Vec<&str> = starts.filter_map(|line| line.split([' ', ',', '(']).next()).collect();
    assert!(!names.is_empty(), "found no enum {name}");
    names
}

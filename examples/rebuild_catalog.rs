//! Reruns the search behind each line of the catalog's index, and writes the amplitudes file.
//!
//! To add a fiducial, run `mdsd find-sic`, and put its modes, seed and start in order in
//! `crates/special-sets/src/catalog/index.csv`. Then run this on x86-64 with AVX2 and FMA:
//!
//! `cargo run --release --example rebuild_catalog -- crates/special-sets/src/catalog/amplitudes.bin`

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the file to write")?;
    let mut bytes = Vec::new();
    for entry in special_sets::catalog::entries() {
        let search = launch_opt::sic::Search::new(entry.modes()).seed(entry.seed());
        let found = search.starts(entry.start()..entry.start() + 1).run()?;
        bytes.extend(found.fiducial().iter().flat_map(|z| [z.re, z.im]).flat_map(f64::to_le_bytes));
    }
    Ok(std::fs::write(path, bytes)?)
}

//! SIC fiducials that this project's own search found, embedded in the crate.
//!
//! `catalog/index.csv` gives the search that finds each. `catalog/amplitudes.bin` holds them in the
//! same order, as little-endian `f64` pairs (re, im).
//!
//! ```
//! use special_sets::catalog;
//!
//! assert!(catalog::entries().any(|entry| entry.modes() == 110));
//! assert!(catalog::fiducial(110)?.overlap_error() < 1e-12);
//! # Ok::<(), special_sets::Error>(())
//! ```

use num_complex::Complex64;
use stokes_core::limits;

use crate::{Error, Fiducial, Result};

const INDEX: &str = include_str!("catalog/index.csv");
const AMPLITUDES: &[u8] = include_bytes!("catalog/amplitudes.bin");

/// Where one fiducial came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    modes: usize,
    seed: u64,
    start: u64,
}

impl Entry {
    /// The number of modes N.
    pub fn modes(&self) -> usize {
        self.modes
    }

    /// The search's seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The start that succeeded.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The command that finds this fiducial again, at once.
    ///
    /// It does so on x86-64 with AVX2 and FMA. Other processors round the FFT differently, and
    /// may go on to another, equally good, fiducial.
    pub fn command(&self) -> String {
        format!(
            "mdsd find-sic --modes {} --seed {} --first-start {} -o fiducial.csv",
            self.modes, self.seed, self.start
        )
    }
}

/// Every entry, by ascending N.
pub fn entries() -> impl Iterator<Item = Entry> {
    INDEX.lines().skip(1).map(|line| parse_entry(line).expect("the tests read the whole index"))
}

fn parse_entry(line: &str) -> Option<Entry> {
    let mut fields = line.split(',');
    Some(Entry {
        modes: fields.next()?.parse().ok()?,
        seed: fields.next()?.parse().ok()?,
        start: fields.next()?.parse().ok()?,
    })
}

pub(crate) fn contains(modes: usize) -> bool {
    entries().any(|entry| entry.modes == modes)
}

/// The fiducial for N modes, verified as it is loaded.
///
/// # Errors
/// [`Error::NotInCatalog`], or [`Error::Core`] for a bad number of modes.
pub fn fiducial(modes: usize) -> Result<Fiducial> {
    limits::check_modes(modes)?;
    if !contains(modes) {
        return Err(Error::NotInCatalog { modes });
    }
    // The amplitudes of every smaller fiducial come first.
    let offset: usize = entries().map(|entry| entry.modes).take_while(|&size| size < modes).sum();
    let (numbers, _) = AMPLITUDES.as_chunks::<8>();
    let (pairs, _) = numbers.as_chunks::<2>();
    let amplitude = |&[re, im]: &[[u8; 8]; 2]| Complex64::new(f64::from_le_bytes(re), f64::from_le_bytes(im));
    Fiducial::new(&pairs[offset..offset + modes].iter().map(amplitude).collect::<Vec<_>>())
}

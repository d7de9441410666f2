//! Tells whether two records are of the same search, on whatever processors they were written.

use mdsd_io::FileKind;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use stokes_core::{LaunchSet, random};

/// The setting that holds the hash of the start set's bits.
const START_HASH: &str = "start";

/// Rounding every amplitude differently moves a checksum by about 1e-16 √states, and a real change by
/// about its own size.
const CHECKSUM_TOLERANCE: f64 = 1e-9;

/// Everything that decides what start k gives.
#[derive(Serialize, Deserialize)]
pub struct Identity {
    settings: Map<String, Value>,
    /// Processors round a formula's set differently, which changes its hash but hardly this. Version
    /// 0.1.0 wrote none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    start_checksum: Option<f64>,
}

impl Identity {
    /// A search with these `settings`, which are a JSON object.
    pub fn new(settings: Value) -> serde_json::Result<Self> {
        Ok(Self { settings: serde_json::from_value(settings)?, start_checksum: None })
    }

    pub fn starting_from(mut self, set: &LaunchSet) -> Self {
        self.settings.insert(START_HASH.to_owned(), hash(set).into());
        Self { start_checksum: Some(checksum(set)), ..self }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let (Some(own_checksum), Some(other_checksum)) = (self.start_checksum, other.start_checksum) else {
            return self.settings == other.settings;
        };
        (own_checksum - other_checksum).abs() < CHECKSUM_TOLERANCE && self.without_hash() == other.without_hash()
    }

    fn without_hash(&self) -> Map<String, Value> {
        let mut settings = self.settings.clone();
        settings.remove(START_HASH);
        settings
    }

    /// What the search writes.
    pub fn file_kind(&self) -> FileKind {
        if self.settings.contains_key(START_HASH) { FileKind::LaunchSet } else { FileKind::Fiducial }
    }
}

fn parts(set: &LaunchSet) -> impl Iterator<Item = f64> {
    set.all_states().into_iter().flat_map(|z| [z.re, z.im])
}

/// Fowler, Noll and Vo's FNV-1a, which unlike the standard hasher is the same in every release.
fn hash(set: &LaunchSet) -> String {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    let bytes = parts(set).flat_map(f64::to_le_bytes);
    format!("{:016x}", bytes.fold(OFFSET_BASIS, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME)))
}

/// The sum of the amplitudes' parts with fixed random weights. The last stream of seed 0 but one is
/// that of no start, so no set is made of these weights.
fn checksum(set: &LaunchSet) -> f64 {
    let mut weights = random::seeded(0, u64::MAX - 1);
    parts(set).map(|part| part * random::normal(&mut weights)).sum()
}

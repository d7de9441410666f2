//! `serde` for [`LaunchSet`], through the same checks as its constructors.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::check_size;
use crate::{LaunchSet, Result};

#[derive(Serialize, Deserialize)]
#[serde(rename = "LaunchSet")]
struct Stored {
    states: Vec<Vec<Complex64>>,
    #[serde(default)]
    references: Vec<Vec<Complex64>>,
}

fn to_matrix(rows: &[Vec<Complex64>], modes: usize) -> Result<Array2<Complex64>> {
    rows.iter().try_for_each(|row| check_size("a state's number of modes", modes, row.len()))?;
    Ok(Array2::from_shape_fn((rows.len(), modes), |(j, k)| rows[j][k]))
}

/// `{"states": [[[re, im], …], …], "references": […]}`.
impl Serialize for LaunchSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let rows = |states: ArrayView2<'_, Complex64>| states.outer_iter().map(|row| row.to_vec()).collect();
        Stored { states: rows(self.states()), references: rows(self.references()) }.serialize(serializer)
    }
}

/// Refuses what [`LaunchSet::new`] refuses.
impl<'de> Deserialize<'de> for LaunchSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let stored = Stored::deserialize(deserializer)?;
        let modes = stored.states.first().map_or(0, Vec::len);
        let build =
            || Self::new(to_matrix(&stored.states, modes)?)?.with_references(&to_matrix(&stored.references, modes)?);
        build().map_err(serde::de::Error::custom)
    }
}

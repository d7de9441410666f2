//! A point as `mdsd estimate --json` prints it.

use ndarray::ArrayView2;
use num_complex::Complex64;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Loss, Point};
use crate::{ErrorBars, PrincipalModes};

struct JonesVectors<'a>(ArrayView2<'a, Complex64>);

impl Serialize for JonesVectors<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.outer_iter().map(|row| row.to_vec()))
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let modes = self.modes();
        let errors = self.error_bars();
        let subspaces: Vec<Vec<usize>> = self.subspaces().iter().map(|group| group.indices().collect()).collect();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("frequency_thz", &self.frequency_thz)?;
        map.serialize_entry("mean_delay_ps", &modes.map(PrincipalModes::mean_delay))?;
        map.serialize_entry("mean_delay_std_ps", &errors.map(ErrorBars::mean_delay))?;
        map.serialize_entry("dmgd_ps", &modes.map(|modes| modes.delays().to_vec()))?;
        map.serialize_entry("dmgd_std_ps", &errors.map(|errors| errors.delays().to_vec()))?;
        map.serialize_entry("error_bars", &errors.map(|errors| errors.method().to_string()))?;
        map.serialize_entry("principal_modes", &modes.map(|modes| JonesVectors(modes.vectors())))?;
        map.serialize_entry("subspaces", &modes.map(|_| subspaces))?;
        map.serialize_entry("tracks", &self.tracks)?;
        map.serialize_entry("mdl_db", &self.loss().and_then(Loss::mdl_db))?;
        map.serialize_entry("mdl_std_db", &self.loss().and_then(Loss::mdl_std_db))?;
        map.end()
    }
}

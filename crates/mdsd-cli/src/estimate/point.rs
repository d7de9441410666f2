//! One frequency's estimate, as table rows and as JSON.

use std::ops::Range;

use mdsd_estimator::{ErrorBars, Fit, LossFit, Noise, PrincipalModes};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::output::{JonesVectors, Output};

#[derive(Default)]
pub struct Point {
    pub frequency_thz: Option<f64>,
    /// Its rows of the readings, in the order of its fits' residuals.
    pub rows: Vec<usize>,
    /// The fit of the delays or, with powers, of power × delay.
    pub delay_fit: Option<Fit>,
    pub noise: Option<Noise>,
    pub modes: Option<PrincipalModes>,
    pub errors: Option<ErrorBars>,
    pub subspaces: Vec<Range<usize>>,
    /// The index here of each tracked mode.
    pub track: Option<Vec<usize>>,
    pub loss: Option<LossFit>,
    pub mdl_db: Option<f64>,
    pub mdl_std_db: Option<f64>,
}

fn plus_minus(error: Option<f64>) -> String {
    error.map_or_else(String::new, |error| format!(" ± {error:.4}"))
}

impl Point {
    /// The start of a message about this point.
    pub fn place(&self) -> String {
        self.frequency_thz.map_or_else(String::new, |frequency| format!("at {frequency:.6} THz: "))
    }

    pub fn dmgd_error(&self, mode: usize) -> Option<f64> {
        self.errors.as_ref().map(|errors| errors.delays()[mode])
    }

    pub fn print(&self, output: &mut Output) {
        if let Some(mdl) = self.mdl_db {
            output.line(format!("{}MDL = {mdl:.4} dB{}", self.place(), plus_minus(self.mdl_std_db)));
        }
        let Some(modes) = &self.modes else { return };
        let mean_error = plus_minus(self.errors.as_ref().map(ErrorBars::mean_delay));
        output.line(format!("{}mean delay = {:.4} ps{mean_error}", self.place(), modes.mean_delay()));
        let method = self.errors.as_ref().map(|errors| format!(" (error bars: {})", errors.method()));
        output.line(format!("mode    DMGD, ps{}", method.unwrap_or_default()));
        for group in &self.subspaces {
            let note = (group.len() > 1).then(|| format!("  unresolved: modes {} to {}", group.start + 1, group.end));
            for k in group.clone() {
                let (error, note) = (plus_minus(self.dmgd_error(k)), note.as_deref().unwrap_or_default());
                output.line(format!("{:4}{:12.4}{error}{note}", k + 1, modes.delays()[k]));
            }
        }
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (modes, errors) = (self.modes.as_ref(), self.errors.as_ref());
        let subspaces: Vec<Vec<usize>> = self.subspaces.iter().map(|group| group.clone().collect()).collect();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("frequency_thz", &self.frequency_thz)?;
        map.serialize_entry("mean_delay_ps", &modes.map(PrincipalModes::mean_delay))?;
        map.serialize_entry("mean_delay_std_ps", &errors.map(ErrorBars::mean_delay))?;
        map.serialize_entry("dmgd_ps", &modes.map(|modes| modes.delays().to_vec()))?;
        map.serialize_entry("dmgd_std_ps", &errors.map(|errors| errors.delays().to_vec()))?;
        map.serialize_entry("error_bars", &errors.map(|errors| errors.method().to_string()))?;
        map.serialize_entry("principal_modes", &modes.map(|modes| JonesVectors(modes.vectors())))?;
        map.serialize_entry("subspaces", &modes.map(|_| subspaces))?;
        map.serialize_entry("tracks", &self.track)?;
        map.serialize_entry("mdl_db", &self.mdl_db)?;
        map.serialize_entry("mdl_std_db", &self.mdl_std_db)?;
        map.end()
    }
}

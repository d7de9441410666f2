//! One frequency's estimate, as table rows and as JSON.

use anyhow::Result;
use mdsd_estimator::{LossFit, PrincipalModes};
use serde_json::{Value, json};

use crate::output::{Output, jones_vectors};

pub struct Point {
    pub frequency_thz: Option<f64>,
    pub modes: Option<PrincipalModes>,
    pub loss: Option<LossFit>,
    /// The index here of each tracked mode.
    pub track: Option<Vec<usize>>,
}

fn plus_minus(error: Option<f64>) -> String {
    error.map_or_else(String::new, |error| format!(" ± {error:.4}"))
}

impl Point {
    /// The start of a message about this point.
    pub fn place(&self) -> String {
        self.frequency_thz.map_or_else(String::new, |frequency| format!("at {frequency:.6} THz: "))
    }

    pub fn report(&self, output: &mut Output) -> Result<Value> {
        let (mut mdl, mut mdl_error) = (None, None);
        if let Some(loss) = &self.loss {
            match loss.mdl_db() {
                Ok(value) => {
                    (mdl, mdl_error) = (Some(value), loss.mdl_std_db()?);
                    output.line(format!("{}MDL = {value:.4} dB{}", self.place(), plus_minus(mdl_error)));
                }
                Err(error) => output.warn(format!("{}{error}", self.place())),
            }
        }
        let modes = self.modes.as_ref();
        let errors = modes.map(PrincipalModes::error_bars).transpose()?.flatten();
        let subspaces = modes.map(PrincipalModes::subspaces).transpose()?;
        if let (Some(modes), Some(subspaces)) = (modes, &subspaces) {
            output.line(format!(
                "{}mean delay = {:.4} ps{}",
                self.place(),
                modes.mean_delay(),
                plus_minus(errors.map(|e| e.mean_delay()))
            ));
            output.line(format!(
                "mode    DMGD, ps{}",
                errors.map_or_else(String::new, |e| format!(" (error bars: {})", e.method()))
            ));
            for group in subspaces.iter().map(|subspace| subspace.indices()) {
                let note = if group.len() > 1 {
                    format!("  unresolved: modes {} to {}", group.start + 1, group.end)
                } else {
                    String::new()
                };
                for k in group {
                    output.line(format!(
                        "{:4}{:12.4}{}{note}",
                        k + 1,
                        modes.delays()[k],
                        plus_minus(errors.map(|e| e.delays()[k]))
                    ));
                }
            }
        }
        Ok(json!({
            "frequency_thz": self.frequency_thz,
            "mean_delay_ps": modes.map(PrincipalModes::mean_delay),
            "mean_delay_std_ps": errors.map(|errors| errors.mean_delay()),
            "dmgd_ps": modes.map(|modes| modes.delays().to_vec()),
            "dmgd_std_ps": errors.map(|errors| errors.delays().to_vec()),
            "error_bars": errors.map(|errors| errors.method().to_string()),
            "principal_modes": modes.map(|modes| jones_vectors(modes.modes())),
            "subspaces": subspaces.map(|all| all.iter().map(|subspace| subspace.indices().collect()).collect::<Vec<Vec<_>>>()),
            "tracks": self.track,
            "mdl_db": mdl,
            "mdl_std_db": mdl_error,
        }))
    }
}

//! Results as text.

use std::fmt;

use super::{Place, Point, Results};

fn plus_minus(error: Option<f64>) -> String {
    error.map_or_else(String::new, |error| format!(" ± {error:.4}"))
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = Place::carrier(self.frequency_thz);
        if let Some(loss) = self.loss()
            && let Some(mdl) = loss.mdl_db()
        {
            writeln!(f, "{place}MDL = {mdl:.4} dB{}", plus_minus(loss.mdl_std_db()))?;
        }
        let Some(modes) = self.modes() else { return Ok(()) };
        let errors = self.error_bars();
        let mean_error = plus_minus(errors.map(|errors| errors.mean_delay()));
        writeln!(f, "{place}mean delay = {:.4} ps{mean_error}", modes.mean_delay())?;
        let method = errors.map(|errors| format!(" (error bars: {})", errors.method()));
        writeln!(f, "mode    DMGD, ps{}", method.unwrap_or_default())?;
        for group in self.subspaces().iter().map(|subspace| subspace.indices()) {
            let note = (group.len() > 1).then(|| format!("  unresolved: modes {} to {}", group.start + 1, group.end));
            for k in group {
                let error = plus_minus(errors.map(|errors| errors.delays()[k]));
                writeln!(f, "{:4}{:12.4}{error}{}", k + 1, modes.delays()[k], note.as_deref().unwrap_or_default())?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.points().iter().try_for_each(|point| point.fmt(f))
    }
}

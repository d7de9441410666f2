//! Results as text.

use std::fmt::{self, Display};

use ndarray::ArrayView1;
use stokes_core::message::{Explain, Wording};

use super::summary::CarrierLines;
use super::{Drift, DriftStatus, Point, Results};
use crate::place::Place;
use crate::spectrum::text::{ModesTable, overlap_text, write_figure};
use crate::{Figure, parallel};

/// Few enough to take little memory.
const TABLES_AT_ONCE: usize = 64;

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_table(f, Wording::default())
    }
}

impl Point {
    /// What it displays as, with a remedy that names its settings in this `wording`.
    pub fn table(&self, wording: Wording) -> impl fmt::Display {
        fmt::from_fn(move |f| self.write_table(f, wording))
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>, wording: Wording) -> fmt::Result {
        let place = Place::carrier(self.frequency_thz()).to_string();
        let mode_names = self.mode_names.as_deref();
        if let Some(loss) = self.loss() {
            f.write_str(&place)?;
            loss.fmt(f)?;
            writeln!(f)?;
            if !loss.is_bounded() {
                writeln!(f, "transmissions: {}", listed(loss.transmissions()))?;
            }
            if let Some(bounds) = loss.overlap_bounds().ok().flatten() {
                let of_run = |run: std::ops::Range<usize>| {
                    let least = overlap_text(run.clone().map(|mode| bounds[mode]).fold(1.0, f64::min));
                    if run.len() > 1 { format!("{least} (span of {})", run.len()) } else { least }
                };
                writeln!(
                    f,
                    "attenuation modes' overlaps ≥ {}",
                    Vec::from_iter(loss.subspaces().into_iter().map(of_run)).join(", ")
                )?;
            }
            if let Some(positive) = loss.positive() {
                writeln!(f, "transmissions with W ≥ 0: {}", listed(positive.transmissions()))?;
            }
        }
        if let Some(modes) = self.modes() {
            ModesTable { modes, place: &place, unit: "ps", mode_names }.fmt(f)?;
        }
        if let Some(modes) = self.lit_modes() {
            let place = format!("{place}in the {} modes that carry light, ", modes.delays().len());
            ModesTable { modes, place: &place, unit: "ps", mode_names }.fmt(f)?;
        }
        for (group, number) in self.groups().iter().zip(1..) {
            let name = |mode: usize| {
                mode_names.map_or_else(|| (mode + 1).to_string(), |names| names[mode].escape_debug().to_string())
            };
            write!(f, "group {number} (modes {} to {})", name(group.modes().start), name(group.modes().end - 1))?;
            if group.delay_ps().is_some() {
                write_figure(f, "; delay ", Figure::new(group.delay_ps(), group.delay_interval_ps()), "ps")?;
            }
            if group.loss_db().is_some() {
                write_figure(f, "; loss ", Figure::new(group.loss_db(), group.loss_interval_db()), "dB")?;
            }
            writeln!(f)?;
        }
        // Transfer matrices have no rows, and no bench to speak of.
        if self.rows().is_empty() {
            return Ok(());
        }
        writeln!(f, "launch: {}", self.launch())?;
        writeln!(f, "converter: {}", self.launch().converter())?;
        if let Some(budget) = self.error_budget() {
            writeln!(f, "largest error: {}", budget.message().worded(wording))?;
        }
        writeln!(f, "drift: {}", self.drift())
    }
}

fn listed(values: ArrayView1<'_, f64>) -> String {
    values.iter().map(|value| format!("{value:.4e}")).collect::<Vec<_>>().join(" ")
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.status() {
            DriftStatus::Removed => "removed",
            DriftStatus::Hidden => "the readings could not reveal any",
            DriftStatus::NoTimes => "not fitted, since the readings have no steps or times",
            DriftStatus::NotSought => "not fitted",
        })?;
        if let Some(delay_ps) = self.movement.delay_ps {
            write!(f, ", the delay moved by {delay_ps:.2} ps")?;
        }
        if let Some(share) = self.movement.power_share {
            write!(f, ", the power moved by {:.2} %", 100.0 * share)?;
        }
        if self.movement.has_steps && self.times.is_some() {
            f.write_str(", besides any jump at a pause or between runs")?;
        }
        Ok(())
    }
}

/// The summary, in a sweep one line for each carrier, and then each point's own table. The alternate form, `{:#}`, leaves
/// those tables out of a sweep, and gives each value only the digits that its error allows.
impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table(Wording::default()).fmt(f)
    }
}

impl Results {
    /// What it displays as, with remedies that name their settings in this `wording`.
    pub fn table(&self, wording: Wording) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            self.labels()
                .iter()
                .try_for_each(|(key, text)| writeln!(f, "{:25} {}", printable(key), printable(text)))?;
            self.summary().fmt(f)?;
            if let [only] = self.points() {
                return only.write_table(f, wording);
            }
            CarrierLines(self.points()).fmt(f)?;
            let shown = if f.alternate() { &[] } else { self.points() };
            let tables = |points| parallel::map(points, |point: &Point| point.table(wording).to_string());
            shown.chunks(TABLES_AT_ONCE).flat_map(tables).try_for_each(|table| f.write_str(&table))
        })
    }
}

fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

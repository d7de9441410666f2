//! Modes and loss as text.

use std::fmt;
use std::ops::Range;

use super::{Intervals, Loss, PrincipalModes};
use crate::Figure;
use crate::uncertainty::{decimals_for_two_digits, without_minus_zero};

/// The decimals of a figure: four, or in the alternate form those that its interval supports.
pub(crate) fn decimals(f: &fmt::Formatter<'_>, figure: Figure) -> usize {
    if f.alternate() { figure.decimals() } else { 4 }
}

/// A figure after its name.
pub(crate) fn write_figure(f: &mut fmt::Formatter<'_>, name: &str, figure: Figure, unit: &str) -> fmt::Result {
    write!(f, "{name}{:.*}", decimals(f, figure), figure.in_unit(unit))
}

/// A bound on an overlap, rounded down to two digits of what it lacks, and to six decimals at most.
pub fn overlap_text(bound: f64) -> String {
    let decimals = decimals_for_two_digits(1.0 - bound, 2..=6);
    let unit = 10_u32.pow(decimals as u32);
    let digits = (bound * f64::from(unit)) as u32;
    format!("{}.{:0decimals$}", digits / unit, digits % unit)
}

/// The table of some principal modes.
pub(crate) struct ModesTable<'a> {
    pub modes: &'a PrincipalModes,
    /// The start of the first line.
    pub place: &'a str,
    /// It is empty if it is not known.
    pub unit: &'a str,
    pub mode_names: Option<&'a [String]>,
}

impl fmt::Display for ModesTable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { modes, place, unit, .. } = *self;
        let intervals = modes.intervals().ok().flatten();
        f.write_str(place)?;
        write_figure(
            f,
            "mean delay: ",
            Figure::new(Some(modes.mean_delay()), intervals.map(Intervals::mean_delay)),
            unit,
        )?;
        if let Some(period) = modes.mean_delay_period() {
            write!(f, ", modulo {period:.3} {unit}")?;
        }
        write_figure(
            f,
            "\ndelay spread: ",
            Figure::new(Some(modes.delay_spread()), intervals.map(Intervals::delay_spread)),
            unit,
        )?;

        let heading = if unit.is_empty() { "DMGD".to_owned() } else { format!("DMGD, {unit}") };
        match intervals {
            Some(_) => writeln!(f, "\nmode{:>26}{heading:>12}{:>12}", "95 % interval", "overlap ≥")?,
            None => writeln!(f, "\nmode{heading:>12}")?,
        }
        let dmgd = |k: usize| Figure::new(Some(modes.delays()[k]), intervals.map(|intervals| intervals.delays()[k]));
        let digits = (0..modes.delays().len()).map(|k| decimals(f, dmgd(k))).max().unwrap_or(0);
        let strongest = self.mode_names.map(|_| modes.system.basis.strongest_components());
        for k in 0..modes.delays().len() {
            write!(f, "{:4}", k + 1)?;
            if let Some(interval) = dmgd(k).interval() {
                let [low, high] = [interval.low(), interval.high()].map(|end| without_minus_zero(end, digits));
                write!(f, "{low:12.digits$} to{high:11.digits$}")?;
            }
            match dmgd(k).shown_estimate() {
                Some(estimate) => write!(f, "{:12.digits$}", without_minus_zero(estimate, digits))?,
                None => write!(f, "{:12}", "")?,
            }
            if let Some(bounds) = modes.overlap_bounds().ok().flatten() {
                let is_unresolved =
                    intervals.is_some_and(|own| own.unresolved().iter().any(|run| run.indices().contains(&k)));
                write!(f, "{:>12}{}", overlap_text(bounds[k]), if is_unresolved { " (span)" } else { "" })?;
            }
            if let Some((names, strongest)) = self.mode_names.zip(strongest.as_ref()) {
                let (mode, share) = strongest[k];
                write!(f, "  {:3} % {}", (100.0 * share).round() as u32, names[mode].escape_debug())?;
            }
            writeln!(f)?;
        }
        for group in intervals.map_or(&[][..], |intervals| intervals.unresolved()) {
            let Range { start, end } = group.indices();
            let name = format!("unresolved: modes {} to {end}, mean ", start + 1);
            write_figure(f, &name, Figure::new(Some(group.delay()), Some(group.delay_interval())), unit)?;
            writeln!(f, "; at most {} wide", format!("{:.digits$} {unit}", group.width_bound()).trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Display for PrincipalModes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ModesTable { modes: self, place: "", unit: "", mode_names: None }.fmt(f)
    }
}

/// One line: the MDL's interval, and its estimate.
impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_figure(f, "MDL: ", Figure::new(self.mdl_db(), self.mdl_interval_db()), "dB")
    }
}

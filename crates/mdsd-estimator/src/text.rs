//! Fits and modes as text.

use std::fmt;

use crate::{DelayFit, ErrorBarMethod, GoodnessOfFit, Loss, LossFit, PrincipalModes, PulseFit, Sweep};

pub(crate) fn plus_minus(error: Option<f64>, digits: usize) -> String {
    error.map_or_else(String::new, |error| format!(" ± {error:.digits$}"))
}

/// The decimals of a value: four, or in the alternate form those that show two digits of its error.
pub(crate) fn decimals(f: &fmt::Formatter<'_>, error: Option<f64>) -> usize {
    let error = error.filter(|&error| f.alternate() && error > 0.0);
    error.map_or(4, |error| (1.0 - error.log10().floor()).clamp(0.0, 6.0) as usize)
}

/// The table of some principal modes.
pub(crate) struct ModesTable<'a> {
    pub modes: &'a PrincipalModes,
    /// The start of the first line.
    pub place: &'a str,
    /// With its leading space, if it is known.
    pub unit: &'a str,
    pub mode_names: Option<&'a [String]>,
}

impl fmt::Display for ModesTable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { modes, place, unit, .. } = *self;
        let bars = modes.error_bars().ok().flatten();
        let intervals = modes.intervals().ok().flatten();
        let digits = decimals(f, bars.and_then(|bars| bars.delays().iter().copied().reduce(f64::min)));
        writeln!(
            f,
            "{place}mean delay = {:.digits$}{unit}{}",
            modes.mean_delay(),
            plus_minus(bars.map(|bars| bars.mean_delay()), digits)
        )?;
        let spread = modes.delay_spread();
        match intervals {
            Some(intervals) => writeln!(
                f,
                "delay spread: {:.digits$}{unit} (95 %), estimate {spread:.digits$}",
                intervals.delay_spread()
            )?,
            None => writeln!(f, "delay spread = {spread:.digits$}{unit}")?,
        }
        let heading = if unit.is_empty() { "DMGD".to_owned() } else { format!("DMGD,{unit}") };
        match bars.map(|bars| bars.method()) {
            // On a terminal, the method is named only if it is not exact.
            Some(method) if f.alternate() && !matches!(method, ErrorBarMethod::Probes(_)) => {
                writeln!(f, "mode{:>26}{heading:>12}", "95 % interval")?
            }
            Some(method) => writeln!(f, "mode{:>26}{heading:>12} (error bars: {method})", "95 % interval")?,
            None => writeln!(f, "mode{heading:>12}")?,
        }
        for (k, delay) in modes.delays().iter().enumerate() {
            write!(f, "{:4}", k + 1)?;
            if let Some(intervals) = intervals {
                write!(f, "{:12.digits$} to{:11.digits$}", intervals.delays()[k].low(), intervals.delays()[k].high())?;
            }
            write!(f, "{delay:12.digits$}{}", plus_minus(bars.map(|bars| bars.delays()[k]), digits))?;
            if let Some(names) = self.mode_names {
                let shares = modes.vectors().row(k).mapv(|z| 100.0 * z.norm_sqr());
                if let Some((name, share)) = names.iter().zip(shares).max_by(|a, b| a.1.total_cmp(&b.1)) {
                    write!(f, "  {share:3.0} % {}", name.escape_debug())?;
                }
            }
            writeln!(f)?;
        }
        for group in intervals.map_or(&[][..], |intervals| intervals.unresolved()) {
            writeln!(
                f,
                "unresolved: modes {} to {}, mean {:.digits$}{unit} ± {:.digits$}, at most {:.digits$}{unit} wide",
                group.indices().start + 1,
                group.indices().end,
                group.delay(),
                group.delay_std(),
                group.width_bound()
            )?;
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
        let digits = decimals(f, self.mdl_std_db());
        let estimate = self.mdl_db().map(|mdl| format!("{mdl:.digits$} dB{}", plus_minus(self.mdl_std_db(), digits)));
        match (self.mdl_interval_db(), estimate) {
            (Some(interval), Some(estimate)) => write!(f, "MDL: {interval:.digits$} dB (95 %), estimate {estimate}"),
            (Some(interval), None) => write!(f, "MDL: {interval:.digits$} dB (95 %)"),
            (None, Some(estimate)) => write!(f, "MDL = {estimate}"),
            (None, None) => f.write_str("MDL: not determined"),
        }
    }
}

/// A result that could not be computed displays as the reason.
fn or_error(result: crate::Result<impl fmt::Display>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match result {
        Ok(value) => value.fmt(f),
        Err(error) => write!(f, "{error}"),
    }
}

impl fmt::Display for LossFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        or_error(Loss::of(self), f)
    }
}

/// The table of its principal modes.
impl fmt::Display for DelayFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        or_error(self.principal_modes(), f)
    }
}

/// Its MDL, and the table of its approximate modes.
impl fmt::Display for PulseFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.loss())?;
        or_error(self.approximate_modes(), f)
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (frequency, modes) in self.frequencies().iter().zip(self.points()) {
            ModesTable { modes, place: &format!("at {frequency:.6}: "), unit: "", mode_names: None }.fmt(f)?;
        }
        Ok(())
    }
}

impl fmt::Display for GoodnessOfFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(chi_squared), Some(p_value)) = (self.chi_squared(), self.p_value()) {
            write!(f, "χ² = {chi_squared:.2} (p = {p_value:.3}), ")?;
        }
        write!(f, "{} degrees of freedom, {} suspect readings", self.degrees_of_freedom(), self.suspects().len())
    }
}

//! The summary as text.

use std::fmt;

use super::{FiberLength, ModeCoupling, PerLength, Summary};
use crate::{Figure, Point};

/// `None` if there is nothing to say.
fn described(figure: Figure, unit: &str) -> Option<String> {
    (figure != Figure::default()).then(|| figure.in_unit(unit).to_string())
}

impl Summary {
    /// Each figure's name and its text, rounded to its error, as the table and the report show them.
    pub fn rows(&self) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        let mut add = |name: &str, text: Option<String>| rows.extend(text.map(|text| (name.to_owned(), text)));
        let coupling = self.per_length.map(|figures| figures.coupling);
        let per = if coupling == Some(ModeCoupling::Strong) { "√km" } else { "km" };
        let both = |figure: Figure, unit: &str, scaled: Option<Figure>, scaled_unit: &str| {
            let scaled = scaled.and_then(|scaled| described(scaled, scaled_unit));
            Some(Vec::from_iter([described(figure, unit)?].into_iter().chain(scaled)).join("; "))
        };
        let by_coupling = |figure, unit: &str, of: fn(PerLength) -> Figure| {
            both(figure, unit, self.per_length.map(of), &format!("{unit}/{per}"))
        };
        let per_km = |figure, unit, scaled_unit| {
            both(figure, unit, self.length.map(|length| length.per_km(figure)), scaled_unit)
        };
        // At one carrier, its own table has the same two means.
        let has_means = self.is_sweep || self.length.is_some();
        let mean = |figure, unit, of| by_coupling(figure, unit, of).filter(|_| has_means);
        add("rms delay", by_coupling(self.rms_delay_ps, "ps", |own| own.rms_delay_ps));
        let name = if self.modes == 2 { "PMD" } else { "mean delay spread" };
        add(name, mean(self.mean_delay_spread_ps, "ps", |own| own.mean_delay_spread_ps));
        add("rms MDL", by_coupling(self.rms_mdl_db, "dB", |own| own.rms_mdl_db));
        add("mean MDL", mean(self.mean_mdl_db, "dB", |own| own.mean_mdl_db));
        add("insertion loss", self.insertion_loss_db.map(|loss| format!("{loss:.2} dB")));
        let convention = |(sign, period): (f64, f64)| {
            format!(
                "a delay τ is the factor exp({}iωτ), and known modulo {period:.3} ps",
                if sign < 0.0 { '−' } else { '+' }
            )
        };
        add("convention", self.phase_sign.zip(self.delay_period_ps).map(convention));
        let doubt = if self.may_be_drift { "; a drift between the carriers would pass for it" } else { "" };
        let dispersion = per_km(self.dispersion_ps_nm, "ps/nm", "ps/(nm km)").zip(self.wavelength_nm);
        add("dispersion", dispersion.map(|(text, wavelength)| format!("{text}, at {wavelength:.2} nm{doubt}")));
        for (group, number) in self.groups.iter().zip(1..) {
            let name = |figure: &str| format!("{figure} of group {number}");
            add(&name("delay"), per_km(group.delay_ps, "ps", "ps/km").filter(|_| has_means));
            add(&name("dispersion"), per_km(group.dispersion_ps_nm, "ps/nm", "ps/(nm km)"));
            let each =
                group.crosstalk_to_db().map(|all| Vec::from_iter(all.iter().map(|db| format!("{db:.1}"))).join(", "));
            let crosstalk = group.crosstalk_db().zip(each);
            add(&name("crosstalk"), crosstalk.map(|(total, each)| format!("{total:.1} dB; into each group {each}")));
        }
        let rule = |coupling: ModeCoupling| {
            let how = if self.is_coupling_stated { "as stated" } else { "as the results prove" };
            format!(", with {} coupling {how}, so the modes' figures are per {per}", coupling.key())
        };
        let length = |length: FiberLength| {
            let error = length.error_km().map(|error| format!(", to within {error} km")).unwrap_or_default();
            format!("{} km{error}{}", length.km(), coupling.map(rule).unwrap_or_default())
        };
        add("length", self.length.map(length));
        add("time base", self.time_base_error.map(|share| format!("to within {} ppm", (1e6 * share) as f32)));
        rows.extend(self.pulses.iter().flat_map(|own| own.rows()));
        rows
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rows().iter().try_for_each(|(name, text)| writeln!(f, "{name:26}{text}"))
    }
}

/// A sweep's table with one line for each carrier.
pub(in crate::results) struct CarrierLines<'a>(pub &'a [Point]);

impl fmt::Display for CarrierLines<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        type Column = (&'static str, fn(&Point) -> Figure);
        let columns: [Column; 4] = [
            ("rms delay, ps", Point::rms_delay_ps),
            ("spread, ps", Point::delay_spread_ps),
            ("rms MDL, dB", Point::rms_mdl_db),
            ("MDL, dB", Point::mdl_db),
        ];
        let is_shown = |(_, of): &Column| self.0.iter().any(|point| of(point) != Figure::default());
        let columns: Vec<Column> = columns.into_iter().filter(is_shown).collect();
        write!(f, "{:>12}", "THz")?;
        columns.iter().try_for_each(|(name, _)| write!(f, " {name:>20}"))?;
        writeln!(f)?;
        for point in self.0 {
            write!(f, "{:12.6}", point.frequency_thz().unwrap_or(f64::NAN))?;
            for figure in columns.iter().map(|(_, of)| of(point)) {
                let decimals = figure.decimals();
                let estimate = || figure.estimate.map_or("-".to_owned(), |estimate| format!("{estimate:.decimals$}"));
                write!(f, " {:>20}", figure.interval.map_or_else(estimate, |ends| format!("{ends:.decimals$}")))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

//! The summary as text.

use std::fmt;

use super::{ModeCoupling, Summary};
use crate::{Figure, Point};

/// `None` if there is nothing to say.
fn described(figure: Figure, unit: &str) -> Option<String> {
    let decimals = figure.decimals();
    Some(match (figure.interval, figure.estimate) {
        (Some(ends), Some(estimate)) => format!("{ends:.decimals$} {unit} (95 %), estimate {estimate:.decimals$}"),
        (Some(ends), None) => format!("{ends:.decimals$} {unit} (95 %)"),
        (None, estimate) => format!("{:.decimals$} {unit}", estimate?),
    })
}

impl Summary {
    /// Each figure's name and its text, rounded to its error, as the table and the report show them.
    pub fn rows(&self) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        let mut add = |name: &str, text: Option<String>| rows.extend(text.map(|text| (name.to_owned(), text)));
        let coupling = self.length.and_then(|length| length.coupling());
        let is_strong = coupling == Some(ModeCoupling::Strong);
        let with_length = |figure: Figure, unit: &str, takes_root: bool| {
            let whole = described(figure, unit)?;
            let Some(length) = self.length else { return Some(whole) };
            let (scaled, per) =
                if takes_root { (length.per_sqrt_km(figure), "√km") } else { (length.per_km(figure), "km") };
            let unit = if unit.contains('/') { format!("ps/(nm {per})") } else { format!("{unit}/{per}") };
            Some(format!("{whole}; {}", described(scaled, &unit)?))
        };
        // At one carrier, its own table has the same two means.
        let has_means = self.is_sweep || self.length.is_some();
        let mean = |figure, unit| with_length(figure, unit, is_strong).filter(|_| has_means);
        add("rms delay", with_length(self.rms_delay_ps, "ps", is_strong));
        add(if self.modes == 2 { "PMD" } else { "mean delay spread" }, mean(self.mean_delay_spread_ps, "ps"));
        add("rms MDL", with_length(self.rms_mdl_db, "dB", is_strong));
        add("mean MDL", mean(self.mean_mdl_db, "dB"));
        add("insertion loss", described(Figure::bare(self.insertion_loss_db), "dB"));
        let doubt = if self.may_be_drift { "; a drift between the carriers would pass for it" } else { "" };
        let dispersion = with_length(self.dispersion_ps_nm, "ps/nm", false).zip(self.wavelength_nm);
        add("dispersion", dispersion.map(|(text, wavelength)| format!("{text}, at {wavelength:.2} nm{doubt}")));
        for (group, number) in self.groups.iter().zip(1..) {
            let name = |figure: &str| format!("{figure} of group {number}");
            add(&name("delay"), with_length(group.delay_ps, "ps", false).filter(|_| has_means));
            add(&name("dispersion"), with_length(group.dispersion_ps_nm, "ps/nm", false));
            let each =
                group.crosstalk_to_db().map(|all| Vec::from_iter(all.iter().map(|db| format!("{db:.1}"))).join(", "));
            let crosstalk = group.crosstalk_db().zip(each);
            add(&name("crosstalk"), crosstalk.map(|(total, each)| format!("{total:.1} dB; into each group {each}")));
        }
        let rule = if is_strong {
            "strong coupling, so the modes' delays and the MDL are per √km"
        } else {
            "weak coupling, so the modes' delays and the MDL are per km"
        };
        add("length", self.length.map(|length| format!("{} km, with {rule}", length.km())));
        rows
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rows().iter().try_for_each(|(name, text)| writeln!(f, "{name:26}{text}"))
    }
}

/// A sweep's table with one line for each carrier.
pub(in crate::measurement) struct CarrierLines<'a>(pub &'a [Point]);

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

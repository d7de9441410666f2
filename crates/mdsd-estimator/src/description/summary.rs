//! The figures of a whole band.

use super::results::add_crosstalk;
use super::sheet::{Described, Entry, Sheet, Unit, blank};
use crate::pulse::Arrival;
use crate::results::{BudgetLine, FiberLength, GroupSummary, ModeCoupling, PerLength, PulseSummary};
use crate::{Figure, Summary};

impl Summary {
    /// Every figure, with its key, meaning and value.
    pub fn entries(&self) -> Vec<Entry<'_>> {
        Sheet::in_picoseconds().of(Some(self))
    }

    /// Those entries with no values.
    pub fn blank_entries() -> Vec<Entry<'static>> {
        blank::<Self>()
    }
}

/// The ends of the keys of a figure: as it is, per km, and per √km.
const IN_PS: [&str; 3] = ["_ps", "_ps_km", "_ps_sqrt_km"];
const IN_DB: [&str; 3] = ["_db", "_db_km", "_db_sqrt_km"];

impl Described for Summary {
    fn describe<'a>(summary: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        let length = summary.and_then(Self::length);
        let coupling = length.and_then(|length| length.coupling());
        let mut add = |name,
                       [whole, per_km, per_root]: [&'static str; 3],
                       meaning,
                       of: fn(&Self) -> Figure,
                       scaled: fn(PerLength) -> Figure| {
            let under = |own| summary.and_then(Self::per_length).filter(|_| coupling == Some(own)).map(scaled);
            sheet.figure(name, Unit::Other(whole), meaning, summary.map(of));
            sheet.figure(name, Unit::Other(per_km), "The same per km, under weak coupling.", under(ModeCoupling::Weak));
            let meaning = "The same per √km, under strong coupling.";
            sheet.figure(name, Unit::Other(per_root), meaning, under(ModeCoupling::Strong));
        };
        let meaning = "The root of the mean square of the carriers' rms delays.";
        add("rms_delay", IN_PS, meaning, Self::rms_delay_ps, |own| own.rms_delay_ps);
        let meaning = "The mean of their delay spreads. For two modes this is the polarization mode dispersion (PMD).";
        add("mean_delay_spread", IN_PS, meaning, Self::mean_delay_spread_ps, |own| own.mean_delay_spread_ps);
        add("rms_mdl", IN_DB, "The root of the mean square of their rms MDLs.", Self::rms_mdl_db, |own| own.rms_mdl_db);
        add("mean_mdl", IN_DB, "The mean of their MDLs.", Self::mean_mdl_db, |own| own.mean_mdl_db);

        let meaning = "The chromatic dispersion: the slope of the mean delay against the wavelength.";
        add_dispersion(sheet, meaning, summary.map(Self::dispersion_ps_nm), length);
        sheet.add(
            "wavelength",
            Unit::Other("_nm"),
            "The wavelength at which the dispersions hold.",
            summary.and_then(Self::wavelength_nm),
        );
        let meaning = "Whether a drift between the carriers is `told_apart` from the dispersion, or `may_pass` for it.";
        let word =
            summary.and_then(Self::dispersion_may_be_drift).map(|may| if may { "may_pass" } else { "told_apart" });
        sheet.add("dispersion_drift", Unit::None, meaning, word);
        let meaning = "From transfer matrices, −10 log₁₀ of the mean transmission over the band.";
        sheet.add("insertion_loss", Unit::Decibels, meaning, summary.and_then(Self::insertion_loss_db));
        sheet.add(
            "length",
            Unit::Other("_km"),
            "The fiber's length, if it was given.",
            length.map(|length| length.km()),
        );
        sheet.add(
            "length_error",
            Unit::Other("_km"),
            "Its error, if that was stated.",
            length.and_then(|length| length.error_km()),
        );
        sheet.add(
            "time_base_error",
            Unit::None,
            "The time base's relative error, likewise.",
            summary.and_then(Self::time_base_error),
        );
        let budget = summary.map(Self::budget).filter(|lines| !lines.is_empty());
        let meaning = "The 95 % half-width that each source of error alone would give to four figures.";
        sheet.records("budget", meaning, budget);
        let meaning = "With a length, the coupling among the modes, if it was stated or proven: `weak` or `strong`.";
        sheet.add("coupling", Unit::None, meaning, coupling.map(ModeCoupling::key));
        let meaning =
            "From phases or a stack of matrices, the period modulo which delays and their differences are known.";
        sheet.add("delay_period", Unit::Delay, meaning, summary.and_then(Self::delay_period_ps));
        let meaning =
            "From a stack of matrices, the sign s with which a delay τ was taken to be the factor exp(s iωτ).";
        sheet.add("phase_sign", Unit::None, meaning, summary.and_then(Self::phase_sign));

        let pulses = summary.and_then(Self::pulses);
        let meaning = "The rms delay by the pulses' widths, which needs a reference channel and no good converter. Its interval is of the noise alone.";
        sheet.figure("width_rms_delay", Unit::Delay, meaning, pulses.map(PulseSummary::rms_delay_ps));
        let meaning = "By how much an ordinary chirp and the next entry's dispersion may have moved that.";
        sheet.add("width_allowance", Unit::Delay, meaning, pulses.and_then(PulseSummary::allowance_ps));
        let meaning = "The largest dispersion that the measured interval allows, or else that of standard fiber of the given length or of 1 km.";
        sheet.add("width_dispersion", Unit::Other("_ps_nm"), meaning, pulses.map(PulseSummary::dispersion_ps_nm));
        let meaning = "The share of each delay that was timed in its group's gate.";
        sheet.add("gate_weight", Unit::None, meaning, pulses.and_then(PulseSummary::gate_weight));
        let meaning =
            "The share of a state's light between its gate and the one before, which is the fiber's own coupling.";
        sheet.add("between_gates", Unit::None, meaning, pulses.and_then(PulseSummary::between_gates));
        let meaning = "The share in the other groups' gates, which came from the launch or from a splice.";
        sheet.add("in_other_gates", Unit::None, meaning, pulses.and_then(PulseSummary::in_other_gates));
        let arrivals = pulses.map(PulseSummary::arrivals).filter(|all| !all.is_empty());
        let records = arrivals.map(|all| all.iter().map(|own| of_arrival(Some(own))).collect());
        sheet.list(
            "arrivals",
            "The pulses of the mean trace that arrive apart, as mode groups do.",
            || of_arrival(None),
            records,
        );
        let groups = summary.map(Self::groups).filter(|groups| !groups.is_empty());
        let records = groups.map(|groups| groups.iter().map(|group| of_group(Some(group), length)).collect());
        sheet.list("groups", "Each mode group's figures over the band.", || of_group(None, None), records);
    }
}

impl Described for BudgetLine {
    fn describe<'a>(line: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        sheet.add("source", Unit::None, "The source's key.", line.map(|line| line.source.key()));
        sheet.add("rms_delay", Unit::Delay, "Of the rms delay.", line.and_then(|line| line.rms_delay_ps));
        sheet.add(
            "mean_delay_spread",
            Unit::Delay,
            "Of the mean delay spread.",
            line.and_then(|line| line.mean_delay_spread_ps),
        );
        sheet.add("rms_mdl", Unit::Decibels, "Of the rms MDL.", line.and_then(|line| line.rms_mdl_db));
        sheet.add("mean_mdl", Unit::Decibels, "Of the mean MDL.", line.and_then(|line| line.mean_mdl_db));
    }
}

fn of_arrival(arrival: Option<&Arrival>) -> Vec<Entry<'_>> {
    let mut sheet = Sheet::in_picoseconds();
    sheet.add(
        "time_of_flight",
        Unit::Delay,
        "Its center, from the trigger or from the reference's pulse.",
        arrival.map(|own| own.time),
    );
    sheet.add("share", Unit::None, "Its share of all the light.", arrival.map(|own| own.share));
    sheet.into_entries()
}

fn of_group(group: Option<&GroupSummary>, length: Option<FiberLength>) -> Vec<Entry<'_>> {
    let mut sheet = Sheet::in_picoseconds();
    let meaning = "The group's modes, as indices into a Jones vector.";
    sheet.add("modes", Unit::None, meaning, group.map(|group| Vec::from_iter(group.modes())));
    let delay = group.map(GroupSummary::delay_ps);
    sheet.figure("delay", Unit::Delay, "Its delay less the whole fiber's, in the mean over the carriers.", delay);
    sheet.figure("delay", Unit::Other("_ps_km"), "The same per km.", per_km(delay, length));
    let meaning = "The slope of its whole delay against the wavelength.";
    add_dispersion(&mut sheet, meaning, group.map(GroupSummary::dispersion_ps_nm), length);
    add_crosstalk(
        &mut sheet,
        group.and_then(GroupSummary::crosstalk_db),
        group.and_then(GroupSummary::crosstalk_to_db),
    );
    sheet.into_entries()
}

fn add_dispersion(sheet: &mut Sheet<'_>, meaning: &'static str, figure: Option<Figure>, length: Option<FiberLength>) {
    sheet.figure("dispersion", Unit::Other("_ps_nm"), meaning, figure);
    sheet.figure("dispersion", Unit::Other("_ps_nm_km"), "The same per km.", per_km(figure, length));
}

fn per_km(figure: Option<Figure>, length: Option<FiberLength>) -> Option<Figure> {
    Some(length?.per_km(figure?))
}

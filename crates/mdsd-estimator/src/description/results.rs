//! The results themselves. A new one needs a statement here, and nothing in any writer.

use ndarray::{Array1, ArrayView1};

use super::sheet::{Deferred, Described, Entry, Sheet, Unit, blank};
use crate::observable::Observable;
use crate::results::Launch;
use crate::spectrum::{ModeGroup, PositiveLoss, Unresolved};
use crate::uncertainty::{ErrorBudget, ErrorSource};
use crate::{ErrorBars, Intervals, Loss, Point, PrincipalModes};

impl Point {
    /// Every result, with its key, meaning and value. All points have the same keys, in the same order.
    pub fn entries(&self) -> Vec<Entry<'_>> {
        Sheet::in_picoseconds().of(Some(self))
    }

    /// Those entries with no values.
    pub fn blank_entries() -> Vec<Entry<'static>> {
        blank::<Self>()
    }
}

impl ModeGroup {
    /// Its results, as [`Point::entries`].
    pub fn entries(&self) -> Vec<Entry<'_>> {
        Sheet::in_picoseconds().of(Some(self))
    }

    /// Those entries with no values.
    pub fn blank_entries() -> Vec<Entry<'static>> {
        blank::<Self>()
    }
}

impl Described for Point {
    fn describe<'a>(point: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        sheet.add("frequency", Unit::Terahertz, "The carrier's frequency.", point.and_then(Self::frequency_thz));
        PrincipalModes::describe(point.and_then(Self::modes), sheet);
        let meaning = "In a sweep, the index here of each mode of the first point that has modes.";
        sheet.add("tracks", Unit::None, meaning, point.and_then(Self::tracks).map(<[usize]>::to_vec));
        Loss::describe(point.and_then(Self::loss), sheet);

        let meaning =
            "If the MDL has no upper bound, the delays' results within the attenuation modes that carry light.";
        sheet.record("lit_modes", meaning, point.and_then(Self::lit_modes));
        let meaning = "If mode groups were given, each one's figures.";
        sheet.records("groups", meaning, point.map(Self::groups).filter(|groups| !groups.is_empty()));
        let meaning = "What was done about drift: `removed`, `hidden` if the readings could not reveal any, `no_times` \
                       or `not_sought`.";
        sheet.add("drift", Unit::None, meaning, point.map(|point| point.drift().status().key()));
        let meaning = "The share of a typical interval that each source of error makes, under the source's key.";
        sheet.record("error_budget", meaning, point.and_then(Self::error_budget));
        Launch::describe(point.map(Self::launch), sheet);
        let meaning = "The root mean square (rms) of the DMGDs. If the noise is known, what it adds is taken out.";
        sheet.figure("rms_delay", Unit::Delay, meaning, point.map(Self::rms_delay_ps));
        let meaning = "The standard deviation of the transmissions in dB, likewise.";
        sheet.figure("rms_mdl", Unit::Decibels, meaning, point.map(Self::rms_mdl_db));
        let meaning = "From transfer matrices, −10 log₁₀ of the mean transmission.";
        sheet.add("insertion_loss", Unit::Decibels, meaning, point.and_then(Self::insertion_loss_db));
        let meaning = "With a length, the attenuation coefficient aₖ of each attenuation mode, less that of the mean transmission.";
        sheet.add(
            "differential_attenuation",
            Unit::Other("_per_km"),
            meaning,
            point.and_then(Self::differential_attenuation_per_km),
        );
    }
}

/// A vector of a result that is known to have it.
fn vector<'a, T: Sync>(of: Option<&'a T>, compute: fn(&T) -> Option<Array1<f64>>) -> Option<Deferred<'a, Array1<f64>>> {
    of.map(|of| Deferred::new(move || compute(of).unwrap_or_default()))
}

impl Described for Launch {
    fn describe<'a>(launch: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        let meaning =
            "Where the launch's fidelity comes from: `measured`, `stated`, or `taken_as_exact` in the estimates alone.";
        sheet.add("launch", Unit::None, meaning, launch.map(|launch| launch.status().key()));
        let meaning = "The mean share of a launched state's power that is in the state that was asked for.";
        sheet
            .add("launch_fidelity", Unit::None, meaning, launch.and_then(Self::fidelity))
            .interval(launch.and_then(Self::fidelity_interval));
        let meaning = "The relative standard deviation of the states' efficiencies, as far as it was not removed.";
        sheet.add("efficiency_scatter", Unit::None, meaning, launch.and_then(Self::efficiency_scatter));
        let meaning = "If the launch was taken as exact, what the allowance for ordinary holograms gives to a DMGD's standard error.";
        sheet.add("unseen_launch_error", Unit::Delay, meaning, launch.and_then(Self::unseen_error_ps));
        let meaning = "The same for the MDL.";
        sheet.add("unseen_launch_error", Unit::Decibels, meaning, launch.and_then(Self::unseen_error_db));
        let meaning = "Whether the converter's own loss and skew are `included` in the results, or `removed`. If one \
                       is left, it is `skew_included` or `loss_included`.";
        sheet.add("converter", Unit::None, meaning, launch.map(|launch| launch.converter().key()));
    }
}

impl Described for PrincipalModes {
    fn describe<'a>(modes: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        let errors = modes.and_then(|modes| modes.errors().ok()?);
        let (bars, intervals) = errors.map(|errors| (&errors.bars, &errors.intervals)).unzip();
        sheet
            .add("mean_delay", Unit::Delay, "The mean delay over the modes.", modes.map(PrincipalModes::mean_delay))
            .std(bars.map(ErrorBars::mean_delay))
            .interval(intervals.map(Intervals::mean_delay));
        let meaning = "From phases or transfer matrices, the period modulo which the mean delay is known.";
        sheet.add("mean_delay_period", Unit::Delay, meaning, modes.and_then(Self::mean_delay_period));
        let meaning =
            "The differential mode group delays (DMGDs): each principal mode's delay less the mean, ascending.";
        sheet
            .add("dmgd", Unit::Delay, meaning, modes.map(PrincipalModes::delays))
            .std(bars.map(ErrorBars::delays))
            .interval(intervals.map(Intervals::delays));
        sheet
            .add(
                "delay_spread",
                Unit::Delay,
                "The largest DMGD less the smallest.",
                modes.map(PrincipalModes::delay_spread),
            )
            .interval(intervals.map(Intervals::delay_spread));
        let meaning = "How the delays' standard errors were computed.";
        sheet.add("error_bars", Unit::None, meaning, bars.map(|bars| bars.method().to_string()));

        let meaning = "The input principal modes, in the order of the DMGDs.";
        sheet.add("principal_modes", Unit::None, meaning, modes.map(PrincipalModes::vectors));
        let operator = modes.map(|modes| Deferred::new(|| modes.differential_operator()));
        sheet.add("delay_operator", Unit::Delay, "The group-delay operator less its mean.", operator);
        let meaning = "All the modes, in runs whose neighboring delays are equal within their error.";
        sheet.add("subspaces", Unit::None, meaning, modes.and_then(|modes| modes.clusters().ok()));
        let meaning = "Those runs that have two modes or more. Only their span is known.";
        sheet.records("unresolved", meaning, intervals.map(Intervals::unresolved));

        let bounds = modes.and_then(|modes| modes.overlap_bounds().ok()?);
        let meaning =
            "A 95 % lower bound on each principal mode's overlap with the true one, or with the true span of its run.";
        sheet.add("principal_mode_overlap_bound", Unit::None, meaning, bounds);
        let with_errors = modes.filter(|_| bounds.is_some());
        sheet
            .add(
                "md_vector",
                Unit::Delay,
                "The MD vector. Under loss it is the real part of the complex one.",
                vector(modes, |modes| Some(modes.md_vector())),
            )
            .std(vector(with_errors, |modes| modes.md_vector_std().ok()?));
        let is_complex = |modes: &&Self| modes.system.is_complex;
        let imaginary = vector(modes.filter(is_complex), |modes| Some(modes.complex_md_vector().mapv(|z| z.im)));
        sheet
            .add(
                "md_vector_imaginary",
                Unit::Delay,
                "If powers were read, the imaginary part of the complex MD vector.",
                imaginary,
            )
            .std(vector(with_errors.filter(is_complex), |modes| modes.md_vector_imaginary_std().ok()?));
    }
}

impl Described for Unresolved {
    fn describe<'a>(run: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        sheet.add(
            "indices",
            Unit::None,
            "The modes' positions among the DMGDs.",
            run.map(|run| Vec::from_iter(run.indices())),
        );
        sheet
            .add("dmgd", Unit::Delay, "The mean of their DMGDs.", run.map(Self::delay))
            .std(run.map(Self::delay_std))
            .interval(run.map(Self::delay_interval));
        let meaning = "An upper bound on their largest true DMGD less their smallest, with 95 % confidence.";
        sheet.add("width_bound", Unit::Delay, meaning, run.map(Self::width_bound));
    }
}

impl Described for Loss {
    fn describe<'a>(loss: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        let meaning = "The mode-dependent loss (MDL). Noise makes a small one come out too high.";
        sheet
            .add("mdl", Unit::Decibels, meaning, loss.and_then(Self::mdl_db))
            .std(loss.and_then(Self::mdl_std_db))
            .interval(loss.and_then(Self::mdl_interval_db));
        let meaning = "The output power of each attenuation mode, ascending, in the unit of the powers.";
        sheet.add("transmissions", Unit::None, meaning, loss.map(Self::transmissions));
        let meaning = "The loss of each over that of the mean transmission, where it has one.";
        sheet
            .add("mode_loss", Unit::Decibels, meaning, loss.map(Self::mode_losses_db))
            .interval(loss.and_then(Self::mode_loss_intervals_db));
        let meaning = "The eigenvectors of W = H†H, in the order of the transmissions.";
        sheet.add("attenuation_modes", Unit::None, meaning, loss.map(Self::attenuation_modes));
        let operator = loss.map(|loss| Deferred::new(|| loss.operator()));
        sheet.add("power_operator", Unit::Milliwatts, "The operator W, in the unit of the powers.", operator);
        let meaning = "If it was asked for, the least-squares fit with no transmission below zero.";
        sheet.record("positive", meaning, loss.and_then(Self::positive));

        let meaning = "The attenuation modes, in runs whose neighboring transmissions are equal within their error.";
        sheet.add("attenuation_subspaces", Unit::None, meaning, loss.map(Self::subspaces));
        let bounds = loss.and_then(|loss| loss.overlap_bounds().ok()?);
        let meaning = "A 95 % lower bound on each attenuation mode's overlap with the true one, or with the true span of its run.";
        sheet.add("attenuation_mode_overlap_bound", Unit::None, meaning, bounds);
        let lit = loss.filter(|loss| loss.mean_attenuation() > 0.0);
        sheet
            .add("mdl_vector", Unit::None, "The MDL vector Γ.", vector(lit, |loss| loss.mdl_vector().ok()))
            .std(vector(lit.filter(|_| bounds.is_some()), |loss| loss.mdl_vector_std().ok()?));
    }
}

impl Described for PositiveLoss {
    fn describe<'a>(loss: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        sheet.add("transmissions", Unit::None, "That fit's transmissions, ascending.", loss.map(Self::transmissions));
        sheet.add(
            "attenuation_modes",
            Unit::None,
            "Its attenuation modes, in their order.",
            loss.map(Self::attenuation_modes),
        );
    }
}

impl Described for ModeGroup {
    fn describe<'a>(group: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        let meaning = "The group's modes, as indices into a Jones vector.";
        sheet.add("modes", Unit::None, meaning, group.map(|group| Vec::from_iter(group.modes())));
        sheet
            .add("delay", Unit::Delay, "Its mean delay less the whole fiber's.", group.and_then(Self::delay_ps))
            .std(group.and_then(Self::delay_std_ps))
            .interval(group.and_then(Self::delay_interval_ps));
        let meaning = "10 log₁₀ of the whole fiber's mean transmission over this group's.";
        sheet
            .add("loss", Unit::Decibels, meaning, group.and_then(Self::loss_db))
            .std(group.and_then(Self::loss_std_db))
            .interval(group.and_then(Self::loss_interval_db));
        add_crosstalk(sheet, group.and_then(Self::crosstalk_db), group.and_then(Self::crosstalk_to_db));
    }
}

pub(super) fn add_crosstalk(sheet: &mut Sheet<'_>, total_db: Option<f64>, to_each_db: Option<ArrayView1<'_, f64>>) {
    let meaning = "From square transfer matrices, the power that leaves the group over the power that stays in it.";
    sheet.add("crosstalk", Unit::Decibels, meaning, total_db);
    let meaning = "The same for the power that arrives in each group.";
    sheet.add("crosstalk_to", Unit::Decibels, meaning, to_each_db.map(|all| all.to_vec()));
}

impl Described for ErrorBudget {
    fn describe<'a>(budget: Option<&'a Self>, sheet: &mut Sheet<'a>) {
        let interval = budget.map(|budget| match budget.observable() {
            Observable::Delay => "dmgd",
            Observable::Power => "mdl",
        });
        let meaning =
            "The interval that is shared out: `dmgd`, in the mean over the modes, or `mdl` if the delays have none.";
        sheet.add("interval", Unit::None, meaning, interval);
        let meaning = "The key of the source with the largest share.";
        sheet.add("largest", Unit::None, meaning, budget.map(|budget| budget.largest().key()));
        for &source in ErrorSource::ALL {
            let meaning = format!("The share of {source}, from 0 to 1.");
            sheet.push(source.key().to_owned(), meaning.into(), budget.map(|budget| budget.share(source)));
        }
    }
}

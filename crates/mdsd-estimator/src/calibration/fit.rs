//! A calibration, and how good it is.

use std::fmt;

use ndarray::{Array1, Array2, Array3, AsArray, Axis, Ix2};
use num_complex::Complex64;
use stokes_core::message::{Message, Remedy};
use stokes_core::{LaunchSet, limits, random};

use super::prior::Deviations;
use super::search::{Found, search, unknowns};
use super::span::Span;
use super::states::mean_square;
use super::{CalibratedStates, Detectors};
use crate::error::{Range, check_length};
use crate::uncertainty::decimals_for_two_digits;
use crate::{Error, Result, settings};

/// The most modes that a calibration takes. Its time grows as N⁵, and its memory as N⁴.
pub const MOST_MODES: usize = 40;
/// With fewer spare equations for each unknown than this, the linearized errors understate the true ones.
const EQUATIONS_PER_UNKNOWN: f64 = 1.25;
/// States that keep more of their squared error are better left as asked. The estimator then measures and corrects their
/// shrinkage, which fitted states would hide from it.
const MOST_LEFT: f64 = 0.1;
/// Residuals this many times the stated noise are worth a warning.
const NOTABLE_MISFIT: f64 = 2.0;
const WORST_SHOWN: usize = 5;

/// What a calibration found. It displays as a table, without its [remarks](Self::remarks).
///
/// If the detectors cannot improve on the states that were asked for, it leaves them as they are, and a remark says why.
#[derive(Debug, Clone)]
pub struct CalibrationFit {
    states: CalibratedStates,

    detectors: usize,
    detectors_needed: usize,
    misfits: Option<[f64; 2]>,
    misfit_over_sigma: Option<f64>,
    labels: Vec<String>,
    remarks: Vec<Message>,
}

/// The independent detectors that so many distinct states need. `None` if even all N² would be too few.
pub(crate) fn detectors_needed(states: usize, modes: usize) -> Option<usize> {
    let spare = states.checked_sub(modes * modes).filter(|&spare| spare > 0)?;
    let needed = (EQUATIONS_PER_UNKNOWN * unknowns((states, modes)) as f64 / spare as f64).ceil() as usize;
    (needed <= modes * modes).then_some(needed)
}

pub(crate) fn check_set(set: &LaunchSet) -> Result<()> {
    if set.modes() > MOST_MODES {
        let (name, value) = ("the number of modes", set.modes() as f64);
        return Err(Error::Parameter { name, value, requirement: "at most 40 for a calibration" });
    }
    set.mode_groups()
        .map_or(Ok(()), |_| Err(Error::columns("a calibration needs a set for the whole fiber, and not by groups")))
}

impl CalibrationFit {
    /// From any detectors, such as a camera's pixels: a row for each of [`LaunchSet::all_states`], and a column for each detector.
    ///
    /// Each detector's noise is found from the readings, and NaN is a reading that was lost. The detectors must be linear. They
    /// may all share one dark level, but any pattern in the dark must have been subtracted.
    ///
    /// # Errors
    /// [`Error::Length`] for another number of rows; [`Error::Value`] for an infinite reading; [`Error::Parameter`] past
    /// [`MOST_MODES`]; [`Error::Columns`] for a set by groups or with too few states; [`Error::Core`] if memory runs out.
    pub fn of_detectors<'a>(set: &LaunchSet, readings: impl AsArray<'a, f64, Ix2>) -> Result<Self> {
        Self::of_detectors_with_progress(set, readings, |_, _| {})
    }

    /// The same for a large set. `progress` gets how many steps are done, and about how many there are.
    ///
    /// # Errors
    /// As [`of_detectors`](Self::of_detectors).
    pub fn of_detectors_with_progress<'a>(
        set: &LaunchSet,
        readings: impl AsArray<'a, f64, Ix2>,
        progress: impl Fn(usize, usize),
    ) -> Result<Self> {
        let readings = readings.into();
        check_set(set)?;
        check_length("rows of detectors' readings", set.shots(), readings.nrows())?;
        limits::check_memory::<f64>("the detectors' readings", &[6, readings.len()])?;
        let without_blanks = readings.iter().map(|reading| if reading.is_nan() { &0.0 } else { reading });
        Range::Measured.check_all("detector's reading", without_blanks)?;
        let stated = Array1::zeros(readings.ncols());
        Self::new(set, &Detectors { readings: readings.to_owned(), stated, has_dark_level: true }, &progress)
    }

    /// The detectors have a row for each state of the set. Of equal states, the first one's counts.
    pub(crate) fn new(set: &LaunchSet, detectors: &Detectors, progress: &dyn Fn(usize, usize)) -> Result<Self> {
        let firsts = set.first_occurrences();
        let is_read = |state: usize| {
            2 * detectors.readings.row(state).iter().filter(|value| value.is_nan()).count() <= detectors.stated.len()
        };
        let read = Vec::from_iter((0..set.shots()).filter(|&state| firsts[state] == state && is_read(state)));
        let detectors_needed = detectors_needed(read.len(), set.modes()).ok_or_else(|| Error::Columns {
            problem: "too few distinct states were read for a calibration",
            remedy: Some(
                Remedy::new("take two turned copies of the set, or more for under 5 modes ({})").with(settings::COPIES),
            ),
        })?;
        let asked = set.all_states().select(Axis(0), &read);
        let useful = detectors.select(Axis(0), &read).useful(&Span::new(&asked)?)?;
        let found = useful.map(|useful| search(&asked, useful, progress)).transpose()?.flatten();
        let mut fit = Self {
            states: CalibratedStates::as_asked(set)?,

            detectors: found.as_ref().map_or(0, |found| found.last.readings.ncols()),
            misfits: None,
            misfit_over_sigma: None,
            labels: (1..=set.shots()).map(|number| number.to_string()).collect(),
            remarks: Vec::new(),
            detectors_needed,
        };
        match found.filter(|_| fit.detectors >= detectors_needed) {
            Some(found) if found.is_settled => {
                let errors = found.errors(progress)?;
                if mean_square(&errors) < MOST_LEFT * Deviations::new(&asked, &found.states).mean_square() {
                    fit.accept(set, &read, &found, &errors)?;
                } else {
                    fit.refuse(
                        "the states are about as close to the asked ones as these detectors can tell",
                        MORE_DETECTORS,
                    );
                }
            }
            Some(_) => fit.refuse("the fit did not settle", SOUND_DETECTORS),
            None => fit.refuse(
                &format!(
                    "the readings hold {} independent detectors, and {detectors_needed} are needed",
                    fit.detectors
                ),
                if fit.detectors > 0 { MORE_DETECTORS } else { SOUND_DETECTORS },
            ),
        }
        Ok(fit)
    }

    fn refuse(&mut self, cause: &str, remedy: &'static str) {
        self.remarks
            .push(Message::new(format!("{cause}, so the states are left as they were asked for")).with_remedy(remedy));
    }

    /// A state that was not `read` stays as asked, and keeps the whole prior for its error.
    fn accept(&mut self, set: &LaunchSet, read: &[usize], found: &Found, errors: &Array3<Complex64>) -> Result<()> {
        let (asked, prior, mut rng) = (set.all_states().to_owned(), found.prior(), random::seeded(0, 1));
        let (mut states, mut all_errors) = (asked.clone(), Array3::zeros((errors.dim().0, set.shots(), set.modes())));
        for mut draw in all_errors.outer_iter_mut() {
            let normal = || Complex64::new(random::normal(&mut rng), random::normal(&mut rng));
            draw.assign(&prior.times(0.5, &asked, &Array2::from_shape_simple_fn(asked.dim(), normal)));
        }
        for (state, first) in set.first_occurrences().into_iter().enumerate() {
            let Ok(own) = read.binary_search(&first) else { continue };
            states.row_mut(state).assign(&found.states.row(own));
            all_errors.index_axis_mut(Axis(1), state).assign(&errors.index_axis(Axis(1), own));
        }

        self.states = CalibratedStates::new(
            asked,
            states,
            all_errors,
            prior.information_on_common(found.states.dim()).map(f64::recip),
        )?;
        (self.misfits, self.misfit_over_sigma) =
            (Some([found.first_misfit, found.last.misfit]), found.last.over_stated);
        if let Some(factor) = self.misfit_over_sigma.filter(|&factor| factor > NOTABLE_MISFIT) {
            let cause = format!(
                "the calibrated states miss the readings by {factor:.1} times their σ, and their errors allow for that"
            );
            self.remarks.push(
                Message::new(cause).with_remedy("check σ, and that the states are steady and the same over the band"),
            );
        }
        Ok(())
    }

    /// Names each state, for the table.
    #[must_use]
    pub fn with_labels(mut self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.labels.iter_mut().zip(labels).for_each(|(own, label)| *own = label.into());
        self
    }

    pub(crate) fn after(mut self, remarks: impl IntoIterator<Item = Message>) -> Self {
        self.remarks.splice(..0, remarks);
        self
    }

    /// What [`Measurement::calibration`](crate::Measurement::calibration) takes.
    pub fn states(&self) -> &CalibratedStates {
        &self.states
    }

    /// The labels and the fidelities of the five worst states, from the worst on.
    pub fn worst_states(&self) -> Vec<(&str, f64)> {
        let mut all =
            Vec::from_iter(self.labels.iter().map(String::as_str).zip(self.states.fidelities().into_iter().flatten()));
        all.sort_by(|a, b| a.1.total_cmp(&b.1));
        all.truncate(WORST_SHOWN);
        all
    }

    /// The independent detectors that stand out from their noise and were used, which are at most 12 for each mode.
    pub fn detectors(&self) -> usize {
        self.detectors
    }

    /// How many it takes.
    pub fn detectors_needed(&self) -> usize {
        self.detectors_needed
    }

    /// The detectors' rms residual over the spread of their readings: for the asked states, and for the calibrated ones.
    pub fn misfits(&self) -> Option<[f64; 2]> {
        self.misfits
    }

    /// That last residual over the readings' σ, if they have one. It is about 1 if the model holds.
    pub fn misfit_over_sigma(&self) -> Option<f64> {
        self.misfit_over_sigma
    }

    /// The warnings and notes on the readings and on the calibration.
    pub fn remarks(&self) -> &[Message] {
        &self.remarks
    }
}

const MORE_DETECTORS: &str =
    "sweep a strongly coupled fiber over a wider band, or take a camera's frames of its speckle";
const SOUND_DETECTORS: &str = "check the launch file, the order of the states, and that the detectors are linear";

impl fmt::Display for CalibrationFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "independent detectors: {}, of at least {} that a fit needs",
            self.detectors, self.detectors_needed
        )?;
        let (Some(before), Some(after)) = (self.states.fidelity_before(), self.states.fidelity_after()) else {
            return writeln!(f, "they gain too little, so the states are left as they were asked for");
        };
        let digits = |fidelity: f64| decimals_for_two_digits(1.0 - fidelity, 2..=9);
        writeln!(f, "fidelity: {before:.*} as asked, {after:.*} as calibrated", digits(before), digits(after))?;
        self.states
            .efficiency_scatter()
            .iter()
            .try_for_each(|own| writeln!(f, "the efficiencies scatter by {:.1} %", 100.0 * own))?;
        let worst = self.worst_states().into_iter().map(|(label, own)| format!("{label:?} {own:.*}", digits(before)));
        writeln!(f, "worst states: {}", Vec::from_iter(worst).join(", "))?;
        let [first, last] = self.misfits.unwrap_or_default().map(|misfit| 100.0 * misfit);
        write!(f, "misfit: {first:.1} % of the signal as asked, {last:.2} % as calibrated")?;
        self.misfit_over_sigma.iter().try_for_each(|factor| write!(f, ", which is {factor:.2} times σ"))?;
        writeln!(f)
    }
}

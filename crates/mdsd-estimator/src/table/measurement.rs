//! What a user gives: columns of readings, and the choices for their analysis.

use std::sync::Arc;

use ndarray::{AsArray, Ix2, Ix3};
use num_complex::Complex64;
use num_traits::AsPrimitive;
use stokes_core::LaunchSet;
use stokes_core::message::{Explain, Message};

use super::columns::{Columns, Sigma};
use super::converter::{Matrices, Stack};
use super::own_grids::Regridding;
use crate::calibration::{CalibratedStates, Remaining};
use crate::place::Place;
use crate::solver::groups::{Group, Partition};
use crate::{Error, Method, Result};

/// The readings of a measurement as columns, with one row for each shot, and the choices for their analysis.
///
/// Delays are in ps and frequencies in THz. Powers are linear, at any scale. A column may hold `f64`, `f32` or
/// integers. Nothing is checked before [`analyze`](Self::analyze), which picks the method that the columns allow:
///
/// | columns | results |
/// |---|---|
/// | delays | principal modes, with intervals that allow for [some MDL](Self::most_mdl_db) |
/// | powers | MDL |
/// | both, at one carrier | MDL, and modes that are approximate if there is MDL |
/// | both, over a sweep | MDL and exact modes, by the [one-pass method](crate::Sweep::one_pass) |
///
/// ```
/// use mdsd_estimator::{Measurement, crosstalk};
///
/// // Horizontal, 45° and right-circular light, then the two eigenmodes.
/// let set = crosstalk::polarization_example(0.0)?;
/// let results = Measurement::new(&set).delays_ps(&[11, 10, 10, 11, 9]).sigma_ps(0.01).analyze()?;
/// let modes = results.points()[0].modes().expect("there are delays");
/// assert!((modes.delay_spread() - 2.0).abs() < 1e-12);
/// println!("{results}");
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Measurement {
    pub(crate) set: LaunchSet,
    /// If runs were joined, the distinct states of each one's own set.
    pub(crate) sets_of_runs: Vec<Vec<usize>>,
    pub(crate) columns: Columns,
    pub(crate) state_labels: Option<Arc<[String]>>,
    pub(crate) mode_names: Option<Arc<[String]>>,
    pub(crate) remarks: Vec<Message>,
    pub(crate) method: Method,
    pub(crate) converter: Option<Matrices>,
    pub(crate) back_to_back: Option<Arc<Measurement>>,
    pub(crate) null_run: Option<Arc<Measurement>>,
    pub(crate) mode_filter: Option<Arc<Measurement>>,
    /// Once the set has the calibration's states, only what remains unknown of them is kept.
    pub(crate) calibration: Option<CalibratedStates>,
    pub(crate) remaining: Option<Arc<Remaining>>,
    pub(crate) response: Option<Arc<crate::pulse::ImpulseResponse>>,
    pub(crate) stated_fidelity: Option<f64>,
    pub(crate) most_mdl_db: f64,
    pub(crate) time_base_error: Option<f64>,
    /// Those that are fitted apart, or else those within a fit of the whole fiber.
    pub(crate) groups: Option<Vec<usize>>,
    pub(crate) groups_within: Option<Vec<usize>>,
    pub(crate) modulation_thz: Option<f64>,
    pub(crate) carrier_tolerance_thz: Option<f64>,
    pub(crate) has_blanks: bool,
    pub(crate) fits_drift: bool,
    pub(crate) fits_positive_loss: bool,
    pub(crate) keeps_outliers: bool,
    pub(crate) keeps_covariances: bool,
    pub(crate) allows_wrapped_groups: bool,
    pub(crate) regridding: Regridding,
}

pub(super) fn column<'a, T: AsPrimitive<f64>>(values: impl AsArray<'a, T>) -> Vec<f64> {
    values.into().iter().map(|value| value.as_()).collect()
}

/// The columns.
impl Measurement {
    /// A measurement with one row for each of [`LaunchSet::all_states`], in order, and no column yet.
    pub fn new(set: &LaunchSet) -> Self {
        Self {
            set: set.clone(),
            sets_of_runs: Vec::new(),
            columns: Columns { states: (0..set.shots()).collect(), ..Columns::default() },
            state_labels: None,
            remarks: Vec::new(),
            method: Method::default(),
            converter: None,
            back_to_back: None,
            null_run: None,
            mode_filter: None,
            calibration: None,
            remaining: None,
            response: None,
            stated_fidelity: None,
            most_mdl_db: Self::USUAL_MDL_DB,
            mode_names: None,
            time_base_error: None,
            groups: None,
            groups_within: None,
            modulation_thz: None,
            carrier_tolerance_thz: None,
            has_blanks: false,
            fits_drift: true,
            fits_positive_loss: false,
            keeps_outliers: false,
            keeps_covariances: false,
            allows_wrapped_groups: false,
            regridding: Regridding::default(),
        }
    }

    /// Sets each row's state, as an index into [`LaunchSet::all_states`]. States may come in any order, repeat
    /// or be missing.
    pub fn states(mut self, states: impl IntoIterator<Item = usize>) -> Self {
        self.columns.states = states.into_iter().collect();
        self
    }

    /// Sets each row's delay.
    pub fn delays_ps<'a, T: AsPrimitive<f64>>(mut self, delays: impl AsArray<'a, T>) -> Self {
        self.columns.delays = Some(column(delays));
        self
    }

    /// Sets each row's modulation phase, −2πF × delay modulo 2π, as a network analyzer gives it. They take the place
    /// of the delays once [F](Self::modulation_ghz) is set.
    pub fn phases_rad<'a, T: AsPrimitive<f64>>(mut self, phases: impl AsArray<'a, T>) -> Self {
        self.columns.phases = Some(column(phases));
        self
    }

    /// Sets the modulation frequency F of the phases. All of a carrier's delays must lie within half of the period
    /// 1/F of their mean, and the mean delay is known modulo the period.
    pub fn modulation_ghz(self, frequency: f64) -> Self {
        Self { modulation_thz: Some(frequency / 1e3), ..self }
    }

    /// Sets each row's power, or pulse energy.
    pub fn powers<'a, T: AsPrimitive<f64>>(mut self, powers: impl AsArray<'a, T>) -> Self {
        self.columns.powers = Some(column(powers));
        self
    }

    /// Sets a monitor of each row's launched power, at any scale, by which the powers are divided.
    pub fn launched_powers<'a, T: AsPrimitive<f64>>(mut self, powers: impl AsArray<'a, T>) -> Self {
        self.columns.launched = Some(column(powers));
        self
    }

    /// Sets when each row was read: a time in any unit, or its step in a [`Schedule`](crate::Schedule). The
    /// [drift](Self::fit_drift) is then fitted.
    pub fn times<'a, T: AsPrimitive<f64>>(mut self, times: impl AsArray<'a, T>) -> Self {
        self.columns.times = Some(column(times));
        self
    }

    /// Sets each row's carrier frequency. Without it all the rows are of one carrier. If each state has its own frequencies,
    /// its readings are interpolated to one grid.
    pub fn frequencies_thz<'a, T: AsPrimitive<f64>>(mut self, frequencies: impl AsArray<'a, T>) -> Self {
        self.columns.frequencies = Some(column(frequencies));
        self
    }

    /// Sets the standard deviation of each row's delay. Without one, it comes from the residuals.
    pub fn sigmas_ps<'a, T: AsPrimitive<f64>>(mut self, sigmas: impl AsArray<'a, T>) -> Self {
        self.columns.delay_sigma = Some(Sigma::Each(column(sigmas)));
        self
    }

    /// Sets one standard deviation for all the delays, in place of any set before.
    pub fn sigma_ps(mut self, sigma: f64) -> Self {
        self.columns.delay_sigma = Some(Sigma::Common(sigma));
        self
    }

    /// Sets one standard deviation for all the powers, in their unit, in place of any set before.
    pub fn power_sigma(mut self, sigma: f64) -> Self {
        self.columns.power_sigma = Some(Sigma::Common(sigma));
        self
    }

    /// Sets the standard deviation of each row's power, in its unit, in place of any set before.
    pub fn power_sigmas<'a, T: AsPrimitive<f64>>(mut self, sigmas: impl AsArray<'a, T>) -> Self {
        self.columns.power_sigma = Some(Sigma::Each(column(sigmas)));
        self
    }

    /// Sets each power's standard deviation to this fraction of it, as a power meter's is, in place of any set before.
    /// A power under a thousandth of its carrier's mean gets the σ of that thousandth.
    pub fn relative_power_sigma(mut self, fraction: f64) -> Self {
        self.columns.power_sigma = Some(Sigma::Relative(fraction));
        self
    }

    /// Takes a NaN among the delays, phases or powers for a value that was not read. Otherwise it is an error.
    ///
    /// The row's other value is still used.
    pub fn allow_blanks(self) -> Self {
        Self { has_blanks: true, ..self }
    }
}

/// The names by which results, warnings and errors speak of the rows.
impl Measurement {
    /// Names each of [`LaunchSet::all_states`]. The default counts them from 1.
    pub fn state_labels(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { state_labels: Some(labels.into_iter().map(Into::into).collect()), ..self }
    }

    /// Names each of the fiber's N modes, such as `LP01x`.
    pub fn mode_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { mode_names: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Sets each row's line in its file.
    pub fn lines(mut self, lines: impl IntoIterator<Item = u64>) -> Self {
        self.columns.lines = Some(lines.into_iter().collect());
        self
    }

    /// Adds remarks on the input, such as a reader's, to come first among the results' warnings or notes.
    pub fn remarks(mut self, remarks: impl IntoIterator<Item = impl Explain>) -> Self {
        self.remarks.extend(remarks.into_iter().map(|remark| remark.message()));
        self
    }
}

/// The analysis.
impl Measurement {
    /// The default of [`most_mdl_db`](Self::most_mdl_db).
    pub const USUAL_MDL_DB: f64 = 3.0;

    /// Sets the estimator; the default is least squares.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Corrects for the mode converter's crosstalk, as [`EstimatorBuilder::converter`](crate::EstimatorBuilder::converter).
    pub fn converter<'a>(self, matrix: impl AsArray<'a, Complex64, Ix2>) -> Self {
        Self { converter: Some(Matrices::One(matrix.into().to_owned())), ..self }
    }

    /// The same with a matrix for each of two or more frequencies, in any order, which also removes the converter's skew.
    ///
    /// The stack must span the carriers, at a step over which no path's phase turns by π/2 against the others.
    pub fn converter_stack<'a, 'b>(
        self,
        frequencies_thz: impl AsArray<'a, f64>,
        matrices: impl AsArray<'b, Complex64, Ix3>,
    ) -> Self {
        let stack = Stack { frequencies_thz: column(frequencies_thz), matrices: matrices.into().to_owned() };
        Self { converter: Some(Matrices::Stack(stack)), ..self }
    }

    /// Removes the converter's loss, skew and efficiencies by a run of the same set through a short piece of the fiber.
    ///
    /// That run has its own schedule, noise and drift, and one carrier or a sweep; each carrier here takes its nearest.
    /// The modes stay in the converter's coordinates, so they are the states to launch. The mean delay and the dispersion are the
    /// fiber's less the short piece's.
    ///
    /// If later rounds were read back to back too, [join](Self::join) those to the run, in the same order.
    pub fn back_to_back(self, run: Self) -> Self {
        Self { back_to_back: Some(Arc::new(run)), ..self }
    }

    /// Takes the states as a [calibration](crate::calibration) of this set found them, on this run or on another. What it leaves
    /// unknown is one more source of error. If the converter has changed since, the copies measure that as they would without it.
    ///
    /// The MDL still holds the converter's own, unless there is a [back-to-back run](Self::back_to_back).
    pub fn calibration(self, states: CalibratedStates) -> Self {
        Self { calibration: Some(states), ..self }
    }

    /// Checks the bench by a run of the same set through a second short piece, coupled anew after the fiber's run.
    ///
    /// Its true DMGDs and MDL are zero. If it shows any, the converter or the coupling has changed or the detector is uneven, and
    /// the intervals widen by as much, with a warning.
    pub fn null_run(self, run: Self) -> Self {
        Self { null_run: Some(Arc::new(run)), ..self }
    }

    /// Checks the bench by the powers of the same set behind a single-mode fiber, which must take light from all the modes.
    ///
    /// One transmission should hold all the light, or two with both polarizations. If they do not, the states are not pure, as when
    /// the converter's phases jitter. That shrinks the delays and the MDL, so the intervals widen by as much, with a warning.
    pub fn mode_filter(self, run: Self) -> Self {
        Self { mode_filter: Some(Arc::new(run)), ..self }
    }

    /// States the [fidelity](crate::results::Launch::fidelity) of the launch, above 0.5 and at most 1. Its shrinkage is then corrected,
    /// and its errors are in every interval.
    ///
    /// By default it is measured if the set has spare distinct states, as [copies](LaunchSet::with_copies) have, and
    /// otherwise the intervals allow for one down to 0.93. Spare states that refute a stated one overrule it, with a warning.
    /// A fidelity of 1 says that the launch is exact, in its efficiencies too.
    pub fn launch_fidelity(self, fidelity: f64) -> Self {
        Self { stated_fidelity: Some(fidelity), ..self }
    }

    /// States the most MDL that the fiber may have. The intervals of delays that come without powers allow for it.
    pub fn most_mdl_db(self, most_mdl_db: f64) -> Self {
        Self { most_mdl_db, ..self }
    }

    /// States the share by which the instrument's time base may be off, such as 1e-4 for 100 ppm. Every delay's interval allows for it.
    pub fn time_base_error(self, share: f64) -> Self {
        Self { time_base_error: Some(share), ..self }
    }

    /// Sets whether phases give delays in a fit by groups. By default they do not, since each group's delay is known only
    /// modulo the period. Allow it if the groups lie within half a period, or if you need only the delays within each.
    pub fn allow_wrapped_groups(self, allows_wrapped_groups: bool) -> Self {
        Self { allows_wrapped_groups, ..self }
    }

    /// Gives the figures of groups of consecutive modes, with these sizes.
    ///
    /// If each group has enough states of its own, it is fitted alone, and the coupling between the groups is neglected. A set
    /// for the whole fiber that has not is fitted as a whole.
    ///
    /// By default the groups are [those that the set was made for](LaunchSet::mode_groups). One group is the whole fiber.
    pub fn groups(self, sizes: impl IntoIterator<Item = usize>) -> Self {
        let sizes = Vec::from_iter(sizes);
        let lacks_states = |group: &Group| group.states.len() < group.modes.len().pow(2);
        let is_whole = sizes.len() > 1
            && self.set.group_sizes().len() == 1
            && self.set.shots() >= self.set.modes().pow(2)
            && Partition::new(&self.set, sizes.clone()).is_ok_and(|own| own.groups.iter().any(lacks_states));
        let (groups, groups_within) = if is_whole { (None, Some(sizes)) } else { (Some(sizes), None) };
        Self { groups, groups_within, ..self }
    }

    /// Takes frequencies that follow each other within this tolerance for one carrier; 0 joins only equal ones.
    ///
    /// By default, frequencies that follow each other within 3 ppm are one carrier, unless the fiber can tell them apart,
    /// their gap stands out from their jitter, and one side repeats the other's states.
    pub fn carrier_tolerance_ghz(self, tolerance: f64) -> Self {
        Self { carrier_tolerance_thz: Some(tolerance / 1e3), ..self }
    }

    /// Sets whether the drift of the delay and of the power is fitted, removed and counted in the errors. By default it
    /// is, at each carrier that has [times](Self::times) and the spare readings to reveal it. Without that fit, [joined](Self::join)
    /// runs must share one trigger and one power scale.
    pub fn fit_drift(self, fits_drift: bool) -> Self {
        Self { fits_drift, ..self }
    }

    /// Sets whether each carrier of a sweep keeps its fits, from which it gives the covariances of its
    /// [MD vector](crate::PrincipalModes::md_vector_covariance) and its [MDL vector](crate::Loss::mdl_vector_covariance).
    /// That takes several times the memory. A single carrier always keeps them.
    pub fn keep_covariances(self, keeps_covariances: bool) -> Self {
        Self { keeps_covariances, ..self }
    }

    /// Sets whether each [`Loss`](crate::Loss) also gets the [fit constrained to W ≥ 0](crate::LossFit::positive).
    pub fn fit_positive_loss(self, fits_positive_loss: bool) -> Self {
        Self { fits_positive_loss, ..self }
    }

    /// Sets whether a reading that the others prove wrong stays in the results. By default it is left out, as is a carrier whose
    /// powers or delays do not fit between its neighbors'. Either way a [warning](crate::WarningKind::Outlier) names the reading.
    pub fn keep_outliers(self, keeps_outliers: bool) -> Self {
        Self { keeps_outliers, ..self }
    }

    /// The launch set.
    pub fn set(&self) -> &LaunchSet {
        &self.set
    }

    /// Where a row is: its frequency, line and state. `None` past the last row.
    pub fn place(&self, row: usize) -> Option<Place> {
        (row < self.columns.states.len()).then(|| self.place_of_row(row))
    }

    /// Another run of the same states, under this measurement's choices.
    pub(crate) fn companion(&self, run: &Self) -> Result<Self> {
        let own_states = run.set.all_states();
        if !self.set.all_states().outer_iter().take(own_states.nrows()).eq(own_states.outer_iter()) {
            return Err(Error::columns("it is of another set"));
        }
        Ok(Self {
            groups: Some(self.group_sizes()),
            stated_fidelity: self.stated_fidelity,
            most_mdl_db: self.most_mdl_db,
            allows_wrapped_groups: true,
            fits_drift: self.fits_drift,
            carrier_tolerance_thz: run
                .carrier_tolerance_thz
                .or(self.carrier_tolerance_thz.filter(|_| self.regridding.origins.is_none())),
            keeps_outliers: self.keeps_outliers,
            ..run.clone()
        })
    }

    /// The same with all of this measurement's states, some of which it may not have read.
    pub(crate) fn companion_in_all_states(&self, run: &Self) -> Result<Self> {
        let mut run = self.companion(run)?;
        run.check()?;
        (run.set, run.sets_of_runs, run.state_labels) =
            (self.set.clone(), self.sets_of_runs.clone(), self.state_labels.clone());
        Ok(run)
    }

    pub(crate) fn group_sizes(&self) -> Vec<usize> {
        self.groups.clone().unwrap_or_else(|| self.set.group_sizes())
    }
}

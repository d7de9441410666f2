//! The converter from a run of the same states through a short fiber.
//!
//! That run is analyzed as any other, which gives W₀ = A†A and T₀ = iA⁻¹A_ω. The matrix √W₀ then stands in for A, from
//! which it differs by a unitary that changes no delay and no loss. Each state's own power is divided out and its own
//! delay subtracted, which also removes its efficiency, and what its error of direction does to the skew.

use ndarray::{Array1, ArrayView1, s};
use stokes_core::{linalg, operator};

use super::carrier::Estimated;
use super::{Companions, analyze};
use crate::error::Range;
use crate::results::FiberLength;
use crate::solve::Solved;
use crate::solver::Operator;
use crate::spectrum::PowerSpectrum;
use crate::states::LossShare;
use crate::table::Table;
use crate::table::converter::{Calibration, ShortRun};
use crate::uncertainty::Confidence;
use crate::{Error, Figure, Point, Result, Warning, WarningKind};

/// How often the scatter of the states alone passes for a loss of the converter.
const FALSE_LOSSES: f64 = 0.01;

/// The run's fiber is no longer than this, so the slope of its phases does not wrap.
const SHORT_KM: f64 = 0.01;

/// The default is no run.
#[derive(Default)]
pub(super) struct BackToBack {
    /// One for each of its carriers.
    pub calibrations: Vec<Calibration>,
    pub is_swept: bool,
    /// Those that bear on the converter.
    pub warnings: Vec<Warning>,
    /// Its carriers' mean delays hold its own drift, so the fiber's lose only one of them, and its dispersion loses this.
    pub dispersion_ps_nm: Figure,
    pub dispersion_may_be_drift: bool,
}

impl BackToBack {
    pub fn of(table: &Table<'_>) -> Result<Self> {
        let measurement = &*table.measurement;
        let Some(run) = measurement.back_to_back.as_deref() else { return Ok(Self::default()) };
        if measurement.converter.is_some() || run.converter.is_some() || run.back_to_back.is_some() {
            return Err(Error::columns("a back-to-back run takes the place of any other calibration of the converter"));
        }
        let inside = |cause| Error::InBackToBack { cause: Box::new(cause) };
        let run = measurement.companion(run).map_err(inside)?;
        let own_table = Table::new(&run).map_err(inside)?;
        let frequencies = measurement.columns.frequencies.as_deref();
        if frequencies.is_none() && own_table.carriers.len() > 1 {
            return Err(Error::columns("the back-to-back run is a sweep, and they have no frequency"));
        }
        let middle = frequencies.and_then(|frequencies| ArrayView1::from(frequencies).mean());
        let keep = |point: &Point, estimated: &Estimated<'_>| Ok(calibration(table, point, estimated, middle));
        let (results, calibrations) = analyze(&own_table, Companions::default(), &|_, _| {}, &keep).map_err(inside)?;
        // A carrier that lacks a reading gives way to its neighbors.
        let is_hopeless = calibrations.iter().all(Result::is_err);
        let usable = calibrations.into_iter().filter(|own| is_hopeless || !matches!(own, Err(Error::Columns { .. })));
        let mut calibrations = usable.collect::<Result<Vec<_>>>().map_err(inside)?;
        let results = results.with_length(FiberLength::from_km(SHORT_KM)?);

        let mut runs = Vec::from_iter(calibrations.iter_mut().filter_map(|own| own.run.as_mut()));
        let nearest = runs.iter().min_by(|a, b| a.distance_thz(middle).total_cmp(&b.distance_thz(middle)));
        let mean_delay = nearest.map_or(0.0, |run| run.mean_delay);
        runs.iter_mut().for_each(|run| run.mean_delay = mean_delay);
        let warnings = results.warnings().iter().filter(|own| bears_on_the_bench(own));
        Ok(Self {
            warnings: warnings
                .map(|own| WarningKind::InBackToBack { warning: Box::new(own.clone()) }.everywhere())
                .collect(),
            is_swept: calibrations.len() > 1,
            dispersion_ps_nm: results.summary().dispersion_ps_nm(),
            dispersion_may_be_drift: results.summary().dispersion_may_be_drift() == Some(true),
            calibrations,
        })
    }
}

/// The others are about modes and intervals that nobody sees, or are said of the measurement itself too.
pub(super) fn bears_on_the_bench(warning: &Warning) -> bool {
    !matches!(
        warning.kind(),
        WarningKind::LossPastNoise { .. } | WarningKind::CouplingUnchecked | WarningKind::More { .. }
    )
}

/// For the states of the measurement's `table`, from one carrier of the run. With no frequency that is taken to be at `usual_thz`.
fn calibration(
    table: &Table<'_>,
    point: &Point,
    estimated: &Estimated<'_>,
    usual_thz: Option<f64>,
) -> Result<Calibration> {
    let (measurement, set, solution) = (&table.measurement, &table.states.set, &estimated.solution);
    if measurement.timing_column().is_some() && point.modes().is_none() {
        return Err(Error::columns("it gives no delays, and the measurement has some"));
    }
    if measurement.columns.powers.is_some() && point.loss().is_none() {
        return Err(Error::columns("it gives no powers, and the measurement has some"));
    }

    let own_states = &estimated.carrier.analysis.table.states;
    // A state that the run lacks gets the value that its fit predicts, and keeps an error like the other states' residuals.
    let means = |solved: &Solved, predicted: &Array1<f64>, less: f64| {
        let (read, variances) = (solved.steady_means() - less, solved.noises() / solved.values.scales());
        let own = |state: usize| {
            own_states.of_index.get(table.states.indices[state]).filter(|&&own| solved.values.means.is_read(own))
        };
        let or = |values: &Array1<f64>, otherwise: &dyn Fn(usize) -> f64| {
            Array1::from_shape_fn(set.shots(), |state| own(state).map_or_else(|| otherwise(state), |&own| values[own]))
        };
        let unread = of_unread(solved);
        (or(&read, &|state| predicted[state]), or(&variances, &|_| unread))
    };
    let zeros = || Array1::zeros(set.shots());
    let mut run = ShortRun {
        frequency_thz: point.frequency_thz().or(usual_thz),
        modes: set.modes() as f64,
        delays: zeros(),
        mean_delay: 0.0,
        efficiencies: zeros() + 1.0,
        delay_variances: zeros(),
        power_variances: zeros(),
        new_state_variance: 0.0,
        contrast: 0.0,
        entry_variance: 0.0,
        kept_contrast: 0.0,
    };

    let mut root = None;
    if let Some((solved, first)) = solution.powers.as_deref().zip(estimated.fits[1].as_ref()) {
        let power = PowerSpectrum::of(&solution.unshrunk(solved))?;
        let share =
            (first.scatter.freedom > 0.0).then(|| LossShare::new(&first.fit, first.scatter.observed)).transpose()?;
        let (components, spare) =
            (solved.design().partition.unknowns() - 1, Confidence::estimated(first.scatter.freedom));
        let is_loss = |share: &LossShare| {
            spare.chance_of_excess((1.0 - share.value).recip().min(1e100), components) < FALSE_LOSSES
        };
        let kept = share.map_or(1.0, |share| if is_loss(&share) { share.value } else { 0.0 });
        (run.contrast, run.kept_contrast) = (power.contrast(), kept * power.contrast());
        run.entry_variance = share.map_or(0.0, |share| share.greatest * share.entry_variance);

        let power = power.stretched(kept);
        let predicted = operator::expectations(&power.power(1.0)?.dense(), set.all_states())?;
        let (read, variances) = means(solved, &predicted, 0.0);
        Range::Positive.check_all("state's power", &read)?;
        (run.power_variances, run.efficiencies) = (variances / read.pow2(), read / predicted);
        root = Some(power.power(0.5)?.times(power.mean.powf(-0.5)));
    }

    let (matrix, mut skew) = (root.as_ref().map(Operator::dense), None);
    if let Some((solved, modes)) = solution.delays.as_deref().zip(point.modes()) {
        let own = &modes.system.operator;
        let own = root.as_ref().map_or_else(|| Ok(own.clone()), |root| own.between(root, &root.inverse()?))?.dense();
        let launched = matrix.as_ref().map_or_else(|| Ok(set.clone()), |matrix| set.transformed(matrix))?;
        let predicted = operator::expectations(&linalg::hermitian_part(&own)?, launched.all_states())?;
        run.mean_delay = modes.mean_delay();
        (run.delays, run.delay_variances) = means(solved, &predicted, run.mean_delay - solved.values.means.offset);
        let of_later = solved.noises() / solved.values.scales();
        run.new_state_variance =
            of_later.slice(s![own_states.independent..]).mean().unwrap_or_else(|| of_unread(solved));
        skew = Some(own);
    }
    Ok(Calibration { matrix, skew, run: Some(run), ..Calibration::default() })
}

/// The variance of what a fit predicts for a state that it lacks: that of its residuals, and no less than a reading's.
fn of_unread(solved: &Solved) -> f64 {
    ((solved.fit.residuals.pow2() / solved.values.scales()).sum() / solved.fit.spare().max(1) as f64)
        .max(solved.reading_variance())
}

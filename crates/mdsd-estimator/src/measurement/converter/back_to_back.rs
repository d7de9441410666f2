//! The converter from a run of the same states through a short fiber.
//!
//! That run is analyzed as any other, which gives W₀ = A†A and T₀ = iA⁻¹A_ω. The matrix √W₀ then stands in for A, from
//! which it differs by a unitary that changes no delay and no loss. Each state's own power is divided out and its own
//! delay subtracted, which also removes its efficiency, and what its error of direction does to the skew.

use std::f64::consts::{SQRT_2, TAU};

use ndarray::{Array1, Array2, ArrayView1, s};
use num_complex::Complex64;
use stokes_core::{linalg, operator};

use super::Calibration;
use crate::error::Range;
use crate::measurement::analysis;
use crate::measurement::carriers::Carrier;
use crate::measurement::columns::select;
use crate::measurement::selection::Selection;
use crate::noise::launch::CalibrationNoise;
use crate::{Error, Measurement, Point, Result, Warning, WarningKind};

/// Up to this phase across the converter's delays, its loss is that of the run's carrier.
const NEGLIGIBLE_PHASE: f64 = 0.3;

/// One carrier of the run. Each array has an entry for each state of the set.
#[derive(Debug)]
pub(in crate::measurement) struct BackToBack {
    frequency_thz: Option<f64>,
    modes: f64,
    pub delays: Array1<f64>,
    pub efficiencies: Array1<f64>,
    pub noise: CalibrationNoise,
    /// The variance to expect of it in the delay of a new state. If it has read later rounds, it will read the next too.
    pub new_state_variance: f64,
    /// The rms of the fitted W₀ − I, and the variance of an entry of the part that is kept, for a mean of 1.
    pub(super) contrast: f64,
    pub(super) entry_variance: f64,
    /// The rms of that part.
    kept_contrast: f64,
}

impl BackToBack {
    pub fn distance_thz(&self, frequency_thz: Option<f64>) -> f64 {
        self.frequency_thz.zip(frequency_thz).map_or(0.0, |(own, other)| (own - other).abs())
    }

    /// The rms phase between two of the converter's paths, from the run's carrier to this one.
    fn phase(&self, frequency_thz: Option<f64>, skew_rms: f64) -> f64 {
        TAU * self.distance_thz(frequency_thz) * SQRT_2 * skew_rms
    }

    /// The variance of an entry of W₀ at another carrier, to which the skew may have turned it.
    pub(super) fn mismatch_variance(&self, frequency_thz: Option<f64>, skew_rms: f64) -> f64 {
        // Unrelated matrices differ by √2 times their size.
        (self.kept_contrast * self.phase(frequency_thz, skew_rms).min(SQRT_2)).powi(2) / self.modes
    }

    pub fn is_elsewhere(&self, frequency_thz: Option<f64>, skew_rms: f64) -> bool {
        self.kept_contrast > 0.0 && self.phase(frequency_thz, skew_rms) > NEGLIGIBLE_PHASE
    }
}

/// One for each carrier of the `run`, and those of its warnings that bear on them.
pub(super) fn calibrations(measurement: &Measurement, run: &Measurement) -> Result<(Vec<Calibration>, Vec<Warning>)> {
    let own_states = run.set.all_states();
    if !measurement.set.all_states().outer_iter().take(own_states.nrows()).eq(own_states.outer_iter()) {
        return Err(Error::columns("the back-to-back run is of another set"));
    }
    if measurement.converter.is_some() || run.converter.is_some() || run.back_to_back.is_some() {
        return Err(Error::columns("a back-to-back run takes the place of any other calibration of the converter"));
    }
    let run = Measurement {
        groups: Some(measurement.group_sizes()),
        stated_fidelity: measurement.stated_fidelity,
        most_mdl_db: measurement.most_mdl_db,
        allows_wrapped_groups: true,
        fits_drift: measurement.fits_drift,
        keeps_outliers: measurement.keeps_outliers,
        ..run.clone()
    };
    let inside = |cause| Error::InBackToBack { cause: Box::new(cause) };
    let run = run.check().and_then(|()| run.on_one_grid()).map_err(inside)?;
    let results = analysis::analyze(&run, &|_, _| {}).map_err(inside)?;
    let frequencies = measurement.columns.frequencies.as_deref();
    if frequencies.is_none() && results.points().len() > 1 {
        return Err(Error::columns("the back-to-back run is a sweep, and they have no frequency"));
    }
    let middle = frequencies.and_then(|frequencies| ArrayView1::from(frequencies).mean());
    let calibration = |point| calibration(measurement, &run, point, middle).map_err(inside);
    let warnings = results.warnings().iter().filter(|warning| bears_on_the_converter(warning.kind()));
    let inside = |warning: &Warning| WarningKind::InBackToBack { warning: Box::new(warning.clone()) }.everywhere();
    Ok((results.points().iter().map(calibration).collect::<Result<_>>()?, warnings.map(inside).collect()))
}

/// The others are about modes and intervals that nobody sees, or are said of the measurement itself too.
fn bears_on_the_converter(kind: &WarningKind) -> bool {
    use WarningKind::*;
    !matches!(kind, LossPastNoise { .. } | CouplingUnchecked | More { .. })
}

/// A run with no frequency is taken to be at `usual_thz`.
fn calibration(
    measurement: &Measurement,
    run: &Measurement,
    point: &Point,
    usual_thz: Option<f64>,
) -> Result<Calibration> {
    if measurement.timing_column().is_some() && point.modes().is_none() {
        return Err(Error::columns("it gives no delays, and the measurement has some"));
    }
    if measurement.columns.powers.is_some() && point.loss().is_none() {
        return Err(Error::columns("it gives no powers, and the measurement has some"));
    }
    let set = &measurement.set;
    let selection = Selection {
        carrier: Carrier { frequency_thz: point.frequency_thz(), rows: point.rows().to_vec() },
        later_rows: Vec::new(),
        has_delays: point.modes().is_some(),
        has_powers: point.loss().is_some(),
        warnings: Vec::new(),
    };
    let states = select(&run.columns.states, point.rows());
    let sums = |values: &Array1<f64>| {
        let mut sums = Array1::<f64>::zeros(set.shots());
        states.iter().zip(values).for_each(|(&state, value)| sums[state] += value);
        sums
    };
    let counts = sums(&Array1::ones(states.len()));
    // A state that the run lacks gets the value that its fit predicts, and keeps an error like the other states' residuals.
    let means = |values: Array1<f64>, predicted: Array1<f64>| {
        ndarray::Zip::from(&sums(&values))
            .and(&counts)
            .and(&predicted)
            .map_collect(|sum, &count, &predicted| if count > 0.0 { sum / count } else { predicted })
    };
    let of_unread = |residuals: &Array1<f64>| residuals.dot(residuals) / point.spare_readings().max(1) as f64;
    let of_a_mean = |variance: f64, residuals: &Array1<f64>| {
        let unread = of_unread(residuals);
        counts.mapv(|count| if count > 0.0 { variance / count } else { unread })
    };

    let zeros = || Array1::zeros(set.shots());
    let mut own = BackToBack {
        frequency_thz: point.frequency_thz().or(usual_thz),
        modes: set.modes() as f64,
        delays: zeros(),
        efficiencies: zeros() + 1.0,
        noise: CalibrationNoise { delays: zeros(), powers: zeros() },
        new_state_variance: 0.0,
        contrast: 0.0,
        entry_variance: 0.0,
        kept_contrast: 0.0,
    };
    let mut matrix = None;
    let of_powers = point.powers.as_ref().and_then(|fitted| Some((fitted, fitted.residuals.as_ref()?)));
    if let Some(((fitted, residuals), mut powers)) = of_powers.zip(run.power_values(&selection)) {
        let share = point.launch().loss_share;
        let kept = share.map_or(1.0, |share| share.value);
        let mean = fitted.loss.transmissions().mean().unwrap_or(0.0);
        let transmissions = (&fitted.loss.transmissions() / mean - 1.0) * kept + 1.0;
        let [smallest, largest] = [transmissions[0], transmissions[set.modes() - 1]];
        if smallest.is_nan() || smallest <= 0.0 {
            return Err(Error::NotPositiveDefinite { smallest, largest });
        }
        let [power, root] = [1.0, 0.5]
            .map(|exponent| linalg::compose(fitted.loss.attenuation_modes().t(), transmissions.powf(exponent)));
        let predicted = operator::expectations(&power?, set.all_states())? * mean;
        point.drift().power_factors().iter().for_each(|factors| powers.readings /= factors);
        let read = means(powers.readings, predicted.clone());
        Range::Positive.check_all("state's power", &read)?;
        own.noise.powers = of_a_mean(fitted.variance, residuals) / read.pow2();
        own.efficiencies = read / predicted;
        own.contrast = fitted.loss.contrast();
        own.kept_contrast = kept * own.contrast;
        own.entry_variance = share.map_or(0.0, |share| share.greatest * share.entry_variance);
        matrix = Some(root?);
    }
    let mut skew = None;
    if let Some(((fitted, modes), mut delays)) =
        point.delays.as_ref().zip(point.modes()).zip(run.delay_values(&selection))
    {
        let root = matrix.clone().unwrap_or_else(|| Array2::<Complex64>::eye(set.modes()));
        let operator = linalg::complex_product(&root, &modes.differential_operator())?;
        let operator = linalg::complex_product(&operator, &linalg::complex_inverse(&root)?)?;
        let predicted =
            operator::expectations(&linalg::hermitian_part(&operator)?, set.transformed(&root)?.all_states())?;
        point.drift().delays_ps().iter().for_each(|drift| delays.readings -= drift);
        own.delays = means(delays.readings, predicted + modes.mean_delay());
        own.noise.delays = of_a_mean(fitted.variance, &fitted.residuals);
        let of_later = own.noise.delays.slice(s![run.first_set().shots()..run.set.shots()]).mean();
        own.new_state_variance = of_later.unwrap_or_else(|| of_unread(&fitted.residuals));
        skew = Some(operator);
    }
    Ok(Calibration { matrix, skew, run: Some(own) })
}

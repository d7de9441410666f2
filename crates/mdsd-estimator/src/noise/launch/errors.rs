//! The launch's sources of error in a fit's results.

use ndarray::{Array1, Array2, Zip};
use stokes_core::linalg;

use super::Bounds;
use super::allowance::Allowance;
use crate::noise::confidence::{Confidence, NORMAL_QUANTILE};
use crate::noise::sensitivity::Sensitivity;
use crate::noise::source::{BiasBound, Covariance, IndependentErrors, Source, Spectrum};
use crate::noise::unread_loss::UnreadLoss;
use crate::{ErrorSource, Observable, Result};

/// The default is an exact launch.
#[derive(Debug, Clone, Default)]
pub(crate) struct LaunchErrors {
    pub(super) states: Vec<StateErrors>,
    /// The variance that the launch may give to the residual of a check state.
    pub(super) in_checked_delays: Bounds,
    pub(super) in_checked_powers: Bounds,
    pub calibration: CalibrationError,
    pub interpolation: InterpolationError,
    /// These two are not among the `sources`, since they may be absent.
    pub allowance: Allowance,
    pub unread_loss: UnreadLoss,
}

impl LaunchErrors {
    pub fn sources(&self) -> impl Iterator<Item = &dyn Source> {
        let interpolation = Some(&self.interpolation as &dyn Source).filter(|_| self.interpolation.relative > 0.0);
        self.states.iter().map(|errors| errors as &dyn Source).chain(interpolation)
    }

    pub fn is_exact(&self) -> bool {
        self.states.is_empty() && self.allowance.is_empty()
    }

    pub fn in_checks(&self, observable: Observable) -> Bounds {
        if observable == Observable::Delay { self.in_checked_delays } else { self.in_checked_powers }
    }

    /// What all the sources give to each of these distinct states. For a delay that is at a fixed energy.
    pub fn variances(&self, observable: Observable, states: usize) -> Array1<f64> {
        self.parts(observable).fold(Array1::zeros(states), |sum, part| sum + &part.variances)
    }

    /// How well those variances are known.
    pub fn confidence(&self, observable: Observable) -> Confidence {
        let parts = self.parts(observable).map(|part| (part.variances.sum(), Confidence::estimated(part.freedom)));
        Confidence::of_sum(&parts.collect::<Vec<_>>())
    }

    fn parts(&self, observable: Observable) -> impl Iterator<Item = &Part> {
        self.states.iter().filter_map(move |errors| {
            if observable == Observable::Delay { errors.delays.as_ref() } else { errors.powers.as_ref() }
        })
    }

    /// If only this share is left of what the efficiencies do to the delays in second order.
    pub fn with_efficiency_bias(&self, share: f64) -> Self {
        let mut errors = self.clone();
        for efficiency in errors.states.iter_mut().filter(|errors| errors.name == ErrorSource::Efficiency) {
            efficiency.factors = efficiency.factors.map(|factor| factor.powf(share));
        }
        errors
    }

    /// The sources' range of factors as a relative standard error, for results that have no interval.
    pub fn scale_std(&self) -> f64 {
        let all = self.states.iter().chain(self.allowance.errors());
        let of_states: f64 = all.map(|errors| errors.factors.greatest - errors.factors.least).sum();
        (0.5 * of_states + self.interpolation.relative) / NORMAL_QUANTILE
    }

    /// For delays from a W whose error from the efficiencies has this share of its variance left, and whose
    /// eigenvalues then err by this mean square, over that of their mean.
    pub(super) fn in_delays(&self, share: f64, mean_square: f64) -> Self {
        let mut errors = self.clone();
        for efficiency in errors.states.iter_mut().filter(|errors| errors.name == ErrorSource::Efficiency) {
            efficiency.powers.iter_mut().for_each(|part| part.variances *= share);
            efficiency.factors = Bounds::at(1.0).stretched(second_order_stretch(mean_square));
        }
        errors
    }
}

/// How far errors of W with this mean square may stretch the delays. In W⁻¹K they act to second order on each side of K.
pub(super) fn second_order_stretch(mean_square: f64) -> f64 {
    1.0 + 2.0 * mean_square
}

/// An error that each distinct state has for itself, in all its repeats and at all carriers.
#[derive(Debug, Clone)]
pub(super) struct StateErrors {
    pub name: ErrorSource,
    /// In energy × delay at a fixed energy, or in the delay if there are no powers.
    pub delays: Option<Part>,
    pub powers: Option<Part>,
    pub covariances: Option<Array1<f64>>,
    /// The true differences of the eigenvalues over the estimated ones.
    pub factors: Bounds,
}

#[derive(Debug, Clone)]
pub(super) struct Part {
    pub variances: Array1<f64>,
    freedom: f64,
}

impl Part {
    /// `None` if there is no error.
    pub fn new(variances: Array1<f64>, freedom: f64) -> Option<Self> {
        let variances = variances.mapv(|variance| variance.max(0.0));
        (variances.sum() > 0.0).then_some(Self { variances, freedom })
    }
}

impl StateErrors {
    pub fn new(name: ErrorSource, delays: Option<Part>, powers: Option<Part>) -> Self {
        Self { name, delays, powers, covariances: None, factors: Bounds::at(1.0) }
    }
}

impl Source for StateErrors {
    fn name(&self) -> ErrorSource {
        self.name
    }

    fn covariance(&self, sensitivities: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        let [delays, powers] = [(&self.delays, Observable::Delay), (&self.powers, Observable::Power)]
            .map(|(part, observable)| part.as_ref().zip(Sensitivity::find(observable, sensitivities)));
        let Some((first, on_first)) = delays.or(powers) else { return Ok(None) };
        let stds = first.variances.sqrt();
        let mut effects = on_first.by_state()? * &stds;
        let mut matrix = Array2::zeros([effects.nrows(); 2]);
        if let Some((second, on_second)) = powers.filter(|_| delays.is_some()) {
            // A power's error is a part that goes with the delay's, and one of its own.
            let mut shared = Array1::zeros(stds.len());
            if let Some(covariances) = &self.covariances {
                Zip::from(&mut shared).and(covariances).and(&stds).and(&second.variances).for_each(
                    |shared, covariance, &std, variance| {
                        *shared =
                            if std > 0.0 { (covariance / std).clamp(-variance.sqrt(), variance.sqrt()) } else { 0.0 };
                    },
                );
            }
            let on_second = on_second.by_state()?;
            Zip::from(&mut effects)
                .and(on_second)
                .and_broadcast(&shared)
                .for_each(|sum, slope, std| *sum += slope * std);
            matrix = linalg::gram(&(on_second * &(&second.variances - shared.pow2()).abs().sqrt()))?;
        }
        matrix += &linalg::gram(&effects)?;
        Ok(Some(Covariance { matrix, confidence: Confidence::estimated(first.freedom), scaled_by: None, method: None }))
    }

    fn bias(&self, spectrum: &Spectrum<'_>) -> Result<Option<BiasBound>> {
        let Bounds { least, greatest } = self.factors;
        Ok(Some(BiasBound {
            least_factor: least,
            greatest_factor: greatest,
            margins: Array1::zeros(spectrum.values.len()),
        }))
    }
}

/// A bound on the error of an interpolation over frequency.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct InterpolationError {
    /// Over the differences among the states, which it may shrink or stretch by as much.
    pub relative: f64,
    /// What it makes of the readings' stated variance.
    pub share_of_variance: f64,
}

impl Source for InterpolationError {
    fn name(&self) -> ErrorSource {
        ErrorSource::Interpolation
    }

    fn bias(&self, spectrum: &Spectrum<'_>) -> Result<Option<BiasBound>> {
        let margins = Array1::zeros(spectrum.values.len());
        Ok(Some(BiasBound { least_factor: 1.0 - self.relative, greatest_factor: 1.0 + self.relative, margins }))
    }
}

/// What is not known of the converter's matrix, as variances of each eigenvalue.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CalibrationError {
    /// Over the square of its distance from the eigenvalues' mean.
    pub relative: f64,
    /// Of a delay, and of a transmission over the square of their mean.
    pub delay: f64,
    pub transmission: f64,
}

impl CalibrationError {
    /// For the DMGDs and then the mean delay.
    pub fn of_delays(self, dmgds: impl Iterator<Item = f64>) -> IndependentErrors {
        IndependentErrors {
            name: ErrorSource::Converter,
            variances: dmgds.map(|dmgd| self.relative * dmgd * dmgd + self.delay).chain([0.0]).collect(),
        }
    }

    /// For transmissions that lie this far from their `mean`.
    pub fn of_transmissions(self, distances: impl Iterator<Item = f64>, mean: f64) -> IndependentErrors {
        let variance = |distance: f64| self.relative * distance * distance + self.transmission * mean * mean;
        IndependentErrors { name: ErrorSource::Converter, variances: distances.map(variance).collect() }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;

    use super::*;
    use crate::Estimator;
    use crate::estimator::plan::Quantities;

    #[test]
    fn an_error_that_repeats_share_is_not_averaged_by_them() {
        let set = special_sets::full_sic(3).unwrap();
        for passes in [1, 4] {
            let estimator = Estimator::builder(&set).schedule((0..passes).flat_map(|_| 0..9)).build().unwrap();
            let fit = estimator.with_sigma(0.3).unwrap().delays(&vec![1.0; 9 * passes]).unwrap();
            let mean = Quantities { on_mean: Array1::ones(1), on_vector: Array2::zeros((1, 8)) };
            let noise = fit.fit().reading_errors().unwrap().unwrap().noise;
            let own = StateErrors::new(ErrorSource::Launch, Part::new(Array1::from_elem(9, 0.25), f64::INFINITY), None);
            let total = Covariance::of(&[&noise, &own], &[fit.fit().sensitivity_of(mean).unwrap()]).unwrap();
            // A SIC's mean is the average of its nine states' values.
            close!(total.matrix[[0, 0]], (0.09 / passes as f64 + 0.25) / 9.0, epsilon = 1e-12);
        }
    }
}

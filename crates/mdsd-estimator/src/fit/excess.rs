//! What a fit's errors add, in second order, to the mean square of a spectrum.

use ndarray::{Array1, Array2, ArrayView2, Zip};
use num_complex::Complex64;
use stokes_core::linalg::adjoint;

use crate::arrays::outer_square;
use crate::blockwise::complex_product;
use crate::noise::mean_square::Excess;
use crate::noise::reach::Reach;
use crate::noise::readings::ReadingErrors;
use crate::{Fit, Result};

/// The probes have at least this many components in all. They give a SIC's excess almost exactly, and any other to 6 %.
const PROBED_COMPONENTS: usize = 512;
/// A given σ is taken to be right within 5 %. Otherwise a long sweep would claim to know it far better than anyone does.
const DOUBT_OF_GIVEN_VARIANCE: f64 = 0.1;

/// How a mean square of n values grows with an error δ of the operator: by Σ `weights`ⱼₖ |δⱼₖ|²/n, less the square of the
/// values' mean, which moves by Σ `slopes`ⱼ δⱼⱼ/n. The entries are those between the n orthonormal columns of `basis`.
pub(crate) struct Curvature<'a> {
    pub basis: ArrayView2<'a, Complex64>,
    pub weights: Array2<f64>,
    pub slopes: Array1<f64>,
}

impl<'a> Curvature<'a> {
    /// For the eigenvalues of an operator whose rows are multiplied by these.
    pub fn of_scaled_rows(basis: ArrayView2<'a, Complex64>, slopes: Array1<f64>) -> Self {
        Self { basis, weights: outer_square(slopes.view()), slopes }
    }

    fn of(&self, error: &Array2<Complex64>) -> Result<f64> {
        let rotated = complex_product(&complex_product(&adjoint(self.basis), error)?, self.basis)?;
        let count = self.slopes.len() as f64;
        let squares =
            Zip::from(&rotated).and(&self.weights).fold(0.0, |sum, entry, weight| sum + weight * entry.norm_sqr());
        Ok(squares / count - (self.slopes.dot(&rotated.diag().mapv(|entry| entry.re)) / count).powi(2))
    }
}

impl Fit {
    pub(crate) fn excess(&self, errors: &ReadingErrors, curvature: &Curvature<'_>) -> Result<Excess> {
        let plan = self.plan();
        let states = plan.distinct();
        let is_fitted: Array1<f64> = states.readings.is_check.iter().map(|&is_check| f64::from(!is_check)).collect();
        let of_readings = self.state_noises(errors) * &is_fitted;
        let variances = &of_readings + self.launch.variances(self.observable, states.count()) * &is_fitted;
        if variances.sum() <= 0.0 {
            return Ok(Excess::default());
        }
        let count = PROBED_COMPONENTS.div_ceil(plan.partition.unknowns());
        let is_exact = count >= states.count();
        let probes = match is_exact {
            true => Array2::from_diag(&(&variances * states.count() as f64).sqrt()),
            false => self.draw_rows(count, &variances),
        };
        let squares = self.perturbations(&probes)?.iter().map(|error| curvature.of(error)).sum::<Result<f64>>()?;
        let value = squares / probes.nrows() as f64;

        let fitted = variances.iter().zip(&is_fitted).filter(|&(_, &is_fitted)| is_fitted > 0.0);
        let freedom = self.entries_in(curvature)
            * states.vector_errors(plan)?.evenness
            * (effective_count(fitted.map(|(&variance, _)| variance)) / is_fitted.sum());
        // Probes of random signs leave the squares of the states' errors exact, and only their products to chance.
        let of_probes =
            if is_exact { 0.0 } else { (freedom.recip() - is_fitted.sum().recip()).max(0.0) / count as f64 };

        let in_readings = value * of_readings.sum() / variances.sum();
        let of_launch = value - in_readings;
        let of_noise = in_readings * errors.noise_share();
        let noise_freedom = errors.noise.confidence.degrees_of_freedom;
        let own = Excess::scatter(value, freedom).powi(2) - Excess::scatter(of_launch, freedom).powi(2);
        let shared = [
            Excess::scatter(of_launch, freedom),
            Excess::scatter(of_launch, self.launch.confidence(self.observable).degrees_of_freedom),
            Excess::scatter(value, of_probes.recip()),
            // A drift's error has few degrees of freedom, and its size rests on a model.
            in_readings - of_noise,
            if noise_freedom.is_finite() { 0.0 } else { DOUBT_OF_GIVEN_VARIANCE * of_noise },
        ];
        let own = own.max(0.0).sqrt().hypot(Excess::scatter(of_noise, noise_freedom));
        let reach = shared.into_iter().fold(Reach { own, shared: 0.0 }, Reach::and_shared);
        // An interpolation's error is only a bound, so its part may as well be none.
        Ok(Excess { value, reach }.and(Excess::between(0.0, -of_noise * self.launch.interpolation.share_of_variance)))
    }

    /// How many of the fitted entries count, under these weights. The mean does not.
    fn entries_in(&self, curvature: &Curvature<'_>) -> f64 {
        let groups = self.groups_of(curvature.basis);
        let fitted = curvature.weights.indexed_iter().filter(|&((j, k), _)| groups[j] == groups[k]);
        effective_count(fitted.map(|(_, weight)| weight.abs())) * (1.0 - 1.0 / self.plan().partition.unknowns() as f64)
    }
}

/// How many equal terms would give a sum that scatters as much as one with these weights: Satterthwaite's count.
fn effective_count(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let sum: f64 = weights.clone().sum();
    weights.map(|weight| (weight / sum).powi(2)).sum::<f64>().recip()
}

//! What a fit's errors add, in second order, to the mean square of a spectrum.

use ndarray::{Array1, Array2};

use super::{Basis, TableErrors};
use crate::Result;
use crate::arrays::outer_square;
use crate::solve::{Solution, Solved};
use crate::solver::{Operator, Pairs, random_signs};
use crate::uncertainty::Reach;
use crate::uncertainty::mean_square::Excess;

/// The probes have at least this many components in all. They give a SIC's excess almost exactly, and any other to 6 %.
const PROBED_COMPONENTS: usize = 512;
/// A given σ is taken to be right within 5 %. Otherwise a long sweep would claim to know it far better than anyone does.
const DOUBT_OF_GIVEN_VARIANCE: f64 = 0.1;

/// How a mean square of n values grows with an error δ of the operator: by Σ `weights`ⱼₖ |δⱼₖ|²/n, less the square of the
/// values' mean, which moves by Σ `slopes`ⱼ δⱼⱼ/n. The entries are those between n orthonormal eigenvectors.
pub(super) struct Curvature {
    pairs: Vec<Pairs>,
    weights: Array2<f64>,
    slopes: Array1<f64>,
}

impl Curvature {
    pub fn new(basis: &Basis, weights: Array2<f64>, slopes: Array1<f64>) -> Self {
        Self { pairs: basis.pairs(), weights, slopes }
    }

    /// For the eigenvalues of an operator whose rows are multiplied by these.
    pub fn of_scaled_rows(basis: &Basis, slopes: Array1<f64>) -> Self {
        Self::new(basis, outer_square(slopes.view()), slopes)
    }

    fn of(&self, error: &Operator) -> Result<f64> {
        let (mut squares, mut moved) = (0.0, 0.0);
        for (pairs, block) in self.pairs.iter().zip(&error.blocks) {
            for ((j, k), entry) in pairs.entries(block)?.indexed_iter() {
                squares += self.weights[[pairs.indices[j], pairs.indices[k]]] * entry.norm_sqr();
                moved += if j == k { self.slopes[pairs.indices[j]] * entry.re } else { 0.0 };
            }
        }
        let count = self.slopes.len() as f64;
        Ok(squares / count - (moved / count).powi(2))
    }

    /// How many of the fitted entries count, under these weights.
    fn entries(&self) -> f64 {
        let rows = self.pairs.iter().flat_map(|own| own.indices.iter().map(move |&row| (row, &own.indices)));
        effective_count(
            rows.flat_map(|(row, columns)| columns.iter().map(move |&column| self.weights[[row, column]].abs())),
        )
    }

    /// From the errors of one of a solution's fits.
    pub fn excess(&self, solution: &Solution, solved: &Solved, table: &TableErrors) -> Result<Excess> {
        let is_fitted = solved.weights.mapv(|weight| f64::from(weight > 0.0));
        let variances = solution.variances(solved) * &is_fitted;
        let Some(noise) = solved.noise.as_ref().filter(|_| variances.sum() > 0.0) else { return Ok(Excess::default()) };
        let unknowns = solved.design().partition.unknowns();
        let count = PROBED_COMPONENTS.div_ceil(unknowns);
        let is_exact = count >= variances.len();
        let probes = match is_exact {
            true => Array2::from_diag(&(&variances * variances.len() as f64).sqrt()),
            false => random_signs((count, variances.len()), solved.values.means.observable as u64) * variances.sqrt(),
        };
        let squares = solved.fit.responses(&probes)?.0.iter().map(|error| self.of(error)).sum::<Result<f64>>()?;
        let value = squares / probes.nrows() as f64 * solution.gain().powi(2);

        // The mean is no entry that counts.
        let freedom = self.entries()
            * (1.0 - 1.0 / unknowns as f64)
            * solved.fit.plan.unit_errors()?.evenness
            * (effective_count(variances.iter().copied()) / is_fitted.sum());
        // Probes of random signs leave the squares of the states' errors exact, and only their products to chance.
        let of_probes =
            if is_exact { 0.0 } else { (freedom.recip() - is_fitted.sum().recip()).max(0.0) / count as f64 };

        let in_readings = value * solved.noises().dot(&is_fitted) / variances.sum();
        let of_launch = value - in_readings;
        let of_noise = value * noise.variances.dot(&is_fitted) * noise.confidence.inflation / variances.sum();
        let noise_freedom = noise.confidence.degrees_of_freedom;
        let own = Excess::scatter(value, freedom).powi(2) - Excess::scatter(of_launch, freedom).powi(2);
        let shared = [
            Excess::scatter(of_launch, freedom),
            Excess::scatter(of_launch, solution.launch.confidence(solved.values.means.observable).degrees_of_freedom),
            Excess::scatter(value, of_probes.recip()),
            // A drift's error has few degrees of freedom, and its size rests on a model.
            in_readings - of_noise,
            if noise_freedom.is_finite() { 0.0 } else { DOUBT_OF_GIVEN_VARIANCE * of_noise },
        ];
        let own = own.max(0.0).sqrt().hypot(Excess::scatter(of_noise, noise_freedom));
        let reach = shared.into_iter().fold(Reach { own, shared: 0.0 }, Reach::and_shared);
        // An interpolation's error is only a bound, so its part may as well be none.
        Ok(Excess { value, reach }.and(Excess::between(0.0, -of_noise * table.interpolation.share_of_variance)))
    }
}

/// How many equal terms would give a sum that scatters as much as one with these weights: Satterthwaite's count.
fn effective_count(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let sum: f64 = weights.clone().sum();
    weights.map(|weight| (weight / sum).powi(2)).sum::<f64>().recip()
}

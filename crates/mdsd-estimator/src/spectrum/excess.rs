//! What a fit's errors add, in second order, to the mean square of a spectrum.

use ndarray::{Array1, Array2, Zip};
use stokes_core::linalg::{adjoint, complex_product};

use super::{Basis, TableErrors};
use crate::Result;
use crate::arrays::reciprocals;
use crate::solve::{Solution, Solved};
use crate::solver::{Operator, random_signs};
use crate::uncertainty::mean_square::Excess;
use crate::uncertainty::{Reach, Squares};

/// The probes have at least this many components in all. They give a SIC's excess almost exactly, and any other to 6 %.
const PROBED_COMPONENTS: usize = 512;
/// A given σ is taken to be right within 5 %. Otherwise a long sweep would claim to know it far better than anyone does.
const DOUBT_OF_GIVEN_VARIANCE: f64 = 0.1;

/// How a mean square of n values grows with an error δ of the operator: by Σ `weights`ⱼₖ |δⱼₖ|²/n, less the square of the
/// values' mean, which moves by Σ `slopes`ⱼ δⱼⱼ/n. The entries are those between n orthonormal eigenvectors.
pub(super) struct Curvature<'a> {
    basis: &'a Basis,
    /// For each block.
    weights: Vec<Array2<f64>>,
    slopes: &'a Array1<f64>,
}

impl<'a> Curvature<'a> {
    pub fn new(basis: &'a Basis, weight: impl Fn(usize, usize) -> f64, slopes: &'a Array1<f64>) -> Self {
        let of_block = |own: &Vec<usize>| Array2::from_shape_fn([own.len(); 2], |(j, k)| weight(own[j], own[k]));
        Self { basis, weights: basis.indices.iter().map(of_block).collect(), slopes }
    }

    fn of(&self, error: &Operator) -> Result<f64> {
        let (mut squares, mut moved) = (0.0, 0.0);
        for (((vectors, slopes), weights), block) in self.basis.with(self.slopes).zip(&self.weights).zip(&error.blocks)
        {
            let entries = complex_product(&complex_product(&adjoint(vectors), block)?, vectors)?;
            squares += Zip::from(weights).and(&entries).fold(0.0, |sum, weight, entry| sum + weight * entry.norm_sqr());
            moved += slopes.dot(&entries.diag().split_complex().re);
        }
        let count = self.slopes.len() as f64;
        Ok(squares / count - (moved / count).powi(2))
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
        let freedom = effective_count(self.weights.iter().flatten().map(|weight| weight.abs()))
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
        let of_readings =
            if noise.holds_own_errors { Reach { own: 0.0, shared: own } } else { Reach { own, shared: 0.0 } };
        let reach = shared.into_iter().fold(of_readings, Reach::and_shared);
        // An interpolation's error is only a bound, and so is a σ that the residuals fall short of. Those parts may be absent.
        let of_states = Squares {
            sum: solved.fit.residuals.pow2().dot(&reciprocals(&variances)),
            freedom: solved.fit.spare() as f64,
        };
        let unshown = 1.0 - of_states.and(solved.values.means.squares).possible_share();
        Ok(Excess { value, reach }
            .and(Excess::between(0.0, -of_noise * unshown.max(table.interpolation.share_of_variance))))
    }
}

/// How many equal terms would give a sum that scatters as much as one with these weights: Satterthwaite's count.
fn effective_count(weights: impl Iterator<Item = f64> + Clone) -> f64 {
    let sum: f64 = weights.clone().sum();
    weights.map(|weight| (weight / sum).powi(2)).sum::<f64>().recip()
}

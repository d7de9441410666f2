//! Whether the residuals look like the noise, and which readings do not.

use ndarray::Array1;

use crate::{Fit, Noise, Result};

/// A test of a fit's least-squares residuals.
#[derive(Debug, Clone, PartialEq)]
pub struct GoodnessOfFit {
    degrees_of_freedom: usize,
    chi_squared: Option<f64>,
    suspects: Vec<(usize, f64)>,
}

impl GoodnessOfFit {
    /// The number of readings less the N² unknowns.
    pub fn degrees_of_freedom(&self) -> usize {
        self.degrees_of_freedom
    }

    /// Σ (residual/σ)², if σ was given.
    pub fn chi_squared(&self) -> Option<f64> {
        self.chi_squared
    }

    /// The chance of a χ² at least this large from noise alone, if σ was given.
    pub fn p_value(&self) -> Option<f64> {
        self.chi_squared.map(|value| chi_squared_tail(value, self.degrees_of_freedom))
    }

    /// The suspicious readings, worst first and at most 10, as (index, residual over its own
    /// standard deviation). Noise alone gives one in about 1 % of fits or fewer.
    ///
    /// With few spare readings several may explain the misfit equally well; repeats tell them apart.
    pub fn suspects(&self) -> &[(usize, f64)] {
        &self.suspects
    }
}

const MOST_SUSPECTS: usize = 10;
const FALSE_ALARMS: f64 = 0.01;

impl Fit {
    /// Tests the residuals against the noise. `None` if no reading is spare.
    ///
    /// # Errors
    /// As [`noise`](Self::noise), or [`Core`](crate::Error::Core) if memory runs out.
    pub fn goodness_of_fit(&self) -> Result<Option<GoodnessOfFit>> {
        let degrees_of_freedom = self.degrees_of_freedom();
        let (Some(sigmas), true) = (self.sigmas()?, degrees_of_freedom > 0) else {
            return Ok(None);
        };
        let fit = self.least_squares()?;
        let scaled = &fit.residuals() / &sigmas;
        let is_given = self.noise()? == Noise::Given;
        let chi_squared = is_given.then(|| scaled.dot(&scaled));
        let level = FALSE_ALARMS / sigmas.len() as f64;
        let is_significant = |z: f64| {
            // With σ from the same residuals z² ≤ ν, and this transform is close to χ² with one degree.
            let freedom = degrees_of_freedom as f64;
            let statistic =
                if is_given { z * z } else { -(freedom - 1.5) * (-(z * z / freedom).min(1.0 - 1e-15)).ln_1p() };
            chi_squared_tail(statistic.max(0.0), 1) < level
        };
        // No z² exceeds χ², and residuals at rounding level say nothing of the readings.
        let rounding = 1e-12 * self.vector.dot(&self.vector).sqrt() + 4.0 * f64::EPSILON * self.mean.abs();
        let is_clean = chi_squared.map_or(sigmas[0] <= rounding, |value| !is_significant(value.sqrt()));
        let mut suspects = if is_clean { Vec::new() } else { fit.worst_residuals(&scaled, &sigmas, is_significant)? };
        suspects.retain(|&(_, z)| is_significant(z));
        Ok(Some(GoodnessOfFit { degrees_of_freedom, chi_squared, suspects }))
    }

    /// The largest studentized residuals r/(σ√(1 − h)). Probes shortlist them, and the shortlist
    /// gets its exact leverages h.
    fn worst_residuals(
        &self,
        scaled: &Array1<f64>,
        sigmas: &Array1<f64>,
        is_significant: impl Fn(f64) -> bool,
    ) -> Result<Vec<(usize, f64)>> {
        // A reading that the estimate must reproduce exactly has no residual to judge.
        const LEAST_SPARE: f64 = 1e-7;
        let plan = &self.estimator.plan;
        let rank = |spare: &[(usize, f64)], kept: usize| {
            let judged = spare.iter().filter(|(_, spare)| *spare > LEAST_SPARE);
            let mut scores: Vec<_> =
                judged.map(|&(reading, spare)| (reading, scaled[reading] / spare.sqrt())).collect();
            scores.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            scores.truncate(kept);
            scores
        };
        let probes = plan.probes.count as f64;
        let mut probed = Array1::zeros(sigmas.len());
        for residuals in plan.probe(sigmas.view())?.iter().flat_map(|noise| noise.residuals.outer_iter()) {
            probed += &((&residuals / sigmas).pow2() / probes);
        }
        // Four standard errors of a probed score.
        let margin = 1.0 + 4.0 / (2.0 * probes).sqrt();
        let ranked = rank(&probed.into_iter().enumerate().collect::<Vec<_>>(), 2 * MOST_SUSPECTS);
        let shortlist: Vec<usize> =
            ranked.iter().filter(|score| is_significant(margin * score.1)).map(|score| score.0).collect();
        let states: Vec<usize> = shortlist.iter().map(|&reading| plan.schedule[reading]).collect();
        let influence = plan.influence_to(&plan.readings_of(&states)?, 1e-9)?;
        let exact: Vec<_> =
            shortlist.iter().enumerate().map(|(row, &reading)| (reading, 1.0 - influence[[row, reading]])).collect();
        Ok(rank(&exact, MOST_SUSPECTS))
    }
}

/// P(χ² ≥ value), the upper regularized gamma function Q(ν/2, value/2).
fn chi_squared_tail(value: f64, degrees_of_freedom: usize) -> f64 {
    let (a, x) = (0.5 * degrees_of_freedom as f64, 0.5 * value);
    if x <= 0.0 || x > 1e3 * (a + 1.0) {
        return f64::from(x <= 0.0);
    }
    // Γ at an integer or a half-integer is a finite product.
    let first = if degrees_of_freedom % 2 == 1 { 0.5 * std::f64::consts::PI.ln() } else { 0.0 };
    let log_gamma = first + (1..degrees_of_freedom.div_ceil(2)).map(|k| (a - k as f64).ln()).sum::<f64>();
    let front = (a * x.ln() - x - log_gamma).exp();
    let depth = 100 + 10 * a.sqrt() as usize;
    if x < a + 1.0 {
        let series = (1..=depth).rev().fold(1.0, |tail, k| 1.0 + tail * x / (a + k as f64));
        1.0 - front * series / a
    } else {
        let term = |tail: f64, k: f64| x + 2.0 * k - 1.0 - a - k * (k - a) / tail;
        front / (1..=depth).rev().fold(x + 2.0 * depth as f64 + 1.0 - a, |tail, k| term(tail, k as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::chi_squared_tail;

    #[test]
    fn the_tail_matches_tabulated_quantiles() {
        for (value, freedom, tail) in [
            (3.841459, 1, 0.05),
            (0.454936, 1, 0.5),
            (23.209251, 10, 0.01),
            (4.351460, 5, 0.5),
            (124.342113, 100, 0.05),
            (77.929465, 100, 0.95),
        ] {
            assert!((chi_squared_tail(value, freedom) - tail).abs() < 1e-6, "{value} {freedom}");
        }
        assert!((chi_squared_tail(60.0, 2) / (-30.0_f64).exp() - 1.0).abs() < 1e-12);
    }
}

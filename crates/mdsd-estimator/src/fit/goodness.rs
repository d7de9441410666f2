//! Whether the residuals look like the noise, and which readings do not.

use ndarray::Array1;

use crate::noise::confidence::chi_squared_tail;
use crate::{Fit, Noise, Result};

pub(super) const MOST_SUSPECTS: usize = 10;
/// The known leverages of a rounded set are those of the exact one, which moves a score by less than this factor.
const ROUNDED_SET_MARGIN: f64 = 1.03;
/// How often noise alone makes some reading of a fit a suspect.
pub(crate) const FALSE_OUTLIERS: f64 = 0.01;
/// A reading with less of its variance left in its residual is reproduced exactly, and cannot be judged.
pub(super) const LEAST_SPARE: f64 = 1e-7;
/// Leverages near 1 need many digits.
const LEVERAGE_ACCURACY: f64 = 1e-9;

/// A test of a fit's least-squares residuals.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct GoodnessOfFit {
    degrees_of_freedom: usize,
    chi_squared: Option<f64>,
    suspects: Vec<(usize, f64)>,
}

impl GoodnessOfFit {
    /// The number of readings less the unknowns.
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

/// Judges one studentized residual z = r/(σ√(1 − h)) among many, where h is the reading's leverage.
pub(crate) struct OutlierTest {
    pub level: f64,
    /// Those of σ, if it comes from the same residuals.
    pub degrees_of_freedom: Option<usize>,
}

impl OutlierTest {
    /// The largest of these (index, z) that are significant.
    pub fn worst(&self, scores: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, f64)> {
        /// No smaller z is significant at any level that is used, and most are smaller.
        const LEAST_Z: f64 = 1.0;
        let scores = scores.filter(|(_, z)| z.abs() > LEAST_Z).map(|(reading, z)| Score { reading, z });
        let significant = worst(scores, MOST_SUSPECTS).into_iter().filter(|score| self.is_significant(score.z));
        significant.map(|score| (score.reading, score.z)).collect()
    }

    pub(super) fn is_significant(&self, z: f64) -> bool {
        let statistic = match self.degrees_of_freedom {
            None => z * z,
            // Then z² ≤ ν, and t² = (ν − 1) z²/(ν − z²) follows Student's t with ν − 1 degrees. Wallace, Ann. Math.
            // Statist. 30, 1121 (1959), turns that into χ² with one degree: (ν − 3/2) ln(1 + t²/(ν − 1)).
            Some(freedom) => -(freedom as f64 - 1.5) * (-(z * z / freedom as f64).min(1.0 - 1e-15)).ln_1p(),
        };
        chi_squared_tail(statistic.max(0.0), 1) < self.level
    }
}

/// A reading and its studentized residual.
pub(super) struct Score {
    pub reading: usize,
    z: f64,
}

impl Fit {
    /// Tests the residuals against the noise. `None` if no reading is spare.
    ///
    /// # Errors
    /// As [`noise`](Self::noise), or [`Core`](crate::Error::Core) if memory runs out.
    pub fn goodness_of_fit(&self) -> Result<Option<GoodnessOfFit>> {
        let Some(mut goodness) = self.chi_squared_test()? else { return Ok(None) };
        let Some(sigmas) = self.sigmas()? else { return Ok(None) };
        let test = OutlierTest {
            level: FALSE_OUTLIERS / sigmas.len() as f64,
            degrees_of_freedom: goodness.chi_squared.is_none().then_some(goodness.degrees_of_freedom),
        };
        let is_clean = match goodness.chi_squared {
            // No z² exceeds χ².
            Some(chi_squared) => !test.is_significant(chi_squared.sqrt()),
            None => sigmas[0] <= self.rounding(),
        };
        if !is_clean {
            let scores = self.least_squares()?.worst_residuals(&sigmas, &test)?;
            goodness.suspects = test.worst(scores.into_iter().map(|score| (score.reading, score.z)));
        }
        Ok(Some(goodness))
    }

    /// The test without its search for suspects, which takes many solves.
    pub(crate) fn chi_squared_test(&self) -> Result<Option<GoodnessOfFit>> {
        let degrees_of_freedom = self.degrees_of_freedom();
        if degrees_of_freedom == 0 {
            return Ok(None);
        }
        let mut chi_squared = None;
        if let (Noise::Given, Some(sigmas)) = (self.noise()?, self.sigmas()?) {
            chi_squared = Some((self.least_squares()?.fitted_residuals() / sigmas).pow2().sum());
        }
        Ok(Some(GoodnessOfFit { degrees_of_freedom, chi_squared, suspects: Vec::new() }))
    }

    /// The largest scores. Known or probed leverages shortlist them, and the shortlist gets its exact ones.
    pub(super) fn worst_residuals(&self, sigmas: &Array1<f64>, test: &OutlierTest) -> Result<Vec<Score>> {
        let plan = self.plan();
        let scaled = self.fitted_residuals() / sigmas;
        let score = |reading: usize, spare: f64| {
            (spare > LEAST_SPARE).then(|| Score { reading, z: scaled[reading] / spare.sqrt() })
        };
        if self.is_judged_by_repeats() {
            let shares = self.repeat_shares().into_iter().enumerate();
            return Ok(worst(shares.filter_map(|(reading, share)| score(reading, 1.0 - share)), MOST_SUSPECTS));
        }
        let (spare_shares, margin) = if let Some(leverages) = plan.leverages()? {
            (1.0 - leverages, ROUNDED_SET_MARGIN)
        } else {
            let probes = plan.probes.count as f64;
            let mut spare_shares = Array1::zeros(sigmas.len());
            for residuals in plan.probe(sigmas.view())?.iter().flat_map(|noise| noise.residuals.outer_iter()) {
                spare_shares += &((&residuals / sigmas).pow2() / probes);
            }
            // Four standard errors of a probed score.
            (spare_shares, 1.0 + 4.0 / (2.0 * probes).sqrt())
        };
        let probed = spare_shares.into_iter().enumerate().filter_map(|(reading, spare)| score(reading, spare));
        let mut shortlist = worst(probed, 2 * MOST_SUSPECTS);
        shortlist.retain(|score| test.is_significant(margin * score.z));

        let states: Vec<usize> = shortlist.iter().map(|score| plan.schedule[score.reading]).collect();
        let influence = plan.influence_to(&plan.readings_of(&states)?, LEVERAGE_ACCURACY)?;
        let exact = shortlist.iter().zip(influence.outer_iter());
        Ok(worst(exact.filter_map(|(probed, row)| score(probed.reading, 1.0 - row[probed.reading])), MOST_SUSPECTS))
    }
}

fn worst(scores: impl Iterator<Item = Score>, count: usize) -> Vec<Score> {
    let mut scores: Vec<Score> = scores.collect();
    scores.sort_by(|a, b| b.z.abs().total_cmp(&a.z.abs()));
    scores.truncate(count);
    scores
}

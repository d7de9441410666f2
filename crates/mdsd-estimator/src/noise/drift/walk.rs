//! Fits a slow drift d(t) to the part of the readings that no operator explains.
//!
//! The drift is a line plus a random walk or an integrated random walk. On the run's time span, the principal
//! components of those are near enough to cosines whose variances fall as 1/k² and 1/k⁴. So each of the first few
//! cosines is passed once through the estimator, which shows how much of it the spare readings can see, and the
//! rest is a small ridge regression that is exact for any schedule. The cosines left out vary so fast that
//! they count as white noise.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use stokes_core::linalg;

use super::likelihood::Regression;
use super::shapes::Shapes;
use crate::Result;

/// Fewer spare readings cannot tell a line from a curve and both from the noise.
const LEAST_SPARE: usize = 4;
/// The least information on a ramp over the run, in 1/σ². With less, fitting it adds over 0.58σ to each reading.
const LEAST_INFORMATION: f64 = 0.25;

/// What a least-squares fit leaves of each row of values at a block of readings.
pub(crate) type Leftovers<'a> = dyn Fn(Range<usize>, Array2<f64>) -> Result<Array2<f64>> + Sync + 'a;

/// Some readings of one fit, as far as drift is concerned.
pub(crate) struct DriftProblem<'a> {
    /// Blocks that cover the readings, and that the fit treats each by itself.
    pub blocks: Vec<Range<usize>>,
    pub leftovers: &'a Leftovers<'a>,
    /// What the fit left of these readings, and the degrees of freedom of that.
    pub residuals: ArrayView1<'a, f64>,
    pub spare: usize,
    /// 1/σ, or any equal values if σ is unknown. A zero leaves a reading out.
    pub precisions: Array1<f64>,
    pub is_sigma_given: bool,
    pub times: &'a [f64],
    /// Reading j moves by `gains[j]` × d.
    pub gains: ArrayView1<'a, f64>,
}

/// The drift over those readings.
#[derive(Debug)]
pub(crate) struct Walk {
    /// d at each reading. Its mean over the readings is zero.
    pub values: Array1<f64>,
    /// The degrees of freedom that it took from the residuals.
    pub parameters: f64,
    /// The factor by which the drift's fastest part adds to a given σ.
    pub sigma_factor: f64,
    /// The mean square of its error in one reading.
    pub mean_square_error: f64,
    shapes: Shapes,
    gains: Array1<f64>,
    /// The posterior covariance of the shapes' coefficients.
    covariance: Array2<f64>,
}

impl Walk {
    /// The covariance that its error gives to quantities with this influence, of which `readings` are its own columns.
    pub fn covariance_through(&self, influence: &Array2<f64>, readings: &[usize]) -> Result<Array2<f64>> {
        let of_block = |block: Range<usize>| {
            let (readings, gains) = (&readings[block.clone()], self.gains.slice(s![block.clone()]));
            let own = |(row, column): (usize, usize)| influence[[row, readings[column]]] * gains[column];
            Ok(linalg::product(
                &Array2::from_shape_fn((influence.nrows(), readings.len()), own),
                self.shapes.at(block).t(),
            )?)
        };
        let sensitivities = sum_over(&Vec::from_iter(self.shapes.blocks()), of_block)?;
        Ok(linalg::product(&linalg::product(&sensitivities, &self.covariance)?, sensitivities.t())?)
    }

    /// For readings that were then multiplied by this factor.
    pub fn scale(&mut self, factor: f64) {
        self.covariance *= factor * factor;
        self.mean_square_error *= factor * factor;
    }
}

impl DriftProblem<'_> {
    /// `None` if the readings could not reveal a drift.
    pub fn solve(&self) -> Result<Option<Walk>> {
        // In this unit, a coefficient of 1 moves a typical reading by its σ.
        let unit = (&self.gains * &self.precisions).pow2().mean().unwrap_or(0.0).sqrt().recip();
        let can_tell = self.spare >= LEAST_SPARE && unit.is_finite();
        let Some(shapes) = can_tell.then(|| Shapes::new(self.times, unit)).flatten() else { return Ok(None) };
        let count = shapes.count();
        let products = sum_over(&self.blocks, |block| self.products(&shapes, block))?;
        let regression = Regression {
            information: products.slice(s![..count, ..count]).to_owned(),
            projections: products.slice(s![count, ..count]).to_owned(),
            squares: products[[count, count]],
            freedom: (self.spare - 1) as f64,
            readings: self.residuals.len(),
            is_sigma_given: self.is_sigma_given,
        };
        let is_visible = regression.information[[0, 0]] > LEAST_INFORMATION;
        let Some(best) = is_visible.then(|| regression.most_likely()).flatten() else { return Ok(None) };
        let covariance = &best.inverse * best.variance;
        let values = |block| (shapes.at(block) * best.coefficients.view().insert_axis(Axis(1))).sum_axis(Axis(0));
        Ok(Some(Walk {
            values: shapes.blocks().flat_map(values).collect(),
            parameters: (&best.inverse * &regression.information).sum(),
            sigma_factor: best.white_variance.sqrt(),
            mean_square_error: self.mean_square(&shapes, &covariance)?,
            gains: self.gains.to_owned(),
            shapes,
            covariance,
        }))
    }

    /// The inner products of the weighted residuals that each shape would leave in a block, and then of the true ones.
    fn products(&self, shapes: &Shapes, block: Range<usize>) -> Result<Array2<f64>> {
        let own = s![block.clone()];
        let mut visible = (self.leftovers)(block.clone(), shapes.at(block) * self.gains.slice(own))?;
        visible.push_row(self.residuals.slice(own)).expect("an entry for each reading");
        Ok(linalg::gram(&(visible * self.precisions.slice(own)))?)
    }

    /// What a sum of the shapes gives to a reading in the mean, if its coefficients have this covariance.
    fn mean_square(&self, shapes: &Shapes, covariance: &Array2<f64>) -> Result<f64> {
        let effects = shapes.sample() * self.gains.pow2().mean().unwrap_or(0.0).sqrt();
        Ok((linalg::product(covariance, &effects)? * &effects).sum() / effects.ncols() as f64)
    }
}

/// In a fixed order, so that it does not depend on the threads.
fn sum_over(blocks: &[Range<usize>], term: impl Fn(Range<usize>) -> Result<Array2<f64>> + Sync) -> Result<Array2<f64>> {
    fn halves(
        blocks: &[Range<usize>],
        term: &(dyn Fn(Range<usize>) -> Result<Array2<f64>> + Sync),
    ) -> Result<Array2<f64>> {
        if let [block] = blocks {
            return term(block.clone());
        }
        let (first, second) = blocks.split_at(blocks.len() / 2);
        let (first, second) = rayon::join(|| halves(first, term), || halves(second, term));
        Ok(first? + second?)
    }
    halves(blocks, &term)
}

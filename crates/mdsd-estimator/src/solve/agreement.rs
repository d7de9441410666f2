//! Whether later states read what all the other readings predict for them.
//!
//! Each one's squared residual is set against its mean square under seeded errors, which also give the scatter of that
//! ratio. A state that was chosen as an eigenvector of an estimate misses by more, since that estimate's eigenvalues
//! were pushed apart, and is allowed to.

use ndarray::{Array1, Array2, Axis};
use stokes_core::linalg;

use super::Solved;
use crate::Result;
use crate::arrays::largest;
use crate::solver::{Operator, PROBES};
use crate::uncertainty::Confidence;

/// A residual that keeps less of its state's variance is absorbed by the levels.
const LEAST_KEPT: f64 = 1e-10;
/// Readings with no noise at all, as a simulation's are, may miss by this many of a residual's roundings.
const ROUNDINGS: f64 = 1e3;

pub(super) struct Agreement {
    /// Those of the mean of the ratios.
    pub freedom: f64,
    /// That of a mean this large from the errors alone.
    pub chance: f64,
    /// The further variance of every state that would bring it down to 1.
    pub lacking: f64,
    /// The state that misses the most.
    pub worst: usize,
}

impl Agreement {
    /// The `probed` residuals are for these `variances`, which were estimated with `spare` degrees of freedom. The later
    /// states may be eigenvectors of `operator`, which is in the unit of the values. `None` if too few have a residual.
    pub fn of(
        solved: &Solved,
        probed: &Array2<f64>,
        variances: &Array1<f64>,
        spare: f64,
        operator: &Operator,
    ) -> Result<Option<Self>> {
        let (design, rounding) = (solved.design(), (ROUNDINGS * solved.rounding).powi(2));
        let mean_square = |state: usize| probed.column(state).pow2().mean().unwrap_or(0.0);
        let is_judged =
            |&state: &usize| solved.weights[state] > 0.0 && mean_square(state) > LEAST_KEPT * variances[state];
        let judged = Vec::from_iter((design.independent..design.states()).filter(is_judged));
        if judged.len() < 2 {
            return Ok(None);
        }
        let own = variances.select(Axis(0), &judged) + rounding;
        // The first set knows the mean far better than any one delay, so a common offset would drown all else.
        let weighted = |residuals: Array2<f64>| {
            let weighted = residuals / &own;
            &weighted - (weighted.sum_axis(Axis(1)) / own.len() as f64).insert_axis(Axis(1))
        };
        let probed = weighted(probed.select(Axis(1), &judged));
        let squares = weighted(solved.fit.residuals.select(Axis(0), &judged).insert_axis(Axis(0))).pow2();
        let expected = probed.pow2().sum_axis(Axis(0)) / PROBES as f64 + rounding / own.pow2();

        let (values, basis) = linalg::hermitian_eigen(&operator.dense())?;
        let jones = design.set.all_states().select(Axis(0), &judged);
        let overlaps = linalg::complex_product(&jones.mapv(|z| z.conj()), &basis)?.mapv(|z| z.norm_sqr());
        let ratio = |state: usize| {
            // A weighted residual's variance is one over that of the state's value less what the others predict for it.
            let predicted = (expected[state].recip() - own[state]).max(0.0);
            let allowance = 1.0 + squared_push(&values, largest(&overlaps.row(state)), predicted) * expected[state];
            squares[[0, state]] / (expected[state] * allowance)
        };
        // The reciprocal of a mean of squares is biased.
        let ratios = Array1::from_shape_fn(judged.len(), ratio) * (1.0 - 2.0 / PROBES as f64);
        let ratio = ratios.mean().unwrap_or(0.0);
        let freedom = freedom_of_mean(probed)?;
        let confidence = Confidence::estimated(spare.min(freedom * PROBES as f64));
        let chance = confidence.chance_of_excess(ratio.min(1e100), (freedom as usize).max(1));
        Ok(Some(Self { freedom, chance, lacking: lacking(&ratios, &expected), worst: judged[largest(&ratios)] }))
    }
}

/// A further variance enters a state's value and what is predicted for it. `precisions` are those of their difference.
fn lacking(ratios: &Array1<f64>, precisions: &Array1<f64>) -> f64 {
    /// Newton's steps rise to the root of a concave function, and these many reach it from zero.
    const STEPS: usize = 12;
    let mut variance = 0.0;
    for _ in 0..STEPS {
        let shares = (2.0 * variance * precisions + 1.0).recip();
        let left = ratios * &shares;
        let mean = left.mean().unwrap_or(0.0);
        let slope = 2.0 * (left * shares * precisions).mean().unwrap_or(0.0);
        variance += (mean * (mean - 1.0) / slope).max(0.0);
    }
    variance
}

/// The square of how far errors of this variance may have pushed an estimate's eigenvalue from what its eigenvector
/// reads: twice the repulsion of the distant eigenvalues, and up to one variance for each close one.
fn squared_push(values: &Array1<f64>, mode: usize, variance: f64) -> f64 {
    let gaps = || (0..values.len()).filter(|&other| other != mode).map(|other| values[mode] - values[other]);
    let nearness = |gap: f64| variance / (gap * gap + variance + f64::MIN_POSITIVE);
    let push: f64 = gaps().map(|gap| 2.0 * gap * nearness(gap)).sum();
    push * push + variance * gaps().map(nearness).sum::<f64>()
}

/// Satterthwaite's for the mean of the columns' normalized squares, from their correlations among these samples.
fn freedom_of_mean(mut samples: Array2<f64>) -> Result<f64> {
    let (count, columns) = (samples.nrows() as f64, samples.ncols() as f64);
    samples /= &samples.pow2().sum_axis(Axis(0)).sqrt();
    // Chance alone gives each pair of columns a squared correlation of one over the number of samples.
    let squares = linalg::gram(&samples)?.pow2().sum() - columns * (columns - 1.0) / count;
    Ok(columns * columns / squares.max(columns))
}

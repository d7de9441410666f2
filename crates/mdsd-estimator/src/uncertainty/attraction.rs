//! Undoes the attraction that reading an estimate's own modes causes among the eigenvalues.
//!
//! Those readings fix the diagonal in the estimate's basis, and leave the entry between modes i and j as uncertain as it
//! was. The true entry pushes the true eigenvalues apart, and the estimate lacks it. If its variance passes the
//! diagonal's by uᵢⱼ, the push on eigenvalue i is Σⱼ uᵢⱼ/(λᵢ − λⱼ), on top of what [`repulsion`](super::repulsion)
//! brackets. This follows from the likelihood alone, so it does not matter how the states were chosen.
//!
//! Where gaps are small, that sum is integrated over the variance, as the mean of Dyson's Brownian motion, J. Math.
//! Phys. 3, 1191 (1962). The entries may then also be truly smaller than their variance, down to none if the modes
//! are degenerate, so there is a least push and a greatest.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip};
use num_complex::Complex64;

use super::Confidence;
use super::repulsion::{SURE_OF_SIGMA, ascending_fit};
use crate::{Result, parallel};

/// The variance grows by √2 with each step, so the first is 2⁻¹⁶ of all: too little to matter even at no gap.
const STEPS: i32 = 32;

/// The variances of an operator's entries in its own eigenbasis.
#[derive(Debug, Clone)]
pub(crate) struct EntryVariances {
    /// Entry (i, j) is what pushes eigenvalue i. The diagonal is zero.
    pub pairs: Array2<f64>,
    /// The square roots of the diagonal's, without the error that all eigenvalues share.
    pub scales: Vec<f64>,
}

impl EntryVariances {
    /// Each of `count` samples is two matrices. The product of their entries (i, j) and (j, i) pushes eigenvalue i.
    pub fn of(count: usize, sample: impl Fn(usize) -> Result<[Array2<Complex64>; 2]> + Sync) -> Result<Self> {
        let squares = |index: usize| {
            let [rows, columns] = sample(index)?;
            let mut squares = Zip::from(&rows).and(columns.t()).map_collect(|a, b| (a * b).norm());
            let diagonal = rows.diag().mapv(|z| z.re);
            squares.diag_mut().assign(&(&diagonal - diagonal.mean().unwrap_or(0.0)).pow2());
            Ok(squares)
        };
        let all: Result<Vec<Array2<f64>>> = parallel::try_map(0..count, squares);
        let mut pairs = all?.into_iter().reduce(|sum, part| sum + part).expect("there is a probe") / count as f64;
        let modes = pairs.nrows() as f64;
        let scales = pairs.diag().iter().map(|variance| (variance * modes / (modes - 1.0).max(1.0)).sqrt()).collect();
        pairs.diag_mut().fill(0.0);
        Ok(Self { pairs, scales })
    }

    /// The largest share that is left, in any eigenvalue, of an error that the first set gave to all entries alike.
    pub fn first_share(&self) -> f64 {
        let largest = self.pairs.map_axis(Axis(1), |row| row.fold(0.0, |largest: f64, &own| largest.max(own)));
        let share = |(scale, &largest): (&f64, &f64)| if largest > 0.0 { scale * scale / largest } else { 0.0 };
        self.scales.iter().zip(&largest).map(share).fold(0.0, f64::max).min(1.0)
    }

    /// By how much each pair's variance passes this multiple of its diagonal's.
    fn excess(&self, multiple: f64) -> Array2<f64> {
        Array2::from_shape_fn(self.pairs.dim(), |(i, j)| {
            (self.pairs[[i, j]] - multiple * self.scales[i] * self.scales[j]).max(0.0)
        })
    }
}

/// How far each of some ascending eigenvalues lies from where it would be without the attraction.
pub(crate) struct Attraction {
    pub least: Array1<f64>,
    pub greatest: Array1<f64>,
    /// What to add to the estimates, which keeps their order and their mean. It is less by the repulsion that remains.
    pub correction: Array1<f64>,
    /// Those of the pushes about their means.
    pub variances: Array1<f64>,
}

impl Attraction {
    /// The variances have these degrees of freedom.
    pub fn new(values: ArrayView1<'_, f64>, entries: &EntryVariances, freedom: f64) -> Self {
        let confidence = Confidence::estimated(freedom);
        let excess = entries.excess(1.0);
        let full = &values + pushes(values, &excess);
        // An entry keeps about as much of its variance as the pair's squared gap has of its own after the push.
        let kept = Array2::from_shape_fn(excess.dim(), |(i, j)| {
            ((values[i] - values[j]).powi(2) / ((full[i] - full[j]).powi(2) + f64::MIN_POSITIVE)).min(1.0)
        });
        let corrected = &values + pushes(values, &(entries.excess(2.0) * kept.sqrt()));
        let correction = Array1::from(ascending_fit(&corrected.to_vec())) - values;
        let variance = |i: usize| {
            let sum: f64 = (0..values.len()).map(|j| push_variance(excess[[i, j]], values[i] - values[j])).sum();
            // No eigenvalue scatters by more than the entries do, however many close modes push it.
            sum.min(excess.row(i).fold(0.0, |largest, &own| own.max(largest)))
        };
        Self {
            least: pushes(values, &(&excess * kept * confidence.variance_factor(1.0 - SURE_OF_SIGMA))),
            greatest: pushes(values, &(&excess * confidence.variance_factor(SURE_OF_SIGMA))),
            correction: &correction - correction.mean().unwrap_or(0.0),
            variances: (0..values.len()).map(variance).collect(),
        }
    }
}

/// That of the push by one entry. Its square is exponential, and the pair's gap becomes √(gap² + 4 × that square).
pub(crate) fn push_variance(excess: f64, gap: f64) -> f64 {
    if excess > 0.0 { excess * excess / (gap * gap + 4.0 * excess) } else { 0.0 }
}

fn pushes(values: ArrayView1<'_, f64>, variances: &Array2<f64>) -> Array1<f64> {
    let mut pushed = values.to_owned();
    let mut done = 0.0;
    for step in 1..=STEPS {
        let share = std::f64::consts::SQRT_2.powi(step - STEPS) - done;
        done += share;
        let push = |i: usize, j: usize| {
            let variance = share * variances[[i, j]];
            let half_gap = 0.5 * (pushed[i] - pushed[j]);
            let side = if half_gap == 0.0 { i as f64 - j as f64 } else { half_gap };
            // Exact for a lone pair.
            ((half_gap * half_gap + variance).sqrt() - half_gap.abs()).copysign(side)
        };
        pushed = (0..values.len()).map(|i| pushed[i] + (0..values.len()).map(|j| push(i, j)).sum::<f64>()).collect();
    }
    pushed - values
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use stokes_core::{linalg, random};

    use super::*;

    #[test]
    fn the_pushes_are_those_of_random_entries_from_no_gap_to_wide_ones() {
        const MODES: usize = 12;
        const DRAWS: usize = 2000;
        let mut rng = random::seeded(1, 0);
        let variances = 1.0 - Array2::<f64>::eye(MODES);
        for gap in [0.0, 1.0, 10.0] {
            let values = Array1::from_shape_fn(MODES, |mode| gap * mode as f64);
            let mut mean = -&values;
            for _ in 0..DRAWS {
                let entries = variances.mapv(|variance| variance * random::complex_normal(&mut rng));
                let hermitian = linalg::hermitian_part(&entries).unwrap() * 2_f64.sqrt();
                let operator = hermitian + Array2::from_diag(&values.mapv(Complex64::from));
                mean += &(linalg::hermitian_eigen(&operator).unwrap().0 / DRAWS as f64);
            }
            close!(pushes(values.view(), &variances), mean, epsilon = 0.1 * mean[MODES - 1]);
        }
    }
}

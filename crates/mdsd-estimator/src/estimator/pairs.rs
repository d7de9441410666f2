//! How the readings move eigenvalues, from their left and right eigenvectors.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::Result;
use crate::estimator::groups::Group;
use crate::estimator::plan::{Plan, Quantities};

/// Eigenvalue k moves by row k of `lefts`, times a perturbation, times column k of `rights`.
///
/// All the plans that one value is used with must be for the same states and mode groups.
pub(crate) struct Pairs {
    pub(crate) lefts: Array2<Complex64>,
    pub(crate) rights: Array2<Complex64>,
    /// The derivative of each l T r by each value of the set's SIC, which all weights and factors share.
    pub(super) on_sic: OnceLock<Array2<Complex64>>,
    /// The same for each of several turned copies of a SIC.
    pub(super) on_copies: OnceLock<Vec<Array2<Complex64>>>,
    /// The same pairs for A†TA, which the nominal set measures behind a converter A.
    pub(super) nominal: OnceLock<Box<Pairs>>,
    /// The indices of those that reach each mode group, and their parts in it.
    in_groups: OnceLock<Vec<(Vec<usize>, Pairs)>>,
}

impl Pairs {
    pub(crate) fn new(lefts: Array2<Complex64>, rights: Array2<Complex64>) -> Self {
        Self {
            lefts,
            rights,
            on_sic: OnceLock::new(),
            on_copies: OnceLock::new(),
            nominal: OnceLock::new(),
            in_groups: OnceLock::new(),
        }
    }

    /// For a block-diagonal T, l T r is the sum of these pairs' products with the blocks.
    pub(super) fn in_groups(&self, groups: &[Group]) -> &[(Vec<usize>, Self)] {
        let part = |Group { modes, .. }: &Group| {
            let (lefts, rights) = (self.lefts.slice(s![.., modes.clone()]), self.rights.slice(s![modes.clone(), ..]));
            let reaches = |&pair: &usize| lefts.row(pair).iter().any(|&entry| entry != Complex64::ZERO);
            let own: Vec<usize> = (0..lefts.nrows()).filter(reaches).collect();
            let part = Self::new(lefts.select(Axis(0), &own), rights.select(Axis(1), &own));
            (own, part)
        };
        self.in_groups.get_or_init(|| groups.iter().map(part).collect())
    }

    /// `factor` |r⟩⟨l| of one pair, whose trace with T is `factor` l T r.
    pub(super) fn dyad(&self, pair: usize, factor: Complex64) -> Array2<Complex64> {
        &self.rights.column(pair).insert_axis(Axis(1)) * &(&self.lefts.row(pair) * factor)
    }

    /// The real parts of the differential eigenvalues and then of their mean, when the
    /// perturbation of eigenvalue k is `factor(k)` times that of a fit.
    pub(crate) fn quantities(&self, factor: impl Fn(usize) -> Complex64 + Sync) -> Result<Quantities> {
        let (count, modes) = self.lefts.dim();
        let shares = Array1::from_shape_fn(count, |k| factor(k) / count as f64);
        let mean = linalg::complex_product(&(&self.rights * &shares), &self.lefts)?;
        Quantities::traces(modes, count + 1, |k| if k < count { self.dyad(k, factor(k)) - &mean } else { mean.clone() })
    }

    /// The influence of each reading on those [`quantities`](Self::quantities).
    pub(crate) fn influence(&self, plan: &Plan, factor: impl Fn(usize) -> Complex64 + Sync) -> Result<Array2<f64>> {
        match self.quick_influence(plan, &factor)? {
            Some(influence) => Ok(influence),
            None => plan.influence(&self.quantities(factor)?),
        }
    }

    /// The same, unless that takes a solve of the whole operator for each quantity.
    pub(crate) fn quick_influence(
        &self,
        plan: &Plan,
        factor: impl Fn(usize) -> Complex64,
    ) -> Result<Option<Array2<f64>>> {
        let count = self.lefts.nrows();
        let factors: Vec<Complex64> = (0..count).map(factor).collect();
        let mut by_state = linalg::zeros(count + 1, plan.set.shots())?;
        let (mut of_pairs, mut of_mean) = by_state.view_mut().split_at(Axis(0), count);
        if !plan.inversion.write_pair_influence(self, &factors, of_pairs.view_mut())? {
            return Ok(None);
        }
        // A few columns at a time stay in the cache between the two passes.
        const COLUMNS_AT_ONCE: usize = 512;
        let means = of_mean.axis_chunks_iter_mut(Axis(1), COLUMNS_AT_ONCE);
        for (mut of_pairs, mut mean) in of_pairs.axis_chunks_iter_mut(Axis(1), COLUMNS_AT_ONCE).zip(means) {
            of_pairs.outer_iter().for_each(|row| mean.row_mut(0).scaled_add(1.0 / count as f64, &row));
            of_pairs -= &mean;
        }
        Ok(Some(plan.by_reading(by_state)))
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use stokes_core::{LaunchSet, random};

    use super::*;
    use crate::Estimator;
    use crate::estimator::solver::FULL_ACCURACY;

    #[test]
    fn the_quick_influence_is_that_of_whole_solves() {
        let mut rng = random::seeded(1, 0);
        let optimal = special_sets::optimal(8).unwrap();
        let round = |x: f64| (x * 1e6).round();
        let rounded = optimal.all_states().mapv(|z| Complex64::new(round(z.re), round(z.im)));
        let crosstalk = Array2::from_shape_simple_fn((8, 8), || 0.05 * random::complex_normal(&mut rng));
        let grouped = |sizes: [usize; 3]| {
            let set = special_sets::Groups::new(sizes).unwrap().kind(special_sets::Kind::Optimal).build().unwrap();
            Estimator::builder(&set).groups(sizes).schedule((0..set.shots()).rev().chain([0, 0, 9]))
        };
        let cases = [
            (grouped([1, 3, 7]), 1e-12),
            (grouped([8, 2, 9]), 1e-12),
            (Estimator::builder(&optimal), 1e-12),
            (Estimator::builder(&special_sets::sic(8).unwrap()).schedule((0..70).rev().chain(3..30)), 1e-12),
            (Estimator::builder(&special_sets::full_sic(8).unwrap()), 1e-12),
            (
                Estimator::builder(&special_sets::full_sic(8).unwrap().with_copies(3, 1).unwrap()).own_errors(true),
                1e-12,
            ),
            (Estimator::builder(&optimal).converter(&(crosstalk + Array2::<Complex64>::eye(8))), 1e-12),
            (Estimator::builder(&LaunchSet::normalized(rounded).unwrap()), 1e-5),
        ];
        for (builder, tolerance) in cases {
            let estimator = builder.build().unwrap();
            // Fewer pairs than modes, as when some modes are dark.
            let [lefts, rights] = [(); 2].map(|()| random::states(estimator.set().modes(), 6, &mut rng).unwrap());
            let pairs = Pairs::new(lefts, rights.reversed_axes());
            for spread in [0.0, 0.5] {
                let sigma = || (spread * random::normal(&mut rng)).exp();
                let sigmas = Array1::from_shape_simple_fn(estimator.reading_count(), sigma);
                let plan = estimator.with_sigmas(&sigmas).unwrap().plan;
                let factor = |k: usize| Complex64::cis(k as f64 + spread);
                let expected = plan.influence_to(&pairs.quantities(factor).unwrap(), FULL_ACCURACY).unwrap();
                close!(pairs.quick_influence(&plan, factor).unwrap().unwrap(), expected, epsilon = tolerance);
            }
        }
    }
}

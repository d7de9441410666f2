//! The variances of an operator's entries in closed form, and the bounds on its eigenvectors that they give.
//!
//! If each entry of E and F has the covariance m with its like, and none with another, then for the terms A E B and C F D
//! the entries (j, k) have the covariance m (AC†)ⱼⱼ (D†B)ₖₖ, and (j, k) and (k, j) have the mean product m (AD)ⱼⱼ (CB)ₖₖ.
//! That holds for a SIC whose states are equally noisy. For another set, m is the mean on the diagonal of E, or off it.

use std::cell::LazyCell;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stokes_core::linalg::{self, adjoint, complex_product};
use stokes_core::simd::vectorized;

use super::Eigenvectors;
use super::draws::Moments;
use super::terms::{Linearized, Term};
use crate::Result;
use crate::solver::{groups, two_c_squared};
use crate::spectrum::{Basis, RESOLVED};
use crate::uncertainty::{Confidence, Spectrum};

/// The 95 % quantile of the normal distribution.
const ONE_SIDED_QUANTILE: f64 = 1.644_853_626_951_472;

#[derive(Debug, Clone)]
pub(crate) struct Entries {
    pub blocks: Vec<BlockErrors>,
    /// As in [`Linearized`].
    pub scale: f64,
    pub coupling: f64,
    pub between_groups: f64,
    pub confidence: Confidence,
}

#[derive(Debug, Clone)]
pub(crate) struct BlockErrors {
    /// For the entries of the Hermitian part, and of any anti-Hermitian one.
    pub parts: Vec<Array2<f64>>,
    /// Entry (k, j) is that of lₖ δ rⱼ, for the unit right eigenvectors r and the left ones l.
    pub between_modes: Array2<f64>,
    /// As in [`Moments`]. Errors that come from a few states scatter more than even ones.
    pub unevenness: f64,
}

/// Two terms, and the m above off the diagonal and on it.
type Moment = ([Term; 2], [f64; 2]);

impl Linearized<'_> {
    pub(super) fn entries(&self, basis: &Basis) -> Result<Entries> {
        let block = |(group, (vectors, own)): (usize, (&Array2<Complex64>, &Moments))| {
            // Two different terms count twice, once for each order.
            let pairs = own.covariance.indexed_iter().filter(|((t, u), _)| t <= u);
            let mut moments = Vec::from_iter(pairs.map(|((t, u), m)| {
                ([self.fitted[t], self.fitted[u]], own.unit.map(|unit| unit * m * if t == u { 1.0 } else { 2.0 }))
            }));
            moments.extend(self.unknown.iter().map(|(term, variances)| ([*term; 2], [variances[group]; 2])));
            let mut errors = self.block_errors(group, basis, &moments)?;
            // The states that mix two modes have the largest errors of direction, and count the most in the entry between them.
            let size = vectors.nrows() as f64;
            errors.between_modes *= 1.0 + 2.0 * own.of_launch / (size * (size + 3.0));
            Ok(BlockErrors { unevenness: own.unevenness, ..errors })
        };
        let moments = self.draws.moments()?;
        Ok(Entries {
            blocks: basis.blocks.iter().zip(&moments).enumerate().map(block).collect::<Result<_>>()?,
            scale: self.scale,
            coupling: self.coupling,
            between_groups: self.variance_between_groups(),
            confidence: self.confidence,
        })
    }

    fn block_errors(&self, group: usize, basis: &Basis, moments: &[Moment]) -> Result<BlockErrors> {
        let rights = &basis.blocks[group];
        let lefts = if self.is_complex { basis.duals()?[group].clone() } else { adjoint(rights) };
        let [own_lefts, own_rights] =
            [&self.sides.lefts, &self.sides.rights].map(|all| all.iter().map(|own| &own.blocks[group]));
        // Each left operator is kept transposed, so that all the sums run down columns.
        let plain: [Vec<_>; 2] = [
            own_lefts.clone().map(|own| own.t().as_standard_layout().into_owned()).collect(),
            own_rights.clone().map(|own| own.as_standard_layout().into_owned()).collect(),
        ];
        let rotated: [Vec<_>; 2] = [
            own_lefts.map(|own| complex_product(own.t(), lefts.t())).collect::<stokes_core::Result<_>>()?,
            own_rights.map(|own| complex_product(own, rights)).collect::<stokes_core::Result<_>>()?,
        ];
        let squares = |[lefts, rights]: &[Vec<Array2<Complex64>>; 2]| {
            let [lefts, rights] = [lefts, rights].map(|own| column_products(own, own, true));
            summed(moments, |t, u| {
                (t.factor * u.factor.conj(), [&lefts[[t.left, u.left]], &rights[[t.right, u.right]]])
            })
        };
        let (own, mixed) = (squares(&plain)?, column_products(&plain[0], &plain[1], false));
        let mirrored =
            summed(moments, |t, u| (t.factor * u.factor, [&mixed[[t.left, u.right]], &mixed[[u.left, t.right]]]))?;
        let part = |sign: f64| 0.25 * (&own + &own.t() + sign * (&mirrored + &mirrored.t()));
        Ok(BlockErrors {
            unevenness: 0.0,
            parts: [1.0, -1.0].into_iter().take(1 + usize::from(self.is_complex)).map(part).collect(),
            between_modes: squares(&rotated)?,
        })
    }
}

/// For each of the `first` matrices and each of the `second`, which may be `conjugated`, the sum of each column of their
/// product entry by entry. Only those that are asked for are computed.
fn column_products<'a>(
    first: &'a [Array2<Complex64>],
    second: &'a [Array2<Complex64>],
    conjugated: bool,
) -> Array2<LazyCell<Vec<Complex64>, impl FnOnce() -> Vec<Complex64> + 'a>> {
    let sums = move |pair: [&Array2<Complex64>; 2]| {
        let mut sums = vec![Complex64::ZERO; pair[0].ncols()];
        let [a, b] = pair.map(|own| own.as_slice().expect("standard layout").chunks(own.ncols().max(1)));
        let sign = if conjugated { -1.0 } else { 1.0 };
        vectorized(
            #[inline(always)]
            || {
                for (a, b) in a.zip(b) {
                    for (sum, (a, b)) in sums.iter_mut().zip(a.iter().zip(b)) {
                        *sum += a * Complex64::new(b.re, sign * b.im);
                    }
                }
            },
        );
        sums
    };
    Array2::from_shape_fn((first.len(), second.len()), |(one, other)| {
        LazyCell::new(move || sums([&first[one], &second[other]]))
    })
}

/// Σ m Re(c xⱼ yₖ), where each pair of terms has its `factors` c, x and y.
fn summed<'a>(
    moments: &[Moment],
    factors: impl Fn(Term, Term) -> (Complex64, [&'a Vec<Complex64>; 2]),
) -> Result<Array2<f64>> {
    let all = Vec::from_iter(moments.iter().map(|&([t, u], moment)| (factors(t, u), moment)));
    let size = all[0].0.1[0].len();
    let (mut rows, mut columns) = (Array2::zeros((2 * all.len(), size)), Array2::zeros((2 * all.len(), size)));
    let mut diagonal = Array1::zeros(size);
    for (index, ((factor, [xs, ys]), [off, on])) in all.into_iter().enumerate() {
        for (j, (x, y)) in xs.iter().map(|x| factor * x).zip(ys).enumerate() {
            (rows[[2 * index, j]], rows[[2 * index + 1, j]]) = (off * x.re, -off * x.im);
            (columns[[2 * index, j]], columns[[2 * index + 1, j]]) = (y.re, y.im);
            diagonal[j] += on * (x * y).re;
        }
    }
    let mut sum = linalg::product(rows.t(), &columns)?;
    sum.diag_mut().assign(&diagonal);
    Ok(sum)
}

impl Entries {
    /// The variances of a `part` of the Stokes vector, which has these `components`.
    pub(super) fn of_components(&self, part: usize, components: &Array1<f64>) -> Array1<f64> {
        let blocks = Vec::from_iter(self.blocks.iter().map(|block| &block.parts[part]));
        let diagonal = Vec::from_iter(blocks.iter().flat_map(|block| block.diag()).copied());
        let (modes, mut earlier) = (diagonal.len(), 0.0);
        // A diagonal Gell-Mann matrix is diag(1, …, 1, −level, 0, …), scaled to the norm √2.
        let of_level = |level: usize| {
            earlier += diagonal[level - 1];
            (earlier + (level * level) as f64 * diagonal[level]) / (level * (level + 1)) as f64
        };
        let mut variances = Vec::from_iter((1..modes).map(of_level));
        let between = if part == 0 { self.between_groups } else { 0.0 };
        for (block, own) in blocks.iter().zip(groups::ranges(&Vec::from_iter(blocks.iter().map(|own| own.nrows())))) {
            for (row, entries) in block.outer_iter().enumerate() {
                variances.extend(entries.iter().skip(row + 1).flat_map(|&variance| [variance; 2]));
                variances.extend(std::iter::repeat_n(between, 2 * (modes - own.end)));
            }
        }
        Array1::from(variances) * two_c_squared(modes).expect("a set's number of modes")
            + components.pow2() * self.scale
    }

    /// To first order, mode j turns toward mode k by the entry between them over their gap, and so by an angle whose squared
    /// tangent is a sum of exponential variables. Turns within its cluster do not count.
    pub(super) fn overlap_bounds(&self, modes: &Eigenvectors<'_>) -> Result<Array1<f64>> {
        let Eigenvectors { values, basis, clusters } = modes;
        let (groups, real_parts) = (basis.groups(), values.mapv(|value| value.re));
        let spectrum = Spectrum { values: real_parts.view(), groups: &groups };
        let own_clusters = Vec::from_iter(clusters.iter().flat_map(|own| own.clone().map(move |_| own)));
        let mut bounds = Array1::zeros(values.len());
        for ((vectors, indices), errors) in basis.blocks.iter().zip(&basis.indices).zip(&self.blocks) {
            let overlaps = linalg::complex_product(&adjoint(vectors), vectors)?;
            for (column, &mode) in indices.iter().enumerate() {
                let (variances, overlaps) = (errors.between_modes.column(column), overlaps.row(column));
                let is_outside = |other: &usize| !own_clusters[mode].contains(other);
                let squared_gap = |other: usize| (values[mode] - values[other]).norm_sqr();
                // The true gap may be less by its own error, which is under a quarter of it between resolved modes.
                let least_squared_gap = |k: usize| {
                    let gap = squared_gap(indices[k]).sqrt();
                    (gap - (variances[column] + errors.between_modes[[k, k]]).max(0.0).sqrt().min(gap / RESOLVED))
                        .powi(2)
                };
                let within = (0..indices.len()).filter(|&k| is_outside(&indices[k]));
                let within =
                    within.map(|k| variances[k].max(0.0) * (1.0 - overlaps[k].norm_sqr()) / least_squared_gap(k));
                // All of its coupling may be with the nearest mode of another group.
                let gap = || spectrum.gap_to_another_group(mode, own_clusters[mode].clone());
                let coupled = if self.coupling > 0.0 { self.coupling / gap().powi(2) } else { 0.0 };
                bounds[mode] =
                    (1.0 + upper_quantile(within.chain([coupled]), errors.unevenness, self.confidence)).recip();
            }
        }
        Ok(bounds)
    }
}

/// The 95 % quantile of a sum of exponential variables whose means are known with this confidence. It is that of the F
/// distribution with the sum's first two moments, by Paulson, Ann. Math. Statist. 13, 233 (1942).
fn upper_quantile(means: impl Iterator<Item = f64>, unevenness: f64, confidence: Confidence) -> f64 {
    /// With fewer degrees of freedom that approximation has no root.
    const LEAST_FREEDOM: f64 = 1.5;
    let [mean, variance] = means.fold([0.0; 2], |[sum, squares], own| [sum + own, squares + own * own]);
    let a = if variance > 0.0 { (variance / (mean * mean) + 2.0 * unevenness).min(2.0) / 9.0 } else { 0.0 };
    let (b, square) = (2.0 / (9.0 * confidence.degrees_of_freedom.max(LEAST_FREEDOM)), ONE_SIDED_QUANTILE.powi(2));
    let [of_sum, of_scale] = [a, b].map(|own| (1.0 - own).powi(2) - square * own);
    let middle = (1.0 - a) * (1.0 - b);
    mean * ((middle + (middle * middle - of_sum * of_scale).max(0.0).sqrt()) / of_scale).powi(3)
}

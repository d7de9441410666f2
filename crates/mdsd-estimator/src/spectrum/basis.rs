//! The eigenvectors of an operator, block by block.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use stokes_core::jones;
use stokes_core::linalg::{self, adjoint, complex_inverse, complex_product};

use crate::Result;
use crate::arrays::largest;
use crate::cache::cached;
use crate::solver::{Operator, Pairs};

#[derive(Debug, Clone)]
pub(crate) struct Basis {
    /// Each has a row for each mode of its group, and a column for each eigenvector. There may be fewer of those.
    pub blocks: Vec<Array2<Complex64>>,
    /// For each block, its columns' positions among the ascending eigenvalues of all the blocks.
    pub indices: Vec<Vec<usize>>,
    /// By groups nearly all of it is zero, so it is made only for whoever asks.
    dense: OnceLock<Array2<Complex64>>,
    duals: OnceLock<Vec<Array2<Complex64>>>,
}

impl PartialEq for Basis {
    fn eq(&self, other: &Self) -> bool {
        self.blocks == other.blocks && self.indices == other.indices
    }
}

impl Basis {
    fn new(blocks: Vec<Array2<Complex64>>, indices: Vec<Vec<usize>>) -> Self {
        Self { blocks, indices, dense: OnceLock::new(), duals: OnceLock::new() }
    }

    pub fn whole(vectors: Array2<Complex64>) -> Self {
        let indices = vec![(0..vectors.ncols()).collect()];
        Self::new(vec![vectors], indices)
    }

    /// From each block's eigenvalues and eigenvectors. All the values are returned, ascending by their `rank`.
    pub fn merged<T: Copy>(solutions: Vec<(Array1<T>, Array2<Complex64>)>, rank: fn(T) -> f64) -> (Array1<T>, Self) {
        let (values, blocks): (Vec<_>, Vec<_>) = solutions.into_iter().unzip();
        let of_blocks = values.iter().enumerate().flat_map(|(block, own)| own.iter().map(move |&value| (value, block)));
        let mut all = Vec::from_iter(of_blocks);
        all.sort_by(|a, b| rank(a.0).total_cmp(&rank(b.0)));
        let mut indices = vec![Vec::new(); blocks.len()];
        all.iter().enumerate().for_each(|(index, &(_, block))| indices[block].push(index));
        (all.into_iter().map(|(value, _)| value).collect(), Self::new(blocks, indices))
    }

    pub fn of_hermitian(operator: &Operator) -> Result<(Array1<f64>, Self)> {
        let solutions =
            operator.blocks.iter().map(|block| Ok(linalg::hermitian_eigen(block)?)).collect::<Result<_>>()?;
        Ok(Self::merged(solutions, |value| value))
    }

    pub fn count(&self) -> usize {
        self.indices.iter().map(Vec::len).sum()
    }

    /// The block of each eigenvector.
    pub fn groups(&self) -> Vec<usize> {
        let mut groups = vec![0; self.count()];
        self.indices.iter().enumerate().for_each(|(block, own)| own.iter().for_each(|&index| groups[index] = block));
        groups
    }

    /// Each block, with its own of these values.
    pub fn with<'a, T: Copy>(
        &'a self,
        values: &'a Array1<T>,
    ) -> impl Iterator<Item = (&'a Array2<Complex64>, Array1<T>)> {
        self.blocks.iter().zip(self.indices.iter().map(|own| own.iter().map(|&index| values[index]).collect()))
    }

    /// All the eigenvectors, as columns.
    pub fn dense(&self) -> &Array2<Complex64> {
        if let [whole] = &self.blocks[..] {
            return whole;
        }
        self.dense.get_or_init(|| {
            let mut dense = Array2::zeros((self.blocks.iter().map(Array2::nrows).sum(), self.count()));
            let mut start = 0;
            for (block, indices) in self.blocks.iter().zip(&self.indices) {
                let rows = start..start + block.nrows();
                indices
                    .iter()
                    .zip(block.columns())
                    .for_each(|(&index, own)| dense.slice_mut(s![rows.clone(), index]).assign(&own));
                start = rows.end;
            }
            dense
        })
    }

    /// For each block, the rows that are dual to its eigenvectors, within their span. They are kept until they are [forgotten](Self::forget_duals).
    pub fn duals(&self) -> Result<&[Array2<Complex64>]> {
        let of_block = |rights: &Array2<Complex64>| match rights.dim() {
            (rows, 0) => Ok(Array2::zeros((0, rows))),
            _ if rights.is_square() => complex_inverse(rights),
            _ => complex_product(&complex_inverse(&complex_product(&adjoint(rights), rights)?)?, &adjoint(rights)),
        };
        Ok(cached(&self.duals, || self.blocks.iter().map(of_block).collect())?)
    }

    pub fn forget_duals(&mut self) {
        self.duals.take();
    }

    /// For each eigenvector, the mode that has the most of its power, and that share.
    pub fn strongest_components(&self) -> Vec<(usize, f64)> {
        let (mut strongest, mut start) = (vec![(0, 0.0); self.count()], 0);
        for (block, indices) in self.blocks.iter().zip(&self.indices) {
            for (&index, shares) in indices.iter().zip(block.mapv(|z| z.norm_sqr()).columns()) {
                strongest[index] = (start + largest(&shares), shares[largest(&shares)]);
            }
            start += block.nrows();
        }
        strongest
    }

    /// Without so many of the first eigenvectors.
    pub fn without_first(&self, count: usize) -> Self {
        let indices = Vec::from_iter(
            self.indices.iter().map(|own| Vec::from_iter(own.iter().filter_map(|index| index.checked_sub(count)))),
        );
        let kept = |(block, kept): (&Array2<Complex64>, &Vec<usize>)| {
            block.slice(s![.., block.ncols() - kept.len()..]).to_owned()
        };
        Self::new(self.blocks.iter().zip(&indices).map(kept).collect(), indices)
    }

    /// For orthonormal eigenvectors, which are their own left ones.
    pub fn pairs(&self) -> Vec<Pairs> {
        let of_block =
            |(block, own): (&Array2<Complex64>, &Vec<usize>)| Pairs::new(own.clone(), adjoint(block), block.clone());
        self.blocks.iter().zip(&self.indices).map(of_block).collect()
    }

    /// The Hermitian operator that has them, with these eigenvalues.
    pub fn compose(&self, values: &Array1<f64>) -> Operator {
        let block = |(vectors, own): (&Array2<Complex64>, Array1<f64>)| {
            linalg::compose(vectors, own).expect("one for each mode")
        };
        Operator { blocks: self.with(values).map(block).collect() }
    }

    /// The states that a converter turns into these, given the inverse of its matrix.
    pub fn to_launch(&self, inverse: &Operator) -> Result<Self> {
        let block = |(own, inverse): (&Array2<Complex64>, _)| Ok(states_to_launch(own.t(), inverse)?.reversed_axes());
        let blocks = self.blocks.iter().zip(&inverse.blocks).map(block).collect::<Result<_>>()?;
        Ok(Self::new(blocks, self.indices.clone()))
    }
}

/// A perturbation's entries between the eigenvectors of all the blocks.
pub(super) fn entries(pairs: &[Pairs], perturbation: &Operator) -> Result<Array2<Complex64>> {
    let mut entries = Array2::zeros([pairs.iter().map(|own| own.indices.len()).sum(); 2]);
    for (pairs, block) in pairs.iter().zip(&perturbation.blocks) {
        pairs
            .entries(block)?
            .indexed_iter()
            .for_each(|((j, k), &entry)| entries[[pairs.indices[j], pairs.indices[k]]] = entry);
    }
    Ok(entries)
}

/// The unit vectors along A⁻¹s for each row s, given A⁻¹.
pub(crate) fn states_to_launch(
    states: ArrayView2<'_, Complex64>,
    inverse: &Array2<Complex64>,
) -> Result<Array2<Complex64>> {
    let mut launched = complex_product(states, inverse.t())?;
    for mut state in launched.axis_iter_mut(Axis(0)) {
        jones::normalize(&state)?.assign_to(&mut state);
        jones::fix_phase(state);
    }
    Ok(launched)
}

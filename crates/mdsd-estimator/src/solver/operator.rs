//! An operator with one block for each mode group. A whole fiber has one block.

use ndarray::{Array1, Array2, s};
use num_complex::Complex64;
use stokes_core::linalg;

use super::components::{write_components, write_diagonal};
use super::groups::ranges;
use crate::Result;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Operator {
    pub blocks: Vec<Array2<Complex64>>,
}

impl Operator {
    /// The blocks of these sizes on a matrix's diagonal.
    pub fn within(matrix: &Array2<Complex64>, sizes: &[usize]) -> Self {
        let block = |modes: std::ops::Range<usize>| matrix.slice(s![modes.clone(), modes]).to_owned();
        Self { blocks: ranges(sizes).into_iter().map(block).collect() }
    }

    pub fn identity(sizes: &[usize]) -> Self {
        Self { blocks: sizes.iter().copied().map(Array2::eye).collect() }
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.blocks.iter().map(Array2::nrows).collect()
    }

    pub fn modes(&self) -> usize {
        self.blocks.iter().map(Array2::nrows).sum()
    }

    pub fn dense(&self) -> Array2<Complex64> {
        if let [whole] = &self.blocks[..] {
            return whole.clone();
        }
        let mut matrix = Array2::zeros([self.modes(); 2]);
        for (block, modes) in self.blocks.iter().zip(ranges(&self.sizes())) {
            matrix.slice_mut(s![modes.clone(), modes]).assign(block);
        }
        matrix
    }

    /// The real parts of its diagonal.
    pub fn diagonal(&self) -> Array1<f64> {
        self.blocks.iter().flat_map(|block| block.diag()).map(|entry| entry.re).collect()
    }

    /// The mean of its eigenvalues' real parts.
    pub fn mean(&self) -> f64 {
        self.blocks.iter().map(|block| block.diag().sum().re).sum::<f64>() / self.modes() as f64
    }

    /// The same of each block.
    pub fn block_means(&self) -> Array1<f64> {
        self.blocks.iter().map(|block| block.diag().sum().re / block.nrows() as f64).collect()
    }

    /// With each block times its own factor.
    pub fn times_each(mut self, factors: &Array1<f64>) -> Self {
        self.blocks.iter_mut().zip(factors).for_each(|(block, &factor)| block.mapv_inplace(|entry| entry * factor));
        self
    }

    /// With this multiple of I added.
    pub fn plus(mut self, value: f64) -> Self {
        self.blocks.iter_mut().for_each(|block| block.diag_mut().mapv_inplace(|entry| entry + value));
        self
    }

    /// With `factor` times another added.
    pub fn plus_times(mut self, factor: Complex64, other: &Self) -> Self {
        self.blocks.iter_mut().zip(&other.blocks).for_each(|(own, other)| own.scaled_add(factor, other));
        self
    }

    pub fn times(mut self, factor: f64) -> Self {
        self.blocks.iter_mut().for_each(|block| block.mapv_inplace(|entry| entry * factor));
        self
    }

    pub fn traceless(&self) -> Self {
        self.clone().plus(-self.mean())
    }

    /// With its traceless part this many times as large.
    pub fn stretched(self, factor: f64) -> Self {
        let mean = self.mean();
        if factor == 1.0 { self } else { self.plus(-mean).times(factor).plus(mean) }
    }

    /// The sum of the squared entries of its traceless part.
    pub fn squares(&self) -> f64 {
        self.traceless().blocks.iter().flatten().map(Complex64::norm_sqr).sum()
    }

    pub fn inverse(&self) -> Result<Self> {
        self.zip(self, |block, _| Ok(linalg::complex_inverse(block)?))
    }

    pub fn product(&self, right: &Self) -> Result<Self> {
        self.zip(right, |a, b| Ok(linalg::complex_product(a, b)?))
    }

    /// `left` × it × `right`.
    pub fn between(&self, left: &Self, right: &Self) -> Result<Self> {
        left.product(self)?.product(right)
    }

    /// Of each block and the other's.
    pub fn zip(
        &self,
        other: &Self,
        map: impl Fn(&Array2<Complex64>, &Array2<Complex64>) -> Result<Array2<Complex64>>,
    ) -> Result<Self> {
        Ok(Self { blocks: self.blocks.iter().zip(&other.blocks).map(|(a, b)| map(a, b)).collect::<Result<_>>()? })
    }

    /// The components of a Hermitian operator's Stokes vector, but for those between blocks, which are zero.
    pub fn components(&self) -> Array1<f64> {
        let scale = normalization(self.modes());
        let diagonal = self.diagonal();
        let mut components = vec![0.0; diagonal.len() - 1];
        write_components(diagonal.view(), scale, components.as_mut_slice().into());
        for block in &self.blocks {
            let entries = upper_entries(block.nrows()).map(|place| 2.0 * scale * block[place]);
            components.extend(entries.flat_map(|entry| [entry.re, -entry.im]));
        }
        components.into()
    }

    /// The traceless operator that has these [`components`](Self::components).
    pub fn of_components(components: &Array1<f64>, sizes: &[usize]) -> Self {
        let modes = sizes.iter().sum();
        let scale = 0.5 / normalization(modes);
        let mut diagonal = Array1::zeros(modes);
        write_diagonal(components.view(), scale, diagonal.view_mut());
        let mut next = modes - 1;
        let block = |modes: std::ops::Range<usize>| {
            let mut block = Array2::from_diag(&diagonal.slice(s![modes]).mapv(Complex64::from));
            for (j, k) in upper_entries(block.nrows()) {
                block[[j, k]] = scale * Complex64::new(components[next], -components[next + 1]);
                block[[k, j]] = block[[j, k]].conj();
                next += 2;
            }
            block
        };
        Self { blocks: ranges(sizes).into_iter().map(block).collect() }
    }
}

fn normalization(modes: usize) -> f64 {
    stokes_core::normalization(modes).expect("a set's number of modes")
}

fn upper_entries(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |row| (row + 1..size).map(move |column| (row, column)))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use stokes_core::{operator, random};

    use super::*;

    #[test]
    fn the_components_are_those_of_the_stokes_vector() {
        let matrix = random::hermitian(6, &mut random::seeded(1, 0)).unwrap();
        close!(Operator::within(&matrix, &[6]).components(), operator::to_stokes(&matrix).unwrap().1, epsilon = 1e-14);
        let blocks = Operator::within(&matrix, &[1, 3, 2]);
        let again = Operator::of_components(&blocks.components(), &[1, 3, 2]);
        close!(again.dense(), blocks.traceless().dense(), epsilon = 1e-14);
    }
}

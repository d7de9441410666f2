//! The eigenvalues and eigenvectors of a group-delay operator.

use ndarray::{Array1, Array2, ArrayViewMut2, s};
use num_complex::Complex64;
use stokes_core::jones;
use stokes_core::linalg::{self, adjoint, complex_product};

use super::Basis;
use crate::Result;
use crate::solver::Operator;

#[derive(Debug, Clone)]
pub(crate) struct Eigensystem {
    pub mean: Complex64,
    /// Less the mean, by ascending real part.
    pub eigenvalues: Array1<Complex64>,
    /// Their real parts.
    pub delays: Array1<f64>,
    /// Of unit length.
    pub basis: Basis,
    /// The operator less the mean.
    pub operator: Operator,
    /// Whether that may have an anti-Hermitian part.
    pub is_complex: bool,
}

impl Eigensystem {
    /// That of `offset`·I plus this operator.
    pub fn hermitian(operator: &Operator, offset: f64) -> Result<Self> {
        let (mean, operator) = (operator.mean() + offset, operator.traceless());
        let (delays, basis) = Basis::of_hermitian(&operator)?;
        Ok(Self {
            mean: mean.into(),
            eigenvalues: delays.mapv(Complex64::from),
            delays,
            basis,
            operator,
            is_complex: false,
        })
    }

    /// The same for an operator whose blocks are `rotated` into the basis of the orthonormal `frame`.
    pub fn complex(rotated: Vec<Array2<Complex64>>, frame: &Basis, offset: Complex64) -> Result<Self> {
        let mean = rotated.iter().map(|block| block.diag().sum()).sum::<Complex64>() / frame.count() as f64;
        let (mut solutions, mut blocks) = (Vec::new(), Vec::new());
        for (mut rotated, frame) in rotated.into_iter().zip(&frame.blocks) {
            rotated.diag_mut().mapv_inplace(|entry| entry - mean);
            // A group may be dark altogether.
            let (values, vectors) =
                if rotated.is_empty() { Default::default() } else { linalg::complex_eigen(&rotated)? };
            let mut vectors = complex_product(frame, &vectors)?;
            vectors.columns_mut().into_iter().for_each(jones::fix_phase);
            solutions.push((values, vectors));
            blocks.push(complex_product(&complex_product(frame, &rotated)?, &adjoint(frame))?);
        }
        let (eigenvalues, basis) = Basis::merged(solutions, |value: Complex64| value.re);
        Ok(Self {
            mean: mean + offset,
            delays: eigenvalues.mapv(|z| z.re),
            eigenvalues,
            basis,
            operator: Operator { blocks },
            is_complex: true,
        })
    }

    /// In a single block, gives orthogonal modes to each run of eigenvalues that lie this close, since any in their span would do.
    pub fn orthogonalize_within(&mut self, tolerance: f64) -> Result<()> {
        let modes = Vec::from_iter(0..self.delays.len());
        for run in modes.chunk_by(|&j, &k| (self.eigenvalues[k] - self.eigenvalues[j]).norm() <= tolerance) {
            orthonormalize(self.basis.blocks[0].slice_mut(s![.., run[0]..run[0] + run.len()]).reversed_axes())?;
        }
        Ok(())
    }

    /// The same eigenvectors, with these shifts of the eigenvalues.
    pub fn moved_by(&self, shifts: &Array1<f64>) -> Result<Self> {
        let mut moved = Self { eigenvalues: &self.eigenvalues + shifts, delays: &self.delays + shifts, ..self.clone() };
        let blocks = moved.operator.blocks.iter_mut().zip(self.basis.duals()?);
        for ((block, duals), (vectors, shifts)) in blocks.zip(self.basis.with(shifts)) {
            *block += &complex_product(&(vectors * &shifts), duals)?;
        }
        Ok(moved)
    }

    /// The same for A⁻¹GA, whose eigenvectors are the states that a converter A turns into these.
    pub fn before(&mut self, converter: &Operator) -> Result<()> {
        let inverse = converter.inverse()?;
        (self.operator, self.basis) = (self.operator.between(&inverse, converter)?, self.basis.to_launch(&inverse)?);
        Ok(())
    }

    /// Each DMGD less the mean of its own block's.
    pub fn within_groups(&self) -> Array1<f64> {
        let centers = Vec::from_iter(self.basis.with(&self.delays).map(|(_, own)| own.mean().unwrap_or(0.0)));
        self.delays.iter().zip(self.basis.groups()).map(|(delay, group)| delay - centers[group]).collect()
    }

    pub fn spread(&self) -> f64 {
        self.delays[self.delays.len() - 1] - self.delays[0]
    }

    /// How far rounding alone can move a delay.
    pub fn rounding(&self) -> f64 {
        1e-10 * self.spread() + 16.0 * f64::EPSILON * self.mean.norm()
    }
}

/// Gram–Schmidt on rows of unit length.
pub(super) fn orthonormalize(mut rows: ArrayViewMut2<'_, Complex64>) -> Result<()> {
    for row in 1..rows.nrows() {
        let mut vector = rows.row(row).to_owned();
        for earlier in rows.outer_iter().take(row) {
            let overlap = jones::inner(earlier, &vector)?;
            vector.scaled_add(-overlap, &earlier);
        }
        rows.row_mut(row).assign(&jones::normalize(&vector)?);
        jones::fix_phase(rows.row_mut(row));
    }
    Ok(())
}

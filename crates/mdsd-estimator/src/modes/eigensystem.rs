//! The eigenvalues and eigenvectors of a group-delay operator.

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, s};
use num_complex::Complex64;
use stokes_core::{jones, linalg};

use crate::Result;
use crate::blockwise;

#[derive(Debug, Clone)]
pub(crate) struct Eigensystem {
    pub mean: Complex64,
    /// Less the mean, by ascending real part.
    pub eigenvalues: Array1<Complex64>,
    /// Their real parts.
    pub delays: Array1<f64>,
    /// Unit eigenvectors as columns.
    pub basis: Array2<Complex64>,
    /// The operator less the mean, unless it was dropped to save memory.
    operator: Option<Array2<Complex64>>,
}

impl Eigensystem {
    pub fn hermitian(traceless: Array2<Complex64>, mean: f64) -> Result<Self> {
        let (delays, basis) = blockwise::hermitian_eigen(&traceless)?;
        Ok(Self {
            mean: mean.into(),
            eigenvalues: delays.mapv(Complex64::from),
            delays,
            basis,
            operator: Some(traceless),
        })
    }

    /// That of `offset`·I plus an operator which is `rotated` in the basis of `frame`'s orthonormal columns.
    pub fn complex(
        mut rotated: Array2<Complex64>,
        frame: ArrayView2<'_, Complex64>,
        offset: Complex64,
    ) -> Result<Self> {
        let mean = rotated.diag().sum() / rotated.nrows() as f64;
        rotated.diag_mut().mapv_inplace(|entry| entry - mean);
        let (eigenvalues, vectors) = blockwise::complex_eigen(&rotated)?;
        let mut basis = blockwise::complex_product(frame, &vectors)?;
        basis.columns_mut().into_iter().for_each(jones::fix_phase);
        let operator =
            blockwise::complex_product(&blockwise::complex_product(frame, &rotated)?, &linalg::adjoint(frame))?;
        Ok(Self {
            mean: mean + offset,
            delays: eigenvalues.mapv(|z| z.re),
            eigenvalues,
            basis,
            operator: Some(operator),
        })
    }

    /// Gives orthogonal modes to each run of eigenvalues that lie this close, since any in their span would do.
    pub fn orthogonalize_within(&mut self, tolerance: f64) -> Result<()> {
        let modes = Vec::from_iter(0..self.delays.len());
        for run in modes.chunk_by(|&j, &k| (self.eigenvalues[k] - self.eigenvalues[j]).norm() <= tolerance) {
            orthonormalize(self.basis.slice_mut(s![.., run[0]..run[0] + run.len()]).reversed_axes())?;
        }
        Ok(())
    }

    /// The operator less the mean.
    pub fn operator(&self) -> Array2<Complex64> {
        self.operator.clone().or_else(|| self.recomposed()).expect("it is dropped only if it can be recomposed")
    }

    /// The same eigenvectors, with these shifts of the eigenvalues.
    pub fn moved_by(&self, shifts: &Array1<f64>) -> Result<Self> {
        // The basis spans only the modes that carry light, so it may have no inverse.
        let adjoint = linalg::adjoint(&self.basis);
        let lefts = blockwise::complex_product(
            &blockwise::complex_inverse(&blockwise::complex_product(&adjoint, &self.basis)?)?,
            &adjoint,
        )?;
        Ok(Self {
            mean: self.mean,
            eigenvalues: &self.eigenvalues + shifts,
            delays: &self.delays + shifts,
            basis: self.basis.clone(),
            operator: Some(self.operator() + blockwise::complex_product(&(&self.basis * shifts), &lefts)?),
        })
    }

    /// The same for A⁻¹GA, whose eigenvectors are the states that a converter A turns into these.
    pub fn before(&mut self, converter: &Array2<Complex64>) -> Result<()> {
        let inverse = blockwise::complex_inverse(converter)?;
        self.operator =
            Some(blockwise::complex_product(&blockwise::complex_product(&inverse, &self.operator())?, converter)?);
        self.basis = states_to_launch(self.basis.t(), &inverse)?.reversed_axes();
        self.compact();
        Ok(())
    }

    /// Drops the operator, a fifth of a sweep's results, if the eigenvectors give it back to rounding.
    pub fn compact(&mut self) {
        const ROUNDING: f64 = 1e-12;
        let size = |matrix: &Array2<Complex64>| matrix.fold(0.0, |largest: f64, z| largest.max(z.l1_norm()));
        if let Some((operator, recomposed)) = self.operator.as_ref().zip(self.recomposed())
            && size(&(recomposed - operator)) <= ROUNDING * size(operator)
        {
            self.operator = None;
        }
    }

    fn recomposed(&self) -> Option<Array2<Complex64>> {
        blockwise::complex_product(&(&self.basis * &self.eigenvalues), &blockwise::complex_inverse(&self.basis).ok()?)
            .ok()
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

/// The unit vectors along A⁻¹s for each row s, given A⁻¹.
pub(crate) fn states_to_launch(
    states: ArrayView2<'_, Complex64>,
    inverse: &Array2<Complex64>,
) -> Result<Array2<Complex64>> {
    let mut launched = blockwise::complex_product(states, inverse.t())?;
    for mut state in launched.outer_iter_mut() {
        jones::normalize(&state)?.assign_to(&mut state);
        jones::fix_phase(state);
    }
    Ok(launched)
}

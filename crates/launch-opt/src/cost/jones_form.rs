//! ξ = Tr G⁻¹ and its gradient −8C² Σ_j (G⁻²)_jk ⟨s_j|s_k⟩ s_j, without leaving Jones space.
//!
//! Every matrix here is symmetric or Hermitian, so only panels of its upper triangle are computed.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, Zip, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stokes_core::Result;
use stokes_core::linalg::{self, Cholesky};

/// Rows to a panel: enough for a matrix product's full speed, and few enough that little of the lower
/// triangle is computed.
const HEIGHT: usize = 96;

#[derive(Debug, Clone)]
pub(super) struct JonesForm {
    panels: Vec<Panel>,
    conjugates: Array2<Complex64>,
    /// G, and then G⁻¹.
    inverse: Array2<f64>,
    cholesky: Cholesky,
    /// G⁻².
    square: Array2<f64>,
}

/// Some rows k, and the columns j from the first of those rows on.
#[derive(Debug, Clone)]
struct Panel {
    /// ⟨s_j|s_k⟩, which the gradient multiplies by (G⁻²)_kj.
    overlaps: Array2<Complex64>,
    /// The panel's terms in the gradient of its own rows.
    direct: Array2<Complex64>,
    /// The conjugates of its mirror image's terms in the gradient of its columns.
    mirrored: Array2<Complex64>,
}

impl JonesForm {
    pub(super) fn new(count: usize, modes: usize) -> Result<Self> {
        let panel = |start: usize| {
            let width = count - start;
            let height = HEIGHT.min(width);
            Panel {
                overlaps: Array2::zeros((height, width)),
                direct: Array2::zeros((height, modes)),
                mirrored: Array2::zeros((width, modes)),
            }
        };
        Ok(Self {
            panels: (0..count).step_by(HEIGHT).map(panel).collect(),
            conjugates: Array2::zeros((count, modes)),
            inverse: linalg::zeros(count, count)?,
            cholesky: Cholesky::new(count)?,
            square: linalg::zeros(count, count)?,
        })
    }

    pub(super) fn value(&mut self, states: ArrayView2<'_, Complex64>) -> Result<f64> {
        let modes = states.ncols() as f64;
        // G_jk = (N |⟨s_j|s_k⟩|² − 1) / (N − 1).
        let slope = modes / (modes - 1.0);
        let offset = 1.0 / (modes - 1.0);
        self.conjugates.zip_mut_with(&states, |conjugate, z| *conjugate = z.conj());
        let rows = self.inverse.axis_chunks_iter_mut(Axis(0), HEIGHT).into_par_iter();
        self.panels.par_iter_mut().zip(rows).enumerate().with_max_len(1).try_for_each(
            |(index, (panel, mut gram))| {
                let start = index * HEIGHT;
                let own = states.slice(s![start..start + gram.nrows(), ..]);
                linalg::complex_product_into(
                    panel.overlaps.view_mut(),
                    own,
                    self.conjugates.slice(s![start.., ..]).t(),
                )?;
                Zip::from(gram.slice_mut(s![.., start..]))
                    .and(&panel.overlaps)
                    .for_each(|g, z| *g = slope * z.norm_sqr() - offset);
                Result::Ok(())
            },
        )?;
        let (trace_of_inverse, _) = self.cholesky.factorize(&mut self.inverse)?;
        Ok(trace_of_inverse)
    }

    pub(super) fn gradient(
        &mut self,
        states: ArrayView2<'_, Complex64>,
        mut gradient: ArrayViewMut2<'_, Complex64>,
    ) -> Result<()> {
        let modes = states.ncols() as f64;
        self.cholesky.write_inverse(&mut self.inverse)?;
        linalg::gram_into(&mut self.square, self.inverse.t())?;
        self.panels.par_iter_mut().enumerate().with_max_len(1).try_for_each(|(index, panel)| {
            let start = index * HEIGHT;
            let height = panel.overlaps.nrows();
            let own = s![start..start + height, ..];
            Zip::from(&mut panel.overlaps)
                .and(self.square.slice(s![start..start + height, start..]))
                .for_each(|z, weight| *z *= weight);
            // The diagonal block is in both products.
            panel.overlaps.slice_mut(s![.., ..height]).mapv_inplace(|z| 0.5 * z);
            linalg::complex_product_into(
                panel.direct.view_mut(),
                panel.overlaps.view(),
                states.slice(s![start.., ..]),
            )?;
            linalg::complex_product_into(panel.mirrored.view_mut(), panel.overlaps.t(), self.conjugates.slice(own))
        })?;
        // −8C², since C² = N / (2(N − 1)).
        let scale = -4.0 * modes / (modes - 1.0);
        gradient.fill(Complex64::ZERO);
        for (panel, start) in self.panels.iter().zip((0..).step_by(HEIGHT)) {
            gradient.slice_mut(s![start.., ..]).zip_mut_with(&panel.mirrored, |sum, term| *sum += scale * term.conj());
            gradient
                .slice_mut(s![start..start + panel.direct.nrows(), ..])
                .zip_mut_with(&panel.direct, |sum, term| *sum += scale * term);
        }
        Ok(())
    }
}

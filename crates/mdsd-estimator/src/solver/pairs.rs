//! The left and right eigenvectors of one block, which say how an error moves its eigenvalues.

use std::sync::{Mutex, OnceLock};

use ndarray::{ArcArray2, Array2, ArrayViewMut2, Axis, s};
use num_complex::Complex64;
use stokes_core::{SicInverse, linalg};

use crate::{Result, parallel};

/// The derivatives of so many values stay in a processor's cache.
const VALUES_AT_ONCE: usize = 1 << 14;

/// Eigenvalue k moves by row k of `lefts`, times a perturbation, times column k of `rights`.
///
/// All the plans that one value is used with must be of one design, and outlive it.
pub(crate) struct Pairs {
    /// The position of each among the eigenvalues of all the blocks.
    pub indices: Vec<usize>,
    pub lefts: Array2<Complex64>,
    pub rights: Array2<Complex64>,
    /// The derivatives of each l T r by each state's value in the inverse of the set's SIC, which all weights share. The rows of the
    /// real parts come first, and then those of the imaginary ones.
    pub(super) on_sic: OnceLock<ArcArray2<f64>>,
    /// The same for a tight frame.
    pub(super) on_frame: OnceLock<ArcArray2<f64>>,
    /// The same pairs for A†TA, which the nominal set measures behind a converter A.
    pub(super) nominal: OnceLock<Box<Pairs>>,
    /// The delays and the powers often have one plan.
    known: Mutex<Vec<Known>>,
}

struct Known {
    plan: usize,
    component: Component,
    influence: ArcArray2<f64>,
}

/// Of a complex number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Component {
    Real,
    Imaginary,
}

impl Component {
    /// It is the real part of the number times this.
    pub fn factor(self) -> Complex64 {
        if self == Self::Real { Complex64::ONE } else { -Complex64::I }
    }

    /// Its half of the rows of `both`.
    pub fn of(self, both: &ArcArray2<f64>) -> ArcArray2<f64> {
        let half = both.nrows() / 2;
        both.clone().slice_move(s![self as usize * half..(self as usize + 1) * half, ..])
    }
}

/// In standard layout, and cut or filled up with zeros to this many columns.
pub(super) fn with_width(matrix: ArcArray2<f64>, width: usize) -> ArcArray2<f64> {
    if matrix.ncols() == width && matrix.is_standard_layout() {
        return matrix;
    }
    let (mut resized, kept) = (Array2::zeros((matrix.nrows(), width)), s![.., ..width.min(matrix.ncols())]);
    resized.slice_mut(kept).assign(&matrix.slice(kept));
    resized.into()
}

impl Pairs {
    pub fn new(indices: Vec<usize>, lefts: Array2<Complex64>, rights: Array2<Complex64>) -> Self {
        let (on_sic, on_frame, nominal, known) = Default::default();
        Self { indices, lefts, rights, on_sic, on_frame, nominal, known }
    }

    /// Those of an operator X for which T = `left` X `right`.
    pub(super) fn within(&self, left: &Array2<Complex64>, right: &Array2<Complex64>) -> Result<Self> {
        Ok(Self::new(
            Vec::new(),
            linalg::complex_product(&self.lefts, left)?,
            linalg::complex_product(right, &self.rights)?,
        ))
    }

    /// What `compute` gives the first time for this component, and for the plan at this address.
    pub(super) fn remembered(
        &self,
        plan: usize,
        component: Component,
        compute: impl FnOnce() -> Result<ArcArray2<f64>>,
    ) -> Result<ArcArray2<f64>> {
        let known = || self.known.lock().expect("no holder panics");
        if let Some(own) = known().iter().find(|own| own.plan == plan && own.component == component) {
            return Ok(own.influence.clone());
        }
        let influence = compute()?;
        known().push(Known { plan, component, influence: influence.clone() });
        Ok(influence)
    }

    /// Writes the derivatives in a SIC's inverse, as `on_sic` has them. There is a column for each state of its set.
    pub(super) fn write_on_sic(&self, sic: &SicInverse, both: ArrayViewMut2<'_, f64>) -> Result<()> {
        let (real, imaginary) = both.split_at(Axis(0), self.lefts.nrows());
        let mut positions = vec![usize::MAX; real.ncols()];
        sic.states().iter().enumerate().for_each(|(position, &state)| positions[state] = position);
        let count = VALUES_AT_ONCE.div_ceil(positions.len());
        let vectors = self.lefts.axis_chunks_iter(Axis(0), count).zip(self.rights.axis_chunks_iter(Axis(1), count));
        let outs =
            real.into_axis_chunks_iter_mut(Axis(0), count).zip(imaginary.into_axis_chunks_iter_mut(Axis(0), count));
        parallel::try_map(vectors.zip(outs), |((lefts, rights), (mut real, mut imaginary))| {
            for (pair, own) in sic.product_derivatives(lefts, rights)?.outer_iter().enumerate() {
                let own = own.to_slice().expect("standard layout");
                let [real, imaginary] =
                    [&mut real, &mut imaginary].map(|out| out.row_mut(pair).into_slice().expect("whole rows"));
                for ((real, imaginary), &position) in real.iter_mut().zip(imaginary).zip(&positions) {
                    Complex64 { re: *real, im: *imaginary } = own.get(position).copied().unwrap_or_default();
                }
            }
            Ok(())
        })
        .map(drop)
    }

    /// A perturbation's entries between the eigenvectors.
    pub fn entries(&self, perturbation: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        Ok(linalg::complex_product(&linalg::complex_product(&self.lefts, perturbation)?, &self.rights)?)
    }

    /// `factor` |r⟩⟨l| of one pair, whose trace with T is `factor` l T r.
    pub(super) fn dyad(&self, pair: usize, factor: Complex64) -> Array2<Complex64> {
        &self.rights.column(pair).insert_axis(Axis(1)) * &(&self.lefts.row(pair) * factor)
    }
}

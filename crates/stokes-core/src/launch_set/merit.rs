//! A launch set's matrices and figures of merit.

use ndarray::{Array1, Array2, Axis, s};
use rayon::prelude::*;

use crate::algebra::dimension::c_squared;
use crate::algebra::stokes::stokes_product;
use crate::limits::check_memory;
use crate::{Error, GramSpectrum, LaunchSet, Result, jones_to_stokes_batch, linalg};

/// Past this cost, rounding decides its fourth digit, and we call the set singular.
const SINGULAR_COST: f64 = 1e12;

/// Up to this many modes a dense factorization takes well under a second, so a set that is only near
/// a closed form gets its own exact figures.
const ALWAYS_EXACT_MODES: usize = 48;
/// A larger set gets the figures of the closed form if they are sure to be this close to its own.
const WORST_ACCURACY: f64 = 1e-2;
/// An accuracy that a dense factorization would not better.
const ROUNDING_ACCURACY: f64 = 1e-10;
/// States whose overlaps with all the others are taken in one product.
const OVERLAP_ROWS: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Figures {
    cost: f64,
    log_volume: f64,
    condition_number: f64,
    accuracy: f64,
}

impl Figures {
    fn of(spectrum: &GramSpectrum, accuracy: f64) -> Self {
        Self {
            cost: spectrum.cost(),
            log_volume: spectrum.log_volume(),
            condition_number: spectrum.condition_number(),
            accuracy,
        }
    }
}

/// These describe the launch states alone, unless they say otherwise. A set with a closed-form
/// [`spectrum`](Self::spectrum) gets its figures from that, and so does a large one that is
/// [close to such a set](Self::figures_accuracy). Any other takes one dense factorization,
/// O(N⁶) in time and 16 N⁴ bytes, whose results are kept.
impl LaunchSet {
    /// The coefficient matrix S, K × (N² − 1): row j is the Stokes vector of state j.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`]; [`CoefficientMap`](crate::CoefficientMap) applies S without it.
    pub fn coefficient_matrix(&self) -> Result<Array2<f64>> {
        jones_to_stokes_batch(self.states())
    }

    /// The Gram matrix G = SSᵀ, K × K, from the overlaps in Jones space.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn gram_matrix(&self) -> Result<Array2<f64>> {
        let count = self.launch_count();
        check_memory::<f64>("the Gram matrix", &[count, count])?;
        let mut gram = Array2::zeros((count, count));
        let adjoint = linalg::adjoint(self.states());
        for (mut rows, states) in
            gram.axis_chunks_iter_mut(Axis(0), OVERLAP_ROWS).zip(self.states().axis_chunks_iter(Axis(0), OVERLAP_ROWS))
        {
            let overlaps = linalg::complex_product(states, &adjoint)?;
            rows.zip_mut_with(&overlaps, |product, &overlap| *product = stokes_product(self.modes(), overlap));
        }
        Ok(gram)
    }

    /// The eigenvalues of SᵀS, if the set is a SIC, a filtered SIC or a chirp set in the order
    /// that [`Structure`](crate::Structure) describes.
    pub fn spectrum(&self) -> Option<GramSpectrum> {
        let own = self.pattern().spectrum(self.modes());
        own.or_else(|| self.copies()?.spectrum()).filter(|spectrum| spectrum.cost() < SINGULAR_COST)
    }

    /// The cost ξ = Tr (SᵀS)⁻¹, which is Tr G⁻¹ for N² − 1 states.
    ///
    /// The mean squared error of the MD vector is 4C⁴σ²ξ if the mean delay is known exactly.
    ///
    /// # Errors
    /// [`Error::SingularSet`] if the states do not span Stokes space (ξ > 1e12);
    /// [`Error::OutOfMemory`].
    pub fn cost(&self) -> Result<f64> {
        Ok(self.figures()?.cost)
    }

    /// The noise penalty δ = ξ / (N² − 1) against an orthonormal set.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn penalty(&self) -> Result<f64> {
        Ok(self.cost()? / self.dimension() as f64)
    }

    /// The penalty in dB, 10 log₁₀ δ.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn penalty_db(&self) -> Result<f64> {
        Ok(10.0 * self.penalty()?.log10())
    }

    /// 10 log₁₀(K ξ / M²) dB, the fair figure among sets with different numbers K of states.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn penalty_per_shot_db(&self) -> Result<f64> {
        Ok(self.penalty_db()? + 10.0 * (self.launch_count() as f64 / self.dimension() as f64).log10())
    }

    /// The condition number σmax / σmin of S.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn condition_number(&self) -> Result<f64> {
        Ok(self.figures()?.condition_number)
    }

    /// ln V, where V = √det(SᵀS) is the volume that N² − 1 Stokes vectors span.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn log_volume(&self) -> Result<f64> {
        Ok(self.figures()?.log_volume)
    }

    /// A bound on the relative error of the cost, the penalty and the condition number: zero if they
    /// are exact but for rounding, and at most 0.01.
    ///
    /// A shuffled SIC, plain or filtered, gets the figures of its closed form, and above 48 modes so
    /// does a rounded one. The bound is for the worst case, to first order in the rounding; errors of
    /// random sign do far less. The log volume is within (N² − 1)/2 times the bound.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn figures_accuracy(&self) -> Result<f64> {
        Ok(self.figures()?.accuracy)
    }

    /// The descending singular values of S. A singular set has them too.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`] or [`Error::NoConvergence`].
    pub fn singular_values(&self) -> Result<Array1<f64>> {
        let Some(spectrum) = self.spectrum() else {
            return linalg::singular_values(&self.coefficient_matrix()?);
        };
        let levels = spectrum.levels().iter().rev();
        Ok(levels.flat_map(|&(value, count)| std::iter::repeat_n(value.sqrt(), count)).collect())
    }

    /// The smallest and the largest angle between two Stokes vectors, in degrees, in O(K²N).
    ///
    /// # Errors
    /// [`Error::Shape`] for a single state.
    pub fn angle_range_degrees(&self) -> Result<(f64, f64)> {
        let states = self.states();
        let count = self.launch_count();
        crate::error::check_size("the number of states", count.max(2), count)?;
        const NO_COSINES: (f64, f64) = (1.0, -1.0);
        let widen = |(low, high): (f64, f64), (from, to)| (low.min(from), high.max(to));
        let conjugates = states.mapv(|z| z.conj());
        let block_range = |start: usize| {
            let block = states.slice(s![start..count.min(start + OVERLAP_ROWS), ..]);
            let overlaps = linalg::complex_product(block, conjugates.slice(s![start.., ..]).t())?;
            let cosines =
                overlaps.indexed_iter().filter(|((j, k), _)| j < k).map(|(_, &z)| stokes_product(self.modes(), z));
            Ok(cosines.fold(NO_COSINES, |range, cosine| widen(range, (cosine, cosine))))
        };
        let ranges = (0..count).into_par_iter().step_by(OVERLAP_ROWS).map(block_range);
        let (low, high) = ranges.try_reduce(|| NO_COSINES, |a, b| Result::Ok(widen(a, b)))?;
        let degrees = |cosine: f64| cosine.clamp(-1.0, 1.0).acos().to_degrees();
        Ok((degrees(high), degrees(low)))
    }

    /// The cost of least squares on *all* the states, references included, with the mean delay
    /// unknown: Tr (S̃ᵀS̃)⁻¹, where S̃ has the mean row subtracted. It is always dense.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn least_squares_cost(&self) -> Result<f64> {
        self.check_dense(self.shots(), self.dimension() + 1)?;
        let mut centered = jones_to_stokes_batch(self.all_states())?;
        centered -= &(centered.sum_axis(Axis(0)) / self.shots() as f64);
        let mut normal = linalg::gram(centered.t())?;
        drop(centered);
        let (cost, _) = self.invert(&mut normal, self.shots())?;
        Ok(cost)
    }

    /// That cost over N² − 1, in dB. It counts the references and any spare states, which the paper's
    /// [`penalty_db`](Self::penalty_db) does not, so the two may differ widely.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn least_squares_penalty_db(&self) -> Result<f64> {
        Ok(10.0 * (self.least_squares_cost()? / self.dimension() as f64).log10())
    }

    /// The orthonormal frame that is nearest to the launch states' Stokes vectors, as rows: the polar factor S (SᵀS)^(−1/2).
    /// For more than N² − 1 states its columns are orthonormal. Its rows need not be states.
    ///
    /// # Errors
    /// As [`cost`](Self::cost).
    pub fn nearest_orthonormal_frame(&self) -> Result<Array2<f64>> {
        self.cost()?;
        check_memory::<crate::Complex64>("the orthonormal frame", &[6, self.dimension(), self.dimension()])?;
        let vectors = self.coefficient_matrix()?;
        let (values, basis) = linalg::hermitian_eigen(&linalg::gram(vectors.t())?.mapv(crate::Complex64::from))?;
        linalg::product(&vectors, &linalg::compose(&basis, values.powf(-0.5))?.mapv(|z| z.re))
    }

    fn figures(&self) -> Result<Figures> {
        if let Some(figures) = self.cache.figures.get() {
            return Ok(*figures);
        }
        let figures = if let Some(spectrum) = self.spectrum() {
            Figures::of(&spectrum, 0.0)
        } else if let Some(figures) = self.nearby_figures() {
            figures
        } else {
            self.dense_figures()?
        };
        Ok(*self.cache.figures.get_or_init(|| figures))
    }

    /// The figures of the exact SIC that the launch states are close to.
    fn nearby_figures(&self) -> Option<Figures> {
        let found = self.sic_match()?;
        let spectrum = found.spectrum(self)?;
        // Moving a state by ε moves its reading of V = C v·Λ by at most 2ε‖Vs‖, and Σ‖Vs‖² is at most
        // 2C²‖v‖² times the largest eigenvalue of Σ|s⟩⟨s|. That bounds ‖δS‖.
        let n = self.modes() as f64;
        let frame_bound = (n + 1.0) * found.orbit.filter.max(1.0);
        let moved = 2.0 * found.distance * (2.0 * c_squared(self.modes()) * frame_bound).sqrt();
        // By Weyl's inequality no singular value moves by more. A rounded fiducial's orbit is not
        // quite a SIC, which adds the second term.
        let relative = moved / spectrum.smallest().sqrt() + found.orbit.sic_error() * spectrum.condition_number();
        let accuracy = (1.0 - relative.min(1.0)).powi(-2) - 1.0;
        if accuracy <= ROUNDING_ACCURACY {
            return Some(Figures::of(&spectrum, 0.0));
        }
        (self.modes() > ALWAYS_EXACT_MODES && accuracy <= WORST_ACCURACY).then(|| Figures::of(&spectrum, accuracy))
    }

    fn dense_figures(&self) -> Result<Figures> {
        let count = self.launch_count();
        self.check_dense(count, self.dimension())?;
        let mut matrix =
            if count == self.dimension() { self.gram_matrix()? } else { linalg::gram(self.coefficient_matrix()?.t())? };
        let largest = linalg::largest_eigenvalue(&matrix);
        let (cost, log_determinant) = self.invert(&mut matrix, count)?;
        let condition_number = (largest * linalg::largest_eigenvalue(&matrix)).sqrt();
        Ok(Figures { cost, log_volume: 0.5 * log_determinant, condition_number, accuracy: 0.0 })
    }

    fn check_dense(&self, states: usize, needed: usize) -> Result<()> {
        if states < needed {
            return Err(Error::SingularSet { states, dimension: self.dimension() });
        }
        check_memory::<f64>("the dense factorization of the set", &[states + self.dimension(), self.dimension()])
    }

    /// Inverts in place, and returns the inverse's trace and the input's log determinant.
    fn invert(&self, matrix: &mut Array2<f64>, states: usize) -> Result<(f64, f64)> {
        match linalg::invert_positive_definite(matrix) {
            Ok(log_determinant) if matrix.diag().sum() < SINGULAR_COST => Ok((matrix.diag().sum(), log_determinant)),
            Ok(_) | Err(Error::SingularMatrix { .. }) => {
                Err(Error::SingularSet { states, dimension: self.dimension() })
            }
            Err(other) => Err(other),
        }
    }
}

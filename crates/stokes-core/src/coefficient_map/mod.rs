//! The coefficient matrix as a pair of linear maps that never form it.
//!
//! Each kernel maps a Hermitian T to the readings ⟨s|T|s⟩, and weights y back to Σ y |s⟩⟨s|.

mod chirp;
mod copies;
mod diagonals;
mod general;
mod orbit;
mod real_pairs;
mod sic_inverse;
mod sparse;

pub use sic_inverse::SicInverse;

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, AsArray, s};
use num_complex::Complex64;

use crate::algebra::dimension::c_squared;
use crate::error::{check_finite, check_size};
use crate::launch_set::structure::{Pattern, is_sparse};
use crate::{LaunchSet, Result, Structure, operator};

/// S v and Sᵀ y for some states.
trait Kernel: Send + Sync {
    fn read(&self, vector: &[f64]) -> Vec<f64>;
    fn accumulate(&self, weights: &[f64]) -> Vec<f64>;
}

/// A kernel that works on the whole matrix of T.
trait MatrixKernel: Send + Sync {
    /// The numbers of states and of modes.
    fn shape(&self) -> (usize, usize);
    fn read_matrix(&self, operator: &Array2<Complex64>, readings: &mut [f64]);
    fn accumulate_matrix(&self, weights: &[f64], operator: &mut Array2<Complex64>);
}

impl<K: MatrixKernel> Kernel for K {
    fn read(&self, vector: &[f64]) -> Vec<f64> {
        let (states, modes) = self.shape();
        let mut readings = vec![0.0; states];
        self.read_matrix(&operator::traceless(modes, vector.into()), &mut readings);
        readings.iter_mut().for_each(|reading| *reading *= 2.0 * c_squared(modes));
        readings
    }

    fn accumulate(&self, weights: &[f64]) -> Vec<f64> {
        let mut operator = Array2::zeros([self.shape().1; 2]);
        self.accumulate_matrix(weights, &mut operator);
        operator::vector_of(operator.view()).into_raw_vec_and_offset().0
    }
}

/// Multiplies by S and Sᵀ, for all of a set's states, references included, in O(N³) memory.
///
/// Plan once and apply many times. The set's [`Structure`] selects the algorithm.
///
/// ```
/// use stokes_core::{CoefficientMap, LaunchSet, jones_to_stokes, random};
///
/// let set = LaunchSet::new(random::states(3, 12, &mut random::seeded(1, 0))?)?;
/// let products = CoefficientMap::new(&set).apply(&jones_to_stokes(set.states().row(5))?)?;
/// assert!((products[5] - 1.0).abs() < 1e-12);
/// # Ok::<(), stokes_core::Error>(())
/// ```
#[derive(Clone)]
pub struct CoefficientMap {
    set: LaunchSet,
    fast: Option<FastPart>,
    is_single_precision: bool,
}

/// A fast kernel for the leading states of a set.
#[derive(Clone)]
struct FastPart {
    kernel: Arc<dyn Kernel>,
    states: usize,
    structure: Structure,
}

impl CoefficientMap {
    /// Plans the maps, with the fastest kernel that the set is verified to allow.
    pub fn new(set: &LaunchSet) -> Self {
        let covered = |with_references: bool| if with_references { set.shots() } else { set.launch_count() };
        let structure = set.structure();
        let fast = match set.pattern() {
            Pattern::Orbit { orbit, first, has_own_references } => Some(FastPart {
                kernel: Arc::new(orbit::OrbitKernel::new(orbit, *first, *has_own_references)),
                states: covered(*has_own_references),
                structure,
            }),
            Pattern::Chirp { prime } => Some(FastPart {
                kernel: Arc::new(chirp::ChirpKernel::new(set.modes(), *prime)),
                states: covered(false),
                structure,
            }),
            Pattern::Sparse => {
                let states = covered(is_sparse(set.references()));
                let kernel = Arc::new(sparse::SparseKernel::new(set.all_states().slice(s![..states, ..])));
                Some(FastPart { kernel, states, structure })
            }
            Pattern::General => set.copies().and_then(|copies| {
                let original = Self::new(copies.original());
                let structure = original.fast.as_ref()?.structure;
                let kernel = Arc::new(copies::CopiesKernel { copies: copies.clone(), original });
                Some(FastPart { kernel, states: set.shots(), structure })
            }),
        };
        Self { set: set.clone(), fast, is_single_precision: false }
    }

    /// Plans the maps as matrix products, whatever the set's structure.
    pub fn general(set: &LaunchSet) -> Self {
        Self { set: set.clone(), fast: None, is_single_precision: false }
    }

    /// The same maps with their matrix products in single precision: nearly twice as fast, and good
    /// to about 1e-6 of the result's length. A fast kernel keeps its full precision.
    #[must_use]
    pub fn in_single_precision(&self) -> Self {
        Self { is_single_precision: true, ..self.clone() }
    }

    /// The structure that the maps use. For [copies](LaunchSet::copies) it is the original's.
    pub fn structure(&self) -> Structure {
        self.fast.as_ref().map_or(Structure::General, |fast| fast.structure)
    }

    /// S v: the product of `vector` with the Stokes vector of each state.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless it has N² − 1 components;
    /// [`NotFinite`](crate::Error::NotFinite).
    pub fn apply<'a>(&self, vector: impl AsArray<'a, f64>) -> Result<Array1<f64>> {
        let vector = vector.into();
        check_size("the Stokes vector's length", self.set.dimension(), vector.len())?;
        Ok(self.read(&finite_slice("the Stokes vector", vector)?).into())
    }

    /// Sᵀ y: the sum of the states' Stokes vectors, each times its weight.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless there is a weight for each state;
    /// [`NotFinite`](crate::Error::NotFinite).
    pub fn apply_transpose<'a>(&self, weights: impl AsArray<'a, f64>) -> Result<Array1<f64>> {
        let weights = weights.into();
        check_size("the number of weights", self.set.shots(), weights.len())?;
        Ok(self.accumulate(&finite_slice("the weights", weights)?).into())
    }

    fn read(&self, vector: &[f64]) -> Vec<f64> {
        let mut readings = self.fast.as_ref().map(|fast| fast.kernel.read(vector)).unwrap_or_default();
        if let Some(rest) = self.remainder() {
            readings.extend(rest.read(vector));
        }
        readings
    }

    fn accumulate(&self, weights: &[f64]) -> Vec<f64> {
        let (covered, others) = weights.split_at(self.covered_states());
        let parts = [
            self.fast.as_ref().map(|fast| fast.kernel.accumulate(covered)),
            self.remainder().map(|rest| rest.accumulate(others)),
        ];
        let sum = parts.into_iter().flatten().map(Array1::from).reduce(|sum, part| sum + part);
        sum.unwrap_or_default().into_raw_vec_and_offset().0
    }

    fn covered_states(&self) -> usize {
        self.fast.as_ref().map_or(0, |fast| fast.states)
    }

    /// The kernel of the states that the fast one does not cover.
    fn remainder(&self) -> Option<Box<dyn Kernel + '_>> {
        let rest = self.set.all_states().slice_move(s![self.covered_states().., ..]);
        match (rest.nrows(), self.is_single_precision) {
            (0, _) => None,
            (_, true) => Some(Box::new(general::GeneralKernel::<f32>::new(rest))),
            (_, false) => Some(Box::new(general::GeneralKernel::<f64>::new(rest))),
        }
    }
}

fn finite_slice<'a>(what: &'static str, values: ArrayView1<'a, f64>) -> Result<Cow<'a, [f64]>> {
    let values = values.to_slice().map_or_else(|| Cow::Owned(values.to_vec()), Cow::Borrowed);
    // The sum is the quicker test, and is finite only if every value is.
    if !ArrayView1::from(&*values).sum().is_finite() {
        check_finite(what, values.iter())?;
    }
    Ok(values)
}

impl std::fmt::Debug for CoefficientMap {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("CoefficientMap").field("structure", &self.structure()).finish_non_exhaustive()
    }
}

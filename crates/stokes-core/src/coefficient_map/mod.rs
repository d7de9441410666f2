//! The coefficient matrix as a pair of linear maps that never form it.
//!
//! Each kernel maps a Hermitian T to the readings ⟨s|T|s⟩, and weights y back to Σ y |s⟩⟨s|.

mod chirp;
mod general;
mod orbit;
mod sparse;

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, AsArray, s};
use num_complex::Complex64;

use crate::error::{check_finite, check_size};
use crate::stokes::c_squared;
use crate::structure::Pattern;
use crate::{LaunchSet, Result, Structure, operator};

trait Kernel: Send + Sync {
    fn read(&self, operator: &Array2<Complex64>, readings: &mut [f64]);
    fn accumulate(&self, weights: &[f64], operator: &mut Array2<Complex64>);
}

/// Multiplies by S and Sᵀ, for all of a set's states, references included, in O(N³) memory.
///
/// Plan once and apply many times. The set's [`Structure`] selects the algorithm.
#[derive(Clone)]
pub struct CoefficientMap {
    set: LaunchSet,
    /// A fast kernel for the leading states, and how many it covers.
    fast: Option<(Arc<dyn Kernel>, usize)>,
}

impl CoefficientMap {
    /// Plans the maps, with the fastest kernel that the set is verified to allow.
    pub fn new(set: &LaunchSet) -> Self {
        let kernel: Option<Arc<dyn Kernel>> = match set.pattern() {
            Pattern::Orbit { orbit, first } => Some(Arc::new(orbit::OrbitKernel::new(orbit, *first))),
            Pattern::Chirp { prime } => Some(Arc::new(chirp::ChirpKernel::new(set.modes(), *prime))),
            Pattern::Sparse => Some(Arc::new(sparse::SparseKernel::new(set.states()))),
            Pattern::General => None,
        };
        Self { set: set.clone(), fast: kernel.map(|kernel| (kernel, set.launch_count())) }
    }

    /// Plans the maps as matrix products, whatever the set's structure.
    pub fn general(set: &LaunchSet) -> Self {
        Self { set: set.clone(), fast: None }
    }

    /// The structure that the maps use.
    pub fn structure(&self) -> Structure {
        if self.fast.is_some() { self.set.structure() } else { Structure::General }
    }

    /// S v: the product of `vector` with the Stokes vector of each state.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless it has N² − 1 components;
    /// [`NotFinite`](crate::Error::NotFinite).
    pub fn apply<'a>(&self, vector: impl AsArray<'a, f64>) -> Result<Array1<f64>> {
        let vector = vector.into();
        check_size("the Stokes vector's length", self.set.dimension(), vector.len())?;
        check_finite("the Stokes vector", vector)?;
        let operator = operator::traceless(self.set.modes(), vector);
        let mut readings = vec![0.0; self.set.shots()];
        let (covered, rest) = self.remainder();
        if let Some((kernel, _)) = &self.fast {
            kernel.read(&operator, &mut readings[..covered]);
        }
        general::GeneralKernel(rest).read(&operator, &mut readings[covered..]);
        Ok(Array1::from(readings) * (2.0 * c_squared(self.set.modes())))
    }

    /// Sᵀ y: the sum of the states' Stokes vectors, each times its weight.
    ///
    /// # Errors
    /// [`Shape`](crate::Error::Shape) unless there is a weight for each state;
    /// [`NotFinite`](crate::Error::NotFinite).
    pub fn apply_transpose<'a>(&self, weights: impl AsArray<'a, f64>) -> Result<Array1<f64>> {
        let weights = weights.into();
        check_size("the number of weights", self.set.shots(), weights.len())?;
        check_finite("the weights", weights)?;
        let weights = weights.as_standard_layout();
        let weights = weights.as_slice().expect("standard layout");
        let mut operator = Array2::zeros((self.set.modes(), self.set.modes()));
        let (covered, rest) = self.remainder();
        if let Some((kernel, _)) = &self.fast {
            kernel.accumulate(&weights[..covered], &mut operator);
        }
        general::GeneralKernel(rest).accumulate(&weights[covered..], &mut operator);
        Ok(operator::vector_of(operator.view()))
    }

    /// The number of states that the fast kernel covers, and the states after them.
    fn remainder(&self) -> (usize, ArrayView2<'_, Complex64>) {
        let covered = self.fast.as_ref().map_or(0, |fast| fast.1);
        (covered, self.set.all_states().slice_move(s![covered.., ..]))
    }
}

impl std::fmt::Debug for CoefficientMap {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("CoefficientMap").field("structure", &self.structure()).finish_non_exhaustive()
    }
}

/// Transforms every row of a square table.
fn transform_rows(fft: &dyn rustfft::Fft<f64>, table: &mut Array2<Complex64>) {
    fft.process(table.as_slice_mut().expect("standard layout"));
}

fn transposed(table: &Array2<Complex64>) -> Array2<Complex64> {
    table.t().as_standard_layout().into_owned()
}

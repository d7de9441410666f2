//! What a point keeps of its readings, so that a next round can be planned.

use ndarray::Array2;
use num_complex::Complex64;
use stokes_core::LaunchSet;

#[derive(Debug, Clone)]
pub(crate) struct Prospect {
    pub first_set: LaunchSet,
    /// A measured matrix, which the modes must be taken back through to be launched.
    pub converter: Option<Array2<Complex64>>,
    /// The harmonic mean of how often the first set's states were read.
    pub passes: f64,
    /// With later states, what noise and own errors give to an entry of the first set's estimate.
    pub first_entries: Option<[f64; 2]>,
    pub most_new_states: usize,
    pub small_runs: i32,
    /// The variance of one delay, and what a back-to-back run leaves in that of a new state.
    pub shot_variance: f64,
    pub new_state_variance: f64,
    pub infidelity: f64,
    /// The variance of each state's delay that explains a disagreement.
    pub unexplained: f64,
    /// Whether that, and whether any error of the states, is significant. What noise alone gives falls with the noise.
    pub is_imperfect: bool,
    pub has_own_errors: bool,
    pub has_changed: bool,
}

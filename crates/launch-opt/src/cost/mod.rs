//! The costs that the optimizers minimize, and their gradients.

mod jones_form;
mod stokes_form;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use crate::descent::project_to_sphere;
use crate::{Error, Result};
use jones_form::JonesForm;
use stokes_form::StokesForm;

/// Which cost to compute, and how.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The paper's ξ = Tr G⁻¹ of N² − 1 states, through the Cholesky inverse of G. The fast form.
    Jones,
    /// The same ξ = ‖S⁻¹‖², through the LU inverse of S.
    Stokes,
    /// The error of least squares on the launch and reference states together, with the mean delay
    /// unknown: [`LaunchSet::least_squares_cost`]. The references do not move. An
    /// [`Optimizer`](crate::Optimizer) gives the eigenmodes to a start that needs references and has none.
    LeastSquares,
}

/// A cost and its gradient for sets of one shape. It keeps its buffers between calls.
///
/// ```
/// use launch_opt::{CostFunction, LaunchSet, Objective, stokes_core::random};
///
/// let set = LaunchSet::new(random::states(3, 8, &mut random::seeded(1, 0))?)?;
/// let (cost, gradient) = CostFunction::new(Objective::Jones, &set)?.evaluate(&set)?;
/// assert!((cost / set.cost()? - 1.0).abs() < 1e-9);
/// assert_eq!(gradient.dim(), (8, 3));
/// # Ok::<(), launch_opt::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct CostFunction {
    form: Form,
    shape: (usize, usize),
}

#[derive(Debug, Clone)]
enum Form {
    Jones(JonesForm),
    Stokes(StokesForm),
}

/// Past this cost a set is singular to rounding, as in `stokes-core`.
const SINGULAR_COST: f64 = 1e12;
/// About how many real matrices the size of S either form holds at once.
const MATRICES: usize = 5;

impl CostFunction {
    /// Plans the cost for sets with the size, and the references, of `set`.
    ///
    /// # Errors
    /// [`Error::StateCount`] unless there are N² − 1 launch states or, for least squares, at least
    /// N² states in all; [`Error::Core`] if the matrices do not fit in memory.
    pub fn new(objective: Objective, set: &LaunchSet) -> Result<Self> {
        let states = set.launch_count();
        let dimension = set.dimension();
        if objective == Objective::LeastSquares && set.shots() <= dimension {
            let requirement = "least squares needs, with the references, at least";
            return Err(Error::StateCount { states: set.shots(), requirement, needed: dimension + 1 });
        }
        if objective != Objective::LeastSquares && states != dimension {
            return Err(Error::StateCount { states, requirement: "the paper's cost needs exactly", needed: dimension });
        }
        stokes_core::limits::check_memory::<f64>("the cost function", &[MATRICES, set.shots(), dimension])?;
        let form = match objective {
            Objective::Jones => Form::Jones(JonesForm::new(states, set.modes())?),
            Objective::Stokes => Form::Stokes(StokesForm::square()),
            Objective::LeastSquares => Form::Stokes(StokesForm::least_squares(set.references())?),
        };
        Ok(Self { form, shape: set.states().dim() })
    }

    /// The cost at the launch states of `set`, and its gradient along the unit spheres.
    ///
    /// Entry (j, k) of the gradient is ∂/∂Re s_jk + i ∂/∂Im s_jk.
    ///
    /// # Errors
    /// [`Error::Singular`], or [`Error::StateCount`] if the set's size is not the planned one.
    pub fn evaluate(&mut self, set: &LaunchSet) -> Result<(f64, Array2<Complex64>)> {
        if set.states().dim() != self.shape {
            let requirement = "the cost was planned for another size of set, with";
            return Err(Error::StateCount { states: set.launch_count(), requirement, needed: self.shape.0 });
        }
        let cost = self.value(set.states()).ok_or(Error::Singular)?;
        let mut gradient = Array2::zeros(self.shape);
        self.gradient(set.states(), gradient.view_mut());
        Ok((cost, gradient))
    }

    /// `None` for a singular set.
    pub(crate) fn value(&mut self, states: ArrayView2<'_, Complex64>) -> Option<f64> {
        let cost = match &mut self.form {
            Form::Jones(form) => form.value(states),
            Form::Stokes(form) => form.value(states),
        };
        cost.ok().filter(|&cost| cost < SINGULAR_COST)
    }

    /// The gradient at the states last given to `value`.
    pub(crate) fn gradient(&mut self, states: ArrayView2<'_, Complex64>, mut gradient: ArrayViewMut2<'_, Complex64>) {
        match &mut self.form {
            Form::Jones(form) => form.gradient(states, gradient.view_mut()),
            Form::Stokes(form) => form.gradient(states, gradient.view_mut()),
        }
        .expect("shapes and memory were checked by the plan");
        for (state, row) in states.outer_iter().zip(gradient.outer_iter_mut()) {
            let state = state.to_slice().expect("C order");
            let row = row.into_slice().expect("C order");
            project_to_sphere(bytemuck::cast_slice(state), bytemuck::cast_slice_mut(row));
        }
    }
}

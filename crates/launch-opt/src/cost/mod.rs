//! The costs that the optimizers minimize, and their gradients.

mod jones_form;
mod stokes_form;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;
use stokes_core::LaunchSet;

use crate::descent::project_to_sphere;
use crate::{Error, Result};
use jones_form::JonesForm;
use stokes_form::StokesForm;

/// A cost of your own, for [`Optimizer::cost`](crate::Optimizer::cost). It may have any sign.
///
/// ```
/// use launch_opt::stokes_core::ndarray::{Array2, ArrayView2};
/// use launch_opt::stokes_core::{Complex64, random};
/// use launch_opt::{Cost, LaunchSet, Optimizer};
///
/// /// The power in the first mode, summed over the states.
/// struct FirstMode;
///
/// impl Cost for FirstMode {
///     fn value(&self, states: ArrayView2<'_, Complex64>) -> Option<f64> {
///         Some(states.column(0).iter().map(|z| z.norm_sqr()).sum())
///     }
///
///     fn gradient(&self, states: ArrayView2<'_, Complex64>) -> Array2<Complex64> {
///         Array2::from_shape_fn(states.dim(), |(j, k)| states[[j, k]] * if k == 0 { 2.0 } else { 0.0 })
///     }
/// }
///
/// let start = LaunchSet::new(random::states(3, 4, &mut random::seeded(1, 0))?)?;
/// assert!(Optimizer::new().cost(FirstMode).run(&start)?.cost() < 1e-8);
/// # Ok::<(), launch_opt::Error>(())
/// ```
pub trait Cost: Send + Sync {
    /// At these launch states, which are unit Jones vectors in rows. `None` where it is infinite.
    fn value(&self, states: ArrayView2<'_, Complex64>) -> Option<f64>;

    /// Entry (j, k) is ∂/∂Re sⱼₖ + i ∂/∂Im sⱼₖ. The optimizer removes any part that would break a constraint.
    fn gradient(&self, states: ArrayView2<'_, Complex64>) -> Array2<Complex64>;
}

impl std::fmt::Debug for dyn Cost {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Cost")
    }
}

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
    /// [`Optimizer`](crate::Optimizer) gives the eigenmodes to a start that needs references and has none. For a set by
    /// [groups](LaunchSet::mode_groups) it is the error of a fit by groups.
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
    Own(Arc<dyn Cost>),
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
        if objective == Objective::LeastSquares && set.shots() <= dimension && set.mode_groups().is_none() {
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
            Objective::LeastSquares => Form::Stokes(StokesForm::least_squares(set)?),
        };
        Ok(Self { form, shape: set.states().dim() })
    }

    pub(crate) fn own(cost: Arc<dyn Cost>, set: &LaunchSet) -> Result<Self> {
        let (shape, entries) = (set.states().dim(), cost.value(set.states()).map(|_| cost.gradient(set.states())));
        match entries.filter(|gradient| gradient.dim() != shape) {
            Some(gradient) => Err(Error::Parameter {
                name: "the number of entries in the cost's gradient",
                value: gradient.len() as f64,
                requirement: "that of the states, in their shape",
            }),
            None => Ok(Self { form: Form::Own(cost), shape }),
        }
    }

    /// Our own costs are positive, so their logarithm and their relative slope have a meaning.
    pub(crate) fn is_positive(&self) -> bool {
        !matches!(self.form, Form::Own(_))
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
            Form::Own(cost) => return cost.value(states).filter(|value| value.is_finite()),
        };
        cost.ok().filter(|&cost| cost < SINGULAR_COST)
    }

    /// The gradient at the states last given to `value`.
    pub(crate) fn gradient(&mut self, states: ArrayView2<'_, Complex64>, mut gradient: ArrayViewMut2<'_, Complex64>) {
        match &mut self.form {
            Form::Jones(form) => form.gradient(states, gradient.view_mut()),
            Form::Stokes(form) => form.gradient(states, gradient.view_mut()),
            Form::Own(cost) => {
                gradient.assign(&cost.gradient(states));
                Ok(())
            }
        }
        .expect("shapes and memory were checked by the plan");
        for (state, row) in states.outer_iter().zip(gradient.outer_iter_mut()) {
            let state = state.to_slice().expect("C order");
            let row = row.into_slice().expect("C order");
            project_to_sphere(bytemuck::cast_slice(state), bytemuck::cast_slice_mut(row));
        }
    }
}

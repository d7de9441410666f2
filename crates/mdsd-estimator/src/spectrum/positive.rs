//! The least-squares estimate of W among the operators with no negative transmission.
//!
//! The weighted sum of squares is a quadratic form in W − Ŵ, where Ŵ is the unconstrained estimate. It is minimized
//! by accelerated projected gradients (Beck and Teboulle, SIAM J. Imaging Sci. 2, 183, 2009), restarted whenever the
//! momentum points uphill (O'Donoghue and Candès, Found. Comput. Math. 15, 715, 2015).

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use stokes_core::linalg;

use super::Basis;
use crate::arrays::real_inner;
use crate::solve::Solved;
use crate::solver::{Design, Operator};
use crate::{Error, Method, Result};

const MOST_STEPS: usize = 20_000;
/// The last step's size, over that of W.
const TOLERANCE: f64 = 1e-10;
/// The form's largest eigenvector is near the identity, so a few power steps from there find it within the margin.
const POWER_STEPS: usize = 20;
const CURVATURE_MARGIN: f64 = 1.1;

/// The spectrum of the best physical W, from [`LossFit::positive`](crate::LossFit::positive).
#[derive(Debug, Clone, PartialEq)]
pub struct PositiveLoss {
    transmissions: Array1<f64>,
    pub(super) basis: Basis,
    /// The states to launch for the eigenvectors, if those are not the eigenvectors themselves.
    pub(super) to_launch: Option<Basis>,
}

impl PositiveLoss {
    /// The eigenvalues, ascending. None is negative, and those at the constraint are zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The eigenvectors, one in each row, in the order of the transmissions.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.to_launch.as_ref().unwrap_or(&self.basis).dense().t()
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        self.basis.compose(&self.transmissions).dense()
    }

    fn nearest(operator: &Array2<Complex64>, sizes: &[usize]) -> Result<Self> {
        let (eigenvalues, basis) = Basis::of_hermitian(&Operator::within(&linalg::hermitian_part(operator)?, sizes))?;
        Ok(Self { transmissions: eigenvalues.mapv(|value| value.max(0.0)), basis, to_launch: None })
    }

    /// That of these powers, with W − I times the `gain` that undoes the launch's shrinkage.
    pub(crate) fn new(powers: &Solved, gain: f64) -> Result<Self> {
        let (design, sizes) = (&powers.fit.plan.design, &powers.design().partition.sizes);
        let fit = design.plan(&powers.weights, Method::LeastSquares)?.fit(&powers.steady_means(), &[])?;
        let unconstrained = fit.operator.stretched(gain).dense();
        let form = Form { design, weights: &powers.weights / powers.weights.sum() };
        let step = 1.0 / (CURVATURE_MARGIN * form.largest_eigenvalue(unconstrained.nrows())?);
        let mut current = Self::nearest(&unconstrained, sizes)?.operator();
        let mut ahead = current.clone();
        let mut momentum = 1.0_f64;
        for _ in 0..MOST_STEPS {
            let next = Self::nearest(&(&ahead - form.apply(&(&ahead - &unconstrained))? * step), sizes)?;
            let operator = next.operator();
            let correction = &operator - &ahead;
            if real_inner(&correction, &correction)
                <= TOLERANCE * TOLERANCE * real_inner(&unconstrained, &unconstrained)
            {
                return Ok(next);
            }
            let progress = &operator - &current;
            if real_inner(&correction, &progress) < 0.0 {
                momentum = 1.0;
            }
            let next_momentum = 0.5 + (0.25 + momentum * momentum).sqrt();
            ahead = &operator + progress * ((momentum - 1.0) / next_momentum);
            momentum = next_momentum;
            current = operator;
        }
        Err(Error::NoConvergence { iterations: MOST_STEPS })
    }
}

/// X ↦ Σ w ⟨s|X|s⟩ |s⟩⟨s|, over the states s with their total weights w.
struct Form<'a> {
    design: &'a Design,
    weights: Array1<f64>,
}

impl Form<'_> {
    fn apply(&self, matrix: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        let partition = &self.design.partition;
        let weighted =
            self.design.readings_of(&Operator::within(&linalg::hermitian_part(matrix)?, &partition.sizes))?
                * &self.weights;
        let block = |group: usize| {
            self.design.projectors(group, weighted.select(Axis(0), &partition.groups[group].states).view())
        };
        Ok(Operator { blocks: (0..partition.groups.len()).map(block).collect::<Result<_>>()? }.dense())
    }

    fn largest_eigenvalue(&self, modes: usize) -> Result<f64> {
        let mut matrix = Array2::<Complex64>::eye(modes) / (modes as f64).sqrt();
        let mut growth = 0.0;
        for _ in 0..POWER_STEPS {
            matrix = self.apply(&matrix)?;
            growth = real_inner(&matrix, &matrix).sqrt();
            matrix /= Complex64::from(growth);
        }
        Ok(growth)
    }
}

//! The least-squares estimate of W among the operators with no negative transmission.
//!
//! The weighted sum of squares is a quadratic form in W − Ŵ, where Ŵ is the unconstrained estimate. It is minimized
//! by accelerated projected gradients (Beck and Teboulle, SIAM J. Imaging Sci. 2, 183, 2009), restarted whenever the
//! momentum points uphill (O'Donoghue and Candès, Found. Comput. Math. 15, 715, 2015).

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::{CoefficientMap, linalg, operator};

use crate::estimator::solver::two_c_squared;
use crate::{Error, Fit, LossFit, Result};

const MOST_STEPS: usize = 20_000;
/// The last step's size, over that of W.
const TOLERANCE: f64 = 1e-10;
/// The form's largest eigenvector is near the identity, so a few power steps from there find it within the margin.
const POWER_STEPS: usize = 20;
const CURVATURE_MARGIN: f64 = 1.1;

/// The spectrum of the best physical W, from [`LossFit::positive`].
#[derive(Debug, Clone, PartialEq)]
pub struct PositiveLoss {
    transmissions: Array1<f64>,
    /// Eigenvectors as columns.
    basis: Array2<Complex64>,
    /// The states to launch for them, in rows, if those are not the eigenvectors.
    pub(crate) to_launch: Option<Array2<Complex64>>,
}

impl PositiveLoss {
    /// The eigenvalues, ascending. None is negative, and those at the constraint are zero.
    pub fn transmissions(&self) -> ArrayView1<'_, f64> {
        self.transmissions.view()
    }

    /// The eigenvectors, one in each row, in the order of the transmissions.
    pub fn attenuation_modes(&self) -> ArrayView2<'_, Complex64> {
        self.to_launch.as_ref().map_or(self.basis.t(), |states| states.view())
    }

    /// The operator W.
    pub fn operator(&self) -> Array2<Complex64> {
        linalg::compose(&self.basis, self.transmissions.iter().copied()).expect("one for each mode")
    }

    fn nearest(operator: &Array2<Complex64>) -> Result<Self> {
        let (eigenvalues, basis) = linalg::hermitian_eigen(&linalg::hermitian_part(operator)?)?;
        Ok(Self { transmissions: eigenvalues.mapv(|value| value.max(0.0)), basis, to_launch: None })
    }
}

impl LossFit {
    /// The least-squares fit constrained to W ≥ 0, as a fiber's W is.
    ///
    /// Use it where a physical operator is needed. It is biased, and a zero among its transmissions means "below the
    /// noise", so take the MDL from [`mdl_interval_db`](Self::mdl_interval_db).
    ///
    /// # Errors
    /// [`Error::NoConvergence`] for a set that is nearly singular; [`Error::Core`] if the eigensolver fails.
    pub fn positive(&self) -> Result<PositiveLoss> {
        let fit = self.fit().least_squares()?;
        let unconstrained = fit.operator_with_mean(fit.mean);
        let form = Form::of(&fit);
        let step = 1.0 / (CURVATURE_MARGIN * form.largest_eigenvalue(unconstrained.nrows())?);
        let mut current = PositiveLoss::nearest(&unconstrained)?.operator();
        let mut ahead = current.clone();
        let mut momentum = 1.0_f64;
        for _ in 0..MOST_STEPS {
            let next = PositiveLoss::nearest(&(&ahead - form.apply(&(&ahead - &unconstrained))? * step))?;
            let operator = next.operator();
            let correction = &operator - &ahead;
            if inner(&correction, &correction) <= TOLERANCE * TOLERANCE * inner(&unconstrained, &unconstrained) {
                return Ok(next);
            }
            let progress = &operator - &current;
            if inner(&correction, &progress) < 0.0 {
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

fn inner(a: &Array2<Complex64>, b: &Array2<Complex64>) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a.conj() * b).re).sum()
}

/// X ↦ Σ w ⟨s|X|s⟩ |s⟩⟨s|, over the states s with their total weights w.
struct Form {
    map: CoefficientMap,
    weights: Array1<f64>,
}

impl Form {
    fn of(fit: &Fit) -> Self {
        let plan = fit.plan();
        let sigmas = fit.estimator.sigmas.as_deref();
        let mut weights = Array1::zeros(plan.set.shots());
        for (reading, &state) in plan.schedule.iter().enumerate().filter(|(reading, _)| !plan.is_check(*reading)) {
            weights[state] += sigmas.map_or(1.0, |sigmas| (sigmas[0] / sigmas[reading]).powi(2));
        }
        Self { map: CoefficientMap::new(&plan.set), weights }
    }

    fn apply(&self, matrix: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        let modes = matrix.nrows();
        let (mean, vector) = operator::to_stokes(&linalg::hermitian_part(matrix)?)?;
        let weighted = (self.map.apply(&vector)? / two_c_squared(modes)? + mean) * &self.weights;
        Ok(operator::from_stokes(weighted.sum() / modes as f64, &self.map.apply_transpose(&weighted)?)?)
    }

    fn largest_eigenvalue(&self, modes: usize) -> Result<f64> {
        let mut matrix = Array2::<Complex64>::eye(modes) / (modes as f64).sqrt();
        let mut growth = 0.0;
        for _ in 0..POWER_STEPS {
            matrix = self.apply(&matrix)?;
            growth = inner(&matrix, &matrix).sqrt();
            matrix /= Complex64::from(growth);
        }
        Ok(growth)
    }
}

//! Principal modes under MDL: the eigenproblem of G = W⁻¹(K + (i/2) W_ω), and its error bars.
//!
//! With right eigenvector r and left eigenvector l, an eigenvalue χ moves by
//! l W⁻¹ (δK + (i/2) δW_ω − χ δW) r.

use std::sync::{Arc, OnceLock};

use ndarray::{Array1, Array2, Axis, Zip};
use num_complex::Complex64;
use stokes_core::linalg::{self, complex_product};

use crate::estimator::plan::Quantities;
use crate::estimator::propagation::variances_of;
use crate::modes::{ErrorBars, Source};
use crate::{Fit, LossFit, PrincipalModes, PulseFit, Result};

/// What is needed to compute error bars later.
#[derive(Debug)]
pub(crate) struct Sensitivity {
    pub(crate) differential_operator: Array2<Complex64>,
    inputs: Inputs,
}

#[derive(Debug)]
pub(crate) enum Inputs {
    /// The fits at the neighboring frequencies, each with its weight in W_ω; `own` is this one's.
    OnePass { pulses: PulseFit, own: f64, neighbors: Vec<(f64, Fit)> },
    /// The fit of T′ behind an equalizer, which is taken as exact.
    TwoPhase { loss: LossFit, equalized: Fit },
}

impl PrincipalModes {
    /// The modes of `operator` + `offset`·I.
    pub(crate) fn of_operator(mut operator: Array2<Complex64>, offset: f64, inputs: Inputs) -> Result<Self> {
        let mean = operator.diag().sum() / operator.nrows() as f64;
        operator.diag_mut().mapv_inplace(|z| z - mean);
        let (eigenvalues, basis) = linalg::complex_eigen(&operator)?;
        let source = Source::Complex(Arc::new(Sensitivity { differential_operator: operator, inputs }));
        Ok(Self {
            mean: mean + offset,
            delays: eigenvalues.mapv(|z| z.re),
            eigenvalues,
            basis,
            source,
            error_bars: OnceLock::new(),
        })
    }
}

impl Sensitivity {
    pub(crate) fn error_bars(&self, modes: &PrincipalModes) -> Result<Option<ErrorBars>> {
        let lefts = linalg::complex_inverse(&modes.basis)?;
        match &self.inputs {
            Inputs::TwoPhase { loss, equalized } => {
                let Some(sigmas) = equalized.sigmas()? else { return Ok(None) };
                let pairs = Pairs {
                    lefts: complex_product(&lefts, &loss.equalizer()?)?,
                    rights: complex_product(&loss.polar_factor()?, &modes.basis)?,
                };
                let (values, method) =
                    equalized.estimator.plan.standard_errors(&pairs.quantities(|_| Complex64::ONE)?, sigmas.view())?;
                Ok(Some(ErrorBars { values, method }))
            }
            Inputs::OnePass { pulses, own, neighbors } => {
                let pairs =
                    Pairs { lefts: complex_product(&lefts, &pulses.loss.power(-1.0)?)?, rights: modes.basis.clone() };
                let eigenvalues = &modes.eigenvalues + (modes.mean - pulses.offset);
                one_pass_error_bars(pulses, &pairs, &eigenvalues, *own, neighbors)
            }
        }
    }
}

fn one_pass_error_bars(
    pulses: &PulseFit,
    pairs: &Pairs,
    eigenvalues: &Array1<Complex64>,
    own: f64,
    neighbors: &[(f64, Fit)],
) -> Result<Option<ErrorBars>> {
    let Some(moment_sigmas) = pulses.moment_sigmas()? else { return Ok(None) };
    let plan = &pulses.moment.estimator.plan;
    let through_moment = plan.influence(&pairs.quantities(|_| Complex64::ONE)?)?;
    let mut variances = variances_of(&through_moment, moment_sigmas.view());

    let loss = pulses.loss.fit();
    let half_i = 0.5 * Complex64::I;
    if let Some(sigmas) = loss.sigmas()? {
        // An error in an energy enters both W and, times the delay, K.
        let mut through_energy =
            loss.estimator.plan.influence(&pairs.quantities(|k| half_i * own - eigenvalues[k])?)?;
        let terms = Zip::from(&mut through_energy).and(&through_moment).and_broadcast(&pulses.relative_delays);
        terms.for_each(|total, through_moment, delay| *total += through_moment * delay);
        variances += &variances_of(&through_energy, sigmas.view());
    }
    drop(through_moment);
    let mut shared: Option<(&Fit, Array2<f64>)> = None;
    for (weight, neighbor) in neighbors {
        let Some(sigmas) = neighbor.sigmas()? else { continue };
        let influence = match shared.take() {
            Some((earlier, influence)) if Arc::ptr_eq(&earlier.estimator.plan, &neighbor.estimator.plan) => influence,
            _ => neighbor.estimator.plan.influence(&pairs.quantities(|_| half_i)?)?,
        };
        variances.scaled_add(weight * weight, &variances_of(&influence, sigmas.view()));
        shared = Some((neighbor, influence));
    }
    Ok(Some(ErrorBars { values: variances.sqrt(), method: plan.exact_method() }))
}

/// Eigenvalue k moves by row k of `lefts`, times a perturbation, times column k of `rights`.
struct Pairs {
    lefts: Array2<Complex64>,
    rights: Array2<Complex64>,
}

impl Pairs {
    /// The real parts of the N differential eigenvalues and then of their mean, when the
    /// perturbation of eigenvalue k is `factor(k)` times that of a fit.
    fn quantities(&self, factor: impl Fn(usize) -> Complex64 + Sync) -> Result<Quantities> {
        let modes = self.lefts.nrows();
        let dyad = |k: usize| &self.rights.column(k).insert_axis(Axis(1)) * &(&self.lefts.row(k) * factor(k));
        let shares = Array1::from_shape_fn(modes, |k| factor(k) / modes as f64);
        let mean = complex_product(&(&self.rights * &shares), &self.lefts)?;
        Quantities::traces(modes, modes + 1, |k| if k < modes { dyad(k) - &mean } else { mean.clone() })
    }
}

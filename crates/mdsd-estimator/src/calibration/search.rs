//! Gauss–Newton steps from the states that were asked for, and draws of the error that is left.

use ndarray::{Array2, Array3, Axis, Zip};
use num_complex::Complex64;
use stokes_core::linalg::{adjoint, complex_inverse, complex_product};
use stokes_core::random;

use super::detectors::{Useful, Whitened};
use super::linear::Linearization;
use super::prior::{Deviations, Prior, inner};
use super::span::Span;
use crate::Result;
use crate::arrays::real_inner;

/// The search starts from a poor hologram's infidelity, and from efficiencies that scatter by 10 %.
const FIRST_INFIDELITY: f64 = 0.1;
const FIRST_LOG_LENGTH: f64 = 0.05;
/// The prior follows the deviations that were found. Early steps find too little, so it falls by no more than this factor.
const FASTEST_FALL: f64 = 4.0;
/// States this close to the asked ones are exact for any bench.
const LEAST_VARIANCE: f64 = 1e-9;
/// The search has settled once a step's square is this share of that of the error that is left.
const SETTLED: f64 = 0.05;
/// A sound search takes about the first, and one that takes the second has failed.
const USUAL_STEPS: usize = 8;
const MOST_STEPS: usize = 40;
/// The share of the pull that a solve may leave, and its most steps. A rough Gauss–Newton step does as well as an exact one.
const FOR_A_STEP: (f64, usize) = (0.1, 30);
const FOR_A_DRAW: (f64, usize) = (0.01, 300);
/// Draws with this many entries of an operator in all give the size of its error to a few percent.
const DRAWN_ENTRIES: usize = 1024;
const MOST_DRAWS: usize = 32;

pub(super) struct Found {
    pub states: Array2<Complex64>,
    pub is_settled: bool,
    /// The detectors at the start, and at the end.
    pub first_misfit: f64,
    pub last: Whitened,
    linearization: Linearization,
    steps: usize,
}

/// The real numbers in the states, less their phases and the matrix that they share.
pub(super) fn unknowns((states, modes): (usize, usize)) -> usize {
    states * (2 * modes - 1) + 1 - 2 * modes * modes
}

fn draws(modes: usize) -> usize {
    DRAWN_ENTRIES.div_ceil(modes * modes).clamp(2, MOST_DRAWS)
}

/// `None` if no detector stands out from its noise. `progress` gets the solves that are done, and about how many there are.
pub(super) fn search(
    asked: &Array2<Complex64>,
    mut detectors: Useful,
    progress: &dyn Fn(usize, usize),
) -> Result<Option<Found>> {
    let (mut states, modes, unknowns) = (asked.clone(), asked.ncols(), unknowns(asked.dim()));
    let mut prior = Prior { direction: FIRST_INFIDELITY / (2 * modes - 2) as f64, length: FIRST_LOG_LENGTH.powi(2) };
    let (mut used, mut first_misfit, mut steps, mut is_close) = (0, None, 0, false);
    loop {
        progress(steps, USUAL_STEPS.max(steps + 1) + draws(modes));
        let span = Span::new(&states)?;
        let last = detectors.whitened(&span, modes, used)?;
        if last.readings.ncols() == 0 {
            return Ok(None);
        }
        let first_misfit = *first_misfit.get_or_insert(last.misfit);
        used = unknowns.min(span.spare() * last.readings.ncols());
        let deviations = Deviations::new(asked, &states);
        let of_prior = deviations.pull(prior);
        let linearization = Linearization::new(span, [states.clone(), deviations.units], &last.readings, prior)?;
        let pull = linearization.pull(last.readings.clone())? + of_prior;
        let change = linearization.solve(pull.clone(), if is_close { FOR_A_DRAW } else { FOR_A_STEP })?;
        states += &change;
        steps += 1;

        let deviations = Deviations::new(asked, &states);
        let direction = deviations.of_direction().max(LEAST_VARIANCE);
        let has_prior = FASTEST_FALL.sqrt() * direction > prior.direction;
        // A rough step leaves out what the detectors hardly see, so the last one is exact.
        let is_short = has_prior && real_inner(&change, &pull) < SETTLED * unknowns as f64;
        let is_settled = is_short && std::mem::replace(&mut is_close, true);
        if is_settled || steps == MOST_STEPS {
            return Ok(Some(Found { states, is_settled, first_misfit, last, linearization, steps }));
        }
        // The shared matrix can take up any part of the lengths that lies in the span.
        let spare = linearization.span.residuals(deviations.log_lengths.insert_axis(Axis(1)))?;
        let length = spare.pow2().sum() / linearization.span.spare() as f64;
        prior = Prior {
            direction: direction.max(prior.direction / FASTEST_FALL),
            length: length.max(prior.length / FASTEST_FALL).max(LEAST_VARIANCE),
        };
    }
}

impl Found {
    pub fn prior(&self) -> Prior {
        self.linearization.prior
    }

    /// Draws from the posterior, by (draw, state, mode), without the shared matrix. Each solves the problem for noise alone.
    pub fn errors(&self, progress: &dyn Fn(usize, usize)) -> Result<Array3<Complex64>> {
        let (linear, (count, modes)) = (&self.linearization, self.states.dim());
        let freedom = linear.span.spare() * self.last.readings.ncols() - unknowns((count, modes));
        let noise = (linear.span.residuals(self.last.readings.clone())?.pow2().sum() / freedom as f64).max(1.0).sqrt();
        let (mut errors, mut rng) = (Array3::zeros((draws(modes), count, modes)), random::seeded(0, 0));
        for (draw, mut error) in errors.outer_iter_mut().enumerate() {
            progress(USUAL_STEPS.max(self.steps) + draw, USUAL_STEPS.max(self.steps) + draws(modes));
            let readings = Array2::from_shape_simple_fn(self.last.readings.dim(), || noise * random::normal(&mut rng));
            let mut normal = || Complex64::new(random::normal(&mut rng), random::normal(&mut rng));
            let of_prior =
                linear.prior.times(-0.5, &linear.units, &Array2::from_shape_simple_fn(error.dim(), &mut normal));
            error.assign(&self.without_common(linear.solve(linear.pull(readings)? + of_prior, FOR_A_DRAW)?)?);
        }
        Ok(errors)
    }

    /// Takes out the shared matrix and each state's phase in turn.
    fn without_common(&self, mut error: Array2<Complex64>) -> Result<Array2<Complex64>> {
        /// Each leaves at most half of what the two have in common.
        const TURNS: usize = 20;
        let adjoint = adjoint(&self.states);
        let fit = complex_product(&complex_inverse(&complex_product(&adjoint, &self.states)?)?, &adjoint)?;
        for _ in 0..TURNS {
            error -= &complex_product(&self.states, &complex_product(&fit, &error)?)?;
            Zip::from(error.rows_mut()).and(self.linearization.units.rows()).for_each(|mut error, unit| {
                let phase = inner(unit, error.view()).im;
                error.scaled_add(-Complex64::I * phase, &unit);
            });
        }
        Ok(error)
    }
}

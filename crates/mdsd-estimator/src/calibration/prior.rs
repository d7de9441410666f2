//! How far the launched states lie from those that were asked for.

use ndarray::{Array1, Array2, ArrayView1, Axis, Zip};
use num_complex::Complex64;
use stokes_core::jones;

/// The launched states against the asked ones, with a row for each.
pub(super) struct Deviations {
    /// The launched directions.
    pub units: Array2<Complex64>,
    /// The part of the asked state that is orthogonal to the launched one. Its square is the infidelity.
    pub strays: Array2<Complex64>,
    /// The logarithm of each length, less their mean.
    pub log_lengths: Array1<f64>,
}

/// The variances of a real component of a state's direction, and of the logarithm of its length. Detectors feel the second far
/// more, so one variance would not do for both.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prior {
    pub direction: f64,
    pub length: f64,
}

/// ⟨a|b⟩.
pub(super) fn inner(a: ArrayView1<'_, Complex64>, b: ArrayView1<'_, Complex64>) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

impl Deviations {
    pub fn new(asked: &Array2<Complex64>, launched: &Array2<Complex64>) -> Self {
        let lengths = launched.map_axis(Axis(1), jones::norm);
        let (units, mut strays) = (launched / &lengths.view().insert_axis(Axis(1)), asked.clone());
        Zip::from(strays.rows_mut()).and(units.rows()).for_each(|mut stray, unit| {
            let overlap = inner(unit, stray.view());
            stray *= Complex64::cis(-overlap.arg());
            stray.scaled_add((-overlap.norm()).into(), &unit);
        });
        let logarithms = lengths.ln();
        Self { units, strays, log_lengths: &logarithms - logarithms.mean().unwrap_or(0.0) }
    }

    pub fn infidelities(&self) -> Array1<f64> {
        self.strays.mapv(|z| z.norm_sqr()).sum_axis(Axis(1))
    }

    /// The variance of a real component of the strays.
    pub fn of_direction(&self) -> f64 {
        self.infidelities().mean().unwrap_or(0.0) / (2 * self.units.ncols() - 2) as f64
    }

    /// The mean square of the distance, in direction and in length.
    pub fn mean_square(&self) -> f64 {
        (self.infidelities() + self.log_lengths.pow2()).mean().unwrap_or(0.0)
    }

    /// Minus the gradient of the prior's χ²/2.
    pub fn pull(&self, prior: Prior) -> Array2<Complex64> {
        &self.strays / prior.direction - &self.units * &(&self.log_lengths / prior.length).insert_axis(Axis(1))
    }
}

impl Prior {
    /// The covariance around these unit states, raised to a power, times some changes of the states.
    pub fn times(self, power: f64, units: &Array2<Complex64>, changes: &Array2<Complex64>) -> Array2<Complex64> {
        let (across, along) = (self.direction.powf(power), self.length.powf(power));
        let mut image = changes * across;
        Zip::from(image.rows_mut()).and(units.rows()).and(changes.rows()).for_each(|mut image, unit, change| {
            image.scaled_add(((along - across) * inner(unit, change).re).into(), &unit);
        });
        image
    }

    /// What so many evenly spread states say of a matrix I + E that they all share: one over the variance of an entry of E's
    /// Hermitian part, and of its other part. No detector shows either.
    pub fn information_on_common(self, (states, modes): (usize, usize)) -> [f64; 2] {
        let per_component = states as f64 / (modes + 1) as f64;
        [
            per_component * (self.direction.recip() + (modes as f64 * self.length).recip()),
            per_component / self.direction,
        ]
    }
}

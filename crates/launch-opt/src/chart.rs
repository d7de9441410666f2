//! A launch set's cost as a function of the coordinates that a method moves.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use stokes_core::{LaunchSet, linalg, random};

use crate::descent::{Problem, project_to_sphere, retract_to_sphere};
use crate::{CostFunction, Method, Result, hyperspherical};

/// A point is the free states one after another, each as real and imaginary parts or as angles.
pub(crate) struct Chart {
    cost: CostFunction,
    method: Method,
    phase_only: bool,
    /// The rows that move; only they have coordinates.
    free: Vec<usize>,
    /// What turns their Cartesian coordinates into amplitudes. It is zero for a dark mode. Phase-only coordinates lie on unit circles.
    scales: Array2<f64>,
    /// The basis in which hyperspherical angles are measured, as rows.
    frame: Option<Array2<Complex64>>,
    states: Array2<Complex64>,
    state_gradient: Array2<Complex64>,
    last_cost: f64,
}

impl Chart {
    pub(crate) fn new(
        start: &LaunchSet,
        cost: CostFunction,
        method: Method,
        phase_only: bool,
        free: Vec<usize>,
        support: Option<&Array2<bool>>,
    ) -> Result<Self> {
        // At a pole some angles have no effect, so a state could never leave it that way. Sparse
        // states sit on poles, but in a generic basis none does.
        let needs_frame = method == Method::Hyperspherical && !phase_only;
        let frame = needs_frame.then(|| random::unitary(start.modes(), &mut random::seeded(0, 0))).transpose()?;
        let all = || Array2::ones((free.len(), start.modes()));
        let mut scales = support.map_or_else(all, |support| support.select(ndarray::Axis(0), &free).mapv(f64::from));
        if phase_only {
            scales.outer_iter_mut().for_each(|mut row| row /= row.sum().sqrt());
        }
        let states = start.states().to_owned();
        let state_gradient = Array2::zeros(states.dim());
        Ok(Self { cost, method, phase_only, free, scales, frame, states, state_gradient, last_cost: f64::NAN })
    }

    /// The number of coordinates of one state.
    fn width(&self) -> usize {
        let modes = self.states.ncols();
        // Angles leave out the norm and the global phase.
        if self.method == Method::Hyperspherical { 2 * modes - 2 } else { 2 * modes }
    }

    /// Real and imaginary parts on a sphere, or each pair of them on a circle of its own.
    fn sphere_width(&self) -> Option<usize> {
        (self.method != Method::Hyperspherical).then(|| if self.phase_only { 2 } else { self.width() })
    }

    pub(crate) fn coordinates(&self, states: ArrayView2<'_, Complex64>) -> Result<Vec<f64>> {
        let mut free = states.select(ndarray::Axis(0), &self.free);
        if self.phase_only {
            free.mapv_inplace(|z| Complex64::cis(z.arg()));
        } else {
            free *= &self.scales.mapv(Complex64::from);
        }
        if self.method != Method::Hyperspherical {
            return Ok(free.iter().flat_map(|z| [z.re, z.im]).collect());
        }
        let angles: Result<Vec<_>> = self.to_frame(free).outer_iter().map(hyperspherical::from_state).collect();
        Ok(angles?.concat())
    }

    fn to_frame(&self, rows: Array2<Complex64>) -> Array2<Complex64> {
        match &self.frame {
            Some(frame) => linalg::complex_product(&rows, &linalg::adjoint(frame)).expect("N columns"),
            None => rows,
        }
    }

    /// The launch states at a point. The fixed ones keep their exact bits.
    pub(crate) fn states_at(&self, point: &[f64]) -> Array2<Complex64> {
        let mut states = self.states.clone();
        for ((&row, scales), coordinates) in
            self.free.iter().zip(self.scales.outer_iter()).zip(point.chunks_exact(self.width()))
        {
            let mut state = states.row_mut(row);
            if self.method == Method::Hyperspherical {
                hyperspherical::write_state(coordinates, state.view_mut());
                if let Some(frame) = &self.frame {
                    let rotated = state.dot(frame);
                    state.assign(&rotated);
                }
            } else {
                let amplitudes: &[Complex64] = bytemuck::cast_slice(coordinates);
                state.iter_mut().zip(amplitudes).zip(scales).for_each(|((z, amplitude), scale)| *z = amplitude * scale);
            }
        }
        states
    }

    /// L-BFGS works on ln ξ, which is far better scaled near a singular start.
    fn is_logarithmic(&self) -> bool {
        self.method == Method::Lbfgs && self.cost.is_positive()
    }

    pub(crate) fn cost_of(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.exp() } else { value }
    }

    /// |∇ξ| / ξ, from the problem's own value and gradient norm.
    pub(crate) fn relative_slope(&self, value: f64, gradient_norm: f64) -> f64 {
        let size = if self.cost.is_positive() { value } else { value.abs().max(1.0) };
        if self.is_logarithmic() { gradient_norm } else { gradient_norm / size }
    }
}

impl Problem for Chart {
    fn value(&mut self, point: &[f64]) -> Option<f64> {
        self.states = self.states_at(point);
        self.last_cost = self.cost.value(self.states.view())?;
        Some(if self.is_logarithmic() { self.last_cost.ln() } else { self.last_cost })
    }

    fn gradient(&mut self, point: &[f64], gradient: &mut [f64]) {
        self.cost.gradient(self.states.view(), self.state_gradient.view_mut());
        let slopes = self.to_frame(self.state_gradient.select(ndarray::Axis(0), &self.free));
        let width = self.width();
        if self.method == Method::Hyperspherical {
            let states = point.chunks_exact(width).zip(slopes.outer_iter());
            for (out, (angles, slope)) in gradient.chunks_exact_mut(width).zip(states) {
                hyperspherical::write_gradient(angles, slope, out);
            }
        } else {
            // ∇ ln ξ = ∇ξ / ξ.
            let divisor = if self.is_logarithmic() { self.last_cost } else { 1.0 };

            let entries: &mut [Complex64] = bytemuck::cast_slice_mut(gradient);
            entries
                .iter_mut()
                .zip(&slopes)
                .zip(&self.scales)
                .for_each(|((out, slope), scale)| *out = slope * (scale / divisor));
        }
        self.project(point, gradient);
    }

    fn retract(&self, point: &mut [f64]) {
        if let Some(width) = self.sphere_width() {
            point.chunks_exact_mut(width).for_each(retract_to_sphere);
        }
    }

    fn project(&self, point: &[f64], direction: &mut [f64]) {
        if let Some(width) = self.sphere_width() {
            direction
                .chunks_exact_mut(2)
                .zip(&self.scales)
                .filter(|(_, scale)| **scale == 0.0)
                .for_each(|(dark, _)| dark.fill(0.0));
            point.chunks_exact(width).zip(direction.chunks_exact_mut(width)).for_each(|(x, d)| project_to_sphere(x, d));
        } else if self.phase_only {
            // The angles come in pairs (φ, θ), of which φ sets an amplitude.
            direction.iter_mut().step_by(2).for_each(|amplitude_angle| *amplitude_angle = 0.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::Objective;
    use crate::descent::dot;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 96, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_gradient_matches_finite_differences(
            modes in 2_usize..5,
            method in select(&[Method::Lbfgs, Method::Projected, Method::Hyperspherical][..]),
            (objective, phase_only) in select(&[
                (Objective::Jones, false),
                (Objective::Stokes, false),
                (Objective::LeastSquares, false),
                (Objective::LeastSquares, true),
            ][..]),
            fixed in 0_usize..2,
            seed: u64,
        ) {
            let mut rng = random::seeded(seed, 0);
            let count = modes * modes - 1;
            let set = LaunchSet::new(random::states(modes, count, &mut rng).unwrap()).unwrap().with_eigenmode_references().unwrap();
            prop_assume!(set.cost().unwrap() < 1e4);
            let mut chart = Chart::new(&set, CostFunction::new(objective, &set).unwrap(), method, phase_only, (fixed..count).collect(), None).unwrap();
            let mut point = chart.coordinates(set.states()).unwrap();
            chart.retract(&mut point);
            let mut direction: Vec<f64> = point.iter().map(|_| random::normal(&mut rng)).collect();
            chart.project(&point, &mut direction);
            let mut gradient = vec![0.0; point.len()];
            let value = chart.value(&point).unwrap();
            chart.gradient(&point, &mut gradient);
            let mut at = |step: f64| {
                let mut moved: Vec<f64> = point.iter().zip(&direction).map(|(x, d)| x + step * d).collect();
                chart.retract(&mut moved);
                chart.value(&moved).unwrap()
            };
            let numerical = (at(1e-6) - at(-1e-6)) / 2e-6;
            let analytic = dot(&gradient, &direction);
            prop_assert!((numerical - analytic).abs() < 1e-5 * (analytic.abs() + value), "{numerical} {analytic}");
        }
    }
}

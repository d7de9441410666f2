//! The descent core that every search shares: L-BFGS or plain gradient steps on a manifold.
//!
//! Points are flat arrays of reals. Curvature pairs are differences in that ambient space, and
//! each direction is projected onto the tangent space before the step. The two-loop recursion and the
//! backtracking are those of Nocedal and Wright, *Numerical Optimization* (2nd ed.), chapters 7 and 3.

use std::collections::VecDeque;

use stokes_core::rand::Rng;
use stokes_core::random;

use crate::line_search;

/// Armijo's constant: a step must gain this share of what the slope promises.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// Each backtrack at least halves the step, so the last is about 1e-12 of the first or less.
const MOST_BACKTRACKS: usize = 40;
/// The factors between which interpolation may shrink a step, so that one odd value neither stalls
/// the search nor ends it.
const STRONGEST_SHRINK: f64 = 0.1;
const MILDEST_SHRINK: f64 = 0.5;
/// An infinite value gives nothing to interpolate.
const SHRINK_FROM_INFINITY: f64 = 0.25;

/// A function to minimize, and the manifold on which it lives.
pub(crate) trait Problem {
    /// `None` where the value is infinite.
    fn value(&mut self, point: &[f64]) -> Option<f64>;
    /// The tangent gradient at the point last given to `value`.
    fn gradient(&mut self, point: &[f64], gradient: &mut [f64]);
    /// Moves a point back onto the manifold.
    fn retract(&self, _point: &mut [f64]) {}
    /// Removes the part of a direction that leaves the manifold.
    fn project(&self, _point: &[f64], _direction: &mut [f64]) {}
}

/// What one step showed of the Hessian.
struct CurvaturePair {
    step: Vec<f64>,
    /// The change of the gradient over the step.
    change: Vec<f64>,
    /// step · change.
    curvature: f64,
    /// What the recursion's first loop leaves for its second.
    weight: f64,
}

pub(crate) struct Descent<'a, P> {
    pub(crate) problem: &'a mut P,
    pub(crate) point: Vec<f64>,
    pub(crate) value: f64,
    gradient: Vec<f64>,
    direction: Vec<f64>,
    /// The candidate during a line search; afterwards, the previous point.
    trial: Vec<f64>,
    previous_gradient: Vec<f64>,
    pairs: VecDeque<CurvaturePair>,
    /// The last accepted multiple of the gradient.
    step_size: Option<f64>,
    /// The length of a step when nothing is known of the curvature.
    first_step: f64,
}

impl<'a, P: Problem> Descent<'a, P> {
    /// `None` if the value at `point` is infinite.
    pub(crate) fn new(problem: &'a mut P, mut point: Vec<f64>, first_step: f64) -> Option<Self> {
        problem.retract(&mut point);
        let value = problem.value(&point)?;
        let zeros = || vec![0.0; point.len()];
        let mut gradient = zeros();
        problem.gradient(&point, &mut gradient);
        Some(Self {
            problem,
            value,
            gradient,
            direction: zeros(),
            trial: zeros(),
            previous_gradient: zeros(),
            point,
            pairs: VecDeque::new(),
            step_size: None,
            first_step,
        })
    }

    pub(crate) fn gradient_norm(&self) -> f64 {
        dot(&self.gradient, &self.gradient).sqrt()
    }

    /// One L-BFGS step. If it fails the memory is dropped and the gradient is tried.
    /// Like the other steps, it returns whether the point moved.
    #[inline(always)]
    pub(crate) fn lbfgs_step(&mut self, memory: usize) -> bool {
        let moved = !self.pairs.is_empty() && {
            self.quasi_newton_direction();
            self.backtrack(1.0).is_some()
        };
        if !moved {
            self.pairs.clear();
            self.step_size = None;
            if !self.gradient_step() {
                return false;
            }
        }
        self.remember(memory);
        true
    }

    /// One step along the negative gradient, backtracking from twice the last step size.
    pub(crate) fn gradient_step(&mut self) -> bool {
        self.downhill();
        let first = self.step_size.map_or(self.first_step / self.gradient_norm(), |last| 2.0 * last);
        self.step_size = self.backtrack(first);
        self.step_size.is_some()
    }

    /// The first step of L-BFGS, taken to the lowest point along the negative gradient.
    ///
    /// Nothing is known of the curvature yet, and a value costs less than half of a gradient. From a
    /// symmetric start this line often leads straight to the minimum.
    pub(crate) fn opening_step(&mut self, memory: usize) -> bool {
        self.downhill();
        let start = self.value;
        let slope = -self.gradient_norm().powi(2);
        let first = self.first_step / self.gradient_norm();
        let Some(value) = line_search::minimize(|size| self.try_step(size), start, slope, first) else {
            return self.lbfgs_step(memory);
        };
        self.accept(value);
        self.remember(memory);
        true
    }

    /// One step of fixed length along the negative gradient, even if the value rises.
    pub(crate) fn normalized_step(&mut self, length: f64) -> bool {
        self.downhill();
        self.force_step(length / self.gradient_norm())
    }

    /// One step of fixed length in a random direction.
    pub(crate) fn random_step(&mut self, length: f64, rng: &mut impl Rng) -> bool {
        self.direction.fill_with(|| random::normal(rng));
        self.problem.project(&self.point, &mut self.direction);
        let size = length / dot(&self.direction, &self.direction).sqrt();
        self.force_step(size)
    }

    /// Takes this multiple of the direction, unless the value there is infinite.
    fn force_step(&mut self, size: f64) -> bool {
        let Some(value) = self.try_step(size) else { return false };
        self.accept(value);
        true
    }

    #[inline(always)]
    fn downhill(&mut self) {
        self.direction.iter_mut().zip(&self.gradient).for_each(|(d, g)| *d = -g);
    }

    /// The two-loop recursion, which applies the model's inverse Hessian to the negative gradient.
    #[inline(always)]
    fn quasi_newton_direction(&mut self) {
        self.downhill();
        for pair in self.pairs.iter_mut().rev() {
            pair.weight = dot(&pair.step, &self.direction) / pair.curvature;
            add_scaled(&mut self.direction, -pair.weight, &pair.change);
        }
        // Before any pair the model is a multiple of I, with the last step's curvature.
        let scale = self.pairs.back().map_or(1.0, |last| last.curvature / dot(&last.change, &last.change));
        self.direction.iter_mut().for_each(|d| *d *= scale);
        for pair in &self.pairs {
            let correction = pair.weight - dot(&pair.change, &self.direction) / pair.curvature;
            add_scaled(&mut self.direction, correction, &pair.step);
        }
        self.problem.project(&self.point, &mut self.direction);
    }

    /// Armijo backtracking with quadratic interpolation; returns the accepted step size.
    #[inline(always)]
    fn backtrack(&mut self, mut size: f64) -> Option<f64> {
        let slope = dot(&self.gradient, &self.direction);
        for _ in 0..MOST_BACKTRACKS {
            let promised = -slope * size;
            // A gain below the value's rounding cannot be told from none.
            if !(promised > f64::EPSILON * self.value.abs() && promised.is_finite()) {
                break;
            }
            match self.try_step(size) {
                Some(value) if value < self.value - SUFFICIENT_DECREASE * promised => {
                    self.accept(value);
                    return Some(size);
                }
                Some(value) => {
                    let vertex = 0.5 * promised / (value - self.value + promised);
                    size *= vertex.clamp(STRONGEST_SHRINK, MILDEST_SHRINK);
                }
                None => size *= SHRINK_FROM_INFINITY,
            }
        }
        None
    }

    #[inline(always)]
    fn try_step(&mut self, size: f64) -> Option<f64> {
        self.trial.copy_from_slice(&self.point);
        add_scaled(&mut self.trial, size, &self.direction);
        self.problem.retract(&mut self.trial);
        self.problem.value(&self.trial).filter(|value| value.is_finite())
    }

    #[inline(always)]
    fn accept(&mut self, value: f64) {
        self.value = value;
        std::mem::swap(&mut self.point, &mut self.trial);
        std::mem::swap(&mut self.gradient, &mut self.previous_gradient);
        self.problem.gradient(&self.point, &mut self.gradient);
    }

    /// Keeps the last step as a curvature pair, among at most `memory`.
    #[inline(always)]
    fn remember(&mut self, memory: usize) {
        // The previous point and gradient become their differences, in place.
        self.trial.iter_mut().zip(&self.point).for_each(|(old, new)| *old = new - *old);
        self.previous_gradient.iter_mut().zip(&self.gradient).for_each(|(old, new)| *old = new - *old);
        let curvature = dot(&self.trial, &self.previous_gradient);
        // Without positive curvature the pair would spoil the model, and the old ones are stale.
        if curvature <= 0.0 {
            return self.pairs.clear();
        }
        // The new pair takes those two buffers, and gives back the oldest pair's.
        let recycled = if self.pairs.len() >= memory { self.pairs.pop_front() } else { None };
        let zeros = || vec![0.0; self.point.len()];
        let (step, change) = recycled.map_or_else(|| (zeros(), zeros()), |pair| (pair.step, pair.change));
        let step = std::mem::replace(&mut self.trial, step);
        let change = std::mem::replace(&mut self.previous_gradient, change);
        self.pairs.push_back(CurvaturePair { step, change, curvature, weight: 0.0 });
    }
}

/// Runs `job` compiled for the processor's widest vectors. Without the `FnOnce` bound it is not inlined.
#[inline(always)]
pub(crate) fn vectorized<R>(job: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(job)
}

/// Sums in eight fixed lanes, so that it vectorizes and rounds alike on every processor.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7])) + rest
}

#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], scale: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += scale * term);
}

/// Scales a point onto the unit sphere.
#[inline(always)]
pub(crate) fn retract_to_sphere(point: &mut [f64]) {
    let scale = dot(point, point).sqrt().recip();
    point.iter_mut().for_each(|x| *x *= scale);
}

/// Removes the radial part of a direction at a point on the unit sphere.
#[inline(always)]
pub(crate) fn project_to_sphere(point: &[f64], direction: &mut [f64]) {
    let radial = dot(point, direction);
    add_scaled(direction, -radial, point);
}

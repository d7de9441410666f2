//! H_ω from a stack of matrices.
//!
//! A fiber's length turns all of a matrix's entries by one phase, far faster than any grid resolves. So each matrix is
//! turned to lie closest to the one before it, and the slopes of the turned matrices and of their phases are taken apart.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView3, Axis, Zip};
use num_complex::Complex64;

use crate::error::ascending_order;
use crate::slope::stencil::{nearest, slope_weights};
use crate::{Result, parallel};

/// A slope is that of the quartic through five matrices. More would amplify their noise, most of all at the grid's ends.
const WIDTH: usize = 5;
/// The error of the common phase over a step, in radians, that earns a warning.
const TOLERATED_PHASE: f64 = 0.05;

/// Two matrices or more, by ascending frequency.
pub(super) struct Grid {
    frequencies_thz: Vec<f64>,
    matrices: Vec<Array2<Complex64>>,
    /// What was taken from each matrix, unwrapped.
    phases: Vec<f64>,
}

pub(super) struct Slope {
    pub of_matrix: Array2<Complex64>,
    /// How that changes with a polynomial of the next degree, or in a short grid the one before. Two matrices have none.
    pub error: Option<Array2<Complex64>>,
    pub common_delay_ps: f64,
    /// The distance in ω to a neighbor.
    pub step: f64,
}

/// Terms (matrix, weight).
type Stencil = Vec<(usize, f64)>;

impl Grid {
    pub fn new(frequencies_thz: &[f64], matrices: ArrayView3<'_, Complex64>) -> Result<Self> {
        let order = ascending_order("frequency", frequencies_thz)?;
        let frequencies_thz: Vec<f64> = order.iter().map(|&index| frequencies_thz[index]).collect();
        let copy = |&index: &usize| matrices.index_axis(Axis(0), index).as_standard_layout().into_owned();
        let mut matrices: Vec<Array2<Complex64>> = parallel::map(&order, copy);

        let overlap = |pair: &[Array2<Complex64>]| {
            Zip::from(&pair[0]).and(&pair[1]).fold(Complex64::ZERO, |sum, a, b| sum + a.conj() * b)
        };
        let turns: Vec<f64> = parallel::map(matrices.windows(2), |pair| overlap(pair).arg());
        let steps: Vec<f64> = frequencies_thz.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let phases = unwrapped(&turns, &steps);
        parallel::map(matrices.iter_mut().zip(&phases), |(matrix, &phase)| *matrix *= Complex64::cis(-phase));
        Ok(Self { frequencies_thz, matrices, phases })
    }

    pub fn frequency_thz(&self, index: usize) -> f64 {
        self.frequencies_thz[index]
    }

    pub fn matrix(&self, index: usize) -> &Array2<Complex64> {
        &self.matrices[index]
    }

    /// No grid tells mean delays apart that differ by this.
    pub fn period_ps(&self) -> f64 {
        let steps: Vec<f64> = self.frequencies_thz.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps[usual(&steps)].recip()
    }

    pub fn slope(&self, index: usize) -> Slope {
        let sum = |stencil: &Stencil| {
            let mut sum = Array2::zeros(self.matrices[index].dim());
            for &(other, weight) in stencil {
                sum.zip_mut_with(&self.matrices[other], |sum: &mut Complex64, entry| *sum += weight * entry);
            }
            sum
        };
        let stencil = self.stencil(index, WIDTH);
        let of_matrix = sum(&stencil);
        Slope {
            error: self.other_stencil(index).map(|other| sum(&other) - &of_matrix),
            common_delay_ps: self.common_delay(index, &stencil),
            step: self.step(index),
            of_matrix,
        }
    }

    pub fn is_erratic(&self) -> bool {
        (0..self.phases.len()).any(|index| {
            let used = self.common_delay(index, &self.stencil(index, WIDTH));
            let change = |other| (self.common_delay(index, &other) - used).abs() * self.step(index);
            self.other_stencil(index).is_some_and(|other| change(other) > TOLERATED_PHASE)
        })
    }

    fn common_delay(&self, index: usize, stencil: &Stencil) -> f64 {
        stencil.iter().map(|&(other, weight)| weight * (self.phases[index] - self.phases[other])).sum()
    }

    fn step(&self, index: usize) -> f64 {
        TAU * (self.frequencies_thz[index.max(1)] - self.frequencies_thz[index.max(1) - 1])
    }

    fn stencil(&self, index: usize, width: usize) -> Stencil {
        let (frequency, step) = (self.frequencies_thz[index], self.step(index));
        let window = nearest(&self.frequencies_thz, frequency, width);
        let offsets: Vec<f64> =
            window.clone().map(|other| TAU * (self.frequencies_thz[other] - frequency) / step).collect();
        let weights = slope_weights(&offsets, offsets.len() - 1).pop().expect("a grid has two matrices");
        window.zip(weights).map(|(other, weight)| (other, weight / step)).collect()
    }

    fn other_stencil(&self, index: usize) -> Option<Stencil> {
        let count = self.matrices.len();
        (count > 2).then(|| self.stencil(index, if count > WIDTH { WIDTH + 1 } else { count - 1 }))
    }
}

/// The position of the median step.
fn usual(steps: &[f64]) -> usize {
    let mut order: Vec<usize> = (0..steps.len()).collect();
    *order.select_nth_unstable_by((steps.len() - 1) / 2, |&a, &b| steps[a].total_cmp(&steps[b])).1
}

/// The phase at each frequency. A turn is known modulo 2π, so each is taken nearest to what the rate before it predicts.
/// That follows a delay which dispersion takes through many periods.
fn unwrapped(turns: &[f64], steps: &[f64]) -> Vec<f64> {
    let start = usual(steps);
    let mut whole = turns.to_vec();
    let later = (start + 1..turns.len()).map(|index| (index, index - 1));
    for (index, before) in later.chain((0..start).rev().map(|index| (index, index + 1))) {
        whole[index] += TAU * ((whole[before] * steps[index] / steps[before] - turns[index]) / TAU).round();
    }
    let sums = whole.into_iter().scan(0.0, |phase, turn| {
        *phase += turn;
        Some(*phase)
    });
    [0.0].into_iter().chain(sums).collect()
}

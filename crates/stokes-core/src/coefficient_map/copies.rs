//! Turned copies of a set: each reads the turned operator through the original's kernel.

use super::{CoefficientMap, Kernel};
use crate::{Copies, operator};

pub(super) struct CopiesKernel {
    pub(super) copies: Copies,
    pub(super) original: CoefficientMap,
}

impl Kernel for CopiesKernel {
    fn read(&self, vector: &[f64]) -> Vec<f64> {
        let set = self.copies.original();
        let matrix = operator::traceless(set.modes(), vector.into());
        let turned = self.copies.turns.iter().map(|turn| operator::vector_of(turn.pull(&matrix).view()));
        let turned = turned.map(|vector| self.original.read(vector.as_slice().expect("contiguous")));
        let mut readings = vec![0.0; self.copies.count() * set.shots()];
        for (copy, own) in [self.original.read(vector)].into_iter().chain(turned).enumerate() {
            self.copies.rows(copy).zip(own).for_each(|(row, reading)| readings[row] = reading);
        }
        readings
    }

    fn accumulate(&self, weights: &[f64]) -> Vec<f64> {
        let of_copy = |copy: usize| {
            let vector = self.original.accumulate(&self.copies.rows(copy).map(|row| weights[row]).collect::<Vec<_>>());
            operator::traceless(self.copies.original().modes(), vector[..].into())
        };
        let mut sum = of_copy(0);
        self.copies.turns.iter().zip(1..).for_each(|(turn, copy)| turn.push(&of_copy(copy), &mut sum));
        operator::vector_of(sum.view()).into_raw_vec_and_offset().0
    }
}

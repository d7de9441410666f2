//! Finds the carriers whose sample does not fit between its neighbors'.

use super::sample::{Combination, Sample};
use crate::arrays::median;
use crate::parallel;

/// A stray's misfit is this many times the noise's reach, and this many times the misfit of its neighbors without it.
const STANDS_OUT: f64 = 25.0;
/// A misfit with about this many components or fewer may be small by chance, and needs a larger factor.
const FEW_COMPONENTS: f64 = 24.0;
/// A carrier is judged by the cubic through this many others.
const JUDGES: usize = 4;
/// Below this square, a misfit cannot matter.
const NEGLIGIBLE: f64 = 1e-12;

/// Their indices. It takes six carriers to tell which one is at fault. `misfit` gives the part of five samples that
/// no cubic explains.
pub(crate) fn strays(samples: &[Sample], misfit: fn(Vec<&Sample>) -> Combination) -> Vec<usize> {
    if samples.len() < JUDGES + 2 {
        return Vec::new();
    }
    let suspect = |index: usize| {
        let start = index.saturating_sub(JUDGES / 2).min(samples.len() - JUDGES - 2);
        let others: Vec<usize> = (start..start + JUDGES + 2).filter(|&other| other != index).collect();
        let with_it: Vec<usize> =
            (start..start + JUDGES + 2).filter(|&other| other != farthest(&others, index)).collect();
        let [own, usual] =
            [with_it, others].map(|members| misfit(members.iter().map(|&member| &samples[member]).collect()));
        let factor = STANDS_OUT * (1.0 + FEW_COMPONENTS / own.vector.len() as f64);
        let stands_out = own.square() > NEGLIGIBLE && own.square() > factor * own.threshold().max(usual.square());
        stands_out.then(|| own.square() / factor)
    };
    let suspects = parallel::map(0..samples.len(), suspect);
    if suspects.iter().all(Option::is_none) {
        return Vec::new();
    }
    // The neighbors may fit well by chance, so all the sound samples judge as well.
    let sound =
        Vec::from_iter(samples.iter().zip(&suspects).filter(|(_, own)| own.is_none()).map(|(sample, _)| sample));
    let typical = median(sound.windows(JUDGES + 1).map(|five| misfit(five.to_vec()).square()).collect());
    (0..samples.len()).filter(|&index| suspects[index].is_some_and(|own| own > typical)).collect()
}

fn farthest(others: &[usize], index: usize) -> usize {
    others.iter().copied().max_by_key(|other| other.abs_diff(index)).unwrap_or(index)
}

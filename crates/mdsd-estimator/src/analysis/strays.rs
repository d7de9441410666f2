//! The carriers whose delays do not fit between their neighbors'.
//!
//! With few spare states, no reading at a carrier can prove another wrong. But the fiber changes smoothly with the frequency, and so
//! do the launch's errors, as long as the same states are read.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::carrier::Estimated;
use crate::Result;
use crate::slope::{Combination, Sample, strays};
use crate::solver::Operator;

/// What each state reads of one carrier's delay operator.
pub(super) struct Differential {
    sample: Sample,
    unfitted_states: Vec<usize>,
}

impl Estimated<'_> {
    /// `None` if its own states have screened each other, or if some readings are in doubt or unused.
    pub fn differential(&self) -> Result<Option<Differential>> {
        let [Some(delays), powers] = &self.fits else { return Ok(None) };
        let is_unscreened = !delays.measures_launch && delays.values.means.doubts.is_empty();
        let measurement = self.carrier.measurement;
        let has_all_columns = powers.is_some() == measurement.columns.powers.is_some();
        let is_sought = is_unscreened && has_all_columns && !measurement.keeps_outliers;
        let Some(frequency) = self.carrier.frequency_thz.filter(|_| is_sought) else { return Ok(None) };
        // K less each group's delay times W has no offset, and no error of an energy counts with the groups' distance.
        let moments = &delays.fit.operator;
        let power =
            powers.as_ref().map_or_else(|| Operator::identity(&moments.sizes()), |own| own.fit.operator.clone());
        let (mean, centers) = (power.mean(), moments.block_means() / power.block_means());
        let within = power.times_each(&-centers).plus_times(1.0.into(), moments);
        let exact = Sample::exact(frequency, self.carrier.design.readings_of(&within)? / mean, 0.0);
        let sample = Sample { noise: exact.noise + delays.reading_variances().sum() / (mean * mean), ..exact };
        let unfitted = delays.weights.indexed_iter().filter(|&(_, &weight)| weight == 0.0);
        Ok(Some(Differential { sample, unfitted_states: unfitted.map(|(state, _)| state).collect() }))
    }
}

/// The indices of those that stray, ascending. One that was fitted from other states than most has other errors of the launch, and is not judged.
pub(super) fn among(all: Vec<Option<Differential>>) -> Vec<usize> {
    let mut counts = BTreeMap::<&[usize], usize>::new();
    all.iter().flatten().for_each(|own| *counts.entry(&own.unfitted_states).or_default() += 1);
    let commonest = counts.into_iter().min_by_key(|&(_, count)| Reverse(count)).map(|(states, _)| states.to_vec());
    let judged = |(index, own): (usize, Option<Differential>)| {
        own.filter(|own| Some(&own.unfitted_states) == commonest.as_ref()).map(|own| (index, own.sample))
    };
    let (indices, samples): (Vec<usize>, Vec<Sample>) = all.into_iter().enumerate().filter_map(judged).unzip();
    strays(&samples, misfit_of_one_state).into_iter().map(|own| indices[own]).collect()
}

/// A glitch is in one state, and the noise of all the others would drown it. So each is taken to miss as the worst one does.
fn misfit_of_one_state(five: Vec<&Sample>) -> Combination {
    let Combination { mut vector, noise } = Combination::unexplained(five);
    let largest = vector.fold(0.0, |largest: f64, own| largest.max(own.abs()));
    vector.fill(largest);
    // The square of the largest of n normal errors grows as ln n.
    Combination { noise: noise * (vector.len() as f64).ln(), vector }
}

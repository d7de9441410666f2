//! The slope of W in a sweep, and which carriers serve for it.

use ndarray::{Array1, Axis};

use super::Analysis;
use super::carrier::Carrier;
use crate::repeats::Repeats;
use crate::slope::{Combination, Grid, Sample, Slope, strays};
use crate::solver::{FULL_ACCURACY, Operator};
use crate::spectrum::{PowerSpectrum, power_sample};
use crate::states::{IndependentFit, evened};
use crate::{Result, parallel};

/// Few enough that their plans take little memory.
const CARRIERS_AT_ONCE: usize = 32;

/// What a carrier offers.
struct Candidate {
    sample: Sample,
    /// Whether its W is not positive definite, or its powers do not fit their σ.
    is_doubtful: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// It serves, or had nothing to offer.
    Good,
    /// Its powers are doubtful, so it takes its slope from the others.
    Doubtful,
    /// Its W does not fit between its neighbors', so it is left out.
    Stray,
}

pub(super) struct Slopes {
    /// `None` if fewer than two carriers serve.
    grid: Option<Grid>,
    /// These have an entry for each carrier. The noise is that of its own sample.
    standings: Vec<Standing>,
    noises: Vec<f64>,
}

impl Slopes {
    pub fn new(analysis: &Analysis<'_>, repeats: &[Repeats]) -> Result<Self> {
        let carriers = Vec::from_iter(0..analysis.table.carriers.len());
        let keeps_strays = analysis.table.measurement.keeps_outliers;
        if carriers.len() < 2 {
            return Ok(Self::of(carriers.iter().map(|_| None).collect(), keeps_strays));
        }
        let (mut candidates, mut own_errors) = (Vec::new(), Array1::zeros(analysis.table.states.set.shots()));
        for batch in carriers.chunks(CARRIERS_AT_ONCE) {
            // A carrier's failure is reported when it is estimated.
            let mut fits =
                parallel::map(batch, |&index| analysis.carrier(index, &repeats[index]).ok()?.fit_powers().ok()?);
            if candidates.is_empty() {
                fits.iter().flatten().rev().try_for_each(|fit| as_if_all_were_read(fit, &mut own_errors).map(drop))?;
            }
            for fit in fits.iter_mut().flatten() {
                as_if_all_were_read(fit, &mut own_errors)?.into_iter().for_each(|operator| fit.fit.operator = operator);
            }
            candidates.extend(parallel::try_map(fits.into_iter().zip(batch), |(fit, &index)| {
                let fit = fit.filter(|fit| fit.fit.operator.mean() > 0.0);
                fit.map(|fit| Candidate::new(&fit, &analysis.carrier(index, &repeats[index])?)).transpose()
            })?);
        }
        Ok(Self::of(candidates, keeps_strays))
    }

    fn of(candidates: Vec<Option<Candidate>>, keeps_strays: bool) -> Self {
        let noises = candidates.iter().map(|own| own.as_ref().map_or(0.0, |own| own.sample.noise)).collect();
        let mut standings = vec![Standing::Good; candidates.len()];
        let carriers: Vec<usize> = (0..candidates.len()).filter(|&carrier| candidates[carrier].is_some()).collect();
        let (samples, doubts): (Vec<_>, Vec<_>) =
            candidates.into_iter().flatten().map(|own| (own.sample, own.is_doubtful)).unzip();

        // What is doubtful at most carriers is the fiber or the σ, and no fault of one of them.
        let doubtful: Vec<usize> = (0..doubts.len()).filter(|&index| doubts[index]).collect();
        if 2 * doubtful.len() < doubts.len() {
            doubtful.into_iter().for_each(|index| standings[carriers[index]] = Standing::Doubtful);
        }
        for index in strays(&samples, |five| Combination::unexplained(five)) {
            standings[carriers[index]] = if keeps_strays { Standing::Doubtful } else { Standing::Stray };
        }

        let good = samples.into_iter().zip(carriers).filter(|&(_, carrier)| standings[carrier] == Standing::Good);
        Self { grid: Grid::new(good.map(|(sample, _)| sample).collect()), standings, noises }
    }

    pub fn standing(&self, carrier: usize) -> Standing {
        self.standings[carrier]
    }

    /// `rate` is as in [`Grid::slope`]. From one carrier to the next, the states' relative powers may `change` in time with this variance.
    pub fn at(&self, carrier: usize, frequency: f64, rate: f64, change: f64, modes: usize) -> Option<Slope> {
        let mut slope = self.grid.as_ref()?.slope(frequency, self.noises[carrier], rate);
        if change > 0.0 {
            slope.allow_for_change(change, self.noises[carrier], modes as f64);
        }
        Some(slope)
    }
}

impl Candidate {
    fn new(fit: &IndependentFit, carrier: &Carrier<'_>) -> Result<Self> {
        let (means, false_alarms) = (&fit.values.means, carrier.analysis.false_alarms);
        let mut noises = fit.reading_variances();
        // A swept back-to-back run has noise of its own at each carrier.
        if let Some(run) = carrier.calibration.run.as_ref().filter(|_| carrier.analysis.back_to_back.is_swept) {
            noises += &(&run.power_variances * means.values.pow2());
        }
        let (level, is_given) = (fit.noise(), means.is_sigma_given);
        Ok(Self {
            sample: power_sample(
                carrier.frequency_thz.unwrap_or(0.0),
                &fit.fit,
                &fit.weights,
                &noises,
                level.is_some() && !is_given,
            )?,
            is_doubtful: level.is_some_and(|level| level.chance < false_alarms)
                || !PowerSpectrum::would_be_positive_definite(&fit.fit.operator)?,
        })
    }
}

/// The W that a carrier would have given with the states that it lacks, if that differs.
///
/// The states' own errors are the same at neighboring carriers, and cancel in the slope as long as those have the same
/// states and weights. So a lost state takes its error from the carriers before: `own_errors` are the residuals that a fit of all the
/// states would have, over the mean power, and are brought up to date here.
fn as_if_all_were_read(fit: &IndependentFit, own_errors: &mut Array1<f64>) -> Result<Option<Operator>> {
    let (design, mean) = (&fit.fit.plan.design, fit.fit.operator.mean());
    if !fit.has_own_errors || mean <= 0.0 {
        return Ok(None);
    }
    if fit.weights.iter().zip(&design.even).take(design.independent).all(|(weight, even)| weight == even) {
        *own_errors = &fit.fit.residuals / mean;
        return Ok(None);
    }
    let (of_errors, left) = fit.fit.plan.estimates(own_errors.view().insert_axis(Axis(0)), FULL_ACCURACY)?;
    // A state in doubt, as next to a jump, has an error that the other carriers lack.
    *own_errors += &((&fit.fit.residuals / mean - left.row(0)) * evened(&fit.weights));
    fit.fit.operator.zip(&of_errors[0], |block, error| Ok(block - error * mean)).map(Some)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubtful_carriers_are_left_out_only_while_they_are_fewer_than_half() {
        let standings = |doubts: &[bool]| {
            let candidate = |(carrier, &is_doubtful): (usize, &bool)| {
                let sample = Sample {
                    frequency: carrier as f64,
                    vector: Array1::zeros(3),
                    log_scale: 0.0,
                    noise: 1.0,
                    is_noise_estimated: false,
                };
                Some(Candidate { sample, is_doubtful })
            };
            Slopes::of([None].into_iter().chain(doubts.iter().enumerate().map(candidate)).collect(), false).standings
        };
        use Standing::{Doubtful, Good};
        assert_eq!(standings(&[true, false, true, false, false]), [Good, Doubtful, Good, Doubtful, Good, Good]);
        assert_eq!(standings(&[true, false, true, false]), [Good; 5]);
    }
}

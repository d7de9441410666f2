//! The bench's slow drift: a [walk](super::walk) within each stretch of the timeline, and the [levels](super::levels) of the
//! stretches.

use std::sync::Arc;

use ndarray::{Array1, Array2};
use stokes_core::linalg;

use super::levels::{Levels, OpenLevel};
use super::series::{shares, sums};
use super::shapes::READINGS_AT_ONCE;
use super::walk::{Jump, Samples, Walk};
use crate::Result;
use crate::solver::Free;
use crate::uncertainty::NORMAL_QUANTILE;

/// A walk whose fastest part raises σ by more than this may stand for something else: a jump, or a wrong σ.
pub(super) const MODEST_SIGMA_FACTOR: f64 = 1.3;

/// It is in ps, or in the logarithm of the power.
pub(crate) struct FittedDrift {
    /// At each reading. Without its jumps, its mean over the first stretch is zero.
    pub values: Array1<f64>,
    /// The degrees of freedom that it took from the repeats.
    pub parameters: f64,
    pub(super) samples: Samples,
    /// What of it the samples' values still hold.
    pub(super) within_samples: Array1<f64>,
    /// One for each stretch.
    walks: Vec<Option<Arc<Walk>>>,
    levels: Levels,
    /// The factor on the samples' variances that makes them true.
    scale: f64,
}

/// An error that many states share: a row of effects on them for each of some coefficients, and the covariance of those.
pub(crate) struct SharedError {
    pub effects: Array2<f64>,
    pub covariance: Array2<f64>,
}

impl FittedDrift {
    /// The samples lack their `rough_levels`. Each jump lies between two readings. The first stretch takes any `shared`
    /// walk, which so many carriers have paid for.
    pub(super) fn new(
        samples: Samples,
        rough_levels: &Array1<f64>,
        jumps: &[[usize; 2]],
        shared: Option<(&Arc<Walk>, usize)>,
        unknowns: usize,
    ) -> Result<Self> {
        let timeline = &samples.timeline;
        let mut values = Array1::zeros(samples.values.len());
        let (mut walks, mut parameters) = (Vec::new(), 0.0);
        for (stretch, readings) in timeline.stretches.iter().enumerate() {
            let own_jumps = jumps.iter().filter(|ends| timeline.stretch_of[ends[0]] == stretch);
            let (walk, carriers) = match shared {
                Some((walk, carriers)) => (Some(walk.clone()), carriers),
                None => (
                    samples
                        .walk(readings, own_jumps.map(|ends| ends.map(|end| timeline.times[end])).collect())?
                        .map(Arc::new),
                    1,
                ),
            };
            if let Some(walk) = &walk {
                // A shared walk has its zero mean at another carrier's times.
                let own = Array1::from(walk.at(&timeline.times_of(readings)));
                readings
                    .iter()
                    .zip(&own - own.mean().unwrap_or(0.0))
                    .for_each(|(&reading, value)| values[reading] = value);
                parameters += walk.parameters / carriers as f64;
            }
            walks.push(walk);
        }
        let levels = Levels::new(&samples, &Vec::from_iter(walks.iter().map(Option::is_some)), unknowns);
        values += &levels.fitted(&samples, &(&samples.values - &values));
        let parameters = parameters + levels.fixed.nrows() as f64;
        let of_jumps: f64 =
            walks[0].iter().flat_map(|walk| walk.jumps()).map(|jump| jump.share_after * jump.step).sum();
        Ok(Self {
            values: &values + rough_levels + of_jumps,
            within_samples: values,
            parameters,
            samples,
            walks,
            levels,
            scale: 1.0,
        })
    }

    /// With only what its errors need, for samples whose variances were this many times too small.
    pub(super) fn finished(mut self, scale: f64) -> Self {
        (self.samples.values, self.within_samples) = Default::default();
        Self { scale, ..self }
    }

    fn walks(&self) -> impl Iterator<Item = (&[usize], &Walk)> {
        let stretches = self.samples.timeline.stretches.iter().zip(&self.walks);
        stretches.filter_map(|(readings, walk)| Some((&readings[..], &**walk.as_ref()?)))
    }

    fn walk_of(&self, reading: usize) -> Option<&Walk> {
        self.walks[self.samples.timeline.stretch_of[reading]].as_deref()
    }

    fn shares(&self) -> Array1<f64> {
        shares(&self.samples.states, self.samples.state_count, &self.samples.precisions)
    }

    /// What its fastest part does to each given σ.
    pub(super) fn sigma_factors(&self) -> Array1<f64> {
        let factor = |reading| {
            self.walk_of(reading).filter(|_| self.samples.is_sigma_given).map_or(1.0, |walk| walk.sigma_factor)
        };
        (0..self.values.len()).map(factor).collect()
    }

    pub(super) fn largest_sigma_factor(&self) -> f64 {
        self.walks().map(|(_, walk)| walk.sigma_factor).fold(1.0, f64::max)
    }

    /// What the variances of a single stretch got, from the repeats or from its fastest part.
    pub(super) fn variance_factor(&self) -> f64 {
        if self.samples.is_sigma_given { self.largest_sigma_factor().powi(2) } else { self.scale }
    }

    /// For each stretch that has a walk, the readings that show it, in the order of time.
    pub(super) fn repeats_in_time(&self) -> impl Iterator<Item = Vec<usize>> {
        let times = &self.samples.timeline.times;
        self.walks().map(|(readings, _)| {
            let mut repeats = self.samples.repeats(readings);
            repeats.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            repeats
        })
    }

    pub(super) fn are_apart(&self, [before, after]: [usize; 2]) -> bool {
        self.samples.timeline.times[before] < self.samples.timeline.times[after]
    }

    /// The one between two readings.
    pub(super) fn jump(&self, ends: [usize; 2]) -> Option<Jump> {
        self.walk_of(ends[0])?.jumps().find(|jump| jump.times == ends.map(|end| self.samples.timeline.times[end]))
    }

    /// That of the level before the first stretch's jumps. A jump from the very first repeat may be a glitch of that reading, so its
    /// whole step is in doubt.
    pub(super) fn level_variance(&self) -> f64 {
        let first = || self.repeats_in_time().flatten().next().map(|reading| self.samples.timeline.times[reading]);
        let std = |jump: Jump| {
            if first() == Some(jump.times[0]) { jump.step / NORMAL_QUANTILE } else { jump.share_after * jump.std }
        };
        self.walks[0].iter().flat_map(|walk| walk.jumps()).map(|jump| std(jump).powi(2)).sum()
    }

    /// What its error gives to a reading less the mean of its state, if the samples' variances lack this factor.
    pub(super) fn variance_of_miss(&self, reading: usize, scale: f64) -> f64 {
        let Samples { states, precisions, timeline, .. } = &self.samples;
        let mut own = Vec::from_iter((0..states.len()).filter(|&other| states[other] == states[reading]));
        own.sort_by_key(|&other| timeline.stretch_of[other]);
        let total = own.iter().map(|&other| precisions[other]).sum::<f64>() + f64::MIN_POSITIVE;
        let of_stretch = |readings: &[usize]| {
            let walk = self.walk_of(readings[0])?;
            let weights = Array1::from_iter(
                readings.iter().map(|&other| f64::from(other == reading) - precisions[other] / total),
            );
            let contrast = walk.shapes.at(&timeline.times_of(readings)).dot(&weights);
            Some(contrast.dot(&walk.covariance.dot(&contrast)))
        };
        let of_walks: f64 =
            own.chunk_by(|&a, &b| timeline.stretch_of[a] == timeline.stretch_of[b]).filter_map(of_stretch).sum();
        of_walks + scale * self.levels.variance_of_miss(&self.samples, reading)
    }

    /// About what the walks' errors give to each state's mean.
    pub fn state_variances(&self) -> Array1<f64> {
        let mean_square = |reading| self.walk_of(reading).map_or(0.0, |walk| walk.mean_square_error);
        let of_readings = Array1::from_shape_fn(self.values.len(), mean_square) * self.shares().pow2();
        sums(&self.samples.states, self.samples.state_count, &of_readings)
    }

    /// Its errors in the states' means: that of each walk, and that of the levels.
    pub fn errors(&self) -> Result<Vec<SharedError>> {
        let Samples { states, state_count, timeline, .. } = &self.samples;
        let shares = self.shares();
        let of_levels = self.levels.fixed_effects()?;
        let mut errors = Vec::new();
        for (readings, walk) in self.walks() {
            let mut effects = linalg::zeros(walk.shapes.count(), *state_count)?;
            let mut products = Array2::zeros((self.levels.count(), walk.shapes.count()));
            for readings in readings.chunks(READINGS_AT_ONCE) {
                let shapes = walk.shapes.at(&timeline.times_of(readings));
                for (mut effects, shape) in effects.outer_iter_mut().zip(shapes.outer_iter()) {
                    readings
                        .iter()
                        .zip(shape)
                        .for_each(|(&reading, value)| effects[states[reading]] += shares[reading] * value);
                }
                for (&reading, shapes) in readings.iter().zip(shapes.columns()) {
                    self.levels
                        .weighted_columns(&self.samples, reading)
                        .for_each(|(column, weight)| products.row_mut(column).scaled_add(weight, &shapes));
                }
            }
            // The levels were fitted to what the walk left, and take up some of its error.
            if let Some(of_levels) = &of_levels {
                effects -= &linalg::product(self.levels.responses(products, effects.t())?.t(), of_levels)?;
            }
            errors.push(SharedError { effects, covariance: walk.covariance.clone() });
        }
        errors.extend(
            of_levels.map(|effects| SharedError { covariance: Array2::eye(effects.nrows()) * self.scale, effects }),
        );
        Ok(errors)
    }

    pub(super) fn free_count(&self) -> usize {
        self.levels.free.len()
    }

    /// The levels that the repeats leave open, for values that a unit of drift moves by these gains.
    pub fn free_columns(&self, gains: &Array1<f64>) -> Vec<Free> {
        let column = |level: &OpenLevel| Free {
            effect: self.levels.effect_of(&level.mixture) * gains,
            most_variance: level.most_variance,
        };
        self.levels.free.iter().map(column).collect()
    }

    /// At each reading, once the free columns have these sizes. `None` if nothing at all was fitted.
    pub fn with_sizes(&self, sizes: &[Option<f64>], is_of_powers: bool) -> Option<Array1<f64>> {
        let mut mixture = Array1::zeros(self.levels.count());
        self.levels
            .free
            .iter()
            .zip(sizes)
            .for_each(|(level, size)| mixture.scaled_add(size.unwrap_or(0.0), &level.mixture));
        let added = self.levels.at_readings(&self.samples, &mixture);
        // A power's free column takes a share from it.
        let added = if is_of_powers { -(1.0 - added).abs().ln() } else { added };
        (self.parameters > 0.0 || sizes.iter().any(Option::is_some)).then(|| added + &self.values)
    }

    /// Whether the first stretch showed a drift of its own, or could have.
    pub fn is_revealed(&self, sizes: &[Option<f64>]) -> bool {
        let of_first_ramp = self.levels.free.iter().zip(sizes).find(|(level, _)| level.is_first_ramp);
        self.levels.follows_first_stretch || of_first_ramp.is_some_and(|(_, size)| size.is_some())
    }
}

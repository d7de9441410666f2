//! The level of each later stretch against the first, and a ramp for each stretch that shows no walk of its own.
//!
//! They have no prior. States that were read in several stretches fix some sums of them, and the others stay open.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use stokes_core::linalg;

use super::series::{shares, sums};
use super::walk::Samples;
use crate::Result;

/// A column that leaves a smaller share of its square among the repeats is not determined by them.
const LEAST_VISIBLE: f64 = 1e-9;
/// A ramp may add this share of a reading's variance to each unknown, as a walk's may.
const MOST_ADDED_VARIANCE: f64 = 1.0 / 3.0;

/// `height` + `slope` × (time − `center`) within one stretch.
struct Column {
    stretch: usize,
    height: f64,
    slope: f64,
    center: f64,
}

pub(super) struct OpenLevel {
    /// How much it has of each column.
    pub mixture: Array1<f64>,
    pub most_variance: f64,
    pub is_first_ramp: bool,
}

pub(super) struct Levels {
    /// In the order of their stretches.
    columns: Vec<Column>,
    /// What each adds to each state's mean, and the precision of that mean.
    effects: Array2<f64>,
    state_precisions: Array1<f64>,
    /// The mixtures that the repeats fix, in rows. They are orthonormal in what they leave among the repeats.
    pub fixed: Array2<f64>,
    pub free: Vec<OpenLevel>,
    /// Whether the first stretch has a walk, or a ramp that the repeats fix.
    pub follows_first_stretch: bool,
}

impl Levels {
    /// `has_walks` has an entry for each stretch.
    pub fn new(samples: &Samples, has_walks: &[bool], unknowns: usize) -> Self {
        let Samples { states, state_count, precisions, timeline, .. } = samples;
        let mut columns = Vec::new();
        for (stretch, readings) in timeline.stretches.iter().enumerate() {
            columns.extend((stretch > 0).then_some(Column { stretch, height: 1.0, slope: 0.0, center: 0.0 }));
            let times = Array1::from(timeline.times_of(readings)) - timeline.times[readings[0]];
            let (spread, center) = (times.std(0.0), timeline.times[readings[0]] + times.mean().unwrap_or(0.0));
            let ramp = Column { stretch, height: 0.0, slope: spread.recip(), center };
            columns.extend((!has_walks[stretch] && spread > 0.0).then_some(ramp));
        }
        let count = columns.len();
        let mut levels = Self {
            columns,
            effects: Array2::zeros((count, *state_count)),
            state_precisions: Array1::zeros(0),
            fixed: Array2::zeros((0, count)),
            free: Vec::new(),
            follows_first_stretch: has_walks[0],
        };
        if count == 0 {
            return levels;
        }
        levels.state_precisions = sums(states, *state_count, precisions);
        let mut squares = Array2::zeros((count, count));
        for (reading, share) in shares(states, *state_count, precisions).into_iter().enumerate() {
            for (column, value) in columns_at(&levels.columns, samples, reading) {
                levels.effects[[column, states[reading]]] += share * value;
                for (other, other_value) in columns_at(&levels.columns, samples, reading) {
                    squares[[column, other]] += precisions[reading] * value * other_value;
                }
            }
        }
        let absorbed = (&levels.effects * &levels.state_precisions).dot(&levels.effects.t());
        levels.sort_out(&(&squares - &absorbed), &absorbed, MOST_ADDED_VARIANCE * unknowns as f64);
        levels
    }

    /// By Gram and Schmidt. The columns have the inner products `visible` among the repeats, and `absorbed` in the means.
    fn sort_out(&mut self, visible: &Array2<f64>, absorbed: &Array2<f64>, most_variance: f64) {
        // What a level or a ramp could explain goes to the level, since that may have any size.
        let (ramps, levels): (Vec<_>, Vec<_>) = self.columns.iter().enumerate().partition(|own| own.1.slope > 0.0);
        for (index, column) in levels.into_iter().chain(ramps) {
            let overlaps = self.fixed.dot(&visible.row(index));
            let mut mixture = -overlaps.dot(&self.fixed);
            mixture[index] += 1.0;
            let information = visible[[index, index]] - overlaps.dot(&overlaps);
            let is_ramp = column.slope > 0.0;
            let is_first_ramp = is_ramp && column.stretch == 0;
            if information > LEAST_VISIBLE * (information + absorbed[[index, index]])
                && (!is_ramp || mixture.dot(&absorbed.dot(&mixture)) <= most_variance * information)
            {
                self.fixed.push_row((mixture / information.sqrt()).view()).expect("an entry for each column");
                self.follows_first_stretch |= is_first_ramp;
            } else {
                // A later stretch only adds to the first, so its ramp can do no harm.
                let most_variance = if is_first_ramp { most_variance } else { f64::INFINITY };
                self.free.push(OpenLevel { mixture, most_variance, is_first_ramp });
            }
        }
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The columns that reach a reading, each with its value there times the reading's precision.
    pub fn weighted_columns(&self, samples: &Samples, reading: usize) -> impl Iterator<Item = (usize, f64)> {
        columns_at(&self.columns, samples, reading)
            .map(move |(column, value)| (column, value * samples.precisions[reading]))
    }

    /// The sizes of the fixed mixtures, for each of some series of readings. Those have these `products` with the weighted
    /// columns and these `means`, with a column for each series.
    pub fn responses(&self, products: Array2<f64>, means: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let of_means = linalg::product(&(&self.effects * &self.state_precisions), means)?;
        Ok(linalg::product(&self.fixed, &(products - of_means))?)
    }

    /// The level at each reading that these values show.
    pub fn fitted(&self, samples: &Samples, values: &Array1<f64>) -> Array1<f64> {
        let mut products = Array1::zeros(self.count());
        if !self.fixed.is_empty() {
            let Samples { states, state_count, precisions, .. } = samples;
            let means = sums(states, *state_count, &(shares(states, *state_count, precisions) * values));
            for (reading, (value, &state)) in values.iter().zip(states.iter()).enumerate() {
                self.weighted_columns(samples, reading)
                    .for_each(|(column, weight)| products[column] += weight * (value - means[state]));
            }
        }
        self.at_readings(samples, &self.fixed.dot(&products).dot(&self.fixed))
    }

    pub fn at_readings(&self, samples: &Samples, mixture: &Array1<f64>) -> Array1<f64> {
        let at =
            |reading| columns_at(&self.columns, samples, reading).map(|(column, value)| mixture[column] * value).sum();
        (0..samples.states.len()).map(at).collect()
    }

    /// On each state's mean.
    pub fn effect_of(&self, mixture: &Array1<f64>) -> Array1<f64> {
        mixture.dot(&self.effects)
    }

    /// The same of each fixed mixture, if there is any.
    pub fn fixed_effects(&self) -> Result<Option<Array2<f64>>> {
        Ok((!self.fixed.is_empty()).then(|| linalg::product(&self.fixed, &self.effects)).transpose()?)
    }

    /// What their error gives to a reading less the mean of its state, in the unit of the samples' variances.
    pub fn variance_of_miss(&self, samples: &Samples, reading: usize) -> f64 {
        let mut contrast = -&self.effects.index_axis(Axis(1), samples.states[reading]);
        columns_at(&self.columns, samples, reading).for_each(|(column, value)| contrast[column] += value);
        self.fixed.dot(&contrast).pow2().sum()
    }
}

/// Those that reach a reading, with their values there.
fn columns_at<'a>(
    columns: &'a [Column],
    samples: &Samples,
    reading: usize,
) -> impl Iterator<Item = (usize, f64)> + use<'a> {
    let (stretch, time) = (samples.timeline.stretch_of[reading], samples.timeline.times[reading]);
    let own = (columns.partition_point(|column| column.stretch < stretch)..columns.len())
        .take_while(move |&index| columns[index].stretch == stretch);
    own.map(move |index| (index, columns[index].height + columns[index].slope * (time - columns[index].center)))
}

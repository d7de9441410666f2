//! Fits a slow drift d(t) to the differences among each state's repeats.
//!
//! The drift is a line plus a random walk or an integrated random walk. On the run's time span, the principal
//! components of those are near enough to cosines whose variances fall as 1/k² and 1/k⁴. So the fit is a small ridge
//! regression on the first few cosines, which is exact for any schedule. The cosines left out vary so fast that they
//! count as white noise.

use std::sync::Arc;

use ndarray::{Array1, Array2, Axis, s};
use stokes_core::linalg;

use super::likelihood::Regression;
use super::shapes::{READINGS_AT_ONCE, Shapes};
use crate::table::Timeline;
use crate::{Result, parallel};

/// Fewer repeats cannot tell a line from a curve and both from the noise.
const FEWEST_REPEATS: usize = 4;
/// The least information on a ramp over the run, in 1/σ². With less, fitting it adds over 0.58σ to each reading.
const LEAST_INFORMATION: f64 = 0.25;

/// One carrier's readings, in a unit in which the drift adds to them.
pub(super) struct Samples {
    pub states: Arc<[usize]>,
    pub state_count: usize,
    pub timeline: Arc<Timeline>,
    pub values: Array1<f64>,
    /// 1/σ², up to a factor if σ is not given. Zero leaves a reading out.
    pub precisions: Array1<f64>,
    pub is_sigma_given: bool,
}

/// The inner products of what each shape would leave among some repeats, and then of what the readings leave.
pub(super) struct Products {
    matrix: Array2<f64>,
    repeats: usize,
}

impl Products {
    pub fn and(self, other: Self) -> Self {
        Self { matrix: self.matrix + other.matrix, repeats: self.repeats + other.repeats }
    }
}

pub(super) struct Walk {
    pub shapes: Shapes,
    coefficients: Array1<f64>,
    /// The posterior covariance of those.
    pub covariance: Array2<f64>,
    /// The degrees of freedom that it took from the repeats.
    pub parameters: f64,
    /// The factor by which the drift's fastest part adds to a given σ.
    pub sigma_factor: f64,
    /// The mean square of its error in one reading.
    pub mean_square_error: f64,
}

pub(super) struct Jump {
    /// It lies between these.
    pub times: [f64; 2],
    pub step: f64,
    pub std: f64,
    /// Of the readings of its stretch.
    pub share_after: f64,
}

impl Samples {
    /// Those of these readings whose state has another among them, in the order of their states.
    pub fn repeats(&self, readings: &[usize]) -> Vec<usize> {
        let mut used = Vec::from_iter(readings.iter().copied().filter(|&reading| self.precisions[reading] > 0.0));
        used.sort_by_key(|&reading| self.states[reading]);
        self.by_state(&used).filter(|own| own.len() > 1).flatten().copied().collect()
    }

    fn by_state<'a>(&self, readings: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        readings.chunk_by(|&a, &b| self.states[a] == self.states[b])
    }

    /// Those over these readings, in the unit in which a coefficient of 1 moves a typical one by its σ.
    pub fn shapes(&self, readings: &[usize], jumps: Vec<[f64; 2]>) -> Option<Shapes> {
        let unit = self.precisions.select(Axis(0), readings).mean()?.sqrt().recip();
        Shapes::new(&self.timeline.times_of(readings), jumps, unit).filter(|_| unit.is_finite())
    }

    /// That over these readings. `None` if their repeats could not reveal a drift.
    pub fn walk(&self, readings: &[usize], jumps: Vec<[f64; 2]>) -> Result<Option<Walk>> {
        let repeats = self.repeats(readings);
        let can_tell = repeats.len() - self.by_state(&repeats).count() >= FEWEST_REPEATS + jumps.len();
        let Some(shapes) = can_tell.then(|| self.shapes(readings, jumps)).flatten() else { return Ok(None) };
        let products = self.products(&shapes, &repeats)?;
        Walk::new(shapes, products, &self.timeline.times_of(readings), self.is_sigma_given)
    }

    pub fn products(&self, shapes: &Shapes, repeats: &[usize]) -> Result<Products> {
        // Few enough blocks that their products take little memory, each of whole states.
        let length = READINGS_AT_ONCE.max(repeats.len() / 32);
        let mut blocks = Vec::new();
        let mut rest = repeats;
        while !rest.is_empty() {
            let last = self.states[rest[rest.len().min(length) - 1]];
            let block;
            (block, rest) = rest.split_at(rest.partition_point(|&reading| self.states[reading] <= last));
            blocks.push(block);
        }
        let of_block = |readings: &[usize]| {
            let mut rows = shapes.at(&self.timeline.times_of(readings));
            rows.push_row(self.values.select(Axis(0), readings).view()).expect("an entry for each reading");
            let precisions = self.precisions.select(Axis(0), readings).to_vec();
            for row in rows.outer_iter_mut() {
                subtract_means(
                    row.into_slice().expect("standard layout"),
                    &precisions,
                    self.by_state(readings).map(<[usize]>::len),
                );
            }
            linalg::gram(&(rows * Array1::from(precisions).sqrt()))
        };
        let matrix = parallel::try_map(blocks, of_block)?
            .into_iter()
            .fold(Array2::zeros([shapes.count() + 1; 2]), |sum, own| sum + own);
        Ok(Products { matrix, repeats: repeats.len() - self.by_state(repeats).count() })
    }
}

/// Takes from each run of values, of these lengths, its weighted mean.
fn subtract_means(mut values: &mut [f64], mut weights: &[f64], lengths: impl Iterator<Item = usize>) {
    for length in lengths {
        let (own, own_weights);
        ((own, values), (own_weights, weights)) = (values.split_at_mut(length), weights.split_at(length));
        let mean = own.iter().zip(own_weights).map(|(value, weight)| value * weight).sum::<f64>()
            / own_weights.iter().sum::<f64>();
        own.iter_mut().for_each(|value| *value -= mean);
    }
}

impl Walk {
    /// `None` if the repeats could not reveal a drift. `times` are those of all the readings that it is for.
    pub fn new(shapes: Shapes, products: Products, times: &[f64], is_sigma_given: bool) -> Result<Option<Self>> {
        let (count, line) = (shapes.count(), shapes.jumps.len());
        let regression = Regression {
            information: products.matrix.slice(s![..count, ..count]).to_owned(),
            projections: products.matrix.slice(s![count, ..count]).to_owned(),
            squares: products.matrix[[count, count]],
            free: line + 1,
            freedom: products.repeats as f64 - (line + 1) as f64,
            readings: shapes.readings,
            is_sigma_given,
        };
        let is_visible = regression.information[[line, line]] > LEAST_INFORMATION;
        let Some(best) = is_visible.then(|| regression.most_likely()).flatten() else { return Ok(None) };
        let covariance = &best.inverse * best.variance;
        // The shapes are smooth, so a block's worth of readings from all over gives their averages.
        let sample = shapes.at(&Vec::from_iter(times.iter().copied().step_by(times.len().div_ceil(READINGS_AT_ONCE))));
        Ok(Some(Self {
            parameters: (&best.inverse * &regression.information).sum(),
            sigma_factor: best.white_variance.sqrt(),
            mean_square_error: (linalg::product(&covariance, &sample)? * &sample).sum() / sample.ncols() as f64,
            coefficients: best.coefficients,
            shapes,
            covariance,
        }))
    }

    /// d at these times.
    pub fn at(&self, times: &[f64]) -> Vec<f64> {
        let sum = |times| {
            let terms = self.shapes.at(times) * self.coefficients.view().insert_axis(Axis(1));
            terms.sum_axis(Axis(0))
        };
        times.chunks(READINGS_AT_ONCE).flat_map(sum).collect()
    }

    pub fn jumps(&self) -> impl Iterator<Item = Jump> {
        let Shapes { jumps, means, unit, .. } = &self.shapes;
        jumps.iter().enumerate().map(move |(shape, &times)| Jump {
            times,
            step: self.coefficients[shape] * unit,
            std: self.covariance[[shape, shape]].max(f64::MIN_POSITIVE).sqrt() * unit,
            share_after: means[shape],
        })
    }
}

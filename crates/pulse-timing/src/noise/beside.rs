//! The noise without a template: its spectrum from the samples beside the pulse, and its growth under
//! the pulse from frequencies that the pulse does not reach.

use ndarray::{Array1, Array2};

use super::Noise;
use super::lags::{LEAST_COLUMNS, Rows};
use crate::record::{mean, median, quantile};
use crate::sums::scatter;

/// Rows are cut to this length, which holds the longest lag eight times.
const MOST_COLUMNS: usize = 256;
const MOST_ROWS: usize = 512;
/// The pulse begins where a block leaves the baseline by this many times the scatter of the first ones.
const ONSET_SCATTERS: f64 = 6.0;
/// An eighth difference leaves under 1e-7 of a Gaussian that is `LEAST_SMOOTH_WIDTH` blocks wide.
const EIGHTH_DIFFERENCE: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
const LEAST_SMOOTH_WIDTH: usize = 16;

/// The blocks of a record, and the runs at its ends that hold no pulse.
pub(super) struct Beside<'a> {
    blocks: &'a [f64],
    runs: [&'a [f64]; 2],
    /// Whether the runs may hold the pulse's wings.
    has_wings: bool,
}

impl<'a> Beside<'a> {
    /// Each run reaches to a quarter `width` before the pulse's onset, and has a tenth of the blocks at least.
    /// `None` for a record so short that a tenth shows no scatter.
    pub fn new(blocks: &'a [f64], width: usize) -> Option<Self> {
        let count = blocks.len();
        let tenth = count.div_ceil(10);
        if tenth < 2 {
            return None;
        }
        let length = |first_tenth: &[f64], inward: &mut dyn Iterator<Item = &f64>| {
            let level = mean(first_tenth);
            let limit = ONSET_SCATTERS * (scatter(first_tenth) / (tenth - 1) as f64).sqrt();
            let flat = inward.take_while(|value| (*value - level).abs() <= limit).count();
            // A pulse too weak to show an onset could be anywhere.
            if flat == count { tenth } else { flat.saturating_sub(width.div_ceil(4)).max(tenth) }
        };
        let head = length(&blocks[..tenth], &mut blocks.iter());
        let tail = length(&blocks[count - tenth..], &mut blocks.iter().rev());
        Some(Self { blocks, runs: [&blocks[..head], &blocks[count - tail..]], has_wings: head.min(tail) == tenth })
    }
}

/// The noise of the runs. `None` if they are too short.
pub(super) fn steady_noise(records: &[Beside<'_>]) -> Option<Noise> {
    let runs = records.iter().flat_map(|record| record.runs).filter(|run| run.len() >= LEAST_COLUMNS);
    let columns = (quantile(runs.clone().map(|run| run.len() as f64), 0.25) as usize).min(MOST_COLUMNS);
    if columns < LEAST_COLUMNS {
        return None;
    }
    let rows: Vec<&[f64]> = runs.flat_map(|run| run.chunks_exact(columns)).take(MOST_ROWS).collect();
    let values = Array2::from_shape_fn((rows.len(), columns), |(row, column)| rows[row][column] - rows[row][0]);
    // A line takes out droop, and a cubic takes out wings.
    let with_wings = records.iter().filter(|record| record.has_wings).count();
    let degree = if 2 * with_wings > records.len() { 3 } else { 1 };
    let times = Array1::linspace(-1.0, 1.0, columns);
    let lost = (0..=degree).map(|degree| times.powi(degree)).collect();
    Rows { values, independent: rows.len() as f64, heights: vec![0.0; columns], lost }.fit()
}

/// By what share the noise's variance grows for each unit of the pulse's height. `None` if the pulse
/// is too narrow to leave high frequencies free, or the runs have no noise to compare with.
pub(super) fn growth_with_height(records: &[Beside<'_>], width: usize) -> Option<f64> {
    if width < LEAST_SMOOTH_WIDTH {
        return None;
    }
    let square = |near: &[f64]| near.iter().zip(EIGHTH_DIFFERENCE).map(|(a, b)| a * b).sum::<f64>().powi(2);
    let mut beside = Vec::new();
    let mut under = Vec::new();
    let mut heights = Vec::new();
    for record in records {
        beside.extend(record.runs.iter().flat_map(|run| run.windows(EIGHTH_DIFFERENCE.len())).map(square));
        let baseline = mean(record.runs[0]);
        let height = |near: &[f64]| (mean(near) - baseline).abs();
        let stretches = record.blocks.windows(EIGHTH_DIFFERENCE.len());
        let peak = stretches.clone().map(height).fold(0.0, f64::max);
        for near in stretches.filter(|near| height(near) > 0.5 * peak) {
            under.push(square(near));
            heights.push(height(near));
        }
    }

    // Medians pass over the few blocks on a sharp edge.
    let ratio = median(under) / median(beside);
    ratio.is_finite().then(|| (ratio - 1.0).max(0.0) / median(heights))
}

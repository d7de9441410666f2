//! Where a pulse is and how wide, roughly, with no knowledge of its shape.
//!
//! The test is the contrast between a run of samples and the runs on both sides of it. A baseline's
//! level and slope drop out of that.

use crate::record::median;
use crate::sums::block_means;
use stokes_core::parallel;

/// White noise would call for ½. A little less keeps a long, low droop from passing for the pulse.
const WIDTH_EXPONENT: f64 = 0.4;
/// The runs that are tried within one width.
const RUNS_IN_A_WIDTH: usize = 4;
/// Longer records are first searched by their means over blocks, which settles a lobe this many blocks wide.
const LONGEST_SEARCH: usize = 1 << 17;
const RESOLVED_WIDTH: usize = 8;

/// The width of the pulses' main lobe, and its sign.
#[derive(Clone, Copy)]
pub(crate) struct Lobe {
    /// A power of two, in samples.
    pub width: usize,
    pub sign: f64,
}

/// The run with the most contrast.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    /// The index of its middle.
    pub position: f64,
    /// The level around it.
    pub level: f64,
    /// Its mean less that level.
    pub contrast: f64,
    score: f64,
}

impl Lobe {
    /// The lobe that stands out most in the typical record, unless they are flat.
    pub fn of(records: &[&[f64]]) -> Option<Self> {
        let longest = records.iter().map(|values| values.len()).max()?;
        let block = longest.div_ceil(LONGEST_SEARCH).next_power_of_two();
        if block > 1 {
            let means: Vec<Vec<f64>> = records.iter().map(|values| block_means(values, block)).collect();
            let coarse = Self::of(&means.iter().map(Vec::as_slice).collect::<Vec<_>>());
            if let Some(lobe) = coarse.filter(|lobe| lobe.width >= RESOLVED_WIDTH) {
                return Some(Self { width: lobe.width * block, ..lobe });
            }
        }
        let sums: Vec<_> = records.iter().map(|values| RunningSums::new(values)).collect();
        let widths = (0..).map(|power| 1 << power).take_while(|width| 2 * width < longest);
        let lobes: Vec<Self> = widths.flat_map(|width| [1.0, -1.0].map(|sign| Self { width, sign })).collect();
        let score = |&lobe: &Self| median(sums.iter().filter_map(|sums| Some(sums.best_run(lobe)?.score)));
        let scores = parallel::map(&lobes, score);
        let best_score = scores.iter().copied().fold(0.0, f64::max);
        scores.iter().position(|&score| score == best_score && score > 0.0).map(|best| lobes[best])
    }

    /// `None` for a record that is flat, or too short for the lobe.
    pub fn find(self, values: &[f64]) -> Option<Spot> {
        let spot = RunningSums::new(values).best_run(self)?;
        // A run may lie anywhere on a flat top. The centroid of the lobe's upper half does not.
        let middle = spot.position as usize;
        let near = middle.saturating_sub(3 * self.width / 2)..values.len().min(middle + 3 * self.width / 2 + 2);
        let mut area = 0.0;
        let mut moment = 0.0;
        for index in near {
            let excess = ((values[index] - spot.level) / spot.contrast - 0.5).max(0.0);
            area += excess;
            moment += excess * index as f64;
        }
        (area > 0.0).then(|| Spot { position: moment / area, ..spot })
    }
}

struct RunningSums {
    /// The first value, which the sums leave out so that an offset costs no digits.
    zero: f64,
    /// Entry k is the sum of the first k values.
    sums: Vec<f64>,
}

impl RunningSums {
    fn new(values: &[f64]) -> Self {
        let zero = values.first().copied().unwrap_or_default();
        let mut sums = Vec::with_capacity(values.len() + 1);
        let mut sum = 0.0;
        sums.push(sum);
        sums.extend(values.iter().map(|value| {
            sum += value - zero;
            sum
        }));
        Self { zero, sums }
    }

    fn best_run(&self, Lobe { width, sign }: Lobe) -> Option<Spot> {
        let count = self.sums.len() - 1;
        if count <= 2 * width {
            return None;
        }
        let stride = width.div_ceil(RUNS_IN_A_WIDTH);
        // Past its ends the record is taken to be baseline: the level of the end that is farther from the
        // pulse's peak. With one side only, the baseline next to a wide pulse would stand out as much as it.
        let ends = [self.sums[stride], self.sums[count] - self.sums[count - stride]];
        let beyond = sign * (sign * ends[0]).min(sign * ends[1]) / stride as f64;
        // The means of a run and of its sides.
        let per_sample = 1.0 / width as f64;
        let means = |first: usize| {
            let from = first.saturating_sub(width);
            let to = count.min(first + 2 * width);
            let missing = (3 * width - (to - from)) as f64 * beyond;
            let inside = self.sums[first + width] - self.sums[first];
            [inside * per_sample, 0.5 * (self.sums[to] - self.sums[from] + missing - inside) * per_sample]
        };
        let mut first = 0;
        let mut highest = 0.0;
        let mut candidate = 0;
        while candidate + width <= count {
            // Most runs have both their sides within the record, and need only four of its sums.
            let [inside, around] =
                match candidate.checked_sub(width).and_then(|from| self.sums.get(from..=from + 3 * width)) {
                    Some(near) => {
                        let inside = near[2 * width] - near[width];
                        [inside * per_sample, 0.5 * (near[3 * width] - near[0] - inside) * per_sample]
                    }
                    None => means(candidate),
                };
            let height = sign * (inside - around);
            if height > highest {
                first = candidate;
                highest = height;
            }
            candidate += stride;
        }
        if highest == 0.0 {
            return None;
        }
        Some(Spot {
            position: first as f64 + 0.5 * (width - 1) as f64,
            level: self.zero + means(first)[1],
            contrast: sign * highest,
            score: highest * (width as f64).powf(WIDTH_EXPONENT),
        })
    }
}

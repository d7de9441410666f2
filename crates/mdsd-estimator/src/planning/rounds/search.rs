//! The readings of modes and pairs that go with a given number of passes.
//!
//! The mode that is farthest from its aim keeps getting whichever shots gain it the most. Each gain falls as its count
//! grows, so this ends near the least cost.

use ndarray::{Array1, Array2};

use super::allocation::{Allocation, Outlook, STATES_OF_A_PAIR, pair_precision};
use crate::uncertainty::attraction::push_variance;

/// A count grows by this share at a time.
const STEP: f64 = 0.125;
/// A mode gets no more shots once twice as many would lower its variance by less than this share.
const LEAST_GAIN: f64 = 0.05;

pub(super) struct Search<'a> {
    outlook: &'a Outlook,
    aims: &'a Array1<f64>,
    from_passes: Array1<f64>,
    pairs_left: usize,
    doubt: f64,
    allocation: Allocation,
    /// Those that are forecast for the DMGDs.
    pub variances: Array1<f64>,
    /// What each shot of a next step takes from that of DMGD i. Column j is for its pair with mode j, and i for itself.
    rates: Array2<f64>,
}

fn more(count: f64) -> f64 {
    count + (STEP * count).floor().max(1.0)
}

impl<'a> Search<'a> {
    /// It may read `pairs_left` pairs, and takes each gap to be smaller by `doubt` of its standard errors.
    pub fn new(outlook: &'a Outlook, aims: &'a Array1<f64>, passes: f64, pairs_left: usize, doubt: f64) -> Self {
        let modes = aims.len();
        let mut search = Self {
            from_passes: outlook.first.precisions_from(passes),
            allocation: Allocation::of_passes(passes, modes),
            variances: Array1::zeros(modes),
            rates: Array2::zeros((modes, modes)),
            outlook,
            aims,
            pairs_left,
            doubt,
        };
        search.variances = (0..modes).map(|i| (0..modes).map(|j| search.part(i, j, 0.0)).sum()).collect();
        search.rates = Array2::from_shape_fn((modes, modes), |(i, j)| search.rate(i, j, 0.0));
        search
    }

    pub fn run(mut self) -> Allocation {
        let modes = self.aims.len();
        let mut shots = self.outlook.shots_so_far + self.outlook.shots(&self.allocation);
        let mut is_open = vec![true; modes];
        loop {
            let ratios =
                (0..modes).filter(|&mode| is_open[mode]).map(|mode| (mode, self.variances[mode] / self.aims[mode]));
            let Some((mode, _)) = ratios.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, ratio)| ratio > 1.0) else {
                break;
            };
            let (other, rate) = self.best_step(mode);
            is_open[mode] = rate * shots / modes as f64 > LEAST_GAIN * self.variances[mode];
            if is_open[mode] {
                shots += self.take_step(mode, other);
            }
        }
        let shortfall = (self.variances / self.aims).fold(0.0, |largest: f64, &ratio| largest.max(ratio));
        Allocation { shortfall, ..self.allocation }
    }

    /// The mode to read together with this one, which may be itself, and the gain of each shot.
    fn best_step(&self, mode: usize) -> (usize, f64) {
        let is_possible =
            |&other: &usize| other != mode && (self.pairs_left > 0 || self.allocation.pairs[[mode, other]] > 0.0);
        // The other mode gains too, which counts while it needs to.
        let of_other =
            |other: usize| if self.variances[other] > self.aims[other] { self.rates[[other, mode]] } else { 0.0 };
        let pairs =
            (0..self.aims.len()).filter(is_possible).map(|other| (other, self.rates[[mode, other]] + of_other(other)));
        pairs.fold((mode, self.rates[[mode, mode]]), |best, step| if step.1 > best.1 { step } else { best })
    }

    /// Returns its shots.
    fn take_step(&mut self, mode: usize, other: usize) -> f64 {
        let count = if mode == other { self.allocation.modes[mode] } else { self.allocation.pairs[[mode, other]] };
        let shots = states(mode, other) * (more(count) - count);
        let mut update = |i: usize, j: usize| {
            self.variances[i] -= self.rates[[i, j]] * shots;
            self.rates[[i, j]] = self.rate(i, j, more(count));
        };
        update(mode, other);
        if mode == other {
            self.allocation.modes[mode] = more(count);
        } else {
            update(other, mode);
            self.pairs_left -= usize::from(count == 0.0);
            self.allocation.pairs[[mode, other]] = more(count);
            self.allocation.pairs[[other, mode]] = more(count);
        }
        shots
    }

    fn rate(&self, i: usize, j: usize, count: f64) -> f64 {
        (self.part(i, j, count) - self.part(i, j, more(count))) / (states(i, j) * (more(count) - count))
    }

    /// What the entry (i, j) gives to the variance of DMGD i, once each of its states is read this often.
    fn part(&self, i: usize, j: usize, count: f64) -> f64 {
        let outlook = self.outlook;
        if i == j {
            // The mean of the modes' errors is no part of a DMGD.
            let of_mode = count / (outlook.shot_variance * (1.0 - 1.0 / self.aims.len() as f64));
            let rest = (outlook.variances[i] - outlook.least_variances[i]).max(0.0);
            return outlook.least_variances[i] + (rest.recip() + self.from_passes[i] + of_mode).recip();
        }
        let doubt = self.doubt * (outlook.variances[i] + outlook.variances[j]).sqrt();
        let gap = ((outlook.delays[i] - outlook.delays[j]).abs() - doubt).max(0.0);
        let of_state =
            outlook.shot_variance / count + outlook.mode_variance + outlook.variance_per_squared_gap * gap * gap;
        let from_passes = 0.5 * (self.from_passes[i] + self.from_passes[j]);
        let variance = (outlook.pairs[[i, j]].recip() + from_passes + pair_precision(of_state)).recip();
        // The diagonal will have about half of the aim.
        push_variance(variance - 0.5 * self.aims[i].min(self.aims[j]), gap)
    }
}

fn states(mode: usize, other: usize) -> f64 {
    if mode == other { 1.0 } else { STATES_OF_A_PAIR as f64 }
}

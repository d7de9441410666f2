//! The fewest shots that bring each DMGD's variance down to its aim.
//!
//! There are three things to read. A mode fixes its own delay. A pair's three states fix the entry between two close
//! modes, whose error would push their delays. A pass over the first set does a little of both for all the modes, at half
//! the pairs' cost for each entry. For each number of passes, a [`Search`] finds the other shots.

use ndarray::{Array1, Array2};

use super::search::Search;
use crate::planning::schedule::{FEWEST_MONITORS, MOST_STEPS};

/// Three phases read both parts of an entry, and need no other state to do so.
pub(super) const STATES_OF_A_PAIR: usize = 3;
/// The estimate's time grows with the square of the later states, so a round reads at most this many pairs.
const MOST_PAIRS: usize = 160;
/// Close gaps are known only once they are resolved, so a round multiplies no entry's precision by more than this.
const MOST_GAIN: f64 = 10.0;
/// A round more must save this factor of the shots.
const WORTH_A_ROUND: f64 = 1.15;
/// Other states must save this factor over passes alone, even if each gap is smaller by this many standard errors. So
/// the rounds do not take more shots than those passes, whose cost is sure.
const WORTH_LEAVING: f64 = 1.5;
const DOUBT_OF_GAPS: f64 = 3.0;
const MONITORS_OF_TWO_ROUNDS: f64 = 2.0 * FEWEST_MONITORS as f64;
/// The variances that are forecast from probes are planned with this much room, which spares a last small round. Each small
/// round adds as much again.
const ROOM: f64 = 0.93;

/// What is known of the fiber and the bench. Variances are in ps², and arrays have an entry for each mode.
pub(crate) struct Outlook {
    /// As close together as they may truly be.
    pub delays: Vec<f64>,
    /// Those of the DMGDs to first order, and of the entries between modes.
    pub variances: Array1<f64>,
    pub pairs: Array2<f64>,
    /// What is left of a DMGD's after any number of readings of its mode.
    pub least_variances: Array1<f64>,
    pub first: FirstSet,
    pub shots_so_far: f64,
    /// How many later runs had fewer shots than all before them.
    pub small_runs: i32,
    pub shot_variance: f64,
    /// What a mode's readings share, and what a pair's have beyond that.
    pub mode_variance: f64,
    pub variance_per_squared_gap: f64,
    pub most_new_states: usize,
}

pub(crate) struct FirstSet {
    /// The variance of an entry from its readings alone: the part that passes lower, and the rest.
    pub noise: Array1<f64>,
    pub own: Array1<f64>,
    pub passes: f64,
    /// In one pass.
    pub shots: f64,
    /// Whether no other state was read.
    pub is_alone: bool,
}

/// How often to read each state. The counts are whole numbers.
pub(super) struct Allocation {
    pub passes: f64,
    pub modes: Array1<f64>,
    /// Symmetric.
    pub pairs: Array2<f64>,
    /// The largest of the variances that are then forecast, each over its aim.
    pub shortfall: f64,
}

impl Allocation {
    pub fn of_passes(passes: f64, modes: usize) -> Self {
        Self { passes, modes: Array1::zeros(modes), pairs: Array2::zeros((modes, modes)), shortfall: 1.0 }
    }

    /// A run has an offset of its own, so it measures only the differences among the modes that it reads.
    fn with_every_mode(mut self) -> Self {
        let least = (0.5 * self.modes.mean().unwrap_or(0.0)).ceil();
        self.modes.mapv_inplace(|count| count.max(least));
        self
    }
}

impl FirstSet {
    /// What further passes add to the precision of a mode's entries.
    pub(super) fn precisions_from(&self, passes: f64) -> Array1<f64> {
        let precisions = |share: f64| (&self.noise * share + &self.own + f64::MIN_POSITIVE).recip();
        precisions(self.passes / (self.passes + passes)) - precisions(1.0)
    }

    /// The further passes that reach the aims alone, if any do.
    fn passes_for(&self, aims: &Array1<f64>) -> Option<f64> {
        let factors = &self.noise / (aims - &self.own).mapv(|room| room.max(0.0));
        let factor = factors.fold(0.0, |largest: f64, &factor| largest.max(factor));
        factor.is_finite().then(|| (self.passes * (factor - 1.0)).ceil().max(1.0))
    }
}

impl Outlook {
    /// The shots to take now. There may be more to take once they are read. `variances` are the DMGDs' whole ones so far.
    pub(super) fn next(&self, aims: &Array1<f64>, variances: &Array1<f64>) -> Allocation {
        let forecast = Search::new(self, aims, 0.0, 0, 0.0).variances;
        // What the forecast misses now it will miss later too.
        let room = |mode: usize| {
            let least = self.least_variances[mode];
            let trust = ((forecast[mode] - least) / (variances[mode] - least)).clamp(0.5, 1.0);
            least + (aims[mode] - least) * ROOM.powi(1 + self.small_runs) * if trust.is_nan() { 1.0 } else { trust }
        };
        let with_room = Array1::from_shape_fn(aims.len(), room);
        if let Some(passes) = self.first.passes_for(aims).filter(|_| self.first.is_alone) {
            let alone = Allocation::of_passes(passes, aims.len());
            let otherwise = self.cost(&self.cheapest(&with_room, DOUBT_OF_GAPS)) + MONITORS_OF_TWO_ROUNDS;
            if self.cost(&alone) < WORTH_LEAVING * otherwise {
                return self.preparing(alone);
            }
        }
        let modes_alone = Search::new(self, &with_room, 0.0, 0, 0.0).run();
        let best = self.cheapest(&with_room, 0.0);
        let is_enough = modes_alone.shortfall <= best.shortfall.max(1.0) / ROOM;
        if is_enough && self.cost(&modes_alone) <= WORTH_A_ROUND * self.cost(&best) {
            modes_alone.with_every_mode()
        } else {
            self.preparing(best)
        }
    }

    /// If each gap is smaller by `doubt` of its standard errors.
    fn cheapest(&self, aims: &Array1<f64>, doubt: f64) -> Allocation {
        let most_pairs = MOST_PAIRS.min(self.most_new_states.saturating_sub(aims.len()) / STATES_OF_A_PAIR);
        let mut best = Search::new(self, aims, 0.0, most_pairs, doubt).run();
        let mut passes: f64 = 1.0;
        while self.shots_so_far + passes * self.first.shots < self.cost(&best).min(MOST_STEPS as f64) {
            let candidate = Search::new(self, aims, passes, most_pairs, doubt).run();
            if self.cost(&candidate) < self.cost(&best) {
                best = candidate;
            }
            passes = (passes * std::f64::consts::SQRT_2).ceil();
        }
        best
    }

    /// All the shots, with what a shortfall would take at the same rate.
    fn cost(&self, allocation: &Allocation) -> f64 {
        (self.shots_so_far + self.shots(allocation)) * allocation.shortfall.max(1.0).powi(2)
    }

    pub(super) fn shots(&self, Allocation { passes, modes, pairs, .. }: &Allocation) -> f64 {
        passes * self.first.shots + modes.sum() + 0.5 * STATES_OF_A_PAIR as f64 * pairs.sum()
    }

    /// The part that comes first. The modes will move with the entries, so they are read only as far as the pairs need.
    fn preparing(&self, mut allocation: Allocation) -> Allocation {
        allocation.passes = allocation.passes.min(((MOST_GAIN - 1.0) * self.first.passes).ceil());
        for ((i, j), count) in allocation.pairs.indexed_iter_mut().filter(|(_, count)| **count > 0.0) {
            *count = count.min((MOST_GAIN / (self.pair_variance(i, j) * pair_precision(self.shot_variance))).ceil());
        }
        for (count, pairs) in allocation.modes.iter_mut().zip(allocation.pairs.outer_iter()) {
            *count = pairs.fold(0.0, |most: f64, &count| most.max(count));
        }
        allocation.with_every_mode()
    }

    fn pair_variance(&self, i: usize, j: usize) -> f64 {
        self.pairs[[i, j]].max(self.pairs[[j, i]])
    }
}

/// What a pair's states give to their entry, if each has a value of this variance.
pub(super) fn pair_precision(variance: f64) -> f64 {
    STATES_OF_A_PAIR as f64 / (4.0 * variance)
}

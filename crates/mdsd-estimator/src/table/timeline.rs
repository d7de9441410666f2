//! When each reading was taken, and the stretches into which later runs and pauses divide them.

use crate::arrays::span;

/// A pause is longer than this many of the usual steps from one state to the next, and than this share of the time
/// that its run spent reading. A shorter gap costs the fit of a drift under a fifth of its resolution.
const PAUSE_STEPS: f64 = 10.0;
const PAUSE_SHARE: f64 = 0.25;
/// Each has a level of its own, so only the longest of a run's pauses count.
const MOST_PAUSES: usize = 63;

#[derive(Debug)]
pub(crate) struct Timeline {
    /// They are all equal if none were given.
    pub times: Vec<f64>,
    /// The readings of each stretch, ascending. The stretches are in the order of time, and the drift may jump by any
    /// amount from one to the next.
    pub stretches: Vec<Vec<usize>>,
    /// The run of each stretch, and the stretch of each reading.
    pub runs: Vec<usize>,
    pub stretch_of: Vec<usize>,
}

impl Timeline {
    /// Each reading has a time, a run and a state.
    pub fn new(times: Vec<f64>, runs: &[usize], states: &[usize]) -> Self {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_unstable_by(|&a, &b| runs[a].cmp(&runs[b]).then(times[a].total_cmp(&times[b])));
        let mut stretches = Vec::new();
        for run in order.chunk_by(|&a, &b| runs[a] == runs[b]) {
            let longest_gap = longest_gap(run, &times, states);
            stretches.extend(run.chunk_by(|&a, &b| times[b] - times[a] <= longest_gap).map(<[usize]>::to_vec));
        }
        let mut stretch_of = vec![0; times.len()];
        for (stretch, readings) in stretches.iter_mut().enumerate() {
            readings.sort_unstable();
            readings.iter().for_each(|&reading| stretch_of[reading] = stretch);
        }
        Self { runs: stretches.iter().map(|readings| runs[readings[0]]).collect(), times, stretches, stretch_of }
    }

    pub fn times_of(&self, readings: &[usize]) -> Vec<f64> {
        readings.iter().map(|&reading| self.times[reading]).collect()
    }

    /// The times if each stretch began as the one before it ended.
    pub fn without_pauses(&self) -> Vec<f64> {
        let mut times = self.times.clone();
        for (earlier, later) in self.stretches.iter().zip(&self.stretches[1..]) {
            let end = earlier.iter().map(|&reading| times[reading]).fold(f64::NEG_INFINITY, f64::max);
            let start = later.iter().map(|&reading| times[reading]).fold(f64::INFINITY, f64::min);
            later.iter().for_each(|&reading| times[reading] = times[reading] - start + end);
        }
        times
    }

    /// The most by which the values of one stretch differ.
    pub fn widest_range(&self, values: &[f64]) -> f64 {
        self.stretches.iter().map(|readings| span(readings.iter().map(|&reading| values[reading]))).fold(0.0, f64::max)
    }
}

/// The longest gap that is no pause, in a run whose readings are in the order of time.
fn longest_gap(run: &[usize], times: &[f64], states: &[usize]) -> f64 {
    // A bench may repeat a state in a quick burst, and need far longer to set the next.
    let changes = run.windows(2).filter(|pair| states[pair[0]] != states[pair[1]]);
    let mut steps: Vec<f64> = changes.map(|pair| times[pair[1]] - times[pair[0]]).filter(|&step| step > 0.0).collect();
    steps.sort_unstable_by(f64::total_cmp);
    let Some(usual) = steps.get(steps.len().saturating_sub(1) / 2) else { return f64::INFINITY };
    let past_the_most = steps.iter().rev().nth(MOST_PAUSES).copied().unwrap_or(0.0);
    (usual * PAUSE_STEPS.max(PAUSE_SHARE * steps.len() as f64)).max(past_the_most)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(times: Vec<f64>, restart: f64, burst: usize) -> Vec<usize> {
        let runs = Vec::from_iter(times.iter().map(|&time| usize::from(time >= restart)));
        let states: Vec<usize> = (0..times.len()).map(|reading| reading / burst).collect();
        Timeline::new(times, &runs, &states).stretches.iter().map(Vec::len).collect()
    }

    #[test]
    fn a_pause_is_past_ten_steps_and_a_quarter_of_the_run() {
        let with_gap = |count: u32, gap: f64| {
            let times = (0..count).map(|step| f64::from(step) + if step < 5 { 0.0 } else { gap - 1.0 });
            lengths(times.collect(), f64::INFINITY, 1)
        };
        assert_eq!([with_gap(12, 9.9), with_gap(12, 10.1)], [vec![12], vec![5, 7]]);
        assert_eq!([with_gap(101, 24.9), with_gap(101, 25.1)], [vec![101], vec![5, 96]]);
    }

    #[test]
    fn a_restart_divides_the_readings_and_the_wait_between_bursts_does_not() {
        let bursts = || (0..40).map(|reading| f64::from(1000 * (reading / 10) + reading % 10)).collect();
        assert_eq!(lengths(bursts(), f64::INFINITY, 10), [40]);
        assert_eq!(lengths(bursts(), 3000.0, 10), [30, 10]);
    }
}

//! Readings after a pause, in one file or in a later one.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber};
use mdsd_estimator::results::DriftStatus;
use mdsd_estimator::{LaunchSet, Measurement, Results, Schedule, WarningKind};
use ndarray::{Array1, Axis, concatenate};

use crate::gate::{Coverage, DMGD, Trial};
use crate::lab::SIGMA_PS;
use crate::launch_coverage::{Case, PLAIN, Reads, two_copies};
use crate::{CARRIER, messages, plain, warns};

const SHOT_S: f64 = 0.25;
const PAUSES_S: [f64; 5] = [0.0, 10.0, 600.0, 1e5, 1e9];

/// Two passes over twelve modes, which take 85 s.
struct Run {
    fiber: Fiber,
    set: LaunchSet,
    states: Vec<usize>,
    seed: u64,
}

impl Run {
    fn new(seed: u64) -> Self {
        let set = special_sets::full_sic(12).unwrap();
        let states = Schedule::builder(&set).passes(2).seed(seed).build().unwrap().states().to_vec();
        Self { fiber: Fiber::builder(12).seed(seed).build().unwrap(), set, states, seed }
    }

    fn delays(&self, set: &LaunchSet, states: &[usize], drift: Drift, stream: u64) -> Array1<f64> {
        let bench = Bench::new().delay_noise_ps(SIGMA_PS).delay_drift_ps(drift).seed(2 * self.seed + stream);
        bench.schedule(states.iter().copied()).readings(&self.fiber, set).unwrap().delays_ps().to_owned()
    }

    fn first_delays(&self) -> Array1<f64> {
        self.delays(&self.set, &self.states, Drift::new().ramp(2.0).sine(0.5, 1.3), 0)
    }

    /// The bench has drifted on by then, and the other way.
    fn later_delays(&self, set: &LaunchSet, states: &[usize], pause_s: f64) -> Array1<f64> {
        self.delays(set, states, Drift::new().ramp(-0.006 * states.len() as f64), 1) + 2.5 + 0.1 * pause_s.sqrt()
    }

    fn later_times(&self, count: usize, pause_s: f64) -> Array1<f64> {
        times(count) + SHOT_S * self.states.len() as f64 + pause_s
    }

    fn alone(&self) -> Measurement {
        measurement(&self.set, &self.states, self.first_delays(), times(self.states.len()))
    }

    fn joined(&self, set: &LaunchSet, states: &[usize], pause_s: f64) -> Results {
        let later =
            measurement(set, states, self.later_delays(set, states, pause_s), self.later_times(states.len(), pause_s));
        self.alone().join(later).unwrap().analyze().unwrap()
    }

    fn in_one_file(&self, states: &[usize], pause_s: f64) -> Results {
        let delays = concatenate![Axis(0), self.first_delays(), self.later_delays(&self.set, states, pause_s)];
        let times = concatenate![Axis(0), times(self.states.len()), self.later_times(states.len(), pause_s)];
        measurement(&self.set, &[&self.states, states].concat(), delays, times).analyze().unwrap()
    }

    fn modes(&self) -> LaunchSet {
        LaunchSet::normalized(self.alone().analyze().unwrap().middle().modes().unwrap().vectors().to_owned()).unwrap()
    }
}

fn times(count: usize) -> Array1<f64> {
    Array1::from_shape_fn(count, |shot| SHOT_S * shot as f64)
}

fn measurement(set: &LaunchSet, states: &[usize], delays: Array1<f64>, times: Array1<f64>) -> Measurement {
    plain(set).states(states.iter().copied()).delays_ps(&delays).times(&times).sigma_ps(SIGMA_PS)
}

fn errors(results: &Results) -> Array1<f64> {
    results.middle().error_bars().unwrap().delays().to_owned()
}

#[test]
fn readings_after_any_pause_lower_every_standard_error_and_leave_the_mean_delay() {
    let run = Run::new(0);
    let alone = run.alone().analyze().unwrap();
    let modes = run.modes();
    for pause_s in PAUSES_S {
        let mut all = vec![
            run.joined(&modes, &[0, 1, 2, 3, 4, 5], pause_s),
            run.joined(&modes, &[7], pause_s),
            run.joined(&run.set, &[0, 1, 2, 3, 4, 5], pause_s),
            run.joined(&run.set, &run.states, pause_s),
            run.in_one_file(&run.states, pause_s),
        ];
        all.extend((pause_s >= 600.0).then(|| run.in_one_file(&[0, 1, 2, 3, 4, 5], pause_s)));
        for (case, results) in all.iter().enumerate() {
            let ratios = errors(results) / errors(&alone);
            // The later states' variances come from probes, which leaves this much.
            assert!(ratios.iter().all(|&ratio| ratio < 1.01), "{case} after {pause_s} s: {ratios}");
            assert!(
                !warns!(results, WarningKind::Misfit { .. } | WarningKind::RoundsDisagree { .. }),
                "{}",
                messages(results)
            );
            assert_eq!(results.middle().drift().status(), DriftStatus::Removed);
        }
        let mean_delay = |results: &Results| results.middle().modes().unwrap().mean_delay();
        close!(mean_delay(&all[0]), mean_delay(&alone), epsilon = 0.01);
        close!(errors(&all[3]), errors(&alone) / 2_f64.sqrt(), epsilon = 0.002);
    }
}

#[test]
fn behind_a_real_converter_a_pause_raises_no_false_warning() {
    let set = two_copies(6);
    let case = Case { fidelity: 0.97, scatter: 0.08, monitors: 3, reads: Reads::OneCarrier, ..PLAIN };
    let is_blamed = |&seed: &u64| {
        let bench = case.bench(&set, seed).relative_power_noise(5e-5);
        let record = bench.readings(&case.fiber(&set, seed), &set).unwrap();
        let times = Array1::from_shape_fn(record.delays_ps().len(), |shot| shot as f64 + 1e3 * f64::from(shot > 44));
        let results = case.measurement(&set, &record).times(&times).analyze().unwrap();
        warns!(results, WarningKind::Misfit { .. } | WarningKind::Outlier { .. })
    };
    let blamed = (0..100).filter(is_blamed).count();
    assert!(blamed <= 2, "{blamed}");
}

#[test]
fn one_pass_that_a_pause_divides_is_joined_by_its_monitor() {
    let run = Run::new(1);
    let states = Schedule::builder(&run.set).build().unwrap().states().to_vec();
    let steady = run.delays(&run.set, &states, Drift::new(), 0);
    let [without, with] = [0.0, 1.0].map(|pause| {
        let is_late = Array1::from_shape_fn(states.len(), |shot| pause * f64::from(shot > 80));
        measurement(&run.set, &states, &steady + 30.0 * &is_late, times(states.len()) + 3600.0 * is_late)
            .analyze()
            .unwrap()
    });
    // Each half has a level and a slope of its own, from half of the monitor's readings, and that has a price.
    assert!((errors(&with) / errors(&without)).iter().all(|&ratio| ratio < 1.2));
    close!(with.middle().modes().unwrap().delays(), without.middle().modes().unwrap().delays(), epsilon = 0.1);
}

#[test]
fn a_step_between_runs_is_not_printed_as_the_benchs_movement() {
    let set = two_copies(6);
    let case = Case { scatter: 0.08, monitors: 3, reads: Reads::OneCarrier, ..PLAIN };
    let (first, fiber) = case.measure(&set, 0);
    let alone = first.analyze().unwrap();
    let modes = LaunchSet::normalized(alone.middle().modes().unwrap().vectors().to_owned()).unwrap();
    let record = case.bench(&modes, 0).seed(1).readings(&fiber, &modes).unwrap();
    let later = case.measurement(&modes, &record).delays_ps(&(&record.delays_ps() + 40.0));
    let later = later.powers(&(&record.powers().output_mw() * 0.8));
    let line = first.join(later).unwrap().analyze().unwrap().middle().drift().to_string();

    // In each run the delay drifts by 2 ps, and the power is steady.
    let moved: Vec<f64> = line.split(' ').filter_map(|word| word.parse().ok()).collect();
    close!(moved[..], [2.0, 0.0], epsilon = 0.5);
    assert!(line.ends_with("between runs") && alone.middle().drift().to_string().ends_with('%'), "{line}");
}

#[test]
fn a_first_run_without_times_leaves_a_later_one_its_own_drift() {
    let run = Run::new(2);
    let delays = run.delays(&run.set, &run.states, Drift::new(), 0);
    let first = plain(&run.set).states(run.states.iter().copied()).delays_ps(&delays).sigma_ps(SIGMA_PS);
    let (modes, states) = (run.modes(), Vec::from_iter((0..600).map(|shot| shot % 12)));
    let later = measurement(&modes, &states, run.later_delays(&modes, &states, 600.0), times(600));
    let results = first.join(later).unwrap().analyze().unwrap();
    assert!(!warns!(results, WarningKind::Misfit { .. }), "{}", messages(&results));
    close!(results.middle().modes().unwrap().delays(), run.fiber.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 0.08);
}

#[test]
#[ignore = "Monte Carlo"]
fn readings_after_any_pause_lower_the_true_error_and_keep_the_intervals() {
    let judged = |name: &str, analyze: &(dyn Fn(&Run) -> Results + Sync)| {
        let trial = |seed| {
            let run = Run::new(seed);
            Trial::default().with_modes(analyze(&run).middle().modes(), &run.fiber.truth(CARRIER).unwrap())
        };
        let coverage = Coverage::pooled(200, trial);
        coverage.assert_holds(&format!("{name}: {:.4} ps", coverage.error(DMGD)), 1.3);
        coverage.error(DMGD)
    };
    let alone = judged("85 s alone", &|run| run.alone().analyze().unwrap());
    let six = [0, 1, 2, 3, 4, 5];
    for pause_s in [10.0, 600.0, 1e9] {
        let errors = [
            judged(&format!("six modes after {pause_s} s"), &|run| run.joined(&run.modes(), &six, pause_s)),
            judged("six of the states", &|run| run.joined(&run.set, &six, pause_s)),
            judged("two passes in one file", &|run| run.in_one_file(&run.states, pause_s)),
        ];
        // Six readings of 337 gain about as little as this chance difference.
        assert!(errors.iter().all(|&error| error < 1.005 * alone), "{errors:?} against {alone}");
    }
}

//! The chromatic dispersion, against the simulated fiber's, on a bench that drifts.

use fiber_sim::{Bench, Fiber, ModeConverter};
use mdsd_estimator::{LaunchSet, Measurement, Results, Schedule, WarningKind};
use ndarray::Array1;
use special_sets::Groups;
use stokes_core::random;

use crate::gate::{Coverage, Trial};
use crate::lab::SIGMA_PS;
use crate::{CARRIER, delays_of, warns};

const CARRIERS: usize = 9;
const FIBER_PS_NM: f64 = 17.0;
/// On top of the fiber's. Their mean over the two and the four modes is zero.
const GROUPS_PS_NM: [f64; 2] = [-1.0, 0.5];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    OneWay,
    Mixed,
    FirstAgain,
    StateByState,
}

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub order: Order,
    /// Over the whole sweep: a ramp, and the standard deviation of a random walk.
    pub drift_ps: [f64; 2],
    pub has_monitors: bool,
    pub fidelity: f64,
}

pub const STEADY: Case = Case { order: Order::OneWay, drift_ps: [0.0; 2], has_monitors: false, fidelity: 1.0 };

impl Case {
    fn set(self) -> LaunchSet {
        let set = Groups::graded_index(2).unwrap().build().unwrap();
        set.with_copies(if self.fidelity < 1.0 { 2 } else { 1 }, 0).unwrap()
    }

    pub fn measurement(self, seed: u64) -> Measurement {
        let set = self.set();
        let fiber = Fiber::graded_index(2).sections(5).dispersion_ps_nm(FIBER_PS_NM).seed(seed);
        let fiber = fiber.group_dispersions_ps_nm(GROUPS_PS_NM).build().unwrap();
        let steps: Vec<usize> = match self.order {
            Order::Mixed => (0..CARRIERS).map(|visit| 4 * visit % CARRIERS).collect(),
            Order::FirstAgain => (0..CARRIERS).chain([0]).collect(),
            Order::OneWay | Order::StateByState => (0..CARRIERS).collect(),
        };
        let schedule = Schedule::builder(&set).seed(seed);
        let schedule = if self.has_monitors { schedule } else { schedule.monitor_every(0) }.build().unwrap();
        let converter = ModeConverter::builder(6).groups([2, 4]).fidelity(self.fidelity).seed(seed).build().unwrap();
        let bench = Bench::new().seed(seed).delay_noise_ps(SIGMA_PS).converter(converter);
        let bench = bench.carriers_thz(steps.iter().map(|&step| CARRIER + 0.05 * step as f64));
        let record = bench.schedule(schedule.states().iter().copied()).readings(&fiber, &set).unwrap();

        let (rows, shots) = (record.shots().len(), schedule.states().len());
        let time =
            |row: usize| if self.order == Order::StateByState { row % shots * CARRIERS + row / shots } else { row };
        let times: Vec<usize> = (0..rows).map(time).collect();
        let [ramp, walk] = self.drift_ps;
        let mut rng = random::seeded(seed, 9);
        let mut drift = Array1::from_shape_simple_fn(rows, || {
            ramp / rows as f64 + walk * random::normal(&mut rng) / (rows as f64).sqrt()
        });
        drift.accumulate_axis_inplace(ndarray::Axis(0), |&before, own| *own += before);
        let delays = &record.delays_ps() + &drift.select(ndarray::Axis(0), &times);

        // As a lab logs them, in the order of time.
        let mut log: Vec<usize> = (0..rows).collect();
        log.sort_by_key(|&row| times[row]);
        let column = |of: &dyn Fn(usize) -> f64| Vec::from_iter(log.iter().map(|&row| of(row)));
        delays_of(&set, &record)
            .states(log.iter().map(|&row| record.shots()[row].state()))
            .frequencies_thz(&column(&|row| record.shots()[row].frequency_thz()))
            .delays_ps(&column(&|row| delays[row]))
    }
}

fn judge(results: &Results) -> Trial {
    let summary = results.summary();
    let trial = Trial::default().with_figure("fiber", summary.dispersion_ps_nm(), FIBER_PS_NM);
    let groups = summary.groups().iter().zip(GROUPS_PS_NM);
    groups.fold(trial, |trial, (group, own)| trial.with_figure("groups", group.dispersion_ps_nm(), FIBER_PS_NM + own))
}

#[test]
#[ignore = "Monte Carlo"]
fn the_dispersions_are_held_on_a_steady_bench_and_wherever_drift_is_told_apart() {
    let mut cases = Vec::new();
    for (has_monitors, fidelity) in [(false, 1.0), (true, 1.0), (true, 0.99)] {
        let steady = Case { has_monitors, fidelity, ..STEADY };
        cases.push(steady);
        for order in [Order::Mixed, Order::FirstAgain, Order::StateByState] {
            // A drift within one carrier's run needs monitors.
            let drifts = if has_monitors {
                &[[3.0, 0.0], [3.0, 0.1], [3.0, 0.3], [0.0, 0.5], [0.0, 1.0]][..]
            } else {
                &[[0.0; 2]]
            };
            cases.extend(drifts.iter().map(|&drift_ps| Case { order, drift_ps, ..steady }));
        }
    }
    let shortfalls = |case: Case| {
        let trial = |seed| judge(&case.measurement(seed).analyze().unwrap());
        Coverage::pooled(200, trial).shortfalls(&format!("{case:?}"), 4.5)
    };
    assert_eq!(Vec::from_iter(cases.into_iter().flat_map(shortfalls)), [""; 0]);
}

#[test]
fn only_a_sweep_in_one_direction_lets_drift_pass_for_dispersion() {
    for order in [Order::OneWay, Order::Mixed, Order::FirstAgain, Order::StateByState] {
        let results =
            Case { order, drift_ps: [3.0, 0.0], has_monitors: true, ..STEADY }.measurement(0).analyze().unwrap();
        assert_eq!(results.summary().dispersion_may_be_drift(), Some(order == Order::OneWay), "{order:?}");
        assert_eq!(warns!(results, WarningKind::DispersionMayBeDrift), order == Order::OneWay, "{order:?}");
        // The ramp alone would add 0.9 ps/nm.
        let error = results.summary().dispersion_ps_nm().estimate().unwrap() - FIBER_PS_NM;
        assert!(order == Order::OneWay || error.abs() < 0.15, "{order:?}: {error}");
    }
}

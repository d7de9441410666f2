//! The rms delay, the rms MDL and their means over a band, against the simulated fiber's own.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber, ModeConverter};
use mdsd_estimator::results::{FiberLength, ModeCoupling};
use mdsd_estimator::{Figure, LaunchSet, Measurement, Results, Schedule};
use ndarray::Array1;
use stokes_core::linalg;

use crate::gate::{Coverage, Trial};
use crate::lab::{EXACT, Lab, SIGMA_PS};
use crate::launch_coverage::two_copies;
use crate::simulation::Frozen;
use crate::{CARRIER, delays_of, pulses_of};

const SECTIONS: usize = 10;

#[derive(Debug, Clone, Copy)]
struct Case {
    modes: usize,
    rms_sigmas: f64,
    /// The powers are read if there is one.
    rms_mdl_db: Option<f64>,
    carriers: usize,
    fidelity: f64,
    drifts: bool,
}

const PLAIN: Case = Case { modes: 6, rms_sigmas: 10.0, rms_mdl_db: None, carriers: 1, fidelity: 1.0, drifts: false };

impl Case {
    fn fiber(self, seed: u64) -> Fiber {
        let root = (SECTIONS as f64).sqrt();
        let builder = Fiber::builder(self.modes).sections(SECTIONS).section_delay_ps(self.rms_sigmas * SIGMA_PS / root);
        builder.section_mdl_db(self.rms_mdl_db.unwrap_or(0.0) / root).seed(seed).build().unwrap()
    }

    fn carriers_thz(self) -> Vec<f64> {
        (0..self.carriers).map(|step| CARRIER + 2e-3 * step as f64).collect()
    }

    fn measurement(self, set: &LaunchSet, seed: u64) -> Measurement {
        let converter = ModeConverter::builder(self.modes).fidelity(self.fidelity).seed(seed).build().unwrap();
        let mut bench =
            Bench::new().seed(seed).delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).converter(converter);
        if self.drifts {
            let schedule = Schedule::builder(set).seed(seed).build().unwrap();
            let drift = Drift::new().ramp(2.0).random_walk(0.005);
            bench = bench.schedule(schedule.states().iter().copied()).delay_drift_ps(drift);
        }
        let record = bench.carriers_thz(self.carriers_thz()).readings(&self.fiber(seed), set).unwrap();
        if self.rms_mdl_db.is_some() { pulses_of(set, &record) } else { delays_of(set, &record) }.fit_drift(self.drifts)
    }

    fn set(self) -> LaunchSet {
        if self.fidelity < 1.0 { two_copies(self.modes) } else { special_sets::full_sic(self.modes).unwrap() }
    }

    /// Behind a real converter a width says nothing in two cases. A true figure of zero is mostly estimated as just that,
    /// with no error. And at an rms MDL of 5 dB a mode is nearly dark, which leaves the delays with hardly a bound.
    fn widest(self) -> f64 {
        let is_extreme = self.rms_sigmas == 0.0 || matches!(self.rms_mdl_db, Some(0.0 | 5.0));
        if is_extreme && self.fidelity < 1.0 { f64::INFINITY } else { 4.0 }
    }

    fn shortfalls(self, name: &str, set: &LaunchSet) -> Vec<String> {
        let trial = |seed| judge(&self.measurement(set, seed).analyze().unwrap(), &self.fiber(seed));
        let Self { modes, rms_sigmas, rms_mdl_db, carriers, fidelity, .. } = self;
        let name = format!("{name}N = {modes}, {rms_sigmas} σ, {rms_mdl_db:?} dB, {carriers} carriers, F {fidelity}");
        Coverage::pooled(
            if carriers > 1 {
                200
            } else if self.modes > 12 {
                300
            } else {
                1000
            },
            trial,
        )
        .shortfalls(&name, self.widest())
    }
}

/// The rms delay, the delay spread, the rms MDL and the MDL.
pub fn true_figures(fiber: &Fiber, frequency_thz: f64) -> [f64; 4] {
    let fiber = Frozen::new(fiber, frequency_thz);
    let (truth, (transfer, _)) = (fiber.truth(frequency_thz).unwrap(), fiber.transfer(frequency_thz).unwrap());
    let (transmissions, _) = linalg::hermitian_eigen(&linalg::adjoint(&transfer).dot(&transfer)).unwrap();
    let rms_mdl_db = transmissions.mapv(|transmission: f64| 10.0 * transmission.log10()).std(0.0);
    [truth.dmgd_ps().std(0.0), crate::simulation::spread(&truth), rms_mdl_db, truth.mdl_db()]
}

/// The delays' figures count at the carriers that have delays. A loss is judged as a ratio of powers, in which an
/// interval with no upper end has a width too.
fn judge(results: &Results, fiber: &Fiber) -> Trial {
    let truths =
        Vec::from_iter(results.points().iter().map(|point| true_figures(fiber, point.frequency_thz().unwrap())));
    let mean = |figure: usize, power: i32| {
        let points = results.points().iter().zip(&truths).filter(|(point, _)| figure > 1 || point.modes().is_some());
        let truths = points.map(|(_, figures)| figures[figure]);
        Array1::from_iter(truths).powi(power).mean().map(|mean| mean.powf(f64::from(power).recip()))
    };
    let summary = results.summary();
    let mut trial = Trial::default();
    if let Some((rms, spread)) = mean(0, 2).zip(mean(1, 1)) {
        trial = trial.with_figure("rms delay", summary.rms_delay_ps(), rms);
        trial = trial.with_figure("mean spread", summary.mean_delay_spread_ps(), spread);
    }
    let ratio = |decibels: f64| 10_f64.powf(-0.1 * decibels);
    let as_ratios = |figure: Figure| {
        let ends = figure.interval()?;
        Some(([ratio(ends.high()), ratio(ends.low())], ratio(figure.estimate().unwrap_or(ends.low()))))
    };
    if results.middle().loss().is_some() {
        trial = trial.with("rms MDL", as_ratios(summary.rms_mdl_db()), ratio(mean(2, 2).unwrap()));
        trial = trial.with("mean MDL", as_ratios(summary.mean_mdl_db()), ratio(mean(3, 1).unwrap()));
    }
    trial
}

/// Each of these at one carrier and over a band, with an exact launch and at a fidelity of 0.99.
fn assert_all_hold(cases: impl Iterator<Item = Case>) {
    let benches = [(1, 1.0), (20, 1.0), (1, 0.99), (20, 0.99)];
    let cases = cases.flat_map(|case| benches.map(|(carriers, fidelity)| Case { carriers, fidelity, ..case }));
    assert_eq!(Vec::from_iter(cases.flat_map(|case| case.shortfalls("", &case.set()))), [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_rms_delay_is_held_from_0_to_100_sigma() {
    let of_modes = |modes| [0.0, 1.0, 3.0, 10.0, 100.0].map(|rms_sigmas| Case { modes, rms_sigmas, ..PLAIN });
    assert_all_hold([2, 6, 12].into_iter().flat_map(of_modes));
}

#[test]
#[ignore = "Monte Carlo"]
fn the_rms_mdl_is_held_from_0_to_5_db() {
    let of_modes = |modes| [0.0, 0.02, 0.3, 2.0, 5.0].map(|rms| Case { modes, rms_mdl_db: Some(rms), ..PLAIN });
    assert_all_hold([2, 6, 12].into_iter().flat_map(of_modes));
}

#[test]
#[ignore = "Monte Carlo"]
fn the_figures_are_held_with_other_sets_drift_and_30_modes() {
    let mut faults = Vec::new();
    for (rms_sigmas, carriers) in [(0.0, 1), (3.0, 1), (3.0, 20), (100.0, 1)] {
        let case = Case { rms_sigmas, carriers, ..PLAIN };
        faults.extend(case.shortfalls("Yang and Nolan, ", &special_sets::yang_nolan(6).unwrap()));
        faults.extend(Case { drifts: true, ..case }.shortfalls("drift, ", &case.set()));
        let large = Case { modes: 30, carriers: carriers.min(5), ..case };
        faults.extend(large.shortfalls("", &large.set()));
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn the_figures_are_held_by_groups_and_after_later_rounds() {
    let mut faults = Vec::new();
    let lossy = Lab { section_mdl_db: Some(0.1), ..EXACT };
    let by_groups = Lab { by_groups: true, modes: 12, rms_ps: 1.0, ..lossy };
    for lab in [Lab { rms_ps: 0.3, ..EXACT }, lossy, lossy.behind(0.99), by_groups, by_groups.behind(0.99)] {
        let set = lab.set();
        for passes in [0, 10] {
            let trial = |seed| {
                let mut campaign = lab.start(&set, seed);
                if passes > 0 {
                    campaign.add_modes(&campaign.results(), passes);
                }
                judge(&campaign.results(), &campaign.fiber)
            };
            let name = format!("N = {}, {} ps, F {}, {passes} later passes", lab.modes, lab.rms_ps, lab.fidelity);
            faults.extend(Coverage::pooled(200, trial).shortfalls(&name, if lab.by_groups { 12.0 } else { 2.5 }));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn the_noise_s_bias_is_taken_out_of_the_rms_delay() {
    let case = Case { modes: 12, rms_sigmas: 0.3 / SIGMA_PS, carriers: 50, ..PLAIN };
    let results = case.measurement(&case.set(), 1).analyze().unwrap();
    let rms = |of: &dyn Fn(&mdsd_estimator::Point) -> f64| {
        Array1::from_iter(results.points().iter().map(of)).pow2().mean().unwrap().sqrt()
    };
    let truth = rms(&|point| true_figures(&case.fiber(1), point.frequency_thz().unwrap())[0]);
    assert!(rms(&|point| point.modes().unwrap().delays().std(0.0)) > 1.7 * truth);
    close!(results.summary().rms_delay_ps().estimate().unwrap(), truth, epsilon = 0.015);
}

#[test]
fn the_noise_averages_out_over_a_band_and_the_launch_s_errors_do_not() {
    let gain = |fidelity| {
        let [one, band] = [1, 16].map(|carriers| {
            let case = Case { rms_sigmas: 100.0, carriers, fidelity, ..PLAIN };
            let ends = case.measurement(&case.set(), 0).analyze().unwrap().summary().rms_delay_ps().interval().unwrap();
            ends.high() - ends.low()
        });
        one / band
    };
    close!(gain(1.0), 4.0, epsilon = 0.2);
    close!(gain(0.99), 1.0, epsilon = 0.2);
}

#[test]
fn a_length_divides_by_itself_or_its_root_as_the_coupling_is() {
    let set = special_sets::full_sic(6).unwrap();
    let text = |fiber: fiber_sim::FiberBuilder, length: FiberLength| {
        let record = Bench::new().delay_noise_ps(0.01).readings(&fiber.build().unwrap(), &set).unwrap();
        let results = delays_of(&set, &record).analyze().unwrap().with_length(length);
        let summary = results.summary();
        let scaled = summary.entries().into_iter().filter(|entry| entry.key().starts_with("rms_delay_ps_"));
        let [(key, value)] = &Vec::from_iter(scaled.filter_map(|entry| match entry.value()? {
            mdsd_estimator::description::Value::Number(value) => Some((entry.key().to_owned(), *value)),
            _ => None,
        }))[..] else {
            panic!("one of the two must be there")
        };
        format!("{key} {:.3}", summary.rms_delay_ps().estimate().unwrap() / value)
    };
    let length = FiberLength::from_km(4.0).unwrap();
    assert_eq!(text(Fiber::graded_index(2), length), "rms_delay_ps_km 4.000");
    assert_eq!(text(Fiber::builder(6), length.with_coupling(ModeCoupling::Strong)), "rms_delay_ps_sqrt_km 2.000");
    assert_eq!(text(Fiber::builder(6), length.with_coupling(ModeCoupling::Weak)), "rms_delay_ps_km 4.000");
    assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|&km| FiberLength::from_km(km).is_err()));
}

#[test]
fn a_sweep_s_short_table_is_the_start_of_its_whole_one() {
    let case = Case { carriers: 3, ..PLAIN };
    let results = case.measurement(&case.set(), 0).analyze().unwrap();
    let short = format!("{results:#}");
    assert!(short.starts_with("rms delay") && short.lines().filter(|line| line.contains("  193.40")).count() == 3);
    assert_eq!(results.to_string(), short + &String::from_iter(results.points().iter().map(ToString::to_string)));
}

//! Faults that change all the states alike, and the runs with a known answer that show them.

use std::sync::atomic::{AtomicUsize, Ordering};

use fiber_sim::{Bench, Faults, Fiber};
use mdsd_estimator::results::ErrorSource;
use mdsd_estimator::{LaunchSet, Measurement, Results, WarningKind};

use crate::gate::{Coverage, Trial};
use crate::launch_coverage::{Case, PLAIN, Reads, two_copies};
use crate::{messages, warns, with_pulses};

const CASE: Case = Case { reads: Reads::Sweep, scatter: 0.03, ..PLAIN };

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    None,
    PortChange,
    Splice,
    Detector,
    Jitter,
}

/// A fiber behind a converter with 2 dB of MDL, and the bench's other runs.
pub struct Runs {
    pub measurement: Measurement,
    pub null: Measurement,
    pub filter: Measurement,
    fiber: Fiber,
}

impl Runs {
    pub fn new(set: &LaunchSet, fidelity: f64, fault: Fault, seed: u64) -> Self {
        let (case, faults) = (Case { fidelity, ..CASE }, Faults::new(seed));
        let faults = match fault {
            Fault::None => faults,
            Fault::PortChange => faults.port_change_rad(1.0),
            Fault::Splice => faults.splice_mdl_db(1.0),
            Fault::Detector => faults.detector_mdl_db(0.5),
            Fault::Jitter => faults.port_jitter_rad(0.4),
        };
        let bench =
            case.bench(set, seed).converter(case.converter(set, seed).mdl_db(2.0).build().unwrap()).faults(faults);
        let read = |bench: Bench, fiber: &Fiber| {
            with_pulses(Measurement::new(set), &bench.readings(fiber, set).unwrap()).fit_drift(false)
        };
        let (fiber, short) =
            (case.fiber(set, seed), |piece| Fiber::short(set.modes()).seed(2 * seed + piece).build().unwrap());
        let filtered = bench.clone().carriers_thz([crate::CARRIER]).mode_filter(set).unwrap();
        Self {
            measurement: read(bench.clone(), &fiber).back_to_back(read(bench.clone().back_to_back(), &short(0))),
            null: read(bench.null_run(), &short(1)),
            filter: Measurement::new(set).powers(filtered.output_mw()).power_sigmas(filtered.sigmas_mw()),
            fiber,
        }
    }

    fn with_both(&self) -> Results {
        self.measurement.clone().null_run(self.null.clone()).mode_filter(self.filter.clone()).analyze().unwrap()
    }

    fn judge(&self, results: &Results) -> Trial {
        CASE.judge(Some(results), &self.fiber)
    }
}

#[test]
fn a_miss_enters_the_budget_and_a_sound_run_changes_nothing() {
    let set = two_copies(6);
    let sound = Runs::new(&set, 0.99, Fault::None, 0);
    let [with, without] = [sound.with_both(), sound.measurement.analyze().unwrap()];
    assert_eq!(with.middle().mdl_db(), without.middle().mdl_db(), "{}", messages(&with));
    assert_eq!(with.middle().intervals(), without.middle().intervals());

    let spliced = Runs::new(&set, 0.999, Fault::Splice, 0).with_both();
    assert_eq!(spliced.middle().loss().unwrap().error_budget().unwrap().largest(), ErrorSource::KnownRun);
    let jittering = Runs::new(&set, 0.999, Fault::Jitter, 0).with_both();
    assert_eq!(jittering.middle().error_budget().unwrap().largest(), ErrorSource::KnownRun);
}

#[test]
fn a_known_run_that_shows_nothing_is_refused() {
    let (set, other) = (two_copies(4), special_sets::full_sic(4).unwrap().with_copies(2, 1).unwrap());
    let runs = Runs::new(&set, 0.99, Fault::None, 0);
    let refusal = |measurement: Measurement| measurement.analyze().unwrap_err().to_string();
    let delays = Measurement::new(&set).delays_ps(&[0.0; 32]);
    assert!(refusal(runs.measurement.clone().null_run(delays.clone())).ends_with("it has no powers"));
    assert!(refusal(runs.measurement.clone().mode_filter(delays)).starts_with("behind the mode filter: "));
    assert!(refusal(runs.measurement.null_run(Measurement::new(&other).powers(&[1.0; 32]))).contains("of another set"));
}

#[test]
#[ignore = "Monte Carlo"]
fn each_fault_is_held_and_named_by_its_run() {
    let mut shortfalls = Vec::new();
    for (modes, fidelity) in [(2, 0.9999), (6, 0.9999), (6, 0.99), (12, 0.999)] {
        let set = two_copies(modes);
        // Two copies of two modes know the efficiencies too poorly for a mode filter to prove much.
        let all = [Fault::None, Fault::PortChange, Fault::Splice, Fault::Detector, Fault::Jitter];
        for fault in all.into_iter().filter(|&fault| modes > 2 || fault != Fault::Jitter) {
            let [trials, named] = [0, 0].map(AtomicUsize::new);
            let trial = |seed: u64| {
                let runs = Runs::new(&set, fidelity, fault, seed);
                let results = runs.with_both();
                let is_named = match fault {
                    Fault::None => warns!(
                        results,
                        WarningKind::NullRunMissed { .. }
                            | WarningKind::ModeFilterMissed { .. }
                            | WarningKind::InKnownRun { .. }
                    ),
                    Fault::Jitter => warns!(results, WarningKind::ModeFilterMissed { .. }),
                    _ => warns!(results, WarningKind::NullRunMissed { .. }),
                };
                trials.fetch_add(1, Ordering::Relaxed);
                named.fetch_add(usize::from(is_named), Ordering::Relaxed);
                runs.judge(&results)
            };
            let name = format!("N = {modes}, F {fidelity}, {fault:?}");
            shortfalls.extend(Coverage::pooled(200, trial).shortfalls(&name, 8.0));
            let share = named.into_inner() as f64 / trials.into_inner() as f64;
            println!("    named in {share:.3}");
            shortfalls.extend(
                (if fault == Fault::None { share > 0.05 } else { share < 0.9 })
                    .then(|| format!("{name}: named in {share}")),
            );
        }
    }
    assert_eq!(shortfalls, [""; 0]);
}

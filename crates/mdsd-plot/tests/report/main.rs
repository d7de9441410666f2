//! The report's numbers against the results, and its look in a browser.

mod browser;
mod numbers;

use fiber_sim::{Bench, Drift, Fiber};
use mdsd_estimator::{Measurement, Results, Schedule};
use mdsd_plot::Report;

struct Case {
    name: &'static str,
    results: Results,
    page: String,
}

/// `groups` of a graded-index fiber, measured at some carriers by groups or as a whole.
fn case(name: &'static str, groups: usize, by_groups: bool, carriers: u32, worst_loss_db: f64) -> Case {
    let losses = (0..groups).map(|group| if group + 1 == groups { worst_loss_db } else { 0.0 });
    let fiber = Fiber::graded_index(groups).group_losses_db(losses).common_delay_ps(4.9e6).build().unwrap();
    let design = special_sets::Groups::graded_index(groups).unwrap();
    let set = if by_groups { design.build() } else { special_sets::auto(fiber.modes()) }.unwrap();
    let schedule = Schedule::builder(&set).build().unwrap();
    let bench = Bench::new().schedule(schedule.states().iter().copied()).delay_drift_ps(Drift::new().ramp(5.0));
    let bench = bench.carriers_thz((0..carriers).map(|k| 193.4 + 1e-4 * f64::from(k))).delay_noise_ps(0.05);
    let record = bench.power_noise_mw(1e-3).readings(&fiber, &set).unwrap();
    let column = |get: fn(&fiber_sim::Shot) -> f64| Vec::from_iter(record.shots().iter().map(get));
    let measurement = Measurement::new(&set)
        .launch_fidelity(1.0)
        .mode_names(design.mode_names().unwrap())
        .states(record.shots().iter().map(fiber_sim::Shot::state))
        .times(&column(|shot| shot.step() as f64))
        .frequencies_thz(&column(fiber_sim::Shot::frequency_thz))
        .delays_ps(record.delays_ps())
        .sigma_ps(0.05)
        .powers(record.powers().output_mw())
        .power_sigma(1e-3);
    let results = measurement.analyze().unwrap();
    let path = "measurements/".repeat(8) + "readings.csv";
    let page = Report::new(&measurement, &results).subtitle(&path).input("Readings file", &path).html().unwrap();
    Case { name, results, page }
}

fn cases() -> [Case; 3] {
    [
        case("one carrier", 2, false, 1, 1.0),
        case("a sweep by groups", 4, true, 5, 2.0),
        case("a dark group", 2, false, 1, 28.0),
    ]
}

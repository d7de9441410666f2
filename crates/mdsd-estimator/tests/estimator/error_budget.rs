//! Each source's share of an interval, against closed forms and against runs that lack the source.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Drift, Fiber};
use mdsd_estimator::results::ErrorSource::*;
use mdsd_estimator::results::{ErrorBudget, ErrorSource};
use mdsd_estimator::warning::Observable;
use mdsd_estimator::{Measurement, Point, Schedule};
use ndarray::Array1;

use crate::{CARRIER, delays_of, plain, pulses_of};

fn middle(measurement: Measurement) -> Point {
    let point = measurement.analyze().unwrap().middle().clone();
    close!(ErrorSource::ALL.iter().map(|&source| budget(&point).share(source)).sum::<f64>(), 1.0, epsilon = 1e-12);
    point
}

fn budget(point: &Point) -> &ErrorBudget {
    point.error_budget().unwrap()
}

fn half_width(point: &Point) -> f64 {
    Array1::from_iter(point.intervals().unwrap().delays().iter().map(|ends| 0.5 * (ends.high() - ends.low())))
        .mean()
        .unwrap()
}

fn variance(point: &Point) -> f64 {
    point.error_bars().unwrap().delays().pow2().mean().unwrap()
}

#[test]
fn repulsion_is_what_the_intervals_have_beyond_their_standard_errors() {
    let set = special_sets::full_sic(12).unwrap();
    let shares = [30.0, 1e-3].map(|section_delay_ps| {
        let fiber = Fiber::builder(12).section_delay_ps(section_delay_ps).build().unwrap();
        let point = middle(delays_of(&set, &Bench::new().delay_noise_ps(0.1).readings(&fiber, &set).unwrap()));
        close!(
            budget(&point).share(DelayNoise),
            1.959_964 * variance(&point).sqrt() / half_width(&point),
            epsilon = 1e-6
        );
        budget(&point).share(Repulsion)
    });
    assert!(shares[0] < 0.01 && shares[1] > 0.3, "{shares:?}");
}

#[test]
fn drift_and_the_powers_noise_get_the_variance_that_they_add() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).section_delay_ps(30.0).build().unwrap();
    let schedule = Schedule::builder(&set).build().unwrap();
    let bench = Bench::new().schedule(schedule.states().iter().copied()).delay_noise_ps(0.1);
    let drifting =
        delays_of(&set, &bench.clone().delay_drift_ps(Drift::new().sine(2.0, 1.0)).readings(&fiber, &set).unwrap());
    let steady = middle(delays_of(&set, &bench.readings(&fiber, &set).unwrap()).fit_drift(false));
    let noisy = pulses_of(&set, &bench.relative_power_noise(1e-3).readings(&fiber, &set).unwrap());

    for (source, point) in [(Drift, middle(drifting)), (PowerNoise, middle(noisy.fit_drift(false)))] {
        // Each mode's half-width is shared by its own variances.
        let [own, alone] = [&point, &steady].map(|point| point.error_bars().unwrap().delays().to_owned());
        let expected = (&own - alone.pow2() / &own).sum() / own.sum();
        assert!(expected > 0.1, "{source}: {expected}");
        close!(budget(&point).share(source), expected, epsilon = 0.02);
    }
}

#[test]
fn one_carrier_of_a_lossy_fiber_is_limited_by_the_slope_and_a_sweep_is_not() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).section_delay_ps(3.0).section_mdl_db(0.5).build().unwrap();
    let [one, sweep] = [0, 4].map(|reach: i32| {
        let bench = Bench::new().carriers_thz((-reach..=reach).map(|step| CARRIER + 2e-4 * f64::from(step)));
        middle(pulses_of(&set, &bench.delay_noise_ps(0.05).relative_power_noise(1e-6).readings(&fiber, &set).unwrap()))
    });
    assert_eq!([budget(&one).largest(), budget(&sweep).largest()], [Slope, DelayNoise]);
    close!(budget(&one).share(Slope), 1.0 - half_width(&sweep) / half_width(&one), epsilon = 0.02);
    assert!(one.to_string().contains("largest error: the loss's slope with frequency makes 9"), "{one}");
}

#[test]
fn coupling_is_what_the_check_states_add() {
    let fiber = Fiber::graded_index(2).group_coupling(1e-2).build().unwrap();
    let [checked, unchecked] = [12, 0].map(|checks| {
        let set = special_sets::Groups::graded_index(2).unwrap().checks(checks).build().unwrap();
        middle(delays_of(&set, &Bench::new().delay_noise_ps(0.01).readings(&fiber, &set).unwrap()))
    });
    assert_eq!((budget(&checked).largest(), budget(&unchecked).share(Coupling)), (Coupling, 0.0));
    close!(budget(&checked).share(Coupling), 1.0 - half_width(&unchecked) / half_width(&checked), epsilon = 1e-6);
}

#[test]
fn powers_alone_get_the_budget_of_the_mdl() {
    let set = special_sets::full_sic(12).unwrap();
    let [lossy, lossless] = [0.3, 0.0].map(|section_mdl_db| {
        let fiber = Fiber::builder(12).section_mdl_db(section_mdl_db).build().unwrap();
        let record = Bench::new().power_noise_mw(1e-3).readings(&fiber, &set).unwrap();
        middle(plain(&set).powers(record.powers().output_mw()).power_sigma(1e-3))
    });
    let loss = lossy.loss().unwrap();
    let interval = loss.mdl_interval_db().unwrap();
    assert_eq!(budget(&lossy).observable(), Observable::Power);
    close!(
        budget(&lossy).share(PowerNoise),
        3.92 * loss.mdl_std_db().unwrap() / (interval.high() - interval.low()),
        epsilon = 0.01
    );
    assert!(budget(&lossless).share(Repulsion) > 0.3);
}

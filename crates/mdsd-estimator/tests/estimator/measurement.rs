//! Columns → results: the choice of method, blanks, carriers, misfits, and where errors point.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Drift, Fiber};
use mdsd_estimator::warning::{MisfitCause, Observable};
use mdsd_estimator::*;
use ndarray::{Array1, s};

use crate::{CARRIER, delays_of, messages, noisy, plain, pulses_of, warns};

fn dmgds(results: &Results, point: usize) -> Array1<f64> {
    results.points()[point].modes().unwrap().delays().to_owned()
}

#[test]
fn the_columns_choose_the_method() {
    let set = special_sets::full_sic(4).unwrap();
    let lossy = Fiber::builder(4).section_mdl_db(0.5).build().unwrap();
    let truth = lossy.truth(CARRIER).unwrap();
    let exact = lossy.readings(CARRIER, set.all_states()).unwrap();

    let powers = plain(&set).powers(exact.powers()).analyze().unwrap();
    close!(powers.points()[0].loss().unwrap().mdl_db().unwrap(), truth.mdl_db(), epsilon = 1e-9);
    assert!(powers.points()[0].modes().is_none() && warns!(powers, WarningKind::NoErrorBars { .. }));

    let one = plain(&set).delays_ps(exact.delays_ps()).powers(exact.powers()).analyze().unwrap();
    assert!(warns!(one, WarningKind::ApproximateDelays) && warns!(one, WarningKind::DriftHidden));
    assert!((dmgds(&one, 0)[0] - truth.dmgd_ps()[0]).abs() > 0.01);

    let bench = Bench::new().carriers_thz([2.0, 0.0, -1.0, 1.0, -2.0].map(|step| CARRIER + 1e-4 * step));
    let record = bench.readings(&lossy, &set).unwrap();
    let sweep = pulses_of(&set, &record).sigma_ps(1e-9).power_sigma(1e-12).analyze().unwrap();
    assert!(!warns!(sweep, WarningKind::ApproximateDelays));
    close!(dmgds(&sweep, 2), truth.dmgd_ps(), epsilon = 1e-6);

    let lossless = Fiber::builder(4).build().unwrap();
    let sweep = delays_of(&set, &bench.readings(&lossless, &set).unwrap()).sigma_ps(0.01).analyze().unwrap();
    close!(dmgds(&sweep, 2), lossless.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 1e-9);
    assert_eq!(sweep.points()[4].tracks(), Some(&[0, 1, 2, 3][..]));
}

#[test]
fn columns_may_hold_any_kind_of_number() {
    let set = crosstalk::polarization_example(0.0).unwrap();
    let integers = plain(&set).delays_ps(&[11_i16, 10, 10, 11, 9]).powers(&[7_u32; 5]).analyze().unwrap();
    let singles = plain(&set).delays_ps(&vec![11.0_f32, 10.0, 10.0, 11.0, 9.0]).analyze().unwrap();
    for results in [integers, singles] {
        close!(dmgds(&results, 0), ndarray::array![-1.0, 1.0], epsilon = 1e-12);
    }
}

#[test]
fn errors_name_the_row_and_the_frequency() {
    let set = special_sets::full_sic(2).unwrap();
    let base = plain(&set).frequencies_thz(&[CARRIER; 4]);
    let error = base.clone().delays_ps(&[0.0, 1.0, f64::NAN, 0.0]).lines(2..6).analyze().unwrap_err();
    let place = error.place().unwrap();
    assert_eq!(
        (place.row(), place.line(), place.frequency_thz(), place.state()),
        (Some(2), Some(4), Some(CARRIER), Some("3"))
    );
    assert!(error.to_string().starts_with("line 4: the delay is NaN"), "{error}");

    let delays = base.clone().delays_ps(&[0.0; 4]);
    let error = delays.clone().states([0, 1, 1, 0]).state_labels(["H", "V", "D", "R"]).analyze().unwrap_err();
    assert!(
        error.to_string().starts_with("at 193.400000 THz: 2 of the 4 states have no reading (\"D\", \"R\")"),
        "{error}"
    );
    assert_eq!(delays.clone().states([0, 1, 2, 4]).analyze().unwrap_err().place().unwrap().row(), Some(3));
    assert_eq!(delays.clone().powers(&[1.0, -1.0, 1.0, 1.0]).analyze().unwrap_err().place().unwrap().row(), Some(1));
    assert!(matches!(delays.clone().sigmas_ps(&[1.0; 3]).analyze(), Err(Error::Length { .. })));
    assert!(matches!(delays.clone().groups([1, 2]).analyze(), Err(Error::Length { .. })));
    assert!(matches!(delays.modulation_ghz(1.0).analyze(), Err(Error::Columns { .. })));
    assert!(matches!(base.clone().phases_rad(&[0.0; 4]).analyze(), Err(Error::Columns { .. })));
    assert!(warns!(base.clone().phases_rad(&[0.0; 4]).powers(&[1.0; 4]).analyze().unwrap(), WarningKind::PhasesUnused));
    assert!(matches!(base.analyze(), Err(Error::Columns { .. })));
}

#[test]
fn a_blank_costs_its_value_or_its_column_but_no_more() {
    let set = special_sets::optimal(2).unwrap();
    let exact = Fiber::builder(2).build().unwrap().readings(CARRIER, set.all_states()).unwrap();
    let whole = plain(&set).delays_ps(exact.delays_ps()).sigma_ps(0.1).allow_blanks();
    let expected = dmgds(&whole.analyze().unwrap(), 0);
    let mut powers = exact.powers().to_owned();
    powers[4] = f64::NAN;
    let results = whole.clone().powers(&powers).analyze().unwrap();
    assert!(results.points()[0].loss().is_some() && results.points()[0].rows() == [0, 1, 2, 3, 4]);
    assert!(
        results.middle().power_residuals().unwrap()[4].is_nan()
            && results.middle().delay_residuals().unwrap()[4].abs() < 1e-9
    );
    assert!(results.warnings().iter().any(|w| *w.kind() == WarningKind::BlankRow && w.place().row() == Some(4)));
    powers.slice_mut(s![2..]).fill(f64::NAN);
    let results = whole.powers(&powers).analyze().unwrap();
    assert!(warns!(results, WarningKind::TooFew { observable: Observable::Power, .. }));
    assert_eq!(dmgds(&results, 0), expected);
}

#[test]
fn a_power_without_its_delay_counts_for_the_loss() {
    let set = special_sets::optimal(3).unwrap();
    let fiber = Fiber::builder(3).section_mdl_db(0.3).build().unwrap();
    let states = || (0..2).flat_map(|_| 0..set.shots());
    let record = fiber_sim::Bench::new()
        .schedule(states())
        .delay_noise_ps(0.1)
        .power_noise_mw(0.01)
        .readings(&fiber, &set)
        .unwrap();
    let powers = plain(&set).states(states()).powers(record.powers().output_mw()).allow_blanks();
    let mut delays = record.delays_ps().to_owned();
    delays[3] = f64::NAN;
    let [alone, both] = [powers.clone(), powers.delays_ps(&delays)].map(|measurement| measurement.analyze().unwrap());
    let [alone, both] = [&alone.points()[0], &both.points()[0]];
    assert_eq!(both.loss().unwrap().mdl_interval_db(), alone.loss().unwrap().mdl_interval_db());
    assert!(both.modes().is_some() && both.power_residuals().unwrap().len() == both.rows().len());
}

#[test]
fn each_groups_phases_are_unwrapped_by_themselves() {
    // The second group lies half a period from the first, on both sides of the cut.
    let set = special_sets::Groups::new([3, 2]).unwrap().checks(0).build().unwrap();
    let delays = ndarray::array![0.0, 1.0, 2.0, 498.0, 504.0];
    let phases = set.all_states().mapv(|z| z.norm_sqr()).dot(&delays) * -std::f64::consts::TAU / 1000.0;
    let results = plain(&set).phases_rad(&phases).modulation_ghz(1.0).allow_wrapped_groups(true).analyze().unwrap();
    let found = dmgds(&results, 0);
    assert!(found.windows(2).into_iter().any(|pair| (pair[1] - pair[0] - 6.0).abs() < 1e-9), "{found:?}");
    assert!(warns!(results, WarningKind::GroupDelaysWrap { .. }));
}

#[test]
fn an_instruments_mark_is_no_reading() {
    let set = special_sets::optimal(2).unwrap();
    for mark in [9.9e37, 9.91e37, 99.999e36, 99.999e33, 99.999e30, 9.99999e37, f64::from(9.9e37_f32)] {
        let values = [1.0, 1.0, mark, 1.0, 1.0];
        let base = || plain(&set);
        let estimator = mdsd_estimator::Estimator::new(&set).unwrap();
        for error in [
            base().delays_ps(&values).analyze().err(),
            base().powers(&values).analyze().err(),
            base().phases_rad(&values).modulation_ghz(1.0).analyze().err(),
            base().powers(&[1.0; 5]).launched_powers(&values).analyze().err(),
            estimator.delays(&values).err(),
            estimator.powers(&values).err(),
            mdsd_estimator::pulse::Record::new(values.map(|value| -value), 0.0, 1.0).err().map(Into::into),
        ] {
            assert!(error.unwrap().to_string().contains("an instrument's mark"));
        }
    }
}

#[test]
fn a_misfit_is_given_its_cause() {
    let set = special_sets::optimal(8).unwrap();
    let fiber = Fiber::builder(8).build().unwrap();
    let shots = set.shots();
    let bench = Bench::new().schedule((0..shots).chain((0..shots).map(|k| 5 * k % shots))).delay_noise_ps(0.1);
    let record = bench.readings(&fiber, &set).unwrap();
    let diagnosis = |measurement: Measurement| {
        let results = measurement.fit_drift(false).analyze().unwrap();
        let cause = |warning: &Warning| {
            if let WarningKind::Misfit { cause, .. } = warning.kind() { Some(*cause) } else { None }
        };
        let blamed = results.warnings().iter().filter_map(|warning| warning.place().row());
        (results.warnings().iter().find_map(cause), blamed.collect::<Vec<_>>())
    };
    assert_eq!(diagnosis(delays_of(&set, &record)), (None, vec![]));

    let mut glitched = record.delays_ps().to_owned();
    glitched[17] += 5.0;
    let (cause, blamed) = diagnosis(delays_of(&set, &record).delays_ps(&glitched).keep_outliers(true));
    assert!(cause == Some(MisfitCause::Outliers) && blamed.contains(&17) && blamed.len() <= 2, "{blamed:?}");

    let drifting = bench.delay_drift_ps(Drift::new().ramp(5.0)).readings(&fiber, &set).unwrap();
    assert_eq!(diagnosis(delays_of(&set, &drifting)), (Some(MisfitCause::Drift), vec![]));
    assert_eq!(diagnosis(delays_of(&set, &record).sigma_ps(0.03)), (Some(MisfitCause::Unknown), vec![]));

    let other = special_sets::yang_nolan(8).unwrap();
    let wrong = plain(&other).delays_ps(record.delays_ps().slice(s![..shots])).sigma_ps(0.1);
    assert_eq!(diagnosis(wrong), (Some(MisfitCause::WrongStates), vec![]));
}

#[test]
fn a_sigma_that_the_residuals_refute_does_not_narrow_the_intervals() {
    let set = special_sets::full_sic(6).unwrap();
    let bench = Bench::new().schedule((0..36).chain(0..36)).delay_noise_ps(0.1);
    let record = bench.readings(&Fiber::builder(6).build().unwrap(), &set).unwrap();
    let [right, small] = [0.1, 0.01].map(|sigma| {
        let results = delays_of(&set, &record).fit_drift(false).sigma_ps(sigma).analyze().unwrap();
        let interval = results.points()[0].intervals().unwrap().delays()[0];
        interval.high() - interval.low()
    });
    close!(small / right, 1.0, epsilon = 0.3);
}

#[test]
fn a_network_analyzers_phases_give_the_delays() {
    let set = special_sets::full_sic(4).unwrap();
    // The common delay puts the phases on both sides of ±π.
    let fiber = Fiber::builder(4).common_delay_ps(12_500.0).build().unwrap();
    let analyze = |modulation_ghz| {
        let record = Bench::new().modulation_ghz(modulation_ghz).readings(&fiber, &set).unwrap();
        let phases = record.phases_rad().unwrap();
        assert!(
            modulation_ghz > 1.0
                || (phases.iter().any(|&phase| phase > 3.0) && phases.iter().any(|&phase| phase < -3.0))
        );
        plain(&set)
            .phases_rad(phases)
            .allow_wrapped_groups(true)
            .modulation_ghz(modulation_ghz)
            .sigma_ps(0.05)
            .analyze()
            .unwrap()
    };
    let slow = analyze(1.0);
    close!(dmgds(&slow, 0), fiber.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 5e-3);
    close!(slow.points()[0].modes().unwrap().mean_delay().abs(), 500.0, epsilon = 5e-3);
    assert!(!warns!(slow, WarningKind::ModulationTooFast { .. }), "{}", messages(&slow));
    assert!(warns!(analyze(10.0), WarningKind::ModulationTooFast { .. }));
}

#[test]
fn readings_of_the_principal_modes_join_the_first_and_sharpen_their_delays() {
    let set = special_sets::full_sic(6).unwrap();
    let fiber = Fiber::builder(6).build().unwrap();
    let measure = |set: &LaunchSet, stream| {
        let delays = noisy(fiber.readings(CARRIER, set.all_states()).unwrap().delays_ps(), 0.1, stream);
        plain(set).delays_ps(&delays).sigma_ps(0.1)
    };
    let first = measure(&set, 0).analyze().unwrap();
    let modes = LaunchSet::normalized(first.points()[0].modes().unwrap().vectors().to_owned()).unwrap();
    let both = measure(&set, 0).join(measure(&modes, 1)).unwrap().analyze().unwrap();
    // The variances (7/6)σ² and σ² of an eigenvalue combine as parallel resistors, less the mean's share.
    let expected = 0.1 * (7.0_f64 / 13.0 * 5.0 / 6.0).sqrt();
    close!(both.points()[0].error_bars().unwrap().delays(), Array1::from_elem(6, expected), epsilon = 1e-3);
    close!(dmgds(&both, 0), fiber.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 3.0 * expected);
    assert!(matches!(measure(&set, 0).join(measure(&modes, 1).powers(&[1.0; 6])), Err(Error::Columns { .. })));
}

#[test]
fn results_display_and_serialize() {
    let set = crosstalk::polarization_example(0.0).unwrap();
    let measurement = plain(&set).delays_ps(&[11, 10, 10, 11, 9]).sigma_ps(0.01).mode_names(["LP01x", "LP01y"]);
    let results = measurement.powers(&[1; 5]).power_sigma(0.01).analyze().unwrap();
    let table = results.to_string();
    assert!(
        table.contains("95 % interval") && table.contains("100 % LP01y") && table.contains("MDL: 0.0000 to"),
        "{table}"
    );
    #[cfg(feature = "serde")]
    {
        let json = serde_json::to_value(&results).unwrap();
        let point = &json["points"][0];
        close!(point["dmgd_ps"][1].as_f64().unwrap(), 1.0, epsilon = 1e-12);
        let interval = results.points()[0].intervals().unwrap().delays()[1];
        assert_eq!(point["dmgd_interval_ps"][1], serde_json::json!([interval.low(), interval.high()]));
        let modes = serde_json::to_value(results.points()[0].modes()).unwrap();
        assert_eq!(modes["dmgd"], point["dmgd_ps"]);
    }
}

#[test]
fn the_short_form_has_the_digits_that_the_errors_allow() {
    let set = special_sets::full_sic(2).unwrap();
    let delays = set.all_states().column(0).mapv(|z| 123.456_78 * z.norm_sqr());
    // A full SIC gives a DMGD the error σ √(1 − 1/N²).
    let results = plain(&set).delays_ps(&delays).sigma_ps(2.0).analyze().unwrap();
    assert!(
        results.to_string().contains(" 61.7284 ")
            && format!("{results:#}").contains(" 58.3 to       65.1        61.7 "),
        "{results:#}"
    );
}

//! An error that widens one figure's interval must reach all the others that it moves.

use fiber_sim::{Bench, Channel, Coupling, Faults, Fiber, FiberBuilder, ModeConverter, Record, Shot};
use mdsd_estimator::results::{FiberLength, ModeCoupling};
use mdsd_estimator::{Figure, LaunchSet, Measurement, Point, Results, WarningKind};
use ndarray::{Array1, s};

use crate::gate::{Coverage, Trial};
use crate::lab::{EXACT, Lab};
use crate::launch_coverage::two_copies;
use crate::{CARRIER, close, delays_of, messages, pulses_of, warns, with_delays, with_pulses};

fn by_groups() -> LaunchSet {
    special_sets::Groups::new([2, 4]).unwrap().build().unwrap().with_copies(2, 0).unwrap()
}

fn two_groups(seed: u64) -> FiberBuilder {
    Fiber::builder(6).coupling(Coupling::WithinGroups(vec![2, 4])).group_delays_ps([0.0, 200.0]).seed(seed)
}

fn bench(carriers: u32, step_thz: f64, seed: u64) -> Bench {
    let grid = (0..carriers).map(|step| CARRIER + step_thz * f64::from(step));
    Bench::new().carriers_thz(grid).delay_noise_ps(0.1).power_noise_mw(0.002).seed(seed)
}

fn converter(modes: usize, seed: u64) -> ModeConverter {
    ModeConverter::builder(modes).fidelity(0.95).seed(seed).build().unwrap()
}

fn with_mean_delay(point: &Point, fiber: &Fiber) -> Trial {
    let truth = fiber.truth(point.frequency_thz().unwrap()).unwrap();
    let mean = Figure::new(point.modes().map(|own| own.mean_delay()), point.intervals().map(|own| own.mean_delay()));
    Trial::default().with_dmgds(point.modes(), truth.dmgd_ps()).with_figure("mean delay", mean, truth.mean_delay_ps())
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn the_mean_delay_allows_for_what_unequal_losses_make_of_a_coupling_and_of_the_launch() {
    let set = by_groups();
    for (loss_db, coupling) in [(3.0, 0.02), (6.0, 0.005), (10.0, 0.02)] {
        let trial = |seed| {
            let fiber = two_groups(seed).group_losses_db([0.0, loss_db]).group_coupling(coupling).build().unwrap();
            let record = bench(1, 0.0, seed).readings(&fiber, &set).unwrap();
            with_mean_delay(pulses_of(&set, &record).analyze().unwrap().middle(), &fiber)
        };
        Coverage::pooled(200, trial).assert_holds(&format!("{loss_db} dB and a coupling of {coupling}"), 8.0);
    }
    let without_powers = |seed| {
        let fiber = two_groups(seed).group_losses_db([0.0, 2.0]).build().unwrap();
        let record = bench(1, 0.0, seed).converter(converter(6, seed)).readings(&fiber, &set).unwrap();
        with_mean_delay(with_delays(Measurement::new(&set), &record).analyze().unwrap().middle(), &fiber)
    };
    Coverage::pooled(200, without_powers).assert_holds("2 dB that no power shows", 8.0);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn the_mean_delay_and_the_modes_losses_allow_for_a_mode_filters_miss() {
    let set = two_copies(4);
    let trial = |seed| {
        let fiber = Fiber::builder(4).section_mdl_db(0.3).seed(seed).build().unwrap();
        let faults = Faults::new(seed).port_jitter_rad(0.3);
        let filtered = bench(1, 0.0, seed).faults(faults).mode_filter(&set).unwrap();
        let filter = Measurement::new(&set).powers(filtered.output_mw()).power_sigmas(filtered.sigmas_mw());
        let record = bench(5, 5e-4, seed).faults(faults).readings(&fiber, &set).unwrap();
        let results = pulses_of(&set, &record).mode_filter(filter).analyze().unwrap();
        let (point, loss) = (results.middle(), results.middle().loss().unwrap());
        let transfer = fiber.transfer(point.frequency_thz().unwrap()).unwrap().0;
        let truths = stokes_core::linalg::complex_singular_values(&transfer).unwrap().pow2().slice_move(s![..;-1]);
        let claims = loss.mode_losses_db().into_iter().zip(loss.mode_loss_intervals_db().unwrap());
        claims.zip(&truths).fold(with_mean_delay(point, &fiber), |trial, ((estimate, &interval), truth)| {
            let figure = Figure::new(Some(estimate), Some(interval));
            trial.with_figure("mode's loss", figure, 10.0 * (truths.mean().unwrap() / truth).log10())
        })
    };
    Coverage::pooled(200, trial).assert_holds("phases that jitter", 2.0);
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn a_band_with_no_sigma_does_not_average_the_launchs_errors_away() {
    let set = two_copies(4);
    let trial = |seed| {
        let fiber = Fiber::builder(4).seed(seed).build().unwrap();
        let record = bench(41, 5e-5, seed).converter(converter(4, seed)).readings(&fiber, &set).unwrap();
        let frequencies = Vec::from_iter(record.shots().iter().map(Shot::frequency_thz));
        let measurement =
            Measurement::new(&set).states(record.shots().iter().map(Shot::state)).frequencies_thz(&frequencies);
        let results = measurement.delays_ps(record.delays_ps()).powers(record.powers().output_mw()).analyze().unwrap();
        let square = |point: &Point| fiber.truth(point.frequency_thz().unwrap()).unwrap().dmgd_ps().var(0.0);
        let truth = Array1::from_iter(results.points().iter().map(square)).mean().unwrap().sqrt();
        Trial::default().with_figure("rms delay", results.summary().rms_delay_ps(), truth)
    };
    Coverage::pooled(200, trial).assert_holds("no σ and no repeats", 3.0);
}

#[test]
fn the_rms_figures_of_equal_modes_reach_zero_after_a_round() {
    let lab = Lab { rms_ps: 1e-4, section_mdl_db: Some(0.0), ..EXACT };
    let set = lab.set();
    let mut held = [0; 2];
    for seed in 0..40 {
        let mut campaign = lab.start(&set, seed);
        campaign.add_modes(&campaign.results(), 10);
        let results = campaign.results();
        let claims = [
            (results.summary().rms_delay_ps(), campaign.truth().dmgd_ps().std(0.0)),
            (results.summary().rms_mdl_db(), 0.0),
        ];
        for (count, (figure, truth)) in held.iter_mut().zip(claims) {
            *count += usize::from(figure.interval().unwrap().contains(truth));
        }
    }
    assert!(held.iter().all(|&count| count >= 37), "{held:?}");
}

#[test]
fn a_groups_delay_allows_for_a_null_runs_miss_which_takes_delays() {
    let (set, fiber) = (by_groups(), two_groups(0).build().unwrap());
    let bench = bench(1, 0.0, 0).converter(ModeConverter::builder(6).skew_ps(5.0).seed(1).build().unwrap());
    let measurement = pulses_of(&set, &bench.readings(&fiber, &set).unwrap());
    let null = bench.null_run().readings(&Fiber::short(6).build().unwrap(), &set).unwrap();
    let truth = fiber.truth(CARRIER).unwrap().dmgd_ps().slice(s![..2]).mean().unwrap();
    let holds =
        |own: Measurement| own.analyze().unwrap().middle().groups()[0].delay_interval_ps().unwrap().contains(truth);
    assert!(!holds(measurement.clone()) && holds(measurement.clone().null_run(pulses_of(&set, &null))));
    let powers_alone = Measurement::new(&set).powers(null.powers().output_mw());
    assert!(measurement.null_run(powers_alone).analyze().unwrap_err().to_string().contains("no delays"));
}

#[test]
fn a_group_that_may_be_dark_has_no_bound_on_its_loss() {
    let (set, fiber) = (by_groups(), two_groups(0).group_losses_db([0.0, 30.0]).build().unwrap());
    let record = Bench::new().readings(&fiber, &set).unwrap();
    let results = Measurement::new(&set).powers(record.powers().output_mw()).power_sigma(0.01).launch_fidelity(1.0);
    let results = results.analyze().unwrap();
    let interval = results.middle().groups()[1].loss_interval_db().unwrap();
    assert!(interval.contains(10.0 * (2.004_f64 / 0.006).log10()) && interval.high().is_infinite(), "{interval}");
}

fn with_a_blank_power(set: &LaunchSet, record: &Record, carrier: usize) -> Measurement {
    let mut powers = record.powers().output_mw().to_owned();
    powers[carrier * set.shots() + 3] = f64::NAN;
    with_pulses(Measurement::new(set).launch_fidelity(1.0), record).powers(&powers).allow_blanks()
}

#[test]
fn a_carrier_that_lacks_a_power_keeps_its_delays_and_allows_for_the_loss() {
    let set = special_sets::full_sic(4).unwrap();
    for (seed, section_mdl_db) in (0..6).zip([0.1, 0.5].into_iter().cycle()) {
        let fiber = Fiber::builder(4).section_mdl_db(section_mdl_db).seed(seed).build().unwrap();
        let results =
            with_a_blank_power(&set, &bench(9, 5e-4, seed).readings(&fiber, &set).unwrap(), 4).analyze().unwrap();
        assert!(results.points().len() == 9 && results.middle().loss().is_none(), "{}", messages(&results));
        let truth = fiber.truth(results.middle().frequency_thz().unwrap()).unwrap();
        let intervals = results.middle().intervals().unwrap().delays();
        assert!(intervals.iter().zip(truth.dmgd_ps()).all(|(own, &truth)| own.contains(truth)), "{intervals:?}");
    }
}

#[test]
fn a_short_runs_carrier_that_lacks_a_power_gives_way_to_its_neighbors() {
    let (set, fiber) = (special_sets::full_sic(4).unwrap(), Fiber::builder(4).build().unwrap());
    let [record, short] =
        [&fiber, &Fiber::short(4).build().unwrap()].map(|own| bench(5, 5e-4, 0).readings(own, &set).unwrap());
    let results = pulses_of(&set, &record).back_to_back(with_a_blank_power(&set, &short, 2)).analyze().unwrap();
    assert!(results.points().len() == 5 && warns!(results, WarningKind::InBackToBack { .. }));
    close!(results.middle().modes().unwrap().delays(), fiber.truth(CARRIER + 1e-3).unwrap().dmgd_ps(), epsilon = 0.6);
}

#[test]
fn a_short_runs_phases_take_the_benchs_dispersion_out() {
    let set = special_sets::full_sic(4).unwrap();
    let read = |fiber: FiberBuilder, dispersion: f64, carriers: u32| {
        let record =
            bench(carriers, 0.1, 0).readings(&fiber.dispersion_ps_nm(dispersion).build().unwrap(), &set).unwrap();
        let phases = &record.delays_ps() * (-std::f64::consts::TAU * 1e-3);
        delays_of(&set, &record).phases_rad(&phases).modulation_ghz(1.0)
    };
    let [swept, single] = [7, 1].map(|carriers| {
        let results = read(Fiber::builder(4), 22.0, 7).back_to_back(read(Fiber::short(4), 5.0, carriers)).analyze();
        results.unwrap().with_length(FiberLength::from_km(1.0).unwrap())
    });
    close!(swept.summary().dispersion_ps_nm().estimate().unwrap(), 17.0, epsilon = 0.2);
    let assumes_none = |results: &Results| results.assumptions().iter().any(|text| text.contains("adds no dispersion"));
    assert!(assumes_none(&single) && !assumes_none(&swept));
}

fn per_km(set: &LaunchSet, record: &Record) -> Results {
    pulses_of(set, record).analyze().unwrap().with_length(FiberLength::from_km(10.0).unwrap())
}

#[test]
fn blocks_prove_no_weak_coupling_by_themselves_and_the_delays_none_of_the_loss() {
    let set = by_groups();
    let of = |fiber: FiberBuilder| per_km(&set, &bench(1, 0.0, 0).readings(&fiber.build().unwrap(), &set).unwrap());
    assert!((0..100).all(|seed| of(two_groups(seed).group_delays_ps([0.0; 2])).summary().per_length().is_none()));
    let has_loss_per_km = |fiber: FiberBuilder| {
        let figures = of(fiber).summary().per_length().unwrap();
        assert_eq!(figures.coupling, ModeCoupling::Weak);
        figures.rms_mdl_db.interval().is_some()
    };
    assert!(has_loss_per_km(two_groups(0).group_losses_db([0.0, 2.0])));
    // A random loss may happen to lie between the groups.
    let by_chance = (0..100).filter(|&seed| has_loss_per_km(two_groups(seed).section_mdl_db(0.1))).count();
    assert!(by_chance < 15, "{by_chance}");
}

#[test]
fn groups_whose_dispersions_differ_prove_no_strong_coupling() {
    let set = two_copies(6);
    let fiber = two_groups(0).group_delays_ps([0.0, 60.0]).group_dispersions_ps_nm([0.0, 1.0]).section_delay_ps(0.02);
    let lantern = ModeConverter::new(stokes_core::random::unitary(6, &mut stokes_core::random::seeded(1, 0)).unwrap());
    let record = bench(5, 1.0, 0).converter(lantern.unwrap()).readings(&fiber.build().unwrap(), &set).unwrap();
    assert_eq!(per_km(&set, &record).summary().per_length(), None);
}

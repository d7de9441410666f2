//! What a test certificate needs: a budget in ps and dB, the user's own errors, the modes' losses and the assumptions.

use approx::assert_relative_eq as near;
use fiber_sim::{Bench, Channel, Fiber, ModeConverter};
use mdsd_estimator::results::{BudgetLine, ErrorSource, FiberLength, ModeCoupling};
use mdsd_estimator::{Figure, Loss, MatrixMeasurement, Measurement, Results};
use ndarray::{Array1, Array3, s};
use num_complex::Complex64;
use stokes_core::{linalg, random};

use crate::gate::{Coverage, Trial, ends};
use crate::launch_coverage::{Case, PLAIN, Reads, by_groups, two_copies};
use crate::{CARRIER, delays_of, pulses_of, with_pulses};

fn line(results: &Results, source: ErrorSource) -> BudgetLine {
    *results.summary().budget().iter().find(|line| line.source == source).unwrap()
}

fn sizes(line: BudgetLine) -> [f64; 4] {
    [line.rms_delay_ps, line.mean_delay_spread_ps, line.rms_mdl_db, line.mean_mdl_db].map(Option::unwrap)
}

fn headlines(results: &Results) -> [Figure; 4] {
    let summary = results.summary();
    [summary.rms_delay_ps(), summary.mean_delay_spread_ps(), summary.rms_mdl_db(), summary.mean_mdl_db()]
}

#[test]
fn a_sources_size_is_the_scatter_that_it_causes() {
    let (set, trials) = (special_sets::full_sic(4).unwrap(), 200);
    let fiber = Fiber::builder(4).section_delay_ps(30.0).section_mdl_db(0.1).build().unwrap();
    // The first two figures are the delays', and the others the powers'.
    for (source, figures, noise_ps, noise_mw) in
        [(ErrorSource::DelayNoise, 0..2, 0.1, 1e-9), (ErrorSource::PowerNoise, 2..4, 0.1, 1e-3)]
    {
        let bench = Bench::new().carriers_thz((0..4).map(|step| CARRIER + 2e-4 * f64::from(step)));
        let bench = bench.delay_noise_ps(noise_ps).power_noise_mw(noise_mw);
        let measure =
            |seed| pulses_of(&set, &bench.clone().seed(seed).readings(&fiber, &set).unwrap()).fit_drift(false);
        let all = Vec::from_iter((0..trials).map(|seed| measure(seed).analyze().unwrap()));
        for figure in figures {
            let scatter = Array1::from_iter(all.iter().map(|own| headlines(own)[figure].estimate().unwrap())).std(1.0);
            near!(
                sizes(line(&all[0], source))[figure],
                1.96 * scatter,
                max_relative = 3.0 / (2.0 * trials as f64).sqrt()
            );
        }
    }
}

#[test]
fn the_budget_accounts_for_each_interval() {
    for (set, reads) in
        [(two_copies(6), Reads::OneCarrier), (two_copies(12), Reads::Sweep), (by_groups(6), Reads::Sweep)]
    {
        let results = Case { reads, scatter: 0.03, monitors: 3, ..PLAIN }.measure(&set, 0).0.analyze().unwrap();
        for (index, figure) in headlines(&results).into_iter().enumerate() {
            let each = Array1::from_iter(results.summary().budget().iter().map(|&line| sizes(line)[index]));
            let (least, most, half_width) = (each.dot(&each).sqrt(), each.sum(), figure.half_width().unwrap());
            assert!((0.5 * least..1.1 * most).contains(&half_width), "figure {index}: {half_width} from {each}");
        }
    }
}

#[test]
fn a_time_base_that_is_off_by_its_stated_error_is_held() {
    let (set, error) = (special_sets::full_sic(6).unwrap(), 0.02);
    let fiber = Fiber::builder(6).section_delay_ps(10.0).common_delay_ps(5e6).dispersion_ps_nm(170.0).build().unwrap();
    let bench = Bench::new().carriers_thz([-0.1, 0.0, 0.1].map(|offset| CARRIER + offset)).delay_noise_ps(1e-3);
    let record = bench.readings(&fiber, &set).unwrap();
    let exact = delays_of(&set, &record).analyze().unwrap();
    let figures = |results: &Results| {
        let (summary, point) = (results.summary(), results.middle());
        let (modes, intervals) = (point.modes().unwrap(), point.intervals().unwrap());
        let dmgd = Figure::new(Some(modes.delays()[0]), Some(intervals.delays()[0]));
        let mean = Figure::new(Some(modes.mean_delay()), Some(intervals.mean_delay()));
        [summary.rms_delay_ps(), summary.mean_delay_spread_ps(), summary.dispersion_ps_nm(), dmgd, mean]
    };
    for scale in [1.0 - 0.95 * error, 1.0 + 0.95 * error] {
        let wrong = delays_of(&set, &record).delays_ps(&(&record.delays_ps() * scale));
        let [stated, unstated] = [wrong.clone().time_base_error(error), wrong].map(|own| own.analyze().unwrap());
        for ((truth, with), without) in figures(&exact).into_iter().zip(figures(&stated)).zip(figures(&unstated)) {
            let truth = truth.estimate().unwrap();
            assert!(
                with.interval().unwrap().contains(truth) && !without.interval().unwrap().contains(truth),
                "{truth}: {with:?}"
            );
            near!(with.half_width().unwrap(), error * truth.abs(), max_relative = 0.05);
        }
        near!(
            line(&stated, ErrorSource::TimeBase).rms_delay_ps.unwrap(),
            error * figures(&stated)[0].estimate().unwrap(),
            max_relative = 1e-6
        );
    }
    for share in [-1e-4, 50.0, f64::NAN] {
        assert!(
            delays_of(&set, &record).time_base_error(share).analyze().unwrap_err().to_string().contains("time base")
        );
    }
}

/// Undoing the repulsion moves the inner one of a close pair outward, and the time base may move it back.
#[test]
fn a_time_bases_error_reaches_both_of_two_close_modes() {
    let (set, share) = (special_sets::full_sic(4).unwrap(), 0.01);
    let truth = ndarray::Array2::from_diag(&ndarray::array![-30.0, 0.0, 14.9, 15.1].mapv(stokes_core::Complex64::from));
    let delays = stokes_core::operator::expectations(&truth, set.all_states()).unwrap();
    let exact = Measurement::new(&set).delays_ps(&delays).sigma_ps(0.1).launch_fidelity(1.0).most_mdl_db(0.0);
    let [with, without] = [exact.clone().time_base_error(share), exact]
        .map(|own| own.analyze().unwrap().points()[0].intervals().unwrap().delays().to_vec());
    for mode in [2, 3] {
        near!(without[mode].low() - with[mode].low(), 15.0 * share, max_relative = 0.02);
        near!(with[mode].high() - without[mode].high(), 15.0 * share, max_relative = 0.02);
    }
}

#[test]
fn a_lengths_error_reaches_the_figures_of_the_shortest_and_the_longest_fiber() {
    let results = PLAIN.measure(&two_copies(6), 0).0.analyze().unwrap();
    for &coupling in ModeCoupling::ALL {
        let of = |km: f64, error_km: f64| {
            let length = FiberLength::from_km(km).unwrap().with_error_km(error_km).unwrap().with_coupling(coupling);
            ends(results.clone().with_length(length).summary().per_length().unwrap().rms_delay_ps.interval().unwrap())
        };
        near!(of(10.0, 0.5)[1], of(9.5, 0.0)[1], max_relative = 1e-12);
        assert!((0.999..=1.0 + 1e-12).contains(&(of(10.0, 0.5)[0] / of(10.5, 0.0)[0])));
    }
    assert!(FiberLength::from_km(1.0).unwrap().with_error_km(1.0).is_err());
}

#[test]
fn each_check_takes_its_assumption_off_the_list() {
    let assumes = |measurement: &Measurement, words: &str| {
        measurement.analyze().unwrap().assumptions().iter().any(|text| text.contains(words))
    };
    let set = special_sets::full_sic(4).unwrap();
    let bare = Measurement::new(&set).delays_ps(&Array1::linspace(0.0, 1.0, 16)).sigma_ps(0.1);
    let runs = crate::known_runs::Runs::new(&two_copies(4), 0.99, crate::known_runs::Fault::None, 0);
    let known = runs.measurement.null_run(runs.null).mode_filter(runs.filter).time_base_error(0.0);
    for words in
        ["given σ", "fidelity of 0.93", "No back-to-back", "3 dB of MDL", "null run", "mode filter", "time base"]
    {
        assert!(assumes(&bare, words) && !assumes(&known, words), "{words}");
    }
    let scheduled = Case { monitors: 3, reads: Reads::OneCarrier, ..PLAIN }.measure(&two_copies(4), 0).0;
    for words in ["did not drift", "did not turn"] {
        assert!(assumes(&bare, words) && !assumes(&scheduled, words), "{words}");
    }
    assert!(assumes(&scheduled, "one carrier") && !assumes(&known, "one carrier") && assumes(&known, "linear"));
}

fn power_operator(fiber: &Fiber) -> ndarray::Array2<Complex64> {
    let transfer = fiber.transfer(CARRIER).unwrap().0;
    linalg::adjoint(&transfer).dot(&transfer)
}

fn with_mode_losses(loss: &Loss, fiber: &Fiber) -> Trial {
    let (truths, _) = linalg::hermitian_eigen(&power_operator(fiber)).unwrap();
    let claims = loss.mode_loss_intervals_db().unwrap().iter().zip(loss.mode_losses_db());
    claims.zip(&truths).fold(Trial::default(), |trial, ((&interval, estimate), truth)| {
        trial.with("mode's loss", Some((ends(interval), estimate)), 10.0 * (truths.mean().unwrap() / truth).log10())
    })
}

#[test]
#[ignore = "Monte Carlo"]
fn the_modes_losses_are_held() {
    let mut shortfalls = Vec::new();
    for (set, fidelity, section_mdl_db) in
        [(two_copies(2), 0.99, 0.3), (two_copies(6), 1.0, 0.0), (two_copies(6), 0.99, 0.3), (two_copies(12), 0.95, 0.3)]
    {
        let case = Case { reads: Reads::OneCarrier, fidelity, scatter: 0.02, ..PLAIN };
        let trial = |seed| {
            let fiber =
                Fiber::builder(set.modes()).sections(10).section_mdl_db(section_mdl_db).seed(seed).build().unwrap();
            let results = case.measurement(&set, &case.bench(&set, seed).readings(&fiber, &set).unwrap()).analyze();
            with_mode_losses(results.unwrap().middle().loss().unwrap(), &fiber)
        };
        shortfalls.extend(
            Coverage::pooled(100, trial).shortfalls(&format!("losses, N = {}, F {fidelity}", set.modes()), 3.0),
        );
    }
    let of_matrices = |seed| {
        let fiber = Fiber::builder(6).section_delay_ps(1.0).section_mdl_db(0.3).seed(seed).build().unwrap();
        let (frequencies, mut rng) = (Array1::linspace(CARRIER - 2e-3, CARRIER + 2e-3, 21), random::seeded(seed, 0));
        let mut stack = Array3::from_shape_simple_fn((21, 6, 6), || {
            3e-3 * Complex64::new(random::normal(&mut rng), random::normal(&mut rng))
        });
        stack.outer_iter_mut().zip(&frequencies).for_each(|(mut own, &at)| own += &fiber.transfer(at).unwrap().0);
        let results = MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).analyze().unwrap();
        with_mode_losses(results.middle().loss().unwrap(), &fiber)
    };
    shortfalls.extend(Coverage::pooled(100, of_matrices).shortfalls("losses from matrices", 3.0));
    assert_eq!(shortfalls, [""; 0]);
}

/// The groups' true figures are the fiber's own, whatever the converter mixes.
fn groups_of_a_whole_fit(fidelity: f64, crosstalk_db: f64, gap_ps: f64, seed: u64) -> Trial {
    let (set, case) = (two_copies(6), Case { reads: Reads::Sweep, fidelity, ..PLAIN });
    let fiber = Fiber::graded_index(2)
        .group_delays_ps([0.0, gap_ps])
        .group_losses_db([0.0, 0.5])
        .section_mdl_db(0.05)
        .seed(seed)
        .build()
        .unwrap();
    let converter = ModeConverter::builder(6).fidelity(fidelity).crosstalk_db(crosstalk_db).seed(seed);
    let record = case.bench(&set, seed).converter(converter.build().unwrap()).readings(&fiber, &set).unwrap();
    let results = with_pulses(Measurement::new(&set), &record).fit_drift(false).groups([2, 4]).analyze().unwrap();
    let diagonals = [fiber.truth(CARRIER).unwrap().operator().to_owned(), power_operator(&fiber)];
    let [delays, powers] = diagonals.map(|own| own.diag().mapv(|z| z.re));
    assert_eq!(results.middle().groups().len(), 2);
    results.middle().groups().iter().fold(Trial::default(), |trial, group| {
        let [delay, power] =
            [&delays, &powers].map(|all| [all.view(), all.slice(s![group.modes()])].map(|own| own.mean().unwrap()));
        trial
            .with_figure("group's delay", Figure::new(group.delay_ps(), group.delay_interval_ps()), delay[1] - delay[0])
            .with_figure(
                "group's loss",
                Figure::new(group.loss_db(), group.loss_interval_db()),
                10.0 * (power[0] / power[1]).log10(),
            )
    })
}

#[test]
#[ignore = "Monte Carlo"]
fn a_whole_fibers_set_gives_the_groups_figures() {
    let each = |(fidelity, crosstalk_db, gap_ps)| {
        let coverage = Coverage::pooled(100, |seed| groups_of_a_whole_fit(fidelity, crosstalk_db, gap_ps, seed));
        coverage.shortfalls(&format!("groups of a whole fit, F {fidelity}, {crosstalk_db} dB, {gap_ps} ps"), 2.0)
    };
    let cases = [(1.0, -200.0, 30.0), (0.97, -200.0, 30.0), (1.0, -15.0, 30.0), (1.0, -200.0, 0.6), (1.0, -200.0, 0.0)];
    assert_eq!(cases.map(each).concat(), [""; 0]);
}

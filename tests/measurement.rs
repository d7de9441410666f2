//! The estimator against the simulated fiber, Monte Carlo and the paper's numbers.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber, GaussianPulse, ModeConverter, Propagation, Receiver, TransferStack};
use mdsd_estimator::pulse::{Analyzer, Baseline, PulseWarning, Quadrature};
use mdsd_estimator::*;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use stokes_core::{LaunchSet, jones, linalg, operator, random};

const CARRIER: f64 = 193.4;

fn noisy(values: ArrayView1<'_, f64>, sigma: f64, stream: u64) -> Array1<f64> {
    let mut rng = random::seeded(7, stream);
    values.mapv(|value| value + sigma * random::normal(&mut rng))
}

/// Each column's scatter equals its error bar, within four sampling errors.
fn assert_scatter(samples: &[Array1<f64>], stated: ArrayView1<'_, f64>) {
    let samples = Array2::from_shape_fn((samples.len(), stated.len()), |(j, k)| samples[j][k]);
    close!(
        samples.std_axis(Axis(0), 1.0) / stated,
        Array1::ones(stated.len()),
        epsilon = 4.0 / (2.0 * samples.nrows() as f64).sqrt()
    );
}

#[test]
fn noise_free_delays_give_back_the_operator() {
    for (n, solver) in [2, 6, 30].into_iter().flat_map(|n| [(n, Solver::Dense), (n, Solver::Iterative)]) {
        let set = special_sets::optimal(n).unwrap();
        let t = random::hermitian(n, &mut random::seeded(1, 0)).unwrap();
        let (values, vectors) = linalg::hermitian_eigen(&t).unwrap();
        let readings = operator::expectations(&t, set.all_states()).unwrap();
        for method in [Method::LeastSquares, Method::TwoStep] {
            let estimator = Estimator::builder(&set).method(method).solver(solver).build().unwrap();
            let modes = estimator.delays(&readings).unwrap().principal_modes().unwrap();
            close!(&modes.delays() + modes.mean_delay(), values, epsilon = 1e-9 * modes.delay_spread());
            close!(modes.vectors().t(), vectors, epsilon = 1e-9);
            // Adding 5 ms rounds the readings, and must cost nothing more.
            let late = &readings + 5e9;
            let [a, b] = [&late, &(&late - 5e9)].map(|delays| estimator.delays(delays).unwrap());
            close!(a.md_vector(), b.md_vector(), epsilon = 1e-12);
        }
    }
}

#[test]
fn bad_sets_and_readings_are_named() {
    let set = special_sets::optimal(4).unwrap();
    assert!(matches!(Estimator::builder(&set).schedule(0..15).build(), Err(Error::TooFewStates { .. })));
    let real =
        LaunchSet::normalized(random::states(4, 40, &mut random::seeded(1, 0)).unwrap().mapv(|z| z.re.into())).unwrap();
    for solver in [Solver::Dense, Solver::Iterative] {
        assert!(matches!(Estimator::builder(&real).solver(solver).build(), Err(Error::RankDeficient { .. })));
    }
    let estimator = Estimator::new(&set).unwrap();
    assert!(matches!(estimator.delays(&[f64::NAN; 19]), Err(Error::Value { .. })));
    let loss = estimator.powers(&Array1::from_shape_fn(19, |k| f64::from(k == 3))).unwrap();
    assert!(matches!(loss.mdl_db(), Err(Error::NotPositiveDefinite { .. })));
    let repeated = Estimator::builder(&set).schedule((0..57).map(|k| k % 19)).build().unwrap().with_sigma(1.0).unwrap();
    let mut delays = noisy(Array1::zeros(57).view(), 1.0, 0);
    assert_eq!(repeated.delays(&delays).unwrap().principal_modes().unwrap().subspaces().unwrap().len(), 1);
    delays[20] += 30.0;
    assert_eq!(repeated.delays(&delays).unwrap().fit().goodness_of_fit().unwrap().unwrap().suspects()[0].0, 20);
}

#[test]
fn error_bars_match_monte_carlo() {
    let fiber = Fiber::builder(4).section_mdl_db(0.3).build().unwrap();
    for set in [special_sets::optimal(4).unwrap(), special_sets::yang_nolan(4).unwrap()] {
        let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
        for (method, solver) in [
            (Method::LeastSquares, Solver::Dense),
            (Method::LeastSquares, Solver::Iterative),
            (Method::TwoStep, Solver::Dense),
        ] {
            let estimator = Estimator::builder(&set)
                .method(method)
                .solver(solver)
                .build()
                .unwrap()
                .with_sigma(0.002)
                .unwrap()
                .with_power_sigma(0.003)
                .unwrap();
            let fits: Vec<_> =
                (0..2000).map(|k| estimator.delays(&noisy(exact.delays_ps(), 0.002, k)).unwrap()).collect();
            assert_scatter(
                &fits.iter().map(|fit| fit.md_vector().to_owned()).collect::<Vec<_>>(),
                estimator.covariance().unwrap().diag().sqrt().view(),
            );
            let modes: Vec<_> = fits.iter().map(|fit| fit.principal_modes().unwrap()).collect();
            assert_scatter(
                &modes.iter().map(|m| m.delays().to_owned()).collect::<Vec<_>>(),
                modes[0].error_bars().unwrap().unwrap().delays(),
            );
            let mdl: Vec<_> = (0..2000)
                .map(|k| ndarray::array![estimator.powers(&noisy(exact.powers(), 0.003, k)).unwrap().mdl_db().unwrap()])
                .collect();
            assert_scatter(
                &mdl,
                ndarray::array![estimator.powers(exact.powers()).unwrap().mdl_std_db().unwrap().unwrap()].view(),
            );
        }
    }
}

#[test]
fn estimators_have_their_tabulated_errors() {
    let penalty = |set: &LaunchSet, method| {
        let estimator = Estimator::builder(set).method(method).solver(Solver::Dense).build().unwrap();
        estimator.with_sigma(1.0).unwrap().budget().unwrap().penalty_db()
    };
    let yang_nolan = special_sets::yang_nolan(40).unwrap();
    close!(penalty(&yang_nolan, Method::TwoStep), 6.751, epsilon = 1e-3);
    close!(penalty(&yang_nolan, Method::LeastSquares), 3.806, epsilon = 1e-3);
    for (n, two_step, least_squares, full) in
        [(4, 2.4189, -0.2024, -0.2803), (12, 1.3747, -0.0559, -0.0303), (40, 0.7583, -0.0323, -0.0027)]
    {
        let set = special_sets::optimal(n).unwrap();
        close!(penalty(&set, Method::TwoStep), two_step, epsilon = 1e-4);
        close!(penalty(&set, Method::LeastSquares), least_squares, epsilon = 1e-4);
        close!(penalty(&special_sets::full_sic(n).unwrap(), Method::LeastSquares), full, epsilon = 1e-4);
    }
}

#[test]
fn all_three_methods_handle_strong_loss() {
    let (set, fiber) = (special_sets::optimal(6).unwrap(), Fiber::builder(6).section_mdl_db(0.7).build().unwrap());
    let estimator = Estimator::new(&set).unwrap();
    let grid = [-2.3, -1.0, 0.0, 0.8, 2.0].map(|step| CARRIER + 2e-4 * step);
    let truth = fiber.truth(CARRIER).unwrap();
    assert!(truth.mdl_db() > 12.0);
    let exact = grid.map(|f| fiber.readings(f, set.all_states()).unwrap());
    let pulses = exact.each_ref().map(|r| estimator.pulses(r.delays_ps(), r.powers()).unwrap());
    let losses = pulses.each_ref().map(|pulse| pulse.loss().clone());
    let fixed = std::array::from_fn::<_, 5, _>(|k| {
        estimator
            .delays(
                fiber.readings(grid[k], losses[k].equalized_states(&set).unwrap().all_states()).unwrap().delays_ps(),
            )
            .unwrap()
    });
    let unitaries =
        std::array::from_fn::<_, 5, _>(|k| fiber.transfer(grid[k]).unwrap().0.dot(&losses[k].equalizer().unwrap()));
    let equalized =
        TransferStack::new(grid.to_vec(), ndarray::stack(Axis(0), &unitaries.each_ref().map(|u| u.view())).unwrap())
            .unwrap();
    let tracking =
        grid.map(|f| estimator.delays(equalized.readings(f, set.all_states()).unwrap().delays_ps()).unwrap());
    for sweep in [
        Sweep::one_pass(&grid, &pulses),
        Sweep::two_phase(&grid, &losses, &fixed, Equalizer::Static),
        Sweep::two_phase(&grid, &losses, &tracking, Equalizer::Tracking),
    ] {
        let sweep = sweep.unwrap();
        let modes = &sweep.points()[2];
        close!(modes.delays(), truth.dmgd_ps(), epsilon = 1e-4 * modes.delay_spread());
        close!(
            jones::inner(modes.vectors().row(0), truth.principal_modes().row(0)).unwrap().norm(),
            1.0,
            epsilon = 1e-6
        );
        assert_eq!(sweep.warnings(), []);
    }
    let estimator = estimator.with_sigma(1e-3).unwrap().with_power_sigma(1e-6).unwrap();
    let trial = |trial: u64| {
        let fit = |(k, r): (u64, &fiber_sim::Readings)| {
            estimator
                .pulses(&noisy(r.delays_ps(), 1e-3, 10 * trial + k), &noisy(r.powers(), 1e-6, 10 * trial + k + 5))
                .unwrap()
        };
        Sweep::one_pass(&grid, &(0..).zip(&exact).map(fit).collect::<Vec<_>>()).unwrap().points()[2].clone()
    };
    assert_scatter(
        &(0..500).map(|k| trial(k).delays().to_owned()).collect::<Vec<_>>(),
        trial(0).error_bars().unwrap().unwrap().delays(),
    );
}

#[test]
fn the_whole_chain_recovers_the_delays_within_their_error_bars() {
    let (set, fiber) = (special_sets::optimal(6).unwrap(), Fiber::builder(6).section_delay_ps(3.0).build().unwrap());
    let receiver = Receiver::new().window_s(100e-9);
    let propagation = Propagation::new(&fiber, CARRIER, GaussianPulse::default(), &receiver).unwrap();
    let mut rng = random::seeded(1, 0);
    let measure = |state| {
        let trace = receiver.detect(&propagation.output_power(state).unwrap(), &mut rng).unwrap();
        let pulse = Analyzer::new().analyze(&trace, receiver.start_s() * 1e12, receiver.interval_s() * 1e12).unwrap();
        assert_eq!(pulse.warnings(), []);
        (pulse.delay(), pulse.delay_std())
    };
    let (delays, sigmas): (Vec<_>, Vec<_>) = set.all_states().into_outer_iter().map(measure).unzip();
    let modes =
        Estimator::new(&set).unwrap().with_sigmas(&sigmas).unwrap().delays(&delays).unwrap().principal_modes().unwrap();
    let errors = modes.error_bars().unwrap().unwrap().delays();
    assert!(errors.iter().all(|&error| error < 0.5));
    close!((&modes.delays() - &fiber.truth(CARRIER).unwrap().dmgd_ps()) / errors, Array1::zeros(6), epsilon = 3.0);
}

#[test]
fn strong_coupling_gives_a_chi_distributed_vector_that_grows_as_root_length() {
    let ensemble = |sections| {
        let truths = (0..1000)
            .map(|seed| Fiber::builder(3).sections(sections).seed(seed).build().unwrap().truth(CARRIER).unwrap());
        let measure = |truth: fiber_sim::Truth| {
            (truth.dmgd_ps()[2] - truth.dmgd_ps()[0], operator::to_stokes(truth.operator()).unwrap().1.pow2().sum())
        };
        truths.map(measure).unzip::<_, _, Vec<_>, Vec<_>>()
    };
    let (short, (spreads, mut squares)) = (ensemble(25), ensemble(100));
    close!(spreads.iter().sum::<f64>() / short.0.iter().sum::<f64>(), 2.0, epsilon = 0.08);
    // Kolmogorov–Smirnov at 1 %, against χ² with 8 degrees. E‖τ‖² = sections · N²/(N − 1) ps².
    squares.sort_by(f64::total_cmp);
    for (rank, square) in squares.iter().enumerate() {
        let x = 4.0 * square / 450.0;
        close!(
            1.0 - (-x).exp() * (1.0 + x + x * x / 2.0 + x.powi(3) / 6.0),
            (rank as f64 + 0.5) / 1000.0,
            epsilon = 0.0515
        );
    }
}

#[test]
fn the_papers_worked_numbers() {
    let sigma_ps = 1e12
        * ThermalNoise::new(10e-12, 50e-9)
            .unwrap()
            .delay_std_s(ThermalNoise::gaussian_energy(10e-3, 10e-9).unwrap())
            .unwrap();
    close!(sigma_ps, 0.13, epsilon = 0.005);
    close!(
        paper_mean_squared_error(&special_sets::optimal(100).unwrap(), sigma_ps).unwrap().sqrt(),
        13.0,
        epsilon = 0.1
    );
    let [ideal, leaky] = [0.0, 1e-8].map(|epsilon| crosstalk::polarization_example(epsilon).unwrap());
    close!(crosstalk::relative_error_bound(&ideal, &leaky).unwrap() / (2.0 * 2e-8_f64.sqrt()), 1.0, epsilon = 1e-3);
    let trace: Vec<f64> = (0..251).map(|k| (-((f64::from(k) * 0.2 - 25.0 - 1e-4) / 10.0).powi(2)).exp()).collect();
    let analyzer = Analyzer::new().quadrature(Quadrature::SimpsonThreeEighths).baseline(Baseline::Level(0.0));
    // Cutting at ±x T₀ loses 2x e^{−x²}/(√π erf x) of the delay: x = 2.5 for 251 samples, 2.49 for 250.
    // Each count takes the rule whose panels fit it, since a mixed rule is not symmetric.
    let simpson = analyzer.quadrature(Quadrature::Simpson);
    close!(1.0 - simpson.analyze(&trace, -25.0, 0.2).unwrap().delay() / 1e-4, 0.005448, epsilon = 2e-6);
    let shorter: Vec<f64> = (0..250).map(|k| (-((f64::from(k) * 0.2 - 24.9 - 1e-4) / 10.0).powi(2)).exp()).collect();
    close!(1.0 - analyzer.analyze(&shorter, -24.9, 0.2).unwrap().delay() / 1e-4, 0.0057, epsilon = 1e-5);
    let clipped: Vec<f64> = trace.iter().map(|v| v.min(0.8)).collect();
    assert_eq!(analyzer.analyze(&clipped, -25.0, 0.2).unwrap().warnings(), [PulseWarning::Clipped]);
    assert_eq!(
        analyzer.window(-25.0, 10.0).analyze(&trace, -25.0, 0.2).unwrap().warnings(),
        [PulseWarning::CutByWindow]
    );
    for (rule, samples) in
        (3..12).flat_map(|samples| [(Quadrature::Simpson, samples), (Quadrature::SimpsonThreeEighths, samples)])
    {
        let integral: f64 = rule.weights(samples).zip(0..).map(|(weight, k)| weight * f64::from(k).powi(3)).sum();
        close!(integral, ((samples - 1) as f64).powi(4) / 4.0, epsilon = 1e-9);
    }
}

#[test]
fn probed_error_bars_agree_with_exact_ones() {
    let set = LaunchSet::new(random::states(10, 400, &mut random::seeded(1, 0)).unwrap()).unwrap();
    let delays = noisy(Array1::zeros(400).view(), 1.0, 0);
    let [exact, probed] = [64, 10].map(|probes| {
        let estimator = Estimator::builder(&set).solver(Solver::Iterative).probes(probes, 1).build().unwrap();
        estimator.delays(&delays).unwrap().principal_modes().unwrap().error_bars().unwrap().unwrap().clone()
    });
    assert_eq!((exact.method(), probed.method()), (ErrorBarMethod::Iterative, ErrorBarMethod::Probes(10)));
    close!((&probed.delays() / &exact.delays()).mean().unwrap(), 1.0, epsilon = 0.25);
}

#[test]
fn sweeps_extrapolate_track_crossings_and_warn_of_coarse_steps() {
    let set = special_sets::optimal(3).unwrap();
    let estimator = Estimator::new(&set).unwrap();
    let fiber = Fiber::builder(3).sections(1).build().unwrap();
    let delays = fiber.readings(CARRIER, set.all_states()).unwrap().delays_ps().to_owned();
    let fits = [&delays, &-&delays].map(|delays| estimator.delays(delays).unwrap());
    let [here, there] = [CARRIER, CARRIER + 0.1].map(|f| fiber.transfer(f).unwrap().0);
    close!(here.dot(&fits[0].extrapolation(0.1).unwrap()), there, epsilon = 1e-10);
    assert_eq!(Sweep::lossless(&[1.0, 2.0], &fits).unwrap().tracks().row(1).to_vec(), [2, 1, 0]);

    let lossy = Fiber::builder(3).section_mdl_db(0.5).build().unwrap();
    let grid = [CARRIER, CARRIER + 0.05];
    let fits = grid
        .map(|f| lossy.readings(f, set.all_states()).unwrap())
        .map(|r| estimator.pulses(r.delays_ps(), r.powers()).unwrap());
    assert!(matches!(Sweep::one_pass(&grid, &fits).unwrap().warnings()[0], SweepWarning::CoarseStep { .. }));
}

#[test]
fn a_measured_converter_removes_crosstalk() {
    let (set, fiber) = (special_sets::optimal(4).unwrap(), Fiber::builder(4).build().unwrap());
    let converter = ModeConverter::with_crosstalk(4, -20.0, 1).unwrap();
    let readings = fiber.readings(CARRIER, converter.launch(set.all_states()).unwrap().view()).unwrap();
    let truth = operator::to_stokes(fiber.truth(CARRIER).unwrap().operator()).unwrap().1;
    let corrected = Estimator::builder(&set).converter(converter.matrix()).build().unwrap();
    close!(corrected.delays(readings.delays_ps()).unwrap().md_vector(), truth, epsilon = 1e-9);
    let offset = crosstalk::md_vector_error(&set, &set.transformed(converter.matrix()).unwrap(), &truth).unwrap();
    close!(
        Estimator::two_step(&set).unwrap().delays(readings.delays_ps()).unwrap().md_vector(),
        truth + offset,
        epsilon = 1e-9
    );
}

#[test]
fn single_precision_products_lose_no_digit_and_hide_no_blind_spot() {
    let mut rng = random::seeded(3, 0);
    let (unitary, truth) = (random::unitary(34, &mut rng).unwrap(), random::hermitian(34, &mut rng).unwrap());
    let random_set = LaunchSet::new(random::states(34, 1500, &mut rng).unwrap()).unwrap();
    for set in [special_sets::optimal(34).unwrap().transformed(&unitary).unwrap(), random_set.clone()] {
        let estimator = Estimator::builder(&set).solver(Solver::Iterative).build().unwrap();
        let fit = estimator.delays(&operator::expectations(&truth, set.all_states()).unwrap()).unwrap();
        close!(fit.operator(), truth, epsilon = 1e-11);
    }
    // These states all have equal power in the first two modes.
    let mut states = random_set.states().to_owned();
    states
        .outer_iter_mut()
        .for_each(|mut state| state[1] = stokes_core::Complex64::from_polar(state[0].norm(), state[1].arg()));
    assert!(matches!(Estimator::new(&LaunchSet::normalized(states).unwrap()), Err(Error::RankDeficient { .. })));
}

#[test]
fn both_solvers_weigh_unequal_noise_alike() {
    let set = special_sets::optimal(9).unwrap();
    let delays = noisy(Array1::zeros(set.shots()).view(), 1.0, 0);
    for spread in [0.1, 1.5] {
        let sigmas = noisy(Array1::zeros(set.shots()).view(), spread, 1).exp();
        let [dense, iterative, automatic] = [Solver::Dense, Solver::Iterative, Solver::Automatic].map(|solver| {
            let estimator = Estimator::builder(&set).solver(solver).build().unwrap().with_sigmas(&sigmas).unwrap();
            estimator.delays(&delays).unwrap().principal_modes().unwrap()
        });
        for other in [iterative, automatic] {
            close!(other.delays(), dense.delays(), epsilon = 1e-9);
            let [own, exact] = [&other, &dense].map(|modes| modes.error_bars().unwrap().unwrap().delays().ln());
            close!(own, exact, epsilon = 1e-3);
        }
    }
}

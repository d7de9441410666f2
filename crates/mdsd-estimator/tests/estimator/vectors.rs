//! The MD and MDL vectors with their errors, and the bounds on the modes.

use std::ops::Range;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Fiber, ModeConverter};
use mdsd_estimator::estimator::Noise;
use mdsd_estimator::{Equalizer, Error, Estimator, MatrixMeasurement, Measurement, Point, Results, Sweep as Fits};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;
use stokes_core::{Complex64, linalg, operator, random};

use crate::random_bench::{Features, SOUND, Setup, Sweep};
use crate::{CARRIER, noisy};

/// What one estimate got wrong, and what it claimed.
#[derive(Default)]
struct Trial {
    /// The true squared error and the sum of the stated variances, over the components that were fitted.
    squares: [f64; 2],
    /// The overlap that each mode truly lost, and the bound on that.
    lost: Vec<[f64; 2]>,
}

impl Trial {
    fn new(vectors: [Array1<f64>; 2], stds: Array1<f64>) -> Self {
        let is_fitted = vectors[0].mapv(|component| f64::from(component != 0.0));
        let squares = [&vectors[0] - &vectors[1], stds].map(|errors| errors.pow2().dot(&is_fitted));
        Self { squares, lost: Vec::new() }
    }

    /// The modes are rows.
    fn with_modes(
        mut self,
        [found, truth]: [ArrayView2<'_, Complex64>; 2],
        runs: Vec<Range<usize>>,
        bounds: ArrayView1<'_, f64>,
    ) -> Self {
        for run in runs.into_iter().filter(|run| run.len() < bounds.len()) {
            let span = truth.slice(s![run.clone(), ..]).reversed_axes();
            let adjoint = linalg::adjoint(span);
            let projector = span.dot(&linalg::complex_inverse(&adjoint.dot(&span)).unwrap()).dot(&adjoint);
            let kept = operator::expectations(&projector, found).unwrap();
            self.lost.extend(run.map(|mode| [1.0 - kept[mode], 1.0 - bounds[mode]]));
        }
        self
    }
}

/// Of the delays and of the loss.
fn trials(point: &Point, fiber: &Fiber) -> [Option<Trial>; 2] {
    let frequency = point.frequency_thz().unwrap();
    let of_delays = point.modes().map(|modes| {
        let truth = fiber.truth(frequency).unwrap();
        let vector = operator::to_complex_stokes(truth.operator()).unwrap().1.mapv(|z| z.re);
        let runs = modes.subspaces().unwrap().iter().map(|own| own.indices()).collect();
        let bounds = modes.overlap_bounds().unwrap().unwrap();
        Trial::new([modes.md_vector(), vector], modes.md_vector_std().unwrap().unwrap()).with_modes(
            [modes.vectors().reborrow(), truth.principal_modes().reborrow()],
            runs,
            bounds,
        )
    });
    let of_loss = point.loss().map(|loss| {
        let transfer = fiber.transfer(frequency).unwrap().0;
        let power = linalg::adjoint(&transfer).dot(&transfer);
        let ((mean, vector), modes) =
            (operator::to_stokes(&power).unwrap(), linalg::hermitian_eigen(&power).unwrap().1);
        Trial::new([loss.mdl_vector().unwrap(), vector / mean], loss.mdl_vector_std().unwrap().unwrap()).with_modes(
            [loss.attenuation_modes().reborrow(), modes.t()],
            loss.subspaces(),
            loss.overlap_bounds().unwrap().unwrap(),
        )
    });
    [of_delays, of_loss]
}

/// The true squared error over the stated one, the share of the bounds that held, and the median bound over the true loss.
fn figures(case: &str, trials: &[&Trial]) -> [f64; 3] {
    let [squares, traces] = [0, 1].map(|kind| trials.iter().map(|own| own.squares[kind]).sum::<f64>());
    let ratio = squares / traces;
    let lost = Vec::from_iter(trials.iter().flat_map(|own| &own.lost));
    let held = lost.iter().filter(|[lost, bound]| *lost <= bound + 1e-13).count() as f64 / lost.len() as f64;
    let mut widths = Vec::from_iter(lost.iter().filter(|[lost, _]| *lost > 1e-13).map(|[lost, bound]| bound / lost));
    widths.sort_by(f64::total_cmp);
    let width = widths.get(widths.len() / 2).copied().unwrap_or(f64::NAN);
    println!(
        "{case:58} {:4} runs: error² {ratio:.2} of the trace; {:5.1} % of {:4} bounds hold, at {width:.1} times",
        trials.len(),
        100.0 * held,
        lost.len()
    );
    [ratio, held, width]
}

/// A sweep behind a launch that is known to be exact.
fn bench(modes: usize) -> Features {
    Features { modes, copies: 1, sweep: Sweep::ByState, section_mdl_db: 0.27, ..SOUND }
}

fn analyzed(setup: &Setup, keeps_covariances: bool) -> Results {
    let measurement = setup.first_run(&setup.rows(false)).keep_covariances(keeps_covariances);
    if setup.features.copies == 1 { measurement.launch_fidelity(1.0) } else { measurement }.analyze().unwrap()
}

/// The [`figures`] of the MD vector and of the MDL vector.
fn simulated(case: &str, features: Features, runs: u64) -> [[f64; 3]; 2] {
    let run = |seed: u64| {
        let setup = features.set_up(seed);
        (trials(analyzed(&setup, true).middle(), &setup.fiber), setup.truth(CARRIER).mdl_db())
    };
    let (all, mdls): (Vec<_>, Vec<f64>) = (0..runs).into_par_iter().map(run).unzip();
    let case = format!("N = {}, {case}, {:.0} dB", features.modes, mdls.iter().sum::<f64>() / runs as f64);
    [(0, "MD"), (1, "MDL")].map(|(kind, name)| {
        figures(&format!("{name}, {case}"), &Vec::from_iter(all.iter().filter_map(|own| own[kind].as_ref())))
    })
}

#[test]
#[ignore = "Monte Carlo"]
fn the_stated_errors_of_the_vectors_and_the_modes_are_the_true_ones() {
    let mut shortfalls = Vec::new();
    for (modes, runs, heavy_db) in [(2, 2000, 3.3), (6, 300, 2.2), (12, 40, 1.8)] {
        let exact = bench(modes);
        let real = Features { copies: 2, fidelity: 0.99, ..exact };
        let heavy = Features { section_mdl_db: heavy_db, power_noise: 1e-5, ..exact };
        // For the MD vector and for Γ. Errors that are only allowed for, such as a turn or a missing slope, overstate the trace.
        let (tight, overstated) = (0.85..1.15, 0.0..1.15);
        let cases = [
            ("exact", exact, [&tight; 2]),
            ("drift", Features { drifts: true, ..exact }, [&tight; 2]),
            ("groups", Features { by_groups: true, ..exact }, [&tight; 2]),
            ("heavy loss", heavy, [if modes > 2 { &tight } else { &overstated }, &tight]),
            ("0.99", real, [&tight; 2]),
            ("0.99, drift", Features { drifts: true, ..real }, [&tight; 2]),
            ("0.99, groups", Features { by_groups: true, ..real }, [&tight; 2]),
            ("0.99, heavy loss", Features { section_mdl_db: heavy_db, ..real }, [&overstated, &tight]),
            ("exact, in copies", Features { copies: 2, ..exact }, [&overstated; 2]),
            ("one carrier", Features { sweep: Sweep::None, ..exact }, [&overstated, &tight]),
        ];
        // As in the gate, chance may take a share of 93 % down by 2.5 of its standard errors.
        let least_held = 0.93 - 2.5 * (0.93 * 0.07 / (runs * modes as u64 / 2) as f64).sqrt();
        for (case, features, ranges) in cases.into_iter().filter(|case| modes == 6 || !case.1.by_groups) {
            let is_plain = modes > 2 && ["exact", "drift", "0.99", "0.99, drift"].contains(&case);
            for ([ratio, held, width], range) in simulated(case, features, runs).into_iter().zip(ranges) {
                if !range.contains(&ratio) || held < least_held || (is_plain && width > 5.0) {
                    shortfalls.push((modes, case));
                }
            }
        }
    }
    assert_eq!(shortfalls, []);
}

#[test]
fn the_covariances_are_those_of_repeated_measurements() {
    const RUNS: u64 = 1500;
    let (set, fiber) =
        (special_sets::yang_nolan(3).unwrap(), Fiber::builder(3).section_mdl_db(0.8).seed(2).build().unwrap());
    let exact = fiber.readings(CARRIER, set.all_states()).unwrap();
    let estimator = Estimator::new(&set).unwrap().with_power_sigma(1e-3).unwrap().with_sigma(0.1).unwrap();
    let loss = |seed| estimator.powers(&noisy(exact.powers(), 1e-3, seed)).unwrap().loss().unwrap();
    let rows = Vec::from_iter((0..RUNS).flat_map(|seed| loss(seed).mdl_vector().unwrap()));
    let vectors = Array2::from_shape_vec((RUNS as usize, 8), rows).unwrap();
    let centered = &vectors - vectors.mean_axis(Axis(0)).unwrap();
    let stated = loss(0).mdl_vector_covariance().unwrap();
    let stds = loss(0).mdl_vector_std().unwrap().unwrap();
    close!(stds.pow2(), stated.diag(), epsilon = 1e-15);
    let scales = &stds * &stds.view().insert_axis(Axis(1));
    close!(
        centered.t().dot(&centered) / RUNS as f64 / &scales,
        &stated / &scales,
        epsilon = 4.0 * (2.0 / RUNS as f64).sqrt()
    );

    // Without loss, it is the covariance that the plan gives beforehand.
    let modes = estimator.delays(&Array1::zeros(set.shots())).unwrap().principal_modes().unwrap();
    close!(modes.md_vector_covariance().unwrap(), estimator.covariance().unwrap(), epsilon = 1e-12);
}

#[test]
fn the_two_phases_state_their_vector_s_error() {
    let (set, fiber) =
        (special_sets::full_sic(4).unwrap(), Fiber::builder(4).section_mdl_db(0.5).seed(1).build().unwrap());
    let estimator = Estimator::new(&set).unwrap().with_sigma(0.05).unwrap().with_power_sigma(1e-3).unwrap();
    let frequencies = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|step| CARRIER + 5e-4 * step);
    let truth = operator::to_complex_stokes(fiber.truth(CARRIER).unwrap().operator()).unwrap().1;
    let ratio = |seed: u64| {
        let phases = |(stream, &frequency): (u64, &f64)| {
            let powers = noisy(fiber.readings(frequency, set.all_states()).unwrap().powers(), 1e-3, stream);
            let loss = estimator.powers(&powers).unwrap();
            let delays = fiber.readings(frequency, loss.equalized_states(&set).unwrap().all_states()).unwrap();
            (loss, estimator.delays(&noisy(delays.delays_ps(), 0.05, stream + 5)).unwrap())
        };
        let (losses, delays): (Vec<_>, Vec<_>) = (10 * seed..).zip(&frequencies).map(phases).unzip();
        let sweep = Fits::two_phase(&frequencies, &losses, &delays, Equalizer::Static).unwrap();
        let modes = &sweep.points()[2];
        (modes.complex_md_vector() - &truth).mapv(|z| z.norm_sqr()).sum()
            / modes.complex_md_vector_covariance().unwrap().diag().sum()
    };
    close!((0..100).map(ratio).sum::<f64>() / 100.0, 1.0, epsilon = 0.15);
}

#[test]
fn residuals_that_refute_sigma_widen_the_standard_errors_and_the_covariances_as_they_do_the_intervals() {
    let (set, fiber) =
        (special_sets::full_sic(6).unwrap().with_copies(2, 0).unwrap(), Fiber::builder(6).build().unwrap());
    let truth = operator::to_complex_stokes(fiber.truth(CARRIER).unwrap().operator()).unwrap().1.mapv(|z| z.re);
    let ratios = |seed: u64| {
        let converter = ModeConverter::builder(6).fidelity(0.99).seed(seed).build().unwrap();
        let record = Bench::new().converter(converter).delay_noise_ps(0.01).seed(seed).readings(&fiber, &set).unwrap();
        let fit = Estimator::new(&set).unwrap().with_sigma(0.01).unwrap().delays(record.delays_ps()).unwrap();
        assert!(matches!(fit.fit().noise(), Noise::Refuted { factor, .. } if factor > 10.0));
        let modes = fit.principal_modes().unwrap();
        let covariance = modes.md_vector_covariance().unwrap();
        close!(covariance, fit.fit().covariance().unwrap(), epsilon = 1e-9);
        let (interval, bars) = (modes.intervals().unwrap().unwrap().mean_delay(), modes.error_bars().unwrap().unwrap());
        // Student's t for the 36 spare states.
        close!(0.5 * (interval.high() - interval.low()) / bars.mean_delay(), 2.028, epsilon = 1e-3);
        (modes.md_vector() - &truth).pow2().sum() / covariance.diag().sum()
    };
    close!((0..100).map(ratios).sum::<f64>() / 100.0, 1.0, epsilon = 0.15);
}

#[test]
fn the_closed_form_is_near_the_covariance_for_each_component() {
    let real = Features { copies: 2, fidelity: 0.99, ..bench(8) };
    let cases = [
        (bench(6), 0.1),
        (Features { drifts: true, back_to_back: true, ..real }, 0.1),
        (Features { by_groups: true, ..bench(6) }, 0.15),
        (Features { section_mdl_db: 1.5, power_noise: 1e-4, ..bench(6) }, 0.2),
    ];
    for (features, tolerance) in cases {
        let setup = features.set_up(1);
        let [exact, closed] = [true, false].map(|keeps| {
            let results = analyzed(&setup, keeps);
            let (modes, loss) = (results.middle().modes().unwrap(), results.middle().loss().unwrap());
            assert_eq!(modes.md_vector_covariance().err(), (!keeps).then_some(Error::NoCovariance));
            [modes.md_vector_std(), modes.md_vector_imaginary_std(), loss.mdl_vector_std()]
                .map(|own| own.unwrap().unwrap())
        });
        for (exact, closed) in exact.iter().zip(&closed) {
            let misses = Array1::from_iter(
                exact.iter().zip(closed).filter(|(exact, _)| **exact > 0.0).map(|(exact, closed)| closed / exact - 1.0),
            );
            let rms = misses.pow2().mean().unwrap().sqrt();
            assert!(rms < tolerance, "{features:?}: {rms}");
        }
    }
}

#[test]
fn measured_matrices_state_the_errors_of_their_vectors_and_modes() {
    let run = |seed: u64| {
        let fiber = Fiber::builder(6).section_mdl_db(0.3).seed(seed).build().unwrap();
        let frequencies = Array1::from_shape_fn(41, |step| CARRIER + 2e-4 * step as f64);
        let (mut stack, mut rng) = (Array3::zeros((41, 6, 6)), random::seeded(seed, 5));
        for (mut matrix, &frequency) in stack.outer_iter_mut().zip(&frequencies) {
            matrix.assign(&fiber.transfer(frequency).unwrap().0.mapv(|z| z + 1e-3 * random::complex_normal(&mut rng)));
        }
        trials(MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).analyze().unwrap().middle(), &fiber)
    };
    let all = Vec::from_iter((0..60).map(run));
    for kind in 0..2 {
        let [ratio, held, _] = figures("matrices", &Vec::from_iter(all.iter().map(|own| own[kind].as_ref().unwrap())));
        assert!(ratio < 1.15 && held >= 0.93, "{ratio} {held}");
    }
}

#[test]
fn a_covariance_past_the_limit_is_refused_before_the_work() {
    let set = special_sets::full_sic(41).unwrap();
    let measurement = Measurement::new(&set).delays_ps(&Array1::<f64>::zeros(set.shots())).sigma_ps(1.0);
    assert!(matches!(
        measurement.clone().keep_covariances(true).analyze(),
        Err(Error::CovarianceSize { modes: 41, .. })
    ));
    let results = measurement.analyze().unwrap();
    assert!(matches!(results.middle().modes().unwrap().md_vector_covariance(), Err(Error::CovarianceSize { .. })));
}

#[test]
fn the_attenuation_coefficients_give_the_transmissions() {
    let set = mdsd_estimator::crosstalk::polarization_example(0.0).unwrap();
    let loss = Estimator::new(&set).unwrap().powers(&[1.0, 0.55, 0.55, 1.0, 0.1]).unwrap().loss().unwrap();
    let coefficients = loss.attenuation_coefficients(5.0, 2.0).unwrap().unwrap();
    close!(coefficients, ndarray::array![20_f64.ln(), 2_f64.ln()] / 5.0, epsilon = 1e-12);
    assert!(loss.attenuation_coefficients(0.0, 1.0).is_err());
}

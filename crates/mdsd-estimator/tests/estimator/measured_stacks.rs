//! Stacks of transfer matrices with the faults of measured ones, against the fiber that they were made from.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber};
use mdsd_estimator::{Figure, MatrixMeasurement, Results, WarningKind};
use ndarray::{Array1, Array2, Array3, Axis};
use num_complex::Complex64;
use stokes_core::{linalg, random};

use crate::figures::true_figures;
use crate::gate::{Coverage, Trial};
use crate::matrices::{analyze, grid, stack_of};
use crate::{CARRIER, messages, warns};

/// About 18 ps of rms delay and 2 dB of MDL at four modes.
fn fiber(modes: usize, seed: u64) -> Fiber {
    Fiber::builder(modes).section_delay_ps(2.0).section_mdl_db(0.15).common_delay_ps(100.0).seed(seed).build().unwrap()
}

/// With white noise of this share of the mean power.
fn with_noise(stack: &Array3<Complex64>, noise_db: f64, seed: u64) -> Array3<Complex64> {
    let sigma = (0.5 * 10_f64.powf(0.1 * noise_db) * stack.mapv(|z| z.norm_sqr()).mean().unwrap()).sqrt();
    let mut rng = random::seeded(seed, 1);
    stack.mapv(|z| z + sigma * Complex64::new(random::normal(&mut rng), random::normal(&mut rng)))
}

/// As seen through so many outputs and inputs, by maps that keep all the light.
fn spread_over(stack: &Array3<Complex64>, outputs: usize, inputs: usize) -> Array3<Complex64> {
    let modes = stack.len_of(Axis(2));
    let waves = |count: usize| {
        Array2::from_shape_fn((count, modes), |(j, k)| {
            Complex64::cis(TAU * (j * k) as f64 / count as f64) / (count as f64).sqrt()
        })
    };
    let (pixels, spots) = (waves(outputs), waves(inputs));
    let matrices = Vec::from_iter(stack.outer_iter().map(|matrix| pixels.dot(&matrix).dot(&spots.t())));
    ndarray::stack(Axis(0), &Vec::from_iter(matrices.iter().map(|matrix| matrix.view()))).unwrap()
}

/// The summary's four figures with their true values.
fn band(results: &Results, fiber: &Fiber) -> [(&'static str, Figure, f64); 4] {
    let truths =
        Vec::from_iter(results.points().iter().map(|point| true_figures(fiber, point.frequency_thz().unwrap())));
    let mean =
        |figure: usize, power: i32| truths.iter().map(|own| own[figure].powi(power)).sum::<f64>() / truths.len() as f64;
    let summary = results.summary();
    [
        ("rms delay", summary.rms_delay_ps(), mean(0, 2).sqrt()),
        ("mean spread", summary.mean_delay_spread_ps(), mean(1, 1)),
        ("rms MDL", summary.rms_mdl_db(), mean(2, 2).sqrt()),
        ("mean MDL", summary.mean_mdl_db(), mean(3, 1)),
    ]
}

#[track_caller]
fn assert_band(results: &Results, fiber: &Fiber, tolerance: f64) {
    for (name, figure, truth) in band(results, fiber) {
        let error = figure.estimate().map(|estimate| estimate / truth - 1.0);
        assert!(
            error.is_some_and(|error| error.abs() < tolerance),
            "{name}: {figure:?}, {truth}\n{}",
            messages(results)
        );
    }
}

#[test]
fn a_cameras_noise_is_projected_out() {
    let (fiber, frequencies) = (fiber(4, 0), grid(21, 2.0));
    for (pixels, noise_db) in [(900, -7.0), (60, -20.0)] {
        let stack = with_noise(&spread_over(&stack_of(&fiber, &frequencies), pixels, 4), noise_db, 0);
        assert_band(&analyze(&stack, &frequencies), &fiber, 0.05);
    }
}

#[test]
fn a_scan_with_spots_names_its_rank_and_gives_the_fiber_within_it() {
    let (fiber, frequencies) = (fiber(4, 0), grid(21, 2.0));
    let stack = with_noise(&spread_over(&stack_of(&fiber, &frequencies), 30, 12), -40.0, 0);
    let whole = analyze(&stack, &frequencies);
    assert!(warns!(whole, WarningKind::PlainGap { modes: 4, .. }), "{}", messages(&whole));
    assert_eq!([whole.summary().rms_delay_ps().estimate(), whole.summary().mean_mdl_db().estimate()], [None; 2]);

    let results = MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).modes(4).analyze().unwrap();
    assert!(results.warnings().is_empty(), "{}", messages(&results));
    assert_band(&results, &fiber, 0.01);
    assert_eq!(results.middle().modes().unwrap().vectors().dim(), (4, 12));
    assert!(results.to_string().contains("95 %"));
}

#[test]
fn a_fine_grid_gets_a_wide_slope() {
    let fiber = Fiber::builder(4).section_delay_ps(0.06).section_mdl_db(0.1).build().unwrap();
    let frequencies = grid(601, 0.1);
    let results = analyze(&with_noise(&stack_of(&fiber, &frequencies), -50.0, 0), &frequencies);
    assert!(results.warnings().is_empty(), "{}", messages(&results));
    assert_band(&results, &fiber, 0.02);
}

#[test]
fn joined_scans_have_their_equal_frequencies_averaged() {
    let fiber = fiber(4, 0);
    for offset_thz in [0.0, 5e-7] {
        let mut frequencies = grid(21, 2.0).to_vec();
        frequencies.push(frequencies[10] + offset_thz);
        let frequencies = Array1::from(frequencies);
        let results = analyze(&with_noise(&stack_of(&fiber, &frequencies), -50.0, 0), &frequencies);
        assert!(
            warns!(results, WarningKind::MatricesJoined { count: 1, .. }) && results.warnings().is_empty(),
            "{}",
            messages(&results)
        );
        assert_band(&results, &fiber, 0.005);
    }
}

#[test]
fn a_dark_or_stray_frame_is_named_and_left_out() {
    let (fiber, frequencies) = (fiber(4, 0), grid(21, 2.0));
    let clean = stack_of(&fiber, &frequencies);
    for (index, scale) in [(7, 0.0), (0, 0.0), (7, 1.0), (20, 1.0)] {
        let mut stack = clean.clone();
        stack.index_axis_mut(Axis(0), index).assign(&clean.index_axis(Axis(0), index).t().mapv(|z| z * scale));
        let results = analyze(&with_noise(&stack, -50.0, 0), &frequencies);
        let [only] = results.warnings() else { panic!("{}", messages(&results)) };
        assert!(matches!(only.kind(), WarningKind::MatrixLeftOut { is_dark, .. } if *is_dark == (scale == 0.0)));
        assert_eq!((only.place().frequency_thz(), results.points().len()), (Some(frequencies[index]), 20));
        assert_band(&results, &fiber, 0.005);
    }
}

#[test]
fn equal_delays_get_orthogonal_modes() {
    let (unitary, frequencies) = (random::unitary(4, &mut random::seeded(0, 0)).unwrap(), grid(21, 2.0));
    for delays in [[30.0; 4], [10.0, 10.0, 40.0, 40.0]] {
        let stack = Array3::from_shape_fn((21, 4, 4), |(step, row, column)| {
            unitary[[row, column]] * Complex64::cis(-TAU * (frequencies[step] - CARRIER) * delays[row])
        });
        for stack in [with_noise(&stack, -60.0, 0), stack] {
            let results = analyze(&stack, &frequencies);
            let vectors = results.middle().modes().unwrap().vectors();
            close!(vectors.dot(&linalg::adjoint(vectors)).mapv(Complex64::norm), Array2::eye(4), epsilon = 0.01);
        }
    }
}

#[test]
fn one_mode_that_is_too_fast_for_the_grid_does_not_pass_for_noise() {
    let frequencies = grid(41, 2.0);
    let delay = |mode: usize| if mode == 0 { 150.0 } else { mode as f64 };
    let stack = Array3::from_shape_fn((41, 12, 12), |(step, row, column)| {
        Complex64::cis(-TAU * (frequencies[step] - CARRIER) * delay(row)) * f64::from(row == column)
    });
    let results = analyze(&with_noise(&stack, -50.0, 0), &frequencies);
    assert!(warns!(results, WarningKind::CoarseMatrices { .. }) && results.middle().intervals().is_none());
}

/// Each frame has a scale of its own, and each input a phase that jitters by this many radians.
fn with_jitter(mut stack: Array3<Complex64>, radians: f64, seed: u64) -> Array3<Complex64> {
    let mut rng = random::seeded(seed, 2);
    for mut matrix in stack.outer_iter_mut() {
        let scale = 1.0 + 0.03 * random::normal(&mut rng);
        for mut column in matrix.columns_mut() {
            column *= scale * Complex64::cis(radians * random::normal(&mut rng));
        }
    }
    stack
}

fn trial(fiber: &Fiber, results: &Results, seed: u64) -> Trial {
    let point = &results.points()[seed as usize % results.points().len()];
    let truth = fiber.truth(point.frequency_thz().unwrap()).unwrap();
    let loss = point.loss().unwrap();
    let mean_delay =
        Figure::new(point.modes().map(|modes| modes.mean_delay()), point.intervals().map(|all| all.mean_delay()));
    let mut trial = Trial::default().with_modes(point.modes(), &truth).with_mdl(
        loss.mdl_interval_db(),
        loss.transmissions(),
        &truth,
    );
    trial = trial.with_figure("mean delay", mean_delay, truth.mean_delay_ps());
    band(results, fiber).into_iter().fold(trial, |trial, (name, figure, truth)| trial.with_figure(name, figure, truth))
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_of_noisy_stacks_hold() {
    let mut shortfalls = Vec::new();
    for (modes, count, step_ghz, outputs) in
        [(2, 21, 2.0, 2), (4, 21, 2.0, 4), (4, 21, 2.0, 200), (4, 200, 0.5, 4), (12, 41, 1.0, 12)]
    {
        for noise_db in [-20.0, -35.0, -50.0] {
            let frequencies = grid(count, step_ghz);
            let coverage = Coverage::pooled(100, |seed| {
                let fiber = fiber(modes, seed);
                let stack = with_jitter(spread_over(&stack_of(&fiber, &frequencies), outputs, modes), 0.0, seed);
                trial(&fiber, &analyze(&with_noise(&stack, noise_db, seed), &frequencies), seed)
            });
            shortfalls.extend(coverage.shortfalls(&format!("{count} × {outputs} × {modes} at {noise_db} dB"), WIDEST));
        }
    }
    assert_eq!(shortfalls, [""; 0]);
}

/// A band's figures allow for each carrier's truncation, and that hardly ever has one sign.
const WIDEST: f64 = 10.0;

#[test]
#[ignore = "Monte Carlo"]
fn they_hold_for_groups_and_for_noise_that_is_not_white() {
    let frequencies = grid(41, 0.1);
    let mut shortfalls = Vec::new();
    for radians in [0.0, 0.02] {
        let coverage = Coverage::pooled(100, |seed| {
            let fiber = Fiber::graded_index(2)
                .section_mdl_db(0.1)
                .common_delay_ps(100.0)
                .dispersion_ps_nm(850.0)
                .seed(seed)
                .build()
                .unwrap();
            let clean = stack_of(&fiber, &frequencies);
            let analyze =
                |stack| MatrixMeasurement::stack(stack).frequencies_thz(&frequencies).groups([2, 4]).analyze().unwrap();
            let noisy = with_noise(&with_jitter(clean.clone(), radians, seed), -40.0, seed);
            let [results, exact] = [&noisy, &clean].map(analyze);
            let [group, truth] = [&results, &exact].map(|results| &results.middle().groups()[0]);
            trial(&fiber, &results, seed)
                .with_figure(
                    "group's delay",
                    Figure::new(group.delay_ps(), group.delay_interval_ps()),
                    truth.delay_ps().unwrap(),
                )
                .with_figure(
                    "group's loss",
                    Figure::new(group.loss_db(), group.loss_interval_db()),
                    truth.loss_db().unwrap(),
                )
                .with_figure("dispersion", results.summary().dispersion_ps_nm(), 850.0)
        });
        shortfalls.extend(coverage.shortfalls(&format!("two groups, {radians} rad of jitter"), WIDEST));
    }
    assert_eq!(shortfalls, [""; 0]);
}

//! Transfer matrices' results against the simulated fiber's, closed forms, and those of readings.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Bench, Channel, Fiber};
use mdsd_estimator::{Error, MatrixMeasurement, Results, WarningKind};
use ndarray::{Array1, Array3, Axis, array, s};
use num_complex::Complex64;
use stokes_core::random;

use crate::figures::true_figures;
use crate::gate::{Coverage, Trial};
use crate::{CARRIER, messages, pulses_of, warns};

pub fn grid(count: usize, step_ghz: f64) -> Array1<f64> {
    Array1::from_shape_fn(count, |step| CARRIER + 1e-3 * step_ghz * step as f64)
}

pub fn stack_of(fiber: &Fiber, frequencies_thz: &Array1<f64>) -> Array3<Complex64> {
    let matrices: Vec<_> = frequencies_thz.iter().map(|&frequency| fiber.transfer(frequency).unwrap().0).collect();
    ndarray::stack(Axis(0), &Vec::from_iter(matrices.iter().map(|matrix| matrix.view()))).unwrap()
}

pub fn analyze(stack: &Array3<Complex64>, frequencies_thz: &Array1<f64>) -> Results {
    MatrixMeasurement::stack(stack).frequencies_thz(frequencies_thz).analyze().unwrap()
}

fn lossy(seed: u64) -> Fiber {
    Fiber::builder(6).section_mdl_db(0.2).common_delay_ps(300.0).seed(seed).build().unwrap()
}

#[test]
fn a_stack_gives_the_fibers_own_figures_on_any_grid_and_with_more_outputs() {
    let fiber = lossy(0);
    let uneven = array![0.9, 0.0, 0.4, 2.1, 1.5, 2.5, 3.2].mapv(|offset| CARRIER + 1e-3 * offset);
    // An isometry into ten outputs, as a camera's pixels are.
    let pixels = random::unitary(10, &mut random::seeded(1, 0)).unwrap().slice_move(s![.., ..6]);
    for frequencies in [grid(7, 0.5), uneven] {
        let square = stack_of(&fiber, &frequencies);
        let tall =
            Array3::from_shape_fn((7, 10, 6), |(k, row, column)| pixels.row(row).dot(&square.slice(s![k, .., column])));
        for results in [&square, &tall].map(|stack| analyze(stack, &frequencies)) {
            assert!(results.warnings().is_empty(), "{}", messages(&results));
            for point in results.points() {
                let frequency = point.frequency_thz().unwrap();
                let (modes, truth) = (point.modes().unwrap(), fiber.truth(frequency).unwrap());
                close!(modes.delays(), truth.dmgd_ps(), epsilon = 1e-3);
                close!(modes.mean_delay(), truth.mean_delay_ps(), epsilon = 1e-3);
                let overlaps = (&modes.vectors() * &truth.principal_modes().mapv(|z| z.conj())).sum_axis(Axis(1));
                close!(overlaps.mapv(Complex64::norm), Array1::ones(6), epsilon = 1e-6);
                let [rms_delay_ps, _, rms_mdl_db, _] = true_figures(&fiber, frequency);
                for (figure, truth) in [(point.rms_delay_ps(), rms_delay_ps), (point.rms_mdl_db(), rms_mdl_db)] {
                    close!(figure.estimate().unwrap(), truth, epsilon = 1e-3);
                    assert_eq!(figure.interval(), None);
                }
            }
            assert!(!results.to_string().contains("95 %") && results.next_round(0.1).is_err());
        }
    }
}

#[test]
fn dispersion_is_followed_through_many_periods_of_the_mean_delay() {
    let fiber = Fiber::graded_index(2).dispersion_ps_nm(17_000.0).group_dispersions_ps_nm([-10.0, 5.0]);
    let frequencies = grid(60, 1.0);
    let stack = stack_of(&fiber.common_delay_ps(5e6).build().unwrap(), &frequencies);
    let results = MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).groups([2, 4]).analyze().unwrap();
    let summary = results.summary();
    close!(summary.dispersion_ps_nm().estimate().unwrap(), 17_000.0, epsilon = 0.01);
    for (group, truth) in summary.groups().iter().zip([16_990.0, 17_005.0]) {
        close!(group.dispersion_ps_nm().estimate().unwrap(), truth, epsilon = 0.1);
    }
}

#[test]
fn a_phase_of_each_matrix_s_own_costs_the_mean_delay_alone() {
    let frequencies = grid(9, 0.5);
    let stack = stack_of(&lossy(0), &frequencies);
    let phases = Array3::from_shape_fn((9, 1, 1), |(step, ..)| Complex64::cis(TAU * (step.pow(3) as f64).sin()));
    let [steady, erratic] = [stack.clone(), stack * phases].map(|stack| analyze(&stack, &frequencies));
    assert!(warns!(erratic, WarningKind::ErraticCommonPhase));
    assert_eq!(erratic.summary().dispersion_ps_nm().estimate(), None);
    close!(erratic.middle().modes().unwrap().delays(), steady.middle().modes().unwrap().delays(), epsilon = 1e-6);
}

#[test]
fn a_grid_that_passes_in_silence_gives_the_dmgds_to_two_percent() {
    let mut silent = 0;
    for (seed, count) in (0..20).zip([2, 3, 4, 5, 9].into_iter().cycle()) {
        for step_ghz in [0.02, 0.1, 1.0, 3.0, 6.0, 10.0, 20.0, 50.0, 200.0] {
            let (fiber, frequencies) = (lossy(seed), grid(count, step_ghz));
            let results = analyze(&stack_of(&fiber, &frequencies), &frequencies);
            if warns!(results, WarningKind::CoarseMatrices { .. }) {
                continue;
            }
            silent += 1;
            for (point, &frequency) in results.points().iter().zip(&frequencies) {
                let truth = fiber.truth(frequency).unwrap();
                let error = (&point.modes().unwrap().delays() - &truth.dmgd_ps()).std(0.0) / truth.dmgd_ps().std(0.0);
                assert!(error < 0.02, "{count} matrices, {step_ghz} GHz apart: {error}");
            }
        }
    }
    assert!(silent >= 50, "{silent}");
}

#[test]
fn one_matrix_gives_its_insertion_loss_and_the_crosstalk_between_its_groups() {
    // The first mode keeps 0.4 of its power and leaks 0.004. The others keep 0.5 each, and one leaks 0.1.
    let matrix =
        array![[0.4, 0.0, 0.1], [0.004, 0.5, 0.0], [0.0, 0.0, 0.5]].mapv(|power: f64| Complex64::from(power.sqrt()));
    let results = MatrixMeasurement::new(&matrix).groups([1, 2]).analyze().unwrap();
    let summary = results.summary();
    close!(summary.insertion_loss_db().unwrap(), -10.0 * (1.504_f64 / 3.0).log10(), epsilon = 1e-12);
    close!(summary.groups()[0].crosstalk_to_db().unwrap(), array![0.0, -20.0], epsilon = 1e-12);
    close!(summary.groups()[1].crosstalk_db().unwrap(), -10.0, epsilon = 1e-12);
    assert_eq!(summary.rms_delay_ps().estimate(), None);
}

#[test]
fn readings_of_the_same_fiber_hold_the_matrices_results_in_their_intervals() {
    let (set, frequencies) = (special_sets::full_sic(6).unwrap(), grid(5, 1.0));
    let trial = |seed| {
        let bench = Bench::new().seed(seed).delay_noise_ps(0.13).relative_power_noise(1e-3);
        let record = bench.carriers_thz(frequencies.to_vec()).readings(&lossy(seed), &set).unwrap();
        let read = pulses_of(&set, &record).analyze().unwrap();
        let direct = analyze(&stack_of(&lossy(seed), &frequencies), &frequencies);
        let [ours, theirs] = [&read, &direct].map(Results::summary);
        Trial::default()
            .with_dmgds(read.middle().modes(), direct.middle().modes().unwrap().delays())
            .with_figure("rms delay", ours.rms_delay_ps(), theirs.rms_delay_ps().estimate().unwrap())
            .with_figure("rms MDL", ours.rms_mdl_db(), theirs.rms_mdl_db().estimate().unwrap())
    };
    Coverage::pooled(100, trial).assert_holds("readings against matrices", 2.0);
}

#[test]
fn bad_matrices_are_refused_by_their_cause() {
    let frequencies = grid(3, 1.0);
    let good = stack_of(&lossy(0), &frequencies);
    let with = |value: f64| {
        let mut stack = good.clone();
        stack.slice_mut(s![1, .., ..]).fill(value.into());
        MatrixMeasurement::stack(&stack).frequencies_thz(&frequencies).analyze()
    };
    for value in [1e200, f64::NAN, f64::INFINITY] {
        assert!(matches!(with(value), Err(Error::Value { .. })), "{value}");
    }
    for scale in [0.0, 1e-200] {
        assert!(MatrixMeasurement::stack(&good.mapv(|z| z * scale)).frequencies_thz(&frequencies).analyze().is_err());
    }
    let stack = || MatrixMeasurement::stack(&good);
    assert!(matches!(stack().analyze(), Err(Error::Columns { .. })));
    assert!(matches!(stack().frequencies_thz(&[193.0, 194.0]).analyze(), Err(Error::Length { .. })));
    assert!(matches!(stack().frequencies_thz(&[193.0, f64::NAN, 194.0]).analyze(), Err(Error::Value { .. })));
    for modes in [0, 1, 7] {
        assert!(stack().frequencies_thz(&frequencies).modes(modes).analyze().is_err(), "{modes}");
    }
    assert!(stack().frequencies_thz(&frequencies).modes(4).groups([2, 4]).analyze().is_err());
    assert!(stack().frequencies_thz(&frequencies).groups([2, 3]).analyze().is_err());
    for shape in [(0, 2, 2), (1, 0, 2), (1, 2, 1), (1, 1, 513)] {
        assert!(MatrixMeasurement::stack(&Array3::ones(shape)).analyze().is_err(), "{shape:?}");
    }
}

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Coupling, Error, Fiber, FiberBuilder, ModeConverter, Truth, transmitted_powers};
use ndarray::{Array2, array, s};
use num_complex::Complex64;
use stokes_core::linalg;

use crate::{CARRIER, random_set, rms};

fn truth(builder: FiberBuilder) -> Truth {
    builder.build().unwrap().truth(CARRIER).unwrap()
}

fn ensemble(builder: &FiberBuilder, count: u64) -> Vec<Truth> {
    (0..count).map(|seed| truth(builder.clone().seed(seed))).collect()
}

fn rms_dmgd(truths: &[Truth]) -> f64 {
    rms(truths.iter().flat_map(|truth| truth.dmgd_ps().to_vec()))
}

#[test]
fn the_slope_is_the_derivative_of_the_transfer_matrix() {
    let builder = Fiber::graded_index(2).section_mdl_db(0.3).group_coupling(0.5).common_delay_ps(40.0);
    let fiber = builder.build().unwrap();
    let step = 2_f64.powi(-22);
    let [below, above] = [195.0 - step, 195.0 + step].map(|frequency| fiber.transfer(frequency).unwrap().0);
    close!((above - below) / (2.0 * TAU * step), fiber.transfer(195.0).unwrap().1, epsilon = 1e-5);
}

#[test]
fn dispersion_moves_each_groups_delay_with_the_wavelength_and_the_phases_follow() {
    let fiber = Fiber::graded_index(2).dispersion_ps_nm(17.0).group_dispersions_ps_nm([-1.0, 2.0]).build().unwrap();
    let two_nm_on = 299_792.458 / (299_792.458 / CARRIER + 2.0);
    let [here, there] = [CARRIER, two_nm_on].map(|frequency| fiber.readings(frequency, Array2::eye(6).view()).unwrap());
    let change = &there.delays_ps() - &here.delays_ps();
    close!(change.slice(s![..2]).mean().unwrap(), 2.0 * 16.0, epsilon = 1e-8);
    close!(change.slice(s![2..]).mean().unwrap(), 2.0 * 19.0, epsilon = 1e-8);

    let step = 2_f64.powi(-22);
    let [below, above] = [193.0 - step, 193.0 + step].map(|frequency| fiber.transfer(frequency).unwrap().0);
    close!((above - below) / (2.0 * TAU * step), fiber.transfer(193.0).unwrap().1, epsilon = 1e-4);
    assert!(matches!(Fiber::builder(2).dispersion_ps_nm(f64::NAN).build(), Err(Error::Parameter { .. })));
}

#[test]
fn an_uncoupled_fiber_adds_its_sections_delays() {
    let builder = Fiber::builder(3).coupling(Coupling::None).modal_delays_ps([1.0, 2.0, 6.0]).common_delay_ps(7.0);
    for has_random_lengths in [false, true] {
        let fiber = builder.clone().sections(10).random_lengths(has_random_lengths).build().unwrap();
        close!(fiber.truth(CARRIER).unwrap().dmgd_ps(), array![-20.0, -10.0, 30.0], epsilon = 1e-10);
        let state = array![[0.6, 0.0, 0.8]].mapv(Complex64::from);
        let delay = fiber.readings(CARRIER, state.view()).unwrap().delays_ps()[0];
        close!(delay, 7.0 - 0.36 * 20.0 + 0.64 * 30.0, epsilon = 1e-10);
    }
}

#[test]
fn strong_coupling_gives_chi_distributed_delays_that_grow_as_root_length() {
    const FIBERS: u64 = 500;
    let long = ensemble(&Fiber::builder(3).sections(64), FIBERS);
    close!(rms_dmgd(&long), 8.0, epsilon = 0.25);
    close!(rms_dmgd(&ensemble(&Fiber::builder(3).sections(16), FIBERS)), 4.0, epsilon = 0.125);

    // Σ DMGD² is χ² with 8 degrees and a mean of 3 × 64 ps². Kolmogorov–Smirnov, at 1 %.
    let mut squares: Vec<f64> = long.iter().map(|truth| truth.dmgd_ps().pow2().sum()).collect();
    squares.sort_by(f64::total_cmp);
    for (rank, square) in squares.iter().enumerate() {
        let x = 4.0 * square / 192.0;
        let probability = 1.0 - (-x).exp() * (1.0 + x + x * x / 2.0 + x.powi(3) / 6.0);
        close!(probability, (rank as f64 + 0.5) / FIBERS as f64, epsilon = 1.63 / (FIBERS as f64).sqrt());
    }
}

#[test]
fn random_lengths_end_the_periodicity_and_add_four_percent() {
    let change_over_a_period = |builder: FiberBuilder| {
        let fiber = builder.build().unwrap();
        let [here, there] = [CARRIER, CARRIER + 0.5].map(|frequency| fiber.truth(frequency).unwrap());
        rms((&here.operator() - &there.operator()).mapv(Complex64::norm))
    };
    assert!(change_over_a_period(Fiber::builder(2)) < 1e-9);
    assert!(change_over_a_period(Fiber::builder(2).random_lengths(true)) > 1.0);
    let truths = ensemble(&Fiber::builder(6).sections(25).random_lengths(true), 300);
    close!(rms_dmgd(&truths) / 5.0, (13.0_f64 / 12.0).sqrt(), epsilon = 0.02);
}

#[test]
fn a_sections_rms_gain_is_below_the_stated_one() {
    // With two modes the gains are ±MDL/2.
    let truths = ensemble(&Fiber::builder(2).sections(1).section_mdl_db(1.0), 4000);
    close!(rms(truths.iter().map(|truth| truth.mdl_db() / 2.0)), 0.5_f64.sqrt(), epsilon = 0.025);
}

#[test]
fn graded_index_groups_have_their_delays_and_losses() {
    let builder = Fiber::graded_index(3).group_losses_db([1.0, 2.0, 4.0]).sections(20).section_delay_ps(0.1);
    let fiber = builder.build().unwrap();
    let eigenmodes = fiber.readings(CARRIER, Array2::eye(12).view()).unwrap();
    for (modes, delay, loss_db) in [(0..2, -40.0, 1.0), (2..6, -10.0, 2.0), (6..12, 20.0, 4.0)] {
        close!(eigenmodes.delays_ps().slice(s![modes.clone()]).mean().unwrap(), delay, epsilon = 1e-9);
        for mode in modes {
            close!(eigenmodes.powers()[mode], 10_f64.powf(-loss_db / 10.0), epsilon = 1e-12);
        }
    }
    let refused = Fiber::graded_index(3).group_losses_db([1.0]).build();
    assert!(matches!(refused, Err(Error::Length { expected: 3, found: 1, .. })));
    assert!(matches!(Fiber::graded_index(usize::MAX).build(), Err(Error::Core(_))));
    assert!(matches!(Fiber::graded_index(2).group_coupling(f64::NAN).build(), Err(Error::Parameter { .. })));
}

#[test]
fn group_coupling_runs_from_its_stated_leak_to_full_mixing() {
    const GROUP_OF: [usize; 12] = [0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2];
    let mean_leak = |strength: f64| {
        let mut leak = 0.0;
        for seed in 0..20 {
            let fiber = Fiber::graded_index(3).group_coupling(strength).seed(seed).build().unwrap();
            let transfer = fiber.transfer(CARRIER).unwrap().0;
            close!(linalg::adjoint(&transfer).dot(&transfer), Array2::eye(12), epsilon = 1e-11);
            let across = transfer.indexed_iter().filter(|((row, column), _)| GROUP_OF[*row] != GROUP_OF[*column]);
            leak += across.map(|(_, entry)| entry.norm_sqr()).sum::<f64>();
        }
        leak / (20.0 * 12.0)
    };
    assert_eq!(mean_leak(0.0), 0.0);
    close!(mean_leak(1e-3), 1e-3, epsilon = 1e-4);
    // A Haar-random unitary leaves Σ g²/N² of the power in its group.
    close!(mean_leak(100.0), 1.0 - 56.0 / 144.0, epsilon = 0.02);
}

#[test]
fn a_converter_leaks_its_crosstalk() {
    let set = random_set(6, 4000);
    let launched = ModeConverter::with_crosstalk(6, -30.0, 2).unwrap().launch(set.states()).unwrap();
    let overlaps = (launched * set.states().mapv(|amplitude| amplitude.conj())).sum_axis(ndarray::Axis(1));
    close!(1.0 - overlaps.mapv(|overlap| overlap.norm_sqr()).mean().unwrap(), 1e-3, epsilon = 3e-5);
}

#[test]
fn a_matrix_with_no_entries_is_refused() {
    let huge = Array2::<Complex64>::zeros((1 << 40, 0));
    assert!(matches!(transmitted_powers(&huge, &huge), Err(Error::Parameter { .. })));
}

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Error, Fiber, StackWarning, TransferStack};
use ndarray::{Array3, Axis};
use num_complex::Complex64;
use stokes_core::random;

use crate::{CARRIER, rms};

fn matrices_of(fiber: &Fiber, grid: &[f64]) -> Array3<Complex64> {
    let mut matrices = Array3::zeros((0, fiber.modes(), fiber.modes()));
    for &frequency in grid {
        matrices.push(Axis(0), fiber.transfer(frequency).unwrap().0.view()).unwrap();
    }
    matrices
}

fn stack_of(fiber: &Fiber, grid: &[f64]) -> TransferStack {
    TransferStack::in_any_order(grid.to_vec(), matrices_of(fiber, grid)).unwrap()
}

fn even_grid(points: u32, step_thz: f64) -> Vec<f64> {
    (0..points).map(|point| CARRIER + step_thz * f64::from(point)).collect()
}

/// The rms error of the DMGDs, over their rms.
fn dmgd_error(stack: &TransferStack, fiber: &Fiber, frequency: f64) -> f64 {
    let truth = fiber.truth(frequency).unwrap();
    rms(&stack.truth(frequency).unwrap().dmgd_ps() - &truth.dmgd_ps()) / rms(truth.dmgd_ps().to_vec())
}

#[test]
fn a_common_delay_leaves_the_dmgds_alone() {
    let grid = even_grid(11, 1e-3);
    for (common_delay, alias) in [(0.0, 0.0), (300.0, 300.0), (-490.0, -490.0), (5_000_123.0, 123.0)] {
        let fiber = Fiber::builder(4).section_mdl_db(0.2).common_delay_ps(common_delay).build().unwrap();
        let stack = stack_of(&fiber, &grid);
        assert_eq!(stack.warnings(), []);
        close!(stack.mean_delay_period_ps(), 1000.0, epsilon = 1e-6);
        for frequency in [grid[0], grid[5], grid[5] + 4e-4, grid[10]] {
            assert!(dmgd_error(&stack, &fiber, frequency) < 1e-4);
            close!(stack.truth(frequency).unwrap().mean_delay_ps(), alias, epsilon = 1e-3);
        }
        close!(stack.transfer(grid[3]).unwrap().0, fiber.transfer(grid[3]).unwrap().0, epsilon = 1e-12);
    }
}

#[test]
fn an_uneven_descending_grid_is_sorted() {
    let grid = [9.0, 7.0, 6.2, 5.0, 3.9, 3.0, 1.4, 1.0, 0.0].map(|ghz| CARRIER + 1e-3 * ghz);
    let fiber = Fiber::builder(4).common_delay_ps(300.0).build().unwrap();
    let stack = stack_of(&fiber, &grid);
    assert_eq!(stack.warnings(), []);
    for frequency in grid {
        assert!(dmgd_error(&stack, &fiber, frequency) < 1e-4);
        close!(stack.truth(frequency).unwrap().mean_delay_ps(), 300.0, epsilon = 1e-3);
    }
    let twice = TransferStack::in_any_order(vec![3.0, 1.0, 3.0, 2.0], Array3::ones((4, 2, 2)));
    assert!(matches!(twice, Err(Error::Unordered { index: 2, .. })));
}

#[test]
fn a_random_phase_on_each_matrix_spoils_only_the_mean_delay() {
    let grid = even_grid(12, 1e-3);
    let fiber = Fiber::builder(4).build().unwrap();
    let mut matrices = matrices_of(&fiber, &grid);
    let mut rng = random::seeded(1, 0);
    matrices.outer_iter_mut().for_each(|mut matrix| matrix *= Complex64::cis(9.0 * random::normal(&mut rng)));
    let stack = TransferStack::new(grid.clone(), matrices).unwrap();
    assert_eq!(stack.warnings(), [StackWarning::ErraticCommonPhase]);
    assert!(grid.iter().all(|&frequency| dmgd_error(&stack, &fiber, frequency) < 1e-4));
}

#[test]
fn every_frequency_is_accurate_or_warned_of() {
    let mut largest_unwarned = 0.0_f64;
    let mut needless_warnings = 0;
    for seed in 0..12 {
        let modes = [2, 4, 12][seed as usize % 3];
        let fiber = Fiber::builder(modes).section_mdl_db(0.15 * (seed / 3) as f64).seed(seed).build().unwrap();
        for points in [2, 3, 4, 6, 7, 15] {
            for step_ghz in [0.1, 0.5, 2.0, 5.0, 8.0, 11.0, 15.0, 25.0, 60.0] {
                let grid = even_grid(points, 1e-3 * step_ghz);
                let stack = stack_of(&fiber, &grid);
                let warned = match stack.warnings().first() {
                    Some(StackWarning::UncertainDmgds { frequencies_thz, .. }) => frequencies_thz.clone(),
                    _ => Vec::new(),
                };
                for frequency in &grid {
                    let error = dmgd_error(&stack, &fiber, *frequency);
                    if !warned.contains(frequency) {
                        largest_unwarned = largest_unwarned.max(error);
                    } else if points > 6 && error < 1e-4 {
                        needless_warnings += 1;
                    }
                }
            }
        }
    }
    assert!(largest_unwarned < 0.02, "{largest_unwarned}");
    assert_eq!(needless_warnings, 0);
}

#[test]
fn a_stack_with_no_entries_is_refused() {
    for shape in [(1_000_000_000_000, 0, 4), (1 << 62, 0, 1), (3, 0, 4), (0, 4, 4)] {
        assert!(TransferStack::evenly_spaced(193.0, 194.0, Array3::zeros(shape)).is_err(), "{shape:?}");
    }
}

//! Sweeps with and without loss.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber, TransferStack};
use mdsd_estimator::*;
use ndarray::Axis;
use stokes_core::{jones, linalg};

use crate::{CARRIER, assert_scatter, noisy};

#[test]
fn all_three_methods_handle_strong_loss() {
    let (set, fiber) = (special_sets::optimal(6).unwrap(), Fiber::builder(6).section_mdl_db(0.7).build().unwrap());
    let estimator = Estimator::new(&set).unwrap();
    let grid = [-2.3, -1.0, 0.0, 0.8, 2.0].map(|step| CARRIER + 2e-4 * step);
    let truth = fiber.truth(CARRIER).unwrap();
    assert!(truth.mdl_db() > 12.0);
    let exact = grid.map(|f| fiber.readings(f, set.all_states()).unwrap());
    let pulses = exact.each_ref().map(|r| estimator.pulses(r.delays_ps(), r.powers()).unwrap());
    let transfer = fiber.transfer(CARRIER).unwrap().0;
    let moment = linalg::hermitian_part(&linalg::adjoint(&transfer).dot(&transfer).dot(&truth.operator())).unwrap();
    close!(pulses[2].moment_operator(), moment, epsilon = 1e-9);
    let losses = pulses.each_ref().map(|pulse| pulse.powers().clone());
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
    assert!(matches!(Sweep::one_pass(&grid, &fits).unwrap().warnings()[0].kind(), WarningKind::CoarseStep { .. }));
}

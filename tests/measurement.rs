//! The chain from a simulated receiver to the results.

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Fiber, GaussianPulse, Propagation, Receiver};
use mdsd_estimator::pulse::Analyzer;
use mdsd_estimator::*;
use ndarray::Array1;
use stokes_core::{operator, random};

const CARRIER: f64 = 193.4;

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

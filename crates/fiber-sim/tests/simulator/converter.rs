//! A converter's faults, modes that turn, and the back-to-back run.

use approx::assert_abs_diff_eq as close;
use fiber_sim::stokes_core::{Complex64, jones, linalg, random};
use fiber_sim::{Bench, Channel, Fiber, LaunchSet, ModeConverter, Receiver};
use ndarray::{Array1, Array2, Axis};

const CARRIER: f64 = 193.4;

fn states(modes: usize, count: usize) -> LaunchSet {
    LaunchSet::new(random::states(modes, count, &mut random::seeded(5, 0)).unwrap()).unwrap()
}

#[test]
fn each_state_has_its_own_error_whatever_its_place_and_phase() {
    let set = states(4, 4000);
    let builder = ModeConverter::builder(4).fidelity(0.9).efficiency_scatter(0.06);
    let launched = builder.build().unwrap().launch(set.states()).unwrap();
    let efficiencies: Array1<f64> = launched.outer_iter().map(|field| jones::norm(field).powi(2)).collect();
    close!(efficiencies.mean().unwrap(), 1.0, epsilon = 0.004);
    close!(efficiencies.std(1.0), 0.06, epsilon = 0.003);
    for (row, efficiency) in efficiencies.iter().enumerate() {
        close!(
            jones::inner(set.states().row(row), launched.row(row)).unwrap().norm_sqr() / efficiency,
            0.9,
            epsilon = 1e-12
        );
    }
    let again = set.states().select(Axis(0), &[7, 3, 7]) * Complex64::cis(2.0);
    let expected = launched.select(Axis(0), &[7, 3, 7]) * Complex64::cis(2.0);
    close!(builder.build().unwrap().launch(&again).unwrap(), expected, epsilon = 1e-12);
    assert_ne!(builder.seed(1).build().unwrap().launch(set.states()).unwrap(), launched);
}

#[test]
fn a_back_to_back_run_reads_the_converters_loss_and_skew_with_noise_of_its_own() {
    let converter = ModeConverter::builder(4).mdl_db(2.0).skew_ps(20.0).crosstalk_db(-20.0).build().unwrap();
    let gains = linalg::complex_singular_values(converter.matrix()).unwrap();
    close!(20.0 * (gains[0] / gains[3]).log10(), 2.0, epsilon = 1e-10);

    // From a finite difference of the matrix, ‖As‖² times the delay is Re⟨As| i A_ω s⟩.
    let (set, frequency, step) = (states(4, 5), CARRIER + 0.003, 1e-6);
    let fields =
        |frequency: f64| linalg::complex_product(set.states(), converter.matrix_at(frequency).unwrap().t()).unwrap();
    let slopes = (fields(frequency + step) - fields(frequency - step)) / (2.0 * step * std::f64::consts::TAU);
    let powers = fields(frequency).mapv(|z| z.norm_sqr()).sum_axis(Axis(1));
    let delays = (fields(frequency).mapv(|z| z.conj()) * slopes).mapv(|z| -z.im).sum_axis(Axis(1)) / &powers;
    let bench = Bench::new().converter(converter.clone()).carriers_thz([frequency]);
    let short = Fiber::short(4).build().unwrap();
    let record = bench.clone().turn_rad(1.0).back_to_back().readings(&short, &set).unwrap();
    close!(record.delays_ps(), delays, epsilon = 1e-5);
    close!(record.powers().output_mw(), powers, epsilon = 1e-12);

    let noisy = bench.delay_noise_ps(1.0);
    assert_ne!(
        noisy.readings(&short, &set).unwrap().delays_ps(),
        noisy.back_to_back().readings(&short, &set).unwrap().delays_ps()
    );

    let pure = ModeConverter::builder(4).skew_ps(20.0).build().unwrap();
    let phases = linalg::complex_eigen(&pure.matrix_at(CARRIER + 1e-3).unwrap()).unwrap().0.mapv(Complex64::arg);
    close!(phases.std(0.0) / (1e-3 * std::f64::consts::TAU), 20.0, epsilon = 1e-6);
}

#[test]
fn a_turn_passes_through_the_true_fiber_in_the_middle_and_has_its_rms_angle() {
    let (set, fiber) = (states(4, 1), Fiber::builder(4).build().unwrap());
    let bench = Bench::new().schedule([0; 5]).turn_rad(0.5);
    let record = bench.readings(&fiber, &set).unwrap();
    let delays = record.delays_ps();
    close!(delays[2], fiber.readings(CARRIER, set.states()).unwrap().delays_ps()[0], epsilon = 1e-10);
    assert!(bench.has_drift() && (delays[4] - delays[0]).abs() > 0.1);
    let receiver = Receiver::new().window_s(200e-9).noise_equivalent_power(0.0);
    for (trace, delay) in bench.receiver(receiver).traces(&fiber, &set).unwrap().map(Result::unwrap).zip(delays) {
        let times = (0..).map(|k| trace.start_s() + f64::from(k) * trace.interval_s());
        let moment: f64 = times.zip(trace.currents_a()).map(|(time, current)| time * current).sum();
        close!(1e12 * moment / trace.currents_a().iter().sum::<f64>(), delay, epsilon = 1e-3);
    }

    // From the middle to an end, a random state keeps all but (θ/2)² N/(N + 1) of its power.
    let set = states(4, 300);
    let lost = |state: usize| {
        let projector: Array2<Complex64> = set.states().select(Axis(0), &[state]).mapv(|z| z.conj());
        1.0 - Bench::new().schedule([state; 3]).turn_rad(0.02).powers(&projector, &set).unwrap().output_mw()[0]
    };
    close!((0..300).map(lost).sum::<f64>() / 300.0, 0.8e-4, epsilon = 0.06e-4);
}

#[test]
fn faults_out_of_range_are_refused() {
    let builder = || ModeConverter::builder(4);
    let bad = [
        builder().fidelity(1.1),
        builder().efficiency_scatter(-0.1),
        builder().mdl_db(f64::NAN),
        builder().skew_ps(-1.0),
        builder().groups([1, 2]),
        builder().groups([0, 4]),
        ModeConverter::builder(1),
    ];
    assert!(bad.iter().all(|builder| builder.build().is_err()));
    assert!(Bench::new().turn_rad(f64::NAN).readings(&Fiber::short(4).build().unwrap(), &states(4, 2)).is_err());
}

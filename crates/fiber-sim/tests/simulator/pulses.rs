use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Coupling, Error, Fiber, GaussianPulse, Propagation, Receiver};
use num_complex::Complex64;
use stokes_core::random;

use crate::{CARRIER, rms};

fn detect(receiver: Receiver, powers_w: &[f64]) -> Vec<f64> {
    receiver.detect(powers_w, &mut random::seeded(1, 0)).unwrap()
}

#[test]
fn two_uncoupled_modes_give_two_shifted_pulses() {
    let pulse = GaussianPulse::new(2e-3, 1e-9).unwrap();
    let builder = Fiber::builder(2).coupling(Coupling::None).sections(1).modal_delays_ps([-1500.0, 1500.0]);
    let fiber = builder.common_delay_ps(5e6).build().unwrap();
    let receiver = Receiver::new().center_s(5.003e-6);
    let propagation = Propagation::new(&fiber, CARRIER, pulse, &receiver).unwrap();
    let powers = propagation.output_power(&[Complex64::new(0.6, 0.0), Complex64::new(0.0, 0.8)]).unwrap();
    assert_eq!(powers.len(), 251);
    for (index, &power) in powers.iter().enumerate() {
        let time = receiver.start_s() + index as f64 * receiver.interval_s() - 5e-6;
        close!(power, 0.36 * pulse.power_w(time + 1.5e-9) + 0.64 * pulse.power_w(time - 1.5e-9), epsilon = 1e-13);
    }
}

#[test]
fn thermal_and_shot_noise_have_their_densities() {
    let noise = |receiver| rms(detect(receiver, &[1e-3; 40_000]).iter().map(|current| current - 0.8e-3));
    let receiver = Receiver::new().responsivity(0.8);
    let thermal = 0.8 * 10e-12 * 2.5e9_f64.sqrt();
    let shot = (2.0 * 1.602e-19 * 0.8e-3 * 2.5e9_f64).sqrt();
    close!(noise(receiver) / thermal, 1.0, epsilon = 0.015);
    close!(noise(receiver.shot_noise(true)) / thermal.hypot(shot), 1.0, epsilon = 0.015);
    // A fourth-order Bessel filter's noise bandwidth is 1.046 times its 3 dB bandwidth.
    close!(noise(receiver.bandwidth_hz(1e9)) / thermal, (1.046 / 2.5_f64).sqrt(), epsilon = 0.015);
}

#[test]
fn the_filter_is_3_db_down_at_its_bandwidth_and_adds_no_delay() {
    let receiver = Receiver::new().noise_equivalent_power(0.0).bandwidth_hz(200e6);
    let tone = |index: usize| (TAU * index as f64 / 25.0).cos();
    let filtered = detect(receiver, &(0..1000).map(tone).collect::<Vec<_>>());
    for (index, &value) in filtered.iter().enumerate().take(800).skip(200) {
        // The phase there is within 0.005 rad of a pure delay's.
        close!(value, FRAC_1_SQRT_2 * tone(index), epsilon = 0.005);
    }
}

#[test]
fn filtered_noise_is_as_large_at_the_ends_as_in_the_middle() {
    let receiver = Receiver::new().bandwidth_hz(200e6);
    let mut rng = random::seeded(2, 0);
    let traces: Vec<_> = (0..3000).map(|_| receiver.detect(&[0.0; 56], &mut rng).unwrap()).collect();
    let expected = 10e-12 * (1.046 * 200e6_f64).sqrt();
    for sample in [0, 28, 55] {
        close!(rms(traces.iter().map(|trace| trace[sample])) / expected, 1.0, epsilon = 0.05);
    }
}

#[test]
fn the_adc_rounds_and_clips() {
    let receiver = Receiver::new().noise_equivalent_power(0.0).adc(2, 0.0, 3.0);
    assert_eq!(detect(receiver, &[-1.0, 0.4, 1.6, 9.0]), [0.0, 0.0, 2.0, 3.0]);
    let refused = receiver.bandwidth_hz(0.0).detect(&[0.0], &mut random::seeded(1, 0));
    assert!(matches!(refused, Err(Error::Parameter { .. })));
}

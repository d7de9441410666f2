use std::f64::consts::PI;

use approx::assert_relative_eq;
use fiber_sim::{GaussianPulse, Receiver};
use stokes_core::random;

use super::*;
use crate::Error;

const NEP: f64 = 10e-12;
const WIDTH: f64 = 10e-9;

#[test]
fn budgets_match_figures_from_numpy() {
    for (peak_mw, [narrow, wide, template]) in
        [(10.0, [0.249, 0.301, 0.233]), (1.0, [1.46, 2.24, 1.00]), (0.1, [13.1, 21.4, 6.83])]
    {
        let receiver = ReceiverNoise::new(NEP).pulse(1e-3 * peak_mw, WIDTH);
        assert_relative_eq!(receiver.first_moment().unwrap().sigma_ps(), narrow, max_relative = 0.005);
        let receiver = receiver.window_s(70e-9);
        assert_relative_eq!(receiver.first_moment().unwrap().sigma_ps(), wide, max_relative = 0.005);
        assert_relative_eq!(receiver.template().unwrap().sigma_ps(), template, max_relative = 0.005);
    }
}

#[test]
fn one_noise_alone_gives_its_closed_form() {
    let energy = PI.sqrt() * 10e-3 * WIDTH;
    let shot_limited = ReceiverNoise::new(0.0).responsivity(0.8).window_s(200e-9);
    let shot_ps = 1e12 * WIDTH * (ELECTRON_CHARGE / (2.0 * 0.8 * energy)).sqrt();
    assert_relative_eq!(shot_limited.first_moment().unwrap().sigma_ps(), shot_ps, max_relative = 1e-7);
    assert_relative_eq!(shot_limited.template().unwrap().sigma_ps(), shot_ps, max_relative = 1e-7);

    let thermal = ReceiverNoise::new(NEP).responsivity(1e12).window_s(200e-9);
    let paper_ps = thermal.thermal_only().unwrap().sigma_ps();
    assert_relative_eq!(thermal.first_moment().unwrap().sigma_ps(), paper_ps, max_relative = 1e-7);
    let bound_ps = 1e12 * NEP / 10e-3 * (WIDTH / (2.0 * PI).sqrt()).sqrt();
    assert_relative_eq!(thermal.template().unwrap().sigma_ps(), bound_ps, max_relative = 1e-7);
}

/// The scatter of the weighted sum of a simulated trace, over that sum's response to a delay.
fn simulated_sigma_ps(peak_w: f64, window_s: f64, weight: impl Fn(f64) -> f64) -> f64 {
    const TRACES: usize = 4000;
    const SHIFT_PS: f64 = 1.0;
    let pulse = GaussianPulse::new(peak_w, WIDTH).unwrap();
    let receiver = Receiver::new().shot_noise(true).sample_rate_hz(100.0 / window_s);
    let times: Vec<f64> = (0..100).map(|sample| (f64::from(sample) - 49.5) * receiver.interval_s()).collect();
    let weights: Vec<f64> = times.iter().map(|&time| weight(time)).collect();
    let weigh = |trace: &[f64]| trace.iter().zip(&weights).map(|(sample, weight)| sample * weight).sum::<f64>();
    let delayed = |delay_s: f64| times.iter().map(|time| pulse.power_w(time - delay_s)).collect::<Vec<f64>>();
    let centered = delayed(0.0);
    let mut rng = random::seeded(1, 0);
    let squares: f64 = (0..TRACES).map(|_| weigh(&receiver.detect(&centered, &mut rng).unwrap()).powi(2)).sum();
    (squares / TRACES as f64).sqrt() * SHIFT_PS / weigh(&delayed(1e-12 * SHIFT_PS))
}

#[test]
fn budgets_match_the_scatter_of_simulated_traces() {
    for (peak_w, window_s) in [(10e-3, 50e-9), (0.1e-3, 70e-9), (10e-3, 5e-9)] {
        let receiver = ReceiverNoise::new(NEP).pulse(peak_w, WIDTH).window_s(window_s);
        let moment = simulated_sigma_ps(peak_w, window_s, |time| time);
        assert_relative_eq!(receiver.first_moment().unwrap().sigma_ps(), moment, max_relative = 0.04);
        let template = simulated_sigma_ps(peak_w, window_s, |time| {
            let power = peak_w * (-(time / WIDTH).powi(2)).exp();
            time * power / (0.5 * NEP * NEP + ELECTRON_CHARGE * power)
        });
        assert_relative_eq!(receiver.template().unwrap().sigma_ps(), template, max_relative = 0.04);
    }
}

#[test]
fn a_window_that_cuts_the_pulse_is_warned_of() {
    let receiver = ReceiverNoise::new(NEP);
    assert_eq!(receiver.first_moment().unwrap().warnings(), []);
    let short = receiver.window_s(20e-9);
    for budget in [short.first_moment(), short.template(), short.thermal_only()] {
        let [ReceiverWarning::CutByWindow { shortfall }] = *budget.unwrap().warnings() else { panic!("no warning") };
        // 2x exp(−x²)/(√π erf x), at x = 1.
        assert_relative_eq!(shortfall, 2.0 * (-1.0_f64).exp() / (PI.sqrt() * 0.842_700_793), max_relative = 1e-6);
    }
}

#[test]
fn bad_settings_are_refused() {
    let receiver = ReceiverNoise::new(NEP);
    let overflowing = ReceiverNoise::new(1e100).pulse(1e-100, 1e-100);
    for bad in [ReceiverNoise::new(-1.0), receiver.window_s(0.0), receiver.responsivity(f64::NAN), overflowing] {
        assert!(matches!(bad.first_moment(), Err(Error::Parameter { .. })));
        assert!(matches!(bad.template(), Err(Error::Parameter { .. })));
    }
}

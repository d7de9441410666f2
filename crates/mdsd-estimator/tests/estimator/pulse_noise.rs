//! The stated σ of timed pulses against their scatter about the true values.

use mdsd_estimator::pulse::{Analyzer, Baseline, NoiseSource, Quadrature, Timer, TimingMethod, TimingWarning};
use stokes_core::rand::RngExt;
use stokes_core::random;

use crate::pulse_scope::{HALF_WIDTH, INTERVAL, Scatter, Scope, gaussian, mean, normals, readings};

const METHODS: [TimingMethod; 2] = [TimingMethod::Moment, TimingMethod::Template];

/// Times Gaussians that each have their own delay and size, and checks σ of both.
fn assert_sigmas_are_true(scope: Scope, timer: &Timer, traces: usize, seed: u64) {
    let mut rng = random::seeded(seed, 0);
    let delays = normals(traces, 0.03, &mut rng);
    let sizes: Vec<f64> = normals(traces, 0.2, &mut rng).into_iter().map(f64::exp).collect();
    let array = scope.record(traces, &mut rng, |trace, time| sizes[trace] * gaussian(time - delays[trace])) + 0.1;
    let timing = timer.time(&array, scope.start(), INTERVAL).unwrap();
    assert_eq!((timing.warnings(), timing.noise_source()), (&[][..], NoiseSource::Residuals), "{scope:?}");
    assert!(timing.traces().iter().all(|trace| trace.signal().unwrap().warnings().is_empty()), "{scope:?}");
    Scatter::of_delays(&timing, &delays).assert_true(("delay", timing.method(), scope));
    Scatter::of_areas(&timing, &sizes).assert_true(("area", timing.method(), scope));
}

fn scopes() -> impl Iterator<Item = Scope> {
    let with_shot = |bandwidth_ghz| [0.0, Scope::SHOT].map(|shot| Scope { bandwidth_ghz, shot, ..Scope::PAPER });
    [None, Some(1.0), Some(0.2)].into_iter().flat_map(with_shot)
}

#[test]
fn sigma_is_true_under_band_limited_noise_and_shot_noise() {
    for (scope, seed) in scopes().zip(0..) {
        for method in METHODS {
            assert_sigmas_are_true(scope, &Timer::new().method(method), 400, seed);
        }
    }
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn sigma_is_true_over_thousands_of_traces() {
    // The last has filtered shot noise under a white floor, so that the two spectra differ.
    let mixed = Scope { bandwidth_ghz: Some(0.2), shot: Scope::SHOT, digitizer: 5e-5, ..Scope::PAPER };
    for (scope, seed) in scopes().chain([mixed]).zip(100..) {
        for method in METHODS {
            assert_sigmas_are_true(scope, &Timer::new().method(method), 4000, seed);
        }
    }
}

#[test]
#[ignore = "a long Monte Carlo run"]
fn sigma_is_true_on_average_with_five_traces() {
    for (scope, method) in scopes().flat_map(|scope| METHODS.map(|method| (scope, method))) {
        let run = |seed: usize| {
            let mut rng = random::seeded(seed as u64, 1);
            let delays = normals(5, 0.1, &mut rng);
            let array = scope.record(5, &mut rng, |trace, time| gaussian(time - delays[trace]));
            Scatter::of_delays(&Timer::new().method(method).time(&array, scope.start(), INTERVAL).unwrap(), &delays)
        };
        let runs: Vec<Scatter> = (0..150).map(run).collect();
        let rms = |part: fn(&Scatter) -> f64| mean(runs.iter().map(|run| part(run).powi(2))).sqrt();
        Scatter { size: rms(|run| run.size), over_stated: rms(|run| run.over_stated) }.assert_true((method, scope));
    }
}

#[test]
fn two_narrow_pulses_at_nearly_one_sampling_phase_are_timed_at_the_bound() {
    let scope = Scope { samples: 60, thermal: 1e-3, ..Scope::PAPER };
    let half_width = 3.0 * INTERVAL;
    let bound = scope.thermal * (INTERVAL * half_width / std::f64::consts::FRAC_PI_2.sqrt()).sqrt();
    let square = |seed: usize| {
        let mut rng = random::seeded(seed as u64, 2);
        let delays = normals(2, 0.03 * INTERVAL, &mut rng);
        let array = scope.record(2, &mut rng, |k, time| gaussian((time - delays[k]) * HALF_WIDTH / half_width));
        let timing = Timer::new().method(TimingMethod::Template).time(&array, scope.start(), INTERVAL).unwrap();
        Scatter::of_delays(&timing, &delays).size.powi(2)
    };
    let over_bound = mean((0..300).map(square)).sqrt() / bound;
    assert!((over_bound - 1.0).abs() < 0.15, "{over_bound}");
}

#[test]
fn many_narrow_pulses_at_nearly_one_sampling_phase_keep_their_sigma() {
    let scope = Scope { samples: 60, thermal: 1e-3, ..Scope::PAPER };
    for (samples_wide, phases) in [(1.5, 0.003), (1.5, 0.1), (3.0, 0.003), (3.0, 0.1)] {
        let mut rng = random::seeded(11, 0);
        let delays = normals(300, phases * INTERVAL, &mut rng);
        let array = scope
            .record(300, &mut rng, |k, time| gaussian((time - delays[k]) * HALF_WIDTH / (samples_wide * INTERVAL)));
        let timing = Timer::new().method(TimingMethod::Template).time(&array, scope.start(), INTERVAL).unwrap();
        Scatter::of_delays(&timing, &delays).assert_true((samples_wide, phases));
    }
}

#[test]
fn a_window_a_rule_and_a_known_baseline_keep_sigma_true() {
    let analyzer = Analyzer::new().window(-40.0, 42.0).quadrature(Quadrature::Simpson);
    let slow = Scope { bandwidth_ghz: Some(0.2), ..Scope::PAPER };
    assert_sigmas_are_true(Scope::PAPER, &Timer::new().analyzer(analyzer), 300, 1);
    assert_sigmas_are_true(slow, &Timer::new().analyzer(analyzer.baseline(Baseline::Level(0.1))), 300, 2);
}

#[test]
fn a_template_reaches_the_cramer_rao_bound() {
    // From the paper's receiver down to a peak of five times the noise.
    for thermal in [5e-5, 5e-3, 0.2] {
        let scope = Scope { thermal, ..Scope::PAPER };
        let mut rng = random::seeded(3, 0);
        let delays = normals(800, 0.3, &mut rng);
        let array = scope.record(800, &mut rng, |trace, time| gaussian(time - delays[trace]));
        let timing = Timer::new().method(TimingMethod::Template).time(&array, scope.start(), INTERVAL).unwrap();
        // The bound is σ/√(Σ p′²), and ∫ p′² dt = √(π/2)/T₀.
        let bound = thermal * (INTERVAL * HALF_WIDTH / std::f64::consts::FRAC_PI_2.sqrt()).sqrt();
        let scatter = Scatter::of_delays(&timing, &delays);
        scatter.assert_true((thermal, scatter.size / bound));
        assert!((scatter.size / bound - 1.0).abs() < 0.1, "{thermal}: {scatter:?} against {bound}");
    }
}

#[test]
fn a_template_weights_counts_by_their_poisson_noise() {
    const PEAK_COUNTS: f64 = 30.0;
    let mut rng = random::seeded(4, 0);
    let delays = normals(500, 0.3, &mut rng);
    let counts = ndarray::Array2::from_shape_fn((500, 401), |(trace, sample)| {
        // Knuth's way: count uniform factors until their product falls under e^(−mean).
        let limit = (-PEAK_COUNTS * gaussian(INTERVAL * sample as f64 - 40.0 - delays[trace])).exp();
        let products = std::iter::successors(Some(1.0), |product| Some(product * rng.random::<f64>()));
        products.skip(1).take_while(|&product| product > limit).count() as u16
    });
    // The bound is the rms width over the root of all the counts. Unweighted p′ is 24 % above it.
    let photons = PEAK_COUNTS * std::f64::consts::PI.sqrt() * HALF_WIDTH / INTERVAL;
    let bound = HALF_WIDTH / (2.0 * photons).sqrt();
    for method in METHODS {
        let scatter = Scatter::of_delays(&Timer::new().method(method).time(&counts, -40.0, INTERVAL).unwrap(), &delays);
        scatter.assert_true((method, scatter.size / bound));
        assert!((scatter.size / bound - 1.0).abs() < 0.1, "{method:?}: {scatter:?} against {bound}");
    }
}

#[test]
fn a_reference_cancels_jitter_and_changes_of_energy() {
    const TRACES: usize = 400;
    let mut rng = random::seeded(5, 0);
    let delays = normals(TRACES, 0.01, &mut rng);
    let jitters = normals(TRACES, 0.05, &mut rng);
    let energies: Vec<f64> = normals(TRACES, 0.05, &mut rng).into_iter().map(f64::exp).collect();
    let scope = Scope::PAPER;
    let signals = scope.record(TRACES, &mut rng, |k, time| energies[k] * gaussian(time - 5.0 - delays[k] - jitters[k]));
    let taps = scope.record(TRACES, &mut rng, |k, time| -0.5 * energies[k] * gaussian(time + 5.0 - jitters[k]));
    for method in METHODS {
        let timing = Timer::new().method(method).time_with_reference(&signals, &taps, scope.start(), INTERVAL).unwrap();
        assert_eq!(timing.warnings(), []);
        let scatter = Scatter::of_delays(&timing, &delays);
        scatter.assert_true(method);
        Scatter::of_areas(&timing, &[1.0; TRACES]).assert_true(method);
        let offset = mean(readings(&timing).iter().zip(&delays).map(|(reading, delay)| reading.delay - delay));
        assert!((offset - 10.0).abs() < 0.5 * scatter.size, "{offset}");
        if method == TimingMethod::Template {
            // The tap is half as high, so it has twice the signal's error.
            let bound = scope.thermal * (5.0 * INTERVAL * HALF_WIDTH / std::f64::consts::FRAC_PI_2.sqrt()).sqrt();
            assert!((scatter.size / bound - 1.0).abs() < 0.1, "{scatter:?} against {bound}");
        }
    }
}

#[test]
fn a_first_moment_keeps_its_sigma_when_the_fiber_reshapes_the_pulse() {
    const TRACES: usize = 250;
    for (spread, bandwidth_ghz) in [(1.0, None), (4.0, Some(0.2)), (10.0, Some(1.0)), (40.0, None)] {
        let scope = Scope { samples: 801, shot: 4.0 * Scope::SHOT, bandwidth_ghz, ..Scope::PAPER };
        let mut rng = random::seeded(6, 0);
        let powers = random::states(4, TRACES, &mut rng).unwrap().mapv(|amplitude| amplitude.norm_sqr());
        let modes = ndarray::Array1::linspace(-0.5 * spread, 0.5 * spread, 4);
        let signal =
            |trace: usize, time: f64| (0..4).map(|mode| powers[[trace, mode]] * gaussian(time - modes[mode])).sum();
        let timing = Timer::new().time(&scope.record(TRACES, &mut rng, signal), scope.start(), INTERVAL).unwrap();
        Scatter::of_delays(&timing, &powers.dot(&modes).to_vec()).assert_true(spread);
        Scatter::of_areas(&timing, &[1.0; TRACES]).assert_true(spread);
    }
}

#[test]
fn traces_on_another_vertical_range_get_their_own_sigma() {
    let mut rng = random::seeded(7, 0);
    let delays = normals(400, 0.1, &mut rng);
    let mut array = Scope::PAPER.record(400, &mut rng, |trace, time| gaussian(time - delays[trace]));
    array.slice_mut(ndarray::s![..;4, ..]).mapv_inplace(|sample| sample + 2e-4 * random::normal(&mut rng));
    for method in METHODS {
        let timing = Timer::new().method(method).time(&array, Scope::PAPER.start(), INTERVAL).unwrap();
        Scatter::of_delays(&timing, &delays).assert_true(method);
        let ratio = readings(&timing)[0].delay_std / readings(&timing)[1].delay_std;
        assert!((ratio / 17_f64.sqrt() - 1.0).abs() < 0.25, "{ratio}");
    }
}

#[test]
fn a_coarse_converter_does_not_put_a_templates_weight_on_the_wings() {
    // The noise is a hundredth of a step, so the quiet samples have none.
    const STEP: f64 = 1.0 / 200.0;
    let mut rng = random::seeded(10, 0);
    let delays = normals(300, 0.2, &mut rng);
    let counts = Scope::PAPER
        .record(300, &mut rng, |k, time| gaussian(time - delays[k]))
        .mapv(|level| (level / STEP).round() as u8);
    let timing = Timer::new().method(TimingMethod::Template).time(&counts, Scope::PAPER.start(), INTERVAL).unwrap();
    // Rounding is then about white, with the variance step²/12.
    let bound = STEP * (INTERVAL * HALF_WIDTH / std::f64::consts::FRAC_PI_2.sqrt() / 12.0).sqrt();
    let scatter = Scatter::of_delays(&timing, &delays);
    assert!(scatter.size < 1.5 * bound, "{scatter:?} against {bound}");
}

#[test]
fn a_wandering_baseline_enters_the_first_moments_sigma() {
    let scope = Scope { samples: 1001, ..Scope::PAPER };
    let mut rng = random::seeded(8, 0);
    let delays = normals(300, 0.1, &mut rng);
    let slopes = normals(300, 1e-7, &mut rng);
    let array = scope.record(300, &mut rng, |k, time| gaussian(3.0 * (time - delays[k])) + slopes[k] * time);
    let timing = Timer::new().time(&array, scope.start(), INTERVAL).unwrap();
    assert!(matches!(timing.warnings(), [TimingWarning::SlowNoise { .. }]), "{:?}", timing.warnings());
    Scatter::of_delays(&timing, &delays).assert_true("slopes");
}

#[test]
fn one_traces_sigmas_equal_the_plain_sums_and_the_scatter() {
    const NOISE: f64 = 1e-3;
    let clean: Vec<f64> = (0..120).map(|k| gaussian(f64::from(k) - 57.0)).collect();
    let simpson = Analyzer::new().quadrature(Quadrature::Simpson);
    for analyzer in
        [Analyzer::new(), simpson.window(10.0, 52.0), simpson.window(2.0, 58.0), simpson.baseline(Baseline::Level(0.0))]
    {
        let analyze = |samples: &[f64]| analyzer.noise(NOISE).analyze(samples, 0.0, 0.5).unwrap();
        let pulse = analyze(&clean);
        // Each sample's influence, by a finite difference.
        let mut squares = [0.0; 2];
        for index in 0..clean.len() {
            let mut moved = clean.clone();
            moved[index] += 1e-6;
            squares[0] += ((analyze(&moved).area() - pulse.area()) * 1e6).powi(2);
            squares[1] += ((analyze(&moved).delay() - pulse.delay()) * 1e6).powi(2);
        }
        assert!((pulse.area_std() / (NOISE * squares[0].sqrt()) - 1.0).abs() < 1e-5, "{analyzer:?}");
        assert!((pulse.delay_std() / (NOISE * squares[1].sqrt()) - 1.0).abs() < 1e-5, "{analyzer:?}");
    }
    let mut rng = random::seeded(9, 0);
    let noisy = |_| {
        let samples: Vec<f32> = clean.iter().map(|level| (level + NOISE * random::normal(&mut rng)) as f32).collect();
        Analyzer::new().analyze_samples(&samples, 0.0, 0.5).unwrap()
    };
    let pulses: Vec<_> = (0..1000).map(noisy).collect();
    let true_area = 0.5 * HALF_WIDTH * std::f64::consts::PI.sqrt();
    let ratio = mean(pulses.iter().map(|pulse| (pulse.area() - true_area).powi(2)))
        / mean(pulses.iter().map(|pulse| pulse.area_std().powi(2)));
    assert!((ratio.sqrt() - 1.0).abs() < 0.08, "{ratio}");
}

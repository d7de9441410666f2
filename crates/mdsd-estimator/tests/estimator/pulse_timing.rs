//! Pulses of other shapes, repeats, warnings and bad input.

use std::sync::atomic::{AtomicUsize, Ordering};

use mdsd_estimator::Schedule;
use mdsd_estimator::pulse::{
    Advice, Analyzer, Error, PulseWarning, Record, Shot, SourceError, Timer, Timing, TimingMethod, TimingWarning,
};
use ndarray::Array2;
use stokes_core::rand::seq::SliceRandom;
use stokes_core::random;

use crate::pulse_scope::{HALF_WIDTH, INTERVAL, Scatter, Scope, gaussian, mean, normals, readings};

fn template() -> Timer {
    Timer::new().method(TimingMethod::Template)
}

fn pulse_warnings(timing: &Timing, trace: usize) -> &[PulseWarning] {
    timing.traces()[trace].signal().unwrap().warnings()
}

fn smooth_step(time: f64) -> f64 {
    0.5 * (1.0 + time.tanh())
}

/// A Gaussian behind an AC coupling.
fn drooping(time: f64) -> f64 {
    gaussian(4.0 * time) - 0.1 * smooth_step(0.5 * time) * (-time / 60.0).exp()
}

#[test]
fn a_template_times_pulses_of_any_shape_with_no_window() {
    type Shape = fn(f64) -> f64;
    let shapes: [(&str, Shape); 6] = [
        ("bipolar", |time| time * gaussian(5.0 * time)),
        ("negative, with a long tail", |time| -smooth_step(2.0 * time) * (-time / 5.0).exp().min(1e3)),
        ("drooping", drooping),
        ("three samples wide", |time| gaussian(25.0 * time)),
        ("square", |time| smooth_step(2.0 * (time + 20.0)) - smooth_step(2.0 * (time - 20.0))),
        ("double", |time| gaussian(5.0 * (time + 4.0)) + 0.7 * gaussian(5.0 * (time - 4.0))),
    ];
    let scope = Scope { thermal: 0.01, ..Scope::PAPER };
    for (name, shape) in shapes {
        let mut rng = random::seeded(1, 0);
        let delays = normals(300, 1.0, &mut rng);
        let array = scope.record(300, &mut rng, |trace, time| 2.0 + shape(time - delays[trace]));
        let timing = template().time(&array, scope.start(), INTERVAL).unwrap();
        assert!((0..300).all(|trace| pulse_warnings(&timing, trace).is_empty()), "{name}: {timing}");
        let slope = |k: i32| (shape(0.01 * f64::from(k + 1)) - shape(0.01 * f64::from(k))) / 0.01;
        let information = 0.01 * (-4500..4500).map(|k| slope(k).powi(2)).sum::<f64>() / INTERVAL;
        let scatter = Scatter::of_delays(&timing, &delays);
        let over_bound = scatter.size * information.sqrt() / scope.thermal;
        scatter.assert_true((name, over_bound));
        assert!(over_bound < 1.15, "{name}: {over_bound}");
    }
}

#[test]
fn a_given_pulse_may_have_its_own_rate_size_and_sign() {
    let scope = Scope { thermal: 1e-3, ..Scope::PAPER };
    let mut rng = random::seeded(2, 0);
    let delays = normals(300, 0.2, &mut rng);
    let array = scope.record(300, &mut rng, |trace, time| gaussian(time - delays[trace]));
    for interval in [0.03, 0.2, 1.5] {
        let samples = (0..(90.0 / interval) as usize).map(|k| 5.0 - 3.0 * gaussian(k as f64 * interval - 41.3));
        let timer = Timer::new().template(Record::new(samples, 100.0, interval).unwrap());
        let timing = timer.time(&array, scope.start(), INTERVAL).unwrap();
        let scatter = Scatter::of_delays(&timing, &delays);
        scatter.assert_true(interval);
        let offset = mean(readings(&timing).iter().zip(&delays).map(|(reading, delay)| reading.delay - delay));
        assert!(offset.abs() < 0.5 * scatter.size, "{interval}: {offset}");
    }
    let flat = Timer::new().template(Record::new([1.0; 50], 0.0, 1.0).unwrap());
    assert_eq!(flat.time(&array, 0.0, INTERVAL), Err(Error::NoTemplate));
}

#[test]
fn droop_warns_a_first_moment_and_wings_do_not() {
    let mut rng = random::seeded(3, 0);
    let array = Scope::PAPER.record(2, &mut rng, |trace, time| drooping(time - trace as f64));
    let alone = Analyzer::new().analyze(array.row(0).as_slice().unwrap(), 0.0, INTERVAL).unwrap();
    assert!(alone.warnings().contains(&PulseWarning::BaselineDiffers));
    assert!(
        pulse_warnings(&Timer::new().time(&array, 0.0, INTERVAL).unwrap(), 1).contains(&PulseWarning::BaselineDiffers)
    );

    // Over 50 ns the quiet samples lie on the wings. Their mean is 0.8 % of the peak, which over the
    // window is 2.3 % of the area, and the window's ends lose 0.5 % of each delay.
    let scope = Scope { samples: 251, ..Scope::PAPER };
    let delays = normals(30, 0.1, &mut rng);
    let array = scope.record(30, &mut rng, |trace, time| gaussian(time - delays[trace]));
    let timing = Timer::new().time(&array, scope.start(), INTERVAL).unwrap();
    assert!((0..30).all(|trace| pulse_warnings(&timing, trace).is_empty()));
    let [TimingWarning::MomentScale { error, .. }] = timing.warnings() else { panic!("{timing}") };
    assert!((error - 0.018).abs() < 0.002, "{error}");
}

#[test]
fn a_templates_bias_is_in_its_sigma() {
    for spread in [0.3, 0.8, 2.0, 6.0] {
        // Two modes, with all the splits of the power between them.
        let shares: Vec<f64> = (0..=40).map(|k| f64::from(k) / 40.0).collect();
        let signal = |k: usize, time: f64| (1.0 - shares[k]) * gaussian(time) + shares[k] * gaussian(time - spread);
        let array = Scope::PAPER.record(41, &mut random::seeded(4, 0), signal);
        let timing = template().time(&array, Scope::PAPER.start(), INTERVAL).unwrap();
        let scatter = Scatter::of_delays(&timing, &shares.iter().map(|share| share * spread).collect::<Vec<_>>());
        assert!((0.5..1.5).contains(&scatter.over_stated), "{spread}: {scatter:?}");
        assert_eq!(timing.warnings(), [], "{spread}");
    }
}

#[test]
fn reshaped_pulses_do_not_spoil_the_others() {
    const TRACES: usize = 400;
    let scope = Scope { samples: 1001, ..Scope::PAPER };
    for gap in [0.5, 1.5, 3.0].map(|widths| widths * HALF_WIDTH) {
        let late = |trace: usize, is_mixed: bool| {
            if is_mixed && trace.is_multiple_of(5) { 0.2 + 0.6 * trace as f64 / TRACES as f64 } else { 0.0 }
        };
        let time = |is_mixed: bool| {
            let signal = |k: usize, time: f64| {
                (1.0 - late(k, is_mixed)) * gaussian(time) + late(k, is_mixed) * gaussian(time - gap)
            };
            readings(
                &template()
                    .time(&scope.record(TRACES, &mut random::seeded(6, 0), signal), scope.start(), INTERVAL)
                    .unwrap(),
            )
        };
        let [mixed, clean] = [true, false].map(time);
        let alike = || (0..TRACES).filter(|trace| !trace.is_multiple_of(5));
        let [scatter, limit] =
            [&mixed, &clean].map(|all| ndarray::Array1::from_iter(alike().map(|trace| all[trace].delay)).std(1.0));
        assert!(
            scatter < 1.05 * limit && alike().all(|trace| mixed[trace].delay_std < 1.3 * limit),
            "{gap}: {scatter} {limit} {:?}",
            mixed[1]
        );
        let miss = |trace: usize| {
            (mixed[trace].delay - mixed[1].delay - late(trace, true) * gap).abs() / mixed[trace].delay_std
        };
        assert!((0..TRACES).step_by(5).all(|trace| miss(trace) < 6.0), "{gap}");
    }
}

#[test]
fn the_first_moment_advises_a_template_only_where_it_gains() {
    let advice = |scope: Scope| {
        let array = scope.record(30, &mut random::seeded(5, 0), |_, time| gaussian(time));
        Timer::new().time(&array, scope.start(), INTERVAL).unwrap().advice().to_vec()
    };
    // Over a window W a moment's variance is σ²Δt W³/(12π T₀²), and a template's is σ²Δt T₀/√(π/2).
    let expected = 10.0 * (1e3 / (12.0 * std::f64::consts::PI) * std::f64::consts::FRAC_PI_2.sqrt()).log10();
    let [Advice::UseTemplate { gain_db, .. }] = advice(Scope::PAPER)[..] else { panic!("no advice") };
    assert!((gain_db - expected).abs() < 0.3, "{gain_db} is not {expected}");
    assert_eq!(advice(Scope { shot: 30.0 * Scope::SHOT, ..Scope::PAPER }), []);
}

#[test]
fn repeats_add_jitter_to_sigma_and_not_drift() {
    const STATES: usize = 120;
    let scope = Scope { samples: 101, thermal: 1e-3, ..Scope::PAPER };
    let mut rng = random::seeded(6, 0);
    let mut shuffled = || {
        let mut pass: Vec<usize> = (0..STATES).collect();
        pass.shuffle(&mut rng);
        pass
    };
    let orders = [
        ("in a row", (0..3 * STATES).map(|k| k / 3).collect::<Vec<_>>()),
        ("passes", (0..3 * STATES).map(|k| k % STATES).collect()),
        ("shuffled passes", [shuffled(), shuffled(), shuffled()].concat()),
        ("a monitor", (0..6 * STATES).map(|k| if k % 3 == 0 { 0 } else { k }).collect()),
    ];
    for (name, states) in orders {
        let count = states.len();
        for jitter in [0.0, 0.005] {
            // The drift is fifty times the traces' σ of 0.56 ps.
            let drift = |k: usize| 0.025 * k as f64 / count as f64 + 0.003 * (5.0 * k as f64 / count as f64).sin();
            let truths: Vec<f64> = (0..count).map(|k| 0.05 * (states[k] as f64).cos() + drift(k)).collect();
            let jitters = normals(count, jitter, &mut rng);
            let energies = normals(count, 2.0 * jitter, &mut rng);
            let signal = |k: usize, time: f64| energies[k].exp() * gaussian(5.0 * (time - truths[k] - jitters[k]));
            let alone = template().time(&scope.record(count, &mut rng, signal), scope.start(), INTERVAL).unwrap();
            let timing = alone.with_repeats(&states).unwrap();
            let has_warning =
                timing.warnings().iter().any(|warning| matches!(warning, TimingWarning::RepeatsScatter { .. }));
            assert_eq!(has_warning, jitter > 0.0, "{name}");
            // Some hundred contrasts give σ to about 8 %.
            for scatter in [Scatter::of_delays(&timing, &truths), Scatter::of_areas(&timing, &vec![1.0; count])] {
                assert!((scatter.over_stated - 1.0).abs() < 0.25, "{name}, {jitter}: {scatter:?}");
            }
        }
    }
}

#[test]
fn a_jump_after_a_pause_and_a_steep_drift_are_not_taken_for_jitter() {
    let scope = Scope { thermal: 1e-3, ..Scope::PAPER };
    let schedule = Schedule::builder(&special_sets::full_sic(8).unwrap()).monitors(3).build().unwrap();
    let states = schedule.states();
    for (jump, ramp) in [(0.03, 0.0), (0.0, 0.001)] {
        let delay = |k: usize| 0.05 * (states[k] as f64).cos() + ramp * k as f64 + if k > 40 { jump } else { 0.0 };
        let traces = scope.record(states.len(), &mut random::seeded(8, 0), |k, time| gaussian(5.0 * (time - delay(k))));
        let timing = template().time(&traces, scope.start(), INTERVAL).unwrap().with_repeats(states).unwrap();
        let scatter = Scatter::of_delays(&timing, &(0..states.len()).map(delay).collect::<Vec<_>>());
        assert!((scatter.over_stated - 1.0).abs() < 0.25, "{jump}, {ramp}: {scatter:?}");
    }
}

#[test]
fn odd_traces_are_named_and_do_not_spoil_the_others() {
    let scope = Scope { thermal: 1e-3, ..Scope::PAPER };
    let signal = |trace: usize, time: f64| match trace {
        0 => 0.0,
        1 => gaussian(2.0 * (time - 48.0)),
        2 => gaussian(2.0 * time) + 0.5 * gaussian(6.0 * (time - 8.0)),
        _ => gaussian(2.0 * time),
    };
    let mut array = scope.record(300, &mut random::seeded(7, 0), signal);
    array.row_mut(3).mapv_inplace(|sample| sample.min(0.9));
    array.row_mut(4).fill(0.25);
    let timing = template().time(&array, scope.start(), INTERVAL).unwrap();
    use PulseWarning::*;
    for (trace, warning) in [NoClearPulse, CutByWindow, UnlikeTemplate, Clipped].into_iter().enumerate() {
        assert!(pulse_warnings(&timing, trace).contains(&warning), "{trace}: {:?}", timing.traces()[trace]);
    }
    assert_eq!(timing.traces()[4].reading(), None);
    let others = timing.traces()[5..].iter().map(|trace| trace.reading().unwrap());
    let offset = mean(others.clone().map(|reading| reading.delay));
    let ratio = mean(others.map(|reading| ((reading.delay - offset) / reading.delay_std).powi(2))).sqrt();
    assert!((ratio - 1.0).abs() < 0.15, "{ratio}");
}

#[test]
fn a_source_is_read_once_and_the_threads_change_nothing() {
    let scope = Scope { samples: 61, thermal: 0.01, ..Scope::PAPER };
    let array =
        scope.record(1000, &mut random::seeded(8, 0), |trace, time| gaussian(8.0 * time - 0.001 * trace as f64));
    let reads = AtomicUsize::new(0);
    let read = |part: usize| -> Result<Vec<Shot>, Error> {
        reads.fetch_add(1, Ordering::Relaxed);
        (2 * part..2 * part + 2)
            .map(|row| Ok(Shot::new(Record::new(array.row(row).to_vec(), 0.0, INTERVAL)?)))
            .collect()
    };
    let [one, many] = [1, 7].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| template().time_source(500, read).unwrap())
    });
    assert_eq!(reads.into_inner(), 2 * 500);
    assert_eq!(one, many);
    assert!(one.traces().iter().enumerate().all(|(row, trace)| trace.part() == row / 2));
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let mut array = Scope::PAPER.record(3, &mut random::seeded(9, 0), |_, time| gaussian(time));
    let timing = Timer::new().time(&array, 0.0, 1.0).unwrap();
    assert!(matches!(timing.with_repeats([1, 2]), Err(Error::Length { expected: 3, found: 2, .. })));
    assert!(matches!(Timer::new().time(&array, 0.0, 0.0), Err(Error::Parameter { .. })));
    assert!(matches!(Timer::new().time(&Array2::<f32>::zeros((0, 9)), 0.0, 1.0), Err(Error::TooShort { .. })));
    assert_eq!(template().time(&Array2::<u8>::ones((3, 99)), 0.0, 1.0), Err(Error::NoTemplate));
    let fewer = array.slice(ndarray::s![..2, ..]);
    assert!(matches!(Timer::new().time_with_reference(&array, fewer, 0.0, 1.0), Err(Error::Length { .. })));

    let at_rates = |part: usize| {
        Record::new(array.row(part).to_vec(), 0.0, [1.0, 1.0, 2.0][part]).map(|record| vec![Shot::new(record)])
    };
    assert!(matches!(template().time_source(3, at_rates), Err(SourceError::Trace { part: 2, .. })));
    assert_eq!(pulse_warnings(&Timer::new().time_source(3, at_rates).unwrap(), 2), [PulseWarning::OtherSampleRate]);
    array[[2, 7]] = f64::NAN;
    assert!(matches!(Timer::new().time(&array, 0.0, 1.0), Err(Error::Value { index: 1009, .. })));
}

#[test]
fn no_small_or_strange_array_gives_a_panic_or_a_nan() {
    let mut rng = random::seeded(10, 0);
    let kinds: [fn(f64, f64) -> f64; 6] = [
        |_, noise| noise,
        |_, noise| 1e90 * noise.round(),
        |time, _| time,
        |time, noise| 1e-90 * (gaussian(9.0 * time) + 0.01 * noise),
        |time, _| f64::from(time == 0.0),
        |time, noise| f64::from(time > 3.0 * noise),
    ];
    for (kind, samples) in (0..kinds.len()).flat_map(|kind| [0, 1, 2, 3, 5, 9, 12, 18, 25, 64, 170].map(|n| (kind, n)))
    {
        for (traces, timer) in [1, 2, 6].into_iter().flat_map(|traces| [(traces, Timer::new()), (traces, template())]) {
            let sample =
                |(_, k): (usize, usize)| kinds[kind](k as f64 - (samples / 2) as f64, random::normal(&mut rng));
            let result = timer.time(&Array2::from_shape_fn((traces, samples), sample), 0.0, 1.0);
            assert!(result.is_ok() || samples < 2 || result == Err(Error::NoTemplate), "{result:?}");
            let Ok(timing) = result.and_then(|timing| timing.with_repeats(vec![0; traces])) else { continue };
            for reading in timing.traces().iter().filter_map(|trace| trace.reading()) {
                let numbers = [reading.delay, reading.delay_std, reading.area, reading.area_std];
                assert!(numbers.iter().all(|number| number.is_finite()), "{kind} {traces} × {samples}: {timing}");
            }
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_timing_is_shown_and_serialized() {
    let array = Scope::PAPER.record(3, &mut random::seeded(11, 0), |_, time| gaussian(time - 2.5));
    let timing = Timer::new().time(&array, Scope::PAPER.start(), INTERVAL).unwrap();
    let json = serde_json::to_value(&timing).unwrap();
    assert!((json["traces"][2]["reading"]["delay"].as_f64().unwrap() - 2.5).abs() < 0.002);
    assert!(json["advice"][0]["kind"] == "use_template" && json["traces"][0]["signal"]["polarity"] == "positive");
    assert!(timing.to_string().contains("trace 2: delay 2.") && timing.to_string().contains("advice: the template"));
}

//! Every kind of warning about traces: a case that raises it, and one nearby that does not.

use mdsd_estimator::pulse::{Record, Shot, Timer, Timing, TimingMethod};
use ndarray::Array2;
use stokes_core::random;

use crate::pulse_scope::{INTERVAL, Scope, gaussian, normals};
use crate::variants;

const NOISY: Scope = Scope { thermal: 1e-3, ..Scope::PAPER };

fn record(scope: Scope, traces: usize, signal: impl Fn(usize, f64) -> f64) -> Array2<f64> {
    scope.record(traces, &mut random::seeded(1, 0), signal)
}

fn time(method: TimingMethod, traces: &Array2<f64>) -> Timing {
    Timer::new().method(method).time(traces, 0.0, INTERVAL).unwrap()
}

/// Sixty narrow pulses, of which the first is `odd`.
fn with_odd_one(method: TimingMethod, odd: impl Fn(f64) -> f64) -> Timing {
    time(method, &record(NOISY, 60, |trace, time| if trace == 0 { odd(time) } else { gaussian(2.0 * time) }))
}

/// The timing that raises this kind if it `is_wrong`, and otherwise its neighbor.
fn case(kind: &str, is_wrong: bool) -> Timing {
    use TimingMethod::{Moment, Template};
    let number = |wrong: f64, right: f64| if is_wrong { wrong } else { right };
    let count = |wrong: usize, right: usize| if is_wrong { wrong } else { right };
    let draws = |size: f64| normals(200, size, &mut random::seeded(2, 0));
    match kind {
        "Clipped" => {
            time(Moment, &record(NOISY, 3, |_, time| gaussian(time)).mapv(|sample| sample.min(number(0.9, 1.0))))
        }
        "CutByWindow" => with_odd_one(Template, |time| gaussian(2.0 * (time - number(47.0, 30.0)))),
        "NoClearPulse" => with_odd_one(Template, |time| number(1e-4, 1e-2) * gaussian(2.0 * time)),
        "BaselineDiffers" => {
            with_odd_one(Moment, |time| gaussian(2.0 * time) - number(1e-2, 1e-4) * f64::from(time > 0.0))
        }
        "UnlikeTemplate" => {
            with_odd_one(Template, |time| gaussian(2.0 * time) + number(0.5, 0.05) * gaussian(6.0 * (time - 8.0)))
        }
        "OtherSampleRate" => {
            let traces = record(NOISY, 3, |_, time| gaussian(time));
            let interval = |part: usize| if part == 2 { number(1.1, 1.0) } else { 1.0 };
            let read = |part: usize| {
                Record::new(traces.row(part).to_vec(), 0.0, interval(part)).map(|own| vec![Shot::new(own)])
            };
            Timer::new().time_source(3, read).unwrap()
        }
        "MomentScale" => {
            let delays = draws(0.1);
            time(
                Moment,
                &record(Scope { samples: count(251, 501), ..Scope::PAPER }, 30, |trace, time| {
                    gaussian(time - delays[trace])
                }),
            )
        }
        "SlowNoise" => {
            let [delays, tilts] = [(3, 0.1), (4, number(1e-7, 1e-9))]
                .map(|(seed, size)| normals(200, size, &mut random::seeded(seed, 0)));
            let tilted = |trace: usize, time: f64| gaussian(3.0 * (time - delays[trace])) + tilts[trace] * time;
            time(Moment, &record(Scope { samples: 1001, ..Scope::PAPER }, 200, tilted))
        }
        "RepeatsScatter" => {
            let jitters = draws(number(3e-3, 3e-4));
            let timing = time(Template, &record(NOISY, 200, |trace, time| gaussian(2.0 * (time - jitters[trace]))));
            timing.with_repeats((0..200).map(|trace| trace / 4)).unwrap()
        }
        "ShapesDiffer" => {
            let widths = draws(number(0.1, 1e-5));
            let scope = Scope { samples: 301, bandwidth_ghz: Some(0.1), ..Scope::PAPER };
            time(Moment, &record(scope, 6, |trace, time| gaussian(time / (1.0 + widths[trace]))))
        }
        "LongCorrelation" => {
            // A baseline that tilts anew in each trace is correlated over the whole record.
            let tilts = draws(number(2e-6, 1e-8));
            time(Moment, &record(Scope::PAPER, 200, |trace, time| gaussian(2.0 * time) + tilts[trace] * time))
        }
        "UncertainNoise" => {
            time(Moment, &record(Scope { samples: 15, ..NOISY }, count(2, 6), |_, time| gaussian(33.0 * time)))
        }
        _ => panic!("{kind} has no case here"),
    }
}

#[test]
fn each_kind_is_raised_by_its_cause_and_not_nearby() {
    let of_pulses = variants(include_str!("../../../pulse-timing/src/outcome.rs"), "PulseWarning");
    let of_timings = variants(include_str!("../../../pulse-timing/src/timing.rs"), "TimingWarning");
    let mut faults = Vec::new();
    for kind in of_pulses.into_iter().chain(of_timings) {
        for is_wrong in [true, false] {
            let timing = case(kind, is_wrong);
            let pulses = timing.traces().iter().filter_map(|trace| trace.signal());
            let raised =
                format!("{:?} {:?}", timing.warnings(), Vec::from_iter(pulses.flat_map(|pulse| pulse.warnings())));
            if raised.contains(kind) != is_wrong {
                faults.push(format!("{kind}, {is_wrong}: {raised}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

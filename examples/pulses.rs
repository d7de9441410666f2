//! The paper's Fig. 1(b): a Gaussian pulse before and after the fiber, with T₀ and τ_g.

use std::f64::consts::{E, PI};
use std::ops::RangeInclusive;

use fiber_sim::{Channel, Fiber, GaussianPulse, Propagation, Receiver};
use figures::{Figures, Result, compare};
use mdsd_estimator::pulse::Analyzer;
use mdsd_plot::{Axis, Chart, Series};

const CARRIER_THZ: f64 = 193.4;
const HALF_WIDTH_NS: f64 = 10.0;
const SHOWN_NS: RangeInclusive<f64> = -30.0..=55.0;

pub fn main() -> Result {
    let figures = Figures::begin("The input and output pulse");
    // Delays far above a real fiber's, so that the shift can be seen.
    let fiber = Fiber::builder(4).section_delay_ps(100.0).common_delay_ps(24_000.0).seed(2).build()?;
    let set = special_sets::optimal(4)?;
    let pulse = GaussianPulse::new(1.0 / (PI.sqrt() * HALF_WIDTH_NS), HALF_WIDTH_NS * 1e-9)?;
    let receiver = Receiver::new().window_s(140e-9).center_s(12e-9);
    let times: Vec<f64> =
        (0..receiver.samples()).map(|k| (receiver.start_s() + k as f64 * receiver.interval_s()) * 1e9).collect();
    let input: Vec<f64> = times.iter().map(|time| pulse.power_w(time * 1e-9)).collect();
    let output = Propagation::new(&fiber, CARRIER_THZ, pulse, &receiver)?.output_power(set.states().row(0))?;

    let arrival = Analyzer::new().analyze(&output, times[0], times[1] - times[0])?;
    let narrowband = fiber.readings(CARRIER_THZ, set.states())?.delays_ps()[0] / 1e3;
    compare(
        "τ_g as the output's first moment, ns",
        format!("{:.4}", arrival.delay()),
        &format!("{narrowband:.4} (by its narrowband formula)"),
    );
    compare("energy of the output pulse", format!("{:.4}", arrival.area()), "1");

    let peak = pulse.power_w(0.0);
    let delay = arrival.delay();
    let shown = |powers: Vec<f64>| times.iter().copied().zip(powers).filter(|(time, _)| SHOWN_NS.contains(time));
    // A point that is not a number lifts the pen.
    let gap = (f64::NAN, f64::NAN);
    let guides = [
        (0.0, 0.0),
        (0.0, 1.1 * peak),
        (delay, 1.1 * peak),
        (delay, 0.0),
        gap,
        (-HALF_WIDTH_NS, peak / E),
        (0.0, peak / E),
    ];
    let chart = Chart::new(
        "A pulse of unit energy, before and after the fiber",
        Axis::linear("Time (ns)"),
        Axis::linear("Power (1/ns)").range(0.0, 1.25 * peak),
    )
    .series(Series::line("input", shown(input)).color(4))
    .series(Series::line("output", shown(output)).color(0))
    .series(Series::dashed("", guides).color(6))
    .series(Series::text("T₀", (-0.45 * HALF_WIDTH_NS, 1.14 * peak / E)))
    .series(Series::text(format!("group delay τg = {delay:.2} ns"), (0.5 * delay, 1.16 * peak)));
    figures.save("pulses", &chart)
}

//! The paper's "Numerical quadrature accuracy": a delay of 0.1 ps from a 10 ns pulse, against the
//! integration window and the ADC's bits.

use fiber_sim::{GaussianPulse, Receiver};
use figures::{Figures, Result, compare};
use mdsd_estimator::pulse::{Analyzer, Baseline, Quadrature};
use mdsd_plot::{Axis, Chart, Series};
use stokes_core::rand::Rng;
use stokes_core::random;

const DELAY_S: f64 = 0.1e-12;
const PEAK_W: f64 = 10e-3;
const PAPER_RULE: Quadrature = Quadrature::SimpsonThreeEighths;

/// The error of the delay from the average of `traces` traces, in percent.
fn error(receiver: &Receiver, rule: Quadrature, traces: usize, rng: &mut impl Rng) -> Result<f64> {
    let pulse = GaussianPulse::new(PEAK_W, 10e-9)?;
    let start = receiver.start_s();
    let interval = receiver.interval_s();
    let powers: Vec<f64> =
        (0..receiver.samples()).map(|k| pulse.power_w(start + k as f64 * interval - DELAY_S)).collect();
    let mut sum = vec![0.0; powers.len()];
    for _ in 0..traces {
        sum.iter_mut().zip(receiver.detect(&powers, rng)?).for_each(|(sum, current)| *sum += current);
    }
    let delay = Analyzer::new().quadrature(rule).baseline(Baseline::Level(0.0)).analyze(&sum, start, interval)?.delay();
    Ok(100.0 * (delay / DELAY_S - 1.0))
}

/// The rms error over full scales from 1 to 1.25 times the peak. Several traces are each dithered by
/// noise of half a step.
fn rounding_error(bits: u32, rule: Quadrature, traces: usize, scales: u32) -> Result<f64> {
    let mut square = 0.0;
    let mut rng = random::seeded(1, bits.into());
    for scale in 0..scales {
        let top = PEAK_W * (1.0 + 0.25 * (f64::from(scale) + 0.5) / f64::from(scales));
        let dither = if traces > 1 { 0.5 * top / f64::from(bits).exp2() } else { 0.0 };
        let per_density = Receiver::new().noise_equivalent_power(1.0).sample_noise_a();
        let receiver = Receiver::new().noise_equivalent_power(dither / per_density).adc(bits, -4.0 * dither, top);
        square += error(&receiver, rule, traces, &mut rng)?.powi(2);
    }
    Ok((square / f64::from(scales)).sqrt())
}

pub fn main() -> Result {
    let figures = Figures::begin("Quadrature and ADC bits");
    let ideal = |window_ns: f64, rule| {
        let receiver = Receiver::new().noise_equivalent_power(0.0).window_s(window_ns * 1e-9);
        error(&receiver, rule, 1, &mut random::seeded(0, 0)).map(f64::abs)
    };
    let y = || Axis::log("Error of a 0.1 ps delay (%)");
    let windows_ns = || (30..=80).step_by(5).map(f64::from);
    let by_window = |rule| windows_ns().map(|window| Ok((window, ideal(window, rule)?))).collect::<Result<Vec<_>>>();
    let chart =
        Chart::new("Truncation: 5 GSa/s, no noise and no rounding", Axis::linear("Integration window (ns)"), y())
            .series(Series::line("trapezoid", by_window(Quadrature::Trapezoid)?))
            .series(Series::markers("Simpson's 3/8", by_window(PAPER_RULE)?));
    figures.save("quadrature_window", &chart)?;

    let scales = figures.size(4, 200, 2000);
    let traces = figures.size(10, 1000, 1000);
    let mut chart = Chart::new("Rounding: a 50 ns window", Axis::integer("ADC bits"), y());
    for (label, rule, traces) in [
        ("trapezoid", Quadrature::Trapezoid, 1),
        ("Simpson's 3/8", PAPER_RULE, 1),
        ("3/8, 1000 dithered traces", PAPER_RULE, traces),
    ] {
        let point = |bits: u32| Ok((f64::from(bits), rounding_error(bits, rule, traces, scales)?));
        chart = chart.series(Series::markers(label, (10..=24).step_by(2).map(point).collect::<Result<Vec<_>>>()?));
    }
    let chart = chart.series(Series::dashed("1 %", [(10.0, 1.0), (24.0, 1.0)]).color(6));
    compare("error with no rounding, %", format!("{:.2}", ideal(50.0, PAPER_RULE)?), "under 1");
    compare(
        "rms error at 16 bits, one trace, %",
        format!("{:.1}", rounding_error(16, PAPER_RULE, 1, scales)?),
        "under 1",
    );
    compare(
        &format!("rms error at 16 bits, {traces} dithered traces, %"),
        format!("{:.2}", rounding_error(16, PAPER_RULE, traces, scales)?),
        "under 1",
    );
    figures.save("quadrature_bits", &chart)
}

//! Beyond the paper: delay and loss of a lossy fiber in one pass over frequency, with no equalizer.

use fiber_sim::{Channel, Fiber, Truth};
use figures::{Figures, Result};
use mdsd_estimator::{Estimator, Sweep};
use mdsd_plot::{Axis, Chart, Series};
use stokes_core::random;

const MODES: usize = 4;
const CARRIER_THZ: f64 = 193.4;
const STEP_GHZ: f64 = 1.0;
const SIGMA_PS: f64 = 0.3;
const SIGMA_POWER: f64 = 3e-4;

pub fn main() -> Result {
    let figures = Figures::begin("Delay and loss over a sweep");
    let offsets: Vec<f64> = (0..figures.size(10, 201, 201)).map(|step| STEP_GHZ * f64::from(step)).collect();
    let frequencies: Vec<f64> = offsets.iter().map(|offset| CARRIER_THZ + offset / 1e3).collect();
    let (set, fiber) = (special_sets::auto(MODES)?, Fiber::builder(MODES).section_mdl_db(0.45).seed(3).build()?);
    let estimator = Estimator::new(&set)?.with_sigma(SIGMA_PS)?.with_power_sigma(SIGMA_POWER)?;
    let mut rng = random::seeded(1, 0);
    let mut measure = |&frequency: &f64| {
        let exact = fiber.readings(frequency, set.all_states())?;
        let delays = exact.delays_ps().mapv(|delay| delay + SIGMA_PS * random::normal(&mut rng));
        let powers = exact.powers().mapv(|power| power + SIGMA_POWER * random::normal(&mut rng));
        Ok(estimator.pulses(&delays, &powers)?)
    };
    let fits: Vec<_> = frequencies.iter().map(&mut measure).collect::<Result<_>>()?;
    let sweep = Sweep::one_pass(&frequencies, &fits)?;
    let truths: Vec<Truth> =
        frequencies.iter().map(|&frequency| fiber.truth(frequency)).collect::<fiber_sim::Result<_>>()?;

    let x = || Axis::linear("Frequency above 193.4 THz (GHz)");
    let true_line = |label, get: &dyn Fn(&Truth) -> f64| {
        Series::line(label, offsets.iter().copied().zip(truths.iter().map(get))).color(7)
    };
    let shown = || (2..offsets.len()).step_by(5);
    let mut delays =
        Chart::new("DMGDs of a lossy four-mode fiber, with standard errors", x(), Axis::linear("DMGD (ps)"));
    let mut square = 0.0;
    for mode in 0..MODES {
        let mut errors = Vec::new();
        for (point, truth) in sweep.points().iter().zip(&truths) {
            let error = point.error_bars()?.ok_or("the noise is unknown")?.delays()[mode];
            square += ((point.delays()[mode] - truth.dmgd_ps()[mode]) / error).powi(2);
            errors.push(error);
        }
        let estimates = Series::markers(
            format!("mode {}", mode + 1),
            shown().map(|k| (offsets[k], sweep.points()[k].delays()[mode])),
        );
        delays = (delays.series(true_line(if mode == 0 { "true" } else { "" }, &|truth| truth.dmgd_ps()[mode])))
            .series(estimates.errors(shown().map(|k| errors[k])).color(mode));
    }
    println!(
        "DMGD error over its error bar, rms: {:.2}, which should be 1 (not in the paper)",
        (square / (MODES * offsets.len()) as f64).sqrt()
    );
    figures.save("sweep_delays", &delays)?;

    let losses: Vec<_> = shown().map(|k| fits[k].powers().loss()).collect::<mdsd_estimator::Result<_>>()?;
    let estimates = shown().zip(&losses).map(|(k, loss)| (offsets[k], loss.mdl_db().unwrap_or(f64::NAN)));
    let errors = losses.iter().map(|loss| loss.mdl_std_db().unwrap_or(f64::NAN));
    let loss =
        Chart::new("Its mode-dependent loss", x(), Axis::linear("MDL (dB)")).series(true_line("true", &Truth::mdl_db));
    figures.save("sweep_loss", &loss.series(Series::markers("estimated", estimates).errors(errors).color(0)))
}

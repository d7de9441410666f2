//! The paper's "Thermal noise significance": the error of the MD vector against the number of modes.

use figures::{Figures, Result, compare, over_modes};
use mdsd_estimator::{Estimator, ReceiverNoise, paper_mean_squared_error};
use mdsd_plot::{Axis, Chart, Series};
use special_sets::closed_form;

pub fn main() -> Result {
    let figures = Figures::begin("Thermal noise against N");
    let receiver = ReceiverNoise::new(10e-12).window_s(50e-9).pulse(10e-3, 10e-9);
    let sigma_ps = receiver.thermal_only()?.sigma_ps();
    compare("noise of one delay, ps", format!("{sigma_ps:.3}"), "about 0.1");
    compare("the same with shot noise, ps", format!("{:.3}", receiver.first_moment()?.sigma_ps()), "leaves it out");
    compare("the same by a template, ps", format!("{:.3}", receiver.template()?.sigma_ps()), "leaves it out");
    let hundred = paper_mean_squared_error(&special_sets::optimal(100)?, sigma_ps)?.sqrt();
    compare("error of the MD vector at N = 100, ps", format!("{hundred:.1}"), "about 10");

    let from_cost =
        |modes: usize, cost: f64| Result::Ok(2.0 * stokes_core::normalization(modes)?.powi(2) * sigma_ps * cost.sqrt());
    let yang_nolan = over_modes(2..=110, |n| from_cost(n, closed_form::yang_nolan_cost(n)?))?;
    let optimal = over_modes(2..=110, |n| from_cost(n, closed_form::optimal(n, Default::default())?.cost()))?;
    let mut vector_errors = Vec::new();
    let mut dmgd_errors = Vec::new();
    for modes in [2, 3, 4, 6, 12, 20, 30, 42, 72, 110].into_iter().take(figures.size(4, 10, 10)) {
        let budget = Estimator::new(&special_sets::optimal(modes)?)?.with_sigma(sigma_ps)?.budget()?;
        vector_errors.push((modes as f64, budget.md_vector_error()));
        dmgd_errors.push((modes as f64, budget.dmgd_error()));
    }
    let chart = Chart::new(
        "Thermal noise: 10 pW/√Hz, 50 ns, 10 mW",
        Axis::log("Modes N"),
        Axis::log("Root mean square error (ps)"),
    )
    .series(Series::line("MD vector, Yang–Nolan", yang_nolan))
    .series(Series::line("MD vector, optimal set", optimal))
    .series(Series::markers("the same by least squares", vector_errors).color(1))
    .series(Series::markers("one DMGD, optimal set", dmgd_errors).color(2))
    .series(Series::dashed("one reading", [(2.0, sigma_ps), (110.0, sigma_ps)]).color(6));
    figures.save("thermal_noise", &chart)
}

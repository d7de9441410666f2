//! The paper's noise penalty against N, with the optimizers' results over the closed forms.

use figures::{Figures, Result, compare, over_modes};
use launch_opt::{Method, Optimizer};
use mdsd_plot::{Axis, Chart, Series};
use special_sets::{Branch, closed_form};
use stokes_core::random;

pub fn main() -> Result {
    let figures = Figures::begin("Penalty against N");
    let sizes =
        figures.size(vec![3, 4, 12], vec![2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 25, 30, 35, 40], (2..=40).collect());
    let from_sic = |method, modes| {
        Result::Ok(Optimizer::new().method(method).max_iterations(3000).run(&special_sets::sic(modes)?)?.penalty_db())
    };
    let descents = over_modes(sizes.iter().copied(), |modes| from_sic(Method::Lbfgs, modes))?;
    let returns = over_modes(sizes.iter().copied().filter(|&modes| modes > 10), |modes| {
        let start = launch_opt::perturbed(&special_sets::optimal(modes)?, 0.01, &mut random::seeded(1, 0))?;
        Result::Ok(Optimizer::new().gradient_tolerance(1e-4).run(&start)?.penalty_db())
    })?;
    let few = |sizes: [usize; 3]| sizes.into_iter().take(figures.size(1, 3, 3));
    let projected = over_modes(few([3, 7, 11]), |modes| from_sic(Method::Projected, modes))?;
    let hyperspherical = over_modes(few([4, 9, 13]), |modes| from_sic(Method::Hyperspherical, modes))?;

    let optimum = |modes, branch| closed_form::optimal(modes, branch).map(|spectrum| spectrum.penalty_db());
    let yang_nolan = |modes: usize| {
        closed_form::yang_nolan_cost(modes).map(|cost| 10.0 * (cost / (modes * modes - 1) as f64).log10())
    };
    for (modes, paper) in [(4, "0.517"), (30, "0.07"), (40, "0.046")] {
        if let Some((_, penalty)) = descents.iter().find(|point| point.0 == modes as f64) {
            compare(&format!("N = {modes}: descent from the SIC, dB"), format!("{penalty:.6}"), paper);
        }
        compare(&format!("N = {modes}: our closed form, dB"), format!("{:.6}", optimum(modes, Branch::Best)?), paper);
    }
    compare("N = 40: SIC, dB", format!("{:.3}", closed_form::sic(40)?.penalty_db()), "tends to 3");
    compare("N = 40: MUB formula, dB", format!("{:.3}", closed_form::mub(40)?.penalty_db()), "tends to 3");
    compare("N = 40: Yang–Nolan, dB", format!("{:.3}", yang_nolan(40)?), "tends to 6");

    let with_optima = |chart: Chart| {
        Result::Ok(
            chart
                .series(
                    Series::line("the paper's optimum", over_modes(2..=40, |n| optimum(n, Branch::Attenuated))?)
                        .color(6),
                )
                .series(Series::line("our optimum", over_modes(2..=40, |n| optimum(n, Branch::Best))?).color(1))
                .series(Series::markers("L-BFGS from the SIC", descents.clone()).color(6)),
        )
    };
    let chart = |title| Chart::new(title, Axis::integer("Modes N"), Axis::linear("Noise penalty (dB)"));
    let all = chart("Noise penalty of the launch sets")
        .series(Series::line("Yang–Nolan", over_modes(2..=40, yang_nolan)?).color(0))
        .series(Series::line("SIC", over_modes(2..=40, |n| closed_form::sic(n).map(|sic| sic.penalty_db()))?).color(4))
        .series(
            Series::dashed("MUB", over_modes(2..=40, |n| closed_form::mub(n).map(|mub| mub.penalty_db()))?).color(2),
        )
        .series(Series::dashed("orthonormal", [(2.0, 0.0), (40.0, 0.0)]).color(7));
    figures.save("penalty", &with_optima(all)?)?;
    let near = with_optima(chart("The two optima"))?
        .series(Series::markers("L-BFGS from near ours", returns).color(1))
        .series(Series::markers("projected descent", projected).color(2))
        .series(Series::markers("hyperspherical descent", hyperspherical).color(0));
    figures.save("penalty_optima", &near)
}

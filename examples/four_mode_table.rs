//! The paper's Table I: the optimal set for N = 4, found by descent from random states.

use figures::{Figures, Result, compare};
use launch_opt::{MultiStart, Optimizer};
use mdsd_plot::{Axis, Chart, Series};
use stokes_core::LaunchSet;

fn sorted_angles(set: &LaunchSet) -> Result<Vec<(f64, f64)>> {
    let gram = set.gram_matrix()?;
    let mut angles: Vec<f64> =
        gram.indexed_iter().filter(|((j, k), _)| j < k).map(|(_, cosine)| cosine.acos().to_degrees()).collect();
    angles.sort_by(f64::total_cmp);
    Ok((1..).map(f64::from).zip(angles).collect())
}

pub fn main() -> Result {
    let figures = Figures::begin("The optimal set for N = 4");
    let search = MultiStart::random(Optimizer::new(), &special_sets::random(4, 0)?).starts(12);
    let (_, found) = search.run()?.ok_or("no start ran")?;
    let set = found.set();
    // The set is unique only up to a unitary, so the entries differ from the paper's.
    for (state, number) in set.states().outer_iter().zip(1..) {
        let phase = state[0].conj() / state[0].norm();
        let cells: String = state.iter().map(|z| z * phase).map(|z| format!("  {:5.2}{:+.2}i", z.re, z.im)).collect();
        println!("s{number:<2}{cells}");
    }
    let closed_form = special_sets::optimal(4)?;
    for (name, set) in [("descent", set), ("closed form", &closed_form)] {
        let (smallest, largest) = set.angle_range_degrees()?;
        compare(&format!("{name}: cost ξ"), format!("{:.4}", set.cost()?), "16.9");
        compare(&format!("{name}: penalty, dB"), format!("{:.4}", set.penalty_db()?), "0.517");
        compare(&format!("{name}: angles, degrees"), format!("{smallest:.1} to {largest:.1}"), "85 to 97");
    }
    let mut file = Vec::new();
    mdsd_io::write_launch_set(&mut file, set)?;
    figures.write("four_mode_states.csv", file)?;

    let chart = Chart::new(
        "Angles between the 15 Stokes vectors at N = 4",
        Axis::integer("Pair, by ascending angle"),
        Axis::linear("Angle (degrees)"),
    )
    .series(Series::line("closed form", sorted_angles(&closed_form)?))
    .series(Series::markers("descent from random states", sorted_angles(set)?))
    .series(Series::dashed("orthogonal", [(1.0, 90.0), (105.0, 90.0)]).color(6));
    figures.save("four_mode_angles", &chart)
}

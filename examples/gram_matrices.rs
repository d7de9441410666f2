//! The paper's Gram matrices at N = 5, and the nine blocks of Yang and Nolan's.

use figures::{Figures, Result, compare};
use mdsd_plot::{Axis, Chart, Series};

const MODES: usize = 5;

/// The blocks that the eigenmodes X and the real and imaginary superpositions Y and Z make.
fn partition() -> Result<Chart> {
    let set = special_sets::yang_nolan(MODES)?;
    // 0 for one mode, 1 for two with real amplitudes, and 2 for two with an imaginary one.
    let kinds: Vec<usize> = (set.states().outer_iter())
        .map(|state| {
            state.iter().filter(|z| z.norm() > 0.0).count() - 1 + usize::from(state.iter().any(|z| z.im != 0.0))
        })
        .collect();
    let sizes = [0, 1, 2].map(|kind| kinds.iter().filter(|&&own| own == kind).count());
    compare("Yang–Nolan: rows of X, Y and Z", format!("{sizes:?}"), "N − 1, N(N − 1)/2, N(N − 1)/2");

    let edge = |block: usize| sizes[..block].iter().sum::<usize>() as f64 + 0.5;
    let x = Axis::integer("State k").range(edge(0), edge(3));
    let y = Axis::integer("State j").range(edge(3), edge(0));
    let mut chart = Chart::new("Blocks of Yang and Nolan's Gram matrix, N = 5", x, y).square();
    for (row, column) in (0..3).flat_map(|row| (0..3).map(move |column| (row, column))) {
        let [left, right] = [column, column + 1].map(edge);
        let [top, bottom] = [row, row + 1].map(edge);
        let corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)];
        let name = format!("{}{}ᵀ", ["X", "Y", "Z"][row], ["X", "Y", "Z"][column]);
        let middle = 0.5 * (top + bottom);
        // A block and its transpose share a color.
        let color = [[0, 1, 2], [1, 3, 4], [2, 4, 5]][row][column];
        chart = (chart.series(Series::area("", corners).color(color)).series(Series::line("", corners).color(6)))
            .series(Series::text(name, (0.5 * (left + right), middle - 0.6)))
            .series(Series::text(format!("{} × {}", sizes[row], sizes[column]), (0.5 * (left + right), middle + 0.6)));
    }
    Ok(chart)
}

pub fn main() -> Result {
    let figures = Figures::begin("Gram matrices at N = 5");
    for (file, name, set, paper) in [
        ("gram_sic", "SIC", special_sets::sic(MODES)?, "1/(N² − 1) = 0.0417"),
        ("gram_mub", "MUB", special_sets::mub(MODES)?, "1/(N − 1) = 0.25"),
        ("gram_yang_nolan", "Yang–Nolan", special_sets::yang_nolan(MODES)?, "(N/2 − 1)/(N − 1) = 0.375"),
    ] {
        let gram = set.gram_matrix()?.abs();
        let largest =
            gram.indexed_iter().filter(|((j, k), _)| j != k).fold(0.0, |largest, (_, entry)| entry.max(largest));
        compare(&format!("{name}: largest entry off the diagonal"), format!("{largest:.4}"), paper);
        figures.save(
            file,
            &Chart::density(format!("Gram matrix at N = 5: {name}"), ["State k", "State j", "|G(j, k)|"], gram),
        )?;
    }
    figures.save("gram_yang_nolan_blocks", &partition()?)
}

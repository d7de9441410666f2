//! The paper's plane projection at N = 3: the optimal vectors, the nearest orthonormal frame, the
//! valid states and the unit disk.

use std::f64::consts::TAU;

use figures::{Figures, Result, compare};
use mdsd_plot::{Axis, Chart, Series};
use ndarray::{Array2, array};
use stokes_core::{jones_to_stokes, nearest_state};

/// The rows of `ends`, as lines from the origin.
fn spokes(ends: &Array2<f64>) -> Vec<(f64, f64)> {
    ends.outer_iter().flat_map(|end| [(0.0, 0.0), (end[0], end[1]), (f64::NAN, f64::NAN)]).collect()
}

pub fn main() -> Result {
    let figures = Figures::begin("The projection at N = 3");
    let set = special_sets::optimal(3)?;
    let vectors = set.coefficient_matrix()?;
    let count = set.dimension();
    let frame = set.nearest_orthonormal_frame()?;
    // Two orthonormal columns, on which the frame's vectors fall at equal angles.
    let star =
        Array2::from_shape_fn((count, 2), |(k, axis)| (TAU * (k as f64 / count as f64 - 0.25 * axis as f64)).cos());
    let plane = frame.t().dot(&star) * (2.0 / count as f64).sqrt();

    // The states project onto a convex region, whose edge in each direction is the nearest state.
    let circle: Vec<(f64, f64)> = (0..=360).map(|degrees| f64::from(degrees).to_radians().sin_cos()).collect();
    let farthest = |&(x, y): &(f64, f64)| {
        let point = jones_to_stokes(&nearest_state(&plane.dot(&array![x, y]))?.0)?.dot(&plane);
        Ok((point[0], point[1]))
    };
    let region: Vec<(f64, f64)> = circle.iter().map(farthest).collect::<Result<_>>()?;

    let worst = vectors.dot(&frame.t()).diag().fold(0.0, |worst, cosine| cosine.acos().to_degrees().max(worst));
    compare("largest angle from the orthonormal frame, degrees", format!("{worst:.1}"), "drawn, not stated");
    let reach = region.iter().fold(0.0, |reach, (x, y)| x.hypot(*y).max(reach));
    compare("largest radius of the valid states", format!("{reach:.3}"), "within 1");
    let axis = |label| Axis::linear(label).range(-1.05, 1.05);
    let optimal = vectors.dot(&plane);
    let chart =
        Chart::new("Stokes space at N = 3, projected on a plane", axis("First coordinate"), axis("Second coordinate"))
            .square()
            .series(Series::area("unit disk", circle).color(3))
            .series(Series::area("valid states", region.clone()).color(2))
            .series(Series::line("", region).color(2))
            .series(Series::dashed("orthonormal frame", spokes(&frame.dot(&plane))).color(6))
            .series(Series::line("optimal vectors", spokes(&optimal)).color(1))
            .series(Series::markers("", optimal.outer_iter().map(|end| (end[0], end[1]))).color(1));
    figures.save("projection", &chart)
}

//! A measurement's results as arrays.

use std::path::Path;

use mdsd_estimator::{Interval, Point, Results};
use ndarray::{Array, Array1, Array2, Axis, Dimension, RemoveAxis, arr0, arr1};
use num_complex::Complex64;

use crate::{AnyArray, Result, save_arrays};

/// One layer for each point, with `blank` where `get` has none.
fn stack<T: Copy, D: Dimension<Larger: RemoveAxis>>(
    points: &[Point],
    blank: &Array<T, D>,
    get: impl Fn(&Point) -> Option<Array<T, D>>,
) -> Array<T, D::Larger> {
    let layers: Vec<_> = points.iter().map(get).collect();
    let views: Vec<_> = layers.iter().map(|layer| layer.as_ref().unwrap_or(blank).view()).collect();
    ndarray::stack(Axis(0), &views).expect("all the points have one N")
}

fn ends(interval: &Interval) -> [f64; 2] {
    [interval.low(), interval.high()]
}

/// Saves the delays, modes, operators and intervals as an `.npz` or a `.mat`.
///
/// Each array has one entry for each carrier, and NaN is what the readings do not determine. An interval is its two
/// ends, of which the upper may be infinite.
///
/// # Errors
/// As [`save_arrays`].
pub fn save_results(path: impl AsRef<Path>, results: &Results) -> Result<()> {
    let points = results.points();
    let modes = results.mode_count();
    let scalars =
        |get: fn(&Point) -> Option<f64>| stack(points, &arr0(f64::NAN), |point| get(point).map(arr0)).into_dyn();
    let vectors =
        |get: fn(&Point) -> Option<Array1<f64>>| stack(points, &Array1::from_elem(modes, f64::NAN), get).into_dyn();
    let intervals = |get: fn(&Point) -> Option<Interval>| {
        stack(points, &arr1(&[f64::NAN; 2]), |point| get(point).map(|interval| arr1(&ends(&interval)))).into_dyn()
    };
    let dmgd_intervals = stack(points, &Array2::from_elem((modes, 2), f64::NAN), |point| {
        Some(Array2::from(point.intervals()?.delays().iter().map(ends).collect::<Vec<_>>()))
    });
    let real = [
        ("frequency_thz", scalars(Point::frequency_thz)),
        ("mean_delay_ps", scalars(|point| Some(point.modes()?.mean_delay()))),
        ("mdl_db", scalars(|point| point.loss()?.mdl_db())),
        ("dmgd_ps", vectors(|point| Some(point.modes()?.delays().to_owned()))),
        ("dmgd_std_ps", vectors(|point| Some(point.error_bars()?.delays().to_owned()))),
        ("dmgd_interval_ps", dmgd_intervals.into_dyn()),
        ("delay_spread_interval_ps", intervals(|point| Some(point.intervals()?.delay_spread()))),
        ("mdl_interval_db", intervals(|point| point.loss()?.mdl_interval_db())),
        ("transmissions", vectors(|point| Some(point.loss()?.transmissions().to_owned()))),
    ];
    let no_matrix = Array2::from_elem((modes, modes), Complex64::new(f64::NAN, f64::NAN));
    let matrices = |get: fn(&Point) -> Option<Array2<Complex64>>| stack(points, &no_matrix, get);
    let complex = [
        ("principal_modes", matrices(|point| Some(point.modes()?.vectors().to_owned()))),
        ("delay_operator_ps", matrices(|point| Some(point.modes()?.differential_operator()))),
        ("power_operator_mw", matrices(|point| Some(point.loss()?.operator()))),
        ("attenuation_modes", matrices(|point| Some(point.loss()?.attenuation_modes().to_owned()))),
    ];
    let real = real.iter().map(|(key, array)| (*key, AnyArray::from(array.view())));
    save_arrays(path, real.chain(complex.iter().map(|(key, array)| (*key, array.view().into()))))
}

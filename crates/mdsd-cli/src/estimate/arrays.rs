//! The estimate as NumPy arrays. The first axis is the frequency, and NaN is what is not determined.

use std::path::Path;

use anyhow::Result;
use mdsd_io::{AnyArray, ArrayWriter};
use ndarray::{Array, Array1, Dimension, Ix1, Ix2};
use num_complex::Complex64;

use crate::files;
use mdsd_estimator::{Loss, Point};

fn stack<T: Copy, D: Dimension>(
    points: &[Point],
    blank: &Array<T, D>,
    get: impl Fn(&Point) -> Option<Array<T, D>>,
) -> Result<Array<T, D::Larger>>
where
    D::Larger: ndarray::RemoveAxis,
{
    let layers: Vec<_> = points.iter().map(get).collect();
    let views: Vec<_> = layers.iter().map(|layer| layer.as_ref().unwrap_or(blank).view()).collect();
    Ok(ndarray::stack(ndarray::Axis(0), &views)?)
}

pub fn write(path: &Path, points: &[Point], modes: usize) -> Result<()> {
    let scalars =
        |get: fn(&Point) -> Option<f64>| Array1::from_iter(points.iter().map(|point| get(point).unwrap_or(f64::NAN)));
    let no_vector = Array::<_, Ix1>::from_elem(modes, f64::NAN);
    let no_matrix = Array::<_, Ix2>::from_elem((modes, modes), Complex64::new(f64::NAN, f64::NAN));
    let scalars = [
        ("frequency_thz", scalars(|point| point.frequency_thz())),
        ("mean_delay_ps", scalars(|point| Some(point.modes()?.mean_delay()))),
        ("mdl_db", scalars(|point| point.loss().and_then(Loss::mdl_db))),
    ];
    let vectors = [
        ("dmgd_ps", stack(points, &no_vector, |point| Some(point.modes()?.delays().to_owned()))?),
        ("dmgd_std_ps", stack(points, &no_vector, |point| Some(point.error_bars()?.delays().to_owned()))?),
    ];
    let matrices = [
        ("principal_modes", stack(points, &no_matrix, |point| Some(point.modes()?.vectors().to_owned()))?),
        ("delay_operator_ps", stack(points, &no_matrix, |point| Some(point.modes()?.differential_operator()))?),
        ("power_operator_mw", stack(points, &no_matrix, |point| Some(point.loss()?.operator()))?),
    ];
    let arrays = (scalars.iter().map(|(key, array)| (*key, AnyArray::from(array.view()))))
        .chain(vectors.iter().map(|(key, array)| (*key, array.view().into())))
        .chain(matrices.iter().map(|(key, array)| (*key, array.view().into())));
    files::write(path, |file| ArrayWriter::new().npz(file, arrays))
}

//! The noise in what the template leaves of the traces.

use ndarray::{Array1, Array2, Axis};

use super::Noise;
use super::lags::{LEAST_COLUMNS, Rows};
use crate::template::{Aligned, Learned};

/// `None` with fewer than two traces, or too few samples.
pub(super) fn from_residuals(Learned { template, traces, .. }: &Learned<'_>) -> Option<Noise> {
    // The columns are whole blocks from the one nearest to each pulse: interpolation would color the noise.
    let extent = template.known.shared_by(traces);
    let first = (extent.from + 0.5).ceil() as isize;
    let columns = usize::try_from((extent.to - 0.5).floor() as isize + 1 - first).ok()?;
    let residuals = |&Aligned { values, placement, .. }: &Aligned<'_>| {
        let first_block = usize::try_from(placement.position.round() as isize + first).ok()?;
        let blocks = values.get(first_block..first_block + columns)?.iter().zip(first_block..);
        let model = |block: usize| placement.predict(template.spline.at(block as f64 - placement.position));
        Some(blocks.map(|(value, block)| value - model(block)).collect::<Array1<f64>>())
    };
    let rows: Vec<_> = traces.iter().filter_map(|trace| Some((trace.placement, residuals(trace)?))).collect();

    if rows.len() < 2 || columns < LEAST_COLUMNS {
        return None;
    }
    let amplitudes: Array1<f64> = rows.iter().map(|(placement, _)| placement.amplitude.abs()).collect();
    let mut values = Array2::from_shape_fn((rows.len(), columns), |(row, column)| rows[row].1[column]);

    // What all traces share is the template's error. Taking it out costs one row, at all frequencies alike.
    let shares = &amplitudes / amplitudes.dot(&amplitudes);
    values -= &amplitudes.view().insert_axis(Axis(1)).dot(&shares.dot(&values).insert_axis(Axis(0)));
    let independent = (rows.len() - 1) as f64;
    let peak = amplitudes.dot(&(1.0 - &shares * &amplitudes)) / independent;

    // The fit took out the first four. The fifth holds the third cumulant of each state's delays.
    let jets = Array1::from_shape_fn(columns, |column| template.spline.at((first + column as isize) as f64));
    let lost = vec![
        Array1::ones(columns),
        jets.map(|jet| jet.value),
        jets.map(|jet| jet.slope),
        jets.map(|jet| jet.curvature),
        jets.map(|jet| jet.third),
    ];
    let heights = jets.iter().map(|jet| peak * jet.value.abs()).collect();
    Rows { values, independent, heights, lost }.fit()
}

//! A measurement's results as arrays, from their description.

use std::path::Path;

use mdsd_estimator::description::{Entry, Shape, Value};
use mdsd_estimator::{Interval, Loss, Point, PrincipalModes, Results, Summary};
use ndarray::{Array1, Array2, Array3, ArrayD, Axis, Dimension, IxDyn, Slice, arr0, arr1, s};
use num_complex::Complex64;
use stokes_core::message::Explain;

use crate::limits::MAX_ARRAY_ENTRIES;
use crate::{AnyArray, Error, Result, Saver};

impl Saver {
    /// Saves every [result](Point::entries) that is numbers as an `.npz` or a `.mat`.
    ///
    /// Each array has one entry for each carrier, and NaN is what the readings do not determine, or pads a shorter list.
    /// An interval is its two ends, of which the upper may be infinite. A part of a record has the record's key in front,
    /// as in `groups_delay_ps`, and is there only if some carrier has that record. The [summary](Summary::entries) is such
    /// a record, with one entry for the whole band: `summary_rms_delay_ps`.
    ///
    /// # Errors
    /// As [`arrays`](Self::arrays).
    pub fn results(self, path: impl AsRef<Path>, results: &Results) -> Result<()> {
        let points: Vec<Vec<Entry<'_>>> = results.points().iter().map(Point::entries).collect();
        let mut arrays = Arrays { modes: results.mode_count(), real: Vec::new(), complex: Vec::new() };
        arrays.add(
            "",
            &Point::blank_entries(),
            &Array1::from_iter(points.iter().map(|point| Some(&point[..]))).into_dyn(),
        );
        let summary = results.summary().entries();
        arrays.add("summary_", &Summary::blank_entries(), &arr1(&[Some(&summary[..])]).into_dyn());
        let real = arrays.real.iter().map(|(key, array)| (key.as_str(), AnyArray::from(array.view())));
        self.arrays(path, real.chain(arrays.complex.iter().map(|(key, array)| (key.as_str(), array.view().into()))))
    }

    /// Saves the covariances of each carrier's vectors as an `.npz` or a `.mat`: `md_vector_covariance_ps2` and
    /// `mdl_vector_covariance`. Under loss, `complex_md_vector_covariance_ps2` has the real parts and then the imaginary ones.
    /// An array is there if some carrier has its vector and its noise, and is NaN at the others.
    ///
    /// # Errors
    /// [`Error::TooLarge`] past [`MAX_ARRAY_ENTRIES`] in all; [`Error::Format`] for a refusal of [`PrincipalModes::md_vector_covariance`]; those of [`arrays`](Self::arrays).
    pub fn covariances(self, path: impl AsRef<Path>, results: &Results) -> Result<()> {
        let (points, order) = (results.points(), results.mode_count().pow(2) - 1);
        // A carrier has two matrices of that order, and one of twice that.
        let found = (points.len() as u64).saturating_mul(6 * (order as u64).pow(2));
        if found > MAX_ARRAY_ENTRIES && points.len() > 1 {
            return Err(Error::TooLarge {
                what: "numbers in the covariances of all the carriers",
                found,
                limit: MAX_ARRAY_ENTRIES,
            });
        }
        let refusal = |cause: mdsd_estimator::Error| Error::Format(cause.message());
        let if_known = |covariance| match covariance {
            None | Some(Err(mdsd_estimator::Error::UnknownNoise)) => Ok(None),
            Some(covariance) => covariance.map(Some::<Array2<f64>>).map_err(refusal),
        };
        let mut stacks = [None, None, None];
        for (index, point) in points.iter().enumerate() {
            let of_delays = if_known(point.modes().map(PrincipalModes::complex_md_vector_covariance))?;
            let of_loss = if_known(point.loss().map(Loss::mdl_vector_covariance))?;
            let real = of_delays.as_ref().map(|whole| whole.slice(s![..order, ..order]).to_owned());
            let matrices = [real, of_delays.filter(|whole| whole.nrows() > order), of_loss];
            for (stack, matrix) in stacks.iter_mut().zip(matrices) {
                let Some(matrix) = matrix else { continue };
                let blank = || Array3::from_elem((points.len(), matrix.nrows(), matrix.ncols()), f64::NAN);
                stack.get_or_insert_with(blank).index_axis_mut(Axis(0), index).assign(&matrix);
            }
        }
        if stacks.iter().all(Option::is_none) {
            return Err(refusal(mdsd_estimator::Error::UnknownNoise));
        }
        let keys = ["md_vector_covariance_ps2", "complex_md_vector_covariance_ps2", "mdl_vector_covariance"];
        let named =
            keys.into_iter().zip(&stacks).filter_map(|(key, stack)| Some((key, stack.as_ref()?.view().into_dyn())));
        self.arrays(path, named.map(|(key, stack)| (key, AnyArray::from(stack))))
    }
}

/// Saves every result that is numbers.
///
/// # Errors
/// As [`Saver::results`].
pub fn save_results(path: impl AsRef<Path>, results: &Results) -> Result<()> {
    Saver::new("save_results").results(path, results)
}

/// A record for each carrier, and within a list of records for each place in it.
type Records<'e, 'a> = ArrayD<Option<&'e [Entry<'a>]>>;

struct Arrays {
    modes: usize,
    real: Vec<(String, ArrayD<f64>)>,
    complex: Vec<(String, ArrayD<Complex64>)>,
}

impl Arrays {
    /// Adds an array for each of the `blanks`, which are the entries that the `records` have.
    fn add(&mut self, prefix: &str, blanks: &[Entry<'_>], records: &Records<'_, '_>) {
        if records.iter().all(Option::is_none) {
            return;
        }
        let modes = self.modes;
        for (index, blank) in blanks.iter().enumerate() {
            let key = format!("{prefix}{}", blank.key());
            let values = records.mapv(|record| record?[index].value());
            let real = |least_shape: &[usize]| stacked(&values, least_shape, f64::NAN, real_array);
            match blank.shape() {
                Shape::Number => self.real.push((key, real(&[]))),
                Shape::Interval => self.real.push((key, real(&[2]))),
                Shape::NumberPerMode => self.real.push((key, real(&[modes]))),
                Shape::StokesVector => self.real.push((key, real(&[modes * modes - 1]))),
                Shape::IntervalPerMode => self.real.push((key, real(&[modes, 2]))),
                Shape::Indices | Shape::NumberPerGroup => self.real.push((key, real(&[1]))),
                Shape::Runs => self.real.push((key, real(&[1, 1]))),
                Shape::JonesVectors | Shape::Operator => {
                    let nan = Complex64::new(f64::NAN, f64::NAN);
                    self.complex.push((key, stacked(&values, &[modes, modes], nan, complex_array)));
                }
                Shape::Record(blanks) => self.add(&(key + "_"), &blanks(), &values.mapv(|value| record(value?))),
                Shape::Records(blanks) => self.add(&(key + "_"), &blanks(), &stacked(&values, &[0], None, record_list)),
                _ => {}
            }
        }
    }
}

/// The array of each value, along further axes that are as long as the longest needs, and at least `least_shape`.
fn stacked<'e, 'a, T: Copy>(
    values: &ArrayD<Option<&'e Value<'a>>>,
    least_shape: &[usize],
    blank: T,
    array_of: fn(&'e Value<'a>) -> Option<ArrayD<T>>,
) -> ArrayD<T> {
    let layers = values.map(|value| array_of((*value)?));
    let extent =
        |axis: usize| layers.iter().flatten().map(|layer| layer.shape()[axis]).fold(least_shape[axis], usize::max);
    let shape: Vec<usize> = values.shape().iter().copied().chain((0..least_shape.len()).map(extent)).collect();
    let mut stack = ArrayD::from_elem(IxDyn(&shape), blank);
    for (position, layer) in layers.indexed_iter() {
        let Some(layer) = layer else { continue };
        let mut place =
            position.slice().iter().fold(stack.view_mut(), |view, &index| view.index_axis_move(Axis(0), index));
        place.slice_each_axis_mut(|axis| Slice::from(..layer.len_of(axis.axis))).assign(layer);
    }
    stack
}

fn real_array(value: &Value<'_>) -> Option<ArrayD<f64>> {
    let ends = |interval: &Interval| [interval.low(), interval.high()];
    Some(match value {
        Value::Number(number) => arr0(*number).into_dyn(),
        Value::Interval(interval) => arr1(&ends(interval)).into_dyn(),
        Value::NumberPerMode(numbers) => numbers.to_owned().into_dyn(),
        Value::StokesVector(vector) => vector.get().into_dyn(),
        Value::NumberPerGroup(numbers) => arr1(numbers).into_dyn(),
        Value::IntervalPerMode(intervals) => Array2::from(Vec::from_iter(intervals.iter().map(ends))).into_dyn(),
        Value::Indices(indices) => Array1::from_iter(indices.iter().map(|&index| index as f64)).into_dyn(),
        Value::Runs(runs) => {
            let member =
                |(run, place): (usize, usize)| runs[run].clone().nth(place).map_or(f64::NAN, |index| index as f64);
            Array2::from_shape_fn((runs.len(), runs.iter().map(ExactSizeIterator::len).max()?), member).into_dyn()
        }
        _ => return None,
    })
}

fn complex_array(value: &Value<'_>) -> Option<ArrayD<Complex64>> {
    match value {
        Value::JonesVectors(vectors) => Some(vectors.to_owned().into_dyn()),
        Value::Operator(operator) => Some(operator.get().into_dyn()),
        _ => None,
    }
}

fn record<'e, 'a>(value: &'e Value<'a>) -> Option<&'e [Entry<'a>]> {
    if let Value::Record(entries) = value { Some(entries) } else { None }
}

fn record_list<'e, 'a>(value: &'e Value<'a>) -> Option<Records<'e, 'a>> {
    let Value::Records(records) = value else { return None };
    Some(Array1::from_iter(records.iter().map(|entries| Some(&entries[..]))).into_dyn())
}

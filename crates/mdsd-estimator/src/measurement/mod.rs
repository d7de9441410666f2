//! A whole measurement: columns of readings → each carrier's results, with typed warnings.

mod analysis;
mod carriers;
mod columns;
mod misfit;
mod place;
mod point;
mod results;
#[cfg(feature = "serde")]
mod serialization;
mod table;
mod warning;

use std::sync::Arc;

use ndarray::{Array2, AsArray, Ix2};
use num_complex::Complex64;
use num_traits::AsPrimitive;
use stokes_core::LaunchSet;

use crate::{Method, Result};
use columns::{Columns, Sigma};
pub use place::Place;
pub use point::{Loss, Point};
pub use results::Results;
pub(crate) use warning::describe_unread;
pub use warning::{Observable, Warning, WarningKind};

/// The readings of a measurement as columns, with one row for each shot, and the choices for their analysis.
///
/// Delays are in ps and frequencies in THz. Powers are linear, at any scale. A column may hold `f64`, `f32` or
/// integers. Nothing is checked before [`analyze`](Self::analyze), which picks the method that the columns allow:
///
/// | columns | results |
/// |---|---|
/// | delays | principal modes, taking the fiber to have no MDL |
/// | powers | MDL |
/// | both, at one carrier | MDL, and modes that are approximate if there is MDL |
/// | both, over a sweep | MDL and exact modes, by the [one-pass method](crate::Sweep::one_pass) |
///
/// ```
/// use mdsd_estimator::{Measurement, crosstalk};
///
/// // Horizontal, 45° and right-circular light, then the two eigenmodes.
/// let set = crosstalk::polarization_example(0.0)?;
/// let results = Measurement::new(&set).delays_ps(&[11, 10, 10, 11, 9]).sigma_ps(0.01).analyze()?;
/// let modes = results.points()[0].modes().expect("there are delays");
/// assert!((modes.delay_spread() - 2.0).abs() < 1e-12);
/// println!("{results}");
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Measurement {
    set: LaunchSet,
    columns: Columns,
    state_labels: Option<Arc<[String]>>,
    notes: Vec<String>,
    method: Method,
    converter: Option<Array2<Complex64>>,
}

fn column<'a, T: AsPrimitive<f64>>(values: impl AsArray<'a, T>) -> Vec<f64> {
    values.into().iter().map(|value| value.as_()).collect()
}

/// The columns.
impl Measurement {
    /// A measurement with one row for each of [`LaunchSet::all_states`], in order, and no column yet.
    pub fn new(set: &LaunchSet) -> Self {
        Self {
            set: set.clone(),
            columns: Columns { states: (0..set.shots()).collect(), ..Columns::default() },
            state_labels: None,
            notes: Vec::new(),
            method: Method::default(),
            converter: None,
        }
    }

    /// Sets each row's state, as an index into [`LaunchSet::all_states`]. States may come in any order, repeat
    /// or be missing.
    pub fn states(mut self, states: impl IntoIterator<Item = usize>) -> Self {
        self.columns.states = states.into_iter().collect();
        self
    }

    /// Sets each row's delay.
    pub fn delays_ps<'a, T: AsPrimitive<f64>>(mut self, delays: impl AsArray<'a, T>) -> Self {
        self.columns.delays = Some(column(delays));
        self
    }

    /// Sets each row's power, or pulse energy.
    pub fn powers<'a, T: AsPrimitive<f64>>(mut self, powers: impl AsArray<'a, T>) -> Self {
        self.columns.powers = Some(column(powers));
        self
    }

    /// Sets each row's carrier frequency. Without it all the rows are of one carrier.
    pub fn frequencies_thz<'a, T: AsPrimitive<f64>>(mut self, frequencies: impl AsArray<'a, T>) -> Self {
        self.columns.frequencies = Some(column(frequencies));
        self
    }

    /// Sets the standard deviation of each row's delay. Without one, it comes from the residuals.
    pub fn sigmas_ps<'a, T: AsPrimitive<f64>>(mut self, sigmas: impl AsArray<'a, T>) -> Self {
        self.columns.delay_sigma = Some(Sigma::Each(column(sigmas)));
        self
    }

    /// Sets one standard deviation for all the delays, in place of any set before.
    pub fn sigma_ps(mut self, sigma: f64) -> Self {
        self.columns.delay_sigma = Some(Sigma::Common(sigma));
        self
    }

    /// Sets one standard deviation for all the powers, in their unit, in place of any set before.
    pub fn power_sigma(mut self, sigma: f64) -> Self {
        self.columns.power_sigma = Some(Sigma::Common(sigma));
        self
    }
}

/// The names by which results, warnings and errors speak of the rows.
impl Measurement {
    /// Names each of [`LaunchSet::all_states`]. The default counts them from 1.
    pub fn state_labels(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { state_labels: Some(labels.into_iter().map(Into::into).collect()), ..self }
    }

    /// Sets each row's line in its file.
    pub fn lines(mut self, lines: impl IntoIterator<Item = u64>) -> Self {
        self.columns.lines = Some(lines.into_iter().collect());
        self
    }

    /// Adds remarks on the input, such as a reader's, to come first among the results' warnings.
    pub fn notes(mut self, notes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.notes.extend(notes.into_iter().map(Into::into));
        self
    }
}

/// The analysis.
impl Measurement {
    /// Sets the estimator; the default is least squares.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Corrects for the mode converter's crosstalk, as [`EstimatorBuilder::converter`](crate::EstimatorBuilder::converter).
    pub fn converter<'a>(self, matrix: impl AsArray<'a, Complex64, Ix2>) -> Self {
        Self { converter: Some(matrix.into().to_owned()), ..self }
    }

    /// The results at each carrier, and the reasons to doubt them.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) for a column of the wrong length; [`NoReadings`](crate::Error::NoReadings);
    /// [`At`](crate::Error::At), with the row or the frequency, for a value out of range or readings that do not
    /// determine the fiber; [`Core`](crate::Error::Core) for a bad converter or too little memory.
    pub fn analyze(&self) -> Result<Results> {
        self.check()?;
        analysis::analyze(self)
    }

    /// The launch set.
    pub fn set(&self) -> &LaunchSet {
        &self.set
    }

    /// Where a row is: its frequency, line and state. `None` past the last row.
    pub fn place(&self, row: usize) -> Option<Place> {
        (row < self.columns.states.len()).then(|| self.place_of_row(row))
    }
}

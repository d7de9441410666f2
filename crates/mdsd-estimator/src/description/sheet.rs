//! The entries that describe a result, and the sheet on which they are listed.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, CowArray, Ix1};
use num_complex::Complex64;

use crate::{Figure, Interval};

/// One result. It has its key, meaning and shape even where the readings do not determine its value.
#[derive(Debug)]
pub struct Entry<'a> {
    key: String,
    meaning: Cow<'static, str>,
    shape: Shape,
    value: Option<Value<'a>>,
}

impl<'a> Entry<'a> {
    /// Its name, which ends in its unit: `dmgd_std_ps`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What it is, in a sentence or two.
    pub fn meaning(&self) -> &str {
        &self.meaning
    }

    /// What kind of value it has.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// `None` if the readings do not determine it.
    pub fn value(&self) -> Option<&Value<'a>> {
        self.value.as_ref()
    }
}

/// The kind of a [`Value`], whose variant of the same name says more.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`Value` describes each")]
pub enum Shape {
    Number,
    Interval,
    Word,
    NumberPerMode,
    IntervalPerMode,
    JonesVectors,
    Operator,
    Indices,
    Runs,
    /// The function gives the record's entries, with no values.
    Record(fn() -> Vec<Entry<'static>>),
    /// The same for each record.
    Records(fn() -> Vec<Entry<'static>>),
    NumberPerGroup,
    StokesVector,
}

/// The value of an [`Entry`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Value<'a> {
    /// One number.
    Number(f64),
    /// One 95 % interval.
    Interval(Interval),
    /// A word or a phrase.
    Word(String),
    /// A number for each mode.
    NumberPerMode(CowArray<'a, f64, Ix1>),
    /// An interval for each mode.
    IntervalPerMode(&'a [Interval]),
    /// A unit Jones vector in each row.
    JonesVectors(ArrayView2<'a, Complex64>),
    /// An N × N matrix. It follows from the modes, so the JSON leaves it out.
    Operator(Deferred<'a, Array2<Complex64>>),
    /// Indices, from 0.
    Indices(Vec<usize>),
    /// Runs of consecutive indices.
    Runs(Vec<Range<usize>>),
    /// Further entries.
    Record(Vec<Entry<'a>>),
    /// A list of records that have the same keys.
    Records(Vec<Vec<Entry<'a>>>),
    /// A number for each mode group.
    NumberPerGroup(Vec<f64>),
    /// The N² − 1 components of a vector in Stokes space.
    StokesVector(Deferred<'a, Array1<f64>>),
}

/// An array that is computed when it is asked for.
pub struct Deferred<'a, T>(Box<dyn Fn() -> T + Send + Sync + 'a>);

impl<'a, T> Deferred<'a, T> {
    pub(super) fn new(compute: impl Fn() -> T + Send + Sync + 'a) -> Self {
        Self(Box::new(compute))
    }

    /// Computes it.
    pub fn get(&self) -> T {
        self.0()
    }
}

impl<T: fmt::Debug> fmt::Debug for Deferred<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(formatter)
    }
}

/// A type whose values have one shape, so that `None` of it has that shape too.
pub(super) trait Shaped<'a> {
    const SHAPE: Shape;
    fn into_value(self) -> Value<'a>;
}

macro_rules! shaped {
    ($($variant:ident: $type:ty,)*) => {$(
        impl<'a> Shaped<'a> for $type {
            const SHAPE: Shape = Shape::$variant;
            fn into_value(self) -> Value<'a> {
                Value::$variant(self.into())
            }
        }
    )*};
}

shaped! {
    Number: f64,
    Interval: Interval,
    Word: String,
    Word: &'static str,
    NumberPerMode: ArrayView1<'a, f64>,
    IntervalPerMode: &'a [Interval],
    JonesVectors: ArrayView2<'a, Complex64>,
    Operator: Deferred<'a, Array2<Complex64>>,
    StokesVector: Deferred<'a, Array1<f64>>,
    NumberPerMode: Array1<f64>,
    Indices: Vec<usize>,
    Runs: Vec<Range<usize>>,
    NumberPerGroup: Vec<f64>,
}

/// The end of a key.
#[derive(Clone, Copy)]
pub(super) enum Unit {
    None,
    /// That of the sheet's delays.
    Delay,
    Decibels,
    Milliwatts,
    Terahertz,
    /// With its leading underscore.
    Other(&'static str),
}

/// A result that is a record of its own.
pub(crate) trait Described {
    /// Lists its entries, with no values for `None`.
    fn describe<'a>(this: Option<&'a Self>, sheet: &mut Sheet<'a>);
}

/// A list of entries in the making.
pub(crate) struct Sheet<'a> {
    entries: Vec<Entry<'a>>,
    delay_unit: &'static str,
}

impl<'a> Sheet<'a> {
    /// For a measurement's results.
    pub(crate) fn in_picoseconds() -> Self {
        Self { entries: Vec::new(), delay_unit: "_ps" }
    }

    /// For a fit, whose delays have the unit of its readings.
    #[cfg(feature = "serde")]
    pub(crate) fn in_any_unit() -> Self {
        Self { entries: Vec::new(), delay_unit: "" }
    }

    pub(crate) fn of<T: Described>(mut self, result: Option<&'a T>) -> Vec<Entry<'a>> {
        T::describe(result, &mut self);
        self.entries
    }

    pub(super) fn add<V: Shaped<'a>>(
        &mut self,
        name: &'static str,
        unit: Unit,
        meaning: &'static str,
        value: Option<V>,
    ) -> Added<'_, 'a> {
        let unit = match unit {
            Unit::None => "",
            Unit::Delay => self.delay_unit,
            Unit::Decibels => "_db",
            Unit::Milliwatts => "_mw",
            Unit::Terahertz => "_thz",
            Unit::Other(unit) => unit,
        };
        self.push([name, unit].concat(), meaning.into(), value);
        Added { sheet: self, name, unit }
    }

    /// The same for an estimate and its interval.
    pub(super) fn figure(&mut self, name: &'static str, unit: Unit, meaning: &'static str, figure: Option<Figure>) {
        let Figure { estimate, interval } = figure.unwrap_or_default();
        self.add(name, unit, meaning, estimate).interval(interval);
    }

    /// The same for a pure number whose meaning is composed.
    pub(super) fn push<V: Shaped<'a>>(&mut self, key: String, meaning: Cow<'static, str>, value: Option<V>) {
        self.entries.push(Entry { key, meaning, shape: V::SHAPE, value: value.map(V::into_value) });
    }

    pub(super) fn record<T: Described + 'static>(&mut self, name: &str, meaning: &'static str, record: Option<&'a T>) {
        let value = record.map(|record| Value::Record(self.part(record)));
        self.entries.push(Entry {
            key: name.to_owned(),
            meaning: meaning.into(),
            shape: Shape::Record(blank::<T>),
            value,
        });
    }

    pub(super) fn records<T: Described + 'static>(
        &mut self,
        name: &str,
        meaning: &'static str,
        records: Option<&'a [T]>,
    ) {
        let records = records.map(|records| records.iter().map(|record| self.part(record)).collect());
        self.list(name, meaning, blank::<T>, records);
    }

    /// The same for records that are listed already.
    pub(super) fn list(
        &mut self,
        name: &str,
        meaning: &'static str,
        blanks: fn() -> Vec<Entry<'static>>,
        records: Option<Vec<Vec<Entry<'a>>>>,
    ) {
        let (key, value) = (name.to_owned(), records.map(Value::Records));
        self.entries.push(Entry { key, meaning: meaning.into(), shape: Shape::Records(blanks), value });
    }

    pub(super) fn into_entries(self) -> Vec<Entry<'a>> {
        self.entries
    }

    fn part<T: Described>(&self, record: &'a T) -> Vec<Entry<'a>> {
        Self { entries: Vec::new(), delay_unit: self.delay_unit }.of(Some(record))
    }
}

pub(super) fn blank<T: Described + 'static>() -> Vec<Entry<'static>> {
    Sheet::in_picoseconds().of::<T>(None)
}

/// A result that was just added, and may get its errors.
pub(super) struct Added<'s, 'a> {
    sheet: &'s mut Sheet<'a>,
    name: &'static str,
    unit: &'static str,
}

impl<'a> Added<'_, 'a> {
    pub(super) fn std(self, value: Option<impl Shaped<'a>>) -> Self {
        self.companion("std", "The first-order standard error", value)
    }

    pub(super) fn interval(self, value: Option<impl Shaped<'a>>) -> Self {
        self.companion("interval", "The 95 % interval", value)
    }

    fn companion(self, word: &str, meaning: &str, value: Option<impl Shaped<'a>>) -> Self {
        let Self { name, unit, .. } = self;
        self.sheet.push(format!("{name}_{word}{unit}"), format!("{meaning} of `{name}{unit}`.").into(), value);
        self
    }
}

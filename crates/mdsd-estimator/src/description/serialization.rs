//! `Serialize` for the results, from their [description](crate::description). Vectors are plain lists, a complex number
//! is `[re, im]`, and what is not known is `null`.

use ndarray::ArrayView2;
use num_complex::Complex64;
use serde::ser::Error as _;
use serde::{Serialize, Serializer};

use super::sheet::{Entry, Shape, Sheet, Value};
use crate::spectrum::{ModeGroup, PositiveLoss};
use crate::uncertainty::ErrorBudget;
use crate::{Loss, Point, PrincipalModes, Summary};

/// A matrix as a list of its rows.
struct Rows<'a>(ArrayView2<'a, Complex64>);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.outer_iter().map(|row| row.to_vec()))
    }
}

struct Object<'e, 'a>(&'e [Entry<'a>]);

impl Serialize for Object<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let written = self.0.iter().filter(|entry| !matches!(entry.shape(), Shape::Operator));
        serializer.collect_map(written.map(|entry| (entry.key(), entry.value())))
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => number.serialize(serializer),
            Self::Interval(interval) => interval.serialize(serializer),
            Self::Word(word) => word.serialize(serializer),
            Self::NumberPerMode(numbers) => serializer.collect_seq(numbers),
            Self::NumberPerGroup(numbers) => numbers.serialize(serializer),
            Self::IntervalPerMode(intervals) => intervals.serialize(serializer),
            Self::JonesVectors(vectors) => Rows(vectors.view()).serialize(serializer),
            Self::StokesVector(vector) => serializer.collect_seq(vector.get()),
            Self::Operator(operator) => Rows(operator.get().view()).serialize(serializer),
            Self::Indices(indices) => indices.serialize(serializer),
            Self::Runs(runs) => serializer.collect_seq(runs.iter().cloned().map(Vec::from_iter)),
            Self::Record(entries) => Object(entries).serialize(serializer),
            Self::Records(records) => serializer.collect_seq(records.iter().map(|entries| Object(entries))),
        }
    }
}

macro_rules! serialize_entries {
    ($sheet:expr => $($type:ty),*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                Object(&$sheet.of(Some(self))).serialize(serializer)
            }
        }
    )*};
}

serialize_entries!(Sheet::in_picoseconds() => Point, ModeGroup, Summary);
serialize_entries!(Sheet::in_any_unit() => Loss, PositiveLoss, ErrorBudget);

impl Serialize for PrincipalModes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.errors().map_err(S::Error::custom)?;
        Object(&Sheet::in_any_unit().of(Some(self))).serialize(serializer)
    }
}

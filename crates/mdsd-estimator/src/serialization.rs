//! `Serialize` for the results, from their [description](crate::description). Vectors are plain lists, a complex number
//! is `[re, im]`, and what is not known is `null`.

use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;
use serde::ser::{Error as _, SerializeMap};
use serde::{Serialize, Serializer};

use crate::description::{Described, Entry, Shape, Sheet, Value};
use crate::{
    DelayFit, Drift, ErrorBars, ErrorBudget, Intervals, Loss, LossFit, ModeGroup, Point, PositiveLoss, PrincipalModes,
    PulseFit, Summary,
};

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
            Self::Operator(operator) => Rows(operator.matrix().view()).serialize(serializer),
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

/// The entries of principal modes that this part of them has values for.
fn own_entries<S: Serializer>(part: &impl Described, serializer: S) -> Result<S::Ok, S::Error> {
    let mut entries = Sheet::in_any_unit().of(Some(part));
    entries.retain(|entry| entry.value().is_some());
    Object(&entries).serialize(serializer)
}

impl Serialize for Intervals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        own_entries(self, serializer)
    }
}

impl Serialize for ErrorBars {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        own_entries(self, serializer)
    }
}

impl Serialize for Drift {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let list = |values: Option<ArrayView1<'_, f64>>| values.map(|values| values.to_vec());
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("status", &self.status())?;
        map.serialize_entry("times", &list(self.times()))?;
        map.serialize_entry("delays_ps", &list(self.delays_ps()))?;
        map.serialize_entry("power_factors", &list(self.power_factors()))?;
        map.end()
    }
}

impl Serialize for LossFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Loss::of(self).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl Serialize for DelayFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("mean_delay", &self.mean_delay())?;
        map.serialize_entry("md_vector", &self.md_vector().to_vec())?;
        map.end()
    }
}

impl Serialize for PulseFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("loss", self.loss())?;
        map.serialize_entry("moment_operator", &Rows(self.moment_operator().view()))?;
        map.end()
    }
}

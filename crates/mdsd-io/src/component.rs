//! The columns that hold one complex amplitude.

use std::collections::HashMap;

use num_complex::Complex64;

use crate::Result;
use crate::error::fault;
use crate::text::names::{angle_scale, words};
use crate::text::{Layout, Row};

#[derive(Clone, Copy)]
pub(crate) enum Component {
    Cartesian { real: usize, imaginary: usize },
    Polar { amplitude: usize, phase: usize, radians: f64 },
    OneCell(usize),
}

impl Component {
    /// That of the real part, the amplitude or the whole number.
    pub(crate) fn first_column(self) -> usize {
        match self {
            Self::Cartesian { real: column, .. } | Self::Polar { amplitude: column, .. } | Self::OneCell(column) => {
                column
            }
        }
    }

    #[inline(always)]
    pub(crate) fn read(self, row: &Row<'_>) -> Result<Complex64> {
        match self {
            Self::Cartesian { real, imaginary } => Ok(Complex64::new(row.number(real)?, row.number(imaginary)?)),
            Self::Polar { amplitude, phase, radians } => {
                let size = row.number(amplitude)?;
                if size < 0.0 {
                    return Err(row.refuse(amplitude, "but an amplitude is linear and cannot be negative"));
                }
                Ok(Complex64::from_polar(size, row.number(phase)? * radians))
            }
            Self::OneCell(column) => row.complex(column),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Real,
    Imaginary,
    Amplitude,
    Phase,
}

/// The words of a column's name that say which mode it belongs to.
pub(crate) type Key = Vec<String>;

pub(crate) fn classify(name: &str) -> Option<(Part, Key)> {
    let part_of = |word: &String| match word.as_str() {
        "re" | "real" => Some(Part::Real),
        "im" | "imag" | "imaginary" => Some(Part::Imaginary),
        "amp" | "ampl" | "amplitude" | "abs" | "mag" | "magnitude" | "modulus" => Some(Part::Amplitude),
        "phase" | "arg" | "angle" => Some(Part::Phase),
        _ => None,
    };
    let mut key = words(name);
    let part = key.iter().find_map(part_of)?;
    key.retain(|word| part_of(word).is_none() && angle_scale(word).is_none());
    Some((part, key))
}

/// The real and imaginary columns in pairs or, if there are none, the amplitudes and phases.
pub(crate) fn pairs(layout: &Layout) -> Result<Vec<(Key, Component)>> {
    let parts: Vec<_> = layout.names.iter().enumerate().filter_map(|(at, name)| Some((classify(name)?, at))).collect();
    let has = |wanted| parts.iter().any(|((part, _), _)| *part == wanted);
    let (first, second) = if has(Part::Real) || has(Part::Imaginary) {
        (Part::Real, Part::Imaginary)
    } else if has(Part::Phase) {
        (Part::Amplitude, Part::Phase)
    } else {
        return Ok(Vec::new());
    };
    let mut columns = HashMap::new();
    for (part_and_key, column) in &parts {
        if columns.insert(part_and_key.clone(), *column).is_some() {
            return Err(layout.error(fault(format!("the column {:?} comes twice", layout.names[*column]), "keep one")));
        }
    }
    let mut pairs = Vec::new();
    for ((part, key), column) in parts.into_iter().filter(|((part, _), _)| [first, second].contains(part)) {
        let name = &layout.names[column];
        let partner = columns.get(&(if part == first { second } else { first }, key.clone()));
        let component = match partner {
            Some(&imaginary) if part == Part::Real => Component::Cartesian { real: column, imaginary },
            Some(&phase) if part == Part::Amplitude => {
                let name = &layout.names[phase];
                let no_unit =
                    || layout.error(fault(format!("the phase {name:?} has no unit"), "add rad or deg to its name"));
                let radians = words(name).iter().find_map(|word| angle_scale(word)).ok_or_else(no_unit)?;
                Component::Polar { amplitude: column, phase, radians }
            }
            None if (first == Part::Real && !key.is_empty())
                || key.iter().any(|word| word.parse::<usize>().is_ok()) =>
            {
                return Err(layout.error(format!("the column {name:?} has no partner: each mode needs both parts")));
            }
            _ => continue,
        };
        pairs.push((key, component));
    }
    Ok(pairs)
}

/// Whether a cell is NaN or infinite, real or complex. In a first row it would pass for a column's name.
pub(crate) fn is_not_finite(cell: &str) -> bool {
    let is_mark = |word: &String| ["nan", "nani", "nanj", "inf", "infi", "infj"].contains(&word.as_str());
    words(cell).iter().any(is_mark)
}

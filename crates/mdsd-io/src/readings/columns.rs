//! Which column of a readings file holds which quantity, and in what unit.

use std::f64::consts::LN_10;

use stokes_core::message::{Explain, Message, Remedy};

use super::Quantity;
use crate::error::fault;
use crate::remark::{Remark, Remarks};
use crate::text::names::{self, is_state, scaled, words};
use crate::{Error, Result, settings};

/// From a column's unit to that of its [`Quantity`].
#[derive(Clone, Copy)]
pub(super) enum Conversion {
    PowerOfTen(i32),
    Factor(f64),
    Decibels,
    /// A small deviation of the row's power, in dB.
    DecibelsOfPower,
    /// The power of ten to nm.
    Wavelength(i32),
}

impl Conversion {
    pub(super) fn needs_the_power(self) -> bool {
        matches!(self, Self::DecibelsOfPower)
    }

    pub(super) fn apply(self, value: f64, power_mw: f64) -> f64 {
        match self {
            Self::PowerOfTen(exponent) => scaled(value, exponent),
            Self::Factor(factor) => value * factor,
            Self::Decibels => 10_f64.powf(value / 10.0),
            Self::DecibelsOfPower => power_mw * value * LN_10 / 10.0,
            Self::Wavelength(exponent) => stokes_core::LIGHT_SPEED_NM_THZ / scaled(value, exponent),
        }
    }
}

/// One way to name a quantity: a stem and then a unit, whatever the case and punctuation.
struct Naming {
    quantity: Quantity,
    /// Words that betray the quantity anywhere in a name. The first is the usual one.
    keywords: &'static [&'static str],
    /// The stems other than the keywords.
    stems: &'static [&'static str],
    unit: fn(&str) -> Option<Conversion>,
    example: &'static str,
}

fn delay_unit(word: &str) -> Option<Conversion> {
    names::time_exponent(word).map(|exponent| Conversion::PowerOfTen(exponent + 12))
}

fn power_unit(word: &str) -> Option<Conversion> {
    match word {
        "dbm" | "db" => Some(Conversion::Decibels),
        "au" | "linear" => Some(Conversion::PowerOfTen(0)),
        _ => names::power_exponent(word).map(|exponent| Conversion::PowerOfTen(exponent + 3)),
    }
}

fn power_deviation_unit(word: &str) -> Option<Conversion> {
    power_unit(word).map(|unit| if matches!(unit, Conversion::Decibels) { Conversion::DecibelsOfPower } else { unit })
}

/// A time in µs or less is more likely a delay than a clock's, so it is not taken.
fn clock_unit(word: &str) -> Option<Conversion> {
    match word {
        "min" | "minute" | "minutes" => Some(Conversion::Factor(60.0)),
        "h" | "hr" | "hour" | "hours" => Some(Conversion::Factor(3600.0)),
        _ => names::time_exponent(word).filter(|&exponent| exponent >= -3).map(Conversion::PowerOfTen),
    }
}

const STEP: Naming = Naming {
    quantity: Quantity::Step,
    keywords: &["step", "shot"],
    stems: &["stepno", "stepnumber", "shotno", "shotnumber"],
    unit: |word| word.is_empty().then_some(Conversion::PowerOfTen(0)),
    example: "step",
};

/// Of two namings of one quantity, the earlier counts.
const NAMINGS: [Naming; 15] = [
    Naming {
        quantity: Quantity::DelayPs,
        keywords: &["delay", "τ", "tau"],
        stems: &["groupdelay", "timedelay", "measureddelay"],
        unit: delay_unit,
        example: "delay_ps or Delay (ns)",
    },
    Naming {
        quantity: Quantity::SigmaPs,
        keywords: &["sigma", "σ", "std"],
        stems: &["uncertainty", "delaysigma", "sigmadelay", "delaystd", "delayerror", "delayuncertainty"],
        unit: delay_unit,
        example: "sigma_ps",
    },
    Naming {
        quantity: Quantity::PowerMw,
        keywords: &["power", "outputpower", "opticalpower"],
        stems: &["receivedpower", "measuredpower", "transmission"],
        unit: power_unit,
        example: "power_mw, power_dbm or, at any linear scale, power_au",
    },
    Naming {
        quantity: Quantity::FrequencyThz,
        keywords: &["frequency", "freq", "carrierfrequency"],
        stems: &["opticalfrequency", "laserfrequency"],
        unit: |word| names::frequency_exponent(word).map(|exponent| Conversion::PowerOfTen(exponent - 12)),
        example: "frequency_thz",
    },
    Naming {
        quantity: Quantity::FrequencyThz,
        keywords: &["wavelength", "λ", "lambda"],
        stems: &["laserwavelength", "wl"],
        unit: |word| names::length_exponent(word).map(|exponent| Conversion::Wavelength(exponent + 9)),
        example: "wavelength_nm",
    },
    Naming {
        quantity: Quantity::SigmaMw,
        keywords: &["sigma", "σ", "std"],
        stems: &["uncertainty", "powersigma", "sigmapower", "powerstd", "powererror", "poweruncertainty"],
        unit: power_deviation_unit,
        example: "sigma_mw",
    },
    STEP,
    Naming {
        quantity: Quantity::TimeS,
        keywords: &["time", "timestamp", "elapsed"],
        stems: &["elapsedtime"],
        unit: clock_unit,
        example: "time_s",
    },
    Naming {
        quantity: Quantity::LaunchedMw,
        keywords: &["launched"],
        stems: &["launchedpower", "launchpower", "inputpower"],
        unit: power_unit,
        example: "launched_mw or, at any linear scale, launched_au",
    },
    Naming {
        quantity: Quantity::PhaseRad,
        keywords: &["phase", "φ"],
        stems: &["modulationphase", "rfphase", "measuredphase"],
        unit: |word| names::angle_scale(word).map(Conversion::Factor),
        example: "phase_deg or phase_rad",
    },
    // A plain width is more likely a full one at half maximum.
    Naming {
        quantity: Quantity::RmsWidthPs,
        keywords: &["rmswidth"],
        stems: &[],
        unit: delay_unit,
        example: "rms_width_ps",
    },
    Naming {
        quantity: Quantity::LaunchedRmsWidthPs,
        keywords: &["launchedrmswidth"],
        stems: &[],
        unit: delay_unit,
        example: "launched_rms_width_ps",
    },
    Naming { quantity: Quantity::GateWeight, keywords: &["gateweight"], stems: &[], example: "gate_weight", ..STEP },
    Naming {
        quantity: Quantity::BetweenGates,
        keywords: &["betweengates"],
        stems: &[],
        example: "between_gates",
        ..STEP
    },
    Naming {
        quantity: Quantity::InOtherGates,
        keywords: &["othergates"],
        stems: &[],
        example: "in_other_gates",
        ..STEP
    },
];

impl Naming {
    fn all_stems(&self) -> impl Iterator<Item = &'static str> {
        self.keywords.iter().chain(self.stems).copied()
    }

    fn conversion(&self, name: &str) -> Option<Conversion> {
        let joined = words(name).concat();
        self.all_stems().find_map(|stem| (self.unit)(joined.strip_prefix(stem)?))
    }

    fn lacks_only_a_unit(&self, name: &str) -> bool {
        let joined = words(name).concat();
        self.all_stems().any(|stem| stem == joined)
    }

    /// Whether ignoring this column might lose the quantity.
    fn resembles(&self, name: &str) -> bool {
        words(name).iter().any(|word| self.keywords.contains(&word.as_str())) || self.lacks_only_a_unit(name)
    }

    /// Whether the column might be this quantity under a name that we do not know.
    fn may_be(&self, name: &str) -> bool {
        let unit = words(name).pop().unwrap_or_default();
        let has_the_unit = (self.unit)(&unit).is_some();
        match self.quantity {
            // One letter alone is a symbol, not a unit.
            _ if name.chars().count() == 1 => false,
            Quantity::DelayPs | Quantity::PowerMw | Quantity::FrequencyThz => has_the_unit,
            Quantity::SigmaPs => has_the_unit && clock_unit(&unit).is_none(),
            // A monitor may as well be at the fiber's end, so it is not taken without the user's word.
            Quantity::LaunchedMw if words(name).iter().any(|word| word == "monitor") => has_the_unit,
            _ => self.lacks_only_a_unit(name),
        }
    }
}

pub(crate) fn is_step(name: &str) -> bool {
    STEP.conversion(name).is_some()
}

fn frequency_namings() -> impl Iterator<Item = &'static Naming> {
    NAMINGS.iter().filter(|naming| naming.quantity == Quantity::FrequencyThz)
}

/// Arrays are named in the plural too, or by a letter.
fn as_column_name(array: &str) -> String {
    let singular = |word: String| match word.as_str() {
        "frequencies" | "freqs" | "f" => "frequency".to_owned(),
        "wavelengths" | "lambdas" => "wavelength".to_owned(),
        _ => word,
    };
    words(array).into_iter().map(singular).collect::<Vec<_>>().join(" ")
}

/// The name of the column that an array stands for.
pub(super) fn of_array(array: &str) -> String {
    if to_terahertz(array).is_some() { as_column_name(array) } else { array.to_owned() }
}

/// Whether an array's name is that of frequencies or wavelengths, with or without a unit.
pub(crate) fn names_a_frequency(array: &str) -> bool {
    let name = as_column_name(array);
    frequency_namings().any(|naming| naming.resembles(&name) || naming.conversion(&name).is_some())
}

/// The conversion that an array's name, such as `wavelength_nm`, calls for.
pub(crate) fn to_terahertz(array: &str) -> Option<impl Fn(f64) -> f64> {
    let conversion = frequency_namings().find_map(|naming| naming.conversion(&as_column_name(array)))?;
    Some(move |value| conversion.apply(value, f64::NAN))
}

/// Whether the name shows its line to be the header of readings.
pub(crate) fn names_a_reading(name: &str) -> bool {
    let mut telling = NAMINGS.iter().filter(|n| n.quantity.is_essential() || n.quantity == Quantity::PhaseRad);
    telling.any(|naming| naming.resembles(name) || naming.conversion(name).is_some())
}

/// The headers that a user has named, each with the name that it is read as.
#[derive(Debug, Clone, Default)]
pub(crate) struct Renames(pub(crate) Vec<(String, String)>);

impl Renames {
    pub(crate) fn apply<'a>(&self, names: &'a mut [String]) -> &'a [String] {
        for name in names.iter_mut() {
            if let Some((_, new)) = self.0.iter().find(|(header, _)| words(header) == words(name)) {
                name.clone_from(new);
            }
        }
        names
    }

    /// Refuses a name that is no quantity's, and remarks on a header that is not among these new `names`.
    pub(super) fn check(&self, names: &[String], remarks: &mut Remarks) -> Result<()> {
        for (header, new) in &self.0 {
            if !is_state(new) && NAMINGS.iter().all(|naming| naming.conversion(new).is_none()) {
                let cause = format!("{new:?} is no quantity with its unit");
                return Err(Error::Format(fault(cause, "write it like state, delay_ps, power_dbm or wavelength_nm")));
            }
            remarks.extend(
                (!names.iter().any(|name| name.starts_with(new)))
                    .then(|| Remark::NoSuchColumn { name: header.clone() }),
            );
        }
        Ok(())
    }
}

/// The refusal of a header that lacks what it `needs`.
pub(crate) fn lacking(needs: &str, names: &[String]) -> Message {
    let found = if names.is_empty() {
        "none".to_owned()
    } else {
        Vec::from_iter(names.iter().map(|name| format!("{name:?}"))).join(", ")
    };
    fault(
        format!("the header needs {needs}, and has {found}"),
        Remedy::new("say what a column holds with {}").with(settings::COLUMN),
    )
}

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) quantity: Quantity,
    pub(super) position: usize,
    pub(super) conversion: Conversion,
    /// A bad cell refuses the file, and does not just leave the column out.
    pub(super) is_strict: bool,
}

/// The columns of the quantities, with the power before its σ. `remarks` gains the doubtful others.
pub(super) fn find(names: &[String], error: &dyn Fn(Message) -> Error, remarks: &mut Remarks) -> Result<Vec<Column>> {
    let mut columns: Vec<Column> = Vec::new();
    let has = |columns: &[Column], quantity| columns.iter().any(|column| column.quantity == quantity);
    for naming in &NAMINGS {
        let quantity = naming.quantity;
        let is_only_reading =
            quantity == Quantity::PhaseRad && !has(&columns, Quantity::DelayPs) && !has(&columns, Quantity::PowerMw);
        let is_strict = quantity.is_essential() || is_only_reading;
        match names::only(names, |name| naming.conversion(name).is_some()).map_err(error) {
            Ok(Some(position)) if !has(&columns, quantity) => {
                let conversion = naming.conversion(&names[position]).expect("the column was found by it");
                columns.push(Column { quantity, position, conversion, is_strict });
            }
            Ok(_) => {}
            Err(repeated) if is_strict => return Err(repeated),
            Err(repeated) => remarks.push(Remark::RepeatedColumn { fault: repeated.message() }),
        }
    }

    let missing = || NAMINGS.iter().filter(|naming| !has(&columns, naming.quantity));
    let is_unknown = |name: &&String| !is_state(name) && NAMINGS.iter().all(|naming| naming.conversion(name).is_none());
    for name in names.iter().filter(is_unknown) {
        if let Some(naming) = missing().find(|naming| naming.quantity.is_essential() && naming.resembles(name)) {
            let cause = format!("the column {name:?} is not a {} with a known unit", naming.keywords[0]);
            return Err(error(fault(
                cause,
                Remedy::new("name it like {}, in the file or with {}, or remove it")
                    .with_text(naming.example)
                    .with(settings::COLUMN),
            )));
        }
        if let Some(naming) = missing().find(|naming| naming.may_be(name)) {
            remarks.push(Remark::UnknownColumn { name: name.clone(), example: naming.example });
        }
    }
    if !columns.iter().any(|column| column.quantity.is_measured()) {
        return Err(error(lacking("delay_ps or power_mw, or phase_deg", names)));
    }
    Ok(columns)
}

/// Refuses a network analyzer's own frequencies beside its phases, which would pass for carriers. If there is one such
/// frequency and no other column of carriers, the estimator compares it with the modulation's.
pub(super) fn check_carriers(
    names: &[String],
    columns: &[Column],
    frequencies_thz: &[f64],
) -> std::result::Result<(), Message> {
    const LEAST_CARRIER_THZ: f64 = 1.0;
    let find = |quantity| columns.iter().find(|column| column.quantity == quantity);
    let (Some(column), Some(_)) = (find(Quantity::FrequencyThz), find(Quantity::PhaseRad)) else { return Ok(()) };
    let name = &names[column.position];
    let is_called_light = ["carrier", "optical", "laser"].iter().any(|word| name.to_lowercase().contains(word));
    let is_low = frequencies_thz.iter().any(|&frequency| frequency < LEAST_CARRIER_THZ);
    let has_rival = names.iter().filter(|name| names_a_frequency(name)).count() > 1;
    if is_low && !is_called_light && (has_rival || frequencies_thz.windows(2).any(|pair| pair[0] != pair[1])) {
        return Err(fault(
            format!("{name:?} is too low for an optical carrier, so it seems to be the analyzer's frequency"),
            "keep the readings of one modulation frequency and remove it, or name it carrier_frequency if it is a carrier's offset",
        ));
    }
    Ok(())
}

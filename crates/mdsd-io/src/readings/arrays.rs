//! Readings as arrays of (state, carrier).

use std::io::{Read, Seek};

use ndarray::{Array2, ArrayD, Axis, Ix2};
use stokes_core::marks::is_mark;
use stokes_core::message::Explain;

use super::{Quantity, Readings, Renames, columns};
use crate::array::Container;
use crate::error::{fault, malformed};
use crate::remark::Remarks;
use crate::text::names::is_state;
use crate::{Error, Result, limits};

/// Quantities that are yet to be spread over the states and the carriers.
pub(crate) struct Arrays {
    /// The labels, if the file has them.
    pub states: Option<Vec<String>>,
    pub quantities: Vec<(Quantity, ArrayD<f64>)>,
    pub remarks: Remarks,
}

impl Readings {
    /// The readings of a sweep that was taken state by state, with a label for each row of the arrays.
    ///
    /// The delays, phases and powers are indexed by (state, carrier), and NaN is a lost shot. Any other quantity may also be
    /// one number, or a vector over the states or over the carriers. Frequencies that are a whole array give each state its
    /// own grid. Steps or times that are a vector say that each state's carriers were read together.
    ///
    /// ```
    /// use mdsd_io::ndarray::array;
    /// use mdsd_io::{Quantity, Readings};
    ///
    /// let delays = array![[1.0, 1.1, 1.2], [-1.0, -1.1, -1.2]].into_dyn();
    /// let frequencies = array![193.3, 193.4, 193.5].into_dyn();
    /// let readings = Readings::of_arrays(["H", "V"], [(Quantity::DelayPs, delays), (Quantity::FrequencyThz, frequencies)])?;
    /// assert_eq!(readings.values(Quantity::FrequencyThz).unwrap()[4], 193.4);
    /// # Ok::<(), mdsd_io::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`new`](Self::new) and [`with`](Self::with), and [`Format`](crate::Error::Format) for shapes that do not fit.
    pub fn of_arrays(
        states: impl IntoIterator<Item = impl AsRef<str>>,
        arrays: impl IntoIterator<Item = (Quantity, ArrayD<f64>)>,
    ) -> Result<Self> {
        let labels: Vec<_> = states.into_iter().collect();
        Arrays { states: None, quantities: arrays.into_iter().collect(), remarks: Remarks::default() }.readings(&labels)
    }
}

impl Arrays {
    /// Those of an `.npz` or a `.mat`, which are named as a table's columns are.
    pub fn read(input: impl Read + Seek, renames: &Renames) -> Result<Self> {
        let mut container = Container::open(input)?;
        let keys = container.keys();
        if keys.is_empty() {
            return Err(malformed(fault(
                "readings need arrays with names",
                "save delay_ps or power_mw in an .npz or a .mat",
            )));
        }
        let names = Vec::from_iter(renames.apply(&mut keys.clone()).iter().map(|key| columns::of_array(key)));
        let mut arrays = Self { states: None, quantities: Vec::new(), remarks: Remarks::default() };
        let mut read = |key: &str| {
            container
                .read_as::<f64>(Some(key))
                .map_err(|error| malformed(error.message().after(format_args!("{key:?}: "))))
        };
        renames.check(&names, &mut arrays.remarks)?;
        let found = columns::find(&names, &Error::Format, &mut arrays.remarks)?;
        for column in &found {
            let mut values = read(&keys[column.position])?;
            if column.conversion.needs_the_power() {
                return Err(malformed(fault(format!("{:?} is in dB", keys[column.position]), "give it as sigma_mw")));
            }
            values.mapv_inplace(|value| if is_mark(value) { value } else { column.conversion.apply(value, f64::NAN) });
            if column.quantity == Quantity::FrequencyThz {
                columns::check_carriers(&names, &found, &Vec::from_iter(values.iter().copied())).map_err(malformed)?;
            }
            arrays.quantities.push((column.quantity, values));
        }
        if let Some((key, _)) = keys.iter().zip(&names).find(|(_, name)| is_state(name)) {
            arrays.states = Some(read(key)?.iter().map(f64::to_string).collect());
        }
        Ok(arrays)
    }

    /// The numbers of states and of carriers. A vector of readings is of one carrier.
    pub fn shape(&self) -> Result<(usize, usize)> {
        let measured = self.quantities.iter().find(|(quantity, _)| quantity.is_measured());
        let (quantity, values) = measured.ok_or_else(|| malformed("there is no delay_ps and no power_mw"))?;
        match *values.shape() {
            [states] | [1, states] => Ok((states, 1)),
            [states, carriers] => Ok((states, carriers)),
            _ => Err(malformed(format!(
                "{} has the shape {:?}, but must be (state, carrier)",
                quantity.header(),
                values.shape()
            ))),
        }
    }

    pub fn has(&self, quantity: Quantity) -> bool {
        self.quantities.iter().any(|(own, _)| *own == quantity)
    }

    pub fn readings(self, labels: &[impl AsRef<str>]) -> Result<Readings> {
        let (states, carriers) = self.shape()?;
        if labels.len() != states {
            return Err(malformed(format!(
                "the arrays have {states} rows for {} states: they must be (state, carrier)",
                labels.len()
            )));
        }
        if carriers > 1 && !self.has(Quantity::FrequencyThz) {
            return Err(malformed(format!("the {carriers} carriers need frequency_thz or wavelength_nm")));
        }
        limits::check("readings", (states as u64).saturating_mul(carriers as u64), limits::MAX_READINGS)?;
        let mut readings = Readings::new(labels)?;
        readings.states = readings.states.with_each_repeated(carriers)?;
        readings.remarks = self.remarks;
        for (quantity, values) in self.quantities {
            let values = spread(quantity, values, (states, carriers))?;
            let objection = |(index, value): (_, &f64)| {
                Some((index, *value, quantity.objection(*value).filter(|_| !value.is_nan())?))
            };
            if let Some(((state, carrier), value, cause)) = values.indexed_iter().find_map(objection) {
                return Err(malformed(format!(
                    "{} is {value} at the index ({state}, {carrier}), {cause}",
                    quantity.header()
                )));
            }
            readings.columns[quantity as usize] = Some(values.into_iter().collect());
        }
        readings.settle_blanks()
    }
}

/// With the whole shape.
fn spread(quantity: Quantity, values: ArrayD<f64>, (states, carriers): (usize, usize)) -> Result<Array2<f64>> {
    let (name, given) = (quantity.header(), values.shape().to_vec());

    let misfit = || {
        malformed(format!("{name} has the shape {given:?}, but the readings are {states} states × {carriers} carriers"))
    };
    if given == [states, carriers] {
        return values.into_dimensionality::<Ix2>().map_err(malformed);
    }
    if given.iter().filter(|&&extent| extent != 1).count() > 1
        || (quantity.is_measured() && values.len() != states * carriers)
    {
        return Err(misfit());
    }
    let vector = values.flatten();
    let along_states = match quantity {
        Quantity::FrequencyThz if carriers > 1 => false,
        Quantity::Step | Quantity::TimeS => true,
        _ if states == carriers && vector.len() > 1 => {
            return Err(malformed(fault(
                format!("{name} may be for each state or for each carrier"),
                "give it the whole shape",
            )));
        }
        _ => vector.len() == states,
    };
    let vector = vector.insert_axis(Axis(usize::from(along_states)));
    Ok(vector.broadcast((states, carriers)).ok_or_else(misfit)?.to_owned())
}

//! `Serialize` for the results. Vectors are plain lists, a complex number is `[re, im]`, and what is not known is `null`.

use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;
use serde::ser::{Error as _, SerializeMap};
use serde::{Serialize, Serializer};

use crate::{
    DelayFit, Drift, ErrorBars, Intervals, Loss, LossFit, ModeGroup, Point, PositiveLoss, PrincipalModes, PulseFit,
    Unresolved,
};

/// A matrix as a list of its rows.
struct Rows<'a>(ArrayView2<'a, Complex64>);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.outer_iter().map(|row| row.to_vec()))
    }
}

fn list(values: ArrayView1<'_, f64>) -> Vec<f64> {
    values.to_vec()
}

/// Writes entries whose keys end in a unit, if that is known.
struct Entries<M> {
    map: M,
    unit: &'static str,
}

impl<M: SerializeMap> Entries<M> {
    fn put(&mut self, key: &str, value: impl Serialize) -> Result<(), M::Error> {
        self.map.serialize_entry(key, &value)
    }

    fn put_delay(&mut self, key: &str, value: impl Serialize) -> Result<(), M::Error> {
        self.map.serialize_entry(&format!("{key}{}", self.unit), &value)
    }

    fn put_modes(&mut self, modes: Option<&PrincipalModes>) -> Result<(), M::Error> {
        let errors = modes.map(PrincipalModes::errors).transpose().map_err(M::Error::custom)?.flatten();
        let bars = errors.map(|errors| &errors.bars);
        let clusters = modes.map(PrincipalModes::clusters).transpose().map_err(M::Error::custom)?;
        self.put_delay("mean_delay", modes.map(PrincipalModes::mean_delay))?;
        self.put_delay("mean_delay_std", bars.map(ErrorBars::mean_delay))?;
        self.put_delay("dmgd", modes.map(|modes| list(modes.delays())))?;
        self.put_delay("dmgd_std", bars.map(|bars| list(bars.delays())))?;
        self.put("error_bars", bars.map(|bars| bars.method().to_string()))?;
        self.put("principal_modes", modes.map(|modes| Rows(modes.vectors())))?;
        self.put("subspaces", clusters.map(|clusters| clusters.into_iter().map(Vec::from_iter).collect::<Vec<_>>()))?;
        self.put_delay("delay_spread", modes.map(PrincipalModes::delay_spread))?;
        self.put_intervals(errors.map(|errors| &errors.intervals))
    }

    fn put_intervals(&mut self, intervals: Option<&Intervals>) -> Result<(), M::Error> {
        let unit = self.unit;
        let in_unit = |groups| <[Unresolved]>::iter(groups).map(|value| InUnit { value, unit }).collect::<Vec<_>>();
        self.put_delay("dmgd_interval", intervals.map(Intervals::delays))?;
        self.put_delay("delay_spread_interval", intervals.map(Intervals::delay_spread))?;
        self.put("unresolved", intervals.map(Intervals::unresolved).map(in_unit))
    }

    fn put_loss(&mut self, loss: Option<&Loss>) -> Result<(), M::Error> {
        self.put("mdl_db", loss.and_then(Loss::mdl_db))?;
        self.put("mdl_std_db", loss.and_then(Loss::mdl_std_db))?;
        self.put("mdl_interval_db", loss.and_then(Loss::mdl_interval_db))?;
        self.put("transmissions", loss.map(|loss| list(loss.transmissions())))?;
        self.put("attenuation_modes", loss.map(|loss| Rows(loss.attenuation_modes())))?;
        self.put("positive", loss.and_then(Loss::positive))
    }
}

fn object<S: Serializer>(
    serializer: S,
    unit: &'static str,
    fill: impl FnOnce(&mut Entries<S::SerializeMap>) -> Result<(), S::Error>,
) -> Result<S::Ok, S::Error> {
    let mut entries = Entries { map: serializer.serialize_map(None)?, unit };
    fill(&mut entries)?;
    entries.map.end()
}

const PICOSECONDS: &str = "_ps";
/// A fit has the unit of its readings.
const ANY_UNIT: &str = "";

struct InUnit<'a, T> {
    value: &'a T,
    unit: &'static str,
}

impl Serialize for InUnit<'_, PrincipalModes> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, self.unit, |entries| entries.put_modes(Some(self.value)))
    }
}

impl Serialize for InUnit<'_, Unresolved> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let group = self.value;
        object(serializer, self.unit, |entries| {
            entries.put("indices", Vec::from_iter(group.indices()))?;
            entries.put_delay("dmgd", group.delay())?;
            entries.put_delay("dmgd_std", group.delay_std())?;
            entries.put_delay("dmgd_interval", group.delay_interval())?;
            entries.put_delay("width_bound", group.width_bound())
        })
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, PICOSECONDS, |entries| {
            entries.put("frequency_thz", self.frequency_thz())?;
            entries.put_modes(self.modes())?;
            entries.put("tracks", self.tracks())?;
            entries.put_loss(self.loss())?;
            entries.put("lit_modes", self.lit_modes().map(|value| InUnit { value, unit: PICOSECONDS }))?;
            entries.put("groups", Some(self.groups()).filter(|groups| !groups.is_empty()))?;
            entries.put("drift", self.drift().status())
        })
    }
}

impl Serialize for ModeGroup {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, PICOSECONDS, |entries| {
            entries.put("modes", Vec::from_iter(self.modes()))?;
            entries.put_delay("delay", self.delay_ps())?;
            entries.put_delay("delay_std", self.delay_std_ps())?;
            entries.put("loss_db", self.loss_db())?;
            entries.put("loss_std_db", self.loss_std_db())
        })
    }
}

impl Serialize for Drift {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, PICOSECONDS, |entries| {
            entries.put("status", self.status())?;
            entries.put("times", self.times().map(list))?;
            entries.put_delay("delays", self.delays_ps().map(list))?;
            entries.put("power_factors", self.power_factors().map(list))
        })
    }
}

impl Serialize for PrincipalModes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        InUnit { value: self, unit: ANY_UNIT }.serialize(serializer)
    }
}

impl Serialize for Intervals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, ANY_UNIT, |entries| entries.put_intervals(Some(self)))
    }
}

impl Serialize for ErrorBars {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, ANY_UNIT, |entries| {
            entries.put("mean_delay_std", self.mean_delay())?;
            entries.put("dmgd_std", list(self.delays()))?;
            entries.put("error_bars", self.method().to_string())
        })
    }
}

impl Serialize for Loss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, ANY_UNIT, |entries| entries.put_loss(Some(self)))
    }
}

impl Serialize for PositiveLoss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, ANY_UNIT, |entries| {
            entries.put("transmissions", list(self.transmissions()))?;
            entries.put("attenuation_modes", Rows(self.attenuation_modes()))
        })
    }
}

impl Serialize for LossFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Loss::of(self).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl Serialize for DelayFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, ANY_UNIT, |entries| {
            entries.put("mean_delay", self.mean_delay())?;
            entries.put("md_vector", list(self.md_vector()))
        })
    }
}

impl Serialize for PulseFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object(serializer, ANY_UNIT, |entries| {
            entries.put("loss", self.loss())?;
            entries.put("moment_operator", Rows(self.moment_operator().view()))
        })
    }
}

//! How the launch's errors are spread over the states, whatever their strengths.

use ndarray::Array1;

use super::direction::{Pattern, Traceless};
use super::errors::{Part, StateErrors};
use super::{Bounds, Given, IndependentFit};
use crate::Result;
use crate::arrays::reciprocals;
use crate::uncertainty::ErrorSource;

/// An infidelity or a variance, and the degrees of freedom of its estimate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Strength {
    pub value: f64,
    pub freedom: f64,
}

impl Strength {
    pub(super) fn exactly(value: f64) -> Self {
        Self { value, freedom: f64::INFINITY }
    }
}

/// Each array has an entry for each state.
pub(crate) struct Patterns {
    /// Of energy × delay at a fixed energy, and with the part of the measured energy that its [values](super::Values) have.
    pub delays: Option<Pattern>,
    pub(super) products: Option<Pattern>,
    pub(super) powers: Option<Pattern>,
    mixed: Option<Pattern>,
    /// Ones without powers.
    pub squared_energies: Array1<f64>,
    /// The delays from which energy × delay is formed. Zeros unless there are both.
    lateness: Array1<f64>,
    /// The variances that a back-to-back run leaves in energy × delay, and in the energy.
    pub(super) of_calibration: [Array1<f64>; 2],
}

impl Patterns {
    pub(super) fn new(
        given: &Given<'_>,
        of_delays: Option<&IndependentFit>,
        of_powers: Option<&IndependentFit>,
    ) -> Result<Self> {
        let zeros = || Array1::zeros(given.design.states());
        let delays = of_delays.map(|own| Traceless::of(&own.fit)).transpose()?;
        let powers = of_powers.map(|own| Traceless::of(&own.fit)).transpose()?;
        let energies = of_powers
            .zip(powers.as_ref())
            .map_or_else(|| zeros() + 1.0, |(fit, own)| &own.readings + fit.fit.operator.mean());
        let lateness = match of_delays.zip(delays.as_ref()).filter(|_| powers.is_some()) {
            Some((fit, own)) => {
                (&own.readings + fit.fit.operator.mean() + &fit.fit.residuals - &fit.values.added)
                    * reciprocals(&fit.values.energies)
            }
            None => zeros(),
        };
        let squared_energies = energies.pow2();
        let of_calibration = match &given.calibration.run {
            Some(run) => [&run.delay_variances, &run.power_variances].map(|own| own * &squared_energies),
            None => [zeros(), zeros()],
        };
        let between = |a: &Option<Traceless<'_>>, b: &Option<Traceless<'_>>| {
            a.as_ref().zip(b.as_ref()).map(|(a, b)| Pattern::between(a, b)).transpose()
        };
        let (moments, mixed, powers) =
            (between(&delays, &delays)?, between(&delays, &powers)?, between(&powers, &powers)?);
        let less = |delays: &Array1<f64>| {
            let pattern = match (&moments, &mixed, &powers) {
                (Some(moments), Some(mixed), Some(powers)) => Pattern::less([moments, mixed, powers], delays),
                _ => moments.clone()?,
            };
            Some(pattern.with_strays(1.0 - given.gate_weight))
        };
        let products = of_delays.and_then(|fit| less(&(&fit.values.means.values - &fit.values.levers)));
        Ok(Self { delays: less(&lateness), products, powers, mixed, squared_energies, lateness, of_calibration })
    }

    /// The errors of direction, at the infidelity that each observable shows.
    pub(super) fn of_direction(&self, [in_delays, in_powers]: [Strength; 2], factors: Bounds) -> StateErrors {
        let of_delays = self.delays.as_ref().map(|pattern| pattern.at(in_delays.value));
        let errors = StateErrors::new(
            ErrorSource::Launch,
            of_delays.and_then(|variances| Part::new(variances, in_delays.freedom)),
            self.powers.as_ref().and_then(|powers| Part::new(powers.at(in_powers.value), in_powers.freedom)),
        );
        let shared = in_delays.value.min(in_powers.value);
        let with_power = |(mixed, powers): (&Pattern, &Pattern)| mixed.at(shared) - &self.lateness * powers.at(shared);
        StateErrors { factors, ..errors.correlated(self.mixed.as_ref().zip(self.powers.as_ref()).map(with_power)) }
    }

    /// Errors with one variance in every state's delay, and one in its relative power.
    pub fn even(&self, name: ErrorSource, strengths: [Strength; 2]) -> StateErrors {
        let [delays, powers] = strengths.map(|own| Part::new(&self.squared_energies * own.value, own.freedom));
        StateErrors::new(name, delays, powers)
    }

    pub(super) fn of_calibration(&self) -> StateErrors {
        let [delays, powers] = self.of_calibration.clone().map(|variances| Part::new(variances, f64::INFINITY));
        StateErrors::new(ErrorSource::Converter, delays, powers)
    }

    /// The variance of the delays of the modes that each state lights.
    pub fn delay_spreads(&self) -> Option<Array1<f64>> {
        let spreads = self.delays.as_ref()?.within_states() / (&self.squared_energies + f64::MIN_POSITIVE);
        Some(spreads.mapv(|spread| spread.max(0.0)))
    }
}

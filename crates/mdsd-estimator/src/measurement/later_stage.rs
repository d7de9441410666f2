//! One carrier's later states, which join the fits of its first set.
//!
//! The first set has measured the launch by then, so each later state gets the weight of its whole variance. For one of
//! the fiber's modes that is far less than for any other state.

use ndarray::{Array1, Axis};

use super::carrier_fit::CarrierFits;
use super::carrier_readings::CarrierReadings;
use super::delay_stage::DelayFits;
use super::power_stage::PowerFit;
use super::{Warning, WarningKind};
use crate::estimator::plan::Plan;
use crate::fit::FALSE_MISFITS;
use crate::noise::agreement::Agreement;
use crate::noise::launch::{LaunchEstimate, Patterns, lookalikes};
use crate::{Fit, Observable, Result};

/// No later state counts as more than this many first ones, which keeps their covariance invertible.
const MOST_WEIGHT: f64 = 1e8;
/// Errors that the later states refute are raised until they explain all but this factor of the disagreement, or this often.
const EXPLAINED: f64 = 1.1;
const MOST_FITS: usize = 6;

pub(super) struct LaterFindings {
    /// What its noise and its states' own errors give to an entry of the first set's estimate of the delays, in ps².
    pub first_noise: f64,
    pub first_own: f64,
    pub disagrees: bool,
    pub warnings: Vec<Warning>,
}

/// The variances of the distinct states in one fit.
struct Variances {
    noise: Array1<f64>,
    own: Array1<f64>,
}

/// What stays the same from one fit of all the states to the next.
struct Joining<'a, 'b> {
    first: &'b CarrierFits,
    /// With all the rows, and an estimator whose weights are yet to be set.
    whole: CarrierReadings<'a>,
    patterns: Patterns,
    lookalikes: Array1<f64>,
    /// Those of the distinct states, as the first set's fits suggest. Zeros for what is not read or not known.
    delay_noises: Array1<f64>,
    power_noises: Array1<f64>,
    /// The variance of an entry of the first set's estimate, over that of one of its states.
    entry_share: f64,
}

impl<'a> CarrierReadings<'a> {
    /// The readings with those of the later states, and their fits.
    pub fn with_later_states(&self, mut first: CarrierFits) -> Result<(Self, CarrierFits)> {
        let mut warnings = self.misfits_among_distinct_states(&first)?;
        let mut launch = first.launch.take().unwrap_or_default();
        let joining = Joining::new(self, &first)?;
        let mut refuted: Vec<(Observable, usize)> = Vec::new();
        let mut fits_left = MOST_FITS;
        let (powers, delays) = loop {
            fits_left -= 1;
            let (powers, delays) = joining.fit(&mut launch)?;
            let level = FALSE_MISFITS / self.tests();
            let mut is_explained = true;
            for (observable, agreement) in joining.agreements(powers.as_ref(), delays.as_ref(), &launch)? {
                let was_refuted = refuted.iter().any(|&(own, _)| own == observable);
                if fits_left > 0 && if was_refuted { agreement.ratio > EXPLAINED } else { agreement.chance < level } {
                    refuted.extend((!was_refuted).then_some((observable, agreement.worst_reading)));
                    launch.explain(observable, &agreement, &joining.patterns);
                    is_explained = false;
                    // The efficiencies move the delays too, so they are explained first.
                    break;
                }
            }
            if is_explained {
                break (powers, delays);
            }
        };
        for &(observable, reading) in &refuted {
            let place = self.measurement.place_of_row(joining.whole.selection.carrier.rows[reading]);
            warnings.push(WarningKind::RoundsDisagree { observable }.at(place));
        }
        let Variances { noise, own } = joining.variances(Observable::Delay, &launch);
        let scale = joining.entry_share * launch.gain.powi(2) / joining.first_mean(&joining.patterns.squared_energies);
        let later = LaterFindings {
            first_noise: scale * joining.first_mean(&noise),
            first_own: scale * joining.first_mean(&own),
            disagrees: !refuted.is_empty(),
            warnings,
        };
        let is_exact = !self.estimator.plan.has_own_errors() && refuted.is_empty();
        let whole = joining.whole;
        Ok((whole, CarrierFits { powers, delays, launch: (!is_exact).then_some(launch), later: Some(later), ..first }))
    }

    /// With later states only the repeats are tested, so what the first set's distinct states show is kept.
    fn misfits_among_distinct_states(&self, first: &CarrierFits) -> Result<Vec<Warning>> {
        let Some(delays) = first.delays.as_ref().filter(|delays| !delays.fit().is_judged_by_repeats()) else {
            return Ok(Vec::new());
        };
        self.residual_test(delays.fit()).warnings(delays.gains().view())
    }
}

impl Variances {
    fn total(&self) -> Array1<f64> {
        &self.noise + &self.own
    }
}

impl<'a, 'b> Joining<'a, 'b> {
    fn new(readings: &CarrierReadings<'a>, first: &'b CarrierFits) -> Result<Self> {
        let [of_delays, of_powers] = first.both();
        let first_plan = of_delays.or(of_powers).expect("a carrier has delays or powers").plan();
        let measurement = readings.measurement;
        let mut whole = readings.clone();
        whole.shared_drifts = Some(Default::default());
        whole.selection.carrier.rows.append(&mut whole.selection.later_rows);
        let builder =
            measurement.builder(&whole.selection.carrier.rows, first_plan.has_own_errors(), &whole.calibration);
        let mut weights = first_plan.state_weights().to_vec();
        weights.resize(measurement.set.shots(), 0.0);
        readings.selection.later_rows.iter().for_each(|&row| weights[measurement.columns.states[row]] = 1.0);
        whole.estimator = builder.with_later_states(&measurement.set, weights.into()).build()?;

        let plan = &whole.estimator.plan;
        let patterns = Patterns::new(&readings.launch_problem(first.delays.as_ref(), of_powers, first.has_turn), plan)?;
        let squared_energies = patterns.squared_energies.select(Axis(0), &plan.distinct().readings.of_reading);
        let delay_variances =
            whole.delays().and_then(|delays| delays.sigmas).map(|sigmas| sigmas.pow2() * &squared_energies);
        let power_variances =
            whole.powers().and_then(|powers| Some((powers.sigmas? / &*whole.estimator.launched_powers).pow2()));
        let modes = plan.set.modes() as f64;
        let vector_variance = first_plan.distinct().vector_errors(first_plan)?.variance;
        Ok(Self {
            delay_noises: noises(of_delays, delay_variances, plan)?,
            power_noises: noises(of_powers, power_variances, plan)?,
            entry_share: vector_variance * (modes - 1.0) / modes / (plan.partition.unknowns() - 1) as f64,
            lookalikes: lookalikes(plan)?,
            first,
            whole,
            patterns,
        })
    }

    fn plan(&self) -> &Plan {
        &self.whole.estimator.plan
    }

    /// The mean of a value over the first set's fitted states.
    fn first_mean(&self, values: &Array1<f64>) -> f64 {
        let states = self.plan().distinct();
        let is_fitted = |&state: &usize| !self.plan().is_later(states.rows[state]) && !states.readings.is_check[state];
        Array1::from_iter((0..values.len()).filter(is_fitted).map(|state| values[state])).mean().unwrap_or(0.0)
    }

    /// An error of a state's energy moves the delays by as much as those of the modes that it lights differ.
    fn variances(&self, observable: Observable, launch: &LaunchEstimate) -> Variances {
        let own = |observable| launch.errors.variances(observable, self.power_noises.len());
        match self.patterns.delay_spreads().filter(|_| observable == Observable::Delay) {
            Some(spreads) => Variances {
                noise: &self.delay_noises + &spreads * &self.power_noises,
                own: own(Observable::Delay) + spreads * own(Observable::Power),
            },
            None => Variances { noise: self.power_noises.clone(), own: own(Observable::Power) },
        }
    }

    /// The readings with an estimator that keeps the weights of this `first` fit, and weights the later states to match.
    fn weighted(&self, first: &Fit, launch: &LaunchEstimate) -> Result<CarrierReadings<'a>> {
        let plan = self.plan();
        let states = &plan.distinct().readings;
        let counts = states.sums(Array1::ones(plan.schedule.len()).view());
        let mut variances = self.variances(first.observable, launch).total();
        if self.first_mean(&variances) <= 0.0 {
            variances = counts.recip();
        }
        let mut first_weights = first.plan().weights().to_vec();
        first_weights.resize(plan.schedule.len(), 0.0);
        let first_weights = states.sums(first_weights.as_slice().into());
        let unit = self.first_mean(&(&first_weights * &variances));
        let most = MOST_WEIGHT * self.first_mean(&first_weights);
        let mut weights = first.plan().state_weights().to_vec();
        weights.resize(plan.set.shots(), 0.0);
        for (&row, &state) in plan.schedule.iter().zip(&states.of_reading).filter(|&(&row, _)| plan.is_later(row)) {
            weights[row] += (unit / variances[state]).min(most) / counts[state];
        }
        Ok(CarrierReadings {
            estimator: self.whole.estimator.with_state_weights(weights.into())?,
            ..self.whole.clone()
        })
    }

    fn fit(&self, launch: &mut LaunchEstimate) -> Result<(Option<PowerFit>, Option<DelayFits>)> {
        launch.spread_over(&self.patterns);
        let entry_variance = self.entry_share * self.first_mean(&self.variances(Observable::Delay, launch).total());
        launch.widen_for_later_states(&self.lookalikes, entry_variance);
        let fit_powers = |readings: &CarrierReadings<'_>| {
            Result::Ok(readings.fit_powers()?.zip(readings.powers()).map(|(fit, powers)| PowerFit { fit, powers }))
        };
        let [of_delays, of_powers] = self.first.both();
        let powers = of_powers.map(|first| fit_powers(&self.weighted(first, launch)?)).transpose()?.flatten();
        let Some((first, delays)) = of_delays.zip(self.whole.delays()) else { return Ok((powers, None)) };
        let readings = self.weighted(first, launch)?;
        // A state's efficiency cancels in its delay only if W and K give it the same weight.
        let has_own_powers = self.variances(Observable::Power, launch).own.sum() > 0.0;
        let alike = if has_own_powers { fit_powers(&readings)? } else { None };
        let delays = readings.fit_delays(delays, alike.as_ref().or(powers.as_ref()))?;
        Ok((powers, Some(delays)))
    }

    /// That of the powers, and then that of the delays, for each whose noise is known.
    fn agreements(
        &self,
        powers: Option<&PowerFit>,
        delays: Option<&DelayFits>,
        launch: &LaunchEstimate,
    ) -> Result<Vec<(Observable, Agreement)>> {
        let own = |observable| launch.errors.variances(observable, self.power_noises.len());
        let measured = self.first.both().into_iter().flatten().map(Fit::plan).find(|plan| plan.has_own_errors());
        let spare = measured.map(|plan| plan.distinct().spare).filter(|&spare| spare > 0);
        let spare = spare.map_or(f64::INFINITY, |spare| spare as f64);
        let mut agreements = Vec::new();
        let mut test = |fit: &Fit, own: Array1<f64>, vector: &Array1<f64>| {
            let Some(errors) = fit.reading_errors()? else { return Result::Ok(()) };
            let agreement = Agreement::of(fit, &(fit.state_noises(&errors) + own), spare, vector)?;
            agreements.extend(agreement.map(|agreement| (fit.observable, agreement)));
            Ok(())
        };
        if let Some(fit) = powers.map(|powers| powers.fit.fit()) {
            test(fit, own(Observable::Power), &fit.vector)?;
        }
        match delays {
            Some(DelayFits::Alone(delays)) => test(delays.fit(), own(Observable::Delay), &delays.fit().vector)?,
            Some(DelayFits::WithPowers(pulses)) => {
                let lateness = self.plan().distinct().readings.means(pulses.steady_delays().view());
                let vector = pulses.rough_md_vector() * pulses.loss().mean_attenuation();
                test(pulses.fit(), own(Observable::Delay) + own(Observable::Power) * lateness.pow2(), &vector)?;
            }
            None => {}
        }
        Ok(agreements)
    }
}

/// The noise of each distinct state of `plan`, if its readings are as noisy as those of the `first` fit, or follow the
/// `given` variances from there.
fn noises(first: Option<&Fit>, given: Option<Array1<f64>>, plan: &Plan) -> Result<Array1<f64>> {
    let Some(first) = first else { return Ok(Array1::zeros(plan.distinct().count())) };
    let given = given.unwrap_or_else(|| Array1::ones(plan.schedule.len()));
    let of_first = given.slice(ndarray::s![..first.residuals().len()]).mean().unwrap_or(1.0);
    Ok(plan.distinct().readings.sums(given.recip().view()).recip() * (first.mean_variance()? / of_first))
}

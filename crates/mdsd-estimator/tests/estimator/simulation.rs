//! Fibers with a chosen spread and MDL, and noisy measurements of them by each method.

use fiber_sim::{Channel, Coupling, Fiber, FiberBuilder, Truth};
use mdsd_estimator::{Equalizer, Estimator, LaunchSet, LossFit, PrincipalModes, Sweep};
use ndarray::{Array1, Array2, ArrayView1};
use stokes_core::{Complex64, random};

use crate::CARRIER;

/// Groups of 2, 4, … modes that lie 50 ps apart, with some hundredths of a ps inside each.
pub fn graded_index(groups: usize) -> FiberBuilder {
    let sizes: Vec<usize> = (1..=groups).map(|group| 2 * group).collect();
    let delays =
        sizes.iter().flat_map(|&size| (0..size).map(move |k| 2.5 * size as f64 + 0.02 * k as f64 / size as f64));
    let builder = Fiber::builder(groups * (groups + 1)).sections(10).modal_delays_ps(delays);
    builder.coupling(Coupling::WithinGroups(sizes))
}

pub fn strongly_coupled(modes: usize) -> FiberBuilder {
    Fiber::builder(modes).sections(10)
}

/// The fiber with about this MDL at the carrier.
pub fn with_mdl(builder: FiberBuilder, mdl_db: f64) -> Fiber {
    let fiber = |section_db: f64| builder.clone().section_mdl_db(section_db).build().unwrap();
    if mdl_db == 0.0 {
        return fiber(0.0);
    }
    let [mut low, mut high] = [mdl_db / 100.0, 15.0];
    while high > 1.02 * low {
        let middle = f64::sqrt(low * high);
        if fiber(middle).truth(CARRIER).unwrap().mdl_db() < mdl_db { low = middle } else { high = middle }
    }
    fiber(low)
}

pub fn spread(truth: &Truth) -> f64 {
    truth.dmgd_ps()[truth.dmgd_ps().len() - 1] - truth.dmgd_ps()[0]
}

/// One frequency of a fiber, which is then quick to read again.
pub struct Frozen((Array2<Complex64>, Array2<Complex64>));

impl Frozen {
    pub fn new(fiber: &Fiber, frequency_thz: f64) -> Self {
        Self(fiber.transfer(frequency_thz).unwrap())
    }
}

impl Channel for Frozen {
    fn transfer(&self, _: f64) -> fiber_sim::Result<(Array2<Complex64>, Array2<Complex64>)> {
        Ok(self.0.clone())
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Procedure {
    DelaysAlone,
    OneCarrier,
    OnePass,
    TwoPhases,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sigma {
    Equal,
    /// From half to twice the usual one.
    Unequal,
    FromResiduals,
}

/// A fiber on a bench with three carriers, of which the middle one is judged.
pub struct Experiment {
    pub truth: Truth,
    set: LaunchSet,
    estimator: Estimator,
    middle: Frozen,
    carriers: [f64; 3],
    exact: [fiber_sim::Readings; 3],
    delay_sigmas: Array1<f64>,
    power_sigmas: Array1<f64>,
}

impl Experiment {
    /// `power_noise` is a fraction of the mean power.
    pub fn new(fiber: &Fiber, set: &LaunchSet, sigma_ps: f64, power_noise: f64, sigma: Sigma) -> Self {
        let truth = fiber.truth(CARRIER).unwrap();
        let step = 0.2 / (std::f64::consts::TAU * spread(&truth));
        let carriers = [CARRIER - step, CARRIER, CARRIER + step];
        let exact = carriers.map(|frequency| fiber.readings(frequency, set.all_states()).unwrap());
        let factor = |k: usize| if sigma == Sigma::Unequal { (0.7 * k as f64).sin().exp2() } else { 1.0 };
        let factors = Array1::from_shape_fn(set.shots(), factor);
        let delay_sigmas = &factors * sigma_ps;
        let power_sigmas = &factors * power_noise * exact[1].powers().mean().unwrap();
        let mut estimator = Estimator::new(set).unwrap();
        if sigma != Sigma::FromResiduals {
            estimator = estimator.with_sigmas(&delay_sigmas).unwrap().with_power_sigmas(&power_sigmas).unwrap();
        }
        let middle = Frozen::new(fiber, CARRIER);
        Self { truth, set: set.clone(), estimator, middle, carriers, exact, delay_sigmas, power_sigmas }
    }

    fn delays(&self, exact: ArrayView1<'_, f64>, trial: u64) -> Array1<f64> {
        let mut rng = random::seeded(trial, 0);
        self.delay_sigmas.mapv(|sigma| sigma * random::normal(&mut rng)) + exact
    }

    fn powers(&self, carrier: usize, trial: u64) -> Array1<f64> {
        let mut rng = random::seeded(trial, 1 + carrier as u64);
        (self.power_sigmas.mapv(|sigma| sigma * random::normal(&mut rng)) + self.exact[carrier].powers()).abs()
    }

    pub fn loss(&self, trial: u64) -> LossFit {
        self.estimator.powers(&self.powers(1, trial)).unwrap()
    }

    /// `None` if the noise left W not positive definite.
    pub fn modes(&self, procedure: Procedure, trial: u64) -> Option<PrincipalModes> {
        let delays = |carrier: usize| self.delays(self.exact[carrier].delays_ps(), trial);
        let pulses = |carrier: usize| self.estimator.pulses(&delays(carrier), &self.powers(carrier, trial)).unwrap();
        let sweep = match procedure {
            Procedure::DelaysAlone => return self.estimator.delays(&delays(1)).unwrap().principal_modes().ok(),
            Procedure::OneCarrier => return pulses(1).approximate_modes().ok(),
            Procedure::OnePass => Sweep::one_pass(&self.carriers, &[0, 1, 2].map(pulses)),
            Procedure::TwoPhases => {
                let losses = [0, 1, 2].map(|carrier| self.estimator.powers(&self.powers(carrier, trial)).unwrap());
                let states = losses[1].equalized_states(&self.set).ok()?;
                let exact = self.middle.readings(CARRIER, states.all_states()).unwrap();
                // Only the middle carrier's delays enter its modes.
                let fit = self.estimator.delays(&self.delays(exact.delays_ps(), trial)).unwrap();
                Sweep::two_phase(&self.carriers, &losses, &[fit.clone(), fit.clone(), fit], Equalizer::Static)
            }
        };
        Some(sweep.ok()?.points()[1].clone())
    }
}

//! A simulated lab that measures one fiber in rounds, with σ = 0.13 ps.

use fiber_sim::{Bench, Channel, Drift, Fiber, ModeConverter, Truth};
use mdsd_estimator::{LaunchSet, Measurement, NextRound, Results, Schedule};
use special_sets::Groups;

use crate::{CARRIER, plain, pulses_of, with_delays};

pub const SIGMA_PS: f64 = 0.13;
const SECTIONS: usize = 10;
/// A loop that takes more has failed.
const MOST_ROUNDS: usize = 12;

#[derive(Debug, Clone, Copy)]
pub struct Lab {
    pub modes: usize,
    /// That of the whole fiber, or of each group.
    pub rms_ps: f64,
    pub by_groups: bool,
    pub group_coupling: f64,
    pub copies: usize,
    pub fidelity: f64,
    /// Each run then has its own ramp, walk, trigger offset and power scale.
    pub drifts: bool,
    /// The powers are read if there is one, with 0.1 % of noise.
    pub section_mdl_db: Option<f64>,
    pub scatter: f64,
    /// The converter then has 1 dB of MDL and 5 ps of skew.
    pub back_to_back: bool,
}

pub const EXACT: Lab = Lab {
    modes: 6,
    rms_ps: 7.0,
    by_groups: false,
    group_coupling: 0.0,
    copies: 1,
    fidelity: 1.0,
    drifts: false,
    section_mdl_db: None,
    scatter: 0.0,
    back_to_back: false,
};

/// One fiber on the bench, and all that was read of it.
#[derive(Clone)]
pub struct Campaign {
    pub lab: Lab,
    pub fiber: Fiber,
    pub measurement: Measurement,
    /// Those of each run.
    pub shots: Vec<usize>,
    /// The factor by which the delays have changed since the first run.
    pub stretch: f64,
    seed: u64,
}

impl Lab {
    /// With two copies unless the launch is exact.
    pub fn behind(self, fidelity: f64) -> Self {
        Self { fidelity, copies: if fidelity < 1.0 { 2 } else { self.copies }, ..self }
    }

    pub fn set(self) -> LaunchSet {
        let set = match self.by_groups {
            true => Groups::graded_index(self.modes.isqrt()).unwrap().build().unwrap(),
            false => special_sets::full_sic(self.modes).unwrap(),
        };
        set.with_copies(self.copies, 0).unwrap()
    }

    pub fn fiber(self, seed: u64) -> Fiber {
        let builder = if self.by_groups { Fiber::graded_index(self.modes.isqrt()) } else { Fiber::builder(self.modes) };
        let builder = builder.sections(SECTIONS).section_delay_ps(self.rms_ps / (SECTIONS as f64).sqrt());
        builder
            .group_coupling(self.group_coupling)
            .section_mdl_db(self.section_mdl_db.unwrap_or(0.0))
            .seed(seed)
            .build()
            .unwrap()
    }

    /// The first round: one pass, with monitors if the bench drifts.
    pub fn start(self, set: &LaunchSet, seed: u64) -> Campaign {
        let builder = Schedule::builder(set).seed(seed);
        let schedule = if self.drifts { builder } else { builder.monitor_every(0) }.build().unwrap();
        let mut campaign = Campaign {
            lab: self,
            fiber: self.fiber(seed),
            measurement: Measurement::new(set),
            shots: Vec::new(),
            stretch: 1.0,
            seed,
        };
        campaign.measurement = campaign.read(set, schedule.states());
        if self.back_to_back {
            let bench = campaign.bench(schedule.states()).back_to_back();
            let record = bench.readings(&Fiber::short(self.modes).build().unwrap(), set).unwrap();
            campaign.measurement = campaign.measurement.back_to_back(pulses_of(set, &record));
        }
        campaign
    }
}

impl Campaign {
    fn bench(&self, states: &[usize]) -> Bench {
        let Lab { modes, fidelity, scatter, drifts, back_to_back, .. } = self.lab;
        let mut converter = ModeConverter::builder(modes).fidelity(fidelity).efficiency_scatter(scatter);
        if back_to_back {
            converter = converter.mdl_db(1.0).skew_ps(5.0);
        }
        let bench = Bench::new().delay_noise_ps(SIGMA_PS).relative_power_noise(1e-3).schedule(states.iter().copied());
        let bench = bench.converter(converter.seed(self.seed).build().unwrap());
        let bench = bench.seed(100 * self.seed + self.shots.len() as u64);
        if !drifts {
            return bench;
        }
        let ramp = if self.shots.len().is_multiple_of(2) { 2.0 } else { -3.0 };
        bench.delay_drift_ps(Drift::new().ramp(ramp).random_walk(0.005)).power_drift_db(Drift::new().ramp(0.05 * ramp))
    }

    pub fn read(&mut self, set: &LaunchSet, states: &[usize]) -> Measurement {
        let record = self.bench(states).readings(&self.fiber, set).unwrap();
        let jump = if self.lab.drifts { self.shots.len() as f64 } else { 0.0 };
        self.shots.push(states.len());
        let scale = 0.8_f64.powf(jump);
        let blank = if self.lab.fidelity < 1.0 { Measurement::new(set).most_mdl_db(0.0) } else { plain(set) };
        let measurement = match self.lab.section_mdl_db {
            Some(_) => with_delays(blank, &record)
                .powers(&(&record.powers().output_mw() * scale))
                .power_sigmas(&(&record.powers().sigmas_mw() * scale)),
            None => with_delays(blank, &record),
        };
        measurement.delays_ps(&(&record.delays_ps() * self.stretch + 40.0 * jump)).fit_drift(self.lab.drifts)
    }

    pub fn add(&mut self, set: &LaunchSet, states: &[usize]) {
        let later = self.read(set, states);
        self.measurement = self.measurement.clone().join(later).unwrap();
    }

    /// Passes over the principal modes that these results found.
    pub fn add_modes(&mut self, results: &Results, passes: usize) {
        let modes = LaunchSet::normalized(results.middle().modes().unwrap().vectors().to_owned()).unwrap();
        let schedule = Schedule::builder(&modes).passes(passes).monitor_every(0).seed(self.seed).build().unwrap();
        self.add(&modes, schedule.states());
    }

    pub fn results(&self) -> Results {
        self.measurement.analyze().unwrap()
    }

    /// Takes rounds until none is advised. Gives the results after the first and after each later one, and the last advice.
    pub fn finish(&mut self, target_ps: f64) -> (Vec<Results>, NextRound) {
        let mut all = Vec::new();
        while all.len() < MOST_ROUNDS {
            let results = self.results();
            let next = results.next_round(target_ps).unwrap();
            all.push(results);
            let Some(set) = next.set() else { return (all, next) };
            self.add(set, next.states());
        }
        panic!("{:?}, seed {}: the rounds do not end: {:?}", self.lab, self.seed, self.shots)
    }

    pub fn truth(&self) -> Truth {
        self.fiber.truth(CARRIER).unwrap()
    }
}

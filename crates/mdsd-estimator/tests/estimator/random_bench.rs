//! A bench whose features are all drawn at random, and the table that it logs.

use std::f64::consts::TAU;

use fiber_sim::{Bench, Channel, Fiber, ModeConverter};
use mdsd_estimator::{LaunchSet, Measurement, Schedule};
use special_sets::Groups;
use stokes_core::rand::RngExt;
use stokes_core::random;

use crate::CARRIER;

const SIGMA_PS: f64 = 0.13;
/// How much later each run's pulses come than those of the run before it.
pub const RUN_OFFSET_PS: f64 = 40.0;
const SECTIONS: usize = 10;
const STEP_THZ: f64 = 3e-4;
const MODULATION_GHZ: f64 = 0.2;
/// With grids of their own, the scans begin at these shares of a step.
const OFFSETS: [f64; 3] = [0.0, 0.3, 0.6];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sweep {
    None,
    ByCarrier,
    ByState,
    OwnGrids,
}

#[derive(Debug, Clone, Copy)]
pub struct Features {
    pub modes: usize,
    pub by_groups: bool,
    pub copies: usize,
    pub sweep: Sweep,
    pub has_phases: bool,
    pub drifts: bool,
    pub jumps: bool,
    pub glitches: bool,
    pub loses_shots: bool,
    pub fidelity: f64,
    pub scatter: f64,
    pub back_to_back: bool,
    pub has_round: bool,
    pub section_mdl_db: f64,
    pub power_noise: f64,
    /// The stated σ over the true ones, if any are stated.
    pub stated_sigmas: Option<f64>,
    pub reads_powers: bool,
    /// The powers jump and glitch where the delays do not.
    pub has_faulty_powers: bool,
    pub pauses: bool,
    pub passes: usize,
    pub has_references: bool,
    pub section_delay_ps: f64,
    pub dispersion_ps_nm: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub state: usize,
    pub time_s: f64,
    pub frequency_thz: f64,
    pub delay_ps: f64,
    pub power: f64,
}

/// One fiber behind one converter, on a bench with these features.
pub struct Setup {
    pub features: Features,
    pub set: LaunchSet,
    pub fiber: Fiber,
    converter: ModeConverter,
    seed: u64,
}

/// A bench with no fault and an exact launch.
pub const SOUND: Features = Features {
    modes: 4,
    by_groups: false,
    copies: 2,
    sweep: Sweep::None,
    has_phases: false,
    drifts: false,
    jumps: false,
    glitches: false,
    loses_shots: false,
    fidelity: 1.0,
    scatter: 0.0,
    back_to_back: false,
    has_round: false,
    section_mdl_db: 0.1,
    power_noise: 1e-3,
    stated_sigmas: Some(1.0),
    reads_powers: true,
    has_faulty_powers: false,
    pauses: false,
    passes: 1,
    has_references: false,
    section_delay_ps: 8.0,
    dispersion_ps_nm: 0.0,
};

impl Features {
    pub fn drawn(seed: u64) -> Self {
        let mut rng = random::seeded(seed, 11);
        let mut pick = |count: usize| rng.random_range(0..count);
        let (by_groups, copies) = (pick(4) == 0, 1 + usize::from(pick(5) > 0));
        let is_real = pick(3) > 0;
        Self {
            modes: if by_groups { 6 } else { [2, 4, 6, 8][pick(4)] },
            sweep: [Sweep::None, Sweep::None, Sweep::ByCarrier, Sweep::ByState, Sweep::OwnGrids][pick(5)],
            has_phases: !by_groups && pick(5) == 0,
            drifts: pick(2) == 0,
            jumps: pick(5) == 0,
            glitches: pick(5) == 0,
            loses_shots: copies > 1 && pick(4) == 0,
            fidelity: if is_real { [0.999, 0.99, 0.97][pick(3)] } else { 1.0 },
            scatter: if is_real { [0.0, 0.02, 0.06][pick(3)] } else { 0.0 },
            back_to_back: pick(4) == 0,
            has_round: pick(3) == 0,
            section_mdl_db: [0.03, 0.1, 0.27][pick(3)],
            power_noise: [1e-3, 3e-3, 1e-2][pick(3)],
            by_groups,
            copies,
            ..SOUND
        }
    }

    /// With the ways of reading and the fiber drawn too.
    pub fn drawn_widely(seed: u64) -> Self {
        let (usual, mut rng) = (Self::drawn(seed), random::seeded(seed, 13));
        let mut pick = |count: usize| rng.random_range(0..count);
        Self {
            stated_sigmas: [Some(1.0), None][pick(2)],
            reads_powers: pick(4) > 0,
            has_faulty_powers: pick(2) == 0,
            pauses: pick(4) == 0,
            passes: 1 + usize::from(pick(4) == 0),
            has_references: pick(3) == 0,
            section_delay_ps: [0.05, 1.0, 8.0][pick(3)],
            dispersion_ps_nm: [0.0, 17.0, 170.0][pick(3)],
            ..usual
        }
    }

    pub fn set_up(self, seed: u64) -> Setup {
        let (set, fiber) = match self.by_groups {
            true => (Groups::graded_index(2).unwrap().build().unwrap(), Fiber::graded_index(2)),
            false => {
                let set = if self.has_references {
                    special_sets::optimal(self.modes)
                } else {
                    special_sets::full_sic(self.modes)
                };
                (set.unwrap(), Fiber::builder(self.modes).section_delay_ps(self.section_delay_ps))
            }
        };
        let mut converter = ModeConverter::builder(self.modes).fidelity(self.fidelity).efficiency_scatter(self.scatter);
        if self.back_to_back {
            converter = converter.mdl_db(1.0).skew_ps(5.0);
        }
        Setup {
            features: self,
            converter: converter.groups(set.group_sizes()).seed(seed).build().unwrap(),
            set: set.with_copies(self.copies, 0).unwrap(),
            fiber: fiber
                .sections(SECTIONS)
                .dispersion_ps_nm(self.dispersion_ps_nm)
                .section_mdl_db(self.section_mdl_db)
                .seed(seed)
                .build()
                .unwrap(),
            seed,
        }
    }
}

impl Setup {
    /// The first run, through the fiber or a short piece of it. Only the fiber's has faults.
    pub fn rows(&self, is_short: bool) -> Vec<Row> {
        let Features { modes, sweep, jumps, glitches, loses_shots, .. } = self.features;
        let schedule = Schedule::builder(&self.set).passes(self.features.passes).seed(self.seed).build().unwrap();
        let count = if sweep == Sweep::None { 0 } else { 3 };
        let carriers = Vec::from_iter((-count..=count).map(|step| CARRIER + STEP_THZ * f64::from(step)));
        if is_short {
            let short = Fiber::short(modes).build().unwrap();
            return self.read(&short, &self.set, schedule.states(), &carriers, 1);
        }
        let mut rows = self.read(&self.fiber, &self.set, schedule.states(), &carriers, 0);
        let mut rng = random::seeded(self.seed, 12);
        let [jump, glitch] = [(); 2].map(|()| rng.random_range(0..rows.len()));
        let spoil = |row: &mut Row, delay_ps: f64, factor: f64| match self.features.has_faulty_powers {
            true => row.power *= factor,
            false => row.delay_ps += delay_ps,
        };
        if jumps {
            rows[jump..].iter_mut().for_each(|row| spoil(row, 25.0, 0.7));
        }
        // Nothing can show a glitch in a state's only reading, unless other states are spare.
        let repeats = schedule.states().iter().filter(|&&state| state == rows[glitch].state).count();
        if glitches && (self.features.copies > 1 || repeats > 2) {
            spoil(&mut rows[glitch], 100.0, 0.2);
        }
        if self.features.pauses {
            for row in
                &mut rows[random::seeded(self.seed, 14).random_range(1..schedule.states().len() * carriers.len())..]
            {
                (row.time_s, row.delay_ps, row.power) = (row.time_s + 1e6, row.delay_ps + 7.0, 0.9 * row.power);
            }
        }
        rows.retain(|_| !loses_shots || rng.random::<f64>() > 0.03);
        rows
    }

    /// In the order of their shots. Each `run` has its own noise, drift, trigger and power.
    pub fn read(&self, fiber: &Fiber, set: &LaunchSet, states: &[usize], carriers: &[f64], run: u64) -> Vec<Row> {
        let Features { sweep, drifts, power_noise, has_phases, .. } = self.features;
        let offsets = if sweep == Sweep::OwnGrids && carriers.len() > 1 { &OFFSETS[..] } else { &OFFSETS[..1] };
        let grid = |offset: &f64| Vec::from_iter(carriers.iter().map(|carrier| carrier + offset * STEP_THZ));
        let bench = Bench::new().converter(self.converter.clone()).carriers_thz(offsets.iter().flat_map(grid));
        let exact = bench.modulation_ghz(MODULATION_GHZ).readings(fiber, set).unwrap();

        let mut shots =
            Vec::from_iter((0..states.len()).flat_map(|step| (0..carriers.len()).map(move |at| (step, at))));
        if sweep == Sweep::ByCarrier {
            shots.sort_by_key(|&(_, carrier)| carrier);
        }
        let mut rng = random::seeded(self.seed, 20 + run);
        let (count, mut walk) = (shots.len() as f64, 0.0);
        let row = |(shot, &(step, carrier)): (usize, &(usize, usize))| {
            let index = ((step % offsets.len()) * carriers.len() + carrier) * set.shots() + states[step];
            walk += f64::from(drifts) * (3.0 / count + 0.2 / count.sqrt() * random::normal(&mut rng));
            let of_phase = -exact.phases_rad().unwrap()[index] / (TAU * 1e-3 * MODULATION_GHZ);
            let delay_ps = if has_phases { of_phase } else { exact.delays_ps()[index] };
            let gain = 0.6_f64.powi(run as i32) * (1.0 + 0.005 * walk);
            Row {
                state: states[step],
                time_s: 2.0 * shot as f64,
                frequency_thz: exact.shots()[index].frequency_thz(),
                delay_ps: delay_ps + RUN_OFFSET_PS * run as f64 + walk + SIGMA_PS * random::normal(&mut rng),
                power: exact.powers().output_mw()[index] * gain * (1.0 + power_noise * random::normal(&mut rng)),
            }
        };
        shots.iter().enumerate().map(row).collect()
    }

    /// With the defaults, and both σ.
    pub fn measurement(&self, set: &LaunchSet, rows: &[Row]) -> Measurement {
        let column = |of: fn(&Row) -> f64| Vec::from_iter(rows.iter().map(of));
        let measurement = Measurement::new(set)
            .states(rows.iter().map(|row| row.state))
            .times(&column(|row| row.time_s))
            .frequencies_thz(&column(|row| row.frequency_thz));
        let measurement = match self.features.reads_powers {
            true => measurement.powers(&column(|row| row.power)),
            false => measurement,
        };
        let measurement = match self.features.stated_sigmas {
            Some(factor) => {
                measurement.sigma_ps(factor * SIGMA_PS).relative_power_sigma(factor * self.features.power_noise)
            }
            None => measurement,
        };
        match self.features.has_phases {
            true => measurement
                .phases_rad(&column(|row| (-TAU * 1e-3 * MODULATION_GHZ * row.delay_ps).rem_euclid(TAU)))
                .modulation_ghz(MODULATION_GHZ),
            false => measurement.delays_ps(&column(|row| row.delay_ps)),
        }
    }

    /// Of these rows of the first run, behind its back-to-back run if it has one.
    pub fn first_run(&self, rows: &[Row]) -> Measurement {
        let measurement = self.measurement(&self.set, rows);
        match self.features.back_to_back {
            true => measurement.back_to_back(self.measurement(&self.set, &self.rows(true))),
            false => measurement,
        }
    }

    pub fn truth(&self, frequency_thz: f64) -> fiber_sim::Truth {
        self.fiber.truth(frequency_thz).unwrap()
    }
}

//! Sweeps that set a state and then scan the laser: each state's own grid, and the drift that all carriers share.

use std::collections::HashMap;
use std::f64::consts::TAU;

use approx::assert_abs_diff_eq as close;
use fiber_sim::{Channel, Fiber};
use mdsd_estimator::results::ErrorSource;
use mdsd_estimator::{Error, Measurement, Results, Schedule, WarningKind};
use ndarray::{Array1, s};
use stokes_core::rand::RngExt;
use stokes_core::random;

use crate::gate::{Coverage, DMGD, Trial};
use crate::simulation::Frozen;
use crate::{CARRIER, messages, plain, warns};

const SIGMA_PS: f64 = 0.13;
const POWER_SIGMA: f64 = 1e-3;
const SECTIONS: usize = 10;

#[derive(Debug, Clone, Copy)]
pub struct Scans {
    pub modes: usize,
    pub rms_ps: f64,
    /// The powers are read if it is not zero.
    pub section_mdl_db: f64,
    pub carriers: usize,
    pub step_ghz: f64,
    /// The states' offsets are spread evenly over this many steps, or are that or none if it is negative.
    pub offset_steps: f64,
    /// The step of a random walk from one state to the next. With one there are monitors, and a ramp.
    pub walk_ps: f64,
    pub has_sigma: bool,
}

pub const SHARED: Scans = Scans {
    modes: 6,
    rms_ps: 1.0,
    section_mdl_db: 0.0,
    carriers: 12,
    step_ghz: 50.0,
    offset_steps: 0.0,
    walk_ps: 0.0,
    has_sigma: true,
};

/// A table in the order of its shots.
#[derive(Default)]
struct Table {
    states: Vec<usize>,
    visits: Vec<usize>,
    frequencies: Vec<f64>,
    delays: Vec<f64>,
    powers: Vec<f64>,
}

impl Scans {
    fn table(self, seed: u64) -> (Table, Fiber) {
        let set = special_sets::full_sic(self.modes).unwrap();
        let fiber =
            Fiber::builder(self.modes).sections(SECTIONS).section_delay_ps(self.rms_ps / (SECTIONS as f64).sqrt());
        let fiber = fiber
            .random_lengths(true)
            .section_mdl_db(self.section_mdl_db)
            .dispersion_ps_nm(17.0)
            .seed(seed)
            .build()
            .unwrap();
        let schedule = Schedule::builder(&set).passes(if self.has_sigma { 1 } else { 2 }).seed(seed);
        let schedule = if self.walk_ps > 0.0 { schedule } else { schedule.monitor_every(0) }.build().unwrap();
        let mut rng = random::seeded(seed, 3);
        let (mut table, mut drift) = (Table::default(), 0.0);
        let mut at_frequency = HashMap::new();
        for (visit, &state) in schedule.states().iter().enumerate() {
            let offset = if self.offset_steps < 0.0 {
                -self.offset_steps * (state % 2) as f64
            } else {
                self.offset_steps * rng.random::<f64>()
            };
            drift += self.walk_ps * (1.0 + random::normal(&mut rng));
            for carrier in 0..self.carriers {
                let frequency = CARRIER + 1e-3 * self.step_ghz * (carrier as f64 + offset);
                let frozen = at_frequency.entry(frequency.to_bits()).or_insert_with(|| Frozen::new(&fiber, frequency));
                let read = frozen.readings(frequency, set.all_states().slice(s![state..=state, ..])).unwrap();
                table.states.push(state);
                table.visits.push(visit);
                table.frequencies.push(frequency);
                table.delays.push(read.delays_ps()[0] + drift + SIGMA_PS * random::normal(&mut rng));
                table.powers.push(read.powers()[0] * (1.0 + 0.01 * drift) + POWER_SIGMA * random::normal(&mut rng));
            }
        }
        (table, fiber)
    }

    fn measurement(self, table: &Table) -> Measurement {
        let measurement = plain(&special_sets::full_sic(self.modes).unwrap()).states(table.states.iter().copied());
        let mut measurement = measurement.frequencies_thz(&table.frequencies).delays_ps(&table.delays);
        measurement = measurement.times(&table.visits).fit_drift(self.walk_ps > 0.0).launch_fidelity(1.0);
        if self.section_mdl_db > 0.0 {
            measurement = measurement.powers(&table.powers);
        }
        if self.has_sigma { measurement.sigma_ps(SIGMA_PS).power_sigma(POWER_SIGMA) } else { measurement }
    }

    pub fn measure(self, seed: u64) -> (Measurement, Fiber) {
        let (table, fiber) = self.table(seed);
        (self.measurement(&table), fiber)
    }

    fn coverage(self, least: u64) -> Coverage {
        Coverage::pooled(least, |seed| {
            let (measurement, fiber) = self.measure(seed);
            judge(&measurement.analyze().unwrap(), &fiber)
        })
    }
}

fn judge(results: &Results, fiber: &Fiber) -> Trial {
    let mut trial = Trial::default();
    let mut squares = Vec::new();
    for point in results.points() {
        let frequency = point.frequency_thz().unwrap();
        let truth = fiber.truth(frequency).unwrap();
        trial = trial.with_modes(point.modes(), &truth);
        if let Some(loss) = point.loss() {
            trial = trial.with_mdl(loss.mdl_interval_db(), loss.transmissions(), &truth);
        }
        squares.push(truth.dmgd_ps().var(0.0));
    }
    let summary = results.summary();
    trial.with_figure("rms", summary.rms_delay_ps(), Array1::from(squares).mean().unwrap().sqrt()).with_figure(
        "dispersion",
        summary.dispersion_ps_nm(),
        17.0,
    )
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_with_each_states_own_grid() {
    let mut cases = Vec::new();
    for offset_steps in [-0.5, 0.1, 1.0] {
        let own = Scans { offset_steps, ..SHARED };
        // From a grid that follows the fiber closely to one that does not at all.
        cases.extend([0.1, 1.0, 2.0, 4.0, 20.0].map(|rms_ps| Scans { rms_ps, ..own }));
        cases.extend([1.0, 10.0].map(|step_ghz| Scans { rms_ps: 7.0, section_mdl_db: 0.5, step_ghz, ..own }));
    }
    let own = Scans { offset_steps: 1.0, ..SHARED };
    cases.extend([2, 16].map(|modes| Scans { modes, rms_ps: 1.5, ..own }));
    cases.extend([Scans { carriers: 4, ..own }, Scans { has_sigma: false, ..own }, Scans { walk_ps: 0.05, ..own }]);
    let shortfalls = |case: Scans| {
        let coverage = case.coverage(100);
        let Scans { modes, rms_ps, step_ghz, offset_steps, .. } = case;
        coverage.shortfalls(
            &format!("N = {modes}, {rms_ps} ps, {step_ghz} GHz, {offset_steps} steps: {:.3} ps", coverage.error(DMGD)),
            25.0,
        )
    };
    assert_eq!(Vec::from_iter(cases.into_iter().flat_map(shortfalls)), [""; 0]);
}

#[test]
fn offsets_of_half_a_step_keep_the_carriers_apart_and_the_rows_their_own() {
    let case = Scans { offset_steps: 0.5, modes: 12, ..SHARED };
    let (table, fiber) = case.table(0);
    let results = case.measurement(&table).analyze().unwrap();
    assert!(
        warns!(results, WarningKind::Interpolated { carriers: 10, unused_rows: 0, is_coarse: false, .. }),
        "{}",
        messages(&results)
    );
    for point in results.points() {
        let frequency = point.frequency_thz().unwrap();
        close!(point.modes().unwrap().delays(), fiber.truth(frequency).unwrap().dmgd_ps(), epsilon = 0.7);
        assert!(point.rows().iter().all(|&row| (table.frequencies[row] - frequency).abs() <= 0.025));
    }

    let phases = Vec::from_iter(table.delays.iter().map(|delay| (-TAU * 5e-3 * (delay - 80.0)).rem_euclid(TAU)));
    let from_phases = case.measurement(&table).phases_rad(&phases).modulation_ghz(5.0).analyze().unwrap();
    close!(from_phases.middle().modes().unwrap().delays(), results.middle().modes().unwrap().delays(), epsilon = 1e-9);

    let coarse = Scans { rms_ps: 7.0, ..case }.measure(0).0.analyze().unwrap();
    assert!(warns!(coarse, WarningKind::Interpolated { is_coarse: true, .. }));
    assert!(coarse.middle().error_budget().unwrap().share(ErrorSource::Interpolation) > 0.1);
    assert!(matches!(Scans { carriers: 2, ..case }.measure(0).0.analyze(), Err(Error::Columns { .. })));
}

#[test]
fn offsets_within_a_wavemeters_jitter_are_interpolated_only_if_each_state_keeps_its_own() {
    let case = Scans { rms_ps: 30.0, step_ghz: 2.0, offset_steps: -0.1, ..SHARED };
    let (mut table, _) = case.table(0);
    assert!(warns!(case.measurement(&table).analyze().unwrap(), WarningKind::Interpolated { .. }));
    table
        .frequencies
        .iter_mut()
        .enumerate()
        .for_each(|(row, frequency)| *frequency += 1e-4 * (row.pow(2) as f64).sin());
    let jittered = case.measurement(&table).analyze().unwrap();
    assert!(warns!(jittered, WarningKind::FrequenciesJoined { carriers: 12, .. }), "{}", messages(&jittered));
}

#[test]
fn all_carriers_get_one_drift_unless_they_were_read_one_after_another() {
    let case = Scans { walk_ps: 0.1, section_mdl_db: 0.1, step_ghz: 5.0, ..SHARED };
    let (table, _) = case.table(0);
    let is_shared = |results: Results| {
        let [first, last] = [0, 11].map(|carrier| results.points()[carrier].drift());
        [first.delays_ps() == last.delays_ps(), first.power_factors() == last.power_factors()]
    };
    assert_eq!(is_shared(case.measurement(&table).analyze().unwrap()), [true; 2]);

    // The same rows, sorted by carrier.
    let mut order = Vec::from_iter(0..table.states.len());
    order.sort_by_key(|row| row % case.carriers);
    fn sorted<T: Copy>(column: &[T], order: &[usize]) -> Vec<T> {
        order.iter().map(|&row| column[row]).collect()
    }
    let [states, visits] = [&table.states, &table.visits].map(|column| sorted(column, &order));
    let [frequencies, delays, powers] =
        [&table.frequencies, &table.delays, &table.powers].map(|column| sorted(column, &order));
    assert_eq!(
        is_shared(case.measurement(&Table { states, visits, frequencies, delays, powers }).analyze().unwrap()),
        [true; 2]
    );
    let later = Vec::from_iter(table.visits.iter().enumerate().map(|(row, visit)| visit + 100 * (row % case.carriers)));
    assert_eq!(is_shared(case.measurement(&table).times(&later).analyze().unwrap()), [false; 2]);
}

#[test]
#[ignore = "Monte Carlo"]
fn a_shared_drift_keeps_the_intervals_true_and_lowers_the_error() {
    let mut faults = Vec::new();
    for (modes, walk_ps, section_mdl_db, has_sigma) in [
        (2, 0.02, 0.0, true),
        (6, 0.005, 0.0, true),
        (6, 0.02, 0.0, true),
        (6, 0.2, 0.0, true),
        (12, 0.02, 0.0, true),
        (6, 0.02, 0.3, true),
        (6, 0.02, 0.0, false),
    ] {
        let case =
            Scans { modes, walk_ps, section_mdl_db, has_sigma, rms_ps: 7.0, step_ghz: 2.0, carriers: 30, ..SHARED };
        let shared = case.coverage(150);
        let alone = Scans { carriers: 1, ..case };
        let alone = Coverage::pooled(1500, |seed| {
            let (measurement, fiber) = alone.measure(seed);
            Trial::default().with_modes(measurement.analyze().unwrap().middle().modes(), &fiber.truth(CARRIER).unwrap())
        });
        let name = format!(
            "N = {modes}, a walk of {walk_ps} ps: {:.3} ps, and {:.3} alone",
            shared.error(DMGD),
            alone.error(DMGD)
        );
        faults.extend(shared.shortfalls(&name, 3.0));
        faults.extend((shared.error(DMGD) > 1.02 * alone.error(DMGD)).then_some(name));
    }
    assert_eq!(faults, [""; 0]);
}

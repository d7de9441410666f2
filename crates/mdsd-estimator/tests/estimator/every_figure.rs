//! Every figure that has an interval, on benches whose faults, ways of reading and fibers are drawn at random.

use std::collections::BTreeMap;

use fiber_sim::Channel;
use mdsd_estimator::{Interval, Point, Results};
use ndarray::{Array1, s};
use rayon::prelude::*;
use stokes_core::linalg;

use crate::random_bench::{Features, RUN_OFFSET_PS, Setup, Sweep};

/// No figure of these benches comes near this, in any of their units.
const ABSURD: f64 = 1e6;

/// For each figure, how far each truth lies from the middle of its interval, in half-widths.
#[derive(Default)]
struct Distances(BTreeMap<&'static str, Vec<f64>>);

/// What is true at one carrier.
struct Truths {
    rms_delay: f64,
    spread: f64,
    rms_mdl: f64,
    mdl: f64,
    group_delays: Vec<f64>,
}

impl Distances {
    fn of(features: Features, seed: u64) -> Self {
        let setup = features.set_up(seed);
        let results = setup.first_run(&setup.rows(false)).analyze().unwrap();
        let mut distances = Self::default();
        let truths = Vec::from_iter(results.points().iter().map(|point| distances.add_point(&setup, point)));
        if features.sweep != Sweep::None {
            distances.add_band(features, &results, &truths);
        }
        distances
    }

    fn add(&mut self, figure: &'static str, interval: impl Into<Option<Interval>>, truth: f64) {
        let Some(interval) = interval.into() else { return };
        let (low, high) = (interval.low(), interval.high());
        assert!([low, high].iter().all(|end| end.abs() < ABSURD || end.is_infinite()), "{figure}: {interval:?}");
        let distance = match (interval.contains(truth), (high - low).is_finite()) {
            (true, _) => 0.0,
            (false, true) => (2.0 * truth - low - high).abs() / (high - low),
            (false, false) => (low / truth).abs().max((truth / low).abs()),
        };
        self.0.entry(figure).or_default().push(distance);
    }

    fn add_point(&mut self, setup: &Setup, point: &Point) -> Truths {
        let (features, frequency) = (setup.features, point.frequency_thz().unwrap());
        let (truth, transfer) = (setup.truth(frequency), setup.fiber.transfer(frequency).unwrap().0);
        let power = linalg::hermitian_part(&linalg::adjoint(&transfer).dot(&transfer)).unwrap();
        let (dmgds, transmissions) = (truth.dmgd_ps(), linalg::hermitian_eigen(&power).unwrap().0);
        let loss_db = |transmission: f64| 10.0 * (transmissions.mean().unwrap() / transmission).log10();
        let of_groups = |diagonal: Array1<f64>| {
            Vec::from_iter(point.groups().iter().map(|group| diagonal.slice(s![group.modes()]).mean().unwrap()))
        };
        let truths = Truths {
            rms_delay: dmgds.std(0.0),
            spread: crate::simulation::spread(&truth),
            rms_mdl: transmissions.mapv(loss_db).std(0.0),
            mdl: truth.mdl_db(),
            group_delays: {
                let diagonal = truth.operator().diag().mapv(|entry| entry.re);
                of_groups(&diagonal - diagonal.mean().unwrap())
            },
        };
        self.add("rms delay", point.rms_delay_ps().interval(), truths.rms_delay);
        self.add("spread", point.delay_spread_ps().interval(), truths.spread);
        self.add("rms MDL", point.rms_mdl_db().interval(), truths.rms_mdl);
        self.add("MDL", point.mdl_db().interval(), truths.mdl);
        if let Some(intervals) = point.intervals() {
            intervals.delays().iter().zip(dmgds).for_each(|(&own, &dmgd)| self.add("DMGD", own, dmgd));
            for run in intervals.unresolved() {
                self.add("unresolved", run.delay_interval(), dmgds.slice(s![run.indices()]).mean().unwrap());
            }
            if is_steady(features) {
                let of_short_run = if features.back_to_back { RUN_OFFSET_PS } else { 0.0 };
                self.add("mean delay", intervals.mean_delay(), truth.mean_delay_ps() - of_short_run);
            }
        }
        let of_modes = point.loss().and_then(|loss| loss.mode_loss_intervals_db());
        for (own, &transmission) in of_modes.into_iter().flatten().zip(&transmissions) {
            self.add("mode's loss", *own, loss_db(transmission));
        }
        let group_powers = of_groups(power.diag().mapv(|entry| entry.re));
        for (index, group) in point.groups().iter().enumerate() {
            self.add("group's delay", group.delay_interval_ps(), truths.group_delays[index]);
            self.add("group's loss", group.loss_interval_db(), loss_db(group_powers[index]));
        }
        truths
    }

    fn add_band(&mut self, features: Features, results: &Results, truths: &[Truths]) {
        let mean = |of: &dyn Fn(&Truths) -> f64| truths.iter().map(of).sum::<f64>() / truths.len() as f64;
        let summary = results.summary();
        self.add("band's rms delay", summary.rms_delay_ps().interval(), mean(&|own| own.rms_delay.powi(2)).sqrt());
        self.add("band's spread", summary.mean_delay_spread_ps().interval(), mean(&|own| own.spread));
        self.add("band's rms MDL", summary.rms_mdl_db().interval(), mean(&|own| own.rms_mdl.powi(2)).sqrt());
        self.add("band's MDL", summary.mean_mdl_db().interval(), mean(&|own| own.mdl));
        for (index, group) in summary.groups().iter().enumerate() {
            self.add("band's group delay", group.delay_ps().interval(), mean(&|own| own.group_delays[index]));
        }
        if is_steady(features) || summary.dispersion_may_be_drift() == Some(false) {
            self.add("dispersion", summary.dispersion_ps_nm().interval(), features.dispersion_ps_nm);
            for group in summary.groups() {
                self.add("group's dispersion", group.dispersion_ps_nm().interval(), features.dispersion_ps_nm);
            }
        }
    }

    /// The figure that misses by the most, and by how much.
    fn worst(&self) -> (&'static str, f64) {
        let all = self.0.iter().flat_map(|(&figure, own)| own.iter().map(move |&distance| (figure, distance)));
        all.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    }
}

/// Whether the trigger stays where it is, so that the mean delay has one true value.
fn is_steady(features: Features) -> bool {
    !(features.drifts || features.jumps || features.pauses)
}

/// Each figure that is held on under 93 % of these benches, unless they are too few to tell.
fn shortfalls<'a>(case: &str, benches: impl Iterator<Item = &'a Distances>) -> Vec<String> {
    const FEWEST_BENCHES: usize = 200;
    let mut shares = BTreeMap::<_, Vec<f64>>::new();
    for (figure, own) in benches.flat_map(|bench| &bench.0) {
        let held = own.iter().filter(|&&distance| distance == 0.0).count();
        shares.entry(figure).or_default().push(held as f64 / own.len() as f64);
    }
    shares.retain(|_, own| own.len() >= FEWEST_BENCHES);
    let held = Vec::from_iter(shares.iter().map(|(figure, own)| (figure, own.iter().sum::<f64>() / own.len() as f64)));
    let (figure, least) = held.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    println!("{case:24} {} figures, of which the {figure} is held the least: {:.1} %", held.len(), 100.0 * least);
    held.iter().filter(|own| own.1 < 0.93).map(|own| format!("{case}: {own:.3?}")).collect()
}

#[test]
#[ignore = "Monte Carlo"]
fn every_figure_is_held_on_every_kind_of_bench() {
    const BENCHES: u64 = 6000;
    type Kind = (&'static str, fn(&Features) -> bool);
    let kinds: [Kind; 8] = [
        ("all", |_| true),
        ("a jump", |own| own.jumps),
        ("a pause", |own| own.pauses),
        ("faults in the powers", |own| own.has_faulty_powers && (own.jumps || own.glitches)),
        ("no σ", |own| own.stated_sigmas.is_none()),
        ("no powers", |own| !own.reads_powers),
        ("back to back", |own| own.back_to_back),
        ("one copy", |own| own.copies == 1),
    ];
    let of_bench = |seed: u64| (Features::drawn_widely(seed), Distances::of(Features::drawn_widely(seed), seed));
    let benches: Vec<_> = (0..BENCHES).into_par_iter().map(of_bench).collect();
    let of_kind = |(kind, is_of_kind): Kind| {
        shortfalls(kind, benches.iter().filter(|bench| is_of_kind(&bench.0)).map(|bench| &bench.1))
    };
    assert_eq!(kinds.map(of_kind).concat(), [""; 0]);

    let far_off = Vec::from_iter(benches.iter().map(|bench| bench.1.worst()).enumerate().filter(|own| own.1.1 > 3.0));
    println!("{} of {BENCHES} benches miss by over three half-widths: {far_off:.1?}", far_off.len());
    assert!(500 * far_off.len() as u64 <= BENCHES);
}

#[test]
#[ignore = "Monte Carlo"]
fn every_figure_is_held_if_the_stated_noise_is_twice_the_true_one() {
    let of_bench = |seed: u64| Distances::of(Features { stated_sigmas: Some(2.0), ..Features::drawn(seed) }, seed);
    let benches: Vec<_> = (0..2000).into_par_iter().map(of_bench).collect();
    assert_eq!(shortfalls("σ twice too large", benches.iter()), [""; 0]);
}

#[test]
fn a_fault_at_an_awkward_place_leaves_every_figure_near_its_truth() {
    let benches = [
        ("the states next to a jump of the power have almost no weight", [2848, 1848]),
        ("a pause leaves a last stretch of three readings", [1711, 711]),
        ("a pause leaves a last stretch whose ramp moves only a check state", [5771, 4771]),
        ("a pause leaves a first stretch with one monitor reading", [6230, 5230]),
        ("states that lie next to a jump at one carrier are lost at others", [1364, 364]),
        ("powers with no σ jump", [3038, 2038]),
        ("a steady drift stops for a pause within the first scan", [1793, 1793]),
        ("a pause leaves the level of all the powers in doubt", [68330, 18330]),
        ("the trigger jumps after a pause, within a scan", [111230, 11230]),
    ];
    for (case, [bench, fiber]) in benches {
        let (figure, distance) = Distances::of(Features::drawn_widely(bench), fiber).worst();
        assert!(distance < 1.5, "{case}: the {figure} is {distance:.1} half-widths off");
    }
}

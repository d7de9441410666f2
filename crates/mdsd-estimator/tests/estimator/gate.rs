//! The gate that every claim of coverage must pass. `--nocapture` shows its figures.
//!
//! Each trial gives the share of its intervals that held the truth, and a trial with no result holds none. Trials are
//! pooled until Wald's sequential test has ruled out a true coverage of 88 %, so
//! too few trials cannot pass. The intervals must also not fall clearly short of 93 %, nor be needlessly wide.

use std::collections::BTreeMap;

use fiber_sim::Truth;
use mdsd_estimator::{Figure, Interval, PrincipalModes};
use ndarray::{Array1, ArrayView1};
use rayon::prelude::*;
use stokes_core::random;

/// The coverage to rule out, the one that the test weighs it against, and the one that the manual promises.
const TOO_LOW: f64 = 0.88;
const EXPECTED: f64 = 0.94;
const PROMISED: f64 = 0.93;
/// A coverage of 88 % or less passes once in this many times, however many trials are taken.
const ODDS: f64 = 100.0;
pub const MOST_TRIALS: u64 = 3000;

pub const DMGD: &str = "DMGD";
pub const SPREAD: &str = "spread";
pub const MDL: &str = "MDL";

/// An interval and its estimate, both less the truth.
#[derive(Clone, Copy)]
struct Claim {
    low: f64,
    high: f64,
    error: f64,
}

/// For each quantity, what one trial claimed. `None` is an interval that should have been there.
#[derive(Default, Clone)]
pub struct Trial(BTreeMap<&'static str, Vec<Option<Claim>>>);

impl Trial {
    pub fn with(mut self, quantity: &'static str, claim: Option<([f64; 2], f64)>, truth: f64) -> Self {
        let claim = claim.map(|([low, high], estimate)| Claim {
            low: low - truth,
            high: high - truth,
            error: estimate - truth,
        });
        self.0.entry(quantity).or_default().push(claim);
        self
    }

    pub fn with_figure(self, quantity: &'static str, figure: Figure, truth: f64) -> Self {
        self.with(quantity, figure.interval().map(ends).zip(figure.estimate()), truth)
    }

    pub fn with_dmgds(self, modes: Option<&PrincipalModes>, truths: ArrayView1<'_, f64>) -> Self {
        let claim = |mode: usize| Some((ends(modes?.intervals().ok()??.delays()[mode]), modes?.delays()[mode]));
        truths.indexed_iter().fold(self, |trial, (mode, &truth)| trial.with(DMGD, claim(mode), truth))
    }

    /// The DMGDs and their spread.
    pub fn with_modes(self, modes: Option<&PrincipalModes>, truth: &Truth) -> Self {
        let spread =
            modes.and_then(|modes| Some((ends(modes.intervals().ok()??.delay_spread()), modes.delay_spread())));
        self.with_dmgds(modes, truth.dmgd_ps()).with(SPREAD, spread, crate::simulation::spread(truth))
    }

    /// As the least transmission over the greatest, in which an MDL with no upper bound has a width too.
    pub fn with_mdl(self, interval: Option<Interval>, transmissions: ArrayView1<'_, f64>, truth: &Truth) -> Self {
        let ratio = |mdl_db: f64| 10_f64.powf(-0.1 * mdl_db);
        let estimate = transmissions[0] / transmissions[transmissions.len() - 1];

        self.with(MDL, interval.map(|mdl| ([ratio(mdl.high()), ratio(mdl.low())], estimate)), ratio(truth.mdl_db()))
    }

    /// With each interval shrunk about its middle.
    pub fn narrowed(mut self, factor: f64) -> Self {
        for claim in self.0.values_mut().flatten().flatten() {
            let cut = 0.5 * (1.0 - factor) * (claim.high - claim.low);
            *claim = Claim { low: claim.low + cut, high: claim.high - cut, ..*claim };
        }
        self
    }
}

pub fn ends(interval: Interval) -> [f64; 2] {
    [interval.low(), interval.high()]
}

/// One quantity over the trials.
#[derive(Default)]
struct Tally {
    shares: Vec<f64>,
    claims: Vec<Claim>,
    /// The logarithm of the likelihood ratio. A share between 0 and 1 mixes those of a hit and a miss, which keeps
    /// the test valid however a trial's intervals depend on each other.
    evidence: f64,
    is_above_too_low: bool,
}

impl Tally {
    fn add(&mut self, claims: &[Option<Claim>]) {
        let held = claims.iter().flatten().filter(|claim| claim.low <= 0.0 && 0.0 <= claim.high).count();
        let share = held as f64 / claims.len() as f64;
        self.evidence += (share * EXPECTED / TOO_LOW + (1.0 - share) * (1.0 - EXPECTED) / (1.0 - TOO_LOW)).ln();
        self.is_above_too_low |= self.evidence >= ODDS.ln();
        self.shares.push(share);
        self.claims.extend(claims.iter().flatten());
    }

    fn is_decided(&self) -> bool {
        self.is_above_too_low || self.evidence < -2.0 * ODDS.ln()
    }

    fn mean(&self, of: fn(&Claim) -> f64) -> f64 {
        self.claims.iter().map(of).sum::<f64>() / self.claims.len() as f64
    }

    fn error(&self) -> f64 {
        self.mean(|claim| claim.error * claim.error).sqrt()
    }

    /// The mean width, over that of ±1.96 times the true rms error.
    fn width(&self) -> f64 {
        self.mean(|claim| claim.high - claim.low) / (3.92 * self.error())
    }
}

pub struct Coverage(BTreeMap<&'static str, Tally>);

impl Coverage {
    /// Runs `trial` for the seeds from 0 on: `least` of them, and more until each quantity is decided. A trial that
    /// claims nothing does not count.
    pub fn pooled(least: u64, trial: impl Fn(u64) -> Trial + Sync) -> Self {
        let mut tallies = BTreeMap::<_, Tally>::new();
        let mut seeds = 0..least;
        while !seeds.is_empty() {
            for Trial(claims) in seeds.clone().into_par_iter().map(&trial).collect::<Vec<_>>() {
                claims.into_iter().for_each(|(quantity, claims)| tallies.entry(quantity).or_default().add(&claims));
            }
            let is_decided = !tallies.is_empty() && tallies.values().all(Tally::is_decided);
            seeds = seeds.end..if is_decided { 0 } else { (seeds.end + 2 + seeds.end / 8).min(MOST_TRIALS.max(least)) };
        }
        Self(tallies)
    }

    /// The rms error of the estimates.
    pub fn error(&self, quantity: &str) -> f64 {
        self.0[quantity].error()
    }

    /// Prints the figures, and says what fails. No quantity's width may pass `widest`.
    pub fn shortfalls(&self, case: &str, widest: f64) -> Vec<String> {
        assert!(!self.0.is_empty(), "{case}: no trial claimed anything");
        let mut line = format!("{case:58}");
        let mut shortfalls = Vec::new();
        for (name, tally) in &self.0 {
            let shares = ArrayView1::from(&tally.shares);
            let held = shares.mean().unwrap();
            let width = tally.width();
            line += &format!(" {name} {:5.1} % of {:4}, width {width:.2};", 100.0 * held, shares.len());
            if !tally.is_above_too_low || held < PROMISED - 2.5 * shares.std(1.0) / (shares.len() as f64).sqrt() {
                shortfalls.push(format!("{case}: {name} is held in {held:.3}"));
            }
            if width.is_nan() || width > widest {
                shortfalls.push(format!("{case}: {name} has the width {width:.2}"));
            }
        }
        println!("{line}");
        shortfalls
    }

    #[track_caller]
    pub fn assert_holds(&self, case: &str, widest: f64) {
        assert_eq!(self.shortfalls(case, widest), [""; 0]);
    }
}

/// Gaussian estimates with intervals of ± `reach`, of which one in `lost_every` is missing.
fn gaussian_shortfalls(reach: f64, lost_every: u64, run: u64) -> Vec<String> {
    let trial = |seed: u64| {
        let estimate = random::normal(&mut random::seeded(run, seed));
        Trial::default().with(
            "x",
            (seed % lost_every != 1).then_some(([estimate - reach, estimate + reach], estimate)),
            0.0,
        )
    };
    Coverage::pooled(20, trial).shortfalls(&format!("±{reach}"), 1.5)
}

#[test]
fn the_gate_passes_95_percent_and_catches_88() {
    let passed = |reach| {
        Array1::from_iter((0..200).map(|run| f64::from(gaussian_shortfalls(reach, u64::MAX, run).is_empty()))).sum()
    };
    // The normal distribution has 88 % within ±1.555. Each run also loses its second trial.
    let [good, poor] = [1.96, 1.555].map(passed);
    assert!(good >= 198.0 && poor <= 4.0, "{good} {poor}");
}

#[test]
fn the_gate_catches_lost_trials_and_wide_intervals() {
    assert!(gaussian_shortfalls(2.5, 100, 0).is_empty());
    assert!(gaussian_shortfalls(2.5, 6, 0)[0].contains("is held in"));
    assert!(gaussian_shortfalls(4.0, 100, 0)[0].contains("width"));
}

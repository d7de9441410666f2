//! The glitches and jumps that a state's repeats prove.
//!
//! A fault inflates σ or the drift, and so hides itself. Each candidate is therefore taken as known, everything is fitted
//! again, and it is scored by how that fit predicts it. The worst are taken one by one, and all up to the last that is
//! significant stay, so that one does not hide another: Rosner, Technometrics 25, 165 (1983).

use super::drift::MODEST_SIGMA_FACTOR;
use super::series::{Series, Steadied};
use crate::Result;
use crate::arrays::median;
use crate::observable::Observable;
use crate::uncertainty::{Confidence, FALSE_ALARMS, MEDIAN_SQUARE, NoiseLevel, chi_squared_tail};
use crate::warning::Verdict;

const MOST_FAULTS: usize = 10;
/// The search goes on past this many candidates that are not significant.
const LOOK_AHEAD: usize = 2;
/// A flexible drift follows some readings more closely than others, so this many of the worst are looked at in full.
const SHORTLIST: usize = 24;
/// A fault that inflates what is fitted from ν repeats keeps a squared score near ν, and each of two only half of that.
/// So one is tried if it would be significant at 1 + this/ν times its square.
const MASKING: f64 = 40.0;
/// A drift with no more parameters than a parabola and a cosine have cannot hide a fault.
const SMOOTH_PARAMETERS: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Fault {
    Glitch(usize),
    /// Between these two repeats, which follow each other in time.
    Jump([usize; 2]),
}

impl Fault {
    pub fn ends(&self) -> Option<[usize; 2]> {
        if let Self::Jump(ends) = self { Some(*ends) } else { None }
    }
}

/// A reading or a state that is far off.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Suspect {
    pub index: usize,
    /// How far, in standard deviations.
    pub score: f64,
    pub verdict: Verdict,
}

#[derive(Default, Clone)]
pub(super) struct Findings {
    /// Those that the fit takes as known.
    pub faults: Vec<Fault>,
    /// Two readings of a state that only disagree. The first is among the faults.
    pub pairs: Vec<[usize; 2]>,
    pub suspects: Vec<Suspect>,
}

/// A fault, and the reading that was next in line.
#[derive(Clone, Copy)]
struct Candidate {
    fault: Fault,
    rival: Option<usize>,
}

fn faults_of(candidates: &[Candidate], more: impl IntoIterator<Item = Fault>) -> Vec<Fault> {
    candidates.iter().map(|candidate| candidate.fault).chain(more).collect()
}

impl Series<'_> {
    /// Noise alone gives a fault in this `share` of the carriers.
    pub fn screened(&self, share: f64, keeps_glitches: bool) -> Result<(Findings, Steadied)> {
        let level = share / self.shots.states.len() as f64;
        let plain = self.steadied(&[], None)?;
        let mut found = self.search(&plain, level)?;
        let mut fit = plain;
        // A candidate that was taken in the place of a later one is not needed beside that.
        let mut count = 0;
        while count != found.len() {
            count = found.len();
            fit = self.steadied(&faults_of(&found, []), None)?;
            found.retain(|candidate| self.chance(&fit, candidate.fault) < level);
        }

        let mut findings = Findings::default();
        for &Candidate { fault, rival } in &found {
            let Fault::Glitch(reading) = fault else {
                findings.faults.push(fault);
                continue;
            };
            let score = self.score(&fit, fault);
            // It is proven if it stays a glitch whichever other reading is left out too. A third repeat does that.
            let explains = |&rival: &usize| {
                let both = self.steadied(&faults_of(&found, [Fault::Glitch(rival)]), None);
                both.is_ok_and(|both| {
                    free_columns(&both) > free_columns(&fit) || self.chance(&both, fault) > FALSE_ALARMS
                })
            };
            let rival =
                rival.filter(|&rival| found.iter().all(|other| other.fault != Fault::Glitch(rival))).filter(explains);
            let proven = if keeps_glitches { Verdict::Kept } else { Verdict::LeftOut };
            let verdict = if rival.is_some() { Verdict::Disputed } else { proven };
            findings.suspects.push(Suspect { index: reading, score, verdict });
            findings.suspects.extend(rival.map(|index| Suspect { index, score: -score, verdict }));
            let partner = rival.filter(|&rival| self.shots.states[rival] == self.shots.states[reading]);
            if !keeps_glitches && rival == partner {
                findings.faults.push(fault);
                findings.pairs.extend(partner.map(|partner| [reading, partner]));
            }
        }
        if findings.faults.len() < found.len() {
            fit = self.steadied(&findings.faults, None)?;
        }
        Ok((findings, fit))
    }

    /// At most half of the repeats are given up, so that the rest can still fail their test.
    fn search(&self, plain: &Steadied, level: f64) -> Result<Vec<Candidate>> {
        let most = MOST_FAULTS.min(plain.repeats.div_ceil(2));
        let (mut found, mut significant, mut latest) = (Vec::new(), 0, None);
        while found.len() < most.min(significant + LOOK_AHEAD) {
            let fit = latest.as_ref().unwrap_or(plain);
            let step = self.steepest_step(fit, &found);
            // A walk may follow a jump so well that no reading misses, and is then a violent one.
            let is_violent = fit.drift.as_ref().is_some_and(|drift| drift.largest_sigma_factor() > MODEST_SIGMA_FACTOR);
            let stands_out = is_violent || step.is_some_and(|(_, square)| chi_squared_tail(square, 1) < level);
            let Some((worst, rival)) = self.worst_readings(fit, if stands_out { 1.0 } else { level }) else { break };
            let mut best: Option<(f64, Fault, Steadied)> = None;
            for fault in [Fault::Glitch(worst)].into_iter().chain(step.map(|step| step.0)) {
                let trial = self.steadied(&faults_of(&found, [fault]), None)?;
                // At a run's end the two are the same to the repeats, and only a jump puts the shots between in doubt.
                let size = self.score(&trial, fault).abs() * if fault.ends().is_some() { 1.05 } else { 1.0 };
                if best.as_ref().is_none_or(|best| size > best.0) {
                    best = Some((size, fault, trial));
                }
            }
            let (_, fault, trial) = best.expect("the glitch was tried");
            found.push(Candidate { fault, rival });
            if self.chance(&trial, fault) < level {
                significant = found.len();
            }
            latest = Some(trial);
        }
        found.truncate(significant);
        Ok(found)
    }

    /// The reading that misses the most and the next one, unless none could be significant.
    fn worst_readings(&self, fit: &Steadied, level: f64) -> Option<(usize, Option<usize>)> {
        let noise = self.noise(fit)?;
        let is_smooth = fit.drift.as_ref().is_none_or(|drift| drift.parameters <= SMOOTH_PARAMETERS);
        let is_calm = noise.confidence == Confidence::EXACT && is_smooth;
        let kept = |reading: usize| fit.variances[reading] - fit.mean_variances[self.shots.states[reading]];
        let is_repeat = |&reading: &usize| fit.precisions[reading] * kept(reading) > 1e-6;
        let by_size = |mut scores: Vec<(usize, f64)>, count: usize| {
            scores.sort_by(|a, b| b.1.total_cmp(&a.1));
            scores.truncate(count);
            scores
        };
        let repeats = (0..fit.misses.len())
            .filter(is_repeat)
            .map(|reading| (reading, fit.misses[reading].powi(2) / kept(reading)));
        let shortlist = by_size(repeats.collect(), if is_smooth { 2 } else { SHORTLIST });
        let scores =
            shortlist.into_iter().map(|(reading, _)| (reading, self.score(fit, Fault::Glitch(reading)).powi(2)));
        let scores = by_size(scores.collect(), 2);
        let masking = if is_calm { 1.0 } else { 1.0 + MASKING / fit.repeats as f64 };
        let &(worst, square) = scores.first()?;
        (chi_squared_tail(square * masking, 1) < level).then(|| (worst, scores.get(1).map(|next| next.0)))
    }

    /// The two neighboring repeats between which the readings move the most, within a stretch that has a walk. Also
    /// the square of that step, over that of the usual one.
    fn steepest_step(&self, fit: &Steadied, found: &[Candidate]) -> Option<(Fault, f64)> {
        let drift = fit.drift.as_ref()?;
        let gain = |reading: usize| self.gain(fit, reading).max(f64::MIN_POSITIVE.sqrt());
        let moved = |reading: usize| drift.values[reading] + fit.misses[reading] / gain(reading);
        let variance = |reading: usize| fit.variances[reading] / gain(reading).powi(2);
        let mut steps = Vec::new();
        for repeats in drift.repeats_in_time() {
            for (position, pair) in repeats.windows(2).enumerate() {
                let (ends, is_at_an_end) = ([pair[0], pair[1]], position == 0 || position + 2 == repeats.len());
                let is_new = found.iter().all(|other| other.fault != Fault::Jump(ends));
                if is_new && drift.are_apart(ends) && (!is_at_an_end || self.between(ends).next().is_some()) {
                    steps.push((
                        ends,
                        (moved(ends[1]) - moved(ends[0])).powi(2) / (variance(ends[0]) + variance(ends[1])),
                    ));
                }
            }
        }
        let usual = (median(steps.iter().map(|step| step.1).collect()) / MEDIAN_SQUARE).max(1.0);
        steps.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(ends, square)| (Fault::Jump(ends), square / usual))
    }

    /// How far a unit of drift moves a reading.
    fn gain(&self, fit: &Steadied, reading: usize) -> f64 {
        if self.observable == Observable::Power { fit.means[self.shots.states[reading]] } else { 1.0 }
    }

    fn noise(&self, fit: &Steadied) -> Option<NoiseLevel> {
        NoiseLevel::new(self.is_sigma_given, fit.squares)
    }

    /// A jump's step or a reading's miss, over its standard deviation. It is zero if the fit does not determine it.
    fn score(&self, fit: &Steadied, fault: Fault) -> f64 {
        let Some(scale) = self.noise(fit).map(NoiseLevel::shown) else { return 0.0 };
        let reading = match fault {
            Fault::Glitch(reading) => reading,
            Fault::Jump(ends) => {
                return fit.drift.as_ref().and_then(|drift| drift.jump(ends)).map_or(0.0, |jump| jump.step / jump.std);
            }
        };
        let (own, of_mean) = (scale * fit.variances[reading], scale * fit.mean_variances[self.shots.states[reading]]);
        let of_drift = fit.drift.as_ref().map_or(0.0, |drift| drift.variance_of_miss(reading, scale * fit.scale));
        let of_drift = of_drift * self.gain(fit, reading).powi(2);
        // A reading that is in the fit draws the mean and the drift after it, though never all the way.
        let in_the_fit = (own - of_mean - of_drift).max(1e-3 * (own - of_mean));
        let variance = if fit.precisions[reading] > 0.0 { in_the_fit } else { own + of_mean + of_drift };
        let is_predicted = fit.mean_variances[self.shots.states[reading]] > 0.0;
        let std = (variance + self.rounding.powi(2) + f64::MIN_POSITIVE).sqrt();
        if is_predicted { fit.misses[reading] / std } else { 0.0 }
    }

    /// That of a score this large. A drift's strength comes from the same repeats as an unknown σ does.
    fn chance(&self, fit: &Steadied, fault: Fault) -> f64 {
        let is_known = self.noise(fit).is_some_and(|noise| noise.confidence == Confidence::EXACT)
            && fit.drift.as_ref().is_none_or(|drift| drift.parameters == 0.0);
        let confidence = if is_known { Confidence::EXACT } else { Confidence::estimated(fit.squares.freedom) };
        let leeway = if let Fault::Glitch(reading) = fault { self.leeways()[reading] } else { 1.0 };
        confidence.chance_of_excess((self.score(fit, fault) / leeway).powi(2).min(1e100), 1)
    }
}

fn free_columns(fit: &Steadied) -> usize {
    fit.drift.as_ref().map_or(0, |drift| drift.free_count())
}

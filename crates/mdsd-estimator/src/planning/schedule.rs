//! The order in which to launch a set's states, so that drift shows and can be removed.

use stokes_core::rand::seq::SliceRandom;
use stokes_core::{LaunchSet, random};

use crate::error::Range;
use crate::solver::groups::Partition;
use crate::{Error, Estimator, LaunchBudget, Result};

/// A drift fit needs this many monitor readings even for the smallest set.
pub(crate) const FEWEST_MONITORS: usize = 8;
/// The fewest monitor states that tell a turn of the modes from a drift in any direction.
const USUAL_MONITORS: usize = 3;
/// A monitor shows a turn of the modes from this many readings on.
const READINGS_OF_EACH: usize = 4;
/// A monitor after every six shots costs a sixth more and follows the drift to within the noise.
const USUAL_INTERVAL: usize = 6;
/// More monitor readings than this add little to a fit of at most 256 shapes.
const MOST_MONITORS: usize = 1024;
/// The most steps, which is far past any bench's patience.
pub(crate) const MOST_STEPS: usize = 100_000_000;

/// The state to launch at each step: passes over a set, each in a new random order, with one of three *monitor* states
/// read again after every few shots.
///
/// This is the schedule that is drawn. The one in a file, with steps and labels, is
/// [`mdsd_io::Schedule`](https://docs.rs/mdsd-io/0.2/mdsd_io/struct.Schedule.html).
///
/// A drift cannot then pass for a property of the fiber, and the repeats measure it.
///
/// ```
/// use mdsd_estimator::{Measurement, Schedule};
/// use mdsd_estimator::stokes_core::ndarray::Array1;
///
/// let set = special_sets::full_sic(4)?;
/// let schedule = Schedule::builder(&set).passes(2).seed(7).build()?;
/// // A fiber with no dispersion, on a bench that drifts by 0.1 ps with each step.
/// let steps = Array1::range(0.0, schedule.states().len() as f64, 1.0);
/// let measurement = Measurement::new(&set).states(schedule.states().iter().copied()).times(&steps);
/// let results = measurement.delays_ps(&(&steps * 0.1)).sigma_ps(0.01).analyze()?;
/// assert!(results.points()[0].modes().expect("there are delays").delay_spread() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Schedule {
    states: Vec<usize>,
    passes: usize,
    monitor_every: usize,
}

/// Plans a [`Schedule`]; made by [`Schedule::builder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ScheduleBuilder {
    set: LaunchSet,
    passes: Passes,
    monitor_every: Option<usize>,
    monitor_state: usize,
    monitors: Option<usize>,
    seed: u64,
}

#[derive(Debug, Clone, Copy)]
enum Passes {
    Count(usize),
    ForError { target: f64, sigma: f64 },
    BehindLaunch { target: f64, budget: LaunchBudget },
}

impl Schedule {
    /// One pass with seed 0, and three monitors, of which the first is the set's first state.
    pub fn builder(set: &LaunchSet) -> ScheduleBuilder {
        ScheduleBuilder {
            set: set.clone(),
            passes: Passes::Count(1),
            monitor_every: None,
            monitor_state: 0,
            monitors: None,
            seed: 0,
        }
    }

    /// Each step's state, as an index into [`LaunchSet::all_states`].
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// The number of passes over the set.
    pub fn passes(&self) -> usize {
        self.passes
    }

    /// The number of shots between two monitor readings, or 0 if there are none.
    pub fn monitor_every(&self) -> usize {
        self.monitor_every
    }

    /// How long the run takes at one carrier, if each shot takes this long.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless that time is positive and finite.
    pub fn duration(&self, time_per_shot: f64) -> Result<f64> {
        Ok(Range::Positive.check("the time of a shot", time_per_shot)? * self.states.len() as f64)
    }
}

impl ScheduleBuilder {
    /// Sets the number of passes.
    pub fn passes(self, passes: usize) -> Self {
        Self { passes: Passes::Count(passes), ..self }
    }

    /// Takes the passes that bring the standard error of a DMGD down to `target`, if one delay's is `sigma`.
    /// That is the error on a steady bench with an exact launch.
    pub fn target_error(self, target: f64, sigma: f64) -> Self {
        Self { passes: Passes::ForError { target, sigma }, ..self }
    }

    /// The same behind a real mode converter: takes [the passes that are of use](LaunchBudget::passes_for).
    pub fn target_error_behind(self, target: f64, budget: LaunchBudget) -> Self {
        Self { passes: Passes::BehindLaunch { target, budget }, ..self }
    }

    /// Reads the monitor first, last and after every so many shots; 0 leaves it out. The default is 6, or what
    /// keeps the number of monitor readings between 8 and about 1000.
    pub fn monitor_every(self, shots: usize) -> Self {
        Self { monitor_every: Some(shots), ..self }
    }

    /// Sets the first monitor, as an index into [`LaunchSet::all_states`]. It should carry light, and lie within one group
    /// if the set is made for mode groups.
    pub fn monitor_state(self, monitor_state: usize) -> Self {
        Self { monitor_state, ..self }
    }

    /// Spreads the monitor's readings over this many states in turn: the [first](Self::monitor_state), and others from
    /// all over the set. The default is three, which tell a turn of the modes from a drift.
    pub fn monitors(self, monitors: usize) -> Self {
        Self { monitors: Some(monitors), ..self }
    }

    /// Sets the seed of the order.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the schedule.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no pass, more than 10⁸ shots, a monitor past the set, no monitors or too many, or a bad
    /// target; with a target, those of [`Estimator::budget`].
    pub fn build(self) -> Result<Schedule> {
        let states = self.set.shots();
        if self.monitor_state >= states {
            let value = self.monitor_state as f64;
            return Err(Error::Parameter {
                name: "the monitor's index",
                value,
                requirement: "below the number of states",
            });
        }
        let passes = self.pass_count()?;
        let shots = passes.saturating_mul(states);
        if !(1..=MOST_STEPS).contains(&shots) {
            let requirement = "at least 1, and few enough to give at most 10⁸ shots";
            return Err(Error::Parameter { name: "the number of passes", value: passes as f64, requirement });
        }
        let monitors = self.monitor_states()?;
        let usual = (shots / FEWEST_MONITORS.max(READINGS_OF_EACH * monitors.len()))
            .clamp(1, USUAL_INTERVAL)
            .max(shots / MOST_MONITORS);
        let monitor_every = self.monitor_every.unwrap_or(usual);

        let mut order = Vec::with_capacity(shots);
        for pass in 0..passes {
            order.extend(0..states);
            order[pass * states..].shuffle(&mut random::seeded(self.seed, pass as u64));
        }
        Ok(Schedule { states: with_monitors(order, &monitors, monitor_every), passes, monitor_every })
    }

    /// Evenly spaced among the states that are fitted.
    fn monitor_states(&self) -> Result<Vec<usize>> {
        let first = self.monitor_state;
        let partition = Partition::new(&self.set, self.set.group_sizes())?;
        let others = (first + 1..self.set.shots()).chain(0..first).filter(|&state| !partition.is_check(state));
        let fitted: Vec<usize> = [first].into_iter().chain(others).collect();
        let count = self.monitors.unwrap_or(USUAL_MONITORS.min(fitted.len()));
        if !(1..=fitted.len()).contains(&count) {
            let requirement = "from 1 to the number of states that are fitted";
            return Err(Error::Parameter { name: "the number of monitors", value: count as f64, requirement });
        }
        Ok((0..count).map(|monitor| fitted[monitor * fitted.len() / count]).collect())
    }

    fn pass_count(&self) -> Result<usize> {
        let count = match self.passes {
            Passes::Count(count) => return Ok(count),
            Passes::ForError { target, sigma } => {
                let estimator = Estimator::builder(&self.set).groups(self.set.group_sizes()).build()?;
                estimator.with_sigma(sigma)?.budget()?.repeats_for_dmgd_error(target)?
            }
            Passes::BehindLaunch { target, budget } => budget.passes_for(target)?,
        };
        Ok(usize::try_from(count).unwrap_or(usize::MAX))
    }
}

/// A monitor comes first, last and after `every` so many shots, unless that is 0.
fn with_monitors(order: Vec<usize>, monitors: &[usize], every: usize) -> Vec<usize> {
    if every == 0 {
        return order;
    }
    let later = monitors.iter().cycle().skip(1);
    let runs = order.chunks(every).zip(later).flat_map(|(run, monitor)| run.iter().chain([monitor]));
    [&monitors[0]].into_iter().chain(runs).copied().collect()
}

/// Each state as often as its whole number says, in a random order. Repeats show a drift as monitors do, so the first
/// state is added as one only as far as they are too few.
pub(crate) fn of_counts(counts: &[f64], seed: u64) -> Result<Vec<usize>> {
    let shots: f64 = counts.iter().sum();
    if shots > MOST_STEPS as f64 {
        return Err(Error::Parameter {
            name: "the next round's shots",
            value: shots,
            requirement: "at most 10⁸, so the target must be larger",
        });
    }
    let mut order: Vec<usize> =
        counts.iter().enumerate().flat_map(|(state, &count)| std::iter::repeat_n(state, count as usize)).collect();
    order.shuffle(&mut random::seeded(seed, 0));
    let wanted = (order.len() / USUAL_INTERVAL).clamp(FEWEST_MONITORS, MOST_MONITORS);
    let lacking = wanted.saturating_sub(order.len() - counts.len());
    let every = if lacking > 0 { order.len().div_ceil(lacking) } else { 0 };
    Ok(with_monitors(order, &[0], every))
}

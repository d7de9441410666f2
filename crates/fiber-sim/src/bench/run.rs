//! What truly happens in each shot, whichever instrument records it.

use std::borrow::Cow;

use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use stokes_core::{limits, linalg, random};

use crate::converter::random_spectrum;
use crate::error::{check_all, check_range};
use crate::stream::Stream;
use crate::{Bench, Error, Faults, LaunchSet, ModeConverter, Readings, Result};

/// Room for what a record keeps of one shot, in doubles.
const DOUBLES_IN_A_SHOT: usize = 20;

/// The truth about one launch of one state.
///
/// This is a simulated shot's truth. A shot's traces, to be timed, are
/// [`mdsd_estimator::pulse::Shot`](https://docs.rs/mdsd-estimator/0.2/mdsd_estimator/pulse/struct.Shot.html).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shot {
    step: usize,
    state: usize,
    frequency_thz: f64,
    delay_ps: f64,
    transmission: f64,
    drift_ps: f64,
    jitter_ps: f64,
    launched: f64,
}

impl Shot {
    /// The number of shots before this one, at all carriers.
    pub fn step(&self) -> usize {
        self.step
    }

    /// The index of the state in the set.
    pub fn state(&self) -> usize {
        self.state
    }

    /// The carrier frequency.
    pub fn frequency_thz(&self) -> f64 {
        self.frequency_thz
    }

    /// The fiber's first-moment delay for this state, without drift or jitter.
    pub fn delay_ps(&self) -> f64 {
        self.delay_ps
    }

    /// The fiber's output power over the launched power.
    pub fn transmission(&self) -> f64 {
        self.transmission
    }

    /// What drift adds to the delay.
    pub fn drift_ps(&self) -> f64 {
        self.drift_ps
    }

    /// What the trigger's error adds to every time on both channels.
    pub fn jitter_ps(&self) -> f64 {
        self.jitter_ps
    }

    /// The launched power over that of the first shot.
    pub fn launched(&self) -> f64 {
        self.launched
    }
}

/// A checked schedule, with the drifts and the jitter of all its shots.
pub(super) struct Run {
    /// The fields that enter the fiber, with a row for each state.
    pub(super) steady_fields: Array2<Complex64>,
    /// The converter's matrix.
    pub(super) ports: Array2<Complex64>,
    /// The phases that the modes' turn gives over the run, and its axes.
    turn: Option<(Array1<f64>, Array2<Complex64>)>,
    /// The states at one carrier.
    pub(super) schedule: Vec<usize>,
    pub(super) launched: Vec<f64>,
    carriers_thz: Vec<f64>,
    drifts_ps: Vec<f64>,
    jitters_ps: Vec<f64>,
}

impl Run {
    pub(super) fn new(bench: &Bench, set: &LaunchSet, takes_port_jitter: bool) -> Result<Self> {
        bench.faults.check(takes_port_jitter)?;
        let states = set.shots();
        let schedule = bench.schedule.clone().unwrap_or_else(|| (0..states).collect());
        if let Some(step) = schedule.iter().position(|&state| state >= states) {
            return Err(Error::UnknownState { step, state: schedule[step], states });
        }
        let shots = schedule.len().saturating_mul(bench.carriers_thz.len());
        check_range("the number of shots", shots as f64, 1.0, 1e9)?;
        limits::check_memory::<f64>("the shots", &[shots, DOUBLES_IN_A_SHOT])?;
        check_range("the jitter in ps", bench.jitter_ps, 0.0, 1e12)?;
        check_all("the reference tap's fraction", bench.reference_tap, 1e-12, 1.0)?;

        let launched_db = bench.power_drift_db.draw(shots, &mut Stream::PowerDrift.of(bench.seed))?;
        check_all("the drift of the power in dB", launched_db.iter().copied(), -100.0, 100.0)?;
        let mut jitter_rng = Stream::Jitter.of(bench.seed);
        let mut turn = None;
        if check_range("the turn in rad", bench.turn_rad, -100.0, 100.0)? != 0.0 {
            limits::check_memory::<Complex64>("the turned fields", &[3, schedule.len(), set.modes()])?;
            let groups = set.group_sizes();
            let (phases, axes) = random_spectrum(&groups, &mut Stream::Turn.of(bench.seed))?;
            turn = Some((phases * bench.turn_rad, axes));
        }
        let is_ideal = bench.converter.is_none() && bench.faults == Faults::default();
        let converter = bench.converter.clone().map_or_else(|| ModeConverter::new(Array2::eye(set.modes())), Ok)?;
        let converter = bench.faults.changed(converter)?;
        Ok(Self {
            turn,
            steady_fields: if is_ideal { set.all_states().to_owned() } else { converter.launch(set.all_states())? },
            ports: converter.matrix,
            schedule,
            launched: launched_db.iter().map(|level| 10_f64.powf(level / 10.0)).collect(),
            carriers_thz: bench.carriers_thz.clone(),
            drifts_ps: bench.delay_drift_ps.draw(shots, &mut Stream::DelayDrift.of(bench.seed))?,
            jitters_ps: (0..shots).map(|_| bench.jitter_ps * random::normal(&mut jitter_rng)).collect(),
        })
    }

    /// The fields at the carrier with this index: a row for each state, or for each shot if the modes turn.
    pub(super) fn fields(&self, carrier: usize) -> Result<Cow<'_, Array2<Complex64>>> {
        let Some((phases, axes)) = &self.turn else { return Ok(Cow::Borrowed(&self.steady_fields)) };
        let on_axes = linalg::complex_product(&self.steady_fields, &axes.mapv(|z| z.conj()))?;
        let mut turned = on_axes.select(Axis(0), &self.schedule);
        let last_step = (self.launched.len().max(2) - 1) as f64;
        for (mut field, step) in turned.outer_iter_mut().zip(carrier * self.schedule.len()..) {
            field.zip_mut_with(phases, |z, phase| *z *= Complex64::cis(phase * (step as f64 / last_step - 0.5)));
        }
        Ok(Cow::Owned(linalg::complex_product(&turned, axes.t())?))
    }

    /// The row of those fields that this step launches.
    pub(super) fn row(&self, step: usize) -> usize {
        let place = step % self.schedule.len();
        if self.turn.is_some() { place } else { self.schedule[place] }
    }

    /// The shots at the carrier with this index, given the fiber's exact readings of its fields.
    pub(super) fn shots(&self, carrier: usize, exact: &Readings) -> impl Iterator<Item = Shot> {
        let first_step = carrier * self.schedule.len();
        (first_step..).zip(&self.schedule).map(move |(step, &state)| Shot {
            step,
            state,
            frequency_thz: self.carriers_thz[carrier],
            delay_ps: exact.delays_ps()[self.row(step)],
            transmission: exact.powers()[self.row(step)],
            drift_ps: self.drifts_ps[step],
            jitter_ps: self.jitters_ps[step],
            launched: self.launched[step],
        })
    }
}

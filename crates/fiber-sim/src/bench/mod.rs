//! A whole bench: it launches a set's states on a schedule, and records readings or traces.

mod detectors;
mod drift;
mod faults;
mod readings;
mod run;
mod traces;

use stokes_core::rand::RngExt;

pub use self::drift::Drift;
pub use self::faults::Faults;
pub use self::readings::{PowerRecord, Record};
pub use self::run::Shot;
pub use self::traces::Trace;
use crate::converter::Behind;
use crate::stream::Stream;
use crate::{GaussianPulse, ModeConverter, Receiver};

/// A seeded virtual bench. Its settings are checked when it is run.
///
/// [`readings`](Self::readings) adds noise of a stated size to exact delays and powers.
/// [`traces`](Self::traces) sends pulses through the fiber to a [`Receiver`]. The schedule, the converter,
/// the drifts and the jitter act on both.
///
/// ```
/// use fiber_sim::stokes_core::random;
/// use fiber_sim::{Bench, Drift, Fiber, LaunchSet, Receiver};
///
/// let fiber = Fiber::graded_index(2).build()?;
/// let set = LaunchSet::new(random::states(6, 40, &mut random::seeded(1, 0))?)?;
/// let two_passes = (0..40).chain(0..40);
/// let bench = Bench::new().schedule(two_passes).delay_drift_ps(Drift::new().ramp(5.0)).seed(1);
///
/// let record = bench.clone().delay_noise_ps(0.1).readings(&fiber, &set)?;
/// assert!((record.delays_ps()[79] - record.shots()[79].delay_ps() - 5.0).abs() < 0.5);
///
/// let receiver = Receiver::new().window_s(100e-9).shot_noise(true).bandwidth_hz(1e9);
/// for trace in bench.receiver(receiver).jitter_ps(50.0).reference_tap(1.0).traces(&fiber, &set)? {
///     let trace = trace?;
///     assert_eq!(trace.currents_a().len(), trace.reference_a().unwrap().len());
/// }
/// # Ok::<(), fiber_sim::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Bench {
    seed: u64,
    carriers_thz: Vec<f64>,
    schedule: Option<Vec<usize>>,
    converter: Option<ModeConverter>,
    faults: Faults,
    delay_drift_ps: Drift,
    power_drift_db: Drift,
    turn_rad: f64,
    jitter_ps: f64,
    reference_tap: Option<f64>,
    delay_noise_ps: f64,
    power_noise_mw: f64,
    relative_power_noise: f64,
    modulation_ghz: Option<f64>,
    pulse: GaussianPulse,
    receiver: Receiver,
    adc_bits: Option<u32>,
}

impl Default for Bench {
    fn default() -> Self {
        Self {
            seed: 0,
            carriers_thz: vec![193.4],
            schedule: None,
            converter: None,
            faults: Faults::default(),
            delay_drift_ps: Drift::new(),
            power_drift_db: Drift::new(),
            turn_rad: 0.0,
            jitter_ps: 0.0,
            reference_tap: None,
            delay_noise_ps: 0.0,
            power_noise_mw: 0.0,
            relative_power_noise: 0.0,
            modulation_ghz: None,
            pulse: GaussianPulse::default(),
            receiver: Receiver::new(),
            adc_bits: None,
        }
    }
}

impl Bench {
    /// One pass over a set at 193.4 THz, with seed 0. Its readings are exact, and its traces have the
    /// paper's pulse and receiver.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed of the noise, the drifts and the jitter.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the carrier frequencies. The whole schedule is followed at each in turn, and the drifts run on.
    pub fn carriers_thz(self, carriers_thz: impl IntoIterator<Item = f64>) -> Self {
        Self { carriers_thz: carriers_thz.into_iter().collect(), ..self }
    }

    /// Sets the state of each shot, as an index into [`LaunchSet::all_states`](crate::LaunchSet::all_states).
    pub fn schedule(self, states: impl IntoIterator<Item = usize>) -> Self {
        Self { schedule: Some(states.into_iter().collect()), ..self }
    }

    /// Launches through this mode converter.
    pub fn converter(self, converter: ModeConverter) -> Self {
        Self { converter: Some(converter), ..self }
    }

    /// Sets the drift of the delay that all modes share. A reference channel does not see it.
    pub fn delay_drift_ps(self, delay_drift_ps: Drift) -> Self {
        Self { delay_drift_ps, ..self }
    }

    /// Sets the drift of the launched power, which must stay within ±100 dB.
    pub fn power_drift_db(self, power_drift_db: Drift) -> Self {
        Self { power_drift_db, ..self }
    }

    /// Lets the fiber's modes turn steadily against the launched fields, by this rms angle over the run.
    ///
    /// The axes are random, and lie within the groups of a set that was made for some. The fiber is as its
    /// [`truth`](crate::Channel::truth) says in the middle of the run.
    pub fn turn_rad(self, turn_rad: f64) -> Self {
        Self { turn_rad, ..self }
    }

    /// The same bench and converter for a run through a [short fiber](crate::Fiber::short). It has noise, drift and
    /// jitter of its own, and no turn.
    pub fn back_to_back(self) -> Self {
        Self {
            seed: Stream::BackToBack.of(self.seed).random(),
            turn_rad: 0.0,
            faults: self.faults.back_to_back(),
            ..self
        }
    }

    /// The same for a null run, which comes after the fiber's. It takes a short fiber with another seed.
    pub fn null_run(self) -> Self {
        Self { seed: Stream::NullRun.of(self.seed).random(), turn_rad: 0.0, ..self }
    }

    /// Adds faults that change all the states alike.
    pub fn faults(self, faults: Faults) -> Self {
        Self { faults, ..self }
    }

    /// Sets the standard deviation of the trigger's time, which is drawn anew for each shot.
    pub fn jitter_ps(self, jitter_ps: f64) -> Self {
        Self { jitter_ps, ..self }
    }

    /// Adds a reference channel that sees this fraction of the launched power, at no cost to the fiber.
    ///
    /// Traces gain a second channel with the same trigger and noise of its own. Readings lose the jitter,
    /// and gain the launched power without noise.
    pub fn reference_tap(self, fraction: f64) -> Self {
        Self { reference_tap: Some(fraction), ..self }
    }

    /// For readings: sets the standard deviation of a delay's noise.
    pub fn delay_noise_ps(self, delay_noise_ps: f64) -> Self {
        Self { delay_noise_ps, ..self }
    }

    /// For readings: sets the standard deviation of a power's noise, with 1 mW launched.
    pub fn power_noise_mw(self, power_noise_mw: f64) -> Self {
        Self { power_noise_mw, ..self }
    }

    /// For readings: adds noise whose standard deviation is this fraction of each power.
    pub fn relative_power_noise(self, relative_power_noise: f64) -> Self {
        Self { relative_power_noise, ..self }
    }

    /// For readings: adds the phases that a network analyzer reads with the power modulated at this frequency.
    pub fn modulation_ghz(self, modulation_ghz: f64) -> Self {
        Self { modulation_ghz: Some(modulation_ghz), ..self }
    }

    /// For traces: sets the launched pulse.
    pub fn pulse(self, pulse: GaussianPulse) -> Self {
        Self { pulse, ..self }
    }

    /// For traces: sets the receiver of both channels. The bench moves its window later by the fiber's
    /// mean delay.
    pub fn receiver(self, receiver: Receiver) -> Self {
        Self { receiver, ..self }
    }

    /// For traces: gives each channel an ADC over −0.1 to 1.25 times its highest peak at a carrier, in place
    /// of any that the receiver has.
    pub fn adc_bits(self, bits: u32) -> Self {
        Self { adc_bits: Some(bits), ..self }
    }

    /// What one needs to know of this bench to time its traces.
    pub fn signal_chain(&self) -> SignalChain {
        SignalChain {
            pulse: self.pulse,
            reference_tap: self.reference_tap,
            has_jitter: self.jitter_ps != 0.0,
            has_noise: self.receiver.has_noise(),
        }
    }

    /// Whether the delay or the power drifts or the modes turn, so that the order of the shots matters.
    pub fn has_drift(&self) -> bool {
        !(self.delay_drift_ps.is_zero() && self.power_drift_db.is_zero() && self.turn_rad == 0.0)
    }

    /// The channel as it looks through the converter's skew and the detector.
    fn behind<'a, C: ?Sized>(&'a self, channel: &'a C) -> Behind<'a, C> {
        Behind {
            channel,
            faults: self.faults,
            skew: self.converter.as_ref().and_then(|converter| converter.skew.as_ref()),
        }
    }
}

/// A [`Bench`]'s way from the pulse to the traces.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SignalChain {
    /// The launched pulse.
    pub pulse: GaussianPulse,
    /// The fraction of it that a reference channel sees, if there is one.
    pub reference_tap: Option<f64>,
    /// Whether the trigger jitters.
    pub has_jitter: bool,
    /// Whether the receiver has thermal or shot noise.
    pub has_noise: bool,
}

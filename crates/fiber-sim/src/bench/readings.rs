//! Exact delays, phases and powers, with noise of a stated size.

use std::f64::consts::TAU;

use ndarray::{Array1, ArrayView1, ArrayView2, AsArray, Axis, Ix2};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;
use stokes_core::rand::Rng;
use stokes_core::random;

use super::run::Run;
use crate::error::{check_all, check_range};
use crate::propagation::transfer_without_delay;
use crate::stream::Stream;
use crate::{Bench, Channel, LaunchSet, Readings, Result, Shot, transmitted_powers};

const THZ_PER_GHZ: f64 = 1e-3;

/// The square of a larger noise would overflow.
const LARGEST_NOISE: f64 = 1e100;

/// The readings of a run, with one entry for each shot; made by [`Bench::readings`].
///
/// This is a whole run's readings. The samples of one trace to be timed are
/// [`mdsd_estimator::pulse::Record`](https://docs.rs/mdsd-estimator/0.2/mdsd_estimator/pulse/struct.Record.html).
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    shots: Vec<Shot>,
    delays_ps: Array1<f64>,
    sigma_ps: f64,
    phases_rad: Option<Array1<f64>>,
    powers: PowerRecord,
}

impl Record {
    /// The truth about each shot.
    pub fn shots(&self) -> &[Shot] {
        &self.shots
    }

    /// The delays as read: with drift and noise, and with jitter unless there is a reference channel.
    pub fn delays_ps(&self) -> ArrayView1<'_, f64> {
        self.delays_ps.view()
    }

    /// The standard deviation of the noise and the jitter in one delay.
    pub fn sigma_ps(&self) -> f64 {
        self.sigma_ps
    }

    /// With a modulation at F, its phases from −π to π: about −2πF times the delays, with the same errors.
    pub fn phases_rad(&self) -> Option<ArrayView1<'_, f64>> {
        self.phases_rad.as_ref().map(ArrayView1::from)
    }

    /// The powers as read.
    pub fn powers(&self) -> &PowerRecord {
        &self.powers
    }
}

/// The powers of a run, with one entry for each shot and 1 mW launched in the first.
#[derive(Debug, Clone, PartialEq)]
pub struct PowerRecord {
    output_mw: Array1<f64>,
    sigmas_mw: Array1<f64>,
    launched_mw: Option<Array1<f64>>,
}

impl PowerRecord {
    /// The output powers, with drift and noise. One that the noise would make negative reads zero.
    pub fn output_mw(&self) -> ArrayView1<'_, f64> {
        self.output_mw.view()
    }

    /// The standard deviation of each power's noise.
    pub fn sigmas_mw(&self) -> ArrayView1<'_, f64> {
        self.sigmas_mw.view()
    }

    /// The launched powers, if there is a reference channel.
    pub fn launched_mw(&self) -> Option<ArrayView1<'_, f64>> {
        self.launched_mw.as_ref().map(ArrayView1::from)
    }
}

impl Bench {
    /// Follows the schedule, and reads a delay and a power in each shot.
    ///
    /// # Errors
    /// As [`Channel::readings`]; [`UnknownState`](crate::Error::UnknownState);
    /// [`Parameter`](crate::Error::Parameter) for a setting out of range or an empty schedule;
    /// [`Core`](crate::Error::Core) if memory runs out.
    pub fn readings(&self, channel: &(impl Channel + ?Sized), set: &LaunchSet) -> Result<Record> {
        self.check_noise()?;
        let run = Run::new(self, set, self.modulation_ghz.is_none())?;
        let channel = &self.behind(channel);
        let sees_jitter = self.reference_tap.is_none();
        let mut rng = Stream::Noise.of(self.seed);
        let mut shots = Vec::new();
        let mut delays_ps = Vec::new();
        let mut phases_rad = Vec::new();
        for (carrier, &carrier_thz) in self.carriers_thz.iter().enumerate() {
            let fields = run.fields(carrier)?;
            let mut exact = channel.readings(carrier_thz, fields.view())?;
            if self.faults.has_jitter() {
                let averaged = |of: fn(Readings) -> Array1<f64>| {
                    self.faults.averaged_values(fields.view(), &run.ports, |fields| {
                        channel.readings(carrier_thz, fields).map(of)
                    })
                };
                exact.powers = averaged(|own| own.powers)?;
                exact.delays_ps = averaged(|own| own.powers * own.delays_ps)? / &exact.powers;
            }
            let modulate = |ghz: f64| Modulation::new(channel, carrier_thz, ghz * THZ_PER_GHZ, fields.view());
            let modulation = self.modulation_ghz.map(modulate).transpose()?;
            for shot in run.shots(carrier, &exact) {
                let jitter_ps = if sees_jitter { shot.jitter_ps() } else { 0.0 };
                let error_ps = shot.drift_ps() + jitter_ps + self.delay_noise_ps * random::normal(&mut rng);
                delays_ps.push(shot.delay_ps() + error_ps);
                if let Some(modulation) = &modulation {
                    phases_rad.push(modulation.phase_rad(run.row(shot.step()), error_ps));
                }
                shots.push(shot);
            }
        }
        Ok(Record {
            delays_ps: delays_ps.into(),
            sigma_ps: if sees_jitter { self.delay_noise_ps.hypot(self.jitter_ps) } else { self.delay_noise_ps },
            phases_rad: self.modulation_ghz.map(|_| phases_rad.into()),
            powers: self.read_powers(shots.iter().map(Shot::transmission), &run, &mut rng),
            shots,
        })
    }

    /// Follows the schedule with one transfer matrix, which has no delays, and reads a power in each shot.
    ///
    /// # Errors
    /// As [`readings`](Self::readings) and [`transmitted_powers`].
    pub fn powers<'a>(&self, transfer: impl AsArray<'a, Complex64, Ix2>, set: &LaunchSet) -> Result<PowerRecord> {
        self.check_noise()?;
        let run = Run::new(self, set, true)?;
        let mut transfer = transfer.into().to_owned();
        if let Some(detector) = self.faults.detector(transfer.nrows())? {
            transfer = complex_product(&detector, &transfer)?;
        }
        let at_carrier = |carrier: usize| {
            self.faults.averaged_values(run.fields(carrier)?.view(), &run.ports, |fields| {
                transmitted_powers(&transfer, fields)
            })
        };
        let exact = (0..self.carriers_thz.len()).map(at_carrier).collect::<Result<Vec<_>>>()?;
        let transmissions = (0..run.launched.len()).map(|step| exact[step / run.schedule.len()][run.row(step)]);
        Ok(self.read_powers(transmissions, &run, &mut Stream::Noise.of(self.seed)))
    }

    fn read_powers(&self, transmissions: impl Iterator<Item = f64>, run: &Run, rng: &mut impl Rng) -> PowerRecord {
        let exact_mw: Array1<f64> = transmissions.zip(&run.launched).map(|(gain, launched)| gain * launched).collect();
        let mut relative_rng = Stream::RelativePowerNoise.of(self.seed);
        let read = |&power: &f64| {
            let factor = 1.0 + self.relative_power_noise * random::normal(&mut relative_rng);
            (power * factor + self.power_noise_mw * random::normal(rng)).max(0.0)
        };
        PowerRecord {
            output_mw: exact_mw.iter().map(read).collect(),
            sigmas_mw: exact_mw.mapv(|power| self.power_noise_mw.hypot(self.relative_power_noise * power)),
            launched_mw: self.reference_tap.map(|_| run.launched.clone().into()),
        }
    }

    pub(super) fn check_noise(&self) -> Result<()> {
        check_range("the noise of a delay in ps", self.delay_noise_ps, 0.0, LARGEST_NOISE)?;
        check_range("the noise of a power in mW", self.power_noise_mw, 0.0, LARGEST_NOISE)?;
        check_range("the relative noise of a power", self.relative_power_noise, 0.0, 1.0)?;
        check_all("the modulation frequency in GHz", self.modulation_ghz, 1e-6, 1e3)
    }
}

/// What a weak modulation of the power becomes at the output, for each state.
struct Modulation {
    frequency_thz: f64,
    responses: Array1<Complex64>,
}

impl Modulation {
    /// The carrier beats with both sidebands: ⟨H₀s|H₊s⟩ + ⟨H₋s|H₀s⟩.
    fn new(
        channel: &(impl Channel + ?Sized),
        carrier_thz: f64,
        frequency_thz: f64,
        states: ArrayView2<'_, Complex64>,
    ) -> Result<Self> {
        // The sidebands are found without the fiber's long common delay, which is put back exactly.
        let mean_delay_ps = channel.truth(carrier_thz)?.mean_delay_ps();
        let fields_at = |offset_thz: f64| -> Result<_> {
            let transfer = transfer_without_delay(channel, carrier_thz, offset_thz, mean_delay_ps)?;
            Ok(complex_product(states, transfer.t())?)
        };
        let lower = fields_at(-frequency_thz)?;
        let carrier = fields_at(0.0)?;
        let upper = fields_at(frequency_thz)?;
        let beats = carrier.mapv(|field| field.conj()) * upper + lower.mapv(|field| field.conj()) * carrier;
        let responses = beats.sum_axis(Axis(1)) * Complex64::cis(-TAU * frequency_thz * mean_delay_ps);
        Ok(Self { frequency_thz, responses })
    }

    fn phase_rad(&self, row: usize, lateness_ps: f64) -> f64 {
        (self.responses[row] * Complex64::cis(-TAU * self.frequency_thz * lateness_ps)).arg()
    }
}

//! Pulses through the fiber and the reference channel, as an oscilloscope records them.

use std::sync::Arc;

use stokes_core::rand::Rng;
use stokes_core::random;

use super::run::Run;
use crate::propagation::{Envelopes, PS_PER_S, PulseResponse};
use crate::receiver::Detector;
use crate::stream::Stream;
use crate::{Bench, Channel, LaunchSet, Receiver, Result, Shot};

/// What the oscilloscope records in one shot; made by [`Bench::traces`].
///
/// This is a simulated trace. One from a file is
/// [`mdsd_io::Trace`](https://docs.rs/mdsd-io/0.2/mdsd_io/struct.Trace.html).
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    shot: Shot,
    start_s: f64,
    interval_s: f64,
    currents_a: Vec<f64>,
    reference_a: Option<Vec<f64>>,
    reference_delay_ps: f64,
}

impl Trace {
    /// The truth about this shot.
    pub fn shot(&self) -> &Shot {
        &self.shot
    }

    /// The time of the first sample of both channels, from the trigger.
    pub fn start_s(&self) -> f64 {
        self.start_s
    }

    /// The time between samples.
    pub fn interval_s(&self) -> f64 {
        self.interval_s
    }

    /// The photocurrent at the fiber's output.
    pub fn currents_a(&self) -> &[f64] {
        &self.currents_a
    }

    /// The photocurrent of the reference channel, if there is one.
    pub fn reference_a(&self) -> Option<&[f64]> {
        self.reference_a.as_deref()
    }

    /// The delay line that brings the reference pulse into the window: the fiber's mean delay at the first
    /// carrier, rounded to whole half-widths of the pulse. It is zero for a short fiber.
    pub fn reference_delay_ps(&self) -> f64 {
        self.reference_delay_ps
    }
}

impl Bench {
    /// Follows the schedule, and gives each shot's trace in turn. None is kept: to go over the same traces
    /// again, clone the iterator first.
    ///
    /// # Errors
    /// As [`readings`](Self::readings) and [`Propagation::new`](crate::Propagation::new). A channel that
    /// fails at a later carrier gives an error as the iterator's last item.
    pub fn traces<'a, C: Channel + ?Sized>(
        &self,
        channel: &'a C,
        set: &LaunchSet,
    ) -> Result<impl Iterator<Item = Result<Trace>> + Clone + use<'a, C>> {
        self.receiver.check()?;
        let run = Run::new(self, set, false)?;
        let carrier = Carrier::new(self, &run, channel, 0)?;
        let width_ps = self.pulse.half_width_ps();
        Ok(Traces {
            channel,
            bench: Arc::new(self.clone()),
            // Adding zero turns −0 into 0.
            reference_delay_ps: (carrier.envelopes.mean_delay_ps() / width_ps).round() * width_ps + 0.0,
            steps: 0..run.launched.len(),
            run: Arc::new(run),
            carrier: Arc::new(carrier),
            rng: Stream::Noise.of(self.seed),
            reference_rng: Stream::ReferenceNoise.of(self.seed),
        })
    }
}

/// All that the shots at one carrier share.
struct Carrier {
    shots: Vec<Shot>,
    envelopes: Envelopes,
    receiver: Receiver,
    detector: Detector,
    reference_detector: Detector,
}

impl Carrier {
    fn new(bench: &Bench, run: &Run, channel: &(impl Channel + ?Sized), index: usize) -> Result<Self> {
        let carrier_thz = bench.carriers_thz[index];
        let channel = &bench.behind(channel);
        let fields = run.fields(index)?;
        let shots: Vec<Shot> = run.shots(index, &channel.readings(carrier_thz, fields.view())?).collect();
        let envelopes = PulseResponse::new(channel, carrier_thz, bench.pulse)?.envelopes(fields.view())?;
        let receiver = bench.receiver.delayed_s(envelopes.mean_delay_ps() / PS_PER_S);
        let detector_behind = |gain: &dyn Fn(&Shot) -> f64| {
            let highest = shots.iter().map(|shot| gain(shot) * shot.launched()).fold(0.0, f64::max);
            let ranged = match bench.adc_bits {
                Some(bits) => receiver.adc_for_peak(bits, highest * bench.pulse.power_w(0.0)),
                None => receiver,
            };
            Detector::new(ranged, receiver.samples())
        };
        let detector = detector_behind(&Shot::transmission)?;
        let reference_detector = detector_behind(&|_| bench.reference_tap.unwrap_or(1.0))?;
        Ok(Self { shots, envelopes, receiver, detector, reference_detector })
    }
}

/// `C` is a reference to the channel.
#[derive(Clone)]
struct Traces<C, R> {
    channel: C,
    bench: Arc<Bench>,
    run: Arc<Run>,
    carrier: Arc<Carrier>,
    reference_delay_ps: f64,
    steps: std::ops::Range<usize>,
    rng: R,
    reference_rng: R,
}

impl<C: Channel + ?Sized, R: Rng> Traces<&C, R> {
    fn record(&mut self, step: usize) -> Result<Trace> {
        let shots_at_a_carrier = self.run.schedule.len();
        let place = step % shots_at_a_carrier;
        if place == 0 {
            if step > 0 {
                self.carrier = Arc::new(Carrier::new(&self.bench, &self.run, self.channel, step / shots_at_a_carrier)?);
            }
            // In the stream, the noise of a carrier's readings comes before that of its traces.
            for _ in 0..shots_at_a_carrier {
                random::normal(&mut self.rng);
            }
        }
        let carrier = &*self.carrier;
        let receiver = &carrier.receiver;
        let shot = carrier.shots[place];

        let mut powers_w = carrier.envelopes.sample(self.run.row(step), shot.drift_ps() + shot.jitter_ps(), receiver);
        powers_w.iter_mut().for_each(|power| *power *= shot.launched());
        let start_s = receiver.start_s();
        let interval_s = receiver.interval_s();
        let reference_a = self.bench.reference_tap.map(|tap| {
            let first_time_s = start_s - (self.reference_delay_ps + shot.jitter_ps()) / PS_PER_S;
            let launched_w = |sample: usize| self.bench.pulse.power_w(first_time_s + sample as f64 * interval_s);
            let tapped_w: Vec<f64> = (0..powers_w.len()).map(|k| tap * shot.launched() * launched_w(k)).collect();
            carrier.reference_detector.detect(&tapped_w, &mut self.reference_rng)
        });
        Ok(Trace {
            shot,
            start_s,
            interval_s,
            currents_a: carrier.detector.detect(&powers_w, &mut self.rng),
            reference_a,
            reference_delay_ps: self.reference_delay_ps,
        })
    }
}

impl<C: Channel + ?Sized, R: Rng> Iterator for Traces<&C, R> {
    type Item = Result<Trace>;

    fn next(&mut self) -> Option<Self::Item> {
        let step = self.steps.next()?;
        let trace = self.record(step);
        if trace.is_err() {
            self.steps = 0..0;
        }
        Some(trace)
    }
}

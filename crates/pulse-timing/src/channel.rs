//! One channel of the oscilloscope: its pulse and its noise, learned once and used for every trace.

use std::ops::Range as Span;

use super::fitted::{Fitted, Match};
use super::moment::Analyzer;
use super::noise::{Heights, Measured, Noise, NoiseSource};
use super::outcome::{Pulse, PulseWarning};
use super::profile::Profile;
use super::quiet::Quiet;
use super::record::{Blocks, Record, median};
use super::sums::block_means;
use super::teachers;
use super::template::{self, Aligned, Lobe, Template};
use crate::error::Range;
use crate::{Error, Result};
use stokes_core::parallel;

/// A smooth pulse is resolved by this many blocks in its width.
const BLOCKS_IN_A_WIDTH: usize = 32;
/// A pulse with sharp edges gets this many.
const BLOCKS_IN_A_SHARP_WIDTH: usize = 256;
/// A template is sharp if it needs knots closer than this many blocks.
const SHARP_SPACING: f64 = 1.5;

/// Intervals that were fitted to rounded time stamps differ by less than this share.
const SAME_INTERVAL: f64 = 1e-3;

/// How a [`Timer`](super::Timer) finds a delay.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum TimingMethod {
    /// The first moment. It is exactly linear in the fiber's delay operator, whatever the delay
    /// spread, but it gives the most weight to the noise where there is no signal.
    #[default]
    Moment,
    /// A fit of the pulse's shape p, which weights the trace by p′ over the noise's variance. It reaches
    /// the Cramér–Rao bound, takes bipolar pulses and droop, and needs a delay spread well under
    /// the pulse's width.
    Template,
}

/// One channel of one trace.
#[derive(Default)]
pub(super) struct Observation {
    pub pulse: Option<Pulse>,
    /// Only for a clear pulse that is not clipped.
    pub matched: Option<Match>,
    /// The same, and only for a unipolar one.
    pub profile: Option<Profile>,
}

pub(super) struct Channel {
    method: TimingMethod,
    analyzer: Analyzer,
    interval: f64,
    /// The samples in a block.
    block: usize,
    template: Option<Template>,
    pub measured: Measured,
}

/// A record as the template sees it.
struct View {
    blocks: Blocks,
    /// The blocks among which the pulse is sought.
    within: Span<usize>,
}

impl Channel {
    /// Learns from a sample of the traces, which is not empty. It passes over those that cannot be
    /// timed, so that their errors come when they are timed, with their place.
    pub fn learn(
        records: &[&Record],
        method: TimingMethod,
        analyzer: Analyzer,
        given: Option<&Record>,
    ) -> Result<Self> {
        let mut channel = Self {
            method,
            analyzer,
            interval: median(records.iter().map(|record| record.interval)),
            block: 1,
            template: None,
            measured: Measured::new(Noise::white(0.0), NoiseSource::SecondDifferences),
        };
        let usable = |&record: &&'_ Record| channel.has_rate_of(record) && analyzer.span_of(record).is_ok();
        let records: Vec<&Record> = records.iter().copied().filter(usable).collect();
        let windows = records.iter().map(|record| Ok(&record.samples[analyzer.span_of(record)?]));
        let windows = windows.collect::<Result<Vec<_>>>()?;
        if let Some(lobe) = teachers::lobe(&windows) {
            let is_sharp = channel.learn_pulse(&records, &windows, lobe, BLOCKS_IN_A_WIDTH, given)?;
            if is_sharp && channel.block > 1 {
                channel.learn_pulse(&records, &windows, lobe, BLOCKS_IN_A_SHARP_WIDTH, given)?;
            }
        }
        if let Some(sample_std) = analyzer.noise {
            let variance = Range::NOT_NEGATIVE.check("the noise", sample_std)?.powi(2);
            channel.measured = Measured::new(Noise::white(variance / channel.block as f64), NoiseSource::Given);
        }
        Ok(channel)
    }

    /// Learns the template, and the noise around it. Returns whether the pulse needs shorter blocks.
    fn learn_pulse(
        &mut self,
        records: &[&Record],
        windows: &[&[f64]],
        lobe: Lobe,
        blocks: usize,
        given: Option<&Record>,
    ) -> Result<bool> {
        self.block = lobe.width.div_ceil(blocks);
        let lobe = Lobe { width: lobe.width / self.block, ..lobe };
        let views = records.iter().map(|record| self.view(record)).collect::<Result<Vec<_>>>()?;
        let found: Vec<_> =
            views.iter().map(|view| Aligned::roughly(lobe, &view.blocks.values, view.within.clone())).collect();
        let chosen = teachers::choose(windows, &found, lobe.width * self.block);
        let traces = chosen.iter().filter_map(|&index| found[index]);
        let records: Vec<&Record> = chosen.iter().map(|&index| records[index]).collect();

        let step = self.block as f64 * self.interval;
        let in_blocks =
            |pulse: &Record| pulse.blocks(0..pulse.samples.len(), ((step / pulse.interval).round() as usize).max(1));
        let given = given.map(in_blocks);
        let given = given.as_ref().map(|pulse| Aligned::given(pulse, step).ok_or(Error::NoTemplate)).transpose()?;
        let learned = template::learn(lobe, traces.collect(), given);

        let mut white_variance = 0.0;
        for record in &records {
            let quiet = Quiet::new(record.samples.len(), &self.analyzer.span_of(record)?);
            white_variance += quiet.white_noise(&record.samples).powi(2) / (records.len() * self.block) as f64;
        }
        let blocks: Vec<&[f64]> = chosen.iter().map(|&index| &views[index].blocks.values[..]).collect();
        self.measured = Measured::of(&blocks, learned.as_ref(), lobe.width, white_variance);
        // Only the weights under shot noise need it, and it takes a pass over a whole record.
        if self.measured.noise.has_shot() {
            let step = median(parallel::map(records.iter(), |record| record.least_step()));
            self.measured.rounding = step.powi(2) / (12 * self.block) as f64;
        }

        let is_sharp = learned.as_ref().is_some_and(|learned| learned.spacing < SHARP_SPACING);
        self.template = learned.map(|learned| learned.template);
        Ok(is_sharp)
    }

    fn has_rate_of(&self, record: &Record) -> bool {
        (record.interval / self.interval - 1.0).abs() < SAME_INTERVAL
    }

    /// A template is fitted within the window. For a moment the window only says where the pulse is,
    /// and the whole record shows the noise.
    fn view(&self, record: &Record) -> Result<View> {
        let window = self.analyzer.span_of(record)?;
        Ok(match self.method {
            TimingMethod::Template => {
                View { within: 0..window.len() / self.block, blocks: record.blocks(window, self.block) }
            }
            TimingMethod::Moment => View {
                within: window.start / self.block..window.end / self.block,
                blocks: record.blocks(0..record.samples.len(), self.block),
            },
        })
    }

    pub fn observe(&self, record: &Record) -> Result<Observation> {
        if !self.has_rate_of(record) {
            return self.observe_at_another_rate(record);
        }
        let View { blocks, within } = self.view(record)?;
        let fitted =
            self.template.as_ref().and_then(|template| Fitted::new(template, &self.measured, &blocks, within.clone()));
        let matched = fitted.as_ref().and_then(Fitted::matched);
        let pulse = match self.method {
            TimingMethod::Moment => self.moment(record, fitted.as_ref())?,
            TimingMethod::Template if self.template.is_none() => return Err(Error::NoTemplate),
            TimingMethod::Template => {
                let samples = &record.samples[self.analyzer.span_of(record)?];
                fitted.as_ref().map(|fitted| fitted.pulse(samples, record.interval))
            }
        };
        let is_clipped = pulse.as_ref().is_some_and(|pulse| pulse.warnings.contains(&PulseWarning::Clipped));
        let clear = pulse.as_ref().filter(|pulse| pulse.is_clear() && !is_clipped);
        let profile = clear
            .and_then(|pulse| self.profile(pulse, &blocks, within, fitted.as_ref().map_or(1.0, |own| own.noise_scale)));
        Ok(Observation { pulse, matched: matched.filter(|_| !is_clipped), profile })
    }

    fn profile(&self, pulse: &Pulse, blocks: &Blocks, mut within: Span<usize>, noise_scale: f64) -> Option<Profile> {
        /// The bins' edges then move no moment of a smooth pulse.
        const BINS_IN_A_WIDTH: usize = 8;
        /// This keeps 250 widths to each side of the pulse, in 32 kB.
        const MOST_BINS: usize = 4000;
        let size =
            (self.template.as_ref().filter(|template| template.is_unipolar)?.lobe.width / BINS_IN_A_WIDTH).max(1);
        // A template's own baseline is of its surroundings, in which other pulses may lie.
        let ends = || Quiet::new(blocks.values.len(), &within).mean(&blocks.values);
        let baseline = if self.method == TimingMethod::Moment { pulse.baseline } else { ends() };
        let middle = ((pulse.delay - blocks.start) / blocks.step) as usize;
        within = within.start.max(middle.saturating_sub(MOST_BINS / 2 * size))
            ..within.end.min(middle.saturating_add(MOST_BINS / 2 * size));
        let (step, noise) =
            (size as f64 * blocks.step, self.measured.without_strays.as_ref().unwrap_or(&self.measured.noise));
        let noise_scale = if self.measured.without_strays.is_some() { 1.0 } else { noise_scale };
        let means = block_means(blocks.values.get(within.clone())?, size);
        Some(Profile {
            start: blocks.start + (within.start as f64 + 0.5 * (size - 1) as f64) * blocks.step,
            heights: means.into_iter().map(|value| (value - baseline) * pulse.polarity.sign()).collect(),
            blur: (step * step - self.interval.powi(2)) / 12.0,
            noise: [noise.density(0.0), noise.density(1.0) - noise.density(0.0)]
                .map(|own| own * noise_scale / size as f64),
            step,
        })
    }

    fn observe_at_another_rate(&self, record: &Record) -> Result<Observation> {
        if self.method == TimingMethod::Template {
            let requirement = "that of the other traces, for a template";
            return Err(Error::Parameter { name: "the sample interval", value: record.interval, requirement });
        }
        let mut pulse = moment_unless_flat(self.analyzer, record)?;
        if let Some(pulse) = &mut pulse {
            pulse.warnings.push(PulseWarning::OtherSampleRate);
        }
        Ok(Observation { pulse, ..Observation::default() })
    }

    fn moment(&self, record: &Record, fitted: Option<&Fitted<'_>>) -> Result<Option<Pulse>> {
        // Without a template the traces are flat or very short, and have nothing to pool.
        if self.measured.source == NoiseSource::Given || self.template.is_none() {
            return moment_unless_flat(self.analyzer, record);
        }
        let noise = &self.measured.noise;
        let noise_scale = fitted.map_or(1.0, |fitted| fitted.noise_scale);
        // The tests for a clear and a whole pulse are sums, which feel the noise's low frequencies.
        let sample_std = (noise_scale * noise.density(0.0) * self.block as f64).sqrt();
        let Some(mut pulse) = moment_unless_flat(self.analyzer.noise(sample_std), record)? else { return Ok(None) };
        let influence = self.analyzer.influence(record, &pulse, self.block, noise.is_white())?;
        let heights = fitted.map_or_else(Heights::default, Fitted::all_heights);
        pulse.delay_std = (noise_scale * noise.variance(&influence.delay, &heights)).sqrt();
        pulse.area_std = (noise_scale * noise.variance(&influence.area, &heights)).sqrt();
        Ok(Some(pulse))
    }
}

fn moment_unless_flat(analyzer: Analyzer, record: &Record) -> Result<Option<Pulse>> {
    match analyzer.analyze_checked(&record.samples, record.start, record.interval) {
        Err(Error::NoPulse) => Ok(None),
        result => result.map(Some),
    }
}

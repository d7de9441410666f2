//! The mean of a measurement's traces, and the widths of its pulses.

use std::ops::Range as Span;

use crate::error::{Range, check_length, check_samples};
use crate::profile::{ALWAYS, Profile};
use crate::record::median;
use crate::{Error, Result};

/// The mean trace over a launch set, which is the launched pulse convolved with the fiber's intensity impulse response.
///
/// Its times are those of the delays: from the reference's pulse, if there is one. Both of its curves have an area of 1.
#[derive(Debug, Clone, PartialEq)]
pub struct ImpulseResponse {
    signal: Profile,
    launched: Option<Profile>,
}

/// A pulse of an [`ImpulseResponse`] that arrives apart from the others, as a mode group does.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Arrival {
    /// Its center.
    pub time: f64,
    /// Its share of all the light.
    pub share: f64,
    /// The rms width of all the light from the valley before it to the one after it.
    pub width: f64,
}

/// One channel of each shot: its profile if it has a clear one, and the time by which it is to be taken earlier.
pub(crate) struct Aligned<'a>(pub Vec<Option<(&'a Profile, f64)>>);

impl Aligned<'_> {
    /// The mean of the shots with these weights, on the bins of a middle one.
    pub fn mean(&self, weight: impl Fn(usize) -> f64) -> Option<Profile> {
        let start = median(self.0.iter().flatten().map(|(own, shift)| own.start - shift));
        let (middle, _) = self.0.iter().flatten().find(|(own, shift)| own.start - shift == start)?;
        let weighted =
            self.0.iter().enumerate().filter_map(|(shot, own)| own.map(|(own, shift)| (own, shift, weight(shot))));
        let mean =
            Profile::mean(&Profile { start, blur: 0.0, ..(*middle).clone() }, weighted.filter(|own| own.2 > 0.0));
        (mean.area(ALWAYS) > 0.0).then_some(mean)
    }

    /// What `of` gives for each shot's light within a span of the aligned times.
    pub fn each<T>(&self, span: &Span<f64>, of: impl Fn(&Profile, Span<f64>) -> Option<T>) -> Vec<Option<T>> {
        self.0.iter().map(|own| own.and_then(|(own, shift)| of(own, span.start + shift..span.end + shift))).collect()
    }
}

/// A shot that gives no value takes the median of the others, so that a column is whole.
pub(crate) fn filled(values: impl IntoIterator<Item = Option<f64>>) -> Vec<Option<f64>> {
    let values = Vec::from_iter(values);
    let usual = Some(median(values.iter().flatten().copied())).filter(|usual| usual.is_finite());
    values.into_iter().map(|value| value.or(usual)).collect()
}

impl ImpulseResponse {
    /// From what its accessors gave, as a file holds them.
    ///
    /// # Errors
    /// [`Error::Length`] unless the curves are as long; [`Error::NoPulse`] for one with no area; [`Error::Value`] or
    /// [`Error::Parameter`] for a number that is not finite or in range.
    pub fn new(start: f64, step: f64, heights: Vec<f64>, launched: Option<Vec<f64>>) -> Result<Self> {
        let (start, step) =
            (Range::FINITE.check("the start time", start)?, Range::POSITIVE.check("the time step", step)?);
        launched.iter().try_for_each(|own| check_length("samples of the launched pulse", heights.len(), own.len()))?;
        let profile = |heights: Vec<f64>| {
            check_samples(&heights)?;
            let area = Range::POSITIVE.check("", step * heights.iter().sum::<f64>()).map_err(|_| Error::NoPulse)?;
            Ok(Profile {
                start,
                step,
                heights: heights.iter().map(|height| height / area).collect(),
                blur: 0.0,
                noise: [0.0; 2],
            })
        };
        Ok(Self { signal: profile(heights)?, launched: launched.map(profile).transpose()? })
    }

    /// Of the lit part of a mean trace, with the reference's pulse moved to its center.
    pub(crate) fn of_means(signal: &Profile, reference: Option<&Profile>) -> Option<Self> {
        let lit = signal.lit()?;
        let bins = Vec::from_iter((0..signal.heights.len()).filter(|&bin| lit.contains(&signal.time(bin))));
        let signal = Profile {
            start: signal.time(*bins.first()?),
            heights: bins.iter().map(|&bin| signal.heights[bin]).collect(),
            ..*signal
        };
        let moved = |own: &Profile| {
            let shift = own.moments(own.lit()?)?.center - signal.moments(ALWAYS)?.center;
            // The area in each of the signal's bins, which may be shorter or longer than its own.
            let in_bin = |bin: usize| {
                own.area(signal.time(bin) + shift - 0.5 * signal.step..signal.time(bin) + shift + 0.5 * signal.step)
            };
            Some(Vec::from_iter((0..signal.heights.len()).map(in_bin)))
        };
        Self::new(signal.start, signal.step, signal.heights.clone(), reference.and_then(moved)).ok()
    }

    /// The same in another unit of time, of which the present one is `factor`.
    ///
    /// # Errors
    /// [`Error::Parameter`] if the times go out of range.
    pub fn scaled(&self, factor: f64) -> Result<Self> {
        Self::new(
            self.start() * factor,
            self.step() * factor,
            self.heights().to_vec(),
            self.launched().map(<[f64]>::to_vec),
        )
    }

    /// The time of the first sample.
    pub fn start(&self) -> f64 {
        self.signal.start
    }

    /// The time between samples.
    pub fn step(&self) -> f64 {
        self.signal.step
    }

    /// The mean trace.
    pub fn heights(&self) -> &[f64] {
        &self.signal.heights
    }

    /// The reference's mean pulse at the same times, moved to the center of the mean trace.
    pub fn launched(&self) -> Option<&[f64]> {
        Some(&self.launched.as_ref()?.heights)
    }

    /// The pulses between which the trace falls to a quarter of their heights, from the earliest on. One with less than
    /// `least_share` of the light counts to its neighbor.
    pub fn arrivals(&self, least_share: f64) -> Vec<Arrival> {
        const DEPTH: f64 = 4.0;
        let Profile { heights, .. } = &self.signal;
        let (mut cuts, mut peak, mut valley) = (vec![ALWAYS.start], 0, 0);
        for (bin, &height) in heights.iter().enumerate() {
            let cut = self.signal.time(valley);
            let are_lit = || {
                [cuts[cuts.len() - 1]..cut, cut..ALWAYS.end]
                    .into_iter()
                    .all(|span| self.signal.area(span) >= least_share)
            };
            if DEPTH * heights[valley] < heights[peak].min(height)
                && DEPTH * height > heights[peak] * least_share
                && are_lit()
            {
                cuts.push(cut);
                (peak, valley) = (bin, bin);
            } else if height > heights[peak] {
                (peak, valley) = (bin, bin);
            } else if height < heights[valley] {
                valley = bin;
            }
        }
        cuts.push(ALWAYS.end);
        let arrival = |ends: &[f64]| {
            let own = self.signal.moments(ends[0]..ends[1])?;
            Some(Arrival { time: own.center, share: own.area, width: own.variance.sqrt() })
        };
        cuts.windows(2).filter_map(arrival).collect()
    }
}

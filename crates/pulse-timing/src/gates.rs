//! Mode groups that arrive apart, each of them timed in a gate of its own.
//!
//! Light that a converter puts into another group arrives at that group's time, and would pull a first moment by its share times the gap.

use crate::error::check_length;
use crate::profile::{FWHM_PER_RMS, Moments, Profile};
use crate::response::{Aligned, ImpulseResponse, filled};
use crate::{Result, Timing};

/// Over these gaps, in rms widths of a group's pulse, the gates go from no weight to all of it. A gate cuts 1 % of the pulse at the
/// first, and nothing at the second.
const GAPS: [f64; 2] = [8.0, 12.0];
/// A gate reaches this share of the least gap to each side, which leaves the middle third to show a coupling,
const SHARE_OF_GAP: f64 = 1.0 / 3.0;
/// but no more than these many rms widths, since it would only take in more noise.
const WIDEST: f64 = 6.0;

/// What the gates show of one trace. Shares are of all its light.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Gate {
    /// The share of the delay that is the gate's first moment. The rest is the whole trace's.
    pub weight: f64,
    /// The share between its own gate and the one before, which has coupled within the fiber. After a gate, a pulse's tail would pass for that.
    pub between: f64,
    /// The share in the other groups' gates, which came from the launch or from a splice.
    pub in_others: f64,
}

/// Where the groups arrive, in the aligned times.
struct Gates {
    centers: Vec<f64>,
    reach: f64,
    /// The least distance between two groups, in rms widths of the widest.
    gap: f64,
}

/// A gate's moments, and the areas before it and in the others.
type Seen = (Moments, Option<f64>, f64);

impl Gates {
    /// From each group's mean trace. Its width is between the outermost points at half its height, so a group that splits is wide.
    fn new(means: &[Profile]) -> Option<Self> {
        let spans = means.iter().map(|mean| mean.above(0.5 * mean.peak())).collect::<Option<Vec<_>>>()?;
        let width = spans.iter().map(|span| span.end - span.start).fold(0.0, f64::max) / FWHM_PER_RMS;
        let centers = Vec::from_iter(spans.iter().map(|span| 0.5 * (span.start + span.end)));
        let gaps = (0..centers.len()).flat_map(|group| (0..group).map(move |other| (group, other)));
        let gap = gaps.map(|(group, other)| (centers[group] - centers[other]).abs()).reduce(f64::min)?;
        (width > 0.0).then(|| Self { reach: (SHARE_OF_GAP * gap).min(WIDEST * width), gap: gap / width, centers })
    }

    fn weight(&self) -> f64 {
        ((self.gap - GAPS[0]) / (GAPS[1] - GAPS[0])).clamp(0.0, 1.0)
    }

    fn see(&self, profile: &Profile, shift: f64, group: usize) -> Option<Seen> {
        let own = profile.centered_moments(self.centers[group] + shift, self.reach)?;
        let others = self.centers.iter().enumerate().filter(|other| other.0 != group);
        let others = Vec::from_iter(others.map(|(_, center)| center - self.centers[group] + own.center));
        let before = others.iter().copied().filter(|&center| center < own.center).reduce(f64::max);
        let between = before.map(|center| profile.area(center + self.reach..own.center - self.reach));
        Some((own, between, others.iter().map(|center| profile.area(center - self.reach..center + self.reach)).sum()))
    }
}

impl Timing {
    /// For a set by groups of these `sizes`, times each trace in its group's own gate, as far as the groups arrive apart. `groups` has the
    /// group of each trace's state, or `None` for a state that lights several.
    ///
    /// The [impulse response](Self::impulse_response) then counts each mode alike.
    ///
    /// # Errors
    /// [`Length`](crate::Error::Length) unless there is one group for each trace.
    pub fn in_gates(mut self, sizes: &[usize], groups: impl IntoIterator<Item = Option<usize>>) -> Result<Self> {
        let groups = Vec::from_iter(groups.into_iter().map(|group| group.filter(|&group| group < sizes.len())));
        check_length("groups", self.traces.len(), groups.len())?;
        // With the profiles gone, a second call changes nothing.
        let profiles = std::mem::take(&mut self.profiles);
        let aligned =
            Aligned(profiles.iter().map(|own| own.as_ref().map(|(profile, shift)| (profile, *shift))).collect());
        let of_group = |group: usize| aligned.mean(|shot| f64::from(groups[shot] == Some(group)));
        let Some(means) =
            (0..sizes.len()).map(of_group).collect::<Option<Vec<Profile>>>().filter(|means| !means.is_empty())
        else {
            return Ok(self);
        };
        let mean = Profile::mean(&means[0], means.iter().zip(sizes).map(|(mean, &size)| (mean, 0.0, size as f64)));
        self.response = ImpulseResponse::of_means(&mean, self.mean_reference.as_ref());
        let Some((gates, lit)) = Gates::new(&means).zip(mean.lit()) else { return Ok(self) };

        let (weight, wholes) = (gates.weight(), aligned.each(&lit, Profile::moments));
        let see = |(own, group): (&Option<(&Profile, f64)>, &Option<usize>)| {
            gates.see(own.as_ref()?.0, own.as_ref()?.1, (*group)?)
        };
        let seen = Vec::from_iter(aligned.0.iter().zip(&groups).map(see));
        let shares = |of: fn(&Seen) -> Option<f64>| {
            filled(seen.iter().zip(&wholes).map(|(own, whole)| Some(of(own.as_ref()?)? / whole.as_ref()?.area)))
        };
        let (between, in_others) = (shares(|own| own.1), shares(|own| Some(own.2)));
        // Once the groups lie a width apart, a template misses the stray light, and takes its changes for noise.
        let takes_moments = gates.gap > 1.0;
        for (shot, trace) in self.traces.iter_mut().enumerate().filter(|_| takes_moments) {
            if let Some((pulse, whole)) = trace.signal.as_mut().zip(wholes[shot]) {
                let own = seen[shot].map_or(whole, |own| own.0);
                let mixed = |of: fn(Moments) -> f64| weight * of(own) + (1.0 - weight) * of(whole);
                pulse.warnings.retain(|&warning| warning != crate::PulseWarning::UnlikeTemplate);
                (pulse.delay, pulse.delay_std) = (mixed(|own| own.center), mixed(|own| own.center_std));
                (pulse.area, pulse.area_std) = (whole.area, whole.area_std);
                trace.widths[0] = Some(mixed(|own| own.variance).sqrt());
            }
            let shares = between[shot].zip(in_others[shot]).filter(|_| weight > 0.0);
            trace.gate = shares.map(|(between, in_others)| Gate { weight, between, in_others });
        }
        if takes_moments {
            self.forget_the_template();
        }
        Ok(self)
    }
}

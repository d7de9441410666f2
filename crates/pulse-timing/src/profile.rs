//! A pulse's shape in a few bins, which is all that is kept of its trace.

use std::ops::Range as Span;

/// The full width at half maximum of a Gaussian, over its rms width.
pub(crate) const FWHM_PER_RMS: f64 = 2.354_82;

/// The mean height over the baseline in bins of one length.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Profile {
    /// The time of the first bin's middle, and the length of a bin.
    pub start: f64,
    pub step: f64,
    pub heights: Vec<f64>,
    /// The variance in time that the binning adds: Sheppard, Proc. London Math. Soc. 29, 353 (1897).
    pub blur: f64,
    /// That of a bin's noise in the dark, and what each unit of height adds to it.
    pub noise: [f64; 2],
}

/// Those of the light within a span of time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moments {
    pub area: f64,
    pub area_std: f64,
    pub center: f64,
    pub center_std: f64,
    pub variance: f64,
}

pub(crate) const ALWAYS: Span<f64> = f64::NEG_INFINITY..f64::INFINITY;

impl Profile {
    pub fn time(&self, bin: usize) -> f64 {
        self.start + self.step * bin as f64
    }

    /// The time, the height and the length within the span of each bin that reaches into it.
    fn within(&self, span: &Span<f64>) -> impl Iterator<Item = [f64; 3]> + Clone {
        let [from, to] = [span.start, span.end]
            .map(|time| ((time - self.start) / self.step + 0.5).clamp(0.0, self.heights.len() as f64));
        (from as usize..to.ceil() as usize).map(move |bin| {
            let share = to.min(bin as f64 + 1.0) - from.max(bin as f64);
            [self.time(bin), self.heights[bin], share.max(0.0) * self.step]
        })
    }

    pub fn area(&self, span: Span<f64>) -> f64 {
        self.within(&span).map(|[_, height, length]| height * length).sum()
    }

    /// `None` if there is no light.
    pub fn moments(&self, span: Span<f64>) -> Option<Moments> {
        let bins = self.within(&span);
        let area = Some(self.area(span.clone())).filter(|&area| area > 0.0)?;
        let mean = |term: &dyn Fn(f64) -> f64| {
            bins.clone().map(|[time, height, length]| term(time) * height * length).sum::<f64>() / area
        };
        let std = |term: &dyn Fn(f64) -> f64| {
            let variance = |[time, height, length]: [f64; 3]| {
                (term(time) * length).powi(2) * (self.noise[0] + self.noise[1] * height.max(0.0))
            };
            bins.clone().map(variance).sum::<f64>().sqrt()
        };
        let center = self.start + mean(&|time| time - self.start);
        Some(Moments {
            area_std: std(&|_| 1.0),
            center_std: std(&|time| time - center) / area,
            variance: (mean(&|time| (time - center).powi(2)) - self.blur).max(0.0),
            area,
            center,
        })
    }

    /// Those within `reach` of their own center, which is sought from `near`. Such a gate moves with the pulse, and so does not shrink its delay.
    pub fn centered_moments(&self, near: f64, reach: f64) -> Option<Moments> {
        /// Each leaves a few percent of the distance, if the gate holds most of the pulse.
        const STEPS: usize = 4;
        let around = |center: f64| self.moments(center - reach..center + reach);
        (0..STEPS).try_fold(around(near)?, |last, _| around(last.center))
    }

    pub fn peak(&self) -> f64 {
        self.heights.iter().copied().fold(0.0, f64::max)
    }

    /// From the first bin that passes this height to the last.
    pub fn above(&self, height: f64) -> Option<Span<f64>> {
        let is_above = |&own: &f64| own > height;
        let [first, last] = [self.heights.iter().position(is_above)?, self.heights.iter().rposition(is_above)?];
        // Between two bins the height is taken to change evenly.
        let crossing = |inside: usize, outside: Option<&f64>| {
            outside
                .map_or(0.0, |outside| self.step * (self.heights[inside] - height) / (self.heights[inside] - outside))
        };
        Some(
            self.time(first) - crossing(first, self.heights.get(first.wrapping_sub(1)))
                ..self.time(last) + crossing(last, self.heights.get(last + 1)),
        )
    }

    /// The span that holds the light. The noise of a second moment grows with the square of its span, so it is no longer than needed.
    pub fn lit(&self) -> Option<Span<f64>> {
        const SHARE_OF_PEAK: f64 = 1e-3;
        const SIGMAS: f64 = 5.0;
        let peak = self.peak();
        let (span, margin) =
            (self.above((SHARE_OF_PEAK * peak).max(SIGMAS * self.noise[0].sqrt()))?, self.area(ALWAYS).abs() / peak);
        Some(span.start - margin..span.end + margin)
    }

    /// The mean of some profiles, each of them taken earlier by its shift, on the bins of `grid`.
    pub fn mean<'a>(grid: &Self, profiles: impl IntoIterator<Item = (&'a Self, f64, f64)>) -> Self {
        let (mut heights, mut noise, mut total) = (vec![0.0; grid.heights.len()], 0.0, 0.0);
        for (profile, shift, weight) in profiles {
            for (bin, height) in profile.heights.iter().enumerate() {
                // Sharing a bin between two keeps its area and its center.
                let place = (profile.time(bin) - shift - grid.start) / grid.step;
                if let Some(pair) =
                    heights.get_mut(place as usize..(place as usize).saturating_add(2)).filter(|_| place >= 0.0)
                {
                    let added = weight * height * profile.step / grid.step;
                    pair[0] += added * (1.0 - place.fract());
                    pair[1] += added * place.fract();
                }
            }
            (noise, total) = (noise + weight * weight * profile.noise[0], total + weight);
        }
        heights.iter_mut().for_each(|height| *height /= total);
        Self { heights, noise: [noise / (total * total), 0.0], ..*grid }
    }
}

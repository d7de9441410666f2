//! What only all the traces together can show: the pulses' widths, the template's bias, and the first moment's faults.

use super::channel::{Channel, Observation, TimingMethod};
use super::fitted::Match;
use super::noise::NoiseSource;
use super::outcome::{Pulse, PulseWarning};
use super::profile::{Moments, Profile};
use super::record::{mean, median};
use super::repeats::is_significant;
use super::response::{Aligned, ImpulseResponse, filled};
use super::timing::{TemplateErrors, TimedTrace, Timing, TimingWarning};

/// The largest third cumulant of delays that spread over 1, which is 1/(6√3).
const LARGEST_CUMULANT: f64 = 0.096_225;
/// A value differs from another beyond doubt by this many σ.
const SIGMAS: f64 = 4.0;
/// With fewer degrees of freedom, σ is uncertain by more than a fifth.
const LEAST_DEGREES_OF_FREEDOM: f64 = 12.0;
/// Fewer traces do not show a line and the scatter about it.
const LEAST_TRACES_TO_COMPARE: usize = 4;

/// Both channels of one shot.
pub(super) struct Observed {
    pub part: usize,
    /// The time between the signal's samples.
    pub interval: f64,
    pub signal: Observation,
    pub reference: Option<Observation>,
}

pub(super) fn review(
    method: TimingMethod,
    signal: &Channel,
    reference: Option<&Channel>,
    mut shots: Vec<Observed>,
) -> Timing {
    let template = template_errors(&shots);
    let mut warnings = Vec::new();
    let signals = shots.iter_mut().map(|shot| &mut shot.signal);
    review_channel(method, signal, signals.collect(), template.map_or(0.0, |errors| errors.bias), &mut warnings);
    if let Some(reference) = reference {
        let references = shots.iter_mut().filter_map(|shot| shot.reference.as_mut());
        review_channel(method, reference, references.collect(), 0.0, &mut warnings);
    }
    let of_tap = |shot: &Observed| shot.reference.as_ref().map_or(Some(0.0), |tap| Some(tap.pulse.as_ref()?.delay));
    let aligned = |of: fn(&Observed) -> Option<&Observation>| {
        Aligned(shots.iter().map(|shot| of(shot)?.profile.as_ref().zip(of_tap(shot))).collect())
    };
    let channels = [aligned(|shot| Some(&shot.signal)), aligned(|shot| shot.reference.as_ref())];
    let [mean, mean_reference] = channels.each_ref().map(|channel| channel.mean(|_| 1.0));
    let [moments, of_references] = [(&channels[0], &mean), (&channels[1], &mean_reference)].map(|(channel, mean)| {
        mean.as_ref()
            .and_then(Profile::lit)
            .map_or_else(|| vec![None; shots.len()], |lit| channel.each(&lit, Profile::moments))
    });
    let widths = [variances(&shots, &moments), of_references.iter().map(|own| own.map(|own| own.variance)).collect()]
        .map(|all| filled(all.into_iter().map(|own| Some(own?.max(0.0).sqrt()))));
    if let Some(errors) = template.filter(|_| method == TimingMethod::Template) {
        add_bias(shots.iter_mut().map(|shot| &mut shot.signal).collect(), &moments, errors.spread);
    }

    let profiles = shots
        .iter_mut()
        .map(|shot| of_tap(shot).and_then(|shift| Some((shot.signal.profile.take()?, shift))))
        .collect();
    let timed = |(shot, Observed { part, interval, signal, reference }): (usize, Observed)| TimedTrace {
        has_reference: reference.is_some(),
        signal: signal.pulse,
        reference: reference.and_then(|reference| reference.pulse),
        widths: [widths[0][shot], widths[1][shot]],
        gate: None,
        repeats: [0.0; 2],
        part,
        interval,
    };
    let mut timing = Timing {
        noise_source: signal.measured.source,
        traces: shots.into_iter().enumerate().map(timed).collect(),
        advice: Vec::new(),
        response: mean.and_then(|mean| ImpulseResponse::of_means(&mean, mean_reference.as_ref())),
        method,
        warnings,
        template,
        profiles,
        mean_reference,
    };
    timing.weigh_template();
    timing
}

/// Those of the signals in time. If the pulses are nearly alike, the template finds their differences twenty times as well as second moments do.
fn variances(shots: &[Observed], moments: &[Option<Moments>]) -> Vec<Option<f64>> {
    /// Up to this share of the variance, the template's term for a widening is within a percent of it.
    const LINEAR: f64 = 0.02;
    let both =
        || shots.iter().zip(moments).map(|(shot, own)| Some([own.as_ref()?.variance, shot.signal.matched?.widening]));
    let of_template = mean(&Vec::from_iter(both().flatten().map(|[variance, widening]| variance - widening)));
    let is_linear = |own: Match| own.widening.abs() < LINEAR * of_template + SIGMAS * own.widening_std;
    match shots.iter().filter_map(|shot| shot.signal.matched).all(is_linear) && of_template > 0.0 {
        true => both().map(|own| Some(of_template + own?[1])).collect(),
        false => moments.iter().map(|own| own.map(|own| own.variance)).collect(),
    }
}

/// Puts a template's bias into each σ. First moments have none, so they measure it as far as their noise allows. A wandering baseline moves
/// those too. So unless a pulse has another shape, no more counts than its width allows: delays within `spread` have κ₃ ≤ spread × κ₂.
fn add_bias(signals: Vec<&mut Observation>, moments: &[Option<Moments>], spread: f64) {
    /// For two modes, the rms κ₃ over the states is about this many times spread × the median distance of κ₂ from its median.
    const OF_THE_USUAL_DISTANCE: f64 = 1.5;
    let difference = |(signal, own): (&&mut Observation, &Option<Moments>)| {
        Some([signal.pulse.as_ref()?.delay - own.as_ref()?.center, own.as_ref()?.center_std])
    };
    let differences = Vec::from_iter(signals.iter().zip(moments).map(difference));
    let usual = median(differences.iter().flatten().map(|own| own[0]));
    let matches = Vec::from_iter(signals.iter().filter_map(|signal| signal.matched));
    let usual_width = median(matches.iter().map(|own| own.widening));
    let distance = |own: &Match| ((own.widening - usual_width).abs() - SIGMAS * own.widening_std).max(0.0);
    let least_distance = OF_THE_USUAL_DISTANCE * median(matches.iter().map(distance));
    for (signal, difference) in signals.into_iter().zip(differences) {
        let Some(pulse) = signal.pulse.as_mut() else { continue };
        let most =
            signal.matched.map_or(0.0, |own| spread * distance(&own).max(least_distance) * own.bias_per_cumulant);
        let measured = difference.map_or(most, |[own, std]| (own - usual).hypot(std));
        let is_unlike = pulse.warnings.contains(&PulseWarning::UnlikeTemplate);
        pulse.delay_std = pulse.delay_std.hypot(if is_unlike { measured } else { measured.min(most) });
    }
}

fn template_errors(shots: &[Observed]) -> Option<TemplateErrors> {
    let against_reference = |shot: &Observed| {
        let signal = shot.signal.matched?;
        let Some(reference) = &shot.reference else { return Some(signal) };
        let tap = reference.matched?;
        Some(Match { delay: signal.delay - tap.delay, delay_std: signal.delay_std.hypot(tap.delay_std), ..signal })
    };
    let matches: Vec<Match> = shots.iter().filter_map(against_reference).collect();
    if matches.len() < 2 {
        return None;
    }
    // The fiber's delay spread Δ is at least the range of the readings. With many modes those crowd
    // around the mean, and the widths say more: no state widens the pulse by more than Δ²/4.
    let of_delays = sure_range(matches.iter().map(|matched| [matched.delay, matched.delay_std]));
    let of_widths = 2.0 * sure_range(matches.iter().map(|matched| [matched.widening, matched.widening_std])).sqrt();
    let spread = of_delays.max(of_widths);
    Some(TemplateErrors {
        delay_std: median(matches.iter().map(|matched| matched.delay_std)),
        spread,
        bias: LARGEST_CUMULANT * spread.powi(3) * median(matches.iter().map(|matched| matched.bias_per_cumulant)),
    })
}

/// The range of some values, each with its σ, that their noise cannot explain.
fn sure_range(values: impl Iterator<Item = [f64; 2]>) -> f64 {
    let mut highest = f64::NEG_INFINITY;
    let mut lowest = f64::INFINITY;
    for [value, std] in values {
        highest = highest.max(value - SIGMAS * std);
        lowest = lowest.min(value + SIGMAS * std);
    }
    (highest - lowest).max(0.0)
}

fn review_channel(
    method: TimingMethod,
    channel: &Channel,
    mut observations: Vec<&mut Observation>,
    template_bias: f64,
    warnings: &mut Vec<TimingWarning>,
) {
    // Both channels may have a fault, and one warning of a kind is enough.
    let mut warn = |warning: TimingWarning| {
        if !warnings.iter().any(|other| std::mem::discriminant(other) == std::mem::discriminant(&warning)) {
            warnings.push(warning);
        }
    };
    if channel.measured.is_hidden_by_shapes {
        warn(TimingWarning::ShapesDiffer);
    }
    if !channel.measured.noise.is_resolved {
        warn(TimingWarning::LongCorrelation);
    }
    if channel.measured.noise.degrees_of_freedom < LEAST_DEGREES_OF_FREEDOM {
        warn(TimingWarning::UncertainNoise { error: (2.0 * channel.measured.noise.degrees_of_freedom).sqrt().recip() });
    }
    if !(method == TimingMethod::Moment && channel.measured.source == NoiseSource::Residuals) {
        return;
    }
    let Some(line) = Comparison::new(&observations) else { return };
    if line.slope.abs() > SIGMAS * line.slope_std
        && line.slope.abs() * line.reach > line.typical_std.max(2.0 * template_bias)
    {
        warn(TimingWarning::MomentScale { error: line.slope });
    }
    if let Some(excess) = line.excess.filter(|&excess| excess > template_bias) {
        for pulse in observations.iter_mut().filter_map(|observation| observation.pulse.as_mut()) {
            pulse.delay_std = pulse.delay_std.hypot(excess * line.typical_area / pulse.area);
        }
        warn(TimingWarning::SlowNoise { factor: line.typical_std.hypot(excess) / line.typical_std });
    }
}

/// The line through the first moments less the template's delays, against those delays. The template
/// feels neither the window nor the far baseline, so what the line shows is the moment's.
struct Comparison {
    slope: f64,
    slope_std: f64,
    /// The farthest that a delay lies from their mean.
    reach: f64,
    typical_std: f64,
    typical_area: f64,
    /// The scatter about the line that σ lacks, for a pulse of the typical area.
    excess: Option<f64>,
}

impl Comparison {
    fn new(observations: &[&mut Observation]) -> Option<Self> {
        let both = observations.iter().filter_map(|seen| Some((seen.pulse.as_ref()?, seen.matched?)));
        let both: Vec<(&Pulse, Match)> = both.filter(|(pulse, _)| pulse.is_clear()).collect();
        if both.len() < LEAST_TRACES_TO_COMPARE {
            return None;
        }
        // Noise in the baseline moves a moment in inverse proportion to the area, which so gives the weights.
        let typical_area = median(both.iter().map(|(pulse, _)| pulse.area));
        let weighted_mean = |term: &dyn Fn(&Pulse, &Match) -> f64| {
            let terms = both.iter().map(|(pulse, matched)| (pulse.area / typical_area).powi(2) * term(pulse, matched));
            mean(&terms.collect::<Vec<_>>())
        };
        let weight = weighted_mean(&|_, _| 1.0);
        let mean_delay = weighted_mean(&|_, matched| matched.delay) / weight;
        let offset = weighted_mean(&|pulse, matched| pulse.delay - matched.delay) / weight;
        let lever = |matched: &Match| matched.delay - mean_delay;
        let difference = |pulse: &Pulse, matched: &Match| pulse.delay - matched.delay - offset;
        let spread = weighted_mean(&|_, matched| lever(matched).powi(2));
        let slope = weighted_mean(&|pulse, matched| lever(matched) * difference(pulse, matched)) / spread;

        let count = both.len() as f64;
        let misfit = weighted_mean(&|pulse, matched| (difference(pulse, matched) - slope * lever(matched)).powi(2));
        let scatter = misfit * count / (count - 2.0);
        // An efficient estimate is uncorrelated with its difference from another, so that difference
        // has the difference of their variances. The test allows for the whole of the moment's.
        let stated = weighted_mean(&|pulse, _| pulse.delay_std.powi(2));
        let expected = (stated - weighted_mean(&|_, matched| matched.delay_std.powi(2))).max(0.0);
        let has_excess = stated > 0.0 && is_significant(scatter / stated, count - 2.0);
        Some(Self {
            slope,
            slope_std: (scatter.max(stated) / (count * spread)).sqrt(),
            reach: both.iter().map(|(_, matched)| lever(matched).abs()).fold(0.0, f64::max),
            typical_std: median(both.iter().map(|(pulse, _)| pulse.delay_std)),
            typical_area,
            excess: has_excess.then(|| (scatter - expected).sqrt()),
        })
    }
}

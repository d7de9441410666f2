//! The intervals of a frame's figures.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use super::carrier::{Delays, Power};
use super::grid::FrameNoise;
use crate::Interval;
use crate::spectrum::{
    BlockErrors, DECIBELS, Ends, Entries, Errors, FigureErrors, GroupReach, LossErrors, Scale, losses_db,
};
use crate::uncertainty::mean_square::{Excess, MeanSquare};
use crate::uncertainty::repulsion::Bracket;
use crate::uncertainty::{Confidence, Covariance, Reach, Sizes};

/// A frame's noise as one kind of figure feels it.
#[derive(Clone, Copy)]
pub(super) struct Felt {
    /// That of an entry, if the noise is white.
    variance: f64,
    /// The figures' variance in the stack's own draws, over what white noise gives.
    color: f64,
    pub confidence: Confidence,
    /// The degrees of freedom of the `variance`.
    freedom: f64,
}

impl Felt {
    pub fn new(noise: &FrameNoise, color: f64, power: &Power) -> Self {
        // White noise is measured in every entry, and a color only in the figures.
        let [of_figures, freedom] =
            [power.transmissions.len(), 2 * (power.matrix.len() - 1)].map(|count| noise.freedom * count as f64);
        let confidence = Confidence::estimated(if color > 1.0 { of_figures } else { freedom });
        Self { variance: noise.variance, color, confidence, freedom }
    }

    /// The factors of the white variances that are sure, and that may be.
    fn factors(self) -> [f64; 2] {
        [self.color.min(1.0), self.color.max(1.0)]
    }

    fn covariance(self, matrix: Array2<f64>) -> Covariance {
        Covariance::new(matrix, self.confidence)
    }
}

/// A slope's noise is shared by the carriers that it spans.
fn reach(half_width: f64, span: f64, margin: f64) -> Reach {
    Reach { own: half_width * (1.0 - span).sqrt(), shared: half_width * span.sqrt() + margin }
}

/// The weights of a group's mean less the mean of all `count`.
fn contrast(group: &Range<usize>, count: usize) -> Array1<f64> {
    Array1::from_shape_fn(count, |mode| f64::from(group.contains(&mode)) / group.len() as f64 - 1.0 / count as f64)
}

pub(super) fn of_delays(delays: &Delays, noise: Felt, groups: &[Range<usize>]) -> Errors {
    let Delays { system, margins, common: [of_phase, phase_margin], spans: [span, phase_span], .. } = delays;
    let count = margins.len();
    let (modes, multiplier, [_, factor]) = (count as f64, noise.confidence.multiplier(), noise.factors());
    let variances = &delays.variances * factor;
    // The DMGDs, and then the mean delay.
    let weights = Array2::from_shape_fn((count + 1, count), |(row, mode)| match row < count {
        true => f64::from(row == mode) - 1.0 / modes,
        false => 1.0 / modes,
    });
    let mut matrix = (&weights * &variances).dot(&weights.t());
    matrix[[count, count]] += of_phase;
    let covariance = noise.covariance(matrix);

    let mean_margin = phase_margin + margins.sum() / modes;
    let mean_delay = reach(multiplier * covariance.std_of_sum(&[(count, 1.0)]), span.max(*phase_span), mean_margin);
    let group_errors = |group| {
        let squares = contrast(group, delays.input_variances.len()).pow2();
        let std = (factor * squares.dot(&delays.input_variances)).sqrt();
        let relative = reach(multiplier * std, *span, squares.dot(&delays.input_margins.pow2()).sqrt());
        (std, GroupReach { relative, absolute: Reach::of_sum([(relative, 1.0), (mean_delay, 1.0)]) })
    };
    let (group_stds, groups) = groups.iter().map(group_errors).unzip();

    let squares = system.delays.pow2();
    let usual = variances.sum() / modes;
    // Noise that is not Hermitian repels no delays on average, but spreads equal ones over a disc: Ginibre, J. Math.
    // Phys. 6, 440 (1965).
    let excess = Excess::between(0.0, usual * (1.0 + 0.5 * modes));
    let mean_square = MeanSquare {
        first_order: reach(multiplier * 2.0 * squares.dot(&variances).sqrt() / modes, *span, 0.0),
        margin: margins.pow2().mean().unwrap_or(0.0).sqrt(),
        ..MeanSquare::new(
            squares.sum() / modes,
            excess.and(Excess { value: 0.0, reach: reach(multiplier * 2.0 * usual, *span, 0.0) }),
        )
    };
    let spread = reach(multiplier * covariance.std_of_sum(&[(0, -1.0), (count - 1, 1.0)]), *span, 0.0);
    let figures = FigureErrors { mean_square, spread, mean_delay, groups, spread_sizes: Sizes::default() };
    // That disc is as wide as the semicircle of a Hermitian noise with half the variance.
    let scales = (0.5 * &variances).sqrt().to_vec();
    let bracket = Bracket::new(&system.delays.to_vec(), &vec![0.0; count], &scales, &vec![0; count], noise.confidence);
    Errors::of_covariance(system, covariance, margins, bracket, figures, group_stds)
}

fn entries(parts: Vec<Array2<f64>>, between_modes: Array2<f64>, noise: Felt) -> Entries {
    let blocks = vec![BlockErrors { parts, between_modes, unevenness: 0.0 }];
    Entries { blocks, scale: 0.0, coupling: 0.0, between_groups: 0.0, confidence: noise.confidence }
}

fn outer_sum(values: &Array1<f64>) -> Array2<f64> {
    values + &values.view().insert_axis(Axis(1))
}

/// All the entries in a row of the operator err as the one on its diagonal does, and independently.
pub(super) fn of_delay_operator(delays: &Delays, noise: Felt) -> Entries {
    let of_row = |variances: &Array1<f64>, margins: &Array1<f64>| 2.0 * noise.factors()[1] * variances + margins.pow2();
    let part = 0.25 * outer_sum(&of_row(&delays.input_variances, &delays.input_margins));
    let of_modes = of_row(&delays.variances, &delays.margins);
    entries(vec![part; 2], Array2::from_shape_fn([of_modes.len(); 2], |(row, _)| of_modes[row]), noise)
}

/// For W/α₀, from δW = H†δH + δH†H.
pub(super) fn of_power_operator(power: &Power, noise: Felt) -> Entries {
    let (mean, transmissions) =
        (power.transmissions.mean().unwrap_or(0.0), &power.transmissions + 0.5 * power.of_spare);
    let of_modes = noise.factors()[1] * noise.variance / (mean * mean) * transmissions;
    entries(vec![outer_sum(&power.basis.mapv(|z| z.norm_sqr()).dot(&of_modes))], outer_sum(&of_modes), noise)
}

/// The variance of a singular value, for white noise. The spare rows' own square adds to it.
fn amplitude_variance(power: &Power, noise: Felt) -> f64 {
    0.5 * noise.variance * (1.0 + 0.5 * power.of_spare / power.transmissions[power.dark])
}

pub(super) fn of_loss(power: &Power, noise: Felt) -> LossErrors {
    let amplitudes = power.transmissions.sqrt();
    let count = amplitudes.len();
    let multiplier = noise.confidence.multiplier();
    let variances = noise.factors().map(|factor| factor * amplitude_variance(power, noise));
    // The singular values and their negatives are the eigenvalues of a Hermitian matrix, and repel as such.
    let mirrored = Vec::from_iter(amplitudes.iter().rev().map(|value| -value).chain(amplitudes.iter().copied()));
    let [sure, scales] = variances.map(|variance| vec![variance.sqrt(); 2 * count]);
    let bracket = Bracket::new(&mirrored, &sure, &scales, &vec![0; 2 * count], noise.confidence);
    let covariance = noise.covariance(Array2::eye(2) * variances[1]);
    let ends = Ends { covariance: &covariance, multiplier };
    let is_lit = power.dark == 0;
    // A dark mode's neighbors may have pushed it down by as much as it takes to be lit.
    let least = if is_lit {
        bracket.narrowest[count]
    } else {
        amplitudes[0] + scales[0] * (2.0 * power.matrix.ncols() as f64).sqrt()
    };
    let low = ends.least_ratio(least, bracket.narrowest[2 * count - 1]);
    let high =
        if is_lit { ends.greatest_ratio(bracket.mild[count], bracket.mild[2 * count - 1]) } else { f64::INFINITY };
    let std_db =
        is_lit.then(|| 2.0 * DECIBELS * scales[0] * amplitudes[0].recip().hypot(amplitudes[count - 1].recip()));
    let mean = power.transmissions.mean().unwrap_or(0.0);
    let of_mode = |mode: usize| {
        let [mild, strong] = [bracket.mild[count + mode], bracket.strong[count + mode]];
        let ratio = |amplitude: f64| amplitude.max(0.0).powi(2) / mean;
        let [low, high] =
            if mode < power.dark { [0.0, least.max(strong)] } else { [mild.min(strong), mild.max(strong)] };
        Interval::new(ratio(low - multiplier * scales[0]), ratio(high + multiplier * scales[0]))
    };
    LossErrors {
        mode_intervals_db: (mean > 0.0).then(|| losses_db((0..count).map(of_mode), 0.0)),
        greatest_factor: 1.0,
        mdl_std_db: std_db,
        mdl_allowance_db: None,
        mdl_interval_db: Interval::new(2.0 * DECIBELS * low.ln(), 2.0 * DECIBELS * high.max(low).ln()),
        budget: None,
        stds: 2.0 * scales[0] * &amplitudes,
        confidence: noise.confidence,
        typical: 0.0,
        coupling: None,
        groups: Vec::new(),
        mdl_reach_db: reach(multiplier * std_db.unwrap_or(0.0), 0.0, 0.0),
        mean_square_db: is_lit.then(|| mean_square_db(amplitudes.view(), variances, noise)),
    }
}

fn mean_square_db(amplitudes: ArrayView1<'_, f64>, [sure, variance]: [f64; 2], noise: Felt) -> MeanSquare {
    /// An amplitude's decibels are half of its power's.
    const IN_POWER: f64 = 4.0;
    let (modes, multiplier) = (amplitudes.len() as f64, noise.confidence.multiplier());
    let decibels = DECIBELS * amplitudes.ln();
    let centered = &decibels - decibels.sum() / modes;
    let slopes = DECIBELS * amplitudes.recip();
    let gradient = &centered * &slopes * (2.0 / modes);
    let scale = Scale { knee: 0.5 * amplitudes[0] };
    let weight = scale.weights(amplitudes, &centered);
    let weights = Array2::from_shape_fn([amplitudes.len(); 2], |(j, k)| weight(j, k));
    let of_mirror = amplitudes.mapv(|own| (&amplitudes + own).recip().sum());
    let growth = IN_POWER * (weights.sum() / modes - slopes.dot(&slopes) / modes.powi(2) + gradient.dot(&of_mirror));
    let scatter = IN_POWER * variance * (2.0 * weights.pow2().sum()).sqrt() / modes;
    let doubt = Excess::scatter(1.0, noise.freedom);
    let excess = Excess::between((1.0 - doubt) * sure * growth, (1.0 + doubt) * variance * growth)
        .and(Excess { value: 0.0, reach: reach(multiplier * scatter, 0.0, 0.0) });
    MeanSquare {
        first_order: reach(multiplier * IN_POWER * (variance * gradient.dot(&gradient)).sqrt(), 0.0, 0.0),
        ..MeanSquare::new(IN_POWER * decibels.var(0.0), excess)
    }
}

/// The standard error of a group's loss in dB, from the diagonal of W.
pub(super) fn of_group_loss(diagonal: ArrayView1<'_, f64>, group: &Range<usize>, noise: Felt) -> f64 {
    let share = diagonal.slice(s![group.clone()]).sum().recip() - diagonal.sum().recip();
    DECIBELS * (2.0 * noise.factors()[1] * noise.variance * share).sqrt()
}

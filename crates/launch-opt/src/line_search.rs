//! The minimum of a function along a line, by successive parabolas.

const MOST_VALUES: usize = 12;
/// A step is not worth taking if it promises less than this share of the gain so far.
const WORTHWHILE: f64 = 1e-8;
/// After a first step that gains, the second is this many times as long: about the golden ratio.
const SECOND_STEP: f64 = 1.6;
/// Until the value rises again, a parabola is trusted up to this many times the best step.
const FURTHEST_REACH: f64 = 4.0;

#[derive(Clone, Copy)]
struct Sample {
    step: f64,
    value: f64,
}

struct Parabola {
    vertex: f64,
    /// The coefficient of step².
    curvature: f64,
}

impl Parabola {
    /// The parabola through the three lowest samples. With two, the `slope` at step 0 is the third fact.
    fn fit(samples: &[Sample], slope: f64) -> Self {
        let mut lowest = samples.to_vec();
        lowest.sort_by(|a, b| a.value.total_cmp(&b.value));
        match lowest[..] {
            [a, b, c, ..] => Self::through(a, b, chord(a, c), c.step),
            _ => Self::through(samples[0], samples[1], slope, 0.0),
        }
    }

    /// The parabola through `a` and `b` whose chord from `a` to the step `other` has this `slope`.
    fn through(a: Sample, b: Sample, slope: f64, other: f64) -> Self {
        let curvature = (chord(a, b) - slope) / (b.step - other);
        Self { vertex: 0.5 * (a.step + b.step - chord(a, b) / curvature), curvature }
    }
}

fn chord(from: Sample, to: Sample) -> f64 {
    (to.value - from.value) / (to.step - from.step)
}

/// Seeks the lowest value for a step above zero, where the value is `start` and falls with `slope`.
///
/// Returns a value below `start`, which is that of the last call of `value_at`.
pub(crate) fn minimize(
    mut value_at: impl FnMut(f64) -> Option<f64>,
    start: f64,
    slope: f64,
    first: f64,
) -> Option<f64> {
    // By ascending step.
    let mut samples = vec![Sample { step: 0.0, value: start }];
    let mut best = 0;
    let mut next = first;
    let mut last = 0.0;
    for _ in 0..MOST_VALUES {
        last = next;
        let place = samples.partition_point(|sample| sample.step < last);
        samples.insert(place, Sample { step: last, value: value_at(last).unwrap_or(f64::INFINITY) });
        best = (0..samples.len()).min_by(|&a, &b| samples[a].value.total_cmp(&samples[b].value))?;
        let Sample { step, value } = samples[best];
        let Parabola { vertex, curvature } = Parabola::fit(&samples, slope);

        // The minimum lies between the best sample's neighbors. If the vertex does not, halve the wider side.
        let left = samples[best.saturating_sub(1)].step;
        let right = samples.get(best + 1).map_or(FURTHEST_REACH * step, |sample| sample.step);
        next = if samples.len() == 2 && best == 1 {
            SECOND_STEP * step
        } else if curvature > 0.0 && left < vertex && vertex < right {
            vertex
        } else if step - left > right - step {
            0.5 * (left + step)
        } else {
            0.5 * (step + right)
        };
        let promised = curvature * (vertex - step).powi(2);
        if next == vertex && best > 0 && promised < WORTHWHILE * (start - value) {
            break;
        }
    }
    if best == 0 {
        return None;
    }
    let Sample { step, value } = samples[best];
    if step == last { Some(value) } else { value_at(step) }
}

#[cfg(test)]
mod tests {
    use super::minimize;

    #[test]
    fn finds_the_minimum_from_a_first_step_too_short_or_too_long() {
        for first in [0.2, 0.9, 1.5, 6.0] {
            let mut last = 0.0;
            let value_at = |step: f64| {
                last = step;
                (step < 4.0).then(|| step.exp() - 3.0 * step)
            };
            let value = minimize(value_at, 1.0, -2.0, first).unwrap();
            assert!((last - 3_f64.ln()).abs() < 1e-3 && value == last.exp() - 3.0 * last, "{first}: {last}");
        }
        assert_eq!(minimize(|step| Some(1.0 + step), 1.0, -1.0, 1.0), None);
    }
}

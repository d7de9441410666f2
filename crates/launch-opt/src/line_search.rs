//! The minimum of a function along a line, by successive parabolas.

/// Seeks the lowest value for a step above zero, where the value is `start` and falls with `slope`.
///
/// Returns a value below `start`, which is that of the last call of `value_at`.
pub(crate) fn minimize(
    mut value_at: impl FnMut(f64) -> Option<f64>,
    start: f64,
    slope: f64,
    first: f64,
) -> Option<f64> {
    const MOST_VALUES: usize = 12;
    // A step is not worth taking if it promises less than this share of the gain so far.
    const WORTHWHILE: f64 = 1e-8;
    // Ascending steps with their values.
    let mut points = vec![(0.0, start)];
    let (mut next, mut last, mut best) = (first, 0.0, 0);
    for _ in 0..MOST_VALUES {
        last = next;
        points.insert(points.partition_point(|point| point.0 < last), (last, value_at(last).unwrap_or(f64::INFINITY)));
        best = (0..points.len()).min_by(|&a, &b| points[a].1.total_cmp(&points[b].1))?;
        let (step, value) = points[best];
        let mut lowest = points.clone();
        lowest.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (vertex, curvature) = match lowest[..] {
            [a, b, c, ..] => parabola(a, b, (c.1 - a.1) / (c.0 - a.0), c.0),
            _ => parabola(points[0], points[1], slope, 0.0),
        };
        let (left, right) =
            (points[best.saturating_sub(1)].0, points.get(best + 1).map_or(4.0 * step, |point| point.0));
        next = match () {
            () if points.len() == 2 && best == 1 => 1.6 * step,
            () if curvature > 0.0 && left < vertex && vertex < right => vertex,
            () if step - left > right - step => 0.5 * (left + step),
            () => 0.5 * (step + right),
        };
        if next == vertex && best > 0 && curvature * (vertex - step).powi(2) < WORTHWHILE * (start - value) {
            break;
        }
    }
    let (step, value) = Some(points[best]).filter(|_| best > 0)?;
    if step == last { Some(value) } else { value_at(step) }
}

/// The vertex and the leading coefficient of the parabola through `a` and `b` whose chord from `a` to
/// the step `other` has this `slope`.
fn parabola(a: (f64, f64), b: (f64, f64), slope: f64, other: f64) -> (f64, f64) {
    let chord = (b.1 - a.1) / (b.0 - a.0);
    let curvature = (chord - slope) / (b.0 - other);
    (0.5 * (a.0 + b.0 - chord / curvature), curvature)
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

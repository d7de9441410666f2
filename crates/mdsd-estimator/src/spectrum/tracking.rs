//! Follows the principal modes from one carrier to the next by their overlaps.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::{adjoint, complex_inverse, complex_product};

use super::{Basis, PrincipalModes};
use crate::{Result, parallel};

/// A mode that shares less of its power with its match may be mismatched.
const SURE_OVERLAP: f64 = 0.5;

pub(crate) struct Tracking {
    /// Entry (point, track) is the index of that track's mode at that point.
    pub tracks: Array2<usize>,
    /// Each doubtful point, with the least overlap of a mode there with its match at the point before.
    pub doubts: Vec<(usize, f64)>,
}

/// A point's, and the runs of them that are not resolved.
struct Modes<'a> {
    basis: &'a Basis,
    clusters: Vec<Range<usize>>,
}

struct Step {
    successors: Vec<usize>,
    least_overlap: f64,
}

impl Tracking {
    /// There must be a point, and all must have the same blocks.
    pub fn of(points: &[&PrincipalModes]) -> Self {
        let all = Vec::from_iter(
            points.iter().map(|own| Modes { basis: &own.system.basis, clusters: own.clusters().unwrap_or_default() }),
        );
        let steps = parallel::map(all.windows(2), |pair| Step::between(&pair[0], &pair[1]));
        let modes = points[0].delays().len();
        let mut tracks = Array2::from_shape_fn((points.len(), modes), |(_, track)| track);
        for (from, step) in steps.iter().enumerate() {
            (0..modes).for_each(|track| tracks[[from + 1, track]] = step.successors[tracks[[from, track]]]);
        }
        let overlaps = (1..).zip(steps.iter().map(|step| step.least_overlap));
        Self { tracks, doubts: overlaps.filter(|&(_, overlap)| overlap < SURE_OVERLAP).collect() }
    }
}

impl Step {
    fn between(before: &Modes<'_>, after: &Modes<'_>) -> Self {
        let mut all = Self { successors: vec![0; before.basis.count()], least_overlap: 1.0 };
        for (block, (from, to)) in before.basis.indices.iter().zip(&after.basis.indices).enumerate() {
            let own = Self::within(block, before, after);
            from.iter().zip(own.successors).for_each(|(&from, successor)| all.successors[from] = to[successor]);
            all.least_overlap = all.least_overlap.min(own.least_overlap);
        }
        all
    }

    fn within(block: usize, before: &Modes<'_>, after: &Modes<'_>) -> Self {
        let overlaps =
            complex_product(&adjoint(&before.basis.blocks[block]), &after.basis.blocks[block]).expect("one size");
        let single = overlaps.mapv(|overlap| overlap.norm_sqr());
        let has_a_match = |overlaps: ArrayView1<'_, f64>| overlaps.iter().any(|&overlap| overlap >= SURE_OVERLAP);
        let by_single = || Self::matching(&single, &single);
        if let Some(step) =
            single.outer_iter().all(has_a_match).then(by_single).filter(|step| step.least_overlap >= SURE_OVERLAP)
        {
            return step;
        }
        // Noise mixes the modes that are not resolved, so a mode need only lie in the span of its match's group.
        match (shares_in_spans(&overlaps, after, block), shares_in_spans(&adjoint(&overlaps), before, block)) {
            (Ok(forward), Ok(backward)) => {
                let spans =
                    Array2::from_shape_fn(single.dim(), |(from, to)| forward[[from, to]].max(backward[[to, from]]));
                Self::matching(&single, &spans)
            }
            _ => by_single(),
        }
    }

    /// Pairs the modes best first: those whose `spans` overlap, and among them by their `single` overlaps.
    fn matching(single: &Array2<f64>, spans: &Array2<f64>) -> Self {
        let modes = single.nrows();
        let ranked = |(pair, overlap)| (overlap + f64::from(spans[pair] >= SURE_OVERLAP), pair);
        let mut pairs: Vec<(f64, (usize, usize))> = single.indexed_iter().map(ranked).collect();
        // Overlaps are not negative, so their bits are in their order.
        pairs.sort_unstable_by_key(|(rank, _)| std::cmp::Reverse(rank.to_bits()));
        let mut successors = vec![None; modes];
        let mut is_taken = vec![false; modes];
        let mut least_overlap = 1.0_f64;
        for (_, (from, to)) in pairs {
            if successors[from].is_none() && !is_taken[to] {
                successors[from] = Some(to);
                is_taken[to] = true;
                least_overlap = least_overlap.min(spans[[from, to]]);
            }
        }
        Self { successors: successors.into_iter().flatten().collect(), least_overlap }
    }
}

/// Entry (j, k) is the share of another point's mode j that lies in the subspace of mode k, given each ⟨j|k⟩.
///
/// Under MDL a subspace's modes are not orthogonal, so its projector has the inverse of their Gram matrix.
fn shares_in_spans(overlaps: &Array2<Complex64>, modes: &Modes<'_>, block: usize) -> Result<Array2<f64>> {
    let (vectors, indices) = (&modes.basis.blocks[block], &modes.basis.indices[block]);

    let mut shares = Array2::ones(overlaps.dim());
    for cluster in &modes.clusters {
        let [start, end] = [cluster.start, cluster.end].map(|edge| indices.partition_point(|&index| index < edge));
        if (1..vectors.nrows()).contains(&(end - start)) {
            let (vectors, own) = (vectors.slice(s![.., start..end]), overlaps.slice(s![.., start..end]));
            let inverse = complex_inverse(&complex_product(&adjoint(vectors), vectors)?)?;
            let in_span = (complex_product(own, &inverse)? * own.mapv(|z| z.conj())).sum_axis(Axis(1)).mapv(|z| z.re);
            (start..end).for_each(|member| shares.column_mut(member).assign(&in_span));
        }
    }
    Ok(shares)
}

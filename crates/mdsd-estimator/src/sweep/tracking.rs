//! Follows the principal modes from one carrier to the next by their overlaps.

use ndarray::{Array2, ArrayView1, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::adjoint;

use crate::blockwise::{self, complex_product};
use crate::{PrincipalModes, Result, parallel};

/// A mode that shares less of its power with its match may be mismatched.
const SURE_OVERLAP: f64 = 0.5;

pub(crate) struct Tracking {
    /// Entry (point, track) is the index of that track's mode at that point.
    pub tracks: Array2<usize>,
    /// Each doubtful point, with the least overlap of a mode there with its match at the point before.
    pub doubts: Vec<(usize, f64)>,
}

struct Step {
    successors: Vec<usize>,
    least_overlap: f64,
}

impl Tracking {
    /// There must be a point, and all must have as many modes.
    pub fn of(points: &[&PrincipalModes]) -> Self {
        let steps = parallel::map(points.windows(2), |pair| Step::between(pair[0], pair[1]));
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
    fn between(before: &PrincipalModes, after: &PrincipalModes) -> Self {
        let overlaps = complex_product(&before.vectors().mapv(|z| z.conj()), after.vectors().t()).expect("one N");
        let single = overlaps.mapv(|overlap| overlap.norm_sqr());
        let has_a_match = |overlaps: ArrayView1<'_, f64>| overlaps.iter().any(|&overlap| overlap >= SURE_OVERLAP);
        let by_single = || Self::matching(&single, &single);
        if let Some(step) =
            single.outer_iter().all(has_a_match).then(by_single).filter(|step| step.least_overlap >= SURE_OVERLAP)
        {
            return step;
        }
        // Noise mixes the modes that are not resolved, so a mode need only lie in the span of its match's group.
        match (shares_in_spans(&overlaps, after), shares_in_spans(&adjoint(&overlaps), before)) {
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
        // Modes of different groups have no overlap, and come last as they are.
        let apart: Vec<_> = pairs.extract_if(.., |(rank, _)| *rank == 0.0).collect();
        // Overlaps are not negative, so their bits are in their order.
        pairs.sort_unstable_by_key(|(rank, _)| std::cmp::Reverse(rank.to_bits()));
        pairs.extend(apart);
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
fn shares_in_spans(overlaps: &Array2<Complex64>, modes: &PrincipalModes) -> Result<Array2<f64>> {
    let clusters = modes.clusters()?;
    let mut shares = Array2::ones(overlaps.dim());
    for cluster in clusters.iter().filter(|cluster| cluster.len() < modes.vectors().ncols()) {
        let (vectors, own) =
            (modes.vectors().slice_move(s![cluster.clone(), ..]), overlaps.slice(s![.., cluster.clone()]));
        let inverse = blockwise::complex_inverse(&complex_product(&vectors.mapv(|z| z.conj()), vectors.t())?)?;
        let in_span = (complex_product(own, &inverse)? * own.mapv(|z| z.conj())).sum_axis(Axis(1)).mapv(|z| z.re);
        shares.slice_mut(s![.., cluster.clone()]).assign(&in_span.insert_axis(Axis(1)));
    }
    Ok(shares)
}

//! Follows the principal modes from one carrier to the next by their overlaps.

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;
use stokes_core::linalg::{adjoint, complex_product};

use crate::{PrincipalModes, Result};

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
        let steps: Vec<Step> = points.par_windows(2).map(|pair| Step::between(pair[0], pair[1])).collect();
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
        let single = shares(before.vectors().t(), after.vectors());
        let least_single = Self::matching(&single, &single);
        if least_single.least_overlap >= SURE_OVERLAP {
            return least_single;
        }
        // Noise mixes the modes that are not resolved, so a mode need only lie in the span of its match's group.
        match (shares_in_spans(before, after), shares_in_spans(after, before)) {
            (Ok(forward), Ok(backward)) => {
                let spans =
                    Array2::from_shape_fn(single.dim(), |(from, to)| forward[[from, to]].max(backward[[to, from]]));
                Self::matching(&single, &spans)
            }
            _ => least_single,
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

type Vectors<'a> = ndarray::ArrayView2<'a, num_complex::Complex64>;

/// |⟨a|b⟩|² for each column a and each row b.
fn shares(columns: Vectors<'_>, rows: Vectors<'_>) -> Array2<f64> {
    complex_product(&adjoint(columns), rows.t()).expect("one N").mapv(|overlap| overlap.norm_sqr())
}

/// Entry (j, k) is the share of mode j's power that lies in the subspace of the other point's mode k.
fn shares_in_spans(modes: &PrincipalModes, other: &PrincipalModes) -> Result<Array2<f64>> {
    let mut in_spans = Array2::zeros([modes.delays().len(); 2]);
    for subspace in other.subspaces()? {
        let in_span = shares(modes.vectors().t(), subspace.basis()).sum_axis(Axis(1));
        in_spans.slice_mut(s![.., subspace.indices()]).assign(&in_span.insert_axis(Axis(1)));
    }
    Ok(in_spans)
}

//! Finds a plain or filtered SIC among a set's states, even if they are shuffled, rephased or rounded.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;

use super::structure::{CLOSED_FORM_TOLERANCE, Pattern};
use crate::jones::distance_up_to_phase;
use crate::weyl_heisenberg::Orbit;
use crate::{GramSpectrum, LaunchSet, linalg, random};

/// How far a state may be from the SIC's: a file of four decimals passes at any number of modes.
const FARTHEST: f64 = 2e-3;
/// Of the N² overlaps, the worst moves by up to ten times the fiducial's rounding.
const LARGEST_SIC_ERROR: f64 = 10.0 * FARTHEST;
/// The inverse loses digits as the square of the filter b or of 1/b.
const STRONGEST_FILTER: f64 = 30.0;
/// A filter this close to 1 is taken for none; the distance of the states then has the difference.
const NO_FILTER: f64 = 1e-3;
/// The fiducial is recognized by its overlaps with this many states …
const SAMPLES: usize = 16;
/// … of which this many must be the SIC's.
const AGREEING_SAMPLES: usize = 6;
/// In a small SIC, symmetry can give another state some equal overlaps too.
const FIDUCIALS_TO_TRY: usize = 4;
/// Each of these overlaps rules out all but a few percent of the wrong states.
const FINGERPRINTS: usize = 3;

/// The N² states of a set that form a SIC behind a filter.
#[derive(Debug, Clone)]
pub(crate) struct SicMatch {
    pub(crate) orbit: Orbit,
    /// For each state of the orbit, its row among all the set's states.
    pub(crate) rows: Vec<usize>,
    /// The largest distance of one of those rows from the orbit's state, at the best phase.
    pub(crate) distance: f64,
}

/// A row that may be the fiducial, because it overlaps many others equally.
struct Candidate {
    row: usize,
    /// The size of those overlaps.
    overlap: f64,
    /// Their range over their size.
    spread: f64,
}

impl SicMatch {
    pub(crate) fn of(set: &LaunchSet) -> Option<Self> {
        let count = set.modes().pow(2);
        match set.pattern() {
            Pattern::Orbit { orbit, first, .. } => {
                // An orbit without its fiducial has that as the first reference.
                let rows = (count - first..count).chain(0..count - first).collect();
                is_usable(orbit).then(|| Self { orbit: orbit.clone(), rows, distance: 0.0 })
            }
            // With more states than this, too few of the samples would be the SIC's.
            Pattern::General if (count.max(SAMPLES)..=2 * count).contains(&set.shots()) => {
                let states = set.all_states();
                candidates(states)?.iter().find_map(|candidate| Self::around(states, candidate))
            }
            _ => None,
        }
    }

    fn around(states: ArrayView2<'_, Complex64>, fiducial: &Candidate) -> Option<Self> {
        // The filter multiplies the odds of a state's power being in the fiducial, which are 1/N in a SIC.
        let power = fiducial.overlap.powi(2);
        let filter = states.ncols() as f64 * power / (1.0 - power);
        let filter = if (filter - 1.0).abs() < NO_FILTER { 1.0 } else { filter };
        let orbit = Orbit::new(states.row(fiducial.row), filter).ok().filter(is_usable)?;
        let expected = orbit.states().ok()?;
        let found = find_rows(states, expected.view())?;
        let distance = found.iter().map(|found| found.distance).fold(0.0, f64::max);
        Some(Self { orbit, rows: found.iter().map(|found| found.row).collect(), distance })
    }

    /// The spectrum that the launch states would have if they were exact: they must be all of a
    /// plain SIC, or all of any SIC but its fiducial.
    pub(crate) fn spectrum(&self, set: &LaunchSet) -> Option<GramSpectrum> {
        let launched = self.rows.iter().filter(|&&row| row < set.launch_count()).count();
        let is_plain = (self.orbit.filter - 1.0).abs() < CLOSED_FORM_TOLERANCE;
        let lacks_fiducial = is_plain || self.rows[0] >= set.launch_count();
        if launched < set.launch_count() {
            None
        } else if launched == self.rows.len() && is_plain {
            GramSpectrum::full_sic(set.modes()).ok()
        } else if launched == set.dimension() && lacks_fiducial {
            GramSpectrum::filtered_sic(set.modes(), self.orbit.filter).ok()
        } else {
            None
        }
    }
}

fn is_usable(orbit: &Orbit) -> bool {
    orbit.sic_error() < LARGEST_SIC_ERROR && (STRONGEST_FILTER.recip()..=STRONGEST_FILTER).contains(&orbit.filter)
}

/// |⟨probe|state⟩|, with a row for each state. No entry moves by more than its state does.
fn overlap_sizes(states: ArrayView2<'_, Complex64>, probes: &Array2<Complex64>) -> Option<Array2<f64>> {
    Some(linalg::complex_product(states, &linalg::adjoint(probes)).ok()?.mapv(|z| z.norm_sqr().sqrt()))
}

/// The likeliest fiducials, best first. Behind a filter only the fiducial overlaps all the others
/// equally. In a plain SIC every state does, and any of them generates the orbit.
fn candidates(states: ArrayView2<'_, Complex64>) -> Option<Vec<Candidate>> {
    let samples: Vec<usize> = (0..SAMPLES).map(|sample| sample * states.nrows() / SAMPLES).collect();
    let mut overlaps = overlap_sizes(states, &states.select(Axis(0), &samples))?;
    let mut candidates = Vec::new();
    for (row, sizes) in overlaps.as_slice_mut()?.chunks_exact_mut(SAMPLES).enumerate() {
        sizes.sort_unstable_by(f64::total_cmp);
        let runs = sizes.windows(AGREEING_SAMPLES).filter(|run| run[0] > FARTHEST).map(|run| {
            let overlap = run[AGREEING_SAMPLES / 2];
            Candidate { row, overlap, spread: (run[AGREEING_SAMPLES - 1] - run[0]) / overlap }
        });
        candidates.extend(runs.min_by(|a, b| a.spread.total_cmp(&b.spread)));
    }
    candidates.sort_by(|a, b| a.spread.total_cmp(&b.spread));
    candidates.truncate(FIDUCIALS_TO_TRY);
    Some(candidates)
}

struct Found {
    row: usize,
    distance: f64,
}

/// The row of `states` that is nearest to each expected state, if all have one within [`FARTHEST`].
fn find_rows(states: ArrayView2<'_, Complex64>, expected: ArrayView2<'_, Complex64>) -> Option<Vec<Found>> {
    // Overlaps with a few fixed vectors ignore a state's phase, and sorting by one of them leaves
    // only a short run of rows to compare with.
    let probes = random::states(states.ncols(), FINGERPRINTS, &mut random::seeded(0, 0)).ok()?;
    let fingerprints = |states| Some(overlap_sizes(states, &probes)?.as_slice()?.as_chunks().0.to_vec());
    let wanted: Vec<[f64; FINGERPRINTS]> = fingerprints(expected.view())?;
    let mut sorted: Vec<_> = fingerprints(states.view())?.into_iter().enumerate().collect();
    sorted.sort_by(|(_, a), (_, b)| a[0].total_cmp(&b[0]));

    let find = |(index, wanted): (usize, &[f64; FINGERPRINTS])| {
        let start = sorted.partition_point(|(_, own)| own[0] < wanted[0] - FARTHEST);
        let end = sorted.partition_point(|(_, own)| own[0] <= wanted[0] + FARTHEST);
        sorted[start..end]
            .iter()
            .filter(|(_, own)| (1..FINGERPRINTS).all(|probe| (own[probe] - wanted[probe]).abs() <= FARTHEST))
            .map(|&(row, _)| Found { row, distance: distance_up_to_phase(expected.row(index), states.row(row)) })
            .filter(|found| found.distance <= FARTHEST)
            .min_by(|a, b| a.distance.total_cmp(&b.distance))
    };
    wanted.par_iter().enumerate().map(find).collect()
}

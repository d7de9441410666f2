//! Recognizes, from the states alone, the sets that have fast maps and closed-form spectra.

use ndarray::{ArrayView2, ArrayViewMut1};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use crate::jones::distance_up_to_phase;
use crate::platform::simd::vectorized;
use crate::weyl_heisenberg::{self, ENTRIES_PER_TASK, Orbit, roots_of_unity};
use crate::{GramSpectrum, LaunchSet, jones};

/// The structure that a set was verified to have, state by state and in order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// A plain or filtered [Weyl–Heisenberg orbit](crate::weyl_heisenberg::orbit): either all of
    /// it, or without its fiducial, which is then the first reference state. Maps are O(N² log N).
    WeylHeisenberg,
    /// The N eigenmodes and then p² chirps, for an odd prime p ≥ N. Maps are O(N² log N).
    Chirp,
    /// No launch state has more than two modes, as in Yang and Nolan's set. Maps are O(N²).
    Sparse,
    /// None of these. Maps are matrix products, O(N⁴).
    General,
}

/// A [`Structure`] with what its kernels need.
#[derive(Debug, Clone)]
pub(crate) enum Pattern {
    /// The launch states are the orbit's rows from `first` on.
    Orbit {
        orbit: Orbit,
        first: usize,
        /// Whether the references are the fiducial's `reference_basis`.
        has_own_references: bool,
    },
    Chirp {
        prime: usize,
    },
    Sparse,
    General,
}

/// How far a state may be from its pattern: a few roundings.
const TOLERANCE: f64 = 2e-14;
/// How far a squared overlap, or a filter, may be from its value in a closed form.
pub(super) const CLOSED_FORM_TOLERANCE: f64 = 1e-12;
/// Behind a filter below this, the states keep too little of the fiducial for its maps.
const WEAKEST_FILTER: f64 = 1e-6;

impl Pattern {
    pub(crate) fn of(set: &LaunchSet) -> Self {
        Self::orbit(set)
            .or_else(|| Self::chirp(set.states()))
            .or_else(|| is_sparse(set.states()).then_some(Self::Sparse))
            .unwrap_or(Self::General)
    }

    fn orbit(set: &LaunchSet) -> Option<Self> {
        let states = set.states();
        let references = set.references();
        let first = set.modes().pow(2).checked_sub(states.nrows()).filter(|&first| first <= 1)?;
        let fiducial = if first == 0 { states.row(0) } else { references.into_outer_iter().next()? };
        let mut orbit = Orbit::new(fiducial, 1.0).ok()?;
        // The filter multiplies the odds of a state's power being in the fiducial.
        let odds = |power: f64| power / (1.0 - power);
        let observed = jones::dot(fiducial, states.row(1 - first)).norm_sqr();
        orbit.filter = odds(observed) / odds(orbit.overlaps[[0, 1]].norm_sqr());
        let is_orbit = orbit.filter > WEAKEST_FILTER
            && (is_orbit_with_its_phases(states, &orbit, first)
                || all_match(states, |index, state| orbit.write_state(index + first, state)));
        if !is_orbit {
            return None;
        }
        let own = weyl_heisenberg::reference_basis(fiducial).ok()?;
        let write_reference = |index, state: &mut [Complex64]| ArrayViewMut1::from(state).assign(&own.row(index));
        let has_own_references = references.dim() == own.dim() && all_match(references, write_reference);
        Some(Self::Orbit { orbit, first, has_own_references })
    }

    fn chirp(states: ArrayView2<'_, Complex64>) -> Option<Self> {
        let modes = states.ncols();
        let chirps = states.nrows().checked_sub(modes)?;
        let prime = chirps.isqrt();
        if prime * prime != chirps || GramSpectrum::chirp(modes, prime).is_err() {
            return None;
        }
        let roots = roots_of_unity(prime);
        let amplitude = (modes as f64).sqrt().recip();
        let write_state = |index: usize, state: &mut [Complex64]| {
            for (k, z) in state.iter_mut().enumerate() {
                *z = match index.checked_sub(modes) {
                    None => f64::from(k == index).into(),
                    // Chirp ap + b has the phase (ak + b)k, and its number is b modulo p.
                    Some(chirp) => roots[(chirp / prime * k + chirp) * k % prime] * amplitude,
                };
            }
        };
        all_match(states, write_state).then_some(Self::Chirp { prime })
    }

    pub(crate) fn structure(&self) -> Structure {
        match self {
            Self::Orbit { .. } => Structure::WeylHeisenberg,
            Self::Chirp { .. } => Structure::Chirp,
            Self::Sparse => Structure::Sparse,
            Self::General => Structure::General,
        }
    }

    /// The spectrum of the launch states, where it has a closed form.
    pub(crate) fn spectrum(&self, modes: usize) -> Option<GramSpectrum> {
        match self {
            Self::Orbit { orbit, .. } if orbit.overlap_error >= CLOSED_FORM_TOLERANCE => None,
            Self::Orbit { orbit, first: 1, .. } => GramSpectrum::filtered_sic(modes, orbit.filter).ok(),
            Self::Orbit { orbit, .. } => {
                let is_plain = (orbit.filter - 1.0).abs() < CLOSED_FORM_TOLERANCE;
                GramSpectrum::full_sic(modes).ok().filter(|_| is_plain)
            }
            Self::Chirp { prime } => GramSpectrum::chirp(modes, *prime).ok(),
            Self::Sparse | Self::General => None,
        }
    }
}

pub(crate) fn is_sparse(states: ArrayView2<'_, Complex64>) -> bool {
    states.outer_iter().all(|state| state.iter().filter(|&&z| z != Complex64::ZERO).count() <= 2)
}

/// The quickest test, which a set passes as long as no one has changed it.
fn is_orbit_with_its_phases(states: ArrayView2<'_, Complex64>, orbit: &Orbit, first: usize) -> bool {
    struct Rows<'a> {
        orbit: &'a Orbit,
        first: usize,
        amplitudes: &'a [Complex64],
    }
    impl WithSimd for Rows<'_> {
        type Output = bool;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> bool {
            let mut all_are_near = true;
            for (state, index) in self.amplitudes.chunks(self.orbit.fiducial.len()).zip(self.first..) {
                all_are_near &= self.orbit.squared_distance(simd, index, state) < TOLERANCE * TOLERANCE;
            }
            all_are_near
        }
    }
    let rows = ENTRIES_PER_TASK / states.ncols();
    let tasks = states.as_slice().expect("standard layout").par_chunks(rows * states.ncols()).enumerate();
    tasks.all(|(task, amplitudes)| Arch::new().dispatch(Rows { orbit, first: first + task * rows, amplitudes }))
}

/// Whether each row equals the expected state, up to its own phase.
fn all_match(states: ArrayView2<'_, Complex64>, write_state: impl Fn(usize, &mut [Complex64]) + Sync) -> bool {
    let modes = states.ncols();
    let amplitudes = states.as_slice().expect("standard layout");
    let rows = amplitudes.par_chunks(modes).with_min_len(ENTRIES_PER_TASK / modes).enumerate();
    let matches = |expected: &mut Vec<Complex64>, (index, state): (usize, &[Complex64])| {
        // A state with the pattern's own phase passes the quicker test.
        let is_same = vectorized(
            #[inline(always)]
            || {
                write_state(index, expected);
                squared_distance(expected, state) < TOLERANCE * TOLERANCE
            },
        );
        is_same || distance_up_to_phase(expected[..].into(), state.into()) < TOLERANCE
    };
    rows.map_init(|| vec![Complex64::ZERO; modes], matches).all(|matches| matches)
}

/// ‖a − b‖², in independent lanes.
#[inline(always)]
fn squared_distance(a: &[Complex64], b: &[Complex64]) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<4>();
    let (b_blocks, b_rest) = b.as_chunks::<4>();
    let mut lanes = [Complex64::ZERO; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for (sum, (a, b)) in lanes.iter_mut().zip(a.iter().zip(b)) {
            let gap = a - b;
            *sum += Complex64::new(gap.re * gap.re, gap.im * gap.im);
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).norm_sqr());
    lanes.iter().map(|sum| sum.re + sum.im).chain(rest).sum()
}

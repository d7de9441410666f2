//! Turned copies of a set, and how they are recognized from the states alone.
//!
//! A turn permutes the modes and gives each a phase. That keeps how many modes a state lights, and how brightly.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, Zip, s};
use num_complex::Complex64;
use rand::seq::SliceRandom;

use super::cached;
use super::structure::Pattern;
use crate::jones::distance_up_to_phase;
use crate::limits::{check_memory, check_states};
use crate::{Error, GramSpectrum, LaunchSet, Result, linalg, random};

/// Its multiples stay far from every simple fraction of a turn, and so from the symmetries that a set may have.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;
/// Far from the small streams that a set's own states may have drawn from the same seed.
const PERMUTATION_STREAM: u64 = 1 << 40;
/// How far a copy's amplitude may be from the turned original's: many roundings.
const TOLERANCE: f64 = 1e-12;
/// States this close, up to a phase, are one.
const SAME_STATE: f64 = 1e-9;

/// The turned copies that a set consists of; found by [`LaunchSet::copies`].
#[derive(Debug, Clone)]
pub struct Copies {
    original: LaunchSet,
    /// That of each copy after the first.
    pub(crate) turns: Vec<Turn>,
}

/// The unitary that sends mode m to mode `targets[m]`, times `phases[m]`.
#[derive(Debug, Clone)]
pub(crate) struct Turn {
    targets: Vec<usize>,
    phases: Vec<Complex64>,
}

impl LaunchSet {
    /// This set and `count` − 1 differently turned copies of it: all their launch states, and then all their references.
    ///
    /// A mode converter makes the same error whenever it launches the same state, so passes over one set never show it.
    /// Copies have the same noise per shot, average those errors and measure them. Each is turned by a permutation of
    /// the modes, drawn from `seed`, and a phase on each, within any [mode groups](Self::mode_groups). So a set of two
    /// modes at a time, or of equal amplitudes, stays one.
    ///
    /// ```
    /// use stokes_core::{LaunchSet, random};
    ///
    /// let set = LaunchSet::new(random::states(3, 9, &mut random::seeded(1, 0))?)?;
    /// let twice = set.with_copies(2, 0)?;
    /// assert_eq!(twice.shots(), 18);
    /// assert_eq!(twice.copies().map(|copies| copies.original()), Some(&set));
    /// # Ok::<(), stokes_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Parameter`](Error::Parameter) for no copy; [`StateCount`](Error::StateCount) or
    /// [`OutOfMemory`](Error::OutOfMemory) for too many.
    pub fn with_copies(&self, count: usize, seed: u64) -> Result<Self> {
        match count {
            0 => return Err(Error::Parameter { name: "the number of copies", value: 0.0, requirement: "at least 1" }),
            1 => return Ok(self.clone()),
            _ => check_states(count.saturating_mul(self.shots()))?,
        }
        check_memory::<Complex64>("the copies", &[count, self.shots(), self.modes()])?;
        let groups = self.group_sizes();
        let mut rows = Array2::zeros((count * self.shots(), self.modes()));
        let (mut states, mut references) = rows.view_mut().split_at(Axis(0), count * self.launch_count);
        for copy in 0..count {
            let turn = Turn::of_copy(copy, &groups, seed);
            for (original, all) in [(self.states(), states.view_mut()), (self.references(), references.view_mut())] {
                let length = original.nrows();
                turn.write(original, all.slice_move(s![copy * length..(copy + 1) * length, ..]));
            }
        }
        Self::assemble(rows, count * self.launch_count, 0)
    }

    /// The copies that [`with_copies`](Self::with_copies) made of a set with N² states or more, if this is that. They
    /// must be in their order, with their phases and all their digits.
    pub fn copies(&self) -> Option<&Copies> {
        let counts = (2..=self.shots() / self.modes().pow(2)).rev();
        let mut counts =
            counts.filter(|&count| self.launch_count.is_multiple_of(count) && self.shots().is_multiple_of(count));
        cached(&self.cache.copies, || counts.find_map(|count| Copies::find(self, count))).as_ref()
    }

    /// For each of [`all_states`](Self::all_states), the index of the first one that equals it up to a phase.
    pub fn first_occurrences(&self) -> Vec<usize> {
        let states = self.all_states();
        // Equal states overlap any vector equally, so they are neighbors in the order of one overlap.
        let probe = random::state(self.modes(), &mut random::seeded(0, 0)).expect("a set's number of modes");
        let mut order: Vec<(usize, f64)> =
            states.outer_iter().map(|state| state.dot(&probe).norm()).enumerate().collect();
        order.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut firsts: Vec<usize> = (0..self.shots()).collect();
        for run in order.chunk_by_mut(|a, b| b.1 - a.1 < SAME_STATE).filter(|run| run.len() > 1) {
            run.sort_by_key(|&(index, _)| index);
            let mut distinct: Vec<usize> = Vec::new();
            for &(index, _) in &*run {
                let is_same =
                    |&&first: &&usize| distance_up_to_phase(states.row(first), states.row(index)) < SAME_STATE;
                match distinct.iter().find(is_same) {
                    Some(&first) => firsts[index] = first,
                    None => distinct.push(index),
                }
            }
        }
        firsts
    }
}

impl Copies {
    fn find<'a>(set: &'a LaunchSet, count: usize) -> Option<Self> {
        let part = |all: ArrayView2<'a, Complex64>, copy: usize| {
            let length = all.nrows() / count;
            all.slice_move(s![copy * length..(copy + 1) * length, ..])
        };
        let [states, references] = [set.states(), set.references()];
        let turn_of = |copy: usize| {
            let turn = Turn::between(part(states, 0), part(states, copy))?;
            [states, references].into_iter().all(|all| turn.maps(part(all, 0), part(all, copy))).then_some(turn)
        };
        let turns = (1..count).map(turn_of).collect::<Option<_>>()?;
        let launch_count = set.launch_count / count;
        let rows = set.rows.clone().slice_move(s![..launch_count, ..]);
        let mut original = LaunchSet { rows, launch_count, cache: Default::default() };
        if !references.is_empty() {
            original = original.with_references(part(references, 0)).ok()?;
        }
        Some(Self { original, turns })
    }

    /// Their number, the original included.
    pub fn count(&self) -> usize {
        self.turns.len() + 1
    }

    /// The first of them.
    pub fn original(&self) -> &LaunchSet {
        &self.original
    }

    /// For each, the unitary U that turns a state s of the original into its state U s.
    pub fn unitaries(&self) -> Vec<Array2<Complex64>> {
        let identity = Array2::eye(self.original.modes());
        let unitary = |turn: &Turn| {
            let mut transposed = Array2::zeros(identity.dim());
            turn.write(identity.view(), transposed.view_mut());
            transposed.reversed_axes()
        };
        [identity.clone()].into_iter().chain(self.turns.iter().map(unitary)).collect()
    }

    /// That of all their launch states. It has a closed form if turns leave the original's SᵀS as it is: a full SIC's is
    /// the same in all directions, and the chirps' only tells the diagonal of an operator from the rest.
    pub(super) fn spectrum(&self) -> Option<GramSpectrum> {
        let is_symmetric = matches!(self.original.pattern(), Pattern::Orbit { first: 0, .. } | Pattern::Chirp { .. });
        let own = self.original.spectrum().filter(|_| is_symmetric)?;
        GramSpectrum::new(own.levels().iter().map(|&(value, count)| (value * self.count() as f64, count))).ok()
    }

    /// The index in the whole set of each state of one copy.
    pub(crate) fn rows(&self, copy: usize) -> impl Iterator<Item = usize> {
        let states = self.original.launch_count;
        let references = self.original.shots() - states;
        let first_reference = self.count() * states + copy * references;
        (copy * states..(copy + 1) * states).chain(first_reference..first_reference + references)
    }
}

impl Turn {
    /// That of copy 0 is the identity.
    fn of_copy(copy: usize, groups: &[usize], seed: u64) -> Self {
        let mut rng = random::seeded(seed, PERMUTATION_STREAM + copy as u64);
        let mut turn = Self { targets: Vec::new(), phases: Vec::new() };
        for &size in groups {
            let start = turn.targets.len();
            turn.targets.extend(start..start + size);
            if copy > 0 {
                turn.targets[start..].shuffle(&mut rng);
            }
            turn.phases.extend(
                (0..size).map(|mode| Complex64::cis(TAU * (GOLDEN_RATIO * (copy * mode * mode) as f64).fract())),
            );
        }
        turn
    }

    /// The only one that can map these rows to those. A random sum of the rows has another size in each mode.
    fn between(original: ArrayView2<'_, Complex64>, turned: ArrayView2<'_, Complex64>) -> Option<Self> {
        let mut rng = random::seeded(0, 0);
        let weights = Array2::from_shape_simple_fn((1, original.nrows()), || random::complex_normal(&mut rng));
        let by_size = |rows: ArrayView2<'_, Complex64>| {
            let mut sums: Vec<(usize, Complex64)> =
                linalg::complex_product(&weights, rows).ok()?.into_iter().enumerate().collect();
            sums.sort_by(|a, b| a.1.norm_sqr().total_cmp(&b.1.norm_sqr()));
            Some(sums)
        };
        let mut turn = Self { targets: vec![0; original.ncols()], phases: vec![Complex64::ONE; original.ncols()] };
        for ((mode, before), (target, after)) in by_size(original)?.into_iter().zip(by_size(turned)?) {
            turn.targets[mode] = target;
            turn.phases[mode] = Complex64::cis(after.arg() - before.arg());
        }
        Some(turn)
    }

    fn entries(&self) -> impl Iterator<Item = (usize, (&usize, &Complex64))> {
        self.targets.iter().zip(&self.phases).enumerate()
    }

    fn maps(&self, original: ArrayView2<'_, Complex64>, turned: ArrayView2<'_, Complex64>) -> bool {
        Zip::from(original.rows()).and(turned.rows()).all(|before, after| {
            self.entries().all(|(mode, (&target, phase))| (after[target] - phase * before[mode]).l1_norm() < TOLERANCE)
        })
    }

    fn write(&self, original: ArrayView2<'_, Complex64>, mut turned: ArrayViewMut2<'_, Complex64>) {
        Zip::from(original.rows()).and(turned.rows_mut()).for_each(|before, mut after| {
            // Adding zero turns −0 into 0.
            self.entries().for_each(|(mode, (&target, phase))| after[target] = phase * before[mode] + Complex64::ZERO);
        });
    }

    /// U†TU: what the original reads where the copy reads T.
    pub(crate) fn pull(&self, operator: &Array2<Complex64>) -> Array2<Complex64> {
        let Self { targets, phases } = self;
        Array2::from_shape_fn(operator.dim(), |(j, k)| {
            phases[j].conj() * operator[[targets[j], targets[k]]] * phases[k]
        })
    }

    /// Adds U X U† to `sum`.
    pub(crate) fn push(&self, operator: &Array2<Complex64>, sum: &mut Array2<Complex64>) {
        let Self { targets, phases } = self;
        for ((j, k), entry) in operator.indexed_iter() {
            sum[[targets[j], targets[k]]] += phases[j] * entry * phases[k].conj();
        }
    }
}

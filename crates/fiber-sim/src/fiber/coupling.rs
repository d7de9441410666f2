//! The random unitaries between a fiber's sections.

use std::iter::repeat_n;

use ndarray::{Array2, s};
use num_complex::Complex64;
use stokes_core::rand::Rng;
use stokes_core::{linalg, random};

use crate::Result;
use crate::error::check_length;

/// Which modes exchange power between sections.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Coupling {
    /// All of them, by a Haar-random unitary.
    Strong,
    /// Those of each group of consecutive modes; these are the groups' sizes.
    WithinGroups(Vec<usize>),
    /// None: the eigenmodes are the principal modes. Each mode is a group.
    None,
}

impl Coupling {
    pub(super) fn group_sizes(&self, modes: usize) -> Result<Vec<usize>> {
        let sizes = match self {
            Self::Strong => vec![modes],
            Self::WithinGroups(sizes) => sizes.clone(),
            Self::None => vec![1; modes],
        };
        check_length("modes in the groups", modes, sizes.iter().copied().fold(0, usize::saturating_add))?;
        Ok(sizes)
    }
}

/// A Haar-random unitary in each group.
pub(super) fn within_groups(groups: &[usize], rng: &mut impl Rng) -> Result<Array2<Complex64>> {
    let mut unitary = Array2::eye(groups.iter().sum());
    let mut start = 0;
    for &size in groups {
        if size > 1 {
            unitary.slice_mut(s![start..start + size, start..start + size]).assign(&random::unitary(size, rng)?);
        }
        start += size;
    }
    Ok(unitary)
}

/// exp(iG) for a random Hermitian G that joins neighboring groups. To first order it moves the fraction
/// `leak` of a mode's power out of its group, on average over the modes.
pub(super) fn between_groups(groups: &[usize], leak: f64, rng: &mut impl Rng) -> Result<Array2<Complex64>> {
    let group_of: Vec<usize> = groups.iter().enumerate().flat_map(|(group, &size)| repeat_n(group, size)).collect();
    let modes = group_of.len();
    let mut generator = random::hermitian(modes, rng)?;
    let mut joined_pairs = 0_usize;
    for ((row, column), entry) in generator.indexed_iter_mut() {
        if group_of[row].abs_diff(group_of[column]) == 1 {
            joined_pairs += 1;
        } else {
            *entry = Complex64::ZERO;
        }
    }
    // Mode k leaks Σⱼ |Gⱼₖ|², and each entry was drawn with a mean square of 1.
    let scale = (leak * modes as f64 / joined_pairs.max(1) as f64).sqrt();
    let (phases, axes) = linalg::hermitian_eigen(&generator)?;
    Ok(linalg::compose(&axes, phases.mapv(|phase| Complex64::cis(scale * phase)))?)
}

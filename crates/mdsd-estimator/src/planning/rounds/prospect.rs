//! From a point's results to what a further round could gain.

use ndarray::{Array1, Array2};
use stokes_core::linalg;

use super::{FirstSet, FloorCause, Floors, NextRound, Outlook, Standing};
use crate::error::Range;
use crate::results::Prospect;
use crate::spectrum::{ErrorParts, states_to_launch};
use crate::uncertainty::ErrorSource;
use crate::{Error, Point, Result, Results, WarningKind};

/// A DMGD whose states' errors are within this factor of the forecast for one mode has had its mode read.
const OWN_OVER_FORECAST: f64 = 3.0;

impl Results {
    /// The [next round](Point::next_round) at one carrier: the one that has the most readings, if earlier rounds set one
    /// apart, and otherwise the [middle](Self::middle) one.
    ///
    /// # Errors
    /// As [`Point::next_round`].
    pub fn next_round(&self, target_ps: f64) -> Result<NextRound> {
        let middle = self.middle();
        let is_apart = |point: &&Point| {
            point.prospect.as_ref().is_some_and(|own| {
                own.first_entries.is_some() || point.rows.len() >= middle.rows.len() + own.first_set.shots()
            })
        };
        self.points()
            .iter()
            .filter(is_apart)
            .max_by_key(|point| point.rows.len())
            .unwrap_or(middle)
            .next_round(target_ps)
    }
}

impl Point {
    /// The states and the shots that bring every DMGD's standard error closer to `target_ps` at the least cost.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the target is positive and finite, or if the round would pass 10⁸ shots;
    /// [`Error::Columns`] if there are no principal modes; [`Error::UnknownNoise`].
    pub fn next_round(&self, target_ps: f64) -> Result<NextRound> {
        Range::Positive.check("the target error", target_ps)?;
        let prospect = self.prospect.as_ref().ok_or(Error::columns(
            "a next round needs readings, and not transfer matrices, calibrated states or gates",
        ))?;
        let problem = "a next round needs principal modes, and these readings determine none";
        let modes = self.modes().ok_or(Error::columns(problem))?;
        let (errors, parts) =
            modes.errors()?.and_then(|errors| Some((errors, errors.parts.as_ref()?))).ok_or(Error::UnknownNoise)?;
        let mut vectors = modes.vectors().to_owned();
        if let Some(matrix) = &prospect.converter {
            vectors = states_to_launch(vectors.view(), &linalg::complex_inverse(matrix)?)?;
        }
        let mean_square = modes.delays().pow2().mean().unwrap_or(0.0);
        let outlook = prospect.outlook(parts, self.rows.len(), mean_square);
        let is_coupled = self.warnings.iter().any(|warning| matches!(warning.kind(), WarningKind::Coupling { .. }));
        let standing = Standing {
            frequency_thz: self.frequency_thz,
            errors: errors.bars.delays().to_owned(),
            floors: prospect.floors(parts, &outlook, is_coupled),
            first_set: &prospect.first_set,
            vectors,
            outlook,
        };
        standing.next_round(target_ps)
    }
}

impl Prospect {
    /// `mean_square` is that of the DMGDs.
    fn outlook(&self, parts: &ErrorParts, shots: usize, mean_square: f64) -> Outlook {
        let Self { first_set, passes, first_entries, most_new_states, infidelity, has_own_errors, .. } = self;
        let modes = parts.closest.len();
        let variances = &parts.of_noise + &parts.of_states;
        let [mut noise, mut own] = match first_entries {
            Some(entries) => entries.map(|variance| Array1::from_elem(modes, variance)),
            None => [parts.of_noise.clone(), parts.of_states.clone()],
        };
        if !has_own_errors {
            noise += &std::mem::replace(&mut own, Array1::zeros(modes));
        }
        let like_the_eigenvalues = |(i, j): (usize, usize)| {
            if i != j && parts.groups[i] == parts.groups[j] { (variances[i] * variances[j]).sqrt() } else { 0.0 }
        };
        let entry_variance = (&noise + &own).mean().unwrap_or(0.0);
        // What the stray light reads, and what the mode's own error lets through to first order.
        let mode_variance = infidelity * (infidelity * mean_square / modes as f64 + 2.0 * entry_variance)
            + self.new_state_variance
            + self.unexplained;
        let least_variances = match first_entries {
            Some(_) => parts.of_states.mapv(|variance| variance.min(OWN_OVER_FORECAST * mode_variance)),
            None => own.mapv(|own| (own.recip() + mode_variance.recip()).recip()),
        };
        Outlook {
            delays: parts.closest.clone(),
            pairs: parts.pairs.clone().unwrap_or_else(|| Array2::from_shape_fn((modes, modes), like_the_eigenvalues)),
            variances,
            least_variances,
            first: FirstSet {
                noise,
                own,
                passes: *passes,
                shots: first_set.shots() as f64,
                is_alone: first_entries.is_none(),
            },
            shots_so_far: shots as f64,
            small_runs: self.small_runs,
            shot_variance: self.shot_variance,
            mode_variance,
            variance_per_squared_gap: 0.5 * infidelity / (modes - 1) as f64,
            most_new_states: *most_new_states,
        }
    }

    /// The room for a bias that nothing has shown falls with the noise, so it is no floor.
    fn floors(&self, parts: &ErrorParts, outlook: &Outlook, is_coupled: bool) -> Floors {
        let of_launch = if self.has_changed { FloorCause::FiberChange } else { FloorCause::Launch };
        let cause = |source| match source {
            ErrorSource::Launch => self.is_imperfect.then_some(of_launch),
            ErrorSource::UnmeasuredLaunch => Some(FloorCause::Launch),
            ErrorSource::Slope | ErrorSource::UnreadLoss => Some(FloorCause::Loss),
            ErrorSource::Coupling => is_coupled.then_some(FloorCause::Coupling),
            ErrorSource::Converter => Some(FloorCause::Converter),
            other => Some(FloorCause::Other(other)),
        };
        let mut by_cause: Vec<_> =
            parts.floors.iter().filter_map(|(source, variances)| Some((cause(*source)?, variances.clone()))).collect();
        let of_modes =
            if 2.0 * self.new_state_variance > outlook.mode_variance { FloorCause::Converter } else { of_launch };
        by_cause.push((of_modes, outlook.least_variances.clone()));
        Floors { by_cause, lasting: parts.lasting.clone() }
    }
}

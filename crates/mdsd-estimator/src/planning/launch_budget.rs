//! The error to expect behind a real mode converter, and whether passes or copies lower it.

use stokes_core::LaunchSet;
use stokes_core::message::{Message, Remedy};

use crate::error::{Range, check_fidelity};
use crate::estimator::repeats;
use crate::states::typical_error;
use crate::uncertainty::ErrorSource;
use crate::{Estimator, Result, settings};

/// Once the noise is this share of the launch's error, all further passes together gain 5 %.
const NEGLIGIBLE_NOISE: f64 = 1.0 / 3.0;

/// The expected error of one DMGD from the receiver's noise and from the launch, in the unit of σ.
///
/// Passes lower only the noise. [Copies](LaunchSet::with_copies) lower both.
///
/// ```
/// use mdsd_estimator::LaunchBudget;
/// use mdsd_estimator::results::ErrorSource;
///
/// // σ = 0.13 ps, a fidelity of 0.99, and delays of 30 ps rms.
/// let budget = LaunchBudget::new(&special_sets::full_sic(12)?, 0.13, 0.99, 30.0)?;
/// assert_eq!(budget.largest(1), ErrorSource::Launch);
/// assert_eq!((budget.passes_for(0.5)?, budget.copies_for(0.5)?), (1, 7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LaunchBudget {
    /// In one pass.
    noise: f64,
    launch: f64,
}

impl LaunchBudget {
    /// An rms delay to take if the fiber's is not known yet, in ps.
    pub const USUAL_RMS_DELAY_PS: f64 = 30.0;

    /// For least squares on this set, by its [groups](LaunchSet::mode_groups) if it has any. `rms_delay` is the standard
    /// deviation of the fiber's DMGDs, or of those within a group.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) for a negative σ or delay, or a fidelity that is not above 0.5 and at
    /// most 1; those of [`Estimator::budget`].
    pub fn new(set: &LaunchSet, sigma: f64, fidelity: f64, rms_delay: f64) -> Result<Self> {
        Range::NotNegative.check("σ", sigma)?;
        Range::NotNegative.check("the rms delay", rms_delay)?;
        let in_a_state = typical_error(set.modes(), 1.0 - check_fidelity(fidelity)?, rms_delay, rms_delay);
        let groups = set.group_sizes();
        let gain = Estimator::builder(set).groups(groups).build()?.with_sigma(1.0)?.budget()?.dmgd_error();
        Ok(Self { noise: gain * sigma, launch: gain * in_a_state })
    }

    /// The launch's part, which is the same after any number of passes.
    pub fn launch_error(&self) -> f64 {
        self.launch
    }

    /// The noise's part.
    pub fn noise_error(&self, passes: usize) -> f64 {
        self.noise / (passes as f64).sqrt()
    }

    /// Both together.
    pub fn dmgd_error(&self, passes: usize) -> f64 {
        self.noise_error(passes).hypot(self.launch)
    }

    /// The larger of the two.
    pub fn largest(&self, passes: usize) -> ErrorSource {
        if self.launch > self.noise_error(passes) { ErrorSource::Launch } else { ErrorSource::DelayNoise }
    }

    /// The passes that bring the error down to `target`, or past which more would gain next to nothing.
    ///
    /// # Errors
    /// [`Parameter`](crate::Error::Parameter) unless the target is positive and finite.
    pub fn passes_for(&self, target: f64) -> Result<u64> {
        let room = Range::Positive.check("the target error", target)?.powi(2) - self.launch.powi(2);
        repeats(self.noise, room.max(0.0).sqrt().max(NEGLIGIBLE_NOISE * self.launch))
    }

    /// The copies of the whole set that reach `target` in one pass.
    ///
    /// # Errors
    /// As [`passes_for`](Self::passes_for).
    pub fn copies_for(&self, target: f64) -> Result<u64> {
        repeats(self.dmgd_error(1), target)
    }

    /// A remark if, after these passes, copies would gain and further passes would not: the launch's error is the
    /// larger, and any `target` is not met. Without a target it is a note.
    ///
    /// # Errors
    /// As [`passes_for`](Self::passes_for).
    pub fn advice(&self, passes: usize, target: Option<f64>) -> Result<Option<Message>> {
        let remedy = match target {
            Some(target) => Remedy::new("to reach the target, take {} times as many turned copies ({})")
                .with_text(self.copies_for(target)?),
            None => Remedy::new("take more turned copies ({})"),
        };
        let is_limited =
            self.largest(passes) == ErrorSource::Launch && target.is_none_or(|target| self.dmgd_error(passes) > target);
        let cause = "the launch's error is larger than the noise's, and more passes only repeat it";
        let message = Message::new(cause).with_remedy(remedy.with(settings::COPIES));
        Ok(is_limited.then(|| if target.is_some() { message } else { message.into_note() }))
    }
}

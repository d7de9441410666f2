//! What is known of the launch at one carrier.

use std::fmt;

use crate::settings::ORDINARY_FIDELITY;
use crate::spectrum::text::overlap_text;
use crate::{Figure, Interval};

/// How well the mode converter launched the states, and how much of it the results include.
///
/// It displays as a sentence.
#[derive(Debug, Clone, PartialEq)]
pub struct Launch {
    pub(crate) status: LaunchStatus,
    pub(crate) converter: ConverterStatus,
    pub(crate) is_calibrated: bool,
    pub(crate) fidelity: Option<f64>,
    pub(crate) fidelity_interval: Option<Interval>,
    pub(crate) efficiency_scatter: Option<f64>,
    pub(crate) unseen_error_ps: Option<f64>,
    pub(crate) unseen_error_db: Option<f64>,
}

/// Where the launch's fidelity comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LaunchStatus {
    /// Spare distinct states measured or bounded it, and the intervals allow for it.
    Measured,
    /// It was [stated](crate::Measurement::launch_fidelity), and the intervals allow for it.
    Stated,
    /// Neither. The estimates take it to be exact, and the intervals allow for ordinary holograms.
    TakenAsExact,
}

/// What the results hold of the converter's own loss and skew.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConverterStatus {
    /// Both: they are those of the converter and the fiber together.
    Included,
    /// One [matrix](crate::Measurement::converter), or powers back to back, removed its loss and not its skew.
    SkewIncluded,
    /// Delays back to back removed its skew. With no powers, it is taken to have no loss.
    LossIncluded,
    /// A [back-to-back run](crate::Measurement::back_to_back) or a [stack](crate::Measurement::converter_stack)
    /// removed both.
    Removed,
}

impl LaunchStatus {
    /// Its name in the JSON, such as `taken_as_exact`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Measured => "measured",
            Self::Stated => "stated",
            Self::TakenAsExact => "taken_as_exact",
        }
    }
}

impl ConverterStatus {
    /// Its name in the JSON, such as `skew_included`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Included => "included",
            Self::SkewIncluded => "skew_included",
            Self::LossIncluded => "loss_included",
            Self::Removed => "removed",
        }
    }
}

impl Launch {
    pub(crate) const EXACT: Self = Self {
        status: LaunchStatus::TakenAsExact,
        converter: ConverterStatus::Included,
        is_calibrated: false,
        fidelity: None,
        fidelity_interval: None,
        efficiency_scatter: None,
        unseen_error_ps: None,
        unseen_error_db: None,
    };

    /// Where its fidelity comes from.
    pub fn status(&self) -> LaunchStatus {
        self.status
    }

    /// What the results hold of the converter's own loss and skew.
    pub fn converter(&self) -> ConverterStatus {
        self.converter
    }

    /// Whether the states are those of a [calibration](crate::Measurement::calibration). The fidelity is then to those.
    pub fn is_calibrated(&self) -> bool {
        self.is_calibrated
    }

    /// The mean share of a launched state's power that is in the state that was asked for, as stated or measured. A
    /// turn of the modes lowers a measured one.
    ///
    /// Powers alone only bound it. So do delays with neither a σ nor repeats, or with too small a spread.
    pub fn fidelity(&self) -> Option<f64> {
        self.fidelity
    }

    /// The 95 % interval of a measured one.
    pub fn fidelity_interval(&self) -> Option<Interval> {
        self.fidelity_interval
    }

    /// The relative standard deviation of the states' efficiencies, as far as no back-to-back run removed it.
    pub fn efficiency_scatter(&self) -> Option<f64> {
        self.efficiency_scatter
    }

    /// If the launch was taken as exact, what the allowance for ordinary holograms gives to the standard error of a DMGD.
    pub fn unseen_error_ps(&self) -> Option<f64> {
        self.unseen_error_ps
    }

    /// The same for the MDL.
    pub fn unseen_error_db(&self) -> Option<f64> {
        self.unseen_error_db
    }
}

impl fmt::Display for Launch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_calibrated { "to the calibrated states, " } else { "" })?;
        match (self.fidelity, self.fidelity_interval) {
            (Some(_), Some(_)) => {
                write!(f, "fidelity {}", Figure::new(self.fidelity, self.fidelity_interval).in_unit(""))?
            }
            (None, Some(interval)) => write!(f, "fidelity at least {} (95 %)", overlap_text(interval.low()))?,
            (Some(fidelity), None) => write!(f, "fidelity {fidelity}, as stated")?,
            (None, None) => {
                write!(f, "not measured, so the intervals allow for a fidelity down to {ORDINARY_FIDELITY}")?
            }
        }
        if let Some(scatter) = self.efficiency_scatter {
            let when =
                if self.converter == ConverterStatus::Included { "" } else { " once the converter's are divided out" };
            write!(f, "; the efficiencies scatter by {:.1} %{when}", 100.0 * scatter)?;
        }
        Ok(())
    }
}

impl fmt::Display for ConverterStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Included => "its own loss and skew are in the results",
            Self::SkewIncluded => "its loss is removed, and its skew is in the results",
            Self::LossIncluded => "its skew is removed, and it is taken to have no loss",
            Self::Removed => "its loss and skew are removed",
        })
    }
}

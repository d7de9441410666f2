//! The DMGDs' variances, sorted by what further readings could do about them.

use ndarray::{Array1, Array2, s};

use crate::uncertainty::ErrorSource::{
    self, Converter, Coupling, DelayNoise, Drift, Efficiency, KnownRun, Launch, PowerNoise, Slope, UnmeasuredLaunch,
    UnreadLoss,
};
use crate::uncertainty::attraction::EntryVariances;
use crate::uncertainty::repulsion::Bracket;
use crate::uncertainty::{Spectrum, Uncertainty};

/// Each array has an entry for each mode.
#[derive(Debug, Clone)]
pub(crate) struct ErrorParts {
    /// What passes lower, and what only other states do.
    pub of_noise: Array1<f64>,
    pub of_states: Array1<f64>,
    /// What no reading at this carrier lowers: its part of the standard errors, and all of it with the biases.
    pub lasting: Array1<f64>,
    /// What the allowance for a launch that was not measured gives.
    pub of_allowance: Array1<f64>,
    pub floors: [(ErrorSource, Array1<f64>); 9],
    /// The DMGDs, as close together as they may truly be.
    pub closest: Vec<f64>,
    pub groups: Vec<usize>,
    /// The entries' variances, if later states were read. Otherwise each is like those of its two eigenvalues.
    pub pairs: Option<Array2<f64>>,
}

impl ErrorParts {
    /// `calibration` is the part of the converter's error that no state has for itself.
    pub(super) fn new(
        uncertainty: &Uncertainty,
        calibration: &Array1<f64>,
        spectrum: &Spectrum<'_>,
        bracket: &Bracket,
        entries: Option<EntryVariances>,
    ) -> Self {
        let from = |names: &[ErrorSource]| uncertainty.variances_from(names).slice_move(s![..-1]);
        let bias = |name| uncertainty.bias_variances(name, spectrum.values);
        let calibration = calibration.slice(s![..-1]);
        Self {
            of_noise: from(&[DelayNoise, PowerNoise, Drift]),
            of_states: (from(&[Launch, Efficiency, Converter]) - calibration).mapv(|variance| variance.max(0.0)),
            lasting: from(&[Slope, UnmeasuredLaunch]) + calibration,
            of_allowance: from(&[UnmeasuredLaunch]),
            floors: [
                (Launch, bias(Launch)),
                (Slope, from(&[Slope]) + bias(Slope)),
                (Converter, calibration.to_owned()),
                (Coupling, bias(Coupling)),
                (UnmeasuredLaunch, from(&[UnmeasuredLaunch]) + bias(UnmeasuredLaunch)),
                (UnreadLoss, bias(UnreadLoss)),
                (KnownRun, bias(KnownRun)),
                (ErrorSource::Spectrum, bias(ErrorSource::Spectrum)),
                (ErrorSource::TimeBase, bias(ErrorSource::TimeBase)),
            ],
            closest: bracket.strong.clone(),
            groups: spectrum.groups.to_vec(),
            pairs: entries.map(|entries| entries.pairs),
        }
    }
}

//! What the intervals take for granted, as far as this measurement did not check it.

use crate::results::{ConverterStatus, DriftStatus, LaunchStatus};
use crate::settings::ORDINARY_FIDELITY;
use crate::uncertainty::Noise;
use crate::{Measurement, Results};

/// `could_see_turn` is whether the run had the monitors for that.
pub(super) fn unchecked(
    measurement: &Measurement,
    results: &Results,
    could_see_turn: bool,
    has_swept_short_run: bool,
) -> Vec<String> {
    let (point, is_sweep) = (results.middle(), results.points().len() > 1);
    let (has_delays, has_powers, launch) = (point.delay_noise().is_some(), point.loss().is_some(), point.launch());
    let is_by_groups = measurement.group_sizes().len() > 1;
    let has_checks = point.modes().and_then(|modes| modes.errors().ok()??.coupling.as_ref()).is_some()
        || point.loss().and_then(|loss| loss.errors.as_ref()?.coupling.as_ref()).is_some();
    let has_phases = measurement.modulation_thz.is_some();
    let of_launch = match launch.fidelity().filter(|_| launch.status() == LaunchStatus::Stated) {
        Some(stated) => format!("The launch has the stated fidelity of {stated}."),
        None => format!("The launch has a fidelity of {ORDINARY_FIDELITY} or more."),
    };
    let of_loss =
        format!("The fiber and the converter have at most {} dB of MDL. No powers were read.", measurement.most_mdl_db);
    let all = [
        (
            point.spare_readings() == 0 && point.delay_noise() != Some(Noise::Unknown),
            "The given σ is right, and includes any jitter. No spare reading tested it.",
        ),
        (launch.status() != LaunchStatus::Measured, &of_launch),
        (launch.is_calibrated() && is_sweep, "The calibrated states are the same over the band."),
        (
            launch.converter() != ConverterStatus::Removed,
            "The converter adds no loss or skew of its own. No back-to-back run removed both.",
        ),
        (
            has_delays && measurement.back_to_back.is_some(),
            "The delay did not drift between the back-to-back run and the fiber's. That would move only the mean delay.",
        ),
        (
            has_delays && is_sweep && !has_swept_short_run,
            "The bench adds no dispersion of its own. No swept back-to-back run removed it.",
        ),
        (point.drift().status() != DriftStatus::Removed, "The trigger and the launched power did not drift."),
        (!could_see_turn, "The fiber's modes did not turn during the run. That takes several monitor states to see."),
        (!has_powers, &of_loss),
        (
            has_delays && has_powers && !is_sweep,
            "The loss changes with the frequency as in a typical fiber. Only one carrier was read.",
        ),
        (is_by_groups && !has_checks, "The mode groups do not couple. No check state was read."),
        (has_phases, "All the delays lie within half of the modulation's period."),
        (
            has_delays && !has_phases && point.pulses.is_none(),
            "The pulses are much longer than the delay spread, and have no chirp. Their widths were not read.",
        ),
        (point.pulses.is_some(), "The pulses have no chirp that their widths do not show."),
        (
            measurement.null_run.is_none(),
            "The detector takes all the modes alike, and the converter and its coupling stayed as they were. There was no null run.",
        ),
        (
            measurement.mode_filter.is_none(),
            "The converter's phases did not jitter, and the detector has no dark level. There was no run behind a mode filter.",
        ),
        (true, "The detector is linear."),
        (has_delays && measurement.time_base_error.is_none(), "The time base is exact."),
    ];
    all.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect()
}

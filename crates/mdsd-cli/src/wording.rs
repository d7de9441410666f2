//! The libraries' warnings and errors in the command's words: each setting is a flag.

use std::error::Error;

use mdsd_estimator::settings as estimator;
use mdsd_io::settings as io;
use stokes_core::message::{Explain, Message, Wording};

pub const FLAGS: Wording = Wording::new(&[
    (estimator::DELAY_SIGMA, "--sigma-ps"),
    (estimator::POWER_SIGMA, "--sigma-mw"),
    (estimator::RELATIVE_POWER_SIGMA, "--sigma-relative"),
    (estimator::MODULATION, "--modulation-ghz"),
    (estimator::CARRIER_TOLERANCE, "--carrier-tolerance-ghz"),
    (estimator::SCHEDULE, "mdsd plan"),
    (estimator::LAUNCH_FIDELITY, "--launch-fidelity"),
    (estimator::COPIES, "--copies"),
    (estimator::KEEP_OUTLIERS, "--keep-outliers"),
    (estimator::MDL, "--mdl-db"),
    (estimator::LENGTH, "--length-km"),
    (estimator::COUPLING, "--coupling"),
    (estimator::WRAPPED_GROUPS, "--wrapped-groups"),
    (estimator::MODES, "--modes"),
    (estimator::CONJUGATE, "--conjugate"),
    (estimator::COVARIANCE, "--covariance"),
    (estimator::CALIBRATE, "mdsd calibrate"),
    (estimator::CALIBRATION, "--calibration"),
    (estimator::NULL_RUN, "--null"),
    (fiber_sim::settings::COUPLED_CORE, "--fiber coupled-core"),
    (fiber_sim::settings::GRADED_INDEX, "--fiber graded-index"),
    (io::CHANNEL, "--channel"),
    (io::TIME_UNIT, "--time-unit"),
    (io::INTERVAL, "--interval-ns"),
    (io::START, "--start-ns"),
    (io::FIRST_LINE, "--first-line"),
    (io::DELIMITER, "--delimiter"),
    (io::TIME_COLUMN, "--time-column"),
    (io::NO_TIME_COLUMN, "--time-column none"),
    (io::VALUE_COLUMN, "--value-column"),
    (io::SEGMENT_SAMPLES, "--segment-samples"),
    (io::MATCH, "--match"),
    (io::MATCH_ORDER, "--match order"),
    (io::MATCH_NUMBER, "--match number"),
    (io::MATCH_NAME, "--match name"),
    (io::PATTERN, "--pattern"),
    (io::SEGMENTS_ARE_STATES, "--segments states"),
    (io::SEGMENTS_ARE_REPEATS, "--segments repeats"),
    (io::COLUMN, "--column"),
    (io::FORCE, "--force"),
]);

/// An error after each of its contexts.
pub fn of_error(error: &anyhow::Error) -> String {
    fn message<E: Error + Explain + 'static>(error: &(dyn Error + 'static)) -> Option<Message> {
        error.downcast_ref::<E>().map(Explain::message)
    }
    let explainers = [message::<mdsd_estimator::Error>, message::<fiber_sim::Error>, message::<mdsd_io::Error>];
    let worded = |error| match explainers.iter().find_map(|explain| explain(error)) {
        Some(message) => message.worded(FLAGS),
        None => error.to_string(),
    };
    error.chain().map(worded).collect::<Vec<_>>().join(": ")
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_setting_is_a_flag_or_a_subcommand_that_exists() {
        let mut command = crate::Arguments::command();
        command.build();
        for &setting in [estimator::ALL, fiber_sim::settings::ALL, io::ALL].concat().iter() {
            let name = FLAGS.name(setting).unwrap_or_else(|| panic!("{setting:?} has no flag"));
            let (flag, value) = name.split_once(' ').map_or((name, None), |(flag, value)| (flag, Some(value)));
            let takes = |argument: &clap::Arg, value| {
                let possible = argument.get_possible_values();
                possible.is_empty() || possible.iter().any(|own| own.matches(value, false))
            };
            let exists = match flag.strip_prefix("--") {
                Some(long) => (command.get_subcommands().flat_map(clap::Command::get_arguments)).any(|argument| {
                    argument.get_long() == Some(long) && value.is_none_or(|value| takes(argument, value))
                }),
                None => value.and_then(|name| command.find_subcommand(name)).is_some(),
            };
            assert!(exists, "{name}");
        }
    }
}
